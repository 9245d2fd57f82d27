"""Text files as blocks of UTF-8 lines, whatever their compression, encoding and line ends."""

import bz2
import codecs
import contextlib
import dataclasses
import gzip
import io
import lzma
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError, LimitError

BLOCK_BYTES = 1 << 23
MAX_LINE_BYTES = 1 << 27
OPENING_BYTES = 1 << 16
_MOST_LINES = 1 << 19  # in a block, whose readers keep some words for each line
COMPRESSIONS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}

_MAGIC = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


class Block(NamedTuple):
    data: bytes  # whole lines, each ending in a line feed
    line: int  # the number of the first
    guessed: frozenset[str]  # the characters so far that were not UTF-8, and were taken as Windows-1252


@dataclasses.dataclass(frozen=True)
class TextInMemory:
    """Text that is read as a file is, under the name that messages give it."""

    name: str
    data: bytes

    def __str__(self) -> str:
        return self.name


TextSource: TypeAlias = Path | TextInMemory


class Opening(NamedTuple):
    """The first lines of a file, from which its format is told."""

    lines: list[str]
    is_whole: bool

    def statements(self, comments: str = "#%") -> list[str]:
        """The trimmed lines that are not blank and start with none of `comments`."""
        return [text for line in self.lines if (text := line.strip()) and text[0] not in comments]


def opening_of(path: Path) -> Opening:
    """The whole lines among the first bytes, or the start of a long first line. A binary file has none."""
    try:
        with contextlib.closing(_decoded(path, None, OPENING_BYTES)) as pieces:
            text = next(pieces)[0].decode()
            is_whole = not next(pieces)[0]
    except (InputError, StopIteration):
        return Opening([], False)
    lines = text.removesuffix("\n").split("\n")
    return Opening(lines if is_whole or len(lines) == 1 else lines[:-1], is_whole)


def format_suffix(path: TextSource) -> str:
    """The suffix that tells the format, under any that tells the compression."""
    if isinstance(path, TextInMemory):
        return ""
    return (path.with_suffix("") if path.suffix.lower() in COMPRESSIONS else path).suffix.lower()


@contextlib.contextmanager
def open_binary(path: TextSource) -> Iterator[Any]:
    """Open a file for reading, decompressing it if its first bytes say so."""
    with io.BytesIO(path.data) if isinstance(path, TextInMemory) else path.open("rb") as file:
        start = file.read(8)
        file.seek(0)
        start = b"BZh9" + start[4:] if start.startswith(b"BZh") else start  # the fourth byte is the level
        module = next((module for magic, module in _MAGIC.items() if start.startswith(magic)), None)
        try:
            yield file if module is None else module.open(file)
        except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
            if module is None:
                raise
            raise InputError(f"{path} is truncated or corrupted ({error}); fetch or compress it again") from None


def text_blocks(path: TextSource, encoding: str | None, quoted: bool = False) -> Iterator[Block]:
    """With `quoted`, a block does not end inside double quotes."""
    rest = b""
    line = 1
    guessed = frozenset[str]()

    # `rest` holds the bytes not yet yielded, and starts at the beginning of line number `line`.
    for data, stray in _decoded(path, encoding, BLOCK_BYTES):
        rest += data
        guessed |= stray
        end = _last_line_end(rest, quoted)
        if end:
            yield Block(rest[:end], line, guessed)
            line += rest.count(b"\n", 0, end)
            rest = rest[end:]
        elif len(rest) > MAX_LINE_BYTES:
            raise LimitError(f"{path}, line {line}: longer than {MAX_LINE_BYTES:,} bytes; check the format")
    if rest:
        yield Block(rest.removesuffix(b"\n") + b"\n", line, guessed)


def without_first_lines(block: Block, first_line: int) -> Block:
    """The part of a block from this line of the file on."""
    if block.line >= first_line:
        return block
    ends = np.flatnonzero(np.frombuffer(block.data, np.uint8) == ord("\n")) + 1
    skipped = min(first_line - block.line, ends.size)
    return block._replace(data=block.data[ends[skipped - 1] :], line=first_line)


