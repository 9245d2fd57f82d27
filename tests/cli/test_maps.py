"""Coordinates, geometry, rasters and plots on the command line."""

import geopandas
import imageio.v3 as imageio
import numpy as np
import pyarrow.csv
import pytest
import rasterio

import planarjit as pj


def test_nearest(planarjit):
    g = pj.read("streets.geojson")
    assert planarjit("nearest streets.geojson --points places.csv -o near.csv")["points"] == "3"
    table = pyarrow.csv.read_csv("near.csv")
    assert table["vertex"].to_pylist() == g.nearest(pj.read_points("places.csv")).tolist()
    assert table["place"][0].as_py() == "station" and 0 < max(table["offset"].to_pylist()) < 100
    assert planarjit("nearest grid.gr --nodes grid.co --at -3,4") == {"-3,4": "vertex 21, offset 3"}


def test_a_path_between_points(planarjit):
    facts = planarjit("sssp streets.geojson -s @-3.197,55.952 -t @-3.189,55.956 -o p.parquet --geometry --plot p.png")
    path = geopandas.read_parquet("p.parquet")
    assert path.to_crs(27700).length.sum() == pytest.approx(float(facts["distance"]), rel=1e-3)
    assert imageio.imread("p.png").shape[1] > 500


def test_a_raster(planarjit):
    planarjit("sssp resistance.asc --neighbours 8 -s 0 -o cost.tif")
    with rasterio.open("cost.tif") as file:
        expected = pj.shortest_paths(pj.read("resistance.asc", neighbours=8), 0).to_raster()
        np.testing.assert_array_equal(file.read(1, masked=True).filled(np.inf), expected)
    assert planarjit("maxflow resistance.asc -s 0 -t 2399 -o side.png --plot cut.svg")["plotted"] == "cut.svg"
    assert imageio.imread("side.png").shape == (40, 60)
    assert planarjit("info resistance.asc")["raster"] == "40 rows, 60 columns"


@pytest.mark.parametrize("line", ["info hill.obj", "convert hill.obj h.arrow", "oracle streets.geojson -o o.arrow"])
def test_plots(planarjit, line):
    planarjit(f"{line} --plot a.png")
    assert imageio.imread("a.png").std() > 10


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sssp grid.gr -s 1 -o a.csv --plot a.png", "no coordinates"),
        ("sssp hill.obj -s 1 -o a.tif --plot a.png", "not made from one"),
        ("sssp resistance.asc -s 1 -o a.png --plot a.png", "another output"),
        ("sssp hill.obj -s @1,2", "give 3 numbers"),
        ("info hill.obj --split ends", "--split does not apply"),
        ("nearest hill.obj", "--at or --points"),
    ],
)
def test_bad_input(planarjit, line, message):
    assert message in planarjit(line, fails=True)
