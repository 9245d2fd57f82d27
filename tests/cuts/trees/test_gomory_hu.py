import dataclasses
from pathlib import Path

import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.cuts.trees import cut_tree
from planarjit.graph.requirements import PLANAR
from tests import references
from tests.awkward import cases

PLANAR_METHODS = cut_tree.METHODS.requiring(PLANAR)
REGION_TREE = "borradaile-sankowski-wulff-nilsen"
RELEASED_TREE = Path(__file__).parents[2] / "io/released/cut-tree-1.arrow"


def undirected(case):
    case.directed = np.zeros_like(case.directed)
    return case


def tolerance(case):
    return 1e-9 if case.weight.dtype.kind == "f" else 0


def assert_same_cuts(case, tree, expected):
    """Both trees give the same value for every pair, and each edge of each is a cut of its weight."""
    pairs = np.triu_indices(case.n, 1)
    np.testing.assert_allclose(tree.value(*pairs), expected.value(*pairs), rtol=tolerance(case), atol=0)

    for checked in tree, expected:
        in_subtree = np.eye(case.n, dtype=bool)
        for vertex in np.argsort(-checked._layout.tour.enter)[:-1]:
            in_subtree[checked.parent[vertex]] |= in_subtree[vertex]
        crossing = np.where(in_subtree[:, case.tail] != in_subtree[:, case.head], case.weight, 0)
        np.testing.assert_allclose(crossing.sum(axis=1), checked.weight, rtol=tolerance(case), atol=0)


@given(cases(largest=70).map(undirected))
def test_every_tree_edge_is_a_minimum_cut(case):
    g = case.graph()
    tree = pj.gomory_hu_tree(g)
    assert pj.verify(g, tree)

    random = case.random()
    pairs = [(vertex, tree.parent[vertex]) for vertex in random.integers(1, case.n, 4)]
    pairs.append(random.choice(case.n, 2, replace=False))
    for source, target in pairs:
        if case.weight.dtype.kind == "i":
            expected = references.integer_flow(case, [source], [target])[0]
        else:
            expected = references.exact_flow(case, [source], [target])
        cut = tree.cut(source, target)
        assert [cut.value, tree.value(source, target)] == pytest.approx([expected] * 2, rel=tolerance(case), abs=0)
        assert cut.source_side[source] and not cut.source_side[target]
        assert pj.verify(g, cut)


@pytest.mark.parametrize("method", PLANAR_METHODS)
@given(cases(planar=True, largest=70).map(undirected), st.sampled_from([3, 12, 40]))
def test_planar_methods_agree(method, case, r):
    g = case.graph()
    try:
        tree = pj.gomory_hu_tree(g, method=method, r=r)
    except pj.LimitError:
        # Only the region tree may refuse, and only floats that spread widely.
        assert method == REGION_TREE and case.weight.dtype.kind == "f"
        assert case.weight.max() > 1e15 * case.weight[case.weight > 0].min()
        return
    assert tree.method == method
    assert_same_cuts(case, tree, pj.gomory_hu_tree(g))


@pytest.mark.parametrize("method", PLANAR_METHODS)
def test_planar_methods_accept_ordinary_floats(method):
    g = pj.generators.delaunay(60)
    capacity = np.random.default_rng(0).uniform(0.01, 10, g.num_edges)
    tree = pj.gomory_hu_tree(g, capacity=capacity, method=method, r=12)
    expected = pj.gomory_hu_tree(g, capacity=capacity)
    np.testing.assert_allclose(np.sort(tree.weight), np.sort(expected.weight), rtol=1e-9, atol=0)


def test_the_region_tree_refuses_floats_that_it_cannot_sum_exactly():
    g = pj.from_edges([0, 1, 2], [1, 2, 0], capacity=[1e-20, 1e6, 1e6])
    with pytest.raises(pj.LimitError, match="too wide a spread"):
        pj.gomory_hu_tree(g, method=REGION_TREE)


@pytest.mark.parametrize("method", cut_tree.METHODS.names)
def test_rounding_keeps_an_infinite_cut(method):
    g = pj.from_edges([0, 1], [1, 2], capacity=[np.inf, 0.1])
    assert pj.gomory_hu_tree(g, method=method).weight[1] == np.inf


@pytest.mark.parametrize(("method", "growth"), [("auto", 6), ("wulff-nilsen", 10), (REGION_TREE, 6)])
def test_work_for_four_times_the_vertices(method, growth):
    small, large = (pj.gomory_hu_tree(pj.generators.delaunay(n), method=method)._work for n in (1000, 4000))
    assert 0 < large <= growth * small


