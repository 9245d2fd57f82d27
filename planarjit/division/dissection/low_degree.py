"""Eliminate vertices of low degree before dissecting: most of a road network goes this way.

Each round takes an independent set, so a long chain becomes a tree of logarithmic height. Joining the
neighbours of a vertex of degree at most three adds no more links than it removes, and keeps planarity.
"""

import numpy as np

from planarjit.division.dissection.adjacency import Adjacency
from planarjit.runtime.arrays import NONE, Index, all_frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

_KEPT, _OPEN = 0, 1  # a neighbour of a chosen vertex, and one that may still be chosen
_HIGHEST_DEGREE = 3
_LEAST_SHARE = 0.1  # a round that removes less is not worth rebuilding the graph


def reduce_low_degrees(graph: Adjacency, job: Job) -> tuple[list[Index], Index, Adjacency]:
    """Return the vertices eliminated in each round, those left, and the simple graph on those left."""
    names = np.arange(graph.first.size - 1, dtype=np.int32)
    graph = _without(graph, names, names.size, job)  # removes no vertex, only loops and parallel links

    rounds = []
    degree = 2
    while names.size and degree <= _HIGHEST_DEGREE:
        renamed = indices(names.size, _OPEN)
        left = job.run(_choose_independent_set, graph, degree, renamed)
        if left > (1 - _LEAST_SHARE) * names.size:
            degree += 1
            continue

        rounds.append(names[renamed == NONE])
        names = names[renamed != NONE]
        graph = _without(graph, renamed, left, job)
    return rounds, names, graph


def _without(graph: Adjacency, renamed: Index, left: int, job: Job) -> Adjacency:
    """The simple graph on the `left` vertices that `renamed` keeps, joined around the others."""
    smaller = Adjacency(indices(left + 1), indices(graph.head.size + 1))
    job.run(_join_around, graph, renamed, smaller, indices(left, NONE))
    return all_frozen(Adjacency(smaller.first, smaller.head[: smaller.first[-1]]))


@kernel
def _choose_independent_set(graph: Adjacency, most: int, renamed: Index) -> int:
    """Choose an independent set of vertices of degree up to `most`, lowest degrees first.

    `renamed` comes in as _OPEN. Writes NONE there for the chosen vertices and new numbers for the others, and returns
    how many others there are.
    """
    for degree in range(1, most + 1):
        for vertex in range(renamed.size):
            start, stop = graph.first[vertex], graph.first[vertex + 1]
            if (renamed[vertex] == _OPEN) & (stop - start <= degree):
                renamed[vertex] = NONE
                for arc in range(start, stop):
                    renamed[graph.head[arc]] = _KEPT

    # Number the vertices that are kept, with no branch: a chosen one gets -1, which is NONE.
    left = 0
    for vertex in range(renamed.size):
        kept = renamed[vertex] != NONE
        renamed[vertex] = kept * (left + 1) - 1
        left += kept
    return left


@kernel
def _join_around(graph: Adjacency, renamed: Index, smaller: Adjacency, seen_by: Index) -> None:
    """Fill `smaller` with the vertices that `renamed` keeps. A removed neighbour is replaced by its own neighbours.

    `seen_by` comes in as NONE, and tells for each vertex which list last took it.
    """
    size = smaller.first[0] = 0
    for vertex in range(renamed.size):
        name = renamed[vertex]
        if name == NONE:
            continue
        seen_by[name] = name  # so that the vertex does not list itself
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            # `start..stop-1` are the arcs to take: this one, or all those of a removed neighbour.
            other = graph.head[arc]
            start = arc
            stop = arc + 1
            if renamed[other] == NONE:
                start, stop = graph.first[other], graph.first[other + 1]

            # Always write, and count only a new neighbour, which needs no branch.
            for step in range(start, stop):
                neighbour = renamed[graph.head[step]]
                smaller.head[size] = neighbour
                size += seen_by[neighbour] != name
                seen_by[neighbour] = name
        smaller.first[name + 1] = size
