"""Text formats in which the first word of a line tells what the line is."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.io.delimited import line_places, word_columns
from planarjit.io.rows import Rows
from planarjit.io.text import split_words, text_blocks
from planarjit.runtime.arrays import Array


class KeyedLines:
    """One block of such a file. `words` has a list for each line, and `numbers` the lines' numbers."""

    def __init__(self, path: Path, words: pa.Array, numbers: Array) -> None:
        import pyarrow.compute as pc

        self.path, self.words, self.numbers = path, words, numbers
        self._keys = pc.ascii_lower(pc.list_element(words, 0))

    def __len__(self) -> int:
        return len(self.words)

    def has_key(self, *keys: str) -> Array:
        import pyarrow.compute as pc

        return pc.is_in(self._keys, pa.array(keys, pa.string())).to_numpy(zero_copy_only=False)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.numbers[row]}: {message}")

    def text(self, row: int) -> str:
        return " ".join(self.words[row].as_py())[:60]

    def rows(self, chosen: Array, names: Sequence[str]) -> Rows:
        """The chosen lines, which must have one word for each of `names`."""
        numbers = self.numbers[chosen]
        expected = f"'{' '.join(names)}' is expected"
        columns = word_columns(self.path, self.words.filter(chosen), numbers, len(names), expected)
        return Rows(pa.table(columns, list(names)), str(self.path), line_places(numbers), from_text=True, decimal=".")

    def only(self, row: int) -> Array:
        return np.arange(len(self)) == row


def keyed_lines(path: Path, encoding: str | None, comments: str) -> Iterator[KeyedLines]:
    for block in text_blocks(path, encoding):
        words, numbers = split_words(block, comments + "`\x1a")
        if len(words):
            yield KeyedLines(path, words, numbers)
