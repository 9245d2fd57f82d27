"""A graph from a polygon mesh."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, as_positions, place_in
from planarjit.errors import InputError
from planarjit.graph.build import build_graph
from planarjit.graph.embedding.given_rotation import Corners
from planarjit.graph.geometry.geodesy import Crs, separations
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.metadata import Metadata
from planarjit.io.mesh.seams import first_copies, warn_of_seams
from planarjit.io.options import Options
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.structures.buckets import next_in_group


class Mesh(NamedTuple):
    """A face of two vertices is a loose edge."""

    points: Array
    corners: Index  # the faces' vertices, one face after another
    sizes: Index  # how many corners each face has

    def with_edges(self, ends: Index) -> "Mesh":
        """Add a loose edge for each row of `ends`."""
        return Mesh(
            points=self.points,
            corners=np.concatenate([self.corners, ends.ravel()]),
            sizes=np.concatenate([self.sizes, np.full(len(ends), 2)]),
        )


def from_mesh(vertices: Any, faces: Any, *, snap: float | None = None) -> Graph:
    """Build the graph of a mesh's edges, with their lengths in space and the rotation that the faces give.

    Edges are sorted by their ends. Holes become faces, and unused vertices stay isolated. If the faces
    give no planar rotation, because some are flipped or the surface has handles, the planarity test decides.

    Parameters
    ----------
    vertices
        Shape `(n, 3)` or `(n, 2)`.
    faces
        Each face's vertex positions in order around it: an array, or lists of any sizes from three up.
    snap
        Join vertices within this distance; 0 joins equal ones. The first of each group stays, and `ids` holds
        its row in `vertices`. Without `snap`, vertices that are repeated along a seam give a warning.

    Returns
    -------
    Graph
        Undirected, with the weight "length".

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_mesh([[0, 0, 0], [3, 0, 0], [0, 4, 0], [0, 0, 4]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    >>> g.num_edges, g.num_faces, pj.shortest_paths(g, 1).distance.tolist()
    (6, 4, [3.0, 0.0, 5.0, 5.0])
    """
    options = Options(snap=snap)
    points = as_numbers(vertices, "vertices")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(f"vertices has shape {points.shape}; give two or three coordinates for each vertex")

    if isinstance(faces, np.ndarray) and faces.ndim == 2:
        sizes = np.full(len(faces), faces.shape[1])
        corners = as_positions(faces, "faces", len(points)).ravel()
    else:
        try:
            sizes = np.fromiter(map(len, faces), np.int64)
            flat = list(itertools.chain.from_iterable(faces))
        except TypeError:
            raise InputError("faces must hold a list of vertex positions for each face") from None
        corners = as_positions(flat, "the faces' corners", len(points))
    if corners.ndim != 1 or (sizes < 3).any():
        raise InputError(f"{place_in('faces', sizes < 3)} is no flat list of three or more vertices; correct it")

    return mesh_graph(Mesh(points, corners, sizes), "the mesh", options.snap)


def mesh_graph(mesh: Mesh, source: str, snap: float | None) -> Graph:
    """The graph of a mesh whose corners are known to be positions of its points."""
    points = mesh.points.astype(np.float64, order="C")
    if np.isinf(points).any():
        raise InputError(f"{place_in('vertices', np.isinf(points))} is infinite; give finite coordinates")

    corners = mesh.corners
    ids = VertexIds(len(points))
    if snap is not None:
        kept, renumbered = np.unique(first_copies(points, snap), return_inverse=True)
        if kept.size < len(points):
            ids = VertexIds.of(pa.array(kept, pa.int64()))
            points = points[kept]
            corners = renumbered[corners]

    ends, faces_beside, rotation = _edges(corners, mesh.sizes, len(points))
    tail, head = ends.T
    length = separations(points[tail], points[head], Crs())
    if snap is None:
        warn_of_seams(source, points, ends, length, is_open=faces_beside < 2)

    is_flat = points.shape[1] == 2
    xy = points if is_flat else None
    metadata = Metadata() if is_flat else Metadata(xyz=frozen(points))
    return build_graph(ids, tail, head, np.zeros(tail.size, bool), xy, {"length": length}, metadata, rotation)


def _edges(corners: Index, sizes: Index, vertices: int) -> tuple[Index, Index, Corners]:
    """The ends of each distinct edge, the number of faces beside it, and the rotation that the faces give."""
    # A side runs from a corner to the next one. A face may repeat a vertex, which makes no side.
    face = np.repeat(np.arange(sizes.size), sizes)
    starts_side = corners != corners[next_in_group(face)]
    face = face[starts_side]
    start = corners[starts_side]
    next_side = next_in_group(face)
    end = start[next_side]

    keys, edge = np.unique(np.minimum(start, end) * vertices + np.maximum(start, end), return_inverse=True)
    ends = np.stack(np.divmod(keys, max(vertices, 1))).T

    # A loose edge bounds nothing, so it has no say in the rotation.
    bounds_face = np.bincount(face)[face] > 2
    leaving = 2 * edge + (start > end)
    rotation = Corners(before=leaving[bounds_face] ^ 1, after=leaving[next_side[bounds_face]])
    return ends, np.bincount(edge[bounds_face], minlength=keys.size), rotation
