"""Shortest paths from one source, or from the nearest of several."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, SupportsIndex

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers, as_position, as_position_list
from planarjit.core.canvas import Canvas
from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.core.result import MarkedEdges, Result
from planarjit.errors import InputError
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, weight_choice
from planarjit.graph.weights.dart_lengths import Lengths, check_total, dart_lengths
from planarjit.paths.negative import negative_lengths
from planarjit.paths.path import Path, distance_column, make_path
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.search.arcs import Arcs, Tree, unreached_tree
from planarjit.search.searches import breadth_first, dijkstra, wavefront
from planarjit.search.workspace import borrowed_workspace, reached_vertices, reset_labels

ShortestPathMethod = Literal[
    "auto",
    "bfs",
    "wavefront",
    "dijkstra",
    "label-correcting",
    "lipton-rose-tarjan",
    "fakcharoenphol-rao",
    "klein-mozes-weimann",
    "mozes-wulff-nilsen",
    "klein-mozes",
]
_NOT_NEGATIVE = Requirement("no negative length")
METHODS: MethodTable[Any] = MethodTable(
    title="Shortest paths",
    questions=["shortest_paths"],
    names=ShortestPathMethod,
    auto='`"bfs"` if all lengths are equal, and otherwise `"wavefront"`. With negative lengths, as `feasible_prices`.',
    methods=[
        Method(
            name="bfs",
            solver=breadth_first,
            requires=(_NOT_NEGATIVE, Requirement("equal lengths")),
            source="Breadth-first search",
            bound="O(n + m)",
            use="Counting edges",
        ),
        Method(
            name="wavefront",
            solver=wavefront,
            requires=(_NOT_NEGATIVE,),
            source="Dijkstra's order relaxed to rounds, after Meyer and Sanders. A heap takes over if they waste work.",
            bound="O(m log n)",
            use="The default",
        ),
        Method(
            name="dijkstra",
            solver=dijkstra,
            requires=(_NOT_NEGATIVE,),
            source="Dijkstra's algorithm on a 4-ary heap",
            bound="O(m log n)",
            use="Lengths that spread widely",
        ),
        *negative_lengths.METHODS,
    ],
)
_SEARCHES = METHODS.requiring(_NOT_NEGATIVE)


@dataclass(frozen=True, eq=False, repr=False)
class ShortestPaths(Result):
    """A shortest-path tree.

    Its table has one row per vertex: `vertex`, `distance`, the id of its `parent`, and `parent_edge`.

    Attributes
    ----------
    distance
        Per vertex, as float64; infinite if it is unreachable or beyond the limit.
    parent_edge
        Per vertex, the last edge of its path; -1 where a path starts, and at vertices not reached.
    sources
        The vertices from which the search started.
    limit
        The distance at which it stopped.
    method
        The method that ran.
    """

    distance: Array
    parent_edge: Index
    sources: Index
    limit: float
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _work: int = field(kw_only=True)

    def path(self, target: SupportsIndex) -> Path:
        """Follow the tree to one vertex.

        Parameters
        ----------
        target
            The vertex at which the path ends.

        Returns
        -------
        Path
            From the nearest source. It is empty and infinitely long if `target` was not reached.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.shortest_paths(pj.from_edges([0, 1], [1, 2]), 0).path(2).vertices.tolist()
        [0, 1, 2]
        """
        g = self._graph
        target = as_position(target, "target", g.num_vertices)
        backwards = indices(0)
        if self.distance[target] < np.inf:
            # The first climb only counts, so that a short path needs no long array.
            backwards = indices(_climb(g.tail, g.head, self.parent_edge, target, backwards))
            _climb(g.tail, g.head, self.parent_edge, target, backwards)
        vertices = backwards[::-1]
        return make_path(vertices, self.parent_edge[vertices[1:]], self.distance[vertices], internals(g).ids, g)

    def to_raster(self) -> Array:
        """Give the distances in the shape of the graph's raster.

        Returns
        -------
        numpy.ndarray
            One distance for each cell.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.shortest_paths(pj.from_raster([[1, 1], [1, 1]]), 0).to_raster().tolist()
        [[0.0, 1.0], [1.0, 2.0]]
        """
        return self._graph.to_raster(self.distance)

    def _summary(self) -> str:
        return f"{np.count_nonzero(self.distance < np.inf):,} of {self.distance.size:,} vertices reached"

    def _vertex_columns(self) -> dict[str, Any]:
        has_parent = self.parent_edge != NONE
        parent = np.full(self.parent_edge.size, NONE)
        parent[has_parent] = self._marked_edges(self._graph).start
        return {
            "distance": distance_column(self.distance),
            "parent": self._vertex_ids().take(parent),
            "parent_edge": pa.array(self.parent_edge, mask=~has_parent),
        }

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        child = np.flatnonzero(self.parent_edge != NONE)
        edges = self.parent_edge[child]
        parent = g.tail[edges] + g.head[edges] - child
        return MarkedEdges(edges, parent, {"distance": self.distance[child]})

    def _cell_values(self, g: Graph) -> Array:
        return self.distance

    def _draw(self, canvas: Canvas) -> None:
        canvas.colour_by_value(self.distance, "distance")
        canvas.mark_vertices(self.sources, "source")


def shortest_paths(
    g: Graph,
    source: Any,
    *,
    limit: float | None = None,
    length: Any = None,
    method: ShortestPathMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> ShortestPaths:
    """Find the distance to every vertex, and a tree of shortest paths.

    Parameters
    ----------
    g
        The graph.
    source
        One vertex, or several: each vertex then gets its distance from the nearest.
    limit
        Vertices further away than this are left unreached. No length may then be negative. The search
        costs only as much as the part of the graph that it reaches, besides filling the two arrays of the result.
    length
        A weight column's name, or one value per edge. By default the "length" column; without one, the geometric
        length if there are coordinates, and otherwise 1.
    method
        The algorithm; see "Shortest paths" in docs/algorithms.md.
    r
        For the planar methods, the size at which their recursion ends; by default 4,096 vertices.
    threads
        The search runs on one thread; writing its result uses this many. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    ShortestPaths
        `distance` and `parent_edge` for each vertex, and `path(target)`.

    Raises
    ------
    NegativeCycleError
        If a source reaches a cycle of negative length. An undirected negative edge is such a cycle.
    LimitError
        If a distance is too large for float64 to hold, or to hold exactly when the lengths are integers.

    Examples
    --------
    >>> import planarjit as pj
    >>> tree = pj.shortest_paths(pj.from_edges([0, 1, 0], [1, 2, 2], length=[3, 4, 9]), 0)
    >>> tree.distance.tolist(), tree.path(2).edges.tolist()
    ([0.0, 3.0, 7.0], [0, 1])
    """
    check_graph(g)
    METHODS.check(method)
    sources = np.unique(as_position_list(source, "source", g.num_vertices))
    if sources.size == 0:
        raise InputError("source is empty; give at least one vertex")
    reach = _limit(limit)
    choice = weight_choice(g, length, "length")
    lengths = dart_lengths(g, choice)
    r = METHODS.piece_size(method, r)
    chosen = _choose_method(method, lengths, reach)

    seeds = internals(g).numbering.rank[sources]
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        job.stage("searching", g.num_vertices)
        if chosen in _SEARCHES and reach < np.inf:
            answer, work = _search_within_limit(g, lengths.of_dart, seeds, chosen, reach, job)
        elif chosen in _SEARCHES:
            tree, work = _search_all(g, lengths.of_dart, seeds, chosen, job)
            answer = _translate_all(g, tree, np.inf, job)
        else:
            tree, chosen, work = _search_under_prices(g, lengths.of_dart, seeds, chosen, r, job)
            ceiling = _just_above(reach)
            tree.parent[tree.distance >= ceiling] = NONE
            answer = _translate_all(g, tree, ceiling, job)

    _check_range(g, lengths, answer, reach)
    return ShortestPaths(
        distance=frozen(answer.distance),
        parent_edge=frozen(answer.parent_edge),
        sources=frozen(sources),
        limit=reach,
        method=chosen,
        _graph=g,
        _length=choice,
        _work=work,
    )


def search_darts(g: Graph, length: Array, sources: Index, job: Job) -> Tree:
    """A shortest-path tree in inner numbers, for any lengths by dart."""
    if length.min(initial=0) < 0:
        return _search_under_prices(g, length, sources, "auto", None, job)[0]
    return _search_all(g, frozen(length), sources, "wavefront", job)[0]


class _Answer(NamedTuple):
    """A tree in the user's numbers."""

    distance: Array
    parent_edge: Index
    furthest: float  # the greatest size of a finite distance


