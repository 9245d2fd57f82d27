"""The triangulation on which separators and divisions work.

Loops are dropped, parallel links merged, the components connected and every face cut into triangles with
three distinct corners. A graph of fewer than three vertices is padded with extra ones.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.graph.embedding.filling import connected_triangles
from planarjit.runtime.arrays import NONE, Index, all_frozen, indices, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.orbits import orbits


class Triangles(NamedTuple):
    """Triangle t has the half-edges 3t, 3t + 1 and 3t + 2 in order, and lies on their left."""

    corner: Index  # each half-edge's tail
    twin: Index


@inline
def triangle_of(half: int) -> int:
    """`half // 3` for 0 <= half < 2**31, without the steps that floor division spends on signs."""
    return half * 0xAAAAAAAB >> 33


@inline
def onward(half: int) -> int:
    """The next half-edge of the same triangle."""
    return half + 1 - 3 * (triangle_of(half + 1) - triangle_of(half))


def skeleton(darts: Darts, leader: Index) -> tuple[Triangles, Index]:
    """The triangles; and for each dart a half-edge with its ends, or from a loop's vertex."""
    tail = darts.head[darts.rev]
    stand_in = indices(darts.head.size, NONE)
    _choose_links(darts, indices(leader.size, NONE), stand_in)
    is_kept = stand_in == np.arange(tail.size, dtype=np.int32)
    kept = np.flatnonzero(is_kept)
    number = np.cumsum(is_kept, dtype=np.int32) - 1
    leaders = np.r_[np.flatnonzero(leader == np.arange(leader.size)), leader.size : 3].astype(np.int32)
    edges = connected_triangles(tail[kept], number[darts.rev[kept]], leaders)
    order = orbits(edges.after)[0]
    half = inverse(order)
    triangles = all_frozen(Triangles(edges.tail[order], half[edges.rev[order]]))
    if kept.size == tail.size:
        return triangles, half[: tail.size]
    return triangles, np.where(stand_in == NONE, leaving_halves(triangles)[tail], half[number[stand_in]])


def leaving_halves(triangles: Triangles) -> Index:
    """One half-edge out of each vertex."""
    leaving = indices(triangles.corner.size // 6 + 2)  # by Euler's formula
    leaving[triangles.corner] = np.arange(triangles.corner.size, dtype=np.int32)
    return leaving


@kernel
def _choose_links(darts: Darts, last_to: Index, stand_in: Index) -> None:
    """Let the first of each set of parallel links stand in for all of them."""
    for vertex in range(last_to.size):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            if other > vertex:
                if last_to[other] < darts.first[vertex]:
                    last_to[other] = dart
                stand_in[dart], stand_in[darts.rev[dart]] = last_to[other], darts.rev[last_to[other]]
