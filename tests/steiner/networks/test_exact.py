"""Reductions keep the optimum, and bounds stay below it."""

import numpy as np
import pytest
from hypothesis import given

from planarjit.steiner.networks.effort import pass_steps
from planarjit.steiner.networks.exact.dual_ascent import ascend, useless_darts
from planarjit.steiner.networks.exact.few_terminals import tree_by_subsets
from planarjit.steiner.networks.exact.reductions import reduce_network
from planarjit.steiner.networks.network import with_lengths
from tests.awkward import INTEGER_WEIGHTS, cases
from tests.steiner.networks import naive


def posed(case):
    case.directed = np.zeros_like(case.directed)
    terminals = naive.connected_terminals(case, 8)
    return naive.network_of_case(case, terminals), naive.by_subsets_of_terminals(case, terminals)


@given(cases(weights=INTEGER_WEIGHTS, largest=60))
def test_reductions_keep_the_optimum(case):
    network, least = posed(case)
    reduction = reduce_network(network, naive.no_limit())
    rest = tree_by_subsets(reduction.network, naive.no_limit())
    assert tree_by_subsets(network, naive.no_limit()).length == least
    assert reduction.fixed_length + rest.length == reduction.lift(network, rest).length == least


@given(cases(weights=INTEGER_WEIGHTS, largest=60))
def test_an_ascent_bounds_the_optimum_and_spares_it(case):
    network, least = posed(case)
    effort = naive.no_limit()
    ascent = ascend(network, int(case.random().choice(network.terminals)), effort)
    assert ascent.bound <= least
    assert ascent.bound == least or network.terminals.size > 2
    assert (ascent.reduced >= 0).all()

    is_useless = useless_darts(network, ascent, least + 1, effort)
    assert tree_by_subsets(with_lengths(network, np.where(is_useless, np.inf, network.length)), effort).length == least


@pytest.mark.parametrize("side", [30, 120])
@pytest.mark.parametrize("share", [0.01, 0.3])
def test_an_ascent_takes_few_passes(side, share):
    case = naive.lattice(side, 0, most=100)
    network = naive.network_of_case(case, case.random().permutation(case.n)[: int(share * case.n)])
    effort = naive.no_limit()
    ascend(network, int(network.terminals[0]), effort)
    assert effort.steps < 25 * pass_steps(network)
