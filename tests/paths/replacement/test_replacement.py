import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.paths.replacement import replacement_paths
from tests import references
from tests.awkward import case_of, cases
from tests.negative import assert_close, assert_walk, bellman_ford, signed_cases
from tests.paths.helpers import Tally


def far_or_random_target(case, distance, size):
    if case.seed % 4:
        return int(np.where(distance < np.inf, size, -1).argmax())
    return case.seed // 7 % case.n


@pytest.mark.parametrize("method", replacement_paths.METHODS.names)
def test_every_edge_of_the_path(method):
    undirected = method == "malik-mittal-gupta"
    planar = method == "wulff-nilsen"
    tally = Tally()

    @given(data=st.data(), signed=st.booleans())
    def check(data, signed):
        case = data.draw(signed_cases(planar=planar) if signed and not undirected else cases(planar=planar, largest=80))
        case.directed = case.directed & (not undirected)
        g = case.graph()
        source = case.seed % case.n
        distance, size = bellman_ford(case, [source])
        target = far_or_random_target(case, distance, size)
        try:
            found = pj.replacement_paths(g, source, target, method=method)
        except pj.LimitError:
            assert planar and signed and case.weight.dtype.kind == "f"
            tally.refuse()
            return
        if signed:
            tally.answer(case)

        assert_walk(case, found.path, source, target, distance[target], size[target])
        assert pj.verify(g, found)
        assert method in ("auto", found.method)
        assert found.to_arrow().num_rows == found.edges.size

        stride = max(found.edges.size // 12, 1)
        for edge, value in zip(found.edges[::stride], found.distance[::stride], strict=True):
            expected, own_size = (array[target] for array in bellman_ford(case, [source], without=edge))
            assert_close(case, value, expected, own_size * (50 if signed else 1))
            detour = found.detour(edge)
            assert_walk(case, detour, source, target, expected, own_size)
            assert edge not in detour.edges

    check()
    tally.assert_enough_answered()


def test_detours_that_wind_around_the_ends(monkeypatch):
    """Most arcs are missing, so detours leave on one side and come back on the other."""
    monkeypatch.setattr(replacement_paths, "SCANS_PER_DART", 0)
    pivoted = 0
    for seed in range(12):
        g = pj.generators.grid(16, seed=seed)
        case = case_of(g)
        case.weight = np.where(np.random.default_rng(seed).random(g.num_edges) < 0.35, np.inf, case.weight)
        found = pj.replacement_paths(g, 102, 153, length=case.weight)
        assert found.method == "wulff-nilsen" or found.distance.size < 9
        pivoted += found.method == "wulff-nilsen"

        for edge, value in zip(found.edges, found.distance, strict=True):
            without = dataclasses.replace(case, weight=np.where(np.arange(g.num_edges) == edge, np.inf, case.weight))
            assert value == references.distances(without, 102)[153]
    assert pivoted >= 4


@pytest.mark.parametrize("method", ["search", "wulff-nilsen"])
def test_work_is_linear(method):
    for k in 20, 150:
        assert 0 < pj.replacement_paths(pj.generators.grid(k), 0, k * k - 1, method=method)._work < 12 * k * k


def test_auto_keeps_searching_when_pivots_would_refuse(monkeypatch):
    monkeypatch.setattr(replacement_paths, "SCANS_PER_DART", 0)
    g = pj.from_edges([0, 0, 2, 3, 0], [1, 2, 0, 1, 4], length=[1e9, 1, 1, 1, -1e-9], directed=True)
    assert pj.replacement_paths(g, 0, 1).method == "search"
    with pytest.raises(pj.LimitError, match="auto"):
        pj.replacement_paths(g, 0, 1, method="wulff-nilsen")


def test_refusals():
    with pytest.raises(pj.InputError, match="undirected"):
        pj.replacement_paths(pj.generators.grid(3), 0, 8, method="malik-mittal-gupta")
    with pytest.raises(pj.NotPlanarError):
        pj.replacement_paths(pj.from_edges(*np.triu_indices(5, 1)), 0, 1, method="wulff-nilsen")
