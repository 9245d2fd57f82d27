"""The shortest cycle of any graph, by one search from each vertex. O(n m log n), and mostly O(m).

No search goes further than the best cycle so far allows. A vertex is deleted once it has been searched
from, and with it every vertex that is left with no way in, no way out, or only one edge.

Lengths are by dart, zero or more, and infinite where nothing runs. Two opposite darts are a cycle unless
they carry the same edge.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_POLL = 1 << 14
_HUB = 32  # until it is deleted, a vertex of this degree costs each search that meets it too much
_OUT, _IN, _EDGES = range(3)


class _Space(NamedTuple):
    """Vertex v has the labels 2v and 2v + 1: its shortest path, and the shortest on another branch."""

    gone: Array
    degree: Index  # per vertex: _OUT, _IN and _EDGES among what is left
    distance: Array  # per label; infinite between searches
    into: Index
    before: Index
    branch: Index  # the path's first dart if that could be taken back, else NONE
    touched: Index
    heap: Heap
    cycle: Index
    best: Array  # one number: the cycle's length
    size: Index  # one number: its darts


def undirected_links(darts: Darts) -> Darts:
    """The same darts with one edge a link, so that turning back is never a cycle."""
    return darts._replace(edge=frozen(np.minimum(darts.rev, np.arange(darts.rev.size, dtype=np.int32))))


class BoundedSearch:
    """`symmetric` promises that every link is one edge, equally long both ways. That halves each search's radius."""

    def __init__(self, darts: Darts, length: Array, symmetric: bool, job: Job) -> None:
        count = darts.first.size - 1
        self._graph = (darts, frozen(length), symmetric)
        self._job = job
        self._next = 0
        self.work = 0
        into, before, branch, touched = (indices(2 * count) for _ in range(4))
        self._space = _Space(
            np.zeros(count, np.bool_),
            np.zeros((count, 3), np.int32),
            np.full(2 * count, np.inf),
            into,
            before,
            branch,
            touched,
            new_heap(2 * count, np.float64),
            indices(count),
            np.full(1, np.inf),
            indices(1, 0),
        )

    @property
    def cycle(self) -> Index:
        """The darts of the best cycle so far, in order; empty if there is none."""
        return self._space.cycle[: self._space.size[0]].copy()

    def run(self, budget: float = np.inf) -> bool:
        """Go on for about `budget` more steps; tell whether all vertices are done."""
        self._job.stage("searching", self._space.gone.size)
        self._next, work = self._job.run(_sweep, *self._graph, self._space, self._next, float(budget), self._job.signal)
        self.work += work
        return self._next == 2 * self._space.gone.size

    def near(self, vertex: int) -> Index:
        """A cycle no longer than any through `vertex`; if symmetric, than any cycle plus the way there and back."""
        darts, length, symmetric = self._graph
        self._job.run(_meet if symmetric else _come_back, darts, length, self._space, vertex, self._job.signal)
        return self.cycle


@inline
def _count_link(darts: Darts, length: Array, dart: int, degree: Index, step: int) -> None:
    out, back = int(length[dart] < np.inf), int(length[darts.rev[dart]] < np.inf)
    degree[_OUT] += step * out
    degree[_IN] += step * back
    degree[_EDGES] += step * (out | back if darts.edge[dart] == darts.edge[darts.rev[dart]] else out + back)


@inline
def _is_dead_end(degree: Index) -> bool:
    return (degree[_OUT] == 0) | (degree[_IN] == 0) | (degree[_EDGES] < 2)


@kernel
def _delete(darts: Darts, length: Array, space: _Space, vertex: int) -> None:
    space.gone[vertex] = True
    space.touched[0] = vertex
    waiting = 1
    while waiting:
        waiting -= 1
        vertex = space.touched[waiting]
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            if not space.gone[other]:
                _count_link(darts, length, darts.rev[dart], space.degree[other], -1)
                if _is_dead_end(space.degree[other]):
                    space.gone[other] = True
                    space.touched[waiting] = other
                    waiting += 1


@kernel
def _sweep(
    darts: Darts, length: Array, symmetric: bool, space: _Space, start: int, budget: float, signal: Signal
) -> tuple[int, int]:
    """Return the first turn that is not done, and the darts scanned. Hubs get a turn before all others."""
    count = space.gone.size
    work = 0
    if start == 0:
        for vertex in range(count):
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                _count_link(darts, length, dart, space.degree[vertex], 1)
        for vertex in range(count):
            if not space.gone[vertex] and _is_dead_end(space.degree[vertex]):
                _delete(darts, length, space, vertex)
    for turn in range(start, 2 * count):
        vertex = turn - count * (turn >= count)
        early = turn < count
        if space.best[0] == 0 or (turn % 256 == 255 and stopped(signal, 128)):
            break
        if not (space.gone[vertex] or (early and darts.first[vertex + 1] - darts.first[vertex] < _HUB)):
            if work > budget:
                return turn, work
            if symmetric:
                work += _meet(darts, length, space, vertex, signal)
            else:
                work += _come_back(darts, length, space, vertex, signal)
            _delete(darts, length, space, vertex)
    return 2 * count, work


