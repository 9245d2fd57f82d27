"""The rectilinear minimum spanning tree by Prim's method, in O(d n²) time and O(d n) space, and bottleneck distances.

The bottleneck distance of two sites is the longest edge on the tree's path between them. It is also the longest edge
that Prim's method adds after the one and up to the other, which makes it a range maximum.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, all_frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.range_min import RangeMin, range_min, range_min_table

FAR = 2**62
"""Longer than any length on the grid."""


class Sites(NamedTuple):
    """The distinct terminals, with what `bottleneck` needs."""

    point: Array  # distinct, in lexicographic order
    turn: Index  # when Prim's method takes each
    ranks: RangeMin  # per turn, the place of its edge in `descending`
    descending: Array  # the tree's edge lengths, and a zero


def spanning_tree(point: Array, job: Job) -> tuple[Sites, Index]:
    """The sites, ready for `bottleneck`, and the tree's edges. There must be at least one site."""
    count = len(point)
    order = np.arange(count, dtype=np.int32)
    parent = indices(count, 0)
    length = np.full(count, FAR)
    job.stage("spanning tree", count)
    job.run(_prim, point.T.copy(), order, parent, length, np.empty(count, np.int64), job.signal)

    # The longest edge of a range has the least rank. The first site has no edge.
    length[0] = 0
    by_length = np.argsort(-length)
    sites = Sites(
        point=point, turn=inverse(order), ranks=range_min_table(inverse(by_length)), descending=length[by_length]
    )
    return all_frozen(sites), np.column_stack([parent[1:], order[1:]])


@kernel
def bottleneck(sites: Sites, a: int, b: int) -> int:
    """The longest edge on the spanning tree's path between two sites, in O(1)."""
    if a == b:
        return 0
    first = min(sites.turn[a], sites.turn[b])
    last = max(sites.turn[a], sites.turn[b])
    return sites.descending[range_min(sites.ranks, first + 1, last)]


@kernel
def _prim(axes: Array, order: Index, parent: Index, length: Array, distance: Array, signal: Signal) -> None:
    """Sort `order` as Prim's method takes the sites, and write the `parent` and `length` of the edge to each.

    `axes` has a row of coordinates for each axis, and `distance` is scratch space. The arrays are permuted together,
    so that the sites outside the tree are those from `turn` on, each with its shortest edge to the tree so far.
    """
    for turn in range(1, order.size):
        # Measure from the site that was taken last, an axis at a time.
        for other in range(turn, order.size):
            distance[other] = 0
        for axis in range(len(axes)):
            latest = axes[axis, turn - 1]
            for other in range(turn, order.size):
                distance[other] += abs(axes[axis, other] - latest)

        # Shorten the edges to the tree, and find the shortest.
        best = turn
        least = FAR
        for other in range(turn, order.size):
            if distance[other] < length[other]:
                length[other] = distance[other]
                parent[other] = order[turn - 1]
            if length[other] < least:
                best = other
                least = length[other]

        # Take that site.
        order[turn], order[best] = order[best], order[turn]
        parent[turn], parent[best] = parent[best], parent[turn]
        length[turn], length[best] = length[best], length[turn]
        for axis in range(len(axes)):
            axes[axis, turn], axes[axis, best] = axes[axis, best], axes[axis, turn]
        if stopped(signal, 1):
            return
