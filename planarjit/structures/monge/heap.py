"""Fakcharoenphol and Rao's Monge heap: the least `label[row] + entry(row, column)`, as rows get labels.

Each column is owned by its best row, and owners rise with the columns. The columns are cut into *triples*: an owner,
and the two ends of an interval. A triple sits in a search tree at the leaf of its first column, with the minimum that
`range_minima` finds in its interval. An operation makes at most three triples, so it takes O(log n) amortised time.

A column that is taken out becomes a triple of its own with no key, and comes back when a row improves it. So this is
also the second reactivating heap of Mozes, Nussbaum and Weimann. They mark the entry in a tree of the owner's row;
cutting the triple has the same effect and bound, and needs no tree for each row.

A scanned block has no triples, and need not be Monge. It keeps a key for each column.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.monge.range_minima import (
    BASE,
    COLUMNS,
    FIRST_COLUMN,
    LEAVES,
    OFFSET,
    ROW_BASE,
    ROWS,
    STRIDE,
    Ranges,
    count_entries,
    count_steps,
    entry,
    is_scanned,
    range_minimum,
)

EMPTY = np.iinfo(np.int64).max
_CLOSED = -EMPTY
"""The best offer of a scanned column that no row may improve."""


class MongeHeaps(NamedTuple):
    """One heap a block. Its least key is `key[BASE + 1]`, in `column[BASE + 1]`.

    `owner[BASE]` is NONE until a row has a label. From BASE + 2 on, a scanned block has each column's owner and key,
    and then each column's best offer, which stays when the column is taken out.
    """

    ranges: Ranges
    label: Array  # per row, from ROW_BASE on
    owner: Index  # per node: the owner of the last triple below it, or NONE
    key: Array  # per node: the least key of the triples below it, or EMPTY
    column: Index  # per node: the column of that key


def new_monge_heaps(ranges: Ranges) -> MongeHeaps:
    """Heaps in which no row has a label yet."""
    nodes = 2 * int(ranges.block[:, LEAVES].sum())
    rows = int(ranges.block[:, ROWS].sum())
    return MongeHeaps(
        ranges=ranges,
        label=np.full(rows, EMPTY),
        owner=indices(nodes, NONE),
        key=np.full(nodes, EMPTY),
        column=indices(nodes),
    )


@kernel
def label_row(heaps: MongeHeaps, block: int, row: int, label: int) -> None:
    """Give a row a label, or lower the one it has, and make the row the owner of the columns that it improves."""
    for start in claim_columns(heaps, block, row, label):
        if start != NONE:
            _find_minimum(heaps, block, start)


@kernel
def take_column(heaps: MongeHeaps, block: int, column: int, for_good: bool) -> None:
    """Take a column out of the heap, until a row improves it.

    With `for_good`, no row does. That needs a scanned block: `decremental_heap` serves the others.
    """
    if is_scanned(heaps.ranges, block):
        _take_scanned(heaps, block, column, for_good)
        return

    # Cut the column's triple in three.
    start = triple_of(heaps, block, column)
    stop = triple_stop(heaps, block, start)
    row = heaps.owner[leaf_of(heaps, block, start)]
    set_triple(heaps, block, column, row, NONE)
    if column + 1 < stop:
        set_triple(heaps, block, column + 1, row, range_minimum(heaps.ranges, block, row, column + 1, stop))
    if start < column:
        set_triple(heaps, block, start, row, range_minimum(heaps.ranges, block, row, start, column))


@kernel
def owner_of(heaps: MongeHeaps, block: int, column: int) -> int:
    """Return the row that owns a column. Some row of the block has a label."""
    if is_scanned(heaps.ranges, block):
        return heaps.owner[heaps.ranges.block[block, BASE] + 2 + _in_memory_order(heaps, block, column)]
    return heaps.owner[leaf_of(heaps, block, triple_of(heaps, block, column))]


@kernel
def clear_heap(heaps: MongeHeaps, block: int) -> None:
    """Take the labels from all rows of a block."""
    place = heaps.ranges.block[block]
    for row in range(place[ROW_BASE], place[ROW_BASE] + place[ROWS]):
        heaps.label[row] = EMPTY
    for node in range(place[BASE], place[BASE] + 2 * place[LEAVES]):
        heaps.owner[node] = NONE
        heaps.key[node] = EMPTY
    count_steps(heaps.ranges, place[ROWS] + 2 * place[LEAVES])


# The tree of triples. A triple is named by its first column.


@inline
def leaf_of(heaps: MongeHeaps, block: int, column: int) -> int:
    """Return the place of a column's leaf in the arrays of nodes."""
    return heaps.ranges.block[block, BASE] + heaps.ranges.block[block, LEAVES] + column


