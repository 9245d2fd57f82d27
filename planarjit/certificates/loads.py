"""Skims and link loads, against a plain search from each of some sources."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.certificates.claims import (
    NUMBERS,
    TOLERANCE,
    close,
    require,
    require_array,
    require_number,
    require_positions,
    require_same,
    sample,
    tolerance_of,
    weights_used,
)
from planarjit.certificates.plain.arcs import Arcs, Edges, group_arcs
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.searched import locations_on, searched
from planarjit.graph.weights.choice import WeightChoice, edge_weights
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import kernel
from planarjit.traffic.skims.journeys import Journeys, Sites, Weight, weight_of
from planarjit.traffic.skims.link_loads import LinkLoads
from planarjit.traffic.skims.place_journeys import ways_of
from planarjit.traffic.skims.skim import Skim


class _Row(NamedTuple):
    """One search, and the pairs that it answers."""

    source: int  # a position in the sources
    start: int  # its node
    pairs: Index
    ends: Index  # beside `pairs`, the node of the target
    distance: Array  # per node
    room: float  # what rounding may change in a distance


class _Routes:
    """A one-way graph of the states. If there are places, it also has a node for each source and each target."""

    def __init__(self, g: Graph, choice: WeightChoice, journeys: Journeys) -> None:
        weights_used(g, choice, "length")
        for name, sites in ("sources", journeys.sources), ("targets", journeys.targets):
            if not isinstance(sites, Places):
                require_positions(sites, name, g.num_vertices, "vertex")
        require(not journeys.paired or len(journeys.sources) == len(journeys.targets), "its ends do not pair up")
        sources, targets = locations_on(g, journeys.sources, "sources"), locations_on(g, journeys.targets, "targets")
        found = searched(g, "length" if choice is None and "length" in g.weights else choice)
        graph = found.graph
        self._g, self._journeys, self._states = g, journeys, found.states
        self._source_vertex, self._target_vertex = sources.vertex, targets.vertex

        self._two_way = np.flatnonzero(~graph.directed)
        tail = np.r_[graph.tail, graph.head[self._two_way]]
        head = np.r_[graph.head, graph.tail[self._two_way]]
        length = edge_weights(graph, found.length, "length")
        length = np.r_[length, length[self._two_way]]
        nodes = graph.num_vertices

        self._ways = ways_of(found, sources, targets, journeys.paired) if journeys.has_places else None
        if self._ways is None:
            self._start = sources.vertex
            self._end = targets.vertex if found.states is None else found.states.arrival[targets.vertex]
        else:
            leaving, entering, direct = self._ways.leaving, self._ways.entering, self._ways.direct
            self._start = nodes + np.arange(sources.size)
            self._end = nodes + sources.size + np.arange(targets.size)
            nodes += sources.size + targets.size
            tail = np.r_[tail, self._start[leaving.owner], entering.state, self._start[direct.source]]
            head = np.r_[head, leaving.state, self._end[entering.owner], self._end[direct.target]]
            length = np.r_[length, leaving.length, entering.length, direct.length]
        self.edges = Edges(nodes, tail, head, np.ones(tail.size, np.bool_), length)

    def along(self, weight: Weight) -> Array:
        """Per edge of this graph."""
        of_step = weight.of_steps(self._states)
        legs = () if self._ways is None else (self._ways.first_legs, self._ways.last_legs, self._ways.direct_legs)
        return np.concatenate([of_step, of_step[self._two_way], *(own.totals(weight)[:-1] for own in legs)])

    def rows(self, full: bool) -> Iterator[_Row]:
        """For some sources, or for all. Pairs from a vertex to itself are left out."""
        searches = Searches(self.edges)
        width = self._end.size
        sources = np.arange(self._start.size)
        if self._journeys.paired:
            sources = np.unique(self._start, return_index=True)[1]
        for source in sources[sample(self._g, sources.size, full)].tolist():
            start = int(self._start[source])
            targets = np.flatnonzero(self._start == start) if self._journeys.paired else np.arange(width)
            vertex = self._source_vertex[source]
            targets = targets[(self._target_vertex[targets] != vertex) | (vertex == NONE)]
            pairs = targets if self._journeys.paired else source * width + targets

            distance = searches.distances(start)
            scale = np.abs(distance[distance < np.inf]).max()
            yield _Row(source, start, pairs, self._end[targets], distance, tolerance_of(self.edges.weight) * scale)

    def check_distances(self, row: _Row, given: Array) -> None:
        true = row.distance[row.ends]
        is_signed = self.edges.weight.min(initial=0) < 0
        room = row.room if is_signed else tolerance_of(self.edges.weight) * np.where(true < np.inf, true, 0)
        require(close(true, given[row.pairs], room), f"a distance from source {row.source} is not the one given")

    def tight_arcs(self, row: _Row) -> Arcs:
        """The arcs that a shortest simple path may take."""
        nodes, tail, head, _, length = self.edges
        offer = row.distance[tail] + length
        tight = np.flatnonzero((offer < np.inf) & (offer <= row.distance[head] + row.room))
        tight = tight[(head[tight] != row.start) & (head[tight] != tail[tight])]

        # No path turns back to the only node that it can have come from.
        lowest, highest = np.full(nodes, nodes), np.full(nodes, NONE)
        np.minimum.at(lowest, head[tight], tail[tight])
        np.maximum.at(highest, head[tight], tail[tight])
        tight = tight[(lowest[tail[tight]] != head[tight]) | (highest[tail[tight]] != head[tight])]
        arcs = group_arcs(nodes, tail[tight], head[tight])
        return arcs._replace(edge=tight[arcs.edge])


def check_skim(g: Graph, result: Skim, full: bool) -> None:
    journeys = Journeys(result.sources, result.targets, result.paired)
    routes = _Routes(g, result._length, journeys)
    require(list(result.totals) == list(result._along), "its totals are not those that were asked for")
    staying = journeys.staying(g)
    for name, values in ("distance", result.distance), *result.totals.items():
        require_array(values, name, NUMBERS, *journeys.shape)
        require(values.ravel()[staying] == 0, f"its {name} from a vertex to itself is not zero")
        require((values == np.inf) | (result.distance < np.inf), f"pair {{}} has no path, but a finite {name}")

    along = {}
    for name, choice in result._along.items():
        weights_used(g, choice, "length")
        along[name] = routes.along(weight_of(g, choice, name))

    for row in routes.rows(full):
        routes.check_distances(row, result.distance.ravel())
        arcs = routes.tight_arcs(row)
        is_reached = row.distance[row.ends] < np.inf
        for name, weight in along.items():
            least, most = _total_range(arcs, weight, row.start)
            room = TOLERANCE * np.abs(weight[weight < np.inf]).max(initial=0)
            given = result.totals[name].ravel()[row.pairs[is_reached]]
            room = room + TOLERANCE * np.abs(np.where(given < np.inf, given, 0))
            holds = (least[row.ends[is_reached]] - room <= given) & (given <= most[row.ends[is_reached]] + room)
            require(holds, f"a total of {name!r} from source {row.source} is not that of a shortest path")


def _total_range(arcs: Arcs, weight: Array, start: int) -> tuple[Array, Array]:
    """Per node, the least and the greatest total along these arcs. A node on or beyond a cycle gets no bounds."""
    nodes = arcs.first.size - 1
    least, most = np.full(nodes, np.inf), np.full(nodes, -np.inf)
    waiting = np.bincount(arcs.head, minlength=nodes)
    _spread_totals(arcs, weight, start, waiting, np.empty(nodes, np.int64), least, most)
    return np.where(waiting > 0, -np.inf, least), np.where(waiting > 0, np.inf, most)


@kernel
def _spread_totals(
    arcs: Arcs, weight: Array, start: int, waiting: Index, ready: Index, least: Array, most: Array
) -> None:
    """Write `least` and `most` in topological order. `waiting` counts the arcs still to come into each node."""
    least[start] = most[start] = 0
    ready[0] = start
    count = 1
    while count:
        count -= 1
        node = ready[count]
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            head = arcs.head[arc]
            least[head] = min(least[head], least[node] + weight[arcs.edge[arc]])
            most[head] = max(most[head], most[node] + weight[arcs.edge[arc]])
            waiting[head] -= 1
            if waiting[head] == 0:
                ready[count] = head
                count += 1


def check_link_loads(g: Graph, result: LinkLoads, full: bool) -> None:
    journeys = result._journeys
    routes = _Routes(g, result._length, journeys)
    for name in "load", "forward", "backward":
        values = getattr(result, name)
        require_array(values, name, NUMBERS, g.num_edges)
        require((values >= 0) & (values < np.inf), f"the {name} of edge {{}} is negative or infinite")
    require(close(result.forward + result.backward, result.load, TOLERANCE * result.load), "edge {} has another load")
    require(~g.directed | (result.backward == 0), "the one-way edge {} is loaded backwards")

    for row in routes.rows(full):
        routes.check_distances(row, result._distance)
    has_path = result._distance < np.inf
    _check_stranded(result, np.flatnonzero(~has_path & (result._volume > 0)))
    volume = np.where(has_path, result._volume, 0)
    _check_conservation(g, result, volume.reshape(journeys.shape))
    _check_cost(g, result, volume * np.where(has_path, result._distance, 0))


def _check_stranded(result: LinkLoads, pairs: Index) -> None:
    journeys = result._journeys
    ends = zip((journeys.sources, journeys.targets), journeys.positions(pairs), strict=True)
    named = np.stack([position if isinstance(sites, Places) else sites[position] for sites, position in ends], axis=1)
    trips = result._volume[pairs]
    is_listed = np.array_equal(result.stranded_pairs, named) and np.array_equal(result.stranded_trips, trips)
    require(is_listed, "its stranded pairs are not those with trips and no path")
    require_number(result.stranded, "stranded")
    require_same(trips.sum(), result.stranded, TOLERANCE * trips.sum(), "the sum of the stranded trips")


def _check_conservation(g: Graph, result: LinkLoads, volume: Array) -> None:
    """`volume` holds the trips that travel."""
    journeys = result._journeys
    starting = _at_vertices(g, journeys.sources, volume if journeys.paired else volume.sum(axis=1))
    ending = _at_vertices(g, journeys.targets, volume if journeys.paired else volume.sum(axis=0))
    size = g.num_vertices
    leaving = np.bincount(g.tail, result.forward, size) + np.bincount(g.head, result.backward, size)
    entering = np.bincount(g.head, result.forward, size) + np.bincount(g.tail, result.backward, size)

    room = TOLERANCE * (leaving + entering + starting + ending + volume.sum() * journeys.has_places)
    require(close(leaving + ending, entering + starting, room), "trips appear or vanish at vertex {}")
    if not journeys.has_places:
        require((leaving <= starting + room)[g.zones], "trips pass through the zone {}", g.zones)


def _at_vertices(g: Graph, sites: Sites, trips: Array) -> Array:
    """A leg loads a share of its edge. So the trips of a place balance as if both ends of the edge shared them."""
    if not isinstance(sites, Places):
        return np.bincount(sites, trips, g.num_vertices)
    is_found = sites.edge != NONE
    edge, fraction, trips = sites.edge[is_found], sites.fraction[is_found], trips[is_found]
    ends = np.r_[g.tail[edge], g.head[edge]]
    return np.bincount(ends, np.r_[(1 - fraction) * trips, fraction * trips], g.num_vertices)


def _check_cost(g: Graph, result: LinkLoads, cost_of_pair: Array) -> None:
    """Loads that are conserved and cost no more than shortest paths do. The costs of turns are on no edge."""
    length = weight_of(g, result._length, "length")
    is_loaded = result.load > 0
    require(~is_loaded | (length.of_edge < np.inf), "the closed edge {} is loaded")
    cost_of_edge = result.load[is_loaded] * length.of_edge[is_loaded]
    room = TOLERANCE * (np.abs(cost_of_edge).sum() + np.abs(cost_of_pair).sum())

    require_number(result.total_cost, "total_cost")
    require_same(cost_of_pair.sum(), result.total_cost, room, "the cost of the trips on shortest paths")
    if length.of_turns is None:
        require_same(cost_of_edge.sum(), result.total_cost, room, "the cost of its loads")
    require(cost_of_edge.sum() <= result.total_cost + room, "its loads cost more than shortest paths do")
