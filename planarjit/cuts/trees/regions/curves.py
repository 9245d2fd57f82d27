"""Curves between the triangles of one piece, and the side of a cycle on which a triangle lies.

Both come from a breadth-first tree of the piece's triangles. A *curve* is a path of that tree. It stays in the piece,
so it crosses no chord of the outside, and the links of a cycle that are in the piece decide the sides by themselves.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.regions.plane import Plane
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel


class Curves(NamedTuple):
    """The tree of the present piece. The subtree of t has the places `enter[t]..enter[t] + size[t] - 1`."""

    # Per triangle.
    parent: Index
    link_above: Index  # the link between it and its parent; NONE for a filler
    enter: Index
    size: Index

    queue: Index
    flips: Array  # a Fenwick tree of parities over the places
    crossings: Index  # the links that the present curve crosses, in its order
    is_crossed: Array  # per link
    extent: Array  # the start and the stop of the piece's triangles


def new_curves(plane: Plane) -> Curves:
    triangles = plane.twin.size // 3
    return Curves(
        parent=indices(triangles),
        link_above=indices(triangles),
        enter=indices(triangles),
        size=indices(triangles),
        queue=indices(triangles),
        flips=np.zeros(triangles + 1, np.bool_),
        crossings=indices(triangles),
        is_crossed=np.zeros(len(plane.ends), np.bool_),
        extent=np.zeros(2, np.int64),
    )


@kernel
def grow_tree(plane: Plane, curves: Curves, start: int, stop: int) -> None:
    """Make the tree that of the piece with the triangles `start..stop - 1`."""
    curves.extent[0] = start
    curves.extent[1] = stop
    for triangle in range(start, stop):
        curves.size[triangle] = 0

    queue = curves.queue[: stop - start]
    queue[0] = start
    curves.size[start] = 1
    curves.link_above[start] = NONE
    count = 1
    for scanned in range(queue.size):
        for half in range(3 * queue[scanned], 3 * queue[scanned] + 3):
            neighbour = plane.twin[half] // 3
            if start <= neighbour < stop and curves.size[neighbour] == 0:
                curves.size[neighbour] = 1
                curves.parent[neighbour] = queue[scanned]
                curves.link_above[neighbour] = plane.link[half]
                queue[count] = neighbour
                count += 1

    # Going up, place each subtree relative to its parent. Going down, add the parent's place.
    for place in range(queue.size - 1, 0, -1):
        triangle = queue[place]
        curves.enter[triangle] = curves.size[curves.parent[triangle]]
        curves.size[curves.parent[triangle]] += curves.size[triangle]
    curves.enter[start] = 0
    for triangle in queue[1:]:
        curves.enter[triangle] += curves.enter[curves.parent[triangle]]


@kernel
def draw_curve(curves: Curves, start: int, goal: int) -> tuple[int, int]:
    """List and mark the links that the curve between two triangles crosses. Return their number, and the steps."""
    count = 0
    steps = 0
    climbed = 0

    # Climb from each triangle to the first ancestor of the other.
    for triangle, other in (start, goal), (goal, start):
        climbed = count
        while not 0 <= curves.enter[other] - curves.enter[triangle] < curves.size[triangle]:
            if curves.link_above[triangle] != NONE:
                curves.crossings[count] = curves.link_above[triangle]
                curves.is_crossed[curves.link_above[triangle]] = True
                count += 1
            triangle = int64(curves.parent[triangle])
            steps += 1

    # The curve runs down the second climb.
    descent = curves.crossings[climbed:count]
    for low in range(descent.size // 2):
        high = descent.size - 1 - low
        descent[low], descent[high] = descent[high], descent[low]
    return count, steps + count


@inline
def _flip_from(curves: Curves, place: int) -> None:
    """Change the side of every triangle from this place on."""
    entry = place + 1
    while entry <= curves.extent[1] - curves.extent[0]:
        curves.flips[entry] = not curves.flips[entry]
        entry += entry & -entry


@inline
def flip_link(plane: Plane, curves: Curves, link: int) -> None:
    """Add a link of the piece to the cycle, or take it out. Only the links that the tree crosses matter."""
    for triangle in plane.triangles[link]:
        if triangle < curves.extent[1] and curves.link_above[triangle] == link:
            _flip_from(curves, int64(curves.enter[triangle]))
            _flip_from(curves, int64(curves.enter[triangle] + curves.size[triangle]))


@inline
def side_of(curves: Curves, triangle: int) -> bool:
    """Whether the cycle parts a triangle from the root of the tree."""
    side = False
    entry = curves.enter[triangle] + 1
    while entry:
        side = side != curves.flips[entry]
        entry &= entry - 1
    return side
