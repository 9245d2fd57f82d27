"""GeoJSON, GeoPackage and Shapefile layers as tables, through pyogrio."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

from planarjit.errors import InputError
from planarjit.io.options import Options
from planarjit.io.rows import Rows
from planarjit.io.text import format_suffix, text_blocks
from planarjit.runtime.extras import require
from planarjit.runtime.files import check_gdal_name

SUFFIXES = (".geojson", ".json", ".geojsonl", ".gpkg", ".shp")
# GDAL picks a driver by content, and some drivers follow references to other files and hosts.
_MAGIC = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
_GEOJSON_TYPES = re.compile(rb'"type"\s*:\s*"(FeatureCollection|Feature|(Multi)?(LineString|Point))"')
_GEOMETRY = re.compile(rb'"geometry"\s*:\s*\{')
_LINKED_CRS = re.compile(rb'"crs"\s*:\s*\{[^}]*"(href|url)"', re.IGNORECASE)


def read_layer(path: Path, options: Options, shape: str) -> tuple[Rows, int, Any]:
    """The rows, their geometry column and its CRS. Of several layers, take the one whose type holds `shape`."""
    pyogrio = require("pyogrio", f"reading {path.suffix} files")
    with path.open("rb") as file:
        binary = file.read(16).startswith(tuple(_MAGIC.values()))
    if not binary and format_suffix(path) in _MAGIC:
        raise InputError(f"{path} is corrupted, or not what its suffix says; write it again")
    source = check_gdal_name(path.resolve()) if binary else _geojson(path, options)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Several features with id|driver .* does not support open option")
            layer = _layer(path, pyogrio.list_layers(source).tolist(), options, shape) if binary else None
            recoding = {"encoding": options.encoding} if binary and format_suffix(path) == ".shp" else {}
            facts, table = pyogrio.read_arrow(source, layer=layer, **recoding)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError, UnicodeError) as error:
        raise _unreadable(path, source, error) from None
    if isinstance(source, bytes) and len(_GEOMETRY.findall(source)) > len(table):  # GDAL skips these silently
        raise InputError(f'{path} has geometries outside features; give each feature "type": "Feature"')
    name = facts["geometry_name"] or "wkb_geometry"
    if name not in table.column_names:
        raise InputError(f"{path} has no geometry; choose a layer that has, or export the table as CSV")
    return (
        Rows(table, str(path), "feature {}".format, decimal=options.decimal),
        table.column_names.index(name),
        facts["crs"],
    )


def _geojson(path: Path, options: Options) -> bytes:
    text = b"".join(block.data for block in text_blocks(path, options.encoding))
    if not text.lstrip().startswith((b"{", b"\x1e{")) or not _GEOJSON_TYPES.search(text):
        raise InputError(f"{path} is not GeoJSON; give a FeatureCollection, or set format")
    if _LINKED_CRS.search(text):
        raise InputError(f"{path} links to its CRS elsewhere; remove that member and set crs")
    return text


def _layer(path: Path, layers: list[list[str]], options: Options, shape: str) -> str:
    names = [name for name, _ in layers]
    fitting = [name for name, kind in layers if shape in (kind or "")] or names
    if options.layer in names or (options.layer is None and len(fitting) == 1):
        return options.layer or fitting[0]
    raise InputError(f"{path} has the layers {', '.join(map(repr, names))}; set layer to one of them")


def _unreadable(path: Path, source: Any, error: Exception) -> InputError:
    if isinstance(source, bytes):
        try:
            json.loads(source)
        except json.JSONDecodeError as wrong:
            return InputError(f"{path}, line {wrong.lineno}: not valid JSON ({wrong.msg}); correct it")
        except RecursionError:
            return InputError(f"{path} is nested too deeply to be GeoJSON; check the file")
    return InputError(f"{path} cannot be read ({error}); check that it is whole, with any .shx and .dbf beside it")
