"""The result of a job: its Parquet parts, each marked with the job that made it."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from planarjit.runtime.boundary import guarded_class

_MARK = b"planarjit_job"


@guarded_class
@dataclass(frozen=True)
class Parts:
    """A finished job: a folder that any Parquet reader opens as one dataset.

    Attributes
    ----------
    folder
        The job's output folder.
    files
        Its parts, in the order of the rows.
    rows
        The number of rows in all parts.
    kept
        How many of the files an earlier run had made.
    """

    folder: Path
    files: tuple[Path, ...]
    rows: int
    kept: int

    def __repr__(self) -> str:
        return f"Parts({self.rows:,} rows in {len(self.files):,} files, folder={str(self.folder)!r})"

    def to_arrow(self) -> pa.Table:
        """Read all parts into memory.

        Returns
        -------
        pyarrow.Table
            The rows of all parts in turn. A column that is text in some parts, as ids may be, becomes text in all.

        Examples
        --------
        >>> import pathlib, tempfile, planarjit as pj, pyarrow as pa
        >>> with tempfile.TemporaryDirectory() as name:
        ...     file = pathlib.Path(name, "part-0000000.parquet")
        ...     pj.write(pa.table({"distance": [7.0]}), file)
        ...     pj.distributed.Parts(file.parent, (file,), rows=1, kept=0).to_arrow().to_pylist()
        [{'distance': 7.0}]
        """
        import pyarrow.parquet as pq

        tables = [_unmarked(pq.ParquetFile(file).read()) for file in self.files]
        types = _common_types(tables)
        return pa.concat_tables([_retyped(table, types) for table in tables], promote_options="permissive")


def marked(table: pa.Table, mark: str) -> pa.Table:
    """The table, with the mark of its job in its metadata."""
    return table.replace_schema_metadata((table.schema.metadata or {}) | {_MARK: mark})


def rows_of_part(file: Path, mark: str) -> int | None:
    """The number of rows; None if the file is missing, does not open, or was made by another job."""
    import pyarrow.parquet as pq

    try:
        footer = pq.read_metadata(file)
    except (OSError, pa.ArrowException):
        return None
    is_ours = (footer.metadata or {}).get(_MARK) == mark.encode()
    return int(footer.num_rows) if is_ours else None


def _unmarked(table: pa.Table) -> pa.Table:
    others = {key: value for key, value in (table.schema.metadata or {}).items() if key != _MARK}
    return table.replace_schema_metadata(others or None)


def _text_rank(kind: pa.DataType) -> int:
    """Text outranks other types, and large text outranks the text that ends at 2 GB."""
    return {pa.string(): 1, pa.large_string(): 2}.get(kind, 0)


def _common_types(tables: list[pa.Table]) -> dict[str, pa.DataType]:
    """For each column, the type of highest rank among the parts in which it has values."""
    types: dict[str, pa.DataType] = {}
    for table in tables:
        for name, column in zip(table.column_names, table.columns, strict=True):
            has_values = column.null_count < len(column)
            if has_values and _text_rank(column.type) >= _text_rank(types.get(name, column.type)):
                types[name] = column.type
    return types


def _retyped(table: pa.Table, types: dict[str, pa.DataType]) -> pa.Table:
    """A column of nulls follows the other parts, so that an infinite value does not turn their integers to floats."""
    for place, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        wanted = types.get(name, column.type)
        if wanted == column.type:
            continue
        if column.null_count == len(column):
            table = table.set_column(place, name, pa.nulls(len(column), wanted))
        elif _text_rank(wanted):
            table = table.set_column(place, name, column.cast(wanted))
    return table
