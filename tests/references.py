"""Independent answers: scipy for distances, OR-Tools and exact fractions for flows."""

from fractions import Fraction

import networkx as nx
import numpy as np
from ortools.graph.python import max_flow as ortools_flow
from scipy.sparse import csgraph, csr_array


def distances(case, sources, **options):
    tail, head, weight = case.arcs()
    order = np.argsort(tail, kind="stable")
    first = np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=case.n))])
    # Built from its parts, a matrix keeps zeros and parallel entries.
    matrix = csr_array((weight[order].astype(float), head[order], first), shape=(case.n, case.n))
    return csgraph.dijkstra(matrix, indices=sources, **options)


def assert_distances(case, found, expected):
    np.testing.assert_allclose(found, expected, rtol=0 if case.weight.dtype.kind == "i" else 1e-9, atol=0)


def assert_path(case, path, source, target, expected):
    """Walk the path again on the user's edges."""
    assert_distances(case, path.length, expected)
    if expected == np.inf:
        assert path.vertices.size == path.edges.size == 0
        return
    assert (path.vertices[0], path.vertices[-1]) == (source, target)
    assert np.unique(path.vertices).size == path.vertices.size == path.edges.size + 1
    tail, head, before, after = case.tail[path.edges], case.head[path.edges], path.vertices[:-1], path.vertices[1:]
    assert (
        ((tail == before) & (head == after)) | ((tail == after) & (head == before) & ~case.directed[path.edges])
    ).all()
    assert_distances(case, case.weight[path.edges].sum(), path.length)


def integer_flow(case, sources, sinks):
    """The value and the smallest source side."""
    tail, head, weight = case.arcs()
    solver = ortools_flow.SimpleMaxFlow()
    plenty = int(weight.sum()) + 1
    solver.add_arcs_with_capacity(tail, head, weight)
    for vertex in sources:
        solver.add_arc_with_capacity(case.n, vertex, plenty)
    for vertex in sinks:
        solver.add_arc_with_capacity(vertex, case.n + 1, plenty)
    assert solver.solve(case.n, case.n + 1) == solver.OPTIMAL
    side = np.zeros(case.n + 2, bool)
    side[solver.get_source_side_min_cut()] = True
    return solver.optimal_flow(), side[: case.n]


def exact_flow(case, sources, sinks):
    """The value for float capacities, with no rounding; infinite if no cut exists."""
    network = nx.DiGraph([*(("s", int(v)) for v in sources), *((int(v), "t") for v in sinks)])
    total = {}
    for tail, head, weight in zip(*(column.tolist() for column in case.arcs()), strict=True):
        if tail != head:
            total.setdefault((tail, head), []).append(weight)
    for (tail, head), weights in total.items():
        limit = {} if np.inf in weights else {"capacity": int(sum(map(Fraction, weights)) * 2**1074)}
        network.add_edge(tail, head, **limit)
    try:
        return float(Fraction(nx.maximum_flow_value(network, "s", "t"), 2**1074))
    except nx.NetworkXUnbounded:
        return np.inf


def is_planar(tail, head):
    return nx.is_planar(nx.Graph(zip(tail.tolist(), head.tolist(), strict=True)))


def assert_kuratowski(tail, head, edges):
    """The edges must form a subdivision of K5 or K3,3, and nothing more."""
    found = nx.MultiGraph(zip(tail[edges].tolist(), head[edges].tolist(), strict=True))
    for vertex in [vertex for vertex, degree in found.degree if degree == 2]:
        found.add_edge(*(other for _, other in found.edges(vertex)))
        found.remove_node(vertex)
    models = nx.complete_graph(5), nx.complete_bipartite_graph(3, 3)
    assert any(nx.is_isomorphic(found, nx.MultiGraph(model)) for model in models)
