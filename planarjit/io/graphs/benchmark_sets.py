"""TSPLIB point sets and SteinLib problems."""

import re
from pathlib import Path

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.build import build_graph, check_size
from planarjit.graph.geometry.geodesy import LON_LAT, parse_crs
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.metadata import Metadata
from planarjit.io.graphs.dimacs import coordinates_by_vertex
from planarjit.io.options import Options
from planarjit.io.text.keyed_lines import KeyedLines, all_lines, limited
from planarjit.runtime.arrays import Array, frozen

_STP_SECTIONS = ("graph", "terminals", "coordinates")
_STP_KEYS = ("section", "nodes", "edges", "arcs", "terminals", "e", "a", "t", "root", "dd", "ddd", "end", "eof")


def read_tsplib(path: Path, options: Options) -> Graph:
    """A graph of the points, with no edges. The type GEO gives longitude and latitude."""
    header, node_lines = _split_tsplib(path, all_lines(path, options.encoding, "#"))
    count = int(header["DIMENSION"])
    with limited(path):
        check_size(count, 0)

    kind = header.get("EDGE_WEIGHT_TYPE", "")
    axes = ["x", "y", "z"] if kind.endswith("3D") else ["x", "y"]
    points = coordinates_by_vertex(node_lines.rows(["node", *axes]), 0, count)
    crs = options.crs
    if kind == "GEO":  # latitude first, as degrees.minutes
        degrees = np.trunc(points)
        points = (degrees + (points - degrees) * 100 / 60)[:, ::-1]
        crs = crs or LON_LAT

    no_ends = np.empty(0, np.int64)
    return _graph(count, no_ends, no_ends, np.empty(0, bool), points, {}, Metadata(crs=parse_crs(crs)))


def _split_tsplib(path: Path, lines: KeyedLines) -> tuple[dict[str, str], KeyedLines]:
    """The value of each keyword, and the lines of coordinates. Those for display serve if there are no others."""
    import pyarrow.compute as pc

    starts_with_letter = pc.match_substring_regex(pc.list_element(lines.words, 0), r"^\pL")
    keyword_rows = np.flatnonzero(starts_with_letter.to_numpy(False))
    header = {}
    start = None
    for row in keyword_rows.tolist():
        key, value = re.match(r"(\w+)\s*:?\s*(.*)", lines.text(row).upper()).groups()  # type: ignore[union-attr]
        header[key] = value
        if key == "NODE_COORD_SECTION" or (key == "DISPLAY_DATA_SECTION" and start is None):
            start = row + 1

    if start is None or not re.fullmatch(r"[0-9]+", header.get("DIMENSION", "")):
        raise InputError(f"{path} lacks a DIMENSION or a NODE_COORD_SECTION; give a TSPLIB file with coordinates")
    stop = min(keyword_rows[keyword_rows >= start], default=len(lines))
    return header, lines.head(stop).after(start)


def read_steinlib(path: Path, options: Options) -> Graph:
    """A graph with its `terminals`. Lines that start with E are two-way edges, and those with A one-way."""
    lines = _known_sections(all_lines(path, options.encoding, "#"))
    vertices = _stated(lines, "nodes")
    if vertices is None:
        raise InputError(f"{path} has no 'Nodes' line in a 'Section Graph'; check that it is a SteinLib file")
    with limited(path):
        check_size(vertices, 0)
    _check_counts(lines)

    edge_lines = lines.where(lines.has_key("e", "a"))
    terminals = lines.where(lines.has_key("t")).rows(["T", "vertex"])
    edges = edge_lines.rows(["E", "tail", "head", "length"])
    tail, head = (edges.integers(column, 1, vertices, "vertex") - 1 for column in (1, 2))

    points = None
    for key, axes in ("dd", "xy"), ("ddd", "xyz"):
        has_point = lines.has_key(key)
        if has_point.any():
            rows = lines.where(has_point).rows([key.upper(), "vertex", *axes])
            points = coordinates_by_vertex(rows, 1, vertices)

    metadata = Metadata(terminals=frozen(terminals.integers(1, 1, vertices, "vertex") - 1))
    return _graph(vertices, tail, head, edge_lines.has_key("a"), points, {"length": edges.numbers(3)}, metadata)


def _known_sections(lines: KeyedLines) -> KeyedLines:
    """The lines of the sections that we read. Each of those lines must be understood."""
    opens_section = lines.has_key("section")
    names = [lines.text(row).lower().split()[-1] for row in np.flatnonzero(opens_section).tolist()]
    is_wanted = np.array([False, *(name in _STP_SECTIONS for name in names)])  # the first is for lines before any
    lines = lines.where(is_wanted[np.cumsum(opens_section)])

    is_known = lines.has_key(*_STP_KEYS)
    if not is_known.all():
        row = int(is_known.argmin())
        raise lines.error(row, f"{lines.text(row)!r} is not understood; remove it")
    return lines


def _check_counts(lines: KeyedLines) -> None:
    for key, item in ("edges", "e"), ("arcs", "a"), ("terminals", "t"):
        found = np.count_nonzero(lines.has_key(item))
        if (_stated(lines, key) or 0) != found:
            row = int(lines.has_key(key, item).argmax())
            raise lines.error(row, f"the file has {found:,} {key} but states another number; correct the count")


def _stated(lines: KeyedLines, key: str) -> int | None:
    """The count on a line such as "Nodes 50"; None if there is no such line."""
    counts = lines.where(lines.has_key(key)).rows([key, "count"]).integers(1, 0, 2**62, "count")
    return int(counts[0]) if counts.size else None


def _graph(
    count: int,
    tail: Array,
    head: Array,
    directed: Array,
    points: Array | None,
    weights: dict[str, Array],
    metadata: Metadata,
) -> Graph:
    if points is not None and points.shape[1] == 3:
        metadata = metadata._replace(xyz=frozen(points))
        points = None
    return build_graph(VertexIds(count, start=1), tail, head, directed, points, weights, metadata)
