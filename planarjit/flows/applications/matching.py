"""Maximum bipartite matching as a flow, with one unit of supply or demand at each vertex."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_mask, check_choice
from planarjit.errors import InputError
from planarjit.flows.applications.feasible_flow import METHODS as FEASIBLE_METHODS
from planarjit.flows.applications.feasible_flow import feasible_flow
from planarjit.flows.max_flow import max_flow
from planarjit.flows.methods import GENERAL, METHODS
from planarjit.graph.graph import Graph, bare_graph, check_graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jobs import Progress
from planarjit.structures.union_find import merge_pairs


@dataclass(frozen=True, eq=False, repr=False)
class Matching:
    """As many edges as there can be with no vertex in common."""

    edges: Index
    """Ascending."""
    mate: Index
    """Per vertex, the one that it is matched to, or -1."""
    cover: Index
    """As many vertices as there are `edges`, which touch every edge of the graph: König's proof."""
    method: str
    _graph: Graph = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Matching({self.edges.size:,} edges, method={self.method!r})"

    def __len__(self) -> int:
        return self.edges.size

    def to_arrow(self) -> pa.Table:
        """One row per matched edge: `edge`, and the ids `tail` and `head`."""
        g = self._graph
        ends = {"tail": internals(g).ids.take(g.tail[self.edges]), "head": internals(g).ids.take(g.head[self.edges])}
        return pa.table({"edge": self.edges} | ends)


def bipartite_matching(
    g: Graph, left: Any = None, *, method: str = "auto", threads: int | None = None, progress: Progress = False
) -> Matching:
    """Find a maximum matching of a bipartite graph. Directions are ignored.

    `left` lists or marks the vertices of one side; by default the sides are found. The methods are those of
    `max_flow`.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.bipartite_matching(pj.from_edges([0, 1, 2], [1, 2, 3])).mate.tolist()
    [1, 0, 3, 2]
    """
    inner, is_left, edge = _left_to_right(g, left)
    if method not in ("auto", *GENERAL) and method in METHODS:
        internals(g).planar_for(method)
    ends = {"supply": is_left, "demand": ~is_left}
    flow = max_flow(inner, capacity=2, **ends, method=method, threads=threads, progress=progress)  # type: ignore[arg-type]
    cover = np.flatnonzero((is_left != flow.source_side)[internals(g).numbering.rank])
    return _matching_of(g, edge[flow.flow > 0], cover, flow.method)


def perfect_matching(
    g: Graph, left: Any = None, *, method: str = "auto", threads: int | None = None, progress: Progress = False
) -> Matching | None:
    """Match every vertex of a bipartite graph; None if that cannot be done. The methods are `feasible_flow`'s.

    Examples
    --------
    >>> import planarjit as pj
    >>> len(pj.perfect_matching(pj.generators.grid(4))), pj.perfect_matching(pj.generators.grid(3))
    (8, None)
    """
    check_choice(method, "method", FEASIBLE_METHODS)
    inner, is_left, edge = _left_to_right(g, left)
    if method == "miller-naor":
        internals(g).planar_faces('method "miller-naor"', 'use "auto", which takes any graph')
    if 2 * np.count_nonzero(is_left) != is_left.size:
        return None
    found = feasible_flow(inner, is_left, ~is_left, capacity=1, method=method, threads=threads, progress=progress)
    if found.flow is None:
        return None
    return _matching_of(g, edge[found.flow > 0], np.flatnonzero(is_left[internals(g).numbering.rank]), found.method)


def _left_to_right(g: Graph, left: Any) -> tuple[Graph, Array, Index]:
    """The graph in inner numbers with one arc on each link, which vertices are on the left, and each arc's edge."""
    check_graph(g)
    darts, count = internals(g).darts, g.num_vertices
    if left is None:  # each vertex has a copy for either side
        leader = merge_pairs(2 * count, np.r_[2 * g.tail, 2 * g.head], np.r_[2 * g.head, 2 * g.tail] + 1)[0]
        is_left = leader[::2] < leader[1::2]
        if (odd := leader[::2] == leader[1::2]).any():
            name = internals(g).ids.take(np.flatnonzero(odd)[:1])[0].as_py()
            raise InputError(f"the component of vertex {name!r} has an odd cycle or a loop; give a bipartite graph")
    else:
        is_left = as_mask(left, "left", count, "vertex")
        if (wrong := is_left[g.tail] == is_left[g.head]).any():
            raise InputError(f"edge {wrong.argmax()} has both ends on one side; correct left, or leave it out")
    is_left = is_left[internals(g).numbering.order]
    arcs = np.flatnonzero(~is_left[darts.head])
    number = indices(darts.head.size, NONE)
    number[arcs] = np.arange(arcs.size)
    edge = np.where(darts.edge[arcs] == NONE, darts.edge[darts.rev[arcs]], darts.edge[arcs])
    return bare_graph(darts._replace(edge=number), arcs), is_left, edge


def _matching_of(g: Graph, edges: Index, cover: Index, method: str) -> Matching:
    edges = np.sort(edges).astype(np.int64)
    mate = np.full(g.num_vertices, NONE)
    mate[g.tail[edges]], mate[g.head[edges]] = g.head[edges], g.tail[edges]
    return Matching(frozen(edges), frozen(mate), frozen(cover), method, _graph=g)
