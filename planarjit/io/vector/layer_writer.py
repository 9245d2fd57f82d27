"""Writing a table of lines through GDAL, as GeoJSON or as a GeoPackage.

GDAL does not report every write that fails. So GeoJSON is made in memory, a piece at a time, and Python writes it;
and a GeoPackage, which SQLite must write itself, is opened again afterwards.
"""

import functools
import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from planarjit.errors import InputError
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.files import check_gdal_name, printable, replacing

SUFFIXES = (".geojson", ".gpkg")
_BATCH_LINES = 2048

_INDEX_THREAD = "OGR_GPKG_ALLOW_THREADED_RTREE"
"""If a write fails while a second thread builds the spatial index, GDAL aborts the process or leaves a file behind."""

_EXACT_VALUES = {"SIGNIFICANT_FIGURES": "17", "WRITE_NON_FINITE_VALUES": "YES", "AUTODETECT_JSON_STRINGS": "NO"}
_COLLECTION = re.compile(rb'(?P<opening>.*?"features":\s*\[\s*)(?P<features>.*)(?P<closing>\]\s*\}\s*)', re.DOTALL)
_UP_TO_NON_FINITE = re.compile(rb'(?P<before>(?:[^"IN-]++|-(?!I)|"(?:[^"\\]++|\\.)*+")*+)(?P<word>-?Infinity|NaN|\Z)')
_IN_JSON = {b"Infinity": b'"Infinity"', b"-Infinity": b'"-Infinity"', b"NaN": b"null", b"": b""}
"""JSON has no such numbers, and GDAL refuses 1e999. Text keeps an infinite weight, which null would lose."""


def write_layer(table: pa.Table, path: Path, kind: str, crs: str | None) -> None:
    """The column `geometry` holds lines of this `kind` as WKB. For GeoJSON they are in longitude and latitude."""
    pyogrio = require("pyogrio", f"writing {path.suffix} files")
    for position, field in enumerate(table.schema):
        if field.type == pa.uint64():  # GDAL would round these to floats
            table = table.set_column(position, field.name, table[position].cast(pa.string()))

    def translate(rows: Any, target: Any, **options: Any) -> None:
        # GDAL's error handlers belong to a thread, and with none it prints to standard error.
        getattr(pyogrio._err, "_register_error_handler", lambda: None)()
        pyogrio.write_arrow(rows, target, printable(path.stem), geometry_name="geometry", geometry_type=kind, **options)

    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            if path.suffix.lower() == ".geojson":
                _write_geojson(table, draft, translate)
            else:
                _write_geopackage(pyogrio, table, draft, functools.partial(translate, crs=crs))
                _check_geopackage(pyogrio, draft, table.num_rows)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            cause = str(error).replace(draft.name, path.name).rpartition(" failed: ")[2]  # without the SQL
            raise InputError(f"cannot write {path} ({cause}); check the name and the free space") from None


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


def _check_geopackage(pyogrio: Any, draft: Path, lines: int) -> None:
    """GDAL builds the spatial index while it closes the file, and is silent if that fails."""
    facts = pyogrio.read_info(draft)
    if facts["features"] != lines or not facts["capabilities"]["fast_spatial_filter"]:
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
