import dataclasses

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from tests import awkward, references


def check(case, delta, r=5, capacity=1, seed=None):
    g = case.graph()
    both_ways = awkward.Case(case.n, case.tail, case.head, np.zeros(case.tail.size, bool), case.weight)
    found = pj.low_diameter_decomposition(g, delta, r=r, capacity=capacity, seed=seed)
    assert pj.verify(g, found)
    present = case.weight < np.inf
    capacity = np.broadcast_to(capacity, case.tail.shape)
    cut = (found.cluster[case.tail] != found.cluster[case.head]) & present
    assert found.cut_edges.tolist() == np.flatnonzero(cut).tolist()
    assert found.cut_capacity == pytest.approx(capacity[cut].sum())
    assert found.cut_bound == pytest.approx(2 * (r - 2) / delta * (capacity @ np.where(present, case.weight, 0)))
    assert seed is not None or found.cut_capacity <= found.cut_bound
    assert found.diameter_bound <= (12 * r + 2) * delta * (1 + 1e-12)
    if found.minor is None:
        sources = case.random().permutation(case.n)[: 150 if case.n < 10_000 else 20]
        distance = references.distances(both_ways, sources)
        assert distance[found.cluster[sources, None] == found.cluster].max() <= found.diameter_bound
        return found
    present &= np.isin([case.tail, case.head], np.concatenate(found.minor)).all(axis=0)
    network = nx.Graph(zip(case.tail[present].tolist(), case.head[present].tolist(), strict=True))
    assert len(found.minor) == r and np.unique(np.concatenate(found.minor)).size == sum(
        part.size for part in found.minor
    )
    for turn, part in enumerate(found.minor):
        assert nx.is_connected(network.subgraph(part.tolist()))
        assert all(nx.node_boundary(network, part.tolist(), other.tolist()) for other in found.minor[:turn])
    return found


@given(awkward.cases(largest=400), st.floats(0.2, 1), st.sampled_from([3, 4, 5]), st.sampled_from([None, 1]))
def test_awkward_graphs(case, quantile, r, seed):
    finite = case.weight[(case.weight > 0) & (case.weight < np.inf)]
    found = check(
        case, np.quantile(finite, quantile) if finite.size else 1, r, case.random().integers(0, 5, case.tail.size), seed
    )
    assert found.minor is None or r < 5 or not case.graph().is_planar


def lattice(*shape, weights="unit"):
    cell = np.arange(np.prod(shape)).reshape(shape)
    tail, head = (np.concatenate([np.delete(cell, end, axis).ravel() for axis in range(cell.ndim)]) for end in (-1, 0))
    weight = awkward.WEIGHTS[weights](tail.size, np.random.default_rng(0))
    return awkward.Case(cell.size, tail, head, tail < 0, weight)


@pytest.mark.parametrize(("weights", "delta"), [("unit", 4), ("unit", 8), ("floats", 1.5)])
def test_a_wide_planar_graph_is_cut_within_the_bounds(weights, delta):
    found = check(lattice(400, 400, weights=weights), delta)
    assert found.minor is None and found.cluster.max() > 50
    assert weights != "unit" or found.diameter_bound == 42 * delta


@pytest.mark.parametrize(("weights", "delta"), [("unit", 3), ("floats", 1.0)])
def test_a_planar_graph_has_a_triangle_minor(weights, delta):
    assert check(lattice(200, 200, weights=weights), delta, 3).minor is not None


def test_a_lattice_of_three_dimensions_fails_with_a_k4_minor():
    assert check(lattice(70, 70, 70), 2, 4).minor is not None


def test_bad_input():
    g = pj.generators.grid(3)
    assert pj.low_diameter_decomposition(pj.from_edges([], []), 1).cluster.size == 0
    for options in {"delta": 0}, {"r": 2}, {"length": -1}, {"capacity": np.inf}:
        with pytest.raises(pj.InputError, match=rf"\b{next(iter(options))}\b"):
            pj.low_diameter_decomposition(g, **{"delta": 1} | options)


def test_with_a_seed_every_edge_is_cut_with_a_small_chance():
    """The cheapest cuts always take the same edges. With r = 3 on a path there is one slice, of known chance."""
    case = lattice(1500, weights="floats")
    g = case.graph()
    cuts = [pj.low_diameter_decomposition(g, 10, r=3, seed=seed).cut_edges for seed in range(400)]
    chance = np.bincount(np.concatenate(cuts), minlength=g.num_edges) / len(cuts)
    assert np.abs(chance - case.weight / 10).max() < 0.06
    assert np.array_equal(cuts[7], pj.low_diameter_decomposition(g, 10, r=3, seed=7).cut_edges)


def test_random_cuts_of_a_wide_grid_keep_the_diameter_and_on_average_the_capacity():
    case = lattice(330, 330)
    found = [check(case, 4, seed=1), *(pj.low_diameter_decomposition(case.graph(), 4, seed=seed) for seed in (2, 3))]
    assert 0 < np.mean([each.cut_capacity for each in found]) <= found[0].cut_bound


def test_verify_rejects_a_wide_cluster_and_a_false_minor():
    g = lattice(300).graph()
    found = pj.low_diameter_decomposition(g, 1, r=3)
    whole = dataclasses.replace(found, cluster=0 * found.cluster, cut_edges=found.cut_edges[:0], cut_capacity=0.0)
    with pytest.raises(pj.VerificationError, match="too wide"):
        pj.verify(g, whole)
    with pytest.raises(pj.VerificationError, match="not joined"):
        pj.verify(g, dataclasses.replace(whole, minor=tuple(np.arange(3)[:, None])))
