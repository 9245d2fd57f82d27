"""Fakcharoenphol and Rao's Monge heap: the least `label[row] + entry(row, column)`, as rows get labels.

Each column is owned by its best row, and a row owns an interval. Their search tree of intervals is here
a tree over the columns, in which a node that one row owns whole takes its minimum from `range_minima`.
An operation reads O(log n) entries in O(log^2 n) time. A column that was taken out comes back if a row
improves it, as Mozes, Nussbaum and Weimann need, unless it was switched off.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.monge.range_minima import (
    BASE,
    COLUMNS,
    LEAVES,
    ROW_BASE,
    ROWS,
    Ranges,
    best_column,
    entry,
    switch_column,
)

EMPTY = np.iinfo(np.int64).max


class MongeHeaps(NamedTuple):
    """One heap a block. Its least key is `key[BASE + 1]`, in `column[BASE + 1]`."""

    ranges: Ranges
    label: Array  # per row, from ROW_BASE on
    owner: Index  # per node: the row that owns all of it, or NONE. Node 0 tells whether any row has a label.
    key: Array  # per node: the minimum below it, or EMPTY
    column: Index  # per node: the column of that minimum


def new_monge_heaps(ranges: Ranges) -> MongeHeaps:
    """Heaps in which no row has a label yet."""
    nodes = ranges.turn.size
    rows = int(ranges.block[:, ROWS].sum())
    return MongeHeaps(
        ranges=ranges,
        label=np.full(rows, EMPTY),
        owner=indices(nodes, NONE),
        key=np.full(nodes, EMPTY),
        column=indices(nodes),
    )


@inline
def _offer(heaps: MongeHeaps, block: int, row: int, column: int) -> int:
    """Return the row's label plus its entry in the column."""
    return heaps.label[heaps.ranges.block[block, ROW_BASE] + row] + entry(heaps.ranges, block, row, column)


@kernel
def _assign(heaps: MongeHeaps, block: int, node: int, row: int) -> None:
    """Make `row` the owner of all columns below a node, and store its minimum among them."""
    at = heaps.ranges.block[block, BASE] + node
    column = best_column(heaps.ranges, block, node, row)
    heaps.owner[at] = row
    heaps.column[at] = column
    heaps.key[at] = EMPTY if column == NONE else _offer(heaps, block, row, column)


@inline
def _hand_down(heaps: MongeHeaps, block: int, node: int) -> None:
    """If one row owns a whole node, pass that ownership to the node's two children."""
    at = heaps.ranges.block[block, BASE] + node
    if heaps.owner[at] != NONE:
        for child in range(2 * node, 2 * node + 2):
            _assign(heaps, block, child, heaps.owner[at])
        heaps.owner[at] = NONE


@inline
def _refresh(heaps: MongeHeaps, base: int, node: int) -> None:
    """Copy the smaller of its children's minima to a node; the left one in a tie."""
    left = base + 2 * node
    child = left + np.int64(heaps.key[left + 1] < heaps.key[left])
    heaps.key[base + node] = heaps.key[child]
    heaps.column[base + node] = heaps.column[child]


@inline
def owner_of(heaps: MongeHeaps, block: int, column: int) -> int:
    """Return the row that owns a column: the owner of the highest owned node above its leaf."""
    base = heaps.ranges.block[block, BASE]
    leaf = heaps.ranges.block[block, LEAVES] + column
    shift = highest_bit(leaf)
    while heaps.owner[base + (leaf >> shift)] == NONE:
        shift -= 1
    return heaps.owner[base + (leaf >> shift)]


@kernel
def _columns_won(heaps: MongeHeaps, block: int, row: int, label: int, start: int, way: int, most: int) -> int:
    """Return how many columns the row improves, of the `most` that run from `start` in steps of `way`.

    The improved columns come first in that run, so a binary search finds their end.
    """
    won = 0
    probe = 0  # most rows win nothing, so the nearest column is tried first
    while won < most:
        column = start + way * probe
        new_offer = label + entry(heaps.ranges, block, row, column)
        old_offer = _offer(heaps, block, owner_of(heaps, block, column), column)
        if new_offer < old_offer:
            won = probe + 1
        else:
            most = probe
        probe = (won + most) >> 1
    return won


@kernel
def label_row(heaps: MongeHeaps, block: int, row: int, label: int) -> None:
    """Give a row a label, or lower the one it has, and make the row the owner of the columns that it improves."""
    place = heaps.ranges.block[block]
    base, leaves, columns = place[BASE], place[LEAVES], place[COLUMNS]
    if label >= heaps.label[place[ROW_BASE] + row]:
        return

    # Find the columns `low..high-1` that the row wins. The first row to get a label wins them all.
    low = 0
    high = leaves
    if heaps.owner[base] != NONE:
        # Owners rise with the columns, so the interval touches the first column whose owner is not before the row.
        high = columns
        while low < high:
            middle = (low + high) >> 1
            if owner_of(heaps, block, middle) < row:
                low = middle + 1
            else:
                high = middle
        high += _columns_won(heaps, block, row, label, low, 1, columns - low)
        low -= _columns_won(heaps, block, row, label, low - 1, -1, low)
    heaps.owner[base] = row
    heaps.label[place[ROW_BASE] + row] = label
    if low == high:
        return

    # The nodes that straddle an end of the interval no longer have one owner.
    low, high = leaves + low, leaves + high
    for shift in range(highest_bit(leaves), 0, -1):
        for end in low, high:
            if _straddles(end, shift):
                _hand_down(heaps, block, end >> shift)

    # Give the row the O(log n) nodes that cover the interval.
    left, right = low, high
    while left < right:
        if left & 1:
            _assign(heaps, block, left, row)
        if right & 1:
            _assign(heaps, block, right - 1, row)
        left = (left + 1) >> 1
        right >>= 1

    # Recompute the minima of the straddling nodes, from the bottom up.
    for shift in range(1, highest_bit(leaves) + 1):
        for end in low, high:
            if _straddles(end, shift):
                _refresh(heaps, base, end >> shift)


@inline
def _straddles(leaf: int, levels: int) -> bool:
    """Return whether the node this many levels above a leaf also has leaves before that one."""
    return (leaf >> levels) << levels != leaf


@kernel
def take_column(heaps: MongeHeaps, block: int, column: int, for_good: bool) -> None:
    """Take a column out of the heap. With `for_good`, also switch it off in the ranges, which takes O(log^3 n)."""
    base = heaps.ranges.block[block, BASE]
    leaf = heaps.ranges.block[block, LEAVES] + column
    for shift in range(highest_bit(leaf), 0, -1):
        _hand_down(heaps, block, leaf >> shift)
    if for_good:
        switch_column(heaps.ranges, block, column, False)
    heaps.key[base + leaf] = EMPTY
    for shift in range(1, highest_bit(leaf) + 1):
        _refresh(heaps, base, leaf >> shift)
