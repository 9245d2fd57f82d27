"""Writing tables of shapes through GDAL, as GeoJSON or as a GeoPackage.

GDAL does not report every write that fails. So GeoJSON is made in memory, a piece at a time, and Python writes it;
and a GeoPackage, which SQLite must write itself, is opened again afterwards.
"""

import functools
import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.ids import decoded
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.files import check_gdal_name, replacing

SUFFIXES = (".geojson", ".gpkg")
_BATCH_LINES = 2048

_INDEX_THREAD = "OGR_GPKG_ALLOW_THREADED_RTREE"
"""If a write fails while a second thread builds the spatial index, GDAL aborts the process or leaves a file behind."""

_EXACT_VALUES = {"SIGNIFICANT_FIGURES": "17", "WRITE_NON_FINITE_VALUES": "YES", "AUTODETECT_JSON_STRINGS": "NO"}
_COLLECTION = re.compile(rb'(?P<opening>.*?"features":\s*\[\s*)(?P<features>.*)(?P<closing>\]\s*\}\s*)', re.DOTALL)
_UP_TO_NON_FINITE = re.compile(rb'(?P<before>(?:[^"IN-]++|-(?!I)|"(?:[^"\\]++|\\.)*+")*+)(?P<word>-?Infinity|NaN|\Z)')
_IN_JSON = {b"Infinity": b'"Infinity"', b"-Infinity": b'"-Infinity"', b"NaN": b"null", b"": b""}
"""JSON has no such numbers, and GDAL refuses 1e999. Text keeps an infinite weight, which null would lose."""


class Layer(NamedTuple):
    table: pa.Table  # its column `geometry` holds WKB
    kind: str  # of those shapes, as GDAL calls it
    crs: str | None


def write_layers(layers: Mapping[str, Layer], path: Path) -> None:
    """GeoJSON holds one layer, in longitude and latitude."""
    pyogrio = require("pyogrio", f"writing {path.suffix} files")

    def translate(name: str, rows: Any, target: Any, **options: Any) -> None:
        # GDAL's error handlers belong to a thread, and with none it prints to standard error.
        getattr(pyogrio._err, "_register_error_handler", lambda: None)()
        pyogrio.write_arrow(rows, target, name, geometry_name="geometry", geometry_type=layers[name].kind, **options)

    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            for name, layer in layers.items():
                table = _in_plain_types(layer.table)
                if path.suffix.lower() == ".geojson":
                    _write_geojson(table, draft, functools.partial(translate, name))
                    continue
                table = _with_sql_names(table, path)
                options = {"crs": layer.crs, "layer_options": _own_columns(table)}
                _write_geopackage(pyogrio, table, draft, functools.partial(translate, name, **options))
                _check_geopackage(pyogrio, draft, name, table.num_rows)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            cause = str(error).replace(draft.name, path.name).rpartition(" failed: ")[2]  # without the SQL
            raise InputError(f"cannot write {path} ({cause}); check the name and the free space") from None


def _in_plain_types(table: pa.Table) -> pa.Table:
    """GDAL would round unsigned 64-bit integers to floats, and refuses a column that has no type."""
    for position, field in enumerate(table.schema):
        column = decoded(table[position]) if pa.types.is_dictionary(field.type) else table[position]
        if column.type in (pa.uint64(), pa.null()):
            column = column.cast(pa.string())
        if column.type != field.type:
            table = table.set_column(position, field.name, column)
    return table


def _with_sql_names(table: pa.Table, path: Path) -> pa.Table:
    """SQLite takes names that differ only in case for the same."""
    taken = {"geometry"}
    names = []
    for given in table.column_names:
        name = given if given == "geometry" else _free_name(given or "column", taken)
        if name != given:
            warnings.warn(f"columns need distinct names, so in {path} {given!r} is {name!r}", stacklevel=1)
        taken.add(name.lower())
        names.append(name)
    return table.rename_columns(names)


def _own_columns(table: pa.Table) -> dict[str, str]:
    """Names for the two columns that a GeoPackage adds, which the table does not use."""
    taken = {name.lower() for name in table.column_names}
    return {"FID": _free_name("fid", taken), "GEOMETRY_NAME": _free_name("geom", taken)}


def _free_name(stem: str, taken: set[str]) -> str:
    candidates = (stem, *(f"{stem}_{number}" for number in range(2, len(taken) + 3)))
    return next(name for name in candidates if name.lower() not in taken)


def _write_geojson(table: pa.Table, draft: Path, translate: Callable[..., None]) -> None:
    """Join the features of small collections into one."""
    with draft.open("wb") as file:
        for start in range(0, max(table.num_rows, 1), _BATCH_LINES):
            memory = io.BytesIO()
            rows = table.slice(start, _BATCH_LINES)
            translate(rows, memory, driver="GeoJSON", crs="EPSG:4326", layer_options=_EXACT_VALUES)
            piece = _COLLECTION.fullmatch(memory.getvalue())
            if piece is None:
                raise MemoryError("GDAL left a piece of GeoJSON unfinished")

            file.write(piece["opening"] if start == 0 else b",\n")
            file.write(_as_strict_json(piece["features"].rstrip()))
            closing = piece["closing"]
        file.write(b"\n" + closing)


def _as_strict_json(text: bytes) -> bytes:
    """Replace the words Infinity and NaN, except within strings."""
    if b"Infinity" not in text and b"NaN" not in text:
        return text
    return _UP_TO_NON_FINITE.sub(lambda found: found["before"] + _IN_JSON[found["word"]], text)


def _write_geopackage(pyogrio: Any, table: pa.Table, draft: Path, translate: Callable[..., None]) -> None:
    check_gdal_name(draft.parent)
    setting_before = pyogrio.get_gdal_config_option(_INDEX_THREAD)
    pyogrio.set_gdal_config_options({_INDEX_THREAD: "NO"})
    try:
        _feed(table, lambda stream: translate(stream, draft, driver="GPKG"))
    finally:
        pyogrio.set_gdal_config_options({_INDEX_THREAD: setting_before})
        # After a failure, SQLite's journal can be left beside the draft.
        for leftover in draft.parent.glob(f"{draft.name}?*"):
            leftover.unlink(missing_ok=True)


def _check_geopackage(pyogrio: Any, draft: Path, layer: str, rows: int) -> None:
    """GDAL builds the spatial index while it closes the file, and is silent if that fails."""
    facts = pyogrio.read_info(draft, layer=layer)
    if facts["features"] != rows or not facts["capabilities"]["fast_spatial_filter"]:
        raise pyogrio.errors.DataLayerError("it was left unfinished")


def _feed(table: pa.Table, write: Callable[[pa.RecordBatchReader], None]) -> None:
    """Hand the table to GDAL in small batches, so that Ctrl-C ends the stream."""
    cancelled = threading.Event()
    writing = threading.Lock()

    def batches() -> Iterator[pa.RecordBatch]:
        for batch in table.to_batches(_BATCH_LINES):
            if cancelled.is_set():
                return
            yield batch

    def work() -> None:
        with writing:
            if not cancelled.is_set():
                write(pa.RecordBatchReader.from_batches(table.schema, batches()))

    try:
        Job(table.nbytes).run(work)
    finally:
        cancelled.set()
        with writing:  # GDAL closes the draft and removes its journal before the draft is deleted
            pass
