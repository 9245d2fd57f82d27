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
_CLASSES, _MERGED, _DIFFERENCES = range(3)  # the first word of a key, which tells its kind
_FIRST, _SECOND, _END = range(3)  # a class is a record of its two colours, and where its targets end
_CLASS_WORDS = 3


class _Tables(NamedTuple):
    """The name of a colouring is where its colours, one for each target, start in the pool."""

    pool: Index  # a colouring for each lone portal; then entries of a key's length, the key, and the value
    slots: Index  # the hash table: where each entry starts in the pool, or NONE
    used: Array  # one number: the words of the pool that are taken
    key: Index  # the key to look up
    names: Index  # of the colourings in hand, one for each stretch of portals
    class_of: Index  # per pair of colours; NONE between uses
    heap: Heap


def colour(to_portal: Array, onward: Array, unit: bool, job: Job) -> Iterator[tuple[slice, Index, Index]]:
    """For runs of sources: their rows in `to_portal`, each one's colouring, and the colourings as rows of portals."""
    to_portal = frozen(np.ascontiguousarray(to_portal))
    onward = frozen(np.ascontiguousarray(onward))
    sources = len(to_portal)
    portals, targets = onward.shape

    source_words = portals * (7 * targets + 16)  # the most that one source can add
    words = onward.size + max(2 * source_words, min(TABLE_WORDS, source_words * sources))
    tables = _Tables(
        pool=indices(words),
        slots=indices(1 << (words.bit_length() - 1)),
        used=np.zeros(1, np.int64),
        key=indices(targets + portals + 3),
        names=indices(portals),
        class_of=np.full((portals, portals), NONE, np.int32),
        heap=new_heap(targets, np.float64),
    )
    tables.pool[: onward.size] = np.arange(portals).repeat(targets)

    # Each run starts with empty tables, and ends when they are full.
    names = indices(sources)
    start = 0
    while start < sources:
        tables.slots[:] = NONE
        tables.used[0] = onward.size
        stop = job.run(_colour_all, tables, to_portal, onward, unit, start, words - source_words, names, job.signal)
        distinct, colouring = np.unique(names[start:stop], return_inverse=True)
        yield slice(start, stop), colouring, tables.pool[distinct[:, None] + np.arange(targets)]
        start = stop


@kernel
def _look_up(tables: _Tables, length: int) -> int:
    """Return where the value of `tables.key[:length]` starts in the pool.

    A new key is added. Its value then starts at `tables.used[0]`, and the caller must write it.
    """
    pool = tables.pool
    key = tables.key
    mixed = 0
    for word in key[:length]:
        mixed = (mixed + word + (mixed >> 32)) * 0x2545F4914F6CDD1D

    # Probe until the key or an empty slot turns up.
    mask = tables.slots.size - 1
    slot = (mixed >> 32) & mask
    while tables.slots[slot] != NONE:
        entry = tables.slots[slot] + 1
        same = 0
        while same < length == pool[entry - 1] and pool[entry + same] == key[same]:
            same += 1
        if same == length:
            return entry + length
        slot = (slot + 1) & mask

    tables.slots[slot] = tables.used[0]
    pool[tables.used[0]] = length
    for place in range(length):
        pool[tables.used[0] + 1 + place] = key[place]
    tables.used[0] += 1 + length
    return tables.used[0]


@inline
def _lead(first: float, second: float) -> float:
    """By how much the first distance is the shorter; zero if both are infinite."""
    return 0.0 if first == second else second - first


