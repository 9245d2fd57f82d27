"""Whether a straight-line drawing is plane, by Shamos and Hoey's sweep with exact orientations.

The edges across the sweep line lie in an array, so a vertex takes O(log n) comparisons, and may move all those edges.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.embedding.rotation_by_angle import rotate_by_angle
from planarjit.graph.geometry.orientation import EXPANSION_TERMS, orientation, safely_scaled
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_POLL = 256


class Crossing(NamedTuple):
    """The edges and the user's vertices that meet where they should not: two things in all."""

    edges: list[int]
    vertices: list[int]


def find_crossing(g: Graph, xy: Array, job: Job) -> Crossing | None:
    """None if the drawing is plane. `g` has no loops or parallel edges."""
    user_vertex = internals(g).numbering.order
    xy = xy[user_vertex]
    order = np.lexsort(xy.T[::-1]).astype(np.int32)
    equals_next = (xy[order[1:]] == xy[order[:-1]]).all(axis=1)
    if equals_next.any():
        place = int(equals_next.argmax())
        return Crossing(edges=[], vertices=sorted(user_vertex[order[place : place + 2]].tolist()))

    darts = rotate_by_angle(internals(g).darts, xy, job)
    across = indices(g.num_edges)
    spare = indices(g.num_edges)
    terms = np.empty(EXPANSION_TERMS)
    dart, other, vertex = job.run(
        _sweep, darts, safely_scaled(xy), order, inverse(order), across, spare, terms, job.signal
    )

    if dart == NONE:
        return None
    if vertex == NONE:
        return Crossing(edges=darts.edge[[dart, other]].tolist(), vertices=[])
    return Crossing(edges=[int(darts.edge[dart])], vertices=[int(user_vertex[vertex])])


@inline
def _side(darts: Darts, xy: Array, dart: int, vertex: int, terms: Array) -> int:
    """1 if the vertex is left of the dart's line, -1 if it is right of it, and 0 if it is on it."""
    turn = orientation(xy, tail_of(darts, dart), darts.head[dart], vertex, terms)
    return int(turn > 0) - int(turn < 0)


@kernel
def _straddles(darts: Darts, xy: Array, dart: int, other: int, terms: Array) -> bool:
    """Whether the ends of `other` lie strictly on opposite sides of the line of `dart`."""
    tail_side = _side(darts, xy, dart, tail_of(darts, other), terms)
    head_side = _side(darts, xy, dart, darts.head[other], terms)
    return tail_side * head_side < 0


@kernel
def _sweep(
    darts: Darts, xy: Array, order: Index, rank: Index, across: Index, spare: Index, terms: Array, signal: Signal
) -> tuple[int, int, int]:
    """Return two darts that cross and NONE; a dart, NONE and a vertex on it; or three NONEs for a plane drawing.

    Invariant: `across[:size]` holds the darts that cross the sweep line, from the bottom up, and no two neighbours
    among them cross each other.
    """
    size = 0
    for vertex in order:
        # Find the darts `across[low:high]` that end at this vertex. The next one up must pass above it.
        low = 0
        high = size
        while low < high:
            middle = (low + high) // 2
            if _side(darts, xy, across[middle], vertex, terms) > 0:
                low = middle + 1
            else:
                high = middle
        while high < size and darts.head[across[high]] == vertex:
            high += 1
        if high < size and _side(darts, xy, across[high], vertex, terms) == 0:
            return int64(across[high]), NONE, int64(vertex)

        # Replace them by the darts that start here. Those above move only if the two numbers differ.
        arriving = high - low
        leaving = 0
        for dart in range(darts.first[vertex + 1] - 1, darts.first[vertex] - 1, -1):
            if rank[darts.head[dart]] > rank[vertex]:
                spare[leaving] = dart
                leaving += 1
        moved = leaving if leaving == arriving else leaving + size - high
        for place in range(leaving, moved):
            spare[place] = across[high + place - leaving]
        for place in range(moved):
            across[low + place] = spare[place]
        size += leaving - arriving

        # Test the darts that have become neighbours.
        for place in low, low + leaving:
            if 0 < place < size:
                below = across[place - 1]
                above = across[place]
                if _straddles(darts, xy, below, above, terms) and _straddles(darts, xy, above, below, terms):
                    return int64(below), int64(above), NONE
        if rank[vertex] % _POLL == 0 and stopped(signal, _POLL):
            break
    return NONE, NONE, NONE
