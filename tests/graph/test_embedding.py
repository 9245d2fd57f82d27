import itertools
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.graph.geometry.orientation import EXPANSION_TERMS, orientation, safely_scaled
from tests import references
from tests.awkward import cases


@given(cases())
def test_planarity_agrees_with_networkx(case):
    g = case.graph()
    assert g.is_planar == references.is_planar(case.tail, case.head)
    if not g.is_planar:
        with pytest.raises(pj.NotPlanarError) as caught:
            pj.dual(g)
        references.assert_kuratowski(case.tail, case.head, caught.value.edges)


@given(st.integers(5, 40), st.floats(1, 2.2), st.integers(0, 2**32))
def test_random_graphs_near_the_threshold(n, density, seed):
    tail, head = np.random.default_rng(seed).integers(0, n, (2, int(density * n)))
    assert pj.from_edges(tail, head).is_planar == references.is_planar(tail, head)


def test_all_graphs_on_eight_vertices(data):
    planar = [g.is_planar for g in pj.read_graphs(data / "planarity/n8.mALL.g6")]
    assert (len(planar), sum(planar)) == (12_346, 6_966)


@given(cases(planar=True))
def test_faces_walk_each_side_of_each_link_once(case):
    case.directed[:] = False
    g = case.graph()
    walks = [g.face_vertices(face).tolist() for face in range(g.num_faces)]
    steps = sorted(step for walk in walks for step in itertools.pairwise(walk + walk[:1]))
    assert steps == sorted(zip(*(ends.tolist() for ends in case.arcs()[:2]), strict=True))
    used = np.union1d(case.tail, case.head)
    assert used.size - g.num_edges + g.num_faces == 2 * np.unique(g.component[used]).size


@given(cases(planar=True))
def test_dual(case):
    g = case.graph()
    d = pj.dual(g)
    assert d.is_planar and (d.num_vertices, d.num_edges) == (g.num_faces, g.num_edges)
    np.testing.assert_array_equal(d.directed, g.directed)
    np.testing.assert_array_equal(d.weights["capacity"], case.weight)
    for edge in range(min(g.num_edges, 20)):
        for face, step in (d.tail[edge], (g.tail[edge], g.head[edge])), (d.head[edge], (g.head[edge], g.tail[edge])):
            walk = g.face_vertices(face).tolist()
            assert step in itertools.pairwise(walk + walk[:1])
    # Twice over, every edge comes back reversed, between the same vertices under new names.
    twice = pj.dual(d)
    renaming = set(zip(np.r_[g.tail, g.head].tolist(), np.r_[twice.head, twice.tail].tolist(), strict=True))
    assert len(renaming) == twice.num_vertices == np.union1d(g.tail, g.head).size


def test_a_drawing_gives_its_own_faces():
    g = pj.generators.grid(5)
    assert g.num_faces == 17  # opposite arcs share a link

    def area(face):
        x, y = g.xy[g.face_vertices(face)].T
        return (x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2

    assert [area(face) for face in range(17)] == [-16 if face == g.outer_face else 1 for face in range(17)]


def test_outer_face_follows_the_drawing_not_the_longest_face():
    xy = [[0, 0], [9, 0], [0, 9], [1, 1], [2, 1], [3, 1]]
    g = pj.from_edges([0, 1, 2, 0, 3, 4], [1, 2, 0, 3, 4, 5], xy=xy)
    assert sorted(g.face_vertices(g.outer_face)) == [0, 1, 2]
    with pytest.raises(pj.InputError, match="no face"):
        g.face_vertices(2)


@given(st.integers(0, 2**32), st.integers(-1000, 1000))
def test_orientation_is_exact_on_nearly_collinear_points(seed, exponent):
    random = np.random.default_rng(seed)
    xy = np.ldexp(
        np.array([[0.5], [12], [24]]) + random.integers(-3, 4, (3, 2)) * 2.0 ** np.array([[-53], [-49], [-48]]),
        exponent,
    )
    (ax, ay), (bx, by), (cx, cy) = ([Fraction(value) for value in point] for point in xy)
    exact = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
    assert np.sign(orientation(safely_scaled(xy), 0, 1, 2, np.empty(EXPANSION_TERMS))) == (exact > 0) - (exact < 0)


def test_deep_searches_and_high_degrees():
    n = 300_000
    rim = np.arange(1, n)
    xy = (
        np.stack([np.cos(np.arange(n) * 6.28 / n), np.sin(np.arange(n) * 6.28 / n)], axis=1)
        * (np.arange(n) > 0)[:, None]
    )
    for points in None, xy:
        assert pj.from_edges(np.r_[rim, rim], np.r_[0 * rim, np.roll(rim, 1)], xy=points).num_faces == n


@pytest.mark.parametrize(
    "reference", [nx.circulant_graph(1200, [1, 600]), nx.grid_2d_graph(40, 40, periodic=True), nx.complete_graph(60)]
)
def test_witness_in_hard_graphs(reference):
    tail, head = np.array(nx.convert_node_labels_to_integers(reference).edges).T
    with pytest.raises(pj.NotPlanarError) as caught:
        _ = pj.from_edges(tail, head).num_faces
    references.assert_kuratowski(tail, head, pickle.loads(pickle.dumps(caught.value)).edges)
