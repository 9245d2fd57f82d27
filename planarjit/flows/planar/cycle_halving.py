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
    """The cycle balances the vertices, or the anchors when there are too many."""
    mesh, half = skeleton(piece.darts, find_components(piece.darts))
    mesh, size, leaving = Triangles(*(array.copy() for array in mesh)), mesh.twin.size // 3, leaving_halves(mesh)
    space = cycle_space(size)
    space.weight[:] = np.bincount(
        leaving[piece.anchors if piece.anchors.size >= MOST_ANCHORS else ...] // 3, None, size
    )
    find_cycle(mesh, size, int(leaving[0]), True, space)
    side, cycle = cycle_border(mesh, space.side)
    (darts, place) = darts_of(mesh)
    residual = np.zeros(mesh.twin.size, np.int64)
    np.add.at(residual, place[half], piece.residual)
    faces = all_frozen(Faces(darts.edge // 3, place[::3].copy()))
    return Halving(Piece(darts, residual, piece.excess, piece.anchors), faces, place[half], side, place[cycle[:-1]])


def part_of(piece: Piece, inside: Array, path: Index) -> tuple[Piece, Index]:
    """The links with capacity that touch the vertices `inside`, with the path as one more anchor; and their darts."""
    darts = piece.darts
    tail = darts.head[darts.rev]
    in_path = np.zeros(darts.head.size, np.bool_)
    in_path[path] = in_path[darts.rev[path]] = True
    around = next_in_group(tail)
    order, orbit = orbits(np.where(in_path, around[darts.rev], around))
    keep = ((inside[tail] | inside[darts.head]) & (piece.residual + piece.residual[darts.rev] > 0))[order]
    kept = order[keep]
    starts = np.diff(orbit[keep], prepend=NONE) != 0
    renamed, place = indices(inside.size, NONE), indices(tail.size)
    renamed[tail[kept]], place[kept] = np.cumsum(starts) - 1, np.arange(kept.size)
    first = np.append(np.flatnonzero(starts), kept.size).astype(np.int32)
    part = all_frozen(Darts(first, renamed[darts.head[kept]], place[darts.rev[kept]], kept))
    own = tail[kept[starts]]
    is_anchor = ~inside
    is_anchor[piece.anchors] = True
    return Piece(part, piece.residual[kept], piece.excess[own] * ~is_anchor[own], np.flatnonzero(is_anchor[own])), kept


@kernel
def share_out(darts: Darts, merged: Index, net: Array, residual: Array) -> None:
    """Send the `net` flows of merged links along the darts that they stand for."""
    for dart in range(merged.size):
        amount = min(net[merged[dart]], residual[dart])
        if amount > 0:
            net[merged[dart]] -= amount
            residual[dart] -= amount
            residual[darts.rev[dart]] += amount
