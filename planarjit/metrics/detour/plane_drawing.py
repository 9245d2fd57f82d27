"""Whether a straight-line drawing is plane, by Shamos and Hoey's sweep with exact orientations.

The edges across the sweep line lie in an array, so a vertex takes O(log n) comparisons and moves up to all of those.
"""

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.embedding.rotation_by_angle import rotate_by_angle
from planarjit.graph.geometry.orientation import EXPANSION_TERMS, orientation, safely_scaled
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index, indices, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped


def find_crossing(g: Graph, xy: Array, job: Job) -> tuple[list[int], list[int]] | None:
    """The edges and the vertices that meet where they should not: two in all. `g` has no loops or parallel edges."""
    names = internals(g).numbering.order
    xy = xy[internals(g).numbering.order]
    order = np.lexsort(xy.T[::-1]).astype(np.int32)
    if (same := (xy[order[1:]] == xy[order[:-1]]).all(axis=1)).any():
        return [], sorted(names[order[same.argmax() :][:2]].tolist())
    darts = rotate_by_angle(internals(g).darts, xy, job)
    spaces = (indices(g.num_edges), indices(g.num_edges), np.empty(EXPANSION_TERMS))
    dart, other, vertex = job.run(_sweep, darts, safely_scaled(xy), order, inverse(order), *spaces, job.signal)
    if dart == NONE:
        return None
    return (
        (darts.edge[[dart, other]].tolist(), []) if vertex == NONE else ([int(darts.edge[dart])], [int(names[vertex])])
    )


@inline
def _side(darts: Darts, xy: Array, dart: int, vertex: int, terms: Array) -> int:
    turn = orientation(xy, tail_of(darts, dart), darts.head[dart], vertex, terms)
    return int(turn > 0) - int(turn < 0)


@kernel
def _straddles(darts: Darts, xy: Array, dart: int, other: int, terms: Array) -> bool:
    return _side(darts, xy, dart, tail_of(darts, other), terms) * _side(darts, xy, dart, darts.head[other], terms) < 0


@kernel
def _sweep(
    darts: Darts, xy: Array, order: Index, rank: Index, across: Index, spare: Index, terms: Array, signal: Signal
) -> tuple[int, int, int]:
    """`across` holds the darts that cross the line, from the bottom up. Return a dart, and another or a vertex."""
    size = 0
    for vertex in order:
        low = 0
        high = size
        leaving = 0
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if _side(darts, xy, across[middle], vertex, terms) > 0 else (low, middle)
        while high < size and darts.head[across[high]] == vertex:
            high += 1
        if high < size and _side(darts, xy, across[high], vertex, terms) == 0:
            return across[high] + 0, NONE, vertex + 0
        for dart in range(darts.first[vertex + 1] - 1, darts.first[vertex] - 1, -1):
            if rank[darts.head[dart]] > rank[vertex]:
                spare[leaving] = dart
                leaving = leaving + 1
        moved = leaving + (size - high) * (leaving != high - low)
        for place in range(leaving, moved):
            spare[place] = across[high + place - leaving]
        for place in range(moved):
            across[low + place] = spare[place]
        size += leaving - (high - low)
        for place in low, low + leaving:
            if 0 < place < size:
                below, above = across[place - 1] + 0, across[place] + 0
                if _straddles(darts, xy, below, above, terms) and _straddles(darts, xy, above, below, terms):
                    return below, above, NONE
        if rank[vertex] % 256 == 0 and stopped(signal, 256):
            break
    return NONE, NONE, NONE
