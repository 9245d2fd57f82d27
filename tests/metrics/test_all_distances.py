import dataclasses
from pathlib import Path
from unittest import mock

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import planarjit as pj
from planarjit.metrics import geodesic
from planarjit.metrics.distances import eccentricity_bounds
from planarjit.oracles.planar import colourings
from tests import references
from tests.awkward import INTEGER_WEIGHTS, case_of, cases
from tests.negative import bellman_ford, signed_cases

METHODS = "auto", "hierarchy", "search", "wulff-nilsen"


def options_for(g, method, case):
    if method == "wulff-nilsen" and g.is_planar:
        return {"method": method, "r": 8 + case.seed % 40}
    return {"method": "hierarchy" if method == "wulff-nilsen" else method}


def check_measures(case, matrix, method, reachable, room=0):
    g, close = case.graph(), {"rtol": 1e-9 * (case.weight.dtype.kind == "f"), "atol": room}
    options = options_for(g, method, case) | {"reachable": reachable}
    counted = np.where(matrix < np.inf, matrix, 0) if reachable else matrix
    with mock.patch.object(eccentricity_bounds, "SEARCHES", 2 + case.seed % 2 * 62):
        widest, farthest = pj.diameter(g, **options), pj.eccentricities(g, **options)
    np.testing.assert_allclose([widest.value, matrix[widest.pair]], counted.max(), **close)
    for found in farthest.eccentricity, matrix[np.arange(case.n), farthest.farthest]:
        np.testing.assert_allclose(found, counted.max(axis=1), **close)
    sums, index, shared = pj.distance_sums(g, **options), pj.wiener_index(g, **options), 2 - case.directed.any()
    np.testing.assert_allclose(sums.total, counted.sum(axis=1), close["rtol"], room * case.n)
    assert sums.reached.tolist() == (((matrix < np.inf) | (not reachable)).sum(axis=1) - 1).tolist()
    assert index.pairs == sums.reached.sum() // shared
    if case.weight.dtype.kind == "i" and counted.max() < np.inf:
        assert index.value == sum(counted.astype(np.int64).ravel().tolist()) // int(shared)
    np.testing.assert_allclose(float(index.value), counted.sum() / shared, 1e-9, room * case.n**2)
    assert case.seed % 4 or all(pj.verify(g, found) for found in (widest, farthest, sums, index))


@given(cases(largest=70), st.sampled_from(METHODS), st.booleans())
def test_against_scipy(case, method, reachable):
    check_measures(case, references.distances(case, None), method, reachable)


@given(signed_cases(largest=13), st.sampled_from(METHODS), st.booleans())
def test_negative_lengths(case, method, reachable):
    matrix, size = np.stack([bellman_ford(case, [source]) for source in range(case.n)], axis=1)
    room = 2e-9 * size[size < np.inf].max() * (case.weight.dtype.kind == "f")
    check_measures(case, matrix, method, reachable, room)


@pytest.mark.parametrize("g", [pj.generators.delaunay(1500), pj.generators.streets(1500)])
def test_tightened_sweeps(g):
    case = case_of(g)
    matrix = references.distances(case, None)
    check_measures(case, matrix, "hierarchy", True)
    found, ratio = (
        pj.stretch_factor(g, reachable=True),
        np.where(matrix < np.inf, matrix, 0) / (cdist(g.xy, g.xy) + np.eye(case.n)),
    )
    np.testing.assert_allclose(found.stretch, ratio.max(axis=1), rtol=1e-12)


def test_bounds_need_few_searches():
    with mock.patch.object(eccentricity_bounds, "_learn", wraps=eccentricity_bounds._learn) as searches:
        found = pj.diameter(pj.generators.grid(100))
    assert found.method == "bounds" and 0 < searches.call_count < 20 and found.path().length == found.value


@pytest.mark.parametrize("scale", [1, 2**30, 1e-200, np.pi])
def test_pairs_settle_a_graph_whose_eccentricities_are_alike(scale):
    g = pj.generators.delaunay(5000, seed=4)
    length = g.weights["length"] * scale
    with mock.patch.object(eccentricity_bounds, "_learn", wraps=eccentricity_bounds._learn) as searches:
        found = pj.diameter(g, length=length)
    assert found.method == "bounds" and searches.call_count < 40
    assert found.value == pytest.approx(pj.diameter(g, length=length, method="hierarchy").value, rel=1e-12, abs=0)