@inline
def _classify(tables: _Tables, onward: Array, left: int, right: int) -> None:
    """Add to the pool the classes of the colourings `left` and `right`.

    They take one word for their number; then the targets, by class and by the first colour's lead; then their records.
    """
    pool = tables.pool
    targets = onward.shape[1]
    entry = tables.used[0]
    records = entry + 1 + targets

    # Count each class's targets, and heap all targets by lead.
    size = count = 0
    for target in range(targets):
        a, b = pool[left + target], pool[right + target]
        size = heap_offer(tables.heap, size, target, _lead(onward[a, target], onward[b, target]))
        if tables.class_of[a, b] == NONE:
            record = records + _CLASS_WORDS * count
            count += 1
            tables.class_of[a, b] = record
            pool[record + _FIRST] = a
            pool[record + _SECOND] = b
            pool[record + _END] = 0
        pool[tables.class_of[a, b] + _END] += 1
    stop = records + _CLASS_WORDS * count

    # Turn the counts into starts. Dealing out the targets moves each start to its class's end.
    start = entry + 1
    for record in range(records, stop, _CLASS_WORDS):
        members = pool[record + _END]
        pool[record + _END] = start
        start += members
    while size:
        target = tables.heap.item[0]
        size = heap_pop(tables.heap, size)
        record = tables.class_of[pool[left + target], pool[right + target]]
        pool[pool[record + _END]] = target
        pool[record + _END] += 1

    for record in range(records, stop, _CLASS_WORDS):
        tables.class_of[pool[record + _FIRST], pool[record + _SECOND]] = NONE
    pool[entry] = count
    tables.used[0] = stop


@inline
def _merge(tables: _Tables, to_portal: Array, onward: Array, left: int, right: int) -> int:
    """Return the name of the colouring that gives each target the better of its colours in `left` and `right`.

    `to_portal` holds one source's distances. What is new is added to the pool.
    """
    pool = tables.pool
    key = tables.key
    targets = onward.shape[1]

    # The classes depend only on the two colourings.
    key[0] = _CLASSES
    key[1] = left
    key[2] = right
    entry = _look_up(tables, 3)
    if entry == tables.used[0]:
        _classify(tables, onward, left, right)
    records = entry + 1 + targets

    # In each class, the first colour takes the targets at which its lead makes up for its lag. Find where those start.
    key[0] = _MERGED
    key[1] = entry
    start = entry + 1
    for own in range(pool[entry]):
        record = records + _CLASS_WORDS * own
        a, b = pool[record + _FIRST], pool[record + _SECOND]
        lag = _lead(to_portal[b], to_portal[a])
        low = start
        high = pool[record + _END]
        start = high
        while low < high:
            middle = (low + high) >> 1
            if _lead(onward[a, pool[middle]], onward[b, pool[middle]]) >= lag:
                high = middle
            else:
                low = middle + 1
        key[2 + own] = low

    # Those thresholds name the merged colouring. Write it out only if it is new.
    merged = _look_up(tables, 2 + pool[entry])
    if merged == tables.used[0]:
        tables.used[0] += targets
        start = entry + 1
        for own in range(pool[entry]):
            record = records + _CLASS_WORDS * own
            for place in range(start, pool[record + _END]):
                winner = _SECOND if place < key[2 + own] else _FIRST
                pool[merged + pool[place]] = pool[record + winner]
            start = pool[record + _END]
    return merged


@kernel
def _colour_all(
    tables: _Tables, to_portal: Array, onward: Array, unit: bool, start: int, full: int, names: Index, signal: Signal
) -> int:
    """Write to `names` the colouring of each source from `start` on, until more than `full` words are used.

    Returns the first source that there was no room for.
    """
    portals, targets = onward.shape
    for source in range(start, names.size):
        if tables.used[0] > full or (source % 64 == 0 and stopped(signal, 0)):
            return source
        distance = to_portal[source]

        # With unit lengths, sources whose distances differ by a constant share a colouring.
        known = NONE
        if unit:
            tables.key[0] = _DIFFERENCES
            least = np.inf
            for portal in range(portals):
                least = min(least, distance[portal])
            for portal in range(portals):
                tables.key[portal + 1] = distance[portal] - least if distance[portal] < np.inf else NONE
            known = _look_up(tables, portals + 1)
            if known < tables.used[0]:
                names[source] = tables.pool[known]
                continue
            tables.used[0] += 1

        # Start from each portal's own colouring, and merge neighbours until one is left.
        count = portals
        for portal in range(portals):
            tables.names[portal] = portal * targets
        while count > 1:
            for pair in range(0, count, 2):
                own = tables.names[pair]
                if pair + 1 < count:
                    own = _merge(tables, distance, onward, own, tables.names[pair + 1])
                tables.names[pair // 2] = own
            count = (count + 1) // 2
        names[source] = tables.names[0]
        if unit:
            tables.pool[known] = names[source]
    return names.size
