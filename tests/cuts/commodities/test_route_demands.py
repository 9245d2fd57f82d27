import dataclasses
from fractions import Fraction
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.cuts.commodities import greedy_routing, route_demands
from planarjit.cuts.commodities.sparsest_cut import METHODS
from tests.awkward import INTEGER_WEIGHTS, cases
from tests.cuts.commodities.problems import ends, least_sparsity, small_cases, undirected

WAYS = st.sampled_from([*METHODS.names, "no greedy paths", "single units"])
MANY = settings(max_examples=4 * settings().max_examples)


def route(g, sources, sinks, demand, method, **keywords):
    """With no greedy paths, all are the thesis's own, so that no greedy luck hides a fault."""
    with (
        mock.patch.object(greedy_routing, "SEARCHES", 0 if method == "no greedy paths" else greedy_routing.SEARCHES),
        mock.patch.object(route_demands, "FEW_SINKS", 0 if method == "single units" else np.inf),
        mock.patch.object(route_demands, "STEPS_A_PASS", 2000),
    ):
        method = {"no greedy paths": "auto", "single units": "fakcharoenphol"}.get(method, method)
        found = pj.route_demands(g, sources, sinks, demand, method=method, **keywords)
    assert pj.verify(g, found) and (np.diff(found.commodity) >= 0).all()
    assert all(np.unique(path).size == path.size for path in np.split(found.vertices, found.first[1:-1]))
    return found


def square_grid(side):
    g = pj.generators.grid(side)
    return pj.from_edges(g.tail[g.tail < g.head], g.head[g.tail < g.head], xy=g.xy)


def planted(case, sources, sinks, demand):
    """Capacities that random paths fill exactly, so that every degree is even and many cuts are tight."""
    random = case.random()
    capacity = np.zeros(case.tail.size, np.int64)
    network = nx.MultiGraph()
    network.add_nodes_from(range(case.n))
    network.add_edges_from(zip(case.tail.tolist(), case.head.tolist(), range(case.tail.size), strict=True))
    for source, sink, amount in zip(sources, sinks, demand, strict=True):
        for share in amount // 3, amount - amount // 3:
            length = random.random(case.tail.size) ** 4
            path = nx.shortest_path(network, source, sink, lambda u, v, keys, length=length: length[min(keys)])
            for u, v in nx.utils.pairwise(path):
                capacity[random.choice(list(network[u][v]))] += share
    return dataclasses.replace(case, weight=capacity)


@MANY
@given(small_cases([*INTEGER_WEIGHTS, "infinite"]), st.integers(1, 8), st.booleans(), st.booleans(), WAYS)
def test_feasible_exactly_when_no_set_is_too_narrow(case, count, on_face, halves, method):
    random = case.random()
    sources, sinks = ends(case.graph(), random, count, on_face)
    demand = random.integers(0, 4, count)
    if least := least_sparsity(case, sources, sinks, demand):  # scale to the very edge, or just past it
        demand = demand * least.numerator + (random.random(count) < 0.05)
        case = dataclasses.replace(case, weight=case.weight * least.denominator)
        least = least_sparsity(case, sources, sinks, demand)
    found = route(undirected(case, random.random() < 0.3).graph(), sources, sinks, demand, method, half_integral=halves)
    assert found.feasible == (least is None or least >= 1)
    if found.feasible:
        assert found.congestion <= (1 if on_face else 3) + (not halves)
    else:
        assert Fraction(found.cut.capacity) / found.cut.demand == least and found.amount.size == 0


@MANY
@given(cases(True, ["unit"]), st.integers(1, 20), st.sampled_from([2, 5, 10**9]), st.booleans(), WAYS)
def test_planted_paths(case, count, most, on_face, method):
    case, random = undirected(case), case.random()
    sources, sinks = ends(case.graph(), random, count, on_face)
    demand = random.integers(1, most, count)
    case = planted(case, sources, sinks, demand)
    capacity = np.where(random.random(case.tail.size) < 0.05, np.inf, case.weight)
    found = route(case.graph(), sources, sinks, demand, method, capacity=capacity)
    assert found.feasible and found.amount.dtype.kind == "i"
    assert (found.load <= (capacity if on_face else 3 * capacity + 1)).all()


@MANY
@given(st.integers(2, 11), st.integers(1, 40), st.sampled_from([2, 4, 100]), st.booleans(), st.integers(0, 2**32))
def test_demands_that_fill_the_sparsest_cut_of_a_grid(side, count, most, wide_rim, seed):
    g, random = square_grid(side), np.random.default_rng(seed)
    rim, demand = g.face_vertices(g.outer_face), random.integers(1, 4, count)
    start = random.integers(rim.size, size=count)
    sources, sinks = rim[start], rim[start - random.integers(1, rim.size, count)]
    capacity = random.integers(1, most, g.num_edges) * (1 + 4 * wide_rim * np.isin([g.tail, g.head], rim).all(axis=0))
    cut = pj.sparsest_cut(g, sources, sinks, demand, capacity=capacity)
    found = route(g, sources, sinks, 2 * cut.capacity * demand, "no greedy paths", capacity=2 * cut.demand * capacity)
    assert found.congestion == 1

    if cut.capacity * cut.demand < 1000:
        with mock.patch.object(route_demands.RatioSearch, "lower", side_effect=AssertionError("no test is needed")):
            found = route(
                g, sources, sinks, 2 * cut.capacity * demand, "single units", capacity=2 * cut.demand * capacity
            )
        assert found.congestion == 1


