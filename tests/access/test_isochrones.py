"""The pieces against scipy on an expanded graph; their lines and polygons; and what `verify` catches."""

import dataclasses
import itertools

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.access.isochrones import outlines, rays
from tests.routes import routed_cases

FIELDS = ("source", "limit", "edge", "start", "end", "start_distance", "end_distance")


def rows(found):
    return list(zip(*(getattr(found, name).tolist() for name in FIELDS), strict=True))


@given(routed_cases(largest=14), st.booleans(), st.booleans(), st.booleans())
def test_each_point_has_the_distance_that_scipy_gives(routed, at_places, nearest, reverse):
    case, g = routed.case, routed.graph()
    random = case.random()
    sources = routed.some_places(4) if at_places else random.integers(0, max(case.n, 1), min(case.n, 3)).tolist()
    edges = random.permutation(case.tail.size)[:12].tolist()
    probes = [(edge, share) for edge in edges for share in (0.03, 0.4, 0.97)]
    true = routed.distances(probes, sources).T if reverse else routed.distances(sources, probes)
    finite = true[true < np.inf]
    limits = np.unique(random.choice(finite, 2) * 1.01 if finite.size else [1.0])

    given = routed.as_places(sources) if at_places else sources
    found = pj.isochrones(g, given, limits, nearest=nearest, reverse=reverse)
    assert pj.verify(g, found, full=True)

    for source, (probe, (edge, share)) in itertools.product(range(len(sources)), enumerate(probes)):
        expected = true[:, probe].min() if nearest else true[source, probe]
        is_over = (found.edge == edge) & (found.start <= share) & (share < found.end)
        over = np.flatnonzero(is_over & (nearest | (found.source == source)))
        assert over.size == (expected <= limits[-1])
        for row in over:
            ends = [found.start[row], found.end[row]], [found.start_distance[row], found.end_distance[row]]
            assert np.interp(share, *ends) == pytest.approx(expected, rel=1e-9, abs=0)
            assert true[found.source[row], probe] == pytest.approx(expected, rel=1e-9, abs=0)
            assert found.limit[row] == limits[np.searchsorted(limits, expected)]


def test_an_edge_is_reached_from_both_ends_and_around_a_place():
    g = pj.from_edges([0, 0], [1, 1], length=[2, 16], xy=[[0, 0], [16, 0]])
    assert rows(pj.isochrones(g, 0, 4))[1:] == [(0, 4, 1, 0, 0.25, 0, 4), (0, 4, 1, 0.875, 1, 4, 2)]

    road = pj.from_edges([0], [1], xy=[[0, 0], [16, 0]])
    places = road.locate([[4, 1], [8, 1]])
    assert rows(pj.isochrones(road, places[0], 2)) == [(0, 2, 0, 0.125, 0.25, 2, 0), (0, 2, 0, 0.25, 0.375, 0, 2)]
    shared = pj.isochrones(road, places, np.inf, nearest=True)
    assert (shared.source.tolist(), shared.end.tolist()) == ([0, 0, 1, 1], [0.25, 0.375, 0.5, 1])


def test_a_limit_includes_itself():
    g = pj.from_edges([0, 1, 2], [1, 2, 3], length=[3, 0, 5])
    assert rows(pj.isochrones(g, 0, 3)) == [(0, 3, 0, 0, 1, 0, 3), (0, 3, 1, 0, 1, 3, 3)]


def test_a_street_of_two_opposite_edges_is_reached_both_ways():
    g = pj.from_edges([0, 1], [1, 0], directed=True, xy=[[0, 0], [8, 0]])
    found = pj.isochrones(g, g.locate([[2, 0]]), 1)
    assert [line.wkt for line in found.lines] == ["LINESTRING (2 0, 3 0)", "LINESTRING (2 0, 1 0)"]


def test_a_search_costs_what_it_reaches():
    small, large = (pj.isochrones(pj.generators.grid(side), 10 * side + 10, 5, length=1) for side in (21, 150))
    assert small._work == large._work == 4 * 61


def test_threads_and_batches_change_nothing(monkeypatch):
    g = pj.generators.streets(900)
    sources = g.locate(g.xy[::20] + 3)
    limit = 4 * np.median(pj.shortest_paths(g, 0).distance) / 20
    whole = pj.isochrones(g, sources, [limit, 2 * limit], threads=1)
    monkeypatch.setattr(rays, "_BATCH_RAYS", 50)
    assert rows(pj.isochrones(g, sources, [limit, 2 * limit], threads=2)) == rows(whole) != []


def test_lines_follow_the_shapes():
    g = pj.read({"geometry": ["LINESTRING (0 0, 0 4, 4 4, 4 0)"]}, crs="plane")
    found = pj.isochrones(g, g.nearest((0, 0)), [2, 9])
    assert [line.wkt for line in found.lines] == ["LINESTRING (0 0, 0 2)", "LINESTRING (0 2, 0 4, 4 4, 4 3)"]


@pytest.mark.parametrize("nearest", [False, True])
def test_polygons_are_valid_nested_and_near_their_lines(nearest, monkeypatch):
    monkeypatch.setattr(outlines, "_TASK", 40)
    monkeypatch.setattr(outlines, "_BUNDLE", 7)
    g = pj.read("data/streets.geojson")
    found = pj.isochrones(g, g.locate(g.xy[::37] + 1e-4), [0, 150, 151, 400, 1e5], nearest=nearest, buffer=20, fill=0)
    assert shapely.is_valid(found.polygons).all()
    assert shapely.contains(found.polygons[:, 1:], found.polygons[:, :-1]).all()

    to_metres = pyproj.Transformer.from_crs(4326, 32630, always_xy=True).transform
    polygons = shapely.transform(found.polygons.copy(), to_metres, interleaved=False)
    lines = shapely.transform(found.lines.copy(), to_metres, interleaved=False)
    for row, column in itertools.product(range(len(polygons)), range(1, 5)):
        own = shapely.union_all(lines[(found.limit <= found.limits[column]) & (nearest | (found.source == row))])
        assert own.buffer(20.5).contains(polygons[row, column]) and polygons[row, column].contains(own.buffer(19))


