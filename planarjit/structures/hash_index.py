"""The position of each of a set of 64-bit keys: open addressing, with expected O(1) look-ups.

The multiplier is random, so no file can hold keys that all collide.
"""

import secrets
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.intrinsics import prefetch
from planarjit.runtime.jit import inline, kernel

_AHEAD = 16
"""How many keys ahead memory is prefetched."""


class HashIndex(NamedTuple):
    key: Array  # uint64
    position: Index  # per slot, or NONE; at least half of the slots are free
    multiplier: np.uint64


def hash_index(keys: Array) -> HashIndex | None:
    """Index these keys. Returns None if a key repeats."""
    slots = indices(2 << keys.size.bit_length(), NONE)
    index = HashIndex(frozen(keys.view(np.uint64)), slots, np.uint64(secrets.randbits(64) | 1))
    return index if _insert_all(index) else None


def look_up(index: HashIndex, keys: Array) -> Index:
    """Each key's position, or NONE."""
    found = np.empty(keys.size, np.int64)
    _look_up(index, frozen(np.ascontiguousarray(keys).view(np.uint64)), found)
    return found


@inline
def _home(index: HashIndex, key: np.uint64) -> np.int64:
    """Return the slot at which the search for a key starts."""
    half = np.uint64(32)
    mixed = key * index.multiplier
    mixed = (mixed ^ (mixed >> half)) * index.multiplier
    return np.int64(mixed >> half) & (index.position.size - 1)


@inline
def _slot(index: HashIndex, keys: Array, turn: int) -> np.int64:
    """The slot that holds `keys[turn]`, or the free one where it belongs. Later keys' memory is fetched."""
    prefetch(index.position, _home(index, keys[min(turn + 2 * _AHEAD, keys.size - 1)]))
    prefetch(index.key, index.position[_home(index, keys[min(turn + _AHEAD, keys.size - 1)])])

    slot = _home(index, keys[turn])
    while index.position[slot] != NONE and index.key[index.position[slot]] != keys[turn]:
        slot = (slot + 1) & (index.position.size - 1)
    return slot


@kernel
def _insert_all(index: HashIndex) -> bool:
    """Enter every key into `index.position`. Return False as soon as one repeats."""
    for turn in range(index.key.size):
        slot = _slot(index, index.key, turn)
        if index.position[slot] != NONE:
            return False
        index.position[slot] = turn
    return True


@kernel
def _look_up(index: HashIndex, keys: Array, found: Index) -> None:
    """Write each key's position, or NONE, to `found`."""
    for turn in range(keys.size):
        found[turn] = index.position[_slot(index, keys, turn)]
