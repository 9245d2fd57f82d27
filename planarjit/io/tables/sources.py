"""Tables from Parquet, Arrow and text files, workbooks, zip files and folders, or from memory, a batch at a time."""

import dataclasses
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from planarjit.errors import InputError, PlanarJitError
from planarjit.io.options import Options
from planarjit.io.other_formats import naming_other_formats, refuse_binary_formats
from planarjit.io.tables.archives import choose_member, is_archive, unpacked
from planarjit.io.tables.frames import parquet_metadata, table_in_memory, with_range_index
from planarjit.io.tables.names import Choice
from planarjit.io.tables.partitions import folder_batches
from planarjit.io.tables.plain_types import without_views
from planarjit.io.tables.rows import Rows, concatenate_rows
from planarjit.io.tables.workbooks import Sheet, choose_sheet, is_workbook, read_sheet
from planarjit.io.text.delimited import read_delimited
from planarjit.runtime.storage.container import stored_kind
from planarjit.runtime.storage.files import PathLike, existing_file

PARQUET_SUFFIXES = (".parquet", ".pq", ".geoparquet")
ARROW_SUFFIXES = (".arrow", ".feather", ".ipc", ".arrows")
BATCH_ROWS = 1 << 19


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def existing_source(source: PathLike) -> Path:
    """Check that `source` is a file, or a folder, whose files may make a table."""
    return Path(source) if os.fspath(source) and os.path.isdir(source) else existing_file(source)


def table_batches(
    source: Any, options: Options, is_header: Callable[[Sequence[str]], bool], choices: Sequence[Choice] = ()
) -> Iterator[Rows]:
    """At least one batch. `is_header` knows a text file's header line; `choices` are the columns asked for."""
    numbered = any(str(choice).isdigit() for choice in choices)
    if isinstance(source, Sheet):
        yield from read_sheet(source, options, is_header, numbered)
        return
    if not is_path(source):
        yield Rows(without_views(table_in_memory(source)), "the table")
        return

    path = existing_source(source)
    if path.is_dir():
        yield from folder_batches(path, lambda file: _file_batches(file, options, is_header, numbered, alone=False))
    elif is_archive(path):
        member, layer = choose_member(path, options.layer)
        with unpacked(path, member) as file:
            for rows in _file_batches(file, dataclasses.replace(options, layer=layer), is_header, numbered):
                yield dataclasses.replace(rows, source=rows.source.replace(str(file), f"{path}/{member}"))
    else:
        yield from _file_batches(path, options, is_header, numbered)


def read_table(
    source: Any, options: Options, is_header: Callable[[Sequence[str]], bool], choices: Sequence[Choice] = ()
) -> Rows:
    parts = list(table_batches(source, options, is_header, choices))
    try:
        rows = concatenate_rows(parts)
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise InputError(f"the files of {source} differ in their types ({error}); write them again") from None
    if rows.from_text and len(rows) > 1:
        first, last = (rows.table[0][row].as_py().strip().casefold() for row in (0, len(rows) - 1))
        if first.isdigit() and last in ("total", "totals", "sum", "grand total"):
            raise rows.error(len(rows) - 1, "a row of totals is no edge or node; remove it")
    return rows


def _file_batches(
    path: Path, options: Options, is_header: Callable[[Sequence[str]], bool], numbered: bool, alone: bool = True
) -> Iterator[Rows]:
    """The batches of one file, which is a part of a table unless it stands `alone`."""
    with path.open("rb") as file:
        magic = file.read(6)
    suffix = path.suffix.lower()

    if magic.startswith(b"PAR1") or suffix in PARQUET_SUFFIXES:
        yield from _numbered(path, "Parquet", _parquet_tables(path, alone))
    elif magic == b"ARROW1" or suffix in ARROW_SUFFIXES:
        if kind := stored_kind(path):
            raise InputError(f"{path} holds a planarjit {kind}; give a table here")
        yield from _numbered(path, "Arrow", _arrow_tables(path, magic == b"ARROW1", alone))
    elif is_workbook(path):
        yield from read_sheet(choose_sheet(path, options.layer, is_header), options, is_header, numbered)
    else:
        refuse_binary_formats(path)
        with naming_other_formats(path):
            yield from read_delimited(path, options, is_header, numbered)


def _parquet_tables(path: Path, alone: bool) -> Iterator[pa.Table]:
    import pyarrow.parquet

    with (
        pa.OSFile(os.fsencode(path)) as source,
        pyarrow.parquet.ParquetFile(source, page_checksum_verification=True) as file,
    ):
        metadata = parquet_metadata(file)
        total_rows = file.metadata.num_rows
        if total_rows == 0:
            yield with_range_index(file.schema_arrow.empty_table().replace_schema_metadata(metadata), 0, 0)
        first_row = 0
        for batch in file.iter_batches(BATCH_ROWS):
            table = pa.Table.from_batches([batch]).replace_schema_metadata(metadata)
            yield with_range_index(table, first_row, total_rows, unnamed=alone)
            first_row += batch.num_rows


def _arrow_tables(path: Path, has_footer: bool, alone: bool) -> Iterator[pa.Table]:
    with pa.memory_map(os.fsencode(path)) as source:

        def batches() -> Iterator[pa.RecordBatch]:
            source.seek(0)
            if not has_footer:
                return iter(pa.ipc.open_stream(source))
            reader = pa.ipc.open_file(source)
            return map(reader.get_batch, range(reader.num_record_batches))

        schema = (pa.ipc.open_file if has_footer else pa.ipc.open_stream)(source).schema
        has_range_index = b'"range"' in (schema.metadata or {}).get(b"pandas", b"")
        total_rows = sum(batch.num_rows for batch in batches()) if has_range_index else 0
        first_row = 0
        for batch in batches():
            batch.validate(full=True)
            for start in range(0, batch.num_rows, BATCH_ROWS):
                table = pa.Table.from_batches([batch.slice(start, BATCH_ROWS)])
                yield with_range_index(table, first_row, total_rows, unnamed=alone)
                first_row += len(table)
        if first_row == 0:
            yield with_range_index(schema.empty_table(), 0, 0)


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
