"""Reading OBJ, OFF and PLY meshes.

meshio reads PLY. It refuses OBJ files with texture seams and OFF files with quadrilaterals, so those two
go through the same line reader as DIMACS, which also places their errors.
"""

import dataclasses
import io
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
from planarjit.io.text import open_binary, text_blocks
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require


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


def read_ply(path: Path, options: Options) -> Graph:
    meshio = require("meshio", "reading PLY")
    with open_binary(path) as file:
        binary = b"format binary" in file.read(1 << 12)
        file.seek(0)
        data = file.read() if binary else b"".join(block.data for block in text_blocks(path, options.encoding))
    if not binary:
        data = "".join(" ".join(line.split()) + "\n" for line in data.decode().split("\n") if line.strip()).encode()
    header, found, body = data.partition(b"end_header")
    counts = {name: int(count) for name, count in re.findall(rb"element (vertex|face) (\d{1,99})", header)}
    if not found or not header.startswith(b"ply") or b"vertex" not in counts:  # meshio would loop for ever
        raise InputError(f"{path} has no PLY header with vertices; check the format")
    with limited(path):
        check_size(counts[b"vertex"], counts.get(b"face", 0))
    damaged = f"{path} is truncated or corrupted"
    if (len(body) // 3 if binary else body.count(b"\n") - 1) < sum(counts.values()):
        raise InputError(f"{damaged}: it holds less than its header states; write it again")
    try:
        mesh = meshio.ply.read(io.BytesIO(data))
    except (meshio.ReadError, ValueError, KeyError, IndexError, TypeError, AssertionError, OverflowError) as error:
        raise InputError(f"{damaged}, or a kind of PLY that meshio cannot read ({error}); export it again") from None
    blocks = [np.asarray(block.data, np.int64) for block in mesh.cells]
    corners = np.concatenate([np.empty(0, np.int64), *(block.ravel() for block in blocks)])
    sizes = np.repeat([block.shape[-1] for block in blocks], [len(block) for block in blocks]).astype(np.int64)
    whole = (len(mesh.points), sizes.size) == (counts[b"vertex"], counts.get(b"face", 0))
    if not whole or mesh.points.shape[1:] not in ((2,), (3,)) or not np.isfinite(mesh.points).all():
        raise InputError(f"{damaged}: its vertices or faces do not match its header; write it again")
    if ((corners < 0) | (corners >= len(mesh.points))).any():
        raise InputError(f"{damaged}: a face names a vertex that does not exist; write it again")
    return mesh_graph(mesh.points, corners, sizes)
