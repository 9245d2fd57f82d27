"""`shortest_paths` under turns and zones, from and to places, and in reverse."""

import dataclasses
import pickle

import numpy as np
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from tests.routes import routed_cases


def assert_route(routed, path, source, target, expected):
    """The path must join the two, keep the rules, and be as long as it says."""
    assert path.length == pytest.approx(expected, rel=1e-9, abs=0)
    if expected == np.inf:
        assert path.vertices.size == path.edges.size == 0
        return
    case = routed.case
    for end, wanted, on_arc in (0, source, path._start), (-1, target, path._end):
        wanted = routed._plain(wanted)
        if isinstance(wanted, tuple):
            assert (path.vertices[end], path.edges[end]) == (-1, wanted[0])
            assert on_arc.fraction == pytest.approx(wanted[1])
        else:
            assert (path.vertices[end], on_arc) == (wanted, None)

    parts = path._parts(path._graph)
    walk, total = (), 0.0
    for place, edge in enumerate(path.edges.tolist()):
        is_back = bool(parts.end[place] < parts.start[place])
        walk += ((edge, is_back),)
        assert walk[-1] in routed.arcs_of(edge)
        passed = path.vertices[place : place + 2]
        assert ((passed == routed.ends(walk[-1])) | (passed == -1)).all()
        total += routed.turn_cost(walk) + abs(parts.end[place] - parts.start[place]) * float(case.weight[edge])
    assert total == pytest.approx(expected, rel=1e-9, abs=0)
    assert not set(path.vertices[1:-1].tolist()) & set(routed.zones)
    assert path.to_arrow()["vertex"].null_count == np.count_nonzero(path.vertices == -1)


@given(
    routed_cases(largest=20),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["auto", "auto", "dijkstra", "label-correcting"]),
    st.booleans(),
)
def test_trees_agree_with_scipy_on_an_expanded_graph(routed, from_places, reverse, method, has_limit):
    case = routed.case
    if case.n == 0:
        return
    g = routed.graph()
    from_places &= case.tail.size > 0
    sources = routed.some_places(3) if from_places else np.unique(case.random().integers(case.n, size=2)).tolist()
    others = [*range(case.n), *routed.some_places(4, seed=1)]
    matrix = routed.distances(others, sources).T if reverse else routed.distances(sources, others)
    nearest = matrix.min(axis=0)
    limit = float(np.median(nearest)) * 1.0001 if has_limit else np.inf
    nearest[nearest > limit] = np.inf

    given_sources = routed.as_places(sources) if from_places else sources
    tree = pj.shortest_paths(g, sources=given_sources, reverse=reverse, limit=limit, method=method)
    np.testing.assert_allclose(tree.distance, nearest[: case.n], rtol=1e-9)
    np.testing.assert_array_equal(tree.source == -1, tree.distance == np.inf)
    assert pj.verify(g, tree)

    table = tree.to_arrow().to_pydict()
    for column, other in enumerate(others):
        path = tree.path(other if column < case.n else routed.as_places([other]))
        if column < case.n and tree.source[other] != -1:
            source = sources[tree.source[other]] if from_places else tree.source[other]
            inwards = slice(None, None, 1 if reverse else -1)
            assert tree.parent_edge[other] == [*path.edges[inwards], -1][0]
            parent = table["parent"][other]
            assert (-1 if parent is None else parent) == [*path.vertices[inwards], -1][1]
        else:
            source = _end_of(routed, sources, path, reverse)
        assert_route(routed, path, *((other, source) if reverse else (source, other)), nearest[column])


def _end_of(routed, sources, path, reverse):
    """The source at which the path starts, or in reverse ends."""
    if path.length == np.inf:
        return None
    on_arc = path._end if reverse else path._start
    wanted = (on_arc.arc >> 1, pytest.approx(on_arc.fraction)) if on_arc else int(path.vertices[-1 if reverse else 0])
    return next(source for source in sources if routed._plain(source) == wanted)


def bent_street(**keywords):
    """Edge 0 bends at (0, 4) and (4, 4) on its way from (0, 0) to (4, 0). Edge 1 goes on to (8, 0)."""
    shapely = pytest.importorskip("shapely")
    geopandas = pytest.importorskip("geopandas")
    lines = [shapely.LineString([(0, 0), (0, 4), (4, 4), (4, 0)]), shapely.LineString([(4, 0), (8, 0)])]
    return pj.read(geopandas.GeoDataFrame(geometry=lines, crs="EPSG:32630"), **keywords)


def written_lines(item, folder):
    shapely = pytest.importorskip("shapely")
    pj.write(item, folder / "lines.geoparquet")
    table = pyarrow.parquet.read_table(folder / "lines.geoparquet")
    return [shapely.get_coordinates(line).round(9).tolist() for line in shapely.from_wkb(table["geometry"].to_pylist())]


def test_lines_are_cut_at_the_places(tmp_path):
    g = bent_street()
    places = g.locate([[-1, 1], [5, -1], [5, 1]])
    forth = [[[0, 1], [0, 4], [4, 4], [4, 0]], [[4, 0], [5, 0]]]
    tree = pj.shortest_paths(g, places[0])
    assert written_lines(tree.path(places[1]), tmp_path) == forth
    assert written_lines(tree.path(places[2]), tmp_path) == [[[0, 1], [0, 4], [4, 4], [4, 1]]]
    assert sorted(written_lines(tree, tmp_path)) == [[[0, 1], [0, 0]], forth[0], [[4, 0], [8, 0]]]

    back = pj.shortest_paths(g, places[0], reverse=True)
    assert written_lines(back.path(places[1]), tmp_path) == [line[::-1] for line in forth[::-1]]
    assert sorted(written_lines(back, tmp_path)) == [[[0, 0], [0, 1]], forth[0][::-1], [[8, 0], [4, 0]]]


