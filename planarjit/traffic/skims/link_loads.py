"""All-or-nothing assignment: every trip takes one shortest path."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from planarjit.core.arguments import one_each
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.routes.places import Places
from planarjit.graph.weights.choice import WeightChoice
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory
from planarjit.traffic.demand import Demand, as_volumes, is_demand_table, matrix_zones, trips_on
from planarjit.traffic.skims.journeys import Journeys, as_journeys, router_for
from planarjit.traffic.skims.place_journeys import route_plan

if TYPE_CHECKING:
    from planarjit.oracles.oracle import DistanceOracle


@dataclass(frozen=True, eq=False, repr=False)
class LinkLoads(Result):
    """The trips on each edge, when all take shortest paths.

    Its table has one row per edge: `edge`, `tail`, `head`, `load`, `forward` and `backward`.

    Attributes
    ----------
    load
        Per edge, both ways together. A trip from or to a place counts for the share of the edge that it uses.
    forward, backward
        The part of `load` from tail to head, and the part back.
    total_cost
        The sum of trips times distance, with the costs of turns, over the pairs that have a path.
    stranded
        The sum of the trips that have no path.
    stranded_pairs
        Of shape (pairs, 2): their sources and targets. A place appears as its position in its list.
    stranded_trips
        The trips of each of those pairs.
    """

    load: Array
    forward: Array
    backward: Array
    total_cost: float
    stranded: float
    stranded_pairs: Index
    stranded_trips: Array
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _journeys: Journeys = field(kw_only=True)
    _volume: Array = field(kw_only=True)  # per pair; 0 from a vertex to itself
    _distance: Array = field(kw_only=True)

    def _summary(self) -> str:
        stranded = f", {self.stranded:,.10g} trips stranded" if self.stranded else ""
        return f"{np.count_nonzero(self.load):,} edges loaded, total cost {self.total_cost:,.10g}{stranded}"

    def _edge_columns(self) -> dict[str, Any]:
        return {
            "tail": self._vertex_ids().take(self._graph.tail),
            "head": self._vertex_ids().take(self._graph.head),
            "load": self.load,
            "forward": self.forward,
            "backward": self.backward,
        }

    def _draw(self, canvas: Canvas) -> None:
        canvas.widen_edges_by_value(self.load, "load")


def link_loads(
    g: Graph,
    sources: Any = None,
    targets: Any = None,
    demand: Any = None,
    *,
    zones: Any = None,
    length: Any = None,
    oracle: "DistanceOracle | None" = None,
    threads: int | None = None,
    progress: Progress = False,
) -> LinkLoads:
    """Put every trip on a shortest path, and count the trips on each edge.

    Of tied paths it takes the one that `skim` and the default oracle's `path` take. Trips from a vertex to itself load
    nothing. Demand that names its own pairs may come alone, as in `link_loads(g, demand)`.

    Parameters
    ----------
    g
        The graph. Routes keep its turns and zones.
    sources, targets
        Vertices or `Places`.
    demand
        With sources and targets: a matrix with a row for each source; or one number for each pair of a source and the
        target beside it; or one number for all such pairs. Without them: a `Demand`, a table or file that `read_demand`
        takes, or a square matrix between zones.
    zones
        The vertex of each row of such a square matrix; by default the graph's `centroids`.
    length
        A weight column's name, or one value per edge, as for `shortest_paths`.
    oracle
        A `DistanceOracle` of `g`, whose hierarchy is reused. Its lengths are then the default.
    threads
        By default all cores. The result is the same for any number.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    LinkLoads
        The `load` of each edge, and the trips that are `stranded` with no path.

    Raises
    ------
    InputError
        If the demand is negative or NaN, has the wrong shape or names an unknown zone; or if the oracle or the places
        belong to another graph.
    NegativeCycleError
        If the graph has a negative cycle anywhere.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 0], [1, 2, 2], length=[1, 1, 3], directed=True)
    >>> found = pj.link_loads(g, [0, 1, 2], [2, 2, 0], [10, 5, 7])
    >>> found.load.tolist(), found.stranded
    ([10.0, 15.0, 0.0], 7.0)
    """
    check_graph(g)
    if demand is None and targets is None:
        demand = sources
        sources = None
    journeys, volume = _as_trips(g, sources, targets, demand, zones)
    staying = journeys.staying(g)
    volume[staying] = 0

    with Job(journeys.size + 20 * g.num_edges, threads, progress) as job:
        length, found, router = router_for(g, length, oracle, job)
        on_arc, distance = route_plan(g, found, journeys).loads(router, found.states, volume)
    distance[staying] = 0

    total_cost, stranded = _cost_and_stranded(volume, distance)
    ends = zip((journeys.sources, journeys.targets), journeys.positions(stranded), strict=True)
    stranded_ends = [position if isinstance(sites, Places) else sites[position] for sites, position in ends]
    return LinkLoads(
        load=frozen(on_arc[::2] + on_arc[1::2]),
        forward=frozen(on_arc[::2].copy()),
        backward=frozen(on_arc[1::2].copy()),
        total_cost=total_cost,
        stranded=float(volume[stranded].sum()),
        stranded_pairs=frozen(np.stack(stranded_ends, axis=1)),
        stranded_trips=frozen(volume[stranded]),
        _graph=g,
        _length=length,
        _journeys=journeys,
        _volume=frozen(volume),
        _distance=frozen(distance),
    )


def _cost_and_stranded(volume: Array, distance: Array) -> tuple[float, Index]:
    """The cost of the pairs that have a path, and the other pairs that have trips."""
    cost = float(np.einsum("i,i", volume, distance))  # a dot product would round by its own threads
    if np.isfinite(cost):
        return cost, np.empty(0, np.int64)
    has_path = distance < np.inf
    return float(np.einsum("i,i", volume, np.where(has_path, distance, 0))), np.flatnonzero(~has_path & (volume > 0))


def _as_trips(g: Graph, sources: Any, targets: Any, demand: Any, zones: Any) -> tuple[Journeys, Array]:
    """The pairs, and a new flat array of their trips."""
    if demand is None:
        raise InputError("demand is missing; give a matrix, a table of trips, or one number for each pair")
    if (sources is None) != (targets is None):
        raise InputError("only one of sources and targets is given; give both, or neither")
    if sources is not None and zones is not None:
        raise InputError("zones is for demand without sources and targets; leave it out")

    if isinstance(demand, Demand) or is_demand_table(demand):
        if sources is not None:
            raise InputError("demand is a table, which names its own pairs; leave out sources and targets")
        trips = trips_on(g, demand, zones)
        sources = trips.origins.repeat(np.diff(trips.first))
        return Journeys(frozen(sources), frozen(trips.destinations[trips.destination]), True), trips.volume.copy()

    volume = as_volumes(demand, "demand")
    if sources is None:
        if volume.ndim != 2 or volume.shape[0] != volume.shape[1]:
            remedy = "give a square matrix between zones, a table of trips, or also sources and targets"
            raise InputError(f"demand has shape {volume.shape}; {remedy}")
        sources = targets = matrix_zones(g, len(volume), zones, "demand")
    journeys = as_journeys(g, sources, targets, paired=volume.ndim < 2)
    require_memory(24 * journeys.size, f"loading {journeys.size:,} pairs", "load fewer sources at a time")

    if journeys.paired:
        return journeys, one_each(volume, "demand", journeys.size, "pair")
    if volume.shape != journeys.shape:
        counts = f"there are {len(journeys.sources):,} sources and {len(journeys.targets):,} targets"
        raise InputError(f"demand has shape {volume.shape}, but {counts}; give a row for each source")
    return journeys, volume.flatten()
