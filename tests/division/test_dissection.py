import numpy as np
import pytest
from hypothesis import given

import planarjit as pj
from planarjit.division.dissection import nested_dissection
from planarjit.division.dissection.adjacency import Adjacency
from planarjit.graph.internals import internals
from planarjit.hierarchy.elimination import add_shortcuts, elimination_tree
from planarjit.runtime.jobs import Job
from tests import awkward


def eliminate(g, threads=2):
    adjacency, job = Adjacency(internals(g).darts.first, internals(g).darts.head), Job(10**9, threads)
    order, depth = elimination_tree(adjacency, nested_dissection.dissection_order(adjacency, job), job)
    return internals(g).numbering.order[order], add_shortcuts(adjacency, order, depth, 10**9, job)


@given(awkward.cases())
def test_shortcuts_are_those_of_plain_elimination(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nested_dissection, "LEAF_VERTICES", 1 + case.seed % 8)
        order, hierarchy = eliminate(case.graph())
    assert sorted(order) == list(range(case.n))
    rank, above = np.argsort(order), [set() for _ in order]
    for low, high in np.sort([rank[case.tail], rank[case.head]], axis=0).T.tolist():
        above[low] |= {high} - {low}
    for vertex, upper in enumerate(above):
        assert hierarchy.parent[vertex] == min(upper, default=-1)
        found = hierarchy.reach[hierarchy.first[vertex] : hierarchy.first[vertex + 1]]
        assert found.tolist() == sorted(hierarchy.depth[list(upper)])
        if upper:
            above[min(upper)] |= upper - {min(upper)}


@pytest.mark.parametrize("shape", awkward.PLANAR)
def test_planar_graphs_get_square_root_height(shape):
    case = awkward.make_case([shape], 20_000, "unit", "none", "none", set(), 1)
    hierarchy = eliminate(case.graph())[1]
    assert hierarchy.depth.max() < 4.5 * case.n**0.5
    assert hierarchy.reach.size < 1.5 * case.n * np.log2(case.n)


def test_the_order_is_the_same_on_any_number_of_threads():
    g = pj.generators.delaunay(30_000)
    np.testing.assert_array_equal(eliminate(g, 1)[0], eliminate(g, 5)[0])
