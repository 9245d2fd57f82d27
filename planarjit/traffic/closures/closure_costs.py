"""What closing each edge adds to all trips, and the demand that it cuts off."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array, as_position_list
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.errors import LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import Searched, searched
from planarjit.graph.weights.choice import WeightChoice, check_not_negative
from planarjit.graph.weights.dart_lengths import dart_lengths, path_bound
from planarjit.oracles.reuse import reused
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jobs import Job, Progress
from planarjit.search.arcs import Arcs
from planarjit.structures.buckets import group_by
from planarjit.traffic.closures.origins import OTHER_STEPS, SEARCHES, TREE_STEPS, sum_over_origins
from planarjit.traffic.closures.subtrees import Network, Pairs
from planarjit.traffic.demand import trips_on
from planarjit.traffic.trips import Trips, trips_between

if TYPE_CHECKING:
    from planarjit.oracles.oracle import DistanceOracle


@dataclass(frozen=True, eq=False, repr=False)
class ClosureCosts(Result):
    """What closing each edge, with all others open, does to the trips.

    Its table has a row for each of `edges`: `edge`, the ids `tail` and `head`, `cost` and `stranded`.

    Attributes
    ----------
    edges
        The edges that were asked about, in that order; by default all.
    cost
        For each of `edges`: over the pairs that still have a path, the sum of their demand times their added length.
    stranded
        For each of `edges`: the demand that had a path, and has none without the edge.
    stranded_before
        The demand that has no path even with all edges open. It is in neither of the above.
    """

    edges: Index
    cost: Array
    stranded: Array
    stranded_before: float
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _trips: Trips = field(kw_only=True)
    _work: int = field(kw_only=True)
    _tree_work: int = field(kw_only=True)  # the part of `_work` that the shortest-path trees took
    _searches: int = field(kw_only=True)  # those for one origin and one closure

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row for each of `edges`.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.from_edges([0, 1], [1, 2])
        >>> pj.closure_costs(g, pj.Demand([0], [2], [5]), edges=[1]).to_arrow().to_pylist()
        [{'edge': 1, 'tail': 1, 'head': 2, 'cost': 0.0, 'stranded': 5.0}]
        """
        ids = self._vertex_ids()
        ends = {"tail": ids.take(self._graph.tail[self.edges]), "head": ids.take(self._graph.head[self.edges])}
        return pa.table({"edge": self.edges, **ends, "cost": self.cost, "stranded": self.stranded})

    def _summary(self) -> str:
        cutting = np.count_nonzero(self.stranded)
        return f"{self.edges.size:,} edges, cost at most {self.cost.max(initial=0):.6g}, {cutting:,} strand demand"

    def _edge_columns(self) -> dict[str, Any]:
        """NaN for an edge that was not asked about."""
        columns = {name: np.full(self._graph.num_edges, np.nan) for name in ("cost", "stranded")}
        columns["cost"][self.edges] = self.cost
        columns["stranded"][self.edges] = self.stranded
        return columns

    def _draw(self, canvas: Canvas) -> None:
        label = "cost of closing (red: strands trips)" if self.stranded.any() else "cost of closing"
        canvas.widen_edges_by_value(np.nan_to_num(self._edge_columns()["cost"]), label)
        if self.stranded.any():
            canvas.mark_cut(np.unique(self.edges[self.stranded > 0]))


