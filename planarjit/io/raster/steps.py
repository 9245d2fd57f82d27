"""The steps between neighbouring cells of a raster, on a plane or around the globe."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.geometry.distortion import doubt_about_measuring
from planarjit.grids.placed.placement import Placement
from planarjit.runtime.arrays import Array, Index

_WAYS = ((0, 1), (1, 0), (1, 1), (1, -1))
"""Rows down and columns to the right. Four neighbours take the first two."""


class Steps(NamedTuple):
    tail: Index
    head: Index
    length: Array  # between the centres
    width: Array  # of the border that the step crosses; for a diagonal, the mean side of a cell


def steps_between_cells(grid: Placement, valid: Array, xy: Array, neighbours: int) -> Steps:
    """The steps between cells that have data, one way after another, and last those that close the globe."""
    height, width = grid.shape
    padded = np.pad(valid, 1)
    ways = _WAYS[: neighbours // 2]
    parts = []
    for down, right in ways:
        neighbour_is_valid = padded[1 + down : 1 + down + height, 1 + right : 1 + right + width]
        tail = np.flatnonzero(valid & neighbour_is_valid)
        length, border = _measure(grid, xy, tail, down, right)
        parts.append(Steps(tail=tail, head=tail + down * width + right, length=length, width=border))

    if grid.crs.geographic:
        parts += _steps_around_the_globe(grid, valid, xy, ways)
    tail, head, length, border = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Steps(tail=tail, head=head, length=length, width=border)


def _steps_around_the_globe(grid: Placement, valid: Array, xy: Array, ways: tuple[tuple[int, int], ...]) -> list[Steps]:
    repeated = grid.columns_past_the_globe
    if repeated < 0:
        return []
    height, width = grid.shape
    valid = valid.ravel()

    if repeated > 0:
        # Each repeated cell is joined to its original by a step of no length.
        head = (width * np.arange(height)[:, None] + np.arange(repeated)).ravel()
        head = head[valid[head] & valid[head + width - repeated]]
        tail = head + width - repeated
        return [Steps(tail=tail, head=head, length=np.zeros(tail.size), width=_measure(grid, xy, tail, 0, 1)[1])]

    parts = []
    for down, right in ways:
        if right == 0:
            continue
        row = np.arange(height - down)
        from_column, to_column = (width - 1, 0) if right > 0 else (0, width - 1)
        tail = row * width + from_column
        head = (row + down) * width + to_column
        has_data = valid[tail] & valid[head]
        length, border = _measure(grid, xy, tail[has_data], down, right)
        parts.append(Steps(tail=tail[has_data], head=head[has_data], length=length, width=border))
    return parts


def _measure(grid: Placement, xy: Array, tail: Index, down: int, right: int) -> tuple[Array, Array]:
    """The length and the width of each step that goes this way."""
    length, width = grid.measure(xy[tail if grid.crs.geographic else tail[:1]], down, right)
    return np.broadcast_to(length, tail.shape), np.broadcast_to(width, tail.shape)


def _spread_sample(valid: Array) -> tuple[Index, Index]:
    """The rows and columns of some cells that have data, with the last of them."""
    in_row = np.count_nonzero(valid, axis=1)
    up_to_row = np.cumsum(in_row)
    # Multiples of the golden ratio spread over rows and columns alike, whatever the raster's width.
    spread = np.arange(250) * 0.6180339887 % 1
    rank = np.append((spread * up_to_row[-1]).astype(np.int64), up_to_row[-1] - 1)
    rows = np.searchsorted(up_to_row, rank, side="right")
    rank_in_row = rank - (up_to_row - in_row)[rows]
    return rows, np.array([np.flatnonzero(valid[row])[k] for row, k in zip(rows, rank_in_row, strict=True)])


def doubt_about_steps(grid: Placement, valid: Array) -> str | None:
    """A sentence on why the steps are not distances on the ground, with the remedy; None if they are."""
    crs = grid.crs
    if crs.geographic or not valid.any():
        return None
    xy = grid.centres(*_spread_sample(valid))

    x, y = xy.T
    spans_360 = grid.columns_past_the_globe in (0, 1)
    has_sign = min(grid.transform[2], x.min()) < -90 or y.min() < 0 < y.max()
    if crs.text is None and spans_360 and has_sign and np.abs(y).max() <= 90:
        return (
            "the grid looks like the whole globe but has no CRS, so lengths are in degrees and no path crosses the "
            "meridian at its sides; set crs to 'EPSG:4326' for metres, or to 'plane' if it is plain x and y"
        )
    return doubt_about_measuring(xy, crs)
