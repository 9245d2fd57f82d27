"""A job's output folder. A part appears whole under a name that only its task gives, so none is lost or doubled."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.runtime.files import PathLike, as_path, replacing

VERSION = 1
_LEDGER, _DONE = "_job.json", "_SUCCESS"
_TEXT = pa.string(), pa.large_string()


@dataclass(frozen=True)
class Parts:
    """A finished job: a folder that any Parquet reader opens as one dataset."""

    folder: Path
    files: tuple[Path, ...]
    """In the order of the rows."""
    rows: int
    kept: int
    """How many of the files an earlier run had made."""

    def __repr__(self) -> str:
        return f"Parts({self.rows:,} rows in {len(self.files):,} files, folder={str(self.folder)!r})"

    def to_arrow(self) -> pa.Table:
        """All rows, in memory. A column that is text in some parts, as ids may be, becomes text in all."""
        import pyarrow.parquet as pq

        tables = [pq.ParquetFile(file).read() for file in self.files]
        filled = [
            own
            for t in tables
            for own, column in zip(t.schema, t.columns, strict=True)
            if column.null_count < len(column)
        ]
        types = {own.name: own.type for own in sorted(filled, key=lambda own: own.type in _TEXT)}
        tables = [_retyped(table, types) for table in tables]
        return pa.concat_tables(tables, promote_options="permissive")


def _retyped(table: pa.Table, types: dict[str, pa.DataType]) -> pa.Table:
    """A column of nulls follows the other parts, so that an infinite value does not turn their integers to floats."""
    for place, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        if (wanted := types.get(name, column.type)) != column.type:
            if column.null_count == len(column):
                table = table.set_column(place, name, pa.nulls(len(column), wanted))
            elif wanted in _TEXT:
                table = table.set_column(place, name, column.cast(wanted))
    return table


def open_folder(output: PathLike, job: Any, count: int) -> list[Path]:
    """Make the folder, or check that it holds this same job. Return the names of all its parts."""
    folder = as_path(output).resolve()
    digest = hashlib.sha256(json.dumps(job, default=_spelled, sort_keys=True).encode()).hexdigest()
    ledger = json.dumps({"kind": "job", "version": VERSION, "parts": count, "digest": digest})
    if folder.exists() != folder.is_dir() or not folder.parent.is_dir():
        raise InputError(f"cannot make the folder {folder}; give a new name within a folder that exists")
    folder.mkdir(exist_ok=True)
    if (folder / _LEDGER).is_file():
        if (folder / _LEDGER).read_bytes() != ledger.encode():
            raise InputError(f"{folder} holds another job, or its inputs have changed; delete it, or choose another")
    elif any(not entry.match(".*.partial*") for entry in folder.iterdir()):
        raise InputError(f"{folder} holds other files, which would mix with the parts; choose an empty or a new folder")
    else:
        with replacing(folder / _LEDGER) as draft:
            draft.write_text(ledger)
    return [folder / f"part-{number:07d}.parquet" for number in range(count)]


def missing_parts(files: list[Path]) -> list[int]:
    """A part that does not open, as after a crash of the file system, is made again."""
    missing = [number for number, file in enumerate(files) if _rows(file) is None]
    if missing:
        (files[0].parent / _DONE).unlink(missing_ok=True)
    return missing


def close_folder(files: list[Path], kept: int) -> Parts:
    folder, rows = files[0].parent, [_rows(file) for file in files]
    if None in rows:
        raise InputError(
            f"the workers wrote {files[rows.index(None)]}, and it is not here; use a folder that all share"
        )
    for draft in folder.glob(".*.partial*"):  # of workers that were killed
        draft.unlink(missing_ok=True)
    (folder / _DONE).touch()
    return Parts(folder, tuple(files), sum(filter(None, rows)), kept)


def _rows(file: Path) -> int | None:
    import pyarrow.parquet as pq

    try:
        return int(pq.read_metadata(file).num_rows)
    except (OSError, pa.ArrowException):
        return None


def _spelled(value: Any) -> Any:
    """A form of an argument that is the same in every run."""
    if isinstance(value, Path):
        return str(value)
    if callable(value):
        from dask.base import tokenize

        return tokenize(value)
    array = np.asarray(value)
    if array.dtype.kind == "O":
        return repr(array.tolist())
    return str(array.dtype), array.shape, hashlib.sha256(array.tobytes()).hexdigest()
