"""The planar dual."""

import numpy as np

from planarjit.graph.darts import Darts, Faces, next_in_face
from planarjit.graph.graph import Graph, assemble_graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import Numbering, internals
from planarjit.graph.metadata import Metadata
from planarjit.runtime.arrays import Index, all_frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job


def dual(g: Graph) -> Graph:
    """The dual of a planar graph, in O(n + m).

    Vertex f of the dual is face f of `g`. Edge e of the dual crosses edge e of `g` from the face on its
    left to the face on its right, and keeps its direction flag and weights. Each component of `g` that has
    an edge gives one component of the dual.

    Examples
    --------
    >>> import planarjit as pj
    >>> d = pj.dual(pj.from_edges([0, 1, 2], [1, 2, 0]))
    >>> d.num_vertices, d.num_edges, d.num_faces
    (2, 3, 3)
    """
    check_graph(g)
    faces = internals(g).planar_faces("dual")
    first, crossed = Job(g.num_edges).run(darts_by_face, internals(g).darts, faces)
    # A face is walked anticlockwise, and rotations are clockwise.
    crossed = crossed[np.repeat(first[:-1] + (first[1:] - 1).astype(np.int64), np.diff(first)) - np.arange(first[-1])]
    place = inverse(crossed)
    back = internals(g).darts.rev[crossed]
    darts = all_frozen(Darts(first, faces.of_dart[back], place[back], internals(g).darts.edge[crossed]))
    same = np.arange(faces.dart.size, dtype=np.int32)
    numbering = all_frozen(Numbering(same, same, place[internals(g).numbering.dart]))
    return assemble_graph(
        darts, numbering, VertexIds(same.size), None, internals(g).weights, Metadata(notes=internals(g).metadata.notes)
    )


def darts_by_face(darts: Darts, faces: Faces) -> tuple[Index, Index]:
    """Return `first, members`: face f is walked along `members[first[f]:first[f + 1]]`."""
    first, members = indices(faces.dart.size + 1), indices(darts.head.size)
    _walk_faces(darts, faces, first, members)
    return first, members


@kernel
def _walk_faces(darts: Darts, faces: Faces, first: Index, members: Index) -> None:
    size = first[0] = 0
    for face in range(faces.dart.size):
        dart = faces.dart[face]
        while size == first[face] or dart != faces.dart[face]:
            members[size] = dart
            size += 1
            dart = next_in_face(darts, dart)
        first[face + 1] = size
