"""The graph format of METIS and Chaco: a line of counts, then a line of neighbours for each vertex."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.build import build_graph, check_size
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.metadata import Metadata
from planarjit.io.graphs.dimacs import node_coordinates
from planarjit.io.options import Options
from planarjit.io.text.blocks import split_lines, text_blocks
from planarjit.io.text.keyed_lines import KeyedLines, limited
from planarjit.runtime.arrays import Array, Index

HEADER = re.compile(r"([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,4}))?)?")


class _Header(NamedTuple):
    vertices: int
    edges: int
    leading: int  # the numbers before the neighbours on a line: the vertex's size and weights
    has_edge_weights: bool


class _Arcs(NamedTuple):
    tail: Index
    head: Index
    weight: Array


def read_metis(path: Path, options: Options) -> Graph:
    """Vertex ids count from 1. An edge's weight is its length and its capacity. Vertex weights are left out."""
    header, arcs = _read_arcs(path, options.encoding)
    if arcs.tail.size != 2 * header.edges:
        raise InputError(
            f"{path}: the METIS header states {header.edges:,} edges, each listed at both ends, but the lines list "
            f"{arcs.tail.size:,} neighbours; correct the count, or fetch the file again if it is cut short"
        )
    _check_symmetric(path, arcs)
    with limited(path):
        check_size(header.vertices, header.edges)

    tail, head, weight = (column[arcs.tail < arcs.head] for column in arcs)
    if options.directed:  # each edge is stated from both ends
        tail, head, weight = arcs
    ids = VertexIds(header.vertices, start=1)
    xy, crs = node_coordinates(ids, options)
    weights = {"length": weight, "capacity": weight} if header.has_edge_weights else {}
    return build_graph(ids, tail, head, np.full(tail.size, bool(options.directed)), xy, weights, Metadata(crs=crs))


def _read_arcs(path: Path, encoding: str | None) -> tuple[_Header, _Arcs]:
    """After the header a blank line counts: it is a vertex without neighbours."""
    import pyarrow.compute as pc

    header = None
    empty = np.empty(0, np.int64)
    parts = [_Arcs(tail=empty, head=empty, weight=empty)]
    next_vertex = 0
    for block in text_blocks(path, encoding):
        text, numbers = split_lines(block, "%#`\x1a", keep_blank=True)
        filled = np.flatnonzero(pc.binary_length(text).to_numpy())
        lines = KeyedLines(path, pc.utf8_split_whitespace(text.take(pa.array(filled))), numbers[filled])
        if header is None:
            if not filled.size:
                continue
            header = _parse_header(lines)
            next_vertex = -int(filled[0]) - 1  # so that the line after the header is vertex 0
            lines = lines.after(1)
            filled = filled[1:]
        parts.append(_arcs_of(lines, next_vertex + filled, header))
        next_vertex += len(text)

    if header is None:
        raise InputError(f"{path} is empty; a METIS file starts with 'VERTICES EDGES'")
    tail, head, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
    return header, _Arcs(tail=tail, head=head, weight=weight)


def _parse_header(lines: KeyedLines) -> _Header:
    match = HEADER.fullmatch(lines.text(0))
    if match is None:
        raise lines.error(0, f"{lines.text(0)!r} stands where METIS has 'VERTICES EDGES [FMT [NCON]]'; correct it")
    has_sizes, has_vertex_weights, has_edge_weights = (digit == "1" for digit in (match[3] or "").zfill(3))
    vertex_weights = max(int(match[4] or 1), 1) if has_vertex_weights else 0
    return _Header(int(match[1]), int(match[2]), int(has_sizes) + vertex_weights, has_edge_weights)


def _arcs_of(lines: KeyedLines, vertex: Index, header: _Header) -> _Arcs:
    """The arcs from each line's vertex to its neighbours."""
    if (beyond := vertex >= header.vertices).any():
        cause = f"the METIS header states {header.vertices:,} vertices, and this line is one more"
        raise lines.error(int(beyond.argmax()), f"{cause}; correct the count")
    step = 2 if header.has_edge_weights else 1
    listed = lines.sizes() - header.leading
    if (wrong := (listed < 0) | (listed % step != 0)).any():
        raise lines.error(int(wrong.argmax()), "a weight that the METIS header announces is missing; correct the line")

    cells = lines.cells(".", header.leading)
    neighbours = cells.take(np.arange(0, len(cells), step))
    tail = np.repeat(vertex, listed // step)
    head = neighbours.integers(0, 1, header.vertices, "METIS vertex") - 1
    if (is_loop := tail == head).any():
        raise neighbours.error(int(is_loop.argmax()), "a METIS vertex cannot be its own neighbour; correct the line")
    weight = cells.take(np.arange(1, len(cells), 2)).numbers(0) if header.has_edge_weights else np.ones_like(tail)
    return _Arcs(tail, head, weight)


def _check_symmetric(path: Path, arcs: _Arcs) -> None:
    """Sorted by tail and sorted by head, the arcs must mirror each other."""
    by_tail = np.lexsort((arcs.weight, arcs.head, arcs.tail))
    by_head = np.lexsort((arcs.weight, arcs.tail, arcs.head))
    listed = arcs.tail[by_tail], arcs.head[by_tail], arcs.weight[by_tail]
    mirrored = arcs.head[by_head], arcs.tail[by_head], arcs.weight[by_head]
    differs = np.any([one != other for one, other in zip(listed, mirrored, strict=True)], axis=0)
    if differs.any():
        arc = int(differs.argmax())
        tail, head = min((int(ends[0][arc]), int(ends[1][arc])) for ends in (listed, mirrored))
        cause = f"the edge between the vertices {tail + 1} and {head + 1} is not the same on both their lines"
        raise InputError(f"{path}: {cause}, as METIS requires; correct them")
