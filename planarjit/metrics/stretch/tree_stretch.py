"""Each vertex's worst partner on a path, a tree or a cycle, in L1 or a polygonal metric (Wulff-Nilsen).

Between two neighbouring corners of its unit ball, a polygonal metric is L1 on skewed axes. So each such cone of
directions gets a `Frame` of its own, and L1 itself needs only one.

A path takes O(n log^d n) expected time on d >= 2 axes, and O(s n log^2 n) with s directions. Trees and cycles take
a factor of log n more, as does a path whose lengths span over 2^36. The space is O(dn).
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.metrics.double_double import plus
from planarjit.metrics.space import MANHATTAN, Space, separations_in
from planarjit.metrics.stretch.orthants import Frame, Search, new_search
from planarjit.metrics.stretch.tangents import new_hull
from planarjit.metrics.stretch.tree_splits import Rooted, search_cycle, search_path, search_tree
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.error_free import exact_product

_BASE = 16
"""With up to this many pairs a point, all pairs are tried."""
_RESOLUTION = 2.0**-64
_SEARCHES = {"path": search_path, "tree": search_tree, "cycle": search_cycle}


class _Axis(NamedTuple):
    key: Array  # per point, a wide coordinate
    order: Index  # the points by that coordinate

    def flipped(self) -> "_Axis":
        return _Axis(-self.key, self.order[::-1])


def shape_of(g: Graph) -> str | None:
    """Whether two or more vertices and their edges, loops aside, form a "path", a "tree" or a "cycle"."""
    size = g.num_vertices
    if size < 2 or g.num_components != 1:
        return None
    degree = _degrees(internals(g).darts)
    if degree.sum() == 2 * size - 2:
        return "path" if degree.max() <= 2 else "tree"
    return "cycle" if (degree == 2).all() else None


def can_tell_points_apart(space: Space) -> bool:
    """Whether all separations stay accurate to 1e-9 when the points are turned to a polygon's directions in two floats.

    That fails only for two points that agree on one axis, and differ on the other by a tiny share of the first.
    """
    if space.kind == MANHATTAN:
        return True
    for along, across in space.points.T, space.points.T[::-1]:
        near_axis = np.flatnonzero(np.abs(across) < 2.0**54 * _RESOLUTION * np.abs(along))
        near_axis = near_axis[np.lexsort([across[near_axis], along[near_axis]])]
        step = np.diff(across[near_axis])
        is_tiny = (step > 0) & (step < _RESOLUTION * np.abs(along[near_axis[1:]]))
        if (is_tiny & (np.diff(along[near_axis]) == 0)).any():
            return False
    return True


def worst_partners(g: Graph, link_length: Array, space: Space, job: Job) -> tuple[Index, int]:
    """`partners_and_distances` without the distances."""
    partner, _, steps = partners_and_distances(g, link_length, space, job)
    return partner, steps


def partners_and_distances(g: Graph, link_length: Array, space: Space, job: Job) -> tuple[Index, Array, int]:
    """For each vertex, another vertex of the greatest stretch and the distance to it; and the steps taken.

    `link_length` is per dart, and the graph must have a shape.
    """
    shape = shape_of(g)
    assert shape is not None
    if not can_tell_points_apart(space):
        raise LimitError("two points differ by less than 1e-19 of their size; round them, or use another method")

    # All is by place in preorder until the end. A vertex keeps its nearest neighbour unless some stretch is positive.
    vertex, tree, partner, distance = job.run(_rooted, g, link_length, shape == "cycle")
    best = np.zeros(vertex.size)
    steps = 0
    frames = _frames(space, space.points[vertex])
    job.stage("worst partners", 1 if space.kind == MANHATTAN else len(space.corners) // 2)
    while found := job.run(next, frames, None):
        frame, unit = found
        place_of_name = frozen(inverse(frame.name))
        search_one_way = partial(_search, shape, tree, frame, best[place_of_name] / unit, job)
        for search, own_steps in job.map(search_one_way, range(2)):
            # Measure each new partner in the true space before keeping it.
            improved = np.flatnonzero(search.partner != NONE)
            asker = place_of_name[improved]
            giver = place_of_name[search.partner[improved]]
            along = search.distance[improved]
            with np.errstate(divide="ignore", over="ignore"):
                ratio = along / separations_in(space, vertex[asker], vertex[giver])

            is_worse = ratio > best[asker]
            best[asker[is_worse]] = ratio[is_worse]
            partner[asker[is_worse]] = giver[is_worse]
            distance[asker[is_worse]] = along[is_worse]
            steps += own_steps
        job.advance(1)

    place = inverse(vertex)
    return vertex[partner[place]].astype(np.int64), distance[place], steps


def _search(shape: str, tree: Rooted, frame: Frame, best: Array, job: Job, way: int) -> tuple[Search, int]:
    search = new_search(frame, best.copy())
    steps = _SEARCHES[shape](frame, search, new_hull(best.size), tree, way, job.signal)
    return search, steps


def _degrees(darts: Darts) -> Index:
    """Loops aside."""
    is_loop = darts.head == darts.head[darts.rev]
    return np.bincount(darts.head[~is_loop], minlength=darts.first.size - 1)


def _rooted(g: Graph, length: Array, is_cycle: bool) -> tuple[Index, Rooted, Index, Array]:
    """The user's vertices in preorder; and in that numbering the tree, each nearest neighbour, and its distance."""
    darts = internals(g).darts
    size = g.num_vertices
    length = frozen(np.ascontiguousarray(length))
    root = int(_degrees(darts).argmin())

    order = indices(size)
    entry = indices(size, NONE)
    nearest = indices(size, NONE)
    _depth_first(darts, length, root, order, entry, nearest, indices(darts.head.size + 1))
    place = inverse(order)
    entry = entry[order]
    nearest = nearest[order]

    if is_cycle:
        leaving = np.arange(darts.first[root], darts.first[root + 1])
        closes_cycle = (leaving != entry[1]) & (darts.head[leaving] != root)
        entry[0] = darts.rev[leaving[closes_cycle][0]]
    tree = Rooted(parent=place[darts.head[darts.rev[entry]]], link=length[entry])
    return internals(g).numbering.order[order], tree, place[darts.head[nearest]], length[nearest]


