"""Shortest paths from the hierarchy: two upward searches, then each shortcut split until edges remain.

No record of the splits is stored. The vertices that have shortcuts to both ends of a shortcut form a
subtree under its lower end, and a walk over that subtree finds one whose two lengths add up.

A query takes memory for the height of the tree and the length of its path, and none for the rest of the graph.
"""

from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.topology import DOWN, UP, Inputs, Topology, common_ancestors, find_shortcut
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.range_min import RangeMin

_INCONSISTENT = -1
_FIRST_ROOM = 1024  # vertices of a path; a power of two
_SCATTER = 0x2545F4914F6CDD1D  # the high bits of a product with this are a hash


class _Climb(NamedTuple):
    """Each array is indexed by way, then depth."""

    distance: Array
    vertex: Index
    below: Index  # the depth that the distance came from


class _Trail(NamedTuple):
    """The first arrival at each vertex, from the source on. Following these back cuts out any cycle of length zero."""

    vertex: Index
    previous: Index  # the arrival at the vertex before
    edge: Index  # from that vertex
    slots: Index  # a hash table of the arrivals by vertex, at most half full


def _new_trail(room: int) -> _Trail:
    return _Trail(vertex=indices(room), previous=indices(room), edge=indices(room), slots=indices(2 * room, NONE))


def _grown(full: _Trail) -> _Trail:
    """The same arrivals with more room. `_expand` hashes them again."""
    count = full.vertex.size
    trail = _new_trail(4 * count)
    trail.vertex[:count] = full.vertex
    trail.previous[:count] = full.previous
    trail.edge[:count] = full.edge
    return trail


def unpack_path(topology: Topology, metric: Metric, source: int, target: int) -> tuple[Index, Index]:
    """The user's vertices and edges of a shortest path; both empty if there is none."""
    hierarchy, weights = topology.hierarchy, metric.weights
    source, target = int(topology.rank[source]), int(topology.rank[target])

    # Find the best route by shortcuts.
    shape = (2, topology.height)
    climb = _Climb(
        distance=np.full(shape, weights.absent), vertex=np.empty(shape, np.int32), below=np.empty(shape, np.int32)
    )
    stack = indices(3 * topology.height + 1)
    size = _meet(hierarchy, topology.depths, weights, source, target, climb, stack)
    if size == 0:
        return indices(0), indices(0)

    # Split the shortcuts into edges, with more room whenever the trail is full.
    trail = _new_trail(_FIRST_ROOM)
    trail.vertex[0] = source
    arrivals = 1
    here = 0
    while True:
        size, arrivals, here = _expand(
            hierarchy, topology.inputs, weights, metric.length, metric.slack, stack, size, trail, arrivals, here
        )
        if size == _INCONSISTENT:
            raise InputError("the oracle's shortcuts do not match its edges; build it again")
        if size == 0:
            break
        trail = _grown(trail)

    backwards = indices(arrivals)
    count = _follow_back(trail, here, backwards)
    on_path = backwards[:count][::-1]
    return topology.order[trail.vertex[on_path]], trail.edge[on_path[1:]]