def first_lines(path: Path, encoding: str | None, count: int) -> list[str]:
    for block in text_blocks(path, encoding):
        return [line.decode() for line in block.data.split(b"\n", count)[:-1]]
    return []


def split_words(block: Block, comments: str) -> tuple[pa.Array, Any]:
    """The words of each line that is not blank and starts with none of `comments`, and those lines' numbers."""
    import pyarrow.compute as pc

    lines, numbers = split_lines(block, comments)
    return pc.utf8_split_whitespace(lines), numbers


def split_lines(block: Block, comments: str, keep_blank: bool = False) -> tuple[pa.Array, Any]:
    """The trimmed lines that start with none of `comments`, and their numbers."""
    import pyarrow.compute as pc

    ends = np.flatnonzero(np.frombuffer(block.data, np.uint8) == ord("\n")) + 1
    offsets = pa.py_buffer(np.concatenate([[0], ends]).astype(np.int32))
    lines = pc.utf8_trim_whitespace(pa.StringArray.from_buffers(ends.size, offsets, pa.py_buffer(block.data)))
    skipped_starts = pa.array([*comments] if keep_blank else ["", *comments], pa.string())
    kept = pc.invert(pc.is_in(pc.utf8_slice_codeunits(lines, 0, 1), skipped_starts))
    numbers = block.line + np.flatnonzero(kept.to_numpy(zero_copy_only=False))
    return lines.filter(kept), numbers


def _last_line_end(data: bytes, quoted: bool) -> int:
    last = end = data.rfind(b"\n") + 1
    inside = quoted and data.count(b'"', 0, end) % 2 == 1
    for _ in range(1000):
        if not inside or end == 0:
            return end
        start = data.rfind(b"\n", 0, end - 1) + 1
        inside = data.count(b'"', start, end) % 2 == 0
        end = start
    return last  # no cell is that long: the odd quote is a stray one


def _encoding(path: TextSource, start: bytes, given: str | None) -> str | None:
    """The encoding of a file that begins with these bytes; None if nothing tells it."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, TypeError):
            raise InputError(f"encoding is {given!r}, which is unknown; give one such as 'cp1252'") from None
        return given

    # UTF-16 without a byte order mark has a zero in every other byte. Other files with many zeros are binary.
    even = start[0:512:2].count(0)
    odd = start[1:512:2].count(0)
    if 4 * max(even, odd) > len(start[:512]) and 8 * min(even, odd) < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if 16 * (even + odd) > len(start[:512]) or start.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11")):
        raise InputError(f"{path} is not a text file; check its suffix, or export it as text")
    return None


def _decoded(path: TextSource, given: str | None, size: int) -> Generator[tuple[bytes, set[str]], None, None]:
    """Pieces of UTF-8 from about `size` bytes each, with the characters in them whose encoding was a guess."""
    with open_binary(path) as file:
        data = file.read(max(size, 512))
        name = _encoding(path, data, given)
        decoder = codecs.getincrementaldecoder(name or "utf-8")("strict" if name else "surrogateescape")
        lines = io.IncrementalNewlineDecoder(decoder, translate=True)
        line = 1
        while True:
            try:
                text = lines.decode(data, final=not data)
            except UnicodeError as error:
                before = data[: getattr(error, "start", 0)].decode(name or "utf-8", "ignore")
                line += before.count("\n")
                raise InputError(f"{path}, line {line}: not valid {name}; give the right encoding") from None

            text = text.removeprefix("\ufeff") if line == 1 else text
            line_count = text.count("\n")
            line += line_count

            # Bytes that were not UTF-8 are now lone surrogates, which do not encode. Read those as cp1252.
            try:
                encoded = text.encode()
                stray = set[str]()
            except UnicodeEncodeError:
                encoded = text.translate(_STRAY_BYTES).encode(errors="replace")
                stray = {meaning for code, meaning in _STRAY_BYTES.items() if chr(code) in text}

            # A piece of very short lines is cut up, which bounds the number of rows in a block.
            if line_count > 2 * _MOST_LINES:
                for start in range(0, len(encoded), _MOST_LINES):
                    yield encoded[start : start + _MOST_LINES], stray
            else:
                yield encoded, stray
            if not data:
                return
            data = file.read(size)
