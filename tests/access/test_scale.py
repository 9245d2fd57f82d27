"""The choice of method, the work, threads, oracles, streaming, tables and refusals."""

import dataclasses
import functools
import pickle
import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import planarjit as pj
from planarjit.access import within
from planarjit.access.methods import k_labels

ENGINES = ["search", "sweeps", "buckets"]


@functools.cache
def grid(side, fraction=0.0):
    """Lengths from 1 to 9, other each way; with a `fraction`, floats."""
    g = pj.generators.grid(side)
    random = np.random.default_rng(0)
    length = random.integers(1, 10, g.num_edges)
    return g.with_weights(length=length + fraction * random.random(g.num_edges) if fraction else length)


def street():
    return pj.read({"from": ["a", "b", "c"], "to": ["b", "c", "d"], "length": [1, 2, 4], "oneway": [False] * 3})


def some_vertices(g, count, seed=1):
    return np.random.default_rng(seed).choice(g.num_vertices, count, replace=False)


@pytest.mark.parametrize("method", ENGINES)
def test_a_target_at_exactly_the_limit_counts(method):
    g = grid(30)
    matrix = pj.DistanceOracle(g).matrix(np.arange(g.num_vertices))
    found = pj.accessibility(g, 1, [0, 17, 40], method=method)
    assert (found.value == (matrix[:, :, None] <= [0, 17, 40]).sum(axis=1)).all()
    assert (pj.distances_within(g, 40, method=method).distance == matrix[matrix <= 40]).all()


@pytest.mark.parametrize("decay", ["exponential", "gaussian"])
def test_the_vector_exponential_is_accurate_over_its_range(decay):
    g = pj.from_edges(np.arange(999), np.arange(1, 1000), length=0.8137 if decay == "exponential" else 0.0411)
    distance = pj.shortest_paths(g, 0).distance
    found = pj.accessibility(g, 1, None, decay, targets=[0], scale=1, method="sweeps")
    expected = np.exp(-distance if decay == "exponential" else -(distance**2) / 2)
    np.testing.assert_allclose(found.value, expected, rtol=1e-11, atol=1e-307)


@pytest.mark.parametrize("method", ["auto", *ENGINES, "labels"])
def test_threads_change_nothing(method, monkeypatch):
    monkeypatch.setattr(k_labels, "_BLOCK", 200)
    g = grid(40, 0.1)
    amounts = np.random.default_rng(2).random(g.num_vertices)

    def answers(threads):
        near = pj.nearest_targets(g, some_vertices(g, 300), 3, method=method, threads=threads)
        assert pj.verify(g, near)
        if method == "labels":
            return near.target, near.distance
        sums = pj.accessibility(g, amounts, 40, "gaussian", demand=amounts, method=method, threads=threads)
        pairs = pj.distances_within(g, 20, method=method, threads=threads)
        return near.target, near.distance, sums.value, pairs.target, pairs.distance

    assert all(map(np.array_equal, answers(1), answers(3)))


def test_auto_takes_each_method_where_it_suits():
    g = grid(100)
    few = some_vertices(g, 400)
    assert pj.accessibility(g, 1, 5).method == "search"
    assert pj.accessibility(g, 1, 100, sources=few[:5]).method == "search"
    assert pj.accessibility(g, 1, 100).method == "sweeps"
    assert pj.nearest_targets(g, few, 3).method == "labels"
    assert pj.nearest_targets(g, few, 3, few[:50]).method == "search"
    road = pj.from_edges(np.arange(49_999), np.arange(1, 50_000))
    assert pj.nearest_targets(road, some_vertices(road, 200), 20, some_vertices(road, 300, 2)).method != "sweeps"
    assert pj.nearest_targets(road, some_vertices(road, 9000), 300, some_vertices(road, 4000, 2)).method == "buckets"


def test_a_small_search_costs_the_same_on_a_large_graph():
    def cost(g):
        sources = some_vertices(g, 500)
        pj.distances_within(g, 8, sources, threads=1)
        tracemalloc.start()
        try:
            return pj.distances_within(g, 8, sources, threads=1)._work, tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    (small_steps, small_bytes), (large_steps, large_bytes) = cost(grid(50)), cost(grid(400))
    assert large_steps < 1.2 * small_steps
    assert large_bytes < small_bytes + 400**2


def test_sweeps_pass_over_what_is_beyond_the_limit():
    small, large = (pj.accessibility(grid(side), 1, 20, method="sweeps")._work / side**2 for side in (50, 200))
    assert large < 2.5 * small  # whole sweeps would cost over 16 times as much


@pytest.mark.parametrize("k", [1, 4, 16])
def test_labels_make_about_k_offers_an_arc(k, monkeypatch):
    monkeypatch.setattr(k_labels, "_BLOCK", 2500)
    g = grid(100)
    assert pj.nearest_targets(g, some_vertices(g, 2000), k, method="labels")._work < 1.5 * k * g.num_edges


@pytest.mark.parametrize("method", ENGINES)
def test_an_oracle_lends_its_hierarchy_and_its_lengths(method, monkeypatch):
    g = grid(12)
    oracle = pj.DistanceOracle(g)
    oracle.update([0, 5], [70, 0])
    updated = oracle.matrix(np.arange(144))
    monkeypatch.setattr("planarjit.access.planning.topology_for_sweeps", None)
    found = pj.distances_within(g, None, oracle=oracle, method=method)
    assert (found.distance == updated.ravel()).all() and pj.verify(g, found)
    assert pj.distances_within(g, None, oracle=oracle, length=1, method=method).distance.max() == 22
    with pytest.raises(pj.InputError, match="another graph"):
        pj.distances_within(grid(30), 5, oracle=oracle, method=method)


