"""Disjoint paths, against a reference flow and networkx."""

import dataclasses

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from tests import references
from tests.awkward import cases


def simple_graph(case):
    tail, head, _ = case.arcs()
    graph = nx.DiGraph(zip(tail.tolist(), head.tolist(), strict=True))
    graph.add_nodes_from(range(case.n))
    return graph


@given(cases(), st.integers(2, 12))
def test_edge_disjoint_paths(case, count):
    g = case.graph()
    ends = case.random().permutation(case.n)[:count]
    paths = pj.edge_disjoint_paths(g, ends[::2], ends[1::2])
    unit = dataclasses.replace(case, weight=np.ones_like(case.tail))
    assert len(paths) == references.integer_flow(unit, ends[::2], ends[1::2])[0] and pj.verify(g, paths)
    edges = [edge for path in paths for edge in path.edges]
    assert len(set(edges)) == len(edges) == paths.to_arrow().num_rows - len(paths)
    assert all(path.vertices[0] in ends[::2] and path.vertices[-1] in ends[1::2] for path in paths)


@given(cases(), st.sampled_from([2, 4, 12]))
def test_vertex_disjoint_paths(case, count):
    g = case.graph()
    ends = case.random().permutation(case.n)[:count].tolist()
    sources, sinks = ends[::2], ends[1::2]
    paths = pj.vertex_disjoint_paths(g, sources, sinks)

    # For networkx, several sources get one above them, and likewise the sinks.
    graph = simple_graph(case)
    source = sources[0] if len(sources) == 1 else "s"
    sink = sinks[0] if len(sinks) == 1 else "t"
    graph.add_edges_from([("s", v) for v in sources] + [(v, "t") for v in sinks])
    direct = sum((u, v) == (source, sink) for u, v in zip(*case.arcs()[:2], strict=True))
    graph.remove_edges_from([(source, sink), *nx.selfloop_edges(graph)])
    assert len(paths) == direct + nx.algorithms.connectivity.local_node_connectivity(graph, source, sink)
    visited = [v for path in paths for v in path.vertices if v not in (source, sink)]
    assert len(set(visited)) == len(visited) and pj.verify(g, paths)
    assert (paths.flow.cut_edges.size, paths.flow.cut_vertices.size) == (direct, len(paths) - direct)
