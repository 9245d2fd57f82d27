"""`isochrones`, from a file of streets and a table of places to layers and a picture."""

import imageio.v3 as imageio
import numpy as np
import pandas as pd
import pyogrio
import pytest

import planarjit as pj


@pytest.fixture
def timed(planarjit):
    g = pj.read("streets.geojson")
    g = g.with_weights(time=g.weights["length"] / 1.4)
    pj.write(g, "timed.arrow")
    return g


def test_minutes_are_sixty_seconds_of_the_time_column(planarjit, timed):
    facts = planarjit("isochrones timed.arrow -s places.csv --minutes 1,2.5 --reverse -o a.parquet --verify")
    assert (facts["length"], facts["limits"]) == ("column 'time'", "60, 150 seconds")
    true = pj.isochrones(timed, timed.locate(pj.read_points("places.csv")), [60, 150], length="time", reverse=True)
    table = pd.read_parquet("a.parquet")
    assert table.end.tolist() == true.end.tolist()
    assert table.place.tolist() == pd.read_csv("places.csv").place[true.source].tolist()


def test_repeated_limits_all_count(planarjit, timed):
    planarjit("isochrones timed.arrow -s places.csv --minutes 2,1 --minutes 3 -o a.parquet")
    assert set(pd.read_parquet("a.parquet").minutes) == {1, 2, 3}


def test_a_missing_place_leaves_the_others_their_names(planarjit, timed):
    pd.DataFrame({"name": ["sea", "school"], "lon": [0, -3.189], "lat": [0, 55.956]}).to_csv("two.csv")
    flags = "--minutes 2 --max-distance 200 --missing null --only places -o a.geojson"
    assert planarjit(f"isochrones timed.arrow -s two.csv {flags}")["missing sources"] == "1"
    assert pyogrio.read_dataframe("a.geojson").name.tolist() == ["school"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("timed.arrow", "either --minutes or --limit"),
        ("timed.arrow --limits 10", "could mean either"),
        ("timed.arrow --minutes 10min", "without units"),
        ("timed.arrow --minutes 10 --length length", "holds distances"),
        ("streets.geojson --minutes 10", "--length to a column of seconds"),
        ("timed.arrow --minutes 1 --only lines -o a.csv", "--only needs"),
    ],
)
def test_units_are_not_guessed(planarjit, timed, line, message):
    assert message in planarjit(f"isochrones {line} -s places.csv", fails=True)


@pytest.mark.parametrize("flags", ["", "--profile foot"])
def test_ten_minutes_in_monaco(data, planarjit, flags):
    monaco = data / "osm/monaco.osm.pbf"
    given = pd.read_csv("monaco-places.csv", index_col=0)
    given.to_csv("given.csv")
    planarjit(f"isochrones {monaco} {flags} -s given.csv --minutes 10 -o a.gpkg --plot a.png --verify-full")

    polygons, lines, places = (pyogrio.read_dataframe("a.gpkg", layer=name) for name in ("polygons", "lines", "places"))
    for layer in polygons, places:
        assert layer[list(given)].to_numpy().tolist() == given.to_numpy().tolist()
    assert polygons.is_valid.all() and polygons.contains(places).all() and (polygons.minutes == 10).all()
    assert polygons.geometry[lines.source].covers(lines, align=False).all()
    assert lines.name.tolist() == given.name[lines.source].tolist()
    assert np.maximum(lines.start_distance, lines.end_distance).max() <= 600
    assert imageio.imread("a.png").std() > 10
