import dataclasses
import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.cuts.commodities.wide_prices import wide_products
from tests.awkward import INTEGER_WEIGHTS, WEIGHTS, cases
from tests.cuts.commodities.problems import ends, least_sparsity, small_cases, undirected

DEMANDS = [kind for kind in WEIGHTS if kind != "infinite"]


@settings(max_examples=4 * settings().max_examples)
@given(small_cases(), st.sampled_from(DEMANDS), st.integers(1, 12), st.booleans())
def test_agrees_with_every_set(case, kind, count, paired):
    g = undirected(case, paired).graph()
    random = case.random()
    sources, sinks = ends(g, random, count)
    demand = WEIGHTS[kind](count, random)
    if (least := least_sparsity(case, sources, sinks, demand)) is None:
        with pytest.raises(pj.InputError, match="no cut"):
            pj.sparsest_cut(g, sources, sinks, demand)
        return
    assume(least == 0 or 1e-300 < least < 1e300)
    cut = pj.sparsest_cut(g, sources, sinks, demand)
    tolerance = 0 if case.weight.dtype.kind == demand.dtype.kind == "i" else Fraction(1, 10**9)
    assert abs(Fraction(cut.capacity) / Fraction(cut.demand) - least) <= tolerance * least
    assert pj.verify(g, cut) and cut.source_side[sources[cut.separated[0]]]


@given(cases(True, INTEGER_WEIGHTS, 60), st.integers(1, 5))
def test_no_way_to_part_the_sinks_has_a_sparser_cut(case, count):
    case, random = undirected(case), case.random()
    g = case.graph()
    sources, sinks = ends(g, random, count)
    demand = random.integers(1, 2**30, count)
    assume((sources != sinks).any())
    cut = pj.sparsest_cut(g, sources, sinks, demand)

    # With capacities times the cut's demand, every way to direct the demands times its capacity must be feasible.
    network = nx.DiGraph()
    network.add_nodes_from(range(case.n))
    for u, v, weight in zip(*(column.tolist() for column in case.arcs()), strict=True):
        network.add_edge(u, v, capacity=weight * cut.demand + network.get_edge_data(u, v, {"capacity": 0})["capacity"])
    for signs in itertools.product([1, -1], repeat=count - 1):
        need = dict.fromkeys(range(case.n), 0)
        for source, sink, amount in zip(sources, sinks, (demand * (1, *signs)).tolist(), strict=True):
            need[source] -= amount * cut.capacity
            need[sink] += amount * cut.capacity
        joined = network.copy()
        for vertex, amount in need.items():
            joined.add_edge(*((vertex, "t") if amount > 0 else ("s", vertex)), capacity=abs(amount))
        joined.add_nodes_from("st")
        assert nx.maximum_flow_value(joined, "s", "t") == sum(map(abs, need.values())) // 2
    assert pj.verify(g, cut)


def test_ratios_that_floats_cannot_tell_apart():
    big = 2**45
    g = pj.from_edges([0, 1, 2, 3, 4], [1, 2, 3, 4, 5], capacity=[4 * big, big + 1, 4 * big, big + 2, 4 * big])
    cut = pj.sparsest_cut(g, [0, 3], [2, 5], [big, big + 1])
    assert (cut.capacity, cut.demand, cut.sparsity) == (big + 2, big + 1, (big + 2) / (big + 1))


def test_a_tiny_demand_beside_a_huge_one():
    g = pj.from_edges([0, 1, 2, 3, 4], [1, 2, 3, 4, 5], capacity=[1e200, 1e200, 1, 1e-201, 1])
    assert pj.sparsest_cut(g, [0, 2], [2, 5], [1e200, 1e-200]).cut_edges.tolist() == [3]


def test_a_sparsity_beyond_the_floats_is_refused():
    with pytest.raises(pj.LimitError, match="beyond the range of floats"):
        pj.sparsest_cut(pj.from_edges([0], [1], capacity=[1e-200]), 0, 1, 1e200)


