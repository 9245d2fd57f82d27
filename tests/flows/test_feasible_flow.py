import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from tests.awkward import cases


@pytest.mark.parametrize("method", ["auto", "miller-naor"])
@given(data=st.data(), squeezed=st.booleans())
def test_a_hidden_flow_is_found_or_a_cut_blocks_it(method, data, squeezed):
    case = data.draw(cases(planar=method != "auto", largest=60))
    random, capacity = case.random(), case.weight
    hidden = np.where(capacity < np.inf, capacity, 1) * (random.random(capacity.size) < 0.7)
    hidden, balance = (
        hidden * np.where(case.directed, 1, random.choice([1, -1], hidden.size)),
        np.zeros(case.n, hidden.dtype),
    )
    np.add.at(balance, np.r_[case.tail, case.head], np.r_[hidden, -hidden] * np.tile(case.tail != case.head, 2))
    lower = hidden * case.directed * (random.random(hidden.size) < 0.3)
    if squeezed:
        capacity = np.where(random.random(hidden.size) < 0.1, lower, capacity)
    g = case.graph()
    found = pj.feasible_flow(
        g, np.maximum(balance, 0), np.maximum(-balance, 0), lower=lower, capacity=capacity, method=method
    )
    assert pj.verify(g, found) and (found.feasible or squeezed) and found.to_arrow().num_rows == g.num_edges


@pytest.mark.parametrize("method", ["auto", "miller-naor"])
@pytest.mark.parametrize("seed", range(12))
def test_perfect_matching(method, seed):
    grid = pj.generators.grid(8)
    kept = (grid.tail < grid.head) & (np.random.default_rng(seed).random(grid.num_edges) < 0.8)
    g, left = pj.from_edges(grid.tail[kept], grid.head[kept], num_vertices=64), grid.xy.sum(axis=1) % 2 == 0
    found, most = (
        pj.perfect_matching(g, left, method=method),
        nx.max_weight_matching(nx.Graph(pj.to_networkx(g).edges())),
    )
    assert (found is not None) == (len(most) == 32) and (found is None or (pj.verify(g, found) and len(found) == 32))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"supply": 1}, "make them equal"), ({"lower": 2}, "above the capacity"), ({"demand": np.inf}, "infinite")],
)
def test_bad_input(options, message):
    with pytest.raises(pj.InputError, match=message):
        pj.feasible_flow(pj.generators.grid(3), **options)
