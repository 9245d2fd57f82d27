"""Accessibility: how much each source has within reach, with less weight for what is far."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pyarrow as pa

from planarjit.access.decay import Decay, Weighing
from planarjit.access.engine import Engine, each_chunk, neighbours_together
from planarjit.access.planning import AccessMethod, Planner, check_method
from planarjit.access.problem import Problem, Sites, as_sites, site_count
from planarjit.access.tables import colour_sites, mark_sites, site_column, site_shapes
from planarjit.core.arguments import as_numbers, check_choice, one_each, place_in
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result, Shapes
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.weights.choice import WeightChoice, check_not_negative
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

if TYPE_CHECKING:
    from planarjit.oracles.oracle import DistanceOracle

_LEAST_SCALE = 1e-300


@dataclass(frozen=True, eq=False, repr=False)
class Accessibility(Result):
    """What each source has within reach.

    Its table has one row per source: `source`, or `vertex` if the sources are all vertices, and a column for each
    amount and limit. That is `value`, or the amount's name; with a list of limits, the limit follows, as in `jobs_600`.

    Attributes
    ----------
    value
        Per source. A list of limits adds an axis, and several amounts add another after that.
    amounts
        As float64, with a row for each target.
    names
        Of the amounts.
    limit, scale
        One number or an array, as `limit` was given.
    decay
        Its name.
    demand
        Per source, or None.
    competition
        With `demand`, the weighted demand that reaches each target, within each limit. Otherwise None.
    sources, targets
        The vertices or `Places` that were given; None for all vertices.
    method
        The method that ran.
    """

    value: Array
    amounts: Array
    names: tuple[str, ...]
    limit: Any
    scale: Any
    decay: str
    demand: Array | None
    competition: Array | None
    sources: Sites
    targets: Sites
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _work: int = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row per source, with a column for each amount and limit.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.from_edges([0, 1], [1, 2])
        >>> pj.accessibility(g, {"jobs": [0, 5, 7]}, [1, 2], sources=[0]).to_arrow().to_pylist()
        [{'source': 0, 'jobs_1': 5.0, 'jobs_2': 12.0}]
        """
        names = site_column(self._graph, self.sources, np.arange(len(self.value)))
        return pa.table({"vertex" if self.sources is None else "source": names, **self._columns()})

    def _columns(self) -> dict[str, Any]:
        endings = [f"_{limit}".removesuffix(".0") for limit in self.limit.tolist()] if np.ndim(self.limit) else [""]
        titles = [name + ending for ending in endings for name in self.names]
        return dict(zip(titles, self.value.reshape(-1, len(titles)).T, strict=True))

    def _summary(self) -> str:
        return f"{len(self.value):,} sources, {self.decay} decay, at most {self.value.max(initial=0):.6g}"

    def _vertex_columns(self) -> dict[str, Any]:
        return self._columns() if self.sources is None else {}

    def _shapes(self) -> Shapes | None:
        return site_shapes(self._graph, self.sources, self._columns())

    def _cell_values(self, g: Graph) -> Array | None:
        return next(iter(self._columns().values())) if self.sources is None else None

    def _draw(self, canvas: Canvas) -> None:
        title, values = next(iter(self._columns().items()))
        colour_sites(canvas, self.sources, values, "accessibility" if title == "value" else title)
        mark_sites(canvas, self.targets, "sink")


