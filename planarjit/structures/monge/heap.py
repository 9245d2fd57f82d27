"""Fakcharoenphol and Rao's Monge heap: the least `label[row] + entry(row, column)`, as rows get labels.

Each column is owned by its best row, and a row owns an interval. Their search tree of intervals is here
a tree over the columns, in which a node that one row owns whole takes its minimum from `monge_ranges`.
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
    key: Array
    column: Index


def new_monge_heaps(ranges: Ranges) -> MongeHeaps:
    nodes = ranges.turn.size
    rows = int(ranges.block[:, ROWS].sum())
    return MongeHeaps(ranges, np.full(rows, EMPTY), indices(nodes, NONE), np.full(nodes, EMPTY), indices(nodes))


@inline
def _offer(heaps: MongeHeaps, block: int, row: int, column: int) -> int:
    return heaps.label[heaps.ranges.block[block, ROW_BASE] + row] + entry(heaps.ranges, block, row, column)


@kernel
def _assign(heaps: MongeHeaps, block: int, node: int, row: int) -> None:
    at = heaps.ranges.block[block, BASE] + node
    column = best_column(heaps.ranges, block, node, row)
    heaps.owner[at], heaps.column[at] = row, column
    heaps.key[at] = EMPTY if column == NONE else _offer(heaps, block, row, column)


@inline
def _hand_down(heaps: MongeHeaps, block: int, node: int) -> None:
    at = heaps.ranges.block[block, BASE] + node
    if heaps.owner[at] != NONE:
        for child in range(2 * node, 2 * node + 2):
            _assign(heaps, block, child, heaps.owner[at])
        heaps.owner[at] = NONE


@inline
def _refresh(heaps: MongeHeaps, base: int, node: int) -> None:
    child = base + 2 * node + (heaps.key[base + 2 * node + 1] < heaps.key[base + 2 * node])
    heaps.key[base + node], heaps.column[base + node] = heaps.key[child], heaps.column[child]


@inline
def owner_of(heaps: MongeHeaps, block: int, column: int) -> int:
    base = heaps.ranges.block[block, BASE]
    leaf = heaps.ranges.block[block, LEAVES] + column
    shift = highest_bit(leaf)
    while heaps.owner[base + (leaf >> shift)] == NONE:
        shift -= 1
    return heaps.owner[base + (leaf >> shift)]


@kernel
def _columns_won(heaps: MongeHeaps, block: int, row: int, label: int, start: int, way: int, most: int) -> int:
    """How many columns in a run from `start` the row improves; it improves none after one that it does not."""
    won, probe = 0, 0  # most rows win nothing, so the nearest column is tried first
    while won < most:
        column = start + way * probe
        if label + entry(heaps.ranges, block, row, column) < _offer(
            heaps, block, owner_of(heaps, block, column), column
        ):
            won = probe + 1
        else:
            most = probe
        probe = (won + most) >> 1
    return won


@kernel
def label_row(heaps: MongeHeaps, block: int, row: int, label: int) -> None:
    """Give a row a label, or lower the one it has."""
    place = heaps.ranges.block[block]
    base, leaves, columns = place[BASE], place[LEAVES], place[COLUMNS]
    if label >= heaps.label[place[ROW_BASE] + row]:
        return
    low = 0
    high = leaves
    if heaps.owner[base] != NONE:
        high = columns
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if owner_of(heaps, block, middle) < row else (low, middle)
        high += _columns_won(heaps, block, row, label, low, 1, columns - low)
        low -= _columns_won(heaps, block, row, label, low - 1, -1, low)
    heaps.owner[base], heaps.label[place[ROW_BASE] + row] = row, label
    if low == high:
        return
    low, high = leaves + low, leaves + high
    for shift in range(highest_bit(leaves), 0, -1):
        for end in low, high:
            if end >> shift << shift != end:
                _hand_down(heaps, block, end >> shift)
    left, right = low, high
    while left < right:
        if left & 1:
            _assign(heaps, block, left, row)
        if right & 1:
            _assign(heaps, block, right - 1, row)
        left, right = (left + 1) >> 1, right >> 1
    for shift in range(1, highest_bit(leaves) + 1):
        for end in low, high:
            if end >> shift << shift != end:
                _refresh(heaps, base, end >> shift)


@kernel
def take_column(heaps: MongeHeaps, block: int, column: int, for_good: bool) -> None:
    """Take a column out of the heap. For good costs O(log^3 n), and changes the ranges."""
    base = heaps.ranges.block[block, BASE]
    leaf = heaps.ranges.block[block, LEAVES] + column
    for shift in range(highest_bit(leaf), 0, -1):
        _hand_down(heaps, block, leaf >> shift)
    if for_good:
        switch_column(heaps.ranges, block, column, False)
    heaps.key[base + leaf] = EMPTY
    for shift in range(1, highest_bit(leaf) + 1):
        _refresh(heaps, base, leaf >> shift)
