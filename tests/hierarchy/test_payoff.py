"""The rule that weighs a hierarchy against plain searches."""

import pytest

import planarjit as pj
from planarjit.hierarchy import payoff
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival
from planarjit.hierarchy.topology import build_topology
from planarjit.runtime.jobs import Job
from tests.hierarchy.graphs import lattice, random_graph


@pytest.mark.parametrize(
    "make", [lambda: random_graph(5000), lambda: lattice(100, 100, long_edges=1000), lambda: lattice(30, 30, 30)]
)
def test_a_few_searches_beat_large_separators(make):
    with pytest.raises(LargeSeparatorsError):
        build_topology(make(), 10**9, Job(0), Rival(searches=49))


@pytest.mark.parametrize("make", [lambda: lattice(250, 250), lambda: pj.generators.delaunay(40_000)])
def test_small_separators_always_get_a_hierarchy(make):
    assert build_topology(make(), 10**9, Job(0), Rival(searches=1, queries=10**9)).height > 500


def test_a_hierarchy_on_large_separators_is_built_where_it_pays():
    g = lattice(22, 22, 22)
    assert payoff.has_large_separators(g.num_vertices, build_topology(g, 10**9, Job(0), Rival(searches=1000)).height)
    with pytest.raises(LargeSeparatorsError):
        build_topology(g, 10**9, Job(0), Rival(searches=1000, queries=40_000))
