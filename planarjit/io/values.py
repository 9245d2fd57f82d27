"""Columns of values for the vertices or the edges of a graph, from a result, a table or an array."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array, as_position_list, check_choice
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.tables.frames import table_in_memory
from planarjit.io.tables.plain_types import without_views
from planarjit.runtime.arrays import Index

Per: TypeAlias = Literal["vertex", "edge"]
_KINDS: tuple[Per, Per] = ("vertex", "edge")


class Values(NamedTuple):
    per: Per
    rows: Index  # the vertex or the edge of each row
    columns: dict[str, Any]  # Arrow columns, without the one that names the rows


def is_table(item: Any) -> bool:
    return isinstance(item, Mapping) or hasattr(item, "columns")


def check_per(per: Any) -> None:
    if per is not None:
        check_choice(per, "per", _KINDS)


def values_on(g: Graph, item: Any, per: Per | None) -> Values:
    """A table names its rows in a column `vertex` of ids or `edge` of numbers, or else has a row for each in order."""
    table = _as_table(item, per)
    columns = dict(zip(table.column_names, table.columns, strict=True))
    if len(columns) < table.num_columns:
        raise InputError("two columns of the values have the same name; rename one")

    # With both, the earlier one names the rows, as in a table of vertices with the edge that leads to each.
    key = next((name for name in columns if name in _KINDS and per in (None, name)), None)
    if key == "vertex":
        return Values("vertex", np.asarray(g.index_of(columns.pop(key))), columns)
    if key == "edge":
        return Values("edge", as_position_list(columns.pop(key), "edge", g.num_edges, "edge"), columns)

    counts = {"vertex": g.num_vertices, "edge": g.num_edges}
    fitting = [kind for kind in _KINDS if counts[kind] == table.num_rows and per in (None, kind)]
    if len(fitting) == 2:
        raise InputError("the graph has as many edges as vertices; set per to 'vertex' or 'edge'")
    if not fitting:
        sizes = f"{table.num_rows:,} values, and the graph has {g.num_vertices:,} vertices and {g.num_edges:,} edges"
        raise InputError(f"there are {sizes}; give one per {per or 'vertex or edge'}, or a column 'vertex' or 'edge'")
    return Values(fitting[0], np.arange(table.num_rows), columns)


def _result_table(result: Result, per: Per | None) -> pa.Table:
    """The result's own table, unless that is of its vertices and its edges are wanted, or the reverse."""
    table = result.to_arrow()
    if per == "edge" and "edge" not in table.column_names and (columns := result._edge_columns()):
        return pa.table(columns)
    if per == "vertex" and "vertex" not in table.column_names and (columns := result._vertex_columns()):
        return pa.table(columns)
    if not any(kind in table.column_names for kind in _KINDS if per in (None, kind)):
        raise InputError(f"a {type(result).__name__} has no lines, and no values per {per or 'vertex or edge'}")
    return table


def _as_table(item: Any, per: Per | None) -> pa.Table:
    if isinstance(item, Result):
        return _result_table(item, per)
    if is_table(item):
        return without_views(table_in_memory(item))

    name = getattr(item, "name", None)
    is_column = isinstance(item, pa.Array | pa.ChunkedArray) or hasattr(item, "to_frame")
    if not is_column and as_array(item, "the values").ndim != 1:
        raise InputError(f"a {type(item).__name__} is no column of values; give a flat array, or a dict of them")
    return without_views(table_in_memory({name if isinstance(name, str) and name else "value": item}))
