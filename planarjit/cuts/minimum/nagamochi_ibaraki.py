"""The minimum cut of an undirected graph, by Nagamochi and Ibaraki's contractions. O(n m log n), mostly O(m log n).

The least weighted degree so far bounds the answer. A scan in maximum-adjacency order shows which edges join vertices
that no smaller cut separates. Padberg and Rinaldi's test adds edges that hold half of a vertex's degree, which shortens
paths and cycles. Each round contracts all these edges, so a few rounds usually do.

The order treats all attachments above the bound alike, after Henzinger, Noe and Schulz.
"""

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.union_find import find_set, unite

# The bits of a vertex's state.
_SCANNED = 1
_PAIRED = 2  # by Padberg and Rinaldi's test, which holds only for edges that share no vertex


def nagamochi_ibaraki(arcs: Arcs, budget: float, job: Job) -> tuple[Array | None, int]:
    """One side of the cut, or None once the rounds have scanned more than `budget` arcs; and the arcs scanned."""
    size = arcs.first.size - 1
    node = np.arange(size, dtype=np.int32)  # per vertex: the node that it has been contracted into
    label = node  # per node of `arcs`: its node in the next round
    least = np.inf
    side = node == 0
    work = 0

    # Invariant: `side` has the value `least`, and any smaller cut survives in the contracted graph.
    job.stage("contracting")
    while size > 1 and least > 0:
        if work > budget:
            return None, work
        arcs, degree = job.run(_contracted, arcs, label, size)
        work += arcs.head.size
        if degree.min() < least:
            least = degree.min()
            side = node == degree.argmin()

        leader = np.arange(size, dtype=np.int32)
        state = np.zeros(size, np.uint8)
        heap = new_heap(size, np.float64)
        reached = job.run(_scan, arcs, degree, least, leader, np.zeros(size), state, heap, job.signal)
        if reached < size:  # the graph is not connected, so the scanned component is a cut of zero
            return (state[node] > 0 if least > 0 else side), work

        is_leader = leader == np.arange(size)
        label = (np.cumsum(is_leader, dtype=np.int32) - 1)[leader]
        node = label[node]
        size = int(is_leader.sum())
    return side, work


def _contracted(arcs: Arcs, label: Index, size: int) -> tuple[Arcs, Array]:
    """The graph with each label as one vertex and no parallel arcs or loops, and its weighted degrees."""
    first_member, members = group_by(label, size)
    merged = Arcs(indices(size + 1), indices(arcs.head.size), np.empty(arcs.head.size))
    degree = np.zeros(size)
    _contract(arcs, label, first_member, members, indices(size, NONE), merged, degree)
    num_arcs = merged.first[-1]
    return Arcs(merged.first, merged.head[:num_arcs], merged.length[:num_arcs]), degree


@kernel
def _contract(
    arcs: Arcs, label: Index, first_member: Index, members: Index, last_arc_to: Index, merged: Arcs, degree: Array
) -> None:
    """Write the contracted graph to `merged`, and add up `degree`. `last_arc_to` is workspace that starts as NONE."""
    size = 0
    merged.first[0] = 0
    for node in range(degree.size):
        for vertex in members[first_member[node] : first_member[node + 1]]:
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                other = label[arcs.head[arc]]
                if other != node and arcs.length[arc] > 0:
                    if last_arc_to[other] < merged.first[node]:  # this node has no arc to it yet
                        last_arc_to[other] = size
                        merged.head[size] = other
                        merged.length[size] = 0
                        size += 1
                    merged.length[last_arc_to[other]] += arcs.length[arc]
                    degree[node] += arcs.length[arc]
        merged.first[node + 1] = size


@kernel
def _scan(
    arcs: Arcs, degree: Array, least: float, leader: Index, attachment: Array, state: Array, heap: Heap, signal: Signal
) -> int:
    """Scan from vertex 0, and unite in `leader` what may be contracted. Return how many vertices were reached.

    A vertex's `attachment` is the capacity between it and the scanned vertices. It and `state` must start as zeros.
    """
    size = heap_lower(heap, 0, 0, 0.0)
    count = 0
    previous = 0
    while size:
        if count % 65536 == 0 and stopped(signal, 0):
            break
        vertex = int64(heap.item[0])
        size = heap_pop(heap, size)
        count += 1
        state[vertex] |= _SCANNED

        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            if state[other] & _SCANNED:
                continue
            attachment[other] += arcs.length[arc]
            size = heap_lower(heap, size, other, -min(attachment[other], least))

            if attachment[other] >= least:
                unite(leader, vertex, other)
                continue
            holds_half = 2 * arcs.length[arc] >= min(degree[vertex], degree[other])
            if holds_half and not (state[vertex] | state[other]) & _PAIRED:
                unite(leader, vertex, other)
                state[vertex] |= _PAIRED
                state[other] |= _PAIRED

        if count == degree.size:  # the last vertex is attached by its whole degree, whatever rounding says
            unite(leader, vertex, previous)
        previous = vertex

    for vertex in range(leader.size):
        leader[vertex] = find_set(leader, vertex)
    return count
