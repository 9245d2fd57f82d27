"""What all TNTP files share: tags such as `<NUMBER OF ZONES> 24`, comments after `~`, and optional semicolons."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from planarjit.errors import InputError
from planarjit.io.text.blocks import Block, opening_of, split_words, text_blocks
from planarjit.io.text.keyed_lines import KeyedLines

_KNOWN_TAG = re.compile(
    r"(?i)\s*<\s*(NUMBER[ _]OF[ _](ZONES|NODES|LINKS)|FIRST THRU NODE|TOTAL OD FLOW|END OF METADATA)"
)
_TAG = re.compile(r"\s*<([^<>]*)>([^~]*)")
_NOT_DATA = re.compile(rb"(?m)^[ \t]*<[^<>\n]*>.*|[~#].*")
_DATA = re.compile(r"(?i)[\s;]*([-+]?\d+(\.\d*)?[\s;:]|origin[\s:]*\d)|[^~#<]*:\s*[\d.,]+\s*;|\s*origin\s+\w\s*$")
_HEADING = re.compile(rb"rigin(?=\d)")  # with no space before its number


class Tag(NamedTuple):
    value: str
    line: int


class Preamble(NamedTuple):
    """What stands above the first line of data."""

    path: Path
    tags: dict[str, Tag]  # by name, in capitals
    remarks: list[str]  # the other lines that are not blank, among which may be the names of the columns
    first_line: int  # of the data

    def number(self, name: str) -> int | None:
        """The whole number of a tag. None if the tag is missing, or says -1 for "unknown"."""
        if name not in self.tags or self.tags[name].value == "-1":
            return None
        digits = re.sub(r",(?=\d{3}\b)|\.0*$", "", self.tags[name].value)
        if not (digits.isascii() and digits.isdigit() and len(digits) < 19):
            raise self.error(name, "is no count; write a whole number")
        return int(digits)

    def error(self, name: str, message: str) -> InputError:
        return InputError(f"{self.stated(name)} {message}")

    def stated(self, name: str) -> str:
        """A tag with its place, for messages."""
        return f"{self.path}, line {self.tags[name].line}: <{name}> {self.tags[name].value[:40]}"


def is_tntp(path: Path) -> bool:
    """Whether a tag of TNTP's stands above the file's first line of data."""
    for line in opening_of(path).lines:
        if _KNOWN_TAG.match(line):
            return True
        if _DATA.match(line):
            break
    return False


def holds_trips(path: Path) -> bool:
    """Whether the file has the lines `Origin 1` and the entries `2 : 100.0;` of a TNTP table of trips."""
    text = "\n".join(opening_of(path).lines)
    return re.search(r"(?im)^\s*<TOTAL OD FLOW>|^\s*origin[\s:]*\d+\s+\d+\s*:", text) is not None


def holds_flows(path: Path) -> bool:
    """Most files of flows have no tags, so only their names tell."""
    return "_flow.tntp" in path.name.lower()


def read_preamble(path: Path, encoding: str | None) -> Preamble:
    tags: dict[str, Tag] = {}
    remarks: list[str] = []
    number = 0
    for block in text_blocks(path, encoding):
        for number, found in enumerate(re.finditer(rb".*\n", block.data), block.line):
            line = found[0].decode()
            if _DATA.match(line):
                return Preamble(path, tags, remarks, number)
            if (tag := _TAG.match(line)) is not None:
                name = " ".join(tag[1].upper().replace("_", " ").split())
                tags[name] = Tag(tag[2].strip(" \t\n;:=\xa0"), number)
            elif line.strip(" \t\n;"):
                remarks.append(line.strip())
    return Preamble(path, tags, remarks, number + 1)


def data_lines(preamble: Preamble, encoding: str | None, keep_colons: bool = False) -> Iterator[KeyedLines]:
    """Blocks of the lines of data, as words. A semicolon is white space; a colon is too, or else a word of its own."""
    for block in text_blocks(preamble.path, encoding):
        data = block.data
        if any(mark in data for mark in (b"~", b"#", b"<")):
            data = _NOT_DATA.sub(b"", data)
        data = data.replace(b";", b" ").replace(b":", b" : " if keep_colons else b" ")
        if keep_colons:
            data = _HEADING.sub(b"rigin ", data)
        words, numbers = split_words(Block(data, block.line, block.guessed), "`\x1a")
        lines = KeyedLines(preamble.path, words, numbers).where(numbers >= preamble.first_line)
        if len(lines):
            yield lines
