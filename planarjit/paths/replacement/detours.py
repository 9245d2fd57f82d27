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
from planarjit.search.arcs import Tree
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap


class Route(NamedTuple):
    """A shortest path in its graph, with the shortest-path trees of both its ends."""

    darts: Darts
    length: Array  # per dart
    path: Index  # its darts in order
    from_source: Tree
    to_target: Tree  # grown on the reversed darts


def undirected_detours(route: Route, budget: float, job: Job) -> tuple[Array | None, int]:
    """Malik, Mittal and Gupta's: a best detour is two shortest paths and one edge. O(m + k log k) for k edges.

    It needs no budget, and counts no work.
    """
    size = route.path.size
    table = np.full((size.bit_length(), size), np.inf)
    job.run(_spread_offers, route, _branch_points(route, route.from_source.parent), table)
    return table[0], 0


def search_detours(route: Route, budget: float, job: Job) -> tuple[Array | None, int]:
    """One search towards the target serves all edges, each adding a start.

    It pauses at the first vertex whose own shortest path rejoins beyond the current edge. A vertex is scanned
    again only when a later start improves it, so O(k m log n) is rarely approached.

    Returns the lengths, or None if it scans more than `budget` arcs; and the number that it scanned.
    """
    rejoins_at = _branch_points(route, route.to_target.parent)
    size = rejoins_at.size
    label = np.full(size, np.inf)
    scanned_for = indices(size, NONE)
    heap = new_heap(size, np.float64)

    found = np.full(route.path.size, np.inf)
    work = job.run(_search, route, rejoins_at, float(budget), label, scanned_for, heap, found, job.signal)
    return (None if work > budget else found), work


def _branch_points(route: Route, parent: Index) -> Index:
    """For each vertex, the place on the path at which its `parent` darts first meet it; NONE if they never do."""
    darts = route.darts
    place = indices(parent.size, NONE)
    place[darts.head[darts.rev[route.path[:1]]]] = 0
    place[darts.head[route.path]] = 1 + np.arange(route.path.size)
    _inherit_places(darts, parent, place, indices(parent.size))
    return place


@kernel
def _inherit_places(darts: Darts, parent: Index, place: Index, stack: Index) -> None:
    """Give each vertex with no `place` that of its nearest ancestor with one. `stack` is scratch."""
    for start in range(place.size):
        vertex = start
        size = 0
        while place[vertex] == NONE and parent[vertex] != NONE:
            stack[size] = vertex
            size += 1
            vertex = tail_of(darts, parent[vertex])
        for below in stack[:size]:
            place[below] = place[vertex]


@kernel
def _spread_offers(route: Route, leaves_at: Index, table: Array) -> None:
    """Write the best detour of each edge to row 0 of the table. Row l holds offers for runs of 2**l edges.

    `leaves_at` is the place at which each vertex's shortest path from the source leaves the path.
    """
    darts = route.darts
    from_source, to_target = route.from_source.distance, route.to_target.distance

    # A dart between the branches at `low` and `high` avoids the edges `low..high-1`, which two runs cover.
    for vertex in range(leaves_at.size):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            low = leaves_at[vertex]
            high = leaves_at[darts.head[dart]]
            if 0 <= low < high and route.path[low] != dart:
                offer = from_source[vertex] + route.length[dart] + to_target[darts.head[dart]]
                level = highest_bit(high - low)
                last_run = high - (1 << level)
                table[level, low] = min(table[level, low], offer)
                table[level, last_run] = min(table[level, last_run], offer)

    # Pass each run's offer down to its two halves.
    for level in range(table.shape[0] - 1, 0, -1):
        for start in range(table.shape[1] - (1 << level) + 1):
            for half in start, start + (1 << (level - 1)):
                table[level - 1, half] = min(table[level - 1, half], table[level, start])


@kernel
def _search(
    route: Route,
    rejoins_at: Index,
    budget: float,
    label: Array,
    scanned_for: Index,
    heap: Heap,
    found: Array,
    signal: Signal,
) -> int:
    """Write the best detour of each edge to `found`. Returns the arcs scanned, and gives up beyond `budget`.

    This is A*: a vertex's key is its label plus its distance to the target. `scanned_for` is the last edge for which
    each vertex was scanned.
    """
    darts = route.darts
    from_source, to_target = route.from_source.distance, route.to_target.distance
    closed = found.size  # in `scanned_for`: a vertex of the path that has been a start, and is never scanned again
    size = 0
    work = 0

    # Invariant: a label is the length of a path from the source that avoids the current edge and all later ones.
    for edge in range(found.size):
        vertex = tail_of(darts, route.path[edge])
        label[vertex] = from_source[vertex]
        scanned_for[vertex] = closed
        while True:
            # Scan the vertex.
            work += darts.first[vertex + 1] - darts.first[vertex]
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                other = darts.head[dart]
                offer = label[vertex] + route.length[dart]
                if not offer < label[other] or dart == route.path[edge]:
                    continue
                if scanned_for[other] < edge and rejoins_at[other] != NONE:
                    label[other] = offer
                    size = heap_lower(heap, size, other, offer + to_target[other])

            # The least key is a whole detour once that vertex's own way to the target avoids the edge.
            while size and scanned_for[heap.item[0]] == closed:
                size = heap_pop(heap, size)
            if size == 0 or rejoins_at[heap.item[0]] > edge:
                break
            if work > budget or (work & 0xFFF0 == 0 and stopped(signal, 0)):
                return work

            vertex = heap.item[0]
            size = heap_pop(heap, size)
            scanned_for[vertex] = edge
        if size:
            found[edge] = heap.key[0]
    return work
