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

_STP_KEYS = ("section", "nodes", "edges", "arcs", "terminals", "e", "a", "t", "root", "dd", "ddd", "end", "eof")


def read_tsplib(path: Path, options: Options) -> Graph:
    """A graph of the points, with no edges. The type GEO gives longitude and latitude."""
    import pyarrow.compute as pc

    lines = all_lines(path, options.encoding, "#")
    worded = np.flatnonzero(pc.match_substring_regex(pc.list_element(lines.words, 0), r"^\pL").to_numpy(False))
    header = {}
    start = None
    for row in worded.tolist():
        key, value = re.match(r"(\w+)\s*:?\s*(.*)", lines.text(row).upper()).groups()  # type: ignore[union-attr]
        header[key] = value
        if key == "NODE_COORD_SECTION" or (key == "DISPLAY_DATA_SECTION" and start is None):
            start = row + 1
    if start is None or not re.fullmatch(r"[0-9]+", header.get("DIMENSION", "")):
        raise InputError(f"{path} lacks a DIMENSION or a NODE_COORD_SECTION; give a TSPLIB file with coordinates")
    count = int(header["DIMENSION"])
    lines = lines.head(min(worded[worded >= start], default=len(lines))).after(start)
    with limited(path):
        check_size(count, 0)
    kind = header.get("EDGE_WEIGHT_TYPE", "")
    axes = ["x", "y", "z"] if kind.endswith("3D") else ["x", "y"]
    points = coordinates_by_vertex(lines.rows(["node", *axes]), 0, count)
    crs = options.crs
    if kind == "GEO":  # latitude first, as degrees.minutes
        points = (np.trunc(points) + (points - np.trunc(points)) * 100 / 60)[:, ::-1]
        crs = crs or LON_LAT
    nothing = np.empty(0, np.int64)
    return _graph(count, nothing, nothing, nothing != 0, points, {}, Metadata(crs=parse_crs(crs)))


def read_steinlib(path: Path, options: Options) -> Graph:
    lines = all_lines(path, options.encoding, "#")
    opening = np.flatnonzero(lines.has_key("section"))
    wanted = [lines.text(row).lower().split()[-1] in ("graph", "terminals", "coordinates") for row in opening.tolist()]
    lines = lines.where(np.array([False, *wanted])[np.cumsum(lines.has_key("section"))])
    if not (known := lines.has_key(*_STP_KEYS)).all():
        raise lines.error(int(known.argmin()), f"{lines.text(int(known.argmin()))!r} is not understood; remove it")
    if (vertices := _stated(lines, "nodes")) is None:
        raise InputError(f"{path} has no 'Nodes' line in a 'Section Graph'; check that it is a SteinLib file")
    with limited(path):
        check_size(vertices, 0)
    for key, item in ("edges", "e"), ("arcs", "a"), ("terminals", "t"):
        if (_stated(lines, key) or 0) != (found := np.count_nonzero(lines.has_key(item))):
            row = int(lines.has_key(key, item).argmax())
            raise lines.error(row, f"the file has {found:,} {key} but states another number; correct the count")
    links = lines.where(lines.has_key("e", "a"))
    terminals = lines.where(lines.has_key("t")).rows(["T", "vertex"])
    edges = links.rows(["E", "tail", "head", "length"])
    tail, head = (edges.integers(column, 1, vertices, "vertex") - 1 for column in (1, 2))
    points = None
    for key in "dd", "ddd":
        if (placed := lines.has_key(key)).any():
            rows = lines.where(placed).rows([key.upper(), "vertex", *"xyz"[: len(key)]])
            points = coordinates_by_vertex(rows, 1, vertices)
    metadata = Metadata(terminals=frozen(terminals.integers(1, 1, vertices, "vertex") - 1))
    return _graph(vertices, tail, head, links.has_key("a"), points, {"length": edges.numbers(3)}, metadata)


def _stated(lines: KeyedLines, key: str) -> int | None:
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
