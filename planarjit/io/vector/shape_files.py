"""Reading a layer's shapes as they are, for questions about areas."""

from pathlib import Path

from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import Crs, parse_crs
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import read_table
from planarjit.io.text.blocks import format_suffix
from planarjit.io.vector import vector_files
from planarjit.io.vector.geometry_columns import find_geometry, shapes_of
from planarjit.runtime.arrays import Array
from planarjit.runtime.storage.files import existing_file


def read_shapes(path: Path, options: Options, kind: str) -> tuple[Rows, Array, Crs]:
    """The rows of a layer or a table, their shapes and the CRS. Of several layers, take the one of this `kind`."""
    if format_suffix(path) in (*vector_files.SUFFIXES, ".zip"):
        rows, geometry = vector_files.read_layer(existing_file(path), options, kind)
    else:
        rows = read_table(path, options, lambda cells: True)
        geometry = find_geometry(rows, with_areas=True)
    if geometry is None:
        raise InputError(f"{path} has no geometry; give GeoJSON, a GeoPackage, a Shapefile, GeoParquet or WKT")
    column, stated_crs = geometry
    return rows.without([column]), shapes_of(rows, column), parse_crs(options.crs or stated_crs)
