"""What every measure of all distances checks first, and the plain searches that they share."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_piece_size, check_choice
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, edge_weights, weight_choice
from planarjit.graph.weights.dart_lengths import dart_lengths, path_bound
from planarjit.paths.negative.negative_lengths import solve_negative
from planarjit.paths.single_source import search_darts
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.search.searches import Tree

TABLES = "wulff-nilsen"
METHODS = ("auto", "hierarchy", "search", TABLES)


class Question(NamedTuple):
    graph: Graph
    choice: WeightChoice
    length: Array  # per edge
    forward: Array  # per dart
    backward: Array  # the same array if every length is the same both ways
    integer: bool
    longest: float  # at least the size of any distance
    sweeps: Any = None  # made beforehand, and perhaps only from some sources

    @property
    def symmetric(self) -> bool:
        return self.backward is self.forward

    def search(self, source: int, backward: bool, job: Job) -> Array:
        """The distances from a vertex, or to it, in inner numbers."""
        return self.tree(source, backward, job).distance

    def tree(self, source: int, backward: bool, job: Job) -> Tree:
        return search_darts(self.graph, self.backward if backward else self.forward, indices(1, source), job)


def check_method(g: Graph, method: str, r: Any, methods: tuple[str, ...] = METHODS) -> None:
    check_graph(g)
    check_choice(method, "method", methods)
    as_piece_size(r, method, [TABLES])
    if method == TABLES:
        internals(g).planar_for(method)


def pose(g: Graph, length: Any, job: Job) -> Question:
    """Raises `NegativeCycleError` for one anywhere."""
    choice = weight_choice(g, length, "length")
    lengths = dart_lengths(g, choice)
    values = edge_weights(g, choice, "length")
    longest = path_bound(values, g.num_vertices, lengths.integer)
    if lengths.least < 0:
        solve_negative(g, lengths.of_dart, None, "auto", None, job)
    backward = frozen(lengths.of_dart[internals(g).darts.rev])
    backward = lengths.of_dart if np.array_equal(backward, lengths.of_dart) else backward
    return Question(g, choice, values, lengths.of_dart, backward, lengths.integer, longest)


def out_of_reach(question: Question, job: Job) -> Index:
    """For each vertex, one that it cannot reach, or NONE.

    Search from every vertex not yet seen. Only the last start's strong component can reach that start.
    """
    g, size = question.graph, question.graph.num_vertices

    def flood(length: Array, starts: Index) -> tuple[Array, int]:
        seen = np.zeros(size, np.bool_)
        return seen, job.run(_flood, internals(g).darts, length, starts, seen, indices(size))

    last = flood(question.forward, np.arange(size, dtype=np.int32))[1]
    if last == NONE or (last == 0 and question.symmetric):
        return np.full(size, NONE)
    ahead, behind = (flood(length, indices(1, last))[0] for length in (question.forward, question.backward))
    order = internals(g).numbering.order.astype(np.int64)
    return np.where(behind, NONE if ahead.all() else order[ahead.argmin()], order[last])[internals(g).numbering.rank]


@kernel
def _flood(darts: Darts, length: Array, starts: Index, seen: Array, stack: Index) -> int:
    """Return the last start that was not seen before."""
    last = NONE
    for start in starts:
        size = 0
        if not seen[start]:
            seen[start] = True
            stack[0] = start
            size = 1
            last = start
        while size:
            vertex = stack[size - 1]
            size = size - 1
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                if length[dart] < np.inf and not seen[darts.head[dart]]:
                    seen[darts.head[dart]], stack[size], size = True, darts.head[dart], size + 1
    return last
