"""Demand in a table, in one of three layouts.

- long: a row for each pair, with its origin, its destination and its trips.
- wide: a row for each origin and a column for each destination, under their ids.
- square: a matrix of bare numbers.
"""

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.ids import VertexIds
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows, concatenate_rows
from planarjit.io.tables.sources import table_batches
from planarjit.io.text.table_layout import NUMBER
from planarjit.runtime.arrays import Array
from planarjit.traffic.demand import Demand, check_trips, demand_in_matrix, placed_demand

LAYOUTS = ("long", "wide", "square")

_SIDES = (("origin", "destination"), ("origin", "dest"), ("orig", "dest"), ("o", "d"), ("from", "to"), ("i", "j"))
_ZONE_WORDS = ("", "id", "zone", "zoneid", "zoneno", "taz", "tazid", "centroid")
_ENDS = (
    *((start + word, end + word) for start, end in _SIDES for word in _ZONE_WORDS),
    *((word + start, word + end) for start, end in _SIDES for word in _ZONE_WORDS[1:]),
    ("origins", "destinations"),
    ("source", "sink"),
    *names.END_PAIRS,
)
_TRIPS = ("trips", "demand", "volume", "flow", "flows", "count", "vehicles", "numtrips", "odflow", "amount", "value")
_ROW_NAMES = ("id", "trip", "tripid", "journey", "pair", "name", *names.ROW_LABELS)
_CORNERS = ("", "zone", "zones", "zoneid", "taz", "od", "origin", "origins", "from", "fromto", "origindestination")
_TOTALS = ("total", "totals", "sum", "all", "grandtotal")


class Columns(NamedTuple):
    """The columns of a long table that the user chose."""

    origin: names.Choice
    destination: names.Choice
    trips: names.Choice


def read_demand_table(source: Any, options: Options, chosen: Columns, layout: str | None) -> Demand:
    if any(choice is not None for choice in chosen):
        if layout not in (None, "long"):
            raise InputError(
                f"a {layout} table has no columns of origins, destinations or trips to name; leave them out"
            )
        layout = "long"

    def is_header(cells: Sequence[str]) -> bool:
        if layout in (None, "long") and _end_columns(cells, chosen) is not None:
            return True
        has_ids = len(cells) > 2 and all(cells[1:]) and len(set(cells)) == len(cells)
        has_no_corner = all(map(str.isdigit, cells))  # as R writes a matrix, with its ids in quotes
        return layout in (None, "wide") and has_ids and (names.plain_name(cells[0]) in _CORNERS or has_no_corner)

    try:
        rows = concatenate_rows(list(table_batches(source, options, is_header, [1] if layout == "square" else chosen)))
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise InputError(f"the files of {source} differ in their types ({error}); write them again") from None

    rows = _without_trailing_column(rows)
    layout = layout or _layout_of(rows)
    if layout == "long":
        return _long(rows, chosen)
    return _square(rows) if layout == "square" else _wide(_under_header(rows))


def _end_columns(cells: Sequence[str], chosen: Columns) -> tuple[int, int] | None:
    return names.find_pair(cells, _ENDS, chosen.origin, chosen.destination)


def _without_trailing_column(rows: Rows) -> Rows:
    """A delimiter at the end of every line makes a column with no name and no values."""
    last = len(rows.names) - 1
    is_unnamed = len(rows) != len(rows.names) if rows.headerless else not rows.names[last:] or not rows.names[last]
    return rows.without([last]) if rows.from_text and is_unnamed and rows.empty_cells(last).all() else rows


def _layout_of(rows: Rows) -> str:
    """By the names of the columns, or without a header by the shape. A shape that fits two layouts is an error."""
    height, width = len(rows), len(rows.names)
    if not rows.headerless:
        if _end_columns(rows.names, Columns(None, None, None)) is not None:
            return "long"
        if height == width and rows.names == list(map(str, range(width))):  # a frame around a bare array
            return "square"
        if rows.from_text and height + 1 == width and _header_may_be_trips(rows):
            raise _unclear(rows, "a matrix whose first row and column hold different ids", "wide")
        return "wide" if _names_are_ids(rows) else "long"

    corner, last_label = (rows.table[0][row].as_py().strip() for row in (0, -1))
    if names.plain_name(corner) in _CORNERS and (any(map(str.isalpha, corner)) or _is_total(last_label)):
        return "wide"
    if width <= 3 and height == width:
        raise _unclear(rows, "a list of pairs", "long")
    if height == width and (_has_ids_around(rows) or rows.empty_cells(0).all()):
        raise _unclear(rows, "a matrix whose first row and column hold ids", "wide")
    return "long" if width <= 3 else "square"


