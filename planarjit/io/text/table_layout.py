"""The layout of a delimited text table: its delimiter, its header, and what the lines above the rows state."""

import csv
import itertools
import re
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

from planarjit.errors import InputError
from planarjit.io.options import Options
from planarjit.io.text.blocks import TextSource, format_suffix, text_blocks

ANY_SPACE = ""
COMMENTS = "#%`"
NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)([eE][+-]?\d+)?")

_DELIMITERS = (",", ";", "\t", "|", ANY_SPACE, " ")
_HEADERLESS_SUFFIXES = (".ncol", ".edgelist")
_SAMPLE_LINES = 200
_FIRST_COMMENTS = 1000
_LAST_COMMENTS = 20  # of each run of comments
_YEAR = re.compile(r"(19|20)\d\d")
_ONLY_NUMBERS = re.compile(r"(?:[\d\s.,;|+-]|(?<=\d)[eE])*+")
_COUNTS = re.compile(r"\s*[0-9]{1,18}(?:[\s,;|]+[0-9]{1,18})?[\s,;|]*")
_SKIPPED_LINES = re.compile(rb'(?:\n++|[ \t]*+[#%`][^\n]*+|[ \t,;|"\x1a]++\n)*+')
_COMMENT = re.compile(rb"[#%`].*")
_SAYS_TWO_WAY = re.compile(
    r"(?i)\b(un|non|not an?|not|bi)[- ]?directed\b|\bdirected\W*(false|no|0)\s*($|[,;])|^%\s*(sym|bip)\b"
)
_SAYS_ONE_WAY = re.compile(r"(?i)(?<![\w./-])directed\b(?! (by|to|at)\b)|^%\s*asym\b")


class Layout(NamedTuple):
    delimiter: str
    names: list[str]
    first_line: int  # of the data
    headerless: bool
    directed: bool | None = None  # what the lines above the data state
    counts: tuple[int, ...] = ()  # the numbers on lines of counts above the data
    trims_lines: bool = False  # whether spaces at the end of a line are no delimiters


def find_layout(
    path: TextSource, options: Options, is_header: Callable[[Sequence[str]], bool], numbered: bool
) -> Layout:
    """`is_header` knows the usual names. `numbered` says that the user chose columns by number."""
    sample = _Sample(path, options, is_header)
    is_matrix_market = sample.lines.get(1, "").lower().lstrip("% ").startswith("matrixmarket")
    if is_matrix_market or format_suffix(path) == ".mtx":
        raise InputError(f"{path} is a Matrix Market file; load it with scipy.io.mmread and call from_scipy")

    candidates = (sample.under_header(number) for number in ([] if numbered else sample.lines))
    layout = next(filter(None, candidates), None) or sample.without_usual_names(numbered)

    first_of_table = layout.first_line if layout.headerless else layout.first_line - 1
    remarks = [line for number, line in sample.lines.items() if number < first_of_table]
    return layout._replace(directed=stated_direction(remarks))


def stated_direction(remarks: Sequence[str]) -> bool | None:
    """Whether comments or titles call the graph directed, as those of SNAP and KONECT do."""
    if any(_SAYS_TWO_WAY.search(line) for line in remarks):
        return False
    return True if any(_SAYS_ONE_WAY.search(line) for line in remarks) else None