def test_small_holes_are_filled_with_their_islands():
    xy = [[0, 0], [10, 0], [10, 10], [0, 10], [5, 5]]
    g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], xy=xy)
    for fill, parts, holes in (63, 2, 1), (65, 1, 0):
        ((polygon,),) = pj.isochrones(g, [0, 4], 99, nearest=True, buffer=1, fill=fill).polygons
        assert polygon.is_valid and len(polygon.geoms) == parts
        assert sum(len(part.interiors) for part in polygon.geoms) == holes


def test_no_sources_and_missing_places(tmp_path):
    g = pj.read("data/streets.geojson")
    places = g.locate([g.xy[0], [0, 0]], max_distance=99, too_far="null")
    found = pj.isochrones(g, places, 100)
    assert shapely.is_empty(found.polygons).tolist() == [[False], [True]]
    for result in found, pj.isochrones(g, [], 100), pj.isochrones(g, places[1], 100, nearest=True):
        assert pj.verify(g, result)
        pj.write(result, tmp_path / "a.gpkg")
        pj.plot(g, result)
        assert pyogrio.read_info(tmp_path / "a.gpkg", layer="lines")["features"] == result.edge.size


def test_layers_carry_the_labels(tmp_path):
    g = pj.read("data/streets.geojson")
    g = g.with_weights(time=g.weights["length"] / 1.4)
    labels = pd.DataFrame({"name": ["Café", "Zoo"], "limit": [7, 8], "fid": [1, 2], "Edge": ["a", "b"]})
    found = pj.isochrones(g, [0, 50], minutes=[2, 1], labels=labels)
    assert rows(found) == rows(pj.isochrones(g, [0, 50], [60, 120], length="time"))

    pj.write(found, tmp_path / "a.gpkg")
    kinds = [["polygons", "MultiPolygon"], ["lines", "LineString"], ["places", "Point"]]
    assert pyogrio.list_layers(tmp_path / "a.gpkg").tolist() == kinds
    polygons = pyogrio.read_dataframe(tmp_path / "a.gpkg", layer="polygons")
    assert polygons[["name", "source_limit", "minutes"]].to_numpy().tolist()[1:3] == [["Zoo", 8, 2], ["Café", 7, 1]]
    assert polygons.geometry[1].equals(found.polygons[1, 1]) and polygons.crs.is_geographic

    pj.write(found, tmp_path / "a.geojson", layer="lines")
    assert pyogrio.read_dataframe(tmp_path / "a.geojson").name.tolist() == labels.name[found.source].tolist()
    with pytest.raises(pj.InputError, match='"polygons", "lines", "places"'):
        pj.write(found, tmp_path / "a.geojson", layer="areas")

    axes = pj.plot(g, found).axes[0]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["up to 1 min", "up to 2 min"]
    assert [text.get_text() for text in axes.texts] == ["Café", "Zoo"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either limits"),
        ({"limits": 1, "minutes": 1}, "either limits"),
        ({"limits": []}, "limits is"),
        ({"limits": [1, -1]}, "zero or more"),
        ({"limits": np.nan}, "NaN"),
        ({"minutes": 10}, "column of seconds"),
        ({"limits": 1, "length": -1}, "one is -1"),
        ({"limits": 1, "buffer": 0}, "above zero"),
        ({"limits": 1, "fill": -1}, "fill is"),
        ({"limits": 1, "labels": ["a", "b"]}, "has 2 rows"),
        ({"limits": np.inf, "length": 2**52}, r"2\*\*53"),
        ({"limits": np.inf, "length": 1e308}, "largest float"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(pj.PlanarJitError, match=message):
        pj.isochrones(pj.generators.grid(3), 0, **arguments)


@pytest.mark.parametrize("nearest", [False, True])
def test_verify_catches_each_damaged_or_missing_piece(nearest):
    g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], length=[4, 9, 7, 20], directed=[0, 0, 1, 0])
    found = pj.isochrones(g, [0, 2], [3, 8], nearest=nearest)
    wrong = [dataclasses.replace(found, reverse=True), dataclasses.replace(found, nearest=not nearest)]
    for row in range(found.edge.size):
        wrong.append(dataclasses.replace(found, **{name: np.delete(getattr(found, name), row) for name in FIELDS}))
        for name in FIELDS:
            column = getattr(found, name).copy()
            column[row] = column[row] ^ 1 if column.dtype.kind == "i" else column[row] + 0.001
            wrong.append(dataclasses.replace(found, **{name: column}))
    for result in wrong:
        with pytest.raises(pj.VerificationError):
            pj.verify(g, result)
    with pytest.raises(pj.VerificationError):
        pj.verify(g.with_zones([1]), found)


def test_minutes_are_not_measured_in_metres():
    g = pj.from_edges([0], [1], length=[840]).with_weights(time=[600])
    assert pj.isochrones(g, 0, minutes=5).end.tolist() == [0.5]
    with pytest.raises(pj.InputError, match="holds distances"):
        pj.isochrones(g, 0, minutes=5, length="length")


def test_categorical_labels_name_the_places_in_a_plot():
    g = pj.from_edges([0], [1], length=[8], xy=[[0, 0], [8, 0]])
    found = pj.isochrones(g, [0, 1], 2, labels=pd.Series(["école", "gare"], dtype="category"))
    assert [text.get_text() for text in pj.plot(g, found).axes[0].texts] == ["école", "gare"]
