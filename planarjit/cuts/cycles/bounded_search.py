"""The shortest cycle of any graph, by one search from each vertex. O(n m log n), and mostly O(m).

No search goes further than the best cycle so far allows. A vertex is deleted once it has been searched
from, and with it every vertex that is left with no way in, no way out, or only one edge.

Lengths are by dart, zero or more, and infinite where nothing runs. Two opposite darts are a cycle unless
they carry the same edge.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_POLL = 1 << 14  # scans between looks at the stop signal
_HUB = 32  # until it is deleted, a vertex of this degree costs each search that meets it too much
_OUT, _IN, _EDGES = range(3)  # the columns of `_Workspace.degree`


class _Workspace(NamedTuple):
    """Vertex v has two *labels*: 2v for its shortest path, and 2v + 1 for the shortest on another branch."""

    # Per vertex.
    is_deleted: Array
    degree: Index  # the ways out, the ways in and the edges that are left
    # Per label.
    distance: Array  # infinite between searches
    into: Index  # the last dart of the path
    before: Index  # the label that the path extends
    branch: (
        Index  # the path's first dart if its edge could be taken back, else NONE; in `_search_undirected`, the depth
    )

    touched: Index  # the first labels of the vertices that a search has reached
    heap: Heap
    # The best cycle so far.
    cycle: Index
    best: Array  # one number: its length
    cycle_size: Index  # one number: its darts


def _new_workspace(vertices: int) -> _Workspace:
    labels = 2 * vertices
    return _Workspace(
        is_deleted=np.zeros(vertices, np.bool_),
        degree=np.zeros((vertices, 3), np.int32),
        distance=np.full(labels, np.inf),
        into=indices(labels),
        before=indices(labels),
        branch=indices(labels),
        touched=indices(labels),
        heap=new_heap(labels, np.float64),
        cycle=indices(vertices),
        best=np.full(1, np.inf),
        cycle_size=indices(1, 0),
    )


def undirected_links(darts: Darts) -> Darts:
    """The same darts with one edge a link, so that turning back is never a cycle."""
    return darts._replace(edge=frozen(np.minimum(darts.rev, np.arange(darts.rev.size, dtype=np.int32))))


class BoundedSearch:
    """The searches on one graph, which can be paused.

    `symmetric` promises that every link is one edge, equally long both ways. That halves each search's radius.
    """

    def __init__(self, darts: Darts, length: Array, symmetric: bool, job: Job) -> None:
        self._darts = darts
        self._length = frozen(length)
        self._symmetric = symmetric
        self._job = job
        self._vertices = darts.first.size - 1
        self._space = _new_workspace(self._vertices)
        self._next_turn = 0
        self.work = 0

    @property
    def cycle(self) -> Index:
        """The darts of the best cycle so far, in order; empty if there is none."""
        return self._space.cycle[: self._space.cycle_size[0]].copy()

    def run(self, budget: float = np.inf) -> bool:
        """Go on for about `budget` more steps. Return whether all vertices are done."""
        job = self._job
        job.stage("searching", self._vertices)
        self._next_turn, work = job.run(
            _search_all,
            self._darts,
            self._length,
            self._symmetric,
            self._space,
            self._next_turn,
            float(budget),
            job.signal,
        )
        self.work += work
        return self._next_turn == 2 * self._vertices

    def near(self, vertex: int) -> Index:
        """A cycle no longer than any through `vertex`; if symmetric, than any cycle plus the way there and back."""
        search = _search_undirected if self._symmetric else _search_directed
        self._job.run(search, self._darts, self._length, self._space, vertex, self._job.signal)
        return self.cycle


@kernel
def _search_all(
    darts: Darts, length: Array, symmetric: bool, space: _Workspace, start: int, budget: float, signal: Signal
) -> tuple[int, int]:
    """Take turns from `start` on, until the budget is spent. Return the first turn not done, and the darts scanned.

    There are two rounds of one turn for each vertex, and only hubs are searched from in the first.
    Invariant: no cycle through a deleted vertex is shorter than `space.best`.
    """
    vertices = space.is_deleted.size
    if start == 0:
        for vertex in range(vertices):
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                _count_link(darts, length, dart, space.degree[vertex], 1)
        for vertex in range(vertices):
            if not space.is_deleted[vertex] and _is_dead_end(space.degree[vertex]):
                _delete(darts, length, space, vertex)

    work = 0
    for turn in range(start, 2 * vertices):
        if space.best[0] == 0 or (turn % 256 == 255 and stopped(signal, 128)):
            break
        only_hubs = turn < vertices
        vertex = turn if only_hubs else turn - vertices
        if space.is_deleted[vertex] or (only_hubs and darts.first[vertex + 1] - darts.first[vertex] < _HUB):
            continue
        if work > budget:
            return turn, work

        if symmetric:
            work += _search_undirected(darts, length, space, vertex, signal)
        else:
            work += _search_directed(darts, length, space, vertex, signal)
        _delete(darts, length, space, vertex)
    return 2 * vertices, work


@inline
def _count_link(darts: Darts, length: Array, dart: int, degree: Index, step: int) -> None:
    """Add a dart's link to the degrees of its tail, or with a `step` of -1 take it away."""
    leads_out = int(length[dart] < np.inf)
    leads_in = int(length[darts.rev[dart]] < np.inf)
    is_one_edge = darts.edge[dart] == darts.edge[darts.rev[dart]]
    degree[_OUT] += step * leads_out
    degree[_IN] += step * leads_in
    degree[_EDGES] += step * (leads_out | leads_in if is_one_edge else leads_out + leads_in)