def _limit(limit: Any) -> float:
    value = as_numbers(np.inf if limit is None else limit, "limit")
    if value.ndim or value < 0:
        raise InputError(f"limit is {limit!r}; give one number that is not negative")
    return float(value)


def _just_above(limit: float) -> float:
    """The ceiling for a limit: a distance is within the limit exactly if it is below the ceiling."""
    return math.nextafter(limit, math.inf)


def _choose_method(method: str, lengths: Lengths, reach: float) -> str:
    """With negative lengths "auto" stays, since it chooses as it runs."""
    are_equal = lengths.least >= lengths.greatest
    if lengths.least < 0 and (method in _SEARCHES or reach < np.inf):
        cause = "limit" if reach < np.inf else f'method "{method}"'
        raise InputError(f"{cause} needs lengths of zero or more, and one is {lengths.least:.15g}; leave it out")
    if method == "bfs" and not are_equal:
        raise InputError('method "bfs" needs all lengths equal; use "auto", or pass length=1 to count edges')
    if method == "auto" and lengths.least >= 0:
        return "bfs" if are_equal else "wavefront"
    return method


def _search_all(g: Graph, length: Array, seeds: Index, method: str, job: Job) -> tuple[Tree, int]:
    """Search the whole graph, in arrays that are not kept. Returns the tree and the scans."""
    darts = internals(g).darts
    tree = unreached_tree(g.num_vertices)
    tree.distance[seeds] = 0
    scans = job.run(METHODS[method].solver, Arcs(darts.first, darts.head, length), tree, seeds, job.signal)
    return tree, scans


