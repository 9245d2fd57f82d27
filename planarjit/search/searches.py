"""Shortest-path searches over arcs of non-negative length, in float64 or int64.

Each search lowers the labels in `distance`, starting from given seeds, and records in `parent` the arc
that last lowered each one. A label that starts low is a ceiling: the search does not pass it.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, Weight, indices
from planarjit.runtime.intrinsics import choose, prefetch
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_POLL = 1 << 14
_WAITING, _SCANNED = 1, 2
_WORK_PER_ARC, _COST_OF_REPEAT = 24, 12  # in looks at a waiting vertex; the heap is quicker than more


class Arcs(NamedTuple):
    first: Index  # the arcs leaving v are first[v]..first[v + 1] - 1
    head: Index
    length: Array


class Tree(NamedTuple):
    distance: Array
    parent: Index


class Rounds(NamedTuple):
    """Room for `search_in_rounds`."""

    waiting: Index
    ready: Index
    state: Array
    heap: Heap


def new_rounds(vertices: int, dtype: Any) -> Rounds:
    return Rounds(indices(vertices + 1), indices(vertices + 1), np.empty(vertices, np.uint8), new_heap(vertices, dtype))


def breadth_first(arcs: Arcs, tree: Tree, seeds: Index, signal: Signal) -> int:
    """For equal seed labels and one finite length, in O(n + m). Returns the number of scans."""
    queue = indices(tree.parent.size + 1)
    queue[: seeds.size] = seeds
    return _breadth_first(arcs, tree, queue, seeds.size, signal)


def dijkstra(arcs: Arcs, tree: Tree, seeds: Index, signal: Signal) -> int:
    """Dijkstra's algorithm on a 4-ary heap, in O(m log n). Returns the number of scans."""
    return dijkstra_on_heap(arcs, tree, seeds.astype(np.int32), new_heap(tree.parent.size, tree.distance.dtype), signal)


def wavefront(arcs: Arcs, tree: Tree, seeds: Index, signal: Signal) -> int:
    """Scan, in rounds, every waiting vertex whose label is near the least. Returns the number of scans.

    This relaxes Dijkstra's order as Meyer and Sanders' delta-stepping does: a few vertices are scanned
    twice, but a round has no heap, no dependent loads and few branches. The width of a round adapts to
    the lengths. If the work still outgrows the arcs seen, the heap finishes, so the bound is O(m log n).
    """
    vertices = tree.parent.size
    waiting = indices(vertices + 1)
    waiting[: seeds.size] = seeds
    state = np.zeros(vertices, np.uint8)
    state[seeds] = _WAITING
    step = first_step(arcs.length)
    scans, left = _wavefront(arcs, tree, waiting, seeds.size, indices(vertices + 1), state, step, signal)
    return scans + (dijkstra(arcs, tree, waiting[:left], signal) if left else 0)


def first_step(length: Array) -> float:
    """A first width for the rounds: the median of some positive lengths."""
    sample = length[:: max(length.size // 127, 1)]
    sample = np.sort(sample[(sample > 0) & (sample < np.inf)])
    return float(sample[sample.size // 2]) if sample.size else 1.0


@kernel
def search_in_rounds(arcs: Arcs, tree: Tree, seed: int, rounds: Rounds, step: float, signal: Signal) -> int:
    """`wavefront` from one seed, for kernels that search many times."""
    waiting, ready, state, heap = rounds
    for vertex in range(tree.distance.size):
        state[vertex] = 0
    waiting[0] = seed
    state[seed] = _WAITING
    scans, left = _wavefront(arcs, tree, waiting, 1, ready, state, step, signal)
    return scans + dijkstra_on_heap(arcs, tree, waiting[:left], heap, signal)


@kernel
def _breadth_first(arcs: Arcs, tree: Tree, queue: Index, size: int, signal: Signal) -> int:
    distance, parent = tree
    scans = 0
    while scans < size:
        vertex = queue[scans]
        scans += 1
        if scans % _POLL == 0 and stopped(signal, _POLL):
            break
        label = distance[vertex]
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            offer = label + arcs.length[arc]
            better = offer < distance[other]
            distance[other] = choose(better, offer, distance[other])
            parent[other] = choose(better, arc, parent[other])
            queue[size] = other
            size += better
    return scans


@kernel
def dijkstra_on_heap(arcs: Arcs, tree: Tree, seeds: Index, heap: Heap, signal: Signal) -> int:
    distance, parent = tree
    size = scans = 0
    for seed in seeds:
        size = heap_offer(heap, size, seed, distance[seed])
    while size:
        vertex, label = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        scans += 1
        if scans % _POLL == 0 and stopped(signal, _POLL):
            break
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            offer = label + arcs.length[arc]
            if offer < distance[other]:
                distance[other], parent[other] = offer, arc
                size = heap_offer(heap, size, other, offer)
                prefetch(arcs.head, arcs.first[other])
                prefetch(arcs.length, arcs.first[other])
    return scans


@kernel
def _wavefront(
    arcs: Arcs, tree: Tree, waiting: Index, count: int, ready: Index, state: Array, step: Weight, signal: Signal
) -> tuple[int, int]:
    """Return the scans made and how many vertices still wait."""
    distance, parent = tree
    scans = 0
    credit = 4096 + 2 * distance.size + _WORK_PER_ARC * count
    horizon = -np.inf
    while count and credit > 0:
        kept = taken = repeats = 0
        least = np.inf
        for position in range(count):
            vertex = waiting[position]
            label = float(distance[vertex])
            prefetch(arcs.first, vertex)
            least = choose(label < least, label, least)
            near = label <= horizon
            ready[taken] = waiting[kept] = vertex
            taken += near
            kept += 1 - near
        for position in range(taken):
            ahead = arcs.first[ready[min(position + 6, taken - 1)]]
            prefetch(arcs.head, ahead)
            prefetch(arcs.length, ahead)
            prefetch(arcs.length, ahead + 3)
            vertex = ready[position]
            start, stop = arcs.first[vertex], arcs.first[vertex + 1]
            again = state[vertex] >> 1
            repeats += again
            credit += (stop - start + 1) * choose(again != 0, -_COST_OF_REPEAT, _WORK_PER_ARC)
            state[vertex] = _SCANNED
            label = distance[vertex]
            for arc in range(start, stop):
                other = arcs.head[arc]
                offer = label + arcs.length[arc]
                known, seen = distance[other], state[other]
                better = offer < known
                distance[other] = choose(better, offer, known)
                parent[other] = choose(better, arc, parent[other])
                state[other] = seen | better
                waiting[kept] = other
                kept += better & ~seen & _WAITING
        credit -= count
        if (scans + taken) // _POLL != scans // _POLL and stopped(signal, _POLL):
            return scans, 0
        scans += taken
        if 8 * repeats > taken:
            step *= 0.875
        elif 3 * taken < count:
            step *= 1.5 if 12 * taken < count else 1.125
        horizon = least + step
        count = kept
    return scans, count