def test_a_place_on_two_opposite_edges_is_cut_on_both(tmp_path):
    g = pj.from_edges([0, 1], [1, 0], directed=True, xy=[[0, 0], [8, 0]])
    tree = pj.shortest_paths(g, g.locate([[2, 1]]))
    assert tree.distance.tolist() == [2, 6]
    assert written_lines(tree, tmp_path) == [[[2, 0], [0, 0]], [[2, 0], [8, 0]]]


def test_missing_places_reach_nothing():
    g = pj.from_edges([0], [1], xy=[[0, 0], [8, 0]])
    places = g.locate([[2, 100], [2, 1]], max_distance=5, too_far="null")
    for limit in None, 10:
        tree = pj.shortest_paths(g, places[0], limit=limit)
        assert tree.source.tolist() == [-1, -1] and pj.verify(g, tree)
        assert pj.shortest_paths(g, places, limit=limit).source.tolist() == [1, 1]
        assert pj.shortest_paths(g, 0, limit=limit).path(places[0]).length == np.inf


def test_negative_lengths_keep_turns_and_places():
    xy = [[0, 0], [4, 0], [8, 0], [4, 4]]
    g = pj.from_edges([0, 1, 1, 3], [1, 2, 3, 2], length=[-4, 1, 5, -2], directed=True, xy=xy).with_turns(0, 1, 1)
    place = g.locate([[1, 0]], anywhere=True)
    for tree, expected in [
        (pj.shortest_paths(g, 0), [0, -4, -1, 1]),
        (pj.shortest_paths(g, place), [np.inf, -3, 0, 2]),
        (pj.shortest_paths(g, 2, reverse=True), [-1, 1, 0, -2]),
    ]:
        assert tree.distance.tolist() == expected and pj.verify(g, tree)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_negative_cycle_is_in_the_users_edges_and_in_order(reverse):
    g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 1], length=[1, 1, -5, 1], directed=True).with_turns(0, 1, 1, length=2)
    with pytest.raises(pj.NegativeCycleError) as caught:
        pj.shortest_paths(g, 2, reverse=reverse)
    assert caught.value.edges.tolist() in ([1, 2, 3], [2, 3, 1], [3, 1, 2])
    assert pj.shortest_paths(g.with_turns(1, 2, 2), 0).distance.tolist() == [0, 1, 4, np.inf]


@pytest.mark.parametrize("reverse", [False, True])
def test_verify_finds_a_broken_rule_even_when_the_distances_are_right(reverse):
    g = pj.from_edges([0, 1, 0, 3], [1, 2, 3, 2])
    tree = pj.shortest_paths(g, 2 * reverse, reverse=reverse)
    path = tree.path(0 if reverse else 2)
    middle = path.vertices[1]
    for ruled in g.with_zones(middle), g.with_turns(path.edges[0], middle, path.edges[1]):
        assert (pj.shortest_paths(ruled, 2 * reverse, reverse=reverse).distance == tree.distance).all()
        with pytest.raises(pj.VerificationError, match="breaks a turn or a zone"):
            pj.verify(ruled, tree)
    with pytest.raises(pj.VerificationError, match="not as long as its distance"):
        pj.verify(g.with_turns(path.edges[0], middle, path.edges[1], length=1), tree)
    assert pj.verify(g.with_zones(4 - middle), tree)


def test_verify_refuses_altered_trees():
    g = pj.from_edges([0, 1, 1, 3], [1, 2, 3, 2]).with_turns(0, 1, 1)
    tree = pj.shortest_paths(g, 0)
    for changes in {"distance": np.array([0.0, 1, 2, 2])}, {"parent_edge": np.array([-1, 0, 1, 2])}, {"reverse": True}:
        with pytest.raises(pj.VerificationError):
            pj.verify(g, dataclasses.replace(tree, **changes))
    with pytest.raises(pj.VerificationError, match="not the least"):
        pj.verify(g.without_turns(), tree)


def test_pickles_keep_the_routes():
    g = pj.from_edges([0, 1, 1, 3], [1, 2, 3, 2]).with_turns(0, 1, 1)
    tree = pickle.loads(pickle.dumps(pj.shortest_paths(g, 2, reverse=True)))
    assert tree.path(0).edges.tolist() == [0, 2, 3]


def test_bad_arguments():
    g = pj.from_edges([0, 1], [1, 2], xy=[[0, 0], [4, 0], [8, 0]])
    places = g.locate([[1, 0], [5, 0]])
    for call, message in [
        (lambda: pj.shortest_paths(g), "give source"),
        (lambda: pj.shortest_paths(g, 0, sources=1), "give source"),
        (lambda: pj.shortest_paths(g, places[:0]), "source is empty"),
        (lambda: pj.shortest_paths(g, 0).path(places), "holds 2 places"),
        (lambda: pj.shortest_paths(g, places, method="bfs"), "inside an edge"),
        (lambda: pj.shortest_paths(g.with_zones(1), 0, method="klein-mozes"), "without_zones"),
        (lambda: pj.shortest_paths(pj.from_edges([0], [1]), places), "another graph"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            call()
