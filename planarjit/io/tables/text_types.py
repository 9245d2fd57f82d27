"""Types for the columns of a text file that pass through to an output."""

from collections.abc import Iterable, Mapping, Sequence

import pyarrow as pa

from planarjit.graph.ids import decoded
from planarjit.io.tables.rows import Rows
from planarjit.io.text.formulas import unguard_text
from planarjit.io.text.numbers import comma_as_point

# Codes with leading zeros or a plus, and integers that the type would round, stay text.
_SPELLINGS = {
    pa.int64(): r"^-?(0|[1-9]\d{0,17})$",
    pa.float64(): r"^-?(0|[1-9]\d{0,14})(\.\d+([eE][+-]?\d\d?)?|[eE][+-]\d\d?)?$",
}


def typed_table(rows: Rows) -> pa.Table:
    """The table, in which a text file's columns are numbers where all their cells are, and categories are plain."""
    if not rows.from_text:
        plain = [decoded(column) if pa.types.is_dictionary(column.type) else column for column in rows.table.columns]
        return pa.table(plain, rows.names)
    columns = range(len(rows.names))
    kinds = number_types([rows], columns)
    return pa.table([typed_column(rows, column, kinds) for column in columns], rows.names)


def typed_column(rows: Rows, column: int, kinds: Mapping[int, pa.DataType]) -> pa.ChunkedArray:
    """A column of a text file, as the type that `number_types` found for it, or else as text."""
    if column in kinds:
        return _number_text(rows, column).cast(kinds[column])
    return unguard_text(rows.table[column])


def number_types(batches: Iterable[Rows], columns: Sequence[int]) -> dict[int, pa.DataType]:
    """Which of these columns hold only numbers. The last row may decide."""
    import pyarrow.compute as pc

    possible = {column: list(_SPELLINGS) for column in columns}
    filled = set()
    for rows in batches:
        for column, kinds in possible.items():
            if not kinds:
                continue
            text = _number_text(rows, column).drop_null()
            if len(text):
                filled.add(column)
                kinds[:] = [kind for kind in kinds if pc.all(pc.match_substring_regex(text, _SPELLINGS[kind])).as_py()]
        if not any(possible.values()):
            break
    return {column: possible[column][0] for column in filled if possible[column]}


def _number_text(rows: Rows, column: int) -> pa.ChunkedArray:
    """Trimmed cells with a decimal point, and null for blank ones."""
    import pyarrow.compute as pc

    text = pc.utf8_trim_whitespace(rows.table[column])
    if rows.decimal == "," or (rows.decimal is None and rows.semicolons):
        text = comma_as_point(text)
    return pc.if_else(pc.equal(text, ""), None, text)
