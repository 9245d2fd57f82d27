"""Columns: shortest paths across a strip from south to north. Every kappa-th one joins the mortar graph.

A column starts wherever the south side has gone on for 1 / epsilon times the way across. So the columns of a strip are
together at most epsilon times as long as its south side. One search from all north sides finds them, in O(m log n).
"""

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, raise_if_stopped
from planarjit.search.arcs import Arcs, Tree, unreached_tree
from planarjit.search.searches import dijkstra
from planarjit.steiner.networks.scheme.cutting import CutOpen


def supercolumns(strips: CutOpen, is_north_dart: Array, epsilon: float, kappa: int, signal: Signal) -> Index:
    """The network's darts along the columns that are kept. `is_north_dart` is by the network's darts."""
    darts = strips.darts
    is_north = is_north_dart[darts.edge[darts.rev[strips.walk]]]
    has_north = np.logical_or.reduceat(is_north, strips.first[:-1])

    # The last strip closes on itself, and so its north side is one vertex.
    north = strips.walk[is_north]
    seeds = np.unique(darts.head[np.r_[north, darts.rev[north], strips.walk[strips.first[1:][~has_north] - 1]]])
    across = unreached_tree(darts.first.size - 1)
    across.distance[seeds] = 0
    dijkstra(Arcs(darts.first, darts.head, strips.length), across, seeds, signal)
    raise_if_stopped(signal)

    is_column = np.zeros(darts.head.size, np.bool_)
    bases = indices(strips.walk.size)
    _mark_columns(
        darts, strips.length, strips.first, strips.walk, frozen(is_north), across, epsilon, kappa, bases, is_column
    )
    return darts.edge[is_column]


@kernel
def _mark_columns(
    darts: Darts,
    length: Array,
    first: Index,
    walk: Index,
    is_north: Array,
    across: Tree,
    epsilon: float,
    kappa: int,
    bases: Index,
    is_column: Array,
) -> None:
    """Mark the darts of each strip's supercolumns. `is_north` is by place in `walk`, and `bases` is scratch."""
    for strip in range(first.size - 1):
        size = first[strip + 1] - first[strip]
        start = 0
        while start < size and not is_north[first[strip] + start]:
            start += 1

        # Go round from the north side, and list where the columns start.
        count = 0
        since_last = 0.0
        for step in range(size):
            place = first[strip] + (start + step) % size
            vertex = darts.head[walk[place]]
            since_last = 0.0 if is_north[place] else since_last + length[walk[place]]
            if epsilon * since_last > across.distance[vertex]:
                bases[count] = vertex
                count += 1
                since_last = 0.0

        # Of the kappa ways to take every kappa-th column, take the shortest. With fewer columns, one way takes none.
        if count < kappa:
            continue
        best_offset = 0
        least = np.inf
        for offset in range(kappa):
            total = 0.0
            for column in range(offset, count, kappa):
                total += across.distance[bases[column]]
            if total < least:
                best_offset = offset
                least = total

        for column in range(best_offset, count, kappa):
            dart = across.parent[bases[column]]
            while dart != NONE and not is_column[dart]:
                is_column[dart] = True
                dart = across.parent[darts.head[darts.rev[dart]]]
