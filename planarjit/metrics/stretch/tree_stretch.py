"""Each vertex's worst partner on a path, a tree or a cycle, in L1 or a polygonal metric (Wulff-Nilsen).

A path takes O(n log^d n) expected time on d >= 2 axes, and O(s n log^2 n) with s directions. Trees and cycles take
a factor of log n more, as does a path whose lengths span over 2^36. The space is O(dn).
"""

from collections.abc import Iterator
from functools import partial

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
_RESOLUTION = 2.0**-64


def shape_of(g: Graph) -> str | None:
    """Whether two or more vertices and their links, loops aside, form a "path", a "tree" or a "cycle"."""
    size = g.num_vertices
    if size < 2 or g.num_components != 1:
        return None
    degree = _degrees(internals(g).darts)
    if degree.sum() == 2 * size - 2:
        return "path" if degree.max() <= 2 else "tree"
    return "cycle" if (degree == 2).all() else None


def resolves(space: Space) -> bool:
    """Whether all distinct points stay distinct, to 1e-9, when turned to a polygon's directions in two floats."""
    for along, across in () if space.kind == MANHATTAN else (space.points.T, space.points.T[::-1]):
        near = np.flatnonzero(np.abs(across) < 2.0**54 * _RESOLUTION * np.abs(along))
        near = near[np.lexsort([across[near], along[near]])]
        step = np.diff(across[near])
        if ((np.diff(along[near]) == 0) & (step > 0) & (step < _RESOLUTION * np.abs(along[near[1:]]))).any():
            return False
    return True


def worst_partners(g: Graph, link_length: Array, space: Space, job: Job) -> tuple[Index, int]:
    """For each vertex, another of the greatest stretch; and the steps taken."""
    partner, _, steps = partners_and_distances(g, link_length, space, job)
    return partner, steps


def partners_and_distances(g: Graph, link_length: Array, space: Space, job: Job) -> tuple[Index, Array, int]:
    """As `worst_partners`, with the distance to each partner. The graph must have a shape."""
    if not resolves(space):
        raise LimitError("two points differ by less than 1e-19 of their size; round them, or use another method")
    shape = shape_of(g)
    vertex, tree, partner, distance = job.run(_rooted, g, link_length, shape == "cycle")
    best = np.zeros(vertex.size)
    steps = 0
    frames = _frames(space, space.points[vertex])
    job.stage("worst partners", 1 if space.kind == MANHATTAN else len(space.corners) // 2)
    while found := job.run(next, frames, None):
        frame, unit = found
        named = frozen(inverse(frame.name))
        for search, taken in job.map(partial(_search, shape, tree, frame, best[named] / unit, job), range(2)):
            better = np.flatnonzero(search.partner != NONE)
            own, other, along = named[better], named[search.partner[better]], search.distance[better]
            with np.errstate(divide="ignore", over="ignore"):
                ratio = along / separations_in(space, vertex[own], vertex[other])
            keep = ratio > best[own]
            own = own[keep]
            steps = steps + taken
            best[own], partner[own], distance[own] = ratio[keep], other[keep], along[keep]
        job.advance(1)
    place = inverse(vertex)
    return vertex[partner[place]].astype(np.int64), distance[place], steps


def _search(shape: str | None, tree: Rooted, frame: Frame, best: Array, job: Job, way: int) -> tuple[Search, int]:
    search = new_search(frame, best.copy())
    hull = new_hull(best.size)
    if shape == "path":
        return search, search_path(frame, search, hull, tree.link, 0, best.size, way, job.signal)
    if shape == "cycle":
        return search, search_cycle(frame, search, hull, tree.link, way, job.signal)
    return search, search_tree(frame, search, hull, tree, way, job.signal)


def _degrees(darts: Darts) -> Index:
    return np.bincount(darts.head[darts.head != darts.head[darts.rev]], minlength=darts.first.size - 1)


def _rooted(g: Graph, length: Array, closed: bool) -> tuple[Index, Rooted, Index, Array]:
    """The vertices in preorder, the tree in that numbering, and each one's nearest neighbour with its distance."""
    darts = internals(g).darts
    size = g.num_vertices
    length = frozen(np.ascontiguousarray(length))
    order, entry, nearest = indices(size), indices(size, NONE), indices(size, NONE)
    root = int(_degrees(darts).argmin())
    _walk(darts, length, root, order, entry, nearest, indices(darts.head.size + 1))
    place = inverse(order)
    entry = entry[order]
    nearest = nearest[order]
    if closed:
        leaving = np.arange(darts.first[root], darts.first[root + 1])
        entry[0] = darts.rev[leaving[(leaving != entry[1]) & (darts.head[leaving] != root)][0]]
    tree = Rooted(place[darts.head[darts.rev[entry]]], length[entry])
    return internals(g).numbering.order[order], tree, place[darts.head[nearest]], length[nearest]


@kernel
def _walk(darts: Darts, length: Array, root: int, order: Index, entry: Index, nearest: Index, stack: Index) -> None:
    stack[0] = root
    size = 1
    count = 0
    while size:
        vertex = stack[size - 1]
        size = size - 1
        if nearest[vertex] != NONE:
            continue
        order[count] = vertex
        count = count + 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            if other != vertex and (nearest[vertex] == NONE or length[dart] < length[nearest[vertex]]):
                nearest[vertex] = dart
            if other != vertex and nearest[other] == NONE:
                entry[other] = dart
                stack[size] = other
                size = size + 1


def _frames(space: Space, points: Array) -> Iterator[tuple[Frame, float]]:
    """Axes on which the separation is L1, over all or in a cone; and what a separation of 1 measures on them."""
    if space.kind == MANHATTAN:
        key = np.zeros((len(points), max(points.shape[1], 2), 2))
        key[:, : points.shape[1], 0] = points
        yield _frame(key, [np.argsort(axis) for axis in key[:, :, 0].T], False), 1.0
        return
    x, y = space.corners.T
    corners = space.corners[(y > 0) | ((y == 0) & (x > 0))]
    corners = corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))]
    # Two cones read their common border in one order, so no pair falls between them.
    first = left = _across(points, corners[0])
    for side, (start, end) in enumerate(zip(corners, [*corners[1:], -corners[0]], strict=True), 1):
        right = _across(points, end) if side < len(corners) else (-first[0], first[1][::-1])
        frame = _frame(np.stack([right[0], -left[0]], axis=1), [right[1], left[1][::-1]], True)
        yield frame, float(start[0] * end[1] - start[1] * end[0])
        left = right


def _frame(key: Array, orders: list[Index], cone: bool) -> Frame:
    name = inverse(orders[0])
    holder = np.stack([name[order] for order in orders])
    return Frame(name, key[orders[0]], np.stack([inverse(row) for row in holder], axis=1), holder, cone, _BASE)


def _across(points: Array, corner: Array) -> tuple[Array, Index]:
    """Each point's wide cross product with a corner, and their order by it."""
    key = np.empty((len(points), 2))
    _cross(points, corner[0], corner[1], key)
    return key, np.lexsort(key.T[::-1])


@kernel
def _cross(points: Array, x: float, y: float, key: Array) -> None:
    for row in range(len(points)):
        key[row, 0], key[row, 1] = plus(exact_product(points[row, 0], y), exact_product(points[row, 1], -x))
