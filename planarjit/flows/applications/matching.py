"""Maximum bipartite matching as a flow, with one unit of supply or demand at each vertex."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_mask
from planarjit.core.result import MarkedEdges, Result
from planarjit.errors import InputError
from planarjit.flows.applications.feasible_flow import METHODS as FEASIBLE_METHODS
from planarjit.flows.applications.feasible_flow import FeasibleFlowMethod, feasible_flow
from planarjit.flows.max_flow import max_flow
from planarjit.flows.methods import METHODS, FlowMethod
from planarjit.graph.graph import Graph, bare_graph, check_graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jobs import Progress
from planarjit.structures.union_find import merge_pairs


@dataclass(frozen=True, eq=False, repr=False)
class Matching(Result):
    """As many edges as there can be with no vertex in common.

    Its table has one row per matched edge: `edge`, and the ids `tail` and `head`.

    Attributes
    ----------
    edges
        The matched edges, ascending.
    mate
        Per vertex, the one that it is matched to, or -1.
    cover
        As many vertices as there are `edges`, which touch every edge of the graph: König's proof that no matching is
        larger.
    method
        The method that ran.
    """

    edges: Index
    mate: Index
    cover: Index
    method: str
    _graph: Graph = field(kw_only=True)

    def __len__(self) -> int:
        return self.edges.size

    def to_arrow(self) -> pa.Table:
        """Give the matched edges as a table.

        Returns
        -------
        pyarrow.Table
            One row per matched edge: `edge`, and the ids `tail` and `head`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.bipartite_matching(pj.from_edges([0, 1, 2], [1, 2, 3])).to_arrow()["edge"].to_pylist()
        [0, 2]
        """
        g = self._graph
        ids = self._vertex_ids()
        return pa.table(
            {"edge": self.edges, "tail": ids.take(g.tail[self.edges]), "head": ids.take(g.head[self.edges])}
        )

    def _summary(self) -> str:
        return f"{self.edges.size:,} edges"

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        return MarkedEdges(self.edges, g.tail[self.edges])


def bipartite_matching(
    g: Graph, left: Any = None, *, method: FlowMethod = "auto", threads: int | None = None, progress: Progress = False
) -> Matching:
    """Find a maximum matching of a bipartite graph.

    Parameters
    ----------
    g
        A bipartite graph. Its directions and weights are ignored.
    left
        The vertices of one side, as a list or a mask. By default the sides are found.
    method
        One of `max_flow`'s; see "Maximum flow" in docs/algorithms.md.
    threads
        How many the flow may use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Matching
        The matched `edges`, each vertex's `mate`, and a vertex `cover` of the same size.

    Raises
    ------
    InputError
        If the graph has an odd cycle, or an edge has both ends on one of the given sides.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.bipartite_matching(pj.from_edges([0, 1, 2], [1, 2, 3])).mate.tolist()
    [1, 0, 3, 2]
    """
    inner, is_left, edge = _left_to_right(g, left)
    METHODS.check(method)
    METHODS.check_requirements(method, g)

    # No arc of capacity 2 is ever cut, so the cut is made of supplies and demands. Their vertices cover every edge.
    flow = max_flow(
        inner, capacity=2, supply=is_left, demand=~is_left, method=method, threads=threads, progress=progress
    )
    in_cover = is_left != flow.source_side
    cover = np.flatnonzero(in_cover[internals(g).numbering.rank])
    return _matching_of(g, edge[flow.flow > 0], cover, flow.method)


def perfect_matching(
    g: Graph,
    left: Any = None,
    *,
    method: FeasibleFlowMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> Matching | None:
    """Match every vertex of a bipartite graph, if that can be done.

    Parameters
    ----------
    g
        A bipartite graph. Its directions and weights are ignored.
    left
        The vertices of one side, as a list or a mask. By default the sides are found.
    method
        One of `feasible_flow`'s; see "Feasible flow" in docs/algorithms.md.
    threads
        How many the flow may use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Matching or None
        None if there is no perfect matching.

    Raises
    ------
    InputError
        If the graph has an odd cycle, or an edge has both ends on one of the given sides.

    Examples
    --------
    >>> import planarjit as pj
    >>> len(pj.perfect_matching(pj.generators.grid(4))), pj.perfect_matching(pj.generators.grid(3))
    (8, None)
    """
    FEASIBLE_METHODS.check(method)
    inner, is_left, edge = _left_to_right(g, left)
    FEASIBLE_METHODS.check_requirements(method, g)
    if 2 * np.count_nonzero(is_left) != is_left.size:
        return None

    found = feasible_flow(inner, is_left, ~is_left, capacity=1, method=method, threads=threads, progress=progress)
    if found.flow is None:
        return None
    cover = np.flatnonzero(is_left[internals(g).numbering.rank])
    return _matching_of(g, edge[found.flow > 0], cover, found.method)


def _left_to_right(g: Graph, left: Any) -> tuple[Graph, Array, Index]:
    """The graph in inner numbers with one arc on each link, which vertices are on the left, and each arc's edge."""
    check_graph(g)
    is_left = _found_sides(g) if left is None else _checked_sides(g, left)
    is_left = is_left[internals(g).numbering.order]

    darts = internals(g).darts
    arcs = np.flatnonzero(~is_left[darts.head])
    number = indices(darts.head.size, NONE)
    number[arcs] = np.arange(arcs.size)
    edge = np.where(darts.edge[arcs] == NONE, darts.edge[darts.rev[arcs]], darts.edge[arcs])
    return bare_graph(darts._replace(edge=number), arcs), is_left, edge


def _found_sides(g: Graph) -> Array:
    """Two-colour the graph. Vertex v has the copies 2v and 2v + 1, and each edge joins copies of opposite sides."""
    even_copies = np.r_[2 * g.tail, 2 * g.head]
    odd_copies = np.r_[2 * g.head, 2 * g.tail] + 1
    leader = merge_pairs(2 * g.num_vertices, even_copies, odd_copies)[0]
    on_both_sides = leader[::2] == leader[1::2]
    if on_both_sides.any():
        name = internals(g).ids.take(np.flatnonzero(on_both_sides)[:1])[0].as_py()
        raise InputError(f"the component of vertex {name!r} has an odd cycle or a loop; give a bipartite graph")
    return leader[::2] < leader[1::2]


def _checked_sides(g: Graph, left: Any) -> Array:
    is_left = as_mask(left, "left", g.num_vertices, "vertex")
    within_a_side = is_left[g.tail] == is_left[g.head]
    if within_a_side.any():
        raise InputError(f"edge {within_a_side.argmax()} has both ends on one side; correct left, or leave it out")
    return is_left


def _matching_of(g: Graph, edges: Index, cover: Index, method: str) -> Matching:
    edges = np.sort(edges).astype(np.int64)
    mate = np.full(g.num_vertices, NONE)
    mate[g.tail[edges]] = g.head[edges]
    mate[g.head[edges]] = g.tail[edges]
    return Matching(edges=frozen(edges), mate=frozen(mate), cover=frozen(cover), method=method, _graph=g)
