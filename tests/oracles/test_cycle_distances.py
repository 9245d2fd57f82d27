import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from tests.awkward import INTEGER_WEIGHTS
from tests.negative import bellman_ford, signed_cases


def test_distances_to_a_cycle():
    checked = []

    @given(signed_cases(planar=True, weights=INTEGER_WEIGHTS, largest=100), st.sampled_from([3, 10]))
    def check(case, r):
        simple = nx.Graph(zip(case.tail.tolist(), case.head.tolist(), strict=True))
        cycles = [cycle for cycle in nx.cycle_basis(simple) if len(cycle) > 2]
        checked.append(bool(cycles))
        if not cycles:
            return

        cycle = cycles[case.seed % len(cycles)]
        found = pj.CycleDistances(case.graph(), cycle, r=r)
        for source in [cycle[0], *case.random().integers(0, case.n, 4)]:
            expected, _ = bellman_ford(case, [source])
            assert (found.distances(source) == expected[cycle]).all()

    check()
    assert np.mean(checked) > 1 / 3


@pytest.mark.parametrize(("cycle", "message"), [([0, 1], "not simple"), ([0, 1, 4], "no edge joins vertex 4")])
def test_what_is_no_cycle_is_refused(cycle, message):
    with pytest.raises(pj.InputError, match=message):
        pj.CycleDistances(pj.generators.grid(3), cycle)
