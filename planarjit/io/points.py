"""Reading a set of points."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.geometry.geodesy import LON_LAT, parse_crs
from planarjit.graph.geometry.points import PointArray
from planarjit.graph.internals import internals
from planarjit.io.edges.node_table import coordinate_columns, coordinates_of, in_degrees
from planarjit.io.options import Options, parse_options
from planarjit.io.read import format_of, read
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import existing_source, is_path, read_table
from planarjit.io.vector import vector_files
from planarjit.io.vector.geometry_columns import find_geometry, points_of, shapes_of
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import existing_file

_TABLE_OPTIONS = ("x_column", "y_column", "encoding", "delimiter", "decimal", "layer", "crs")


def read_points(source: Any, *, format: str | None = None, **options: Any) -> Array:
    """Read points as an array of shape `(n, 2)`, or `(n, 3)` if they have a z.

    Parameters
    ----------
    source
        A table or layer with coordinate columns or Point geometry; a TSPLIB file; a SteinLib file, for its terminals;
        or the file of any graph with coordinates, for its vertices.
    format, options
        As for `read`.

    Returns
    -------
    numpy.ndarray
        One row for each point. The array remembers the CRS that the source states or that `crs` gives, so
        `Graph.nearest` converts it. A copy or a choice of rows remembers it too; any other new array does not.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.read_points({"lat": [55.9, 56.0], "lon": [-3.2, -3.1]}).tolist()
    [[-3.2, 55.9], [-3.1, 56.0]]
    """
    format = format or (format_of(existing_source(source), options.get("layer")) if is_path(source) else "table")
    if format not in ("table", "vector"):
        g = read(source, format=format, **options)
        return PointArray.of(
            internals(g).points[g.terminals] if g.terminals.size else internals(g).points.copy(), g.crs
        )

    chosen = parse_options(options)
    chosen.allow_only(_TABLE_OPTIONS, "a table of points")
    _, points, stated_crs = point_table(_as_table(source), chosen, format)
    return PointArray.of(points, parse_crs(chosen.crs).text if chosen.crs else _crs_text(stated_crs))


def points_in_memory(source: Any) -> tuple[Array, str | None] | None:
    """The points of a frame or of shapely shapes, with their CRS. None for columns of numbers with no known names."""
    table = _as_table(source)
    is_one_column = not isinstance(table, dict) and not hasattr(table, "columns") and not hasattr(table, "schema")
    if is_one_column:
        return None
    rows = read_table(table, Options(), lambda cells: True)
    geometry = find_geometry(rows)
    if geometry is None and coordinate_columns(rows.names, Options()) is None:
        return None

    _, points, stated_crs = points_in(rows, geometry, Options())
    is_one_shape = isinstance(getattr(source, "geom_type", None), str)
    return points[0] if is_one_shape and source.geom_type == "Point" else points, _crs_text(stated_crs)


def _as_table(source: Any) -> Any:
    """A GeoSeries and bare shapes become a table with a geometry column. Anything else passes through."""
    if hasattr(source, "geom_type") and hasattr(source, "to_frame") and not hasattr(source, "columns"):
        return source.to_frame("geometry")
    is_listed = isinstance(source, list | tuple | np.ndarray) and len(source) > 0 and hasattr(source[0], "geom_type")
    if not is_listed and (not hasattr(source, "geom_type") or hasattr(source, "columns")):
        return source

    shapely = require("shapely", "geometry")
    try:
        shapes = shapely.get_parts(source) if isinstance(source, shapely.Geometry) else np.asarray(source)
        table = pa.table({"geometry": pa.array(shapely.to_wkb(shapes), pa.large_binary())})
    except TypeError:
        raise InputError("the points mix shapes with other things; give only points") from None
    crs = getattr(source, "crs", None)
    if crs is None:
        return table
    described = {"primary_column": "geometry", "columns": {"geometry": {"crs": crs.to_wkt()}}}
    return table.replace_schema_metadata({"geo": json.dumps(described)})


def _crs_text(stated: Any) -> str | None:
    try:
        return parse_crs(stated).text
    except PlanarJitError:  # the numbers serve without their system, until they must be converted
        return stated if isinstance(stated, str) else json.dumps(stated)


def point_table(source: Any, options: Options, format: str) -> tuple[Rows, Array, Any]:
    """The rows without their geometry, their points, and the CRS if the file tells it."""
    return points_in(*rows_and_geometry(source, options, format), options)


def rows_and_geometry(
    source: Any, options: Options, format: str, kind: str = "Point"
) -> tuple[Rows, tuple[int, Any] | None]:
    """Of several layers, take the one whose type holds `kind`."""
    if format == "vector":
        return vector_files.read_layer(existing_file(source), options, kind)
    choices = options.x_column, options.y_column

    def is_header(cells: Any) -> bool:
        names_shapes = kind != "Point" and names.find_column(cells, names.GEOMETRIES) is not None
        return names_shapes or coordinate_columns(cells, options) is not None

    rows = read_table(source, options, is_header, choices)
    return rows, find_geometry(rows)


class NoPointsError(InputError):
    """A table has neither a geometry nor columns of coordinates."""


class PointRows(NamedTuple):
    rows: Rows  # without their geometry
    xy: Array  # NaN where a row has no point; with a third column if the table has a z
    crs: Any  # if the file tells it


def point_rows(path: Path, options: Options) -> PointRows:
    """As `point_table`, but a row may lack its point, and a table with no header must have its columns chosen."""
    rows, geometry = rows_and_geometry(path, options, format_of(existing_source(path), options.layer))
    if geometry is not None and options.x_column is None:
        shapely = require("shapely", "geometry")
        is_blank = shapely.get_num_coordinates(shapes_of(rows, geometry[0])) == 0
    elif (columns := coordinate_columns(rows.names, options)) is not None:
        is_blank = np.isnan(rows.numbers_or_nan(columns[0]) + rows.numbers_or_nan(columns[1]))
    else:
        rows.find((), options.x_column, "x_column")
        rows.find((), options.y_column, "y_column")
        raise NoPointsError(str(rows.lacks("coordinate columns, such as x and y", "set x_column and y_column")))

    filled = rows.take(np.flatnonzero(~is_blank)) if is_blank.any() else rows
    _, points, crs = points_in(filled, geometry, options)
    xy = np.full((len(rows), points.shape[1]), np.nan)
    xy[~is_blank] = points
    return PointRows(rows if geometry is None else rows.without([geometry[0]]), xy, crs)


def points_in(rows: Rows, geometry: tuple[int, Any] | None, options: Options) -> tuple[Rows, Array, Any]:
    if geometry is not None and options.x_column is None:
        column, crs = geometry
        return rows.without([column]), points_of(rows, column), crs
    if rows.headerless and len(rows.names) == 3 and options.x_column is None:
        raise rows.lacks("header to tell id, x, y from x, y, z", "add one, or set x_column and y_column")
    if (points := coordinates_of(rows, options)) is None:
        raise rows.lacks("coordinate columns, such as x and y", "set x_column and y_column")
    if (z := names.find_column(rows.names, ["z"])) is not None:
        points = np.column_stack([points, rows.numbers(z)])
    return rows, points, LON_LAT if in_degrees(rows, options) else None
