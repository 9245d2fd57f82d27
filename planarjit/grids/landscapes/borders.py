"""The borders between two sets of cells, as straight segments, and the polygons that they enclose.

A segment is two *corners*, each a row and a column. The cell in row r and column c has the corners (r, c) and
(r + 1, c + 1).
"""

import numpy as np

from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require


def borders_between(inside: Array, outside: Array) -> Array:
    """Of shape (k, 2, 2): the sides that a cell inside shares with a cell outside, joined where they run straight."""
    along_rows = _runs_below(inside, outside)
    along_columns = _runs_below(inside.T, outside.T)[:, :, ::-1]
    return np.concatenate([along_rows, along_columns]).astype(np.float64)


def outline_of(mask: Array) -> Array:
    """The borders of a mask, with those at the raster's edge."""
    padded = np.pad(mask, 1)
    return borders_between(padded, ~padded) - 1


def polygons_of(mask: Array) -> Array:
    """Shapely's polygons, whose x is a corner's row and whose y its column. Cells that share a side are in one."""
    shapely = require("shapely", "making polygons")
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(outline_of(mask))))
    row, column = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(np.int64).T
    return faces[mask[row, column]]


def gaps_between(inside: Array, outside: Array) -> Array:
    """Where a cell inside meets one outside at a corner between two walls: a segment between the walls' centres."""
    wall = ~(inside | outside)
    segments = []
    for upper, lower, columns in (np.s_[:-1], np.s_[1:], (1.5, 0.5)), (np.s_[1:], np.s_[:-1], (0.5, 1.5)):
        crosses = (inside[:-1, upper] & outside[1:, lower]) | (outside[:-1, upper] & inside[1:, lower])
        square = np.argwhere(crosses & wall[:-1, lower] & wall[1:, upper])
        segments.append(square[:, None] + np.column_stack([(0.5, 1.5), columns]))
    return np.concatenate(segments)


def _runs_below(inside: Array, outside: Array) -> Array:
    """The borders between each row and the next. A run ends where the sides swap, so no two segments cross."""
    runs = []
    for above, below in (inside, outside), (outside, inside):
        row, column = np.nonzero(above[:-1] & below[1:])
        continues = (row[1:] == row[:-1]) & (column[1:] == column[:-1] + 1)
        is_first = np.r_[True, ~continues][: row.size]
        is_last = np.r_[~continues, True][: row.size]
        start = np.column_stack([row[is_first] + 1, column[is_first]])
        end = np.column_stack([row[is_last] + 1, column[is_last] + 1])
        runs.append(np.stack([start, end], axis=1))
    return np.concatenate(runs)
