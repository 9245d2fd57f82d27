"""The weights among a table's columns: its length, its capacity, and its other numbers."""

import dataclasses
import re
import warnings
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.graph import RESERVED_NAMES
from planarjit.graph.weights.names import is_additive, is_capacity
from planarjit.graph.weights.notes import WeightNote, WeightNotes
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.runtime.arrays import Array, Index

MEASURED = "geometric_length"
"""The weight that holds the length measured along each edge's line."""
_METRES_IN_A_DEGREE = (15_000, 112_500)  # of longitude near a pole, and of latitude
_GIS_LENGTHS = ("shapelength", "shapeleng", "shapelen")


@dataclasses.dataclass
class Weights:
    """The columns that a graph will have, and the notes that go with them."""

    columns: dict[str, Array] = dataclasses.field(default_factory=dict)
    notes: dict[str, WeightNote] = dataclasses.field(default_factory=dict)

    def note(self, name: str, **fields: str | Array | None) -> None:
        self.notes[name] = self.notes.get(name, WeightNote(name))._replace(**fields)  # type: ignore[arg-type]

    def add_role(self, role: str, column_name: str, values: Array) -> None:
        self.columns[role] = values
        if column_name != role:
            self.note(role, column=column_name)

    def add_origin(self, row: Index) -> None:
        """If edges and rows are not one to one, the column `feature` gives each edge's row."""
        if not np.array_equal(row, np.arange(row.size)):
            self.columns["feature"] = row
            self.notes.pop("feature", None)

    def lacks(self, name: str) -> bool:
        """Whether there is no such column, whole or with gaps."""
        return name not in self.columns and (name not in self.notes or self.notes[name].gap is None)

    def all_notes(self) -> WeightNotes:
        return tuple(self.notes.values())


def read_weights(rows: Rows, options: Options, ends: Collection[int], lines: bool = False) -> Weights:
    """The length and the capacity, and either the columns that `weights` lists or all others that are numbers.

    A column with blanks becomes a gap, which stops only a question that needs it. `lines` says that the rows have them.
    """
    weights = Weights()
    length = _length_column(rows, options, lines)
    capacity = rows.find(names.CAPACITIES, options.capacity, "capacity")
    if length is not None:
        _add_length(weights, rows, length, named=options.length is not None)
    if capacity is not None:
        _add_capacity(weights, rows, capacity, options, lines)

    if options.weights is not None:
        for name in [options.weights] if isinstance(options.weights, str) else options.weights:
            if name not in weights.columns and (column := rows.find((), name, "weights")) is not None:
                weights.columns[name] = rows.numbers(column)
                weights.notes.pop(name, None)
    elif not rows.headerless:
        # A length that is not under a usual name stays a weight under its own name as well.
        has_own_name = options.length is None and length is not None and not _is_usual_length(rows, length)
        _add_others(weights, rows, {*ends, capacity, None if has_own_name else length})
        doubt_unit_capacity(weights)
    return weights


def length_among(column_names: Sequence[str]) -> int | None:
    """The first usual name, or else the first that has a unit."""
    usual = names.find_column(column_names, names.LENGTHS)
    if usual is not None:
        return usual
    return next((column for column, name in enumerate(column_names) if names.is_length_with_unit(name)), None)


def doubt_unit_capacity(weights: Weights) -> None:
    """With no capacity column each edge carries 1, which is a likely mistake if another column could be meant."""
    if not weights.lacks("capacity"):
        return
    length_name = weights.notes["length"].column if "length" in weights.notes else None
    candidates = [name for name in (*weights.columns, *weights.notes) if is_capacity(name) and name != "capacity"]
    if names.plain_name(length_name) == "weight":
        candidates.append(str(length_name))
    if candidates:
        doubt = f"no column is the capacity, so each edge counts 1 and {candidates[0]!r} goes unused"
        weights.note("capacity", doubt=f"{doubt}; set capacity to a column, or pass capacity=1")


def close_edges(weights: Weights, closed: Array, default_length: Array | None = None) -> None:
    """A closed edge stays, so that edges keep their numbers, but is infinitely long and carries nothing."""
    if not closed.any():
        return
    if weights.lacks("length"):
        weights.columns["length"] = np.ones(closed.size) if default_length is None else default_length
    if weights.lacks("capacity"):
        weights.columns["capacity"] = np.ones(closed.size, np.int64)

    for name in dict.fromkeys([*weights.columns, *weights.notes]):
        note = weights.notes.get(name, WeightNote(name))
        values = weights.columns.get(name)
        if name == "feature" or note.gap is not None:
            continue
        as_length = np.where(closed, np.inf, values if note.as_length is None else note.as_length)  # type: ignore[arg-type]
        as_capacity = np.where(closed, 0, values if note.as_capacity is None else note.as_capacity)  # type: ignore[arg-type]
        set_both_forms(weights, name, as_length, as_capacity, shown=values is not None)


