"""A first flow on a grid, from the same problem on *blocks* of two cells along each axis.

Any pseudoflow is a sound start, so nothing here needs to be exact. Under strong smoothing most flow
travels far, and the coarse grids move it at a fraction of the cost.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from planarjit.grids.cuts.grid import Cells, Grid, Offset, opposite, row_start
from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import inline, kernel

_RUN = 512
"""So many blocks of a row are taken at a time."""


class Bundles(NamedTuple):
    """A *bundle* is the fine arcs that one forward coarse arc stands for. They are alike for all blocks."""

    first: Array  # bundle k is the members `first[k]..first[k + 1]-1`
    coarse_place: Array  # by bundle
    corner: Array  # by member: the layer, row and column of its tail within the block
    step: Array  # by member
    place: Array  # by member


def bundles_of(fine: Grid, coarse: Grid) -> Bundles:
    by_offset = [_members(fine.offsets, offset) for offset in coarse.offsets]
    members = [member for bundle in by_offset for member in bundle]
    return Bundles(
        first=np.cumsum([0] + [len(bundle) for bundle in by_offset], dtype=np.int64),
        coarse_place=np.array([coarse.place_of(offset) for offset in coarse.offsets], np.int64),
        corner=np.array([corner for corner, _ in members], np.int64).reshape(-1, 3),
        step=np.array([fine.step_of(offset) for _, offset in members], np.int64),
        place=np.array([fine.place_of(offset) for _, offset in members], np.int64),
    )


@functools.lru_cache(maxsize=256)
def _members(fine_offsets: tuple[Offset, ...], coarse_offset: Offset) -> list[tuple[Offset, Offset]]:
    """The corners of a block and the offsets from them that lead to the block at `coarse_offset`."""
    return [
        (corner, offset)
        for corner in itertools.product((0, 1), repeat=3)
        for offset in (*fine_offsets, *map(opposite, fine_offsets))
        if tuple((start + step) // 2 for start, step in zip(corner, offset, strict=True)) == coarse_offset
    ]


def coarsen(fine: Grid, coarse: Grid, bundles: Bundles, start: int, stop: int) -> None:
    """Fill the coarse layers `start..stop-1` with the sums of the fine excesses and capacities."""
    _coarsen(fine.cells, coarse.cells, bundles, fine.most, start, stop, np.empty((2, _RUN), np.int64))


def spread(fine: Grid, coarse: Grid, bundles: Bundles, start: int, stop: int) -> None:
    """Send on the fine grid the flows of the forward arcs of the coarse layers `start..stop-1`."""
    _spread(fine.cells, coarse.cells, bundles, fine.most, start, stop, np.empty((2, _RUN), np.int64))


@inline
def _corners(fine: Cells, run: tuple[int, int, int], layer: int, row: int, column: int) -> tuple[int, int]:
    """One corner of each block in a run: the first such cell, and how many there are. An odd side lacks some."""
    layer += 2 * run[0]
    row += 2 * run[1]
    column += 2 * run[2]
    if layer >= fine.depth or row >= fine.height:
        return fine.margin, 0
    return row_start(fine, layer, row) + column, min((fine.width - column + 1) >> 1, _RUN)


@kernel
def _sum_bundles(fine: Cells, bundles: Bundles, bundle: int, run: tuple[int, int, int], sums: Array) -> None:
    """Write to `sums` the capacity of this bundle at each block of a run, forwards and backwards."""
    along, against = sums[0], sums[1]
    for block in range(_corners(fine, run, 0, 0, 0)[1]):
        along[block] = against[block] = 0
    for member in range(bundles.first[bundle], bundles.first[bundle + 1]):
        corner = bundles.corner[member]
        cell, count = _corners(fine, run, corner[0], corner[1], corner[2])
        arc = 2 * cell + bundles.place[member]
        out = fine.residual[arc:]
        back = fine.residual[arc ^ 1 :]
        for block in range(count):
            along[block] += out[4 * block]
            against[block] += back[4 * block]


@kernel
def _coarsen(fine: Cells, coarse: Cells, bundles: Bundles, most: int, start: int, stop: int, sums: Array) -> None:
    """See `coarsen`. A *run* is the layer, row and column at which up to `_RUN` blocks start."""
    for line in range(start * coarse.height, stop * coarse.height):
        layer, row = divmod(line, coarse.height)
        for column in range(0, coarse.width, _RUN):
            run = layer, row, column
            first = row_start(coarse, layer, row) + column
            blocks = min(coarse.width - column, _RUN)

            # Each term is cut off, so that the sum of eight cannot overflow.
            total = sums[0]
            total[:blocks] = 0
            for corner in range(8):
                cell, count = _corners(fine, run, corner >> 2, corner >> 1 & 1, corner & 1)
                for block in range(count):
                    total[block] += max(min(fine.excess[cell + 2 * block], 2**59), -(2**59))
            for block in range(blocks):
                coarse.excess[first + block] = max(min(total[block], 8 * most), -8 * most)

            for bundle in range(bundles.coarse_place.size):
                _sum_bundles(fine, bundles, bundle, run, sums)
                pairs = coarse.residual[2 * first + bundles.coarse_place[bundle] :]
                for block in range(blocks):
                    pairs[2 * block] = min(sums[0, block], most)
                    pairs[2 * block + 1] = min(sums[1, block], most)


@kernel
def _spread(fine: Cells, coarse: Cells, bundles: Bundles, most: int, start: int, stop: int, sums: Array) -> None:
    """See `spread`."""
    unsent, room = sums[0], sums[1]
    for line in range(start * coarse.height, stop * coarse.height):
        layer, row = divmod(line, coarse.height)
        for column in range(0, coarse.width, _RUN):
            run = layer, row, column
            first = row_start(coarse, layer, row) + column
            for bundle in range(bundles.coarse_place.size):
                # Find each coarse arc's flow, and its bundle's capacity in the direction of that flow.
                _sum_bundles(fine, bundles, bundle, run, sums)
                pairs = coarse.residual[2 * first + bundles.coarse_place[bundle] :]
                for block in range(min(coarse.width - column, _RUN)):
                    along, against = sums[0, block], sums[1, block]
                    unsent[block] = min(along, most) - pairs[2 * block]
                    room[block] = along if unsent[block] > 0 else against

                for member in range(bundles.first[bundle], bundles.first[bundle + 1]):
                    corner = bundles.corner[member]
                    cell, count = _corners(fine, run, corner[0], corner[1], corner[2])
                    _send_shares(fine, cell, count, bundles.step[member], bundles.place[member], unsent, room)


@inline
def _send_shares(fine: Cells, first: int, count: int, step: int, place: int, unsent: Array, room: Array) -> None:
    """Give one member of each bundle its share of `unsent`, by capacity. The last member takes what rounding left."""
    residual = fine.residual
    for block in range(count):
        cell = first + 2 * block
        arc = 2 * cell + place
        if unsent[block] == 0:
            continue
        own = residual[arc ^ (unsent[block] < 0)]
        if own == 0:  # perhaps no arc at all, with a head that is another thread's
            continue
        amount = unsent[block] if own == room[block] else int(unsent[block] * (own / room[block]))
        amount = max(min(amount, residual[arc]), -residual[arc ^ 1])
        residual[arc] -= amount
        residual[arc ^ 1] += amount
        fine.excess[cell] -= amount
        fine.excess[cell + step] += amount
        unsent[block] -= amount
        room[block] -= own
