"""Fredman and Tarjan's Fibonacci heap: O(1) to insert an item or lower its key, and O(log n) to pop, amortised.

`heap` is faster at real sizes. This one is for the methods whose bounds need a constant time to lower a key.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel

_PARENT, _CHILD, _BEFORE, _AFTER, _RANK, _HAS_LOST = range(6)
"""The columns of `FibonacciHeap.node`. The rank counts children, and the last tells whether one has been cut off."""


class FibonacciHeap(NamedTuple):
    key: Array  # per item
    node: Index  # per item; the parent is NONE outside the heap. The roots are the children of one more node.
    least: Index  # one item, or NONE if the heap is empty
    root_of_rank: Index  # NONE between operations
    steps: Array  # one counter


def new_fibonacci_heap(items: int) -> FibonacciHeap:
    """An empty heap for the items `0..items-1`, with int64 keys."""
    return FibonacciHeap(
        key=np.empty(items, np.int64),
        node=np.full((items + 1, 6), NONE, np.int32),
        least=indices(1, NONE),
        root_of_rank=indices(64, NONE),
        steps=np.zeros(1, np.int64),
    )


@inline
def _attach(heap: FibonacciHeap, item: int, parent: int) -> None:
    """Make an item the first child of `parent`."""
    node = heap.node
    after = node[parent, _CHILD]
    node[item, _PARENT] = parent
    node[item, _BEFORE] = NONE
    node[item, _AFTER] = after
    node[item, _HAS_LOST] = 0
    if after != NONE:
        node[after, _BEFORE] = item
    node[parent, _CHILD] = item
    node[parent, _RANK] += 1
    heap.steps[0] += 1


@inline
def _detach(heap: FibonacciHeap, item: int) -> None:
    """Take an item, with its subtree, from its parent."""
    node = heap.node
    parent, before, after = node[item, _PARENT], node[item, _BEFORE], node[item, _AFTER]
    if before == NONE:
        node[parent, _CHILD] = after
    else:
        node[before, _AFTER] = after
    if after != NONE:
        node[after, _BEFORE] = before
    node[parent, _RANK] -= 1
    node[item, _PARENT] = NONE


@kernel
def fibonacci_lower(heap: FibonacciHeap, item: int, key: int) -> None:
    """Insert an item, or lower its key. A key that is no lower than the item's is ignored."""
    node = heap.node
    roots = heap.key.size
    parent = node[item, _PARENT]
    heap.steps[0] += 1
    if parent != NONE and heap.key[item] <= key:
        return
    heap.key[item] = key
    if heap.least[0] == NONE or key < heap.key[heap.least[0]]:
        heap.least[0] = item
    if parent == NONE:
        node[item, _RANK] = 0
        _attach(heap, item, roots)
        return

    # An item that undercuts its parent becomes a root, and so does each ancestor that thereby loses a second child.
    must_cut = parent != roots and key < heap.key[parent]
    while must_cut:
        _detach(heap, item)
        _attach(heap, item, roots)
        item = parent
        parent = node[item, _PARENT]
        must_cut = parent != roots and node[item, _HAS_LOST] == 1
        node[item, _HAS_LOST] = 1


@kernel
def fibonacci_pop(heap: FibonacciHeap) -> int:
    """Remove and return the least item. Its key stays in `key`."""
    node = heap.node
    roots = heap.key.size
    popped = heap.least[0]
    _detach(heap, popped)
    while node[popped, _CHILD] != NONE:
        child = node[popped, _CHILD]
        _detach(heap, child)
        _attach(heap, child, roots)

    # Link roots of equal rank until no two are left.
    waiting = node[roots, _CHILD]
    while waiting != NONE:
        root = waiting
        waiting = node[root, _AFTER]
        heap.steps[0] += 1
        while heap.root_of_rank[node[root, _RANK]] != NONE:
            other = heap.root_of_rank[node[root, _RANK]]
            heap.root_of_rank[node[root, _RANK]] = NONE
            if heap.key[other] < heap.key[root]:
                root, other = other, root
            _detach(heap, other)
            _attach(heap, other, root)
        heap.root_of_rank[node[root, _RANK]] = root

    # Find the least of them.
    heap.least[0] = NONE
    root = node[roots, _CHILD]
    while root != NONE:
        heap.root_of_rank[node[root, _RANK]] = NONE
        if heap.least[0] == NONE or heap.key[root] < heap.key[heap.least[0]]:
            heap.least[0] = root
        root = node[root, _AFTER]
        heap.steps[0] += 1
    return popped
