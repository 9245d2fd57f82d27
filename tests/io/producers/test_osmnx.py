"""What OSMnx and GeoPandas write gives the distances that networkx finds on OSMnx's own graph."""

import networkx as nx
import numpy as np
import osmnx
import pytest

import planarjit as pj


@pytest.fixture(scope="module")
def streets(data):
    graph = osmnx.load_graphml(data / "osmnx/mynetwork.graphml")
    for _, _, edge in graph.edges(data=True):
        edge["travel_time"] = edge["length"] / (5 if edge["reversed"] is True else 9)
    return graph


def write_table(graph, path):
    edges = osmnx.graph_to_gdfs(graph, nodes=False)
    edges.to_csv(path)


FORMS = {
    "undirected.gpkg": osmnx.save_graph_geopackage,
    "directed.gpkg": lambda graph, path: osmnx.save_graph_geopackage(graph, path, directed=True),
    "g.graphml": osmnx.save_graphml,
    "edges.csv": write_table,
}


def check(g, graph, weight):
    for source in list(graph)[::70]:
        expected = nx.single_source_dijkstra_path_length(graph, source, weight=weight)
        found = pj.shortest_paths(g, g.index_of(source), length=weight).distance
        np.testing.assert_allclose(found, [expected.get(node, np.inf) for node in g.ids.tolist()], rtol=1e-9)


@pytest.mark.parametrize("name", FORMS)
def test_files(streets, name, tmp_path):
    FORMS[name](streets, tmp_path / name)
    g = pj.read(tmp_path / name)
    check(g, streets, "length")
    if name != "undirected.gpkg":  # that keeps the time of one direction only
        check(g, streets, "travel_time")


def test_in_memory(streets):
    nodes, edges = osmnx.graph_to_gdfs(streets)
    for g in (
        pj.read(edges),
        pj.read(edges, nodes=nodes),
        pj.read(edges.drop(columns="geometry")),
        pj.from_networkx(streets),
    ):
        check(g, streets, "travel_time")
        assert g.directed.all()
