"""A tree with weighted edges, laid out so that the least edge of any path takes constant time to find.

Joining the vertices by the heaviest edges first puts them in a row, in which the least edge between two is
the least of the gaps between them.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, build_darts
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.structures.range_min import RangeMin, range_min, range_min_table
from planarjit.structures.union_find import find_set


class Tour(NamedTuple):
    """A depth-first tree from vertex 0. The subtree of v is the places `enter[v]..leave[v] - 1`."""

    parent: Index
    above: Index  # the dart from the parent
    enter: Index
    leave: Index


class Row(NamedTuple):
    """Edge i, the i-th lightest, joins the stretches `low[i]..middle[i] - 1` and `middle[i]..high[i] - 1`."""

    vertex: Index
    edge: Index
    low: Index
    middle: Index
    high: Index


class Layout(NamedTuple):
    """An edge is named by its lower vertex."""

    tour: Tour
    weight: Array
    place: Index  # in the row
    by_weight: Index
    gaps: RangeMin  # of places in `by_weight`


def tour_of(darts: Darts) -> Tour:
    size = darts.first.size - 1
    tour = Tour(*(indices(size, NONE) for _ in range(4)))
    if size:
        _walk(all_frozen(darts), tour, darts.first.copy())
    return all_frozen(tour)


def rooted(size: int, ends: Index, weights: Array) -> tuple[Tour, Array]:
    """The tour of the tree with these edges, and the weight above each vertex."""
    darts = build_darts(size, ends[:, 0].astype(np.int32), ends[:, 1].astype(np.int32), np.zeros(len(ends), np.bool_))
    tour = tour_of(darts)
    return tour, np.append(weights, 0)[np.append(darts.edge, NONE)[tour.above]]


def lay_out(size: int, ends: Index, weights: Array) -> Layout | None:
    """None if these `size - 1` edges are no tree."""
    tour, weight = rooted(size, ends, weights)
    if (tour.enter == NONE).any():
        return None
    by_weight = 1 + np.argsort(weight[1:], kind="stable")
    row = Row(indices(size), *(indices(len(ends)) for _ in range(4)))
    if size:
        line_up(frozen(np.arange(size, dtype=np.int32)), tour.parent, by_weight, row, np.empty((5, size), np.int32))
    gap = indices(size, 0)
    gap[row.middle - 1] = np.arange(len(ends))
    return all_frozen(Layout(tour, weight, inverse(row.vertex), row.edge, range_min_table(gap)))


def least_edges(layout: Layout, sources: Index, targets: Index) -> Index:
    """For each pair of distinct vertices, the least edge of the path between them."""
    found = indices(sources.size)
    _least_edges(layout, frozen(sources), frozen(targets), found)
    return found


def below(tour: Tour, edge: int, inside: bool) -> Array:
    """The vertices under an edge, or all the others, as a mask."""
    return ((tour.enter >= tour.enter[edge]) & (tour.enter < tour.leave[edge])) == inside


@kernel
def _walk(darts: Darts, tour: Tour, current: Index) -> None:
    vertex, count = 0, 1
    tour.enter[0] = 0
    while vertex != NONE:
        dart = current[vertex]
        if dart == darts.first[vertex + 1]:
            tour.leave[vertex], vertex = count, tour.parent[vertex]
            continue
        current[vertex], other = dart + 1, darts.head[dart]
        if tour.enter[other] == NONE:
            tour.parent[other], tour.above[other], tour.enter[other] = vertex, dart, count
            vertex = other
            count = count + 1


@kernel
def line_up(tail: Index, head: Index, ascending: Index, row: Row, space: Index) -> None:
    """Lay out the heaviest spanning tree among these edges, which must connect the vertices."""
    leader = space[0]
    start = space[1]
    end = space[2]
    after = space[3]
    size = space[4]
    turn = row.edge.size
    for vertex in range(leader.size):
        leader[vertex] = start[vertex] = end[vertex] = vertex
        size[vertex] = 1
    for edge in ascending[::-1]:
        a, b = find_set(leader, tail[edge]), find_set(leader, head[edge])
        if a != b:
            turn -= 1
            row.edge[turn], row.low[turn], row.middle[turn], row.high[turn] = edge, start[a], size[a], size[a] + size[b]
            after[end[a]], leader[a], start[b], size[b] = start[b], b, start[a], size[a] + size[b]
    vertex = start[find_set(leader, 0)]
    for place in range(leader.size):
        row.vertex[place], size[vertex], vertex = vertex, place, after[vertex]
    for turn in range(row.edge.size):
        row.low[turn] = size[row.low[turn]]
        row.middle[turn] += row.low[turn]
        row.high[turn] += row.low[turn]


@kernel
def _least_edges(layout: Layout, sources: Index, targets: Index, found: Index) -> None:
    for pair in range(found.size):
        a, b = layout.place[sources[pair]], layout.place[targets[pair]]
        found[pair] = layout.by_weight[range_min(layout.gaps, min(a, b), max(a, b) - 1)]
