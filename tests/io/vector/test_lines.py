import json

import geopandas
import numpy as np
import pyarrow as pa
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj

GEOD = pyproj.Geod(ellps="WGS84")
STREETS = [
    "LINESTRING (8 59, 8.001 59.002, 8.01 59)",
    "MULTILINESTRING ((8.02 59, 8.01 59), (8.02 59, 8.02 59.01))",
    "LINESTRING (8.02 59.01, 8 59)",
]


def lines(*wkt, **columns):
    return {"geometry": [f"LINESTRING {line}" for line in wkt]} | columns


def streets(crs="EPSG:4326"):
    frame = geopandas.GeoDataFrame({"oneway": ["no", "yes", "-1"]}, geometry=shapely.from_wkt(STREETS), crs=4326)
    return frame.to_crs(crs)


def save(frame, path):
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path)
    return path


def collection(*geometries, **members):
    features = [{"type": "Feature", "properties": {}, "geometry": geometry} for geometry in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features} | members, indent=1, ensure_ascii=False)


LINE = {"type": "LineString", "coordinates": [[8, 59], [8.1, 59]]}


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:25832"])
@pytest.mark.parametrize("suffix", ["parquet", "geojson", "gpkg", "shp", None])
def test_formats(suffix, crs, tmp_path):
    frame = streets(crs)
    g = pj.read(frame if suffix is None else save(frame, tmp_path / f"a.{suffix}"))
    pj.write(g, tmp_path / "g.arrow")
    g = pj.read(tmp_path / "g.arrow")
    parts = shapely.get_parts(frame.geometry)
    expected = [GEOD.geometry_length(part) for part in parts] if crs == "EPSG:4326" else shapely.length(parts)
    np.testing.assert_allclose(g.weights["length"], expected, rtol=1e-9)
    assert (g.tail.tolist(), g.head.tolist(), g.directed.tolist()) == ([0, 2, 2, 0], [1, 1, 3, 3], [0, 1, 1, 1])
    assert g.weights["feature"].tolist() == [0, 1, 1, 2] and pyproj.CRS(g.crs) == pyproj.CRS(crs)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:25832"])
@pytest.mark.parametrize("name", ["out.geoparquet", "out.parquet", "out.geojson", "out.gpkg"])
def test_results_keep_their_real_geometry(name, crs, tmp_path):
    frame, out = streets(crs), tmp_path / name
    g = pj.read(frame)

    def written(item, **options):
        pj.write(item, out, geometry=name == "out.parquet", **options)
        back = geopandas.read_parquet(out) if "parquet" in name else geopandas.read_file(out)
        assert back.crs == ("EPSG:4326" if name == "out.geojson" else crs)
        return back.to_crs(crs)

    expected = shapely.reverse([frame.geometry[0], frame.geometry[2]])
    for item, options in (pj.shortest_paths(g, 1).path(3), {}), (pj.DistanceOracle(g).path(1, 3), {"graph": g}):
        back = written(item, **options)
        assert back["edge"].tolist() == [0, 3] and back["distance"].iloc[-1] == pytest.approx(item.length)
        assert shapely.equals_exact(back.geometry.array, expected, 1e-6).all()
    assert written(pj.max_flow(g, 2, 3))["edge"].tolist() == [1, 2]
    assert [len(written(item)) for item in (g, pj.shortest_paths(g, 0), pj.shortest_paths(g, 3).path(0))] == [4, 2, 0]
    with pytest.raises(pj.InputError, match="graph="):
        pj.write(pj.DistanceOracle(g).path(1, 3), out, geometry=True)


def test_straight_edges_and_no_crs(tmp_path):
    g = pj.generators.grid(2)
    pj.write(g, tmp_path / "a.geoparquet")
    assert pj.read(tmp_path / "a.geoparquet").to_arrow().select([0, 1, 2, 3]) == g.to_arrow()
    with pytest.warns(UserWarning, match="no CRS"):
        pj.write(g, tmp_path / "a.geojson")
    with pytest.raises(pj.InputError, match="no coordinates"):
        pj.write(pj.from_edges([0], [1]), tmp_path / "b.geoparquet")


def test_z_is_kept_but_neither_joins_nor_measures(tmp_path):
    g = pj.read(lines("Z (0 0 0, 3 4 9)", "(3 4, 3 5)", "Z (3 5 1, 3 7 2)"))
    assert (g.num_vertices, g.weights["length"].tolist()) == (4, [5, 1, 2])
    pj.write(g, tmp_path / "a.geoparquet")
    assert geopandas.read_parquet(tmp_path / "a.geoparquet").has_z.tolist() == [True, False, True]


def test_snapping():
    table = lines("(0 0, 1 0)", "(1.05 0, 2 0)")
    assert [pj.read(table, snap=snap).num_components for snap in (None, 0.04, 0.06)] == [2, 2, 1]
    table = lines("(8 60, 8.001 60)", "(8.00105 60, 8.002 60)")  # a gap of 2.8 m
    assert [pj.read(table, snap=snap, crs="EPSG:4326").num_components for snap in (2.7, 2.9)] == [2, 1]


def test_splitting_is_explicit():
    table = lines(
        "(0 0, 1 0, 4 0)", "(1 1, 1 0, 1 -1)", "(3 1, 3 -1)", length=[40, 2, 2], capacity=[5, 6, 7], time=[1, 1, 1]
    )
    assert [pj.read(table, split=split).num_components for split in ("ends", "vertices", "crossings")] == [3, 2, 1]
    g = pj.read(table, split="crossings")
    assert {name: values.tolist() for name, values in g.weights.items()} == {
        "length": [10, 20, 10, 1, 1, 1, 1],
        "capacity": [5, 5, 5, 6, 6, 7, 7],
        "geometric_length": [1, 2, 1, 1, 1, 1, 1],
        "feature": [0, 0, 0, 1, 1, 2, 2],
    }
    assert pj.read(table, split="ends", length="geometric_length").weights["length"].tolist() == [4, 2, 2]


