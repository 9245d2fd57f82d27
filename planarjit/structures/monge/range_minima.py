"""Range minima in the rows of Monge matrices: the tree of Kaplan, Mozes, Nussbaum and Sharir.

A binary tree lies over the columns. Minima move right as the rows go down, so each node has a *turn*: the first row in
which its right half holds the smaller minimum. The turns in the subtree of a node with k columns cut the rows into k
*bands*. A band knows its best column, and the bands of the two children that hold it; that is fractional cascading.
For n rows and columns the tree takes O(n log n) time and space to build, under any prices, and O(log n) a query.

Many matrices, called blocks, share one set of arrays. A block with few columns is *scanned*, and has no tree.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel

SCANNED_COLUMNS = 256
"""Up to this many columns, scanning a block's rows takes less time than its trees do.

Measured on grids: one more level of blocks with trees costs a vertex as much as scanning about 230 columns.
"""

OFFSET, STRIDE, FIRST_ROW, FIRST_COLUMN, ROWS, COLUMNS, BASE, LEAVES, ROW_BASE, FIRST_BAND, SCAN = range(11)
"""The columns of `Ranges.block`. Entry i, j of a block is `value[OFFSET + i * STRIDE + j * step]`.

The block's Monge heap has `2 * LEAVES` nodes from BASE on, and its rows' labels from ROW_BASE on. SCAN is
`SCANNED_COLUMNS` as it was when the block was laid out.
"""

_TOP, _BEST, _LEFT_BAND = range(3)
"""The columns of `Ranges.bands`: a band's first row, its leftmost minimum, and its number within the left child."""


class Ranges(NamedTuple):
    block: Array  # one row for each matrix
    value: Array  # int64
    price: Array  # taken off column j of a block: `price[FIRST_COLUMN + j * step]`
    step: int  # 1, or -1 for matrices that are Monge with their columns reversed
    bands: Index  # a node's bands start at `FIRST_BAND + height * COLUMNS + its first column`
    reads: Array  # counts all work: entries and tree steps. A second counter, if there is one, counts entries alone.


def lay_out_blocks(found: Array) -> Array:
    """Complete rows of OFFSET..COLUMNS with the places of each block's heap, rows and bands."""
    rows, columns = found[:, ROWS], found[:, COLUMNS]
    scan = np.full(len(found), SCANNED_COLUMNS)
    leaves = np.where(columns <= scan, columns + 1, 1 << _heights(columns))
    base, row_base, first_band = (np.cumsum(size) - size for size in (2 * leaves, rows, _band_counts(columns, scan)))
    return frozen(np.column_stack([found, base, leaves, row_base, first_band, scan]))


def _heights(columns: Array) -> Array:
    return np.asarray(np.ceil(np.log2(columns)), np.int64)


def _band_counts(columns: Array, scan: Array) -> Array:
    return np.where(columns <= scan, 0, columns * (_heights(columns) + 1))


def bare_ranges(block: Array, value: Array, price: Array, step: int) -> Ranges:
    """The blocks without their trees, for reading entries."""
    return Ranges(
        block=block,
        value=frozen(value),
        price=frozen(price),
        step=step,
        bands=np.empty((0, 3), np.int32),
        reads=np.zeros(2, np.int64),
    )


def build_ranges(block: Array, value: Array, price: Array, step: int) -> Ranges:
    """The trees of all blocks."""
    bands = (block[:, FIRST_BAND] + _band_counts(block[:, COLUMNS], block[:, SCAN])).max(initial=0)
    ranges = bare_ranges(block, value, price, step)._replace(bands=np.empty((bands, 3), np.int32))
    _rebuild_ranges(ranges)
    return ranges


def index_again(ranges: Ranges, blocks: Index) -> None:
    """Build the trees of some blocks again, in place, once the prices of their columns have changed."""
    _rebuild_ranges(ranges._replace(block=frozen(ranges.block[blocks])))


@inline
def is_scanned(ranges: Ranges, block: int) -> bool:
    """Return whether a block is so narrow that its rows are scanned."""
    return bool(ranges.block[block, COLUMNS] <= ranges.block[block, SCAN])


@inline
def count_steps(ranges: Ranges, steps: int) -> None:
    """Count steps in a tree or a heap."""
    ranges.reads[0] += steps


@inline
def count_entries(ranges: Ranges, entries: int) -> None:
    """Count entries read from a matrix."""
    ranges.reads[0] += entries
    if ranges.reads.size > 1:
        ranges.reads[1] += entries


@inline
def entry(ranges: Ranges, block: int, row: int, column: int) -> int:
    """Return an entry of a block, less its column's price, and count the read."""
    place = ranges.block[block]
    count_entries(ranges, 1)
    value = ranges.value[place[OFFSET] + row * place[STRIDE] + column * ranges.step]
    return value - ranges.price[place[FIRST_COLUMN] + column * ranges.step]


