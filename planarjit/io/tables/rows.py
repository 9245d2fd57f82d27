"""A table on its way in: typed columns come out, and errors name the file's line or row."""

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers
from planarjit.errors import InputError
from planarjit.graph.ids import decoded, id_column, ids_from_text, is_text
from planarjit.io.tables.names import Choice, find_column
from planarjit.io.tables.written_ids import check_not_rounded, normalized, respelled_integers
from planarjit.io.text.formulas import unguard_text
from planarjit.io.text.numbers import BadCell, first_where, parse_numbers
from planarjit.runtime.arrays import Array

_BLANK = r"(?i)^(-?nan|na|n/a|#n/a|<na>|null|none|\\N|-|\?)?$"
"""How programs and people write that a number is missing."""


@dataclasses.dataclass(frozen=True)
class Rows:
    table: pa.Table
    source: str
    place: Callable[[int], str] = "row {}".format  # where a row is, such as "line 7"
    from_text: bool = False  # then types are unknown, and text may stand for integers
    headerless: bool = False
    decimal: str | None = None
    semicolons: bool = False
    guessed: frozenset[str] = frozenset()  # characters whose encoding was a guess
    after_counts: bool = False  # whether lines of counts above the rows were left out
    directed: bool | None = None  # what a comment above the table states about all its edges

    @functools.cached_property
    def names(self) -> list[str]:
        return self.table.column_names

    def __len__(self) -> int:
        return self.table.num_rows

    def head(self, count: int) -> "Rows":
        """The first rows, for a trial whose errors will not be shown: placing one can be slow."""
        return dataclasses.replace(self, table=self.table.slice(0, count), place=str)

    def after(self, count: int) -> "Rows":
        return self.take(np.arange(count, len(self)))

    def take(self, kept: Array) -> "Rows":
        return dataclasses.replace(self, table=self.table.take(kept), place=lambda row: self.place(int(kept[row])))

    def without(self, columns: Collection[int | None]) -> "Rows":
        others = [column for column in range(len(self.names)) if column not in columns]
        return dataclasses.replace(self, table=self.table.select(others).replace_schema_metadata())

    def with_column(self, column: int | str, values: pa.Array) -> "Rows":
        """Replace the column at a position, or add one under a name."""
        if isinstance(column, str):
            return dataclasses.replace(self, table=self.table.append_column(column, values))
        return dataclasses.replace(self, table=self.table.set_column(column, self.names[column], values))

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.source}, {self.place(row)}: {message}")

    def lacks(self, what: str, remedy: str) -> InputError:
        known = ", ".join(map(repr, self.names[:20])) + (", ..." if len(self.names) > 20 else "")
        has = f"it has {len(self.names)} columns and no header" if self.headerless else f"it has {known}"
        return InputError(f"{self.source} has no {what}: {has}; {remedy}")

    def find(self, usual: Sequence[str], choice: Choice, option: str) -> int | None:
        """A column's position. A column that was asked for by name must be there."""
        found = find_column(self.names, usual, choice)
        if found is None and choice is not None:
            raise self.lacks(f"column {choice!r}", f"correct the option {option}")
        return found

    def numbers(self, column: int, allow_nan: bool = False) -> Array:
        """A column as int64 or float64, with nothing missing. Durations are in seconds."""
        import pyarrow.compute as pc

        with self._cells(column) as values:
            if allow_nan and pc.any(blank := pc.match_substring_regex(values, "(?i)^-?nan$")).as_py():
                filled = self.table.set_column(column, self.names[column], pc.if_else(blank, "0", values))
                return np.where(blank.to_numpy(), np.nan, dataclasses.replace(self, table=filled).numbers(column))
            if is_text(values.type):
                values = parse_numbers(_filled(pc.utf8_trim_whitespace(values)), self.decimal, self.semicolons)
            elif pa.types.is_decimal(values.type):
                values = parse_numbers(_filled(values.cast(pa.string())), ".")
            elif pa.types.is_duration(values.type):
                return _filled(values).to_numpy() / np.timedelta64(1, "s")
            elif pa.types.is_interval(values.type):  # as DuckDB gives a duration; it too counts 30 days to a month
                months, days, nanoseconds = np.array(_filled(values).to_pylist(), np.int64).reshape(-1, 3).T
                return (30 * months + days) * 86_400 + nanoseconds / 1e9
            return as_numbers(_filled(values), f"{self.source}: column {self.names[column]!r}")

    def numbers_or_nan(self, column: int) -> Array:
        """As `numbers`, but NaN for each blank."""
        blank = self._blanks(column)
        if not blank.any():
            return self.numbers(column)
        values = np.full(len(self), np.nan)
        filled = np.flatnonzero(~blank)
        if filled.size:
            alone = dataclasses.replace(self, table=self.table.select([column]))
            values[filled] = alone.take(filled).numbers(0)
        return values

    def has_blanks(self, column: int) -> bool:
        return bool(self._blanks(column).any())

    def empty_cells(self, column: int) -> Array:
        """Which cells are null, NaN or white space. A word such as `NA` may be an id, and is not empty."""
        import pyarrow.compute as pc

        with self._cells(column) as values:
            if is_text(values.type):
                return pc.equal(pc.utf8_trim_whitespace(values), "").fill_null(True).to_numpy()
            return pc.is_null(values, nan_is_null=True).to_numpy()

    def _blanks(self, column: int) -> Array:
        import pyarrow.compute as pc

        with self._cells(column) as values:
            if not is_text(values.type):
                return pc.is_null(values, nan_is_null=True).to_numpy()
            if values.null_count == 0 and pc.all(pc.ascii_is_decimal(values)).as_py():
                return np.zeros(len(values), np.bool_)
            return pc.match_substring_regex(pc.utf8_trim_whitespace(values), _BLANK).fill_null(True).to_numpy()

    def integers(self, column: int, least: int, greatest: int, noun: str) -> Array:
        """A column of whole numbers within limits."""
        values = self.numbers(column)
        wrong = (values < least) | (values > greatest) | (values != np.floor(values))
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, f"{values[row]} is no {noun}: they run from {least} to {greatest}; correct it")
        return values.astype(np.int64, copy=False)

    def end_ids(self, ends: Sequence[int], columns: list[pa.Array]) -> list[pa.Array]:
        """Make the `ids` of the two ends agree: `1.0` stands for 1 only if both columns hold integers."""
        if self.from_text and len({is_text(ids.type) for ids in columns}) > 1:
            return [self.ids(end, as_written=True) for end in ends]
        return columns

    def ids(self, column: int, as_written: bool = False) -> pa.Array:
        """A column of vertex ids. Unless `as_written`, a column of text such as `1.0` gives integers."""
        import pyarrow.compute as pc

        name = f"{self.source}: column {self.names[column]!r}"
        with self._cells(column) as values:
            if not self.from_text:
                return id_column(_filled(values), name)
            values = _filled(pc.utf8_trim_whitespace(values)).combine_chunks()
            if (ids := ids_from_text(values)).type != pa.large_string():
                return ids
            check_not_rounded(ids)
            whole = None if as_written else respelled_integers(ids, name)
            if whole is not None:
                return whole
        if not pc.all(pc.string_is_ascii(ids)).as_py():
            if self.guessed and pc.any(pc.match_substring_regex(ids, f"[{''.join(self.guessed)}]")).as_py():
                message = f"{self.source} is not UTF-8, so its ids were read as cp1252; set encoding to be sure"
                warnings.warn(message, stacklevel=1)
            ids = normalized(ids, "NFC")
        return unguard_text(ids)

    def words(self, column: int) -> tuple[list[str], Array]:
        """A column's distinct values as trimmed text, and each row's place among them. A null is an empty word."""
        with self._cells(column) as values:
            coded = values.cast(pa.large_string()).fill_null("").combine_chunks().dictionary_encode()
        return [word.strip() for word in coded.dictionary.to_pylist()], coded.indices.to_numpy()

    @contextlib.contextmanager
    def _cells(self, column: int) -> Iterator[pa.ChunkedArray]:
        values = self.table.column(column)
        name = f"column {self.names[column]}" if self.headerless else self.names[column]
        try:
            if isinstance(values.type, pa.BaseExtensionType):
                values = values.cast(values.type.storage_type)
            if pa.types.is_dictionary(values.type):
                values = decoded(values)
            yield values.cast(pa.large_string()) if pa.types.is_string_view(values.type) else values
        except BadCell as bad:
            value = values[bad.row].as_py()
            shown = "" if value is None or not str(value).strip() else f" {str(value)[:60]!r}"
            raise self.error(bad.row, f"{name}{shown} {bad.cause}") from None
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            raise InputError(f"{self.source}: {name} holds {values.type} values; convert it first") from None


def concatenate_rows(parts: Sequence[Rows]) -> Rows:
    starts = np.cumsum([0, *map(len, parts)])
    places = [part.place for part in parts]

    def place(row: int) -> str:
        part = int(np.searchsorted(starts, row, side="right")) - 1
        return places[part](row - int(starts[part]))

    tables = [part.table for part in parts]
    are_alike = all(table.schema == tables[0].schema for table in tables)  # the files of a folder may not be
    table = pa.concat_tables(tables, promote_options="none" if are_alike else "permissive")
    return dataclasses.replace(parts[-1], table=table, place=place)


def _filled(values: pa.ChunkedArray) -> pa.ChunkedArray:
    import pyarrow.compute as pc

    missing = pc.equal(values, "").fill_null(True) if is_text(values.type) else pc.is_null(values, nan_is_null=True)
    if (row := first_where(missing)) >= 0:
        raise BadCell(row, "is empty or NaN; fill it in or drop the row")
    return values
