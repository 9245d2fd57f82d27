"""Euclidean lengths, whose sums pass what one fixed-point scale holds with every digit of the least."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

import planarjit as pj
from planarjit.oracles.planar import near_pairs
from planarjit.paths.dense import dense_graph
from tests import references
from tests.awkward import Case
from tests.oracles.checks import PLANAR_METHODS


def random_points(n, crowded):
    """A Delaunay graph. If `crowded`, its first 40 vertices lie very near their neighbours."""
    random = np.random.default_rng(n)
    xy = random.random((n, 2))
    triangles = Delaunay(xy).simplices
    g = pj.from_mesh(xy, triangles)
    length = np.linalg.norm(xy[g.tail] - xy[g.head], axis=1)
    if crowded:
        is_near = np.minimum(g.tail, g.head) < 40
        length[is_near] *= 10 ** random.uniform(-14, 0, is_near.sum())
    return Case(n, g.tail, g.head, g.directed, length), triangles


def assert_within(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=0)


@pytest.mark.parametrize("crowded", [False, True])
@pytest.mark.parametrize("method", PLANAR_METHODS)
def test_oracles_on_random_points(method, crowded, tmp_path):
    case, _ = random_points(1500, crowded)
    pj.DistanceOracle(case.graph(), method=method).save(tmp_path / "o.arrow")
    oracle = pj.DistanceOracle.load(tmp_path / "o.arrow")
    expected = references.distances(case, np.arange(40))
    nearest = np.argsort(expected, axis=1)[:, 1:4]

    assert_within(oracle.matrix(range(40)), expected)
    assert_within(oracle.distance(np.arange(40)[:, None], nearest), np.take_along_axis(expected, nearest, 1))
    for source, target in enumerate(nearest[:10, -1]):
        assert_within(case.weight[oracle.path(source, target).edges].sum(), expected[source, target])


@pytest.mark.parametrize("crowded", [False, True])
def test_cycles_batches_and_dense_graphs_on_random_points(crowded):
    case, triangles = random_points(1500, crowded)
    g = case.graph()
    cycle = triangles[triangles.min(axis=1).argmin()]
    expected = references.distances(case, np.arange(40))

    to_cycle = pj.CycleDistances(g, cycle)
    assert_within([to_cycle.distances(source) for source in range(40)], expected[:, cycle])
    assert_within(pj.many_distances(g, 0, range(40), method="mozes-sommer"), expected[0, :40])

    dense = pj.dense_distance_graph(g, pj.r_division(g, 30))
    for source in dense.division.boundary()[:4]:
        for method in dense_graph.METHODS.names:
            found = dense.shortest_paths(source, method=method)
            assert_within(found.distance, expected[source, found.vertices])
    assert (dense._monge_searches.finer_form is not None) == crowded


def test_a_long_chain_of_plain_arcs_does_not_overflow_a_finer_scale():
    case, _ = random_points(300, crowded=True)
    g = case.graph()
    dense = pj.dense_distance_graph(g, pj.r_division(g, 30))
    arcs = np.arange(299), np.arange(1, 300), np.r_[1e-30, np.ones(298)]
    for method in dense_graph.METHODS.names:
        found = dense.shortest_paths(0, pieces=[], arcs=arcs, method=method)
        assert_within(found.distance, np.r_[0, np.cumsum(arcs[2])])


def test_only_near_pairs_are_searched_again_and_not_far(monkeypatch):
    scans = []
    search = near_pairs.dijkstra
    monkeypatch.setattr(near_pairs, "dijkstra", lambda *args: scans.append(search(*args)) or scans[-1])
    case, _ = random_points(1500, crowded=True)
    pj.DistanceOracle(case.graph(), method="linear-space").matrix(range(100))
    assert 20 < len(scans) < 70
    assert max(scans) < 30


def test_an_edge_that_no_shortest_path_takes_costs_no_digits():
    case, _ = random_points(300, crowded=False)
    case.weight[7] = 1e300
    oracle = pj.DistanceOracle(case.graph(), method="fakcharoenphol-rao")
    assert oracle._engine.view.whole.near.limit == 0
    assert_within(oracle.matrix([0]), references.distances(case, [0]))


def test_integers_are_exact_up_to_the_limit_of_floats():
    g = pj.from_edges([0, 1], [1, 2], length=[2**53 - 5, 3])
    assert pj.DistanceOracle(g, method="linear-space").matrix([2]).tolist() == [[2**53 - 2, 3, 0]]


def test_negative_floats_are_taken_unless_they_spread_too_widely():
    case, _ = random_points(1500, crowded=False)
    tail, head, length = case.arcs()
    height = np.where(np.arange(case.n) % 50 == 0, 0.1, 0)
    signed = Case(case.n, tail, head, tail >= 0, length + height[tail] - height[head])
    found = pj.DistanceOracle(signed.graph(), method="linear-space").matrix([1])[0]
    np.testing.assert_allclose(found, references.distances(case, 1) - height, rtol=1e-9, atol=1e-10)

    signed.weight[np.argmax(signed.weight < 0)] = 1e-20
    with pytest.raises(pj.LimitError, match="negative"):
        pj.DistanceOracle(signed.graph(), method="linear-space")


def test_the_bunny(data):
    g = pj.read(data / "meshes/stanford-bunny.obj")
    length = np.linalg.norm(g.xyz[g.tail] - g.xyz[g.head], axis=1)
    case = Case(g.num_vertices, g.tail, g.head, g.directed, length)
    source = int(g.tail[length.argmin()])
    expected = references.distances(case, [source])
    assert_within(pj.DistanceOracle(g, method="linear-space").matrix([source]), expected)
    targets = np.arange(0, g.num_vertices, 300)
    assert_within(pj.DistanceOracle(g, method="mozes-sommer").distance(source, targets), expected[0, targets])


def test_new_york_in_geodesic_metres(data):
    g = pj.read(data / "dimacs9/USA-road-d.NY.gr.gz", nodes=data / "dimacs9/USA-road-d.NY.co.gz")
    start, end = np.radians(g.xy[g.tail] / 1e6), np.radians(g.xy[g.head] / 1e6)
    across, along = np.sin((end - start) / 2).T ** 2
    length = 2 * 6_371_008.8 * np.arcsin(np.sqrt(along + np.cos(start[:, 1]) * np.cos(end[:, 1]) * across))
    source = int(g.tail[length.argmin()])
    expected = pj.shortest_paths(g, source, length=length).distance
    assert_within(pj.DistanceOracle(g, length=length, method="linear-space").matrix([source])[0], expected)
