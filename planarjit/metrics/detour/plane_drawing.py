"""Whether a straight-line drawing is plane, by Shamos and Hoey's sweep with exact orientations. O(n log n) expected."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.embedding.rotation_by_angle import rotate_by_angle
from planarjit.graph.geometry.orientation import EXPANSION_TERMS, orientation, safely_scaled
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.metrics.detour.sweep_line import DOWN, END, UP, SweepLine, insert_below, new_sweep_line, remove
from planarjit.runtime.arrays import NONE, Array, Index, int64, inverse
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
    line = new_sweep_line(g.num_edges)
    terms = np.empty(EXPANSION_TERMS)
    dart, other, vertex = job.run(_sweep, darts, safely_scaled(xy), order, inverse(order), line, terms, job.signal)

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
    darts: Darts, xy: Array, order: Index, rank: Index, line: SweepLine, terms: Array, signal: Signal
) -> tuple[int, int, int]:
    """Return two darts that cross and NONE; a dart, NONE and a vertex on it; or three NONEs for a plane drawing.

    Invariant: `line` holds the darts that cross the sweep line, and no two neighbours among them cross each other.
    """
    for vertex in order:
        # Find the lowest dart that does not pass below this vertex.
        above = int64(END)
        node = int64(line.child[END, DOWN])
        while node != NONE:
            if _side(darts, xy, line.dart[node], vertex, terms) > 0:
                node = int64(line.child[node, UP])
            else:
                above = node
                node = int64(line.child[node, DOWN])

        # Go past the darts that end here. The next one up must pass above the vertex.
        below = int64(line.next[above, DOWN])
        while above != END and darts.head[line.dart[above]] == vertex:
            above = int64(line.next[above, UP])
        if above != END and _side(darts, xy, line.dart[above], vertex, terms) == 0:
            return int64(line.dart[above]), NONE, int64(vertex)

        # Replace them by the darts that start here, in the same nodes as far as those last.
        node = int64(line.next[below, UP])
        for dart in range(darts.first[vertex + 1] - 1, darts.first[vertex] - 1, -1):
            if rank[darts.head[dart]] < rank[vertex]:
                continue
            if node == above:
                insert_below(line, above, int64(dart))
            else:
                line.dart[node] = dart
                node = int64(line.next[node, UP])
        while node != above:
            unused = node
            node = int64(line.next[node, UP])
            remove(line, unused)

        # Test the darts that have become neighbours.
        for node in below, int64(line.next[above, DOWN]):
            if node != END and line.next[node, UP] != END:
                lower = line.dart[node]
                upper = line.dart[line.next[node, UP]]
                if _straddles(darts, xy, lower, upper, terms) and _straddles(darts, xy, upper, lower, terms):
                    return int64(lower), int64(upper), NONE
        if rank[vertex] % _POLL == 0 and stopped(signal, _POLL):
            break
    return NONE, NONE, NONE
