"""One search of a graph with no turns or zones, and its translation from inner numbers to the user's."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import Lengths, check_total
from planarjit.paths.negative import negative_lengths
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.arcs import Arcs, Tree, unreached_tree
from planarjit.search.workspace import borrowed_workspace, reached_vertices, reset_labels

Search = Callable[..., int]
"""One of those in `search/searches.py`."""


class Seeds(NamedTuple):
    """Where a search starts."""

    vertices: Index  # distinct, in inner numbers
    distance: Array | float = 0.0  # one for all, or one each; within the limit


class Answer(NamedTuple):
    """A tree in the user's numbers."""

    distance: Array
    parent_edge: Index
    furthest: float  # the greatest size of a finite distance


def search_all(g: Graph, length: Array, seeds: Seeds, search: Search, job: Job) -> tuple[Tree, int]:
    """Search the whole graph, in arrays that are not kept. Returns the tree and the scans."""
    darts = internals(g).darts
    tree = unreached_tree(g.num_vertices)
    tree.distance[seeds.vertices] = seeds.distance
    scans = job.run(search, Arcs(darts.first, darts.head, length), tree, seeds.vertices, job.signal)
    return tree, scans


def search_within_limit(
    g: Graph, length: Array, seeds: Seeds, search: Search, limit: float, job: Job
) -> tuple[Answer, int]:
    """Search in the graph's own workspace, so that only the arrays of the answer cost O(n). Also returns the scans."""
    darts = internals(g).darts
    arcs = Arcs(darts.first, darts.head, length)
    with borrowed_workspace(g) as (space, tree):
        tree.distance[seeds.vertices] = seeds.distance
        scans = job.run(search, arcs, tree, seeds.vertices, job.signal, space, just_above(limit))

        reached = reached_vertices(arcs, tree, seeds.vertices, space, scans)
        answer = translate_all(g, tree, np.inf, job) if reached is None else _translate_few(g, tree, reached)
        reset_labels(tree, reached)
    return answer, scans


def search_under_prices(
    g: Graph, length: Array, seeds: Index, method: str, r: int | None, job: Job
) -> tuple[Tree, str, int]:
    """Search by a method for negative lengths. Returns the tree, the method that ran, and its work.

    The distances are summed again from the given lengths, so that large prices cancel no digits.
    """
    found = negative_lengths.solve_negative(g, length, seeds, method, r, job)
    tree = Tree(distance=np.full(g.num_vertices, np.inf), parent=found.parent)
    roots = seeds[found.parent[seeds] == NONE]  # a negative path from one source may improve on another
    tree.distance[roots] = 0
    job.run(_sum_down_tree, internals(g).darts, frozen(length), tree, indices(g.num_vertices))
    return tree, found.method, found.work


def just_above(limit: float) -> float:
    """The ceiling for a limit: a distance is within the limit exactly if it is below the ceiling."""
    return math.nextafter(limit, math.inf)


def translate_all(g: Graph, tree: Tree, ceiling: float, job: Job) -> Answer:
    """Translate every vertex, on all threads. Distances from `ceiling` on become infinite."""
    darts = internals(g).darts
    rank = internals(g).numbering.rank
    distance = np.empty(g.num_vertices)
    parent_edge = np.empty(g.num_vertices, np.int64)

    def translate(share: tuple[int, int]) -> float:
        start, stop = share
        return _translate_range(darts, rank, tree, ceiling, start, stop, distance, parent_edge)

    furthest = max(job.map(translate, job.shares(g.num_vertices)))
    return Answer(distance, parent_edge, furthest)


def _translate_few(g: Graph, tree: Tree, reached: Index) -> Answer:
    """Translate only the reached vertices."""
    vertices = internals(g).numbering.order[reached]
    labels = tree.distance[reached]
    distance = np.full(g.num_vertices, np.inf)
    distance[vertices] = labels

    parent = tree.parent[reached]
    has_parent = parent != NONE
    parent_edge = np.full(g.num_vertices, NONE, np.int64)
    parent_edge[vertices[has_parent]] = internals(g).darts.edge[parent[has_parent]]
    return Answer(distance, parent_edge, float(labels.max(initial=0)))


def check_range(g: Graph, lengths: Lengths, answer: Answer, limit: float) -> None:
    """Refuse distances that overflowed, or that are integers too large to be exact."""
    furthest = answer.furthest
    could_overflow = limit == np.inf and furthest + lengths.greatest == np.inf
    if could_overflow:
        # A sum that overflowed left its vertex unreached, although an arc leads there from a reached one.
        darts = internals(g).darts
        reached = answer.distance[internals(g).numbering.order] < np.inf
        leaves_reached = reached[darts.head[darts.rev]] & ~reached[darts.head]
        if (leaves_reached & (lengths.of_dart < np.inf)).any():
            furthest = np.inf
    check_total(furthest, lengths.integer, "a distance reaches")


@kernel
def _translate_range(
    darts: Darts, rank: Index, tree: Tree, ceiling: float, start: int, stop: int, distance: Array, edge: Index
) -> float:
    """Write `distance` and `edge` for the user's vertices `start..stop-1`; return the greatest size of a finite one."""
    furthest = 0.0
    for vertex in range(start, stop):
        label = tree.distance[rank[vertex]]
        dart = tree.parent[rank[vertex]]
        distance[vertex] = choose(label < ceiling, label, np.inf)
        edge[vertex] = darts.edge[dart] if dart != NONE else NONE
        furthest = max(furthest, choose(label < ceiling, abs(label), 0.0))
    return furthest


@kernel
def _sum_down_tree(darts: Darts, length: Array, tree: Tree, stack: Index) -> None:
    """Fill `tree.distance` from the parents, given the distances of the roots. `stack` is scratch."""
    distance, parent = tree
    for start in range(parent.size):
        # Climb to a vertex whose distance is known.
        vertex = start
        size = 0
        while distance[vertex] == np.inf and parent[vertex] != NONE:
            stack[size] = vertex
            size += 1
            vertex = tail_of(darts, parent[vertex])

        for place in range(size - 1, -1, -1):
            child = stack[place]  # its parent, `vertex`, already has its final distance
            distance[child] = distance[vertex] + length[parent[child]]
            vertex = child
