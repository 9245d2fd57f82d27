"""Delimited text tables: find the header and the separator, then read blocks of text cells."""

import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.io.options import Options
from planarjit.io.rows import Rows
from planarjit.io.text import Block, first_lines, split_words, text_blocks

_ANY_SPACE = ""
_DELIMITERS = (",", ";", "\t", "|", _ANY_SPACE, " ")
_COMMENTS = "#%`"
_SAMPLE_LINES = 200
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)([eE][+-]?\d+)?")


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
            yield Rows(pa.table(columns, layout.names), str(path), place, guessed=block.guessed, **common)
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


def _layout(path: Path, options: Options, is_header: Callable[[Sequence[str]], bool], numbered: bool) -> _Layout:
    lines = first_lines(path, options.encoding, _SAMPLE_LINES)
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

    for number, line in enumerate([] if numbered else lines):
        line = line.lstrip(_COMMENTS)
        if not (matching := [delimiter for delimiter in delimiters if is_header(_split(line, delimiter))]):
            continue
        delimiter, names = best(number, line, matching)
        # A title such as "Roads from A to B" also holds usual names, but the rows below are not like it.
        below = [_split(lines[later], delimiter) for later in data if later > number]
        prose = delimiter in (_ANY_SPACE, " ") and below and all(len(cells) != len(names) for cells in below[-2:])
        if not prose and not (below and is_header(below[0])):
            return _Layout(delimiter, names, number + 2, False)
    if not data:
        raise InputError(f"{path} is empty; give a table with a header line")
    delimiter, cells = best(data[0], lines[data[0]], delimiters)
    if numbered or all(map(_NUMBER.fullmatch, cells[:2])):
        return _Layout(delimiter, [str(column + 1) for column in range(len(cells))], data[0] + 1, True)
    return _Layout(delimiter, cells, data[0] + 2, False)


def _words(path: Path, block: Block, layout: _Layout) -> tuple[list[pa.Array], Callable[[int], str]]:
    import pyarrow.compute as pc

    words, lines = split_words(block, _COMMENTS + "\x1a")
    columns = word_columns(path, words, lines, len(layout.names), f"the table has {len(layout.names)} columns")
    if b'"' in block.data:
        columns = [pc.utf8_trim(column, '"') for column in columns]
    return columns, line_places(lines)


def _records(block: Block, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with its line. This is slow, and serves only to place an error."""
    text = re.sub(r"[^\n\"" + re.escape(delimiter) + r"]{99999,}", "x", block.data.decode())
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter), block.line
    try:
        for cells in reader:
            yield line, cells
            line = block.line + reader.line_num
    except csv.Error:
        yield line, [""]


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

    def record_place(record: int) -> str:
        whole = (line for line, cells in _records(block, delimiter) if len(cells) == count)
        return f"line {next(itertools.islice(whole, record, None), block.line)}"

    if len(table) and table[-1][-1].as_py().endswith("\n") and not block.data.rstrip().endswith(b'"'):
        raise InputError(f"{path}, {record_place(len(table) - 1)}: a quote is never closed; close or remove it")
    lengths = (pc.binary_length(pc.utf8_trim_whitespace(column)) for column in table.columns)
    if not len(table) or pc.min(first := next(lengths)).as_py() > 0:
        return table.columns, record_place
    kept = np.flatnonzero(functools.reduce(pc.add, lengths, first).to_numpy())
    return table.take(kept).columns, lambda row: record_place(int(kept[row]))
