"""The steps between neighbouring cells of a raster, on a plane or around the globe."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.geometry.distortion import doubt_about_measuring
from planarjit.graph.geometry.geodesy import Crs, separations
from planarjit.graph.metadata import Raster
from planarjit.runtime.arrays import Array, Index

_WAYS = ((0, 1), (1, 0), (1, 1), (1, -1))
"""Rows down and columns to the right. Four neighbours take the first two."""


class Steps(NamedTuple):
    tail: Index
    head: Index
    length: Array  # between the centres
    width: Array  # of the border that the step crosses; for a diagonal, the mean side of a cell


def centres(transform: tuple[float, ...], row: Array, column: Array) -> Array:
    a, b, c, d, e, f = transform
    row, column = row + 0.5, column + 0.5
    return np.stack([a * column + b * row + c, d * column + e * row + f], axis=-1)


def steps_between_cells(grid: Raster, crs: Crs, xy: Array, neighbours: int) -> Steps:
    """The steps between cells that have data, one way after another, and last those that close the globe."""
    height, width = grid.valid.shape
    padded = np.pad(grid.valid, 1)
    ways = _WAYS[: neighbours // 2]
    parts = []
    for down, right in ways:
        neighbour_is_valid = padded[1 + down : 1 + down + height, 1 + right : 1 + right + width]
        tail = np.flatnonzero(grid.valid & neighbour_is_valid)
        length, border = _measure(grid, crs, xy, tail, down, right)
        parts.append(Steps(tail=tail, head=tail + down * width + right, length=length, width=border))

    if crs.geographic:
        parts += _steps_around_the_globe(grid, crs, xy, ways)
    tail, head, length, border = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Steps(tail=tail, head=head, length=length, width=border)


def _columns_past_the_globe(grid: Raster) -> int:
    """0 if the raster spans 360 degrees, 1 if its last column repeats its first, and negative if it spans less."""
    a, b, _, d, _, _ = grid.transform
    width = grid.valid.shape[1]
    if b != 0 or d != 0 or width < 3:
        return -1
    excess = width - 360 / abs(a)
    return -1 if excess < -0.25 else round(excess)


def _steps_around_the_globe(grid: Raster, crs: Crs, xy: Array, ways: tuple[tuple[int, int], ...]) -> list[Steps]:
    repeated = _columns_past_the_globe(grid)
    if repeated < 0:
        return []
    height, width = grid.valid.shape
    valid = grid.valid.ravel()

    if repeated > 0:
        # Each repeated cell is joined to its original by a step of no length.
        head = (width * np.arange(height)[:, None] + np.arange(repeated)).ravel()
        head = head[valid[head] & valid[head + width - repeated]]
        tail = head + width - repeated
        return [Steps(tail=tail, head=head, length=np.zeros(tail.size), width=_measure(grid, crs, xy, tail, 0, 1)[1])]

    parts = []
    for down, right in ways:
        if right == 0:
            continue
        row = np.arange(height - down)
        from_column, to_column = (width - 1, 0) if right > 0 else (0, width - 1)
        tail = row * width + from_column
        head = (row + down) * width + to_column
        has_data = valid[tail] & valid[head]
        length, border = _measure(grid, crs, xy, tail[has_data], down, right)
        parts.append(Steps(tail=tail[has_data], head=head[has_data], length=length, width=border))
    return parts


def _measure(grid: Raster, crs: Crs, xy: Array, tail: Index, down: int, right: int) -> tuple[Array, Array]:
    """The length and the width of each step that goes this way."""
    a, b, _, d, e, _ = grid.transform

    def half(down: int, right: int) -> Array:
        return np.array([a * right + b * down, d * right + e * down]) / 2

    # Plane steps are all alike, and measuring one at the origin keeps it free of rounding.
    middle = xy[tail] + half(down, right) if crs.geographic else np.zeros((1, 2))
    limit = np.array([np.inf, 90 if crs.geographic else np.inf])

    def span(down: int, right: int) -> Array:
        start, end = (np.clip(middle + sign * half(down, right), -limit, limit) for sign in (-1, 1))
        return np.broadcast_to(separations(start, end, crs), tail.shape)

    is_diagonal = down != 0 and right != 0
    return span(down, right), np.sqrt(span(0, 1) * span(1, 0)) if is_diagonal else span(right, down)


def doubt_about_steps(grid: Raster, crs: Crs) -> str | None:
    """A sentence on why the steps are not distances on the ground, with the remedy; None if they are."""
    with_data = np.flatnonzero(grid.valid)
    if with_data.size == 0:
        return None
    # Multiples of the golden ratio spread over rows and columns alike, whatever the raster's width.
    spread = np.arange(250) * 0.6180339887 % 1
    sample = with_data[np.append((spread * with_data.size).astype(np.int64), -1)]
    xy = centres(grid.transform, *np.divmod(sample, grid.valid.shape[1]))

    x, y = xy.T
    spans_360 = _columns_past_the_globe(grid) in (0, 1)
    has_sign = min(grid.transform[2], x.min()) < -90 or y.min() < 0 < y.max()
    if crs.text is None and spans_360 and has_sign and np.abs(y).max() <= 90:
        return (
            "the grid looks like the whole globe but has no CRS, so lengths are in degrees and no path crosses the "
            "meridian at its sides; set crs to 'EPSG:4326' for metres, or to 'plane' if it is plain x and y"
        )
    return doubt_about_measuring(xy, crs)
