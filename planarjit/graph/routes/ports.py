"""Where routes start and end. A *port* is a state, with the length between it and a source or a target.

The distance from a source to a target is the least of these:

- a port of the source, plus the distance between the states, plus a port of the target;
- the way straight along an edge, if both lie on it in that order.

Without turns or zones, the states are the vertices.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_position_list
from planarjit.errors import InputError, from_another_graph
from planarjit.graph.geometry.points import PointArray
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.states import States
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen


class Locations(NamedTuple):
    """Vertices or places, in one form. A location that is missing has neither a vertex nor an arc."""

    vertex: Index  # per location: the vertex that it is, or NONE
    owner: Index  # for each arc that passes through a location, that location; ascending. So are the next four.
    arc: Index
    arc_tail: Index
    arc_head: Index
    passed: Array  # the share of the arc before the location, strictly between 0 and 1

    @property
    def size(self) -> int:
        return self.vertex.size

    @property
    def are_vertices(self) -> bool:
        return bool((self.vertex != NONE).all())


class Ports(NamedTuple):
    """Location i has the ports `first[i]..first[i + 1] - 1`. One with no ports is cut off."""

    first: Index
    state: Index
    length: Array  # float64, finite
    arc: Index  # the arc along which that length runs, or NONE for a vertex

    @property
    def owner(self) -> Index:
        """Per port, its location."""
        return np.arange(self.first.size - 1).repeat(np.diff(self.first))


class DirectWays(NamedTuple):
    """Ways that stay within one arc, sorted by source."""

    source: Index
    target: Index
    arc: Index
    length: Array


def as_locations(given: Any, name: str, vertices: int, edges: int) -> Locations:
    """Check a user's sources or targets: `Places`, or one vertex or a flat list of them."""
    if hasattr(given, "geom_type") or hasattr(given, "columns") or isinstance(given, PointArray):
        raise InputError(f"{name} is a table or holds points; give vertices, or the places from g.locate(points)")
    if not isinstance(given, Places):
        return at_vertices(as_position_list(given, name, vertices))
    if given._counts != (vertices, edges):
        raise from_another_graph("list of places")

    # A place has a column for the arc along its edge, and one for the arc back.
    is_inside = (given.edge != NONE) & (given.fraction > 0) & (given.fraction < 1)
    owner, is_back = np.nonzero(np.stack([is_inside, is_inside & (given._arc_back != NONE)], axis=1))
    at_end = np.where(given.fraction == 0, given._tail, given._head)
    return Locations(
        vertex=np.where(is_inside | (given.edge == NONE), NONE, at_end),
        owner=owner,
        arc=np.where(is_back, given._arc_back[owner], 2 * given.edge[owner]),
        arc_tail=np.where(is_back, given._head[owner], given._tail[owner]),
        arc_head=np.where(is_back, given._tail[owner], given._head[owner]),
        passed=np.where(is_back, 1 - given.fraction[owner], given.fraction[owner]),
    )


def at_vertices(vertices: Index) -> Locations:
    """NONE stands for a location that is missing."""
    none = np.empty(0, np.int64)
    return Locations(vertex=vertices, owner=none, arc=none, arc_tail=none, arc_head=none, passed=np.empty(0))


def source_ports(sources: Locations, states: States | None, edge_length: Array) -> Ports:
    """A vertex has one port, and a place one for each arc through it."""
    state = sources.arc_head if states is None else states.head[states.first_step[sources.arc]]
    length = (1 - sources.passed) * edge_length[sources.arc >> 1]
    return _ports(sources.vertex, sources.vertex, sources.owner, state, length, sources.arc)


def target_ports(targets: Locations, states: States | None, edge_length: Array) -> Ports:
    """A vertex has one port, and a place one for each step along an arc through it."""
    length = targets.passed * edge_length[targets.arc >> 1]
    if states is None:
        return _ports(targets.vertex, targets.vertex, targets.owner, targets.arc_tail, length, targets.arc)
    step, row = states.steps_along(targets.arc)
    arrival = states.arrival[targets.vertex]  # read only where the target is a vertex
    length = length[row] + states.cost[step]
    return _ports(targets.vertex, arrival, targets.owner[row], states.tail[step], length, targets.arc[row])


def _ports(vertex: Index, state_of_vertex: Index, owner: Index, state: Index, length: Array, arc: Index) -> Ports:
    """Join the ports of the vertices and those along arcs. A closed edge gives none."""
    own = np.flatnonzero(vertex != NONE)
    is_open = length < np.inf
    owner = np.r_[own, owner[is_open]]
    order = np.argsort(owner, kind="stable")
    return all_frozen(
        Ports(
            first=np.append(0, np.cumsum(np.bincount(owner, minlength=vertex.size))),
            state=np.r_[state_of_vertex[own], state[is_open]][order].astype(np.int64),
            length=np.r_[np.zeros(own.size), length[is_open]][order],
            arc=np.r_[np.full(own.size, NONE), arc[is_open]][order],
        )
    )


def direct_ways(sources: Locations, targets: Locations, edge_length: Array, paired: bool = False) -> DirectWays:
    """From each source to each target that lies ahead of it on an arc; if `paired`, only to the target beside it."""
    arcs = 2 * edge_length.size
    source_key = sources.arc + (arcs * sources.owner if paired else 0)
    target_key = targets.arc + (arcs * targets.owner if paired else 0)
    by_key = np.argsort(target_key, kind="stable")
    start, stop = (np.searchsorted(target_key[by_key], source_key, side) for side in ("left", "right"))

    count = stop - start
    source = np.arange(count.size).repeat(count)
    target = by_key[np.arange(source.size) + (start - (np.cumsum(count) - count))[source]]
    share = targets.passed[target] - sources.passed[source]
    is_way = (share >= 0) & (edge_length[sources.arc[source] >> 1] < np.inf)
    source, target, share = source[is_way], target[is_way], share[is_way]
    arc = sources.arc[source]
    return DirectWays(sources.owner[source], targets.owner[target], arc, share * edge_length[arc >> 1])
