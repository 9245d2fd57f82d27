"""Splitting a part by a minimum cut of the whole graph, which may cross earlier cuts when there are ties.

By Gusfield's lemma, each contracted side may simply follow the vertex that it stands for. The cut is known by its
edges on one spanning tree: two vertices are on the same side if an even number of those edges lies between them. Both
sides are flooded in step, so a split costs O(log n) for each edge of the cut and each dart of the smaller side.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import (
    SIDE_SIZE,
    STEPS,
    Parts,
    add_to_side,
    clear_side,
    make_cut,
    measure_side,
)
from planarjit.cuts.trees.path_minima import Tour, tour_of
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel

_PARITY, _LOGGED = 1, 2  # the bits of an entry of `Sides.flips`


class Sides(NamedTuple):
    """The two sides of one cut of the whole graph. The cut is empty between splits."""

    tour: Tour  # of a spanning tree
    flips: Array  # a Fenwick tree of parities over the places of a tour
    log: Index  # a count, then the entries of `flips` that have changed
    is_flooded: Array  # per node
    queues: Index  # a row for each side


def new_sides(darts: Darts) -> Sides:
    """The empty cut of a connected graph."""
    size = darts.first.size - 1
    return Sides(
        tour=tour_of(darts),
        flips=np.zeros(size + 2, np.uint8),
        log=indices(size + 3, 0),
        is_flooded=np.zeros(3 * size, np.bool_),
        queues=np.empty((2, 3 * size), np.int32),
    )


@inline
def flip_from(sides: Sides, place: int) -> None:
    """Change the side of every vertex from this place of the tour on."""
    entry = place + 1
    while entry < sides.flips.size:
        if sides.flips[entry] < _LOGGED:
            sides.log[0] += 1
            sides.log[sides.log[0]] = entry
        sides.flips[entry] = (sides.flips[entry] | _LOGGED) ^ _PARITY
        entry += entry & -entry


@inline
def flip_link(sides: Sides, darts: Darts, dart: int) -> None:
    """Add a link of the whole graph to the cut, or take it out. Only the links of the spanning tree matter."""
    tour = sides.tour
    for down in int64(dart), int64(darts.rev[dart]):
        child = darts.head[down]
        if tour.above[child] == down:
            flip_from(sides, tour.enter[child])
            flip_from(sides, tour.leave[child])


@inline
def _side_at(sides: Sides, place: int) -> int:
    """The side, 0 or 1, of the vertex at this place of the tour."""
    side = 0
    entry = place + 1
    while entry:
        side ^= sides.flips[entry] & _PARITY
        entry &= entry - 1
    return side


@inline
def _scan(parts: Parts, sides: Sides, enter: Index, queue: Index, scanned: int, size: int) -> int:
    """Queue the new neighbours of `queue[scanned]` that are on the side of `queue[0]`. Return the queue's size."""
    darts = parts.darts
    node = queue[scanned]
    side = _side_at(sides, enter[queue[0]])
    for dart in range(darts.first[node], darts.first[node + 1]):
        other = darts.head[dart]
        if not sides.is_flooded[other] and _side_at(sides, enter[parts.stands_for[other]]) == side:
            sides.is_flooded[other] = True
            queue[size] = other
            size += 1
    return size


@kernel
def split_by_sides(parts: Parts, sides: Sides, enter: Index, a: int, b: int) -> int:
    """Make the cut of `sides` between two terminals of one part, and empty it. `enter` gives each vertex's place.

    Return how many nodes went to the new part, which `parts.side` lists; 0 if there was no room.
    """
    first = parts.darts.first
    queue_a = sides.queues[0]
    queue_b = sides.queues[1]
    queue_a[0] = a
    queue_b[0] = b
    sides.is_flooded[a] = True
    sides.is_flooded[b] = True

    # Flood from both terminals until one flood ends. Each step goes to the one that will then have read fewer darts.
    scanned_a = scanned_b = 0
    size_a = size_b = 1
    work_a = work_b = 0
    while scanned_a < size_a and scanned_b < size_b:
        next_a = queue_a[scanned_a]
        next_b = queue_b[scanned_b]
        due_a = work_a + first[next_a + 1] - first[next_a]
        due_b = work_b + first[next_b + 1] - first[next_b]
        if due_b < due_a:
            size_b = _scan(parts, sides, enter, queue_b, scanned_b, size_b)
            scanned_b += 1
            work_b = due_b
        else:
            size_a = _scan(parts, sides, enter, queue_a, scanned_a, size_a)
            scanned_a += 1
            work_a = due_a
    parts.counts[STEPS] += work_a + work_b

    # Reset the workspace.
    for node in queue_a[:size_a]:
        sides.is_flooded[node] = False
    for node in queue_b[:size_b]:
        sides.is_flooded[node] = False
    for entry in sides.log[1 : sides.log[0] + 1]:
        sides.flips[entry] = 0
    sides.log[0] = 0

    # The flood that ended is the side.
    a_ended = scanned_a == size_a
    inside, outside = (a, b) if a_ended else (b, a)
    side = queue_a[:size_a] if a_ended else queue_b[:size_b]
    for node in side:
        add_to_side(parts, node)
    value, leaving = measure_side(parts)
    had_room = make_cut(parts, inside, outside, value, leaving) != NONE
    moved = parts.counts[SIDE_SIZE] if had_room else 0
    clear_side(parts)
    return moved