def closure_costs(
    g: Graph,
    demand: Any,
    edges: Any = None,
    *,
    zones: Any = None,
    length: Any = None,
    oracle: "DistanceOracle | None" = None,
    threads: int | None = None,
    progress: Progress = False,
) -> ClosureCosts:
    """Find what closing each edge, one at a time, adds to all trips, and the demand that it cuts off.

    Every trip takes a shortest path, before and after, and lengths do not change with the traffic. A two-way edge is
    closed both ways. Only the trips that use an edge are routed again.

    Parameters
    ----------
    g
        The graph. Routes keep its turns and zones.
    demand
        A `Demand`, a table of origins, destinations and trips, or a square array. Trips from a vertex to itself count
        for nothing.
    edges
        The edges to close, as a list or a mask; by default all.
    zones
        For an array, the vertex of each row and column. By default the graph's zones, or else all vertices.
    length
        A weight column's name, or one value per edge, as for `shortest_paths`. None may be negative.
    oracle
        A `DistanceOracle` of `g`, whose present lengths are then the default. Its hierarchy is not needed.
    threads
        By default all cores. The result is the same for any number.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    ClosureCosts
        `cost` and `stranded` for each of `edges`.

    Raises
    ------
    InputError
        If a length or a demand is negative, or an edge or a zone is not in the graph.
    LimitError
        If a sum is too large for a float.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 0, 2], [1, 2, 2, 3], length=[1, 1, 5, 1])
    >>> found = pj.closure_costs(g, pj.Demand([0], [3], [10]))
    >>> found.cost.tolist(), found.stranded.tolist()
    ([30.0, 30.0, 0.0, 0.0], [0.0, 0.0, 0.0, 10.0])
    """
    check_graph(g)
    edges = _as_edges(edges, g.num_edges)
    trips = trips_on(g, demand, zones)
    choice, _ = reused(g, length, oracle)
    plain = searched(g, choice)

    # A tree serves all trips that share one end, so the trees grow from the side that has far fewer ends.
    is_backward = 2 * trips.destinations.size < trips.origins.size
    distinct, closure = np.unique(edges, return_inverse=True)
    network = _network(plain, distinct, is_backward)
    pairs = _pairs(plain, trips, is_backward)
    with Job(pairs.start.size * network.rev.size, threads, progress) as job:
        totals = sum_over_origins(network, pairs, job)
    if not all(np.isfinite(sums).all() for sums in totals):
        raise LimitError("a sum passes the largest float; scale the demand or the lengths down")

    return ClosureCosts(
        edges=frozen(edges),
        cost=frozen(totals.cost[closure]),
        stranded=frozen(totals.stranded[closure]),
        stranded_before=float(totals.stranded_before[0]),
        _graph=g,
        _length=choice,
        _trips=trips,
        _work=int(totals.work[TREE_STEPS] + totals.work[OTHER_STEPS]),
        _tree_work=int(totals.work[TREE_STEPS]),
        _searches=int(totals.work[SEARCHES]),
    )


def _as_edges(given: Any, count: int) -> Index:
    if given is None:
        return np.arange(count)
    array = as_array(given, "edges")
    if array.dtype == np.bool_ and array.shape == (count,):
        return np.flatnonzero(array)
    return as_position_list(given, "edges", count, "edge").astype(np.int64)


def _network(plain: Searched, distinct: Index, is_backward: bool) -> Network:
    """Closure c is the user's edge `distinct[c]`. Backward, every dart stands for its reverse."""
    darts = internals(plain.graph).darts
    check_not_negative(plain.edge_length, "length")
    lengths = dart_lengths(plain.graph, plain.length)
    path_bound(lengths.of_dart, plain.graph.num_vertices, lengths.integer)

    # Each lookup table has a last entry for NONE.
    of_edge = indices(plain.edge_length.size + 1, NONE)
    of_edge[distinct] = np.arange(distinct.size)
    if plain.states is not None:
        of_edge = of_edge[np.append(plain.states.edge, NONE)]

    along = darts.rev if is_backward else slice(None)
    closure = of_edge[darts.edge[along]]
    first_dart, dart = group_by(closure, distinct.size)
    arcs = Arcs(darts.first, darts.head, frozen(lengths.of_dart[along]))
    return all_frozen(Network(arcs=arcs, rev=darts.rev, closure=closure, first_dart=first_dart, dart=dart))


def _pairs(plain: Searched, trips: Trips, is_backward: bool) -> Pairs:
    """Backward, origins and destinations change places."""
    leaving = internals(plain.graph).numbering.rank
    arriving = leaving if plain.states is None else leaving[plain.states.arrival]
    if is_backward:
        trips = trips_between(trips.destinations[trips.destination], trips.origins[trips.origin], trips.volume)
        leaving, arriving = arriving, leaving
    pairs = Pairs(
        start=leaving[trips.origins],
        own_end=arriving[trips.origins],
        first=trips.first,
        destination=trips.destination,
        volume=trips.volume,
        end=arriving[trips.destinations],
    )
    return all_frozen(pairs)
