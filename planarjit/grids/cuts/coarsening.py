"""A first flow on a grid, from the same problem on *blocks* of two cells along each axis.

Any pseudoflow is a sound start, so nothing here needs to be exact. Under strong smoothing most flow
travels far, and the coarse grids move it at a fraction of the cost.

In 32 bits, the loops over blocks have no branches and store to every element, so that they vectorise. Each result
is cast to the grid's own type, or Numba would compute in 64 bits, with half as many lanes.
"""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from planarjit.grids.cuts.grid import Cells, Grid, Offset, move_excesses, opposite, row_start
from planarjit.runtime.arrays import Array
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel

_RUN = 512
"""So many blocks of a row are taken at a time. A *run* is the layer, row and column at which they start."""

_Run = tuple[int, int, int]


class Bundles(NamedTuple):
    """A *bundle* is the fine arcs that one forward coarse arc stands for. They are alike for all blocks.

    A *member* is those of its arcs that leave one row of the block along one offset.
    """

    first: Array  # bundle k is the members `first[k]..first[k + 1]-1`
    coarse_place: Array  # by bundle; all others are by member
    layer: Array  # within the block
    row: Array
    columns: Array  # bit k is set if an arc leaves column k of the block
    step: Array
    place: Array


class _Workspace(NamedTuple):
    """One entry for each block of a run."""

    along: Array  # the capacity of a bundle
    against: Array
    flow: Array  # of the coarse arc; only its sign is used
    unsent: Array  # the part of that flow, in magnitude, that no member has taken yet
    room: Array  # the capacity for it of the members still to come
    amounts: Array  # two entries a block


def bundles_of(fine: Grid, coarse: Grid) -> Bundles:
    by_offset = [_members(fine.offsets, offset) for offset in coarse.offsets]
    members = [member for bundle in by_offset for member in bundle]
    return Bundles(
        first=np.array([0, *itertools.accumulate(map(len, by_offset))], np.int64),
        coarse_place=np.array([coarse.place_of(offset) for offset in coarse.offsets], np.int64),
        layer=np.array([layer for layer, _, _, _ in members], np.int64),
        row=np.array([row for _, row, _, _ in members], np.int64),
        columns=np.array([columns for _, _, columns, _ in members], np.int64),
        step=np.array([fine.step_of(offset) for *_, offset in members], np.int64),
        place=np.array([fine.place_of(offset) for *_, offset in members], np.int64),
    )


