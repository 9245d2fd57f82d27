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


@pytest.mark.parametrize("method", replacement_paths.METHODS)
@given(data=st.data(), signed=st.booleans())
def test_every_edge_of_the_path(method, data, signed):
    classical, planar = method.startswith("malik"), method == "wulff-nilsen"
    case = data.draw(signed_cases(planar=planar) if signed and not classical else cases(planar=planar, largest=80))
    case.directed = case.directed & (not classical)
    g, source = case.graph(), case.seed % case.n
    distance, size = bellman_ford(case, [source])
    target = int(np.where(distance < np.inf, size, -1).argmax()) if case.seed % 4 else case.seed // 7 % case.n
    try:
        found = pj.replacement_paths(g, source, target, method=method)
    except pj.LimitError:
        assert planar and signed and case.weight.dtype.kind == "f"
        return
    assert_walk(case, found.path, source, target, distance[target], size[target])
    assert pj.verify(g, found) and method in ("auto", found.method) and found.to_arrow().num_rows == found.edges.size
    for edge, value in list(zip(found.edges, found.distance, strict=True))[:: max(found.edges.size // 12, 1)]:
        expected, own = (array[target] for array in bellman_ford(case, [source], without=edge))
        assert_close(case, value, expected, own * (50 if signed else 1))
        assert_walk(case, detour := found.detour(edge), source, target, expected, own)
        assert edge not in detour.edges


def test_detours_that_wind_around_the_ends(monkeypatch):
    """Most arcs are missing, so detours leave on one side and come back on the other."""
    monkeypatch.setattr(replacement_paths, "SCANS_PER_DART", 0)
    for seed in range(12):
        g = pj.generators.grid(16, seed=seed)
        case = case_of(g)
        case.weight = np.where(np.random.default_rng(seed).random(g.num_edges) < 0.35, np.inf, case.weight)
        found = pj.replacement_paths(g, 102, 153, length=case.weight)
        assert found.method == "wulff-nilsen" or found.distance.size < 9
        for edge, value in zip(found.edges, found.distance, strict=True):
            without = dataclasses.replace(case, weight=np.where(np.arange(g.num_edges) == edge, np.inf, case.weight))
            assert value == references.distances(without, 102)[153]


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
