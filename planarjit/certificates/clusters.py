"""A low-diameter decomposition: connected clusters within its bounds, or else a clique minor."""

import numpy as np

from planarjit.certificates.claims import (
    TOLERANCE,
    require,
    require_number,
    require_positions,
    require_same,
    sample,
    vertex_mask,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges, components
from planarjit.certificates.plain.searches import Searches
from planarjit.division.low_diameter.decomposition import Decomposition
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import NONE, Index


def check_decomposition(g: Graph, found: Decomposition, full: bool) -> None:
    length = weights_used(g, found._length, "length")
    capacity = weights_used(g, found._capacity, "capacity")
    require_positions(found.cluster, "cluster", g.num_vertices, "cluster", g.num_vertices)
    for name in "cut_capacity", "cut_bound", "diameter_bound":
        require_number(getattr(found, name), name)

    is_present = length < np.inf
    is_cut = is_present & (found.cluster[g.tail] != found.cluster[g.head])
    require(np.array_equal(np.flatnonzero(is_cut), found.cut_edges), "its cut edges are not those between its clusters")
    total = capacity[is_cut].sum(dtype=np.float64)
    require_same(total, found.cut_capacity, TOLERANCE * total, "the capacity of its cut edges")
    require(found._is_random or total <= (1 + TOLERANCE) * found.cut_bound, "it cuts more than its bound")

    edges = Edges(g.num_vertices, g.tail, g.head, np.zeros(g.num_edges, np.bool_), length).take(is_present)
    _require_connected(edges, found.cluster, "cluster")
    if found.minor is not None:
        _check_minor(g, edges, found.minor)
        return
    searches = Searches(edges)
    for vertex in sample(g, g.num_vertices, full):
        furthest = searches.distances(vertex)[found.cluster == found.cluster[vertex]].max()
        require(furthest <= (1 + TOLERANCE) * found.diameter_bound, f"the cluster of vertex {vertex} is too wide")


def _require_connected(edges: Edges, group: Index, noun: str) -> None:
    """The vertices of each group must hang together. Those of the group NONE need not."""
    inner = edges.take(group[edges.tail] == group[edges.head])
    is_leader = components(edges.vertices, inner.tail, inner.head) == np.arange(edges.vertices)
    require(np.bincount(group[is_leader & (group != NONE)]) == 1, f"{noun} {{}} is empty or not connected")


def _check_minor(g: Graph, edges: Edges, minor: tuple[Index, ...]) -> None:
    members = np.concatenate(minor)
    vertex_mask(g, members, "minor")
    branch = np.full(g.num_vertices, NONE)
    branch[members] = np.arange(len(minor)).repeat([own.size for own in minor])
    _require_connected(edges, branch, "set")

    is_joined = np.eye(len(minor) + 1, dtype=np.bool_)  # the last row and column take the other vertices
    is_joined[branch[edges.tail], branch[edges.head]] = is_joined[branch[edges.head], branch[edges.tail]] = True
    require(is_joined[:-1, :-1].all(axis=1), "set {} of its minor is not joined to all the others")
