"""Text formats made of lines of words, in which the first word often tells what the line is."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError, LimitError
from planarjit.io.tables.rows import Rows
from planarjit.io.text.blocks import split_words, text_blocks
from planarjit.io.text.delimited import line_places, word_columns
from planarjit.runtime.arrays import Array, Index


class KeyedLines:
    """Some lines of such a file. `words` has a list for each line, and `numbers` the lines' numbers."""

    def __init__(self, path: Path, words: pa.Array, numbers: Array) -> None:
        self.path = path
        self.words = words
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.words)

    def head(self, count: int) -> "KeyedLines":
        return KeyedLines(self.path, self.words[:count], self.numbers[:count])

    def after(self, count: int) -> "KeyedLines":
        return KeyedLines(self.path, self.words[count:], self.numbers[count:])

    def where(self, chosen: Array) -> "KeyedLines":
        return KeyedLines(self.path, self.words.filter(chosen), self.numbers[chosen])

    def sizes(self) -> Index:
        """The number of words on each line."""
        return self.words.value_lengths().to_numpy().astype(np.int64)

    def has_key(self, *keys: str) -> Array:
        """For each line, whether its first word, in lower case, is one of these."""
        import pyarrow.compute as pc

        first = pc.ascii_lower(pc.list_element(self.words, 0))
        return pc.is_in(first, pa.array(keys, pa.string())).to_numpy(zero_copy_only=False)

    def text(self, row: int) -> str:
        return " ".join(self.words[row].as_py())[:60]

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.numbers[row]}: {message}")

    def rows(self, names: Sequence[str], decimal: str | None = ".") -> Rows:
        """A table of lines that have exactly one word for each of `names`."""
        columns = word_columns(self.path, self.words, self.numbers, len(names), f"'{' '.join(names)}' is expected")
        return self._table(columns, names, self.numbers, decimal)

    def leading(self, skip: int, names: Sequence[str]) -> Rows:
        """A table of the words that follow the first `skip`; any further words are ignored."""
        import pyarrow.compute as pc

        return KeyedLines(self.path, pc.list_slice(self.words, skip, skip + len(names)), self.numbers).rows(names)

    def cells(self, decimal: str | None, skip: int = 0, counts: Index | None = None) -> Rows:
        """One column of the words after each line's first `skip`, or of the first `counts` of those."""
        sizes = self.sizes()
        column = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes) - skip
        kept = (column >= 0) & (column < np.repeat(sizes if counts is None else counts, sizes))
        return self._table(
            [self.words.flatten().filter(kept)], ["value"], np.repeat(self.numbers, sizes)[kept], decimal
        )

    def _table(self, columns: list[pa.Array], names: Sequence[str], lines: Array, decimal: str | None) -> Rows:
        return Rows(pa.table(columns, list(names)), str(self.path), line_places(lines), from_text=True, decimal=decimal)


def keyed_lines(path: Path, encoding: str | None, comments: str) -> Iterator[KeyedLines]:
    """Blocks of lines, without blank ones and those that start with one of `comments`."""
    for block in text_blocks(path, encoding):
        if b" #" in block.data and "#" in comments:
            block = block._replace(data=re.sub(rb" #.*", b"", block.data))
        words, numbers = split_words(block, comments + "`\x1a")
        if len(words):
            yield KeyedLines(path, words, numbers)


def all_lines(path: Path, encoding: str | None, comments: str) -> KeyedLines:
    blocks = list(keyed_lines(path, encoding, comments))
    words = pa.chunked_array([block.words for block in blocks], pa.list_(pa.string()))
    numbers = np.concatenate([np.empty(0, np.int64), *(block.numbers for block in blocks)])
    return KeyedLines(path, words.cast(pa.large_list(pa.large_string())).combine_chunks(), numbers)


@contextlib.contextmanager
def limited(place: object) -> Iterator[None]:
    """Add the file, or the file and line, to a `LimitError` about its header."""
    try:
        yield
    except LimitError as error:
        raise LimitError(f"{place}: {error}") from None
