"""Shortest-path trees for int64 lengths of up to 2**60, whose distances may pass 64 bits.

A vertex's *potential* is its distance modulo 2**64. Only the difference between two neighbours' potentials means
anything, and that is all that slacks need.
"""

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, raise_if_stopped, stopped
from planarjit.search.arcs import Arcs
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

SMALL_MEAN = 64
"""Up to this mean length, stepping through every distance beats a heap."""
_REBASE = 2**61
"""Once the least key reaches this, it is taken off all keys, so that no key overflows."""


def integer_tree(arcs: Arcs, root: int, signal: Signal) -> tuple[Array, Index]:
    """Each vertex's potential and last arc. O(n + L) for small lengths that sum to L, and otherwise O(m log n)."""
    count = arcs.first.size - 1
    potential = np.zeros(count, np.int64)
    into = indices(count, NONE)
    settled = np.zeros(count, np.bool_)

    if arcs.length.mean() <= SMALL_MEAN:
        newest = indices(int(arcs.length.max()) + 1, NONE)
        older = indices(arcs.head.size)
        _dial(arcs, root, potential, into, settled, newest, older, signal)
    else:
        wrapping_dijkstra(arcs, root, potential, into, settled, new_heap(count, np.int64), signal)
    raise_if_stopped(signal)
    return potential, into


@inline
def difference(a: int, b: int) -> np.int64:
    """`a - b` for potentials; a signed overflow would be undefined."""
    return np.int64(np.uint64(a) - np.uint64(b))


@kernel
def _dial(
    arcs: Arcs, root: int, potential: Array, into: Index, settled: Array, newest: Index, older: Index, signal: Signal
) -> None:
    """Dial's search. Writes `potential`, `into` and `settled`, as `wrapping_dijkstra` does.

    Arcs wait in a ring of buckets, one for each distance. `newest` is each bucket's first arc, and `older` the next.
    """
    vertex = root
    distance = 0
    bucket = 0
    waiting = 0

    # Invariant: an arc that is k buckets after `bucket` offers its head `distance + k`.
    while True:
        if not settled[vertex]:
            settled[vertex] = True
            potential[vertex] = distance
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                if not settled[arcs.head[arc]]:
                    due = bucket + arcs.length[arc]
                    due -= choose(due >= newest.size, newest.size, 0)
                    older[arc] = newest[due]
                    newest[due] = arc
                    waiting += 1
        if waiting == 0 or (vertex % 4096 == 0 and stopped(signal, 0)):
            return

        # Take an arc from the next bucket that has one.
        while newest[bucket] == NONE:
            distance += 1
            bucket = bucket + 1 if bucket + 1 < newest.size else 0
        arc = newest[bucket]
        newest[bucket] = older[arc]
        waiting -= 1
        vertex = arcs.head[arc]
        if not settled[vertex]:
            into[vertex] = arc


@kernel
def wrapping_dijkstra(
    arcs: Arcs, root: int, potential: Array, into: Index, settled: Array, heap: Heap, signal: Signal
) -> None:
    """Dijkstra's algorithm. Writes the `potential` and the last arc, `into`, of each vertex that it reaches.

    `settled` must start out false, and the heap empty.
    """
    size = heap_offer(heap, 0, root, 0)
    base = np.uint64(0)

    # Invariant: a waiting vertex's label is `base` plus its key.
    while size:
        if heap.key[0] >= _REBASE:
            base += np.uint64(_REBASE)
            for place in range(size):
                heap.key[place] -= _REBASE

        vertex = heap.item[0]
        key = heap.key[0]
        size = heap_pop(heap, size)
        settled[vertex] = True
        potential[vertex] = base + np.uint64(key)
        if vertex % 4096 == 4095 and stopped(signal, 0):
            return

        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            offer = key + arcs.length[arc]
            if settled[other]:
                continue
            is_new = heap.slot[other] == 0
            if is_new or offer < heap.key[heap.slot[other] - 1]:
                into[other] = arc
                size = heap_offer(heap, size, other, offer)