@pytest.mark.parametrize("unit", [False, True])
@pytest.mark.parametrize(
    "shape", [pj.generators.delaunay(400), pj.generators.streets(400), pj.from_edges(*np.triu_indices(4, 1))]
)
def test_weights_equal_igraph(shape, unit):
    capacity = np.ones(shape.num_edges, int) if unit else shape.weights.get("length", 1 + shape.tail)
    g = pj.from_edges(shape.tail, shape.head, capacity=capacity, num_vertices=shape.num_vertices)
    peer = igraph.Graph(g.num_vertices, np.c_[g.tail, g.head].tolist())
    assert sorted(pj.gomory_hu_tree(g).weight[1:]) == sorted(peer.gomory_hu_tree(capacity.tolist()).es["flow"])
    assert pj.min_cut(g).value == peer.mincut_value(capacity=capacity.tolist())


@given(cases(largest=70).map(undirected), st.booleans())
def test_the_minimum_cut_is_the_lightest_edge_of_the_tree(case, strengthen):
    if strengthen:  # moves the cut away from the vertices of low degree
        degree = np.bincount(np.r_[case.tail, case.head], minlength=case.n)
        case.weight = case.weight * np.where(np.minimum(degree[case.tail], degree[case.head]) < 5, 30, 1)
    g = case.graph()
    cut = pj.min_cut(g)
    assert cut.value == pytest.approx(pj.gomory_hu_tree(g).weight[1:].min(), rel=tolerance(case), abs=0)
    assert pj.verify(g, cut)


def test_stored_trees(tmp_path):
    g = pj.generators.delaunay(30)
    tree = pj.gomory_hu_tree(g)
    others = np.arange(1, 30)
    pj.write(tree, tmp_path / "t.arrow")
    for path in tmp_path / "t.arrow", RELEASED_TREE:
        loaded = pj.GomoryHuTree.load(path)
        assert np.array_equal(loaded.value(0, others), tree.value(0, others))
        assert pj.verify(g, loaded.cut(3, 9))


def test_wrong_trees_are_refused(tmp_path):
    g = pj.generators.delaunay(30)
    tree = pj.gomory_hu_tree(g)
    dataclasses.replace(tree, parent=np.r_[-1, 2, 1, tree.parent[3:]]).save(tmp_path / "t.arrow")
    with pytest.raises(pj.InputError, match="no tree"):
        pj.GomoryHuTree.load(tmp_path / "t.arrow")
    with pytest.raises(pj.VerificationError, match="is given as"):
        pj.verify(g, dataclasses.replace(tree, weight=tree.weight + 1))


@pytest.mark.parametrize(("vertices", "rows"), [(0, 0), (1, 0), (3, 2)])
def test_graphs_without_edges(vertices, rows):
    tree = pj.gomory_hu_tree(pj.from_edges([], [], num_vertices=vertices))
    assert tree.to_arrow().num_rows == rows
    assert repr(tree) == f"GomoryHuTree({vertices} vertices, method='gomory-hu')"


def test_a_pair_must_be_distinct():
    with pytest.raises(pj.InputError, match="distinct"):
        pj.gomory_hu_tree(pj.from_edges([0], [1])).value(1, 1)


def test_new_york(data):
    g = pj.read(data / "dimacs9/USA-road-d.NY.gr.gz", nodes=data / "dimacs9/USA-road-d.NY.co.gz")
    tree = pj.gomory_hu_tree(g, capacity="length")
    pairs = np.random.default_rng(0).permutation(g.num_vertices)[:400].reshape(2, -1)
    assert tree.value(*pairs).tolist() == [pj.max_flow(g, s, t, capacity="length").value for s, t in pairs.T]


@given(st.integers(0, 10**6), st.sampled_from([3, 10, 1000]))
def test_series_parallel_graphs(seed, most):
    # Start from a part of K4. Each new vertex hangs from an edge, doubles it, or subdivides it.
    random = np.random.default_rng(seed)
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (1, 3)][: 1 + seed % 7]
    for vertex in range(4, 4 + seed % 23):
        chosen = random.integers(len(edges))
        u, w = edges[chosen]
        edges += [(u, vertex), (vertex, w)][: random.integers(1, 6)]
        if random.random() < 0.6:
            del edges[chosen]

    g = pj.from_edges(*np.transpose(edges), capacity=random.integers(1, most, len(edges)))
    tree = pj.gomory_hu_tree(g)
    for vertex in range(1, g.num_vertices):
        ends = vertex, tree.parent[vertex]
        assert tree.weight[vertex] == tree.cut(*ends).value == pj.max_flow(g, *ends).value


def test_a_weighted_ring_takes_linear_work():
    vertices = np.arange(20_000)
    capacity = np.random.default_rng(0).integers(1, 1000, vertices.size)
    tree = pj.gomory_hu_tree(pj.from_edges(vertices, np.roll(vertices, 1), capacity=capacity))
    assert 0 < tree._work <= vertices.size

    # Every cut is the lightest edge and one other.
    ascending = np.sort(capacity)
    assert np.array_equal(np.sort(tree.weight[1:]), ascending[1:] + ascending[0])
