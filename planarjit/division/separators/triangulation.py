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
    twin: Index  # the half-edge along the same side, the other way


@inline
def triangle_of(half: int) -> int:
    """`half // 3` for 0 <= half < 2**31, without the steps that floor division spends on signs."""
    return half * 0xAAAAAAAB >> 33


@inline
def onward(half: int) -> int:
    """The next half-edge of the same triangle. The arithmetic saves a branch in the hottest loops."""
    return half + 1 - 3 * (triangle_of(half + 1) - triangle_of(half))


def skeleton(darts: Darts, leader: Index) -> tuple[Triangles, Index]:
    """Triangulate a planar graph. `leader` names each vertex's component.

    Returns the triangles, and for each dart a half-edge with the same ends. A loop gets one out of its vertex.
    """
    tail = darts.head[darts.rev]

    # Keep one of each set of parallel links, and no loop.
    stand_in = indices(darts.head.size, NONE)
    _choose_links(darts, indices(leader.size, NONE), stand_in)
    is_kept = stand_in == np.arange(tail.size, dtype=np.int32)
    kept = np.flatnonzero(is_kept)
    new_number = np.cumsum(is_kept, dtype=np.int32) - 1

    # Connect the components, with any padding vertices, and fill the faces.
    padding = np.arange(leader.size, 3)
    leaders = np.r_[np.flatnonzero(leader == np.arange(leader.size)), padding].astype(np.int32)
    edges = connected_triangles(tail[kept], new_number[darts.rev[kept]], leaders)

    # Number the half-edges face by face.
    order = orbits(edges.after)[0]
    half = inverse(order)
    triangles = all_frozen(Triangles(corner=edges.tail[order], twin=half[edges.rev[order]]))
    if kept.size == tail.size:
        return triangles, half[: tail.size]
    is_loop = stand_in == NONE
    return triangles, np.where(is_loop, leaving_halves(triangles)[tail], half[new_number[stand_in]])


def leaving_halves(triangles: Triangles) -> Index:
    """One half-edge out of each vertex."""
    leaving = indices(triangles.corner.size // 6 + 2)  # by Euler's formula
    leaving[triangles.corner] = np.arange(triangles.corner.size, dtype=np.int32)
    return leaving


@kernel
def _choose_links(darts: Darts, last_to: Index, stand_in: Index) -> None:
    """Write to `stand_in`, for each dart but a loop's, the first dart with the same ends.

    `last_to` is scratch space: per vertex, the dart that was last chosen to lead to it.
    """
    for vertex in range(last_to.size):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            if other > vertex:
                is_first_link = last_to[other] < darts.first[vertex]
                if is_first_link:
                    last_to[other] = dart
                chosen = last_to[other]
                stand_in[dart] = chosen
                stand_in[darts.rev[dart]] = darts.rev[chosen]
