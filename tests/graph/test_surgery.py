import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given

import planarjit as pj
from planarjit.graph.internals import internals
from tests import references
from tests.awkward import INTEGER_WEIGHTS, case_of, cases


def check_maps(g, done):
    """Each edge that has an origin runs between what its old ends became, with its direction and weights."""
    new = done.graph
    kept = np.flatnonzero(done.edge >= 0)
    old = done.edge[kept]
    name = done.new_vertex
    np.testing.assert_array_equal(name[done.vertex[new.tail[kept]]], name[g.tail[old]])
    np.testing.assert_array_equal(name[done.vertex[new.head[kept]]], name[g.head[old]])
    np.testing.assert_array_equal(new.directed[kept], g.directed[old])
    np.testing.assert_array_equal(new.weights["length"][kept], g.weights["length"][old])
    assert new.is_planar == references.is_planar(new.tail, new.head) and done.to_arrow().num_rows == new.num_edges
    return new


def face_sizes(g):
    return sorted(g.face_vertices(face).size for face in range(g.num_faces))


@given(cases())
def test_subgraph(case):
    g = case.graph()
    random = case.random()
    vertices, edges = random.random(case.n) < 0.8, random.random(g.num_edges) < 0.8
    done = pj.subgraph(g, vertices, edges=np.flatnonzero(edges))
    assert done.vertex.tolist() == check_maps(g, done).ids.tolist() == np.flatnonzero(vertices).tolist()
    assert done.edge.tolist() == np.flatnonzero(edges & vertices[case.tail] & vertices[case.head]).tolist()


@given(cases())
def test_contract(case):
    g = case.graph()
    going = case.random().random(case.tail.size) < 0.3
    done = pj.contract(g, going)
    merged = nx.empty_graph(case.n)
    check_maps(g, done)
    merged.add_edges_from(zip(case.tail[going].tolist(), case.head[going].tolist(), strict=True))
    groups = sorted(map(sorted, nx.connected_components(merged)))
    assert [np.flatnonzero(done.new_vertex == v).tolist() for v in range(done.graph.num_vertices)] == groups
    assert done.edge.tolist() == np.flatnonzero(~going).tolist() and done.vertex.tolist() == [own[0] for own in groups]


@given(cases(planar=True))
def test_triangulate(case):
    g = case.graph()
    done = pj.triangulate(g)
    new = check_maps(g, done)
    assert max(face_sizes(new)) <= 3 and new.num_components == 1
    assert (case.tail == case.head).any() or (new.tail != new.head).all()
    references.assert_distances(case, pj.shortest_paths(new, 0).distance, references.distances(case, 0))


@given(cases(weights=INTEGER_WEIGHTS))
def test_reduce_degree(case):
    g = case.graph()
    done = pj.reduce_degree(g)
    new = done.graph
    assert np.diff(internals(new).darts.first).max() <= 3 and new.is_planar == g.is_planar
    assert not g.is_planar or check_maps(g, done).num_faces == g.num_faces
    np.testing.assert_array_equal(references.distances(case_of(new), 0), references.distances(case, 0)[done.vertex])
    assert pj.max_flow(new, 0, 1).value == references.integer_flow(case, [0], [1])[0]


@given(cases(planar=True))
def test_cut_open(case):
    g = case.graph()
    random = case.random()
    tree = pj.shortest_paths(g, random.integers(case.n))
    path = tree.path(random.choice(np.flatnonzero(tree.distance < np.inf)))
    size = path.edges.size
    assume(size > 0)
    done = pj.cut_open(g, path.edges if size > 1 else path)
    assert face_sizes(check_maps(g, done)) == sorted([*face_sizes(g), 2 * size])
    assert done.vertex[case.n :].tolist() == path.vertices[1:-1].tolist()
    start, end = (next(f for f in range(g.num_faces) if v in g.face_vertices(f)) for v in path.vertices[[0, -1]])
    opened = check_maps(g, pj.cut_open(g, path, start_face=start, end_face=end))
    if start != end:
        rest = [g.face_vertices(face).size for face in range(g.num_faces) if face not in (start, end)]
        assert face_sizes(opened) == sorted([*rest, sum(face_sizes(g)) - sum(rest) + 2 * size])
    else:
        assert opened.num_components == g.num_components + 1


def test_the_copies_take_the_right_side():
    g = pj.generators.grid(3)
    done = pj.cut_open(g, pj.shortest_paths(g, 3, length=1).path(5))  # along +x, so the right is y = 0
    new = done.graph
    assert set(new.head[new.tail == 9]) == {1, 3, 5} and set(new.head[new.tail == 4]) == {7, 3, 5}


def test_defaults_become_columns_and_bad_input():
    g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], xy=[[0, 0], [3, 0], [3, 4], [0, 4]])
    weights = pj.triangulate(g).graph.weights
    assert (weights["length"].tolist(), weights["capacity"].tolist()) == (
        [3, 4, 3, 4, np.inf, np.inf],
        [1, 1, 1, 1, 0, 0],
    )
    for operation in pj.triangulate, pj.reduce_degree, pj.subgraph, lambda g: pj.contract(g, []):
        assert operation(pj.from_edges([], [])).graph.num_vertices == 0
    for path in [], [0, 2], [0, 1, 2, 3], [0, 0]:
        with pytest.raises(pj.InputError):
            pj.cut_open(g, path)
    with pytest.raises(pj.NotPlanarError):
        pj.triangulate(pj.from_edges(*np.triu_indices(5, 1)))
