"""Flows that meet supplies, demands and lower bounds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.flows.applications.feasible_flow import METHODS
from tests.awkward import cases

NAMED_METHODS = [method.name for method in METHODS]


@pytest.mark.parametrize("method", NAMED_METHODS)
@given(data=st.data(), squeezed=st.booleans())
def test_a_hidden_flow_is_found_or_a_cut_blocks_it(method, data, squeezed):
    case = data.draw(cases(planar=bool(METHODS[method].requires), largest=60))
    random = case.random()
    capacity = case.weight

    # Make up a flow, and take the supplies, demands and some lower bounds from it.
    hidden = np.where(capacity < np.inf, capacity, 1) * (random.random(capacity.size) < 0.7)
    hidden = hidden * np.where(case.directed, 1, random.choice([1, -1], hidden.size))
    moved = np.where(case.tail != case.head, hidden, 0)
    balance = np.zeros(case.n, hidden.dtype)
    np.add.at(balance, np.r_[case.tail, case.head], np.r_[moved, -moved])
    lower = np.where(case.directed & (random.random(hidden.size) < 0.3), hidden, 0)
    if squeezed:
        capacity = np.where(random.random(hidden.size) < 0.1, lower, capacity)

    g = case.graph()
    supply, demand = np.maximum(balance, 0), np.maximum(-balance, 0)
    found = pj.feasible_flow(g, supply, demand, lower=lower, capacity=capacity, method=method)
    assert pj.verify(g, found)
    assert found.feasible or squeezed
    assert found.to_arrow().num_rows == g.num_edges


@pytest.mark.parametrize("method", METHODS.names)
@pytest.mark.parametrize("unit", [1, 0.1])
def test_the_narrow_edge_is_the_cut(method, unit):
    g = pj.from_edges([0, 1], [1, 2], capacity=[5 * unit, 3 * unit])
    found = pj.feasible_flow(g, [4 * unit, 0, 0], [0, 0, 4 * unit], method=method)
    assert found.flow is None
    assert found.source_side.tolist() == [True, True, False]
    assert found.cut_edges.tolist() == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"supply": 1}, "make them equal"), ({"lower": 2}, "above the capacity"), ({"demand": np.inf}, "infinite")],
)
def test_bad_input(options, message):
    with pytest.raises(pj.InputError, match=message):
        pj.feasible_flow(pj.generators.grid(3), **options)
