"""The planar oracles, negative lengths, and updates of a few edges."""

import copy
import dataclasses
import pickle
import threading
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from tests import references
from tests.awkward import INTEGER_WEIGHTS, case_of, cases
from tests.negative import assert_close, assert_walk, bellman_ford, signed_cases

PLANAR = ["fakcharoenphol-rao", "linear-space", "mozes-sommer"]
TAME = [*INTEGER_WEIGHTS, "quarters", "infinite"]


def build(case, method, large):
    options = {"r": int(case.random().choice([3, 6, 20]))} if method in PLANAR else {}
    return pj.DistanceOracle(case.graph(), 10**8 if large else 0, method=method, **options)


def check(case, oracle, random):
    sources, each = random.integers(0, case.n, 2), np.arange(case.n)
    for source, row in zip(sources, oracle.matrix(sources), strict=True):
        (expected, size), target = bellman_ford(case, [source]), random.integers(case.n)
        size = size if case.weight.min(initial=0) >= 0 else 50 * size.max() + 0 * size
        for found in row, oracle.distance(source, each):
            assert_close(case, found, expected, size)
        assert_walk(case, oracle.path(source, target), source, target, expected[target], size[target])


@pytest.mark.parametrize("method", ["hierarchy", *PLANAR])
@given(data=st.data(), large=st.booleans(), signed=st.booleans())
def test_queries_before_and_after_storing(method, data, large, signed, tmp_path_factory):
    case = data.draw((signed_cases if signed else cases)(planar=method in PLANAR, largest=50))
    try:
        oracle = build(case, method, large)
    except pj.LimitError:
        sizes = abs(case.weight[(case.weight != 0) & (case.weight < np.inf)])
        assert method in PLANAR and sizes.sum() > 1e5 * sizes.min() and case.weight.dtype.kind == "f"
        return
    check(case, oracle, case.random())
    oracle.save(path := tmp_path_factory.getbasetemp() / f"{method}.arrow")
    check(case, loaded := pj.DistanceOracle.load(path), np.random.default_rng(1))
    assert loaded.method == method


@pytest.mark.parametrize("method", ["hierarchy", "fakcharoenphol-rao", "mozes-sommer"])
@given(data=st.data(), large=st.booleans(), signed=st.booleans())
def test_a_run_of_small_updates(method, data, large, signed):
    case = data.draw((signed_cases if signed else cases)(planar=method in PLANAR, weights=TAME, largest=40))
    oracle, random, pool = build(case, method, large), case.random(), np.append(case.weight, 1)
    case.weight, first = case.weight.astype(float), case.weight
    before = copy.copy(oracle)
    for _ in range(min(6 if method != "mozes-sommer" else 2, case.tail.size)):
        edges = random.choice(case.tail.size, min(random.integers(1, 3), case.tail.size), replace=False)
        lengths = random.choice(pool, edges.size) * random.choice([1, 2, -1])
        lengths = np.full(edges.size, np.inf) if random.random() < 0.2 or not np.isfinite(lengths).all() else lengths
        changed = dataclasses.replace(case, weight=case.weight.copy())
        changed.weight[edges] = lengths
        try:
            oracle.update(edges, lengths)
            case = changed
        except pj.NegativeCycleError as error:
            assert changed.weight[error.edges].sum() < 0 and bellman_ford(changed, range(case.n)) is None
        check(case, oracle, random)
    check(dataclasses.replace(case, weight=first), before, random)


def test_an_update_touches_little_and_is_stored(tmp_path):
    g = pj.generators.grid(40)
    for method, max_bytes in ("hierarchy", 0), ("hierarchy", None), ("fakcharoenphol-rao", None):
        oracle, length = pj.DistanceOracle(g, max_bytes, method=method), g.weights["length"].copy()
        oracle.update([9], [500])
        engine = oracle._engine
        held = engine.metric.weights.value if method == "hierarchy" else engine.view.tables.value
        length[[9, 77]] = 1, -1
        oracle.update([9, 77] if method != "hierarchy" else [9], length[[9, 77] if method != "hierarchy" else [9]])
        assert np.shares_memory(
            held, engine.metric.weights.value if method == "hierarchy" else engine.view.tables.value
        )
        oracle.update([77], [-1])
        oracle.save(tmp_path / "o.arrow")
        for other in pj.DistanceOracle.load(tmp_path / "o.arrow"), pickle.loads(pickle.dumps(oracle)):
            assert (other.matrix([5])[0] == pj.shortest_paths(g, 5, length=length).distance).all()


