"""Matchings, against scipy and networkx."""

import dataclasses

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph, csr_array

import planarjit as pj
from tests.awkward import cases


@pytest.mark.parametrize("method", ["auto", "bkmnw"])
@given(data=st.data(), sides_given=st.booleans())
def test_bipartite_matching(method, data, sides_given):
    case = data.draw(cases(planar=method == "bkmnw"))
    left = case.random().random(case.n) < 0.5
    kept = left[case.tail] != left[case.head]
    tail, head = case.tail[kept], case.head[kept]
    g = pj.from_edges(tail, head, directed=case.directed[kept], num_vertices=case.n)
    found = pj.bipartite_matching(g, left if sides_given else None, method=method)
    ends = np.where(left[tail], [tail, head], [head, tail])
    mates = csgraph.maximum_bipartite_matching(csr_array((np.ones(tail.size), tuple(ends)), (case.n, case.n)))
    assert len(found) == (mates >= 0).sum() == found.to_arrow().num_rows and pj.verify(g, found)


@pytest.mark.parametrize("method", ["auto", "miller-naor"])
def test_perfect_matching(method):
    grid = pj.generators.grid(8)
    left = grid.xy.sum(axis=1) % 2 == 0
    outcomes = set()
    for seed in range(12):
        kept = (grid.tail < grid.head) & (np.random.default_rng(seed).random(grid.num_edges) < 0.8)
        g = pj.from_edges(grid.tail[kept], grid.head[kept], num_vertices=64)
        exists = len(nx.max_weight_matching(nx.Graph(pj.to_networkx(g).edges()))) == 32
        outcomes.add(exists)

        found = pj.perfect_matching(g, left, method=method)
        assert (found is not None) == exists
        if exists:
            assert len(found) == 32
            assert pj.verify(g, found)
    assert outcomes == {False, True}


def test_wrong_sides_and_wrong_certificates():
    with pytest.raises(pj.InputError, match="odd cycle"):
        pj.bipartite_matching(pj.from_edges([0, 1, 2], [1, 2, 0]))
    g = pj.from_edges([0, 1, 2], [1, 2, 3])
    with pytest.raises(pj.InputError, match="edge 0 has both ends"):
        pj.bipartite_matching(g, [0, 1])

    matching = pj.bipartite_matching(g)
    paths = pj.edge_disjoint_paths(g, 0, 3)
    limited = pj.max_flow(g, 0, 3, vertex_capacity=[9, 0.5, 9, 9])
    for result, changes, message in [
        (matching, {"edges": [0, 1]}, "twice"),
        (matching, {"edges": [1], "mate": [-1, 2, 1, -1]}, "larger"),
        (matching, {"cover": [0, 3]}, "misses edge 1"),
        (paths, {"amount": [2]}, "more than the flow"),
        (paths, {"edges": [-1, 0, 2, 2]}, "onwards"),
        (paths, {"first": [0, 3], "vertices": [0, 1, 2], "edges": [-1, 0, 1]}, "do not carry"),
        (limited, {"flow": [1.0] * 3, "supplied": [1.0], "delivered": [1.0], "value": 1.0}, "through vertex 1"),
    ]:
        with pytest.raises(pj.VerificationError, match=message):
            pj.verify(g, dataclasses.replace(result, **{name: np.array(value)[()] for name, value in changes.items()}))
