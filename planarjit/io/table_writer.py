"""Writing a stream of tables as Parquet, Arrow or CSV."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.ids import decoded, is_text
from planarjit.io.formulas import guard_text
from planarjit.io.tables import ARROW_SUFFIXES, BATCH_ROWS, PARQUET_SUFFIXES
from planarjit.io.text import COMPRESSIONS, format_suffix
from planarjit.runtime.files import PathLike, replacing, writable_file

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def table_target(path: PathLike, others: str = "") -> Path:
    """Check that a table can be written under this name."""
    path = writable_file(path)
    if path.suffix.lower() not in (*PARQUET_SUFFIXES, *ARROW_SUFFIXES) and format_suffix(path) not in _DELIMITERS:
        raise InputError(f"cannot tell a format from the name {path}; end it in .parquet, .arrow, .csv or .tsv{others}")
    return path


def write_tables(path: PathLike, tables: Iterable[pa.Table]) -> int:
    """Write one or more tables of one schema; return the number of rows. The file appears when it is whole."""
    path, rows = table_target(path), 0
    tables = iter(map(_for_spreadsheets, tables) if format_suffix(path) in _DELIMITERS else tables)
    first = next(tables)
    with replacing(path) as draft, _writer(path, draft, first.schema) as writer:
        for table in itertools.chain([first], tables):
            for start in range(0, table.num_rows, BATCH_ROWS):
                writer.write_table(table.slice(start, BATCH_ROWS))
            rows += table.num_rows
    return rows


@contextlib.contextmanager
def _writer(path: Path, draft: Path, schema: pa.Schema) -> Iterator[Any]:
    import pyarrow.csv
    import pyarrow.parquet

    suffix = path.suffix.lower()
    with COMPRESSIONS[suffix].open(draft, "wb") if suffix in COMPRESSIONS else draft.open("wb") as file:
        if suffix in PARQUET_SUFFIXES:
            repeating = [field.name for field in schema if is_text(field.type)]
            writer = pyarrow.parquet.ParquetWriter(file, schema, use_dictionary=repeating, write_page_checksum=True)
        elif suffix in ARROW_SUFFIXES:
            writer = (pa.ipc.new_stream if suffix == ".arrows" else pa.ipc.new_file)(file, schema)
        else:
            options = pyarrow.csv.WriteOptions(delimiter=_DELIMITERS[format_suffix(path)])
            writer = pyarrow.csv.CSVWriter(file, schema, write_options=options)
        with writer:
            yield writer


def _for_spreadsheets(table: pa.Table) -> pa.Table:
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        column = decoded(column) if pa.types.is_dictionary(column.type) else column
        kind = column.type
        if pa.types.is_nested(kind) or pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
            raise InputError(f"column {name!r} holds {kind} values, which CSV cannot; write .parquet or .arrow")
        columns.append(guard_text(column.cast(pa.large_string())) if is_text(kind) else column)
    return pa.table(columns, guard_text(pa.array(table.column_names, pa.string())).to_pylist())