@inline
def _first_row_won(ranges: Ranges, block: int, left: int, right: int, top: int, bottom: int) -> int:
    """Return the first of the rows `top..bottom-1` in which column `right` is less than `left`; or `bottom`."""
    row = bottom - 1  # in most bands there is none, so the last row is tried first
    while top < bottom:
        if entry(ranges, block, row, right) < entry(ranges, block, row, left):
            bottom = row
        else:
            top = row + 1
        row = (top + bottom) >> 1
    return top


@kernel
def _merge_bands(ranges: Ranges, block: int, height: int, low: int) -> None:
    """Write the bands of the node whose first column is `low`, from its children's bands and its own turn."""
    place = ranges.block[block]
    rows, columns = place[ROWS], place[COLUMNS]
    middle = min(low + (1 << (height - 1)), columns)
    high = min(low + (1 << height), columns)
    below = ranges.bands[place[FIRST_BAND] + (height - 1) * columns :]
    bands = below[columns:]
    count_steps(ranges, high - low)

    # Invariant: the band that starts at row `top` lies in the children's bands `left` and `right`.
    left, right = low, middle
    top = 0
    has_turned = False
    for band in range(low, high):
        bands[band, _TOP] = top
        bands[band, _BEST] = below[right if has_turned else left, _BEST]
        bands[band, _LEFT_BAND] = left - low

        # The band ends at the node's own turn, if that comes before either child's next band.
        left_goes_on = left + 1 < middle
        right_goes_on = right + 1 < high
        left_bottom = below[left + 1, _TOP] if left_goes_on else rows
        right_bottom = below[right + 1, _TOP] if right_goes_on else rows
        bottom = min(left_bottom, right_bottom)
        if middle < high and not has_turned:
            top = _first_row_won(ranges, block, below[left, _BEST], below[right, _BEST], top, bottom)
            has_turned = top < bottom or not (left_goes_on or right_goes_on)
            if has_turned:
                continue
        top = bottom
        if left_goes_on and left_bottom <= right_bottom:
            left += 1
        else:
            right += 1


@kernel
def _rebuild_ranges(ranges: Ranges) -> None:
    """Write the bands of every block that is not scanned, from the leaves up."""
    for block in range(ranges.block.shape[0]):
        if is_scanned(ranges, block):
            continue
        first, columns = ranges.block[block, FIRST_BAND], ranges.block[block, COLUMNS]
        for column in range(columns):
            ranges.bands[first + column, _TOP] = 0
            ranges.bands[first + column, _BEST] = column
        for height in range(1, highest_bit(columns - 1) + 2):
            for low in range(0, columns, 1 << height):
                _merge_bands(ranges, block, height, low)
        count_steps(ranges, columns)


@inline
def better_column(ranges: Ranges, block: int, row: int, column: int, least: int, best: int) -> tuple[int, int]:
    """Return the smaller of a row's entry in `column` and `least`, which is in `best`, with its column.

    `best` is NONE at first. The left column wins a tie.
    """
    value = entry(ranges, block, row, column)
    if best == NONE or value < least or (value == least and column < best):
        return value, column
    return least, best


@inline
def _root_band(ranges: Ranges, root: int, count: int, row: int) -> int:
    """Return which of the `count` bands from `root` on holds a row."""
    low = 0
    high = count
    while high - low > 1:
        middle = (low + high) >> 1
        if ranges.bands[root + middle, _TOP] <= row:
            low = middle
        else:
            high = middle
    return low


@kernel
def range_minimum(ranges: Ranges, block: int, row: int, start: int, stop: int) -> int:
    """Return the column of a row's leftmost minimum in `start..stop-1`, which is not empty. The block has a tree."""
    place = ranges.block[block]
    least = 0
    best = NONE
    if stop - start <= place[SCAN] >> 3:  # this scan is not in vector registers, so it pays for fewer columns
        for column in range(start, stop):
            least, best = better_column(ranges, block, row, column, least, best)
        return best

    bands = ranges.bands
    columns = place[COLUMNS]
    root_height = highest_bit(columns - 1) + 1
    root_band = _root_band(ranges, place[FIRST_BAND] + root_height * columns, columns, row)
    steps = root_height

    # Walk down towards each end of the range. A node whose best column is in the range needs no closer look.
    for end in (start, stop - 1):
        height = root_height
        low = 0
        band = root_band
        while True:
            steps += 1
            level = place[FIRST_BAND] + height * columns
            column = bands[level + low + band, _BEST]
            if start <= column < stop:
                least, best = better_column(ranges, block, row, column, least, best)
                break

            # A band's number counts the turns above it: the left child's, the right child's, and the node's own.
            height -= 1
            middle = low + (1 << height)
            left_band = bands[level + low + band, _LEFT_BAND]
            right_band = band - left_band - int(column >= middle)
            if end < middle:
                beside = bands[level - columns + middle + right_band, _BEST] if middle < stop else NONE
                band = left_band
            else:
                beside = bands[level - columns + low + left_band, _BEST]
                band = right_band
                low = middle
            if start <= beside < stop:
                least, best = better_column(ranges, block, row, beside, least, best)
    count_steps(ranges, steps)
    return best
