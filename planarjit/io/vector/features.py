"""From the shapes of a table's rows, its features, to flat lines and back."""

import warnings

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.io.tables.rows import Rows
from planarjit.io.vector.line_splitting import Lines
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

LINE_TYPES = (1, 2, 5)  # shapely's LineString, LinearRing and MultiLineString


def only_lines(rows: Rows, shapes: Array) -> tuple[Rows, Index, Array]:
    shapely = require("shapely", "geometry")
    is_line = np.isin(shapely.get_type_id(shapes), LINE_TYPES) & ~shapely.is_empty(shapes)
    kept = np.flatnonzero(is_line)
    if kept.size == len(rows):
        return rows, kept, shapes
    if kept.size == 0:
        raise InputError(f"{rows.source} has no lines; give LineStrings, or call read_points for a point set")
    first = rows.place(int(is_line.argmin()))
    warnings.warn(
        f"{rows.source}: left out {len(rows) - kept.size} features that are no lines, first {first}", stacklevel=1
    )
    return rows.take(kept), kept, shapes[kept]


def flatten(rows: Rows, shapes: Array) -> tuple[Lines, Index]:
    """Each part of a MultiLineString is a line of its own. Also gives each line's row."""
    shapely = require("shapely", "geometry")
    parts, row = shapely.get_parts(shapes, return_index=True)
    filled = ~shapely.is_empty(parts)
    lines = Lines(*shapely.get_coordinates(parts[filled], include_z=True, return_index=True))
    finite = np.isfinite(lines.points[:, :2]).all(axis=1)
    if not finite.all():
        raise rows.error(int(row[filled][lines.line[finite.argmin()]]), "a coordinate is not finite; correct it")
    return lines, row[filled]


def first_and_last(row: Index) -> tuple[Index, Index]:
    """The first and the last line of each row."""
    is_first = np.diff(row, prepend=-1) != 0
    return np.flatnonzero(is_first), np.flatnonzero(np.roll(is_first, -1))


def feature_ends(lines: Lines, row: Index) -> Array:
    """Where each row's first part starts, and then where its last part ends."""
    first, last = first_and_last(row)
    return lines.ends()[np.concatenate([first, row.size + last])]


def well_known_binary(lines: Lines) -> pa.Array:
    shapely = require("shapely", "geometry")
    shapes = shapely.linestrings(lines.points[:, :2], indices=lines.line)
    has_height = ~np.isnan(lines.points[lines.firsts(), 2])
    if has_height.any():
        high = has_height[lines.line]
        shapely.linestrings(lines.points[high], indices=lines.line[high], out=shapes)
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary())
