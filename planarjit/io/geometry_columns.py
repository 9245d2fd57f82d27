"""Finding a table's geometry column and its CRS, and turning it into shapely objects."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.geodesy import LON_LAT
from planarjit.graph.ids import is_text
from planarjit.io import names
from planarjit.io.rows import Rows
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require

_WKT = r"(?i)^\s*(multi)?(linestring|point)\b"


def find_geometry(rows: Rows) -> tuple[int, Any] | None:
    """The column's position, and the CRS that GeoParquet or GeoArrow metadata gives it."""
    import pyarrow.compute as pc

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
    if is_text(values.type):
        is_geometry = pc.any(pc.match_substring_regex(values[:1000].cast(pa.large_string()), _WKT)).as_py()
    else:
        is_geometry = _is_binary(values.type)
    return (found, None) if is_geometry else None


def geometry_values(rows: Rows, column: int) -> pa.Array:
    """WKB as large binary, or WKT as large strings with null for a blank."""
    import pyarrow.compute as pc

    values = rows.table.column(column)
    if isinstance(values.type, pa.BaseExtensionType):
        values = values.cast(values.type.storage_type)
    if _is_binary(values.type):
        return values.cast(pa.large_binary()).combine_chunks()
    if not is_text(values.type):
        raise InputError(f"{rows.source} stores its geometry as nested lists; write it with the WKB encoding")
    text = pc.utf8_trim_whitespace(values.cast(pa.large_string())).combine_chunks()
    return pc.if_else(pc.equal(text, ""), None, text)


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


def _is_binary(kind: pa.DataType) -> bool:
    return pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_binary_view(kind)
