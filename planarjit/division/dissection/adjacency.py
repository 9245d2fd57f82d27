"""Undirected adjacency lists: all that an elimination order depends on."""

from typing import NamedTuple

from planarjit.runtime.arrays import NONE, Index
from planarjit.runtime.jit import kernel


class Adjacency(NamedTuple):
    first: Index  # the neighbours of v are head[first[v]:first[v + 1]]
    head: Index


@kernel
def hop_counts(graph: Adjacency, root: int, hops: Index, queue: Index, size: int) -> int:
    """Search breadth-first from `root`, among the vertices whose `hops` is NONE.

    Writes their `hops`, appends them to `queue[:size]`, and returns the new size. `queue` needs one spare place.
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
            # Free of branches, which would be mispredicted: always write, and count only a fresh vertex.
            other = graph.head[arc]
            known = hops[other]
            fresh = known == NONE
            hops[other] = known + fresh * (label + 1)  # NONE is -1, so a fresh vertex gets `label`
            queue[size] = other
            size += fresh
    return size
