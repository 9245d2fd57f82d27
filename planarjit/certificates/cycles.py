"""One cycle: a negative one, a shortest one, or a member of a basis."""

import numpy as np

from planarjit.certificates.claims import (
    check_steps,
    exact_sum,
    require,
    require_number,
    require_positions,
    require_same,
    sample,
    tolerance_of,
    undirected_edges,
    vertex_mask,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges, components, cycle_rank, edges_of, group_arcs, is_acyclic
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.paths.negative.prices import Cycle
from planarjit.runtime.arrays import NONE, Array


def check_cycle(g: Graph, cycle: Cycle, full: bool) -> None:
    length = weights_used(g, cycle._length, "length")
    vertex_mask(g, cycle.vertices, "vertices")
    require_positions(cycle.edges, "edges", g.num_edges, "edge", cycle.vertices.size)
    require_number(cycle.length, "length")
    if cycle.edges.size:
        check_closed_walk(g, cycle, length)
    else:
        require(cycle._shortest and cycle.length == np.inf, "it has a length but no edges")
    if cycle._shortest:
        _check_girth(g, cycle, length, full)


def check_closed_walk(g: Graph, cycle: Cycle, length: Array) -> None:
    """The edges must lead around the vertices, and add up to the cycle's length."""
    edges = cycle.edges
    require(cycle._negative or np.unique(edges).size == edges.size, "it takes an edge twice")
    check_steps(g, cycle.vertices, edges, np.roll(cycle.vertices, -1))
    require(length[edges] < np.inf, "its edge {} is absent", edges)
    total = exact_sum(length[edges])
    require(total < 0 or not cycle._negative, f"its edges sum to {total}, which is not negative")
    room = 0 if cycle._negative else tolerance_of(length) * abs(total)
    require_same(float(total), cycle.length, room, "the sum of its edges")

    if cycle._as_undirected and edges.size == 2 and g.directed[edges].all() and length[edges[0]] == length[edges[1]]:
        alike = (g.tail == g.tail[edges[0]]) & (g.head == g.head[edges[0]]) & (length == length[edges[0]])
        require(np.count_nonzero(alike & g.directed) > 1, "it goes there and back along one undirected edge")


def _check_girth(g: Graph, cycle: Cycle, length: Array, full: bool) -> None:
    edges = edges_of(g, length)
    rows = np.arange(g.num_edges)
    if cycle._as_undirected:
        edges, rows = undirected_edges(g, length)
    present = edges.weight < np.inf
    edges = edges.take(present)
    rows = rows[present]
    if cycle.edges.size == 0:
        require(_has_no_cycle(edges), "the graph has a cycle")
        return
    require(edges.directed | (edges.weight >= 0), "edge {} is negative both ways", rows)

    cancelled = -2 * edges.weight.sum(where=edges.weight < 0, dtype=np.float64)
    bound = cycle.length - tolerance_of(length) * (abs(cycle.length) + cancelled)
    require(cycle.length >= -tolerance_of(length) * cancelled, "it is negative, so no cycle is the shortest")
    require((edges.tail != edges.head) | (edges.weight >= bound), "the loop {} is shorter", rows)
    searches = Searches(edges)
    if full or not searches.signed:
        # One direction of an undirected edge is enough: a cycle that cannot be reversed has a one-way edge.
        shorter = searches.edge_on_shorter_cycle(sample(g, rows.size, full), bound)
        require(shorter == NONE, f"edge {rows[shorter]} lies on a shorter cycle")


def _has_no_cycle(edges: Edges) -> bool:
    """The undirected edges must be a forest, and the one-way edges must be acyclic between its trees."""
    both_ways, one_way = edges.take(~edges.directed), edges.take(edges.directed)
    if cycle_rank(edges.vertices, both_ways.tail, both_ways.head) > 0:
        return False
    tree = components(edges.vertices, both_ways.tail, both_ways.head)
    return is_acyclic(group_arcs(edges.vertices, tree[one_way.tail], tree[one_way.head]))
