import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.paths.single_source import METHODS
from tests import references
from tests.awkward import cases


@pytest.mark.parametrize("method", ["auto", "dijkstra", "wavefront", "bfs"])
@given(case=cases(), count=st.integers(1, 3), limited=st.booleans())
def test_against_scipy(method, case, count, limited):
    if method == "bfs" and case.weight.dtype.kind == "f":
        case.weight = np.where(case.weight == np.inf, np.inf, 0.3)
    elif method == "bfs":
        case.weight = np.full_like(case.weight, 7)
    g = case.graph()
    random = case.random()
    sources = random.integers(0, case.n, count)
    expected = references.distances(case, sources, min_only=True)
    limit = random.choice(expected) if limited else None
    expected[expected > (np.inf if limit is None else limit)] = np.inf

    tree = pj.shortest_paths(g, sources, limit=limit, method=method)
    references.assert_distances(case, tree.distance, expected)
    assert pj.verify(g, tree)
    assert method in ("auto", tree.method)
    for target in random.integers(0, case.n, 3):
        path = tree.path(target)
        start = path.vertices[0] if path.vertices.size else sources[0]
        assert start in sources
        references.assert_path(case, path, start, target, expected[target])


@pytest.mark.parametrize("method", METHODS.names)
def test_every_method_keeps_a_limit(method):
    tree = pj.shortest_paths(pj.from_edges([0, 1, 2], [1, 2, 3]), 0, limit=2, method=method)
    assert tree.distance.tolist() == [0, 1, 2, np.inf]
    assert tree.parent_edge.tolist() == [-1, 0, 1, -1]


def test_default_lengths():
    plain = pj.shortest_paths(pj.from_edges([0], [1]), 0)
    assert plain.distance[1] == 1
    assert plain.method == "bfs"

    drawn = pj.from_edges([0], [1], xy=[[0, 0], [3e200, 4e200]])
    assert pj.shortest_paths(drawn, 0).distance[1] == pytest.approx(5e200)
    assert pj.shortest_paths(drawn, 0, length=[2]).distance[1] == 2


def test_table():
    g = pj.from_edges([0, 2], [1, 1], length=[2, 3], ids=["a", "b", "c", "d"])
    tree = pj.shortest_paths(g, 0)
    assert tree.to_arrow().to_pydict() == {
        "vertex": ["a", "b", "c", "d"],
        "distance": [0, 2, 5, None],
        "parent": [None, "a", "b", None],
        "parent_edge": [None, 0, 1, None],
    }
    assert tree.path(2).to_arrow().to_pydict() == {
        "vertex": ["a", "b", "c"],
        "edge": [None, 0, 1],
        "distance": [0, 2, 5],
    }
    assert tree.path(3).to_arrow().num_rows == 0
    assert repr(tree) == "ShortestPaths(3 of 4 vertices reached, method='wavefront')"


def test_totals_are_exact_or_refused():
    g = pj.from_edges([0, 1], [1, 2])
    assert pj.shortest_paths(g, 0, length=[2**52, 2**52 - 1]).distance[2] == 2**53 - 1
    for length in [2**52, 2**52 + 1], [1e308, 1e308]:
        with pytest.raises(pj.LimitError):
            pj.shortest_paths(g, 0, length=length)
    assert pj.shortest_paths(g, 1, length=[1e308, 1e308]).distance[2] == 1e308


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"source": 3}, "no vertex"),
        ({"source": []}, "empty"),
        ({"length": [1, -np.inf]}, r"length\[1\] is -inf"),
        ({"limit": -1}, "limit"),
        ({"limit": np.nan}, "NaN"),
        ({"method": "fast"}, "choose one of"),
        ({"method": "bfs", "length": [1, 2]}, "equal"),
        ({"threads": 0}, "threads"),
        ({"progress": "yes"}, "progress"),
        ({"g": None}, "Graph is needed"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(pj.InputError, match=message):
        pj.shortest_paths(**{"g": pj.from_edges([0, 1], [1, 2]), "source": 0} | arguments)
