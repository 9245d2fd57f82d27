"""Splitting a part by a minimum cut of the whole graph, which may cross earlier cuts when there are ties.

By Gusfield's lemma, each contracted side may simply follow the vertex that it stands for. The cut is known by its
edges on one spanning tree: two vertices are on one side if an even number of those lies between them. Both sides are
flooded in step, so a split costs O(log n) for each edge of the cut and each dart of the smaller side.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import CLOSED, STEPS, Parts, close, make_cut, measure, reopen
from planarjit.cuts.trees.path_minima import Tour, tour_of
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel


class Sides(NamedTuple):
    tour: Tour
    flips: Array  # a Fenwick tree of parities over the places of a tour; 2 marks a place that is in `log`
    log: Index  # a count, then places
    flooded: Array  # per node
    queues: Index


def new_sides(darts: Darts) -> Sides:
    size = darts.first.size - 1
    spaces = np.zeros(size + 2, np.uint8), indices(size + 3, 0), np.zeros(3 * size, np.bool_)
    return Sides(tour_of(darts), *spaces, np.empty((2, 3 * size), np.int32))


@inline
def flip_from(sides: Sides, place: int) -> None:
    """Change the side of every vertex from this place of the tour on."""
    place += 1
    while place < sides.flips.size:
        if sides.flips[place] < 2:
            sides.log[0] += 1
            sides.log[sides.log[0]] = place
        sides.flips[place] = (sides.flips[place] | 2) ^ 1
        place += place & -place


@inline
def flip_link(sides: Sides, darts: Darts, dart: int) -> None:
    """Add a link of the whole graph to the cut, or take it out."""
    for own in dart + 0, darts.rev[dart] + 0:
        if sides.tour.above[darts.head[own]] == own:
            flip_from(sides, sides.tour.enter[darts.head[own]])
            flip_from(sides, sides.tour.leave[darts.head[own]])


@inline
def _side_at(sides: Sides, place: int) -> int:
    side = 0
    place = place + 1
    while place:
        side, place = side ^ sides.flips[place] & 1, place & (place - 1)
    return side


@kernel
def split_by_sides(parts: Parts, sides: Sides, enter: Index, a: int, b: int) -> int:
    """Cut between two vertices, and forget the sides. `enter` gives each vertex's place.

    Return how many nodes went with the new part, which `parts.closed` lists; 0 if there was no room.
    """
    darts = parts.darts
    queues = sides.queues
    ends = (a, b)
    scanned = (0, 0)
    size = (1, 1)
    work = (0, 0)
    turn = 0
    queues[0, 0] = a
    queues[1, 0] = b
    sides.flooded[a] = True
    sides.flooded[b] = True
    while scanned[turn] < size[turn]:
        first, second = queues[0, scanned[0]], queues[1, scanned[1]]
        due = (
            work[0] + darts.first[first + 1] - darts.first[first],
            work[1] + darts.first[second + 1] - darts.first[second],
        )
        turn = int(due[1] < due[0])
        node = queues[turn, scanned[turn]]
        count = size[turn]
        side = _side_at(sides, enter[ends[turn]])
        for dart in range(darts.first[node], darts.first[node + 1]):
            other = darts.head[dart]
            if not sides.flooded[other] and _side_at(sides, enter[parts.stands_for[other]]) == side:
                sides.flooded[other] = True
                queues[turn, count] = other
                count = count + 1
        if turn:
            scanned, size, work = (scanned[0], scanned[1] + 1), (size[0], count), (work[0], due[1])
        else:
            scanned, size, work = (scanned[0] + 1, scanned[1]), (count, size[1]), (due[0], work[1])
    for own in range(2):
        for node in queues[own, : size[own]]:
            sides.flooded[node] = False
            if own == turn:
                close(parts, node)
    for place in sides.log[1 : sides.log[0] + 1]:
        sides.flips[place] = 0
    (value, leaving) = measure(parts)
    sides.log[0] = 0
    moved = parts.counts[CLOSED] * (make_cut(parts, ends[turn], ends[1 - turn], value, leaving) != NONE)
    parts.counts[STEPS] += work[0] + work[1]
    reopen(parts)
    return moved
