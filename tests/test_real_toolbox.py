"""The planar building blocks on New York and on real meshes."""

import numpy as np
import pytest

import planarjit as pj
from tests import references
from tests.awkward import case_of
from tests.division import test_division, test_low_diameter, test_separator
from tests.paths.dense import test_dense_graph


@pytest.fixture(
    scope="module",
    params=["dimacs9/USA-road-d.NY.gr.gz", "meshes/stanford-bunny.obj", "meshes/camelhead.off", "meshes/spot.obj"],
)
def g(request, data):
    return pj.read(data / request.param)


def test_surgery_separators_and_decomposition(g):
    case = case_of(g)
    for done in pj.triangulate(g), pj.reduce_degree(g):
        assert done.graph.is_planar
        references.assert_distances(
            case, pj.shortest_paths(done.graph, 0).distance[: case.n], references.distances(case, 0)
        )
    assert pj.contract(g, np.arange(0, g.num_edges, 5)).graph.is_planar
    for method in test_separator.METHODS:
        test_separator.check(g, method)
    assert test_low_diameter.check(case, 3 * np.median(case.weight)).minor is None


def test_one_face(g):
    case, paths = case_of(g), pj.MultiSourcePaths(g, g.outer_face)
    rows = np.unique(np.linspace(0, paths.vertices.size - 1, 5).astype(int))
    expected = references.distances(case, paths.vertices[rows])
    references.assert_distances(case, paths.distance(paths.vertices[rows, None], np.arange(case.n)), expected)
    references.assert_distances(
        case, pj.face_distances(g, g.outer_face, method="klein").matrix[rows], expected[:, paths.vertices]
    )


def test_division_and_dense_graphs(g):
    case, division = case_of(g), pj.r_division(g, g.num_vertices // 40)
    test_division.check(g, division)
    most_holes = np.argsort(-division.sizes["holes"].to_numpy())[:2]
    for external in True, False:
        dense = pj.dense_distance_graph(g, division, external=external)
        test_dense_graph.check_matrices(case, dense, external, most_holes)
    source = dense.vertices(0)[0]
    for method in test_dense_graph.METHODS:
        found = dense.shortest_paths(source, method=method)
        references.assert_distances(case, found.distance, references.distances(case, source)[found.vertices])
