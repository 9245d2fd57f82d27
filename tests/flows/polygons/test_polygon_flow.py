import dataclasses

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio.features
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import planarjit as pj
from planarjit.flows.polygons import arrangement

HALL = [(0, 0), (10, 0), (10, 6), (0, 6)]
WEST, EAST = [(0, 0), (0, 6)], [(10, 0), (10, 6)]


def obstacles(random, count, on_lattice):
    """Those on a lattice line up, tie and touch each other at corners."""
    if on_lattice:
        corners = random.integers(1, [9, 5], (count, 2))
        return shapely.union_all(shapely.box(*corners.T, *(corners + 1).T))
    centres = random.uniform([1, 1], [9, 5], (count, 1, 2))
    return shapely.union_all(shapely.polygons(centres + random.uniform(-0.95, 0.95, (count, 3, 2))))


@given(st.integers(0, 2**32), st.integers(0, 20), st.booleans(), st.sampled_from(["shortest-path", "mitchell"]))
def test_a_convex_hall_against_the_distances_between_its_obstacles(seed, count, on_lattice, method):
    random = np.random.default_rng(seed)
    blocks = obstacles(random, count, on_lattice)
    walls = np.r_[shapely.linestrings([HALL[:2], HALL[2:]]), shapely.get_parts(blocks)]
    expected = dijkstra(csgraph_from_dense(shapely.distance(walls[:, None], walls), np.inf), indices=0)[1]
    polygon = shapely.Polygon(HALL).difference(blocks)
    parts = shapely.get_parts(polygon)
    polygon = parts[shapely.area(parts).argmax()] if method == "shortest-path" and expected else polygon

    flow = pj.polygon_flow(polygon, WEST, EAST, method=method if expected else "auto")

    assert flow.value == pytest.approx(expected, rel=1e-9)
    assert pj.verify(polygon, flow)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.booleans())
def test_many_stretches_against_all_segments(seed, on_lattice):
    random = np.random.default_rng(seed)
    angle = np.sort(random.uniform(0, 2 * np.pi, 7))
    star = shapely.Polygon(np.c_[np.cos(angle), np.sin(angle)] * random.uniform(2, 7, (7, 1)) + [5, 3])
    outer = shapely.Polygon(HALL) if on_lattice or not star.is_valid else star
    polygon = outer.difference(obstacles(random, 2, on_lattice))
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(polygon)), return_index=True)
    sides = random.permutation(np.stack([points[:-1], points[1:]], axis=1)[ring[1:] == ring[:-1]])
    sides[::2, 1] = sides[::2].mean(axis=1)
    sources, sinks = np.array_split(sides[: random.integers(2, len(sides) + 1)], 2)

    flow = pj.polygon_flow(polygon, sources, sinks)

    assert pj.verify(polygon, flow, full=True)


def test_a_cut_wraps_a_source_on_a_hole():
    notched = [(4, 2), (6, 2), (6, 4), (5, 2.5), (4, 4)]
    flow = pj.polygon_flow([HALL, notched], shapely.LinearRing(notched), shapely.LinearRing(HALL))
    assert (flow.value, len(flow.cut), flow.method) == (8, 4, "mitchell")


def test_stretches_as_areas_and_round_corners():
    assert pj.polygon_flow(HALL, shapely.box(-1, 2, 1, 3), EAST).value == 1
    assert pj.polygon_flow(HALL, [(0, 3), (4, 0)], EAST).value == 5
    assert pj.polygon_flow(HALL, [(-0.1, 1), (0.1, 3)], EAST, snap=0.2).value == 2


def test_a_gap_far_narrower_than_the_polygon_keeps_its_digits():
    gap = 2.0**-24
    rock = [(5, gap), (6, 3), (5.5, 6 - gap), (4, 3)]
    for method in "shortest-path", "mitchell":
        assert pj.polygon_flow([HALL, rock], WEST, EAST, method=method).value == 2 * gap


def test_longitude_and_latitude_are_measured_in_metres(tmp_path):
    corner = np.array([500_000, 6_200_000])
    shapes = [
        shapely.Polygon(corner + 100 * np.array(HALL)),
        *shapely.linestrings(corner + 100 * np.array([WEST, EAST])),
    ]
    projected = geopandas.GeoSeries(shapes, crs=32630)
    polygon = projected[:1].to_crs(4326)
    flow = pj.polygon_flow(polygon, projected[1:2], projected[2:])
    assert flow.value == pytest.approx(600 / 0.9996, rel=1e-5) and pj.verify(polygon, flow, full=True)

    pj.write(flow, tmp_path / "cut.gpkg")
    assert geopandas.read_file(tmp_path / "cut.gpkg").to_crs(32630).length.sum() == pytest.approx(600)


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize("seed", range(8))
def test_a_polygonised_mask_whose_rings_touch(seed, connectivity):
    mask = np.random.default_rng(seed).random((6, 10)) < 0.8
    mask[:, [0, -1]] = True
    found = rasterio.features.shapes(mask.astype(np.uint8), mask, connectivity)
    polygons = [shapely.geometry.shape(shape) for shape, _ in found]
    rows, columns = np.nonzero(~mask)
    walls = np.r_[shapely.linestrings([HALL[:2], HALL[2:]]), shapely.box(columns, rows, columns + 1, rows + 1)]
    expected = dijkstra(csgraph_from_dense(shapely.distance(walls[:, None], walls), np.inf), indices=0)[1]

    flow = pj.polygon_flow(polygons, WEST, EAST)

    assert flow.value == pytest.approx(expected) and pj.verify(polygons, flow)


