import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import planarjit as pj
from tests.geotiffs import write_geotiff

RUN = "cost-distance resistance.asc --crs EPSG:32610"


def band(name):
    with rasterio.open(name) as file:
        return np.nan_to_num(file.read(1), nan=np.inf)


def test_distances_sources_and_paths(planarjit):
    areas = gpd.GeoSeries([shapely.box(501500, 4000100, 501600, 4000200)], crs="EPSG:32610")
    areas.to_crs("EPSG:4326").to_file("areas.gpkg")
    outputs = "-o d.tif --nearest n.tif --paths p.gpkg --plot d.png --verify-full"
    facts = planarjit(f"{RUN} -s 5,5 -s 30,2 -t areas.gpkg --neighbours 16 {outputs}")

    expected = pj.cost_distance("resistance.asc", [(5, 5), (30, 2)], 16, targets=areas, crs="EPSG:32610")
    assert np.array_equal(band("d.tif"), expected.distance) and np.array_equal(band("n.tif"), expected.source)
    assert gpd.read_file("p.gpkg").cost.tolist() == [expected.path(areas).cost]
    assert (facts["sources"], facts["targets reached"], facts["verified"]) == ("2", "1 of 1", "yes")


def test_points_patches_and_slopes(planarjit):
    heights = np.random.default_rng(0).uniform(0, 9, (6, 7))
    write_geotiff("dem.tif", heights)
    write_geotiff("patches.tif", (heights == heights[2, 3]).astype(np.uint8))
    point = gpd.GeoSeries([shapely.Point(500105, 3999925)], crs="EPSG:32610").to_crs("EPSG:4326")[0]
    pd.DataFrame({"east": [500105], "north": [3999925]}).to_csv("point.csv")
    table = [(-20, 1.5), (0, 1), (20, 4)]
    pd.DataFrame(table, columns=["degrees", "factor"]).to_csv("named.csv", index=False)
    pd.DataFrame(table).to_csv("bare.csv", index=False, header=False)

    for flags, slopes in [
        (f"-s @{point.x},{point.y} --points-crs EPSG:4326", None),
        ("-s patches.tif --slopes named.csv", table),
        ("-s point.csv --points-x-column east --points-y-column north --slopes bare.csv", table),
    ]:
        planarjit(f"cost-distance 2 --elevation dem.tif --reverse {flags} -o d.tif --verify")
        expected = pj.cost_distance(2, (2, 3), elevation=heights, slopes=slopes, reverse=True, cell_size=30)
        np.testing.assert_allclose(band("d.tif"), expected.distance, rtol=1e-12)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-s 40,0", "off the raster of 40 rows"),
        ("-s 500100,4000100", "as @X,Y"),
        ("-s 1.5,2", "whole numbers"),
        ("-s @1,2", "off the raster"),
        ("-s 1,1 -s @1,2", "several forms"),
        ("-s town-edges.csv", "--points-x-column"),
        ("-s 1,1 --paths p.gpkg", "needs --targets"),
        ("-s 1,1 -t 2,2 --paths p.csv", "cannot hold lines"),
        ("-s 1,1 -o d.gpkg", "use --paths"),
        ("-s 1,1 --nearest n.png", "end the name in .tif"),
        ("-s 1,1 -o d.tif --nearest d.tif", "another output"),
        ("-s pebble.png -o pebble.png", "also an input"),
        ("-s 1,1 --slopes town-edges.csv", "give two"),
    ],
)
def test_mistakes(planarjit, flags, message):
    assert message in planarjit(f"{RUN} {flags}", fails=True)
