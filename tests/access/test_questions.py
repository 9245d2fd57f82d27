"""Every method of the three questions against scipy, with turns, zones and places."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.access import within
from planarjit.access.methods import k_labels, sweeps
from tests.routes import routed_cases

ENGINES = ["auto", "search", "sweeps", "buckets"]
KINDS = st.sampled_from(["all", "vertices", "places"])
SHARES = st.sampled_from([0.1, 0.5, 0.9, None])
WEIGHTS = {
    "flat": lambda distance, limit: np.ones_like(distance),
    "linear": lambda distance, limit: (limit - distance) / limit,
    "exponential": lambda distance, limit: np.exp(-distance / limit),
    "gaussian": lambda distance, limit: np.exp(-((distance / limit) ** 2) / 2),
}
some = settings(max_examples=settings().max_examples * 2 // 3)


@pytest.fixture(autouse=True, scope="module")
def _low_switches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sweeps, "_SMALL_SUBTREE", 2)
        patch.setattr(k_labels, "_BLOCK", 4)
        patch.setattr(k_labels, "_TARGETS_A_BLOCK", 1)
        yield


def ends(routed, kind, seed):
    """What to pass, and the same for the reference."""
    count = routed.case.n
    if kind == "places":
        places = routed.some_places(9, seed)
        return routed.as_places(places), places
    if kind == "all":
        return None, range(count)
    vertices = np.random.default_rng(seed).integers(0, max(count, 1), 40 * (count > 0))
    return vertices, vertices


def pose(routed, source_kind, target_kind):
    sources, plain_sources = ends(routed, source_kind, 1)
    targets, plain_targets = ends(routed, target_kind, 2)
    return routed.graph(), sources, targets, routed.distances(plain_sources, plain_targets)


def limit_at(matrix, share):
    """A little above one of the distances, and clear of all, so that rounding decides nothing."""
    if share is None:
        return np.inf
    values = np.unique(np.append(matrix[matrix < np.inf], 0))
    limit = max(values[int(share * values.size)] * 1.001, 1e-290)
    while np.isclose(values, limit, rtol=1e-5, atol=0).any():
        limit *= 1.001
    return limit


def dense(found, shape):
    matrix = np.full(shape, np.inf)
    for batch in found.batches(50):
        source = np.repeat(batch.rows, np.diff(batch.offsets))
        assert (np.diff(source * shape[1] + batch.target) > 0).all()
        matrix[source, batch.target] = batch.distance
    return matrix


@some
@given(routed_cases(), KINDS, KINDS, SHARES, st.booleans())
def test_distances_within(routed, source_kind, target_kind, share, is_streamed):
    g, sources, targets, matrix = pose(routed, source_kind, target_kind)
    limit = limit_at(matrix, share)
    for method in ENGINES:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(within, "_MOST_HELD", 10 if is_streamed else 10**6)
            found = pj.distances_within(g, limit, sources, targets, method=method)
        np.testing.assert_allclose(dense(found, matrix.shape), np.where(matrix <= limit, matrix, np.inf), rtol=1e-12)
        assert method in ("auto", found.method)
    assert pj.verify(g, found, full=True)


@some
@given(routed_cases(), KINDS, KINDS, SHARES, st.sampled_from([1, 2, 5, 50]))
def test_nearest_targets(routed, source_kind, target_kind, share, k):
    g, sources, targets, matrix = pose(routed, source_kind, target_kind)
    limit = limit_at(matrix, share)
    padded = np.c_[np.where(matrix <= limit, matrix, np.inf), np.full((len(matrix), k), np.inf)]
    order = np.argsort(padded, axis=1, kind="stable")[:, :k]
    expected = np.take_along_axis(padded, order, axis=1)
    for method in [*ENGINES, "labels"]:
        found = pj.nearest_targets(g, targets, k, sources, limit, method=method)
        np.testing.assert_allclose(found.distance, expected, rtol=1e-12)
        np.testing.assert_allclose(np.take_along_axis(padded, found.target, axis=1), expected, rtol=1e-12)
        if routed.case.weight.dtype.kind == "i" and "places" not in (source_kind, target_kind):
            np.testing.assert_array_equal(found.target, np.where(expected < np.inf, order, -1))
    assert pj.verify(g, found, full=True)


@some
@given(routed_cases(), KINDS, KINDS, st.sampled_from(list(WEIGHTS)), st.booleans())
def test_accessibility(routed, source_kind, target_kind, decay, has_demand):
    g, sources, targets, matrix = pose(routed, source_kind, target_kind)
    limits = np.unique([limit_at(matrix, 0.6), limit_at(matrix, 0.2)])[::-1]
    random = routed.case.random()
    amounts = random.random((matrix.shape[1], 3))
    demand = random.integers(0, 3, len(matrix)) if has_demand else None

    expected = []
    for limit in limits:
        weight = np.where(matrix <= limit, WEIGHTS[decay](np.minimum(matrix, limit), limit), 0)
        competition = demand @ weight if has_demand else np.ones(len(amounts))
        expected.append(weight @ (amounts / np.where(competition > 0, competition, np.inf)[:, None]))
    for method in ENGINES:
        found = pj.accessibility(g, amounts, limits, decay, sources, targets, demand=demand, method=method)
        np.testing.assert_allclose(found.value, np.stack(expected, axis=1), rtol=1e-9)
    assert pj.verify(g, found, full=True)
