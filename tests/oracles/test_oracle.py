"""The default oracle."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.division.dissection import nested_dissection
from planarjit.hierarchy.queries import matrices, unpacking
from planarjit.runtime import jobs
from tests import references
from tests.awkward import WEIGHTS, case_of, cases


def check(case, oracle, random):
    expected = references.distances(case, None)
    everyone = np.arange(case.n)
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
    g = case.graph()
    random = case.random()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nested_dissection, "LEAF_VERTICES", 1 + case.seed % 5)
        patch.setattr(unpacking, "_FIRST_ROOM", 1)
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
    case.weight = np.zeros_like(case.weight)
    references.assert_path(case, pj.DistanceOracle(case.graph()).path(0, 6399), 0, 6399, 0)


def test_a_short_path_takes_no_memory_for_the_rest_of_the_graph():
    size = 200_000
    oracle = pj.DistanceOracle(pj.from_edges(np.arange(size - 1), np.arange(1, size)), 0)
    assert oracle.distance(0, 5000) == 5000
    assert oracle.path(0, 5000).edges.tolist() == list(range(5000))

    tracemalloc.start()
    try:
        assert oracle.path(700, 703).edges.tolist() == [700, 701, 702]
        assert oracle.distance(700, 703) == 3
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < size / 2


def test_shapes_and_empty_input():
    oracle = pj.DistanceOracle(pj.from_edges([0], [1], length=[4], ids=["a", "b"]))
    assert oracle.distance(0, 1) == 4.0 and isinstance(oracle.distance(0, 1), float)
    assert oracle.distance(oracle.index_of("a"), [0, 1]).tolist() == [0, 4]
    assert oracle.distance([], []).shape == (0,)
    assert oracle.matrix([]).shape == (0, 2)
    assert oracle.matrix(0, []).shape == (1, 0)
    assert pj.DistanceOracle(pj.from_edges([], [])).matrix([]).shape == (0, 0)
    assert pj.DistanceOracle(pj.from_edges([], [], num_vertices=2)).matrix([0]).tolist() == [[0, np.inf]]


def test_the_edge_of_int32():
    for total in 2**30 - 2, 2**30 - 1, 2**31:
        oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[total - 1, 1], directed=True))
        assert oracle.matrix([0, 2], [2, 0]).tolist() == [[total, 0], [0, np.inf]]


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
