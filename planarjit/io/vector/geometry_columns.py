"""Finding a table's geometry column and its CRS, and turning it into shapely objects."""

import json
import re
import struct
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import LON_LAT
from planarjit.graph.ids import is_text
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.vector.curves import without_curves
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require

_WKT = r"(?i)^\s*(srid=\d+;\s*)?((multi)?(linestring|point|curve)|circularstring|compoundcurve)(z|m|zm)?\b"
_AREA_WKT = r"(?i)^\s*(srid=\d+;\s*)?(multi)?polygon(z|m|zm)?\b"
_HEX = r"(?i)^\s*(\\x|0x)?0[01][0-9a-f]{16,}\s*$"
_POINT_TYPES = (0, 4)  # shapely's Point and MultiPoint
_SRID = r"(?i)^\s*srid=(?P<srid>\d+);\s*"
_LIST_DEPTHS = {"point": 0, "linestring": 1, "multipoint": 1, "multilinestring": 2}
_HAS_SRID = 0x20000000  # in the type word of PostGIS's extended WKB


def find_geometry(rows: Rows, with_areas: bool = False) -> tuple[int, Any] | None:
    """The column's position, and the CRS that GeoParquet or GeoArrow metadata, or else an SRID, gives it.

    A text column of polygons counts only `with_areas`, since beside edges or points it is an attribute.
    """
    schema = rows.table.schema
    try:
        if b"geo" in (schema.metadata or {}):
            described = json.loads(schema.metadata[b"geo"])
            name = described["primary_column"]
            if name in rows.names:
                return rows.names.index(name), described["columns"][name].get("crs", LON_LAT)
        for column, field in enumerate(schema):
            if getattr(field.type, "extension_name", "").startswith("geoarrow"):
                return column, json.loads(field.type.__arrow_ext_serialize__() or "{}").get("crs")
            if (field.metadata or {}).get(b"ARROW:extension:name", b"").startswith((b"geoarrow", b"ogc.wkb")):
                return column, json.loads(field.metadata.get(b"ARROW:extension:metadata") or "{}").get("crs")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{rows.source} has malformed geometry metadata; write it again") from None
    if (found := names.find_column(rows.names, names.GEOMETRIES)) is None:
        return None
    values = rows.table.column(found)
    patterns = (_WKT, _HEX, _AREA_WKT) if with_areas else (_WKT, _HEX)
    if _is_binary(values.type) or (is_text(values.type) and any(_holds(values, pattern) for pattern in patterns)):
        return found, _stated_crs(rows, found)
    return None


def _holds(values: pa.ChunkedArray, pattern: str) -> bool:
    """Whether any of the first values that are not blank matches."""
    import pyarrow.compute as pc

    text = values.cast(pa.large_string())
    return bool(pc.any(pc.match_substring_regex(text.filter(pc.not_equal(text, ""))[:1000], pattern)).as_py())


def _stated_crs(rows: Rows, column: int) -> str | None:
    """The SRID of extended WKT or WKB, as PostGIS writes them."""
    import pyarrow.compute as pc

    values = rows.table.column(column)
    if is_text(values.type) and not _holds(values, _HEX):
        found = pc.struct_field(pc.extract_regex(values.cast(pa.large_string()), _SRID), "srid")
        codes = {int(code) for code in found.drop_null().unique().to_pylist()}
    else:
        if is_text(values.type):
            text = pc.utf8_slice_codeunits(pc.utf8_trim_whitespace(values.cast(pa.large_string())), 0, 20)
            starts = [_from_hex(start) for start in text.drop_null().unique().to_pylist()]
        else:
            starts = pc.binary_slice(values.cast(pa.large_binary()), 0, 9).drop_null().unique().to_pylist()
        words = (struct.unpack_from("<II" if start[0] else ">II", start, 1) for start in starts if len(start) >= 9)
        codes = {code for kind, code in words if kind & _HAS_SRID}
    codes.discard(0)
    if len(codes) > 1:
        raise InputError(f"{rows.source} mixes the SRIDs {min(codes)} and {max(codes)}; convert it to one")
    return f"EPSG:{codes.pop()}" if codes else None


def _from_hex(text: str) -> bytes:
    """No bytes, which are no valid WKB, if the text is not hexadecimal."""
    try:
        return bytes.fromhex(re.sub(r"^(\\x|0[xX])", "", text))
    except ValueError:
        return b""


