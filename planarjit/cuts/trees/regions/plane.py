"""The dual graph, triangulated and divided, with its links in an order in which each piece owns a range of them.

A *link* is an edge of the dual. Fillers are no links, so no cycle ever uses one. A link belongs to the lower of its two
triangles, and so to one piece of each height. Each face is represented by one of its triangles.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.pieces import Atlas, darts_of
from planarjit.division.r_division import Division, divide
from planarjit.division.splitting import BOUNDARY, START, STOP
from planarjit.graph.darts import Darts
from planarjit.graph.graph import dart_graph
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job


class Plane(NamedTuple):
    """Triangle t has the half-edges 3t, 3t + 1 and 3t + 2."""

    # Per half-edge.
    twin: Index
    link: Index  # NONE for a filler
    # Per link.
    ends: Index  # two vertices
    faces: Index  # the two on its sides
    triangles: Index  # the one that it belongs to, and the other
    darts: Index  # one from each end, as in `Pieces.dart`
    crossed: Index  # the dart of the primal whose capacity is its length, or NONE if its length is next to nothing
    # Per vertex.
    least_link: Index
    greatest_link: Index

    first_link: Index  # per triangle
    triangle: Index  # per face


class Pieces(NamedTuple):
    """The tree of the recursive division, in preorder. A piece is the triangles `start..stop - 1`."""

    start: Index
    stop: Index
    parent: Index
    after: Index  # the first piece after it that is not below it
    height: Index

    atlas: Atlas
    dart: Index  # per half-edge: its place when all are listed vertex by vertex, and clockwise
    longest_boundary: int


def divided_plane(dual: Darts, primal: Darts, r: int, job: Job) -> tuple[Plane, Pieces]:
    """Divide the dual into pieces of at most r vertices. `dual.edge` is the crossed dart that starts on the left."""
    simple, has_length = _subdivided(dual)
    division = divide(dart_graph(simple), r, job)
    pieces = _pieces_of(division)
    layout = division._layout
    corner, twin = layout.triangles
    half_of_dart = layout.edge_half
    left_face = primal.head[primal.rev[simple.edge]]

    # Each link is taken as the one of its darts that has the lower half-edge.
    darts = np.flatnonzero(half_of_dart < twin[half_of_dart])
    darts = darts[np.argsort(half_of_dart[darts])]
    half = half_of_dart[darts]
    numbers = np.arange(half.size, dtype=np.int32)
    link = indices(twin.size, NONE)
    link[half] = numbers
    link[twin[half]] = numbers
    ends = np.stack([corner[half], corner[twin[half]]], axis=1)

    vertices = twin.size // 6 + 2
    least_link = indices(vertices, half.size)
    greatest_link = indices(vertices, NONE)
    np.minimum.at(least_link, ends.ravel(), numbers.repeat(2))
    np.maximum.at(greatest_link, ends.ravel(), numbers.repeat(2))
    triangle = indices(primal.first.size - 1)
    triangle[left_face] = half_of_dart // 3

    plane = Plane(
        twin=twin,
        link=link,
        ends=ends,
        faces=np.stack([left_face[darts], left_face[simple.rev[darts]]], axis=1),
        triangles=np.stack([half // 3, twin[half] // 3], axis=1).astype(np.int32),
        darts=pieces.dart[np.stack([half, twin[half]], axis=1)],
        crossed=np.where(has_length[darts], simple.edge[darts], NONE).astype(np.int32),
        least_link=least_link,
        greatest_link=greatest_link,
        first_link=np.searchsorted(half, np.arange(0, twin.size + 1, 3)).astype(np.int32),
        triangle=triangle,
    )
    return all_frozen(plane), pieces


def _subdivided(dual: Darts) -> tuple[Darts, Array]:
    """A simple graph, made by cutting each loop and parallel link in three; and which darts keep their lengths.

    All three links keep the old `edge`, and the middle one keeps the length.
    """
    size = dual.first.size - 1
    tail = dual.head[dual.rev]
    _, group, copies = np.unique(tail.astype(np.int64) * size + dual.head, return_inverse=True, return_counts=True)
    is_split = copies[group] > 1

    # Each such dart now ends at a new vertex, which has a dart back and then a dart onwards.
    split = np.flatnonzero(is_split)
    number = np.arange(split.size)
    new_vertex = size + number
    dart_back = tail.size + 2 * number
    opposite = np.searchsorted(split, dual.rev[split])  # the number of the reverse dart

    head = dual.head.copy()
    rev = dual.rev.copy()
    head[split] = new_vertex
    rev[split] = dart_back

    def extended(old: Index, of_dart_back: Index, of_dart_onwards: Index) -> Index:
        return np.r_[old, np.c_[of_dart_back, of_dart_onwards].ravel()].astype(np.int32)

    simple = Darts(
        first=np.r_[dual.first, dart_back + 2].astype(np.int32),
        head=extended(head, tail[split], new_vertex[opposite]),
        rev=extended(rev, split, dart_back[opposite] + 1),
        edge=extended(dual.edge, dual.edge[dual.rev[split]], dual.edge[split]),
    )
    return simple, np.r_[~is_split, np.tile([False, True], split.size)]


def _pieces_of(division: Division) -> Pieces:
    """The pieces of all levels of a division."""
    tree = division._layout.tree
    pieces = Pieces(
        start=tree[:, START].astype(np.int32),
        stop=tree[:, STOP].astype(np.int32),
        parent=indices(len(tree), NONE),
        after=np.searchsorted(tree[:, START], tree[:, STOP]).astype(np.int32),
        height=indices(len(tree), 0),
        atlas=all_frozen(division._atlas),
        dart=darts_of(division._layout.triangles)[1],
        longest_boundary=int(tree[:, BOUNDARY].max()),
    )
    _find_parents(pieces.after, pieces.parent, pieces.height)
    return all_frozen(pieces)


@kernel
def _find_parents(after: Index, parent: Index, height: Index) -> None:
    """Fill `parent`, and `height`, which starts as zeros."""
    for piece in range(after.size - 1, -1, -1):
        child = piece + 1
        while child < after[piece]:
            parent[child] = piece
            height[piece] = max(height[piece], height[child] + 1)
            child = after[child]
