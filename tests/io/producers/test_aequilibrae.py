"""The project database that AequilibraE ships gives the skims of its own graph."""

import contextlib
import sqlite3
import zipfile
from importlib.resources import files

import numpy as np
import pandas as pd
from aequilibrae.paths import Graph, NetworkSkimming

import planarjit as pj


def skims(links, centroids, field):
    graph = Graph()
    graph.network = links
    graph.prepare_graph(centroids)
    graph.set_graph(field)
    graph.set_skimming([field])
    graph.set_blocked_centroid_flows(False)
    skimming = NetworkSkimming(graph)
    skimming.execute()
    return np.array(skimming.results.skims.matrix[field])


def test_coquimbo(tmp_path):
    with zipfile.ZipFile(files("aequilibrae") / "reference_files/coquimbo.zip") as archive:
        path = archive.extract("project_database.sqlite", tmp_path)
    with contextlib.closing(sqlite3.connect(path)) as database:
        links = pd.read_sql("select link_id, a_node, b_node, direction, distance from links", database)
    rng = np.random.default_rng(0)
    links["time_ab"] = np.where(links["direction"] < 0, np.nan, rng.uniform(1, 9, len(links)))
    links["time_ba"] = np.where(links["direction"] > 0, np.nan, rng.uniform(1, 9, len(links)))
    links.to_csv(tmp_path / "links.csv")
    centroids = np.arange(1, 9)

    assert pj.read(path, layer="links", nodes=path).num_edges == pj.read(path).num_edges
    for source, field in (path, "distance"), (tmp_path / "links.csv", "time"):
        g = pj.read(source)
        places = g.index_of(centroids)
        found = [pj.shortest_paths(g, place, length=field).distance[places] for place in places]
        np.testing.assert_allclose(found, skims(links.copy(), centroids, field), rtol=1e-9)
