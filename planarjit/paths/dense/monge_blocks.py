"""Cutting the distance matrices of pieces into Monge blocks.

Distances between two stretches of holes are Monge, with the columns reversed, wherever their paths must
cross. The 2 by 2 minors that fail lie along the diagonal within one hole, and between two holes along
the curve at which paths change sides around them. So quartering a matrix until no minor fails gives
Fakcharoenphol and Rao's blocks for one hole, and as few for two, with each vertex in O(log r) blocks on
average. This needs none of the cut-open pieces of Mozes and Wulff-Nilsen, and every block is checked.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Holes
from planarjit.runtime.arrays import Array, Index, all_frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.buckets import group_by
from planarjit.structures.monge.range_minima import COLUMNS, FIRST_COLUMN, FIRST_ROW, ROWS, lay_out_blocks


class Incidences(NamedTuple):
    """For each node, the blocks in which it is a row, or a column."""

    first: Index
    block: Index
    place: Index


class Blocks(NamedTuple):
    table: Array  # as in `Ranges.block`; rows and columns are slots
    piece: Index
    rows: Incidences
    columns: Incidences


def monge_blocks(holes: Holes, starts: Array, value: Array, absent: int, node: Index, nodes: int, job: Job) -> Blocks:
    """Blocks whose entries are all at least `absent` are left out. `node` names each slot's node."""
    stack, found = np.empty((128, 4), np.int64), np.empty((4 * node.size, 7), np.int64)
    while (count := job.run(_quarter, holes, starts, value, absent, stack, found)) > len(found):
        found = np.empty((count, 7), np.int64)
    table = lay_out_blocks(found[:count, :6])

    def incidences(first_slot: int, size: int, step: int) -> Incidences:
        block = np.arange(count, dtype=np.int32).repeat(table[:, size])
        place = (np.arange(block.size) - (np.cumsum(table[:, size]) - table[:, size])[block]).astype(np.int32)
        first, members = group_by(node[table[block, first_slot] + step * place], nodes)
        return all_frozen(Incidences(first, block[members], place[members]))

    return Blocks(
        table, found[:count, 6].astype(np.int32), incidences(FIRST_ROW, ROWS, 1), incidences(FIRST_COLUMN, COLUMNS, -1)
    )


@inline
def _inspect(value: Array, origin: int, stride: int, box: Array) -> tuple[bool, int]:
    """Whether a box of a matrix is Monge with its columns reversed, and if so its least entry."""
    least = value[origin + box[0] * stride + box[2]]
    for row in range(box[0], box[1]):
        at = origin + row * stride
        crossing = True
        for column in range(box[2], box[3]):
            least = min(least, value[at + column])
        for cell in range(at + box[2], at + box[3] - 1 if row + 1 < box[1] else 0):
            crossing &= value[cell] + value[cell + stride + 1] >= value[cell + 1] + value[cell + stride]
        if not crossing:
            return False, least
    return True, least


@kernel
def _quarter(holes: Holes, starts: Array, value: Array, absent: int, stack: Array, found: Array) -> int:
    """Return the number of blocks, and list as many as there is room for, each with its piece."""
    count = 0
    for piece in range(starts.size - 1):
        ends = holes.first_slot[holes.first_hole[piece] : holes.first_hole[piece + 1] + 1]
        stride = ends[-1] - ends[0]
        origin = starts[piece] - ends[0] * (stride + 1)
        for pair in range((ends.size - 1) ** 2):
            rows, columns = divmod(pair, ends.size - 1)
            stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = (
                ends[rows],
                ends[rows + 1],
                ends[columns],
                ends[columns + 1],
            )
            waiting = 1
            while waiting:
                waiting -= 1
                top, bottom, left, right = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2], stack[waiting, 3]
                monge, least = _inspect(value, origin, stride, stack[waiting])
                if not monge:
                    row, column = (top + bottom) >> 1, (left + right) >> 1
                    for quarter in range(4):
                        stack[waiting, 0], stack[waiting, 1] = (row, bottom) if quarter & 1 else (top, row)
                        stack[waiting, 2], stack[waiting, 3] = (column, right) if quarter & 2 else (left, column)
                        waiting += 1
                elif least < absent:
                    if count < found.shape[0]:
                        block = (
                            origin + top * stride + right - 1,
                            stride,
                            top,
                            right - 1,
                            bottom - top,
                            right - left,
                            piece,
                        )
                        for field in range(7):
                            found[count, field] = block[field]
                    count += 1
    return count
