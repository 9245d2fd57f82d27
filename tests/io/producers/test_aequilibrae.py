"""AequilibraE's project database and tables of links give the skims and flows that it finds itself."""

import contextlib
import doctest
import sqlite3
import zipfile
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.routing import Network
from aequilibrae.traffic import TrafficAssignment, TrafficClass
from aequilibrae.traffic.vdf import bpr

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


def test_the_model_of_the_guide(tmp_path):
    """Its table of links gives AequilibraE the same skims and flows, by the calls that the guide pairs."""
    guide = (Path(__file__).parents[3] / "docs/guides/from-aequilibrae.md").read_text()
    names = {"np": np, "pj": pj}
    for example in doctest.DocTestParser().get_examples(guide.partition("## Bringing a model across")[2]):
        exec(example.source, names)
    net, found = names["net"].with_weights(toll=[0, 0, 30, 0, 0]), names["found"]
    network = Network(names["links"].assign(toll=[0.0, 0, 30, 0, 0]), centroids=[1, 2])

    theirs = network.build_graph("c", "minutes", skimming=["minutes", "distance"]).compute_skims().results.skims
    pj.write(pj.skim(net, along={"distance": "length"}, length="minutes"), tmp_path / "skims.omx")
    ours = AequilibraeMatrix.from_omx(tmp_path / "skims.omx")
    assert {name: ours[name].tolist() for name in ours} == {name: theirs[name].tolist() for name in theirs}

    matrix = AequilibraeMatrix([1, 2])
    matrix["car"] = np.array([[0.0, 100], [120, 0]])

    def assigned(**options):
        cars = TrafficClass(mode="c", cost="minutes", demand=matrix, **options)
        delay = {"time_field": "minutes", "capacity_field": "capacity", "name_mapping": {"alpha": 0.15, "beta": 4}}
        assignment = TrafficAssignment(network=network, classes=[cars], vdf=bpr, algorithm="bfw", **delay)
        return assignment.execute(rgap=1e-8, max_iterations=100, cores=1).loc[11:14]

    plain = assigned()
    np.testing.assert_allclose(names["flows"], plain[["PCE_AB", "PCE_BA"]], atol=1e-3)
    np.testing.assert_allclose(found.saturation[[0, 2]], plain["VOC_max"][[11, 13]], atol=1e-4)
    np.testing.assert_allclose(found.forward_cost[:2], plain["Congested_Time_AB"][:2], atol=1e-4)

    priced = assigned(fixed_cost_field="toll", fixed_cost_multiplier=0.5, vot=10, pce=1.2)
    found = pj.equilibrium(net, 1.2 * pj.read_demand(matrix), 1e-10, time="minutes", fixed={"toll": 0.5 / 10})
    np.testing.assert_allclose(np.bincount(net.weights["link_id"] - 11, found.flow), priced["PCE_tot"], atol=1e-3)
