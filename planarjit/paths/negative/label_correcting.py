"""Bellman and Ford's search with Tarjan's subtree disassembly, from a label of zero at every vertex. O(n m).

When a label falls, the vertices below it leave the tree and wait to be reached again. That saves most
scans, and finds a negative cycle the moment it closes. Lengths are whole numbers in floats.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_AFTER, _BEFORE, _DEPTH, _PARENT = range(4)
"""The columns of a vertex's row in the tree.

The tree is a doubly linked ring in preorder, through an added root. So a vertex's subtree is the run of deeper vertices
after it. The depth is 0 at the root, and at vertices outside the tree. The parent is a dart.
"""
_OVER_BUDGET = -2


class Outcome(NamedTuple):
    price: Array | None  # None if there is a negative cycle, or the budget ran out
    cycle: Index | None  # its darts in order
    work: int


def correct_labels(darts: Darts, length: Array, budget: float, job: Job) -> Outcome:
    """Price each vertex at the length of the shortest path into it from anywhere, in about `budget` scans of arcs."""
    size = darts.first.size - 1
    label = np.zeros(size)
    tree = np.empty((size + 1, 4), np.int32)
    queue = indices(size + 1)
    queued = np.ones(size, np.bool_)
    status, work = job.run(_correct, darts, length, label, tree, queue, queued, float(budget), job.signal)

    if status == NONE:
        return Outcome(price=label, cycle=None, work=work)
    if status == _OVER_BUDGET:
        return Outcome(price=None, cycle=None, work=work)
    return Outcome(price=None, cycle=queue[:status][::-1].copy(), work=work)


@kernel
def _correct(
    darts: Darts, length: Array, label: Array, tree: Index, queue: Index, queued: Array, budget: float, signal: Signal
) -> tuple[int, int]:
    """Lower `label` until it is feasible. Returns a status and the number of arcs scanned.

    The status is NONE for success, _OVER_BUDGET, or the size of a negative cycle that is listed backwards in `queue`.
    """
    # Every vertex starts in the queue, and as a child of the root.
    root = label.size
    for vertex in range(root + 1):
        queue[vertex] = vertex
        tree[vertex, _DEPTH] = 1 if vertex < root else 0
        tree[vertex, _AFTER] = vertex + 1 if vertex < root else 0
        tree[vertex, _BEFORE] = vertex - 1 if vertex else root

    # The queue is a ring. Invariant: every dart of the tree is tight, so a dart that improves an ancestor of its own
    # tail closes a negative cycle.
    front = 0
    end = root
    work = 0
    while front != end:
        vertex = queue[front]
        front = front + 1 if front < root else 0
        queued[vertex] = False
        if tree[vertex, _DEPTH] == 0:  # its label is out of date, and will fall again
            continue
        if work > budget or (front & 0xFFFF == 0 and stopped(signal, 0)):
            return _OVER_BUDGET, work

        work += darts.first[vertex + 1] - darts.first[vertex]
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            offer = label[vertex] + length[dart]
            if not offer < label[other]:
                continue

            if tree[other, _DEPTH] != 0 and _disassemble(tree, other, vertex):
                return _list_cycle(darts, tree, dart, queue), work
            _attach(tree, other, vertex, dart)
            label[other] = offer
            if not queued[other]:
                queued[other] = True
                queue[end] = other
                end = end + 1 if end < root else 0
    return NONE, work


@inline
def _disassemble(tree: Index, top: int, sought: int) -> bool:
    """Take the subtree of `top` out of the tree. If the vertex `sought` is in it, give up and return True."""
    depth = tree[top, _DEPTH]
    below = top
    while below == top or tree[below, _DEPTH] > depth:
        if below == sought:
            return True
        tree[below, _DEPTH] = 0
        below = tree[below, _AFTER]

    # Close the ring over the gap.
    before = tree[top, _BEFORE]
    tree[before, _AFTER] = below
    tree[below, _BEFORE] = before
    return False


@inline
def _attach(tree: Index, child: int, parent: int, dart: int) -> None:
    """Put a vertex that is outside the tree into it, as the first child of `parent`."""
    after = tree[parent, _AFTER]
    tree[child, _AFTER] = after
    tree[child, _BEFORE] = parent
    tree[child, _PARENT] = dart
    tree[child, _DEPTH] = tree[parent, _DEPTH] + 1
    tree[parent, _AFTER] = child
    tree[after, _BEFORE] = child


@inline
def _list_cycle(darts: Darts, tree: Index, closing: int, backwards: Index) -> int:
    """List the dart `closing`, then the tree's darts from its tail up to its head. Returns their number."""
    backwards[0] = closing
    count = 1
    vertex = tail_of(darts, closing)
    while vertex != darts.head[closing]:
        backwards[count] = tree[vertex, _PARENT]
        count += 1
        vertex = tail_of(darts, tree[vertex, _PARENT])
    return count
