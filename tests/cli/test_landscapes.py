import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import planarjit as pj
from planarjit import cli
from tests.geotiffs import write_geotiff

RASTER = "resistance.asc --crs EPSG:32610"


def band(name):
    with rasterio.open(name) as file:
        assert file.crs == "EPSG:32610" and file.transform[2] == 500000
        return file.read(1, masked=True)


def test_corridor(planarjit):
    outputs = "-o c.tif -o c.gpkg --mask m.tif --path p.geojson --plot c.png --verify"
    facts = planarjit(f"corridor {RASTER} -s 9,3 -t 13,56 --percent 5 {outputs}")
    expected = pj.corridor("resistance.asc", (9, 3), (13, 56), percent=5)
    assert float(facts["least cost"]) == pytest.approx(expected.least_cost) and facts["verified"] == "yes"
    assert np.array_equal(band("c.tif").filled(np.inf), expected.cost)
    assert np.array_equal(band("m.tif").filled(0), expected.mask) and band("m.tif").mask.any()
    assert gpd.read_file("c.gpkg", layer="polygons").area.sum() == 900 * expected.mask.sum()
    assert gpd.read_file("c.gpkg", layer="path").geometry[0] == expected.path.line
    assert gpd.read_file("p.geojson").to_crs(32610).length[0] == pytest.approx(expected.path.line.length, rel=1e-4)


def test_patch_costs(planarjit):
    woods = shapely.buffer(shapely.points([500100, 501700, 500200], [4000900, 4000800, 4000100]), 60)
    frame = gpd.GeoDataFrame({"name": ["oak", "ash", "elm"]}, geometry=woods, crs="EPSG:32610")
    frame.to_crs(4326).to_file("woods.gpkg")
    outputs = "-o pairs.csv -o pairs.geoparquet -o use.tif --plot pairs.png --verify-full"
    facts = planarjit(f"patch-costs {RASTER} -p woods.gpkg --ids name {outputs}")
    expected = pj.patch_costs("resistance.asc", frame, ids="name", crs="EPSG:32610")
    assert (facts["patches"], facts["pairs"], facts["verified"]) == ("3", "3", "yes")
    pd.testing.assert_frame_equal(pd.read_csv("pairs.csv"), expected.to_arrow().to_pandas())
    np.testing.assert_allclose(gpd.read_parquet("pairs.geoparquet").geometry.length, expected.length)
    assert band("use.tif").sum() == shapely.get_num_coordinates(expected.lines).sum()


def test_barrier(planarjit):
    facts = planarjit(f"barrier {RASTER} -s 9,3 -s 9,4 -t 13,56 -o side.tif -o b.gpkg --plot b.png --verify-full")
    expected = pj.barrier("resistance.asc", [(9, 3), (9, 4)], (13, 56))
    assert float(facts["value"]) == pytest.approx(expected.value) and facts["verified"] == "yes"
    assert np.array_equal(band("side.tif").filled(0), expected.source_side)
    assert gpd.read_file("b.gpkg").geometry.tolist() == expected.lines.tolist()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("corridor resistance.asc -s 1,1 -t 2,2 --mask m.gpkg", "does not suit --mask"),
        ("corridor resistance.asc -s 1,1 -t 2,2 -o a.tif --mask a.tif", "another output"),
        ("patch-costs resistance.asc -p 1,1 -p 2,2 --ids name", "--ids needs a file"),
        ("patch-costs resistance.asc -p 1,1 -p 2,2 --no-paths -o p.gpkg", "only a table"),
        ("barrier resistance.asc -s 1,1 -t 1,1", "in both sources and sinks"),
    ],
)
def test_refusals(line, message, planarjit, capsys):
    assert cli.run(line.split()) != 0
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("command", ["corridor -s 0,0 -t 0,2", "patch-costs -p 0,0 -p 0,2", "barrier -s 0,0 -t 0,2"])
def test_patches_that_a_wall_parts(command, planarjit):
    write_geotiff("wall.tif", np.array([[1, np.inf, 1]]))
    facts = planarjit(f"{command} wall.tif -o a.gpkg -o a.geojson -o a.tif -o a.csv --plot a.png --verify-full")
    assert facts["verified"] == "yes" and len(gpd.read_file("a.geojson")) == 0
