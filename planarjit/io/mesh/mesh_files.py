"""Reading OBJ and OFF meshes, through the same line reader as DIMACS, which also places their errors."""

import dataclasses
import re
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.build import check_size
from planarjit.graph.graph import Graph
from planarjit.io.mesh.meshes import Mesh, mesh_graph
from planarjit.io.options import Options
from planarjit.io.text.keyed_lines import KeyedLines, all_lines, limited
from planarjit.runtime.arrays import Array, Index

_LACKS_VERTICES = "the face lacks vertices; list all of them"


def read_obj(path: Path, options: Options) -> Graph:
    """The graph has the sides of the faces, `f`, and the segments of the polylines, `l`."""
    lines = _join_continued(all_lines(path, options.encoding, "#"))
    is_vertex = lines.has_key("v")
    if not is_vertex.any():
        raise InputError(f"{path} has no vertex lines, which start with 'v'; check that it is an OBJ file")
    points = _points(lines.where(is_vertex), 1)
    vertices_so_far = np.cumsum(is_vertex)

    is_face = lines.has_key("f")
    faces = lines.where(is_face)
    sizes = faces.sizes() - 1
    _check_sizes(faces, sizes, sizes)
    mesh = Mesh(points, _listed_vertices(faces, vertices_so_far[is_face], len(points)), sizes)
    if is_face[-1] and _ends_in_part_of_a_face(mesh):
        raise faces.error(len(faces) - 1, _LACKS_VERTICES)

    is_polyline = lines.has_key("l")
    if is_polyline.any():
        mesh = mesh.with_edges(_segments(lines.where(is_polyline), vertices_so_far[is_polyline], len(points)))

    is_free_form = lines.has_key("curv", "surf")
    if is_free_form.any():
        message = "free-form curves and surfaces are left out; export them as polygons or polylines"
        warnings.warn(str(lines.error(int(is_free_form.argmax()), message)), stacklevel=1)
    return mesh_graph(mesh, str(path), options.snap)


def _join_continued(lines: KeyedLines) -> KeyedLines:
    """Join each line that ends in a backslash to the next, under the number of the first."""
    import pyarrow.compute as pc

    words = lines.words.flatten()
    has_backslash = pc.ends_with(words, "\\").to_numpy(zero_copy_only=False)
    if not has_backslash.any():
        return lines

    # A name or a Windows folder may end in a backslash too. Then a keyword follows, and starts a line of its own.
    sizes = lines.sizes()
    first_word = np.cumsum(sizes) - sizes
    has_keyword = pc.match_substring_regex(words.take(first_word), "^[A-Za-z]").to_numpy(zero_copy_only=False)
    starts_line = np.ones(len(lines), bool)
    starts_line[1:] = has_keyword[1:] | ~has_backslash[first_word[1:] - 1]

    words = pc.utf8_rtrim(words, "\\")
    is_word = pc.not_equal(words, "").to_numpy(zero_copy_only=False)
    joined_sizes = np.add.reduceat(is_word.astype(np.int64), first_word[starts_line])
    offsets = np.concatenate([[0], np.cumsum(joined_sizes)])
    joined = pa.LargeListArray.from_arrays(offsets, words.filter(is_word))
    return KeyedLines(lines.path, joined, lines.numbers[starts_line]).where(joined_sizes > 0)


def _listed_vertices(lines: KeyedLines, vertices_so_far: Index, vertices: int) -> Index:
    """The positions that lines of `v`, `v/vt` or `v/vt/vn` list, one line after another."""
    import pyarrow.compute as pc

    cells = lines.cells(".", skip=1)
    first_part = pc.list_element(pc.split_pattern(cells.table.column(0), "/", max_splits=1), 0)
    cells = dataclasses.replace(cells, table=pa.table({"vertex": first_part}))
    numbers = cells.integers(0, -vertices, vertices, "vertex")

    # A negative number counts back from the vertices given so far.
    counted_back = numbers + np.repeat(vertices_so_far, lines.sizes() - 1)
    positions = np.where(numbers < 0, counted_back, numbers - 1)
    if (positions < 0).any():
        wrong = int(positions.argmin())
        raise cells.error(wrong, f"{numbers[wrong]} is no vertex; they count from 1")
    return positions


def _ends_in_part_of_a_face(mesh: Mesh) -> bool:
    """Whether the file was cut short. Some exporters write loose edges as faces, but not those within a real face."""
    if mesh.sizes[-1] != 2 or (mesh.sizes[:-1] == 2).any():
        return False
    face = np.repeat(np.arange(mesh.sizes.size - 1), mesh.sizes[:-1])
    earlier = mesh.corners[:-2]
    start, end = mesh.corners[-2:]
    return np.intersect1d(face[earlier == start], face[earlier == end]).size > 0


def _segments(polylines: KeyedLines, vertices_so_far: Index, vertices: int) -> Index:
    """The two ends of each segment. Faulty polylines do not cost the user the faces."""
    try:
        listed = _listed_vertices(polylines, vertices_so_far, vertices)
    except InputError as error:
        warnings.warn(f"{error}. Until then, the file's polylines are left out", stacklevel=1)
        return np.empty((0, 2), np.int64)

    polyline = np.repeat(np.arange(len(polylines)), polylines.sizes() - 1)
    start = np.flatnonzero(polyline[:-1] == polyline[1:])
    return np.stack([listed[start], listed[start + 1]], axis=1)


def read_off(path: Path, options: Options) -> Graph:
    """An OFF file has its name, a line of counts, a line for each vertex, and a line for each face."""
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

    points = _points(lines.after(top).head(vertices), 0)
    faces = lines.after(top + vertices)
    sizes = faces.leading(0, ["size"]).integers(0, 0, 2**31, "face size")
    _check_sizes(faces, sizes, faces.sizes() - 1)
    corners = faces.cells(".", skip=1, counts=sizes).integers(0, 0, vertices - 1, "vertex")
    return mesh_graph(Mesh(points, corners, sizes), str(path), options.snap)


def _points(lines: KeyedLines, skip: int) -> Array:
    rows = lines.leading(skip, ["x", "y", "z"])
    return np.stack([rows.numbers(axis) for axis in range(3)], axis=1)


def _check_sizes(faces: KeyedLines, sizes: Index, listed: Index) -> None:
    if (wrong := (sizes < 2) | (listed < sizes)).any():
        raise faces.error(int(wrong.argmax()), _LACKS_VERTICES)
