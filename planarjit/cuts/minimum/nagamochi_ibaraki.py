"""The least cut of an undirected graph, by Nagamochi and Ibaraki's contractions. O(n m log n), and mostly O(m log n).

The least degree so far bounds the answer. A scan in maximum-adjacency order shows which edges join vertices
that no smaller cut parts. Padberg and Rinaldi's test adds edges that hold half of a vertex's degree, which
shortens paths and cycles. The order treats all holds above the bound alike, after Henzinger, Noe and Schulz.
 Each round contracts all those, so a few rounds usually do.
"""

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.searches import Arcs
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.union_find import find_set, unite


def nagamochi_ibaraki(arcs: Arcs, budget: float, job: Job) -> tuple[Array | None, int]:
    """One side of the cut, or None once the rounds have scanned more than `budget` arcs; and the arcs scanned."""
    size = arcs.first.size - 1
    node = label = np.arange(size, dtype=np.int32)
    least = np.inf
    side = node == 0
    work = 0
    job.stage("contracting")
    while size > 1 and least > 0:
        if work > budget:
            return None, work
        arcs, degree = job.run(_merged, arcs, label, size)
        if degree.min() < least:
            least = degree.min()
            side = node == degree.argmin()
        leader = np.arange(size, dtype=np.int32)
        spaces = (np.zeros(size), np.zeros(size, np.uint8))
        reached = job.run(_scan, arcs, degree, least, leader, *spaces, new_heap(size, np.float64), job.signal)
        if reached < size:
            least, side = min(least, 0), spaces[1][node] > 0 if least else side
        is_leader = leader == np.arange(size)
        label = (np.cumsum(is_leader, dtype=np.int32) - 1)[leader]
        size = int(is_leader.sum()) * (reached == size)
        node = label[node]
        work = work + arcs.head.size
    return side, work


def _merged(arcs: Arcs, label: Index, size: int) -> tuple[Arcs, Array]:
    """The graph with each label as one vertex and no parallel arcs or loops, and its degrees."""
    merged = Arcs(indices(size + 1), indices(arcs.head.size), np.empty(arcs.head.size))
    degree = np.zeros(size)
    _merge(arcs, label, *group_by(label, size), indices(size, NONE), merged, degree)
    return Arcs(merged.first, merged.head[: merged.first[-1]], merged.length[: merged.first[-1]]), degree


@kernel
def _merge(arcs: Arcs, label: Index, first: Index, members: Index, last_to: Index, merged: Arcs, degree: Array) -> None:
    size = merged.first[0] = 0
    for own in range(degree.size):
        for vertex in members[first[own] : first[own + 1]]:
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                other = label[arcs.head[arc]]
                if other != own and arcs.length[arc] > 0:
                    if last_to[other] < merged.first[own]:
                        last_to[other] = size
                        merged.head[size] = other
                        merged.length[size] = 0
                        size = size + 1
                    merged.length[last_to[other]] += arcs.length[arc]
                    degree[own] += arcs.length[arc]
        merged.first[own + 1] = size


@kernel
def _scan(
    arcs: Arcs, degree: Array, least: float, leader: Index, held: Array, state: Array, heap: Heap, signal: Signal
) -> int:
    """Unite what may be contracted; return how many vertices were reached. `state` is 1 once scanned, 2 once paired."""
    size = heap_lower(heap, 0, 0, 0.0)
    count = 0
    previous = 0
    while size and not (count % 65536 == 0 and stopped(signal, 0)):
        vertex = heap.item[0] + 0
        size = heap_pop(heap, size)
        count = count + 1
        state[vertex] |= 1
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            if state[other] & 1:
                continue
            held[other] += arcs.length[arc]
            size = heap_lower(heap, size, other, -min(held[other], least))
            if held[other] >= least:
                unite(leader, vertex, other)
            elif 2 * arcs.length[arc] >= min(degree[vertex], degree[other]) and (state[vertex] | state[other]) < 2:
                unite(leader, vertex, other)
                state[vertex], state[other] = 3, 2
        if count == degree.size:  # the last vertex holds its whole degree, whatever rounding says
            unite(leader, vertex, previous)
        previous = vertex
    for vertex in range(leader.size):
        leader[vertex] = find_set(leader, vertex)
    return count
