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


class Layout(NamedTuple):
    """An edge is named by its lower vertex. The root is vertex 0."""

    parent: Index
    weight: Array
    enter: Index  # the subtree of v is the places enter[v]..leave[v] - 1 of the preorder
    leave: Index
    place: Index  # in the row
    by_weight: Index
    gaps: RangeMin  # of places in `by_weight`


def lay_out(size: int, ends: Index, weights: Array) -> Layout | None:
    """None if these `size - 1` edges are no tree."""
    darts = build_darts(size, ends[:, 0].astype(np.int32), ends[:, 1].astype(np.int32), np.zeros(len(ends), np.bool_))
    parent, above, enter, leave = indices(size, NONE), indices(size, NONE), indices(size, NONE), indices(size)
    if size and _walk(darts, parent, above, enter, leave, darts.first.copy()) < size:
        return None
    weight = np.append(weights, 0)[above]
    by_weight = (1 + np.argsort(weight[1:], kind="stable")).astype(np.int32)
    row, gap, each = indices(size), indices(size, 0), np.arange(size, dtype=np.int32)
    _line_up(
        parent,
        by_weight,
        each.copy(),
        each.copy(),
        each,
        indices(size, NONE),
        indices(size, 0),
        row,
        gap,
    )
    return all_frozen(Layout(parent, weight, enter, leave, inverse(row), by_weight, range_min_table(gap)))


def least_edges(layout: Layout, sources: Index, targets: Index) -> Index:
    """For each pair of distinct vertices, the least edge of the path between them."""
    found = indices(sources.size)
    _least_edges(layout, frozen(sources), frozen(targets), found)
    return found


def below(layout: Layout, edge: int) -> Array:
    """The vertices under an edge, as a mask."""
    return (layout.enter >= layout.enter[edge]) & (layout.enter < layout.leave[edge])


@kernel
def _walk(darts: Darts, parent: Index, above: Index, enter: Index, leave: Index, current: Index) -> int:
    vertex, count = 0, 1
    enter[0] = 0
    while vertex != NONE:
        dart = current[vertex]
        if dart == darts.first[vertex + 1]:
            leave[vertex], vertex = count, parent[vertex]
            continue
        current[vertex], other = dart + 1, darts.head[dart]
        if enter[other] == NONE:
            parent[other], above[other], enter[other] = vertex, darts.edge[dart], count
            vertex, count = other, count + 1
    return count


@kernel
def _line_up(
    parent: Index,
    by_weight: Index,
    leader: Index,
    start: Index,
    end: Index,
    after: Index,
    rank: Index,
    row: Index,
    gap: Index,
) -> None:
    for turn in range(by_weight.size - 1, -1, -1):
        a, b = find_set(leader, by_weight[turn]), find_set(leader, parent[by_weight[turn]])
        after[end[a]], rank[end[a]], leader[a], start[b] = start[b], turn, b, start[a]
    vertex = start[find_set(leader, 0)] if row.size else NONE
    for place in range(row.size):
        row[place], gap[place], vertex = vertex, rank[vertex], after[vertex]


@kernel
def _least_edges(layout: Layout, sources: Index, targets: Index, found: Index) -> None:
    for pair in range(found.size):
        a, b = layout.place[sources[pair]], layout.place[targets[pair]]
        found[pair] = layout.by_weight[range_min(layout.gaps, min(a, b), max(a, b) - 1)]
