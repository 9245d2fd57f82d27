"""Cutting the distance matrices of pieces into Monge blocks.

Distances between two stretches of holes are Monge, with the columns reversed, wherever their paths must
cross. The 2 by 2 minors that fail lie along the diagonal within one hole, and between two holes along
the curve at which paths change sides around them. So quartering a matrix until no minor fails gives
Fakcharoenphol and Rao's blocks for one hole, and as few for two, with each vertex in O(log r) blocks on
average. This needs none of the cut-open pieces of Mozes and Wulff-Nilsen, and every block is checked.

A Monge heap scans a narrow block, whether it is Monge or not. So for searches on heaps the quartering ends sooner.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Holes
from planarjit.runtime.arrays import Array, Index, all_frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.buckets import group_by
from planarjit.structures.monge import range_minima
from planarjit.structures.monge.range_minima import (
    COLUMNS,
    FIRST_COLUMN,
    FIRST_ROW,
    OFFSET,
    ROWS,
    STRIDE,
    lay_out_blocks,
)

_TOP, _BOTTOM, _LEFT, _RIGHT = range(4)
"""A box of a matrix has the slots `TOP..BOTTOM-1` as its rows, and `LEFT..RIGHT-1` as its columns."""
_PIECE = COLUMNS + 1
"""The last column in the list of blocks that `_quarter` finds."""


class Incidences(NamedTuple):
    """For each node, the blocks in which it is a row, or a column."""

    first: Index
    block: Index
    place: Index  # which row or column of that block


class Blocks(NamedTuple):
    """The Monge blocks of all pieces."""

    table: Array  # as in `Ranges.block`; rows and columns are slots
    piece: Index  # per block
    rows: Incidences
    columns: Incidences


def monge_blocks(
    holes: Holes, starts: Array, value: Array, absent: int, node: Index, nodes: int, job: Job, for_heaps: bool = False
) -> Blocks:
    """Cut up the flat matrices in `value`, which begin at `starts`. `node` names each slot's node.

    Blocks whose entries are all at least `absent` are left out. With `for_heaps`, the blocks that a Monge heap scans
    need not be Monge, which makes them far fewer.
    """
    scanned = range_minima.SCANNED_COLUMNS if for_heaps else 0

    # Guess the number of blocks, and run again if there are more.
    stack = np.empty((128, 4), np.int64)
    found = np.empty((4 * node.size, _PIECE + 1), np.int64)
    while (count := job.run(_quarter, holes, starts, value, absent, scanned, stack, found)) > len(found):
        found = np.empty((count, _PIECE + 1), np.int64)

    table = lay_out_blocks(found[:count, :_PIECE])
    return Blocks(
        table=table,
        piece=found[:count, _PIECE].astype(np.int32),
        rows=_incidences(table[:, FIRST_ROW], table[:, ROWS], 1, node, nodes),
        columns=_incidences(table[:, FIRST_COLUMN], table[:, COLUMNS], -1, node, nodes),
    )


def _incidences(first_slot: Index, size: Index, step: int, node: Index, nodes: int) -> Incidences:
    """Group by node the rows, or columns, of all blocks. Each has `size` slots, from `first_slot` on by `step`."""
    block = np.arange(size.size, dtype=np.int32).repeat(size)
    block_start = np.cumsum(size) - size
    place = (np.arange(block.size) - block_start[block]).astype(np.int32)
    first, members = group_by(node[first_slot[block] + step * place], nodes)
    return all_frozen(Incidences(first=first, block=block[members], place=place[members]))


@inline
def _inspect(value: Array, origin: int, stride: int, box: Array, scanned: int) -> tuple[bool, int]:
    """Whether a box is Monge with its columns reversed or has at most `scanned` columns, and if so its least entry."""
    least = value[origin + box[_TOP] * stride + box[_LEFT]]
    for row in range(box[_TOP], box[_BOTTOM]):
        at = origin + row * stride
        for column in range(box[_LEFT], box[_RIGHT]):
            least = min(least, value[at + column])

        # Test the 2 by 2 minors with the next row. The loop has no early exit, so that it vectorises.
        is_monge = True
        if row + 1 < box[_BOTTOM] and box[_RIGHT] - box[_LEFT] > scanned:
            for cell in range(at + box[_LEFT], at + box[_RIGHT] - 1):
                is_monge &= value[cell] + value[cell + stride + 1] >= value[cell + 1] + value[cell + stride]
        if not is_monge:
            return False, least
    return True, least


@inline
def _set_box(box: Array, top: int, bottom: int, left: int, right: int) -> None:
    """Write one row of the stack of boxes."""
    box[_TOP] = top
    box[_BOTTOM] = bottom
    box[_LEFT] = left
    box[_RIGHT] = right


@kernel
def _quarter(holes: Holes, starts: Array, value: Array, absent: int, scanned: int, stack: Array, found: Array) -> int:
    """Return the number of blocks, and list in `found` as many as there is room for, each with its piece."""
    count = 0
    for piece in range(starts.size - 1):
        # The entry from slot i to slot j is `value[origin + i * stride + j]`.
        ends = holes.first_slot[holes.first_hole[piece] : holes.first_hole[piece + 1] + 1]
        stride = ends[-1] - ends[0]
        origin = starts[piece] - ends[0] * (stride + 1)
        hole_count = ends.size - 1

        # Start from the box of each ordered pair of holes, and quarter every box that is not Monge.
        for pair in range(hole_count**2):
            from_hole, to_hole = divmod(pair, hole_count)
            _set_box(stack[0], ends[from_hole], ends[from_hole + 1], ends[to_hole], ends[to_hole + 1])
            waiting = 1
            while waiting:
                waiting -= 1
                box = stack[waiting]
                top, bottom, left, right = box[_TOP], box[_BOTTOM], box[_LEFT], box[_RIGHT]
                is_block, least = _inspect(value, origin, stride, box, scanned)
                if not is_block:
                    row = (top + bottom) >> 1
                    column = (left + right) >> 1
                    _set_box(stack[waiting], top, row, left, column)
                    _set_box(stack[waiting + 1], row, bottom, left, column)
                    _set_box(stack[waiting + 2], top, row, column, right)
                    _set_box(stack[waiting + 3], row, bottom, column, right)
                    waiting += 4
                elif least < absent:
                    if count < found.shape[0]:
                        found[count, OFFSET] = origin + top * stride + right - 1
                        found[count, STRIDE] = stride
                        found[count, FIRST_ROW] = top
                        found[count, FIRST_COLUMN] = right - 1  # the columns run backwards
                        found[count, ROWS] = bottom - top
                        found[count, COLUMNS] = right - left
                        found[count, _PIECE] = piece
                    count += 1
    return count
