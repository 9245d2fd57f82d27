"""Betweenness against igraph, and against a count of routes in exact arithmetic."""

import collections
import dataclasses
import functools
import heapq
import itertools
import math
from fractions import Fraction

import igraph
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.traffic.centrality import shares
from tests.awkward import WEIGHTS, case_of, cases
from tests.routes import Routed, routed_cases

FEWER = settings(max_examples=max(settings().max_examples // 2, 1))
NAMES = "hierarchy", "brandes"
METHODS = pytest.mark.parametrize("method", NAMES)
DECIMAL = "unit", "zeros", "ties", "integers", "huge", "tenths", "quarters", "infinite"


def assert_values(found, vertex, edge):
    for given_values, true in (found.vertex, vertex), (found.edge, edge):
        np.testing.assert_allclose(given_values, np.array(true, float), rtol=1e-9, atol=0)


def by_igraph(case, limit=None):
    """A graph with one-way edges gives igraph two arcs for each two-way edge."""
    is_directed = bool(case.directed.any())
    back = np.flatnonzero(~case.directed & is_directed)
    edge = np.r_[np.arange(case.tail.size), back]
    ends = np.c_[np.r_[case.tail, case.head[back]], np.r_[case.head, case.tail[back]]]
    graph = igraph.Graph(case.n, ends.tolist(), directed=is_directed)
    options = {"weights": case.weight[edge].astype(float).tolist() or None, "cutoff": limit}
    return graph.betweenness(**options), np.bincount(edge, graph.edge_betweenness(**options), case.tail.size)


def by_routes(routed, source_weights, target_weights, limit=math.inf):
    """A node is a vertex with the turn begun. A route costs its length in hundredths, then its steps of no length."""
    case = routed.case
    out = routed.arcs_out()
    beginnings = {arcs[:stop] for arcs, _ in routed.turns for stop in range(len(arcs))} | {()}
    turn_cost = functools.cache(routed.turn_cost)
    vertex_sum, edge_sum = np.zeros(case.n), np.zeros(case.tail.size)

    for source in np.flatnonzero(source_weights).tolist():
        start = source, (), False
        cost, count, steps_into, order = {start: (0, 0)}, {start: 1}, {start: []}, {}
        waiting = [((0, 0), start)]
        while waiting:
            (length, zeros), node = heapq.heappop(waiting)
            vertex, past, has_moved = node
            if node in order:
                continue
            order[node] = None
            for arc in [] if has_moved and vertex in routed.zones else out[vertex]:
                walk = *past, arc
                step = case.weight[arc[0]].item() + turn_cost(walk)
                if step == math.inf:
                    continue
                offer = length + round(100 * step), zeros + (step == 0)
                begun = next(walk[first:] for first in range(len(walk) + 1) if walk[first:] in beginnings)
                other = routed.ends(arc)[1], begun, True
                if offer < cost.get(other, (math.inf, 0)):
                    cost[other], count[other], steps_into[other] = offer, 0, []
                    heapq.heappush(waiting, (offer, other))
                if offer == cost[other]:
                    count[other] += count[node]
                    steps_into[other].append((node, arc[0]))

        load = collections.defaultdict(float)
        for target, nodes in itertools.groupby(sorted(order), lambda node: node[0]):
            nodes = list(nodes)
            best = min(cost[node] for node in nodes)
            ends = [node for node in nodes if cost[node] == best and target != source and best[0] <= 100 * limit]
            for node in ends:
                share = Fraction(count[node], sum(count[end] for end in ends))
                load[node] = float(share) * source_weights[source] * target_weights[target]
        for node in reversed(order):
            for before, edge in steps_into[node]:
                flow = load[node] * float(Fraction(count[before], count[node]))
                load[before] += flow
                edge_sum[edge] += flow
                vertex_sum[before[0]] += flow * (before != start)
    share = 1 if case.directed.any() else 0.5
    return share * vertex_sum, share * edge_sum


@FEWER
@given(cases(weights=["unit", "ties", "integers", "floats", "tenths", "quarters"]), st.booleans())
def test_equals_igraph_ties_included(case, is_limited):
    case.weight = np.where(case.weight == 0, 1, case.weight)  # igraph refuses zero
    limit = 3.0001 * case.weight.max(initial=1) if is_limited else None
    vertex, edge = by_igraph(case, limit)
    for method in NAMES:
        assert_values(pj.betweenness(case.graph(), limit, method=method), vertex, edge)


@settings(max_examples=max(settings().max_examples // 5, 1))
@given(routed_cases(DECIMAL, largest=14), st.sampled_from(["none", "both", "each"]), st.booleans())
def test_equals_a_count_of_routes(routed, weighed, is_limited):
    random = routed.case.random()
    first, second = random.integers(0, 4, (2, routed.case.n)) / 2
    options, ends = {
        "none": ({}, np.ones((2, first.size))),
        "both": ({"weights": first}, (first, first)),
        "each": ({"source_weights": first, "target_weights": second}, (first, second)),
    }[weighed]
    finite = routed.case.weight[routed.case.weight < np.inf]
    limit = Fraction(round(300 * finite.max(initial=0).item()), 100) if is_limited else math.inf

    vertex, edge = by_routes(routed, *ends, limit)
    g = routed.graph()
    for method in NAMES:
        found = pj.betweenness(g, float(limit), method=method, **options)
        assert_values(found, vertex, edge)
    assert pj.verify(g, found, full=True)


@FEWER
@given(cases(weights=WEIGHTS, largest=40))
def test_any_lengths_pass_the_certificate(case):
    g = case.graph()
    assert pj.verify(g, pj.betweenness(g), full=True)


@METHODS
def test_zero_lengths_in_many_batches(method):
    g = pj.generators.grid(9)
    length = np.random.default_rng(1).integers(0, 3, g.num_edges) / 10
    case = dataclasses.replace(case_of(g), weight=length)
    assert_values(pj.betweenness(g, length=length, method=method), *by_routes(Routed(case, [], []), *np.ones((2, 81))))


@METHODS
def test_of_tied_paths_those_with_the_fewest_zeros_count(method):
    g = pj.from_edges([0, 1, 0, 2, 3, 4], [1, 2, 2, 3, 4, 2], length=[0, 5, 5, 0, 0, 0])
    found = pj.betweenness(g, source_weights=[2, 0, 0, 0, 0], method=method)
    assert found.edge.tolist() == [1, 0, 3, 1, 0, 1] and found.vertex.tolist() == [0, 0, 2, 0, 0]


@METHODS
def test_floats_tie_within_the_tolerance_and_integers_only_if_equal(method):
    def direct_share(length):
        g = pj.from_edges([0, 1, 0], [1, 2, 2], length=length, directed=True)
        return pj.betweenness(g, method=method).edge[2]

    assert direct_share([0.1, 0.2, 0.3]) == direct_share([0.1, 0.2, 0.3 + 5e-11]) == 0.5
    assert (direct_share([0.1, 0.2, 0.3 + 7e-11]), direct_share([0.1, 0.2, 0.3 - 7e-11])) == (0, 1)
    assert direct_share([10**12, 10**12, 2 * 10**12 + 1]) == 0


@METHODS
def test_a_tiny_dead_end_is_no_detour(method):
    for stub in range(5):  # wherever it stands in the hierarchy
        g = pj.from_edges([0, 1, 2, 3, stub], [1, 2, 3, 4, 5], length=[1e3, 1e3, 1e3, 1e3, 1e-9])
        assert pj.betweenness(g, method=method).edge[4] == 5


def test_a_length_lost_in_rounding_is_left_to_the_searches():
    g = pj.generators.grid(12)
    length = np.r_[1e-15, np.full(g.num_edges - 1, 1.5)]
    assert pj.betweenness(g, length=length).method == "brandes"
    with pytest.raises(pj.LimitError, match=r"a length of 1e-15 is lost.*round the lengths"):
        pj.betweenness(g, length=length, method="hierarchy")


@METHODS
def test_counts_pass_the_largest_float(method):
    """A strip of 8 by 310 with tenfold edges has over 10^308 paths from end to end, which share as in a plain strip."""
    rows, columns, copies = 8, 310, 10
    vertex = np.arange(rows * columns).reshape(rows, columns)
    tail = np.r_[vertex[:, :-1].ravel(), vertex[:-1].ravel()]
    head = np.r_[vertex[:, 1:].ravel(), vertex[1:].ravel()]
    g = pj.from_edges(tail.repeat(copies), head.repeat(copies))
    paths = math.comb(rows + columns - 2, rows - 1)
    assert paths * copies ** (rows + columns - 2) > 10**320

    ends = {"source_weights": vertex.ravel() == 0, "target_weights": 2 * (vertex.ravel() == vertex.max())}
    found = pj.betweenness(g, method=method, **ends)
    true = [
        math.comb(row + column, row) * math.comb(rows + columns - 2 - row - column, rows - 1 - row) / paths
        for row in range(rows)
        for column in range(columns)
    ]
    np.testing.assert_allclose(found.vertex[1:-1], true[1:-1], rtol=1e-9)
    assert pj.verify(g, found, full=True)


def test_a_unit_grid_with_over_1e308_paths_between_corners():
    side = 520
    vertex = np.arange(side * side).reshape(side, side)
    g = pj.from_edges(
        np.r_[vertex[:, :-1].ravel(), vertex[:-1].ravel()],
        np.r_[vertex[:, 1:].ravel(), vertex[1:].ravel()],
        xy=np.c_[np.divmod(vertex.ravel(), side)],
    )
    paths = math.comb(2 * side - 2, side - 1)
    assert paths > 10**310

    found = pj.betweenness(g, source_weights=vertex.ravel() == 0, target_weights=2 * (vertex.ravel() == vertex.max()))
    true = [math.comb(side - 1, row) ** 2 / paths for row in range(side)]
    np.testing.assert_allclose(np.fliplr(found.vertex.reshape(side, side)).diagonal(), true, rtol=1e-9, atol=1e-300)


@METHODS
@pytest.mark.parametrize("samples", [None, 200])
def test_the_same_bits_for_any_threads(method, samples):
    g = pj.generators.grid(24)
    weights = np.random.default_rng(1).random(g.num_vertices)
    one, three = (pj.betweenness(g, None, weights, length=1, samples=samples, method=method, threads=t) for t in (1, 3))
    assert np.array_equal(one.vertex, three.vertex) and np.array_equal(one.edge, three.edge)


@pytest.mark.parametrize("seed", range(8))
def test_the_methods_agree_over_many_batches(seed):
    """There are several components, and ties, zeros, one-way edges, zones and bans."""
    random = np.random.default_rng(seed)
    plan = pj.generators.delaunay(150)
    is_kept = random.random(plan.num_edges) < random.uniform(0.25, 0.7)
    tail, head = plan.tail[is_kept], plan.head[is_kept]
    length = random.integers(seed % 2, 4, tail.size) / 10
    g = pj.from_edges(tail, head, length=length, directed=random.random(tail.size) < seed % 3 / 4, num_vertices=150)
    if seed % 4 == 3:
        before, after = np.nonzero((head[:, None] == tail) & (tail[:, None] != head))
        g = g.with_zones(np.arange(0, 150, 11)).with_turns(before[::7], head[before[::7]], after[::7])

    for limit in None, 0.6:
        for options in {}, {"weights": random.integers(0, 3, 150)}, {"target_weights": random.random(150) < 0.1}:
            expected = pj.betweenness(g, limit, method="brandes", **options)
            assert_values(pj.betweenness(g, limit, method="hierarchy", **options), expected.vertex, expected.edge)


def test_shares_of_several_batches(monkeypatch):
    g = pj.generators.delaunay(300)
    expected = pj.betweenness(g, method="brandes")
    monkeypatch.setattr("planarjit.traffic.centrality.sweeps.solver.MOST_SHARES", 3)
    monkeypatch.setattr(shares, "machine_bytes", lambda: 1)
    assert_values(pj.betweenness(g, method="hierarchy"), expected.vertex, expected.edge)


@METHODS
def test_a_limit_costs_what_it_reaches(method):
    def steps_a_source(columns, limit):
        vertex = np.arange(4 * columns).reshape(4, columns)
        tail = np.r_[vertex[:, :-1].ravel(), vertex[:-1].ravel()]
        g = pj.from_edges(tail, np.r_[vertex[:, 1:].ravel(), vertex[1:].ravel()])
        return pj.betweenness(g, limit, method=method)._work / g.num_vertices

    assert steps_a_source(1600, 5) < 2 * steps_a_source(100, 5)
    assert steps_a_source(400, 400) > 4 * steps_a_source(400, 5)


def test_auto_builds_a_hierarchy_only_if_it_pays():
    g = pj.generators.delaunay(2000)
    found = pj.betweenness(g)
    assert found.method == "hierarchy" and found._work < g.num_vertices * g.num_edges / 8
    assert pj.betweenness(g, 1, length=1).method == pj.betweenness(g, samples=4).method == "brandes"


def test_on_a_grid_of_ties_a_limit_drops_the_long_shortcuts():
    g = pj.generators.grid(40)
    near, far = pj.betweenness(g, 2, length=1, method="hierarchy"), pj.betweenness(g, length=1)
    assert far.method == "hierarchy" and near._work < far._work / 8
    searched = pj.betweenness(g, 2, length=1)
    assert searched.method == "brandes"
    assert_values(near, searched.vertex, searched.edge)


@METHODS
@pytest.mark.parametrize(("limit", "edge"), [(-0.0, [1, 0, 0]), (0.3, [3, 4, 3]), (0.2999, [2, 2, 1])])
def test_a_distance_that_ties_with_the_limit_is_within_it(method, limit, edge):
    g = pj.from_edges([0, 1, 2], [1, 2, 3], length=[-0.0, 0.1, 0.2])
    assert pj.betweenness(g, limit, method=method).edge.tolist() == edge


def test_the_map_widens_the_busy_edges():
    g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [1, 0], [2, 1], [3, 0]])
    lines = pj.plot(g, pj.betweenness(g, weights=[1, 1, 1, 3])).axes[0].collections[-1]
    width = dict(zip((part[:, 0].mean() // 1 for part in lines.get_segments()), lines.get_linewidths(), strict=True))
    assert width[0] < width[1] < width[2]


def test_an_oracle_lends_its_lengths():
    g = pj.generators.delaunay(100)
    length = np.arange(g.num_edges) % 3 + 1
    expected = pj.betweenness(g, length=length, method="brandes")
    found = pj.betweenness(g, oracle=pj.DistanceOracle(g, length=length), method="hierarchy")
    assert_values(found, expected.vertex, expected.edge)


def test_a_sample_is_unbiased_and_its_errors_hold():
    g = pj.generators.delaunay(400)
    weights = np.random.default_rng(1).random(400) ** 3
    true = pj.betweenness(g, weights=weights)
    runs = [pj.betweenness(g, weights=weights, samples=70, seed=seed, method="hierarchy") for seed in range(24)]
    busy = true.edge > np.quantile(true.edge, 0.8)

    misses = np.array([run.edge - true.edge for run in runs])[:, busy]
    stated = np.array([run.edge_error for run in runs])[:, busy]
    assert 0.85 < np.sqrt((misses**2).mean() / (stated**2).mean()) < 1.15
    assert np.sqrt((misses.mean(axis=0) ** 2).mean()) < 0.3 * np.sqrt((misses**2).mean())
    assert all(np.abs(run.vertex - true.vertex).max() < run.error_bound < weights.sum() ** 2 / 4 for run in runs)

    again = pj.betweenness(g, weights=weights, samples=70, method="brandes")
    assert_values(again, runs[0].vertex, runs[0].edge)
    assert again.to_arrow().column_names == ["edge", "tail", "head", "betweenness", "error"]
    assert pj.verify(g, again, full=True)


def test_a_sample_of_all_is_exact():
    found = pj.betweenness(pj.from_edges([0, 1], [1, 2]), samples=3)
    assert (found.samples, found.edge_error, found.error_bound, found.edge.tolist()) == (None, None, 0, [2, 2])


@METHODS
@pytest.mark.parametrize("vertices", [0, 1, 3])
def test_no_edges(method, vertices):
    g = pj.from_edges([], [], num_vertices=vertices)
    found = pj.betweenness(g, method=method)
    assert found.vertex.tolist() == [0] * vertices and found.edge.size == 0 and pj.verify(g, found, full=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": [1, -1]}, r"length\[1\] is -1"),
        ({"limit": -1}, "limit is -1"),
        ({"weights": [1, 2]}, "one value per vertex"),
        ({"weights": [1, -2, 1]}, r"weights\[1\] is -2"),
        ({"target_weights": [1, 1, np.inf]}, r"target_weights\[2\] is inf"),
        ({"source_weights": [np.nan, 1, 1]}, r"source_weights\[0\] is NaN"),
        ({"weights": 1, "source_weights": 1}, "either"),
        ({"samples": 1}, "samples is 1"),
        ({"samples": 2, "seed": -1}, "seed is -1"),
        ({"method": "fast"}, "method is 'fast'"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(pj.InputError, match=message):
        pj.betweenness(pj.from_edges([0, 1], [1, 2]), **options)


def test_progress_counts_the_sources():
    g = pj.generators.delaunay(300)
    for method in NAMES:
        seen = []
        pj.betweenness(g, method=method, progress=lambda *report, seen=seen: seen.append(report))
        assert seen[-1] == ("sources", 300, 300)


def test_the_certificate_refuses_wrong_values():
    g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], length=[1, 1, 1, 2])
    found = pj.betweenness(g)
    with pytest.raises(pj.VerificationError, match="vertex 1"):
        pj.verify(g, dataclasses.replace(found, vertex=found.vertex + np.array([0, 1e-6, 0, 0])))

    # One more pair round the whole cycle keeps every balance.
    circling = dataclasses.replace(found, vertex=found.vertex + 1, edge=found.edge + 1)
    with pytest.raises(pj.VerificationError, match="plain count"):
        pj.verify(g, circling, full=True)
