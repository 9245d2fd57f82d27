"""Rasters, sources and results on a map, through `cost_distance`."""

import shutil
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import rasterio
import rasterio.features
import rasterio.shutil
import shapely
import xarray as xr
from matplotlib import colormaps
from PIL import Image

import planarjit as pj
from planarjit.grids.placed import result
from planarjit.io.raster import raster_writer
from planarjit.plotting import maps
from tests.geotiffs import UTM, write_geotiff

COST = np.random.default_rng(0).integers(1, 9, (20, 30)).astype(np.uint8)
COST[8:12, 10:13] = 0
HOLED = np.ma.masked_equal(COST, 0)
AFFINE = rasterio.Affine(*UTM["transform"])


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def centre(row, column):
    return 500015 + 30 * column, 3999985 - 30 * row


def seeds(sources, cost=HOLED, place=UTM):
    """Each source's number at its own cells, and -1 elsewhere."""
    return pj.cost_distance(cost, sources, limit=0, **place).source


def cells(sources, **options):
    return np.argwhere(seeds(sources, **options) >= 0).tolist()


# Rasters.


def test_every_kind_of_raster_gives_the_graphs_distances():
    write_geotiff("a.tif", COST, nodata=0)
    write_geotiff("scaled.tif", COST, nodata=0, scale=0.1)
    write_geotiff("floats.tif", np.where(COST == 0, -3.4e38, COST / 3).astype(np.float32), nodata=-3.4e38)
    write_geotiff("bands.tif", np.stack([COST + 1, COST]), nodata=0)
    rasterio.shutil.copy("a.tif", "a.asc", driver="AAIGrid")
    rasterio.shutil.copy("a.tif", "a.png", driver="PNG", worldfile=True)
    shutil.make_archive("a", "zip", base_dir="a.tif")

    for name in "a.tif", "scaled.tif", "floats.tif", "bands.tif", "a.asc", "a.png", "a.zip":
        options = {"band": 2} if name == "bands.tif" else {}
        found = pj.cost_distance(name, (0, 0), **options)
        expected = pj.shortest_paths(pj.read(name, neighbours=8, **options), 0).to_raster()
        np.testing.assert_allclose(found.distance, expected, rtol=1e-12)
        assert (found.transform, found.crs) == (UTM["transform"], UTM["crs"])
        assert np.isinf(found.distance).sum() == 12


def test_one_band_of_an_array_has_only_its_own_gaps():
    stack = np.ma.stack([np.where(COST == 1, np.nan, COST), HOLED, np.ma.masked_equal(COST, 2)])
    expected = pj.cost_distance(HOLED, (0, 0)).distance
    for bands in stack, np.moveaxis(stack, 0, 2):
        assert np.array_equal(pj.cost_distance(bands, (0, 0), band=2).distance, expected)


def test_data_arrays():
    x, y = centre(np.arange(20), np.arange(30))

    def labelled(values, **attributes):
        return xr.DataArray(values, {"y": y, "x": x}, ("y", "x"), attrs=attributes)

    cost = labelled(COST, _FillValue=0).expand_dims("band")
    found = pj.cost_distance(cost, labelled(COST == 8))
    assert np.array_equal(found.distance, pj.cost_distance(HOLED, COST == 8, **UTM).distance)
    with pytest.raises(pj.InputError, match="1 cells off"):
        pj.cost_distance(cost, labelled(COST == 8).assign_coords(x=x + 30))


def test_doubts_are_those_of_the_graph():
    with pytest.warns(UserWarning, match="elevation: the value -9999, in 12 of the cells, usually means no data"):
        pj.cost_distance(COST, (0, 0), elevation=np.where(COST == 0, -9999, COST / 9))
    with pytest.warns(UserWarning, match="look like longitude and latitude"):
        pj.cost_distance(COST, (0, 0), transform=(0.001, 0, -3.2, 0, -0.001, 55.9))
    with pytest.warns(UserWarning, match="distorts lengths"):
        pj.cost_distance(COST, (0, 0), transform=(30, 0, 0, 0, -30, 8e6), crs="EPSG:3857")
    with pytest.warns(UserWarning, match="stated to be heights"):
        pj.cost_distance(write_geotiff("dem.tif", COST, unit="m"), (0, 0))
    with pytest.warns(UserWarning, match="globe a second time"):
        pj.cost_distance(COST[:3, :13], (0, 0), transform=(30, 0, -195, 0, -30, 45), crs="EPSG:4326")


