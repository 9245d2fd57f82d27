"""An indexed 4-ary min-heap with decrease-key. Each operation takes O(log n).

The caller holds the size, so that it stays in a register. The least entry is `item[0]`, `key[0]`.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, Weight, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline


class Heap(NamedTuple):
    key: Array
    item: Index
    slot: Index  # per item: its place plus one, or 0 while it is outside


def new_heap(items: int, dtype: Any) -> Heap:
    """An empty heap for the items `0..items-1`."""
    return Heap(np.empty(items, dtype), indices(items), indices(items, 0))


@inline
def _put(heap: Heap, place: int, item: int, key: Weight) -> None:
    """Store an entry at a place of the heap."""
    heap.key[place] = key
    heap.item[place] = item
    heap.slot[item] = place + 1


@inline
def heap_offer(heap: Heap, size: int, item: int, key: Weight) -> int:
    """Insert `item`, or lower its key to `key`; return the new size."""
    place = heap.slot[item] - 1
    if place < 0:
        place = size
        size += 1
    while place > 0:
        parent = (place - 1) >> 2
        if heap.key[parent] <= key:
            break
        _put(heap, place, heap.item[parent], heap.key[parent])
        place = parent
    _put(heap, place, item, key)
    return size


@inline
def heap_lower(heap: Heap, size: int, item: int, key: Weight) -> int:
    """As `heap_offer`, but a key that is no lower than the item's is ignored."""
    place = heap.slot[item] - 1
    return size if place >= 0 and heap.key[place] <= key else heap_offer(heap, size, item, key)


@inline
def heap_pop(heap: Heap, size: int) -> int:
    """Remove the least entry; return the new size."""
    heap.slot[heap.item[0]] = 0
    size -= 1
    if size == 0:
        return 0
    key = heap.key[size]
    place = 0
    while 4 * place + 1 < size:
        # Children past the end read as the last entry, which never beats itself.
        a = 4 * place + 1
        b, c, d = min(a + 1, size), min(a + 2, size), min(a + 3, size)
        left = choose(heap.key[b] < heap.key[a], b, a)
        right = choose(heap.key[d] < heap.key[c], d, c)
        child = choose(heap.key[right] < heap.key[left], right, left)
        if key <= heap.key[child]:
            break
        _put(heap, place, heap.item[child], heap.key[child])
        place = child
    _put(heap, place, heap.item[size], key)
    return size
