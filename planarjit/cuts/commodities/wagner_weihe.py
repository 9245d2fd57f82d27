"""Okamura and Seymour's routing, for terminals that all lie on one face, in O(k m log n).

This is Wagner and Weihe's algorithm with capacities. Their right-first paths hug the face, so a bundle of them is
the level curves of distances in the dual, and one search finds the bundle however many units it carries. The first
search pairs the terminals like brackets, and directs the capacity that this routing uses. Within that, each
commodity then takes the paths nearest the face, in the order in which their second ends come around it.
"""

from collections.abc import Iterator

import numpy as np

from planarjit.cuts.commodities.sink_components import Part
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.searches import Arcs, Tree, dijkstra
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap


def route_on_face(
    part: Part, capacity: Array, source: Index, sink: Index, demand: Array, job: Job
) -> Iterator[tuple[int, Index, Array]]:
    """Yield each commodity with the darts of its flow and their amounts.

    The cut condition must hold, and at each vertex the capacities and demands must have an even sum.
    """
    # The face is split into one dual node for each of its darts, after the other faces.
    left = part.faces.of_dart.copy()
    inner = part.faces.dart.size
    left[part.rim] = inner + np.arange(part.rim.size)
    nodes = inner + part.rim.size
    first, crossed = group_by(left, nodes)
    left, right = left[crossed], left[part.darts.rev[crossed]]
    low, high = inner + np.sort([part.corner[source], part.corner[sink]], axis=0)

    def lower(level: Array, length: Array, seeds: Index) -> None:
        arcs = Arcs(frozen(first), frozen(right), frozen(length))
        job.run(dijkstra, arcs, Tree(level, indices(nodes)), seeds, job.signal)

    level = np.zeros(nodes, np.int64)
    np.subtract.at(level, low, demand)
    np.add.at(level, high, demand)
    level = np.cumsum(level)
    lower(level, capacity[crossed], np.flatnonzero(level))
    # Seen as parallel unit edges, a link's levels rise from both sides to a ridge, and each side is directed apart.
    room = np.minimum((level[left] + level[right] + capacity[crossed]) // 2, 0) - level[left]
    for commodity in np.lexsort([-low, high]).tolist():
        level[:], seeds = demand[commodity], np.arange(low[commodity], high[commodity])
        level[seeds] = 0
        lower(level, room, seeds)
        assert np.count_nonzero(level[inner:] < demand[commodity]) == seeds.size, "a cut is too narrow"
        flat = np.zeros(nodes, np.int64)
        beyond = inner + np.flatnonzero(level[inner:])
        job.run(_flatten_hills, first, right, level, beyond, new_heap(nodes, np.int64), flat)
        rise = flat[right] - flat[left]
        used = np.flatnonzero(rise > 0)
        room[used] -= rise[used]
        forward = part.corner[source[commodity]] < part.corner[sink[commodity]]
        yield commodity, crossed[used] if forward else part.darts.rev[crossed[used]], rise[used]


@kernel
def _flatten_hills(first: Index, head: Index, level: Array, beyond: Index, heap: Heap, flat: Array) -> None:
    """Give each node the highest level at which it is joined to the nodes `beyond` the paths.

    A closed level curve is a cycle on no path, and a later commodity may need its edges.
    """
    size = 0
    for node in beyond:
        flat[node] = level[node]
        size = heap_offer(heap, size, node, -flat[node])
    while size:
        node = heap.item[0] + 0
        size = heap_pop(heap, size)
        for other in head[first[node] : first[node + 1]]:
            if flat[other] == 0 and level[other] > 0:
                flat[other] = min(level[other], flat[node])
                size = heap_offer(heap, size, other, -flat[other])
