import contextlib
import sqlite3
import struct

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyogrio.raw
import pytest
import shapely

import planarjit as pj
from tests.io.lines import between, chain, frame

ARC = struct.pack("<BII6d", 1, 8, 3, 1, 0, 2, 1, 3, 0)
STRAIGHT = struct.pack("<BII4d", 1, 2, 2, 0, 0, 1, 0)


@pytest.mark.parametrize(
    "shapes",
    [
        [STRAIGHT, ARC],
        [struct.pack("<BII", 1, 9, 2) + STRAIGHT + ARC],
        [struct.pack("<BII", 1, 11, 2) + STRAIGHT + ARC],
        [STRAIGHT, struct.pack(">BII9d", 0, 1008, 3, 3, 0, 5, 2, -1, 6, 1, 0, 7)],
    ],
)
def test_curves_in_a_geopackage(shapes, tmp_path):
    path = tmp_path / "c.gpkg"
    pyogrio.raw.write(path, np.array(shapes, object), [], [], geometry_type="Unknown", crs="EPSG:25832", driver="GPKG")
    assert between(pj.read(path), (0, 0), (3, 0)) == pytest.approx(1 + np.pi, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "length"),
    [
        ("COMPOUNDCURVE ((0 0, 1 0), CIRCULARSTRING (1 0, 2 1, 3 0))", 1 + np.pi),
        ("MULTICURVE Z (CIRCULARSTRING Z (1e0 0 1, -1 0 1, 0 -1 1))", 1.5 * np.pi),
        ("CircularString(0 0, 2 0, 0 0)", 2 * np.pi),
        ("CIRCULARSTRING M (0 0 9, 1 1 9, 3 3 9)", 18**0.5),
    ],
)
def test_curves_as_text(text, length):
    assert pj.read({"wkt": [text]}).weights["length"].sum() == pytest.approx(length, rel=1e-5)


@pytest.mark.parametrize(
    "value", [ARC[:-3], "CIRCULARSTRING (0 0, 1 1)", "COMPOUNDCURVE (" * 99, "CIRCULARSTRING (0, 1, 2)"]
)
def test_a_broken_curve(value):
    with pytest.raises(pj.InputError, match="row 0: the geometry is not valid"):
        pj.read({"geometry": [value]})


@pytest.mark.parametrize("interleaved", [True, False])
def test_geoarrow(interleaved, tmp_path):
    lines = chain(2)
    lines.to_parquet(tmp_path / "a.parquet", geometry_encoding="geoarrow")
    for source in (
        tmp_path / "a.parquet",
        lines.dissolve().to_arrow(geometry_encoding="geoarrow", interleaved=interleaved),
    ):
        g = pj.read(source)
        assert (g.crs, between(g, (0, 0), (200, 0))) == ("EPSG:32632", 200)


def test_the_180th_meridian():
    g = pj.read(frame([(179.99, 0), (180, 0)], [(-180, 0), (-179.99, 0)], crs=4326))
    assert between(g, (179.99, 0), (-179.99, 0)) == pytest.approx(2226.39, rel=1e-5)
    lines = frame([(179.99, 0), (-179.98, 0)], [(-179.99, -1), (-179.99, 1)], [(10, -1), (10, 1)], crs=4326)
    g = pj.read(lines, split="crossings")
    assert g.num_components == 2
    assert between(g, (179.99, 0), (-179.99, 0)) == pytest.approx(2226.39, rel=1e-5)


@pytest.mark.parametrize("srs_id", [0, -1])
def test_a_geopackage_with_an_undefined_system(srs_id, tmp_path):
    chain(5).to_file(tmp_path / "a.gpkg")
    with contextlib.closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        for table in "gpkg_contents", "gpkg_geometry_columns":
            database.execute(f"update {table} set srs_id = {srs_id}")
    g = pj.read(tmp_path / "a.gpkg")
    assert (g.crs, between(g, (0, 0), (500, 0))) == (None, 500)