@kernel
def _depth_first(
    darts: Darts, length: Array, root: int, order: Index, entry: Index, nearest: Index, stack: Index
) -> None:
    """Write the preorder, the dart that enters each vertex, and its shortest dart, which also marks it as visited."""
    stack[0] = root
    size = 1
    count = 0
    while size:
        size -= 1
        vertex = stack[size]
        if nearest[vertex] != NONE:
            continue
        order[count] = vertex
        count += 1

        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            if other == vertex:
                continue
            if nearest[vertex] == NONE or length[dart] < length[nearest[vertex]]:
                nearest[vertex] = dart
            if nearest[other] == NONE:
                entry[other] = dart
                stack[size] = other
                size += 1


def _frames(space: Space, points: Array) -> Iterator[tuple[Frame, float]]:
    """Axes on which the separation is L1, over all or in a cone; and what a separation of 1 measures on them."""
    if space.kind == MANHATTAN:
        key = np.zeros((max(points.shape[1], 2), len(points), 2))
        key[: points.shape[1], :, 0] = points.T
        yield _frame([_Axis(own, np.argsort(own[:, 0])) for own in key], cone=False), 1.0
        return

    # The unit ball is symmetric, so the corners of its upper half give all cones.
    x, y = space.corners.T
    corners = space.corners[(y > 0) | ((y == 0) & (x > 0))]
    corners = corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))]

    # Two cones read their common border in one order, so no pair falls between them.
    first_axis = start_axis = _axis_across(points, corners[0])
    for side, start in enumerate(corners):
        is_last = side + 1 == len(corners)
        end = -corners[0] if is_last else corners[side + 1]
        end_axis = first_axis.flipped() if is_last else _axis_across(points, end)
        yield _frame([end_axis, start_axis.flipped()], cone=True), float(start[0] * end[1] - start[1] * end[0])
        start_axis = end_axis


def _frame(axes: list[_Axis], cone: bool) -> Frame:
    name = inverse(axes[0].order)
    holder = np.stack([name[axis.order] for axis in axes])
    return Frame(
        name=name,
        key=np.stack([axis.key[axes[0].order] for axis in axes], axis=1),
        rank=np.stack([inverse(row) for row in holder], axis=1),
        holder=holder,
        cone=cone,
        base=_BASE,
    )


def _axis_across(points: Array, corner: Array) -> _Axis:
    """The axis on which a point's coordinate is its cross product with a corner."""
    key = np.empty((len(points), 2))
    _cross_products(points, corner[0], corner[1], key)
    return _Axis(key, np.lexsort(key.T[::-1]))


@kernel
def _cross_products(points: Array, x: float, y: float, key: Array) -> None:
    """Write each point's wide cross product with (x, y) to `key`."""
    for row in range(len(points)):
        key[row, 0], key[row, 1] = plus(exact_product(points[row, 0], y), exact_product(points[row, 1], -x))
