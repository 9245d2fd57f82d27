"""Shortest paths from the hierarchy: two upward searches, then each shortcut split until edges remain.

No record of the splits is stored. The vertices that have shortcuts to both ends of a shortcut form a
subtree under its lower end, and a walk over that subtree finds one whose two lengths add up.
"""

from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.topology import DOWN, UP, Inputs, Topology, common_ancestors, find_shortcut
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.structures.range_min import RangeMin

_UNREACHABLE, _INCONSISTENT = 0, -1


class _Climb(NamedTuple):
    """Each array is indexed by way, then depth."""

    distance: Array
    vertex: Index
    below: Index  # the depth that the distance came from


class _Trail(NamedTuple):
    """The first arrival at each vertex. Following these back cuts out any cycle of length zero."""

    previous: Index  # plus one; 0 until visited
    edge: Index


def unpack_path(topology: Topology, metric: Metric, source: int, target: int) -> tuple[Index, Index]:
    """The user's vertices and edges of a shortest path; both empty if there is none."""
    hierarchy = topology.hierarchy
    size = topology.order.size
    shape = (2, topology.height)
    source, target = int(topology.rank[source]), int(topology.rank[target])
    climb = _Climb(np.full(shape, metric.weights.absent), np.empty(shape, np.int32), np.empty(shape, np.int32))
    stack = indices(3 * topology.height + 1)
    waiting = _meet(hierarchy, topology.depths, metric.weights, source, target, climb, stack)
    if waiting == _UNREACHABLE:
        return indices(0), indices(0)
    trail = _Trail(indices(size, 0), indices(size))
    vertices = indices(size)
    count = _expand(
        hierarchy, topology.inputs, metric.weights, metric.length, metric.slack, stack, waiting, trail, vertices
    )
    if count == _INCONSISTENT:
        raise InputError("the oracle's shortcuts do not match its edges; build it again")
    vertices = vertices[:count][::-1]
    return topology.order[vertices], trail.edge[vertices[1:]]


@kernel
def _meet(
    hierarchy: Hierarchy, depths: RangeMin, weights: Weights, source: int, target: int, climb: _Climb, stack: Index
) -> int:
    """Stack the vertices of the best route up and down, the source on top; return their number."""
    distance = climb.distance
    for way in range(2):
        vertex = source if way == UP else target
        distance[way, hierarchy.depth[vertex]], climb.below[way, hierarchy.depth[vertex]] = 0, NONE
        for depth in range(hierarchy.depth[vertex], -1, -1):
            climb.vertex[way, depth] = vertex
            if distance[way, depth] < weights.absent:
                for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                    upper = hierarchy.reach[shortcut]
                    offer = distance[way, depth] + weights.value[way * weights.down + shortcut]
                    if offer < distance[way, upper]:
                        distance[way, upper], climb.below[way, upper] = offer, depth
            vertex = hierarchy.parent[vertex]
    best = weights.absent
    peak = NONE
    for depth in range(common_ancestors(depths, source, target) - 1, -1, -1):
        rise, fall = distance[UP, depth], distance[DOWN, depth]
        if max(rise, fall) < weights.absent and rise + fall < best:
            best = rise + fall
            peak = depth
    size = 0
    depth = peak
    while depth != NONE:
        stack[size], depth = climb.vertex[DOWN, depth], climb.below[DOWN, depth]
        size += 1
    for low in range(size // 2):
        stack[low], stack[size - 1 - low] = stack[size - 1 - low], stack[low]
    depth = climb.below[UP, peak] if size else NONE
    while depth != NONE:
        stack[size], depth = climb.vertex[UP, depth], climb.below[UP, depth]
        size += 1
    return size


@kernel
def _middle(hierarchy: Hierarchy, weights: Weights, tail: int, head: int, shortcut: int) -> int:
    """The lowest vertex through which the shortcut from `tail` to `head` gets its length, or NONE."""
    low = min(tail, head)
    length = weights.value[(tail > head) * weights.down + shortcut]
    found = NONE
    vertex = low - 1
    while vertex >= hierarchy.lowest[low]:
        falling = find_shortcut(hierarchy, vertex, hierarchy.depth[tail])
        rising = find_shortcut(hierarchy, vertex, hierarchy.depth[head]) if falling != NONE else NONE
        if rising == NONE:
            vertex = hierarchy.lowest[vertex]
        elif weights.value[weights.down + falling] + weights.value[rising] == length:
            found = vertex
        vertex -= 1
    return found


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
    vertices: Index,
) -> int:
    """Walk to each stacked vertex in turn; list the path backwards in `vertices` and return its size."""
    size -= 1
    source = tail = stack[size]
    trail.previous[source] = source + 1
    while size:
        head = stack[size - 1]
        if trail.previous[head]:
            tail = head
            size = size - 1
            continue
        low = min(tail, head)
        way = UP if tail < head else DOWN
        shortcut = find_shortcut(hierarchy, low, hierarchy.depth[max(tail, head)])
        if shortcut == NONE:
            return _INCONSISTENT
        for item in range(inputs.first[low], inputs.first[low + 1]):
            own = length[inputs.edge[item]]
            if (
                inputs.shortcut[item] == shortcut
                and inputs.ways[item] >> way & 1
                and own + slack * abs(own) == weights.value[way * weights.down + shortcut]
            ):
                trail.previous[head], trail.edge[head] = tail + 1, inputs.edge[item]
                break
        else:
            middle = _middle(hierarchy, weights, tail, head, shortcut)
            if middle == NONE or size == stack.size:
                return _INCONSISTENT
            stack[size] = middle
            size += 1
    vertices[0] = tail
    count = 1
    while vertices[count - 1] != source:
        vertices[count] = trail.previous[vertices[count - 1]] - 1
        count += 1
    return count
