"""Graphs of networkx and igraph, in memory and as their GraphML, give those libraries' own distances."""

import igraph
import networkx as nx
import numpy as np
import pytest

import planarjit as pj


@pytest.fixture(params=[False, True], ids=["undirected", "directed"])
def graph(request):
    graph = nx.gnm_random_graph(30, 70, seed=1, directed=request.param)
    nx.set_edge_attributes(
        graph, dict(zip(graph.edges, np.random.default_rng(0).random(70).tolist(), strict=True)), "weight"
    )
    return graph


def test_networkx(graph, tmp_path):
    nx.write_graphml(graph, tmp_path / "g.graphml")
    expected = nx.single_source_dijkstra_path_length(graph, 0)
    for g in pj.from_networkx(graph), pj.read(tmp_path / "g.graphml"):
        found = pj.shortest_paths(g, g.index_of(0)).distance
        np.testing.assert_allclose(found, [expected.get(node, np.inf) for node in g.ids])


def test_igraph(graph, tmp_path):
    graph = igraph.Graph.from_networkx(graph)
    graph.write_graphml(str(tmp_path / "g.graphml"))
    for g in pj.from_igraph(graph), pj.read(tmp_path / "g.graphml"):
        np.testing.assert_allclose(pj.shortest_paths(g, 0).distance, graph.distances(0, weights="weight")[0])
