"""Excel and OpenDocument workbooks, through python-calamine. A sheet is read as the text of its cells."""

import contextlib
import csv
import dataclasses
import io
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from planarjit.errors import InputError
from planarjit.io.options import Options
from planarjit.io.tables.archives import is_zipped_workbook
from planarjit.io.tables.member_choice import edge_part, node_parts, part_named, undecided
from planarjit.io.tables.rows import Rows
from planarjit.io.text.blocks import TextInMemory
from planarjit.io.text.delimited import read_delimited
from planarjit.io.text.table_layout import find_layout
from planarjit.runtime.extras import require

_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_EXACT_BELOW = 1e15  # a spreadsheet keeps 15 digits
_HEADER_ROWS = 200


class Sheet(NamedTuple):
    """One sheet of a workbook, as a source of a table."""

    path: Path
    name: str


def is_workbook(path: Path) -> bool:
    """Told by content, since programs also save plain text under the suffix .xls."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == _XLS_MAGIC or is_zipped_workbook(path)


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as book:
        return list(book.sheet_names)


def sheets_with(path: Path, is_header: Callable[[Sequence[str]], bool]) -> list[str]:
    """The sheets that have such a header."""
    return [name for name, text in _first_rows(path).items() if _has_header(text, is_header)]


def choose_sheet(path: Path, layer: str | None, is_header: Callable[[Sequence[str]], bool]) -> Sheet:
    """The sheet that `layer` names, or the only one with such a header, or the only one that can be meant."""
    names = sheet_names(path)
    if layer is not None:
        chosen = part_named(names, layer)
    elif len(names) == 1:
        chosen = names[0]
    else:
        fitting = sheets_with(path, is_header)
        names = fitting or list(_first_rows(path))
        chosen = edge_part(names) if len(fitting) < 2 or node_parts(fitting) else None
    if chosen is None:
        raise undecided(path, "sheets", names)
    return Sheet(path, chosen)


def read_sheet(
    sheet: Sheet, options: Options, is_header: Callable[[Sequence[str]], bool], numbered: bool
) -> Iterator[Rows]:
    """As `read_delimited`. The lines in messages are the sheet's rows."""
    with _opened(sheet.path) as book:
        text = _as_text(sheet, _cells(book, sheet.name, None), options.decimal)
    return read_delimited(text, dataclasses.replace(options, delimiter="\t", encoding=None), is_header, numbered)


def _first_rows(path: Path) -> dict[str, TextInMemory]:
    """The top of each sheet that is not empty."""
    with _opened(path) as book:
        tops = {name: _as_text(Sheet(path, name), _cells(book, name, _HEADER_ROWS), None) for name in book.sheet_names}
    return {name: text for name, text in tops.items() if text.data.strip()}


def _has_header(text: TextInMemory, is_header: Callable[[Sequence[str]], bool]) -> bool:
    try:
        layout = find_layout(text, Options(delimiter="\t"), is_header, False)
        return not layout.headerless and is_header(layout.names)
    except InputError:
        return False


def _cells(book: Any, name: str, most_rows: int | None) -> list[list[Any]]:
    """The rows from the first on. A cell that is merged over several rows, as pandas writes an index, fills them."""
    sheet = book.get_sheet_by_name(name)
    cells = sheet.to_python(skip_empty_area=False, nrows=most_rows)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in cells[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = cells[top][left]
    return cells


def _as_text(sheet: Sheet, cells: list[list[Any]], decimal: str | None) -> TextInMemory:
    """One line for each row, with tabs between the cells, and without the columns that are empty."""
    columns = [column for column in zip(*cells, strict=True) if column.count("") < len(column)]
    written = [[_cell_text(value, decimal or ".") for value in column] for column in columns]
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(zip(*written, strict=True))
    return TextInMemory(f"{sheet.path}, sheet {sheet.name!r}", text.getvalue().encode("utf-8-sig", "replace"))


def _cell_text(value: Any, decimal: str) -> str:
    if not isinstance(value, float):
        return " ".join(str(value).splitlines())
    if abs(value) >= _EXACT_BELOW:
        return f"{value:.16e}".replace(".", decimal)
    return str(int(value)) if value.is_integer() else repr(value).replace(".", decimal)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    calamine = require("python_calamine", f"reading the workbook {path}")
    try:
        with path.open("rb") as file:
            yield calamine.CalamineWorkbook.from_filelike(file)
    except calamine.PasswordError:
        raise InputError(f"{path} is protected by a password; save it without one") from None
    except BaseException as error:
        # A panic of the library, which is written in Rust, is no Exception and has no class to import.
        if not isinstance(error, calamine.CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{path} is corrupted, or no workbook ({error}); save it again as .xlsx") from None
