"""The cells under points, lines and polygons. Coordinates are fractional rows and columns, as (k, 2) arrays."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.grids.placed.placement import Placement
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require
from planarjit.runtime.memory import require_memory

_POINT, _POLYGON = 0, 3  # shapely's types; those above are collections
_BYTES_A_CELL = 64


class Burnt(NamedTuple):
    """Cells, each with the position of a point or a shape that lies on it. Pairs may repeat."""

    cell: Index
    owner: Index


class Segments(NamedTuple):
    start: Array
    end: Array
    owner: Index


def cells_under_points(xy: Array, placement: Placement) -> Burnt:
    """One cell for each point that lies on the raster, border included."""
    height, width = placement.shape
    cell = np.full(len(xy), -1)
    for turn in _turns(placement)[::-1]:
        row, column = placement.in_cells(xy + turn).T
        inside = (row >= 0) & (row <= height) & (column >= 0) & (column <= width)
        row = np.minimum(row[inside].astype(np.int64), height - 1)
        cell[inside] = row * width + np.minimum(column[inside].astype(np.int64), width - 1)
    owner = np.flatnonzero(cell >= 0)
    return Burnt(cell[owner], owner)


def cells_under_shapes(shapes: Array, placement: Placement) -> Burnt:
    """A line has the cells that it runs through. A polygon has those whose centres it covers, or else its border's."""
    shapely = require("shapely", "geometry")
    parts = shapes
    owner = np.arange(len(shapes))
    while (shapely.get_type_id(parts) > _POLYGON).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        owner = owner[whole]
    kind = shapely.get_type_id(parts)

    points = np.flatnonzero(kind == _POINT)
    xy, point = shapely.get_coordinates(parts[points], return_index=True)
    on_points = cells_under_points(xy, placement)

    polygons = np.flatnonzero(kind == _POLYGON)
    rings, polygon = shapely.get_rings(parts[polygons], return_index=True)
    covered = _burn(_centres_within, rings, polygons[polygon], placement)

    is_small = ~np.isin(polygons[polygon], covered.owner)
    lines = np.flatnonzero((kind > _POINT) & (kind < _POLYGON))
    strokes = np.concatenate([parts[lines], rings[is_small]])
    touched = _burn(_cells_along, strokes, np.concatenate([lines, polygons[polygon[is_small]]]), placement)

    cell, part = _joined([Burnt(on_points.cell, points[point[on_points.owner]]), covered, touched])
    return Burnt(cell, owner[part])


def _turns(placement: Placement) -> Array:
    """What may be added to a point: a longitude names the same place as one 360 degrees away."""
    return np.array([[0, 0], [360, 0], [-360, 0]] if placement.crs.geographic else [[0, 0]])


def _burn(
    cells_of: Callable[[Segments, tuple[int, int]], Burnt], lines: Array, owner: Index, placement: Placement
) -> Burnt:
    xy, line = require("shapely", "geometry").get_coordinates(lines, return_index=True)
    first = np.flatnonzero(line[1:] == line[:-1])
    found = []
    for turn in _turns(placement):
        corners = placement.in_cells(xy + turn)
        found.append(cells_of(Segments(corners[first], corners[first + 1], owner[line[first]]), placement.shape))
    return _joined(found)


def _joined(found: list[Burnt]) -> Burnt:
    return Burnt(np.concatenate([part.cell for part in found]), np.concatenate([part.owner for part in found]))


def _whole_numbers(low: Array, high: Array, stop: int) -> tuple[Index, Index]:
    """Each whole number k in `range(stop)` with `low[i] <= k < high[i]`, and its i."""
    first = np.ceil(low).clip(0, stop).astype(np.int64)
    count = np.ceil(high).clip(0, stop).astype(np.int64) - first
    require_memory(_BYTES_A_CELL * int(count.sum()), "listing the cells of the shapes", "give fewer or smaller ones")
    which = np.repeat(np.arange(count.size), count)
    return np.arange(which.size) + (first - np.cumsum(count) + count)[which], which


def _centres_within(borders: Segments, shape: tuple[int, int]) -> Burnt:
    """Each row of centres enters and leaves a polygon in turn, where it crosses the polygon's rings."""
    start, end = borders.start - 0.5, borders.end - 0.5
    row, segment = _whole_numbers(np.minimum(start, end)[:, 0], np.maximum(start, end)[:, 0], shape[0])
    start, end = start[segment], end[segment]
    owner = borders.owner[segment]
    column = start[:, 1] + (row - start[:, 0]) / (end - start)[:, 0] * (end - start)[:, 1]

    order = np.lexsort((column, row, owner))
    enters, leaves = order[::2], order[1::2]
    within, run = _whole_numbers(column[enters], column[leaves], shape[1])
    return Burnt(row[enters][run] * shape[1] + within, owner[enters][run])


def _cells_along(lines: Segments, shape: tuple[int, int]) -> Burnt:
    """The borders of the cells cut each segment into pieces, and the middle of a piece tells its cell."""
    start, end, owner = lines
    count = len(start)
    segments = [np.arange(count)] * 2
    shares = [np.zeros(count), np.ones(count)]  # of each segment, from its start to a cut
    for axis in 0, 1:
        low, high = np.minimum(start, end)[:, axis], np.maximum(start, end)[:, axis]
        border, crossing = _whole_numbers(low, high, shape[axis] + 1)
        segments.append(crossing)
        shares.append((border - start[crossing, axis]) / (end - start)[crossing, axis])

    segment, share = np.concatenate(segments), np.concatenate(shares)
    order = np.lexsort((share, segment))
    segment, share = segment[order], share[order]
    piece = np.flatnonzero((segment[1:] == segment[:-1]) & (share[1:] > share[:-1]))
    segment = segment[piece]
    middle = start[segment] + (share[piece] + share[piece + 1])[:, None] / 2 * (end - start)[segment]

    inside = ((middle >= 0) & (middle <= shape)).all(axis=1)
    row, column = np.minimum(middle[inside].astype(np.int64), np.array(shape) - 1).T
    return Burnt(row * shape[1] + column, owner[segment[inside]])