@inline
def _is_dead_end(degree: Index) -> bool:
    """Whether a vertex with these degrees can be on no cycle."""
    return (degree[_OUT] == 0) | (degree[_IN] == 0) | (degree[_EDGES] < 2)


@kernel
def _delete(darts: Darts, length: Array, space: _Workspace, vertex: int) -> None:
    """Delete a vertex, lower its neighbours' degrees, and delete the dead ends that this makes."""
    stack = space.touched  # free between searches
    space.is_deleted[vertex] = True
    stack[0] = vertex
    waiting = 1
    while waiting:
        waiting -= 1
        deleted = stack[waiting]
        for dart in range(darts.first[deleted], darts.first[deleted + 1]):
            other = darts.head[dart]
            if not space.is_deleted[other]:
                _count_link(darts, length, darts.rev[dart], space.degree[other], -1)
                if _is_dead_end(space.degree[other]):
                    space.is_deleted[other] = True
                    stack[waiting] = other
                    waiting += 1


@inline
def _set_label(space: _Workspace, size: int, label: int, distance: float, into: int, before: int, branch: int) -> int:
    """Give a label a path, and queue it. Return the new size of the heap."""
    space.distance[label] = distance
    space.into[label] = into
    space.before[label] = before
    space.branch[label] = branch
    return heap_offer(space.heap, size, label, distance)


@inline
def _forget(space: _Workspace, size: int, touched: int) -> None:
    """Empty a heap of this size, and reset both labels of each vertex that was touched."""
    for place in range(size):
        space.heap.slot[space.heap.item[place]] = 0
    for place in range(touched):
        label = space.touched[place]
        space.distance[label] = space.distance[label + 1] = np.inf


@kernel
def _search_undirected(darts: Darts, length: Array, space: _Workspace, root: int, signal: Signal) -> int:
    """Itai and Rodeh's search: an edge outside the shortest-path tree closes a cycle. It uses only first labels.

    Record the cycle in `space` if it is the best so far. Return the darts scanned.
    """
    distance = space.distance
    depth = space.branch
    heap = space.heap
    best = space.best[0]
    closing = NONE

    size = _set_label(space, 0, 2 * root, 0.0, NONE, NONE, 0)
    space.touched[0] = 2 * root
    touched = 1
    work = 0
    scans = 1
    while size and 2 * heap.key[0] < best:
        if scans % _POLL == 0 and stopped(signal, 0):
            break
        label = heap.item[0]
        reach = heap.key[0]
        size = heap_pop(heap, size)
        scans += 1

        vertex = label >> 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            work += 1
            other = 2 * darts.head[dart]
            offer = reach + length[dart]
            if offer >= best or space.is_deleted[other >> 1] or darts.rev[dart] == space.into[label]:
                continue

            is_settled = distance[other] < np.inf and heap.slot[other] == 0
            if is_settled:
                if offer + distance[other] < best:
                    best = offer + distance[other]
                    closing = dart
            elif offer < distance[other] and 2 * offer < best:
                # Without a branch: the entry counts only if the vertex is new.
                space.touched[touched] = other
                touched += distance[other] == np.inf
                size = _set_label(space, size, other, offer, dart, label, depth[label] + 1)

    if closing != NONE:
        _record_tree_cycle(darts, length, space, closing)
    _forget(space, size, touched)
    return work


