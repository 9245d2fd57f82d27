"""McKay's graph6 format: one simple graph a line, as the bits of its upper triangle."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.build import from_edges
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.text.blocks import text_blocks


def graph6_graphs(path: Path, options: Options) -> Iterator[Graph]:
    return (_decode(path, *entry) for entry in _entries(path, options))


def read_graph6(path: Path, options: Options) -> Graph:
    entries = list(_entries(path, options))
    if options.index not in range(len(entries)) and (options.index is not None or len(entries) != 1):
        remedy = "set index to one of them, counting from 0, or call read_graphs for all"
        raise InputError(f"{path} holds {len(entries):,} graphs; {remedy if entries else 'check the file'}")
    return _decode(path, *entries[options.index or 0])


def _entries(path: Path, options: Options) -> Iterator[tuple[int, bytes]]:
    for block in text_blocks(path, options.encoding):
        for number, line in enumerate(block.data.split(b"\n"), block.line):
            if text := line.strip().removeprefix(b">>graph6<<"):
                yield number, text


def _decode(path: Path, line: int, text: bytes) -> Graph:
    digits = np.frombuffer(text, np.uint8) - np.uint8(63)
    start, stop = (2, 8) if text.startswith(b"~~") else (1, 4) if text.startswith(b"~") else (0, 1)
    vertices = sum(digit << 6 * place for place, digit in enumerate(digits[start:stop][::-1].tolist()))
    pairs = vertices * (vertices - 1) // 2
    if digits.max() > 63 or digits.size != stop + -(-pairs // 6):
        raise InputError(f"{path}, line {line}: not a whole graph in graph6; correct or drop the line")
    bit = np.flatnonzero(np.unpackbits(digits[stop:, None], axis=1)[:, 2:].ravel()[:pairs])
    column_start = np.cumsum(np.arange(vertices))  # of the column after each vertex's
    head = np.searchsorted(column_start, bit, side="right")
    return from_edges(bit - column_start[head - 1], head, num_vertices=vertices)
