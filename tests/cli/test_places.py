"""Tables of points and ids, as pandas and geopandas write them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import planarjit as pj
from planarjit.cli.places import Placing, listed_locations

# A square of two-way streets with sides of 100 m, in British National Grid.
EAST, NORTH = 325_000, 673_000
SHOPS = pd.DataFrame(
    {
        "name": ["baker", "café", "florist"],
        "jobs": [3, 5, 7],
        "x": EAST + np.array([25, 104, 60]),
        "y": NORTH + np.array([-3, 50, 102]),
    }
)


@pytest.fixture
def square(planarjit):
    pd.DataFrame({"source": [1, 2, 3, 4], "target": [2, 3, 4, 1], "length": 100}).to_csv("edges.csv", index=False)
    corners = {"id": [1, 2, 3, 4], "x": EAST + np.array([0, 100, 100, 0]), "y": NORTH + np.array([0, 0, 100, 100])}
    pd.DataFrame(corners).to_csv("nodes.csv", index=False)
    SHOPS.to_csv("shops.csv", index=False)
    planarjit("convert edges.csv square.arrow --nodes nodes.csv --crs EPSG:27700")
    return pj.read("square.arrow")


def shops_layer():
    points = gpd.points_from_xy(SHOPS.x, SHOPS.y, crs="EPSG:27700")
    return gpd.GeoDataFrame(SHOPS[["name", "jobs"]], geometry=points).to_crs(4326)


def listed(g, *values, vertices_first=False, **flags):
    return listed_locations(g, values, "--sources", Placing.take_from(flags), vertices_first)


@pytest.mark.parametrize("file", ["shops.csv", "shops.gpkg", "shops.geojson", "shops.parquet", "degrees.csv"])
def test_points_in_any_format_and_crs(square, file, capsys):
    layer = shops_layer()
    layer.astype({"name": "category"}).to_parquet("shops.parquet")
    layer.to_file("shops.gpkg")
    layer.to_file("shops.geojson")
    layer.assign(lat=layer.geometry.y, lon=layer.geometry.x).drop(columns="geometry").to_csv("degrees.csv", index=False)

    shops = listed(square, file)

    assert shops.names.to_pylist() == ["baker", "café", "florist"]
    assert shops.numbers("jobs", "--amounts").tolist() == shops.table["jobs"].to_pylist() == [3, 5, 7]
    assert shops.locations.edge.tolist() == [0, 1, 2]
    assert shops.locations.fraction == pytest.approx([0.25, 0.5, 0.4], abs=1e-3)
    assert "3 points moved 3 on average and at most 4 to" in capsys.readouterr().err


def test_ids_beside_points(square):
    SHOPS.assign(id=[4, 3, 2]).to_csv("both.csv", index=False)
    SHOPS.assign(vertex=[4, 3, 2]).to_csv("snapped.csv", index=False)

    with pytest.warns(UserWarning, match="took 'id' for vertex ids"):
        assert listed(square, "both.csv", vertices_first=True).locations.tolist() == [3, 2, 1]
    assert listed(square, "both.csv", vertices_first=True, move_to="edge").locations.edge.tolist() == [0, 1, 2]
    assert listed(square, "both.csv").locations.edge.tolist() == [0, 1, 2]
    assert listed(square, "nodes.csv").locations.tolist() == [0, 1, 2, 3]
    assert listed(square, "snapped.csv").names.to_pylist() == [4, 3, 2]
    assert listed(square, "snapped.csv", name_column=["name"]).names.to_pylist() == list(SHOPS.name)


def test_unknown_ids_give_null_rows(square):
    pd.DataFrame({"id": [3, 9, None, 1], "jobs": [1, 2, 3, 4]}).to_csv("ids.csv", index=False)

    found = listed(square, "ids.csv", missing="null")

    assert found.locations.tolist() == [2, 0] and found.facts("sources") == {"sources": 4, "missing_sources": 2}
    assert found.with_columns({"value": [10, 20]})["value"].to_pylist() == [10, None, None, 20]
    assert listed(square, "1,x,2.0", missing="null").is_found.tolist() == [True, False, True]
    with pytest.raises(pj.InputError, match="neither a vertex id nor a file"):
        listed(square, "idz.csv", missing="null")


def test_a_warning_when_no_point_is_near(square):
    SHOPS.rename(columns={"x": "y", "y": "x"}).to_csv("swapped.csv", index=False)

    with pytest.warns(UserWarning, match="every point of swapped.csv"):
        assert listed(square, "swapped.csv", missing="null", max_distance=50).num_missing == 3


def test_ids_and_points_together(square):
    found = listed(square, "3", "shops.csv", f"@{EAST},{NORTH + 10}")

    assert found.names.to_pylist() == ["3", *SHOPS.name, f"{EAST},{NORTH + 10}"]
    assert (found.locations.points - [EAST, NORTH]).round(6).tolist() == [
        [100, 100],
        [25, 0],
        [100, 50],
        [60, 100],
        [0, 10],
    ]


@pytest.mark.parametrize("output", ["out.csv", "out.gpkg"])
def test_locate_keeps_columns_and_counts_the_missing(planarjit, square, output):
    pd.concat([SHOPS, pd.DataFrame({"name": ["ghost"], "jobs": [1]})]).to_csv("shops.csv", index=False)
    line = f"locate square.arrow --points shops.csv --max-distance 3.5 -o {output}"

    assert "line 5: the point is missing" in planarjit(line, fails=True)
    assert planarjit(f"{line} --missing null")["missing points"] == "2"

    table = pd.read_csv(output) if output == "out.csv" else gpd.read_file(output)
    assert table.jobs.tolist() == [3, 5, 7, 1]
    np.testing.assert_allclose(table.fraction, [0.25, np.nan, 0.4, np.nan])
    np.testing.assert_allclose(table.offset, [3, 4, 2, np.nan])


def test_locate_prints_and_refuses(planarjit, square):
    assert planarjit(f"locate square.arrow --at {EAST + 25},{NORTH}")[f"{EAST + 25},{NORTH}"].startswith("edge 0, fr")
    assert "line 3: the point is 4 from" in planarjit("locate square.arrow --points shops.csv --max-distance 3", True)
    assert "--points-x-column" in planarjit("locate square.arrow --points edges.csv", fails=True)
    assert "--name-column" in planarjit("locate square.arrow --points shops.csv --name-column title", fails=True)


def test_names_that_cannot_serve_and_columns_that_are_replaced_get_a_warning(planarjit, square):
    SHOPS.assign(name=["baker", None, "florist"]).to_csv("blank.csv", index=False)
    assert "blank or repeated" in planarjit("locate square.arrow --points blank.csv -o out.csv", warns=True)
    SHOPS.assign(offset=1).to_csv("clash.csv", index=False)
    assert "'offset' replaces" in planarjit("locate square.arrow --points clash.csv -o out.csv", warns=True)
    with pytest.raises(pj.InputError, match="g.locate"):
        pj.nearest_targets(square, SHOPS, 1)
