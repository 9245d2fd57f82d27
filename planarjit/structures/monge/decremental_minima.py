"""Mozes, Nussbaum and Weimann's range minima in the rows of Monge matrices, as columns are switched off for good.

Each node of a sheet's tree (see `sheets`) keeps its *envelope*: the rows at which its best column changes, called
breakpoints, in a set with predecessor search. Within a run, the envelope is the left child's up to the run's turn, and
the right child's from there on. A query searches the sets of O(log n) nodes. Switching a column off moves at most one
turn a run, by binary search, and lifts breakpoints from the children; a column enters each envelope only once.

For n rows and columns, building takes O(n log n) searches of a set, a query O(log n), and a switch O(log^2 n)
amortised. The paper's sets are y-fast tries, at O(log log n) a search. These are tries of words, three deep at most for
a square matrix that fits in memory. Their room is reserved for every row, but is written only at breakpoints.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.monge.range_minima import COLUMNS, ROWS, Ranges, better_column, count_steps, entry
from planarjit.structures.monge.sheets import (
    BOTTOM,
    FIRST_CELL,
    FIRST_NODE,
    FIRST_WORD,
    HIGH,
    LEVELS,
    LOW,
    SHEET,
    TOP,
    WORDS,
    Sheets,
    middle_of,
)
from planarjit.structures.word_trie import trie_insert, trie_predecessor, trie_remove


class DecrementalMinima(NamedTuple):
    sheets: Sheets
    ranges: Ranges  # whose blocks are the sheets
    is_on: Array  # per column, from its sheet's FIRST_NODE on
    words: Array  # each node's trie of breakpoints
    cell: Index  # per node and row: at a breakpoint, the best column from there on; NONE if all are off
    turn: Index  # per run
    lost: Index  # per run: the first row of the column that is being switched off, and the row after its last
    path: Index  # room for the ends of the nodes above a column


def new_decremental_minima(sheets: Sheets, ranges: Ranges) -> DecrementalMinima:
    """The envelopes under the prices of `ranges`, with every column on. They count their work there."""
    table = sheets.table
    minima = DecrementalMinima(
        sheets=sheets,
        ranges=ranges._replace(block=table),
        is_on=np.ones(table[:, COLUMNS].sum(), np.bool_),
        words=np.empty(table[:, COLUMNS] @ table[:, WORDS], np.int64),
        cell=indices(int(table[:, COLUMNS] @ table[:, ROWS])),
        turn=indices(len(sheets.runs)),
        lost=np.empty((len(sheets.runs), 2), np.int32),
        path=np.empty((32, 2), np.int32),
    )
    _build(minima)
    return minima


@inline
def _trie_of(minima: DecrementalMinima, sheet: int, middle: int) -> int:
    """Return the first word of a node's trie, and count one operation on it."""
    place = minima.sheets.table[sheet]
    count_steps(minima.ranges, place[LEVELS])
    return place[FIRST_WORD] + middle * place[WORDS]


@inline
def _cell_of(minima: DecrementalMinima, sheet: int, middle: int, row: int) -> int:
    """Return the place of a node's cell for a row."""
    place = minima.sheets.table[sheet]
    return place[FIRST_CELL] + middle * place[ROWS] + row


@kernel
def _best_at(minima: DecrementalMinima, sheet: int, low: int, high: int, row: int) -> tuple[int, int]:
    """Return a row's best column in the node `low..high-1`, or NONE; and the breakpoint from which it is best."""
    place = minima.sheets.table[sheet]
    if high - low == 1:
        count_steps(minima.ranges, 1)
        return low if minima.is_on[place[FIRST_NODE] + low] else NONE, 0
    middle = middle_of(low, high)
    since = trie_predecessor(minima.words[_trie_of(minima, sheet, middle) :], place[LEVELS], row)
    return int64(minima.cell[_cell_of(minima, sheet, middle, since)]), since


@kernel
def _find_turn(minima: DecrementalMinima, run: int, top: int, bottom: int) -> None:
    """Write a run's turn, which is one of `top..bottom`."""
    box = minima.sheets.runs[run]
    sheet = box[SHEET]
    middle = middle_of(box[LOW], box[HIGH])

    # Minima move right as the rows go down, so a binary search finds the turn.
    while top < bottom:
        row = (top + bottom) >> 1
        left, _ = _best_at(minima, sheet, box[LOW], middle, row)
        right, _ = _best_at(minima, sheet, middle, box[HIGH], row)
        if left == NONE or right == NONE:
            right_wins = right != NONE
        else:
            right_wins = entry(minima.ranges, sheet, row, right) < entry(minima.ranges, sheet, row, left)
        if right_wins:
            bottom = row
        else:
            top = row + 1
    minima.turn[run] = top


