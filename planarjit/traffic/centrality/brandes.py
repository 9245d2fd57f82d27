"""Brandes's algorithm: from each source, a search, a pass that counts paths, and a pass back that shares out loads.

A source that reaches b arcs takes O(b log b).
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import dart_lengths
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.structures.heap import Heap, heap_lower, heap_offer, heap_pop, new_heap
from planarjit.traffic.centrality.counts import Ties, carried, count_share, count_sum, tie_bar
from planarjit.traffic.centrality.problem import Loads, Problem
from planarjit.traffic.centrality.shares import MOST_SHARES, Adder, sum_of_shares

_PROBES = 16
_BYTES_PER_STEP = 32  # of a workspace, for each vertex and dart


class _Question(NamedTuple):
    """Vertices have the graph's inner numbers."""

    arcs: Arcs
    target_weight: Array
    ties: Ties
    ceiling: float


class _Sources(NamedTuple):
    vertex: Index
    arrival: Index  # the target that is the source itself
    weight: Array


class _Space(NamedTuple):
    """Between two sources, all distances are infinite and all ranks NONE."""

    heap: Heap
    distance: Array
    order: Index  # the vertices reached, each after all that precede it on a shortest path
    rank: Index  # per vertex: its place in that order
    mantissa: Array  # per vertex: the count of its shortest paths
    exponent: Array
    load: Array  # per vertex: the weight of the paths that pass it or end there
    tight: Index  # the arcs on shortest paths, in the order of their tails
    first_tight: Index  # per place in the order


class Searches:
    """The method "brandes"."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        inner = internals(problem.searched.graph)
        self._darts = inner.darts
        self._rank = inner.numbering.rank
        length = dart_lengths(problem.searched.graph, problem.searched.length).of_dart
        self._question = _Question(
            arcs=all_frozen(Arcs(inner.darts.first, inner.darts.head, length)),
            target_weight=frozen(problem.target_weight[inner.numbering.order]),
            ties=problem.ties,
            ceiling=problem.ceiling,
        )

    def steps_a_source(self, sources: Index, job: Job) -> float:
        """An estimate. Under a limit it comes from a few of the sources."""
        if self._problem.limit == np.inf or sources.size < 4 * _PROBES:
            return self._problem.size
        probes = sources[(2 * np.arange(_PROBES) + 1) * sources.size // (2 * _PROBES)]
        adder = self._new_adder(probes, np.ones(_PROBES), job.signal, report=0)
        return job.run(adder, slice(None), np.zeros(self._rank.size + self._darts.head.size)) / _PROBES

    def loads(self, sources: Index, weight: Array, are_all: bool, job: Job) -> Loads:
        vertices = self._rank.size
        size = vertices + self._darts.head.size
        nearby = np.argsort(self._rank[sources])
        sources, weight = sources[nearby], weight[nearby]

        # A share should take at least as many steps as its array has entries.
        step = max(-(-sources.size // MOST_SHARES), int(size / max(self.steps_a_source(sources, job), 1)), 1)
        total, steps = sum_of_shares(
            lambda: self._new_adder(sources, weight, job.signal), sources.size, step, size, _BYTES_PER_STEP * size, job
        )

        edge = self._darts.edge
        by_edge = np.bincount(edge[edge != NONE], total[vertices:][edge != NONE], self._problem.length.size)
        return Loads(vertex=total[self._rank], edge=by_edge, steps=steps)

    def _new_adder(self, sources: Index, weight: Array, signal: Signal, report: int = 1) -> Adder:
        vertices = self._rank.size
        space = _Space(
            heap=new_heap(vertices, np.float64),
            distance=np.full(vertices, np.inf),
            order=indices(vertices),
            rank=indices(vertices, NONE),
            mantissa=np.empty(vertices),
            exponent=np.empty(vertices),
            load=np.empty(vertices),
            tight=indices(self._darts.head.size),
            first_tight=indices(vertices + 1),
        )

        def add(share: slice, total: Array) -> int:
            chosen = sources[share]
            listed = _Sources(self._rank[chosen], self._rank[self._problem.arrival[chosen]], weight[share])
            return _add_loads(self._question, listed, space, total[:vertices], total[vertices:], report, signal)

        return add


@kernel
def _add_loads(
    question: _Question, sources: _Sources, space: _Space, passing: Array, flow: Array, report: int, signal: Signal
) -> int:
    """Add the paths from the sources to `passing` by vertex, and to `flow` by arc. Return the steps.

    Each source is reported as `report` units of progress.
    """
    steps = 0
    for place in range(sources.vertex.size):
        reached = _search(question, sources.vertex[place], space)
        if question.ties.zero_exponent < 0:
            _order_by_zeros(question, space)
        steps += _count_paths(question, reached, space)
        _share_out(question, reached, sources.arrival[place], sources.weight[place], space, passing, flow)
        if stopped(signal, report):
            break
    return steps


@kernel
def _search(question: _Question, source: int, space: _Space) -> int:
    """Dijkstra's algorithm up to the ceiling. Write distances, order and ranks, and return how many were reached."""
    arcs = question.arcs
    heap = space.heap
    space.distance[source] = 0
    size = heap_offer(heap, 0, source, 0.0)
    reached = 0
    while size > 0:
        vertex = heap.item[0]
        distance = heap.key[0]
        size = heap_pop(heap, size)
        space.order[reached] = vertex
        space.rank[vertex] = reached
        space.mantissa[vertex] = 0
        reached += 1

        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            offer = distance + arcs.length[arc]
            if offer < space.distance[other] and offer <= question.ceiling:
                space.distance[other] = offer
                size = heap_offer(heap, size, other, offer)
    return reached


