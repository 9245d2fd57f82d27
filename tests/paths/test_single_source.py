import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from tests import references
from tests.awkward import Case, case_of, cases


@pytest.mark.parametrize("method", ["auto", "dijkstra", "wavefront", "bfs"])
@given(case=cases(), count=st.integers(1, 3), limited=st.booleans())
def test_against_scipy(method, case, count, limited):
    if method == "bfs":
        case.weight = (
            np.where(case.weight == np.inf, np.inf, 0.3) if case.weight.dtype.kind == "f" else 0 * case.weight + 7
        )
    random, g = case.random(), case.graph()
    sources = random.integers(0, case.n, count)
    expected = references.distances(case, sources, min_only=True)
    limit = random.choice(expected) if limited else None
    expected[expected > (np.inf if limit is None else limit)] = np.inf
    tree = pj.shortest_paths(g, sources, limit=limit, method=method)
    references.assert_distances(case, tree.distance, expected)
    assert pj.verify(g, tree) and method in ("auto", tree.method)
    for target in random.integers(0, case.n, 3):
        path = tree.path(target)
        start = path.vertices[0] if path.vertices.size else sources[0]
        assert start in sources
        references.assert_path(case, path, start, target, expected[target])


def test_default_lengths():
    plain, drawn = pj.from_edges([0], [1]), pj.from_edges([0], [1], xy=[[0, 0], [3e200, 4e200]])
    assert (pj.shortest_paths(plain, 0).distance[1], pj.shortest_paths(plain, 0).method) == (1, "bfs")
    assert pj.shortest_paths(drawn, 0).distance[1] == pytest.approx(5e200)
    assert pj.shortest_paths(drawn, 0, length=[2]).distance[1] == 2


def test_the_wavefront_scans_few_vertices_twice():
    for k in 50, 400:
        g = pj.generators.grid(k)
        tree = pj.shortest_paths(g, 0)
        assert tree.method == "wavefront" and k * k <= tree._work < 1.3 * k * k
        references.assert_distances(case_of(g), tree.distance, references.distances(case_of(g), 0))


def test_the_heap_takes_over_from_a_wasteful_wavefront(monkeypatch):
    """A fan: each step along a light path improves every later vertex, and many leaves wait far away."""
    from planarjit.search import searches

    n, handed = 3000, []
    rim = np.arange(1, n)
    weight = np.r_[np.full(n - 2, 1e-9), 1 + rim * 1e-6, 10 ** np.linspace(1, 300, n)]
    tail, head = np.r_[rim[:-1], 0 * rim, np.zeros(n, int)], np.r_[rim[1:], rim, n + np.arange(n)]
    case = Case(2 * n, tail, head, np.ones(tail.size, bool), weight)
    dijkstra = searches.dijkstra
    monkeypatch.setattr(searches, "dijkstra", lambda *args: handed.append(1) or dijkstra(*args))
    tree = pj.shortest_paths(case.graph(), 0, method="wavefront")
    references.assert_distances(case, tree.distance, references.distances(case, 0))
    assert handed and tree._work < 40 * case.n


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
