"""Replacement paths: for each edge of a shortest path, the distance without that edge."""

from dataclasses import dataclass, field
from typing import Any, Literal, SupportsIndex

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_position
from planarjit.core.methods import Method, MethodTable
from planarjit.core.result import MarkedEdges, Result
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR, UNDIRECTED
from planarjit.graph.routes.searched import refuse_rules, searched
from planarjit.graph.weights.choice import WeightChoice, edge_weights, weight_choice
from planarjit.graph.weights.dart_lengths import Lengths, check_total, dart_lengths, inflated, is_exact
from planarjit.paths.negative.negative_lengths import climb_darts, reduce_lengths
from planarjit.paths.path import Path, distance_column, make_path
from planarjit.paths.replacement.detours import Route, search_detours, undirected_detours
from planarjit.paths.replacement.planar_detours import planar_detours
from planarjit.paths.replacement.route_detours import route_detours, route_without
from planarjit.paths.single_source import search_darts, shortest_paths
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jobs import Job, Progress
from planarjit.search.arcs import Tree

ReplacementMethod = Literal["auto", "search", "malik-mittal-gupta", "wulff-nilsen"]
METHODS: MethodTable[Any] = MethodTable(
    title="Replacement paths",
    questions=["replacement_paths"],
    names=ReplacementMethod,
    auto=(
        '`"malik-mittal-gupta"` if every edge is undirected, and otherwise `"search"`. On a planar graph, '
        '`"wulff-nilsen"` takes over once the search passes a linear budget. Under turns or zones only `"search"` '
        "applies, and it makes a whole search for each edge."
    ),
    methods=[
        Method(
            name="search",
            solver=search_detours,
            source="One goal-directed search that all the path's edges share",
            bound="O(k m log n) for a path of k edges, and usually O(m log n)",
            use="Directed graphs",
        ),
        Method(
            name="malik-mittal-gupta",
            solver=undirected_detours,
            requires=(UNDIRECTED,),
            source="Malik, Mittal and Gupta's: a best detour is a path in each of two trees, joined by one edge",
            bound="O(m log n)",
            use="Undirected graphs",
        ),
        Method(
            name="wulff-nilsen",
            solver=planar_detours,
            requires=(PLANAR,),
            source="Wulff-Nilsen's leafmost pivots along both sides of the path",
            bound="O(n log n)",
            use="A guarantee on directed planar graphs",
        ),
    ],
)
SCANS_PER_DART = 24
"""About the cost of pivoting, to which "auto" turns on a planar graph when the search passes this."""


