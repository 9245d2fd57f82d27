from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.division.dissection import nested_dissection
from planarjit.hierarchy.queries import matrices
from planarjit.runtime import jobs
from tests import references
from tests.awkward import WEIGHTS, case_of, cases


def check(case, oracle, random):
    expected, everyone = references.distances(case, None), np.arange(case.n)
    references.assert_distances(case, oracle.distance(everyone[:, None], everyone), expected)
    sources, targets = random.integers(0, case.n, (2, 19))
    for steps in 0, np.inf:  # each way of filling a matrix
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(matrices, "many_to_many_steps", lambda *_, steps=steps: steps)
            references.assert_distances(case, oracle.matrix(everyone), expected)
            references.assert_distances(
                case, oracle.matrix(sources, targets[:5]), expected[np.ix_(sources, targets[:5])]
            )
    for source, target in zip(sources, targets, strict=True):
        references.assert_path(case, oracle.path(source, target), source, target, expected[source, target])


@given(cases(), st.sampled_from([0, 0.1, 0.5, 1]), st.integers(1, 4), st.sampled_from(list(WEIGHTS)))
def test_against_scipy(case, labelled, threads, new_weights):
    g, random = case.graph(), case.random()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nested_dissection, "LEAF_VERTICES", 1 + case.seed % 5)
        patch.setattr(jobs, "_BRIEF_WORK", 0)
        least, most = pj.DistanceOracle(g, 0).nbytes, pj.DistanceOracle(g).nbytes
        budget = int(least + labelled * (most - least))
        oracle = pj.DistanceOracle(g, budget, threads=threads)
        assert least <= oracle.nbytes <= budget
        check(case, oracle, random)

        oracle = pj.DistanceOracle(g, 4 * budget if labelled else 0, threads=threads)
        edges = np.flatnonzero(random.random(g.num_edges) < 0.5)
        lengths = WEIGHTS[new_weights](edges.size, random)
        oracle.update(edges, lengths)
        case.weight = case.weight.astype(np.result_type(case.weight, lengths))
        case.weight[edges] = lengths
        check(case, oracle, random)


@pytest.mark.parametrize("max_bytes", [0, 3e7, None])
@pytest.mark.parametrize("scale", [1, 0.37])
@pytest.mark.parametrize("make", [lambda: pj.generators.grid(150), lambda: pj.generators.delaunay(20_000)])
def test_wide_separators(make, scale, max_bytes, tmp_path):
    """Long runs of pivots, several vectors a row, and a trip through a file."""
    case = case_of(make())
    case.weight = case.weight * scale
    pj.DistanceOracle(case.graph(), max_bytes, threads=3).save(tmp_path / "o.arrow")
    oracle = pj.DistanceOracle.load(tmp_path / "o.arrow")
    assert oracle.nbytes <= (max_bytes or 2e9)
    sources, targets = case.random().integers(0, case.n, (2, 40))
    expected = references.distances(case, sources)
    references.assert_distances(case, oracle.matrix(sources), expected)
    references.assert_distances(case, oracle.distance(sources[:, None], targets), expected[:, targets])
    references.assert_path(case, oracle.path(sources[0], targets[0]), sources[0], targets[0], expected[0, targets[0]])


def test_paths_among_zero_cycles():
    case = case_of(pj.generators.grid(80))
    case.weight = 0 * case.weight
    references.assert_path(case, pj.DistanceOracle(case.graph()).path(0, 6399), 0, 6399, 0)


def test_shapes_and_empty_input():
    oracle = pj.DistanceOracle(pj.from_edges([0], [1], length=[4], ids=["a", "b"]))
    assert oracle.distance(0, 1) == 4.0 and isinstance(oracle.distance(0, 1), float)
    assert oracle.distance(oracle.index_of("a"), [0, 1]).tolist() == [0, 4]
    assert (oracle.distance([], []).shape, oracle.matrix([]).shape, oracle.matrix(0, []).shape) == (
        (0,),
        (0, 2),
        (1, 0),
    )
    assert pj.DistanceOracle(pj.from_edges([], [])).matrix([]).shape == (0, 0)
    assert pj.DistanceOracle(pj.from_edges([], [], num_vertices=2)).matrix([0]).tolist() == [[0, np.inf]]


def test_the_edge_of_int32():
    for total in 2**30 - 2, 2**30 - 1, 2**31:
        oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[total - 1, 1], directed=True))
        assert oracle.matrix([0, 2], [2, 0]).tolist() == [[total, 0], [0, np.inf]]


def test_queries_see_old_or_new_lengths_during_updates():
    g = pj.generators.grid(40)
    oracle, (sources, targets) = pj.DistanceOracle(g), np.random.default_rng(0).integers(0, 1600, (2, 500))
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


def test_limits_and_bad_input():
    g = pj.generators.grid(10)
    with pytest.raises(pj.LimitError, match=f"needs {pj.DistanceOracle(g, 0).nbytes:,} bytes"):
        pj.DistanceOracle(g, 1000)
    with pytest.raises(pj.LimitError, match="largest float"):
        pj.DistanceOracle(g, length=1e308)
    oracle = pj.DistanceOracle(g)
    with pytest.raises(pj.LimitError, match="fewer sources"):
        oracle.matrix(np.zeros(10**7, int), np.zeros(10**7, int))
    for call in (
        lambda: pj.DistanceOracle(g, -1),
        lambda: pj.DistanceOracle(g, length=-np.inf),
        lambda: oracle.distance([0, 1], [0, 1, 2]),
        lambda: oracle.distance(0, 100),
        lambda: oracle.path([0], 1),
    ):
        with pytest.raises(pj.InputError):
            call()


def test_a_graph_without_small_separators_is_refused_early():
    tail, head = np.random.default_rng(0).integers(0, 40_000, (2, 200_000))
    with pytest.raises(pj.LimitError, match="max_bytes"):
        pj.DistanceOracle(pj.from_edges(tail, head), 10**8)