def _unclear(rows: Rows, other: str, layout: str) -> InputError:
    cause = f"{rows.source} may be {other}, or a bare matrix"
    return InputError(f"{cause}; set layout to {layout!r} or 'square'")


def _header_may_be_trips(rows: Rows) -> bool:
    """A bare matrix seems to have a header if its first cell is blank or wrong."""
    corner, *across = rows.names
    is_called_so = bool(corner) and names.plain_name(corner) in _CORNERS
    return not is_called_so and all(map(NUMBER.fullmatch, across)) and set(across) != set(rows.words(0)[0])


def _has_ids_around(rows: Rows) -> bool:
    """Whether the first row and column hold the same ascending whole numbers, after their corner."""
    across = [column[0].as_py().strip() for column in rows.table.columns[1:]]
    down = [cell.strip() for cell in rows.table[0].to_pylist()[1:]]
    are_whole = across == down and all(cell.isascii() and cell.isdigit() for cell in across)
    return are_whole and bool((np.diff(list(map(float, across))) > 0).all())


def _names_are_ids(rows: Rows) -> bool:
    """Whether the header lists zones: whole numbers, or words that also name the rows."""
    label = _label_column(rows)
    across = [name.strip() for column, name in enumerate(rows.names) if column != label]
    across = [name for name in across if names.plain_name(name) not in _TOTALS]
    if across and all(name.removesuffix(".0").isdigit() for name in across):
        return True
    return label is not None and not set(across).isdisjoint(rows.words(label)[0])


# Long tables.


def _long(rows: Rows, chosen: Columns) -> Demand:
    rows.find((), chosen.origin, "origin_column")
    rows.find((), chosen.destination, "destination_column")
    ends = _end_columns(rows.names, chosen)
    if ends is None and rows.headerless and len(rows.names) > 1 and chosen[:2] == (None, None):
        ends = 0, 1
    if ends is None:
        remedy = "set origin_column and destination_column, or for a matrix set layout to 'wide'"
        raise rows.lacks("columns of origins and destinations", remedy)

    column = _trips_column(rows, ends, chosen.trips)
    if len(rows) > 1 and _is_total(rows.table[ends[0]][-1].as_py()) and rows.empty_cells(ends[1])[-1]:
        rows = rows.take(np.arange(len(rows) - 1))
    origin, destination = rows.end_ids(ends, [rows.ids(end) for end in ends])
    trips = np.ones(len(rows)) if column is None else rows.numbers(column)
    source, place = rows.source, rows.place
    return placed_demand(origin, destination, trips, source, lambda row: f"{source}, {place(row)}")


def _trips_column(rows: Rows, ends: tuple[int, int], choice: names.Choice) -> int | None:
    """The chosen or usual column, or else the only one with numbers. None if each row is one trip."""
    column = rows.find(_TRIPS, choice, "trips_column")
    if column is not None:
        return column

    plain = [names.plain_name(name) for name in rows.names]
    others = [column for column, name in enumerate(plain) if column not in ends and name not in _ROW_NAMES]
    if rows.headerless and len(others) == 1:
        return others[0]
    numeric = [column for column in others if _starts_with_number(rows, column)]
    if len(numeric) > 1:
        raise rows.lacks("column that is plainly the trips", "set trips_column")
    if others:
        guess = f"took {rows.names[numeric[0]]!r} for the trips" if numeric else "each row counts as one trip"
        warnings.warn(f"{rows.source}: no column is called 'trips', so {guess}; set trips_column", stacklevel=1)
    return numeric[0] if numeric else None


