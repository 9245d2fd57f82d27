import math

import numpy as np
import pytest
import shapely

import planarjit as pj
from tests.steiner.points.naive import awkward_points, carved_hull


def horseshoe(seed):
    """A ragged ring with a mouth, so that pockets widen and turn."""
    rng = np.random.default_rng(seed)
    angle, radius = rng.random(24) * 5.2 + seed, rng.choice([6, 7, 10], 24)
    return np.rint(radius * [np.cos(angle), np.sin(angle)]).T.astype(int)


@pytest.mark.parametrize("orientations", [2, 3, 4, 5, 6])
def test_agrees_with_removing_wedges_one_by_one(orientations):
    for seed in range(8 * orientations, 8 * orientations + 8):
        points = awkward_points(seed, 16) if seed % 8 < 6 else horseshoe(seed)
        hull = pj.steiner_hull(points, orientations)
        region = carved_hull(points, orientations)
        outer = points[~shapely.contains_xy(region.buffer(-1e-5), *points.T)]
        assert set(map(tuple, points[hull.terminal[hull.terminal >= 0]])) == set(map(tuple, outer))
        assert hull.area <= region.area + 1e-2
        sides = np.roll(hull.polygon, -1, axis=0) - hull.polygon
        assert np.allclose(np.sin(orientations * np.arctan2(sides[:, 1], sides[:, 0])), 0, atol=1e-9)


def test_the_rectilinear_hull_passes_through_the_points_with_an_empty_quadrant():
    for seed in range(200):
        points = np.unique(awkward_points(seed, 150), axis=0)
        beyond = (points[None, :, None] - points[:, None, None]) * [(1, 1), (1, -1), (-1, 1), (-1, -1)] > 0
        outer = np.flatnonzero(~beyond.all(axis=3).any(axis=1).all(axis=1))
        assert set(pj.steiner_hull(points).terminal) - {-1} == set(outer)


@pytest.mark.parametrize("orientations", [2, 3, 4, 12])
def test_holds_the_points_of_rounded_lattices_and_circles(orientations):
    row, column = np.mgrid[:12, :12].reshape(2, -1)
    angle = np.arange(96) * np.pi / 48
    for shape in (column + row / 2, row * 0.75**0.5), (np.cos(angle), np.sin(angle)), (row * 0.1, row * 0.3 + 7):
        points = np.column_stack(shape)
        polygon = shapely.make_valid(shapely.Polygon(pj.steiner_hull(points, orientations).polygon))
        assert shapely.dwithin(polygon, shapely.points(points), 1e-9).all()


def test_scale_changes_nothing():
    points = horseshoe(1)
    expected = pj.steiner_hull(points, 4).terminal
    for moved in points * 2.0**-1060, points * 2.0**900, points * (2**47 - 1) + 2**60:
        assert np.array_equal(pj.steiner_hull(moved, 4).terminal, expected)


def test_tiny_inputs():
    assert pj.steiner_hull([]).polygon.shape == (0, 2)
    assert pj.steiner_hull([[1, 2], [1, 2]]).polygon.tolist() == [[1, 2]]
    assert pj.steiner_hull([[0, 0], [2, 2], [1, 1]], 4).terminal.tolist() == [0, 2, 1, 2]
    hull = pj.steiner_hull([[0, 0], [3, 1]], 4)
    assert hull.to_arrow().to_pydict() == {"x": [0, 2, 3, 1], "y": [0, 0, 1, 1], "terminal": [0, None, 1, None]}
    assert hull.area == 2
    assert repr(hull) == "SteinerHull(4 corners, orientations=4)"


@pytest.mark.parametrize("mirror", [1, -1])
def test_lopsided_splits_take_few_checks(mirror):
    """A staircase that bends inwards is one pocket, and nearly all of it ends up on the hull."""
    step = np.arange(1, 4001)
    hull = pj.steiner_hull(np.column_stack([mirror * step, step**2]).tolist() + [[mirror * 4000, 1]])
    assert np.count_nonzero(hull.terminal >= 0) == 4001
    assert 3000 < hull._work < 2 * 4000 * math.log2(4000)


@pytest.mark.parametrize(
    ("points", "orientations", "message"),
    [
        (None, 2, "coordinates are missing; give an array"),
        ([1, 2, 3], 2, "no rows of coordinates"),
        ([[0, np.nan]], 2, r"points\[0, 1\] is NaN"),
        ([[0, 0], [np.inf, 0]], 2, r"points\[1, 0\] is infinite"),
        ([[0, 0, 0]], 2, "lies in the plane"),
        ([[0, 0]], 1, "at least 2"),
        ([[0, 0], [2**52, 0]], 2, "too far for exact integers"),
        ([[0, 0], [1, 1]], 10**15, "use fewer"),
    ],
)
def test_refusals(points, orientations, message):
    with pytest.raises(pj.PlanarJitError, match=message):
        pj.steiner_hull(points, orientations)


@pytest.mark.filterwarnings("error")
def test_areas_at_the_ends_of_the_floats():
    square, line = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), np.array([[0, 0], [1, 1], [2, 2]])
    assert pj.steiner_hull(square * 1e280).area == np.inf
    assert pj.steiner_hull(square * 1e154).area == pytest.approx(1e308)
    assert pj.steiner_hull(line * 2.0**900, 4).area == 0
    assert pj.steiner_hull([]).area == 0