def test_an_oracle_brings_the_costs_of_its_turns():
    g = pj.from_edges([0, 1], [1, 2], length=[1, 1]).with_weights(time=[1, 1]).with_turns(0, 1, 1, time=5)
    by_time = pj.DistanceOracle(g, length="time")
    assert pj.nearest_targets(g, [2], 1, [0], oracle=by_time, method="sweeps").distance.item() == 7
    assert pj.nearest_targets(g, [2], 1, [0], oracle=pj.DistanceOracle(g), method="sweeps").distance.item() == 2
    by_time.update([0], [9])
    with pytest.raises(pj.InputError, match="with_weights"):
        pj.nearest_targets(g, [2], 1, oracle=by_time)


def test_a_result_larger_than_memory_is_streamed(monkeypatch, tmp_path):
    g = grid(30)
    whole = pj.distances_within(g, 40)
    monkeypatch.setattr(within, "machine_bytes", lambda: 10**5)
    found = pj.distances_within(g, 40)
    assert found.is_streamed and not whole.is_streamed and "streamed" in repr(found) and found._repr_html_()
    assert max(batch.target.size for batch in found.batches(2000)) <= 4000
    assert pj.verify(g, found)
    pj.write(pickle.loads(pickle.dumps(found)), tmp_path / "pairs.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "pairs.parquet") == whole.to_arrow()
    with pytest.raises(pj.LimitError, match="batches"):
        found.to_arrow()


def test_one_huge_row_that_the_sample_misses(monkeypatch):
    monkeypatch.setattr(within, "_MOST_HELD", 100_000)
    star = pj.from_edges(np.zeros(70_000, int), np.arange(1, 70_001), directed=True)
    assert pj.distances_within(star, 1, np.arange(1000)).offsets[[1, -1]].tolist() == [70_001, 71_000]
    found = pj.distances_within(star, 1)
    assert found.is_streamed and sum(batch.target.size for batch in found.batches(5000)) == 140_001


def test_tables_speak_ids():
    g = street()
    ends = g.index_of(["d", "a"])
    assert pj.nearest_targets(g, ends, 2, g.index_of(["b"]), 5).to_arrow().to_pylist() == [
        {"source": "b", "target_1": "a", "distance_1": 1.0, "target_2": None, "distance_2": None}
    ]
    assert pj.distances_within(g, 4, ends[:1]).to_arrow().to_pydict() == {
        "source": ["d", "d"],
        "target": ["c", "d"],
        "distance": [4.0, 0.0],
    }
    table = pj.accessibility(g, pa.table({"jobs": [5, 7]}), [0.5, 6], targets=ends).to_arrow()
    assert table.to_pydict() == {"vertex": list("abcd"), "jobs_0.5": [7, 0, 0, 5], "jobs_6": [7, 12, 12, 5]}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: pj.nearest_targets(g, [0], 0), "k is 0"),
        (lambda g: pj.nearest_targets(g, [9], 1), "no vertex"),
        (lambda g: pj.distances_within(g, -1), "limit is -1"),
        (lambda g: pj.distances_within(g, 1, length=[1, -1, 1]), r"length\[1\] is -1"),
        (lambda g: pj.distances_within(g, 1, method="labels"), "only nearest"),
        (lambda g: pj.distances_within(g, 1, oracle="o.arrow"), "give a DistanceOracle"),
        (lambda g: pj.accessibility(g, [1, 2], 1), "one value per target"),
        (lambda g: pj.accessibility(g, {"jobs": [1, 2, np.inf, 1]}, 1), r"amounts\['jobs'\]\[2\] is infinite"),
        (lambda g: pj.accessibility(g, {}, 1), "no column"),
        (lambda g: pj.accessibility(g, 1, [1, 1]), "distinct"),
        (lambda g: pj.accessibility(g, 1, 0, "linear"), "divides by the limit"),
        (lambda g: pj.accessibility(g, 1, None, "gaussian"), "give a scale"),
        (lambda g: pj.accessibility(g, 1, 1, scale=2), "scale applies only"),
        (lambda g: pj.accessibility(g, 1, 1, "cubic"), "decay is"),
        (lambda g: pj.accessibility(g, 1, 1, demand=-1), "zero or more"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(pj.InputError, match=message):
        call(street())


def test_what_floats_cannot_hold_is_refused():
    with pytest.raises(pj.LimitError, match="amounts down"):
        pj.accessibility(street(), 1e308, 9)
    with pytest.raises(pj.LimitError, match=r"2\*\*53"):
        pj.nearest_targets(street(), [0], 1, length=2**52 + 1)
    with pytest.raises(pj.LimitError, match="lower k"):
        pj.nearest_targets(street(), [0], 10**15)


def test_verify_rejects_wrong_answers():
    g = grid(6)
    near = pj.nearest_targets(g, [0, 9, 20], 3)
    pairs = pj.distances_within(g, 9)
    sums = pj.accessibility(g, 1, 9, "linear", demand=1)
    for wrong in (
        dataclasses.replace(near, target=near.target[:, 1:], distance=near.distance[:, 1:]),
        dataclasses.replace(near, target=near.target[:, ::-1]),
        dataclasses.replace(pairs, limit=10.0),
        dataclasses.replace(pairs, limit=8.0),
        dataclasses.replace(sums, value=sums.value * 1.000001),
        dataclasses.replace(sums, value=sums.value / 2, competition=sums.competition * 2),
    ):
        with pytest.raises(pj.VerificationError):
            pj.verify(g, wrong, full=True)