class _Sample:
    """The first lines of a file by their numbers, and the layouts that they allow."""

    def __init__(self, path: TextSource, options: Options, is_header: Callable[[Sequence[str]], bool]) -> None:
        self.path = path
        self.is_header = is_header
        self.lines = _first_lines(path, options.encoding)
        self.filled = [
            number for number, line in self.lines.items() if not is_filler(line) and not line.startswith("sep=")
        ]
        self.delimiters: Sequence[str] = _DELIMITERS if options.delimiter is None else (options.delimiter,)
        if options.delimiter == " ":
            self.delimiters = (ANY_SPACE, " ")

    def under_header(self, number: int) -> Layout | None:
        """The layout if this line is a header with usual names."""
        line = self.lines[number].lstrip(COMMENTS)
        if _ONLY_NUMBERS.fullmatch(line):
            return None
        matching = [delimiter for delimiter in self.delimiters if self._has_names(_split(line, delimiter))]
        if not matching:
            return None
        if (layout := self._with_row_names(number, matching)) is not None:
            return layout

        delimiter, names = self._best_split(number, line, matching)
        is_comment = number not in self.filled
        if is_comment:
            delimiter = self._delimiter_below(number, delimiter, len(names))
        above = [_split(self.lines[earlier], delimiter) for earlier in self.filled if earlier < number]
        below = self._below(number, delimiter)
        if _is_data(names, below) or _follows_data(names, above, below):
            return None

        # A title such as "Roads from A to B" also holds usual names, but the rows below are not like it.
        spaced = delimiter in (ANY_SPACE, " ")
        if spaced and below and all(len(cells) != len(names) for cells in below[-2:]):
            return None
        # Or the true header comes next. Ids such as s and t do not make one.
        if below and self._has_names(below[0]) and not any(_numeric(below[0])) and not _recurs(below[0], below[1:]):
            if is_comment or (spaced and len(names) > 2) or len(names) != len(below[0]) or not all(names):
                return None
        return Layout(delimiter, names, number + 1, False)

    def without_usual_names(self, numbered: bool) -> Layout:
        """The first line, after any lines of counts, is a row if it is like the others, and else the header."""
        if not self.filled:
            raise InputError(f"{self.path} is empty; give a table with a header line")
        count_lines = self._count_lines()
        first = self.filled[len(count_lines)]
        delimiter, cells = self._best_split(first, self.lines[first], self.delimiters)
        below = self._below(first, delimiter)

        is_pair_of_names = delimiter == ANY_SPACE and len(cells) == 2 and _recurs(cells, below)
        is_like_the_rest = not below or _numeric(cells) in map(_numeric, below)
        never_has_header = format_suffix(self.path) in _HEADERLESS_SUFFIXES and is_like_the_rest
        is_row = all(_numeric(cells[:2])) or _is_data(cells, below) or is_pair_of_names
        if not (numbered or count_lines or is_row or never_has_header):
            return Layout(delimiter, cells, first + 1, False)
        counts = tuple(int(word) for line in count_lines for word in re.findall("[0-9]+", line))
        return Layout(delimiter, [str(column + 1) for column in range(len(cells))], first, True, counts=counts)

    def _count_lines(self) -> list[str]:
        """One or two first lines of two whole numbers at most, which are fewer than the cells of a row."""
        for size in 2, 1:
            if len(self.filled) <= size:
                continue
            lines = [self.lines[number] for number in self.filled[:size]]
            if not all(map(_COUNTS.fullmatch, lines)):
                continue
            first = self.filled[size]
            delimiter, cells = self._best_split(first, self.lines[first], self.delimiters)
            widths = [len(re.findall("[0-9]+", line)) for line in lines]
            # In one column of numbers with decimal commas, or with delimiters that pad it, no line is narrower.
            is_narrower = all(len(_split(line, delimiter)) < len(cells) for line in lines)
            has_like_rows = all(len(row) == len(cells) for row in self._below(first, delimiter)[:3])
            if is_narrower and has_like_rows and sum(widths) <= 2 and max(widths) < sum(map(bool, cells)):
                return lines
        return []

    def _with_row_names(self, number: int, delimiters: Sequence[str]) -> Layout | None:
        """The layout of R's write.table, whose header has no name for the first column, that of row names."""
        if number not in self.filled[:-1]:
            return None
        lines = [self.lines[later].rstrip(" ") for later in self.filled if later >= number]
        is_quoted = all(line.startswith('"') for line in lines)
        for delimiter in delimiters:
            names, *below = (_split(line, delimiter) for line in lines)
            is_one_short = all(len(cells) == len(names) + 1 for cells in below) and any(cells[-1] for cells in below)
            if not is_one_short or self._has_names(below[0]) or (is_quoted and delimiter == ANY_SPACE):
                continue

            row_names = [cells[0] for cells in below]
            are_row_numbers = any(row_names == [str(start + row) for row in range(len(below))] for start in (0, 1))
            if not is_quoted and are_row_numbers and len(names) > 2:
                message = f"{self.path}: the header is one name short, so the first column was taken for row numbers"
                warnings.warn(f"{message}; name every column to be sure", stacklevel=1)
            elif not is_quoted or len(set(row_names)) < len(row_names):
                continue
            return Layout(delimiter, ["", *names], number + 1, False, trims_lines=delimiter == " ")
        return None

    def _delimiter_below(self, number: int, delimiter: str, width: int) -> str:
        """The header that numpy.savetxt writes as a comment need not have the delimiter of the rows."""
        for candidate in (delimiter, *self.delimiters):
            below = self._below(number, candidate)
            if all(len(cells) == width and (candidate == delimiter or all(_numeric(cells))) for cells in below):
                return candidate
        return delimiter

    def _best_split(self, number: int, line: str, delimiters: Sequence[str]) -> tuple[str, list[str]]:
        """The delimiter under which most of the later lines have as many cells as this one, and the cells."""

        def agreement(delimiter: str) -> tuple[bool, int, bool]:
            cells = _split(line, delimiter)
            below = self._below(number, delimiter)
            only_trails = delimiter in (" ", "\t") and not any(any(row[1:]) for row in (cells, *below))
            splits = len(cells) > 1 and not only_trails
            alike = sum(len(row) == len(cells) for row in below)
            return splits, alike, all(map(NUMBER.fullmatch, cells))

        delimiter = max(delimiters, key=agreement)
        return delimiter, _split(line, delimiter)

    def _below(self, number: int, delimiter: str) -> list[list[str]]:
        return [_split(self.lines[later], delimiter) for later in self.filled if later > number]

    def _has_names(self, cells: Sequence[str]) -> bool:
        try:
            return self.is_header(cells)
        except InputError:  # a usual name twice, which matters only if this is the header
            return True


