"""The least cut of an undirected graph, by Nagamochi and Ibaraki's contractions. O(n m log n), and mostly O(m log n).

The least degree so far bounds the answer. A scan in maximum-adjacency order shows which edges join vertices
that no smaller cut parts. Padberg and Rinaldi's test adds edges that hold half of a vertex's degree, which
shortens paths and cycles. Each round contracts all those, so a few rounds usually do.
"""

from typing import Any

import numpy as np

from planarjit.cuts.cut import Cut, cut_of
from planarjit.cuts.undirected import bounded, link_weights
from planarjit.errors import InputError
from planarjit.graph.columns import check_choice
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.search import Arcs
from planarjit.graph.weights import edge_weights, weight_choice
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress, Signal, stopped
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.union_find import find_set, unite

METHODS = ("auto", "nagamochi-ibaraki")


def min_cut(
    g: Graph, *, capacity: Any = None, method: str = "auto", threads: int | None = None, progress: Progress = False
) -> Cut:
    """Find the least cut of an undirected graph, planar or not. Its `source_side` is the smaller side.

    Two opposite one-way edges of equal capacity count as one undirected edge.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.min_cut(pj.from_edges([0, 1, 2, 2], [1, 2, 0, 3], capacity=[3, 4, 5, 2])).cut_edges.tolist()
    [3]
    """
    check_graph(g)
    check_choice(method, "method", METHODS)
    if g.num_vertices < 2:
        raise InputError("a graph of fewer than two vertices has no cut; check num_vertices first")
    values = edge_weights(g, weight_choice(g, capacity, "capacity"), "capacity")
    arcs = Arcs(g._darts.first, g._darts.head, bounded(link_weights(g, values, "capacity", "min_cut"))[0])
    node = label = np.arange(g.num_vertices, dtype=np.int32)
    least, size, side = np.inf, g.num_vertices, node == 0
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        job.stage("contracting")
        while size > 1 and least > 0:
            arcs, degree = job.run(_merged, arcs, label, size)
            if degree.min() < least:
                least, side = degree.min(), node == degree.argmin()
            leader, spaces = np.arange(size, dtype=np.int32), (np.zeros(size), np.zeros(size, np.uint8))
            if (
                reached := job.run(_scan, arcs, degree, least, leader, *spaces, new_heap(size, np.float64), job.signal)
            ) < size:
                least, side = min(least, 0), spaces[1][node] > 0 if least else side
            is_leader = leader == np.arange(size)
            label, size = (np.cumsum(is_leader, dtype=np.int32) - 1)[leader], int(is_leader.sum()) * (reached == size)
            node = label[node]
    side = side[g._numbering.rank]
    return cut_of(side ^ (2 * side.sum() > side.size), g.tail, g.head, g.directed, values, "nagamochi-ibaraki")


def _merged(arcs: Arcs, label: Index, size: int) -> tuple[Arcs, Array]:
    """The graph with each label as one vertex and no parallel arcs or loops, and its degrees."""
    merged, degree = Arcs(indices(size + 1), indices(arcs.head.size), np.empty(arcs.head.size)), np.zeros(size)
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
                        last_to[other], merged.head[size], merged.length[size], size = size, other, 0, size + 1
                    merged.length[last_to[other]] += arcs.length[arc]
                    degree[own] += arcs.length[arc]
        merged.first[own + 1] = size


@kernel
def _scan(
    arcs: Arcs, degree: Array, least: float, leader: Index, held: Array, state: Array, heap: Heap, signal: Signal
) -> int:
    """Unite what may be contracted; return how many vertices were reached. `state` is 1 once scanned, 2 once paired."""
    size, count, previous = heap_lower(heap, 0, 0, 0.0), 0, 0
    while size and not (count % 65536 == 0 and stopped(signal, 0)):
        vertex = heap.item[0] + 0
        size, count = heap_pop(heap, size), count + 1
        state[vertex] |= 1
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            if state[other] & 1:
                continue
            held[other] += arcs.length[arc]
            size = heap_lower(heap, size, other, -held[other])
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
