"""The DIMACS formats for shortest paths (.gr), coordinates (.co) and maximum flow (.max)."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.graph.build import build_graph, check_size
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.setting import Setting
from planarjit.io.edge_table import read_nodes
from planarjit.io.keyed_lines import KeyedLines, keyed_lines
from planarjit.io.options import Options
from planarjit.io.tables import is_path
from planarjit.io.text import format_suffix
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.files import existing_file

_WEIGHT_OF = {"sp": "length", "max": "capacity"}


class _Problem(NamedTuple):
    kind: str
    vertices: int
    edges: int
    line: int


def read_dimacs(path: Path, options: Options) -> Graph:
    """Vertex ids count from 1. Arcs are directed."""
    problem, blocks = _open(path, options.encoding, tuple(_WEIGHT_OF))
    role = _WEIGHT_OF[problem.kind]
    parts, terminals = [], {"s": [np.empty(0, np.int64)], "t": [np.empty(0, np.int64)]}
    for lines in blocks:
        _check_keys(lines, problem, ("a", "n") if problem.kind == "max" else ("a",))
        arcs = lines.rows(lines.has_key("a"), ("a", "tail", "head", role))
        ends = [arcs.integers(column, 1, problem.vertices, "vertex") - 1 for column in (1, 2)]
        parts.append((*ends, arcs.numbers(3)))
        _add_terminals(lines, problem, terminals)
    tail, head, weight = (np.concatenate(column) for column in zip(*parts, strict=True))
    if tail.size != problem.edges:
        raise _miscount(path, problem, problem.edges, tail.size, "edges")
    ids, directed = VertexIds(problem.vertices, start=1), np.full(tail.size, options.directed is not False)
    sources, sinks = (frozen(np.concatenate(found)) for found in terminals.values())
    xy = None if options.nodes is None else _coordinates(ids, options)
    return build_graph(ids, tail, head, directed, xy, {role: weight}, Setting(sources=sources, sinks=sinks))


def read_coordinates(path: Path, encoding: str | None) -> Array:
    problem, blocks = _open(path, encoding, ("aux",))
    vertices, points, places = [], [], []
    for lines in blocks:
        _check_keys(lines, problem, ("v",))
        rows = lines.rows(lines.has_key("v"), ("v", "vertex", "x", "y"))
        vertices.append(rows.integers(1, 1, problem.vertices, "vertex") - 1)
        points.append(np.stack([rows.numbers(2), rows.numbers(3)], axis=1))
        places.append(lines.numbers[lines.has_key("v")])
    vertex = np.concatenate(vertices)
    if vertex.size != problem.vertices:
        raise _miscount(path, problem, problem.vertices, vertex.size, "vertices")
    row_of = np.empty(vertex.size, np.int64)
    row_of[vertex[::-1]] = np.arange(vertex.size)[::-1]
    if (again := row_of[vertex] != np.arange(vertex.size)).any():
        line = np.concatenate(places)[again][0]
        raise InputError(f"{path}, line {line}: vertex {vertex[again][0] + 1} comes twice; keep one line for it")
    return np.concatenate(points)[row_of].astype(np.float64)


def _coordinates(ids: VertexIds, options: Options) -> Array | None:
    if is_path(options.nodes) and format_suffix(Path(options.nodes)) == ".co":
        xy = read_coordinates(existing_file(options.nodes), options.encoding)
        if len(xy) != ids.count:
            raise InputError(f"{options.nodes} has {len(xy):,} vertices and the graph {ids.count:,}; give its own file")
        return xy
    nodes = read_nodes(options.nodes, options)
    rows = nodes.ids.find(ids.take(np.arange(ids.count)))
    if (rows < 0).any():
        raise InputError(f"{nodes.source} lacks vertex {np.argmax(rows < 0) + 1}; list every vertex of the graph")
    return None if nodes.xy is None else nodes.xy[rows]


def _open(path: Path, encoding: str | None, kinds: tuple[str, ...]) -> tuple[_Problem, Iterator[KeyedLines]]:
    """Read the problem line, and check its counts before anything is allocated."""
    blocks = keyed_lines(path, encoding, "cC#")
    lines = next(blocks, None)
    expected = "'p aux sp co VERTICES'" if kinds == ("aux",) else "'p sp VERTICES ARCS' or 'p max VERTICES ARCS'"
    if lines is None:
        raise InputError(f"{path} is empty; a DIMACS file starts with {expected}")
    words = [word.lower() for word in lines.words[0].as_py()]
    counts = [*words[4:], "0"] if kinds == ("aux",) else words[2:]
    if words[0] != "p" or len(counts) != 2 or words[1] not in kinds or not all(map(_is_count, counts)):
        raise lines.error(0, f"{lines.text(0)!r} stands where {expected} is expected; check the format")
    problem = _Problem(words[1], int(counts[0]), int(counts[1]), int(lines.numbers[0]))
    try:
        check_size(problem.vertices, problem.edges)
    except LimitError as error:
        raise LimitError(f"{path}, line {problem.line}: {error}") from None

    def body() -> Iterator[KeyedLines]:
        yield KeyedLines(path, lines.words[1:], lines.numbers[1:])
        yield from blocks

    return problem, body()


def _is_count(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 100


def _check_keys(lines: KeyedLines, problem: _Problem, keys: tuple[str, ...]) -> None:
    if not (known := lines.has_key(*keys)).all():
        row, starts = int(known.argmin()), " or ".join(map(repr, ("c", *keys)))
        raise lines.error(row, f"{lines.text(row)!r} is no line of a 'p {problem.kind}' file; start it with {starts}")


def _add_terminals(lines: KeyedLines, problem: _Problem, terminals: dict[str, list[Index]]) -> None:
    rows = lines.rows(lines.has_key("n"), ("n", "vertex", "s|t"))
    vertex = rows.integers(1, 1, problem.vertices, "vertex") - 1
    role = np.char.lower(rows.table.column(2).to_numpy().astype(str))
    if (wrong := (role != "s") & (role != "t")).any():
        raise rows.error(int(wrong.argmax()), f"{str(role[wrong][0])!r} is no terminal; write s or t")
    for name, found in terminals.items():
        found.append(vertex[role == name])


def _miscount(path: Path, problem: _Problem, stated: int, found: int, what: str) -> InputError:
    return InputError(
        f"{path}, line {problem.line}: the problem line states {stated:,} {what} but the file has {found:,}; "
        "correct the count, or fetch the file again if it is cut short"
    )
