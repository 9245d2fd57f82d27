"""`path`, `sssp`, `detours` and `prices`."""

from pathlib import Path

import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

from tests.cli.town import TOWN, distances_in, expected_distances


def test_sssp(planarjit):
    _, expected = expected_distances()
    facts = planarjit(f"sssp {TOWN} -s J11 -s J70 --verify -o tree.arrow")
    assert (facts["method"], facts["verified"]) == ("wavefront", "yes")
    np.testing.assert_array_equal(
        distances_in(pa.ipc.open_file("tree.arrow").read_all()), expected[[11, 70]].min(axis=0)
    )
    assert float(planarjit(f"sssp {TOWN} -s J11 -t J55 -o path.csv")["distance"]) == expected[11, 55]
    assert pyarrow.csv.read_csv("path.csv")["vertex"][-1].as_py() == "J55"
    assert planarjit(f"sssp {TOWN} -s J11 --length capacity")["length"] == "column 'capacity'"


def test_prices_and_negative_cycles(planarjit):
    Path("a.csv").write_text("u,v,length\na,b,-3\nb,c,1\nc,a,2\n")
    assert planarjit("prices a.csv --directed --verify -o p.parquet")["lowest price"] == "-3"
    assert planarjit("sssp a.csv --directed -s a -t c --verify")["distance"] == "-2"
    assert planarjit("prices a.csv --verify")["negative cycle"] == "2 edges, length -6"
    assert "undirected and negative" in planarjit("sssp a.csv -s a", fails=True)


def test_detours(planarjit):
    line = "detours grid.gr --nodes grid.co -s 1 -t 25"
    worst, edge = planarjit(f"{line} --verify -o d.parquet --geometry")["worst"].split(" without edge ")
    assert planarjit(f"{line} --without {edge} --method wulff-nilsen --plot d.png")["detour"] == worst


@pytest.mark.parametrize("given", [TOWN, "oracle.arrow", f"oracle.arrow --graph {TOWN}"])
def test_directions(planarjit, given):
    g, expected = expected_distances()
    planarjit(f"oracle {TOWN} -o oracle.arrow")

    facts = planarjit(f"path {given} -s J11 -t J55 -o path.csv")
    stops = facts["vertices"].split(", ")
    assert float(facts["distance"]) == expected[11, 55]
    assert (stops[0], stops[-1], len(stops)) == ("J11", "J55", int(facts["path edges"]) + 1)
    assert pyarrow.csv.read_csv("path.csv")["vertex"].to_pylist() == stops

    edges = np.array(planarjit(f"path {given} -s J11 -t J55 --edges")["edges"].split(", "), int)
    assert g.weights["length"][edges].sum() == pytest.approx(expected[11, 55])


@pytest.mark.parametrize("given", ["streets.geojson", "oracle.arrow --graph streets.geojson"])
def test_directions_on_a_map(planarjit, given):
    planarjit("oracle streets.geojson -o oracle.arrow")
    facts = planarjit(f"path {given} -s @-3.197,55.952 -t @-3.189,55.956 -o p.parquet --geometry --plot p.svg")

    lines = geopandas.read_parquet("p.parquet")
    assert lines.to_crs(27700).length.sum() == pytest.approx(float(facts["distance"]), rel=1e-3)
    assert "#d6143c" in Path("p.svg").read_text()  # the red of a path


def test_directions_where_there_is_no_way(planarjit):
    Path("e.csv").write_text("u,v\na,b\nc,d\n")
    facts = planarjit("path e.csv -s a -t d -o p.csv")
    assert (facts["distance"], facts["vertices"]) == ("inf", "none")
    assert planarjit("path e.csv -s a -t a")["vertices"] == "a"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("oracle.arrow --plot p.png", "--plot needs the graph"),
        ("oracle.arrow --undirected", "--undirected needs the graph"),
        ("oracle.arrow -o p.geojson", "add the oracle's graph as --graph"),
        ("oracle.arrow --graph town-edges.csv", "not built from town-edges.csv"),
        ("oracle.arrow --graph grid.gr --length length", "leave out --length"),
        ("oracle.arrow -o oracle.arrow", "also an input"),
        ("grid.gr --graph grid.gr", "--graph goes with a stored oracle"),
    ],
)
def test_directions_refuse_what_cannot_work(planarjit, line, message):
    planarjit("oracle grid.gr -o oracle.arrow")
    assert message in planarjit(f"path {line} -s 1 -t 25", fails=True)
