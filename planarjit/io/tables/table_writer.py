"""Writing a stream of tables as Parquet, Arrow or CSV."""

import contextlib
import itertools
import uuid
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.ids import decoded, is_text
from planarjit.io.tables.plain_types import without_views
from planarjit.io.tables.sources import ARROW_SUFFIXES, BATCH_ROWS, PARQUET_SUFFIXES
from planarjit.io.text.blocks import COMPRESSIONS, format_suffix
from planarjit.io.text.formulas import guard_text
from planarjit.runtime.storage.files import PathLike, replacing, writable_file

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def table_target(path: PathLike, others: str = "") -> Path:
    """Check that a table can be written under this name. `others` is added to the remedy if it cannot."""
    path = writable_file(path)
    if path.suffix.lower() not in (*PARQUET_SUFFIXES, *ARROW_SUFFIXES) and format_suffix(path) not in _DELIMITERS:
        raise InputError(f"cannot tell a format from the name {path}; end it in .parquet, .arrow, .csv or .tsv{others}")
    return path


def is_delimited(path: Path) -> bool:
    return format_suffix(path) in _DELIMITERS


def write_tables(path: PathLike, tables: Iterable[pa.Table]) -> int:
    """Write one or more tables of one schema; return the number of rows. The file appears when it is whole."""
    path = table_target(path)
    tables = map(without_views, tables)
    tables = map(_for_spreadsheets, tables) if is_delimited(path) else _with_distinct_names(tables, path)
    if path.suffix.lower() in ARROW_SUFFIXES and path.suffix.lower() != ".arrows":
        tables = _with_steady_dictionaries(tables)

    first = next(tables)
    rows = 0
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
    """The table in types that CSV can hold, with no text that a spreadsheet would run as a formula."""
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        plain = _plain(column)
        if not _fits_csv(plain):
            raise InputError(f"column {name!r} holds {column.type} values, which CSV cannot; write .parquet or .arrow")
        columns.append(guard_text(plain.cast(pa.large_string())) if is_text(plain.type) else plain)
    return pa.table(columns, guard_text(pa.array(table.column_names, pa.string())).to_pylist())


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The values behind a dictionary or an extension type."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain(decoded(column))
    if not isinstance(kind, pa.BaseExtensionType):
        return column
    stored = pa.chunked_array([chunk.storage for chunk in column.chunks], kind.storage_type)
    if kind.extension_name == "arrow.uuid":
        return pa.chunked_array([[cell and str(uuid.UUID(bytes=cell)) for cell in stored.to_pylist()]], pa.string())
    return stored.cast(pa.bool_()) if kind.extension_name == "arrow.bool8" else _plain(stored)


def _fits_csv(column: pa.ChunkedArray) -> bool:
    binary = pa.types.is_binary, pa.types.is_large_binary, pa.types.is_fixed_size_binary
    if pa.types.is_nested(column.type) or any(test(column.type) for test in binary):
        return False
    try:
        pa.nulls(1, column.type).cast(pa.string())
    except pa.ArrowException:
        return False
    return True


def _with_distinct_names(tables: Iterable[pa.Table], path: Path) -> Iterator[pa.Table]:
    """Readers of Parquet and Arrow find columns by name, so none may be blank or repeated."""
    names: list[str] = []
    for table in tables:
        given = table.column_names
        if not names:
            names = _distinct_names(given)
            changed = ", ".join(f"{old!r} is {new!r}" for old, new in zip(given, names, strict=True) if old != new)
            if changed:
                warnings.warn(f"columns need distinct names, so in {path} {changed}", stacklevel=1)
        yield table if names == given else table.rename_columns(names).replace_schema_metadata(table.schema.metadata)


def _distinct_names(given: list[str]) -> list[str]:
    """A blank name in third place becomes column_3, and a second "note" becomes note_2, unless those are taken."""
    names: list[str] = []
    for number, name in enumerate(given, 1):
        stem = name.strip()
        if stem and name not in names:
            names.append(name)
            continue
        candidates = (f"{stem or 'column'}_{count}" for count in itertools.count(2 if stem else number))
        names.append(next(other for other in candidates if other not in given and other not in names))
    return names


def _with_steady_dictionaries(tables: Iterator[pa.Table]) -> Iterator[pa.Table]:
    """An Arrow file has one dictionary for a column. Later ones are not known yet, so several tables are decoded."""
    ahead = list(itertools.islice(tables, 2))
    if len(ahead) == 1:
        with contextlib.suppress(pa.ArrowException):  # their union may be too large for the indices
            yield ahead[0].unify_dictionaries()
            return

    for table in itertools.chain(ahead, tables):
        for position, field in enumerate(table.schema):
            if pa.types.is_dictionary(field.type):
                table = table.set_column(position, field.name, decoded(table[position]))
            elif _decoded_type(field.type) != field.type:
                table = table.set_column(position, field.name, table[position].cast(_decoded_type(field.type)))
        yield table


def _decoded_type(kind: pa.DataType) -> pa.DataType:
    """The same type with each dictionary within it replaced by its values."""
    if pa.types.is_dictionary(kind):
        return kind.value_type
    fields = [kind.field(child).with_type(_decoded_type(kind.field(child).type)) for child in range(kind.num_fields)]
    if all(field == kind.field(child) for child, field in enumerate(fields)):
        return kind
    if pa.types.is_map(kind):
        return pa.map_(*fields[0].type)
    return pa.struct(fields) if pa.types.is_struct(kind) else pa.large_list(fields[0])
