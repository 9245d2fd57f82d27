"""Equilibria against published optima, cases solved by hand, and shortest paths by scipy."""

import dataclasses
import functools
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.runtime.storage.container import open_arrays, save_arrays
from planarjit.traffic.equilibria import algorithm_b, assignment, blocks, frank_wolfe
from tests.routes import routed_cases

METHODS = pytest.mark.parametrize("method", [method.name for method in assignment.METHODS])
SAMPLES = Path(__file__).parents[2] / "data"
PUBLISHED = {
    "SiouxFalls": (4231335.287107440, None),
    "Barcelona": (1265654.92203176, None),
    "ChicagoSketch": (17313018.7387477, {"toll": 0.02, "length": 0.04}),
}
ONE_PAIR = pj.Demand([0], [1], 400)


@functools.cache
def tntp(folder, name):
    return pj.read(folder / f"{name}_net.tntp"), pj.read_demand(folder / f"{name}_trips.tntp")


def city():
    return tntp(SAMPLES, "city")


def two_roads(**weights):
    return pj.from_edges([0, 0], [1, 1], length=[10, 20], capacity=100).with_weights(**weights)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_optima(data, name):
    g, demand = tntp(data / "tntp", name)
    objective, fixed = PUBLISHED[name]
    found = pj.equilibrium(g, demand, 1e-12, fixed=fixed)
    assert found.objective == pytest.approx(objective, rel=1e-11)
    assert found.gap <= 1e-12 and found.iterations <= 25 and pj.verify(g, found)

    # Flows are unique only where costs rise.
    best = np.loadtxt(data / "tntp" / f"{name}_flow.tntp", skiprows=1)
    np.testing.assert_allclose(found.cost, best[:, 3], rtol=1e-6)


@pytest.mark.parametrize(("name", "most"), [("SiouxFalls", 150), ("Barcelona", 80), ("ChicagoSketch", 60)])
def test_conjugate_directions_save_iterations(data, name, most):
    """Plain Frank-Wolfe takes over 1,000 iterations on Sioux Falls."""
    g, demand = tntp(data / "tntp", name)
    objective, fixed = PUBLISHED[name]
    found = pj.equilibrium(g, demand, fixed=fixed, method="frank-wolfe")
    assert 0 < found.objective - objective <= found.gap * found.total_cost
    assert found.gap <= 1e-4 and found.iterations <= most and pj.verify(g, found)


