"""Fakcharoenphol and Rao's updates: patches that are right, whole or not at all, and cheap."""

import copy
import dataclasses
import itertools
import pickle
import sys
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.oracles.planar import piece_search, piece_updates
from tests import references
from tests.awkward import INTEGER_WEIGHTS, Case, case_of
from tests.negative import bellman_ford, signed_cases
from tests.oracles.checks import build, check_signed
from tests.oracles.planar.test_float_lengths import assert_within, random_points

METHOD = "fakcharoenphol-rao"


def one_way(g):
    """The same graph as a case in which every arc is an edge of its own."""
    tail, head, length = case_of(g).arcs()
    return Case(g.num_vertices, tail, head, np.ones(tail.size, bool), length)


def shortest_allowed(oracle, case, edge):
    """The least length that makes no cycle through an edge negative."""
    return -oracle.distance(case.head[edge], case.tail[edge])


@pytest.mark.usefixtures("few_scans")
def test_long_runs_of_patches_with_prices(monkeypatch):
    monkeypatch.setattr(piece_updates, "FEWEST_PATCHED", 1000)
    monkeypatch.setattr(piece_search, "HUB_DEGREE", 4)
    outcomes = []

    @settings(max_examples=settings().max_examples // 3)
    @given(signed_cases(planar=True, weights=INTEGER_WEIGHTS, largest=60), st.integers(1, 3))
    def check(case, batch):
        oracle = build(case, METHOD, large=False)
        random = case.random()
        case = dataclasses.replace(case, weight=case.weight.astype(float))
        for _ in range(min(8, case.tail.size)):
            # Each edge becomes about as short as it can be alone, or is closed.
            edges = random.integers(0, case.tail.size, batch)
            lengths = np.maximum(shortest_allowed(oracle, case, edges), -9) + random.choice(
                [-1, 0, 0, 2, np.inf], batch
            )
            changed = dataclasses.replace(case, weight=case.weight.copy())
            changed.weight[edges] = lengths
            try:
                oracle.update(edges, lengths)
                case = changed
                outcomes.append("priced" if oracle._engine.view.priced.size else "plain")
            except pj.NegativeCycleError as error:
                assert changed.weight[error.edges].sum() < 0
                assert (case.head[error.edges] == np.roll(case.tail[error.edges], -1)).all()
                outcomes.append("cycle")

            source = random.integers(case.n)
            assert (oracle.matrix([source])[0] == bellman_ford(case, [source], share=0)[0]).all()
        check_signed(case, pickle.loads(pickle.dumps(oracle)), random)
        check_signed(case, oracle, random)

    check()
    assert outcomes.count("priced") > len(outcomes) / 5
    assert outcomes.count("cycle") > len(outcomes) / 20


@pytest.mark.usefixtures("few_scans")
def test_an_interrupted_patch_is_made_wholly_or_not_at_all():
    case = one_way(pj.generators.grid(12))
    oracle = pj.DistanceOracle(case.graph(), method=METHOD, r=12)
    oracle.update([3], [shortest_allowed(oracle, case, 3)])
    edges = [200, 400]
    lengths = [shortest_allowed(oracle, case, 200) // 2, np.inf]
    before = oracle.matrix([0, 70, 143])
    finished = copy.copy(oracle)
    finished.update(edges, lengths)
    after = finished.matrix([0, 70, 143])
    assert (before != after).any()

    def interrupt(frame, event, argument):
        if frame.f_code.co_filename != piece_updates.__file__:
            return None
        if event == "line" and next(lines) == last_line:
            raise KeyboardInterrupt
        return interrupt

    view = oracle._engine.view
    tracer = sys.gettrace()
    for last_line in itertools.count():  # noqa: B007
        lines = itertools.count()
        sys.settrace(interrupt)
        try:
            oracle.update(edges, lengths)
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(tracer)
        if (oracle.matrix([0, 70, 143]) != before).any():
            break
    assert last_line > 100
    assert (oracle.matrix([0, 70, 143]) == after).all()
    assert oracle._engine.view is view


def test_prices_that_keep_falling_are_found_again():
    """Each update makes one arc of a two-cycle negative, and so lowers the prices further."""
    g = pj.from_edges([0, 1, 1, 2], [1, 0, 2, 1], length=[0, 0, 100, 100], directed=True)
    oracle = pj.DistanceOracle(g, method=METHOD)
    view = oracle._engine.view
    for turn in range(120):
        sign = (-1) ** turn
        oracle.update([0, 1], [500 * sign, -500 * sign])
        assert oracle.distance([0, 2], [2, 0]).tolist() == [100 + 500 * sign, 100 - 500 * sign]
    assert oracle._engine.view is view
    assert view.nest.price.min() >= -view.whole.longest // 4

    oracle.update([0, 1], [0, 0])
    assert view.priced.size == 0


def test_a_patch_changes_neither_the_file_nor_the_graph_nor_a_copy(tmp_path):
    case = one_way(pj.generators.grid(12))
    g = dataclasses.replace(case, weight=case.weight.astype(float)).graph()
    original = pj.DistanceOracle(g, method=METHOD, r=12)
    original.update([5], [-1])
    original.save(tmp_path / "o.arrow")
    expected = original.matrix([case.tail[5]])
    twin = copy.copy(original)

    for oracle in original, pj.DistanceOracle.load(tmp_path / "o.arrow"):
        view = oracle._engine.view
        oracle.update([5, 5], [7, -2])
        assert oracle.distance(case.tail[5], case.head[5]) == -2
        assert oracle._engine.view is view
    for unchanged in twin, pj.DistanceOracle.load(tmp_path / "o.arrow"):
        assert (unchanged.matrix([case.tail[5]]) == expected).all()
    assert (g.weights["length"] == case.weight).all()


def test_a_search_that_outlives_its_query_keeps_its_view():
    oracle = pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4]), method=METHOD)
    view = oracle._engine.view
    with view.workspace():
        oracle.update([0], [5])
    assert view.tables.length.tolist() == [3, 4]
    assert oracle.distance(0, 2) == 9


