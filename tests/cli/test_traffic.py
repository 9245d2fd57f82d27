"""`skim` and `loads`."""

from pathlib import Path

import geopandas
import numpy as np
import openmatrix
import pandas as pd
import pytest

import planarjit as pj

SKIM = "skim city_net.tntp --length time --along length,toll"
LOADS = "loads city_net.tntp city_trips.tntp --length time"
# The fast way from a to c is the long one. Nothing leads to d.
ROADS = "from,to,oneway,distance,time\na,b,yes,4,1\nb,c,yes,5,1\na,c,yes,6,7\nd,a,yes,1,1\n"


def rows_of(file):
    return pd.read_csv(file).astype(object).fillna("").to_numpy().tolist()


def test_a_skim_between_zones_as_a_table_and_as_omx(planarjit, monkeypatch):
    monkeypatch.setattr("planarjit.cli.commands.traffic.BATCH_ROWS", 20)
    found = pj.skim(pj.read("city_net.tntp"), along=["length", "toll"], length="time")
    report = planarjit(f"{SKIM} -o out.parquet --verify")
    assert (report["pairs"], report["unreachable"], report["verified"]) == ("81", "0", "yes")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), found.to_arrow().to_pandas())

    planarjit(f"{SKIM} -o command.omx")
    pj.write(found, "library.omx")
    for name in "command.omx", "library.omx":
        with openmatrix.open_file(name) as file:
            assert list(file.mapping("zone")) == list(range(1, 10))
            assert sorted(file.list_matrices()) == ["length", "time", "toll"]
            for weight, expected in {"time": found.distance, **found.totals}.items():
                np.testing.assert_array_equal(file[weight], expected)


@pytest.mark.parametrize(("weight", "heading"), [("length", "length"), ("distance", "total_distance")])
def test_choosing_the_lengths_keeps_the_usual_column(planarjit, weight, heading):
    Path("roads.csv").write_text(ROADS.replace("distance", weight))
    report = planarjit(f"skim roads.csv -s a -t c,d --length time --along {weight} -o out.csv")
    assert list(pd.read_csv("out.csv")) == ["source", "target", "distance", heading]
    assert rows_of("out.csv") == [["a", "c", 2, 9], ["a", "d", "", ""]]
    assert (report["length"], report["unreachable"]) == ("column 'time'", "1")


def test_missing_ends_keep_their_rows(planarjit):
    Path("roads.csv").write_text(ROADS)
    line = "skim roads.csv -s x,a -t c,d --along time --missing null"
    report = planarjit(f"{line} -o out.csv")
    assert (report["pairs"], report["missing"], report["unreachable"]) == ("4", "2", "1")
    assert rows_of("out.csv") == [["x", "c", "", ""], ["x", "d", "", ""], ["a", "c", 6, 7], ["a", "d", "", ""]]
    planarjit(f"{line} -o out.omx")
    with openmatrix.open_file("out.omx") as file:
        assert file["time"][:].tolist() == [[np.inf, np.inf], [7, np.inf]]
        assert (list(file.mapping("origin")), list(file.mapping("destination"))) == ([b"x", b"a"], [b"c", b"d"])


def test_a_skim_of_pairs_keeps_their_columns(planarjit):
    Path("roads.csv").write_text(ROADS)
    Path("pairs.csv").write_text("who,origin,destination\nAnn,d,c\nBo,x,c\nCy,c,a\n")
    report = planarjit("skim roads.csv --pairs pairs.csv --length time --along distance --missing null -o out.csv")
    assert (report["pairs"], report["missing"], report["unreachable"]) == ("3", "1", "1")
    assert rows_of("out.csv") == [["Ann", "d", "c", 3, 10], ["Bo", "x", "c", "", ""], ["Cy", "c", "a", "", ""]]


