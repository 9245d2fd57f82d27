"""McKay's graph6 format: one simple graph a line, as the bits of its upper triangle."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.build import from_edges
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.text.blocks import text_blocks

_ZERO = 63  # each character is this plus a digit of six bits


def graph6_graphs(path: Path, options: Options) -> Iterator[Graph]:
    return (_decode(path, line, text) for line, text in _entries(path, options))


def read_graph6(path: Path, options: Options) -> Graph:
    """The graph that the option `index` names, or the only one."""
    entries = list(_entries(path, options))
    index = 0 if options.index is None and len(entries) == 1 else options.index
    if index is None or index not in range(len(entries)):
        remedy = "set index to one of them, counting from 0, or call read_graphs for all"
        raise InputError(f"{path} holds {len(entries):,} graphs; {remedy if entries else 'check the file'}")
    line, text = entries[index or 0]
    return _decode(path, line, text)


def _entries(path: Path, options: Options) -> Iterator[tuple[int, bytes]]:
    """The number and the text of each line that holds a graph."""
    for block in text_blocks(path, options.encoding):
        for number, line in enumerate(block.data.split(b"\n"), block.line):
            text = line.strip().removeprefix(b">>graph6<<")
            if text:
                yield number, text


def _decode(path: Path, line: int, text: bytes) -> Graph:
    digits = np.frombuffer(text, np.uint8) - np.uint8(_ZERO)

    # The number of vertices takes one digit, or three after "~", or six after "~~".
    if text.startswith(b"~~"):
        start, stop = 2, 8
    elif text.startswith(b"~"):
        start, stop = 1, 4
    else:
        start, stop = 0, 1
    vertices = 0
    for digit in digits[start:stop].tolist():
        vertices = 64 * vertices + digit

    pairs = vertices * (vertices - 1) // 2
    if digits.max() >= 64 or digits.size != stop + (pairs + 5) // 6:
        raise InputError(f"{path}, line {line}: not a whole graph in graph6; correct or drop the line")

    # One bit for each pair, column by column. Column v holds the pairs (0, v) to (v - 1, v).
    bits = np.unpackbits(digits[stop:, None], axis=1)[:, 2:].ravel()
    pair = np.flatnonzero(bits[:pairs])
    column_end = np.cumsum(np.arange(vertices))
    head = np.searchsorted(column_end, pair, side="right")
    tail = pair - column_end[head - 1]
    return from_edges(tail, head, num_vertices=vertices)
