"""Reading OBJ and OFF meshes, through the same line reader as DIMACS, which also places their errors."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.build import check_size
from planarjit.graph.graph import Graph
from planarjit.io.keyed_lines import KeyedLines, all_lines, limited
from planarjit.io.meshes import mesh_graph
from planarjit.io.options import Options
from planarjit.runtime.arrays import Array, Index


def read_obj(path: Path, options: Options) -> Graph:
    import pyarrow.compute as pc

    lines = all_lines(path, options.encoding, "#")
    is_vertex, is_face = lines.has_key("v"), lines.has_key("f")
    if not is_vertex.any():
        raise InputError(f"{path} has no vertex lines, which start with 'v'; check that it is an OBJ file")
    points, faces = _points(lines.where(is_vertex), 1), lines.where(is_face)
    sizes = faces.sizes() - 1
    _check_sizes(faces, sizes, sizes)
    cells = faces.cells(".", skip=1)
    first_part = pc.list_element(pc.split_pattern(cells.table.column(0), "/", max_splits=1), 0)
    cells = dataclasses.replace(cells, table=pa.table({"vertex": first_part}))
    numbers = cells.integers(0, -len(points), len(points), "vertex")
    # A negative number counts back from the vertices given so far.
    corners = np.where(numbers < 0, numbers + np.repeat(np.cumsum(is_vertex)[is_face], sizes), numbers - 1)
    if (corners < 0).any():
        raise cells.error(int(corners.argmin()), f"{numbers[corners.argmin()]} is no vertex; they count from 1")
    return mesh_graph(points, corners, sizes)


def read_off(path: Path, options: Options) -> Graph:
    lines = all_lines(path, options.encoding, "#")
    if not len(lines) or not re.fullmatch(r"(st)?c?n?off", lines.words[0][0].as_py().lower()):
        raise InputError(f"{path} does not start with OFF; check the format")
    top = 2 if lines.sizes()[0] == 1 else 1  # the counts may share the first line
    counts = lines.head(top).cells(".").after(1)
    if len(counts) not in (2, 3):
        raise lines.error(min(top, len(lines)) - 1, "the numbers of vertices and faces are expected; add them")
    vertices, face_count = counts.integers(0, 0, 2**62, "count")[:2].tolist()
    with limited(path):
        check_size(vertices, face_count)
    if len(lines) != top + vertices + face_count:
        stated = f"{vertices:,} vertices and {face_count:,} faces are stated but {len(lines) - top:,} lines follow"
        raise lines.error(top - 1, f"{stated}; correct the counts, or fetch the file again")
    points, faces = _points(lines.after(top).head(vertices), 0), lines.after(top + vertices)
    sizes = faces.leading(0, ["size"]).integers(0, 0, 2**31, "face size")
    _check_sizes(faces, sizes, faces.sizes() - 1)
    return mesh_graph(points, faces.cells(".", skip=1, counts=sizes).integers(0, 0, vertices - 1, "vertex"), sizes)


def _points(lines: KeyedLines, skip: int) -> Array:
    rows = lines.leading(skip, ["x", "y", "z"])
    return np.stack([rows.numbers(axis) for axis in range(3)], axis=1)


def _check_sizes(faces: KeyedLines, sizes: Index, listed: Index) -> None:
    if (wrong := (sizes < 3) | (listed < sizes)).any():
        raise faces.error(int(wrong.argmax()), "the face lacks vertices; list all of them, at least three")