@inline
def _offer(heaps: MongeHeaps, block: int, row: int, column: int) -> int:
    """Return the row's label plus its entry in the column."""
    return heaps.label[heaps.ranges.block[block, ROW_BASE] + row] + entry(heaps.ranges, block, row, column)


@kernel
def set_triple(heaps: MongeHeaps, block: int, start: int, row: int, best: int) -> None:
    """Give the triple at `start` an owner and a best column. No column means no key, and no owner no triple."""
    base, leaves = heaps.ranges.block[block, BASE], heaps.ranges.block[block, LEAVES]
    node = leaves + start
    heaps.owner[base + node] = row
    heaps.column[base + node] = best
    heaps.key[base + node] = EMPTY if best == NONE else _offer(heaps, block, row, best)

    while node > 1:
        node >>= 1
        left = base + 2 * node
        least = left + int64(heaps.key[left + 1] < heaps.key[left])
        heaps.owner[base + node] = max(heaps.owner[left], heaps.owner[left + 1])
        heaps.key[base + node] = heaps.key[least]
        heaps.column[base + node] = heaps.column[least]
    count_steps(heaps.ranges, highest_bit(leaves) + 1)


@kernel
def _next_triple(heaps: MongeHeaps, block: int, column: int, side: int) -> int:
    """Return the nearest triple that starts before a column (`side` 0) or after it (`side` 1); or NONE."""
    base, leaves = heaps.ranges.block[block, BASE], heaps.ranges.block[block, LEAVES]
    node = leaves + column
    steps = 1

    # Climb until the sibling on that side has a triple, and go down to its nearest.
    while node > 1 and (node & 1 == side or heaps.owner[base + (node ^ 1)] == NONE):
        node >>= 1
        steps += 1
    is_found = node > 1
    node ^= 1
    while is_found and node < leaves:
        near = 2 * node + 1 - side
        node = near if heaps.owner[base + near] != NONE else near ^ 1
        steps += 1
    count_steps(heaps.ranges, steps)
    return node - leaves if is_found else NONE


@inline
def triple_of(heaps: MongeHeaps, block: int, column: int) -> int:
    """Return the triple that holds a column."""
    return column if heaps.owner[leaf_of(heaps, block, column)] != NONE else _next_triple(heaps, block, column, 0)


@inline
def triple_stop(heaps: MongeHeaps, block: int, start: int) -> int:
    """Return the column after a triple's last."""
    stop = _next_triple(heaps, block, start, 1)
    return heaps.ranges.block[block, COLUMNS] if stop == NONE else stop


@kernel
def _find_minimum(heaps: MongeHeaps, block: int, start: int) -> None:
    """Give a triple the key of its best column."""
    row = heaps.owner[leaf_of(heaps, block, start)]
    best = range_minimum(heaps.ranges, block, row, start, triple_stop(heaps, block, start))
    set_triple(heaps, block, start, row, best)


@inline
def _place_of_row(heaps: MongeHeaps, block: int, row: int) -> int:
    """Return the first triple whose owner is not before a row; or the number of columns."""
    base, leaves = heaps.ranges.block[block, BASE], heaps.ranges.block[block, LEAVES]
    if heaps.owner[base + 1] < row:
        return heaps.ranges.block[block, COLUMNS]
    node = 1
    while node < leaves:
        node = 2 * node + int64(heaps.owner[base + 2 * node] < row)
    count_steps(heaps.ranges, highest_bit(leaves))
    return node - leaves


@kernel
def _columns_won(heaps: MongeHeaps, block: int, row: int, label: int, rival: int, run: tuple[int, int, int]) -> int:
    """Return how many of a rival's columns the row improves. `run` is the nearest, a step of 1 or -1, and a count.

    The improved columns come first in that run, so a binary search finds their end.
    """
    nearest, way, most = run
    won = 0
    probe = 0  # most rows win nothing, so the nearest column is tried first
    while won < most:
        column = nearest + way * probe
        if label + entry(heaps.ranges, block, row, column) < _offer(heaps, block, rival, column):
            won = probe + 1
        else:
            most = probe
        probe = (won + most) >> 1
    return won


@kernel
def _claim_rightwards(heaps: MongeHeaps, block: int, row: int, label: int, high: int) -> tuple[int, int]:
    """Remove what a row wins from the triple `high` on. Return where that ends, and a triple that lost its key."""
    while high < heaps.ranges.block[block, COLUMNS]:
        leaf = leaf_of(heaps, block, high)
        rival, best = heaps.owner[leaf], heaps.column[leaf]
        stop = triple_stop(heaps, block, high)
        won = _columns_won(heaps, block, row, label, rival, (high, 1, stop - high))
        if won == 0:
            break
        set_triple(heaps, block, high, NONE, NONE)
        high += won
        if high < stop:
            keeps_best = best >= high
            set_triple(heaps, block, high, rival, best if keeps_best else NONE)
            return high, NONE if keeps_best else high
    return high, NONE


