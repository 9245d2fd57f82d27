"""Cutting a planar flow problem in two along a short cycle, which each half sees as one vertex."""

from typing import NamedTuple

import numpy as np

from planarjit.division.pieces import darts_of
from planarjit.division.separators.cycle_search import cycle_space, find_cycle
from planarjit.division.separators.separator import cycle_border
from planarjit.division.separators.triangulation import Triangles, leaving_halves, skeleton
from planarjit.graph.darts import Darts, Faces, find_components
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.structures.buckets import next_in_group
from planarjit.structures.orbits import orbits

MOST_ANCHORS = 6


class Piece(NamedTuple):
    darts: Darts
    residual: Array
    excess: Array
    anchors: Index  # contracted cycles. They give or take any amount, and their excess is kept at zero.


class Halving(NamedTuple):
    piece: Piece  # triangulated, with parallel links merged
    faces: Faces
    merged: Index  # for each dart of the given piece, the one that took its capacity
    side: Array  # per vertex: 0, 1, or NONE on the cycle
    path: Index  # the cycle less one dart


def halve(piece: Piece) -> Halving:
    """Triangulate a piece, and find a cycle that balances its vertices, or its anchors when there are too many."""
    mesh, half = skeleton(piece.darts, find_components(piece.darts))
    leaving = leaving_halves(mesh)
    mesh = Triangles._make(array.copy() for array in mesh)  # writable, as the search's kernels take it
    triangles = mesh.twin.size // 3

    # Each vertex that counts gives its weight to one of its triangles.
    counted = leaving[piece.anchors] if piece.anchors.size >= MOST_ANCHORS else leaving
    space = cycle_space(triangles)
    space.weight[:] = np.bincount(counted // 3, minlength=triangles)
    find_cycle(mesh, triangles, int(leaving[0]), True, space)
    side, cycle = cycle_border(mesh, space.side)

    # Go back from half-edges to darts.
    darts, dart_of_half = darts_of(mesh)
    merged = dart_of_half[half]
    residual = np.zeros(mesh.twin.size, np.int64)
    np.add.at(residual, merged, piece.residual)
    return Halving(
        piece=Piece(darts=darts, residual=residual, excess=piece.excess, anchors=piece.anchors),
        faces=all_frozen(Faces(of_dart=darts.edge // 3, dart=dart_of_half[::3].copy())),
        merged=merged,
        side=side,
        path=dart_of_half[cycle[:-1]],
    )


def part_of(piece: Piece, inside: Array, path: Index) -> tuple[Piece, Index]:
    """The links with capacity that touch the vertices `inside`, with the path as one more anchor; and their darts."""
    darts = piece.darts
    tail = darts.head[darts.rev]

    # Contract the path: at one of its darts, the rotation goes on around the other end. Each orbit is a new vertex.
    in_path = np.zeros(darts.head.size, np.bool_)
    in_path[path] = in_path[darts.rev[path]] = True
    around = next_in_group(tail)
    order, orbit = orbits(np.where(in_path, around[darts.rev], around))

    touches_inside = inside[tail] | inside[darts.head]
    has_capacity = piece.residual + piece.residual[darts.rev] > 0
    keep = (touches_inside & has_capacity)[order]
    kept = order[keep]

    # Number the vertices and darts that are left.
    starts_vertex = np.diff(orbit[keep], prepend=NONE) != 0
    new_vertex = indices(inside.size, NONE)
    new_vertex[tail[kept]] = np.cumsum(starts_vertex) - 1
    new_dart = indices(tail.size)
    new_dart[kept] = np.arange(kept.size)
    first = np.append(np.flatnonzero(starts_vertex), kept.size).astype(np.int32)
    part_darts = Darts(first=first, head=new_vertex[darts.head[kept]], rev=new_dart[darts.rev[kept]], edge=kept)

    old_vertex = tail[kept[starts_vertex]]
    is_anchor = ~inside
    is_anchor[piece.anchors] = True
    part = Piece(
        darts=all_frozen(part_darts),
        residual=piece.residual[kept],
        excess=np.where(is_anchor[old_vertex], 0, piece.excess[old_vertex]),
        anchors=np.flatnonzero(is_anchor[old_vertex]),
    )
    return part, kept


@kernel
def share_out(darts: Darts, merged: Index, net: Array, residual: Array) -> None:
    """Send the `net` flows of merged links along the darts that they stand for. Changes `net` and `residual`."""
    for dart in range(merged.size):
        amount = min(net[merged[dart]], residual[dart])
        if amount > 0:
            net[merged[dart]] -= amount
            residual[dart] -= amount
            residual[darts.rev[dart]] += amount
