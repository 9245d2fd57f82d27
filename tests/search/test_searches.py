"""The work of the wavefront. The searches' answers are compared with scipy's in tests/paths."""

import numpy as np
import pytest

import planarjit as pj
from planarjit.search import searches
from tests import references
from tests.awkward import Case, case_of


@pytest.mark.parametrize("side", [50, 400])
def test_the_wavefront_scans_few_vertices_twice(side):
    g = pj.generators.grid(side)
    tree = pj.shortest_paths(g, 0)
    assert tree.method == "wavefront"
    assert g.num_vertices <= tree._work < 1.3 * g.num_vertices
    references.assert_distances(case_of(g), tree.distance, references.distances(case_of(g), 0))


@pytest.mark.parametrize("limit", [None, 1e290])
def test_the_heap_takes_over_from_a_wasteful_wavefront(limit, monkeypatch):
    """A fan: each step along a light path improves every later vertex, and many leaves wait far away."""
    n = 3000
    rim = np.arange(1, n)
    tail = np.r_[rim[:-1], np.zeros(n - 1, int), np.zeros(n, int)]
    head = np.r_[rim[1:], rim, n + np.arange(n)]
    weight = np.r_[np.full(n - 2, 1e-9), 1 + rim * 1e-6, 10 ** np.linspace(1, 300, n)]
    case = Case(2 * n, tail, head, np.ones(tail.size, bool), weight)
    expected = references.distances(case, 0)
    expected[expected > (limit or np.inf)] = np.inf

    handovers = []
    dijkstra = searches.dijkstra
    monkeypatch.setattr(searches, "dijkstra", lambda *args: handovers.append(1) or dijkstra(*args))
    tree = pj.shortest_paths(case.graph(), 0, method="wavefront", limit=limit)

    references.assert_distances(case, tree.distance, expected)
    assert handovers
    assert tree._work < 40 * case.n
