"""Wulff-Nilsen's tables, which name the colouring of a region's vertices by the portal that is best for a source.

The portals are halved recursively. Given the colourings of two halves, the vertices fall into classes by their pair
of colours, and within a class the difference of the two portals' distances is a threshold in a sorted list. So the
merged colouring is named by one rank a class. Planarity leaves O(t) classes for t portals, so a source takes
O(t log^2 r) and not O(t r). With unit lengths, the differences of the distances name the colouring at once, in O(t).

The thesis fills its tables beforehand. These are hashed, filled on demand, and emptied when they are full.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

TABLE_WORDS = 1 << 22
_CLASSES, _MERGED, _DIFFERENCES = range(3)


class _Tables(NamedTuple):
    pool: Index  # a colouring for each lone portal; then entries of a key's length, the key, and the value
    slots: Index
    used: Array
    key: Index
    names: Index  # of the colourings in hand, one for each stretch of portals
    class_of: Index  # per pair of colours; NONE between uses
    heap: Heap


def colour(to_portal: Array, onward: Array, unit: bool, job: Job) -> Iterator[tuple[slice, Index, Index]]:
    """For runs of sources: their rows in `to_portal`, each one's colouring, and the colourings as rows of portals."""
    (portals, targets) = onward.shape
    start = 0
    most = portals * (7 * targets + 16)  # that one source can add
    words = portals * targets + max(2 * most, min(TABLE_WORDS, most * len(to_portal)))
    lists = indices(targets + portals + 3), indices(portals), np.full((portals, portals), NONE, np.int32)
    tables = _Tables(
        indices(words),
        indices(1 << words.bit_length() - 1),
        np.zeros(1, np.int64),
        *lists,
        new_heap(targets, np.float64),
    )
    tables.pool[: onward.size], names = np.arange(portals).repeat(targets), indices(len(to_portal))
    inputs = (frozen(np.ascontiguousarray(array)) for array in (to_portal, onward))
    to_portal, onward = inputs
    while start < len(to_portal):
        tables.slots[:], tables.used[0] = NONE, onward.size
        stop = job.run(_colour_all, tables, to_portal, onward, unit, start, words - most, names, job.signal)
        distinct, colouring = np.unique(names[start:stop], return_inverse=True)
        yield slice(start, stop), colouring, tables.pool[distinct[:, None] + np.arange(targets)]
        start = stop


@kernel
def _look_up(tables: _Tables, length: int) -> int:
    """Where the value of the key starts. For a new key that is the end of what is used."""
    pool = tables.pool
    key = tables.key
    mixed = 0
    for word in key[:length]:
        mixed = (mixed + word + (mixed >> 32)) * 0x2545F4914F6CDD1D
    slot = mixed >> 32 & tables.slots.size - 1
    while tables.slots[slot] != NONE:
        entry = tables.slots[slot] + 1
        same = 0
        while same < length == pool[entry - 1] and pool[entry + same] == key[same]:
            same += 1
        if same == length:
            return entry + length
        slot = slot + 1 & tables.slots.size - 1
    tables.slots[slot] = tables.used[0]
    pool[tables.used[0]] = length
    for place in range(length):
        pool[tables.used[0] + 1 + place] = key[place]
    tables.used[0] += 1 + length
    return tables.used[0]


@inline
def _lead(first: float, second: float) -> float:
    return 0.0 if first == second else second - first


@inline
def _classify(tables: _Tables, onward: Array, left: int, right: int) -> None:
    """Add the number of classes; the targets by class and by the first colour's lead; each one's colours and end."""
    pool = tables.pool
    targets = onward.shape[1]
    entry = tables.used[0]
    size = 0
    count = 0
    rows = entry + 1 + targets
    for target in range(targets):
        a, b = pool[left + target], pool[right + target]
        size = heap_offer(tables.heap, size, target, _lead(onward[a, target], onward[b, target]))
        if tables.class_of[a, b] == NONE:
            row, count = rows + 3 * count, count + 1
            tables.class_of[a, b] = row
            pool[row] = a
            pool[row + 1] = b
            pool[row + 2] = 0
        pool[tables.class_of[a, b] + 2] += 1
    start = entry + 1
    for row in range(rows, rows + 3 * count, 3):
        pool[row + 2], start = start, start + pool[row + 2]
    while size:
        target = tables.heap.item[0] + 0
        size = heap_pop(tables.heap, size)
        row = tables.class_of[pool[left + target], pool[right + target]] + 0
        pool[pool[row + 2]] = target
        pool[row + 2] += 1
    for row in range(rows, rows + 3 * count, 3):
        tables.class_of[pool[row], pool[row + 1]] = NONE
    pool[entry] = count
    tables.used[0] = rows + 3 * count


@inline
def _merge(tables: _Tables, to_portal: Array, onward: Array, left: int, right: int) -> int:
    pool = tables.pool
    key = tables.key
    targets = onward.shape[1]
    key[0] = _CLASSES
    key[1] = left
    key[2] = right
    entry = _look_up(tables, 3)
    if entry == tables.used[0]:
        _classify(tables, onward, left, right)
    key[0] = _MERGED
    key[1] = entry
    rows = entry + 1 + targets
    start = entry + 1
    for own in range(pool[entry]):
        a = pool[rows + 3 * own]
        b = pool[rows + 3 * own + 1]
        low = start
        high = pool[rows + 3 * own + 2] + 0
        start = high
        lag = _lead(to_portal[b], to_portal[a])
        while low < high:  # the first colour takes the targets at which its lead makes up for its lag
            middle = (low + high) >> 1
            wins = _lead(onward[a, pool[middle]], onward[b, pool[middle]]) >= lag
            low, high = (low, middle) if wins else (middle + 1, high)
        key[2 + own] = low
    merged = _look_up(tables, 2 + pool[entry])
    start = entry + 1
    if merged == tables.used[0]:
        tables.used[0] += targets
        for own in range(pool[entry]):
            for place in range(start, pool[rows + 3 * own + 2]):
                pool[merged + pool[place]] = pool[rows + 3 * own + (place < key[2 + own])]
            start = pool[rows + 3 * own + 2] + 0
    return merged


@kernel
def _colour_all(
    tables: _Tables, to_portal: Array, onward: Array, unit: bool, start: int, full: int, names: Index, signal: Signal
) -> int:
    """Return the first source that there was no room for."""
    portals, targets = onward.shape
    for source in range(start, names.size):
        if tables.used[0] > full or (source % 64 == 0 and stopped(signal, 0)):
            return source
        distance = to_portal[source]
        known = NONE
        if unit:
            tables.key[0], least = _DIFFERENCES, np.inf
            for portal in range(portals):
                least = min(least, distance[portal])
            for portal in range(portals):
                tables.key[portal + 1] = distance[portal] - least if distance[portal] < np.inf else NONE
            known = _look_up(tables, portals + 1)
            if known < tables.used[0]:
                names[source] = tables.pool[known]
                continue
            tables.used[0] += 1
        count = portals
        for portal in range(portals):
            tables.names[portal] = portal * targets
        while count > 1:
            for pair in range(0, count, 2):
                own = tables.names[pair] + 0
                if pair + 1 < count:
                    own = _merge(tables, distance, onward, own, tables.names[pair + 1])
                tables.names[pair // 2] = own
            count = (count + 1) // 2
        names[source] = tables.names[0]
        if unit:
            tables.pool[known] = names[source]
    return names.size
