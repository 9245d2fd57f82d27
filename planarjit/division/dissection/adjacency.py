"""Undirected adjacency lists: all that an elimination order depends on."""

from typing import NamedTuple

from planarjit.runtime.arrays import NONE, Index
from planarjit.runtime.jit import kernel


class Adjacency(NamedTuple):
    first: Index  # the neighbours of v are head[first[v]:first[v + 1]]
    head: Index


@kernel
def hop_counts(graph: Adjacency, root: int, hops: Index, queue: Index, size: int) -> int:
    """Search from `root` among vertices whose `hops` is NONE, appending them to `queue[:size]`.

    Returns the new size. `queue` needs one spare place.
    """
    hops[root] = 0
    queue[size] = root
    scanned = size
    size += 1
    while scanned < size:
        vertex = queue[scanned]
        scanned += 1
        label = hops[vertex] + 1
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            other = graph.head[arc]
            known = hops[other]
            fresh = known == NONE
            hops[other] = known + fresh * (label + 1)
            queue[size] = other
            size += fresh
    return size