def accessibility(
    g: Graph,
    amounts: Any,
    limit: Any,
    decay: Decay = "flat",
    sources: Any = None,
    targets: Any = None,
    *,
    scale: Any = None,
    demand: Any = None,
    length: Any = None,
    oracle: "DistanceOracle | None" = None,
    method: AccessMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Accessibility:
    """Sum, for each source, the amounts at the targets within a limit, each weighted by its distance.

    Parameters
    ----------
    g
        The graph. Routes keep its turns and zones.
    amounts
        One number per target, or one for all. For several amounts: an array with a column for each, or a dictionary, a
        data frame or an Arrow table of named columns.
    limit
        The greatest distance that counts, or a list of such limits. All are answered in one pass.
    decay
        The weight at distance d. "flat": 1. "linear": 1 - d / limit. "exponential": exp(-d / scale). "gaussian":
        exp(-(d / scale)² / 2).
    sources, targets
        Vertices or `Places`; by default all vertices.
    scale
        For the last two decays: one distance, or one per limit. By default the limit.
    demand
        One number per source, or one for all, for two-step floating catchments: each target's amount is first divided
        by the weighted demand that reaches it. A target that no demand reaches counts for nothing.
    length
        A weight column's name, or one value per edge, as for `shortest_paths`. None may be negative.
    oracle
        A `DistanceOracle` of `g`, whose hierarchy is reused. Its lengths are then the default.
    method
        The algorithm; see "Accessibility" in docs/algorithms.md.
    threads
        By default all cores. The result is the same for any number.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Accessibility
        `value` for each source, limit and amount.

    Raises
    ------
    InputError
        If a length is negative, an amount is not finite, or the oracle or the places belong to another graph.
    LimitError
        If a sum is too large for a float.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1], [1, 2], length=[1, 3])
    >>> pj.accessibility(g, [8, 0, 4], 4, decay="linear").value.tolist()
    [8.0, 7.0, 4.0]
    >>> pj.accessibility(g, [6], 1, targets=[0], demand=[1, 2, 5]).value.tolist()
    [2.0, 2.0, 0.0]
    """
    check_graph(g)
    check_method(method)
    check_choice(decay, "decay", get_args(Decay))
    sources = as_sites(g, sources, "sources")
    targets = as_sites(g, targets, "targets")
    names, amounts = _as_amounts(amounts, site_count(g, targets))
    demand = None if demand is None else _as_demand(demand, site_count(g, sources))
    limits = _as_limits(limit)
    scales = _as_scales(scale, limits, decay)

    planner = Planner(g, length, oracle, method)
    problem = Problem(g, planner.length, sources, targets, float(limits.max()))
    weighing = Weighing(
        decay=get_args(Decay).index(decay),
        limit=frozen(np.minimum(limits.ravel(), sys.float_info.max)),
        rate=frozen(np.ones(limits.size) if decay == "flat" else 1 / scales.ravel()),
        amount=frozen(amounts.reshape(-1, len(names))),
        kinds=len(names),
        stride=0,
    )

    competition = None
    work = 0
    with Job((problem.source_ports.size + len(amounts)) * g.num_edges, threads, progress) as job:
        if demand is not None:
            engine = planner.for_pairs(problem.reversed(), job)
            competition, work = _sums(engine, weighing._replace(amount=frozen(demand[:, None]), kinds=1), job)
            weighing = _shared_out(weighing, competition)
        engine = planner.for_pairs(problem, job)
        value, steps = _sums(engine, weighing, job)

    return Accessibility(
        value=frozen(value.reshape(len(value), *limits.shape, *amounts.shape[1:])),
        amounts=frozen(amounts),
        names=names,
        limit=frozen(limits) if limits.ndim else float(limits),
        scale=frozen(scales) if limits.ndim else float(scales),
        decay=decay,
        demand=demand,
        competition=None if competition is None else frozen(competition.reshape(len(amounts), *limits.shape)),
        sources=sources,
        targets=targets,
        method=engine.method,
        _graph=g,
        _length=planner.length,
        _work=work + steps,
    )


def _sums(engine: Engine, weighing: Weighing, job: Job) -> tuple[Array, int]:
    """A row of sums for each source, and the steps."""
    count = engine.ports.size
    columns = weighing.limit.size * weighing.kinds
    require_memory(8 * count * columns, f"a table of {count:,} by {columns:,} sums", "ask for fewer at a time")
    value = np.zeros((count, columns))

    def answer(chunk: Index) -> int:
        steps = engine.sums(chunk, weighing, value, job.signal)
        job.stopped(chunk.size)
        return steps

    job.stage("summing", count)
    work = engine.setup_steps + sum(each_chunk(neighbours_together(engine.ports, 0, count), answer, job))
    if not np.isfinite(value).all():
        raise LimitError("a sum passes the largest float; scale the amounts down")
    return value, work


def _shared_out(weighing: Weighing, competition: Array) -> Weighing:
    """Each limit gets its own amounts: those for one unit of the demand that reaches the target."""
    with np.errstate(over="ignore"):
        shares = weighing.amount[:, None, :] / np.where(competition > 0, competition, np.inf)[:, :, None]
    columns = weighing.limit.size * weighing.kinds
    return weighing._replace(amount=frozen(shares.reshape(-1, columns)), stride=weighing.kinds)


def _as_amounts(given: Any, targets: int) -> tuple[tuple[str, ...], Array]:
    """Their names, and a new array with one number or one row per target."""
    if isinstance(given, pa.Table):
        given = dict(zip(given.column_names, given.columns, strict=True))
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        keys = list(given if isinstance(given, Mapping) else given.columns)
        names = tuple(map(str, keys))
        amounts = np.empty((targets, len(keys)))
        for column, key in enumerate(keys):
            amounts[:, column] = _finite_column(given[key], f"amounts[{key!r}]", targets, "target")
    elif (array := as_numbers(given, "amounts")).ndim == 2 and len(array) == targets:
        names = tuple(f"value_{column}" for column in range(array.shape[1]))
        amounts = _finite(np.array(array, np.float64, order="C"), "amounts")
    else:
        names = ("value",)
        amounts = _finite_column(array, "amounts", targets, "target")

    if not names:
        raise InputError("amounts has no column; give at least one")
    if len({*names, "source", "vertex"}) < len(names) + 2:
        raise InputError(f'amounts has the columns {names}; give distinct names other than "source" and "vertex"')
    return names, amounts


def _as_demand(given: Any, sources: int) -> Array:
    demand = _finite_column(given, "demand", sources, "source")
    check_not_negative(demand, "demand")
    return frozen(demand)


def _finite_column(given: Any, name: str, count: int, noun: str) -> Array:
    return _finite(one_each(as_numbers(given, name), name, count, noun).astype(np.float64, copy=False), name)


def _finite(values: Array, name: str) -> Array:
    if (is_infinite := np.isinf(values)).any():
        raise InputError(f"{place_in(name, is_infinite)} is infinite; give a finite number")
    return values


def _as_limits(given: Any) -> Array:
    limits = as_numbers(np.inf if given is None else given, "limit").astype(np.float64)
    if limits.ndim > 1 or limits.size == 0 or limits.min() < 0 or np.unique(limits).size < limits.size:
        raise InputError(f"limit is {given!r}; give a number that is not negative, or a flat list of distinct ones")
    return limits


def _as_scales(given: Any, limits: Array, decay: str) -> Array:
    """In the shape of the limits."""
    if given is not None and decay in ("flat", "linear"):
        raise InputError('scale applies only to decay "exponential" or "gaussian"; leave it out')
    scales = limits
    if given is not None:
        scales = one_each(as_numbers(given, "scale"), "scale", limits.size, "limit").astype(np.float64)
    if decay != "flat" and not ((scales >= _LEAST_SCALE) & (scales < np.inf)).all():
        name = "limit" if given is None else "scale"
        other = ", or give a scale" if given is None and decay != "linear" else ""
        raise InputError(f"{decay} decay divides by the {name}, which is {scales}; make it positive and finite{other}")
    return scales.reshape(limits.shape)
