import numpy as np
from hypothesis import given

import planarjit as pj
from tests.awkward import cases
from tests.steiner.networks import naive


@given(cases(largest=30))
def test_the_tree_and_its_bound_are_within_the_factor(case):
    case = naive.undirected(case)
    terminals = naive.connected_terminals(case, 5)
    g = case.graph()
    tree = pj.steiner_network(g, terminals, method="mehlhorn")

    least = naive.by_subsets_of_terminals(case, terminals)
    factor = max(2 - 2 / terminals.size, 1)
    assert pj.verify(g, tree)
    assert tree.lower_bound <= least * (1 + 1e-14)
    assert least * (1 - 1e-14) <= tree.length <= factor * tree.lower_bound * (1 + 1e-9)
    assert tree.optimal or terminals.size > 2


def test_the_factor_is_reached_on_a_wheel():
    rim = np.arange(1, 11)
    g = pj.from_edges([*rim, *rim], [*np.roll(rim, 1), *[0] * 10], length=[199] * 10 + [100] * 10)
    tree = pj.steiner_network(g, rim, method="mehlhorn")
    assert (tree.length, tree.lower_bound, tree.optimal, tree.method) == (9 * 199, 995, False, "mehlhorn")
