"""The diameter, eccentricities and sums of distances, against a matrix of all distances."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.metrics.all_distances import METHODS
from planarjit.metrics.distances import eccentricity_bounds
from tests import references
from tests.awkward import case_of, cases
from tests.metrics.options import options_for
from tests.negative import bellman_ford, signed_cases


def check_measures(case, matrix, method, reachable, room=0):
    """`room` is the absolute error allowed in one distance."""
    g = case.graph()
    options = options_for(g, method, case) | {"reachable": reachable}
    is_float = case.weight.dtype.kind == "f"
    rtol = 1e-9 if is_float else 0
    counted = np.where(matrix < np.inf, matrix, 0) if reachable else matrix

    # Half of the cases give the bounds up early, so that sweeps must finish.
    with mock.patch.object(eccentricity_bounds, "SEARCHES", 64 if case.seed % 2 else 2):
        diameter = pj.diameter(g, **options)
        eccentricities = pj.eccentricities(g, **options)
    np.testing.assert_allclose([diameter.value, matrix[diameter.pair]], counted.max(), rtol, room)
    for found in eccentricities.eccentricity, matrix[np.arange(case.n), eccentricities.farthest]:
        np.testing.assert_allclose(found, counted.max(axis=1), rtol, room)

    sums = pj.distance_sums(g, **options)
    np.testing.assert_allclose(sums.total, counted.sum(axis=1), rtol, room * case.n)
    assert sums.reached.tolist() == ((counted == matrix).sum(axis=1) - 1).tolist()

    index = pj.wiener_index(g, **options)
    orders_per_pair = 1 if case.directed.any() else 2
    assert index.pairs == sums.reached.sum() // orders_per_pair
    np.testing.assert_allclose(float(index.value), counted.sum() / orders_per_pair, 1e-9, room * case.n**2)
    if case.weight.dtype.kind == "i" and counted.max() < np.inf:
        assert index.value == sum(counted.astype(np.int64).ravel().tolist()) // orders_per_pair

    if case.seed % 4 == 0:
        assert all(pj.verify(g, found) for found in (diameter, eccentricities, sums, index))


@given(cases(largest=70), st.sampled_from(METHODS.names), st.booleans())
def test_against_scipy(case, method, reachable):
    check_measures(case, references.distances(case, None), method, reachable)


@given(signed_cases(largest=13), st.sampled_from(METHODS.names), st.booleans())
def test_negative_lengths(case, method, reachable):
    matrix, size = np.stack([bellman_ford(case, [source]) for source in range(case.n)], axis=1)
    room = 2e-9 * size[size < np.inf].max() if case.weight.dtype.kind == "f" else 0
    check_measures(case, matrix, method, reachable, room)


@pytest.mark.parametrize("make", [pj.generators.delaunay, pj.generators.streets])
def test_tightened_sweeps(make):
    case = case_of(make(1500))
    check_measures(case, references.distances(case, None), "hierarchy", True)


@pytest.mark.parametrize("method", [method.name for method in METHODS])
def test_a_named_method_runs(method):
    g = pj.generators.delaunay(30)
    assert {getattr(pj, question)(g, method=method).method for question in METHODS.questions} == {method}


def diameter_and_searches(g, **options):
    """The result, and how many vertices the bounds searched from."""
    with mock.patch.object(eccentricity_bounds, "_tighten_bounds", wraps=eccentricity_bounds._tighten_bounds) as spy:
        return pj.diameter(g, **options), spy.call_count


def test_bounds_need_few_searches():
    found, searches = diameter_and_searches(pj.generators.grid(100))
    assert found.method == "bounds"
    assert 0 < searches < 20
    assert found.path().length == found.value


@pytest.mark.parametrize("scale", [1, 2**30, 1e-200, np.pi])
def test_pairs_settle_a_graph_whose_eccentricities_are_alike(scale):
    g = pj.generators.delaunay(5000, seed=4)
    length = g.weights["length"] * scale
    found, searches = diameter_and_searches(g, length=length)
    assert found.method == "bounds"
    assert 0 < searches < 40
    assert found.value == pytest.approx(pj.diameter(g, length=length, method="hierarchy").value, rel=1e-12, abs=0)


def test_a_wiener_index_past_64_bits():
    n = 3000
    length = 2**40 + 1
    g = pj.from_edges(np.arange(n - 1), np.arange(1, n), length=length)
    index = pj.wiener_index(g)
    assert index.value == length * (n**3 - n) // 6 > 2**63
    assert index.to_arrow()["value"][0].as_py() == index.value
    with pytest.raises(pj.LimitError, match="not exact"):
        pj.distance_sums(g)


def test_an_empty_graph():
    empty = pj.from_edges([], [])
    assert pj.wiener_index(empty).value == 0
    assert pj.eccentricities(empty).farthest.size == 0
    with pytest.raises(pj.InputError, match="no vertices"):
        pj.diameter(empty)


@pytest.mark.parametrize("question", METHODS.questions)
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"reachable": "no"}, pj.InputError, "True or False"),
        ({"r": 9}, pj.InputError, "r applies"),
        ({"length": -1}, pj.NegativeCycleError, "negative"),
        ({"method": "wulff-nilsen"}, pj.NotPlanarError, "auto"),
    ],
)
def test_refusals(question, options, error, message):
    with pytest.raises(error, match=message):
        getattr(pj, question)(pj.from_edges(*np.triu_indices(5, 1)), **options)


def test_large_negative_floats_beside_small_paths():
    lengths = [1e-6, 1e-6, 0, 0, 1e-6, 1e-6, 1e12, -1e12]
    g = pj.from_edges([1, 3, 2, 3, 3, 5, 0, 2], [3, 1, 3, 2, 5, 3, 2, 0], length=lengths, directed=True)
    assert pj.eccentricities(g, reachable=True).eccentricity[1] == pytest.approx(2e-6, rel=1e-9, abs=0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [1e308, np.finfo(float).max])
def test_bounds_near_the_largest_float(length):
    g = pj.from_edges([0], [1], length=[length])
    assert pj.diameter(g).value == length
    assert pj.eccentricities(g).eccentricity.tolist() == [length, length]
