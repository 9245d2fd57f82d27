"""The costs of closures, against plain searches from every origin with the edge and without it."""

import numpy as np

from planarjit.certificates.claims import (
    NUMBERS,
    TOLERANCE,
    require,
    require_array,
    require_number,
    require_positions,
    require_same,
    sample,
    weights_used,
)
from planarjit.certificates.distances import Distances
from planarjit.certificates.plain.arcs import edges_of
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, Index
from planarjit.traffic.closures.closure_costs import ClosureCosts

_ROUNDING = float(np.finfo(np.float64).eps)


def check_closure_costs(g: Graph, found: ClosureCosts, full: bool) -> None:
    _check_fields(g, found)
    length = weights_used(g, found._length, "length")
    require(length >= 0, "the length of edge {} is negative")
    distances = Distances(g, length, full, found._length)
    open_graph = _OpenGraph(g, distances)
    trips = found._trips

    rows = _rows_to_check(g, found, full)
    cost, stranded, lengthened = np.zeros((3, rows.size))
    stranded_before = 0.0
    for place, origin in enumerate(trips.origins.tolist()):
        own = slice(trips.first[place], trips.first[place + 1])
        targets, volume = trips.destinations[trips.destination[own]], trips.volume[own]
        to_all, may_be_used = open_graph.search(origin)
        before = to_all[targets]
        stranded_before += volume[before == np.inf].sum()

        for row in np.flatnonzero(may_be_used[found.edges[rows]]).tolist():
            after = distances.from_vertex(origin, found.edges[rows[row]])[targets]
            has_path = after < np.inf
            cost[row] += volume[has_path] @ (after[has_path] - before[has_path])
            stranded[row] += volume[~has_path & (before < np.inf)].sum()
            lengthened[row] += volume[has_path] @ after[has_path]

    what = "the demand with no path"
    require_same(stranded_before, found.stranded_before, TOLERANCE * stranded_before, what)

    # A difference of two float distances is known only to within the rounding of their sums.
    noise = min(distances.tolerance, 4 * _ROUNDING * (g.num_vertices + g.num_edges))
    for row, place in enumerate(rows):
        edge = found.edges[place]
        room = TOLERANCE * cost[row] + noise * lengthened[row]
        require_same(cost[row], found.cost[place], room, f"the cost of closing edge {edge}")
        what = f"the demand that edge {edge} strands"
        require_same(stranded[row], found.stranded[place], TOLERANCE * stranded[row], what)


def _check_fields(g: Graph, found: ClosureCosts) -> None:
    require_positions(found.edges, "edges", g.num_edges, "edge")
    for name in "cost", "stranded":
        values = getattr(found, name)
        require_array(values, name, NUMBERS, found.edges.size)
        require((values >= 0) & (values < np.inf), f"the {name} of edge {{}} is negative or infinite", found.edges)
    require_number(found.stranded_before, "stranded_before")
    for ends in found._trips.origins, found._trips.destinations:
        require_positions(ends, "demand", g.num_vertices, "vertex")


def _rows_to_check(g: Graph, found: ClosureCosts, full: bool) -> Index:
    """A sample, with the edges that cost most and strand most."""
    rows = sample(g, found.edges.size, full)
    return np.union1d(rows, [found.cost.argmax(), found.stranded.argmax()]) if rows.size else rows


class _OpenGraph:
    """Searches with no edge closed. Under turns and zones they run on the routes, whose moves each follow an edge."""

    def __init__(self, g: Graph, distances: Distances) -> None:
        routes = distances.routes
        self._count = g.num_edges
        self._edge = np.arange(g.num_edges) if routes is None else routes.moves.arc >> 1
        self._ends = slice(None) if routes is None else slice(g.num_vertices, 2 * g.num_vertices)
        self._searches = Searches(edges_of(g, distances.length) if routes is None else routes.edges())
        self._moves = self._searches.edges.take(np.arange(self._edge.size))

    def search(self, origin: int) -> tuple[Array, Array]:
        """The distance to each vertex, and whether each edge is on a shortest path. Closing another changes nothing."""
        distance = self._searches.distances(origin)
        moves = self._moves
        at_tail, at_head = distance[moves.tail], distance[moves.head]
        is_tight = (at_tail + moves.weight <= at_head) | (~moves.directed & (at_head + moves.weight <= at_tail))
        is_reached = np.minimum(at_tail, at_head) < np.inf
        return distance[self._ends], np.bincount(self._edge[is_tight & is_reached], minlength=self._count) > 0
