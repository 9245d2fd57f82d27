import dataclasses
from pathlib import Path
from unittest import mock

import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.cuts.trees import cut_tree
from tests import references
from tests.awkward import cases


@given(cases(largest=70))
def test_every_tree_edge_is_a_minimum_cut(case):
    case.directed = case.directed & False
    g = case.graph()
    tree, whole, random = pj.gomory_hu_tree(g), case.weight.dtype.kind == "i", case.random()
    pairs = [(v, tree.parent[v]) for v in random.integers(1, case.n, 4)] + [random.choice(case.n, 2, replace=False)]
    for source, target in pairs:
        expected = (
            references.integer_flow(case, [source], [target])[0]
            if whole
            else references.exact_flow(case, [source], [target])
        )
        cut = tree.cut(source, target)
        assert [cut.value, tree.value(source, target)] == pytest.approx([expected] * 2, rel=0 if whole else 1e-9, abs=0)
        assert cut.source_side[source] and not cut.source_side[target] and pj.verify(g, cut)
    assert pj.verify(g, tree)


@pytest.mark.parametrize("method", ["tournament", *cut_tree.PLANAR])
@given(cases(planar=True, largest=70), st.sampled_from([3, 12, 40]))
def test_methods_agree_and_every_edge_is_a_cut_of_its_weight(method, case, r):
    case.directed = case.directed & False
    g = case.graph()
    expected, rel = pj.gomory_hu_tree(g), 1e-9 * (case.weight.dtype.kind == "f")
    if method == "tournament":  # it takes over at various stages
        with mock.patch.object(cut_tree, "STEPS_PER_LEVEL", r // 12):
            tree = pj.gomory_hu_tree(g)
    else:
        try:
            tree = pj.gomory_hu_tree(g, method=method, r=r)
        except pj.LimitError:
            assert method != "wulff-nilsen" and case.weight.max() > 2**12 * case.weight[case.weight > 0].min() and rel
            return
    pairs = np.triu_indices(case.n, 1)
    np.testing.assert_allclose(tree.value(*pairs), expected.value(*pairs), rtol=rel, atol=0)
    for own in tree, expected:
        inside = np.eye(case.n, dtype=bool)
        for vertex in np.argsort(-own._layout.tour.enter)[:-1]:
            inside[own.parent[vertex]] |= inside[vertex]
        crossing = np.where(inside[:, case.tail] != inside[:, case.head], case.weight, 0)
        np.testing.assert_allclose(crossing.sum(axis=1), own.weight, rtol=rel, atol=0)


@pytest.mark.parametrize(("method", "growth"), [("auto", 6), (cut_tree.PLANAR[0], 10), (cut_tree.PLANAR[1], 6)])
def test_work_for_four_times_the_vertices(method, growth):
    small, large = (pj.gomory_hu_tree(pj.generators.delaunay(n), method=method)._work for n in (1000, 4000))
    assert 0 < large <= growth * small


@pytest.mark.parametrize("unit", [False, True])
@pytest.mark.parametrize(
    "g", [pj.generators.delaunay(400), pj.generators.streets(400), pj.from_edges(*np.triu_indices(4, 1))]
)
def test_weights_equal_igraph(g, unit):
    capacity = 0 * g.tail + 1 if unit else g.weights.get("length", 1 + g.tail)
    g, peer = (
        pj.from_edges(g.tail, g.head, capacity=capacity, num_vertices=g.num_vertices),
        igraph.Graph(g.num_vertices, np.c_[g.tail, g.head].tolist()),
    )
    assert sorted(pj.gomory_hu_tree(g).weight[1:]) == sorted(peer.gomory_hu_tree(capacity.tolist()).es["flow"])
    assert pj.min_cut(g).value == peer.mincut_value(capacity=capacity.tolist())


@given(cases(largest=70), st.booleans())
def test_the_least_cut_is_the_least_edge_of_the_tree(case, strong):
    case.directed, degree = case.directed & False, np.bincount(np.r_[case.tail, case.head], minlength=case.n)
    if strong:  # moves the cut away from the vertices of low degree
        case.weight = case.weight * np.where(np.minimum(degree[case.tail], degree[case.head]) < 5, 30, 1)
    g = case.graph()
    cut, expected = pj.min_cut(g), pj.gomory_hu_tree(g).weight[1:].min()
    assert cut.value == pytest.approx(expected, rel=1e-9 * (expected.dtype.kind == "f"), abs=0) and pj.verify(g, cut)


def test_stored_trees(tmp_path):
    g = pj.generators.delaunay(30)
    tree = pj.gomory_hu_tree(g)
    pj.write(tree, tmp_path / "t.arrow")
    for path in tmp_path / "t.arrow", Path(__file__).parents[1] / "io/released/cut-tree-1.arrow":
        loaded = pj.GomoryHuTree.load(path)
        assert (loaded.value(0, np.arange(1, 30)) == tree.value(0, np.arange(1, 30))).all() and pj.verify(
            g, loaded.cut(3, 9)
        )
    dataclasses.replace(tree, parent=np.r_[-1, 2, 1, tree.parent[3:]]).save(tmp_path / "t.arrow")
    with pytest.raises(pj.InputError, match="no tree"):
        pj.GomoryHuTree.load(tmp_path / "t.arrow")
    with pytest.raises(pj.VerificationError, match="is given as"):
        pj.verify(g, dataclasses.replace(tree, weight=tree.weight + 1))


def test_directions_and_small_graphs():
    assert pj.min_cut(pj.from_edges([0, 1], [1, 0], capacity=7, directed=True)).cut_edges.size == 1
    assert [pj.gomory_hu_tree(pj.from_edges([], [], num_vertices=n)).to_arrow().num_rows for n in (0, 1, 3)] == [
        0,
        0,
        2,
    ]
    for call, message in [
        (
            lambda: pj.min_cut(
                pj.from_edges([0, 1], [1, 0], capacity=[1, 2], directed=True), method="nagamochi-ibaraki"
            ),
            "directed=False",
        ),
        (lambda: pj.min_cut(pj.from_edges([0], [1], capacity=-1)), "zero or more"),
        (lambda: pj.min_cut(pj.from_edges([0], [0])), "fewer than two"),
        (lambda: pj.gomory_hu_tree(pj.from_edges([0], [1])).value(1, 1), "distinct"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            call()


def test_new_york(data):
    g = pj.read(data / "dimacs9/USA-road-d.NY.gr.gz", nodes=data / "dimacs9/USA-road-d.NY.co.gz")
    tree, pairs = (
        pj.gomory_hu_tree(g, capacity="length"),
        np.random.default_rng(0).permutation(g.num_vertices)[:400].reshape(2, -1),
    )
    assert tree.value(*pairs).tolist() == [pj.max_flow(g, s, t, capacity="length").value for s, t in pairs.T]


@given(st.integers(0, 10**6), st.sampled_from([3, 10, 1000]))
def test_series_parallel_graphs(seed, most):
    random, edges = np.random.default_rng(seed), [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (1, 3)][: 1 + seed % 7]
    for vertex in range(4, 4 + seed % 23):
        u, w = edges[chosen := random.integers(len(edges))]
        edges += [(u, vertex), (vertex, w)][: random.integers(1, 6)]
        if random.random() < 0.6:
            del edges[chosen]
    g = pj.from_edges(*np.transpose(edges), capacity=random.integers(1, most, len(edges)))
    tree = pj.gomory_hu_tree(g)
    for vertex in np.flatnonzero(tree.parent >= 0):
        ends = vertex, tree.parent[vertex]
        assert tree.weight[vertex] == tree.cut(*ends).value == pj.max_flow(g, *ends).value


def test_a_weighted_ring_takes_linear_work():
    each = np.arange(20_000)
    g = pj.from_edges(each, np.roll(each, 1), capacity=np.random.default_rng(0).integers(1, 1000, each.size))
    tree, capacity = pj.gomory_hu_tree(g), np.sort(g.weights["capacity"])
    assert tree._work <= each.size
    assert np.array_equal(np.sort(tree.weight[tree.parent >= 0]), capacity[1:] + capacity[0])


def test_the_tournament_takes_over_on_spread_capacities():
    g = pj.generators.delaunay(2500)
    capacity = 10 ** np.random.default_rng(0).uniform(-6, 6, g.num_edges)
    with mock.patch.object(cut_tree, "cut_in_rounds", wraps=cut_tree.cut_in_rounds) as tournament:
        tree = pj.gomory_hu_tree(g, capacity=capacity)
    assert tournament.called
    assert tree.value(1, 2) == pytest.approx(pj.max_flow(g, 1, 2, capacity=capacity).value, rel=1e-9)