@functools.lru_cache(maxsize=256)
def _members(fine_offsets: tuple[Offset, ...], coarse_offset: Offset) -> list[tuple[int, int, int, Offset]]:
    """The layer, row, columns and offset of each member of the bundle that leads to the block at `coarse_offset`."""
    members = []
    for layer, row, offset in itertools.product((0, 1), (0, 1), (*fine_offsets, *map(opposite, fine_offsets))):
        blocks = [((layer + offset[0]) // 2, (row + offset[1]) // 2, (column + offset[2]) // 2) for column in (0, 1)]
        if columns := (blocks[0] == coarse_offset) + 2 * (blocks[1] == coarse_offset):
            members.append((layer, row, columns, offset))
    return members


def _new_workspace(dtype: Any) -> _Workspace:
    along, against, flow, unsent, room, amounts = np.empty((6, 2 * _RUN + 16), dtype)
    return _Workspace(along=along, against=against, flow=flow, unsent=unsent, room=room, amounts=amounts)


def coarsen(fine: Grid, coarse: Grid, bundles: Bundles, start: int, stop: int) -> None:
    """Fill the coarse layers `start..stop-1` with the sums of the fine excesses and capacities."""
    _coarsen(fine.cells, coarse.cells, bundles, start, stop, _new_workspace(fine.flow.excess.dtype))


def spread(fine: Grid, coarse: Grid, bundles: Bundles, start: int, stop: int) -> None:
    """Send on the fine grid the flows of the forward arcs of the coarse layers `start..stop-1`.

    This also writes to the excesses of the next layer of blocks, and adds zero to some of the layer before.
    """
    _spread(fine.cells, coarse.cells, bundles, start, stop, _new_workspace(fine.flow.excess.dtype))


@inline
def _row_of(fine: Cells, run: _Run, layer: int, row: int) -> tuple[int, int]:
    """One fine row of a run: its first cell, and how many it has. At the end of an odd side it has none."""
    layer += 2 * run[0]
    row += 2 * run[1]
    if layer >= fine.depth or row >= fine.height:
        return fine.margin, 0
    return row_start(fine, layer, row) + 2 * run[2], min(fine.width - 2 * run[2], 2 * _RUN)


@inline
def _ends_in_use(bundles: Bundles, member: int, count: int) -> tuple[Any, Any]:
    """How many blocks of a row of `count` cells have an arc of this member in their left column, and in their right."""
    columns = bundles.columns[member]
    return np.int32((count + 1) >> 1 if columns & 1 else 0), np.int32(count >> 1 if columns & 2 else 0)


@kernel
def _sum_bundles(fine: Cells, bundles: Bundles, bundle: int, run: _Run, blocks: int, space: _Workspace) -> None:
    """Set `along` and `against` for each block of a run."""
    narrow = fine.excess.dtype.type
    for block in range(blocks):
        space.along[block] = space.against[block] = 0

    for member in range(bundles.first[bundle], bundles.first[bundle + 1]):
        cell, count = _row_of(fine, run, bundles.layer[member], bundles.row[member])
        lefts, rights = _ends_in_use(bundles, member, count)
        arc = 2 * cell + bundles.place[member]
        pairs = fine.residual[arc & ~1 :]
        evens, odds = (space.against, space.along) if arc & 1 else (space.along, space.against)
        for block in range((count + 1) >> 1):
            left, right = narrow(-(np.int32(block) < lefts)), narrow(-(np.int32(block) < rights))  # all bits or none
            evens[block] += (pairs[4 * block] & left) + (pairs[4 * block + 2] & right)
            odds[block] += (pairs[4 * block + 1] & left) + (pairs[4 * block + 3] & right)


@kernel
def _coarsen(fine: Cells, coarse: Cells, bundles: Bundles, start: int, stop: int, space: _Workspace) -> None:
    """See `coarsen`."""
    narrow = fine.excess.dtype.type
    most = narrow(coarse.most)
    for line in range(start * coarse.height, stop * coarse.height):
        layer, row = divmod(line, coarse.height)
        for column in range(0, coarse.width, _RUN):
            run = layer, row, column
            first = row_start(coarse, layer, row) + column
            blocks = min(coarse.width - column, _RUN)

            for fine_row in range(4):
                cell, count = _row_of(fine, run, fine_row >> 1, fine_row & 1)
                _add_excesses(fine.excess[cell : cell + count], coarse.excess[first:], narrow(8 * most))

            for bundle in range(bundles.coarse_place.size):
                _sum_bundles(fine, bundles, bundle, run, blocks, space)
                pairs = coarse.residual[2 * first + bundles.coarse_place[bundle] :]
                for block in range(blocks):
                    pairs[2 * block] = min(space.along[block], most)
                    pairs[2 * block + 1] = min(space.against[block], most)


@inline
def _add_excesses(excess: Array, totals: Array, most: int) -> None:
    """Add each pair of excesses to a total. Terms and totals are cut off at `most`, so that nothing overflows."""
    narrow = excess.dtype.type
    low, high = narrow(-most), narrow(most)
    for block in range(excess.size >> 1):
        left = max(min(excess[2 * block], high), low)
        right = max(min(excess[2 * block + 1], high), low)
        totals[block] = max(min(narrow(totals[block] + left + right), high), low)
    if excess.size & 1:
        last = excess.size >> 1
        totals[last] = max(min(totals[last] + max(min(excess[2 * last], high), low), high), low)


@kernel
def _spread(fine: Cells, coarse: Cells, bundles: Bundles, start: int, stop: int, space: _Workspace) -> None:
    """See `spread`."""
    narrow = fine.excess.dtype.type
    most = narrow(coarse.most)
    for line in range(start * coarse.height, stop * coarse.height):
        layer, row = divmod(line, coarse.height)
        for column in range(0, coarse.width, _RUN):
            run = layer, row, column
            first = row_start(coarse, layer, row) + column
            blocks = min(coarse.width - column, _RUN)
            for bundle in range(bundles.coarse_place.size):
                _sum_bundles(fine, bundles, bundle, run, blocks, space)
                pairs = coarse.residual[2 * first + bundles.coarse_place[bundle] :]
                for block in range(blocks):
                    along, against = space.along[block], space.against[block]
                    flow = narrow(min(along, most) - pairs[2 * block])
                    space.flow[block] = flow
                    space.unsent[block] = max(flow, narrow(-flow))
                    space.room[block] = choose(flow > 0, along, against)

                for member in range(bundles.first[bundle], bundles.first[bundle + 1]):
                    if fine.excess.itemsize == 4:
                        _send_shares(fine, bundles, member, run, space)
                    else:
                        _send_wide_shares(fine, bundles, member, run, space)


@inline
def _send_shares(fine: Cells, bundles: Bundles, member: int, run: _Run, space: _Workspace) -> None:
    """Give the arcs of one member their shares of `unsent`, by capacity. The last arc takes what rounding left."""
    narrow = fine.excess.dtype.type
    cell, count = _row_of(fine, run, bundles.layer[member], bundles.row[member])
    lefts, rights = _ends_in_use(bundles, member, count)
    arc = 2 * cell + bundles.place[member]
    is_backward = arc & 1 != 0
    pairs = fine.residual[arc & ~1 :]
    for block in range((count + 1) >> 1):
        left_out, left_back = pairs[4 * block], pairs[4 * block + 1]
        right_out, right_back = pairs[4 * block + 2], pairs[4 * block + 3]
        goes_out = (space.flow[block] > 0) != is_backward
        left_room = narrow(choose(goes_out, left_out, left_back) & -(np.int32(block) < lefts))
        right_room = narrow(choose(goes_out, right_out, right_back) & -(np.int32(block) < rights))

        # The share of both arcs together, and of that the left one's.
        unsent, room = space.unsent[block], space.room[block]
        both_room = narrow(left_room + right_room)
        rate = np.float32(unsent) / np.float32(max(room, narrow(1)))
        takes_all = (both_room == room) | (unsent == room)  # so that rounding leaves no crumbs
        both = min(choose(takes_all, unsent, narrow(rate * np.float32(both_room))), unsent, both_room)
        left = min(narrow(rate * np.float32(left_room)), left_room, both)
        left = max(left, narrow(both - right_room))
        right = narrow(both - left)
        space.unsent[block] = unsent - both
        space.room[block] = room - both_room

        left = choose(goes_out, left, narrow(-left))
        right = choose(goes_out, right, narrow(-right))
        pairs[4 * block] = left_out - left
        pairs[4 * block + 1] = left_back + left
        pairs[4 * block + 2] = right_out - right
        pairs[4 * block + 3] = right_back + right
        space.amounts[2 * block] = left
        space.amounts[2 * block + 1] = right

    step = bundles.step[member]
    move_excesses(fine.excess, cell + min(step, 0), abs(step), space.amounts[:count])


@inline
def _send_wide_shares(fine: Cells, bundles: Bundles, member: int, run: _Run, space: _Workspace) -> None:
    """As `_send_shares`, for 64 bits. Those become floats only one at a time, so it pays to skip what needs none."""
    first, count = _row_of(fine, run, bundles.layer[member], bundles.row[member])
    columns, step, place = bundles.columns[member], bundles.step[member], bundles.place[member]
    for column in range(0 if columns & 1 else 1, count, 1 if columns == 3 else 2):
        block = column >> 1
        unsent, room = space.unsent[block], space.room[block]
        if unsent == 0:
            continue
        cell = first + column
        is_against = space.flow[block] < 0
        arc = (2 * cell + place) ^ is_against
        own = fine.residual[arc]
        amount = min(unsent if own == room or unsent == room else int(unsent * (own / room)), unsent, own)
        space.unsent[block] = unsent - amount
        space.room[block] = room - own

        fine.residual[arc] = own - amount
        fine.residual[arc ^ 1] += amount
        moved = choose(is_against, -amount, amount)
        fine.excess[cell] -= moved
        fine.excess[cell + step] += moved
