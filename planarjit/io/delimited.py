"""Delimited text tables: find the header and the separator, then read blocks of text cells."""

import csv
import functools
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.io.options import Options
from planarjit.io.rows import Rows
from planarjit.io.text import Block, format_suffix, split_words, text_blocks

_ANY_SPACE = ""
_DELIMITERS = (",", ";", "\t", "|", _ANY_SPACE, " ")
_COMMENTS = "#%`"
_SAMPLE_LINES = 200
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)([eE][+-]?\d+)?")
_YEAR = re.compile(r"(19|20)\d\d")


class _Layout(NamedTuple):
    delimiter: str
    names: list[str]
    first_line: int  # of the data
    headerless: bool


def read_delimited(
    path: Path, options: Options, is_header: Callable[[Sequence[str]], bool], numbered: bool
) -> Iterator[Rows]:
    """Yield at least one batch of rows. `numbered` says that the user chose columns by number."""
    layout = _layout(path, options, is_header, numbered)
    common: dict[str, Any] = {
        "from_text": True,
        "headerless": layout.headerless,
        "decimal": options.decimal,
        "semicolons": layout.delimiter == ";",
    }
    empty = True
    for block in text_blocks(path, options.encoding, quoted=layout.delimiter != _ANY_SPACE):
        if block.line < layout.first_line:
            data = block.data.split(b"\n", layout.first_line - block.line)[-1]
            block = block._replace(data=data, line=layout.first_line)
        if block.data.strip():
            columns, place = (_words if layout.delimiter == _ANY_SPACE else _cells)(path, block, layout)
            rows = Rows(pa.table(columns, layout.names), str(path), place, guessed=block.guessed, **common)
            yield rows if layout.headerless else _without_headers(rows)
            empty = False
    if empty:
        yield Rows(pa.table([pa.array([], pa.string())] * len(layout.names), layout.names), str(path), **common)


def word_columns(path: Path, words: pa.Array, lines: Any, count: int, expected: str) -> list[pa.Array]:
    """Lines of exactly `count` words each, as columns."""
    found = words.value_lengths().to_numpy()
    if (found != count).any():
        row = int(np.argmax(found != count))
        raise InputError(f"{path}, line {lines[row]}: {found[row]} values where {expected}; correct the line")
    flat = words.flatten()
    return [flat.take(np.arange(column, len(flat), count)) for column in range(count)]


def line_places(lines: Any) -> Callable[[int], str]:
    return lambda row: f"line {lines[row]}"


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _ANY_SPACE:
        return [word.strip('"') for word in line.split()]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:  # a cell beyond the csv module's limit, such as a long geometry
        return _split(re.sub(r'"[^"]*"', '""', line)[:100_000], delimiter)


def _is_filler(line: str) -> bool:
    return not line.strip(' \t,;|"\x1a') or line.lstrip()[0] in _COMMENTS


def _sample(path: Path, encoding: str | None) -> list[str]:
    """The first lines, up to enough that are neither blank nor comments."""
    lines: list[str] = []
    filled = 0
    for block in text_blocks(path, encoding):
        for line in io.BytesIO(block.data):
            lines.append(line[:-1].decode())
            filled += not _is_filler(lines[-1])
            if filled == _SAMPLE_LINES:
                return lines
    return lines


def _numeric(cells: Sequence[str]) -> list[bool]:
    return [_NUMBER.fullmatch(cell) is not None for cell in cells]


