import geopandas
import numpy as np
import pandas as pd
import pytest

import planarjit as pj


@pytest.fixture
def town(planarjit):
    """The graph, and its places as a table with jobs. One more place lies far outside."""
    table = pd.read_csv("places.csv").assign(jobs=[10, 20, 40])
    table.to_csv("jobs.csv", index=False)
    pd.concat([table, pd.DataFrame([{"place": "farm", "lon": -3.0, "lat": 55.0, "jobs": 1}])]).to_csv(
        "far.csv", index=False
    )
    g = pj.read("streets.geojson")
    return g, g.locate(table[["lon", "lat"]]), table


def test_nearest_targets_by_name(planarjit, town):
    g, places, table = town
    planarjit("nearest-targets streets.geojson -t jobs.csv -k 2 -o near.gpkg --plot near.png --verify")
    written, expected = geopandas.read_file("near.gpkg"), pj.nearest_targets(g, places, 2)
    names = np.append(table["place"], "none")
    assert written["target_2"].fillna("none").tolist() == names[expected.target[:, 1]].tolist()
    np.testing.assert_allclose(written.get_coordinates(), g.xy)
    assert "--targets" in planarjit("nearest-targets streets.geojson", fails=True)


def test_within_by_name(planarjit, town):
    g, places, table = town
    facts = planarjit("within streets.geojson -s jobs.csv -t jobs.csv --limit 1e5 -o pairs.parquet --verify")
    matrix = pd.read_parquet("pairs.parquet").pivot(index="source", columns="target", values="distance")
    np.testing.assert_allclose(matrix.loc[table["place"], table["place"]], pj.DistanceOracle(g).matrix(places, places))
    assert facts["pairs"] == "9"


def test_accessibility_keeps_the_sources_columns_and_a_far_row(planarjit, town):
    g, places, table = town
    flags = "--amount jobs --limit 500 --limit 5000 --decay linear --demand jobs --max-distance 200"
    facts = planarjit(f"accessibility streets.geojson -s far.csv -t jobs.csv {flags} --missing null -o out.csv")
    written = pd.read_csv("out.csv")
    expected = pj.accessibility(g, table["jobs"], [500, 5000], "linear", places, places, demand=table["jobs"]).value
    assert written.columns.tolist() == ["place", "lon", "lat", "jobs", "jobs_500", "jobs_5000"]
    np.testing.assert_allclose(written[["jobs_500", "jobs_5000"]], [*expected, [np.nan] * 2])
    assert facts["missing sources"] == "1"
    assert "'wages'" in planarjit("accessibility streets.geojson -t jobs.csv --amount wages --limit 9", fails=True)


@pytest.fixture
def timed(town):
    g, _, table = town
    g = g.with_weights(time=g.weights["length"] / 1.4)
    pj.write(g, "timed.arrow")
    return g, g.locate(table[["lon", "lat"]]), table


def test_minutes_apply_to_the_limits_and_the_scale(planarjit, timed):
    g, places, table = timed
    flags = "--amount jobs --minutes 2,5 --decay exponential --scale 3"
    facts = planarjit(f"accessibility timed.arrow -t jobs.csv {flags} -o out.csv --verify")
    expected = pj.accessibility(g, table["jobs"], [120, 300], "exponential", targets=places, scale=180, length="time")
    np.testing.assert_allclose(pd.read_csv("out.csv")[["jobs_120", "jobs_300"]], expected.value)
    assert (facts["length"], facts["limits"]) == ("column 'time'", "120, 300 seconds")


@pytest.mark.parametrize("command", ["nearest-targets", "within", "accessibility"])
def test_metres_are_not_taken_for_time(planarjit, timed, command):
    line = f"{command} timed.arrow -t jobs.csv"
    assert "could mean either" in planarjit(f"{line} --limit 10", fails=True)
    assert "either --minutes or --limit" in planarjit(f"{line} --limit 10 --minutes 10", fails=True)

    planarjit(f"{line} --minutes 3 -o minutes.csv")
    planarjit(f"{line} --limit 180 --length time -o seconds.csv")
    planarjit(f"{line} --limit 180 --length length -o metres.csv")
    assert pd.read_csv("minutes.csv").equals(pd.read_csv("seconds.csv"))
    assert not pd.read_csv("minutes.csv").equals(pd.read_csv("metres.csv"))


def test_a_second_limit_is_not_dropped(planarjit):
    assert "one number" in planarjit("within streets.geojson --limit 100 --limit 200", fails=True)


@pytest.mark.parametrize("column", ["seconds", "4"])
def test_minutes_of_a_column_that_is_chosen(planarjit, column):
    edges = pd.DataFrame({"source": [1, 2], "target": [2, 3], "metres": [5, 5], "seconds": [60, 61]})
    edges.to_csv("edges.csv", index=False, header=column == "seconds")
    ends = "" if column == "seconds" else "--tail-column 1 --head-column 2"
    planarjit(f"accessibility edges.csv {ends} --length {column} --undirected --minutes 1 -o out.csv")
    assert pd.read_csv("out.csv")["targets_60"].tolist() == [2, 2, 1]
