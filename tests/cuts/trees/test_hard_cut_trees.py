"""The searches in the dual, the budgets and the way out, and the work on the hardest families."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.cuts.trees import cut_tree
from planarjit.cuts.trees.contracted import dual_cuts, turns
from planarjit.cuts.trees.greedy import region_rings
from tests.awkward import cases
from tests.cuts.trees.test_gomory_hu import REGION_TREE, assert_same_cuts, undirected


def by_pivots(g, **arguments):
    with mock.patch.multiple(turns, TRIAL_STEPS=10**9, FEW_VERTICES=10**9):
        return pj.gomory_hu_tree(g, **arguments)


def growth(works):
    return max(large / small for small, large in itertools.pairwise(works))


@given(cases(planar=True, largest=70).map(undirected), st.sampled_from([0, 1, 3, 128]), st.sampled_from([0, 8, 64]))
def test_the_dual_may_hand_over_at_any_stage(case, steps, patience):
    g = case.graph()
    with (
        mock.patch.multiple(turns, TRIAL_STEPS=0, STEPS_PER_LEVEL=steps),
        mock.patch.object(dual_cuts, "SHORT_SEARCH", patience),
    ):
        tree = pj.gomory_hu_tree(g, method="gomory-hu")
    assert_same_cuts(case, tree, by_pivots(g))


@given(cases(largest=70).map(undirected), st.sampled_from([0, 1, 3]))
def test_a_flow_may_be_broken_off_at_any_stage(case, steps):
    g = case.graph()
    with mock.patch.multiple(turns, TRIAL_STEPS=steps, STEPS_PER_LEVEL=steps):
        tree = pj.gomory_hu_tree(g, method="gomory-hu")
    assert_same_cuts(case, tree, pj.gomory_hu_tree(g))


@pytest.mark.parametrize("decades", [0, 1, 12, 17, 40])
def test_the_dual_agrees_with_flows_on_larger_graphs(decades):
    g = pj.generators.delaunay(1200)
    capacity = 10 ** np.random.default_rng(0).uniform(0, decades, g.num_edges)
    with mock.patch.object(turns, "TRIAL_STEPS", 0):
        tree = pj.gomory_hu_tree(g, capacity=capacity)
    assert pj.verify(g, tree)
    expected = by_pivots(g, capacity=capacity)
    np.testing.assert_allclose(np.sort(tree.weight), np.sort(expected.weight), rtol=1e-12, atol=0)


def test_a_long_cycle_does_not_spoil_the_short_ones_beside_it():
    # One float cannot tell the light paths apart behind a heavy edge.
    g = pj.generators.spread_grid(12)
    random = np.random.default_rng(0)
    capacity = random.uniform(1, 2, g.num_edges) * np.where(random.random(g.num_edges) < 0.45, 1e17, 1)
    with mock.patch.object(turns, "TRIAL_STEPS", 0):
        tree = pj.gomory_hu_tree(g, capacity=capacity)
    assert pj.verify(g, tree, full=True)


def test_only_auto_takes_the_way_out():
    g = pj.generators.delaunay(200)
    expected = pj.gomory_hu_tree(g)
    with mock.patch.object(cut_tree, "WAY_OUT_STEPS", 0), mock.patch.object(turns, "TRIAL_STEPS", 0):
        tree = pj.gomory_hu_tree(g)
        assert tree.method == pj.minimum_cycle_basis(g).method == REGION_TREE
        assert pj.gomory_hu_tree(g, method="gomory-hu").method == "gomory-hu"
        assert pj.gomory_hu_tree(pj.from_edges(*np.triu_indices(5, 1))).method == "gomory-hu"
        with mock.patch.object(cut_tree, "_by_regions", side_effect=pj.LimitError("no room")):
            by_flows = pj.gomory_hu_tree(g)
    assert by_flows.method == "gomory-hu"
    assert sorted(tree.weight) == sorted(by_flows.weight) == sorted(expected.weight)
    assert pj.verify(g, tree, full=True)


@pytest.mark.parametrize(("method", "most"), [("auto", 2.3), ("wulff-nilsen", 3.1)])
def test_work_on_the_chord_fan(method, most):
    sizes = 500, 1000, 2000, 4000
    bases = [pj.minimum_cycle_basis(pj.generators.chord_fan(n), method=method) for n in sizes]
    assert growth([basis._work for basis in bases]) < most
    assert np.array_equal(bases[-1].lengths, 40_000 + np.arange(2, 4000))
    assert bases[-1].method != REGION_TREE


def test_work_on_the_dual_of_the_chord_fan():
    assert growth([pj.gomory_hu_tree(pj.dual(pj.generators.chord_fan(n)))._work for n in (1000, 8000)]) < 11


@pytest.mark.parametrize("question", [pj.gomory_hu_tree, pj.minimum_cycle_basis])
def test_work_on_spread_capacities(question):
    assert growth([question(pj.generators.spread_grid(k))._work for k in (50, 158)]) < 14


@given(cases(planar=True, largest=70).map(undirected), st.sampled_from([0, 0.5, 100]))
def test_greedy_regions_may_be_small_or_large(case, small):
    g = case.graph()
    with mock.patch.object(region_rings, "SMALL_REGION", small):
        tree = pj.gomory_hu_tree(g, method="wulff-nilsen", r=12)
    assert_same_cuts(case, tree, pj.gomory_hu_tree(g))
