"""Commands with points, turns and zones, against scipy on a graph that the tests expand themselves."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import planarjit as pj
from planarjit.cli.commands import routes
from planarjit.io.tables import distance_tables, sources
from tests.awkward import case_of
from tests.routes import Routed

# A grid of 4 by 4 junctions, 0.001 degrees apart. Edges 0 to 11 run east, and 12 to 23 north.
CELL = np.arange(16).reshape(4, 4)
TAIL = np.r_[CELL[:, :-1].ravel(), CELL[:-1].ravel()]
HEAD = np.r_[CELL[:, 1:].ravel(), CELL[1:].ravel()]
LON_LAT = np.c_[7 + CELL.ravel() % 4 / 1000, 43 + CELL.ravel() // 4 / 1000]
TURNS = [(((0, False), (1, False)), None), (((3, False), (4, False)), 30), (((13, False), (3, True)), None)]
PLACES = [(0, 0.25), (0, 0.75), (4, 0.5), (2, 0.5), (23, 0.25), (9, 0.5)]
NAMES = ["bank", "bar", "clinic", "dock", "school", "zoo"]
POINTS = np.array([LON_LAT[TAIL[edge]] * (1 - share) + LON_LAT[HEAD[edge]] * share for edge, share in PLACES])


@pytest.fixture
def city(planarjit):
    """Makes city.arrow with turns and a zone, and places.csv, whose last row is far away. Gives the reference."""
    length = np.random.default_rng(0).integers(50, 99, 24)
    edges = {"source": TAIL + 100, "target": HEAD + 100, "length": length, "time": 3 * length}
    pd.DataFrame(edges | {"oneway": np.isin(np.arange(24), [4, 7])}).to_csv("e.csv", index=False)
    pd.DataFrame({"id": CELL.ravel() + 100, "lon": LON_LAT[:, 0], "lat": LON_LAT[:, 1]}).to_csv("n.csv", index=False)
    turns = {"from_edge": [0, 3, 13], "via": [101, 105, 105], "to_edge": [1, 4, 3]}
    pd.DataFrame(turns | {"length": [None, 30, None], "time": [None, 90, None]}).to_csv("turns.csv", index=False)
    places = pd.DataFrame({"name": NAMES, "jobs": range(6), "lon": POINTS[:, 0], "lat": POINTS[:, 1]})
    places.to_csv("near.csv", index=False)
    places.loc[6] = "moon", 6, 7.5, 43
    places.to_csv("places.csv", index=False)

    planarjit("convert e.csv city.arrow --nodes n.csv --turns turns.csv --zones 110")
    return Routed(case_of(pj.read("e.csv", nodes="n.csv")), TURNS, [10])


def distances(file):
    return pd.read_csv(file).distance.fillna(np.inf).to_numpy()


def test_info_and_dropping_rules(planarjit, city):
    facts = planarjit("info city.arrow")
    assert (facts["turns"], facts["zones"]) == ("2 banned, 1 with costs in 'length', 'time'", "1")
    assert "turns" not in planarjit("info city.arrow --no-turns")

    every = list(range(16))
    for flags, reference in (
        ("", city),
        ("--no-turns", Routed(city.case, [], [10])),
        ("--no-zones", Routed(city.case, TURNS, [])),
    ):
        planarjit(f"matrix city.arrow -s n.csv -o m.csv {flags}")
        np.testing.assert_array_equal(distances("m.csv"), reference.distances(every, every).ravel())
    planarjit("matrix city.arrow -s n.csv -o m.csv --length time")
    np.testing.assert_array_equal(distances("m.csv"), 3 * city.distances(every, every).ravel())


def test_refusals_name_the_flags(planarjit, city):
    planar = "oracle city.arrow -o o.arrow --method linear-space"
    assert planarjit(planar, fails=True).endswith("use --no-turns --no-zones\n")
    assert planarjit(f"{planar} --no-turns", fails=True).endswith("use --no-zones\n")
    planarjit("oracle city.arrow -o o.arrow")
    assert "its own turns" in planarjit("matrix o.arrow -s 100 -o m.csv --no-turns", fails=True)
    assert "--graph" in planarjit("matrix o.arrow -s near.csv -o m.csv", fails=True)
    assert "not built from" in planarjit("matrix o.arrow -s near.csv -o m.csv --graph grid.gr", fails=True)
    assert ".arrow" in planarjit("convert e.csv e.parquet --zones 100", fails=True)


def test_turns_by_vertices_and_through_edges(planarjit, city):
    pd.DataFrame({"from_node": [100, 101], "via": [101, 105], "to_node": [102, 104]}).to_csv("v.csv", index=False)
    long = pd.DataFrame({"from_edge": [0], "via": [101], "through": [[1, 2]], "to_edge": [15]})
    long.to_csv("long.csv", index=False)
    long.to_parquet("long.parquet")
    long.assign(to_edge=9).to_csv("wrong.csv", index=False)

    planarjit("convert e.csv v.arrow --turns v.csv")
    assert pj.read("v.arrow").turns.select(["from_edge", "to_edge"]).to_pydict() == {
        "from_edge": [0, 13],
        "to_edge": [1, 3],
    }
    for file in "long.csv", "long.parquet":
        planarjit(f"convert e.csv v.arrow --turns {file}")
        assert pj.read("v.arrow").turns["through"].to_pylist() == [[1, 2]]
    assert "line 2: edge 9 does not lead out of vertex 103" in planarjit(
        "convert e.csv w.arrow --turns wrong.csv", True
    )
    long.assign(seconds=5).to_csv("odd.csv", index=False)
    assert "every turn is banned" in planarjit("convert e.csv w.arrow --turns odd.csv", warns=True)


@pytest.mark.parametrize("network", ["city.arrow", "o.arrow --graph city.arrow"])
def test_matrix_of_named_places(planarjit, city, network, monkeypatch):
    monkeypatch.setattr(distance_tables, "BATCH_ROWS", 5)
    monkeypatch.setattr(distance_tables, "_MOST_CELLS", 14)
    planarjit("oracle city.arrow -o o.arrow")
    line = f"matrix {network} -s places.csv -t places.csv -o m.csv --max-distance 50 --keep jobs"
    assert "line 8" in planarjit(line, fails=True)

    facts = planarjit(f"{line} --missing null")

    assert (facts["pairs"], facts["missing"], facts["unreachable"], facts["missing sources"]) == ("49", "13", "0", "1")
    table = pd.read_csv("m.csv")
    assert table.source[::7].tolist() == table.target[:7].tolist() == [*NAMES, "moon"]
    assert table.target_jobs[:7].tolist() == list(range(7))
    expected = np.pad(city.distances(PLACES, PLACES), (0, 1), constant_values=np.inf)
    np.testing.assert_allclose(distances("m.csv"), expected.ravel(), atol=1e-3)


def trips(columns=("origin_lon", "origin_lat", "destination_lon", "destination_lat")):
    """Every pair of the places, and then a trip with no destination."""
    start, end = np.divmod(np.arange(36), 6)
    points = np.r_[np.c_[POINTS[start], POINTS[end]], [[7, 43, np.nan, np.nan]]]
    return pd.DataFrame(points, columns=columns).assign(trip=range(37))


def test_distances_between_points(planarjit, city, monkeypatch):
    monkeypatch.setattr(sources, "BATCH_ROWS", 12)  # the last batch has no pair to answer
    expected = np.append(city.distances(PLACES, PLACES), np.inf)
    trips().to_parquet("trips.parquet")
    trips().assign(origin="home", destination="work").to_csv("trips.csv", index=False)
    grid = [gpd.points_from_xy(*trips().iloc[:36, at : at + 2].T.values, crs=4326).to_crs(2154) for at in (0, 2)]
    pd.DataFrame({"a": grid[0].x, "b": grid[0].y, "c": grid[1].x, "d": grid[1].y}).to_csv("grid.csv", index=False)

    assert "row 36: the point is missing" in planarjit("distances city.arrow trips.parquet -o d.csv", fails=True)
    for pairs in "trips.parquet", "trips.csv", "trips.csv --method auto":
        assert planarjit(f"distances city.arrow {pairs} -o d.csv --missing null")["missing"] == "1"
        np.testing.assert_allclose(distances("d.csv"), expected, atol=1e-3)
        assert pd.read_csv("d.csv").trip.tolist() == list(range(37))
    planarjit("distances city.arrow grid.csv -o d.csv --source-columns a,b --target-columns c,d --points-crs EPSG:2154")
    np.testing.assert_allclose(distances("d.csv"), expected[:36], atol=1e-3)


def test_distances_with_unknown_ids(planarjit, city):
    pd.DataFrame({"source": [100, 7, None, 101], "target": [102, 100, 100, 100]}).to_csv("p.csv", index=False)
    expected = city.distances([0, 1], [2, 0]).diagonal()

    assert "--missing null" in planarjit("distances city.arrow p.csv -o d.csv", fails=True)
    assert planarjit("distances city.arrow p.csv -o d.csv --missing null")["missing"] == "2"
    assert distances("d.csv").tolist() == [expected[0], np.inf, np.inf, expected[1]]


def test_ids_of_pairs_come_before_their_points(planarjit, city):
    trips()[:36].assign(origin=100, destination=101).to_csv("p.csv", index=False)

    assert "--move-to edge" in planarjit("distances city.arrow p.csv -o d.csv", warns=True)
    assert set(distances("d.csv")) == {city.distances([0], [1])[0, 0]}
    planarjit("distances city.arrow p.csv -o d.csv --move-to edge")
    np.testing.assert_allclose(distances("d.csv"), city.distances(PLACES, PLACES).ravel(), atol=1e-3)


@pytest.mark.parametrize("reverse", ["", "--reverse"])
def test_nearest_source_by_name(planarjit, city, reverse):
    every = list(range(16))
    for flags, ends, names in (
        ("-s places.csv --max-distance 50 --missing null", PLACES, NAMES),
        ("-s 115,102,102,104", [15, 2, 4], [115, 102, 104]),
    ):
        expected = city.distances(every, ends).T if reverse else city.distances(ends, every)
        planarjit(f"sssp city.arrow {flags} {reverse} -o t.csv --verify")
        planarjit(f"sssp city.arrow {flags} {reverse} -o t.gpkg")

        np.testing.assert_allclose(distances("t.csv"), expected.min(axis=0), atol=1e-3)
        nearest = [names.index(name) for name in pd.read_csv("t.csv").source]
        np.testing.assert_allclose(expected[nearest, every], expected.min(axis=0), atol=1e-3)
        assert set(gpd.read_file("t.gpkg").source) == {names[position] for position in nearest}


@pytest.mark.parametrize("network", ["city.arrow", "o.arrow --graph city.arrow"])
def test_path_between_points(planarjit, city, network):
    planarjit("oracle city.arrow -o o.arrow")
    ends = "-s @{},{} -t @{},{}".format(*POINTS[0], *POINTS[3])

    facts = planarjit(f"path {network} {ends} --move-to edge -o p.geojson")

    assert float(facts["distance"]) == pytest.approx(city.distances(PLACES[:1], PLACES[3:4])[0, 0], abs=1e-3)
    assert "None" not in facts["vertices"]
    np.testing.assert_allclose(gpd.read_file("p.geojson").get_coordinates().iloc[[0, -1]], POINTS[[0, 3]], atol=1e-7)


def test_paths_of_a_table(planarjit, city, monkeypatch):
    monkeypatch.setattr(routes, "_PATHS_AT_ONCE", 9)
    trips().to_csv("trips.csv", index=False)
    planarjit("oracle city.arrow -o o.arrow")

    for output in "r.csv", "r.parquet", "r.gpkg":
        assert planarjit(f"paths o.arrow trips.csv --graph city.arrow --missing null -o {output}")["missing"] == "1"

    np.testing.assert_allclose(distances("r.csv"), np.append(city.distances(PLACES, PLACES), np.inf), atol=1e-3)
    layer, lists = gpd.read_file("r.gpkg"), pd.read_parquet("r.parquet").edges
    assert layer.trip.tolist() == list(range(37)) and layer.geometry[36] is None and lists[36] is None
    for trip in np.flatnonzero(layer["distance"] > 0):
        start, end = divmod(trip, 6)
        np.testing.assert_allclose(np.array(layer.geometry[trip].coords)[[0, -1]], POINTS[[start, end]], atol=1e-7)
        assert layer.edges[trip] == " ".join(map(str, lists[trip])) and " 0 1 " not in f" {layer.edges[trip]} "
        assert lists[trip][[0, -1]].tolist() == [PLACES[start][0], PLACES[end][0]]
    assert "--graph" in planarjit("paths o.arrow trips.csv -o r.geojson", fails=True)


def test_steiner_points_keep_to_the_main_component(planarjit):
    pd.DataFrame({"source": [0, 1, 3], "target": [1, 2, 4]}).to_csv("e.csv", index=False)
    pd.DataFrame({"id": range(5), "x": [0, 10, 20, 21, 22], "y": 0}).to_csv("n.csv", index=False)
    for x, length in ([0, 22], "20"), ([21, 22], "1"):
        pd.DataFrame({"x": x, "y": 0}).to_csv("p.csv", index=False)
        assert planarjit("steiner-network e.csv --nodes n.csv --points p.csv --crs plane")["total length"] == length


def test_a_cluster_keeps_turns(planarjit, city, threaded_client):
    on_cluster = f"--scheduler {threaded_client.scheduler.address}"
    every = list(range(16))
    expected = city.distances(every, every)
    planarjit("oracle city.arrow -o o.arrow")
    pd.DataFrame({"source": 100, "target": range(100, 116)}).to_parquet("p.parquet")

    planarjit(f"matrix o.arrow -s n.csv -o m {on_cluster}")
    planarjit(f"distances o.arrow p.parquet -o d {on_cluster}")
    planarjit(f"batch shortest_paths city.arrow --set source=0 -o kept {on_cluster}")
    planarjit(f"batch shortest_paths city.arrow --set source=0 -o dropped {on_cluster} --no-turns --no-zones")

    def answer(folder):
        return pd.concat(map(pd.read_parquet, sorted(Path(folder).glob("*.parquet")))).distance.tolist()

    assert answer("m") == expected.ravel().tolist()
    assert answer("d") == answer("kept") == expected[0].tolist()
    assert answer("dropped") == Routed(city.case, [], []).distances([0], every)[0].tolist() != answer("kept")
    assert "--missing" in planarjit(f"distances o.arrow p.parquet -o x --missing null {on_cluster}", fails=True)