@dataclass(frozen=True, eq=False, repr=False)
class ReplacementPaths(Result):
    """A shortest path, and what the loss of each of its edges would cost.

    Its table has one row per edge of the path: `edge`, `tail`, `head` and `distance`.

    Attributes
    ----------
    path
        A shortest path from the source to the target.
    distance
        Beside `edges`: the distance from the source to the target without that edge; infinite for a bridge.
    method
        The method that ran.
    """

    path: Path
    distance: Array
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _ends: tuple[int, int] = field(kw_only=True)  # the source and the target
    _work: int = field(kw_only=True)

    @property
    def edges(self) -> Index:
        """The edges of the shortest path, in order."""
        return self.path.edges

    def detour(self, edge: SupportsIndex) -> Path:
        """Find a shortest path that avoids one edge. Each call is one search.

        Parameters
        ----------
        edge
            An edge of the graph, not a place on the path.

        Returns
        -------
        Path
            The shortest path itself if the edge is not on it. It is empty if the edge is a bridge.

        Examples
        --------
        >>> import planarjit as pj
        >>> found = pj.replacement_paths(pj.from_edges([0, 1, 0], [1, 2, 2], length=[1, 1, 5]), 0, 2)
        >>> found.detour(1).edges.tolist()
        [2]
        """
        g = self._graph
        edge = as_position(edge, "edge", g.num_edges, "edge")
        if edge not in self.edges:
            return self.path
        source, target = self._ends
        if not internals(g).metadata.rules.is_empty:
            return route_without(g, searched(g, self._length), edge, source, target)

        length = edge_weights(g, self._length, "length").astype(np.float64)
        length[edge] = np.inf
        return shortest_paths(g, source, length=length).path(target)

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row per edge of the path: `edge`, the ids `tail` and `head` in the path's order, and the `distance`
            without it, which is null for a bridge.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.replacement_paths(pj.from_edges([0], [1]), 0, 1).to_arrow().to_pydict()
        {'edge': [0], 'tail': [0], 'head': [1], 'distance': [None]}
        """
        ids = self._vertex_ids()
        return pa.table(
            {
                "edge": self.edges,
                "tail": ids.take(self.path.vertices[:-1]),
                "head": ids.take(self.path.vertices[1:]),
                "distance": distance_column(self.distance),
            }
        )

    def _summary(self) -> str:
        return f"{self.edges.size:,} edges, length={self.path.length}"

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        return MarkedEdges(self.edges, self.path.vertices[:-1], {"distance": distance_column(self.distance)})


def replacement_paths(
    g: Graph,
    source: SupportsIndex,
    target: SupportsIndex,
    *,
    length: Any = None,
    method: ReplacementMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> ReplacementPaths:
    """Find a shortest path, and for each of its edges the distance without that edge.

    The path and the detours keep the graph's turns and zones. If it has any, each edge of the path costs one search.

    Parameters
    ----------
    g
        The graph.
    source, target
        The vertices at which the path starts and ends.
    length
        A weight column's name, or one value per edge, as in `shortest_paths`. Lengths may be negative.
    method
        The algorithm; see "Replacement paths" in docs/algorithms.md.
    threads
        How many threads pivoting, or the searches under turns and zones, may use. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    ReplacementPaths
        The shortest `path`, its `edges`, the `distance` without each, and `detour(edge)`.

    Raises
    ------
    NegativeCycleError
        If the source reaches a cycle of negative length.
    NotPlanarError
        If "wulff-nilsen" is named, and the graph is not planar.
    LimitError
        If "wulff-nilsen" is named, and negative floats spread too widely for it to be within 1e-9.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.replacement_paths(pj.from_edges([0, 1, 0, 2], [1, 2, 2, 3], length=[1, 1, 5, 1]), 0, 3)
    >>> found.edges.tolist(), found.distance.tolist(), found.detour(1).vertices.tolist()
    ([0, 1, 3], [6.0, 6.0, inf], [0, 2, 3])
    """
    check_graph(g)
    METHODS.check(method)
    source = as_position(source, "source", g.num_vertices)
    target = as_position(target, "target", g.num_vertices)
    choice = weight_choice(g, length, "length")
    if not internals(g).metadata.rules.is_empty:
        return _under_rules(g, source, target, choice, method, Job(g.num_vertices + g.num_edges, threads, progress))
    lengths = dart_lengths(g, choice)
    chosen = _first_method(g, method)

    rank = internals(g).numbering.rank
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        job.stage("finding detours")
        from_source = search_darts(g, lengths.of_dart, rank[[source]], job)
        path_darts, path = _shortest_path(g, from_source, source, target)
        distance = np.empty(0)
        work = 0
        if path_darts.size:
            distance, chosen, work = _detours(g, lengths, path_darts, from_source, chosen, method == "auto", job)

    _check_range(lengths, distance, from_source.distance)
    return ReplacementPaths(
        path=path,
        distance=frozen(distance),
        method=chosen,
        _graph=g,
        _length=choice,
        _ends=(source, target),
        _work=work,
    )


def _under_rules(g: Graph, source: int, target: int, choice: WeightChoice, method: str, job: Job) -> ReplacementPaths:
    if method not in ("auto", "search"):
        refuse_rules(g, f'method "{method}"')
    path = shortest_paths(g, source, length=choice, threads=job.threads).path(target)
    found = searched(g, choice)
    with job:
        job.stage("finding detours")
        distance = route_detours(found, path.edges, source, target, job)

    _check_range(dart_lengths(found.graph, found.length), distance)
    return ReplacementPaths(
        path=path,
        distance=frozen(distance),
        method="search",
        _graph=g,
        _length=choice,
        _ends=(source, target),
        _work=path.edges.size * found.graph.num_vertices,
    )


def _first_method(g: Graph, method: str) -> str:
    """Check that the graph suits a named method, or choose the one with which "auto" starts."""
    darts = internals(g).darts
    is_undirected = bool((darts.edge == darts.edge[darts.rev]).all())
    if method == "auto":
        return "malik-mittal-gupta" if is_undirected else "search"
    if UNDIRECTED in METHODS[method].requires and not is_undirected:
        raise InputError(f'method "{method}" needs every edge to be undirected; use "auto"')
    METHODS.check_requirements(method, g)
    return method


def _shortest_path(g: Graph, tree: Tree, source: int, target: int) -> tuple[Index, Path]:
    """The tree's path to the target, as darts and in the user's numbers."""
    inner = internals(g)
    rank = inner.numbering.rank
    backwards = indices(g.num_vertices)
    count = climb_darts(inner.darts, tree.parent, int(tree.parent[rank[target]]), backwards)
    path_darts = backwards[:count][::-1].copy()

    is_reached = tree.distance[rank[target]] < np.inf
    vertices = np.r_[source, inner.heads(path_darts)] if is_reached else indices(0)
    return path_darts, make_path(vertices, inner.darts.edge[path_darts], tree.distance[rank[vertices]], inner.ids, g)


def _detours(
    g: Graph, lengths: Lengths, path: Index, from_source: Tree, method: str, may_switch: bool, job: Job
) -> tuple[Array, str, int]:
    """The distance without each dart of the path, the method that found them, and its work."""
    darts = internals(g).darts
    tail_is_reached = from_source.distance[darts.head[darts.rev]] < np.inf
    length = np.where(tail_is_reached, lengths.of_dart, np.inf)

    # The methods for any graph. Only the search of "auto" on a planar graph can run out of budget.
    if method != "wulff-nilsen":
        to_target = search_darts(g, length[darts.rev], darts.head[path[-1:]], job)
        sums_are_safe = lengths.least >= 0 or is_exact(length)
        route = Route(
            darts=darts,
            length=length if sums_are_safe else inflated(length),
            path=path,
            from_source=from_source,
            to_target=to_target,
        )
        has_budget = may_switch and method == "search" and g.is_planar
        budget = SCANS_PER_DART * length.size if has_budget else np.inf
        found, work = METHODS[method].solver(route, budget, job)
        if found is not None:
            return found, method, work

    # Pivoting works under prices, so it must refuse negative floats whose prices would cancel badly.
    if lengths.least < 0:
        try:
            reduce_lengths(g, lengths._replace(of_dart=length), 53, job)
        except LimitError:
            if not may_switch:
                raise
            found, work = METHODS[method].solver(route, np.inf, job)
            return found, method, work

    found, pivots = planar_detours(darts, length, path, from_source.distance, job)
    return found, "wulff-nilsen", pivots


def _check_range(lengths: Lengths, *distances: Array) -> None:
    """Refuse distances that may have overflowed, or that are integers too large to be exact."""
    largest = float(max(np.abs(array).max(initial=0, where=array < np.inf) for array in distances))
    check_total(largest, lengths.integer, "a distance reaches")
    if largest + lengths.greatest == np.inf:
        raise LimitError("a distance could reach the largest float; scale the lengths down")
