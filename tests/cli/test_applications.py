import geopandas
import imageio.v3 as imageio
import numpy as np
import pandas as pd
import pytest
import shapely

import planarjit as pj


def test_ratio_cycle(planarjit):
    facts = planarjit("ratio-cycle town-edges.csv --time capacity -o cycle.csv --verify-full")
    expected = pj.minimum_ratio_cycle(pj.read("town-edges.csv"), time="capacity")
    assert float(facts["ratio"]) == expected.ratio
    assert pd.read_csv("cycle.csv")["edge"].tolist() == expected.edges.tolist()
    assert "'hours'" in planarjit("ratio-cycle town-edges.csv --time hours", fails=True)


def test_ratio_region(planarjit):
    planarjit("ratio-region pebble.png --blur 2 --verify")
    expected = pj.ratio_region(imageio.imread("pebble.png"), blur=2).mask
    np.testing.assert_array_equal(imageio.imread("pebble-mask.png") > 0, expected)
    assert "would be lost" in planarjit("ratio-region pebble.png -o pebble.png", fails=True)


@pytest.mark.parametrize("output", ["out.tif", "out.png"])
def test_stereo(planarjit, output):
    planarjit(f"stereo dots-left.png dots-right.png --max-disparity 8 --min-disparity 1 -o {output} --verify")
    assert imageio.imread(output)[[2, 16], [30, 28]].tolist() == [2, 6]
    assert "one shape" in planarjit("stereo dots-left.png pebble.png --max-disparity 8", fails=True)


def test_polygon_flow_with_layers_in_two_systems(planarjit):
    x, y = 500_000, 6_200_000
    geopandas.GeoSeries([shapely.box(x, y, x + 900, y + 300)], crs=32630).to_file("strait.gpkg")
    geopandas.GeoSeries([shapely.box(x - 9, y + 100, x + 9, y + 200)], crs=32630).to_crs(4326).to_file("inlet.geojson")
    outlet = f"{x + 900},{y},{x + 900},{y + 300}"

    facts = planarjit(
        f"polygon-flow strait.gpkg -s inlet.geojson -t {outlet} -o cut.geojson --plot cut.png --verify-full"
    )

    assert float(facts["value"]) == pytest.approx(100, rel=1e-4)
    assert geopandas.read_file("cut.geojson").to_crs(32630).length.sum() == pytest.approx(100, rel=1e-4)
    assert "a LineString" in planarjit(f"polygon-flow streets.geojson -s inlet.geojson -t {outlet}", fails=True)
    assert "neither" in planarjit(f"polygon-flow strait.gpkg -s west -t {outlet}", fails=True)