def test_two_files_must_share_a_grid():
    write_geotiff("cost.tif", COST)
    shifted = write_geotiff("shifted.tif", COST, transform=(30, 0, 500015, 0, -30, 4e6))
    next_zone = write_geotiff("zone.tif", COST, crs="EPSG:32611")
    for other, message in (shifted, r"shifted.tif\) lies up to 0.5 cells off"), (next_zone, "CRS EPSG:32611"):
        with pytest.raises(pj.InputError, match=message):
            pj.cost_distance("cost.tif", other)
        with pytest.raises(pj.InputError, match=message):
            pj.cost_distance("cost.tif", (0, 0), elevation=other)
    assert pj.cost_distance("cost.tif", next_zone, crs="EPSG:32612").crs == "EPSG:32612"
    assert pj.cost_distance("cost.tif", write_geotiff("nad83.tif", COST, crs="EPSG:26910")).crs == UTM["crs"]

    with pytest.raises(pj.InputError, match=r"cost\[8, 10\] in minus.tif is -1"):
        pj.cost_distance(write_geotiff("minus.tif", COST.astype(np.int16) - 1), (0, 0))
    pd.DataFrame({"x": [1], "y": [2]}).to_csv("points.csv")
    with pytest.raises(pj.InputError, match="no raster"):
        pj.cost_distance("points.csv", (0, 0))


# Sources.


def test_the_nearest_source_by_position_and_by_label():
    ends = [(19, 29), (0, 0), (19, 29), (3, 20)]
    alone = np.array([pj.cost_distance(HOLED + np.pi, end).distance for end in ends])
    nearest = np.where(COST == 0, -1, alone.argmin(axis=0))
    assert np.array_equal(pj.cost_distance(HOLED + np.pi, ends).source, nearest)

    for labels in [7, 300, 7, 2], [7, 2**40, 7, 2]:
        patches = np.zeros(COST.shape, np.int64)
        patches[tuple(np.transpose(ends))] = labels
        patches[9, 11] = 7  # on no data
        for given in patches, patches.astype(float), write_geotiff("p.tif", patches - (patches == 0), nodata=-1):
            found = pj.cost_distance(HOLED + np.pi, given)
            assert np.array_equal(found.source, np.array([*labels, -1])[nearest])
            assert found.path((1, 1)).source == labels[1]

    by_mask = pj.cost_distance(HOLED + np.pi, patches > 0)
    assert np.array_equal(by_mask.source, np.array([3, 0, 3, 1, -1])[nearest])


def test_points_in_any_form_and_crs():
    x, y = centre(np.array([15, 2]) + 0.4, np.array([4, 25]) - 0.4)
    frame = gpd.GeoDataFrame(geometry=shapely.points(x, y), crs=UTM["crs"]).to_crs("EPSG:4326")
    table = pd.DataFrame({"lat": frame.geometry.y, "lon": frame.geometry.x})
    frame.to_file("a.geojson")
    frame.to_crs("EPSG:3857").to_file("a.gpkg")
    frame.to_parquet("a.parquet")
    table.to_csv("a.csv")

    in_memory = {"x": x, "y": y}, list(shapely.points(x, y)), frame, frame.geometry, frame.geometry.values, table
    for points in *in_memory, pj.read_points("a.gpkg"), "a.geojson", "a.gpkg", "a.parquet", "a.csv":
        found = seeds(points)
        assert (found[15, 4], found[2, 25], (found >= 0).sum()) == (0, 1, 2)


