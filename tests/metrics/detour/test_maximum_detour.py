"""The maximum detour, against all pairs of edges and against points sampled on them."""

import dataclasses
import itertools
from unittest import mock

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import planarjit as pj
from planarjit.metrics.detour import cone_sweep, face_detours
from planarjit.metrics.detour.edge_detours import worst_points
from tests import awkward, references


def sampled_detour(case, count):
    """The worst of `count` points on each edge."""
    matrix = references.distances(case, None)
    share = np.tile(np.linspace(0.001, 0.999, count), case.tail.size)
    edge = np.arange(case.tail.size).repeat(count)
    points = case.xy[case.tail[edge]] * (1 - share[:, None]) + case.xy[case.head[edge]] * share[:, None]
    ways = (case.tail[edge], share * case.weight[edge]), (case.head[edge], (1 - share) * case.weight[edge])
    distance = np.min([x[:, None] + matrix[np.ix_(a, b)] + y for a, x in ways for b, y in ways], axis=0)
    return np.where(edge[:, None] == edge, 1, distance / (cdist(points, points) + np.eye(edge.size))).max()


def polygon(n, random):
    xy = awkward._circle(n + 2) * random.uniform(0.8, 1, (n + 2, 1)) * [1, random.uniform(0.2, 1)]
    return [(v, (v + 1) % (n + 2)) for v in range(n + 2)], xy


def spiral(n, random):
    turn = np.cumsum(random.uniform(0.3, 1, n))
    return [(v, v + 1) for v in range(n - 1)], (3 + turn)[:, None] * np.c_[np.cos(turn), np.sin(turn)]


SHAPES = awkward.triangulation, awkward.grid, awkward.path, awkward.star, awkward.holes, polygon, spiral


@given(st.sampled_from(SHAPES), st.integers(2, 22), st.integers(0, 2**32))
def test_against_all_pairs_of_edges_and_sampling(shape, size, seed):
    case = awkward.make_case([shape], size, "unit", "none", "true", ["gaps"] if seed % 2 else [], seed)
    case.weight = np.hypot(*(case.xy[case.tail] - case.xy[case.head]).T)
    g = case.graph()
    found = pj.maximum_detour(g)
    assert pj.verify(g, found)
    assert (found.value == np.inf) == (g.num_components > 1)
    with mock.patch.object(cone_sweep, "DIRECT", 1):
        swept = pj.maximum_detour(g, method="wulff-nilsen")
    assert swept.method == "wulff-nilsen"
    assert swept.value == pytest.approx(found.value, rel=1e-9)
    if found.value < np.inf:
        assert sampled_detour(case, 12) <= found.value * (1 + 1e-9)
        links = itertools.combinations(zip(case.tail, case.head, strict=True), 2)
        ends = np.array([a + b for a, b in links if not set(a) & set(b)], int).reshape(-1, 4)
        between = references.distances(case, None)[ends[:, :2, None], ends[:, None, 2:]].reshape(-1, 4)
        assert worst_points(case.xy[ends], between)[:, 0].max(initial=1) <= found.value * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_dense_sampling_comes_close(seed):
    case = awkward.make_case([polygon], 4, "unit", "none", "true", [], seed)
    case.weight = np.hypot(*(case.xy[case.tail] - case.xy[case.head]).T)
    assert 1 - 1e-9 <= pj.maximum_detour(case.graph()).value / sampled_detour(case, 150) < 1.01