def geometry_values(rows: Rows, column: int) -> pa.Array:
    """WKB as large binary, or WKT as large strings with null for a blank. Curves become lines."""
    import pyarrow.compute as pc

    values = rows.table.column(column)
    if isinstance(values.type, pa.BaseExtensionType):
        values = values.cast(values.type.storage_type)
    if _is_binary(values.type):
        return without_curves(values.cast(pa.large_binary()).combine_chunks())
    if pa.types.is_null(values.type):
        return pa.nulls(len(values), pa.large_binary())
    if not is_text(values.type):
        return _from_nested_lists(values.combine_chunks(), _encoding(rows, column), rows.source)

    text = pc.utf8_trim_whitespace(values.cast(pa.large_string())).combine_chunks()
    if _holds(values, _HEX):
        binary = [_from_hex(cell) if cell else None for cell in text.to_pylist()]
        return without_curves(pa.array(binary, pa.large_binary()))
    return without_curves(pc.if_else(pc.equal(text, ""), None, pc.replace_substring_regex(text, _SRID, "")))


def _encoding(rows: Rows, column: int) -> str:
    """GeoArrow's name for a column's layout, such as "linestring"."""
    field = rows.table.schema.field(column)
    extension = (
        getattr(field.type, "extension_name", "") or (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    )
    if extension:
        return extension.removeprefix("geoarrow.")
    described = json.loads((rows.table.schema.metadata or {}).get(b"geo", "{}"))
    return str(described.get("columns", {}).get(field.name, {}).get("encoding", ""))


def _from_nested_lists(values: pa.Array, encoding: str, source: str) -> pa.Array:
    """WKB from GeoArrow's own layout: lists of parts, lists of points, and then the coordinates."""
    import pyarrow.compute as pc

    shapely = require("shapely", "geometry")
    if encoding not in _LIST_DEPTHS:
        raise InputError(f"{source} stores {encoding or 'unknown'} geometry as nested lists; give lines or points")
    missing = values.is_null().to_numpy(zero_copy_only=False)
    level = values.drop_null()
    offsets: list[Array] = []
    for _ in range(_LIST_DEPTHS[encoding]):
        offsets.insert(0, np.cumsum(np.r_[0, pc.list_value_length(level).to_numpy()]))
        level = level.flatten()

    if pa.types.is_struct(level.type):
        axes = [
            level.field(axis).to_numpy(zero_copy_only=False) for axis in "xyz" if level.type.get_field_index(axis) >= 0
        ]
        points = np.column_stack(axes)
    else:
        has_height = level.type.list_size > 2 and level.type.value_field.name != "xym"
        points = level.flatten().to_numpy(zero_copy_only=False).reshape(-1, level.type.list_size)[:, : 2 + has_height]

    shapes = np.full(len(values), None)
    try:
        shapes[~missing] = shapely.from_ragged_array(shapely.GeometryType[encoding.upper()], points, offsets or None)
    except (shapely.errors.ShapelyError, ValueError) as error:
        raise InputError(f"{source} has invalid geometry ({error}); correct it") from None
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary())


def parse_geometry(values: pa.Array) -> tuple[Array, Array]:
    """The shapely objects, None where missing; and which values are there but cannot be read."""
    shapely = require("shapely", "geometry")
    parse = shapely.from_wkt if is_text(values.type) else shapely.from_wkb
    with np.errstate(invalid="ignore"):
        shapes = parse(values.to_numpy(zero_copy_only=False), on_invalid="ignore")
    return shapes, shapely.is_missing(shapes) & values.is_valid().to_numpy(zero_copy_only=False)


def shapes_of(rows: Rows, column: int) -> Array:
    shapes, broken = parse_geometry(geometry_values(rows, column))
    if broken.any():
        raise rows.error(int(broken.argmax()), "the geometry is not valid WKB or WKT; correct it or drop the row")
    return shapes


def points_of(rows: Rows, column: int) -> Array:
    shapely = require("shapely", "geometry")
    shapes = shapes_of(rows, column)
    # A GIS often saves a single point as a MultiPoint.
    is_point = np.isin(shapely.get_type_id(shapes), _POINT_TYPES) & (shapely.get_num_coordinates(shapes) == 1)
    if (wrong := ~is_point).any():
        raise rows.error(int(wrong.argmax()), "the geometry is no point; correct it or drop the row")
    return shapely.get_coordinates(shapes)


def _is_binary(kind: pa.DataType) -> bool:
    return pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_binary_view(kind)