def set_both_forms(weights: Weights, name: str, as_length: Array, as_capacity: Array, shown: bool) -> None:
    """Keep a column's values for each role. If it is `shown` among the weights, its name decides in which form."""
    weights.note(name, as_length=as_length, as_capacity=as_capacity)
    if shown and is_additive(name):
        weights.columns[name] = as_length
        weights.note(name, as_length=None)
    elif shown:
        weights.columns[name] = as_capacity
        weights.note(name, as_capacity=None)


def _is_usual_length(rows: Rows, column: int) -> bool:
    return column == names.find_column(rows.names, names.LENGTHS)


def _length_column(rows: Rows, options: Options, lines: bool) -> int | None:
    if options.length is not None:
        return rows.find((), options.length, "length")
    column = length_among(rows.names)
    if column is None:
        # On lines, the length that a GIS adds is only their measure, and often in degrees or out of date.
        return None if lines else names.find_column(rows.names, _GIS_LENGTHS)
    if not _is_usual_length(rows, column):
        # Lines can be measured, so they need no column with gaps, nor a bare `km`, which may hold mileposts.
        is_unsure = rows.has_blanks(column) or not re.search("len|dist|lngth", names.plain_name(rows.names[column]))
        return column if _are_numbers(rows, column) and not (lines and is_unsure) else None

    in_metres = next((other for other, name in enumerate(rows.names) if names.is_length_in_metres(name)), column)
    is_distance = names.plain_name(rows.names[column]) not in ("cost", "weight")
    if in_metres != column and is_distance and _is_in_degrees(rows, column, in_metres):
        return in_metres
    return column


def _are_numbers(rows: Rows, column: int) -> bool:
    try:
        rows.head(len(rows)).numbers_or_nan(column)
    except PlanarJitError:
        return False
    return True


def _is_in_degrees(rows: Rows, column: int, in_metres: int) -> bool:
    """osm2pgrouting writes `length` in degrees, beside `length_m`."""
    sample = rows.head(1000)
    try:
        stated, metres = sample.numbers(column), sample.numbers(in_metres)
    except PlanarJitError:
        return False
    comparable = (stated > 0) & np.isfinite(stated)
    if not comparable.any():
        return False
    low, high = _METRES_IN_A_DEGREE
    return bool(low < np.median(metres[comparable] / stated[comparable]) < high)


def _add_length(weights: Weights, rows: Rows, column: int, named: bool) -> None:
    try:
        weights.add_role("length", rows.names[column], rows.numbers(column))
    except InputError as error:
        if named or not rows.has_blanks(column):
            raise
        rows.numbers_or_nan(column)  # a cell that is neither a number nor blank is an error at once
        weights.note("length", column=rows.names[column], gap=f"{error}, or set length to another column")


def _add_capacity(weights: Weights, rows: Rows, column: int, options: Options, lines: bool) -> None:
    name = rows.names[column]
    try:
        weights.add_role("capacity", name, rows.numbers(column))
    except InputError as error:
        if options.capacity is not None:
            raise
        if options.weights is not None:
            return
        remedy = f"{error}, or leave the column out with an empty list of weights"
        if not rows.has_blanks(column):
            raise InputError(remedy) from None
        is_one_of_several = sum(map(is_capacity, rows.names)) > 1  # as beside capacity_ab and capacity_ba
        if lines and not is_one_of_several:  # among the attributes of streets, it may be the size of a car park
            message = f"{rows.source}: left out {name!r}, which is only partly filled"
            warnings.warn(f"{message}; fill it in to use it as the capacity", stacklevel=1)
        else:
            weights.note("capacity", column=name, gap=remedy)


def _add_others(weights: Weights, rows: Rows, taken: Collection[int | None]) -> None:
    types = rows.table.schema.types
    sample = rows.head(64)
    whole = rows.head(len(rows))
    for column, name in enumerate(rows.names):
        is_free = weights.lacks(name) and name not in RESERVED_NAMES and column not in taken
        if not is_free or not names.is_weight(name) or pa.types.is_boolean(types[column]):
            continue
        try:
            if len(rows) > len(sample):  # a column of text fails here at little cost
                sample.numbers_or_nan(column)
            values = whole.numbers_or_nan(column)
        except PlanarJitError:
            continue
        blank = np.isnan(values)
        if not blank.any():
            weights.columns[name] = values
        elif not blank.all():
            gap = f"{rows.source}: {name} is empty or NaN in {blank.sum():,} of {blank.size:,} rows; fill them in"
            weights.note(name, gap=gap)
