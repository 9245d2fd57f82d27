"""The stretch factor, against matrices of all distances and all separations."""

import dataclasses

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import planarjit as pj
from planarjit.metrics import all_distances
from planarjit.metrics.geodesic import geodesic
from tests import references
from tests.awkward import case_of, cases
from tests.metrics.options import options_for

HEXAGON = [[1, 0], [0, 1], [1, -1], [0.1, 0.1]]  # the last vector lies inside
WGS84 = pyproj.Geod(ellps="WGS84")


def all_separations(points, metric):
    if metric == HEXAGON:
        step = points[:, None] - points
        return np.abs([step[..., 0], step[..., 1], step.sum(axis=2)]).max(axis=0)
    return cdist(points, points, "cityblock" if metric == "l1" else "euclidean")


@given(
    cases(largest=70),
    st.sampled_from(all_distances.METHODS.names),
    st.booleans(),
    st.sampled_from(["euclidean", "l1", HEXAGON]),
)
def test_against_scipy(case, method, reachable, metric):
    g = case.graph()
    random = case.random()
    axes = 2 if metric == HEXAGON else random.integers(1, 6)
    points = case.xy if case.xy is not None else random.integers(0, 9, (case.n, axes))
    apart = all_separations(points, metric)

    # Half of the cases use their own lengths, and half the separations.
    length = "length" if case.seed % 2 else None
    measured = case if length else dataclasses.replace(case, weight=apart[case.tail, case.head].astype(float))
    matrix = references.distances(measured, None)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where((matrix == 0) | (reachable & (matrix == np.inf)), 0, matrix / apart)

    options = options_for(g, method, case)
    found = pj.stretch_factor(g, metric=metric, points=points, length=length, reachable=reachable, **options)

    to_partner = np.where(found.partner < 0, 0, ratio[np.arange(case.n), found.partner])
    np.testing.assert_allclose(found.stretch, ratio.max(axis=1), rtol=1e-9)
    np.testing.assert_allclose(to_partner, ratio.max(axis=1), rtol=1e-9)
    assert found.value == pytest.approx(ratio[found.pair], rel=1e-9, abs=0)
    assert found.value == found.stretch.max()
    assert pj.verify(g, found)
    assert found.to_arrow()["partner"].is_null().to_pylist() == (found.partner < 0).tolist()


@pytest.mark.parametrize("make", [pj.generators.delaunay, pj.generators.streets])
def test_sweeps_that_skip_subtrees(make):
    g = make(1500)
    matrix = references.distances(case_of(g), None)
    ratio = np.where(matrix < np.inf, matrix, 0) / (cdist(g.xy, g.xy) + np.eye(g.num_vertices))
    np.testing.assert_allclose(pj.stretch_factor(g, reachable=True).stretch, ratio.max(axis=1), rtol=1e-12)


def test_on_the_globe():
    n = 200
    flat = pj.generators.delaunay(n)
    xy = (flat.xy - flat.xy.min(axis=0)) / np.ptp(flat.xy, axis=0) * [340, 160] - [170, 80]
    g = pj.read({"u": flat.tail, "v": flat.head}, nodes={"id": np.arange(n), "lon": xy[:, 0], "lat": xy[:, 1]})

    apart = WGS84.inv(*g.xy.repeat(n, axis=0).T, *np.tile(g.xy, (n, 1)).T)[2].reshape(n, n)
    matrix = references.distances(case_of(g.with_weights(length=apart[g.tail, g.head])), None)
    np.testing.assert_allclose(pj.stretch_factor(g).stretch, (matrix / (apart + np.eye(n))).max(axis=1), rtol=1e-9)


@pytest.mark.parametrize("far", [(180.0, -10.0), (179.7, -10.2), (-179.9, -10.0)])
def test_geodesics_near_the_antipode(far):
    assert geodesic(0.0, 10.0, *far, WGS84.a, WGS84.f) == pytest.approx(WGS84.inv(0, 10, *far)[2], rel=1e-9)


@pytest.mark.parametrize("edges", [299, 300])
def test_paths_and_cycles_go_to_envelopes(edges):
    g = pj.from_edges(np.arange(edges), np.arange(1, edges + 1) % 300, xy=np.random.default_rng(0).random((300, 2)))
    found = pj.stretch_factor(g, metric="l1")
    assert found.method == "envelopes"
    assert pj.verify(g, found)
    np.testing.assert_allclose(found.stretch, pj.stretch_factor(g, metric="l1", method="hierarchy").stretch, rtol=1e-9)


@pytest.mark.parametrize(
    ("xy", "options", "message"),
    [
        (None, {}, "no coordinates; give xy"),
        ([[0, 0], [1, 0]], {"metric": [[1, 1], [2, 2]]}, "one line"),
        ([[0, 0], [1, 0]], {"points": [[0, 0]]}, "shape"),
        ([[0, 0], [1, 0]], {"method": "envelopes"}, '"l1" or vectors'),
    ],
)
def test_refusals(xy, options, message):
    with pytest.raises(pj.InputError, match=message):
        pj.stretch_factor(pj.from_edges([0], [1], xy=xy), **options)
