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
