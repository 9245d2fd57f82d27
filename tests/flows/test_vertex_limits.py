"""Supplies, demands and vertex capacities."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.flows import dispatch
from tests.awkward import INTEGER_WEIGHTS, cases
from tests.flows.checks import check_limited


def some_weights(case, random, share, rest):
    pool = np.append(case.weight[case.weight < np.inf], 1)
    return np.where(random.random(case.n) < share, random.choice(pool, case.n), rest)


@pytest.mark.parametrize("method", ["auto", "bkmnw", "hochbaum", "push-relabel"])
@given(data=st.data(), share=st.sampled_from([0.1, 0.5, 1]), capped=st.booleans())
def test_supplies_and_demands(method, data, share, capped):
    case = data.draw(cases(planar=method == "bkmnw", largest=70))
    random = case.random()
    supply, demand = (some_weights(case, random, share, 0.0) for _ in range(2))
    if share < 1:
        supply[0] = np.inf
    if share == 0.5:
        demand[1] = np.inf
    through = some_weights(case, random, 0.7, np.inf) if capped and method != "bkmnw" else None
    check_limited(case, supply, demand, through, method, **({"r": 6} if method == "bkmnw" else {}))


@pytest.mark.parametrize("method", ["auto", "kaplan-nussbaum", "borradaile-klein", "incremental-bfs"])
@given(case=cases(planar=True), wide=st.booleans())
def test_vertex_capacities(method, case, wide):
    random = case.random()
    through = some_weights(case, random, 0.8, np.inf)
    supply, demand = np.zeros((2, case.n))
    ends = random.choice(case.n, 2, replace=False)
    supply[ends[0]] = demand[ends[1]] = np.inf
    if wide:  # the cut is then among the vertices
        case.weight = 8 * case.weight
        beside_ends = case.tail[np.isin(case.head, ends)]
        through[np.r_[ends, beside_ends]] = np.inf
    check_limited(case, supply, demand, through, method)


@given(cases(weights=INTEGER_WEIGHTS), st.sampled_from([0.2, 1, 3]))
def test_auto_may_change_method_halfway(case, steps):
    random = case.random()
    supply = some_weights(case, random, 0.3, 0.0)
    demand = some_weights(case, random, 0.3, 0.0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dispatch, "INCREMENTAL_STEPS_PER_DART", steps)
        patch.setattr(dispatch, "MINGLED_STEPS_PER_DART", steps)
        check_limited(case, supply, demand, None, "auto")


def test_limits_by_terminal_and_hassin_with_a_limit():
    g = pj.generators.grid(6)
    result = pj.max_flow(g, [35, 7], 20, supply=[1, 2.0], demand=np.inf)
    assert (result.value, result.sources.tolist(), result.supplied.tolist()) == (3, [7, 35], [2, 1])
    assert pj.max_flow(g, 7, 14, supply=2.5, demand=9, method="hassin").value == 2.5
    assert pj.max_flow(g, supply=0, demand=1.5).value == 0
    paths = pj.edge_disjoint_paths(g, 7, 20)
    assert paths[1:][-1].edges.tolist() == paths[np.int64(-1)].edges.tolist() == paths[3].edges.tolist()
    with pytest.raises(pj.InputError, match="ascending"):
        pj.max_flow(g, np.arange(36)[::-1], supply=np.arange(36), demand=1)