@kernel
def _lift(minima: DecrementalMinima, run: int, top: int, bottom: int) -> None:
    """Copy the children's envelopes into the rows `top..bottom-1` of a run, which have no breakpoint after `top`."""
    box = minima.sheets.runs[run]
    sheet, low, high = box[SHEET], box[LOW], box[HIGH]
    middle = middle_of(low, high)
    levels = minima.sheets.table[sheet, LEVELS]
    turn = minima.turn[run]

    row = bottom
    while row > top:
        if row > turn:
            column, since = _best_at(minima, sheet, middle, high, row - 1)
            since = max(since, turn)
        else:
            column, since = _best_at(minima, sheet, low, middle, row - 1)
        row = max(since, top)
        trie_insert(minima.words[_trie_of(minima, sheet, middle) :], levels, row)
        minima.cell[_cell_of(minima, sheet, middle, row)] = column

    # A column that was best just outside these rows may now reach into them, and must keep one breakpoint.
    for end in (top, bottom):
        if box[TOP] < end < box[BOTTOM]:
            column, _ = _best_at(minima, sheet, low, high, end - 1)
            if column == minima.cell[_cell_of(minima, sheet, middle, end)]:
                trie_remove(minima.words[_trie_of(minima, sheet, middle) :], levels, end)


@kernel
def _build(minima: DecrementalMinima) -> None:
    """Write all turns and envelopes."""
    runs = minima.sheets.runs
    for box in runs:
        minima.words[_trie_of(minima, box[SHEET], middle_of(box[LOW], box[HIGH]))] = 0
    for run in minima.sheets.bottom_up:
        _find_turn(minima, run, runs[run, TOP], runs[run, BOTTOM])
        _lift(minima, run, runs[run, TOP], runs[run, BOTTOM])


@kernel
def _mend(minima: DecrementalMinima, run: int, is_left: bool, top: int, bottom: int) -> None:
    """Mend a run after one child lost its best column of the rows `top..bottom-1`. Write the run's own loss."""
    box = minima.sheets.runs[run]
    turn = minima.turn[run]
    top = max(top, box[TOP] if is_left else turn)
    bottom = min(bottom, turn if is_left else box[BOTTOM])
    minima.lost[run, 0] = top
    minima.lost[run, 1] = bottom
    if top < bottom:
        if turn == (bottom if is_left else top):  # only a column next to the turn can move it
            _find_turn(minima, run, top, bottom)
        _lift(minima, run, top, bottom)


@kernel
def switch_off(minima: DecrementalMinima, sheet: int, column: int) -> None:
    """Switch a column of a sheet off, unless it is off already, and mend the envelopes above it."""
    sheets, path = minima.sheets, minima.path
    first_node = sheets.table[sheet, FIRST_NODE]
    if not minima.is_on[first_node + column]:
        return
    minima.is_on[first_node + column] = False

    # Note the nodes from the root down to the column.
    depth = 0
    low = 0
    high = sheets.table[sheet, COLUMNS]
    while high - low > 1:
        path[depth, 0] = low
        path[depth, 1] = high
        depth += 1
        if column < middle_of(low, high):
            high = middle_of(low, high)
        else:
            low = middle_of(low, high)

    # Go back up. Each run lies within one run of the child, and both are in the order of their rows.
    child = NONE
    for level in range(depth - 1, -1, -1):
        middle = middle_of(path[level, 0], path[level, 1])
        node = first_node + middle
        holder = NONE if child == NONE else sheets.first_run[child]
        for run in range(sheets.first_run[node], sheets.first_run[node + 1]):
            top, bottom = sheets.runs[run, TOP], sheets.runs[run, BOTTOM]  # a leaf loses all its rows
            if child != NONE:
                while sheets.runs[holder, BOTTOM] <= top:
                    holder += 1
                top, bottom = minima.lost[holder, 0], minima.lost[holder, 1]
            _mend(minima, run, column < middle, top, bottom)
        count_steps(minima.ranges, 2 + 2 * (sheets.first_run[node + 1] - sheets.first_run[node]))
        child = node


@kernel
def active_minimum(minima: DecrementalMinima, block: int, row: int, start: int, stop: int) -> int:
    """Return the column of a row's leftmost minimum among a block's columns `start..stop-1` that are on, or NONE."""
    box = minima.sheets.box[block]
    sheet = box[SHEET]
    row += box[TOP]
    start += box[LOW]
    stop += box[LOW]
    least = 0
    best = NONE

    # Walk down towards each end of the range, and look at the highest nodes that lie wholly inside.
    for end in (start, stop - 1):
        low, high = box[LOW], box[HIGH]
        while True:
            count_steps(minima.ranges, 1)
            is_inside = start <= low and high <= stop
            near_low, near_high = low, high
            if not is_inside:
                middle = middle_of(low, high)
                if end < middle:
                    near_low = high = middle
                else:
                    near_high = low = middle

            # That is this node if it lies inside, and otherwise the child that the walk passes by.
            if start <= near_low and near_high <= stop:
                column, _ = _best_at(minima, sheet, near_low, near_high, row)
                if column != NONE:
                    least, best = better_column(minima.ranges, sheet, row, column, least, best)
            if is_inside:
                break
    return NONE if best == NONE else best - box[LOW]
