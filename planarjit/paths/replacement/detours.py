"""The lengths of the shortest detours around each edge of a shortest path, without planarity.

Edge i of the path leads from its vertex i to vertex i + 1. Each solver returns one length per edge.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap


class Route(NamedTuple):
    darts: Darts
    length: Array
    path: Index  # darts
    ahead: Array  # per vertex: the distance from the source
    behind: Array  # per vertex: the distance to the target


def branch_points(route: Route, parent: Index) -> Index:
    """For each vertex, the first vertex of the path that its `parent` darts lead back to, by its place."""
    place = indices(parent.size, NONE)
    place[route.darts.head[route.darts.rev[route.path[:1]]]] = 0
    place[route.darts.head[route.path]] = 1 + np.arange(route.path.size)
    _inherit(route.darts, parent, place, indices(parent.size))
    return place


def undirected_detours(route: Route, leaves: Index, job: Job) -> Array:
    """Malik, Mittal and Gupta's: a best detour is two shortest paths and one edge. O(m + k log k) for k edges."""
    size = route.path.size
    table = np.full((size.bit_length(), size), np.inf)
    job.run(_spread_offers, route, leaves, table)
    return table[0]


def search_detours(route: Route, joins: Index, budget: float, job: Job) -> tuple[Array | None, int]:
    """One search towards the target serves all edges, each adding a start. None if it scans more than `budget`.

    It pauses at the first vertex whose own shortest path rejoins beyond the current edge. A vertex is scanned
    again only when a later start improves it, so O(k m log n) is rarely approached.
    """
    found = np.full(route.path.size, np.inf)
    label = np.full(joins.size, np.inf)
    size = joins.size
    work = job.run(
        _search, route, joins, float(budget), label, indices(size, NONE), new_heap(size, np.float64), found, job.signal
    )
    return None if work > budget else found, work


@kernel
def _inherit(darts: Darts, parent: Index, place: Index, stack: Index) -> None:
    for start in range(place.size):
        vertex = start
        size = 0
        while place[vertex] == NONE and parent[vertex] != NONE:
            stack[size], size, vertex = vertex, size + 1, tail_of(darts, parent[vertex])
        for below in stack[:size]:
            place[below] = place[vertex]


@kernel
def _spread_offers(route: Route, leaves: Index, table: Array) -> None:
    """Row l of the table holds offers for runs of 2**l edges."""
    darts = route.darts
    for vertex in range(leaves.size):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            low, high = leaves[vertex], leaves[darts.head[dart]]
            if 0 <= low < high and route.path[low] != dart:
                offer = route.ahead[vertex] + route.length[dart] + route.behind[darts.head[dart]]
                level = highest_bit(high - low)
                for start in low + 0, high - (1 << level):
                    table[level, start] = min(table[level, start], offer)
    for level in range(table.shape[0] - 1, 0, -1):
        for start in range(table.shape[1] - (1 << level) + 1):
            for half in start, start + (1 << level - 1):
                table[level - 1, half] = min(table[level - 1, half], table[level, start])


@kernel
def _search(
    route: Route, joins: Index, budget: float, label: Array, scanned: Index, heap: Heap, found: Array, signal: Signal
) -> int:
    """`scanned` is the edge for which each vertex last was; the path's own vertices stay closed for good."""
    darts = route.darts
    size = 0
    work = 0
    for edge in range(found.size):
        vertex = tail_of(darts, route.path[edge])
        label[vertex], scanned[vertex] = route.ahead[vertex], found.size
        while True:
            work += darts.first[vertex + 1] - darts.first[vertex]
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                other = darts.head[dart]
                offer = label[vertex] + route.length[dart]
                if offer < label[other] and dart != route.path[edge] and scanned[other] < edge and joins[other] != NONE:
                    label[other] = offer
                    size = heap_lower(heap, size, other, offer + route.behind[other])
            while size and scanned[heap.item[0]] == found.size:
                size = heap_pop(heap, size)
            if size == 0 or joins[heap.item[0]] > edge:
                break
            if work > budget or (work & 0xFFF0 == 0 and stopped(signal, 0)):
                return work
            vertex = heap.item[0]
            size = heap_pop(heap, size)
            scanned[vertex] = edge
        if size:
            found[edge] = heap.key[0]
    return work
