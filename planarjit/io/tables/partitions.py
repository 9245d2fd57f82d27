"""A folder of files that make one table, as Spark, Dask, DuckDB, Polars and pandas write it."""

import dataclasses
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from planarjit.errors import InputError
from planarjit.io.tables.rows import Rows
from planarjit.io.text.blocks import format_suffix

_PART_SUFFIXES = (".parquet", ".pq", ".geoparquet", ".arrow", ".feather", ".ipc", ".csv", ".tsv", ".part", "")
_NULLS = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_INTEGER = re.compile(r"-?(0|[1-9][0-9]{0,17})")
_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?")


def folder_batches(folder: Path, file_batches: Callable[[Path], Iterator[Rows]]) -> Iterator[Rows]:
    """The rows of all files, with a column for each `name=value` among the folders that lead to them."""
    files = _part_files(folder)
    keys = {file: _partition_keys(file.relative_to(folder)) for file in files}
    names = dict.fromkeys(name for stated in keys.values() for name in stated)
    kinds = {name: _key_type([stated.get(name) for stated in keys.values()]) for name in names}

    first = None
    for file in files:
        for rows in file_batches(file):
            table = rows.table
            for name, kind in kinds.items():
                if name not in rows.names:
                    value = pa.scalar(keys[file].get(name), pa.string())
                    value = pa.scalar(value.as_py() or "") if rows.from_text else value.cast(kind)
                    table = table.append_column(name, pa.repeat(value, len(table)))

            columns = sorted(table.column_names), rows.from_text
            first = first or columns
            if columns != first:
                raise InputError(f"{file} has other columns than {files[0]}; a folder is one table, so name one file")
            place = _place_in(file.relative_to(folder), rows.place)
            yield dataclasses.replace(rows, table=table, source=str(folder), place=place)


def _part_files(folder: Path) -> list[Path]:
    """In the order of the numbers in their names, so that part.10 follows part.9."""
    files = []
    for file in folder.rglob("*"):
        is_hidden = any(name[0] in "._" and "=" not in name for name in file.relative_to(folder).parts)
        is_document = file.name.isalpha() and file.name.isupper()
        if format_suffix(file) in _PART_SUFFIXES and not is_hidden and not is_document and file.is_file():
            files.append(file)
    files = [file for file in files if file.stat().st_size]
    if not files:
        raise InputError(f"{folder} is a folder without Parquet, Arrow or CSV files; name a file")
    return sorted(files, key=lambda file: re.sub("[0-9]+", lambda digits: digits[0].zfill(20), str(file)))


def _partition_keys(file: Path) -> dict[str, str | None]:
    pairs = [name.split("=", 1) for name in file.parent.parts if "=" in name]
    return {unquote(name): None if value in _NULLS else unquote(value) for name, value in pairs}


def _key_type(values: list[str | None]) -> pa.DataType:
    for kind, spelling in (pa.int64(), _INTEGER), (pa.float64(), _FLOAT):
        if all(value is None or spelling.fullmatch(value) for value in values):
            return kind
    return pa.string()


def _place_in(file: Path, place: Callable[[int], str]) -> Callable[[int], str]:
    return lambda row: f"{file}, {place(row)}"
