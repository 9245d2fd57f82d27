import numpy as np
import pyproj
import pytest

import planarjit as pj


def test_against_all_distances():
    g = pj.generators.delaunay(300)
    points = np.random.default_rng(1).random((200, 2))
    expected = np.linalg.norm(points[:, None] - g.xy, axis=2).argmin(axis=1)
    np.testing.assert_array_equal(g.nearest(points), expected)
    assert g.nearest(points[0].tolist()) == expected[0] and g.nearest([]).shape == g.nearest(points[:0]).shape == (0,)


def test_on_the_globe_across_the_date_line():
    random = np.random.default_rng(0)
    xy, points = (
        np.column_stack([(random.uniform(179, 181, n) + 180) % 360 - 180, random.uniform(70, 71, n)]) for n in (200, 50)
    )
    g = pj.from_edges([], [], xy=xy, crs="EPSG:4326")
    geod = pyproj.Geod(ellps="WGS84")
    expected = [geod.inv(*np.broadcast_to(point, xy.shape).T, *xy.T)[2].argmin() for point in points]
    assert g.nearest(points).tolist() == expected
    projected = np.column_stack(pyproj.Transformer.from_crs(4326, 32660, always_xy=True).transform(*points.T))
    assert g.nearest(projected, crs=32660).tolist() == expected


def test_bad_input():
    g = pj.generators.grid(2)
    for call, message in [
        (lambda: pj.from_edges([0], [1]).nearest([0, 0]), "no coordinates"),
        (lambda: g.nearest([0, 0, 0]), "give 2 finite"),
        (lambda: g.nearest([0, np.nan]), "NaN"),
        (lambda: g.nearest([0, 0], crs="EPSG:4326"), "no CRS"),
        (lambda: g.nearest([0, 0], crs="flat earth"), "unknown"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            call()
