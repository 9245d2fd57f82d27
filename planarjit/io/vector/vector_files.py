"""GeoJSON, GeoPackage, Shapefile, SpatiaLite and FlatGeobuf layers as tables, through pyogrio."""

import contextlib
import dataclasses
import json
import re
import sqlite3
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.io.options import Options
from planarjit.io.tables.archives import choose_member, is_archive, unpacked
from planarjit.io.tables.rows import Rows
from planarjit.io.text.blocks import format_suffix, text_blocks
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import check_gdal_name

SUFFIXES = (".geojson", ".json", ".geojsonl", ".gpkg", ".shp", ".sqlite", ".fgb")
# GDAL picks a driver by content, and some drivers follow references to other files and hosts.
_MAGIC = {".gpkg": b"SQLite format 3\0", ".sqlite": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a", ".fgb": b"fgb\x03"}
_MADE_UP_KEYS = ("", "fid", "ogc_fid", "objectid", "rowid")
_GEOJSON_TYPES = re.compile(rb'"type"\s*:\s*"(FeatureCollection|Feature|(Multi)?(LineString|Point))"')
_GEOMETRY = re.compile(rb'"geometry"\s*:\s*\{')
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]*"(href|url)"', re.IGNORECASE)


def read_layer(
    path: Path, options: Options, shape: str, with_keys: bool = False
) -> tuple[Rows, tuple[int, Any] | None]:
    """The rows, and their geometry column with its CRS. Of several layers, take the one whose type holds `shape`.

    A primary key is a column if someone named it. With `with_keys`, so is the one that GDAL made up.
    """
    if is_archive(path):
        name, inner_layer = choose_member(path, options.layer)
        with unpacked(path, name) as member:
            return read_layer(member, dataclasses.replace(options, layer=inner_layer), shape, with_keys)

    pyogrio = require("pyogrio", f"reading {path.suffix} files")
    with path.open("rb") as file:
        binary = file.read(16).startswith(tuple(_MAGIC.values()))
    if not binary and format_suffix(path) in _MAGIC:
        raise InputError(f"{path} is corrupted, or not what its suffix says; write it again")

    source = check_gdal_name(path.resolve()) if binary else _geojson(path, options)
    recoding = {"encoding": options.encoding} if binary and format_suffix(path) == ".shp" else {}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Several features with id|driver .* does not support open option")
            warnings.filterwarnings(
                "ignore", "Field .* integer overflow|Non-linear geometry|Measured .* geometry types"
            )
            layer = _layer(path, source, options, shape) if binary else None
            if binary and not with_keys:
                with_keys = pyogrio.read_info(source, layer=layer)["fid_column"].lower() not in _MADE_UP_KEYS
            facts, table = pyogrio.read_arrow(source, layer=layer, return_fids=with_keys, **recoding)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError, UnicodeError) as error:
        raise _unreadable(path, source, error) from None
    if isinstance(source, bytes) and len(_GEOMETRY.findall(source)) > len(table):  # GDAL skips these silently
        raise InputError(f'{path} has geometries outside features; give each feature "type": "Feature"')

    if layer is not None and format_suffix(path) == ".sqlite":
        table = _with_whole_integers(table, path, layer)
    if with_keys and table.column_names[0] in table.column_names[1:]:  # GeoJSON's id is both a key and a field
        table = table.remove_column(0)
    rows = Rows(table, str(path), "feature {}".format, decimal=options.decimal)
    name = facts["geometry_name"] or "wkb_geometry"
    return rows, (rows.names.index(name), facts["crs"]) if name in rows.names else None


def _with_whole_integers(table: pa.Table, path: Path, layer: str) -> pa.Table:
    """GDAL cuts the integers of a plain SQLite file to 32 bits, which many node ids pass. Read such columns again."""

    def quoted(name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    for position, field in enumerate(table.schema):
        if field.type != pa.int32() or not np.isin(table[position].to_numpy(), [-(2**31), 2**31 - 1]).any():
            continue
        query = f"select cast({quoted(field.name)} as integer) from {quoted(layer)} order by rowid"
        try:
            with contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
                values = pa.array([value for (value,) in database.execute(query)], pa.int64())
            table = table.set_column(position, field.name, values)
        except (sqlite3.Error, pa.ArrowInvalid) as error:
            raise InputError(f"{path}: {field.name} passes 32 bits ({error}); export it as a GeoPackage") from None
    return table


def _geojson(path: Path, options: Options) -> bytes:
    text = b"".join(block.data for block in text_blocks(path, options.encoding))
    if not text.lstrip().startswith((b"{", b"\x1e{")) or not _GEOJSON_TYPES.search(text):
        raise InputError(f"{path} is not GeoJSON; give a FeatureCollection, or set format")
    if _LINKED_CRS.search(text):
        raise InputError(f"{path} links to its CRS elsewhere; remove that member and set crs")
    return text


def _layer(path: Path, source: Any, options: Options, shape: str) -> str:
    layers = require("pyogrio", "reading layers").list_layers(source).tolist()
    names = [name for name, _ in layers]
    if options.layer in names:
        return str(options.layer)
    if options.layer is None:
        declared = [name for name, kind in layers if shape in (kind or "")]
        generic = [name for name, kind in layers if kind == "Unknown" and len(layers) > 1]
        found = [name for name in generic if _holds_shape(source, name, shape)]
        fitting = declared or found or names
        if len(fitting) == 1:
            if declared and found:
                message = f"{path}: read the layer {declared[0]!r}, though {found[0]!r} holds such shapes too"
                warnings.warn(f"{message}; set layer to choose", stacklevel=1)
            return fitting[0]
    raise InputError(f"{path} has the layers {', '.join(map(repr, names))}; set layer to one of them")


def _holds_shape(source: Any, layer: str, shape: str) -> bool:
    """For a layer that declares no type: whether any of its first features has the shape."""
    shapely = require("shapely", "geometry")
    geometry = require("pyogrio", "reading layers").raw.read(source, layer=layer, columns=[], max_features=100)[2]
    shapes = shapely.from_wkb(geometry, on_invalid="ignore")
    return any(found is not None and shape in found.geom_type for found in shapes)


def _unreadable(path: Path, source: Any, error: Exception) -> InputError:
    if isinstance(source, bytes):
        try:
            json.loads(source)
        except json.JSONDecodeError as wrong:
            return InputError(f"{path}, line {wrong.lineno}: not valid JSON ({wrong.msg}); correct it")
        except RecursionError:
            return InputError(f"{path} is nested too deeply to be GeoJSON; check the file")
    return InputError(f"{path} cannot be read ({error}); check that it is whole, with any .shx and .dbf beside it")
