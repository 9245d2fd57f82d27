import itertools
from unittest import mock

import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.cuts.trees import region_tree
from planarjit.cuts.trees.regions import wide_lengths
from tests.awkward import cases

REGION_TREE = "borradaile-sankowski-wulff-nilsen"


def igraph_weights(g, capacity):
    peer = igraph.Graph(g.num_vertices, np.c_[g.tail, g.head].tolist())
    return sorted(peer.gomory_hu_tree(capacity.tolist()).es["flow"])


def assert_equals_igraph(g, capacity, r):
    tree = pj.gomory_hu_tree(g, capacity=capacity, method=REGION_TREE, r=r)
    assert sorted(tree.weight[1:]) == igraph_weights(g, capacity)
    assert pj.verify(g, tree)


def only_halving():
    return mock.patch.object(region_tree, "PLAIN_STEPS", 0)


def outcomes_of(name):
    """Patch a function of the driver so that it also lists what it returns."""
    function = getattr(region_tree, name)
    outcomes = []

    def listing(*args):
        outcomes.append(function(*args))
        return outcomes[-1]

    return mock.patch.object(region_tree, name, listing), outcomes


def dual_of(tail, head, weight):
    """The graph whose cut tree is the minimum cycle basis of these edges."""
    return pj.dual(pj.from_edges(tail, head, capacity=weight))


def rings(count, around, rung):
    """Rings of unit edges, each joined to the next by edges of length `rung`. All rings tie."""
    vertex = np.arange(count * around).reshape(count, around)
    tail = np.r_[vertex.ravel(), vertex[:-1].ravel()]
    head = np.r_[np.roll(vertex, 1, axis=1).ravel(), vertex[1:].ravel()]
    return dual_of(tail, head, np.where(np.arange(tail.size) < vertex.size, 1, rung))


def wheel(n):
    """Spokes so long that the rim ties with many cycles."""
    rim = np.arange(1, n)
    return dual_of(np.r_[rim, 0 * rim], np.r_[np.roll(rim, 1), rim], np.repeat([1, n // 3], n - 1))


def spiral(n):
    """A grid with short edges along one spiral, so that cycles share long paths that cross every separator."""
    side = int(n**0.5)
    rest = np.arange(side * side).reshape(side, side)
    tail = np.r_[rest[:, :-1].ravel(), rest[:-1].ravel()]
    head = np.r_[rest[:, 1:].ravel(), rest[1:].ravel()]
    order = []
    while rest.size:
        order += rest[0].tolist()
        rest = np.rot90(rest[1:])
    place = np.argsort(order)
    return dual_of(tail, head, np.where(abs(place[tail] - place[head]) == 1, 1, 10 * n))


FAMILIES = {
    "chord fan": lambda n: pj.dual(pj.generators.chord_fan(n)),
    "tied cylinder": lambda n: rings(int(n**0.5), int(n**0.5), 1),
    "nested triangles": lambda n: rings(n // 3, 3, 5),
    "nested rings": lambda n: rings(int(n**0.5), int(n**0.5), n),
    "wheel": wheel,
    "spiral": spiral,
}


@given(cases(planar=True, largest=70), st.sampled_from([3, 12, 100]))
def test_the_halving_finds_every_cycle(case, r):
    case.directed = np.zeros_like(case.directed)
    g = case.graph()
    patch, attempts = outcomes_of("_separate_all")
    try:
        with only_halving(), patch:
            tree = pj.gomory_hu_tree(g, method=REGION_TREE, r=r)
    except pj.LimitError:
        assert case.weight.max() > 1e15 * case.weight[case.weight > 0].min()
        return
    pairs = np.triu_indices(case.n, 1)
    np.testing.assert_allclose(tree.value(*pairs), pj.gomory_hu_tree(g).value(*pairs), rtol=1e-9, atol=0)
    assert None not in attempts  # a second attempt would hide a missed cycle


@pytest.mark.parametrize("r", [3, 20, 500])
@pytest.mark.parametrize("family", FAMILIES)
def test_hard_families_equal_igraph(family, r):
    g = FAMILIES[family](300)
    capacity = g.weights["capacity"]
    assert_equals_igraph(g, capacity, r)
    with only_halving():
        assert_equals_igraph(g, capacity, r)


def test_long_chords_are_added_when_the_halving_needs_them():
    g = pj.generators.spread_grid(30)
    patch, chords = outcomes_of("dense_graphs")
    with only_halving(), patch:
        assert_equals_igraph(g, np.random.default_rng(0).integers(5, 9, g.num_edges), 1000)
    assert [found.reach == wide_lengths.ENDLESS for found in chords] == [False, True]


def test_ties_that_survive_lead_to_another_attempt_or_a_refusal_and_never_to_a_wrong_tree():
    patch, attempts = outcomes_of("_separate_all")
    solved = 0
    for side, bits in itertools.product(range(4, 12), [1, 2, 4]):
        g = rings(side, 4, 1)
        with patch, mock.patch.object(wide_lengths, "MOST_RANDOM_BITS", bits):
            try:
                assert_equals_igraph(g, g.weights["capacity"], 6)
                solved += 1
            except pj.LimitError as error:
                assert "ties" in str(error)
    assert solved and None in attempts


def test_widely_spread_floats():
    g = pj.generators.spread_grid(40)
    tree = pj.gomory_hu_tree(g, method=REGION_TREE)
    expected = pj.gomory_hu_tree(g, method="gomory-hu")
    np.testing.assert_allclose(np.sort(tree.weight), np.sort(expected.weight), rtol=1e-9, atol=0)
    assert pj.verify(g, tree)


def test_the_greatest_integers_stay_exact():
    g = pj.from_edges([0, 1, 2, 2], [1, 2, 0, 3], capacity=[2**49 + 1, 2**49, 1, 1])
    assert pj.gomory_hu_tree(g, method=REGION_TREE).value([0, 0, 0], [1, 2, 3]).tolist() == [2**49 + 2, 2**49 + 1, 1]


def test_work_on_the_chord_fan_grows_under_2_4_times_a_doubling():
    work = []
    for n in 500, 1000, 2000, 4000, 8000:
        g = pj.generators.chord_fan(n)
        tree = pj.gomory_hu_tree(pj.dual(g), method=REGION_TREE)
        assert sorted(tree.weight[1:]) == list(range(10 * n + 2, 11 * n))
        work.append(tree._work)
    assert all(0 < large < 2.4 * small for small, large in itertools.pairwise(work))


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "tied cylinder"])
def test_work_for_two_doublings(family):
    small, large = (pj.gomory_hu_tree(FAMILIES[family](n), method=REGION_TREE)._work for n in (2500, 10000))
    assert 0 < large < 2.4**2 * small
