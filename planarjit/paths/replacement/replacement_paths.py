"""Replacement paths: for each edge of a shortest path, the distance without that edge."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_position, check_choice
from planarjit.errors import InputError, LimitError
from planarjit.graph.embedding.surgery import cut_open
from planarjit.graph.graph import Graph, check_graph, dart_graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, edge_weights, weight_choice
from planarjit.graph.weights.dart_lengths import check_total, dart_lengths, inflated, is_exact
from planarjit.paths.faces.multi_source import MultiSourcePaths
from planarjit.paths.negative.negative_lengths import climb_darts, reduce_lengths
from planarjit.paths.path import Path, distance_column, make_path
from planarjit.paths.replacement.detours import Route, branch_points, search_detours, undirected_detours
from planarjit.paths.single_source import search_darts, shortest_paths
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jobs import Job, Progress

METHODS = ("auto", "search", "malik-mittal-gupta", "wulff-nilsen")
SCANS_PER_DART = 24
"""About the cost of pivoting, to which "auto" turns on a planar graph when the search passes this."""


@dataclass(frozen=True, eq=False, repr=False)
class ReplacementPaths:
    """A shortest path, and what the loss of each of its edges would cost."""

    path: Path
    distance: Array
    """Beside `edges`: the distance from the source to the target without that edge; infinite for a bridge."""
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _ends: tuple[int, int] = field(kw_only=True)  # the source and the target
    _work: int = field(kw_only=True)

    def __repr__(self) -> str:
        return f"ReplacementPaths({self.edges.size:,} edges, length={self.path.length}, method={self.method!r})"

    @property
    def edges(self) -> Index:
        """Those of the shortest path, in order."""
        return self.path.edges

    def detour(self, edge: int) -> Path:
        """A shortest path that avoids an edge of the graph. Each call is one search."""
        g = self._graph
        if (edge := as_position(edge, "edge", g.num_edges, "edge")) not in self.edges:
            return self.path
        length = edge_weights(g, self._length, "length").astype(np.float64)
        length[edge] = np.inf
        return shortest_paths(g, self.path.vertices[0], length=length).path(self.path.vertices[-1])

    def to_arrow(self) -> pa.Table:
        """One row per edge of the path: `edge`, the ids `tail` and `head` in the path's order, and `distance`."""
        ids, vertices = internals(self._graph).ids, self.path.vertices
        ends = {"tail": ids.take(vertices[:-1]), "head": ids.take(vertices[1:])}
        return pa.table({"edge": self.edges} | ends | {"distance": distance_column(self.distance)})