@kernel
def _record_tree_cycle(darts: Darts, length: Array, space: _Workspace, closing: int) -> None:
    """Record as the best cycle a dart and the tree paths from its ends to their common ancestor."""
    depth = space.branch
    tail = 2 * tail_of(darts, closing)
    head = 2 * darts.head[closing]
    top, other = tail, head
    while top != other:
        if depth[top] > depth[other]:
            top = space.before[top]
        else:
            other = space.before[other]

    # Down from the ancestor to the tail, which is filled in backwards; across; and up again.
    last = depth[tail] - depth[top]
    while tail != top:
        space.cycle[depth[tail] - depth[top] - 1] = space.into[tail]
        tail = space.before[tail]
    space.cycle[last] = closing
    while head != top:
        last += 1
        space.cycle[last] = darts.rev[space.into[head]]
        head = space.before[head]

    space.cycle_size[0] = last + 1
    space.best[0] = 0.0
    for place in range(last + 1):
        space.best[0] += length[space.cycle[place]]


@kernel
def _search_directed(darts: Darts, length: Array, space: _Workspace, root: int, signal: Signal) -> int:
    """Dijkstra's search back to the root. Record the cycle in `space` if it is the best; return the darts scanned.

    A cycle may not return by the edge that it left by. A vertex's two labels have different branches, so whichever edge
    returns, one of them did not leave by it.
    """
    distance = space.distance
    branch = space.branch
    heap = space.heap
    best = space.best[0]
    closing = NONE
    last_label = NONE

    size = _set_label(space, 0, 2 * root, 0.0, NONE, NONE, NONE)
    space.touched[0] = 2 * root
    touched = 1
    work = 0
    scans = 1
    while size and heap.key[0] < best:
        if scans % _POLL == 0 and stopped(signal, 0):
            break
        label = heap.item[0]
        reach = heap.key[0]
        size = heap_pop(heap, size)
        scans += 1

        vertex = label >> 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            work += 1
            other = 2 * darts.head[dart]
            offer = reach + length[dart]
            if offer >= best or space.is_deleted[other >> 1]:
                continue

            own_branch = int64(branch[label])
            if other == 2 * root:
                if darts.rev[dart] != own_branch:
                    best = offer
                    closing = dart
                    last_label = label
                continue
            if label == 2 * root and darts.edge[dart] == darts.edge[darts.rev[dart]]:
                own_branch = dart

            second = other + 1
            if offer < distance[other]:
                if distance[other] == np.inf:
                    space.touched[touched] = other
                    touched += 1
                elif own_branch != branch[other]:  # the old first label becomes the second
                    into = space.into[other]
                    before = space.before[other]
                    size = _set_label(space, size, second, distance[other], into, before, branch[other])
                size = _set_label(space, size, other, offer, dart, label, own_branch)
            elif offer < distance[second] and own_branch != branch[other] and branch[other] != NONE:
                size = _set_label(space, size, second, offer, dart, label, own_branch)

    if closing != NONE:
        space.best[0] = best
        _record_path_cycle(space, closing, last_label)
    _forget(space, size, touched)
    return work


@inline
def _record_path_cycle(space: _Workspace, closing: int, label: int) -> None:
    """Record as the best cycle the path of a label, and then the dart `closing`."""
    cycle = space.cycle
    count = 0
    dart = closing
    while dart != NONE:
        cycle[count] = dart
        count += 1
        dart = space.into[label]
        label = space.before[label]

    for place in range(count // 2):
        cycle[place], cycle[count - 1 - place] = cycle[count - 1 - place], cycle[place]
    space.cycle_size[0] = count
