"""A tree with weighted edges, laid out so that the lightest edge of any path takes constant time to find.

Joining the vertices by the heaviest edges first, as Kruskal does, puts them in a *row*. Each edge fills one gap between
neighbours in the row, and the lightest edge of a path is the lightest in the gaps between its ends.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, build_darts
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.structures.range_min import RangeMin, range_min, range_min_table
from planarjit.structures.union_find import find_set


class Tour(NamedTuple):
    """A depth-first tree from vertex 0. The subtree of v has the places `enter[v]..leave[v] - 1` of the preorder."""

    parent: Index
    above: Index  # the dart from the parent
    enter: Index
    leave: Index


class Row(NamedTuple):
    """The i-th lightest edge joins the stretches `low[i]..middle[i] - 1` and `middle[i]..high[i] - 1` of `vertex`."""

    vertex: Index
    edge: Index  # ascending by weight
    low: Index
    middle: Index
    high: Index


class Layout(NamedTuple):
    """A tree that is ready for queries. An edge is named by its lower vertex."""

    tour: Tour
    weight: Array  # per vertex: that of the edge above it
    place: Index  # per vertex: where it is in the row
    by_weight: Index  # the edges, ascending
    gaps: RangeMin  # per gap of the row: the place of its edge in `by_weight`


def tour_of(darts: Darts) -> Tour:
    """The tour of the component of vertex 0. Other vertices get NONE."""
    size = darts.first.size - 1
    tour = Tour(
        parent=indices(size, NONE), above=indices(size, NONE), enter=indices(size, NONE), leave=indices(size, NONE)
    )
    if size:
        _walk(all_frozen(darts), tour, darts.first.copy())
    return all_frozen(tour)


def rooted(size: int, ends: Index, weights: Array) -> tuple[Tour, Array]:
    """The tour of the tree with these edges, and the weight above each vertex."""
    darts = build_darts(size, ends[:, 0].astype(np.int32), ends[:, 1].astype(np.int32), np.zeros(len(ends), np.bool_))
    tour = tour_of(darts)
    # At the root, NONE reads the appended entries.
    edge_above = np.append(darts.edge, NONE)[tour.above]
    return tour, np.append(weights, 0)[edge_above]


def row_workspace(size: int) -> Index:
    """What `line_up` needs for this many vertices."""
    return np.empty((5, size), np.int32)


def lay_out(size: int, ends: Index, weights: Array) -> Layout | None:
    """The layout of the tree with these `size - 1` edges; None if they are no tree."""
    tour, weight = rooted(size, ends, weights)
    if (tour.enter == NONE).any():
        return None

    edges = len(ends)
    row = Row(vertex=indices(size), edge=indices(edges), low=indices(edges), middle=indices(edges), high=indices(edges))
    if size:
        ascending = 1 + np.argsort(weight[1:], kind="stable")
        line_up(frozen(np.arange(size, dtype=np.int32)), tour.parent, ascending, row, row_workspace(size))

    gap = indices(size, 0)
    gap[row.middle - 1] = np.arange(edges)
    layout = Layout(tour=tour, weight=weight, place=inverse(row.vertex), by_weight=row.edge, gaps=range_min_table(gap))
    return all_frozen(layout)


def lightest_edges(layout: Layout, sources: Index, targets: Index) -> Index:
    """For each pair of distinct vertices, the lightest edge of the path between them."""
    found = indices(sources.size)
    _lightest_edges(layout, frozen(sources), frozen(targets), found)
    return found


def subtree_mask(tour: Tour, top: int, inside: bool) -> Array:
    """The vertices in the subtree of `top`, or else all the others."""
    in_subtree = (tour.enter >= tour.enter[top]) & (tour.enter < tour.leave[top])
    return in_subtree if inside else ~in_subtree


@kernel
def _walk(darts: Darts, tour: Tour, next_dart: Index) -> None:
    """Search depth first from vertex 0, and fill a tour that starts as NONE. `next_dart` starts as `darts.first`."""
    tour.enter[0] = 0
    vertex = 0
    count = 1
    while vertex != NONE:
        dart = next_dart[vertex]
        if dart == darts.first[vertex + 1]:
            tour.leave[vertex] = count
            vertex = tour.parent[vertex]
            continue

        next_dart[vertex] = dart + 1
        child = darts.head[dart]
        if tour.enter[child] == NONE:
            tour.parent[child] = vertex
            tour.above[child] = dart
            tour.enter[child] = count
            count += 1
            vertex = child


@kernel
def line_up(tail: Index, head: Index, ascending: Index, row: Row, space: Index) -> None:
    """Write the row of the heaviest spanning tree among the edges `ascending`, which must connect the vertices."""
    # Each set of the union-find is a chain of vertices. Its leader is its last vertex.
    leader = space[0]
    start = space[1]
    end = space[2]
    after = space[3]
    size = space[4]
    for vertex in range(leader.size):
        leader[vertex] = start[vertex] = end[vertex] = vertex
        size[vertex] = 1

    # Join the chains. For now `low` is a vertex, and `middle` and `high` count from there.
    rank = row.edge.size
    for edge in ascending[::-1]:
        left = find_set(leader, tail[edge])
        right = find_set(leader, head[edge])
        if left != right:
            rank -= 1
            row.edge[rank] = edge
            row.low[rank] = start[left]
            row.middle[rank] = size[left]
            row.high[rank] = size[left] + size[right]

            after[end[left]] = start[right]
            leader[left] = right
            start[right] = start[left]
            size[right] += size[left]

    # Walk the one chain that is left, and turn the stretches into places.
    place_of = size  # the sizes are no longer needed
    vertex = start[find_set(leader, 0)]
    for place in range(leader.size):
        row.vertex[place] = vertex
        place_of[vertex] = place
        vertex = after[vertex]
    for rank in range(row.edge.size):
        row.low[rank] = place_of[row.low[rank]]
        row.middle[rank] += row.low[rank]
        row.high[rank] += row.low[rank]


@kernel
def _lightest_edges(layout: Layout, sources: Index, targets: Index, found: Index) -> None:
    """Write each pair's lightest edge to `found`, by one range minimum."""
    for pair in range(found.size):
        a = layout.place[sources[pair]]
        b = layout.place[targets[pair]]
        found[pair] = layout.by_weight[range_min(layout.gaps, min(a, b), max(a, b) - 1)]
