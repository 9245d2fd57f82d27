"""Bellman and Ford's search with Tarjan's subtree disassembly, from a label of zero at every vertex. O(n m).

When a label falls, the vertices below it leave the tree and wait to be reached again. That saves most
scans, and finds a negative cycle the moment it closes. Lengths are whole numbers in floats.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_AFTER, _BEFORE, _DEPTH, _PARENT = range(4)
"""A vertex's row. The tree is a ring in preorder, through an added root; the depth is 0 outside it."""
_SPENT = -2


class Outcome(NamedTuple):
    price: Array | None  # None if there is a negative cycle, or the budget ran out
    cycle: Index | None  # its darts in order
    work: int


def correct_labels(darts: Darts, length: Array, budget: float, job: Job) -> Outcome:
    """The price of a vertex is the length of the shortest path into it from anywhere."""
    size = darts.first.size - 1
    label = np.zeros(size)
    node = np.empty((size + 1, 4), np.int32)
    queue = indices(size + 1)
    found, work = job.run(
        _correct, darts, length, label, node, queue, np.ones(size, np.bool_), float(budget), job.signal
    )
    if found == NONE:
        return Outcome(label, None, work)
    return Outcome(None, None if found == _SPENT else queue[:found][::-1].copy(), work)


@kernel
def _correct(
    darts: Darts, length: Array, label: Array, node: Index, queue: Index, queued: Array, budget: float, signal: Signal
) -> tuple[int, int]:
    """Return NONE, _SPENT, or the size of a cycle that is listed backwards in `queue`; and the arcs scanned."""
    size = label.size
    for vertex in range(size + 1):
        queue[vertex] = vertex
        node[vertex, _DEPTH] = vertex < size
        node[vertex, _AFTER], node[vertex, _BEFORE] = vertex + 1 if vertex < size else 0, vertex - 1 if vertex else size
    front = 0
    end = size
    work = 0
    while front != end:
        vertex = queue[front]
        front = front + 1 if front < size else 0
        queued[vertex] = False
        if node[vertex, _DEPTH] == 0:
            continue
        if work > budget or (front & 0xFFFF == 0 and stopped(signal, 0)):
            return _SPENT, work
        work += darts.first[vertex + 1] - darts.first[vertex]
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            offer = label[vertex] + length[dart]
            if not offer < label[other]:
                continue
            depth = node[other, _DEPTH]
            below = other
            while depth and (below == other or node[below, _DEPTH] > depth):
                if below == vertex:
                    queue[0] = dart
                    count = 1
                    while below != other:
                        queue[count], count, below = (
                            node[below, _PARENT],
                            count + 1,
                            tail_of(darts, node[below, _PARENT]),
                        )
                    return count, work
                node[below, _DEPTH], below = 0, node[below, _AFTER]
            if depth:
                node[node[other, _BEFORE], _AFTER], node[below, _BEFORE] = below, node[other, _BEFORE]
            after = node[vertex, _AFTER]
            node[other, _AFTER], node[other, _BEFORE], node[other, _PARENT] = after, vertex, dart
            node[vertex, _AFTER] = node[after, _BEFORE] = other
            label[other], node[other, _DEPTH] = offer, node[vertex, _DEPTH] + 1
            if not queued[other]:
                queued[other] = True
                queue[end] = other
                end = end + 1 if end < size else 0
    return NONE, work