@inline
def _label(space: _Space, size: int, label: int, distance: float, into: int, before: int, branch: int) -> int:
    space.distance[label], space.into[label], space.before[label], space.branch[label] = distance, into, before, branch
    return heap_offer(space.heap, size, label, distance)


@inline
def _forget(space: _Space, size: int, touched: int) -> None:
    for place in range(size):
        space.heap.slot[space.heap.item[place]] = 0
    for place in range(touched):
        space.distance[space.touched[place]] = space.distance[space.touched[place] + 1] = np.inf


@kernel
def _meet(darts: Darts, length: Array, space: _Space, root: int, signal: Signal) -> int:
    """Itai and Rodeh's search: an edge outside the tree closes a cycle. Here `branch` holds each label's depth."""
    distance = space.distance
    heap = space.heap
    best = space.best[0]
    closing = NONE
    size = _label(space, 0, 2 * root, 0.0, NONE, NONE, 0)
    space.touched[0] = 2 * root
    touched = 1
    work = 0
    scans = 1
    while size and 2 * heap.key[0] < best and not (scans % _POLL == 0 and stopped(signal, 0)):
        label, own = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        scans = scans + 1
        for dart in range(darts.first[label >> 1], darts.first[(label >> 1) + 1]):
            other, offer, work = 2 * darts.head[dart], own + length[dart], work + 1
            if offer >= best or space.gone[other >> 1] or darts.rev[dart] == space.into[label]:
                continue
            if distance[other] < np.inf and heap.slot[other] == 0:
                if offer + distance[other] < best:
                    best = offer + distance[other]
                    closing = dart
            elif offer < distance[other] and 2 * offer < best:
                space.touched[touched] = other
                touched += distance[other] == np.inf
                size = _label(space, size, other, offer, dart, label, space.branch[label] + 1)
    if closing != NONE:
        _close_in_tree(darts, length, space, closing)
    _forget(space, size, touched)
    return work


@kernel
def _close_in_tree(darts: Darts, length: Array, space: _Space, closing: int) -> None:
    """Record the cycle of a dart and the tree paths from its ends to their common ancestor."""
    tail = 2 * tail_of(darts, closing)
    head = 2 * darts.head[closing]
    depth = space.branch
    top, other = tail, head
    while top != other:
        top, other = (space.before[top], other) if depth[top] > depth[other] else (top, space.before[other])
    count = depth[tail] - depth[top]
    while tail != top:
        space.cycle[depth[tail] - depth[top] - 1], tail = space.into[tail], space.before[tail]
    space.cycle[count] = closing
    while head != top:
        count += 1
        space.cycle[count], head = darts.rev[space.into[head]], space.before[head]
    space.size[0] = count + 1
    space.best[0] = 0.0
    for place in range(count + 1):
        space.best[0] += length[space.cycle[place]]


@kernel
def _come_back(darts: Darts, length: Array, space: _Space, root: int, signal: Signal) -> int:
    """Dijkstra's search back to the root. Of a vertex's two labels, one did not leave by the edge that returns."""
    distance = space.distance
    branch = space.branch
    heap = space.heap
    best = space.best[0]
    closing = NONE
    last = NONE
    size = _label(space, 0, 2 * root, 0.0, NONE, NONE, NONE)
    space.touched[0] = 2 * root
    touched = 1
    work = 0
    scans = 1
    while size and heap.key[0] < best and not (scans % _POLL == 0 and stopped(signal, 0)):
        label, own = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        scans = scans + 1
        for dart in range(darts.first[label >> 1], darts.first[(label >> 1) + 1]):
            other, offer, way, work = 2 * darts.head[dart], own + length[dart], branch[label] + 0, work + 1
            if offer >= best or space.gone[other >> 1]:
                continue
            if other == 2 * root:
                if darts.rev[dart] != way:
                    best, closing, last = offer, dart, label
                continue
            if label == 2 * root and darts.edge[dart] == darts.edge[darts.rev[dart]]:
                way = dart
            if offer < distance[other]:
                if distance[other] == np.inf:
                    space.touched[touched] = other
                    touched = touched + 1
                elif way != branch[other]:
                    into, before = space.into[other], space.before[other]
                    size = _label(space, size, other + 1, distance[other], into, before, branch[other])
                size = _label(space, size, other, offer, dart, label, way)
            elif offer < distance[other + 1] and way != branch[other] and branch[other] != NONE:
                size = _label(space, size, other + 1, offer, dart, label, way)
    if closing != NONE:
        space.best[0] = best
        count = 0
        while closing != NONE:
            space.cycle[count], closing, last, count = closing, space.into[last], space.before[last], count + 1
        for place in range(count // 2):
            space.cycle[place], space.cycle[count - 1 - place] = space.cycle[count - 1 - place], space.cycle[place]
        space.size[0] = count
    _forget(space, size, touched)
    return work
