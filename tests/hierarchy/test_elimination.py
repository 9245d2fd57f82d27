import numpy as np
import pytest
from hypothesis import given

from planarjit.division.dissection import nested_dissection
from tests import awkward
from tests.hierarchy.graphs import eliminate


@given(awkward.cases())
def test_shortcuts_are_those_of_plain_elimination(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nested_dissection, "LEAF_VERTICES", 1 + case.seed % 8)
        order, hierarchy = eliminate(case.graph())
    assert sorted(order) == list(range(case.n))

    # Eliminate with sets: a vertex hands its upper neighbours to the lowest of them.
    rank = np.argsort(order)
    above = [set() for _ in order]
    for low, high in np.sort([rank[case.tail], rank[case.head]], axis=0).T.tolist():
        above[low] |= {high} - {low}
    for vertex, upper in enumerate(above):
        assert hierarchy.parent[vertex] == min(upper, default=-1)
        found = hierarchy.reach[hierarchy.first[vertex] : hierarchy.first[vertex + 1]]
        assert found.tolist() == sorted(hierarchy.depth[list(upper)])
        if upper:
            above[min(upper)] |= upper - {min(upper)}
