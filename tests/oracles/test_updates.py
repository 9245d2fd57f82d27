"""New lengths for an oracle."""

import copy
import dataclasses
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from tests.awkward import INTEGER_WEIGHTS, cases
from tests.negative import bellman_ford, signed_cases
from tests.oracles.checks import PLANAR_METHODS, build, check_signed

TAME = [*INTEGER_WEIGHTS, "quarters", "infinite"]


@pytest.mark.parametrize("method", ["hierarchy", "fakcharoenphol-rao", "mozes-sommer"])
@given(data=st.data(), large=st.booleans(), signed=st.booleans())
def test_a_run_of_small_updates(method, data, large, signed):
    family = signed_cases if signed else cases
    original = data.draw(family(planar=method in PLANAR_METHODS, weights=TAME, largest=40))
    oracle = build(original, method, large)
    untouched = copy.copy(oracle)
    random = original.random()
    pool = np.append(original.weight, 1)

    case = dataclasses.replace(original, weight=original.weight.astype(float))
    num_edges = case.tail.size
    turns = 2 if method == "mozes-sommer" else 6  # that method builds again each time
    for _ in range(min(turns, num_edges)):
        edges = random.choice(num_edges, min(random.integers(1, 3), num_edges), replace=False)
        lengths = random.choice(pool, edges.size) * random.choice([1, 2, -1])
        if random.random() < 0.2 or not np.isfinite(lengths).all():
            lengths = np.full(edges.size, np.inf)
        changed = dataclasses.replace(case, weight=case.weight.copy())
        changed.weight[edges] = lengths

        try:
            oracle.update(edges, lengths)
            case = changed
        except pj.NegativeCycleError as error:
            assert changed.weight[error.edges].sum() < 0
            assert bellman_ford(changed, range(case.n)) is None
        check_signed(case, oracle, random)
    check_signed(original, untouched, random)


@pytest.mark.parametrize(("method", "max_bytes"), [("hierarchy", 0), ("hierarchy", None), ("fakcharoenphol-rao", None)])
def test_an_update_touches_little_and_is_stored(method, max_bytes, tmp_path):
    g = pj.generators.grid(40)
    oracle = pj.DistanceOracle(g, max_bytes, method=method)
    length = g.weights["length"].copy()
    length[[9, 77]] = 1, -1

    def largest_array():
        engine = oracle._engine
        return engine.metric.weights.value if method == "hierarchy" else engine.view.tables.value

    # The first update may copy. A hierarchy also builds again for its first negative length.
    oracle.update([9], [500])
    held = largest_array()
    edges = [9] if method == "hierarchy" else [9, 77]
    oracle.update(edges, length[edges])
    assert np.shares_memory(held, largest_array())

    oracle.update([77], [-1])
    oracle.save(tmp_path / "o.arrow")
    for other in pj.DistanceOracle.load(tmp_path / "o.arrow"), pickle.loads(pickle.dumps(oracle)):
        assert (other.matrix([5])[0] == pj.shortest_paths(g, 5, length=length).distance).all()


def test_queries_see_whole_updates():
    g = pj.from_edges(np.r_[:3000], np.r_[1:3001], length=5)
    oracle = pj.DistanceOracle(g)
    seen = set()
    done = threading.Event()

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


def test_closing_an_edge_keeps_integers_exact():
    oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[1, 1], directed=True))
    oracle.update([0], [np.inf])
    with pytest.raises(pj.LimitError, match="not exact"):
        oracle.update([0], [2**53])


def test_queries_see_old_or_new_lengths_during_updates():
    g = pj.generators.grid(40)
    oracle = pj.DistanceOracle(g)
    sources, targets = np.random.default_rng(0).integers(0, 1600, (2, 500))
    once = oracle.distance(sources, targets)

    def work(turn):
        if turn % 4 == 0:
            oracle.update(None, g.weights["length"] * (1 + turn % 8 // 4))
        found = oracle.distance(sources, targets) if turn % 2 else oracle.matrix(sources, targets).diagonal()
        return (found == once).all() or (found == 2 * once).all()

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(80)))


def test_a_refused_update_changes_nothing():
    g = pj.generators.delaunay(500)
    oracle = pj.DistanceOracle(g, pj.DistanceOracle(g, 0).nbytes)
    before = oracle.matrix([0])
    for edges, lengths, error in [
        ([0], [-1], pj.NegativeCycleError),
        ([0], [np.nan], pj.InputError),
        ([g.num_edges], [1], pj.InputError),
        ([0, 1], [1, 2, 3], pj.InputError),
        ([0], [2**60], pj.LimitError),
        ([0], [0.5], pj.LimitError),  # float64 shortcuts pass max_bytes
    ]:
        with pytest.raises(error):
            oracle.update(edges, lengths)
    np.testing.assert_array_equal(oracle.matrix([0]), before)