def test_floats_are_patched_on_the_finest_scale():
    case, _ = random_points(1500, crowded=True)
    oracle = pj.DistanceOracle(case.graph(), method=METHOD)
    view = oracle._engine.view
    at_99 = np.flatnonzero((case.tail == 99) | (case.head == 99))
    for edge, length in (at_99[0], 1e-13), (at_99[1], np.inf), (int(case.weight.argmin()), 0.3), (at_99[1], 1e-20):
        oracle.update([edge], [length])
        case.weight[edge] = length
        sources = [99, case.tail[edge]]
        assert_within(oracle.matrix(sources), references.distances(case, sources))
    assert oracle._engine.view is view


def test_closing_an_edge_may_need_an_edge_that_was_too_long_for_the_scale():
    g = pj.from_edges([0, 1, 0], [1, 2, 2], length=[0.1, 0.2, 1e100])
    oracle = pj.DistanceOracle(g, method=METHOD)
    oracle.update([0], [np.inf])
    assert_within(oracle.distance(0, 2), 1e100)


def test_opening_edges_may_join_long_paths():
    """Each of 200 components has a small share of the lengths, and a path through all has their sum."""
    length = np.tile([1.1, np.inf], 200)
    length[0] = 1e-4
    with mock.patch.object(piece_updates, "FEWEST_PATCHED", 1000):
        oracle = pj.DistanceOracle(pj.from_edges(np.r_[:400], np.r_[1:401], length=length), method=METHOD)
        oracle.update(np.r_[1:400:2], 0)
    assert_within(oracle.distance(0, 400), 199 * 1.1 + 1e-4)


def is_lowest(nest):
    return nest.stop == np.arange(nest.stop.size) + 1


def work_for_each_operation(side, negative):
    """The steps of an update and a query, sampled from one build to the next, and their share of that build."""
    case = case_of(pj.generators.grid(side))
    oracle = pj.DistanceOracle(case.graph(), method=METHOD, r=32, threads=1)
    random = np.random.default_rng(0)
    engine = oracle._engine
    view, build_steps = engine.view, engine.work
    edges = random.choice(case.tail.size, piece_updates.most_patched(case.n) + 1, replace=False)

    steps = []
    for *others, edge in np.array_split(edges[:-1], 8):
        oracle.update(others, case.weight[others] + 500)
        length = shortest_allowed(oracle, case, edge) if negative else case.weight[edge] // 2
        start = engine.work
        oracle.update([edge], [length])
        oracle.distance(0, case.n - 1)
        steps.append(engine.work - start)

    assert engine.view is view
    nest = view.nest
    is_active = nest.dirty[nest.parent] & ~nest.dirty
    activated = int(engine._pieces.sizes["boundary"].to_numpy()[is_active | (nest.dirty & is_lowest(nest))].sum())
    if side < 100:
        oracle.update(edges[-1:], 5000)
        assert engine.view is not view
    return np.mean(steps) + build_steps / edges.size, activated


@pytest.mark.usefixtures("few_scans")
@pytest.mark.parametrize("negative", [False, True])
def test_an_operation_takes_n_to_the_two_thirds_times_logarithms(negative):
    """The thesis's bound is n^(2/3) log^(7/3) n. Prices do not drift here, so negative lengths keep it too."""
    (small_steps, small_graph), (large_steps, large_graph) = (work_for_each_operation(s, negative) for s in (80, 240))
    logs = np.log(240) / np.log(80)
    assert large_steps / small_steps < 9 ** (2 / 3) * logs ** (7 / 3)
    assert large_graph / small_graph < 9**0.8  # the activated graph's boundary vertices


@pytest.mark.usefixtures("few_scans")
@pytest.mark.parametrize("family", ["grid", "chord_fan"])
def test_no_operation_passes_over_the_whole_graph(family):
    """The fan has a vertex that lies in every piece. Steps show loops in kernels, and memory shows NumPy's passes."""
    costs = []
    for n in 32**2, 128**2:
        case = one_way(pj.generators.grid(int(n**0.5)) if family == "grid" else pj.generators.chord_fan(n))
        oracle = pj.DistanceOracle(case.graph(), method=METHOD, r=32, threads=1)
        oracle.update([0], [-1])  # the first makes the oracle's own copy of the lengths, and a workspace
        oracle.path(0, 1)
        start = oracle._engine.work

        tracemalloc.start()
        for edge in case.tail.size // 3, case.tail.size // 2:
            oracle.update([edge], [shortest_allowed(oracle, case, edge)])
            oracle.distance(0, n // 2)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        costs.append((oracle._engine.work - start, peak))
    (small_work, small_peak), (large_work, large_peak) = costs
    assert large_work < (10 if family == "grid" else 3) * small_work
    assert large_peak < 5 * small_peak