def test_layers_that_declare_no_type(tmp_path):
    path = tmp_path / "a.gpkg"
    places = geopandas.GeoDataFrame(geometry=shapely.points([(1, 2)]), crs=32632)
    for name, layer in ("places", places), ("roads", chain(2)):
        layer.to_file(path, layer=name, geometry_type="Unknown")
    assert pj.read(path).num_edges == 2
    assert pj.read_points(path).tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("side_street", "remedy", "options"),
    [
        ([(100, 0), (100, 100)], "split to 'vertices'", {"split": "vertices"}),
        ([(100, -5), (100, 0), (100, 100)], "split to 'vertices'", {"split": "vertices"}),
        ([(50, 0), (50, 50)], "split to 'crossings' to", {"split": "crossings"}),
        ([(50, 0.01), (50, 50)], "'crossings' and snap", {"split": "crossings", "snap": 0.1}),
        ([(200.01, 0), (300, 0)], "set snap", {"snap": 0.1}),
    ],
)
def test_lines_that_touch_are_told_with_a_remedy_that_works(side_street, remedy, options):
    lines = frame([(0, 0), (100, 0), (200, 0)], side_street)
    with pytest.warns(UserWarning, match=f"row 0 and row 1 touch.*{remedy}"):
        assert pj.read(lines).num_components == 2
    assert pj.read(lines, split="ends").num_components == 2
    assert pj.read(lines, **options).num_components == 1


def test_bridges_and_twins_do_not_touch():
    street = [(0, 0, 0), (100, 0, 0), (200, 0, 0)]
    bridges = [(50, -9, 5), (50, 9, 5)], [(100, -9, 5), (100, 0, 5), (100, 9, 5)]
    assert pj.read(frame(street, street[::-1], *bridges)).num_components == 3


@pytest.fixture
def street():
    return pj.read(frame([(372000, 4843000), (372500, 4843000)], [(372500, 4843000), (373000, 4843400)]))


@pytest.fixture
def places():
    return geopandas.GeoDataFrame(geometry=shapely.points([(372000, 4843000), (373000, 4843400)]), crs=32632).to_crs(
        4326
    )


def test_points_in_every_form(street, places, tmp_path):
    places.to_file(tmp_path / "p.gpkg")
    columns = {"lat": places.geometry.y.tolist(), "lon": places.geometry.x.tolist()}
    read = pj.read_points(tmp_path / "p.gpkg")
    shapes = places.to_crs(32632).geometry
    for points in (
        *(places.assign(name=["a", "b"]), places.geometry, places.geometry.values, read, read[[0, 1]]),
        *(columns, pd.DataFrame(columns), pl.DataFrame(columns)),
        *(list(shapes), shapely.multipoints(shapes), pd.DataFrame(shapely.get_coordinates(shapes))),
    ):
        assert street.nearest(points).tolist() == [0, 2]
    assert street.nearest(read[1]) == street.nearest(shapes[1]) == 2


def test_zipped_points(street, places, tmp_path):
    places.to_file(tmp_path / "p.shp.zip", driver="ESRI Shapefile")
    assert street.nearest(pj.read_points(tmp_path / "p.shp.zip")).tolist() == [0, 2]


def test_points_far_from_the_graph(street):
    with pytest.warns(UserWarning, match="1 of 2 points are far from the graph: point 1"):
        street.nearest([[372000, 4843010], [7.41, 43.73]])


def test_frames_wherever_points_are(places):
    g = pj.from_edges([0], [1], xy=places)
    assert pj.shortest_paths(g, 0).distance[1] == pytest.approx(1077, abs=1)
    assert pj.stretch_factor(
        pj.from_edges([0], [1], length=[2154]), points=places, length="length"
    ).value == pytest.approx(2, abs=0.01)
    assert pj.steiner_tree(places.to_crs(32632)).length == pytest.approx(1400)
    with pytest.warns(UserWarning, match="longitude and latitude"):
        pj.steiner_hull(places)


def test_named_lines_that_do_not_join():
    with pytest.warns(UserWarning, match="touch without being joined"):
        pj.read(frame([(0, 0), (100, 0), (200, 0)], [(100, 0), (100, 100)], u=[1, 3], v=[2, 4]))
    with pytest.warns(UserWarning, match="parts of 1 features do not meet"):
        pj.read({"u": [1], "v": [2], "wkt": ["MULTILINESTRING ((0 0, 40 0), (41 0, 100 0))"]})
    with pytest.warns(UserWarning, match="do not end near their nodes"):
        pj.read(chain(1, u=[1], v=[2]), nodes={"id": [1, 2], "x": [5000, 5100], "y": [0, 0]})


def test_a_row_with_ends_and_a_length_needs_no_line():
    lines = ["LINESTRING (0 0, 1 0)", None, "LINESTRING (2 0, 3 0)"]
    g = pj.read({"u": [1, 2, 3], "v": [2, 3, 4], "length": [5, 6, 7], "geometry": lines})
    assert between(g, (0, 0), (3, 0)) == 18
