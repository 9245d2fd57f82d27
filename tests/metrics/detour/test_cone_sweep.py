"""The envelopes and the sweep of cones, against every site and every pair."""

import numpy as np
import pytest

from planarjit.metrics.detour import cone_sweep
from planarjit.metrics.detour.cone_envelopes import build_envelope, new_envelope
from planarjit.metrics.detour.edge_detours import worst_points
from planarjit.metrics.detour.lifted_runs import HEIGHT, X, Y, lift, new_lifted, put_segment
from planarjit.runtime.jobs import Job


def walked(xy):
    return np.r_[0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))]


@pytest.mark.parametrize("seed", range(60))
def test_the_envelope_names_the_lowest_segment(seed):
    random = np.random.default_rng(seed)
    xy = np.c_[np.linspace(-1, 1, 33), random.uniform(-1, 1, 33) if seed % 2 else random.integers(-2, 3, 33) / 2]
    xy = xy[:, ::-1].copy() if seed % 3 else xy
    detour = 10 ** random.uniform(0.01, 4)
    lifted = new_lifted(33)
    count = lift(xy, np.abs(walked(xy) - walked(xy)[9]), 0.0, 0.0, 1.0, lifted)
    envelope = new_envelope(4 * count)
    sites = 0
    for segment in range(count - 1):
        sites = put_segment(envelope, sites, lifted.points, segment, 0.5, detour)
    pieces = build_envelope(envelope, sites, np.inf, np.zeros(1, np.int64))

    # The lowest cone of each segment, by ternary search.
    z = random.uniform(-1, 1, (200, 1))
    start, end = lifted.points[: count - 1, :3], lifted.points[1:count, :3]

    def cone(share):
        point = start + share[..., None] * (end - start)
        return np.hypot(point[..., X] - 0.5, point[..., Y] - z) - point[..., HEIGHT] / detour

    low = np.zeros((200, count - 1))
    for third in (2 / 3) ** np.arange(60) / 3:
        low += third * (cone(low + third) > cone(low + 2 * third))
    piece = np.searchsorted(envelope.start[0, :pieces], z[:, 0], "right") - 1
    named = envelope.owner[envelope.lowest[0, piece]]
    np.testing.assert_allclose(cone(low)[np.arange(200), named], cone(low).min(axis=1), atol=1e-9)


def two_banks(n, random):
    """Two gently waving runs from one portal, which face each other and nearly tie for the worst pair."""
    along = np.sort(random.uniform(1, 2, (2, n)))
    across = (0.2 * along + random.uniform(-0.1, 0.1, (2, n)) / n) * [[1], [-1]]
    points = (along + 1j * across) * np.exp(1j * random.uniform(0, 7))
    xy = np.stack([points.real, points.imag], axis=2)
    return xy, np.array([walked(np.r_[[[0, 0]], run])[1:] for run in xy])


def sweep(xy, height):
    n = xy.shape[1]
    pairs = cone_sweep.RunPairs(np.array([0, n, 2 * n]), xy.reshape(-1, 2), height.ravel(), np.zeros(1, np.bool_))
    return cone_sweep.sweep_cones(pairs, 1.001, Job(0))


@pytest.mark.parametrize("seed", range(100))
def test_the_sweep_finds_the_worst_pair(seed, monkeypatch):
    monkeypatch.setattr(cone_sweep, "DIRECT", 1)
    xy, height = two_banks(40, np.random.default_rng(seed))
    height += 50  # so that the ratio is above either run's own detour
    first, second = np.mgrid[:39, :39].reshape(2, -1, 1) + np.arange(2)
    between = (height[0, first][:, :, None] + height[1, second][:, None]).reshape(-1, 4)
    ratio = worst_points(np.hstack([xy[0, first], xy[1, second]]), between)[:, 0].reshape(39, 39)

    found, _ = sweep(xy, height)
    assert ratio.max() <= found.value[0] <= ratio.max() * (1 + 1e-10)
    assert ratio[tuple(found.steps[0])] == pytest.approx(ratio.max(), rel=1e-10)


def test_one_sweep_is_near_linear_when_every_point_nearly_ties():
    def work(n):
        along = np.linspace(1, 2, n)
        points = np.array([along * (1 + 0.2j), along * (1 - 0.2j)]) * np.exp(0.7j)
        return sweep(np.stack([points.real, points.imag], axis=2), np.abs(points))[1]

    assert work(8000) < 16 * work(1000)
