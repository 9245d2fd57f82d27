"""A shortest-path tree on the states of routes, read in the user's vertices and edges.

Without turns or zones, the states are the vertices and the steps are the edges. The roots of the tree are ports: those
of the sources, or in a reversed tree those of the targets.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.ports import Locations, Ports, direct_ways
from planarjit.graph.routes.searched import Searched
from planarjit.paths.path import OnArc, Path, make_path
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel


class Roots(NamedTuple):
    """The shortest port at each state that has one."""

    state: Index  # ascending
    length: Array
    location: Index  # the source or target that the port belongs to
    arc: Index  # along which the port's length runs, or NONE


def roots_of(ports: Ports, limit: float) -> Roots:
    """Of equal ports, the first wins."""
    by_length = np.argsort(ports.length, kind="stable")
    by_length = by_length[ports.length[by_length] <= limit]
    state, first = np.unique(ports.state[by_length], return_index=True)
    best = by_length[first]
    return Roots(state=state, length=ports.length[best], location=ports.owner[best], arc=ports.arc[best])


class LastEdges(NamedTuple):
    """Per vertex, how its route meets it: by the route's last edge, or in a reversed tree by its first."""

    edge: Index  # NONE if the vertex is not reached, or its route has no edge
    state: Index  # the state at the vertex's end of that edge


class RouteTree(NamedTuple):
    found: Searched
    locations: Locations  # from which the search started
    roots: Roots
    is_reversed: bool
    distance: Array  # per state
    parent: Index  # per state: the step towards its root, or NONE

    @property
    def state_of_vertex(self) -> Index | slice:
        """Per vertex, the state that has its distance."""
        states = self.found.states
        if states is None:
            return slice(None)
        return slice(states.arrival.size) if self.is_reversed else states.arrival

    def last_edges(self) -> LastEdges:
        states = self.found.states
        if states is None:
            state = np.arange(self.parent.size)
            edge = self.parent
        else:
            state = np.arange(states.arrival.size) if self.is_reversed else states.arrival.astype(np.int64)
            if not self.is_reversed:
                # A step to an arrival is no edge, so look at the state before it.
                arriving = np.flatnonzero(self.parent[state] >= states.first_step[-1])
                state[arriving] = states.tail[self.parent[state[arriving]]]
            edge = step_edges(self.found)[self.parent[state]]

        # A root that is the port of a place is met along that place's edge.
        roots = self.roots
        is_along_edge = (roots.arc != NONE) & (self.parent[roots.state] == NONE)
        if is_along_edge.any():
            edge_of_root = np.full(self.parent.size, NONE)
            edge_of_root[roots.state[is_along_edge]] = roots.arc[is_along_edge] >> 1
            edge = np.maximum(edge, edge_of_root[state])
        return LastEdges(edge, state)

    def nearest_locations(self) -> Index:
        """Per vertex, the location at the root of its route, or NONE."""
        steps = self.found.graph
        location = np.full(self.parent.size, NONE)
        location[self.roots.state] = np.where(self.parent[self.roots.state] == NONE, self.roots.location, NONE)
        _spread_down(steps.tail, steps.head, self.parent, location, indices(location.size))
        return location[self.state_of_vertex]

    def path(self, g: Graph, other: Locations, limit: float) -> Path:
        """The route between the one location in `other` and the nearest of the tree's."""
        found = self.found
        ports = found.source_ports(other) if self.is_reversed else found.target_ports(other)
        sources, targets = (other, self.locations) if self.is_reversed else (self.locations, other)
        direct = direct_ways(sources, targets, found.edge_length)
        lengths = np.r_[direct.length, self.distance[ports.state] + ports.length, np.inf]
        best = int(lengths.argmin())
        ids = internals(g).ids
        if lengths[best] == np.inf or lengths[best] > limit:
            return make_path(indices(0), indices(0), np.empty(0), ids, g)

        if best < direct.length.size:
            arc = direct.arc[best]
            start, end = on_arc(sources, direct.source[best], arc), on_arc(targets, direct.target[best], arc)
            return make_path(np.full(2, NONE), np.array([arc >> 1]), np.r_[0.0, lengths[best]], ids, g, start, end)

        # Climb from the other location's port to a root.
        port = best - direct.length.size
        states = climb(found.graph, self.parent, ports.state[port])
        root = np.searchsorted(self.roots.state, states[-1])
        at_root = _End(on_arc(self.locations, self.roots.location[root], self.roots.arc[root]), self.roots.length[root])
        at_port = _End(on_arc(other, 0, ports.arc[port]), ports.length[port])
        steps = self.parent[states[:-1]]
        if self.is_reversed:
            return _route(g, found, states, steps, at_port, at_root, lengths[best])
        return _route(g, found, states[::-1], steps[::-1], at_root, at_port, lengths[best])


