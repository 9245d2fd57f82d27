"""A graph from a polygon mesh."""

import itertools
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.build import build_graph
from planarjit.graph.columns import as_numbers, as_positions, place_in
from planarjit.graph.geodesy import Crs, separations
from planarjit.graph.given_rotation import Corners
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.setting import Setting
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.structures.buckets import next_in_group


def from_mesh(vertices: Any, faces: Any) -> Graph:
    """Build the graph of a mesh's edges, with their lengths in space and the rotation that the faces give.

    Edges are sorted by their ends. Holes become faces, and unused vertices stay isolated. If the faces
    give no planar rotation, because some are flipped or the surface has handles, the planarity test decides.

    Parameters
    ----------
    vertices
        Shape `(n, 3)` or `(n, 2)`.
    faces
        Each face's vertex positions in order around it: an array, or lists of any sizes from three up.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_mesh([[0, 0, 0], [3, 0, 0], [0, 4, 0], [0, 0, 4]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    >>> g.num_edges, g.num_faces, pj.shortest_paths(g, 1).distance.tolist()
    (6, 4, [3.0, 0.0, 5.0, 5.0])
    """
    points = as_numbers(vertices, "vertices")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"vertices has shape {points.shape}; give two or three coordinates for each vertex")
    if isinstance(faces, np.ndarray) and faces.ndim == 2:
        sizes, corners = np.full(len(faces), faces.shape[1]), as_positions(faces, "faces", len(points)).ravel()
    else:
        try:
            sizes, flat = np.fromiter(map(len, faces), np.int64), list(itertools.chain.from_iterable(faces))
        except TypeError:
            raise InputError("faces must hold a list of vertex positions for each face") from None
        corners = as_positions(flat, "the faces' corners", len(points))
    if corners.ndim != 1 or (sizes < 3).any():
        raise InputError(f"{place_in('faces', sizes < 3)} is no flat list of three or more vertices; correct it")
    return mesh_graph(points, corners, sizes)


def mesh_graph(points: Array, corners: Index, sizes: Index) -> Graph:
    """`corners` lists the faces' vertices one face after another."""
    points = frozen(points.astype(np.float64, order="C"))
    if np.isinf(points).any():
        raise InputError(f"{place_in('vertices', np.isinf(points))} is infinite; give finite coordinates")
    face = np.repeat(np.arange(sizes.size), sizes)
    distinct = corners != corners[next_in_group(face)]  # a face may repeat a vertex
    start, following = corners[distinct], next_in_group(face[distinct])
    end = start[following]
    keys, edge = np.unique(np.minimum(start, end) * len(points) + np.maximum(start, end), return_inverse=True)
    tail, head = np.divmod(keys, max(len(points), 1))
    leaving = 2 * edge + (start > end)
    weights = {"length": separations(points[tail], points[head], Crs())}
    xy, setting = (points, Setting()) if points.shape[1] == 2 else (None, Setting(xyz=points))
    rotation = Corners(leaving ^ 1, leaving[following])
    return build_graph(VertexIds(len(points)), tail, head, np.zeros(tail.size, bool), xy, weights, setting, rotation)