def test_shapes_have_the_cells_that_gdal_burns():
    rng = np.random.default_rng(1)
    for _ in range(15):
        corners = np.column_stack(centre(rng.uniform(-5, 25, 7), rng.uniform(-5, 35, 7)))
        line = shapely.LineString(corners)
        area = line.buffer(50)  # with holes, and partly off the raster
        for shape, all_touched in (line, True), (area, False), (shapely.MultiPoint([*corners, centre(1, 1)]), False):
            burnt = rasterio.features.rasterize([shape], COST.shape, transform=AFFINE, all_touched=all_touched)
            assert np.array_equal(seeds(shape) == 0, (burnt > 0) & (COST > 0))


def test_small_shapes_and_collections():
    speck = shapely.Point(centre(2.5, 4.5)).buffer(3)
    assert cells(speck) == [[2, 4], [2, 5], [3, 4], [3, 5]]
    square = shapely.box(*centre(15.4, 6.6), *centre(14.6, 8.4))
    mixed = shapely.GeometryCollection([shapely.MultiPolygon([speck, square]), shapely.Point(centre(19.5, 29.5))])
    assert cells(mixed) == [*cells(speck), [15, 7], [15, 8], [19, 29]]

    frame = gpd.GeoDataFrame({"name": ["a", "b"]}, geometry=[square, speck], crs=UTM["crs"])
    frame.to_crs("EPSG:4326").to_file("a.shp")
    frame.to_csv("a.csv")
    for file in "a.shp", "a.csv":
        assert np.array_equal(seeds(file), seeds([square, speck]))


def test_longitudes_count_modulo_360():
    globe = {"cost": np.ones((6, 12)), "place": {"transform": (30, 0, 0, 0, -30, 90), "crs": "EPSG:4326"}}
    assert cells({"lon": [-70], "lat": [10]}, **globe) == [[2, 9]]
    assert cells(shapely.box(-20, 0, 20, 20), **globe) == [[2, 0], [2, 11]]


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([], "sources is empty"),
        (COST > 9, "sources is empty"),
        ([(0, 0), (-1, 3)], r"sources\[1\] is \(-1, 3\), off the raster of 20 rows and 30 columns"),
        (centre(1, 1), "give coordinates as points"),
        ((1.0, 2.0), "give cells as integers"),
        (5, r"has shape \(\)"),
        (COST.T > 0, r"has shape \(30, 20\)"),
        ([(0, 0), (9, 11)], r"sources\[1\] lies on no data, at the cell \(9, 11\)"),
        (COST == 0, "all of sources lies on no data"),
        (np.where(COST == 0, 5, 1), "patch 5 of sources lies on no data"),
        (np.where(COST == 0, -5, 1), r"sources\[8, 10\] is -5, which is no label"),
        (np.where(COST == 0, 0.5, 1), "0.5, which is no label"),
        ({"x": [500001, 4e6], "y": [3999999, 5e5]}, r"sources\[1\] is empty or lies off the raster"),
        ([shapely.Point(centre(0, 0)), None], r"sources\[1\] is empty"),
        (shapely.Polygon(), r"sources\[0\] is empty"),
        (shapely.box(0, 0, 1e300, 9), "off the raster"),
        (shapely.Point(np.inf, 0), "not finite"),
        ([shapely.Point(0, 0), (1, 2)], "mixes shapes"),
        ({"lon": [40], "lat": [-120]}, "no longitude and latitude"),
        ("absent.gpkg", "absent.gpkg"),
    ],
)
def test_bad_sources(sources, message):
    with pytest.raises(pj.InputError, match=message):
        seeds(sources)


def test_cells_are_never_confused():
    narrow = np.ones((2, 2))
    with pytest.raises(pj.InputError, match="may hold cells or labels"):
        pj.cost_distance(narrow, np.array([[0, 1], [0, 0]]))
    assert cells([[0, 1], [0, 0]], cost=narrow) == [[0, 0], [0, 1]]
    assert cells(np.ma.array([[0, 1], [0, 0]]), cost=narrow) == [[0, 1]]
    with pytest.raises(pj.InputError, match="no place on a map"):
        pj.cost_distance(narrow, {"lon": [1], "lat": [1]})
    with pytest.raises(pj.InputError, match="2 places"):
        pj.cost_distance(narrow, (0, 0)).path([(0, 1), (1, 1)])


# Results.


