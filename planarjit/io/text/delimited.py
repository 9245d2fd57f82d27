"""Delimited text tables, read as blocks of text cells."""

import csv
import functools
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.io.text.blocks import Block, TextSource, split_words, text_blocks, without_first_lines
from planarjit.io.text.table_layout import ANY_SPACE, COMMENTS, NUMBER, Layout, find_layout, is_filler


def read_delimited(
    path: TextSource, options: Options, is_header: Callable[[Sequence[str]], bool], numbered: bool
) -> Iterator[Rows]:
    """Yield at least one batch of rows. `numbered` says that the user chose columns by number."""
    layout = find_layout(path, options, is_header, numbered)
    common: dict[str, Any] = {
        "from_text": True,
        "headerless": layout.headerless,
        "decimal": options.decimal,
        "semicolons": layout.delimiter == ";",
        "after_counts": bool(layout.counts),
        "directed": layout.directed,
    }
    row_count = 0
    greatest_id = -1.0
    for block in text_blocks(path, options.encoding, quoted=layout.delimiter != ANY_SPACE):
        block = without_first_lines(block, layout.first_line)
        if not block.data.strip():
            continue
        columns, place = (_words if layout.delimiter == ANY_SPACE else _cells)(path, block, layout)
        rows = Rows(pa.table(columns, layout.names), str(path), place, guessed=block.guessed, **common)
        if not len(rows):
            continue
        row_count += len(rows)
        if len(layout.counts) == 1:
            greatest_id = max(greatest_id, greatest_end(rows))
        yield rows if layout.headerless else _without_headers(rows)

    if layout.counts and not options.count_line:
        _check_counts(path, layout, row_count, greatest_id)
    if not row_count:
        yield Rows(pa.table([pa.array([], pa.string())] * len(layout.names), layout.names), str(path), **common)


def greatest_end(rows: Rows) -> float:
    """The greatest number in the first two columns, or infinity if they hold anything else."""
    trial = rows.head(len(rows))
    try:
        return max(float(trial.numbers(column).max(initial=-1)) for column in (0, 1))
    except InputError:
        return np.inf


def _check_counts(path: TextSource, layout: Layout, row_count: int, greatest_id: float) -> None:
    """Counts that do not fit are a row that lacks a value, or the sign of a file that was cut short."""
    counts_vertices = len(layout.counts) == 1 and layout.counts[0] - greatest_id in (0, 1)
    if row_count not in layout.counts and not counts_vertices:
        stated = " ".join(map(str, layout.counts))
        raise InputError(
            f"{path}, above line {layout.first_line}: {stated!r} is neither a row of {len(layout.names)} values nor a "
            f"count of the {row_count:,} rows; correct it, or set count_line to leave it out"
        )


def word_columns(path: TextSource, words: pa.Array, lines: Any, count: int, expected: str) -> list[pa.Array]:
    """Lines of exactly `count` words each, as columns."""
    found = words.value_lengths().to_numpy()
    if (found != count).any():
        row = int(np.argmax(found != count))
        raise InputError(f"{path}, line {lines[row]}: {found[row]} values where {expected}; correct the line")
    flat = words.flatten()
    return [flat.take(np.arange(column, len(flat), count)) for column in range(count)]


def line_places(lines: Any) -> Callable[[int], str]:
    return lambda row: f"line {lines[row]}"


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


def _words(path: TextSource, block: Block, layout: Layout) -> tuple[list[pa.Array], Callable[[int], str]]:
    import pyarrow.compute as pc

    words, lines = split_words(block, COMMENTS + "\x1a")
    columns = word_columns(path, words, lines, len(layout.names), f"the table has {len(layout.names)} columns")
    if b'"' in block.data:
        columns = [pc.utf8_trim(column, '"') for column in columns]
    return columns, line_places(lines)


