import itertools
from unittest import mock

import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.cuts.trees import region_tree
from planarjit.cuts.trees.regions import dense_graphs, wide_lengths
from planarjit.cuts.trees.regions.chords import CHORDS
from planarjit.runtime.jobs import Job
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


def only_sweeps():
    return mock.patch.object(region_tree, "JOIN_STEPS", 0)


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


@given(cases(planar=True, largest=70), st.sampled_from([3, 12, 100]), st.sampled_from([0, 200]))
def test_the_halving_finds_every_cycle(case, r, join_steps):
    case.directed = np.zeros_like(case.directed)
    g = case.graph()
    patch, attempts = outcomes_of("_separate_all")
    try:
        with only_halving(), mock.patch.object(region_tree, "JOIN_STEPS", join_steps), patch:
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
    with only_halving(), only_sweeps():
        assert_equals_igraph(g, capacity, r)


@pytest.mark.parametrize("r", [3, 30])
@pytest.mark.parametrize("family", FAMILIES)
def test_sweeps_find_the_same_chords_as_plain_searches(family, r):
    def listed(chords):
        """Per inside and outside, the ends and the length of each chord."""
        rows = np.c_[np.sort(chords.ends, axis=1), chords.length][: chords.counts[CHORDS]].tolist()
        return [sorted(rows[start:stop]) for start, stop in np.r_[chords.inside, chords.outside]]

    with only_sweeps(), mock.patch.object(region_tree, "swept_chords", wraps=dense_graphs.swept_chords) as sweeps:
        pj.gomory_hu_tree(FAMILIES[family](600), method=REGION_TREE, r=r)
    plane, pieces, length, search, _ = sweeps.call_args.args
    with mock.patch.object(dense_graphs, "FIRST_ROOM", 1):  # both must also take up a join that ran out of room
        swept = dense_graphs.swept_chords(plane, pieces, length, search, Job(0))
        searched = dense_graphs.searched_chords(plane, pieces, length, wide_lengths.ENDLESS, 10**12, search, Job(0))
    assert swept.counts[CHORDS] > len(length)
    assert listed(swept) == listed(searched)


def test_long_chords_are_added_when_the_halving_needs_them():
    g = pj.generators.spread_grid(30)
    patch, chords = outcomes_of("swept_chords")
    with only_halving(), patch:
        assert_equals_igraph(g, np.random.default_rng(0).integers(5, 9, g.num_edges), 1000)
    assert len(chords) == 1


@pytest.mark.parametrize("join_steps", [0, 200])
def test_ties_that_survive_lead_to_another_attempt_or_a_refusal_and_never_to_a_wrong_tree(join_steps, monkeypatch):
    monkeypatch.setattr(region_tree, "JOIN_STEPS", join_steps)
    patch, attempts = outcomes_of("_separate_all")
    solved = 0
    for side, bits in itertools.product(range(4, 12), [2, 4, 7]):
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


@pytest.mark.parametrize("as_basis", [False, True])
def test_work_on_the_chord_fan_grows_under_2_4_times_a_doubling(as_basis):
    work = []
    for n in 500, 1000, 2000, 4000, 8000:
        g = pj.generators.chord_fan(n)
        if as_basis:
            result = pj.minimum_cycle_basis(g, method=REGION_TREE)
            lengths = result.lengths.tolist()
        else:
            result = pj.gomory_hu_tree(pj.dual(g), method=REGION_TREE)
            lengths = sorted(result.weight[1:])
        assert lengths == list(range(10 * n + 2, 11 * n))
        work.append(result._work)
    assert all(0 < large < 2.4 * small for small, large in itertools.pairwise(work))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_halving_and_the_sweeps_grow_as_n_log_cubed(family):
    sizes = np.array([1600, 6400])
    with only_halving(), only_sweeps():
        work = [pj.gomory_hu_tree(FAMILIES[family](n), method=REGION_TREE)._work for n in sizes.tolist()]
    small, large = work / (sizes * np.log(sizes) ** 3)
    assert 0 < large < small
