"""Okamura and Seymour's routing, for terminals that all lie on one face, in O(k m log n).

This is Wagner and Weihe's algorithm with capacities. Their right-first paths hug the face, so a bundle of them is
the level curves of distances in the dual, and one search finds the bundle however many units it carries. The first
search pairs the terminals like brackets, and directs the capacity that this routing uses. Within that, each
commodity then takes the paths nearest the face, in the order in which their second ends come around it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.cuts.commodities.sink_components import Part
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import dijkstra
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap


class _SplitDual(NamedTuple):
    """The dual, with the face split into one node for each of its darts. An arc crosses a dart from left to right."""

    first: Index
    crossed: Index
    left: Index
    right: Index
    first_rim_node: int  # those of the face come after the others

    def lower(self, level: Array, length: Array, seeds: Index, job: Job) -> None:
        """Lower each level to that of a seed plus its distance from the seed."""
        arcs = Arcs(frozen(self.first), frozen(self.right), frozen(length))
        job.run(dijkstra, arcs, Tree(level, indices(level.size)), seeds, job.signal)


def _split_dual(part: Part) -> _SplitDual:
    node_of_dart = part.faces.of_dart.copy()
    first_rim_node = part.faces.dart.size
    node_of_dart[part.rim] = first_rim_node + np.arange(part.rim.size)
    first, crossed = group_by(node_of_dart, first_rim_node + part.rim.size)
    return _SplitDual(
        first=first,
        crossed=crossed,
        left=node_of_dart[crossed],
        right=node_of_dart[part.darts.rev[crossed]],
        first_rim_node=first_rim_node,
    )


def bracket_room(part: Part, capacity: Array, low: Index, high: Index, demand: Array, job: Job) -> Array | None:
    """Per dart, what the bracket routing sends along it; or None if that does not fit, since a cut is too narrow.

    A commodity joins the corners `low` and `high` of the face.
    """
    dual = _split_dual(part)

    # A rim node starts as far below zero as the demand that spans it.
    start = np.zeros(dual.first.size - 1, np.int64)
    np.subtract.at(start, dual.first_rim_node + low, demand)
    np.add.at(start, dual.first_rim_node + high, demand)
    start = np.cumsum(start)
    level = start.copy()
    dual.lower(level, capacity[dual.crossed], np.flatnonzero(level), job)
    if (level < start)[dual.first_rim_node :].any():
        return None

    # Seen as parallel unit edges, a link's levels rise from both sides to a ridge, and each side is directed apart.
    ridge = np.minimum((level[dual.left] + level[dual.right] + capacity[dual.crossed]) // 2, 0)
    room = np.empty_like(capacity)
    room[dual.crossed] = ridge - level[dual.left]
    return room


def route_on_face(
    part: Part, capacity: Array, source: Index, sink: Index, demand: Array, job: Job
) -> Iterator[tuple[int, Index, Array]]:
    """Yield each commodity with the darts of its flow and their amounts.

    The cut condition must hold, and at each vertex the capacities and demands must have an even sum.
    """
    corners = np.sort([part.corner[source], part.corner[sink]], axis=0)
    room = bracket_room(part, capacity, corners[0], corners[1], demand, job)
    assert room is not None, "a cut is too narrow"

    # A commodity spans the rim nodes `low..high-1`.
    first, crossed, left, right, first_rim_node = dual = _split_dual(part)
    low, high = first_rim_node + corners
    room = room[crossed]
    nodes = first.size - 1
    level = np.empty(nodes, np.int64)

    for commodity in np.lexsort([-low, high]).tolist():
        # The commodity's paths are the level curves of the distance from its span, up to its demand.
        span = np.arange(low[commodity], high[commodity])
        level[:] = demand[commodity]
        level[span] = 0
        dual.lower(level, room, span, job)
        assert np.count_nonzero(level[first_rim_node:] < demand[commodity]) == span.size, "a cut is too narrow"

        flat = np.zeros(nodes, np.int64)
        beyond = first_rim_node + np.flatnonzero(level[first_rim_node:])
        job.run(_flatten_hills, first, right, level, beyond, new_heap(nodes, np.int64), flat)

        # The flow on a dart is the rise across it.
        rise = flat[right] - flat[left]
        used = np.flatnonzero(rise > 0)
        room[used] -= rise[used]
        is_forward = part.corner[source[commodity]] < part.corner[sink[commodity]]
        darts = crossed[used] if is_forward else part.darts.rev[crossed[used]]
        yield commodity, darts, rise[used]


@kernel
def _flatten_hills(first: Index, head: Index, level: Array, beyond: Index, heap: Heap, flat: Array) -> None:
    """Write to `flat`, which starts as zeros, the highest level at which each node is joined to the nodes `beyond`.

    This removes the closed level curves. Such a curve is a cycle on no path, and a later commodity may need its edges.
    """
    size = 0
    for node in beyond:
        flat[node] = level[node]
        size = heap_offer(heap, size, node, -flat[node])

    while size:
        node = np.int64(heap.item[0])
        size = heap_pop(heap, size)
        for other in head[first[node] : first[node + 1]]:
            if flat[other] == 0 and level[other] > 0:
                flat[other] = min(level[other], flat[node])
                size = heap_offer(heap, size, other, -flat[other])