@given(st.integers(2, 12), st.integers(0, 2**32))
def test_crossings_on_a_lattice(size, seed):
    random = np.random.default_rng(seed)
    xy = np.stack(np.divmod(random.permutation(25)[:size], 5), axis=1)
    ends = np.unique(np.sort(random.integers(0, size, (1 + size // 2, 2))), axis=0)
    ends = ends[ends[:, 0] < ends[:, 1]]

    lines = shapely.linestrings(xy[ends].reshape(-1, 2, 2))
    faults = set()
    for a, line in enumerate(lines):
        faults |= {f"edge {a} touches vertex {v};" for v in range(size) if line.contains(shapely.Point(xy[v]))}
        faults |= {f"edge {a} crosses edge {b};" for b in range(a, len(lines)) if line.crosses(lines[b])}

    g = pj.from_edges(*ends.T, xy=xy)
    if faults:
        with pytest.raises(pj.InputError, match="|".join(faults)):
            pj.maximum_detour(g)
    else:
        assert pj.maximum_detour(g).value >= 1


def test_work_grows_no_faster_than_n_to_the_one_and_a_half():
    def work(n, xy):
        return pj.maximum_detour(pj.from_edges(np.arange(n - 1), np.arange(1, n), xy=xy(np.linspace(0, 5, n))))._work

    for xy in lambda t: np.c_[t, 0 * t], lambda t: np.c_[np.cos(t), np.sin(t)], lambda t: np.c_[t, np.sin(9 * t)]:
        assert 0 < work(4000, xy) <= 8 * work(1000, xy)


def star(n):
    return pj.from_edges(np.zeros(n, int), 1 + np.arange(n), xy=np.r_[[[0, 0]], awkward._circle(n)])


def regular_polygon(n):
    return pj.from_edges(np.arange(n), np.roll(np.arange(n), -1), xy=awkward._circle(n))


def ladder(n):
    """A comb whose tips are joined too."""
    comb = pj.generators.comb(n)
    tips = np.arange(n // 2, n)
    return pj.from_edges(np.r_[comb.tail, tips[:-1]], np.r_[comb.head, tips[1:]], xy=comb.xy)


HARD_FOR_PRUNING = [pj.generators.comb, pj.generators.closed_comb, pj.generators.spiral, star]


@pytest.mark.parametrize("family", [*HARD_FOR_PRUNING, regular_polygon, ladder])
@pytest.mark.parametrize("method", ["auto", "wulff-nilsen"])
def test_all_work_on_the_hard_families(family, method):
    """Eight times the vertices: n^1.5 log n would take 30 times the work, and n² 64 times."""
    small, large = (pj.maximum_detour(family(n), method=method) for n in (400, 3200))
    assert large._work <= 28 * small._work
    assert large.method == ("wulff-nilsen" if family in HARD_FOR_PRUNING else method.replace("auto", "portals"))
    assert small.value == pytest.approx(pj.maximum_detour(family(400), method="portals").value, rel=1e-9)


@pytest.mark.parametrize("family", HARD_FOR_PRUNING)
def test_pruning_alone_is_quadratic_there(family):
    small, large = (pj.maximum_detour(family(n), method="portals") for n in (100, 400))
    assert large.method == "portals"
    assert large._work > 14 * small._work


@pytest.mark.parametrize("seed", range(30))
def test_the_sweeps_find_one_slightly_worse_pair_among_near_ties(seed, monkeypatch):
    monkeypatch.setattr(cone_sweep, "DIRECT", 1)
    monkeypatch.setattr(face_detours, "_CHUNK_STEPS", 500)
    monkeypatch.setattr(face_detours, "SPARE_PAIRS", 0)
    monkeypatch.setattr(face_detours, "PAIRS_A_STEP", 1)
    random = np.random.default_rng(seed)
    g = [*HARD_FOR_PRUNING, regular_polygon][seed % 5](80)
    xy = (g.xy + random.normal(size=g.xy.shape) * 10 ** random.uniform(-12, -7)) * 10.0 ** random.integers(-30, 30)
    g = pj.from_edges(g.tail, g.head, xy=xy)
    pruned = pj.maximum_detour(g, method="portals")
    for method in "auto", "wulff-nilsen":
        swept = pj.maximum_detour(g, method=method)
        assert swept.method == "wulff-nilsen"
        assert swept.value == pytest.approx(pruned.value, rel=2e-10)


def test_a_tiny_worst_pair_in_a_large_drawing():
    tiny = np.array([[0, 0], [0, 5], [1, 5], [1, 0.5], [3, 0.5]]) * 1e-25
    xy = np.r_[[[-1, -1], [-1, 0]], tiny, [[1, 0], [1, -1], [2, -1]]]
    g = pj.from_edges(np.arange(9), np.arange(1, 10), xy=xy)
    assert pj.maximum_detour(g, method="wulff-nilsen").value == pytest.approx(101**0.5, rel=1e-9)


def test_crossings_among_many_long_edges():
    comb = pj.generators.comb(2000)
    for tooth in 1, 333, 998:
        xy = comb.xy.copy()
        xy[1000 + tooth] = (xy[tooth + 1] + xy[1001 + tooth]) / 2 + 1e-7
        with pytest.raises(pj.InputError, match=f"edge {999 + tooth} crosses edge {1000 + tooth};"):
            pj.maximum_detour(pj.from_edges(comb.tail, comb.head, xy=xy))


def test_what_counts_as_a_drawing():
    xy = [[0, 0], [1, 0], [1, 1]]
    both_ways = pj.from_edges([0, 1, 1, 2, 2], [1, 0, 2, 1, 2], directed=True, xy=xy)
    found = pj.maximum_detour(both_ways)
    assert found.value == pytest.approx(2**0.5)
    assert found.to_arrow().num_rows == 2
    with pytest.raises(pj.VerificationError):
        pj.verify(both_ways, dataclasses.replace(found, shares=found.shares * [1, 0.5]))
    for g, message in [
        (pj.from_edges([0, 1], [1, 2], directed=True, xy=xy), "undirected"),
        (pj.from_edges([0, 1], [1, 2]), "no coordinates"),
        (pj.from_edges([0, 1], [1, 2], xy=[[0, 0], [1, 0], [0, 0]]), "vertex 0 touches vertex 2"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            pj.maximum_detour(g)


def test_a_thin_corner():
    gap = (0.3 + 1e-12) - 0.3
    found = pj.maximum_detour(pj.from_edges([0, 0], [1, 2], xy=[[0, 0], [0.3, 0.7], [0.3 + gap, 0.7]]))
    assert found.value == pytest.approx(2 * 0.58 / (0.7 * gap), rel=1e-9)
