from pathlib import Path

import numpy as np
import pyarrow.csv
import pyogrio
import pytest

import planarjit as pj
from tests.cli.town import TOWN


def town():
    return pj.read("town-edges.csv", nodes="town-nodes.csv")


def column(file, name="betweenness"):
    return pyarrow.csv.read_csv(file)[name].to_numpy()


def test_edges_vertices_and_map(planarjit):
    facts = planarjit(f"betweenness {TOWN} --limit 500 -o e.csv --vertex-output v.csv --plot map.png --verify-full")
    g = town()
    found = pj.betweenness(g, 500)
    assert np.array_equal(column("e.csv"), found.edge) and np.array_equal(column("v.csv"), found.vertex)
    assert np.array_equal(g.index_of(column("e.csv", "head")), g.head)
    assert g.index_of(facts["busiest vertex"]) == found.vertex.argmax()
    assert facts["verified"] == "yes" and Path("map.png").stat().st_size


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_layers_of_a_sample(planarjit):
    assert planarjit(f"betweenness {TOWN} --samples 8 -o e.gpkg --vertex-output v.gpkg")["samples"] == "8"
    edges, vertices = pyogrio.read_info("e.gpkg"), pyogrio.read_info("v.gpkg")
    assert (edges["features"], vertices["features"]) == (town().num_edges, town().num_vertices)
    assert {"tail", "head", "betweenness", "error"} <= set(edges["fields"])
    assert vertices["fields"].tolist() == ["vertex", "betweenness", "error"]


def test_weights_of_vertices_and_of_points(planarjit):
    g = town()
    x, y = 0.8 * g.xy[g.tail[3]] + 0.2 * g.xy[g.head[3]]
    Path("homes.csv").write_text("vertex,people\nJ11,3\nJ11,4\n")
    Path("shops.csv").write_text(f"x,y,size\n{x},{y},2\n")
    flags = "-s homes.csv --source-weight people -t shops.csv --target-weight size"
    assert planarjit(f"betweenness {TOWN} {flags} --vertex-output v.csv")["written"] == "v.csv"

    vertices = np.arange(g.num_vertices)
    ends = {"source_weights": 7 * (vertices == g.index_of("J11")), "target_weights": 2 * (vertices == g.tail[3])}
    assert np.array_equal(column("v.csv"), pj.betweenness(g, **ends).vertex) and column("v.csv").any()


def test_mistakes(planarjit):
    Path("homes.csv").write_text("vertex,people\nJ11,3\nJ11,-1\n")
    assert "-1 for the source J11" in planarjit(f"betweenness {TOWN} -s homes.csv --source-weight people", fails=True)
    assert "--targets" in planarjit(f"betweenness {TOWN} --target-weight jobs", fails=True)
    assert "would be lost" in planarjit(f"betweenness {TOWN} -o e.csv --vertex-output e.csv", fails=True)
    assert "go together" in planarjit(f"betweenness {TOWN} --parts parts", fails=True)


def test_on_a_cluster(planarjit, threaded_client):
    pj.write(town(), "town.arrow")
    cluster = f"--scheduler {threaded_client.scheduler.address} --parts parts"
    planarjit(f"betweenness town.arrow {cluster} -o e.csv --verify")
    np.testing.assert_allclose(column("e.csv"), pj.betweenness(town()).edge)
    assert "--threads" in planarjit(f"betweenness town.arrow {cluster} --threads 2", fails=True)


def test_the_minutes_of_tntp_are_not_taken_for_seconds(planarjit):
    assert "use --length time and --limit" in planarjit("betweenness city_net.tntp --minutes 5", fails=True)
    with pytest.raises(pj.InputError, match="the file's own unit"):
        pj.isochrones(pj.read("city_net.tntp", nodes="city_node.tntp"), [0], minutes=5)
