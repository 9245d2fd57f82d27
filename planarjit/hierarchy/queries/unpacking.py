"""Shortest paths from the hierarchy: a chain of shortcuts, each of which is split until edges remain.

No record of the splits is stored. The vertices that have shortcuts to both ends of a shortcut form a
subtree under its lower end, and a walk over that subtree finds one whose two lengths add up.

A query takes memory for the height of the tree and the length of its path, and none for the rest of the graph.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.queries.chains import INCONSISTENT, find_chain, inconsistent, new_climb
from planarjit.hierarchy.topology import DOWN, UP, Inputs, Topology, find_shortcut
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel

_FIRST_ROOM = 1024  # vertices of a path; a power of two
_SCATTER = 0x2545F4914F6CDD1D  # the high bits of a product with this are a hash


class Trail(NamedTuple):
    """The first arrival at each vertex, from the source on. Following these back cuts out any cycle of length zero."""

    vertex: Index
    previous: Index  # the arrival at the vertex before
    edge: Index  # from that vertex
    slots: Index  # a hash table of the arrivals by vertex, at most half full


def new_trail(room: int) -> Trail:
    return Trail(vertex=indices(room), previous=indices(room), edge=indices(room), slots=indices(2 * room, NONE))


def _grown(full: Trail) -> Trail:
    """The same arrivals with more room. `walk_chain` hashes them again."""
    count = full.vertex.size
    trail = new_trail(4 * count)
    trail.vertex[:count] = full.vertex
    trail.previous[:count] = full.previous
    trail.edge[:count] = full.edge
    return trail


def unpack_path(topology: Topology, metric: Metric, source: int, target: int) -> tuple[Index, Index]:
    """The user's vertices and edges of a shortest path; both empty if there is none."""
    hierarchy, weights = topology.hierarchy, metric.weights
    source, target = int(topology.rank[source]), int(topology.rank[target])

    climb = new_climb(topology, weights)
    size = find_chain(hierarchy, topology.depths, weights, metric.labels, metric.slack, source, target, climb)
    if size == INCONSISTENT:
        raise inconsistent()
    if size == 0:
        return indices(0), indices(0)

    # Split the shortcuts into edges, with more room whenever the trail is full.
    trail = new_trail(_FIRST_ROOM)
    trail.vertex[0] = source
    arrivals = 1
    here = 0
    while True:
        size, arrivals, here = walk_chain(
            hierarchy, topology.inputs, weights, metric.length, metric.slack, climb.stack, size, trail, arrivals, here
        )
        if size == INCONSISTENT:
            raise inconsistent()
        if size == 0:
            break
        trail = _grown(trail)

    backwards = indices(arrivals)
    count = follow_back(trail, here, backwards)
    on_path = backwards[:count][::-1]
    return topology.order[trail.vertex[on_path]], trail.edge[on_path[1:]]


@inline
def edge_of(inputs: Inputs, weights: Weights, length: Array, slack: float, tail: int, head: int, shortcut: int) -> int:
    """The first edge from `tail` to `head` that is as long as the shortcut between them, or NONE."""
    low = min(tail, head)
    way = UP if tail < head else DOWN
    for item in range(inputs.first[low], inputs.first[low + 1]):
        if inputs.shortcut[item] == shortcut and (inputs.ways[item] >> way) & 1 != 0:
            own = length[inputs.edge[item]]
            if own + slack * abs(own) == weights.value[way * weights.down + shortcut]:
                return np.int64(inputs.edge[item])  # type: ignore[return-value]
    return NONE


@kernel
def middle_of(hierarchy: Hierarchy, weights: Weights, tail: int, head: int, shortcut: int) -> int:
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
def _slot_of(trail: Trail, vertex: int) -> int:
    """The slot that holds the arrival at this vertex, or the empty one where it belongs."""
    mask = trail.slots.size - 1
    slot = ((vertex * _SCATTER) >> 32) & mask
    while trail.slots[slot] != NONE and trail.vertex[trail.slots[slot]] != vertex:
        slot = (slot + 1) & mask
    return slot


@kernel
def walk_chain(
    hierarchy: Hierarchy,
    inputs: Inputs,
    weights: Weights,
    length: Array,
    slack: float,
    stack: Index,
    size: int,
    trail: Trail,
    arrivals: int,
    here: int,
) -> tuple[int, int, int]:
    """From the arrival `here`, walk by edges to each vertex of `stack[:size]` in turn, and extend `trail`.

    Returns `size`, `arrivals` and `here` anew. The size is 0 at the target, and positive if the trail is full. It is
    INCONSISTENT if a shortcut has a length that nothing explains, as in a damaged file.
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

        shortcut = find_shortcut(hierarchy, min(tail, head), hierarchy.depth[max(tail, head)])
        if shortcut == NONE:
            return INCONSISTENT, arrivals, here

        # Take an edge that is as long as the shortcut. If there is none, go first to a vertex in the middle.
        edge = edge_of(inputs, weights, length, slack, tail, head, shortcut)
        if edge != NONE:
            trail.vertex[arrivals] = head
            trail.previous[arrivals] = here
            trail.edge[arrivals] = edge
            trail.slots[slot] = arrivals
            arrivals += 1
        else:
            middle = middle_of(hierarchy, weights, tail, head, shortcut)
            if middle == NONE or size == stack.size:
                return INCONSISTENT, arrivals, here
            stack[size] = middle
            size += 1
    return size, arrivals, here


@kernel
def clear_trail(trail: Trail, arrivals: int) -> None:
    """Empty the hash table, the latest arrival first, so that the earlier ones are still found."""
    for arrival in range(arrivals - 1, -1, -1):
        trail.slots[_slot_of(trail, trail.vertex[arrival])] = NONE


@kernel
def follow_back(trail: Trail, last: int, backwards: Index) -> int:
    """List in `backwards` the arrivals from `last` to that at the source, which is 0; return their number."""
    backwards[0] = last
    count = 1
    while backwards[count - 1] != 0:
        backwards[count] = trail.previous[backwards[count - 1]]
        count += 1
    return count