@given(st.integers(1, 8), st.integers(0, 2**32))
def test_split_lines_touch_only_at_their_ends(count, seed):
    shapes = shapely.linestrings(np.random.default_rng(seed).random((count, 4, 2)))
    g = pj.read({"geometry": shapely.to_wkb(shapes)}, split="crossings")
    assert g.is_planar and g.num_edges == len(shapely.get_parts(shapely.node(shapely.multilinestrings(shapes))))
    assert g.weights["length"].sum() == pytest.approx(shapely.length(shapes).sum())


def test_overlaps_loops_and_repeated_points():
    g = pj.read(lines("(0 0, 0 0, 3 0)", "(1 0, 2 0)", "(5 5, 6 5, 6 6, 5 5)", "(9 9, 9 9)"), split="crossings")
    assert g.weights["length"].round(2).tolist() == [1, 1, 1, 1, 3.41, 0] and (g.tail == g.head).sum() == 2


def test_end_columns_give_ids_when_they_agree_with_the_lines():
    shapes = "(0 0, 1 0)", "(2 0, 1 0)", "(2 0, 3 0)"
    table = lines(*shapes, u=[7, 8, 10], v=[8, 9, 11])  # one line drawn backwards; two nodes at (2, 0)
    with pytest.warns(UserWarning, match="1 of its nodes .* stay apart"):
        assert pj.read(table).num_components == 2
    g = pj.read(table, snap=0)
    assert (g.ids[g.tail].tolist(), g.ids[g.head].tolist(), g.xy[:, 0].tolist()) == (
        [7, 8, 9],
        [8, 9, 11],
        [0, 1, 2, 3],
    )
    g = pj.read(table, tail_column="u", head_column="v")
    assert (g.ids.tolist(), g.xy[:, 0].tolist(), g.num_components) == ([7, 8, 9, 10, 11], [0, 1, 2, 2, 3], 2)
    streets = {"from": ["High St"] * 3, "to": ["Low St"] * 3}
    with pytest.warns(UserWarning, match="do not agree.*tail_column"):
        assert pj.read(lines(*shapes, **streets)).ids.tolist() == [0, 1, 2, 3]
    assert pj.read(lines(*shapes, **streets), tail_column="from").ids.tolist() == ["High St", "Low St"]


def test_layers(tmp_path):
    path, frame = tmp_path / "a.gpkg", streets().explode()
    geopandas.GeoDataFrame(geometry=shapely.points([[1, 2]]), crs=4326).to_file(path, layer="nodes")
    frame.to_file(path, layer="edges")
    assert pj.read(path).num_edges == 4 and pj.read_points(path).tolist() == [[1, 2]]
    frame[:1].to_file(path, layer="rails")
    assert pj.read(path, layer="rails").num_edges == 1
    with pytest.raises(pj.InputError, match="set layer"):
        pj.read(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_as_windows_saves_it(encoding, tmp_path):
    (tmp_path / "a.JSON").write_bytes(collection(LINE, name="Tromsø").replace("\n", "\r\n").encode(encoding))
    assert pj.read(tmp_path / "a.JSON").weights["length"][0] == pytest.approx(GEOD.inv(8, 59, 8.1, 59)[2])


def test_features_that_are_no_lines_are_reported(tmp_path):
    (tmp_path / "a.geojson").write_text(collection({"type": "Point", "coordinates": [1, 2]}, None, LINE))
    with pytest.warns(UserWarning, match="left out 2 features"):
        assert pj.read(tmp_path / "a.geojson").weights["feature"].tolist() == [2]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", collection(LINE)[:-9], "line .*not valid JSON"),
        ("a.geojson", collection(LINE, LINE).replace('"Feature"', '"feature"', 1), "outside features"),
        ("a.geojson", collection({"type": "LineString", "coordinates": [[5e5, 6e6], [0, 0]]}), "set crs"),
        ("a.geojson", collection({"type": "Point", "coordinates": [1, 2]}), "no lines"),
        ("a.geojson", collection(LINE, crs={"type": "link", "properties": {"href": "a.prj"}}), "links to its CRS"),
        ("a.json", "{}", "not GeoJSON"),
        ("a.gpkg", "<OGRVRTDataSource/>", "not what its suffix says"),
        ("a.shp", "\0\0\x27\x0a", "cannot be read"),
        ("a.csv", 'id,wkt\n1,"LINESTRING (0 0, 1 1)"\n2,"LINESTRING (0"\n', "line 3: the geometry is not valid"),
    ],
)
def test_bad_files(name, content, message, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(pj.InputError, match=message):
        pj.read(tmp_path / name)


def test_lon_lat_nodes_give_geodesic_lengths(tmp_path):
    g = pj.read({"u": [1], "v": [2]}, nodes=pa.table({"id": [1, 2], "Lat": [60, 60], "Lon": [179.5, -179.5]}))
    pj.write(g, tmp_path / "e.csv", nodes=tmp_path / "n.csv")
    for graph in g, pj.read(tmp_path / "e.csv", nodes=tmp_path / "n.csv"):
        assert pj.shortest_paths(graph, 0).distance[1] == GEOD.inv(179.5, 60, -179.5, 60)[2]
    assert pj.shortest_paths(pj.read(tmp_path / "e.csv", nodes=tmp_path / "n.csv", crs="plane"), 0).distance[1] == 359
