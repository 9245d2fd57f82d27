"""A short simple cycle that splits the weight of a triangulated sphere evenly. O(n).

The cheap way is the best fundamental cycle of a breadth-first tree. The guaranteed way is Har-Peled and
Nayyeri's: take a balanced cycle of two tree paths, and shorten it with two cycles along levels. That
leaves at most sqrt(8n) + 9 vertices, and at most two thirds of the weight on each side unless a single
triangle holds more, which then is one side.

The edges outside the breadth-first tree join the triangles into a second tree, the cotree. The *branch* of a triangle
is its subtree there, and the border of a branch is a fundamental cycle.

A cycle is given by the side of each triangle. When both sides are connected, their border is simple.
Every kernel here works on the first `size` triangles of `mesh`. Start reading at `find_cycle`.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.separators.triangulation import Triangles, onward, triangle_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel

_CENTRE = 3  # the branches around the central triangle are 0, 1 and 2
_OUTER, _INNER = 2, 3  # the ring between the two level cycles has the sides 0 and 1
_BORDER, _WITHIN = 0, 1  # the columns of `CycleSpace.rung`


class CycleSpace(NamedTuple):
    """The workspace of `find_cycle`. Later phases borrow the arrays of earlier ones, under new names."""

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
    region: Array  # rows 0 to 3: whether two regions touch; row 4: the weight of each region


def cycle_space(triangles: int) -> CycleSpace:
    """A workspace for spheres of up to this many triangles."""
    vertices = triangles // 2 + 3
    return CycleSpace(
        level=indices(vertices),
        leaving=indices(vertices),
        in_tree=np.empty(3 * triangles, np.bool_),
        order=indices(triangles + 2),
        entry=indices(triangles),
        low=indices(triangles),
        weight=np.empty(triangles),
        branch=np.empty(triangles),
        side=indices(triangles),
        rung=np.empty((vertices, 2)),
        region=np.empty((5, 4)),
    )


@kernel
def grow_trees(mesh: Triangles, size: int, start: int, space: CycleSpace) -> None:
    """Grow the breadth-first tree from the tail of half-edge `start`, and then the cotree from its triangle.

    Writes `level`, `leaving` and `in_tree` for the tree, and `order` and `entry` for the cotree.
    """
    corner, twin = mesh
    level, leaving, in_tree = space.level, space.leaving, space.in_tree
    order, entry = space.order, space.entry
    for vertex in range(size // 2 + 2):
        level[vertex] = NONE
    for half in range(3 * size):
        in_tree[half] = False

    # The tree. `order` is the queue of vertices, and each is scanned by walking around it.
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

    # The cotree. A triangle is queued as the half-edge that enters it, which is replaced just before its turn.
    # Each half-edge is written and then kept or not by `count`, since a branch here would be unpredictable.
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
            entry[triangle_of(half)] = half
            order[turn + 1] = triangle_of(half)


@inline
def _least_level(mesh: Triangles, level: Index, triangle: int) -> int:
    """The least level among the three corners of a triangle."""
    corner = mesh.corner
    return min(level[corner[3 * triangle]], min(level[corner[3 * triangle + 1]], level[corner[3 * triangle + 2]]))


@kernel
def weigh_branches(mesh: Triangles, size: int, space: CycleSpace) -> float:
    """Sum `weight` up the cotree into `branch`, and the least level into `low`. Returns the whole weight."""
    for triangle in range(size):
        space.branch[triangle] = space.weight[triangle]
        space.low[triangle] = _least_level(mesh, space.level, triangle)
    for turn in range(size - 1, 0, -1):
        triangle = space.order[turn]
        parent = triangle_of(mesh.twin[space.entry[triangle]])
        space.branch[parent] += space.branch[triangle]
        space.low[parent] = min(space.low[parent], space.low[triangle])
    return space.branch[space.order[0]]


@kernel
def fundamental_cycle(mesh: Triangles, size: int, total: float, space: CycleSpace) -> bool:
    """Write to `side` the best fundamental cycle that is balanced and short. Returns whether there is one.

    The best has the least length for the weight on its lighter side.
    """
    best = NONE
    least_cost = np.inf
    for triangle in range(size):
        lighter = min(space.branch[triangle], total - space.branch[triangle])
        half = space.entry[triangle]
        is_balanced = 3 * lighter >= total
        if is_balanced and half != NONE:
            end_levels = space.level[mesh.corner[half]] + space.level[mesh.corner[mesh.twin[half]]]
            length = end_levels - 2 * space.low[triangle] + 1
            cost = length * total / lighter if total else length
            is_short = length * length <= 4 * size + 16  # 8 n, by Euler's formula
            if cost < least_cost and is_short:
                best = triangle
                least_cost = cost
    if best == NONE:
        return False

    # Side 1 is the branch of the best triangle.
    space.side[space.order[0]] = 0
    for triangle in space.order[1:size]:
        parent = triangle_of(mesh.twin[space.entry[triangle]])
        space.side[triangle] = space.side[parent] | (triangle == best)
    return True


@inline
def _as_choice(regions: int) -> int:
    """The bit of `choices` that allows a union, whose regions are themselves given as bits."""
    return 1 << regions


@kernel
def _best_union(size: int, choices: int, total: float, space: CycleSpace) -> None:
    """Turn the regions 0 to 3 in `side` into two sides. Side 1 is the best-balanced union that `choices` allows."""
    weights = space.region[4]
    for region in range(4):
        weights[region] = 0
    for triangle in range(size):
        weights[space.side[triangle]] += space.weight[triangle]

    best = NONE
    best_lighter = -1.0
    for union in range(15, 0, -1):
        inside = 0.0
        for region in range(4):
            if (union >> region) & 1:
                inside += weights[region]
        lighter = min(inside, total - inside)
        if choices & _as_choice(union) and lighter > best_lighter:
            best = union
            best_lighter = lighter

    for triangle in range(size):
        space.side[triangle] = (best >> space.side[triangle]) & 1


@kernel
def central_cycle(mesh: Triangles, size: int, total: float, space: CycleSpace) -> int:
    """Write to `side` a balanced cycle of two tree paths and up to three sides of the cotree's centroid.

    Returns the centroid, which is called the centre.
    """
    side = space.side
    centre = space.order[0]
    for triangle in space.order[:size]:
        if 2 * space.branch[triangle] > total:
            centre = triangle

    # Without the centre, the cotree falls into up to three regions, each named after the side that it hangs on.
    side[space.order[0]] = _CENTRE if space.entry[centre] == NONE else space.entry[centre] % 3
    for triangle in space.order[1:size]:
        above = mesh.twin[space.entry[triangle]]
        if triangle == centre:
            side[triangle] = _CENTRE
        elif above // 3 == centre:
            side[triangle] = above % 3
        else:
            side[triangle] = side[above // 3]

    touch = space.region
    touch[:] = 0
    for half in range(3 * size):
        touch[side[half // 3], side[mesh.twin[half] // 3]] = 1

    # A side must be connected: the centre, one region, or two that touch. A heavy centre is a side by itself.
    choices = _as_choice(1 << _CENTRE)
    if 3 * space.weight[centre] < total:
        for region in range(3):
            following = (region + 1) % 3
            if touch[region, _CENTRE]:
                choices |= _as_choice(1 << region)
            if touch[region, following]:
                choices |= _as_choice(1 << region | 1 << following)
    _best_union(size, choices, total, space)
    return centre


@kernel
def _level_cycles(mesh: Triangles, size: int, centre: int, top: int, bottom: int, space: CycleSpace) -> None:
    """For each level i in `top+1..bottom`, flood from the centre through the triangles with no corner above level i.

    The flood's border is a simple cycle on level i, and whatever lies just across it is one level up. Row i of `rung`
    gets its length and the weight within. `low` gets the deepest level that reaches each triangle, or else `top`.
    """
    reach = space.low
    stack = space.order
    later = space.entry  # the triangles just across the border, from which the next level's flood starts
    for triangle in range(size):
        reach[triangle] = top
    later[0] = centre
    waiting = 1
    reach[centre] = bottom
    within = 0.0

    # The floods are nested, so each one only extends the last.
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
                is_above = _least_level(mesh, space.level, other) < level
                border += is_above
                is_new = reach[other] == top
                if is_new and not is_above:
                    reach[other] = level
                    stack[count] = other
                    count += 1
                elif is_new and level - 1 > top:
                    reach[other] = level - 1
                    later[waiting] = other
                    waiting += 1
        space.rung[level, _BORDER] = border
        space.rung[level, _WITHIN] = within


@kernel
def guaranteed_cycle(mesh: Triangles, size: int, total: float, space: CycleSpace) -> None:
    """Write Har-Peled and Nayyeri's cycle to `side`. The trees must be grown and weighed."""
    centre = central_cycle(mesh, size, total, space)
    side = space.side
    rung = space.rung

    # The central cycle runs from level `top` down to the centre. If no level lies between, it is short already.
    top = size
    bottom = _least_level(mesh, space.level, centre) - 1
    for half in range(3 * size):
        if side[half // 3] != side[mesh.twin[half] // 3]:
            top = min(top, space.level[mesh.corner[half]])
    if bottom <= top:
        return

    # Find the last level whose cycle encloses more than half of the weight.
    _level_cycles(mesh, size, centre, top, bottom, space)
    rung[top, _BORDER] = rung[bottom + 1, _BORDER] = 0
    middle = top
    while middle < bottom and 2 * rung[middle + 1, _WITHIN] > total:
        middle += 1

    # Choose a level cycle on either side of it. Each level between the two costs a vertex on both tree paths.
    outer = top
    inner = bottom + 1
    for level in range(top, bottom + 2):
        if level <= middle and rung[level, _BORDER] - 2 * level < rung[outer, _BORDER] - 2 * outer:
            outer = level
        if level > middle and rung[level, _BORDER] + 2 * level < rung[inner, _BORDER] + 2 * inner:
            inner = level

    # That leaves four regions: the outside, the inside, and the two halves of the ring between them.
    for triangle in range(size):
        reach = space.low[triangle]
        if reach < outer:
            side[triangle] = _OUTER
        elif reach >= inner:
            side[triangle] = _INNER
    choices = 0
    for ring_half in range(2):
        choices |= _as_choice(1 << ring_half) | _as_choice(1 << ring_half | 1 << _OUTER)
    if outer > top:
        choices |= _as_choice(1 << _OUTER)
    if inner <= bottom:
        choices |= _as_choice(1 << _INNER)
    _best_union(size, choices, total, space)


@kernel
def find_cycle(mesh: Triangles, size: int, start: int, cheap: bool, space: CycleSpace) -> bool:
    """Read `space.weight` and write `space.side`, for a search from the tail of the half-edge `start`.

    With `cheap`, the fundamental cycles are tried first. Returns whether one of those was taken.
    """
    grow_trees(mesh, size, start, space)
    total = weigh_branches(mesh, size, space)
    if cheap and fundamental_cycle(mesh, size, total, space):
        return True
    guaranteed_cycle(mesh, size, total, space)
    return False
