"""The tables of the dynamic programme: for each way to join up a few vertices, the cheapest links that do so.

A *state* gives 4 bits to each of its vertices, in order: 0 if the tree does not use the vertex, and otherwise one more
than the place of the first vertex that it is joined to. The entries of all tables lie in one pool.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

MOST_PLACES = 15
JOINED_PAIR = 0x11
STRANDED = -1
"""Stands for a state that has lost a part of its tree for good."""
ENTRIES, PAIRS_TRIED = range(2)
"""The places in a pool's `counts`."""
_SCATTER = 0x1E3779B97F4A7C15


class Pool(NamedTuple):
    state: Array
    cost: Array
    left: Index  # the two earlier entries that it combines, or NONE
    right: Index
    slot: Index  # a hash table of entries; one from before the table being made counts as empty
    counts: Array  # the entries in use, and the pairs of entries tried


def new_pool(room: int) -> Pool:
    """`room` is a power of two."""
    return Pool(
        state=np.empty(room, np.int64),
        cost=np.empty(room),
        left=indices(room),
        right=indices(room),
        slot=indices(2 * room, NONE),
        counts=np.zeros(2, np.int64),
    )


@inline
def label_of(state: int, place: int) -> int:
    """The 4 bits of one vertex."""
    return (state >> (4 * place)) & 15


@inline
def with_used(state: int, place: int) -> int:
    """The state in which this vertex is used too."""
    return state if label_of(state, place) else state | ((place + 1) << (4 * place))


@kernel
def add_entry(pool: Pool, state: int, cost: float, left: int, right: int) -> int:
    """Append an entry, for which there must be room, and return its place."""
    entry = pool.counts[ENTRIES]
    pool.state[entry] = state
    pool.cost[entry] = cost
    pool.left[entry] = left
    pool.right[entry] = right
    pool.counts[ENTRIES] += 1
    return entry


@kernel
def combined(state: int, other: int, place: Index, size: int, forgets: bool) -> int:
    """A state of `size` vertices, with all that another state uses and joins. `place` maps the other's vertices.

    With `forgets`, the last vertex is then dropped. If it is used and joined to no other, the outcome is STRANDED.
    """
    for own in range(place.size):
        if label_of(other, own) == 0:
            continue
        state = with_used(state, place[own])
        one = label_of(state, place[own])
        another = label_of(state, place[label_of(other, own) - 1])
        if one == another:
            continue
        for member in range(size):
            if label_of(state, member) == max(one, another):
                state -= abs(one - another) << (4 * member)

    if not forgets:
        return state
    return STRANDED if label_of(state, size - 1) == size else state & ((1 << (4 * (size - 1))) - 1)


@kernel
def join_tables(
    pool: Pool, start: int, other_start: int, other_stop: int, place: Index, size: int, forgets: bool, signal: Signal
) -> bool:
    """Append the table of all combinations of the pool's last table, from `start` on, with another table.

    The other arguments are those of `combined`. Returns False if the pool is too small, or at Ctrl-C.
    """
    stop = pool.counts[ENTRIES]
    pairs = (stop - start) * (other_stop - other_start)
    bits = min(highest_bit(pairs) + 2, highest_bit(pool.slot.size))
    pool.counts[PAIRS_TRIED] += pairs

    for left in range(start, stop):
        if stopped(signal, 0):
            return False
        for right in range(other_start, other_stop):
            state = combined(pool.state[left], pool.state[right], place, size, forgets)
            if state == STRANDED:
                continue
            cost = pool.cost[left] + pool.cost[right]

            # Keep the cheapest entry for each state, which linear probing finds.
            slot = np.int64((np.uint64(state) * np.uint64(_SCATTER)) >> np.uint64(64 - bits))
            while pool.slot[slot] >= stop and pool.state[pool.slot[slot]] != state:
                slot = (slot + 1) & ((1 << bits) - 1)
            entry = pool.slot[slot]
            if entry < stop:
                if pool.counts[ENTRIES] == pool.state.size:
                    return False
                pool.slot[slot] = add_entry(pool, state, cost, left, right)
            elif cost < pool.cost[entry]:
                pool.cost[entry] = cost
                pool.left[entry] = left
                pool.right[entry] = right
    return True