def test_queries_see_whole_updates():
    g = pj.from_edges(np.r_[:3000], np.r_[1:3001], length=5)
    oracle, seen, done = pj.DistanceOracle(g), set(), threading.Event()

    def ask():
        while not done.is_set():
            seen.update(oracle.distance(np.zeros(500, int), 3000).tolist())

    oracle.distance(0, 1)
    threads = [threading.Thread(target=ask) for _ in range(3)]
    for thread in threads:
        thread.start()
    try:
        for turn in range(60):
            oracle.update([10, 2900], [turn % 10, 10 - turn % 10])
    finally:
        done.set()
        for thread in threads:
            thread.join()
    assert seen == {15_000}


def test_more_space_means_fewer_entries_read():
    g, reads = pj.generators.grid(70), []
    sources, targets = np.random.default_rng(0).integers(0, 4900, (2, 40))
    smallest = pj.DistanceOracle(g, 0, method="mozes-sommer", r=64).nbytes
    for max_bytes in smallest, 20 * smallest:
        oracle = pj.DistanceOracle(g, max_bytes, method="mozes-sommer", r=64, threads=1)
        assert (
            oracle.distance(sources, targets) == references.distances(case_of(g), sources)[range(40), targets]
        ).all()
        assert oracle.nbytes <= max_bytes
        reads.append(oracle._engine.view.spare[0].heaps.ranges.reads[0])
    assert reads[1] < reads[0] / 2
    with pytest.raises(pj.LimitError, match="smallest oracle"):
        pj.DistanceOracle(g, smallest - 1, method="mozes-sommer", r=64)


@given(signed_cases(planar=True, weights=INTEGER_WEIGHTS, largest=100), st.sampled_from([3, 10]))
def test_distances_to_a_cycle(case, r):
    cycles = [
        c for c in nx.cycle_basis(nx.Graph(zip(case.tail.tolist(), case.head.tolist(), strict=True))) if len(c) > 2
    ]
    if cycles:
        cycle = cycles[case.seed % len(cycles)]
        found = pj.CycleDistances(case.graph(), cycle, r=r)
        for source in [cycle[0], *case.random().integers(0, case.n, 4)]:
            assert (found.distances(source) == bellman_ford(case, [source])[0][cycle]).all()


@pytest.mark.parametrize("method", ["auto", "searches", "hierarchy", "mozes-sommer"])
def test_many_distances(method):
    g = pj.generators.grid(30)
    sources, targets = np.random.default_rng(0).integers(0, 900, (2, 300))
    expected = references.distances(case_of(g), sources)[range(300), targets]
    assert (pj.many_distances(g, sources, targets, method=method) == expected).all()


def test_closing_an_edge_keeps_integers_exact():
    oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[1, 1], directed=True))
    oracle.update([0], [np.inf])
    with pytest.raises(pj.LimitError, match="not exact"):
        oracle.update([0], [2**53])


def test_refusals():
    g = pj.generators.grid(3)
    with pytest.raises(pj.NotPlanarError):
        pj.DistanceOracle(pj.from_edges(*np.triu_indices(5, 1)), method="linear-space")
    with pytest.raises(pj.NegativeCycleError):
        pj.DistanceOracle(g, length=-1)
    for cycle, message in ([0, 1], "not simple"), ([0, 1, 4], "no edge joins vertex 4"):
        with pytest.raises(pj.InputError, match=message):
            pj.CycleDistances(g, cycle)


def test_the_released_file_opens():
    oracle, g = (
        pj.DistanceOracle.load(Path(__file__).parents[1] / "io/released/oracle-1-planar.arrow"),
        pj.generators.shifted(6),
    )
    assert (
        oracle.distance(7, np.arange(36)) == pj.shortest_paths(g, 7).distance
    ).all() and oracle.method == "mozes-sommer"