def _records(block: Block, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record with its line. This is slow, and serves only to place errors and comments."""
    text = re.sub(r"[^\n\"" + re.escape(delimiter) + r"]{99999,}", "x", block.data.decode())
    reader = csv.reader(io.StringIO(text), delimiter=delimiter)
    line = block.line
    try:
        for cells in reader:
            yield line, cells
            line = block.line + reader.line_num
    except csv.Error:
        yield line, [""]


def _check_quotes(path: TextSource, table: pa.Table, delimiter: str, place: Callable[[int], str]) -> None:
    """Two stray quotes make one cell of the rows between them. Its lines then have the delimiters of whole rows."""
    import pyarrow.compute as pc

    last = table.num_columns - 1
    for column, values in enumerate(table.columns):
        for row in np.flatnonzero(pc.match_substring(values, "\n").to_numpy()).tolist():
            start, *middle, end = values[row].as_py().split("\n")
            middle = [line for line in middle if not is_filler(line)]
            counts = [line.count(delimiter) for line in (start, *middle, end)]
            if counts != [last - column, *[last] * len(middle), column]:
                continue
            message = f"{path}, {place(row)}: a quote joins lines that look like separate rows"
            if all(NUMBER.fullmatch(line.split(delimiter)[0].strip()) for line in (table[0][row].as_py(), end)):
                raise InputError(f"{message}; close or remove it")
            warnings.warn(f"{message}; close or remove it if they are", stacklevel=1)
            return


def _cells(path: TextSource, block: Block, layout: Layout) -> tuple[list[pa.Array], Callable[[int], str]]:
    import pyarrow.compute as pc
    import pyarrow.csv

    count = len(layout.names)
    delimiter = layout.delimiter
    quoted = b'"' in block.data
    if quoted and delimiter not in " \t":
        spaced = rb"(?m)(^|" + re.escape(delimiter.encode()) + rb') +"(?=[^"' + re.escape(delimiter.encode()) + rb"\n])"
        block = block._replace(data=re.sub(spaced, rb'\1"', block.data) if b' "' in block.data else block.data)
    if layout.trims_lines and b" \n" in block.data:
        block = block._replace(data=re.sub(rb"(?<! ) ++\n", b"\n", block.data))
    keys = [str(column) for column in range(count)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.data),
            # One thread: the handler below is Python, which Arrow's pool must not outlive.
            pyarrow.csv.ReadOptions(column_names=keys, block_size=len(block.data) + 1, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=quoted,
                invalid_row_handler=lambda row: "skip" if is_filler(row.text) else "error",
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid as error:
        for line, cells in _records(block, delimiter):
            if len(cells) != count and not is_filler(delimiter.join(cells)):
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
    line_count = block.data.count(b"\n")
    first = pc.utf8_trim_whitespace(table[0])
    comments = np.flatnonzero(pc.or_(pc.starts_with(first, "#"), pc.starts_with(first, "%")).to_numpy()).tolist()
    if comments and quoted:
        lines = block.data.split(b"\n")
        comments = [row for row in comments if not lines[record_line(row) - block.line].lstrip().startswith(b'"')]
    if comments:
        message = f"{path}: left out {len(comments)} rows that are commented out, first {record_place(comments[0])}"
        warnings.warn(f"{message}; put the first cell in quotes if they are data", stacklevel=1)
    elif pc.min(pc.binary_length(first)).as_py() > 0 and 2 * len(table) >= line_count:
        return table.columns, record_place
    lengths = (pc.binary_length(pc.utf8_trim_whitespace(column)) for column in table.columns)
    kept = np.setdiff1d(np.flatnonzero(functools.reduce(pc.add, lengths).to_numpy()), comments, assume_unique=True)
    if 2 * kept.size >= line_count:
        return table.take(kept).columns, lambda row: record_place(int(kept[row]))
    # Placing a row later would keep the block, which is mostly skipped lines.
    return table.take(kept).columns, line_places(np.array([record_line(record) for record in kept.tolist()]))
