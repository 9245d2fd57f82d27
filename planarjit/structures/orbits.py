"""The cycles of a permutation, in O(n)."""

import numpy as np

from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.runtime.jit import kernel


def orbits(successor: Index) -> tuple[Index, Index]:
    """Return the items cycle by cycle, each from its least item on, and the cycle's number at each place."""
    order, cycle = indices(successor.size), indices(successor.size)
    _follow(successor.astype(np.int32), order, cycle)
    return order, cycle


@kernel
def _follow(successor: Index, order: Index, cycle: Index) -> None:
    """Fill `order` and `cycle`. An item is marked as listed by overwriting its successor with NONE."""
    size = 0
    count = 0
    for start in range(successor.size):
        item = start
        if successor[item] == NONE:
            continue

        while successor[item] != NONE:
            order[size] = item
            cycle[size] = count
            size += 1
            following = successor[item]
            successor[item] = NONE
            item = following
        count += 1
