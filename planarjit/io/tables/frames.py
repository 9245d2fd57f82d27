"""Tables in memory as Arrow tables, and what pandas and Parquet keep outside the columns: index and geometry."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError

UNNAMED_INDEX = "__index_level_0__"  # as Arrow calls it


def table_in_memory(source: Any) -> pa.Table:
    """A dict of columns, a pandas or GeoPandas frame, or anything that gives an Arrow stream."""
    is_frame = hasattr(source, "to_records")
    if not (is_frame or isinstance(source, Mapping) or hasattr(source, "__arrow_c_stream__")):
        raise InputError(f"a file name or a table is needed here, not a {type(source).__name__}")
    try:
        table = _frame_table(source) if is_frame else pa.table(dict(source) if isinstance(source, Mapping) else source)
    except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the table does not convert to Arrow ({error}); give each column one type") from None
    return with_range_index(table, 0, len(table))


def with_range_index(table: pa.Table, first_row: int, total_rows: int, unnamed: bool = True) -> pa.Table:
    """Add a pandas RangeIndex, which only the metadata holds, unless it is the default one.

    `table` is the part of `total_rows` rows that starts at `first_row`. With `unnamed`, an index needs no name.
    """
    try:
        (index,) = json.loads(table.schema.metadata[b"pandas"])["index_columns"]
        labels = range(index["start"], index["stop"], index["step"])
        name = UNNAMED_INDEX if index["name"] is None else str(index["name"])
        is_stale = len(labels) != total_rows  # rows were dropped after the metadata was written
    except (TypeError, KeyError, ValueError, OverflowError):
        return table

    says_nothing = name == UNNAMED_INDEX and (not unnamed or labels == range(total_rows))
    if is_stale or says_nothing or name in table.column_names:
        return table
    labels = labels[first_row : first_row + len(table)]
    return table.append_column(name, pa.array(np.arange(labels.start, labels.stop, labels.step, dtype=np.int64)))


def parquet_metadata(file: Any) -> dict[bytes, bytes]:
    """The metadata of a `ParquetFile`, in which a column of Parquet's own geometry types is described as GeoParquet."""
    stored = file.metadata.metadata or {}
    metadata = dict(file.schema_arrow.metadata or {})
    if b"geo" in stored or b"geo" in metadata:
        return {b"geo": stored.get(b"geo", b"")} | metadata

    for column in map(file.schema.column, range(file.metadata.num_columns)):
        if column.physical_type != "BYTE_ARRAY" or not str(column.logical_type).startswith(("Geometry", "Geography")):
            continue
        crs = json.loads(column.logical_type.to_json()).get("crs") or "OGC:CRS84"
        if isinstance(crs, str) and crs.startswith("projjson:"):
            crs = json.loads(stored.get(crs.removeprefix("projjson:").encode(), b"null"))
        elif isinstance(crs, str) and crs.startswith("srid:"):
            crs = None if crs == "srid:0" else crs.replace("srid", "EPSG")
        return metadata | _primary_geometry(column.path, crs)
    return metadata


def _primary_geometry(name: str, crs: Any) -> dict[bytes, bytes]:
    described = {"version": "1.1.0", "primary_column": name, "columns": {name: {"encoding": "WKB", "crs": crs}}}
    return {b"geo": json.dumps(described).encode()}


def _frame_table(frame: Any) -> pa.Table:
    frame = _with_plain_columns(frame)
    if not hasattr(frame, "active_geometry_name"):
        return pa.table(frame)

    table = pa.table(frame.to_arrow())
    if frame.active_geometry_name not in frame.columns:
        return table
    crs = None if frame.crs is None else frame.crs.to_json_dict()
    geometry = _primary_geometry(str(frame.active_geometry_name), crs)
    return table.replace_schema_metadata((table.schema.metadata or {}) | geometry)


def _with_plain_columns(frame: Any) -> Any:
    """Turn a pandas column or index of mixed objects, such as OSM ids of which some are lists, into text."""
    frame = frame.copy(deep=False)
    for name in frame.columns[frame.dtypes == object]:  # noqa: E721
        if _is_mixed(frame[name]):
            frame[name] = frame[name].astype("string")
    if frame.index.nlevels == 1 and frame.index.dtype == object and _is_mixed(frame.index):
        frame.index = frame.index.map(str)
    return frame


def _is_mixed(values: Any) -> bool:
    try:
        pa.array(values)
    except (pa.ArrowException, OverflowError):
        return True
    return False
