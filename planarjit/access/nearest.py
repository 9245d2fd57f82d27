"""The k nearest targets of each source."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from planarjit.access.answers import Shortlists, new_shortlists
from planarjit.access.engine import Engine, each_chunk, neighbours_together
from planarjit.access.methods.k_labels import nearest_by_labels
from planarjit.access.planning import LABELS, METHODS, AccessMethod, Planner
from planarjit.access.problem import Problem, Sites, as_limit, as_sites
from planarjit.access.tables import colour_sites, mark_sites, site_column, site_shapes
from planarjit.core.arguments import as_count
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result, Shapes
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.weights.choice import WeightChoice
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

if TYPE_CHECKING:
    from planarjit.oracles.oracle import DistanceOracle


@dataclass(frozen=True, eq=False, repr=False)
class NearestTargets(Result):
    """The nearest targets of each source.

    Its table has one row per source: `source`, and then `target_1`, `distance_1`, `target_2` and so on. Vertices appear
    under their ids, and places under their positions. If the sources are all vertices, the first column is `vertex`.

    Attributes
    ----------
    target
        Of shape (sources, k): positions in `targets`, nearest first, and -1 where there are no more. Of two at the same
        distance, the earlier comes first.
    distance
        Beside `target`; infinite where there are no more.
    sources, targets
        The vertices or `Places` that were given; None for all vertices.
    limit
        The greatest distance allowed.
    method
        The method that ran.
    """

    target: Index
    distance: Array
    sources: Sites
    targets: Sites
    limit: float
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _work: int = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row per source, with two columns for each rank.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.nearest_targets(pj.from_edges([0, 1], [1, 2]), [2], 1, sources=[0]).to_arrow().to_pylist()
        [{'source': 0, 'target_1': 2, 'distance_1': 2.0}]
        """
        names = site_column(self._graph, self.sources, np.arange(len(self.target)))
        return pa.table({"vertex" if self.sources is None else "source": names, **self._columns()})

    def _columns(self) -> dict[str, Any]:
        columns = {}
        for rank in range(self.target.shape[1]):
            columns[f"target_{rank + 1}"] = site_column(self._graph, self.targets, self.target[:, rank])
            columns[f"distance_{rank + 1}"] = distance_column(self.distance[:, rank])
        return columns

    def _target_columns(self) -> dict[str, Index]:
        """The positions behind the table's columns of targets."""
        return {f"target_{rank + 1}": column for rank, column in enumerate(self.target.T)}

    def _summary(self) -> str:
        sources, k = self.target.shape
        return f"{k:,} for each of {sources:,} sources, {np.count_nonzero(self.target == NONE):,} missing"

    def _vertex_columns(self) -> dict[str, Any]:
        return self._columns() if self.sources is None else {}

    def _shapes(self) -> Shapes | None:
        return site_shapes(self._graph, self.sources, self._columns())

    def _cell_values(self, g: Graph) -> Array | None:
        return self.distance[:, 0] if self.sources is None else None

    def _draw(self, canvas: Canvas) -> None:
        colour_sites(canvas, self.sources, self.distance[:, 0], "distance to the nearest target")
        mark_sites(canvas, self.targets, "sink")


def nearest_targets(
    g: Graph,
    targets: Any,
    k: int,
    sources: Any = None,
    limit: float | None = None,
    *,
    length: Any = None,
    oracle: "DistanceOracle | None" = None,
    method: AccessMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> NearestTargets:
    """Find the k targets that each source reaches soonest.

    Parameters
    ----------
    g
        The graph. Routes keep its turns and zones.
    targets
        Vertices or `Places`; None for all vertices. One that is listed twice counts twice.
    k
        How many to find for each source.
    sources
        Vertices or `Places`; by default all vertices.
    limit
        Targets further away than this are left out.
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
    NearestTargets
        `target` and `distance`, of shape (sources, k).

    Raises
    ------
    InputError
        If a length is negative, or the oracle or the places belong to another graph.
    LimitError
        If the result would not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 3], length=[1, 2, 4])
    >>> found = pj.nearest_targets(g, [0, 3], 2, sources=[1, 2], limit=5)
    >>> found.target.tolist(), found.distance.tolist()
    ([[0, -1], [0, 1]], [[1.0, inf], [3.0, 4.0]])
    """
    check_graph(g)
    METHODS.check(method)
    k = as_count(k, "k", 1)
    reach = as_limit(limit)
    sources = as_sites(g, sources, "sources")
    targets = as_sites(g, targets, "targets")
    planner = Planner(g, length, oracle, method)
    problem = Problem(g, planner.length, sources, targets, reach)
    count = problem.source_ports.size
    require_memory(16 * max(count, 1) * k, f"a list of {k:,} targets for {count:,} sources", "lower k")

    with Job(count * (g.num_edges + k), threads, progress) as job:
        engine = planner.for_nearest(problem, k, job)
        if engine is None:
            lists, work = nearest_by_labels(problem, k, job)
        else:
            lists, work = _nearest_by_engine(engine, k, job)

    return NearestTargets(
        target=frozen(lists.target.reshape(count, k)),
        distance=frozen(lists.distance.reshape(count, k)),
        sources=sources,
        targets=targets,
        limit=reach,
        method=LABELS if engine is None else engine.method,
        _graph=g,
        _length=planner.length,
        _work=work,
    )


def _nearest_by_engine(engine: Engine, k: int, job: Job) -> tuple[Shortlists, int]:
    count = engine.ports.size
    lists = Shortlists(k=k, target=np.empty(count * k, np.int64), distance=np.empty(count * k))

    def answer(chunk: Index) -> int:
        own = new_shortlists(chunk.size, k)
        steps = engine.nearest(chunk, own, job.signal)
        lists.target.reshape(count, k)[chunk] = own.target.reshape(-1, k)
        lists.distance.reshape(count, k)[chunk] = own.distance.reshape(-1, k)
        job.stopped(chunk.size)
        return steps

    job.stage("searching", count)
    return lists, engine.setup_steps + sum(each_chunk(neighbours_together(engine.ports, 0, count), answer, job))
