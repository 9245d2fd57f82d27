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

NARROW_WEIGHTS = [name for name in WEIGHTS if name not in ("wide", "tiny")]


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
    """The lengths of the greedy basis among the fundamental cycles of all shortest-path trees."""
    present = np.flatnonzero(case.weight < np.inf).tolist()
    graph = nx.MultiGraph()
    for edge in present:
        graph.add_edge(int(case.tail[edge]), int(case.head[edge]), key=edge, weight=case.weight[edge])

    def edges_of(path):
        return {min(graph[a][b], key=case.weight.__getitem__) for a, b in nx.utils.pairwise(path)}

    def length_of(edges):
        return case.weight[list(edges)].sum()

    candidates = []
    for root in graph:
        way_to = {vertex: edges_of(path) for vertex, path in nx.single_source_dijkstra_path(graph, root).items()}
        candidates += [way_to[case.tail[e]] ^ way_to[case.head[e]] ^ {e} for e in present if case.tail[e] in way_to]
    return [length_of(edges) for edges in independent(sorted(candidates, key=length_of))]


@given(cases(planar=True, weights=NARROW_WEIGHTS, largest=25), st.sampled_from([row.name for row in METHODS]))
def test_against_horton(case, method):
    case.directed = np.zeros_like(case.directed)
    g = case.graph()
    basis = pj.minimum_cycle_basis(g, method=method, r=6 if METHODS[method].takes_r else None)
    tolerance = 1e-9 if case.weight.dtype.kind == "f" else 0
    np.testing.assert_allclose(basis.lengths, horton(case), rtol=tolerance, atol=0)
    assert pj.verify(g, basis)

    cycles = [basis.cycle(index) for index in range(len(basis))]
    assert len(list(independent(cycle.edges for cycle in cycles))) == len(basis)
    for cycle in cycles:
        assert pj.verify(g, cycle)
        assert len(set(cycle.vertices)) == cycle.edges.size

    rows = pa.concat_tables(basis.explicit()).to_pydict()
    expected = [(index, edge) for index, cycle in enumerate(cycles) for edge in cycle.edges]
    assert sorted(zip(rows["cycle"], rows["edge"], strict=True)) == sorted(expected)


def test_opposite_arcs_of_equal_length_are_one_edge():
    g = pj.generators.grid(5)
    basis = pj.minimum_cycle_basis(g, length=1)
    assert basis.lengths.tolist() == [4] * 16
    assert repr(basis) == "CycleBasis(16 cycles, method='gomory-hu')"
    assert pj.verify(g, basis)
    with pytest.raises(pj.VerificationError):
        pj.verify(g, dataclasses.replace(basis, lengths=basis.lengths + 1))


def test_the_empty_graph():
    assert len(pj.minimum_cycle_basis(pj.from_edges([], []))) == 0


def test_refusals():
    with pytest.raises(pj.InputError, match="undirected"):
        pj.minimum_cycle_basis(pj.generators.grid(5))
    with pytest.raises(pj.NotPlanarError):
        pj.minimum_cycle_basis(pj.from_edges(*np.triu_indices(5, 1)))
    with pytest.raises(pj.LimitError, match="spread"):
        pj.minimum_cycle_basis(pj.from_edges([0, 0], [1, 1], length=[1e-20, 1]))


def test_parallel_arcs_pair_up_in_any_order():
    g = pj.from_edges([0, 0, 1, 1, 1, 2], [1, 1, 0, 0, 2, 1], length=[2, 5, 5, 2, 9, 9], directed=True)
    basis = pj.minimum_cycle_basis(g)
    assert basis.lengths.tolist() == [7]
    assert pj.verify(g, basis)
    assert pj.gomory_hu_tree(g, capacity="length").value(0, 2) == 7


@pytest.mark.parametrize("method", METHODS.names)
def test_rounding_keeps_the_least_length(method):
    basis = pj.minimum_cycle_basis(pj.from_edges([0], [0], length=0.1), method=method)
    assert basis.lengths[0] == pytest.approx(0.1, rel=1e-9, abs=0)
