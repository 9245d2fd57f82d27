"""The longest link between two vertices of a minimum spanning forest, in O(log n) a query.

Kruskal's algorithm unites sets by size and never shortens a path, so the sets keep their history: the link that first
connected two vertices is the latest on the way between them.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Index, indices
from planarjit.runtime.jit import inline, kernel

_NEVER = 2**31 - 1


class Bottlenecks(NamedTuple):
    parent: Index
    joined_by: Index  # the link that gave the vertex its parent; `_NEVER` for a root


def find_bottlenecks(vertices: int, tail: Index, head: Index) -> Bottlenecks:
    """The links come in ascending order of length."""
    bottlenecks = Bottlenecks(parent=np.arange(vertices, dtype=np.int32), joined_by=indices(vertices, _NEVER))
    _unite_in_order(tail, head, bottlenecks, indices(vertices, 1))
    return bottlenecks


@inline
def bottleneck(bottlenecks: Bottlenecks, a: int, b: int) -> int:
    """Return the position of the longest link between two connected vertices; NONE if they are the same."""
    link = NONE
    while a != b:
        if bottlenecks.joined_by[a] > bottlenecks.joined_by[b]:
            a, b = b, a
        link = bottlenecks.joined_by[a]
        if link == _NEVER:
            return NONE
        a = bottlenecks.parent[a]
    return link


@kernel
def _unite_in_order(tail: Index, head: Index, bottlenecks: Bottlenecks, size: Index) -> None:
    """Fill `bottlenecks`, in which each vertex starts as a root of size 1."""
    parent = bottlenecks.parent
    for link in range(tail.size):
        small, large = tail[link], head[link]
        while parent[small] != small:
            small = parent[small]
        while parent[large] != large:
            large = parent[large]
        if small == large:
            continue

        if size[small] > size[large]:
            small, large = large, small
        parent[small] = large
        bottlenecks.joined_by[small] = link
        size[large] += size[small]