def test_points_go_by_their_names(planarjit):
    planarjit("skim town.osm -s places.csv --length time --along length -o out.csv")
    g, places = pj.read("town.osm"), pd.read_csv("places.csv")
    found = pj.skim(g, g.locate(places), along="length", length="time")
    table = pd.read_csv("out.csv")
    assert table["target"].tolist() == places["place"].tolist() * 3
    np.testing.assert_allclose(
        table[["distance", "length"]].T, [found.distance.ravel(), found.totals["length"].ravel()]
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("skim town-edges.csv -o out.csv", "no zones to skim between"),
        ("skim city_net.tntp --along fuel -o out.csv", "'fuel'"),
        (f"{SKIM} -o out.gpkg", ".omx for matrices"),
        (f"{SKIM} --pairs trips.csv -o out.omx", "in place of --pairs"),
        (f"{SKIM} --pairs trips.csv -s 1 -o out.csv", "leave out --sources"),
        (f"{SKIM} --pairs trips.csv -o trips.csv", "also an input"),
        (f"{LOADS} --stranded out.csv -o out.csv", "also an input or another output"),
        (f"{LOADS} --stranded lost.csv -o out.omx", "as OMX"),
        (f"{LOADS} --plot out.png", "use --nodes"),
    ],
)
def test_wrong_flags(planarjit, line, message):
    assert message in planarjit(line, fails=True)


def test_omx_names_each_matrix_once(tmp_path):
    g = pj.from_edges([0], [1], length=[5]).with_weights(time=[2])
    for length, along, expected in [
        ("time", ["time", "length"], {"time": 2, "length": 5}),
        ("time", {"time": [9]}, {"time": 2, "total_time": 9}),
        ([3], {"distance": "time"}, {"distance": 3, "total_distance": 2}),
    ]:
        pj.write(pj.skim(g, [0], [1], along, length=length), tmp_path / "a.omx")
        with openmatrix.open_file(tmp_path / "a.omx") as file:
            assert {name: file[name][0, 0] for name in file.list_matrices()} == expected
    with pytest.raises(pj.InputError, match="a skim of pairs has no matrices"):
        pj.write(pj.skim(g, [0], [1], paired=True), tmp_path / "a.omx")


def test_loads_as_a_layer_and_a_map(planarjit):
    report = planarjit(f"{LOADS} --nodes city_node.tntp --crs EPSG:3857 --factor 2 -o out.gpkg --plot out.png --verify")
    g = pj.read("city_net.tntp")
    found = pj.link_loads(g, pj.read_demand("city_trips.tntp"), length="time")
    layer = geopandas.read_file("out.gpkg")
    np.testing.assert_allclose(layer["load"], 2 * found.load)
    assert layer["tail"].tolist() == g.ids[g.tail].tolist() and Path("out.png").is_file()
    assert (report["trips"], report["stranded"], report["verified"]) == ("30960", "0", "yes")
    assert report["greatest load"].startswith(f"{2 * found.load.max():g} at edge {found.load.argmax()}, ")


def test_loads_from_a_matrix_with_stranded_trips(planarjit):
    Path("roads.csv").write_text(ROADS)
    np.save("trips.npy", [[0, 3], [10, 0]])
    report = planarjit("loads roads.csv trips.npy --zones c,a --length time -o out.csv --stranded lost.csv")
    assert (report["stranded"], report["total cost"]) == ("3", "20")
    assert pd.read_csv("out.csv")["load"].tolist() == [10, 10, 0, 0]
    assert rows_of("lost.csv") == [["c", "a", 3]]
    assert "list the vertex of each row with --zones" in planarjit("loads roads.csv trips.npy", fails=True)


@pytest.mark.parametrize(
    ("row", "message"), [("1,2,-5", "the number of trips is -5"), ("1,99,5", "the destination 99")]
)
def test_bad_demand_is_told_by_its_line(planarjit, row, message):
    Path("bad.csv").write_text(f"origin,destination,trips\n1,2,5\n{row}\n")
    assert f"bad.csv, line 3: {message}" in planarjit("loads city_net.tntp bad.csv -o out.csv", fails=True)


@pytest.mark.parametrize("line", [f"{SKIM} -o out.csv", LOADS])
def test_a_terminal_gets_a_bar(planarjit, monkeypatch, line):
    monkeypatch.setattr("planarjit.cli.commands.traffic.on_terminal", lambda: lambda *stage: stages.append(stage))
    stages = []
    planarjit(line)
    assert stages