def _recurs(cells: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Whether a word in the first two cells comes again there, as an id does and a column's name does not."""
    words = {cell for cell in cells[:2] if cell and not _NUMBER.fullmatch(cell)}
    return any(words.intersection(other[:2]) for other in others if other != cells)


def _is_data(cells: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a line has numbers and is like the rows below it. A year may be the name of a column."""
    numeric = _numeric(cells)
    if not any(numeric):
        return False
    if _recurs(cells, below):
        return True
    years = all(_YEAR.fullmatch(cell) for cell in itertools.compress(cells, numeric))
    return not years and (not below or numeric in map(_numeric, below))


def _follows_data(cells: Sequence[str], above: Sequence[Sequence[str]], below: Sequence[Sequence[str]]) -> bool:
    """Whether taking a line as the header would lose a row above it."""
    return any(
        any(_numeric(cells)) or all(_numeric(row[:2])) or row[0] == cells[0] or _recurs(row, below)
        for row in above
        if len(row) == len(cells) > 1 and all(row[:2])
    )


def _layout(path: Path, options: Options, is_header: Callable[[Sequence[str]], bool], numbered: bool) -> _Layout:
    lines = _sample(path, options.encoding)
    if format_suffix(path) == ".mtx" or (lines and lines[0].lower().lstrip("% ").startswith("matrixmarket")):
        raise InputError(f"{path} is a Matrix Market file; load it with scipy.io.mmread and call from_scipy")
    delimiters: Sequence[str] = _DELIMITERS if options.delimiter is None else (options.delimiter,)
    if options.delimiter == " ":
        delimiters = (_ANY_SPACE, " ")
    data = [number for number, line in enumerate(lines) if not _is_filler(line) and not line.startswith("sep=")]

    def best(number: int, line: str, candidates: Sequence[str]) -> tuple[str, list[str]]:
        """The delimiter under which most of the later lines have as many cells as this one."""

        def agreement(delimiter: str) -> tuple[bool, int, bool]:
            cells = _split(line, delimiter)
            alike = sum(len(_split(lines[later], delimiter)) == len(cells) for later in data if later > number)
            return len(cells) > 1, alike, all(map(_NUMBER.fullmatch, cells))

        delimiter = max(candidates, key=agreement)
        return delimiter, _split(line, delimiter)

    def has_names(cells: Sequence[str]) -> bool:
        try:
            return is_header(cells)
        except InputError:  # a usual name twice, which matters only if this is the header
            return True

    for number, line in enumerate([] if numbered else lines):
        line = line.lstrip(_COMMENTS)
        if not (matching := [delimiter for delimiter in delimiters if has_names(_split(line, delimiter))]):
            continue
        delimiter, names = best(number, line, matching)
        above = [_split(lines[earlier], delimiter) for earlier in data if earlier < number]
        below = [_split(lines[later], delimiter) for later in data if later > number]
        if _is_data(names, below) or _follows_data(names, above, below):
            continue
        # A title such as "Roads from A to B" also holds usual names, but the rows below are not like it.
        spaced = delimiter in (_ANY_SPACE, " ")
        if spaced and below and all(len(cells) != len(names) for cells in below[-2:]):
            continue
        # Or the true header comes next. Ids such as s and t do not make one.
        if below and has_names(below[0]) and not any(_numeric(below[0])) and not _recurs(below[0], below[1:]):
            if number not in data or (spaced and len(names) > 2) or len(names) != len(below[0]) or not all(names):
                continue
        return _Layout(delimiter, names, number + 2, False)
    if not data:
        raise InputError(f"{path} is empty; give a table with a header line")
    delimiter, cells = best(data[0], lines[data[0]], delimiters)
    if numbered or all(_numeric(cells[:2])) or _is_data(cells, [_split(lines[later], delimiter) for later in data[1:]]):
        return _Layout(delimiter, [str(column + 1) for column in range(len(cells))], data[0] + 1, True)
    return _Layout(delimiter, cells, data[0] + 2, False)


def _without_headers(rows: Rows) -> Rows:
    """Leave out the copies of the header that joining files leaves behind."""
    import pyarrow.compute as pc

    repeated = np.ones(len(rows), np.bool_)
    for column, name in zip(rows.table.columns, rows.names, strict=True):
        repeated &= pc.equal(pc.utf8_trim(column, ' \t"\ufeff'), name).to_numpy()
        if not repeated.any():
            return rows
    place = rows.place(int(repeated.argmax()))
    message = f"{rows.source}: left out {repeated.sum()} repeats of the header, first {place}"
    warnings.warn(f"{message}; rename the columns if these are data", stacklevel=1)
    return rows.take(np.flatnonzero(~repeated))


def _words(path: Path, block: Block, layout: _Layout) -> tuple[list[pa.Array], Callable[[int], str]]:
    import pyarrow.compute as pc

    words, lines = split_words(block, _COMMENTS + "\x1a")
    columns = word_columns(path, words, lines, len(layout.names), f"the table has {len(layout.names)} columns")
    if b'"' in block.data:
        columns = [pc.utf8_trim(column, '"') for column in columns]
    return columns, line_places(lines)


def _records(block: Block, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with its line. This is slow, and serves only to place errors and comments."""
    text = re.sub(r"[^\n\"" + re.escape(delimiter) + r"]{99999,}", "x", block.data.decode())
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter), block.line
    try:
        for cells in reader:
            yield line, cells
            line = block.line + reader.line_num
    except csv.Error:
        yield line, [""]


def _check_quotes(path: Path, table: pa.Table, delimiter: str, place: Callable[[int], str]) -> None:
    """Two stray quotes make one cell of the rows between them. Its lines then have the delimiters of whole rows."""
    import pyarrow.compute as pc

    last = table.num_columns - 1
    for column, values in enumerate(table.columns):
        for row in np.flatnonzero(pc.match_substring(values, "\n").to_numpy()).tolist():
            start, *middle, end = values[row].as_py().split("\n")
            middle = [line for line in middle if not _is_filler(line)]
            counts = [line.count(delimiter) for line in (start, *middle, end)]
            if counts != [last - column, *[last] * len(middle), column]:
                continue
            message = f"{path}, {place(row)}: a quote joins lines that look like separate rows"
            if all(_NUMBER.fullmatch(line.split(delimiter)[0].strip()) for line in (table[0][row].as_py(), end)):
                raise InputError(f"{message}; close or remove it")
            warnings.warn(f"{message}; close or remove it if they are", stacklevel=1)
            return


def _cells(path: Path, block: Block, layout: _Layout) -> tuple[list[pa.Array], Callable[[int], str]]:
    import pyarrow.compute as pc
    import pyarrow.csv

    count, delimiter, quoted = len(layout.names), layout.delimiter, b'"' in block.data
    if quoted and delimiter not in " \t":
        spaced = rb"(?m)(^|" + re.escape(delimiter.encode()) + rb') +"(?=[^"' + re.escape(delimiter.encode()) + rb"\n])"
        block = block._replace(data=re.sub(spaced, rb'\1"', block.data) if b' "' in block.data else block.data)
    keys = [str(column) for column in range(count)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.data),
            # One thread: the handler below is Python, which Arrow's pool must not outlive.
            pyarrow.csv.ReadOptions(column_names=keys, block_size=len(block.data) + 1, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=quoted,
                invalid_row_handler=lambda row: "skip" if _is_filler(row.text) else "error",
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid as error:
        for line, cells in _records(block, delimiter):
            if len(cells) != count and not _is_filler(delimiter.join(cells)):
                raise InputError(
                    f"{path}, line {line}: {len(cells)} values where the table has {count} columns; "
                    f"correct the line, or set delimiter if it is not {delimiter!r}"
                ) from None
        raise InputError(f"{path}, from line {block.line}: {error}; check the quotes") from None

    @functools.cache
    def record_lines() -> list[int]:
        return [line for line, cells in _records(block, delimiter) if len(cells) == count]

    def record_line(record: int) -> int:
        return record_lines()[record] if record < len(record_lines()) else block.line

    def record_place(record: int) -> str:
        return f"line {record_line(record)}"

    if len(table) and table[-1][-1].as_py().endswith("\n") and not block.data.rstrip().endswith(b'"'):
        raise InputError(f"{path}, {record_place(len(table) - 1)}: a quote is never closed; close or remove it")
    if quoted:
        _check_quotes(path, table, delimiter, record_place)
    if not len(table):
        return table.columns, record_place
    first = pc.utf8_trim_whitespace(table[0])
    comments = np.flatnonzero(pc.or_(pc.starts_with(first, "#"), pc.starts_with(first, "%")).to_numpy()).tolist()
    if comments and quoted:
        lines = block.data.split(b"\n")
        comments = [row for row in comments if not lines[record_line(row) - block.line].lstrip().startswith(b'"')]
    if comments:
        message = f"{path}: left out {len(comments)} rows that are commented out, first {record_place(comments[0])}"
        warnings.warn(f"{message}; put the first cell in quotes if they are data", stacklevel=1)
    elif pc.min(pc.binary_length(first)).as_py() > 0:
        return table.columns, record_place
    lengths = (pc.binary_length(pc.utf8_trim_whitespace(column)) for column in table.columns)
    kept = np.setdiff1d(np.flatnonzero(functools.reduce(pc.add, lengths).to_numpy()), comments, assume_unique=True)
    return table.take(kept).columns, lambda row: record_place(int(kept[row]))
