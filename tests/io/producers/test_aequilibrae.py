"""The project database that AequilibraE ships gives the skims of its own graph."""

import contextlib
import sqlite3
import zipfile
from importlib.resources import files

import numpy as np
import pandas as pd
from aequilibrae.routing import Network

import planarjit as pj


def skims(links, centroids, field):
    network = Network(links.assign(modes="c"), centroids=centroids)
    graph = network.build_graph("c", field, skimming=[field], block_centroid_flows=False)
    return np.array(graph.compute_skims().results.skims[field])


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

    assert pj.read(path, layer="links", nodes=path).num_edges == pj.read(path, layer="links").num_edges
    for g, field in (pj.read(path, layer="links"), "distance"), (pj.read(tmp_path / "links.csv"), "time"):
        places = g.index_of(centroids)
        found = [pj.shortest_paths(g, place, length=field).distance[places] for place in places]
        np.testing.assert_allclose(found, skims(links.copy(), centroids, field), rtol=1e-9)
