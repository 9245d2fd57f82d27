import dataclasses

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.cuts.trees.cut_tree import METHODS
from tests.awkward import WEIGHTS, cases


def independent(cycles):
    """Those of these sets of edges that are no sum of earlier ones."""
    pivots = {}
    for edges in cycles:
        bits = sum(1 << int(edge) for edge in edges)
        while bits and bits.bit_length() in pivots:
            bits ^= pivots[bits.bit_length()]
        if bits:
            pivots[bits.bit_length()] = bits
            yield edges


def horton(case):
    """The greedy basis among the fundamental cycles of all shortest-path trees."""
    graph, found, present = nx.MultiGraph(), [], np.flatnonzero(case.weight < np.inf).tolist()
    for edge in present:
        graph.add_edge(int(case.tail[edge]), int(case.head[edge]), key=edge, weight=case.weight[edge])
    for root in graph:
        way = {
            v: {min(graph[a][b], key=case.weight.__getitem__) for a, b in nx.utils.pairwise(path)}
            for v, path in nx.single_source_dijkstra_path(graph, root).items()
        }
        found += [way[case.tail[e]] ^ way[case.head[e]] ^ {e} for e in present if case.tail[e] in way]
    return [
        case.weight[list(edges)].sum() for edges in independent(sorted(found, key=lambda c: case.weight[list(c)].sum()))
    ]


@given(
    cases(planar=True, weights=[name for name in WEIGHTS if name not in ("wide", "tiny")], largest=25),
    st.sampled_from(METHODS[1:]),
)
def test_against_horton(case, method):
    case.directed = case.directed & False
    g = case.graph()
    basis = pj.minimum_cycle_basis(g, method=method, r=None if method == "gomory-hu" else 6)
    np.testing.assert_allclose(basis.lengths, horton(case), rtol=1e-9 * (case.weight.dtype.kind == "f"), atol=0)
    cycles = [basis.cycle(index) for index in range(len(basis))]
    assert len(list(independent(cycle.edges for cycle in cycles))) == len(basis) and pj.verify(g, basis)
    assert all(pj.verify(g, cycle) and len(set(cycle.vertices)) == cycle.edges.size for cycle in cycles)
    rows = pa.concat_tables(basis.explicit()).to_pydict()
    assert sorted(zip(*rows.values(), strict=True)) == sorted((i, e) for i, c in enumerate(cycles) for e in c.edges)


def test_paired_arcs_and_refusals():
    g = pj.generators.grid(5)
    basis = pj.minimum_cycle_basis(g, length=1)
    assert (
        basis.lengths.tolist() == [4] * 16
        and pj.verify(g, basis)
        and len(pj.minimum_cycle_basis(pj.from_edges([], []))) == 0
    )
    with pytest.raises(pj.VerificationError):
        pj.verify(g, dataclasses.replace(basis, lengths=basis.lengths + 1))
    with pytest.raises(pj.InputError, match="undirected"):
        pj.minimum_cycle_basis(g)
    with pytest.raises(pj.NotPlanarError):
        pj.minimum_cycle_basis(pj.from_edges(*np.triu_indices(5, 1)))
    with pytest.raises(pj.LimitError, match="spread"):
        pj.minimum_cycle_basis(pj.from_edges([0, 0], [1, 1], length=[1e-20, 1]))


def test_parallel_arcs_pair_up_in_any_order():
    g = pj.from_edges([0, 0, 1, 1, 1, 2], [1, 1, 0, 0, 2, 1], length=[2, 5, 5, 2, 9, 9], directed=True)
    basis = pj.minimum_cycle_basis(g)
    assert basis.lengths.tolist() == [7] and pj.verify(g, basis)
    assert pj.gomory_hu_tree(g, capacity="length").value(0, 2) == 7


@pytest.mark.parametrize("method", METHODS)
def test_rounding_keeps_the_least_and_the_infinite(method):
    assert pj.minimum_cycle_basis(pj.from_edges([0], [0], length=0.1), method=method).lengths[0] == pytest.approx(0.1)
    assert pj.gomory_hu_tree(pj.from_edges([0, 1], [1, 2], capacity=[np.inf, 0.1]), method=method).weight[1] == np.inf
