"""Reading a set of points."""

from typing import Any

import numpy as np

from planarjit.errors import PlanarJitError
from planarjit.graph.geodesy import LON_LAT, parse_crs
from planarjit.io import names, vector_files
from planarjit.io.edge_table import coordinate_columns, coordinates_of, in_degrees
from planarjit.io.geometry_columns import find_geometry, points_of
from planarjit.io.options import Options, parse_options
from planarjit.io.read import format_of, read
from planarjit.io.rows import Rows
from planarjit.io.tables import is_path, read_table
from planarjit.runtime.arrays import Array
from planarjit.runtime.files import existing_file


def read_points(source: Any, *, format: str | None = None, **options: Any) -> Array:
    """Read points as an array of shape `(n, 2)`, or `(n, 3)` if they have a z.

    `source` is a TSPLIB file; a SteinLib file, for its terminals; a table with coordinate columns or Point
    geometry; or any graph with coordinates, for its vertices. The options are those of `read`.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.read_points({"lat": [55.9, 56.0], "lon": [-3.2, -3.1]}).tolist()
    [[-3.2, 55.9], [-3.1, 56.0]]
    """
    return points_in_place(source, format, **options)[0]


def points_in_place(source: Any, format: str | None = None, **options: Any) -> tuple[Array, bool]:
    """The points, and whether the source says that they are in longitude and latitude."""
    format = format or (format_of(existing_file(source)) if is_path(source) else "table")
    if format not in ("table", "vector"):
        g = read(source, format=format, **options)
        return g._points[g.terminals] if g.terminals.size else g._points.copy(), g._setting.crs.geographic
    chosen = parse_options(options)
    chosen.allow_only(("x_column", "y_column", "encoding", "delimiter", "decimal", "layer"), "a table of points")
    _, points, crs = point_table(source, chosen, format)
    try:
        return points, parse_crs(crs).geographic
    except PlanarJitError:  # the numbers serve without their system
        return points, False


def point_table(source: Any, options: Options, format: str) -> tuple[Rows, Array, Any]:
    """The rows without their geometry, their points, and the CRS if the file tells it."""
    found: tuple[int, Any] | None
    if format == "vector":
        rows, column, crs = vector_files.read_layer(existing_file(source), options, "Point")
        found = column, crs
    else:
        choices = options.x_column, options.y_column
        rows = read_table(source, options, lambda cells: coordinate_columns(cells, options) is not None, choices)
        found = find_geometry(rows)
    if found is not None and options.x_column is None:
        return rows.without([found[0]]), points_of(rows, found[0]), found[1]
    if rows.headerless and len(rows.names) == 3 and options.x_column is None:
        raise rows.lacks("header to tell id, x, y from x, y, z", "add one, or set x_column and y_column")
    if (points := coordinates_of(rows, options)) is None:
        raise rows.lacks("coordinate columns, such as x and y", "set x_column and y_column")
    if (z := names.find_column(rows.names, ["z"])) is not None:
        points = np.column_stack([points, rows.numbers(z)])
    return rows, points, LON_LAT if in_degrees(rows, options) else None