def test_a_stretch_keeps_to_its_ring_where_rings_touch():
    stall, neighbour = shapely.box(3, 2, 4, 3), shapely.box(4, 3, 5, 4)
    hall = shapely.Polygon(HALL, [stall.exterior, neighbour.exterior])
    for source in stall, stall.exterior, neighbour, neighbour.exterior:
        flow = pj.polygon_flow(hall, source, hall.exterior)
        assert flow.value == pytest.approx(4) and pj.verify(hall, flow, full=True)


def test_missing_rows_and_the_strays_of_make_valid_are_skipped():
    with_spike = shapely.make_valid(shapely.Polygon([(0, 0), (5, 0), (5, -2), (5, 0), *HALL[1:]]))
    assert with_spike.geom_type == "GeometryCollection"
    assert pj.polygon_flow(geopandas.GeoSeries([None, with_spike]), WEST, EAST).value == 6


def test_long_sides_in_longitude_and_latitude_follow_their_parallels():
    # The island is nearer to the northern side than that side's chord is.
    sea = shapely.box(10, 55, 11, 55.2).difference(shapely.box(10.49, 55.0005, 10.51, 55.1995))
    west, east = shapely.box(9, 54, 10, 56), shapely.box(11, 54, 12, 56)
    flow = pj.polygon_flow(sea, west, east, crs=4326)
    strait = pyproj.Geod(ellps="WGS84").line_length([10.5, 10.5], [55, 55.0005])
    assert flow.value == pytest.approx(2 * strait, abs=0.05) and pj.verify(sea, flow)

    harbour = pj.polygon_flow(sea, [(10.203, 55), (10.204, 55)], west, crs=4326)
    assert harbour.value == pytest.approx(64, abs=0.05)


@pytest.mark.parametrize(
    ("polygon", "sources", "message"),
    [
        ([(0, 0), (10, 6), (10, 0), (0, 6)], WEST, r"crosses itself at \(5, 3\)"),
        ([HALL, [(20, 0), (21, 0), (21, 1)]], WEST, r"hole lies outside shell\) at \(20, 0\)"),
        ([(0, 0), (5, 3), (10, 6), (10, 0), (5, 3), (0, 6)], WEST, r"crosses itself at \(5, 3\)"),
        (shapely.LineString(HALL), WEST, "holds a LineString"),
        ("hall.shp", WEST, "geopandas.read_file"),
        ([(0, 0), (1, 1)], WEST, "no polygon"),
        ([(0, 0), (1, 1), (np.inf, 0)], WEST, "not finite"),
        (HALL, [(1, 1), (0, 6)], r"\(1, 1\) of the sources is 1 from"),
        (HALL, [(10, 1), (10, 2)], r"overlap from \(10, 1\)"),
        (HALL, [], "sources is empty"),
        (HALL, (0, 1), "no stretch"),
        (HALL, shapely.box(1, 1, 2, 2), "covers none"),
        ([HALL, [(4, 2), (6, 2), (6, 4)]], [(0, 0), (4, 2)], "different rings"),
    ],
)
def test_bad_input(polygon, sources, message):
    with pytest.raises(pj.InputError, match=message):
        pj.polygon_flow(polygon, sources, EAST)


def test_limits(monkeypatch):
    with pytest.raises(pj.InputError, match="one source and one sink"):
        pj.polygon_flow(HALL, [[(0, 0), (0, 1)], [(0, 2), (0, 3)]], EAST, method="shortest-path")
    monkeypatch.setattr(arrangement, "MOST_CROSSINGS", -1)
    with pytest.raises(pj.LimitError, match="gaps cross"):
        pj.polygon_flow([HALL, [(4, 2), (6, 2), (6, 4)]], WEST, EAST, method="mitchell")


def test_verify_rejects_a_leaking_cut_and_a_long_one():
    polygon = [HALL, [(4, 3), (5, 1), (6, 3), (5, 4)]]
    flow = pj.polygon_flow(polygon, WEST, EAST)
    with pytest.raises(pj.VerificationError, match="leaves a way"):
        pj.verify(polygon, dataclasses.replace(flow, cut=np.array([[[5.0, 0], [5, 1]]]), value=1.0))
    long = dataclasses.replace(flow, cut=np.array([[[2.0, 0], [2, 6]]]), value=6.0)
    assert pj.verify(polygon, long)
    with pytest.raises(pj.VerificationError, match="shorter"):
        pj.verify(polygon, long, full=True)
