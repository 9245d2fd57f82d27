"""Tables from Parquet, Arrow and delimited text files, or from memory, a batch at a time."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from planarjit.errors import InputError, PlanarJitError
from planarjit.io.delimited import read_delimited
from planarjit.io.names import Choice
from planarjit.io.options import Options
from planarjit.io.plain_types import without_views
from planarjit.io.rows import Rows, concatenate_rows
from planarjit.runtime.container import stored_kind
from planarjit.runtime.files import existing_file

PARQUET_SUFFIXES = (".parquet", ".pq", ".geoparquet")
ARROW_SUFFIXES = (".arrow", ".feather", ".ipc", ".arrows")
BATCH_ROWS = 1 << 19


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def table_batches(
    source: Any, options: Options, is_header: Callable[[Sequence[str]], bool], choices: Sequence[Choice] = ()
) -> Iterator[Rows]:
    """At least one batch. `is_header` knows a text file's header line; `choices` are the columns asked for."""
    if not is_path(source):
        yield Rows(without_views(_in_memory(source)), "the table")
        return
    path = existing_file(source)
    with path.open("rb") as file:
        magic = file.read(6)
    suffix = path.suffix.lower()
    if magic.startswith(b"PAR1") or suffix in PARQUET_SUFFIXES:
        yield from _numbered(path, "Parquet", _parquet_tables(path))
    elif magic == b"ARROW1" or suffix in ARROW_SUFFIXES:
        if kind := stored_kind(path):
            raise InputError(f"{path} holds a planarjit {kind}; give a table here")
        yield from _numbered(path, "Arrow", _arrow_tables(path, magic == b"ARROW1"))
    else:
        yield from read_delimited(path, options, is_header, any(str(choice).isdigit() for choice in choices))


def read_table(
    source: Any, options: Options, is_header: Callable[[Sequence[str]], bool], choices: Sequence[Choice] = ()
) -> Rows:
    rows = concatenate_rows(list(table_batches(source, options, is_header, choices)))
    if rows.from_text and len(rows) > 1:
        first, last = (rows.table[0][row].as_py().strip().casefold() for row in (0, len(rows) - 1))
        if first.isdigit() and last in ("total", "totals", "sum", "grand total"):
            raise rows.error(len(rows) - 1, "a row of totals is no edge or node; remove it")
    return rows


def _in_memory(source: Any) -> pa.Table:
    if not (isinstance(source, Mapping) or hasattr(source, "__arrow_c_stream__") or hasattr(source, "to_records")):
        raise InputError(f"a file name or a table is needed here, not a {type(source).__name__}")
    try:
        if hasattr(source, "to_records"):
            source = _with_plain_columns(source)
        if hasattr(source, "active_geometry_name"):  # GeoPandas
            source = source.to_arrow()
        return pa.table(dict(source) if isinstance(source, Mapping) else source)
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the table does not convert to Arrow ({error}); give each column one type") from None


def _with_plain_columns(frame: Any) -> Any:
    """Turn a pandas column of mixed objects, such as OSM ids of which some are lists, into text."""
    frame = frame.copy(deep=False)
    for name in frame.columns[frame.dtypes == object]:  # noqa: E721
        try:
            pa.array(frame[name])
        except (pa.ArrowException, OverflowError):
            frame[name] = frame[name].astype("string")
    return frame


def _parquet_tables(path: Path) -> Iterator[pa.Table]:
    import pyarrow.parquet

    with (
        pa.OSFile(os.fsencode(path)) as source,
        pyarrow.parquet.ParquetFile(source, page_checksum_verification=True) as file,
    ):
        if file.metadata.num_rows == 0:
            yield file.schema_arrow.empty_table()
        for batch in file.iter_batches(BATCH_ROWS):
            yield pa.Table.from_batches([batch]).replace_schema_metadata(file.schema_arrow.metadata)


def _arrow_tables(path: Path, has_footer: bool) -> Iterator[pa.Table]:
    with pa.memory_map(os.fsencode(path)) as source:
        reader = pa.ipc.open_file(source) if has_footer else pa.ipc.open_stream(source)
        batches = map(reader.get_batch, range(reader.num_record_batches)) if has_footer else reader
        empty = True
        for batch in batches:
            batch.validate(full=True)
            for start in range(0, batch.num_rows, BATCH_ROWS):
                empty = False
                yield pa.Table.from_batches([batch.slice(start, BATCH_ROWS)])
        if empty:
            yield reader.schema.empty_table()


def _numbered(path: Path, kind: str, tables: Iterator[pa.Table]) -> Iterator[Rows]:
    start = 0
    try:
        for table in tables:
            yield Rows(without_views(table), str(path), _row_places(start))
            start += table.num_rows
    except (PlanarJitError, PermissionError):
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path} is truncated, corrupted or not {kind} ({cause}); write it again") from None


def _row_places(start: int) -> Callable[[int], str]:
    return lambda row: f"row {start + row}"
