"""The oracle of a graph with large separators: only its edges, and a search for each source or each target.

It takes O(n + m) space, and O(m log n) a search.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.graph.build import from_edges
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import dart_lengths, path_bound
from planarjit.oracles.engine import Stored, integer_after_update
from planarjit.paths.negative.negative_lengths import solve_negative
from planarjit.paths.single_source import search_darts, shortest_paths
from planarjit.paths.tree import ShortestPaths
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.container import Container

METHOD = "searches"


class _Lengths(NamedTuple):
    """One record, so that a query beside an update sees the old lengths or the new."""

    of_edge: Array  # float64
    forward: Array  # per dart
    backward: Array  # per dart, for a search towards a target
    integer: bool


class SearchEngine:
    """An `Engine`. A query searches from its sources, or backwards from its targets if those are fewer."""

    method = METHOD

    def __init__(self, graph: Graph, length: Array, integer: bool, job: Job | None = None) -> None:
        """Copy the edges of `graph`. Raises `NegativeCycleError` for one anywhere."""
        self._graph = from_edges(graph.tail, graph.head, directed=graph.directed, num_vertices=graph.num_vertices)
        self._lengths = self._checked(length, integer, job or Job(0))
        self.vertices = graph.num_vertices
        self.query_steps = 8 * (graph.num_vertices + graph.num_edges)

    def __reduce__(self) -> tuple[object, ...]:
        lengths = self._lengths
        return SearchEngine, (self._graph, lengths.of_edge, lengths.integer)

    @property
    def length(self) -> Array:
        return self._lengths.of_edge

    @property
    def nbytes(self) -> int:
        graph, lengths = self._graph, self._lengths
        arrays = graph.tail, graph.head, *internals(graph).darts, lengths.of_edge, lengths.forward, lengths.backward
        return sum(array.nbytes for array in arrays)

    def pairs(self, sources: Index, targets: Index, job: Job) -> Array:
        backward = np.unique(targets).size < np.unique(sources).size
        starts, ends = (targets, sources) if backward else (sources, targets)
        order = np.argsort(starts)
        distinct, first = np.unique(starts[order], return_index=True)
        groups = np.split(order, first[1:])
        rank = internals(self._graph).numbering.rank
        found = np.empty(sources.size)

        def record(number: int, distance: Array) -> None:
            found[groups[number]] = distance[rank[ends[groups[number]]]]

        self._search_from_each(distinct, backward, record, job)
        return found

    def matrix(self, sources: Index, targets: Index, job: Job) -> Array:
        backward = targets.size < sources.size
        starts, ends = (targets, sources) if backward else (sources, targets)
        inner_ends = internals(self._graph).numbering.rank[ends]
        found = np.empty((sources.size, targets.size))
        by_start = found.T if backward else found

        def record(number: int, distance: Array) -> None:
            by_start[number] = distance[inner_ends]

        self._search_from_each(starts, backward, record, job)
        return found

    def path(self, source: int, target: int) -> tuple[Index, Index, Array]:
        length = self.length
        found = self.tree(source, length).path(target)
        return found.vertices, found.edges, length[found.edges]

    def tree(self, source: int, length: Array) -> ShortestPaths:
        """The paths from one source, for what `self.length` was at some time."""
        return shortest_paths(self._graph, source, length=length, threads=1)

    def update(self, edges: Index | slice, lengths: Array, job: Job) -> None:
        length = self.length.copy()
        length[edges] = lengths
        integer = integer_after_update(self._lengths.integer, edges, lengths)
        self._lengths = self._checked(length, integer, job)

    def stored(self) -> Stored:
        graph, lengths = self._graph, self._lengths
        arrays = {
            "tail": graph.tail,
            "head": graph.head,
            "directed": graph.directed.view(np.uint8),
            "length": lengths.of_edge,
        }
        return {"vertices": self.vertices, "integer": lengths.integer}, arrays

    def top_pieces(self, size: int) -> Index:
        """There is no division, so the graph is one piece."""
        return indices(self.vertices, 0)

    def _checked(self, length: Array, integer: bool, job: Job) -> _Lengths:
        """Refuse a negative cycle, and integers whose sums could round."""
        graph = self._graph
        path_bound(length, graph.num_vertices, integer)
        length = frozen(length.astype(np.float64))
        by_dart = dart_lengths(graph, length)
        if by_dart.least < 0:
            solve_negative(graph, by_dart.of_dart, None, "auto", None, job)
        backward = frozen(by_dart.of_dart[internals(graph).darts.rev])
        return _Lengths(of_edge=length, forward=by_dart.of_dart, backward=backward, integer=integer)

    def _search_from_each(self, starts: Index, backward: bool, record: Callable[[int, Array], None], job: Job) -> None:
        """Call `record` with each start's number and its distances, which are in inner numbers."""
        graph = self._graph
        rank = internals(graph).numbering.rank
        length = self._lengths.backward if backward else self._lengths.forward

        def search(number: int) -> None:
            own = Job(0)  # on this job's signal, the kernel's vertices would count as searches
            start = indices(1, rank[starts[number]])
            record(number, search_darts(graph, length, start, own).distance)
            job.stopped(1)

        job.stage("searching", starts.size)
        job.map(search, range(starts.size))


def read_searches(stored: Container) -> SearchEngine:
    """Open what `SearchEngine.stored` wrote."""
    stored.check_sum()
    vertices = stored.attribute("vertices", int)
    length = stored.array("length", np.float64)
    tail = stored.array("tail", np.int64, size=length.size)
    head = stored.array("head", np.int64, size=length.size)
    directed = stored.array("directed", np.uint8, size=length.size) != 0

    in_range = all(ends.min(initial=0) >= 0 and ends.max(initial=0) < vertices for ends in (tail, head))
    if not in_range or not length.min(initial=0) > -np.inf:
        raise stored.damaged("its edges are out of range")
    graph = from_edges(tail, head, directed=directed, num_vertices=vertices)
    return SearchEngine(graph, length, stored.attribute("integer", bool))