def test_a_wiener_index_past_64_bits():
    n, length = 3000, 2**40 + 1
    g = pj.from_edges(np.arange(n - 1), np.arange(1, n), length=length)
    index = pj.wiener_index(g)
    assert index.value == length * (n**3 - n) // 6 > 2**63 and index.to_arrow()["value"][0].as_py() == index.value
    with pytest.raises(pj.LimitError, match="not exact"):
        pj.distance_sums(g)


@given(cases(largest=70), st.sampled_from(METHODS), st.booleans(), st.sampled_from(["euclidean", "l1", "hexagon"]))
def test_stretch_against_scipy(case, method, reachable, metric):
    random, g = case.random(), case.graph()
    axes = 2 if metric == "hexagon" else random.integers(1, 6)
    points = case.xy if case.xy is not None else random.integers(0, 9, (case.n, axes))
    apart, steps = cdist(points, points, "cityblock" if metric == "l1" else "euclidean"), points[:, None] - points
    if metric == "hexagon":
        metric, apart = (
            [[1, 0], [0, 1], [1, -1], [0.1, 0.1]],
            np.abs([steps[..., 0], steps[..., 1], steps.sum(axis=2)]).max(axis=0),
        )
    own = case if case.seed % 2 else dataclasses.replace(case, weight=apart[case.tail, case.head] * 1.0)
    matrix, options = references.distances(own, None), options_for(g, method, case) | {"reachable": reachable}
    found = pj.stretch_factor(g, metric=metric, points=points, length="length" if own is case else None, **options)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where((matrix == 0) | (reachable & (matrix == np.inf)), 0, matrix / apart)
    for own in found.stretch, np.where(found.partner < 0, 0, ratio[np.arange(case.n), found.partner]):
        np.testing.assert_allclose(own, ratio.max(axis=1), rtol=1e-9)
    assert found.value == pytest.approx(ratio[found.pair], rel=1e-9) and found.value == found.stretch.max()
    assert pj.verify(g, found) and found.to_arrow().num_rows == case.n


def test_stretch_on_the_globe():
    flat, ellipsoid = pj.generators.delaunay(200), pyproj.Geod(ellps="WGS84")
    xy = (flat.xy - flat.xy.min(axis=0)) / np.ptp(flat.xy, axis=0) * [340, 160] - [170, 80]
    g = pj.read({"u": flat.tail, "v": flat.head}, nodes={"id": np.arange(200), "lon": xy[:, 0], "lat": xy[:, 1]})
    apart = ellipsoid.inv(*g.xy.repeat(200, axis=0).T, *np.tile(g.xy, (200, 1)).T)[2].reshape(200, 200)
    matrix = references.distances(case_of(g.with_weights(length=apart[g.tail, g.head])), None)
    np.testing.assert_allclose(pj.stretch_factor(g).stretch, (matrix / (apart + np.eye(200))).max(axis=1), rtol=1e-9)
    for far in (180.0, -10.0), (179.7, -10.2), (-179.9, -10.0):
        assert geodesic.geodesic(0.0, 10.0, *far, ellipsoid.a, ellipsoid.f) == pytest.approx(
            ellipsoid.inv(0, 10, *far)[2], rel=1e-9
        )


@given(
    cases(planar=True, largest=60) | signed_cases(planar=True, weights=INTEGER_WEIGHTS, largest=15), st.integers(1, 4)
)
def test_the_oracle_of_colourings(case, groups):
    signed = case.weight.min(initial=0) < 0
    matrix = (
        np.stack([bellman_ford(case, [v])[0] for v in range(case.n)]) if signed else references.distances(case, None)
    )
    with mock.patch.object(colourings, "TABLE_WORDS", case.seed % 2 << 22):
        oracle = pj.DistanceOracle(case.graph(), method="wulff-nilsen", r=8 + case.seed % 40, groups=groups)
    references.assert_distances(case, oracle.matrix(np.arange(case.n)), matrix)
    references.assert_distances(case, oracle.distance(0, case.n - 1), matrix[0, -1])
    references.assert_distances(case, oracle.path(0, case.n - 1).length, matrix[0, -1])


