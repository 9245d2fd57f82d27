"""One tree of columns for all the Monge blocks that share them, so that a column is switched off once for all.

The columns of two blocks are disjoint, or one's arise from the other's by halving. A *sheet* is a widest such set of
columns, with the rows of all blocks within it. Its tree halves the columns, so each block's columns are a node. A *run*
of a node is a stretch of rows in which the node's columns are Monge; the runs cover the rows of all blocks at or above
the node. Within one hole a node has two runs, before and after its own slots: the two triangles of the matrix that
Mozes, Nussbaum and Weimann use. Each other hole adds a few. Prices change none of this.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.monge.range_minima import (
    COLUMNS,
    FIRST_COLUMN,
    FIRST_ROW,
    OFFSET,
    ROWS,
    SCAN,
    STRIDE,
    Ranges,
    entry,
)
from planarjit.structures.word_trie import trie_shape

FIRST_NODE, FIRST_CELL, FIRST_WORD, WORDS, LEVELS = range(COLUMNS + 1, COLUMNS + 6)
"""The columns of `Sheets.table` after those of a block. A node is numbered FIRST_NODE plus its middle column.

Each node has a cell for each row of the sheet, and a trie of rows with WORDS words in LEVELS levels.
"""

SHEET, LOW, HIGH, TOP, BOTTOM = range(5)
"""A box has the columns `LOW..HIGH-1` and the rows `TOP..BOTTOM-1` of a sheet."""


class Sheets(NamedTuple):
    table: Array  # per sheet
    box: Array  # per block; its sheet is NONE if the block is scanned
    runs: Array  # boxes, by node and then by row
    first_run: Index  # per node
    bottom_up: Index  # the runs, with each after those of its node's children


@inline
def middle_of(low: int, high: int) -> int:
    """Return the first column of a node's right half."""
    return (low + high + 1) >> 1


def find_sheets(ranges: Ranges) -> Sheets:
    """The sheets and runs of the blocks that are not scanned."""
    has_tree = ranges.block[:, COLUMNS] > ranges.block[:, SCAN]
    table, boxes = _gather_blocks(ranges.block[has_tree], ranges.step)
    box = np.full((has_tree.size, 5), NONE)
    box[has_tree] = boxes

    # Hand each block's rows down to all nodes below its own.
    spans = [boxes[:0]]
    while (boxes := boxes[boxes[:, HIGH] - boxes[:, LOW] > 1]).size:
        spans.append(boxes)
        left, right = boxes.copy(), boxes.copy()
        left[:, HIGH] = right[:, LOW] = _middles(boxes)
        boxes = np.concatenate([left, right])
    runs = np.concatenate(spans)
    runs = runs[np.lexsort((runs[:, TOP], _nodes(table, runs)))]

    runs = runs[: _join_runs(ranges._replace(block=table), runs)]
    sheets = Sheets(
        table=table,
        box=box,
        runs=runs,
        first_run=np.searchsorted(_nodes(table, runs), np.arange(table[:, COLUMNS].sum() + 1)),
        bottom_up=np.argsort(runs[:, HIGH] - runs[:, LOW], kind="stable"),
    )
    return all_frozen(sheets)


def _middles(boxes: Array) -> Array:
    return (boxes[:, LOW] + boxes[:, HIGH] + 1) >> 1


def _nodes(table: Array, boxes: Array) -> Array:
    return np.asarray(table[boxes[:, SHEET], FIRST_NODE] + _middles(boxes))


def _gather_blocks(block: Array, step: int) -> tuple[Array, Array]:
    """The table of sheets, and each block's box."""
    # In the order of their first columns, and the widest first, a block that overlaps no earlier one starts a sheet.
    low = step * block[:, FIRST_COLUMN]
    order = np.lexsort((-block[:, COLUMNS], low))
    starts_sheet = np.ones(order.size, bool)
    starts_sheet[1:] = low[order[1:]] >= np.maximum.accumulate((low + block[:, COLUMNS])[order])[:-1]
    sheet = np.empty(order.size, np.int64)
    sheet[order] = np.cumsum(starts_sheet) - 1

    # Stretch the widest block over the rows of the others.
    widest = block[order[starts_sheet], : COLUMNS + 1]
    top = widest[:, FIRST_ROW].copy()
    bottom = top.copy()
    np.minimum.at(top, sheet, block[:, FIRST_ROW])
    np.maximum.at(bottom, sheet, block[:, FIRST_ROW] + block[:, ROWS])
    widest[:, OFFSET] -= (widest[:, FIRST_ROW] - top) * widest[:, STRIDE]
    widest[:, FIRST_ROW] = top
    widest[:, ROWS] = bottom - top

    rows, columns = widest[:, ROWS], widest[:, COLUMNS]
    levels, words = trie_shape(rows)
    firsts = (np.cumsum(size) - size for size in (columns, columns * rows, columns * words))
    table = frozen(np.ascontiguousarray(np.column_stack([widest, *firsts, words, levels])))

    box_low = low - step * widest[sheet, FIRST_COLUMN]
    box_top = block[:, FIRST_ROW] - top[sheet]
    return table, np.column_stack([sheet, box_low, box_low + block[:, COLUMNS], box_top, box_top + block[:, ROWS]])


@inline
def _is_monge_between(sheets: Ranges, upper: Array, lower: Array) -> bool:
    """Return whether a node's columns are Monge from the last row of one box to the first row of a later one."""
    sheet = upper[SHEET]
    for row in range(upper[BOTTOM] - 1, lower[TOP]):
        # The step from this row to the next must not rise with the column.
        last_rise = 0
        for column in range(upper[LOW], upper[HIGH]):
            rise = entry(sheets, sheet, row + 1, column) - entry(sheets, sheet, row, column)
            if column > upper[LOW] and rise > last_rise:
                return False
            last_rise = rise
    return True


@kernel
def _join_runs(sheets: Ranges, runs: Array) -> int:
    """Join the sorted boxes of each node wherever the result is Monge. Move the runs up, and return their number."""
    count = 0
    for box in runs:
        if count:
            last = runs[count - 1]
            is_same_node = last[SHEET] == box[SHEET] and last[LOW] == box[LOW] and last[HIGH] == box[HIGH]
            if is_same_node and _is_monge_between(sheets, last, box):
                last[BOTTOM] = box[BOTTOM]
                continue
        for field in range(box.size):
            runs[count, field] = box[field]
        count += 1
    return count