@pytest.fixture
def found():
    walled = np.ma.where(np.arange(30) == 28, np.inf, HOLED)
    return pj.cost_distance(walled, [(0, 0), (19, 20)], targets=[(5, 27), (0, 29)], **UTM)


def test_rasters_and_tables(found, monkeypatch):
    monkeypatch.setattr(raster_writer, "_CELLS_A_WRITE", 1)
    monkeypatch.setattr(result, "_ROWS_A_TABLE", 77)
    reached = found.distance < np.inf
    path = found.path((5, 27))
    on_path = np.zeros(COST.shape, bool)
    on_path[tuple(path.cells.T)] = True
    for item, layer, expected in (found, None, found.distance), (found, "source", found.source), (path, None, on_path):
        pj.write(item, "a.tif", layer=layer)
        with rasterio.open("a.tif") as file:
            assert (file.transform, file.crs) == (AFFINE, UTM["crs"])
            band = file.read(1, masked=True)
        assert item is path or np.array_equal(band.mask, ~reached)
        assert np.array_equal(band[reached], expected[reached])

    tall = pj.cost_distance(np.ones((300, 200)), (0, 0))  # of many strips
    pj.write(tall, "a.tif")
    with warnings.catch_warnings(action="ignore"), rasterio.open("a.tif") as file:
        assert np.array_equal(file.read(1), tall.distance)

    pj.write(found, "a.png")
    levels = np.array(Image.open("a.png"))
    assert np.array_equal(levels == 65535, ~reached) and (levels[0, 0], levels[reached].max()) == (0, 65534)

    pj.write(found, "a.parquet")
    assert pq.read_table("a.parquet").equals(found.to_arrow())
    x, y = centre(0, 29)
    assert found.to_arrow().to_pylist()[29] == {
        "row": 0,
        "column": 29,
        "x": x,
        "y": y,
        "distance": None,
        "source": None,
    }


def test_lines(found):
    pj.write(found, "a.gpkg")
    lines = gpd.read_file("a.gpkg")
    assert lines.crs == UTM["crs"] and lines.target.tolist() == [0, 1] and lines.geometry[1] is None
    assert (lines.cost[0], lines.source[0]) == (found.distance[5, 27], found.source[5, 27])
    assert lines.geometry[0].coords[-1] == centre(5, 27)

    pj.write(found.path((5, 27)), "a.geojson")
    assert gpd.read_file("a.geojson").to_crs(UTM["crs"]).geometry[0].equals_exact(lines.geometry[0], 0.05)
    assert found.path((0, 0)).line.length == 0
    assert found.path(shapely.box(*centre(0.2, 3.8), *centre(-0.2, 9))).cells[-1].tolist() == [0, 4]

    with pytest.raises(pj.InputError, match="no targets"):
        pj.write(pj.cost_distance(COST, (0, 0)), "b.gpkg")
    with pytest.raises(pj.InputError, match='"distance", "source"'):
        pj.write(found, "b.tif", layer="cost")


def test_plots(found, monkeypatch):
    axes = pj.plot(found, found.path((15, 3))).axes[0]
    assert (axes.get_xlim(), axes.get_ylim()) == ((500000, 500900), (3999400, 4000000))
    image = axes.images[0].get_array()
    assert image[0, 0].tolist() == list(colormaps["viridis"](0.0, bytes=True)) and image[9, 11, 0] == 190
    lines = [line for drawn in axes.collections for line in getattr(drawn, "get_segments", list)() if len(line)]
    assert [tuple(line[-1]) for line in lines] == [centre(5, 27), centre(15, 3)]

    monkeypatch.setattr(maps, "MOST_PIXELS", 10)
    monkeypatch.setattr(maps, "_MOST_MARKERS", 1)
    axes = pj.plot(found, column="source").axes[0]
    assert [image.get_array().shape for image in axes.images] == [(7, 10, 4)] * 3
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["0", "1"]
    assert "<img" in found._repr_html_()

    for layers, message in ((found, found), "more than one"), ((pj.from_raster(COST), found), "its own raster"):
        with pytest.raises(pj.InputError, match=message):
            pj.plot(*layers)