def test_groups_trade_colourings_for_query_time(tmp_path):
    g = pj.generators.grid(40)
    one, many = (pj.DistanceOracle(g, method="wulff-nilsen", r=200, groups=groups) for groups in (1, 16))
    assert len(many._engine.tables.colours) < len(one._engine.tables.colours) < g.num_vertices * g.num_vertices / 200
    small = pj.generators.grid(4)
    oracle = pj.DistanceOracle(small, method="wulff-nilsen", r=8, groups=2)
    oracle.save(tmp_path / "o.arrow")
    for path in tmp_path / "o.arrow", Path(__file__).parents[1] / "io/released/oracle-1-colourings.arrow":
        loaded = pj.DistanceOracle.load(path)
        assert (loaded.matrix(range(16)) == pj.DistanceOracle(small).matrix(range(16))).all()
    loaded.update(None, 1)
    assert loaded.distance(0, 15) == 6
    with pytest.raises(pj.LimitError, match="max_bytes"):
        pj.DistanceOracle(g, 10**6, method="wulff-nilsen")


def test_refusals_and_wrong_results():
    g, empty = pj.generators.delaunay(30), pj.from_edges([], [])
    assert (pj.wiener_index(empty).value, pj.eccentricities(empty).farthest.size) == (0, 0)
    for call, error, message in [
        (lambda: pj.diameter(empty), pj.InputError, "no vertices"),
        (lambda: pj.wiener_index(g, reachable="no"), pj.InputError, "True or False"),
        (lambda: pj.diameter(g, r=9), pj.InputError, "r applies"),
        (lambda: pj.wiener_index(g, length=-1), pj.NegativeCycleError, "negative"),
        (lambda: pj.stretch_factor(pj.from_edges([0], [1])), pj.InputError, "no coordinates; give xy"),
        (lambda: pj.stretch_factor(g, metric=[[1, 1], [2, 2]]), pj.InputError, "one line"),
        (lambda: pj.stretch_factor(g, points=[[0, 0]]), pj.InputError, "shape"),
        (lambda: pj.diameter(pj.from_edges(*np.triu_indices(5, 1)), method="wulff-nilsen"), pj.NotPlanarError, "auto"),
    ]:
        with pytest.raises(error, match=message):
            call()
    for call, name in [
        (pj.diameter, "value"),
        (pj.wiener_index, "value"),
        (pj.stretch_factor, "value"),
        (pj.maximum_detour, "value"),
        (pj.eccentricities, "eccentricity"),
        (pj.distance_sums, "total"),
    ]:
        found = call(g)
        assert pj.plot(g, found).axes
        with pytest.raises(pj.VerificationError):
            pj.verify(g, dataclasses.replace(found, **{name: getattr(found, name) + 1}))


def test_large_negative_floats_beside_small_paths():
    lengths = [1e-6, 1e-6, 0, 0, 1e-6, 1e-6, 1e12, -1e12]
    g = pj.from_edges([1, 3, 2, 3, 3, 5, 0, 2], [3, 1, 3, 2, 5, 3, 2, 0], length=lengths, directed=True)
    assert pj.eccentricities(g, reachable=True).eccentricity[1] == pytest.approx(2e-6, rel=1e-9)
    lengths = [1e-5, 1e-6, 1e12, 1e-6, 1e12, 1e-5, 1e-6, -1e12, -1e12]
    g = pj.from_edges([1, 2, 4, 0, 4, 2, 3, 1, 0], [2, 3, 1, 3, 0, 1, 2, 4, 4], length=lengths, directed=True)
    assert pj.DistanceOracle(g, method="wulff-nilsen", r=3).distance(1, 3) == pytest.approx(1.1e-5, rel=1e-9)


@pytest.mark.parametrize("edges", [299, 300])
def test_paths_and_cycles_go_to_envelopes(edges):
    g = pj.from_edges(np.arange(edges), np.arange(1, edges + 1) % 300, xy=np.random.default_rng(0).random((300, 2)))
    found = pj.stretch_factor(g, metric="l1")
    assert found.method == "envelopes" and pj.verify(g, found)
    np.testing.assert_allclose(found.stretch, pj.stretch_factor(g, metric="l1", method="hierarchy").stretch, rtol=1e-9)
    with pytest.raises(pj.InputError, match='"l1" or vectors'):
        pj.stretch_factor(g, method="envelopes")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [1e308, np.finfo(float).max])
def test_bounds_near_the_largest_float(length):
    g = pj.from_edges([0], [1], length=[length])
    assert [pj.diameter(g).value, *pj.eccentricities(g).eccentricity] == [length] * 3
