"""Stable counting sort, in O(items + keys)."""

import numpy as np

from planarjit.runtime.arrays import Index, frozen, indices
from planarjit.runtime.jit import kernel


def group_by(key: Index, keys: int) -> tuple[Index, Index]:
    """Return `first, members`: the positions with key k are `members[first[k]:first[k + 1]]`, ascending.

    Positions with a negative key are left out.
    """
    first = indices(keys + 2, 0)
    members = indices(key.size)
    _group_by(frozen(np.ascontiguousarray(key, np.int32)), first, members)
    return first[:-1], members[: first[-1]]


def next_in_group(key: Index) -> Index:
    """For items sorted by key, each one's successor within its group, the last leading back to the first."""
    following = np.arange(1, key.size + 1, dtype=np.int32)
    firsts = np.flatnonzero(np.diff(key, prepend=-1))
    following[np.append(firsts, key.size)[1:] - 1] = firsts
    return following


@kernel
def _group_by(key: Index, first: Index, members: Index) -> None:
    """Fill `first`, which starts as zeros, and `members`, as `group_by` returns them."""
    # Counts start two places up, and the filling shifts them down to where they belong.
    for position in range(key.size):
        if key[position] >= 0:
            first[key[position] + 2] += 1
    for k in range(2, first.size):
        first[k] += first[k - 1]

    # `first[k + 1]` is the next free place of key k, and so ends as the start of key k + 1.
    for position in range(key.size):
        if key[position] >= 0:
            k = key[position] + 1
            members[first[k]] = position
            first[k] += 1
