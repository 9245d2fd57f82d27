"""Shortest paths from one source, or from the nearest of several."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, as_position, as_position_list, check_choice
from planarjit.errors import InputError
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, weight_choice
from planarjit.graph.weights.dart_lengths import Lengths, check_total, dart_lengths
from planarjit.paths.negative import negative_lengths
from planarjit.paths.negative.prices import check_base_size
from planarjit.paths.path import Path, distance_column, make_path
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.search.searches import Arcs, Tree, breadth_first, dijkstra, wavefront

_SEARCHES = {"bfs": breadth_first, "dijkstra": dijkstra, "wavefront": wavefront}
METHODS = ("auto", *_SEARCHES, *negative_lengths.METHODS)


@dataclass(frozen=True, eq=False, repr=False)
class ShortestPaths:
    """A shortest-path tree."""

    distance: Array
    """Per vertex, float64; infinite when unreachable or beyond the limit."""
    parent_edge: Index
    """Per vertex, the last edge of its path; -1 where a path starts, and at vertices not reached."""
    sources: Index
    limit: float
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _scans: int = field(kw_only=True)

    def __repr__(self) -> str:
        reached = np.count_nonzero(self.distance < np.inf)
        return f"ShortestPaths({reached:,} of {self.distance.size:,} vertices reached, method={self.method!r})"

    def path(self, target: int) -> Path:
        """The path to `target` from its nearest source."""
        g = self._graph
        target = as_position(target, "target", g.num_vertices)
        vertices = indices(g.num_vertices)
        count = 0
        if self.distance[target] < np.inf:
            count = _climb(g.tail, g.head, self.parent_edge, target, vertices)
        vertices = vertices[:count][::-1]
        return make_path(vertices, self.parent_edge[vertices[1:]], self.distance[vertices], internals(g).ids, g)

    def to_raster(self) -> Array:
        """The distances in the shape of the graph's raster."""
        return self._graph.to_raster(self.distance)

    def to_arrow(self) -> pa.Table:
        """One row per vertex: its id, `distance`, the `parent` vertex's id and `parent_edge`."""
        g, edge = self._graph, self.parent_edge
        vertex = np.arange(edge.size)
        parent = np.full(edge.size, NONE)
        has = edge >= 0
        parent[has] = g.tail[edge[has]] + g.head[edge[has]] - vertex[has]
        return pa.table(
            {
                "vertex": internals(g).ids.take(vertex),
                "distance": distance_column(self.distance),
                "parent": internals(g).ids.take(parent),
                "parent_edge": pa.array(edge, mask=~has),
            }
        )


