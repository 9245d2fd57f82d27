"""Distances between many pairs, with other weights summed along the same paths."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_flag
from planarjit.core.canvas import Canvas, Marker
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.graph.weights.choice import WeightChoice, has_weight, weight_choice
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory
from planarjit.traffic.skims.journeys import Journeys, Sites, as_journeys, router_for, weight_of
from planarjit.traffic.skims.place_journeys import route_plan

if TYPE_CHECKING:
    from planarjit.oracles.oracle import DistanceOracle

_OWN_COLUMNS = ("source", "target", "distance")
_ROWS_A_TABLE = 2**20


@dataclass(frozen=True, eq=False, repr=False)
class Skim(Result):
    """The lengths of shortest paths, and the totals of other weights along them.

    Its table has one row per pair: `source`, `target`, `distance`, and a column for each total. Vertices appear under
    their ids, and places under their positions. A weight with one of those three names is `total_distance`, and so on.

    Attributes
    ----------
    distance
        Float64, with a row for each source and a column for each target; if `paired`, one value for each pair. It is
        infinite where there is no path.
    totals
        For each name in `along`, an array like `distance`.
    sources, targets
        Vertices, or `Places`.
    paired
        Whether each source goes only to the target beside it.
    """

    distance: Array
    totals: dict[str, Array]
    sources: Sites
    targets: Sites
    paired: bool
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _along: dict[str, WeightChoice] = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the skim as a long table.

        Returns
        -------
        pyarrow.Table
            One row per pair: `source`, `target`, `distance`, and the totals. They are null where there is no path.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.skim(pj.from_edges([0], [1], length=[5]), [0], [1], {"toll": [2]}).to_arrow().to_pylist()
        [{'source': 0, 'target': 1, 'distance': 5.0, 'toll': 2.0}]
        """
        return self._rows(0, self.distance.size)

    def _tables(self) -> Iterator[pa.Table]:
        for start in range(0, max(self.distance.size, 1), _ROWS_A_TABLE):
            yield self._rows(start, min(start + _ROWS_A_TABLE, self.distance.size))

    def _rows(self, start: int, stop: int) -> pa.Table:
        source, target = Journeys(self.sources, self.targets, self.paired).positions(np.arange(start, stop))
        columns = {
            "source": self._names(self.sources, source),
            "target": self._names(self.targets, target),
            "distance": distance_column(self.distance.ravel()[start:stop]),
        }
        for name, total in self.totals.items():
            columns[f"total_{name}" if name in _OWN_COLUMNS else name] = distance_column(total.ravel()[start:stop])
        return pa.table(columns)

    def _names(self, sites: Sites, positions: Index) -> pa.Array:
        return pa.array(positions) if isinstance(sites, Places) else internals(self._graph).ids.take(sites[positions])

    def _summary(self) -> str:
        size = " by ".join(f"{count:,}" for count in self.distance.shape) + " pairs" * self.paired
        along = f", along {', '.join(map(repr, self.totals))}" if self.totals else ""
        missing = np.count_nonzero(self.distance == np.inf)
        return size + along + (f", {missing:,} with no path" if missing else "")

    def _draw(self, canvas: Canvas) -> None:
        _mark(canvas, self.sources, "source")
        _mark(canvas, self.targets, "sink")


def _mark(canvas: Canvas, sites: Sites, marker: Marker) -> None:
    if isinstance(sites, Places):
        canvas.mark_points(sites.points[sites.edge != NONE], marker)
    else:
        canvas.mark_vertices(np.unique(sites), marker)


def skim(
    g: Graph,
    sources: Any = None,
    targets: Any = None,
    along: Any = (),
    *,
    paired: bool = False,
    length: Any = None,
    oracle: "DistanceOracle | None" = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Skim:
    """Find the distances between many pairs, and sum other weights along the same shortest paths.

    Of tied paths it takes the one that `link_loads` and the default oracle's `path` take. A route from a vertex to
    itself stays there.

    Parameters
    ----------
    g
        The graph. Routes keep its turns and zones.
    sources
        Vertices or `Places`. By default the graph's `centroids`, or all vertices if it has none.
    targets
        Vertices or `Places`; by default the sources.
    along
        The weights to sum: a column's name, a list of names, or a dict from any names to columns or to one value per
        edge. The costs of turns count in the column that they name.
    paired
        Go from each source only to the target beside it. The two then broadcast, and the results are flat.
    length
        What the paths minimize: a weight column's name, or one value per edge, as for `shortest_paths`.
    oracle
        A `DistanceOracle` of `g`, whose hierarchy is reused. Its lengths are then the default.
    threads
        By default all cores. The result is the same for any number.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Skim
        `distance`, and `totals[name]` for each weight.

    Raises
    ------
    InputError
        If a weight is unknown or NaN, or the oracle or the places belong to another graph.
    NegativeCycleError
        If the graph has a negative cycle anywhere.
    LimitError
        If the result would not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 0], [1, 2, 2], length=[4, 4, 5]).with_weights(time=[1, 1, 3])
    >>> found = pj.skim(g, [0], [1, 2], along=["length"], length="time")
    >>> found.distance.tolist(), found.totals["length"].tolist()
    ([[1.0, 2.0]], [[4.0, 8.0]])
    """
    check_graph(g)
    paired = as_flag(paired, "paired")
    if paired and (sources is None or targets is None):
        raise InputError("paired is for a list of pairs; give both sources and targets")
    if sources is None:
        sources = g.centroids if g.centroids.size else np.arange(g.num_vertices)
    journeys = as_journeys(g, sources, sources if targets is None else targets, paired)
    choices = _as_choices(g, along)
    weights = [weight_of(g, choice, f"along[{name!r}]") for name, choice in choices.items()]
    what = f"a skim of {journeys.size:,} pairs"
    require_memory(8 * (len(weights) + 2) * journeys.size, what, "ask for fewer sources at a time")

    with Job(journeys.size + 20 * g.num_edges, threads, progress) as job:
        length, found, router = router_for(g, length, oracle, job)
        distance, totals = route_plan(g, found, journeys).totals(router, found.states, weights)

    staying = journeys.staying(g)
    for values in distance, *totals:
        values[staying] = 0
    return Skim(
        distance=frozen(distance.reshape(journeys.shape)),
        totals={name: frozen(total.reshape(journeys.shape)) for name, total in zip(choices, totals, strict=True)},
        sources=journeys.sources,
        targets=journeys.targets,
        paired=paired,
        _graph=g,
        _length=length,
        _along=choices,
    )


def _as_choices(g: Graph, along: Any) -> dict[str, WeightChoice]:
    """A drawn graph has a "length" even without such a column."""
    if not isinstance(along, Mapping):
        names = [] if along is None else list(along) if isinstance(along, Iterable) else [along]
        names = [along] if isinstance(along, str) else names
        along = {name: name for name in names} if all(isinstance(name, str) for name in names) else {None: None}
    if not all(isinstance(name, str) for name in along):
        raise InputError('along must name its weights; give a list of columns, or a dict such as {"toll": values}')

    choices: dict[str, WeightChoice] = {}
    for name, given in along.items():
        if given is None:
            raise InputError(f"along[{name!r}] is None; give a column's name, or one value per edge")
        is_measured = isinstance(given, str) and given == "length" and g.xy is not None and not has_weight(g, given)
        role = "along" if isinstance(given, str) else f"along[{name!r}]"
        choices[name] = weight_choice(g, None, "length") if is_measured else weight_choice(g, given, role)
    return choices
