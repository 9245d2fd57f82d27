"""Carrying labels over a tile: for each column, the least sum of a row's label and its entry.

A tile's paths run between two holes of the rest of the graph, so it falls into Monge blocks as a piece's matrix does
(see `monge_blocks.py`). All rows have their labels at once, so halving finds a block's minima and no heap is needed.
With b slots on each side, a crossing takes O(b log^2 b).
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, all_frozen
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

MOST_SCANNED = 64 * 64
"""A box of up to this many entries is read whole, in vector registers."""
UNREACHED = 2**61
"""The label of a row that no path reaches. An entry added to it cannot overflow."""

_TOP, _BOTTOM, _LEFT, _RIGHT = range(4)
"""A box of a tile has the rows `TOP..BOTTOM-1` and the columns `LEFT..RIGHT-1`."""


class Tiles(NamedTuple):
    """The tiles lie end to end, by their first top piece and then their second. Each is stored row by row."""

    value: Array
    first_slot: Array  # per top piece: the slots of those before it
    most_scanned: int
    first_box: Array  # per tile; one that is read whole has no boxes
    boxes: Index  # they cover their tile, and each is small or else Monge with its columns reversed


@inline
def tile_start(first_slot: Array, source: int, target: int) -> int:
    """Where the tile from one top piece to another starts. Also takes arrays of pieces."""
    rows = first_slot[source + 1] - first_slot[source]
    return first_slot[source] * first_slot[-1] + rows * first_slot[target]


def boxed_tiles(value: Array, first_slot: Array, job: Job) -> Tiles:
    """Cut the large tiles into boxes."""
    tops = first_slot.size - 1
    stack = np.empty((128, 4), np.int32)
    first_box = np.zeros(tops**2 + 1, np.int64)

    # The first pass only counts the boxes.
    boxes = np.empty((0, 4), np.int32)
    job.run(_quarter, value, first_slot, MOST_SCANNED, stack, first_box, boxes, job.signal)
    if first_box[-1]:
        boxes = np.empty((first_box[-1], 4), np.int32)
        job.run(_quarter, value, first_slot, MOST_SCANNED, stack, first_box, boxes, job.signal)
    tiles = Tiles(value=value, first_slot=first_slot, most_scanned=MOST_SCANNED, first_box=first_box, boxes=boxes)
    return all_frozen(tiles)


@inline
def _set_box(box: Index, top: int, bottom: int, left: int, right: int) -> None:
    """Write one row of a table of boxes."""
    box[_TOP] = top
    box[_BOTTOM] = bottom
    box[_LEFT] = left
    box[_RIGHT] = right


@kernel
def _is_monge(tile: Array, stride: int, top: int, bottom: int, left: int, right: int) -> bool:
    """Whether a box is Monge with its columns reversed."""
    for row in range(top, bottom - 1):
        holds = True
        for cell in range(row * stride + left, row * stride + right - 1):
            holds &= tile[cell] + tile[cell + stride + 1] >= tile[cell + 1] + tile[cell + stride]
        if not holds:
            return False
    return True


@kernel
def _quarter(
    value: Array, first_slot: Array, most_scanned: int, stack: Index, first_box: Array, boxes: Index, signal: Signal
) -> None:
    """Write `first_box`, and as many `boxes` as there is room for. A large box that is not Monge is quartered."""
    tops = first_slot.size - 1
    count = 0
    for number in range(tops * tops):
        source, target = divmod(number, tops)
        rows = first_slot[source + 1] - first_slot[source]
        columns = first_slot[target + 1] - first_slot[target]
        tile = value[tile_start(first_slot, source, target) :]
        _set_box(stack[0], 0, rows, 0, columns)
        waiting = 1 if source != target and rows * columns > most_scanned else 0

        while waiting:
            waiting -= 1
            box = stack[waiting]
            top, bottom, left, right = box[_TOP], box[_BOTTOM], box[_LEFT], box[_RIGHT]
            if (bottom - top) * (right - left) <= most_scanned or _is_monge(tile, columns, top, bottom, left, right):
                if count < boxes.shape[0]:
                    _set_box(boxes[count], top, bottom, left, right)
                count += 1
                continue
            row = (top + bottom) >> 1
            column = (left + right) >> 1
            _set_box(stack[waiting], top, row, left, column)
            _set_box(stack[waiting + 1], row, bottom, left, column)
            _set_box(stack[waiting + 2], top, row, column, right)
            _set_box(stack[waiting + 3], row, bottom, column, right)
            waiting += 4

        first_box[number + 1] = count
        if stopped(signal, 0):
            return


@kernel
def _scan(corner: Array, stride: int, label: Array, least: Array) -> int:
    """Lower `least` by every row of the box whose first entry is `corner[0]`. Returns the entries read."""
    for row in range(label.size):
        entries = corner[row * stride : row * stride + least.size]
        own = label[row]
        for column in range(least.size):
            offer = own + entries[column]
            least[column] = offer if offer < least[column] else least[column]
    return label.size * least.size


@kernel
def _halve(corner: Array, stride: int, label: Array, least: Array, owner: Index) -> int:
    """As `_scan`, for a Monge box. Its best rows fall as the columns rise, so two columns bound those between them."""
    columns = least.size
    entries_read = 0

    # Invariant: the columns at `step` to either side of a new one have their owners.
    step = 1 << highest_bit(columns)
    while step:
        for column in range(step - 1, columns, 2 * step):
            low = owner[column + step] if column + step < columns else 0
            high = owner[column - step] if column >= step else label.size - 1
            best = low
            best_offer = label[low] + corner[low * stride + column]
            for row in range(low + 1, high + 1):
                offer = label[row] + corner[row * stride + column]
                if offer < best_offer:
                    best = row
                    best_offer = offer
            owner[column] = best
            least[column] = min(least[column], best_offer)
            entries_read += high + 1 - low
        step >>= 1
    return entries_read


@kernel
def cross(tiles: Tiles, source: int, target: int, label: Array, least: Array, owner: Index) -> int:
    """From each row's `label`, write each column's `least` sum. `owner` is scratch space. Returns the entries read."""
    tile = tiles.value[tile_start(tiles.first_slot, source, target) :]
    number = source * (tiles.first_slot.size - 1) + target
    stride = least.size
    least[:] = UNREACHED
    if tiles.first_box[number] == tiles.first_box[number + 1]:
        return _scan(tile, stride, label, least)

    entries_read = 0
    for place in range(tiles.first_box[number], tiles.first_box[number + 1]):
        box = tiles.boxes[place]
        corner = tile[box[_TOP] * stride + box[_LEFT] :]
        rows = label[box[_TOP] : box[_BOTTOM]]
        columns = least[box[_LEFT] : box[_RIGHT]]
        if rows.size * columns.size <= tiles.most_scanned:
            entries_read += _scan(corner, stride, rows, columns)
        else:
            entries_read += _halve(corner, stride, rows, columns, owner)
    return entries_read