class _End(NamedTuple):
    """An end of a route."""

    place: OnArc | None  # None at a vertex
    length: float  # of its port


def _route(g: Graph, found: Searched, states: Index, steps: Index, start: _End, end: _End, total: float) -> Path:
    """The `Path` through these states and steps, which are in the order of travel."""
    if found.states is None:
        vertices = states
        edges = steps
        lengths = found.edge_length[edges]
    else:
        steps = steps[steps < found.states.first_step[-1]]  # the last may lead to an arrival
        vertices = found.states.vertex[states[: steps.size + 1]]
        edges = step_edges(found)[steps]
        lengths = found.edge_length[edges] + found.states.cost[steps]

    if start.place:
        vertices = np.r_[NONE, vertices]
        edges = np.r_[start.place.arc >> 1, edges]
        lengths = np.r_[start.length, lengths]
    if end.place:
        vertices = np.r_[vertices, NONE]
        edges = np.r_[edges, end.place.arc >> 1]
        lengths = np.r_[lengths, end.length]
    distance = np.r_[0.0, np.cumsum(lengths, dtype=np.float64)]
    distance[-1] = total  # a reversed search summed in the other order
    return make_path(vertices, edges, distance, internals(g).ids, g, start.place, end.place)


def on_arc(locations: Locations, location: int, arc: int) -> OnArc | None:
    """Where a location lies on one of its arcs; None for the arc NONE."""
    if arc == NONE:
        return None
    row = np.searchsorted(locations.owner, location)
    row += locations.arc[row] != arc  # a location has at most two
    return OnArc(int(arc), float(locations.passed[row]))


def step_edges(found: Searched) -> Index:
    """Per step, the user's edge or NONE; and one more NONE, which the step NONE reads. It stays with the states."""
    assert found.states is not None
    prepared = internals(found.graph).prepared
    if "step edges" not in prepared:
        prepared["step edges"] = frozen(np.append(found.states.edge, NONE))
    return prepared["step edges"]


def climb(g: Graph, parent_edge: Index, vertex: int) -> Index:
    """The vertices from this one up to its root."""
    # The first climb only counts, so that a short path needs no long array.
    vertices = indices(_climb(g.tail, g.head, parent_edge, int(vertex), indices(0)))
    _climb(g.tail, g.head, parent_edge, int(vertex), vertices)
    return vertices


@kernel
def _climb(tail: Index, head: Index, parent_edge: Index, vertex: int, vertices: Index) -> int:
    """Count the vertices from `vertex` up to its root, and list as many as `vertices` has room for."""
    for count in range(parent_edge.size):
        if count < vertices.size:
            vertices[count] = vertex
        edge = parent_edge[vertex]
        if edge == NONE:
            return count + 1
        vertex = tail[edge] + head[edge] - vertex  # the edge's other end
    return 0


@kernel
def _spread_down(tail: Index, head: Index, parent_edge: Index, label: Index, stack: Index) -> None:
    """Give each vertex the `label` of its root. Only the roots have one at first. `stack` is scratch."""
    for start in range(label.size):
        vertex = start
        size = 0
        while label[vertex] == NONE and parent_edge[vertex] != NONE and size < stack.size:
            stack[size] = vertex
            size += 1
            vertex = tail[parent_edge[vertex]] + head[parent_edge[vertex]] - vertex
        for place in range(size):
            label[stack[place]] = label[vertex]
