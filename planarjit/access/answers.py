"""Where the engines put what they find: lists of the k nearest, and pairs within a limit."""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel

_DIGIT_BITS = 11
_DIGITS = 1 << _DIGIT_BITS


class Shortlists(NamedTuple):
    """Each owner has k entries, sorted by distance and then by target. Unused ones are infinite, with no target."""

    k: int
    target: Index
    distance: Array


def new_shortlists(owners: int, k: int, dtype: type = np.int64) -> Shortlists:
    return Shortlists(k=k, target=np.full(owners * k, NONE, dtype), distance=np.full(owners * k, np.inf))


@inline
def _goes_before(lists: Shortlists, entry: int, target: int, distance: float) -> bool:
    """Whether this target at this distance sorts before an entry."""
    return distance < lists.distance[entry] or (distance == lists.distance[entry] and target < lists.target[entry])


@inline
def offer_target(lists: Shortlists, owner: int, target: int, distance: float) -> int:
    """Put a target on an owner's list if it belongs there, in O(k). Returns its place in that list, or NONE."""
    start = owner * lists.k
    last = start + lists.k - 1
    if not _goes_before(lists, last, target, distance):
        return NONE

    # The entry that gives way is the target's own, or else the first unused one, or else the last.
    entry = last
    for back in range(1, lists.k):
        listed = lists.target[last - back]
        entry = choose((listed == target) | (listed == NONE), last - back, entry)
    if (lists.distance[entry] <= distance) & (lists.target[entry] == target):
        return NONE

    while entry > start and _goes_before(lists, entry - 1, target, distance):
        lists.target[entry] = lists.target[entry - 1]
        lists.distance[entry] = lists.distance[entry - 1]
        entry -= 1
    lists.target[entry] = target
    lists.distance[entry] = distance
    return entry - start


class Pairs(NamedTuple):
    """Room for pairs. An engine counts those that do not fit, so that it can be run again with more."""

    key: Array  # int64: the source's place in its chunk, shifted, and the target
    distance: Array
    shift: int


def new_pairs(room: int, targets: int) -> Pairs:
    return Pairs(key=np.empty(room, np.int64), distance=np.empty(room), shift=targets.bit_length())


@inline
def add_pair(pairs: Pairs, count: int, row: int, target: int, distance: float) -> int:
    """Append a pair if there is room, and return the new count."""
    if count < pairs.key.size:
        pairs.key[count] = (row << pairs.shift) | target
        pairs.distance[count] = distance
    return count + 1


def sorted_rows(pairs: Pairs, count: int, rows: int) -> tuple[Index, Index, Array]:
    """The first `count` pairs as rows in order of target: each row's size, the targets, and the distances."""
    spare = pairs._replace(key=np.empty(count, np.int64), distance=np.empty(count))
    tally = np.empty(_DIGITS + 1, np.int64)
    for low_bit in range(0, pairs.shift + (rows - 1).bit_length(), _DIGIT_BITS):
        _sort_by_digit(pairs, count, low_bit, tally, spare)
        pairs, spare = spare, pairs

    key = pairs.key[:count]
    size = np.diff(np.searchsorted(key, np.arange(rows + 1) << pairs.shift))
    return size, (key & ((1 << pairs.shift) - 1)).astype(np.int32), pairs.distance[:count].copy()


@kernel
def _sort_by_digit(pairs: Pairs, count: int, low_bit: int, tally: Index, ordered: Pairs) -> None:
    """One stable pass of a radix sort, from `pairs` into `ordered`."""
    for digit in range(tally.size):
        tally[digit] = 0
    for pair in range(count):
        tally[((pairs.key[pair] >> low_bit) & (_DIGITS - 1)) + 1] += 1
    for digit in range(_DIGITS):
        tally[digit + 1] += tally[digit]

    for pair in range(count):
        digit = (pairs.key[pair] >> low_bit) & (_DIGITS - 1)
        ordered.key[tally[digit]] = pairs.key[pair]
        ordered.distance[tally[digit]] = pairs.distance[pair]
        tally[digit] += 1


@kernel
def place_rows(start: Index, size: Index, target: Index, distance: Array, targets: Index, distances: Array) -> None:
    """Copy rows that lie end to end into the arrays of a result, each from its `start` on."""
    pair = 0
    for row in range(size.size):
        for entry in range(start[row], start[row] + size[row]):
            targets[entry] = target[pair]
            distances[entry] = distance[pair]
            pair += 1