def replacement_paths(
    g: Graph,
    source: int,
    target: int,
    *,
    length: Any = None,
    method: str = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> ReplacementPaths:
    """Find a shortest path, and for each of its edges the distance without that edge.

    Parameters
    ----------
    method
        "malik-mittal-gupta" for an undirected graph, "wulff-nilsen" for a planar one, or "search" for any.
        "auto" takes the first if it applies, and otherwise "search", which on a planar graph gives way to
        "wulff-nilsen" after a linear budget.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.replacement_paths(pj.from_edges([0, 1, 0, 2], [1, 2, 2, 3], length=[1, 1, 5, 1]), 0, 3)
    >>> found.edges.tolist(), found.distance.tolist(), found.detour(1).vertices.tolist()
    ([0, 1, 3], [6.0, 6.0, inf], [0, 2, 3])
    """
    check_graph(g)
    check_choice(method, "method", METHODS)
    ends = np.array([as_position(end, name, g.num_vertices) for end, name in ((source, "source"), (target, "target"))])
    choice = weight_choice(g, length, "length")
    darts = internals(g).darts
    (start, end) = internals(g).numbering.rank[ends[:, None]]
    lengths = dart_lengths(g, choice)
    undirected = bool((darts.edge == darts.edge[darts.rev]).all())
    if method == "malik-mittal-gupta" and not undirected:
        raise InputError('method "malik-mittal-gupta" needs every edge to be undirected; use "auto"')
    if method == "wulff-nilsen":
        internals(g).planar_faces('method "wulff-nilsen"', 'use "auto", which takes any graph')
    free = method == "auto"
    method = ("malik-mittal-gupta" if undirected else "search") if method == "auto" else method
    with Job(g.num_vertices + g.num_edges, threads, progress) as job:
        job.stage("finding detours")
        ahead = search_darts(g, lengths.of_dart, start, job)
        path = _darts_to(g, ahead.parent, int(end[0]))
        vertices = np.r_[ends[:1], internals(g).heads(path)][: (path.size + 1) * (ahead.distance[end[0]] < np.inf)]
        shortest = make_path(
            vertices, darts.edge[path], ahead.distance[internals(g).numbering.rank[vertices]], internals(g).ids, g
        )
        own = np.where(ahead.distance[darts.head[darts.rev]] < np.inf, lengths.of_dart, np.inf)
        work = 0
        found: Array | None = np.empty(0) if path.size == 0 else None
        if found is None and method != "wulff-nilsen":
            behind = search_darts(g, own[darts.rev], end, job)
            steps = own if lengths.least >= 0 or is_exact(own) else inflated(own)
            route = Route(darts, steps, path, ahead.distance, behind.distance)
            if method == "search":
                budget = SCANS_PER_DART * own.size if free and g.is_planar else np.inf
                found, work = search_detours(route, branch_points(route, behind.parent), budget, job)
            else:
                found = undirected_detours(route, branch_points(route, ahead.parent), job)
        if found is None:
            if lengths.least < 0:  # refuses floats whose prices would cancel badly
                try:
                    reduce_lengths(g, lengths._replace(of_dart=own), 53, job)
                except LimitError:
                    if not free:
                        raise
                    found, work = search_detours(route, branch_points(route, behind.parent), np.inf, job)
        if found is None:
            method = "wulff-nilsen"
            (found, work) = _by_pivots(g, own, path, ahead.distance, job)
    largest = max(np.abs(array).max(initial=0, where=array < np.inf) for array in (found, ahead.distance))
    check_total(float(largest), lengths.integer, "a distance reaches")
    if float(largest) + lengths.greatest == np.inf:
        raise LimitError("a distance could reach the largest float; scale the lengths down")
    asked = int(ends[0]), int(ends[1])
    return ReplacementPaths(shortest, frozen(found), method, _graph=g, _length=choice, _ends=asked, _work=work)


def _darts_to(g: Graph, parent: Index, vertex: int) -> Index:
    trail = indices(g.num_vertices)
    return trail[: climb_darts(internals(g).darts, parent, int(parent[vertex]), trail)][::-1].copy()


def _by_pivots(g: Graph, length: Array, path: Index, ahead: Array, job: Job) -> tuple[Array, int]:
    """Wulff-Nilsen's algorithm: slit the graph along the path, and move a shortest-path tree along the slit.

    Under prices from the source, the path's edges have length zero. They are turned around, so that a tree at
    a vertex may leave the path at any earlier one, and a detour may rejoin at any later one; that replaces
    the paper's added edges to the target. Its four phases, leaving and rejoining on the left or the right,
    are the sweeps along the two sides of the slit, each read off on both sides. O(n log n).
    """
    darts = internals(g).darts
    each = dart_graph(internals(g).darts)
    with np.errstate(invalid="ignore", over="ignore"):
        reduced = np.where(
            length < np.inf, np.maximum(length + ahead[darts.head[darts.rev]] - ahead[darts.head], 0), np.inf
        )
    reduced[path] = np.inf
    reduced[darts.rev[path]] = 0
    slit = cut_open(each, path)
    opened = slit.graph
    left = darts.rev[path]
    copies = each.num_edges + np.argsort(slit.edge[each.num_edges :])
    right = copies[np.searchsorted(slit.edge[copies], left)]
    face = internals(opened).faces.of_dart[internals(opened).numbering.dart[left[0]]]
    trees = MultiSourcePaths(opened, face, length=reduced[slit.edge], method="klein", threads=job.threads)
    sides = np.stack([left, right])
    excess = trees.distance(opened.head[sides][:, None], opened.tail[sides]).min(axis=(0, 1))
    return ahead[darts.head[path[-1]]] + excess, trees.pivots
