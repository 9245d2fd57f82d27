"""Columns of values, points on top, and the scale of a map."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest

import planarjit as pj
from tests.plotting.test_results import GREY, edges_of, field, town, vertices_marked


def colours_of(*layers, **options):
    """At the tail and the head of each edge."""
    return edges_of(pj.plot(town(), *layers, **options).axes[0].collections[0])[1]


def test_values_of_edges_in_each_form():
    load = town().weights["capacity"]
    for layers, options in [
        ([load], {}),
        ([load.tolist()], {"per": "edge"}),
        ([{"load": load}], {}),
        ([pd.DataFrame({"other": -load, "load": load})], {"column": "load"}),
        ([], {"column": "capacity"}),
    ]:
        np.testing.assert_allclose(colours_of(*layers, **options)[:, 1], field(load), atol=3)
    flow = pj.max_flow(town(), 0, 20)
    np.testing.assert_allclose(colours_of(flow, column="flow")[:, 0], field(flow.flow), atol=3)


def test_vertices_without_a_value_are_grey():
    values = np.r_[1.0, np.nan, 5, np.full(33, np.nan)]
    found = colours_of({"vertex": [2, 0, 1], "jobs": [5, 1, None]})
    np.testing.assert_allclose(found[:, 0], field(values)[town().tail], atol=3)


def test_classes_get_a_key():
    kind = np.where(np.arange(60) < 10, "rare", "common").astype(object)
    kind[59] = None
    axes = pj.plot(town(), {"kind": kind}).axes[0]
    colours, key = edges_of(axes.collections[0])[1][:, 0], axes.get_legend()
    assert [text.get_text() for text in key.get_texts()] == ["common", "rare"]
    shown = [255 * handle.get_color()[:3] for handle in key.legend_handles]
    np.testing.assert_allclose(colours[[20, 0, 59]], [*shown, GREY])


def test_points_lie_on_top_in_each_form():
    xy = town().xy[[3, 8]]
    frame = pd.DataFrame({"name": ["a", "b"], "y": xy[:, 1], "x": xy[:, 0]})
    for points in xy, xy.tolist(), frame, town().locate(xy), geopandas.GeoSeries.from_xy(*xy.T):
        assert vertices_marked(pj.plot(town(), town().xy[:, 0], points=points).axes[0], "o") == {3, 8}


def test_values_of_places_are_dots_where_they_lie():
    places = town().locate([[50, 50], [320, 180], [410, 440]])
    near = pj.nearest_targets(town(), [0], 1, sources=places)
    dots = pj.plot(town(), near).axes[0].collections[1]
    np.testing.assert_allclose(dots.get_offsets(), places.points)
    np.testing.assert_allclose(255 * dots.get_facecolor()[:, :3], field(near.distance[:, 0]), atol=3)


def test_a_map_converts_points_and_has_a_true_scale():
    g = pj.read("data/streets.geojson")
    points = geopandas.GeoSeries.from_xy(*g.xy[:2].T, crs=4326).to_crs(27700)
    axes = pj.plot(g, points=points, credit="someone").axes[0]
    np.testing.assert_allclose(axes.collections[-1].get_offsets(), g.xy[:2], atol=1e-6)
    assert [text.get_text() for text in axes.texts] == ["someone"]

    (bar,) = axes.artists
    latitude = g.xy[:, 1].mean()
    metres = pyproj.Geod(ellps="WGS84").inv(0, latitude, bar.size_bar.get_children()[0].get_width(), latitude)[2]
    assert metres == pytest.approx(float(bar.txt_label.get_text().removesuffix(" m")), rel=0.005)


def test_bad_input():
    for layer, options, message in [
        ({"a": np.ones(60), "b": np.ones(60)}, {}, "one of 'a', 'b'"),
        ({"a": np.ones(60)}, {"column": "c"}, "one of 'a'"),
        ({"a": [[1]] * 60}, {}, "plot numbers"),
        (np.ones((5, 2)), {}, "points="),
        (np.ones(36), {"per": "edge"}, "one per edge"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            pj.plot(town(), layer, **options)


def test_dollar_signs_in_a_column_name_are_no_formula(tmp_path):
    g = pj.from_edges([0, 1], [1, 2], xy=[[0, 0], [1, 0], [1, 1]])
    figure = pj.plot(g, {"US$_2020_$": [1.0, 2.0, 3.0]}, file=tmp_path / "a.png")
    assert figure.axes[1].get_ylabel() == "US$_2020_$"


def test_a_target_does_not_hide_the_value_of_the_source_under_it():
    g = pj.from_edges([0, 1], [1, 2], xy=[[0, 0], [1, 0], [1, 1]])
    places = g.locate([[0.5, 0], [1, 0.5]])
    found = pj.accessibility(g, [1, 2], 0.1, sources=places, targets=places)
    dots, marks = pj.plot(g, found).axes[0].collections[-2:]
    assert len(dots.get_facecolor()) == 2 and dots.get_zorder() > marks.get_zorder()