def _starts_with_number(rows: Rows, column: int) -> bool:
    try:
        rows.head(1).numbers_or_nan(column)
    except InputError as error:
        return "ambiguous" in str(error)
    return True


# Matrices.


def _square(rows: Rows) -> Demand:
    if len(rows) != len(rows.names):
        remedy = "give a square matrix; or name the columns, as 'origin,destination,trips' or 'zone,1,2,...'"
        raise InputError(f"{rows.source} has {len(rows):,} rows of {len(rows.names):,} numbers; {remedy}")
    return demand_in_matrix(_cells(rows), None, rows.source)


def _under_header(rows: Rows) -> Rows:
    """A header of numbers alone was taken for a row."""
    if not rows.headerless or not len(rows):
        return rows
    header = [column[0].as_py().strip() for column in rows.table.columns]
    rows = dataclasses.replace(rows, table=rows.table.rename_columns(header), headerless=False)
    return rows.after(1)


def _label_column(rows: Rows) -> int | None:
    """The column with the ids of the origins: a frame's index, or the first. None if every column is a zone's."""
    index = (rows.table.schema.pandas_metadata or {}).get("index_columns", [])
    for level in index:
        name = level.get("name") or "__index_level_0__" if isinstance(level, dict) else level
        if str(name) in rows.names:
            return rows.names.index(str(name))
    is_bare = len(rows) == len(rows.names) and all(name.strip().isdigit() for name in rows.names)
    return None if not rows.names or (is_bare and not rows.from_text) else 0


def _wide(rows: Rows) -> Demand:
    """A last row and column of totals are left out."""
    label = _label_column(rows)
    if label is not None and len(rows) > 1 and _is_total(rows.table[label][-1].as_py()):
        rows = rows.take(np.arange(len(rows) - 1))
    body = rows.without([label])
    if len(body.names) > 1 and _is_total(body.names[-1]):
        body = body.without([len(body.names) - 1])

    header = Rows(pa.table({"id": pa.array(body.names, pa.string())}), rows.source, lambda _: "header", from_text=True)
    destinations = header.ids(0)
    origins = destinations if label is None else rows.ids(label)
    if label is None and sorted(body.names) == sorted(map(str, range(len(rows)))):
        origins = pa.array(np.arange(len(rows)))  # the frame's default index, which is no column
    VertexIds.of(destinations, f"the header of {rows.source}")
    VertexIds.of(origins, f"the first column of {rows.source}")

    matrix = _cells(body)
    row, column = np.nonzero(matrix)
    source, place, headings = rows.source, rows.place, body.names

    def cell(pair: int) -> str:
        return f"{source}, {place(int(row[pair]))}, column {headings[column[pair]]!r}"

    return placed_demand(origins.take(row), destinations.take(column), matrix[row, column], source, cell)


def _is_total(label: Any) -> bool:
    return names.plain_name(label) in _TOTALS


def _cells(rows: Rows) -> Array:
    """All the cells as a checked matrix. An empty cell of text counts as zero."""
    height, width = len(rows), len(rows.names)
    if height == 0 or width == 0:
        return np.zeros((height, width))

    def place(cell: int) -> str:
        column = rows.names[cell // height]
        return f"{rows.place(cell % height)}, column {column if rows.headerless else repr(column)}"

    if rows.from_text:  # as one column, so that all cells decide on the decimal mark together
        text = pa.chunked_array([chunk for column in rows.table.columns for chunk in column.chunks])
        flat = dataclasses.replace(rows, table=pa.table({"the cell": text}), place=place, headerless=False)
        is_empty = flat.empty_cells(0)
        values = np.zeros(len(flat))
        values[~is_empty] = (flat.take(np.flatnonzero(~is_empty)) if is_empty.any() else flat).numbers(0)
        if is_empty.any():
            first = place(int(is_empty.argmax()))
            cause = f"{rows.source}: took {is_empty.sum():,} empty cells for no trips, first {first}"
            warnings.warn(f"{cause}; write 0 to be sure", stacklevel=1)
    else:
        values = np.concatenate([rows.numbers_or_nan(column) for column in range(width)])
    check_trips(values, lambda cell: f"{rows.source}, {place(cell)}")
    return values.reshape(width, height).T
