"""Range minima in the rows of Monge matrices, with columns switched on and off.

This is Mozes, Nussbaum and Weimann's form of the tree of Kaplan, Mozes, Nussbaum and Sharir. Each node
of a binary tree over the columns stores one number: the first row in which its right half holds the
smaller minimum. For n rows and columns it takes O(n) space and O(n log n) to build, O(log^2 n) a query,
and O(log^3 n) to switch a column. Many matrices, called blocks, share one set of arrays.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel

OFFSET, STRIDE, FIRST_ROW, FIRST_COLUMN, ROWS, COLUMNS, BASE, LEAVES, ROW_BASE = range(9)
"""The columns of `Ranges.block`. Entry i, j of a block is `value[OFFSET + i * STRIDE + j * step]`."""


class Ranges(NamedTuple):
    block: Array  # one row for each matrix
    value: Array  # int64
    price: Array  # taken off column j of a block: `price[FIRST_COLUMN + j * step]`
    step: int  # 1, or -1 for matrices that are Monge with their columns reversed
    turn: Index  # node k's number is at BASE + k; NONE where no column below is on
    reads: Array  # one counter of entries read


def lay_out_blocks(found: Array) -> Array:
    """Complete rows of OFFSET..COLUMNS with the places of each block's tree and rows."""
    leaves = 1 << np.ceil(np.log2(found[:, COLUMNS])).astype(np.int64)
    rows = found[:, ROWS]
    base = 2 * (np.cumsum(leaves) - leaves)
    row_base = np.cumsum(rows) - rows
    return frozen(np.column_stack([found, base, leaves, row_base]))


def build_ranges(block: Array, value: Array, price: Array, step: int) -> Ranges:
    """The trees of all blocks, with every column on."""
    turn = indices(2 * int(block[:, LEAVES].sum()))
    ranges = Ranges(
        block=block,
        value=frozen(value),
        price=frozen(price),
        step=step,
        turn=turn,
        reads=np.zeros(1, np.int64),
    )
    _rebuild_ranges(ranges)
    return ranges


def repriced(ranges: Ranges, price: Array) -> Ranges:
    """A copy under other prices. Only the blocks with a column whose price differs are built again."""
    changes_before = np.r_[0, np.cumsum(price != ranges.price)]
    first_column = ranges.block[:, FIRST_COLUMN]
    last_column = first_column + ranges.step * (ranges.block[:, COLUMNS] - 1)
    low, high = np.sort([first_column, last_column], axis=0)
    has_changed = changes_before[high + 1] > changes_before[low]

    copy = ranges._replace(price=frozen(price), turn=ranges.turn.copy())
    _rebuild_ranges(copy._replace(block=frozen(ranges.block[has_changed])))
    return copy


@inline
def entry(ranges: Ranges, block: int, row: int, column: int) -> int:
    """Return an entry of a block, less its column's price, and count the read."""
    place = ranges.block[block]
    ranges.reads[0] += 1
    value = ranges.value[place[OFFSET] + row * place[STRIDE] + column * ranges.step]
    return value - ranges.price[place[FIRST_COLUMN] + column * ranges.step]


@inline
def best_column(ranges: Ranges, block: int, node: int, row: int) -> int:
    """The leftmost minimum of a row among the columns that are on below `node`, or NONE. Reads no entry."""
    base, leaves = ranges.block[block, BASE], ranges.block[block, LEAVES]
    if ranges.turn[base + node] == NONE:
        return NONE
    while node < leaves:
        node = 2 * node + int(row >= ranges.turn[base + node])  # the right child from its turn on
    return node - leaves


@kernel
def _find_turn(ranges: Ranges, block: int, node: int) -> None:
    """Write a node's turn: the first row whose minimum is in its right half. Its children's must be current."""
    base = ranges.block[block, BASE]
    low = 0
    high = ranges.block[block, ROWS]
    left_is_off = ranges.turn[base + 2 * node] == NONE
    right_is_off = ranges.turn[base + 2 * node + 1] == NONE
    if right_is_off:
        low = high = NONE if left_is_off else high
    elif left_is_off:
        high = 0

    # Minima move right as the rows go down, so a binary search finds the turn.
    while low < high:
        row = (low + high) >> 1
        left, right = best_column(ranges, block, 2 * node, row), best_column(ranges, block, 2 * node + 1, row)
        if entry(ranges, block, row, right) < entry(ranges, block, row, left):
            high = row
        else:
            low = row + 1
    ranges.turn[base + node] = low


@kernel
def _rebuild_ranges(ranges: Ranges) -> None:
    """Switch every column of every block on, and write all turns from the leaves up."""
    for block in range(ranges.block.shape[0]):
        base, leaves = ranges.block[block, BASE], ranges.block[block, LEAVES]
        for column in range(leaves):
            ranges.turn[base + leaves + column] = 0 if column < ranges.block[block, COLUMNS] else NONE
        for node in range(leaves - 1, 0, -1):
            _find_turn(ranges, block, node)


@kernel
def switch_column(ranges: Ranges, block: int, column: int, on: bool) -> None:
    """Switch a column on or off, and find the turns above it again."""
    node = ranges.block[block, LEAVES] + column
    ranges.turn[ranges.block[block, BASE] + node] = 0 if on else NONE
    while node > 1:
        node >>= 1
        _find_turn(ranges, block, node)


@kernel
def range_minima(ranges: Ranges, block: int, rows: Index, starts: Index, stops: Index, found: Index) -> None:
    """Write to `found` each query's leftmost minimum among the columns that are on in `start..stop-1`, or NONE."""
    leaves = ranges.block[block, LEAVES]
    for query in range(rows.size):
        low = leaves + starts[query]
        high = leaves + stops[query]
        least = 0
        best = NONE

        # Climb from both ends. At each level, up to two nodes lie wholly inside; 0 stands for no node.
        while low < high:
            for node in (low if low & 1 else 0, high - 1 if high & 1 else 0):
                column = best_column(ranges, block, node, rows[query]) if node else NONE
                if column != NONE:
                    value = entry(ranges, block, rows[query], column)
                    if best == NONE or (value, column) < (least, best):
                        least, best = value, column
            low = (low + 1) >> 1
            high >>= 1
        found[query] = best