def _search_within_limit(
    g: Graph, length: Array, seeds: Index, method: str, limit: float, job: Job
) -> tuple[_Answer, int]:
    """Search in the graph's own workspace, so that only the arrays of the answer cost O(n). Also returns the scans."""
    darts = internals(g).darts
    arcs = Arcs(darts.first, darts.head, length)
    with borrowed_workspace(g) as (space, tree):
        tree.distance[seeds] = 0
        scans = job.run(METHODS[method].solver, arcs, tree, seeds, job.signal, space, _just_above(limit))

        reached = reached_vertices(arcs, tree, seeds, space, scans)
        answer = _translate_all(g, tree, np.inf, job) if reached is None else _translate_few(g, tree, reached)
        reset_labels(tree, reached)
    return answer, scans


def _search_under_prices(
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


def _translate_all(g: Graph, tree: Tree, ceiling: float, job: Job) -> _Answer:
    """Translate every vertex, on all threads. Distances from `ceiling` on become infinite."""
    darts = internals(g).darts
    rank = internals(g).numbering.rank
    distance = np.empty(g.num_vertices)
    parent_edge = np.empty(g.num_vertices, np.int64)

    def translate(share: tuple[int, int]) -> float:
        start, stop = share
        return _translate_range(darts, rank, tree, ceiling, start, stop, distance, parent_edge)

    furthest = max(job.map(translate, job.shares(g.num_vertices)))
    return _Answer(distance, parent_edge, furthest)


def _translate_few(g: Graph, tree: Tree, reached: Index) -> _Answer:
    """Translate only the reached vertices."""
    vertices = internals(g).numbering.order[reached]
    labels = tree.distance[reached]
    distance = np.full(g.num_vertices, np.inf)
    distance[vertices] = labels

    parent = tree.parent[reached]
    has_parent = parent != NONE
    parent_edge = np.full(g.num_vertices, NONE, np.int64)
    parent_edge[vertices[has_parent]] = internals(g).darts.edge[parent[has_parent]]
    return _Answer(distance, parent_edge, float(labels.max()))


def _check_range(g: Graph, lengths: Lengths, answer: _Answer, limit: float) -> None:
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


@kernel
def _climb(tail: Index, head: Index, parent_edge: Index, vertex: int, vertices: Index) -> int:
    """Count the vertices from `vertex` up to its root, and list as many as `vertices` has room for."""
    for count in range(parent_edge.size):
        if count < vertices.size:
            vertices[count] = vertex
        edge = parent_edge[vertex]
        if edge == NONE:
            return count + 1
        vertex = tail[edge] + head[edge] - vertex  # the edge's other end
    return 0
