"""`closure_costs` against scipy's searches with each edge taken out."""

import dataclasses

import numpy as np
import pyarrow.csv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import planarjit as pj
from planarjit.traffic.closures import origins
from tests.awkward import case_of, cases
from tests.routes import Routed, routed_cases

FEWER = settings(max_examples=max(settings().max_examples // 3, 1))
"""Each example is solved again for every edge."""
SHAPES = st.sampled_from([(3, 30), (7, 2), (1, 1), (4, 4)])
"""At most this many origins and destinations. With far fewer destinations, the trees grow backward."""


def plain_distances(case, sources):
    tail, head, weight = case.arcs()
    lightest = np.full((case.n, case.n), np.inf)
    np.minimum.at(lightest, (tail, head), weight)
    tail, head = np.nonzero(lightest < np.inf)
    matrix = csr_array((lightest[tail, head], (tail.astype(np.int32), head.astype(np.int32))), lightest.shape)
    return dijkstra(matrix, indices=sources)


def without(case, edge):
    return dataclasses.replace(case, weight=np.where(np.arange(case.weight.size) == edge, np.inf, case.weight))


def some_demand(case, shape):
    random = case.random()
    sources, targets = (random.permutation(case.n)[:count] for count in shape)
    matrix = np.zeros((case.n, case.n))
    matrix[np.ix_(sources, targets)] = random.integers(0, 5, (sources.size, targets.size))
    return sources, matrix


def assert_costs(found, case, volume, distances):
    """`distances` gives, for a case, those of the pairs in `volume`."""
    before = distances(case)
    assert found.stranded_before == volume[before == np.inf].sum()
    for edge, cost, stranded in zip(found.edges, found.cost, found.stranded, strict=True):
        after = distances(without(case, edge))
        has_path = after < np.inf
        assert stranded == volume[~has_path & (before < np.inf)].sum()
        rounding = 0 if case.weight.dtype.kind == "i" else 1e-14 * volume[has_path] @ after[has_path]
        assert abs(cost - volume[has_path] @ (after[has_path] - before[has_path])) <= rounding


@FEWER
@given(cases(largest=30), SHAPES, st.booleans())
def test_awkward_graphs(case, shape, asks_all):
    if case.n == 0:
        return
    g = case.graph()
    sources, matrix = some_demand(case, shape)
    edges = case.random().permutation(g.num_edges)[:25]
    found = pj.closure_costs(g, matrix, None if asks_all else edges)
    if asks_all:
        found = dataclasses.replace(found, edges=edges, cost=found.cost[edges], stranded=found.stranded[edges])
    assert_costs(found, case, matrix[sources], lambda each: plain_distances(each, sources))
    assert pj.verify(g, found)


@settings(max_examples=max(settings().max_examples // 7, 1))
@given(routed_cases(largest=13), SHAPES)
def test_turns_and_zones(routed, shape):
    case = routed.case
    if case.n == 0:
        return
    g = routed.graph()
    sources, matrix = some_demand(case, shape)
    found = pj.closure_costs(g, matrix, zones=np.arange(case.n))
    assert pj.verify(g, found, full=g.num_edges <= 30)  # a full check searches again for each edge

    edges = case.random().permutation(g.num_edges)[:3]
    few = pj.closure_costs(g, matrix, edges, zones=np.arange(case.n))
    np.testing.assert_allclose(few.cost, found.cost[edges], rtol=1e-12)
    assert_costs(
        few,
        case,
        matrix[sources],
        lambda each: Routed(each, routed.turns, routed.zones).distances(sources, range(case.n)),
    )


def test_a_route_that_takes_an_edge_twice():
    """The turn from 0 by 1 to 3 is banned, so the trip turns round at 2, or else goes by the long edge."""
    g = pj.from_edges([0, 1, 1, 0], [1, 2, 3, 3], length=[1, 1, 1, 20]).with_turns(0, 1, 2)
    assert pj.closure_costs(g, pj.Demand([0], [3], 2)).cost.tolist() == [32, 32, 32, 0]


@pytest.mark.parametrize("seed", range(3))
def test_a_grid_where_most_edges_are_in_several_turns(seed):
    random = np.random.default_rng(seed)
    cell = np.arange(25).reshape(5, 5)
    tail, head = np.r_[cell[:, :-1].ravel(), cell[:-1].ravel()], np.r_[cell[:, 1:].ravel(), cell[1:].ravel()]
    g = pj.from_edges(tail, head, length=random.integers(1, 9, tail.size))

    edge, end = np.tile(np.arange(tail.size), 2), np.r_[tail, head]
    arriving, leaving = np.nonzero((end[:, None] == end) & (random.random((end.size, end.size)) < 0.4))
    g = g.with_turns(edge[arriving], end[arriving], edge[leaving])
    found = pj.closure_costs(g, random.integers(0, 3, (25, 25)))
    assert found.cost.any() and pj.verify(g, found, full=True)


def test_a_small_detour_shows_beside_large_totals():
    g = pj.from_edges([0, 0, 0], [1, 1, 2], length=[1.0, 1.0 + 2**-30, 1e15])
    found = pj.closure_costs(g, pj.Demand([0, 0], [1, 2], [3, 1e15]))
    assert found.cost.tolist() == [3 * 2**-30, 0, 0]


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(origins, "_CHUNK_DARTS", 5000)
    g = pj.generators.streets(500)
    g = g.with_weights(length=g.weights["length"] / 7)
    random = np.random.default_rng(0)
    zones = random.permutation(g.num_vertices)[:90]
    matrix = random.random((90, 90))
    one, *others = (pj.closure_costs(g, matrix, zones=zones, threads=threads) for threads in (1, 2, 5))
    for other in others:
        assert (other.cost.tobytes(), other.stranded.tobytes()) == (one.cost.tobytes(), one.stranded.tobytes())
        assert (other.stranded_before, other._work) == (one.stranded_before, one._work)
    assert one.cost.any() and pj.verify(g, one)


# Work.


def test_all_edges_cost_a_few_dozen_trees_and_a_few_edges_under_two():
    g = pj.generators.delaunay(10_000)
    zones = np.random.default_rng(0).permutation(g.num_vertices)[:1000]
    demand = pj.Demand(zones[:4].repeat(1000), np.tile(zones, 4))
    one_pass = 4 * (g.num_vertices + 2 * g.num_edges)
    found = pj.closure_costs(g, demand)
    assert found._searches < 4 * g.num_vertices and found._work < 80 * one_pass

    # Edges with a cost lean towards the origins, where the subtrees are large.
    few = pj.closure_costs(g, demand, np.random.default_rng(0).choice(np.flatnonzero(found.cost), 10))
    assert few._searches >= 10 and few._work < 2 * one_pass


def test_edges_that_no_trip_uses_are_not_searched():
    size = 5000
    ring = pj.from_edges(np.arange(size), (np.arange(size) + 1) % size)
    found = pj.closure_costs(ring, pj.Demand([0], [10]), np.arange(10, size))
    assert found._searches == 0 and found._work - found._tree_work < 20


def test_bridges_take_no_search_and_a_chain_takes_one():
    size = 5000
    line = pj.from_edges(np.arange(size - 1), np.arange(1, size))
    found = pj.closure_costs(line, pj.Demand(np.zeros(size, int), np.arange(size)))
    assert found.stranded.tolist() == list(range(size - 1, 0, -1))
    assert found._searches == 0 and found._work < 30 * size

    ring = pj.from_edges(np.arange(size), (np.arange(size) + 1) % size)
    found = pj.closure_costs(ring, pj.Demand([0], [2000]))
    assert found.cost.tolist() == [1000] * 2000 + [0] * 3000
    assert found._searches == 1 and found._work < 30 * size


def test_trips_to_one_place_take_one_tree():
    g = pj.generators.grid(30)
    found = pj.closure_costs(g, pj.Demand(np.arange(900), np.zeros(900, int)), np.flatnonzero(g.head < 3))
    assert found._tree_work < 4 * g.num_vertices and found.cost.any()
    backward = dataclasses.replace(case_of(g), tail=g.head, head=g.tail)
    assert_costs(found, backward, np.ones((1, 900)), lambda each: plain_distances(each, [0]))


# Arguments and results.


def kite():
    """A triangle with a tail, and a vertex apart."""
    xy = [[0, 0], [1, 1], [2, 0], [3, 0], [4, 4]]
    return pj.from_edges([0, 1, 0, 2], [1, 2, 2, 3], length=[1, 1, 5, 1], xy=xy, num_vertices=5)


TRIPS = pj.Demand([0, 0, 3, 4], [3, 4, 3, 4], [10, 7, 100, 100])


def test_edges_keep_their_order_and_may_repeat_or_be_a_mask():
    found = pj.closure_costs(kite(), TRIPS, [3, 0, 3])
    assert (found.cost.tolist(), found.stranded.tolist(), found.stranded_before) == ([0, 30, 0], [10, 0, 10], 7)
    assert pj.closure_costs(kite(), TRIPS, [False, True, False, True]).edges.tolist() == [1, 3]
    assert pj.closure_costs(kite(), TRIPS, []).stranded_before == 7
    assert pj.closure_costs(kite(), np.zeros((5, 5))).cost.tolist() == [0] * 4
    assert pj.closure_costs(pj.from_edges([], []), np.zeros((0, 0))).cost.size == 0


def test_lengths_come_from_the_argument_or_the_oracle():
    g = kite()
    oracle = pj.DistanceOracle(g)
    oracle.update([2], [9])
    for found in pj.closure_costs(g, TRIPS, oracle=oracle), pj.closure_costs(g, TRIPS, length=[1, 1, 9, 1]):
        assert found.cost.tolist() == [70, 70, 0, 0] and pj.verify(g, found)


def test_progress_counts_origins():
    calls = []
    pj.closure_costs(kite(), TRIPS, progress=lambda *call: calls.append(call))
    assert calls[-1] == ("closing edges", 3, 3)


def test_bad_input():
    with pytest.raises(pj.InputError, match="edges"):
        pj.closure_costs(kite(), TRIPS, [4])
    with pytest.raises(pj.InputError, match=r"length\[1\] is -1"):
        pj.closure_costs(kite(), TRIPS, length=[1, -1, 1, 1])
    with pytest.raises(pj.LimitError, match="largest float"):
        pj.closure_costs(kite(), pj.Demand([0], [3], 1e308))
    with pytest.raises(pj.LimitError, match=r"2\*\*53"):
        pj.closure_costs(kite(), TRIPS, length=2**52)


def test_wrong_results_do_not_pass():
    g = kite()
    found = pj.closure_costs(g, TRIPS)
    for change in [
        {"cost": found.cost * 1.000001},
        {"cost": found.cost[:2]},
        {"stranded": found.stranded[::-1]},
        {"stranded_before": 0.0},
        {"edges": found.edges + 1},
    ]:
        with pytest.raises(pj.VerificationError):
            pj.verify(g, dataclasses.replace(found, **change))
    for other in g.with_weights(length=[1, 1, 6, 1]), g.with_zones(1):
        with pytest.raises(pj.VerificationError):
            pj.verify(other, found)


def test_tables_and_layers_name_the_ends(tmp_path):
    pyogrio = pytest.importorskip("pyogrio")
    found = pj.closure_costs(kite(), TRIPS, [3, 0])
    pj.write(found, tmp_path / "closures.csv")
    expected = {"edge": [3, 0], "tail": [2, 0], "head": [3, 1], "cost": [0, 30], "stranded": [10, 0]}
    assert pyarrow.csv.read_csv(tmp_path / "closures.csv").to_pydict() == expected
    pj.write(found, tmp_path / "closures.gpkg")
    assert pyogrio.read_arrow(tmp_path / "closures.gpkg")[1].select(list(expected)).to_pydict() == expected


def test_the_map_has_widths_by_cost_and_marks_what_strands():
    pytest.importorskip("matplotlib")
    axes = pj.plot(kite(), pj.closure_costs(kite(), TRIPS)).axes[0]
    ground, *marks = (lines for lines in axes.collections if hasattr(lines, "get_segments"))
    middles = np.reshape(ground.get_segments(), (-1, 4, 2)).mean(axis=1)
    widths = np.asarray(ground.get_linewidths())[::2]
    assert sorted(middles[widths > widths.min()].tolist()) == [[0.5, 0.5], [1.5, 0.5]]
    assert np.reshape(marks[-1].get_segments(), (-1, 2)).mean(axis=0).tolist() == [2.5, 0]