@kernel
def _meet(
    hierarchy: Hierarchy, depths: RangeMin, weights: Weights, source: int, target: int, climb: _Climb, stack: Index
) -> int:
    """Stack the vertices of the best route up and down, the source on top; return their number, or 0 for no route.

    `climb.distance` comes in as absent.
    """
    distance = climb.distance

    # Search upwards from both ends.
    for way in range(2):
        vertex = source if way == UP else target
        distance[way, hierarchy.depth[vertex]] = 0
        climb.below[way, hierarchy.depth[vertex]] = NONE
        for depth in range(hierarchy.depth[vertex], -1, -1):
            climb.vertex[way, depth] = vertex
            if distance[way, depth] < weights.absent:
                for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                    upper = hierarchy.reach[shortcut]
                    offer = distance[way, depth] + weights.value[way * weights.down + shortcut]
                    if offer < distance[way, upper]:
                        distance[way, upper] = offer
                        climb.below[way, upper] = depth
            vertex = hierarchy.parent[vertex]

    # The route peaks at the common ancestor with the least sum.
    best = weights.absent
    peak = NONE
    for depth in range(common_ancestors(depths, source, target) - 1, -1, -1):
        rise, fall = distance[UP, depth], distance[DOWN, depth]
        if max(rise, fall) < weights.absent and rise + fall < best:
            best = rise + fall
            peak = depth

    # Stack the way from the peak to the target, and turn it over.
    size = 0
    depth = peak
    while depth != NONE:
        stack[size] = climb.vertex[DOWN, depth]
        depth = climb.below[DOWN, depth]
        size += 1
    for low in range(size // 2):
        stack[low], stack[size - 1 - low] = stack[size - 1 - low], stack[low]

    # Stack the way from below the peak to the source.
    depth = climb.below[UP, peak] if size else NONE
    while depth != NONE:
        stack[size] = climb.vertex[UP, depth]
        depth = climb.below[UP, depth]
        size += 1
    return size


@kernel
def _middle(hierarchy: Hierarchy, weights: Weights, tail: int, head: int, shortcut: int) -> int:
    """The lowest vertex through which the shortcut from `tail` to `head` gets its length, or NONE."""
    low = min(tail, head)
    way = DOWN if tail > head else UP
    length = weights.value[way * weights.down + shortcut]
    found = NONE
    vertex = low - 1
    while vertex >= hierarchy.lowest[low]:
        falling = find_shortcut(hierarchy, vertex, hierarchy.depth[tail])
        rising = find_shortcut(hierarchy, vertex, hierarchy.depth[head]) if falling != NONE else NONE
        if rising == NONE:
            vertex = hierarchy.lowest[vertex]  # nothing in its subtree has both shortcuts either
        elif weights.value[weights.down + falling] + weights.value[rising] == length:
            found = vertex
        vertex -= 1
    return found


@inline
def _slot_of(trail: _Trail, vertex: int) -> int:
    """The slot that holds the arrival at this vertex, or the empty one where it belongs."""
    mask = trail.slots.size - 1
    slot = ((vertex * _SCATTER) >> 32) & mask
    while trail.slots[slot] != NONE and trail.vertex[trail.slots[slot]] != vertex:
        slot = (slot + 1) & mask
    return slot


@kernel
def _expand(
    hierarchy: Hierarchy,
    inputs: Inputs,
    weights: Weights,
    length: Array,
    slack: float,
    stack: Index,
    size: int,
    trail: _Trail,
    arrivals: int,
    here: int,
) -> tuple[int, int, int]:
    """From the arrival `here`, walk by edges to each vertex of `stack[:size]` in turn, and extend `trail`.

    Returns `size`, `arrivals` and `here` anew. The size is 0 at the target, and positive if the trail is full. It is
    _INCONSISTENT if a shortcut has a length that nothing explains, as in a damaged file.
    """
    for arrival in range(arrivals):
        trail.slots[_slot_of(trail, trail.vertex[arrival])] = arrival

    while size:
        tail = trail.vertex[here]
        head = stack[size - 1]
        slot = _slot_of(trail, head)
        if trail.slots[slot] != NONE:
            here = trail.slots[slot]
            size -= 1
            continue
        if arrivals == trail.vertex.size:
            break

        low = min(tail, head)
        way = UP if tail < head else DOWN
        shortcut = find_shortcut(hierarchy, low, hierarchy.depth[max(tail, head)])
        if shortcut == NONE:
            return _INCONSISTENT, arrivals, here

        # Take an edge that is as long as the shortcut. If there is none, go first to a vertex in the middle.
        for item in range(inputs.first[low], inputs.first[low + 1]):
            own = length[inputs.edge[item]]
            lies_on_shortcut = inputs.shortcut[item] == shortcut and (inputs.ways[item] >> way) & 1 != 0
            if lies_on_shortcut and own + slack * abs(own) == weights.value[way * weights.down + shortcut]:
                trail.vertex[arrivals] = head
                trail.previous[arrivals] = here
                trail.edge[arrivals] = inputs.edge[item]
                trail.slots[slot] = arrivals
                arrivals += 1
                break
        else:
            middle = _middle(hierarchy, weights, tail, head, shortcut)
            if middle == NONE or size == stack.size:
                return _INCONSISTENT, arrivals, here
            stack[size] = middle
            size += 1
    return size, arrivals, here


@kernel
def _follow_back(trail: _Trail, last: int, backwards: Index) -> int:
    """List in `backwards` the arrivals from `last` to that at the source, which is 0; return their number."""
    backwards[0] = last
    count = 1
    while backwards[count - 1] != 0:
        backwards[count] = trail.previous[backwards[count - 1]]
        count += 1
    return count