def test_products_of_two_words():
    values, factor = np.random.default_rng(0).integers(0, 2**60, 100), 2**60 - 12345
    assert [(high << 62) + low for high, low in wide_products(values, factor).tolist()] == [
        value * factor for value in values.tolist()
    ]


def test_sinks_that_share_a_face_only_in_another_drawing():
    xy = [(0, 0), (9, 0), (0, 9), (1, 1), (-1, -1)]  # one leaf inside a triangle, and one outside
    g = pj.from_edges([0, 1, 2, 0, 0], [1, 2, 0, 3, 4], capacity=[2, 1, 1, 9, 9], xy=xy)
    assert not any({3, 4} <= set(g.face_vertices(face)) for face in range(g.num_faces))
    assert pj.sparsest_cut(g, [1, 2], [3, 4]).sparsity == 1.5


def test_ends_in_two_components():
    cut = pj.sparsest_cut(pj.from_edges([0, 2], [1, 3], num_vertices=5), [0, 2], [1, 4])
    assert (cut.sparsity, cut.separated.tolist(), np.flatnonzero(cut.source_side).tolist()) == (0, [1], [2, 3])


def test_threads_change_nothing_and_tests_stay_local():
    g, random = pj.generators.delaunay(8000), np.random.default_rng(1)
    capacity = np.where(np.minimum(g.xy[g.tail, 0], g.xy[g.head, 0]) < np.median(g.xy[:, 0]), 20, 1)
    sources, sinks = random.integers(8000, size=40), random.choice(g.face_vertices(g.outer_face), 40)
    one, four = (pj.sparsest_cut(g, sources, sinks, capacity=capacity, threads=threads) for threads in (1, 4))
    assert np.array_equal(one.source_side, four.source_side)
    distinct = np.unique(sinks).size
    assert 0 < one._work < distinct * (distinct - 1) // 2 * g.num_edges


@pytest.mark.parametrize("solve", [pj.sparsest_cut, pj.route_demands])
def test_bad_input(solve):
    g, grid = pj.from_edges([0, 1], [1, 2]), pj.generators.grid(7)
    for arguments, keywords, error, message in [
        ((g, [0, 1], [1, 2, 0]), {}, pj.InputError, "one sink per source"),
        ((g, 0, 3), {}, pj.InputError, "no vertex"),
        ((g, 0, 2, -1), {}, pj.InputError, "zero or more"),
        ((g, 0, 2, np.inf), {}, pj.InputError, "infinite"),
        ((g, 0, 2, [1, 2]), {}, pj.InputError, "per commodity"),
        ((g, 0, 2, 2**60), {}, pj.LimitError, "demands"),
        ((g, 0, 2), {"capacity": [1, -1]}, pj.InputError, r"capacity\[1\]"),
        ((g, 0, 2), {"method": "guess"}, pj.InputError, "choose"),
        ((grid, 0, 2), {"capacity": "length"}, pj.InputError, "directed=False"),
        ((grid, 1, [0, 24]), {}, pj.InputError, "share no face"),
        ((pj.from_edges(*np.triu_indices(5, 1)), 0, 1), {}, pj.NotPlanarError, "planar"),
    ]:
        with pytest.raises(error, match=message):
            solve(*arguments, **keywords)


def test_verify_refuses_a_wrong_cut():
    g = pj.from_edges([0, 1, 2], [1, 2, 3], capacity=[4, 5, 3])
    cut = pj.sparsest_cut(g, [0, 1], [2, 3], [3, 1])
    assert repr(cut) == "SparsestCut(5 / 4, 1 cut edges, method='fakcharoenphol')"
    assert cut.to_arrow().to_pydict() == {"edge": [1], "capacity": [5]}
    for change in {"demand": 5}, {"value": 4}, {"separated": np.array([0])}, {"sinks": np.array([1, 3])}:
        with pytest.raises(pj.VerificationError):
            pj.verify(g, dataclasses.replace(cut, **change))
