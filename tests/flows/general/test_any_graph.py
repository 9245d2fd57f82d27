"""The flow methods that take any graph."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from tests.awkward import cases
from tests.flows.checks import GENERAL_METHODS, check


@pytest.mark.parametrize("method", ["auto", *GENERAL_METHODS])
@given(case=cases(), count=st.integers(2, 12))
def test_any_graph_and_terminals(method, case, count):
    terminals = case.random().permutation(case.n)[:count]
    check(case, case.graph(), terminals[::2], terminals[1::2], method)


def test_excesses_that_would_pass_64_bits():
    g = pj.from_edges(np.r_[1:200, 200], np.r_[[200] * 199, 0], capacity=np.r_[[2**57] * 199, 2**57 - 1])
    for method in ["auto", *GENERAL_METHODS]:
        assert pj.max_flow(g, np.arange(1, 200), 0, method=method).value == 2**57 - 1
    g = pj.from_edges(
        np.r_[g.tail, g.tail[:-1]], np.r_[g.head, g.head[:-1]], capacity=np.r_[g.weights["capacity"], [5] * 199]
    )
    assert pj.verify(g, pj.max_flow(g, np.arange(1, 200), 0, method="hochbaum"))
