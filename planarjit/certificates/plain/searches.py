"""Distances by Dijkstra's algorithm in O(m log m), or with negative lengths by Bellman and Ford's in O(n m)."""

from typing import NamedTuple

import numpy as np

from planarjit.certificates.plain.arcs import Arcs, Edges
from planarjit.errors import NegativeCycleError
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_GROWTH = 2.0**-35
"""Beside negative floats, each length grows by this share of its size, so that rounding makes no cycle negative."""
_NOISE = 2.0**-44
"""There, a path replaces another only if it is shorter by this share of the magnitudes along it."""


class _Heap(NamedTuple):
    """A binary heap. A vertex is put in again when its distance falls."""

    key: Array
    vertex: Index


class Searches:
    """Searches on one list of edges."""

    def __init__(self, edges: Edges) -> None:
        self.edges = edges
        self.signed = bool(edges.weight.min(initial=0) < 0)
        self._exact = edges.weight.dtype.kind == "i"
        self._arcs = edges.arcs()
        self._length = edges.weight[self._arcs.edge].astype(np.float64)
        if self.signed and not self._exact:
            self._length += _GROWTH * np.abs(self._length)
        room = self._length.size + 1
        self._heap = _Heap(np.empty(room), np.empty(room, np.int64))

    def distances(self, source: int, without: int = NONE) -> Array:
        """From `source` to every vertex, avoiding the edge `without`."""
        size = self.edges.vertices
        distance = np.full(size, np.inf)
        queue = np.empty(size, np.int64)
        start = self._arcs, self._length, int(source), int(without)
        if not self.signed:
            _dijkstra(*start, np.inf, distance, self._heap, queue)
            return distance
        job = Job(self._length.size)
        noise = 0.0 if self._exact else _NOISE
        if not job.run(_bellman_ford, *start, noise, distance, np.zeros(size), np.zeros(size, np.bool_), job.signal):
            raise NegativeCycleError(f"vertex {source} reaches a negative cycle")
        return distance

    def edge_on_shorter_cycle(self, rows: Index, bound: float) -> int:
        """The first of these edges that starts a cycle of less than `bound`, or NONE. A cycle takes no edge twice."""
        tail, head = self.edges.tail[rows], self.edges.head[rows]
        way_back = bound - self.edges.weight[rows].astype(np.float64)
        if self.signed:
            places = (at for at in range(rows.size) if self.distances(head[at], rows[at])[tail[at]] < way_back[at])
            place = next(places, NONE)
        else:
            size = self.edges.vertices
            space = np.full(size, np.inf), self._heap, np.empty(size, np.int64)
            job = Job(rows.size * size)
            place = job.run(_first_nearer, self._arcs, self._length, head, tail, rows, way_back, *space, job.signal)
        return NONE if place == NONE else int(rows[place])


@kernel
def _push(heap: _Heap, size: int, key: float, vertex: int) -> None:
    """Add an entry to a heap of `size` entries."""
    place = size
    while place > 0 and heap.key[(place - 1) // 2] > key:
        parent = (place - 1) // 2
        heap.key[place] = heap.key[parent]
        heap.vertex[place] = heap.vertex[parent]
        place = parent
    heap.key[place] = key
    heap.vertex[place] = vertex


@kernel
def _pop(heap: _Heap, last: int) -> None:
    """Remove the least entry of a heap whose last entry is at `last`."""
    place = 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and heap.key[child + 1] < heap.key[child]:
            child += 1
        if heap.key[last] <= heap.key[child]:
            break
        heap.key[place] = heap.key[child]
        heap.vertex[place] = heap.vertex[child]
        place = child
    heap.key[place] = heap.key[last]
    heap.vertex[place] = heap.vertex[last]


@kernel
def _dijkstra(
    arcs: Arcs, length: Array, source: int, without: int, limit: float, distance: Array, heap: _Heap, settled: Index
) -> int:
    """Write the distances below `limit` into an array of infinities. List their vertices, and return how many."""
    distance[source] = 0.0
    _push(heap, 0, 0.0, source)
    size, count = 1, 0
    while size > 0:
        key = heap.key[0]
        vertex = heap.vertex[0]
        size -= 1
        _pop(heap, size)
        if key > distance[vertex]:
            continue
        settled[count] = vertex
        count += 1
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            offer = key + length[arc]
            if offer < distance[arcs.head[arc]] and offer < limit and arcs.edge[arc] != without:
                distance[arcs.head[arc]] = offer
                _push(heap, size, offer, arcs.head[arc])
                size += 1
    return count


@kernel
def _first_nearer(
    arcs: Arcs,
    length: Array,
    sources: Index,
    targets: Index,
    without: Index,
    limits: Array,
    distance: Array,
    heap: _Heap,
    settled: Index,
    signal: Signal,
) -> int:
    """The first place whose target is nearer to its source than its limit, without its edge; or NONE."""
    for place in range(sources.size):
        count = _dijkstra(arcs, length, sources[place], without[place], limits[place], distance, heap, settled)
        if distance[targets[place]] < limits[place]:
            return place
        for vertex in settled[:count]:
            distance[vertex] = np.inf
        if stopped(signal, 1):
            break
    return NONE


@kernel
def _bellman_ford(
    arcs: Arcs,
    length: Array,
    source: int,
    without: int,
    noise: float,
    distance: Array,
    magnitude: Array,
    waiting: Array,
    signal: Signal,
) -> bool:
    """Write the distances into an array of infinities. Returns False if they still fall after n rounds."""
    distance[source] = 0.0
    waiting[source] = True
    for _ in range(distance.size + 1):
        changed = False
        for vertex in range(distance.size):
            if not waiting[vertex]:
                continue
            waiting[vertex] = False
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                head = arcs.head[arc]
                offer = distance[vertex] + length[arc]
                along = magnitude[vertex] + abs(length[arc])
                if offer + noise * along < distance[head] and arcs.edge[arc] != without:
                    distance[head] = offer
                    magnitude[head] = along
                    waiting[head] = True
                    changed = True
        if not changed or stopped(signal, 1):
            return True
    return False