def shortest_paths(
    g: Graph,
    source: Any,
    *,
    limit: float | None = None,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> ShortestPaths:
    """Find the distance to every vertex, and a tree of shortest paths.

    Parameters
    ----------
    source
        One vertex, or several: each vertex then gets its distance from the nearest.
    limit
        Vertices further away than this are left unreached. No length may then be negative.
    length
        A weight column's name or one value per edge. By default the "length" column; without one,
        geometric length if there are coordinates, and otherwise 1.
    method
        "bfs" when all lengths are equal, in O(n + m); "dijkstra" or "wavefront" for any, in O(m log n).
        "auto" takes "bfs" where it applies and otherwise "wavefront". Negative lengths need "label-correcting",
        "lipton-rose-tarjan", or on a planar graph "fakcharoenphol-rao", "klein-mozes-weimann" or
        "mozes-wulff-nilsen". "auto" starts with the first, and after a linear budget changes to the last,
        or to the second if the graph is not planar.
        A negative cycle that a source reaches raises `NegativeCycleError`.
    r
        For those three planar methods, the size at which their recursion ends.
    threads
        The search runs on one thread; writing its result uses this many.

    Examples
    --------
    >>> import planarjit as pj
    >>> tree = pj.shortest_paths(pj.from_edges([0, 1, 0], [1, 2, 2], length=[3, 4, 9]), 0)
    >>> tree.distance.tolist(), tree.path(2).edges.tolist()
    ([0.0, 3.0, 7.0], [0, 1])
    """
    check_graph(g)
    check_choice(method, "method", METHODS)
    sources = np.unique(as_position_list(source, "source", g.num_vertices))
    if sources.size == 0:
        raise InputError("source is empty; give at least one vertex")
    reach = _limit(limit)
    choice = weight_choice(g, length, "length")
    lengths = dart_lengths(g, choice)
    uniform = lengths.least >= lengths.greatest
    check_base_size(method, r)
    if lengths.least < 0 and (method in _SEARCHES or reach < np.inf):
        cause = "limit" if reach < np.inf else f'method "{method}"'
        raise InputError(f"{cause} needs lengths of zero or more, and one is {lengths.least:.15g}; leave it out")
    if method == "auto" and lengths.least >= 0:
        method = "bfs" if uniform else "wavefront"
    if method == "bfs" and not uniform:
        raise InputError('method "bfs" needs all lengths equal; use "auto", or pass length=1 to count edges')

    darts, rank = internals(g).darts, internals(g).numbering.rank
    with np.errstate(over="ignore"):
        ceiling = float(np.nextafter(reach, np.inf))
    tree = Tree(np.full(g.num_vertices, ceiling), indices(g.num_vertices, NONE))
    tree.distance[rank[sources]] = 0
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        job.stage("searching", g.num_vertices)
        if method in _SEARCHES:
            arcs = Arcs(darts.first, darts.head, lengths.of_dart)
            scans = job.run(_SEARCHES[method], arcs, tree, rank[sources], job.signal)
        else:
            tree, method, scans = _under_prices(g, lengths.of_dart, rank[sources], method, r, job)
            tree.parent[tree.distance >= ceiling] = NONE
        distance, parent_edge = np.empty(g.num_vertices), np.empty(g.num_vertices, np.int64)
        furthest = job.map(
            lambda share: _export(darts, rank, tree, ceiling, *share, distance, parent_edge), job.shares(g.num_vertices)
        )
    _check_range(darts, lengths, tree, max(furthest), reach)
    return ShortestPaths(
        frozen(distance), frozen(parent_edge), frozen(sources), reach, method, _graph=g, _length=choice, _scans=scans
    )


def search_darts(g: Graph, length: Array, sources: Index, job: Job) -> Tree:
    """A tree in inner numbers, for any lengths by dart."""
    if length.min(initial=0) < 0:
        return _under_prices(g, length, sources, "auto", None, job)[0]
    tree = Tree(np.full(g.num_vertices, np.inf), indices(g.num_vertices, NONE))
    tree.distance[sources] = 0
    job.run(
        wavefront, Arcs(internals(g).darts.first, internals(g).darts.head, frozen(length)), tree, sources, job.signal
    )
    return tree


def _under_prices(
    g: Graph, length: Array, sources: Index, method: str, r: int | None, job: Job
) -> tuple[Tree, str, int]:
    """The distances are summed from the given lengths, so prices cancel nothing away."""
    found = negative_lengths.solve_negative(g, length, sources, method, r, job)
    tree = Tree(np.full(g.num_vertices, np.inf), found.parent)
    tree.distance[sources[found.parent[sources] == NONE]] = 0
    job.run(_add_up, internals(g).darts, frozen(length), tree, indices(g.num_vertices))
    return tree, found.method, found.work


def _limit(limit: Any) -> float:
    value = as_numbers(np.inf if limit is None else limit, "limit")
    if value.ndim or value < 0:
        raise InputError(f"limit is {limit!r}; give one number that is not negative")
    return float(value)


def _check_range(darts: Darts, lengths: Lengths, tree: Tree, furthest: float, limit: float) -> None:
    if limit == np.inf and furthest + lengths.greatest == np.inf:
        # A sum that overflowed left its vertex unreached.
        reached = tree.distance < np.inf
        if (reached[darts.head[darts.rev]] & ~reached[darts.head] & (lengths.of_dart < np.inf)).any():
            furthest = np.inf
    check_total(furthest, lengths.integer, "a distance reaches")


@kernel
def _export(
    darts: Darts, rank: Index, tree: Tree, ceiling: float, start: int, stop: int, distance: Array, edge: Index
) -> float:
    """Write the tree in the user's numbers; return the greatest finite distance."""
    furthest = 0.0
    for vertex in range(start, stop):
        label, dart = tree.distance[rank[vertex]], tree.parent[rank[vertex]]
        distance[vertex] = choose(label < ceiling, label, np.inf)
        edge[vertex] = darts.edge[dart] if dart != NONE else NONE
        furthest = max(furthest, choose(label < ceiling, abs(label), 0.0))
    return furthest


@kernel
def _add_up(darts: Darts, length: Array, tree: Tree, stack: Index) -> None:
    distance, parent = tree
    for start in range(parent.size):
        vertex, size = start, 0
        while distance[vertex] == np.inf and parent[vertex] != NONE:
            stack[size], size, vertex = vertex, size + 1, tail_of(darts, parent[vertex])
        for place in range(size - 1, -1, -1):
            distance[stack[place]], vertex = distance[vertex] + length[parent[stack[place]]], stack[place]


@kernel
def _climb(tail: Index, head: Index, parent_edge: Index, vertex: int, vertices: Index) -> int:
    for count in range(vertices.size):
        vertices[count] = vertex
        if parent_edge[vertex] == NONE:
            return count + 1
        vertex = tail[parent_edge[vertex]] + head[parent_edge[vertex]] - vertex
    return 0