@kernel
def _claim_leftwards(heaps: MongeHeaps, block: int, row: int, label: int, low: int) -> tuple[int, int]:
    """Remove what a row wins before column `low`. Return where that starts, and a triple that lost its key."""
    while low > 0:
        start = triple_of(heaps, block, low - 1)
        leaf = leaf_of(heaps, block, start)
        low -= _columns_won(heaps, block, row, label, heaps.owner[leaf], (low - 1, -1, low - start))
        if low > start:
            return low, start if heaps.column[leaf] >= low else NONE
        set_triple(heaps, block, start, NONE, NONE)
    return low, NONE


@kernel
def claim_columns(heaps: MongeHeaps, block: int, row: int, label: int) -> tuple[int, int, int]:
    """Lower a row's label, and make a triple of the columns that it improves.

    Return the triples whose best column the caller must find, or NONE in their place: the new one and its neighbours.
    """
    place = heaps.ranges.block[block]
    count_steps(heaps.ranges, 1)
    if label >= heaps.label[place[ROW_BASE] + row]:
        return NONE, NONE, NONE
    is_first = heaps.owner[place[BASE]] == NONE
    heaps.owner[place[BASE]] = row

    # Owners rise with the columns, so the columns `low..high-1` that the row wins touch its place among the owners.
    low = high = 0
    before = after = NONE
    if is_scanned(heaps.ranges, block):
        _relax_scanned(heaps, block, row, label)
    elif is_first:
        high = place[COLUMNS]
    else:
        middle = _place_of_row(heaps, block, row)
        high, after = _claim_rightwards(heaps, block, row, label, middle)
        low, before = _claim_leftwards(heaps, block, row, label, middle)
    heaps.label[place[ROW_BASE] + row] = label
    if low == high:
        return NONE, NONE, NONE
    set_triple(heaps, block, low, row, NONE)
    return before, low, after


# Scanned blocks. Their keys lie in the order of the matrix's memory, and their loops vectorise.


@inline
def _in_memory_order(heaps: MongeHeaps, block: int, column: int) -> int:
    """Turn a column into its place in a row's memory, or back."""
    return column if heaps.ranges.step > 0 else heaps.ranges.block[block, COLUMNS] - 1 - column


@inline
def _set_top(heaps: MongeHeaps, block: int, least: int) -> None:
    """Record a scanned block's least key, and find its column."""
    base = heaps.ranges.block[block, BASE]
    at = 0
    while heaps.key[base + 2 + at] != least:
        at += 1
    heaps.key[base + 1] = least
    heaps.column[base + 1] = _in_memory_order(heaps, block, at)
    count_steps(heaps.ranges, at)


@kernel
def _relax_scanned(heaps: MongeHeaps, block: int, row: int, label: int) -> None:
    """Offer every column of a scanned block the row's label plus its entry."""
    ranges = heaps.ranges
    place = ranges.block[block]
    base, columns = place[BASE], place[COLUMNS]
    back = _in_memory_order(heaps, block, 0)
    value = ranges.value[place[OFFSET] + row * place[STRIDE] - back :]
    price = ranges.price[place[FIRST_COLUMN] - back :]
    owner = heaps.owner[base + 2 :]
    key = heaps.key[base + 2 :]
    best_offer = key[columns:]

    least = EMPTY
    for at in range(columns):
        offer = label + value[at] - price[at]
        if offer < best_offer[at]:
            best_offer[at] = offer
            key[at] = offer
            owner[at] = row
            least = min(least, offer)
    count_entries(ranges, columns)
    if least != EMPTY and least <= heaps.key[base + 1]:
        _set_top(heaps, block, least)


@kernel
def _take_scanned(heaps: MongeHeaps, block: int, column: int, for_good: bool) -> None:
    """Take a column out of a scanned block, and find the least key of the rest."""
    base, columns = heaps.ranges.block[block, BASE], heaps.ranges.block[block, COLUMNS]
    key = heaps.key[base + 2 :]
    taken = _in_memory_order(heaps, block, column)
    key[taken] = EMPTY
    if for_good:
        key[columns + taken] = _CLOSED
    count_steps(heaps.ranges, 1)
    if heaps.key[base + 1] == EMPTY or heaps.column[base + 1] != column:
        return

    least = EMPTY
    for at in range(columns):
        least = min(least, key[at])
    count_steps(heaps.ranges, columns)
    _set_top(heaps, block, least)
