"""The DIMACS formats for shortest paths (.gr), coordinates (.co), flows (.max) and colouring (.col); PACE's .gr."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.build import build_graph, check_size
from planarjit.graph.geometry.geodesy import Crs, parse_crs
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.metadata import Metadata
from planarjit.io.edges.node_table import read_nodes
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows, concatenate_rows
from planarjit.io.tables.sources import is_path
from planarjit.io.text.blocks import format_suffix, opening_of, text_blocks
from planarjit.io.text.keyed_lines import KeyedLines, keyed_lines, limited
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.storage.files import existing_file

_WEIGHT_OF = {"sp": "length", "max": "capacity"}
_PACE = ("tw", "td", "tdp", "ds", "cep")
_COLOURING = ("edge", "edges", "col")
# Skips blank lines and comments, and captures the line after them.
_STATEMENT = re.compile(r"(?:\s++|(?:[cC]\b|[#`]).*+)*+(.+)")


class _Problem(NamedTuple):
    """What the line that starts with "p" states."""

    kind: str
    vertices: int
    edges: int
    line: int


def read_dimacs(path: Path, options: Options) -> Graph:
    """Vertex ids count from 1. DIMACS arcs are one-way, and other edges two-way and without weights."""
    problem, blocks = _open(path, options.encoding, (*_WEIGHT_OF, *_PACE, *_COLOURING))
    role = _WEIGHT_OF.get(problem.kind)

    parts = []
    found = 0
    terminals = {"s": [np.empty(0, np.int64)], "t": [np.empty(0, np.int64)]}
    for lines in blocks:
        arcs = _edge_rows(lines, problem, terminals)
        found += len(arcs)
        if found <= problem.edges:  # beyond that, only count: the header bounds the memory
            ends = [arcs.integers(column, 1, problem.vertices, "vertex") - 1 for column in (0, 1)]
            parts.append(ends if role is None else [*ends, arcs.numbers(2)])
    if found != problem.edges:
        raise InputError(
            f"{path}, line {problem.line}: the problem line states {problem.edges:,} edges but the file has "
            f"{found:,}; correct the count, or fetch the file again if it is cut short"
        )

    tail, head, *weight = (np.concatenate(column) for column in zip(*parts, strict=True))
    ids = VertexIds(problem.vertices, start=1)
    directed = bool(role) if options.directed is None else options.directed
    sources, sinks = (frozen(np.concatenate(listed)) for listed in terminals.values())
    xy, crs = node_coordinates(ids, options)
    weights = {role: weight[0]} if role else {}
    metadata = Metadata(sources=sources, sinks=sinks, crs=crs)
    return build_graph(ids, tail, head, np.full(tail.size, directed), xy, weights, metadata)


def _edge_rows(lines: KeyedLines, problem: _Problem, terminals: dict[str, list[Index]]) -> Rows:
    """The tail, the head and any weight of each edge among these lines. Their terminals are added to `terminals`."""
    if problem.kind in _PACE:
        return lines.rows(("tail", "head"))
    if problem.kind in _COLOURING:
        _check_keys(lines, problem, ("e", "n"))
        return lines.where(lines.has_key("e")).rows(("e", "tail", "head")).without([0])

    _check_keys(lines, problem, ("a", "n") if problem.kind == "max" else ("a",))
    _add_terminals(lines, problem, terminals)
    return lines.where(lines.has_key("a")).rows(("a", "tail", "head", _WEIGHT_OF[problem.kind])).without([0])


def coordinates_by_vertex(rows: Rows, column: int, vertices: int) -> Array:
    """The columns after `column`, ordered by that one, which must list each vertex once."""
    if len(rows) != vertices:
        stated = f"states {vertices:,} vertices but the file has {len(rows):,} with coordinates"
        raise InputError(f"{rows.source}: its header {stated}; correct the count, or fetch the file again")

    vertex = rows.integers(column, 1, vertices, "vertex") - 1
    row_of = np.empty(vertices, np.int64)
    row_of[vertex[::-1]] = np.arange(vertices)[::-1]  # backwards, so that the first row of a vertex wins
    again = row_of[vertex] != np.arange(vertices)
    if again.any():
        raise rows.error(int(again.argmax()), f"vertex {vertex[again][0] + 1} comes twice; keep one line for it")

    axes = [rows.numbers(axis) for axis in range(column + 1, len(rows.names))]
    return np.stack(axes, axis=1)[row_of].astype(np.float64)


def first_statement(path: Path) -> str:
    """The first line that is neither blank nor a DIMACS comment, or nothing if the file is not text."""
    opening = opening_of(path)
    if (match := _STATEMENT.match("\n".join(opening.lines))) is not None:
        return match[1].strip()
    for block in text_blocks(path, None) if opening.lines and not opening.is_whole else ():
        if (match := _STATEMENT.match(block.data.decode())) is not None:
            return match[1].strip()
    return ""


def holds_coordinates(path: Path) -> bool:
    """Whether this is a DIMACS file of coordinates."""
    return format_suffix(path) == ".co" or first_statement(path).lower().split()[:2] == ["p", "aux"]


def node_coordinates(ids: VertexIds, options: Options) -> tuple[Array | None, Crs]:
    """The coordinates that the option `nodes` gives to vertices that count from 1."""
    if options.nodes is None:
        return None, parse_crs(options.crs)

    is_co_file = is_path(options.nodes) and Path(options.nodes).is_file() and holds_coordinates(Path(options.nodes))
    if is_co_file:
        problem, blocks = _open(existing_file(options.nodes), options.encoding, ("aux",))
        if problem.vertices != ids.count:
            raise InputError(
                f"{options.nodes} has {problem.vertices:,} vertices and the graph {ids.count:,}; give its own"
            )
        parts = []
        for lines in blocks:
            _check_keys(lines, problem, ("v",))
            parts.append(lines.rows(("v", "vertex", "x", "y")))
        return coordinates_by_vertex(concatenate_rows(parts), 1, ids.count), parse_crs(options.crs)

    # Anything else is a node table, whose rows may come in any order.
    wanted = ids.take(np.arange(ids.count))
    nodes = read_nodes(options.nodes, options, [wanted])
    rows = nodes.ids.find(wanted)
    if (rows < 0).any():
        raise InputError(f"{nodes.source} lacks vertex {np.argmax(rows < 0) + 1}; list every vertex of the graph")
    return None if nodes.xy is None else nodes.xy[rows], nodes.crs


def _open(path: Path, encoding: str | None, kinds: tuple[str, ...]) -> tuple[_Problem, Iterator[KeyedLines]]:
    """Read the problem line, and check its counts before anything is allocated."""
    blocks = keyed_lines(path, encoding, "cC#")
    lines = next(blocks, None)
    expected = "'p aux sp co VERTICES'" if kinds == ("aux",) else "'p sp VERTICES ARCS', or max or tw for sp,"
    if lines is None:
        raise InputError(f"{path} is empty; a DIMACS file starts with {expected}")

    words = [word.lower() for word in lines.words[0].as_py()]
    if words[:2] in (["p", "min"], ["p", "asn"]):
        raise lines.error(0, f"DIMACS 'p {words[1]}' problems are not read; give the arcs as a table")
    counts = [*words[4:], "0"] if kinds == ("aux",) else words[2:]
    if words[0] != "p" or len(counts) != 2 or words[1] not in kinds or not all(map(_is_count, counts)):
        raise lines.error(0, f"{lines.text(0)!r} stands where {expected} is expected; check the format")

    problem = _Problem(kind=words[1], vertices=int(counts[0]), edges=int(counts[1]), line=int(lines.numbers[0]))
    with limited(f"{path}, line {problem.line}"):
        check_size(problem.vertices, problem.edges)
    return problem, itertools.chain([lines.after(1)], blocks)


def _is_count(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 100


def _check_keys(lines: KeyedLines, problem: _Problem, keys: tuple[str, ...]) -> None:
    if not (known := lines.has_key(*keys)).all():
        row = int(known.argmin())
        starts = " or ".join(map(repr, ("c", *keys)))
        raise lines.error(row, f"{lines.text(row)!r} is no line of a 'p {problem.kind}' file; start it with {starts}")


def _add_terminals(lines: KeyedLines, problem: _Problem, terminals: dict[str, list[Index]]) -> None:
    rows = lines.where(lines.has_key("n")).rows(("n", "vertex", "s|t"))
    vertex = rows.integers(1, 1, problem.vertices, "vertex") - 1
    role = np.char.lower(rows.table.column(2).to_numpy().astype(str))
    wrong = (role != "s") & (role != "t")
    if wrong.any():
        raise rows.error(int(wrong.argmax()), f"{str(role[wrong][0])!r} is no terminal; write s or t")
    for name, found in terminals.items():
        found.append(vertex[role == name])
