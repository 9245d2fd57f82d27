"""Cut trees, and cycle bases, which are kept as cut trees of the dual.

The quick check proves the weight of every cut or cycle. `full` sends each weight between the ends of its tree edge,
which proves that no cut between them is smaller.
"""

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    NUMBERS,
    close,
    require,
    require_array,
    sample,
    tolerance_of,
    undirected_edges,
    vertex_mask,
    weights_used,
)
from planarjit.certificates.cuts import at_least, capacities_asked, capacity_out
from planarjit.certificates.cycles import check_closed_walk
from planarjit.certificates.plain.arcs import Edges, components, cycle_rank, flood, group_arcs
from planarjit.certificates.plain.augmenting import first_short_flow
from planarjit.certificates.plain.tree_cuts import weights_across
from planarjit.cuts.cycles.cycle_basis import CycleBasis
from planarjit.cuts.trees.gomory_hu import GomoryHuTree
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index


def check_cut_tree(g: Graph, tree: GomoryHuTree, full: bool) -> None:
    parent, weight = tree.parent, tree.weight
    require_array(parent, "parent", INTEGERS, g.num_vertices)
    require_array(weight, "weight", NUMBERS, g.num_vertices)
    require(tree._edges["tail"].size == g.num_edges, "it belongs to a graph with another number of edges")
    edges, _ = undirected_edges(g, capacities_asked(g, tree._asked))

    across = _weights_across(parent, edges)
    right = close(across, weight, tolerance_of(edges.weight) * np.where(across < np.inf, across, 0))
    if not right.all():
        vertex = right.argmin()
        require(False, f"the cut of {across[vertex]} above vertex {vertex} is given as {weight[vertex]}")
    _check_minimum(edges, parent, np.arange(1, parent.size), weight[1:], full, "the cut above vertex {}", 1)

    laid_out = np.array_equal(parent, tree._layout.tour.parent) and np.array_equal(weight, tree._layout.weight)
    require(laid_out, "its parents and weights are not those that its queries use")


def check_cycle_basis(g: Graph, basis: CycleBasis, full: bool) -> None:
    """Cycle i consists of the edges whose faces are parted by the tree edge `_below[i]`.

    The faces and the tree are the result's, so they are only a witness, and are checked against the graph too.
    """
    lengths = basis.lengths
    length = weights_used(g, basis._length, "length")
    require(length >= 0, "edge {} is negative")
    edges, _ = undirected_edges(g, length)
    edges = edges.take(edges.weight < np.inf)
    rank = cycle_rank(edges.vertices, edges.tail, edges.head)
    require_array(lengths, "lengths", NUMBERS, None)
    require(lengths.size == basis._below.size == rank, f"it has {lengths.size:,} cycles, and the graph needs {rank:,}")
    require(lengths[1:] >= lengths[:-1], "its lengths do not ascend after cycle {}")

    dual = _checked_dual(g, basis, edges, length)
    parent, below = basis._tree.tour.parent, basis._below
    across = _weights_across(parent, dual)[below]
    require(close(across, lengths, tolerance_of(length) * across), "the edges of cycle {} have another length")
    _check_independent(dual, parent, below)
    for index in sample(g, lengths.size, full):
        cycle = basis.cycle(index)
        vertex_mask(g, cycle.vertices, f"cycle {index}")
        check_closed_walk(g, cycle, length)

    # This is de Pina's condition. Of the basis, cycle i alone parts the two faces of its tree edge. So the basis is
    # a minimum one if, for each i, no shorter cycle parts them.
    _check_minimum(dual, parent, below, lengths, full, "cycle {}", 0)


def _weights_across(parent: Index, edges: Edges) -> Array:
    """Check that the parents are a tree with the root 0, and weigh the cut above each vertex."""
    require(parent[:1] == NONE, "its root has a parent")
    require((parent[1:] >= 0) & (parent[1:] < parent.size), "the parent of a vertex is no vertex")
    downwards = group_arcs(parent.size, parent[1:], np.arange(1, parent.size))
    label, order = flood(downwards, np.arange(parent.size)[:1])
    require(label != NONE, "the parents of vertex {} do not lead to the root")
    return weights_across(parent, order, edges)


def _check_minimum(edges: Edges, parent: Index, below: Index, weight: Array, full: bool, what: str, start: int) -> None:
    """No smaller cut may part a vertex of `below` from its parent. `what` names each, counting from `start`."""
    needed = at_least(weight, edges.weight)
    alone = capacity_out(edges)
    failure = f"{what} is not a minimum one"
    require(np.minimum(alone[below], alone[parent[below]]) >= needed, failure, start + np.arange(below.size))
    if full:
        short = first_short_flow(edges, below, parent[below], needed)
        require(short == NONE, failure.format(start + short))


def _checked_dual(g: Graph, basis: CycleBasis, edges: Edges, length: Array) -> Edges:
    """The edges between the result's faces. They must be the graph's `edges`, and each face must be a closed walk."""
    face, rev = internals(basis._present).faces.of_dart, internals(basis._present).darts.rev
    require(basis._edge < g.num_edges, "it belongs to a graph with another number of edges")
    dart = np.flatnonzero(np.arange(rev.size) < rev)
    edge, opposite = basis._edge[dart], basis._edge[rev[dart]]

    # Each edge of the graph is on one pair of darts: alone, or with an opposite one-way edge of its length.
    paired = edge != opposite
    listed = np.bincount(np.r_[edge, opposite[paired]], minlength=g.num_edges)
    require(listed == (length < np.inf), "it has other edges than the graph, such as edge {}")
    opposed = (g.tail[edge] == g.head[opposite]) & (g.head[edge] == g.tail[opposite])
    is_pair = opposed & g.directed[edge] & g.directed[opposite] & (length[edge] == length[opposite])
    require(~paired | is_pair, "it takes edge {} and another for one edge", edge)
    require(edge.size == edges.tail.size, "it has another number of undirected edges than the graph")

    faces = np.tile(np.r_[face[dart], face[rev[dart]]].astype(np.int64), 2)
    corners = np.r_[np.tile(g.tail[edge], 2), np.tile(g.head[edge], 2)]
    visits = np.unique(faces * g.num_vertices + corners, return_counts=True)[1]
    require(visits % 2 == 0, "its cycles do not close in this graph")
    return Edges(basis._tree.tour.parent.size, face[dart], face[rev[dart]], edges.directed, length[edge])


def _check_independent(dual: Edges, parent: Index, below: Index) -> None:
    """Some cycles sum to nothing only if their tree edges part the faces in two with no edge between the parts."""
    require(np.unique(below).size == below.size and (below > 0).all(), "it has a cycle twice")
    others = np.setdiff1d(np.arange(1, parent.size), below)
    part = components(parent.size, np.r_[dual.tail, others], np.r_[dual.head, parent[others]])
    require(part == 0, "its cycles are not independent")