@pytest.mark.parametrize("on_face", [True, False])
def test_work_is_near_linear_with_a_sink_for_every_row(on_face):
    """Each commodity crosses all the others, so the paths together cover most of the grid."""

    def work(side):
        g, row = square_grid(side), np.arange(side)
        sources = side * row if on_face else side * row[1:-1] + side // 4
        sinks = (side * row + side - 1)[::-1][: sources.size]
        with mock.patch.object(route_demands, "flows_by_sink", side_effect=AssertionError("a search for each")):
            found = pj.route_demands(g, sources, sinks, capacity=2, method="fakcharoenphol", check_cuts=on_face)
        assert pj.verify(g, found) and found.congestion <= 3.5
        return found._work

    assert work(160) < 1.5 * 16 * work(40)


def test_a_closed_level_curve_is_left_for_later_commodities():
    capacity = np.array([15, 5, 15, 2, 1, 1, 2, 1, 3, 5, 5, 15, 5, 1, 3, 15, 15, 1, 2, 5, 15, 2, 1, 10])
    sources = [12, 14, 8, 0, 4, 8, 13, 1, 11, 15, 1, 4, 8, 12, 11, 12, 0, 11, 8]
    sinks = [11, 11, 11, 11, 8, 8, 14, 4, 7, 0, 13, 0, 3, 8, 1, 14, 13, 11, 1]
    demand = np.array([3, 2, 3, 1, 3, 2, 1, 1, 3, 2, 2, 1, 1, 3, 1, 1, 3, 3, 1])
    found = route(
        square_grid(4), sources, sinks, 13 * demand, "no greedy paths", capacity=17 * capacity, half_integral=True
    )
    assert found.congestion == 1


def test_the_cut_condition_is_not_enough_off_the_face():
    """Okamura and Seymour's K(2,3): each pair is two edges apart, so four units need 8 of its 6 edges."""
    g = pj.from_edges([0, 0, 0, 1, 1, 1], [2, 3, 4, 2, 3, 4])
    sources, sinks = [0, 2, 4, 4], [1, 3, 2, 3]
    assert pj.sparsest_cut(g, sources, sinks).sparsity == 1
    assert 4 / 3 <= route(g, sources, sinks, 1, "auto", half_integral=True).congestion <= 3


def test_nothing_to_send():
    assert pj.route_demands(pj.from_edges([], []), [], []).to_arrow().num_rows == 0
    found = route(pj.from_edges([0], [1], capacity=[0]), [0, 1], [1, 1], [0, 7], "auto")
    assert (found.congestion, found.amount.tolist(), found.path(0).vertices.tolist()) == (0, [7], [1])


def test_large_numbers_take_few_paths():
    g, side = pj.generators.grid(30), np.arange(30)
    sources, sinks = np.r_[side, 30 * side], np.r_[870 + side, 30 * side + 29]
    found = route(g, sources, sinks, 10**12, "no greedy paths", capacity=10**12, threads=3)
    assert found.congestion == 1 and found.amount.size == 60


@pytest.mark.parametrize(("demand", "edges"), [(2, [1, 0]), (3, [0])])
def test_a_routing_marks_its_paths_or_else_its_cut(demand, edges):
    g = pj.from_edges([0, 1, 2], [1, 2, 3], capacity=[2, 5, 5])
    found = pj.route_demands(g, 2, 0, demand)
    assert found._marked_edges(g).edges.tolist() == edges

    canvas = mock.Mock()
    found._draw(canvas)
    marks = canvas.mark_edges if found.feasible else canvas.mark_cut
    assert marks.call_args.args[0].tolist() == sorted(edges)
    ends_marked = {call.args[1]: call.args[0].tolist() for call in canvas.mark_vertices.call_args_list}
    assert ends_marked == {"source": [2], "sink": [0]}


def test_fractions_are_refused():
    g = pj.from_edges([0], [1], capacity=[2.0])
    assert pj.route_demands(g, 0, 1, 2.0).load.tolist() == [2]
    for keywords in {"demand": 0.5}, {"capacity": [1.5]}:
        with pytest.raises(pj.InputError, match="whole numbers"):
            pj.route_demands(g, 0, 1, **keywords)


def test_verify_refuses_a_wrong_routing():
    g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0])
    found, blocked = pj.route_demands(g, [0, 1], [2, 3]), pj.route_demands(g, [0, 1], [2, 3], 2)
    roomy = pj.sparsest_cut(g, [0, 1], [2, 3])
    for change in [
        {"congestion": 1.0},
        {"load": found.load + 1},
        {"amount": 2 * found.amount},
        {"commodity": found.commodity[::-1]},
        {"edges": np.where(found.edges < 0, -1, 3 - found.edges)},
        {"cut": blocked.cut},
        {"cut": roomy},
    ]:
        with pytest.raises(pj.VerificationError):
            pj.verify(g, dataclasses.replace(found, **change))


def test_paths_say_when_no_cut_was_checked():
    found = pj.route_demands(pj.from_edges([0, 1], [1, 2]), 0, 2, check_cuts=False)
    assert "not checked" not in repr(found)  # paths that fit are the proof
    assert "cuts not checked" in repr(dataclasses.replace(found, _cuts_are_checked=False))