@kernel
def _order_by_zeros(question: _Question, space: _Space) -> None:
    """Sort the order, stably, by the fewest arcs of length zero on a shortest path.

    Distances do not tell which end of such an arc comes first. This is a second search, along shortest paths alone,
    whose key is `zeros * vertices + rank`. A vertex that it has settled has the rank NONE.
    """
    arcs = question.arcs
    heap = space.heap
    size = heap_offer(heap, 0, space.order[0], 0.0)
    reached = 0
    while size > 0:
        vertex = heap.item[0]
        rank = space.rank[vertex]
        base = heap.key[0] - rank
        size = heap_pop(heap, size)
        space.order[reached] = vertex
        space.rank[vertex] = NONE
        reached += 1

        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            is_zero = arcs.length[arc] == 0
            leads_on = space.rank[other] > (NONE if is_zero else rank)
            if leads_on and space.distance[vertex] + arcs.length[arc] <= tie_bar(space.distance[other], question.ties):
                key = base + space.rank[other] + (space.rank.size if is_zero else 0)
                size = heap_lower(heap, size, other, key)

    for place in range(reached):
        space.rank[space.order[place]] = place


@kernel
def _count_paths(question: _Question, reached: int, space: _Space) -> int:
    """Write the counts, and list the tight arcs. Return the vertices and arcs that were looked at."""
    arcs = question.arcs
    space.mantissa[space.order[0]] = 1
    space.exponent[space.order[0]] = 0
    listed = space.first_tight[0] = 0
    steps = reached
    for place in range(reached):
        vertex = space.order[place]
        mantissa, exponent = carried(space.mantissa[vertex], space.exponent[vertex])
        space.mantissa[vertex] = mantissa
        space.exponent[vertex] = exponent
        steps += arcs.first[vertex + 1] - arcs.first[vertex]

        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            other = arcs.head[arc]
            is_tight = space.distance[vertex] + arcs.length[arc] <= tie_bar(space.distance[other], question.ties)
            if is_tight & (space.rank[other] > place):
                along = exponent + (question.ties.zero_exponent if arcs.length[arc] == 0 else 0.0)
                space.mantissa[other], space.exponent[other] = count_sum(
                    space.mantissa[other], space.exponent[other], mantissa, along
                )
                space.tight[listed] = arc
                listed += 1
        space.first_tight[place + 1] = listed
    return steps


@kernel
def _share_out(
    question: _Question, reached: int, arrival: int, weight: float, space: _Space, passing: Array, flow: Array
) -> None:
    """Send each vertex's load back along its tight arcs, in proportion to their counts, and clear the search."""
    arcs = question.arcs
    for place in range(reached - 1, -1, -1):
        vertex = space.order[place]
        load = 0.0
        for entry in range(space.first_tight[place], space.first_tight[place + 1]):
            arc = space.tight[entry]
            other = arcs.head[arc]
            along = space.exponent[vertex] + (question.ties.zero_exponent if arcs.length[arc] == 0 else 0.0)
            share = count_share(space.mantissa[vertex], along, space.mantissa[other], space.exponent[other])
            flow[arc] += share * space.load[other]
            load += share * space.load[other]

        if place > 0:
            passing[vertex] += load
        space.load[vertex] = load if vertex == arrival else load + weight * question.target_weight[vertex]
        space.distance[vertex] = np.inf
        space.rank[vertex] = NONE
