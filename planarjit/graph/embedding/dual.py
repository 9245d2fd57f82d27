"""The planar dual."""

import numpy as np

from planarjit.graph.darts import Darts, Faces, next_in_face
from planarjit.graph.graph import Graph, assemble_graph, check_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import Numbering, internals
from planarjit.graph.metadata import Metadata
from planarjit.graph.routes.searched import refuse_rules
from planarjit.runtime.arrays import Index, all_frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job


def dual(g: Graph) -> Graph:
    """Make the dual of a planar graph, in O(n + m).

    Parameters
    ----------
    g
        A planar graph.

    Returns
    -------
    Graph
        Its vertex f is face f of `g`. Its edge e crosses edge e of `g` from the face on the left to the face on the
        right, and keeps that edge's direction flag, weights and attributes. Each component of `g` that has an edge
        gives one component of the dual.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.

    Examples
    --------
    >>> import planarjit as pj
    >>> d = pj.dual(pj.from_edges([0, 1, 2], [1, 2, 0]))
    >>> d.num_vertices, d.num_edges, d.num_faces
    (2, 3, 3)
    """
    check_graph(g)
    refuse_rules(g, "dual")
    primal = internals(g)
    faces = primal.planar_faces("dual")

    # Dual dart d crosses the dart `crossed[d]`. A face is walked anticlockwise and a rotation is clockwise, so each
    # face's darts are reversed.
    first, walked = Job(g.num_edges).run(darts_by_face, primal.darts, faces)
    first_plus_last = first[:-1] + (first[1:] - 1).astype(np.int64)
    crossed = walked[np.repeat(first_plus_last, np.diff(first)) - np.arange(first[-1])]
    dual_dart = inverse(crossed)

    back = primal.darts.rev[crossed]
    darts = Darts(first=first, head=faces.of_dart[back], rev=dual_dart[back], edge=primal.darts.edge[crossed])
    same = np.arange(faces.dart.size, dtype=np.int32)
    numbering = Numbering(order=same, rank=same, dart=dual_dart[primal.numbering.dart])
    metadata = Metadata(notes=primal.metadata.notes, attributes=primal.metadata.attributes)
    return assemble_graph(
        all_frozen(darts), all_frozen(numbering), VertexIds(same.size), None, primal.weights, metadata
    )


def darts_by_face(darts: Darts, faces: Faces) -> tuple[Index, Index]:
    """Return `first, members`: face f is walked along `members[first[f]:first[f + 1]]`."""
    first, members = indices(faces.dart.size + 1), indices(darts.head.size)
    _walk_faces(darts, faces, first, members)
    return first, members


@kernel
def _walk_faces(darts: Darts, faces: Faces, first: Index, members: Index) -> None:
    """Fill `first` and `members`, as `darts_by_face` returns them."""
    size = 0
    first[0] = 0
    for face in range(faces.dart.size):
        dart = faces.dart[face]
        while size == first[face] or dart != faces.dart[face]:
            members[size] = dart
            size += 1
            dart = next_in_face(darts, dart)
        first[face + 1] = size
