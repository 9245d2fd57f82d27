"""A short simple cycle that splits the weight of a triangulated sphere evenly. O(n).

The cheap way is the best fundamental cycle of a breadth-first tree. The guaranteed way is Har-Peled and
Nayyeri's: take a balanced cycle of two tree paths, and cut it short with two cycles along levels. That
leaves at most sqrt(8n) + 9 vertices, and at most two thirds of the weight on each side unless a single
triangle holds more, which then is one side.

A cycle is given by the side of each triangle. When both sides are connected, their border is simple.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.separators.triangulation import Triangles, onward, triangle_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel

_CENTRE = 3  # the branches around the central triangle are 0, 1 and 2
_OUTER, _INNER = 2, 3  # the ring between the two level cycles has the sides 0 and 1


class CycleSpace(NamedTuple):
    level: Index  # per vertex
    leaving: Index  # per vertex: the half-edge to its parent
    in_tree: Array  # per half-edge
    order: Index  # of the vertices by level, then of the triangles down the cotree
    entry: Index  # per triangle: its half-edge towards the cotree's root
    low: Index  # per triangle: the least level in its branch of the cotree
    weight: Array  # per triangle; the input
    branch: Array  # per triangle: the weight of its branch
    side: Index  # per triangle; the output
    rung: Array  # per level: the length of its cycle, and the weight within
    region: Array  # four weights, and whether each pair of regions touch


def cycle_space(triangles: int) -> CycleSpace:
    vertices = triangles // 2 + 3
    return CycleSpace(
        indices(vertices),
        indices(vertices),
        np.empty(3 * triangles, np.bool_),
        indices(triangles + 2),
        indices(triangles),
        indices(triangles),
        np.empty(triangles),
        np.empty(triangles),
        indices(triangles),
        np.empty((vertices, 2)),
        np.empty((5, 4)),
    )


@kernel
def grow_trees(mesh: Triangles, size: int, start: int, space: CycleSpace) -> None:
    """Search the first `size` triangles from the tail of half-edge `start`, then span them with the cotree."""
    corner, twin = mesh
    level, leaving, in_tree, order, entry = space.level, space.leaving, space.in_tree, space.order, space.entry
    for vertex in range(size // 2 + 2):
        level[vertex] = NONE
    for half in range(3 * size):
        in_tree[half] = False
    order[0] = corner[start]
    level[corner[start]] = 0
    leaving[corner[start]] = start
    count = 1
    for turn in range(size // 2 + 2):
        vertex = order[turn]
        half = first = leaving[vertex]
        while True:
            back = twin[half]
            other = corner[back]
            if level[other] == NONE:
                level[other] = level[vertex] + 1
                leaving[other] = back
                order[count] = other
                in_tree[half] = in_tree[back] = True
                count += 1
            half = onward(back)
            if half == first:
                break
    order[0] = start // 3
    entry[start // 3] = NONE
    count = 1
    for turn in range(size):
        triangle = order[turn]
        for half in range(3 * triangle, 3 * triangle + 3):
            order[count] = twin[half]
            count += (not in_tree[half]) & (half != entry[triangle])
        if turn + 1 < size:
            half = order[turn + 1]
            entry[triangle_of(half)], order[turn + 1] = half, triangle_of(half)


@inline
def _least_level(mesh: Triangles, level: Index, triangle: int) -> int:
    corner = mesh.corner
    return min(level[corner[3 * triangle]], min(level[corner[3 * triangle + 1]], level[corner[3 * triangle + 2]]))


@kernel
def weigh_branches(mesh: Triangles, size: int, space: CycleSpace) -> float:
    """Return the whole weight."""
    for triangle in range(size):
        space.branch[triangle], space.low[triangle] = space.weight[triangle], _least_level(mesh, space.level, triangle)
    for turn in range(size - 1, 0, -1):
        triangle = space.order[turn]
        parent = triangle_of(mesh.twin[space.entry[triangle]])
        space.branch[parent] += space.branch[triangle]
        space.low[parent] = min(space.low[parent], space.low[triangle])
    return space.branch[space.order[0]]


@kernel
def fundamental_cycle(mesh: Triangles, size: int, total: float, space: CycleSpace) -> bool:
    """Take the best fundamental cycle that is balanced and short; tell whether there is one."""
    best = NONE
    least = np.inf
    for triangle in range(size):
        lighter = min(space.branch[triangle], total - space.branch[triangle])
        half = space.entry[triangle]
        if 3 * lighter >= total and half != NONE:
            ends = space.level[mesh.corner[half]] + space.level[mesh.corner[mesh.twin[half]]]
            length = ends - 2 * space.low[triangle] + 1
            cost = length * total / lighter if total else length
            if cost < least and length * length <= 4 * size + 16:
                best, least = triangle, cost
    if best == NONE:
        return False
    space.side[space.order[0]] = 0
    for triangle in space.order[1:size]:
        space.side[triangle] = space.side[triangle_of(mesh.twin[space.entry[triangle]])] | (triangle == best)
    return True


@kernel
def _best_union(size: int, choices: int, total: float, space: CycleSpace) -> None:
    """`side` holds regions 0..3. Unite the best-balanced set of them, out of the sets that `choices` has as bits."""
    weights = space.region[4]
    for region in range(4):
        weights[region] = 0
    for triangle in range(size):
        weights[space.side[triangle]] += space.weight[triangle]
    best, most = NONE, -1.0
    for union in range(15, 0, -1):
        inside = 0.0
        for region in range(4):
            inside += weights[region] * (union >> region & 1)
        if choices >> union & 1 and min(inside, total - inside) > most:
            best = union
            most = min(inside, total - inside)
    for triangle in range(size):
        space.side[triangle] = best >> space.side[triangle] & 1


@kernel
def central_cycle(mesh: Triangles, size: int, total: float, space: CycleSpace) -> int:
    """A balanced cycle of two tree paths and up to three sides of the cotree's centroid, which is returned."""
    side = space.side
    touch = space.region
    centre = space.order[0]
    for triangle in space.order[:size]:
        if 2 * space.branch[triangle] > total:
            centre = triangle
    side[space.order[0]] = _CENTRE if space.entry[centre] == NONE else space.entry[centre] % 3
    for triangle in space.order[1:size]:
        above = mesh.twin[space.entry[triangle]]
        side[triangle] = _CENTRE if triangle == centre else (above % 3 if above // 3 == centre else side[above // 3])
    touch[:] = 0
    for half in range(3 * size):
        touch[side[half // 3], side[mesh.twin[half] // 3]] = 1
    choices = 1 << (1 << _CENTRE)
    for branch in range(3 if 3 * space.weight[centre] < total else 0):  # a heavy centre is a side by itself
        choices |= int(touch[branch, _CENTRE]) << (1 << branch)
        choices |= int(touch[branch, (branch + 1) % 3]) << (1 << branch | 1 << (branch + 1) % 3)
    _best_union(size, choices, total, space)
    return centre


@kernel
def _level_cycles(mesh: Triangles, size: int, centre: int, top: int, bottom: int, space: CycleSpace) -> None:
    """For each level i in `top+1..bottom`, flood from the centre through triangles no higher than i.

    `low` gets the deepest such level that reaches a triangle, else `top`. The flood's border is a simple
    cycle on level i, and whatever lies just across it is one level up.
    """
    reach, stack, later = space.low, space.order, space.entry
    for triangle in range(size):
        reach[triangle] = top
    later[0] = centre
    waiting = 1
    reach[centre] = bottom
    within = 0.0
    for level in range(bottom, top, -1):
        for place in range(waiting):
            stack[place] = later[place]
        count = waiting
        waiting = 0
        border = 0
        while count:
            count -= 1
            triangle = stack[count]
            within += space.weight[triangle]
            for half in range(3 * triangle, 3 * triangle + 3):
                other = mesh.twin[half] // 3
                above = _least_level(mesh, space.level, other) < level
                border += above
                if reach[other] == top and not above:
                    reach[other], stack[count] = level, other
                    count += 1
                elif reach[other] == top and level - 1 > top:
                    reach[other] = level - 1
                    later[waiting] = other
                    waiting += 1
        space.rung[level, 0], space.rung[level, 1] = border, within


@kernel
def guaranteed_cycle(mesh: Triangles, size: int, total: float, space: CycleSpace) -> None:
    centre = central_cycle(mesh, size, total, space)
    side = space.side
    rung = space.rung
    top = size
    bottom = _least_level(mesh, space.level, centre) - 1
    for half in range(3 * size):
        if side[half // 3] != side[mesh.twin[half] // 3]:
            top = min(top, space.level[mesh.corner[half]])
    if bottom <= top:
        return
    _level_cycles(mesh, size, centre, top, bottom, space)
    rung[top, 0] = rung[bottom + 1, 0] = 0
    middle = top
    while middle < bottom and 2 * rung[middle + 1, 1] > total:
        middle += 1
    outer = top
    inner = bottom + 1
    for level in range(top, bottom + 2):
        if level <= middle and rung[level, 0] - 2 * level < rung[outer, 0] - 2 * outer:
            outer = level
        if level > middle and rung[level, 0] + 2 * level < rung[inner, 0] + 2 * inner:
            inner = level
    for triangle in range(size):
        reach = space.low[triangle]
        side[triangle] = _OUTER if reach < outer else (_INNER if reach >= inner else side[triangle])
    choices = 1 << 1 | 1 << 2 | 1 << (1 | 1 << _OUTER) | 1 << (2 | 1 << _OUTER)
    _best_union(size, choices | (outer > top) << (1 << _OUTER) | (inner <= bottom) << (1 << _INNER), total, space)


@kernel
def find_cycle(mesh: Triangles, size: int, start: int, cheap: bool, space: CycleSpace) -> bool:
    """Fill `side` from `weight`; tell whether the cheap way was allowed and sufficed."""
    grow_trees(mesh, size, start, space)
    total = weigh_branches(mesh, size, space)
    if cheap and fundamental_cycle(mesh, size, total, space):
        return True
    guaranteed_cycle(mesh, size, total, space)
    return False
