"""The rows of an edge table, without a line of counts, and with a check that they are no adjacency matrix."""

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import read_table
from planarjit.io.text.delimited import greatest_end

_FROM_MATRIX = "load it as an array, and call from_scipy on scipy.sparse.coo_array of that"
_MATRIX_SAMPLE = 8  # columns


def is_edge_header(cells: Sequence[str], options: Options) -> bool:
    """Whether the cells name the two ends of an edge, or a geometry."""
    has_geometry = len(cells) > 1 and names.find_column(cells, names.GEOMETRIES) is not None
    return _named_ends(cells, options) is not None or has_geometry


def read_edge_rows(source: Any, options: Options) -> Rows:
    choices = options.tail_column, options.head_column
    rows = read_table(source, options, lambda cells: is_edge_header(cells, options), choices)
    if choices == (None, None):
        _check_not_a_matrix(rows, options)
    if not rows.from_text:
        return rows
    return _without_count_line(rows, options) if rows.headerless else _with_blanks_for_na(rows, options)


def _named_ends(cells: Sequence[str], options: Options) -> tuple[int, int] | None:
    return names.find_pair(cells, names.END_PAIRS, options.tail_column, options.head_column)


def _without_count_line(rows: Rows, options: Options) -> Rows:
    """Leave out a first line `VERTICES EDGES`, or `VERTICES VERTICES EDGES`, that is as wide as the rows."""
    if options.count_line is False or rows.after_counts or len(rows) < 2:
        return rows
    if options.count_line:
        return rows.after(1)

    cells = [column[0].as_py().strip() for column in rows.table.columns[:4]]
    if len(cells) not in (2, 3) or not all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells):
        return rows
    *vertex_counts, edge_count = map(int, cells)
    if edge_count != len(rows) - 1 or len(set(vertex_counts)) > 1:
        return rows
    edges = rows.after(1)
    if vertex_counts[0] < greatest_end(edges) < np.inf:
        return rows
    message = f"{rows.source}, {rows.place(0)}: took {' '.join(cells)!r} for the counts of vertices and edges"
    warnings.warn(f"{message}; set count_line to say whether it is that or an edge", stacklevel=1)
    return edges


def _with_blanks_for_na(rows: Rows, options: Options) -> Rows:
    """R writes NA for a missing value. Among the ends it stays an id, as it may be that of Namibia."""
    import pyarrow.compute as pc

    ends = _named_ends(rows.names, options) or ()
    columns = rows.table.columns
    for position, column in enumerate(columns):
        is_na = pc.equal(column, "NA")
        if not pc.any(is_na).as_py():
            continue
        if position not in ends:
            columns[position] = pc.if_else(is_na, "", column)
        elif pc.all(pc.ascii_is_decimal(column.filter(pc.invert(is_na)))).as_py():
            place = rows.place(pc.index(is_na, True).as_py())
            message = f"{rows.source}, {place}: NA among ids that are numbers was taken for a vertex"
            warnings.warn(f"{message}; drop the row if its end is missing", stacklevel=1)
    return dataclasses.replace(rows, table=pa.table(columns, rows.names))


def _check_not_a_matrix(rows: Rows, options: Options) -> None:
    """A matrix that cannot be an edge table is an error. One that can is read as that, with a warning."""
    if abs(len(rows.names) - len(rows)) > 1 or len(rows) < 2:
        return
    could_be_edges = len(rows.names) <= 3 if rows.headerless else is_edge_header(rows.names, options)
    if not (_is_labelled_matrix(rows) or _is_plain_matrix(rows, could_be_edges)):
        return

    remedy = f"{_FROM_MATRIX}, or if it lists edges, set tail_column and head_column"
    if not could_be_edges:
        raise InputError(f"{rows.source} looks like an adjacency matrix, with no columns for the two ends; {remedy}")
    warnings.warn(f"{rows.source} looks like an adjacency matrix, but was read as edges; {remedy}", stacklevel=1)


def _is_labelled_matrix(rows: Rows) -> bool:
    """Whether the first column repeats the first row, or the last column, a pandas index, repeats the header."""
    if rows.headerless:
        top = [column[0].as_py().strip() for column in rows.table.columns]
        return not top[0].isdigit() and len(top) > 3 and top == [cell.strip() for cell in rows.table[0].to_pylist()]
    first, last = ([str(cell).strip() for cell in rows.table[side].to_pylist()] for side in (0, -1))
    return first == rows.names[1:] or last == rows.names[:-1]


def _is_plain_matrix(rows: Rows, could_be_edges: bool) -> bool:
    """Whether the rows are a square of numbers with a zero diagonal, or a symmetric one that is no edge list."""
    has_numbers_for_header = rows.headerless and len(rows) == len(rows.names) + 1 and not could_be_edges
    square = rows.after(1) if has_numbers_for_header else rows
    if len(square) != len(square.names) or (could_be_edges and not rows.headerless):
        return False
    size = min(len(square), _MATRIX_SAMPLE)
    try:
        corner = np.stack([square.head(size).numbers(column) for column in range(size)])
    except InputError:
        return False

    has_no_loops = not corner.diagonal().any()
    if not could_be_edges:
        return has_no_loops or np.array_equal(corner, corner.T)
    return has_no_loops and (size > 2 or corner.max() > 1)  # `0 1` over `1 0` is two opposite edges either way