@settings(max_examples=max(settings().max_examples // 3, 1))
@given(routed_cases(), st.sampled_from([("algorithm-b", 1e-10), ("algorithm-b", 1e-10), ("frank-wolfe", 1e-3)]))
def test_awkward_graphs(routed, run):
    """The gap is measured again on the reference's own expansion of the turns, with each way as an edge."""
    method, gap = run
    case, random = routed.case, routed.case.random()
    m = case.tail.size
    capacity = random.uniform(1, 20, m)
    b = random.choice([0, 0.15, 1], m)
    power = random.choice([0, 0.5, 1, 2.5, 4], m)
    demand = random.uniform(0, 5, (case.n, case.n)) * (random.random((case.n, case.n)) < 0.4)
    g = routed.graph()
    zones = np.arange(case.n)
    found = pj.equilibrium(g, demand, gap, capacity=capacity, b=b, power=power, zones=zones, method=method)
    assert found.gap <= gap and pj.verify(g, found)

    with np.errstate(invalid="ignore"):
        cost = [case.weight * (1 + b * (flow / capacity) ** power) for flow in (found.forward, found.backward)]
    back = np.flatnonzero(~case.directed)
    number = {(edge, False): edge for edge in range(m)} | {(edge, True): m + at for at, edge in enumerate(back)}
    one_way = dataclasses.replace(
        case,
        tail=np.r_[case.tail, case.head[back]],
        head=np.r_[case.head, case.tail[back]],
        directed=np.ones(m + back.size, bool),
        weight=np.r_[cost[0], cost[1][back]],
    )
    turns = [(tuple((number[arc], False) for arc in arcs), price) for arcs, price in routed.turns]
    distance = dataclasses.replace(routed, case=one_way, turns=turns).distances(zones, zones)
    has_route = distance < np.inf
    cheapest = demand[has_route] @ distance[has_route]
    assert cheapest == pytest.approx(found.total_cost * (1 - found.gap), rel=1e-12)
    assert found.stranded == pytest.approx(demand[~has_route].sum())
    assert found.stranded_pairs.tolist() == np.argwhere(~has_route & (demand > 0)).tolist()


@METHODS
def test_braess(method):
    """Six trips pay 83 each, and 92 once the middle road opens."""
    g = pj.from_edges([0, 0, 1, 2, 1], [1, 2, 3, 3, 2], length=1, capacity=1, directed=True)
    costs = {"b": [10e9, 1, 1, 10e9, 1], "power": 1, "fixed": [0, 49, 49, 0, 9], "method": method}
    closed = pj.equilibrium(g, pj.Demand([0], [3], 6), 1e-10, time=[1e-9, 1, 1, 1e-9, np.inf], **costs)
    opened = pj.equilibrium(g, pj.Demand([0], [3], 6), 1e-10, time=[1e-9, 1, 1, 1e-9, 1], start=closed, **costs)
    np.testing.assert_allclose([closed.flow, opened.flow], [[3, 3, 3, 3, 0], [4, 2, 2, 4, 2]], atol=1e-4)
    assert (closed.total_cost, opened.total_cost) == pytest.approx((6 * 83, 6 * 92))
    assert closed.cost[4] == np.inf and pj.verify(g, closed) and pj.verify(g, opened)


@METHODS
def test_each_way_congests_by_itself(method):
    found = pj.equilibrium(two_roads(b=1, power=1), [[7, 400], [100, 0]], 1e-10, method=method)
    np.testing.assert_allclose([found.forward, found.backward], [[300, 100], [100, 0]], atol=1e-6)
    np.testing.assert_allclose([found.forward_cost, found.backward_cost], [[40, 40], [20, 20]])
    np.testing.assert_allclose([found.flow, found.cost, found.saturation], [[400, 100], [35, 40], [3, 1]])
    assert found.objective == pytest.approx(300 * 25 + 100 * 30 + 100 * 15) and found.stranded == 0


@METHODS
def test_the_costs_of_turns_count_as_their_weights_do(method):
    g = pj.from_edges([0, 1, 1], [1, 2, 2], length=[0, 10, 20], capacity=100, directed=True).with_weights(toll=0)
    g = g.with_turns(0, 1, 1, length=10, toll=40)
    found = pj.equilibrium(g, pj.Demand([0], [2], 400), 1e-10, b=1, power=1, fixed={"toll": 0.5}, method=method)
    np.testing.assert_allclose([found.flow, found.cost], [[400, 200, 200], [0, 30, 60]])
    assert found.total_cost == pytest.approx(400 * 60) and pj.verify(g, found)


@pytest.mark.parametrize("power", [0.2, 0.5, 1.5, 15])
def test_flat_and_steep_costs(power):
    g, demand = city()
    found = pj.equilibrium(g, demand, 1e-10, power=power)
    assert found.gap <= 1e-10 and pj.verify(g, found)


def test_heavy_congestion_is_not_taken_for_a_stall():
    """Here the gap reaches no new low for a long time, while the objective falls."""
    g, demand = city()
    found = pj.equilibrium(g, 10 * demand, 2e-6)
    assert found.saturation.max() > 10 and found.converged and pj.verify(g, found)


def test_a_grid_of_ties_and_free_edges():
    vertex = np.arange(100).reshape(10, 10)
    tail, head = np.r_[vertex[:, :-1].flat, vertex[:-1].flat], np.r_[vertex[:, 1:].flat, vertex[1:].flat]
    g = pj.from_edges(tail, head, length=np.random.default_rng(0).random(180) < 0.7, capacity=10)
    found = pj.equilibrium(g, np.ones((15, 15)), 1e-10, zones=np.arange(0, 100, 7))
    assert found.gap <= 1e-10 and pj.verify(g, found)


@pytest.mark.parametrize(("step", "are_swept"), [(1, True), (130, False)])
def test_origins_share_their_searches_only_if_that_pays(step, are_swept, monkeypatch):
    """Neighbours do. Three origins that lie far apart do not."""
    made = []

    def blocks_of(*arguments):
        made.append(blocks.blocks_of(*arguments))
        return made[0]

    monkeypatch.setattr(algorithm_b, "blocks_of", blocks_of)
    g = pj.generators.delaunay(384)
    zones = np.arange(0, 384, step)
    demand = np.full((zones.size, zones.size), 1000 / zones.size**2)
    found = pj.equilibrium(g, demand, 1e-8, capacity=50, zones=zones)
    assert found.iterations > 1 and pj.verify(g, found)
    assert sorted(made[0].origin) == list(range(zones.size))
    assert ((made[0].listed > 0).mean() > 0.8) if are_swept else not made[0].listed.any()


@METHODS
def test_threads_change_nothing(method, monkeypatch):
    """Rows with no spare room make bushes outgrow them again and again."""
    monkeypatch.setattr("planarjit.runtime.jobs._BRIEF_WORK", 0)
    monkeypatch.setattr(algorithm_b, "_SPARE_ROOM", 0)
    monkeypatch.setattr(algorithm_b, "_first_room", lambda problem: 1)
    g, demand = pj.generators.grid(12), np.ones((144, 144))
    one, three = (pj.equilibrium(g, demand, 2e-3, capacity=500, method=method, threads=threads) for threads in (1, 3))
    assert one.iterations > 1 and pj.verify(g, three)
    assert np.array_equal(one.flow, three.flow) and np.array_equal(one.history, three.history)


@METHODS
@pytest.mark.parametrize("earlier_method", ["algorithm-b", "frank-wolfe"])
def test_starting_from_an_earlier_run(method, earlier_method, tmp_path):
    g, demand = city()
    base = pj.equilibrium(g, demand, 1e-5, method=earlier_method)
    base.save(tmp_path / "base.arrow")
    kept = pickle.dumps(base)
    closed = np.where(np.arange(g.num_edges) == base.saturation.argmax(), np.inf, g.weights["time"])
    others = pj.Demand(np.r_[demand.origin[20:], 30], np.r_[demand.destination[20:], 40], np.r_[demand.trips[20:], 99])
    changes = [
        (demand, {}),
        (demand * 1.02, {}),
        (demand, {"capacity": g.weights["capacity"] * 0.98}),
        (demand, {"time": closed}),
        (others, {}),
    ]
    for number, (trips, costs) in enumerate(changes):
        solve = functools.partial(pj.equilibrium, g, trips, method=method, **costs)
        warm = solve(start=base)
        assert warm.gap <= 1e-4 and pj.verify(g, warm)
        assert np.array_equal(solve(start=tmp_path / "base.arrow").flow, warm.flow)
        if number < 3 and (method, earlier_method) != ("algorithm-b", "frank-wolfe"):
            assert warm.history[0] < (1e-2 if number else 1e-5)
    assert pickle.dumps(base) == kept


def test_a_stored_start_of_version_1():
    sample = Path(__file__).with_name("equilibrium-v1.arrow")
    assert pj.equilibrium(two_roads(), ONE_PAIR, 1e-10, start=sample).iterations == 0


def test_a_damaged_start_is_refused_or_harmless(tmp_path):
    g, demand = city()
    path = tmp_path / "start.arrow"
    pj.equilibrium(g, demand, method="algorithm-b").save(path)
    arrays = open_arrays(path, "equilibrium", 1, lambda stored: dict(stored.columns), mmap=False)
    step = arrays["bush_step"].to_numpy()

    save_arrays(path, "equilibrium", 1, {}, arrays | {"bush_step": np.random.default_rng(0).permutation(step)})
    assert pj.verify(g, pj.equilibrium(g, demand, start=path))
    save_arrays(path, "equilibrium", 1, {}, arrays | {"bush_step": step + g.num_edges})
    with pytest.raises(pj.InputError, match="bushes do not fit"):
        pj.equilibrium(g, demand, start=path)


@METHODS
def test_the_gap_is_reported_as_it_goes(method):
    stages = {}
    found = pj.equilibrium(*city(), method=method, progress=lambda stage, done, total: stages.update({stage: done}))
    assert list(stages)[1:] == [f"iteration {number}, gap {gap:.2e}" for number, gap in enumerate(found.history)]
    assert list(stages.values()) == sorted(stages.values()) and max(stages.values()) == 100


@METHODS
def test_stopping_short_warns(method, monkeypatch):
    with pytest.warns(UserWarning, match="not yet 1e-09: stopped after 1 iteration; raise max_iterations"):
        found = pj.equilibrium(*city(), 1e-9, max_iterations=1, method=method)
    assert not found.converged and found.iterations == 1 and pj.verify(city()[0], found)

    for solver in algorithm_b.AlgorithmB, frank_wolfe.FrankWolfe:
        monkeypatch.setattr(solver, "advance", lambda self, excess, wanted: None)
        monkeypatch.setattr(solver, "patience", 3)
    with pytest.warns(UserWarning, match="has not fallen for 3 iterations"):
        assert not pj.equilibrium(*city(), method=method).converged


def test_a_gap_of_zero_ends_at_rounding():
    with warnings.catch_warnings(action="ignore"):
        assert pj.equilibrium(*city(), 0).gap < 1e-14


@METHODS
def test_nothing_to_assign(method):
    for g, demand in (two_roads(), np.eye(2)), (pj.from_edges([], [], num_vertices=2), ONE_PAIR):
        for trips in demand, np.zeros((2, 2)):
            found = pj.equilibrium(g, trips, method=method)
            assert (found.gap, found.objective, found.flow.sum(), found.converged) == (0, 0, 0, True)
            assert pj.verify(g, found)
    assert "400 trips stranded" in repr(pj.equilibrium(g, ONE_PAIR, method=method))


def test_auto_takes_frank_wolfe_for_loose_gaps_on_large_networks(monkeypatch):
    small = pj.equilibrium(*city(), 1e-2)
    monkeypatch.setattr(assignment, "_LARGE_WORK", 100)
    assert small.method == pj.equilibrium(*city(), 1e-2, start=small).method == "algorithm-b"
    assert [pj.equilibrium(*city(), gap).method for gap in (1e-3, 1e-4)] == ["frank-wolfe", "algorithm-b"]


def test_bushes_that_do_not_fit(monkeypatch):
    assert pj.equilibrium(*city(), 1e-5).method == "algorithm-b"
    monkeypatch.setattr(assignment, "machine_bytes", lambda: 20_000)
    assert pj.equilibrium(*city(), 1e-5).method == "frank-wolfe"
    monkeypatch.setattr(algorithm_b, "bytes_of_bushes", lambda problem, room: 2**60)
    with pytest.raises(pj.LimitError, match=r"a bush for each of 9 origins needs .* 'frank-wolfe'"):
        pj.equilibrium(*city(), method="algorithm-b")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"capacity": [5, 0]}, r"edge 1 \(from 0 to 1\) is congestible and has a capacity of 0"),
        ({"capacity": [5, np.nan]}, r"capacity\[1\] is NaN"),
        ({"time": [1, -1]}, r"the time of edge 1 \(from 0 to 1\) is -1"),
        ({"b": np.inf}, "the b of edge 0 .* finite"),
        ({"power": "beta"}, "power names the weight column 'beta', which the graph lacks"),
        ({"fixed": [0, -2]}, "the fixed cost of edge 1"),
        ({"fixed": {"length": -1}}, "gives 'length' the factor -1"),
        ({"gap": np.nan}, "gap is nan"),
        ({"max_iterations": -1}, "max_iterations is -1"),
        ({"method": "msa"}, "choose one of"),
        ({"start": [1, 2]}, "start is a list"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(pj.InputError, match=message):
        pj.equilibrium(two_roads(), ONE_PAIR, **arguments)


def test_only_congestible_edges_need_a_capacity():
    g = pj.from_edges([0, 0], [1, 1], length=[10, 20])
    with pytest.raises(pj.InputError, match=r"edge 1 .* the graph has no capacities"):
        pj.equilibrium(g, ONE_PAIR, b=[0, 1])
    assert pj.equilibrium(g, ONE_PAIR, b=[0, 1], power=0).cost.tolist() == [10, 40]


def test_a_start_from_another_network():
    with pytest.raises(pj.InputError, match="had other edges, turns or zones"):
        pj.equilibrium(*city(), start=pj.equilibrium(two_roads(), ONE_PAIR))


@METHODS
def test_costs_that_overflow(method):
    with pytest.raises(pj.LimitError, match=r"the cost of edge . .* passes 1e\+200"):
        pj.equilibrium(two_roads(), ONE_PAIR, power=5000, method=method)


@METHODS
def test_verify_notices_wrong_results(method):
    g, demand = city()
    found = pj.equilibrium(g, demand, method=method)
    for name in "flow", "forward", "cost", "forward_cost", "saturation", "gap", "objective", "total_cost":
        with pytest.raises(pj.VerificationError):
            pj.verify(g, dataclasses.replace(found, **{name: getattr(found, name) * 0.999}))
    with pytest.raises(pj.VerificationError, match="stranded"):
        pj.verify(g, dataclasses.replace(found, stranded=1.0))
    with pytest.raises(pj.VerificationError, match="not conserved at vertex"):
        pj.verify(g, dataclasses.replace(found, _trips=found._trips._replace(volume=found._trips.volume + 1)))
    for other in g.with_weights(capacity=g.weights["capacity"] + 1), g.without_zones(), two_roads():
        with pytest.raises(pj.VerificationError):
            pj.verify(other, found)


@pytest.mark.parametrize(("column", "name"), [("FreeFlowTime", "time"), ("alpha", "b"), ("BPR_beta", "power")])
def test_a_column_that_a_default_passes_over(column, name):
    g = pj.from_edges([0], [1], length=[10], capacity=100).with_weights(**{column: [2]})
    with pytest.warns(UserWarning, match=f"{column!r} goes unused; set {name} to"):
        pj.equilibrium(g, ONE_PAIR)
    with warnings.catch_warnings(action="error"):
        pj.equilibrium(g, ONE_PAIR, **{name: column})