def _first_lines(path: TextSource, encoding: str | None) -> dict[int, str]:
    """By number, the first lines that are filled, and the first and last of the comments before each."""
    lines: dict[int, str] = {}
    filled = 0
    for block in text_blocks(path, encoding):
        start = 0
        number = block.line  # of the line at `start`
        while skipped := _SKIPPED_LINES.match(block.data, start):
            reaches_end = skipped.end() == len(block.data)
            lines |= _some_comments(skipped[0], number, max(_FIRST_COMMENTS - len(lines), 0), not reaches_end)
            if reaches_end:
                break
            number += skipped[0].count(b"\n")
            start = block.data.index(b"\n", skipped.end())
            lines[number] = block.data[skipped.end() : start].decode()
            filled += 1
            if filled == _SAMPLE_LINES:
                return lines
    return lines


def _some_comments(gap: bytes, number: int, first: int, with_last: bool) -> dict[int, str]:
    """The `first` comments of some skipped lines that start at line `number`, and perhaps the last few."""
    comments = {}
    last_number = number + gap.count(b"\n")
    start = 0
    for match in itertools.islice(_COMMENT.finditer(gap), first):
        number += gap.count(b"\n", start, match.start())
        start = match.start()
        comments[number] = match[0].decode()

    last_lines = gap.rsplit(b"\n", _LAST_COMMENTS)[-_LAST_COMMENTS:] if with_last else []
    for number, line in enumerate(last_lines, last_number + 1 - len(last_lines)):
        if _COMMENT.match(line):
            comments[number] = line.decode()
    return comments


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == ANY_SPACE:
        return [word.strip('"') for word in line.split()]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:  # a cell beyond the csv module's limit, such as a long geometry
        return _split(re.sub(r'"[^"]*"', '""', line)[:100_000], delimiter)


def is_filler(line: str) -> bool:
    return not line.strip(' \t,;|"\x1a') or line.lstrip()[:1] in COMMENTS


def _numeric(cells: Sequence[str]) -> list[bool]:
    return [NUMBER.fullmatch(cell) is not None for cell in cells]


def _recurs(cells: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Whether a word in the first two cells comes again there, as an id does and a column's name does not."""
    words = {cell for cell in cells[:2] if cell and not NUMBER.fullmatch(cell)}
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
