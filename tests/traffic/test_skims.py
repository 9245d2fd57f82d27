"""Skims and link loads, against scipy's distances and sums along the oracle's paths."""

import dataclasses

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.graph.routes.places import Places
from planarjit.hierarchy.payoff import LargeSeparatorsError
from planarjit.traffic.skims import routing
from tests.awkward import cases
from tests.routes import routed_cases

FEWER = settings(max_examples=max(settings().max_examples // 5, 1))


def follow(g, paths, volume, toll):
    """The naive way: the toll of each path, and the loads of both ways."""
    parts = paths._parts(g)
    share = parts.end - parts.start
    path = np.arange(len(paths)).repeat(np.diff(paths.offsets))
    tolls = np.bincount(path, np.abs(share) * toll[paths.edges], len(paths))
    ways = [np.bincount(paths.edges, volume[path] * np.maximum(sign * share, 0), g.num_edges) for sign in (1, -1)]
    return np.where(paths.length < np.inf, tolls, np.inf), *ways


def assert_follows_oracle(g, oracle, sources, targets, paired, random, /, **keywords):
    """Tolls are random, so another path of the same length would show."""
    toll = random.integers(1, 2**20, g.num_edges)
    found = pj.skim(g, sources, targets, {"toll": toll}, paired=paired, **keywords)
    demand = random.integers(0, 9, found.distance.shape)
    loads = pj.link_loads(g, sources, targets, demand, **keywords)

    row, column = (slice(None), slice(None)) if paired else np.indices(demand.shape).reshape(2, -1)
    paths = oracle.paths(sources[row], targets[column])
    tolls, forward, backward = follow(g, paths, demand.ravel(), toll)
    room = 1e-6 * isinstance(sources, Places) + 1e-6 * isinstance(targets, Places)
    np.testing.assert_allclose(found.totals["toll"].ravel(), tolls, rtol=0, atol=room)
    np.testing.assert_allclose(loads.forward, forward, rtol=0, atol=room)
    np.testing.assert_allclose(loads.backward, backward, rtol=0, atol=room)
    assert loads.stranded == demand.ravel()[paths.length == np.inf].sum()
    assert pj.verify(g, found)
    assert pj.verify(g, loads)
    return found


@FEWER
@given(routed_cases(largest=30), st.booleans(), st.sampled_from([None, 0]), st.booleans())
def test_vertices_take_the_oracles_paths(routed, paired, max_bytes, reuse):
    g, random = routed.graph(), routed.case.random()
    count = random.choice([1, 5, 40]) * (10 if paired else 1) if g.num_vertices else 0
    sources, targets = random.integers(0, max(g.num_vertices, 1), (2, count))
    oracle = pj.DistanceOracle(g, max_bytes)
    found = assert_follows_oracle(g, oracle, sources, targets, paired, random, oracle=oracle if reuse else None)

    expected = routed.distances(range(g.num_vertices), range(g.num_vertices))
    np.testing.assert_allclose(found.distance, expected[sources if paired else sources[:, None], targets], rtol=1e-9)


@settings(max_examples=max(settings().max_examples // 7, 1))
@given(routed_cases(), st.booleans(), st.sampled_from(["sources", "targets", "both"]))
def test_places_take_the_oracles_paths(routed, paired, which):
    g, random = routed.graph(), routed.case.random()
    if g.num_edges == 0:
        return
    listed = [
        routed.some_places(12, seed) if which in (name, "both") else random.integers(0, g.num_vertices, 12)
        for seed, name in enumerate(["sources", "targets"])
    ]
    sources, targets = (routed.as_places(own) if isinstance(own, list) else own for own in listed)
    found = assert_follows_oracle(g, pj.DistanceOracle(g), sources, targets, paired, random)

    expected = routed.distances(*listed)
    np.testing.assert_allclose(found.distance, expected.diagonal() if paired else expected, rtol=1e-9)
    own_length = pj.skim(g, sources, targets, "length", paired=paired).totals["length"]
    np.testing.assert_allclose(own_length, found.distance, rtol=1e-9)


@FEWER
@given(cases(largest=30))
def test_negative_lengths(case):
    if case.n == 0:
        return
    random = case.random()
    tail, head, _ = case.arcs()
    price = random.integers(0, 20, case.n)
    length = (random.integers(0, 3, tail.size) + price[tail] - price[head]) / random.choice([1, 8])
    g = pj.from_edges(tail, head, length=length, directed=True, num_vertices=case.n)
    ends = random.integers(0, case.n, 12)
    found = assert_follows_oracle(g, pj.DistanceOracle(g), ends, ends, False, random)
    np.testing.assert_allclose(found.distance[0], pj.shortest_paths(g, ends[0]).distance[ends], atol=1e-9)


@FEWER
@given(routed_cases(largest=14), st.booleans())
def test_searches_serve_graphs_with_large_separators(routed, reuse):
    def refuse(*arguments):
        raise LargeSeparatorsError

    g, random = routed.graph(), routed.case.random()
    ends = random.integers(0, max(g.num_vertices, 1), 5 if g.num_vertices else 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("planarjit.oracles.hierarchy_engine.build_topology", refuse)
        oracle = pj.DistanceOracle(g)
        if not reuse:
            patch.setattr(routing, "build_topology", refuse)
        found = assert_follows_oracle(g, oracle, ends, ends, False, random, oracle=oracle if reuse else None)
    assert oracle.method == "searches"
    np.testing.assert_allclose(found.distance, routed.distances(ends, ends), rtol=1e-9)


@pytest.mark.parametrize("zeros", [0, 0.2])
def test_threads_change_no_bit(zeros):
    g = pj.generators.grid(40)
    random = np.random.default_rng(0)
    length = np.where(random.random(g.num_edges) < zeros, 0, random.integers(1, 4, g.num_edges) / 10)
    g = g.with_weights(length=length, toll=random.random(g.num_edges))
    ends = random.integers(0, g.num_vertices, 150)
    demand = random.random((150, 150))
    tolls = [pj.skim(g, ends, along="toll", threads=threads).totals["toll"] for threads in (1, 2, 5)]
    loads = [pj.link_loads(g, ends, ends, demand, threads=threads).load for threads in (1, 2, 5)]
    assert all(np.array_equal(tolls[0], other) for other in tolls)
    assert all(np.array_equal(loads[0], other) for other in loads)
    assert loads[0] @ g.weights["toll"] == pytest.approx((demand * tolls[0]).sum(), rel=1e-12)

    oracle = pj.DistanceOracle(g)
    by_path = [g.weights["toll"][oracle.path(ends[0], end).edges].sum() for end in ends]
    assert tolls[0][0] == pytest.approx(by_path, rel=1e-12)


@pytest.mark.parametrize("name", ["ChicagoSketch", "ChicagoRegional"])
def test_connectors_of_no_time_list_no_paths(data, monkeypatch, name):
    g = pj.read(data / f"tntp/{name}_net.tntp")
    monkeypatch.delattr(routing, "follow_walks")
    found = pj.skim(g, g.centroids[:200], along="length", length="time")
    assert (g.weights["time"] == 0).any()
    assert pj.verify(g, found)


def square():
    """The fastest way from 0 to 2 is through 1. Vertex 4 is cut off."""
    g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], length=[3, 4, 1, 1], num_vertices=5)
    return g.with_weights(time=[1, 1, 5, 6])


def test_the_costs_of_turns_count_in_the_weight_that_they_name():
    g = square().with_turns(0, 1, 1, time=2, length=10)
    found = pj.skim(g, 0, 2, {"time": "time", "metres": "length", "bare": g.weights["length"]}, length="time")
    assert found.distance.item() == 4
    assert {name: total.item() for name, total in found.totals.items()} == {"time": 4, "metres": 17, "bare": 7}
    assert pj.link_loads(g, 0, 2, 3, length="time").total_cost == 12


def test_all_forms_of_demand_agree():
    g = square()
    matrix = np.array([[9, 5, 2], [1, 0, 0], [0, 0, 4]])
    table = {"origin": [0, 0, 0, 2, 4], "destination": [0, 2, 4, 0, 4], "trips": [9, 5, 2, 1, 4]}
    for found in (
        pj.link_loads(g, [0, 2, 4], [0, 2, 4], matrix, length="time"),
        pj.link_loads(g, *table.values(), length="time"),
        pj.link_loads(g, matrix, zones=[0, 2, 4], length="time"),
        pj.link_loads(g, demand=table, length="time"),
        pj.link_loads(g, pj.Demand(*table.values()), length="time"),
    ):
        assert (found.forward.tolist(), found.backward.tolist()) == ([5, 5, 0, 0], [1, 1, 0, 0])
        assert (found.stranded, found.stranded_pairs.tolist(), found.stranded_trips.tolist()) == (2, [[0, 4]], [2])
        assert repr(found) == "LinkLoads(2 edges loaded, total cost 12, 2 trips stranded)"


def test_tables(tmp_path):
    g = square()
    pj.write(pj.skim(g, [0], [2, 4], {"distance": "length"}, length="time"), tmp_path / "skim.parquet")
    columns = {"source": [0, 0], "target": [2, 4], "distance": [2, None], "total_distance": [7, None]}
    assert pq.read_table(tmp_path / "skim.parquet").to_pydict() == columns
    pj.write(pj.link_loads(g, 2, 0, 3, length="time"), tmp_path / "loads.parquet")
    row = {"edge": 1, "tail": 1, "head": 2, "load": 3, "forward": 0, "backward": 3}
    assert pq.read_table(tmp_path / "loads.parquet").to_pylist()[1] == row


def test_nothing_to_route():
    g = square()
    assert pj.skim(g, [], [1], "time").totals["time"].shape == (0, 1)
    assert pj.skim(g, [1], []).to_arrow().num_rows == 0
    assert pj.link_loads(g, [], [], []).load.tolist() == [0] * 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: pj.skim(g, along="toll"), "along names the weight column 'toll'"),
        (lambda g: pj.skim(g, along=[1, 2, 3, 4]), "along must name its weights"),
        (lambda g: pj.skim(g, along={"toll": [1, np.nan, 1, 1]}), r"along\['toll'\]\[1\] is NaN"),
        (lambda g: pj.skim(g, [0, 1], [0, 1, 2], paired=True), "one target per source"),
        (lambda g: pj.skim(g, [0], paired=True), "give both"),
        (lambda g: pj.skim(g, oracle=pj.DistanceOracle(pj.generators.grid(3))), "graph"),
        (lambda g: pj.link_loads(g, [0], [1]), "demand is missing"),
        (lambda g: pj.link_loads(g, [0], demand=1), "only one of sources and targets"),
        (lambda g: pj.link_loads(g, [0], [1, 2], [[1, -1]]), r"demand\[0, 1\] is -1"),
        (lambda g: pj.link_loads(g, [0], [1, 2], [[1], [1]]), "1 sources and 2 targets"),
        (lambda g: pj.link_loads(g, [0], [1, 2], [1, 1, 1]), "one value per pair"),
        (lambda g: pj.link_loads(g, [0], [1], pj.Demand([0], [1])), "names its own pairs"),
        (lambda g: pj.link_loads(g, pj.Demand([0], [7])), "destination 7 is no zone"),
        (lambda g: pj.link_loads(g, np.ones((2, 3))), "square matrix"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pj.InputError, match=message):
        call(square())


def test_a_negative_cycle_names_the_users_edges():
    g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 1], length=[1, 1, 1, -3], directed=True).with_zones(0)
    with pytest.raises(pj.NegativeCycleError) as raised:
        pj.skim(g, 0, 1)
    assert sorted(raised.value.edges) == [1, 2, 3]


def test_verify_refuses_wrong_answers():
    g = square()
    found = pj.skim(g, 0, [2, 4], "length", length="time")
    loads = pj.link_loads(g, 0, [2, 4], 1, length="time")
    detour = np.array([0.0, 0, 1, 1])
    for wrong in (
        dataclasses.replace(found, distance=np.array([[3, np.inf]])),
        dataclasses.replace(found, totals={"length": np.array([[2, np.inf]])}),
        dataclasses.replace(found, totals={"length": np.array([[8, np.inf]])}),
        dataclasses.replace(found, totals={"length": np.array([[7, 0]])}),
        dataclasses.replace(loads, load=detour, forward=0 * detour, backward=detour),
        dataclasses.replace(loads, forward=loads.backward, backward=loads.forward),
        dataclasses.replace(loads, load=2 * loads.load),
        dataclasses.replace(loads, total_cost=1.0),
        dataclasses.replace(loads, stranded=0.0),
    ):
        with pytest.raises(pj.VerificationError):
            pj.verify(g, wrong)
    for result in found, loads:
        with pytest.raises(pj.VerificationError):
            pj.verify(g.with_zones(1), result)


def test_an_oracle_lends_its_updated_lengths_and_progress_is_told():
    g = square()
    oracle = pj.DistanceOracle(g, length="time")
    oracle.update([0], [99])
    stages = set()
    found = pj.skim(g, along="length", oracle=oracle, progress=lambda stage, done, total: stages.add(stage))
    assert (found.distance[0, 2], found.totals["length"][0, 2]) == (11, 2)
    assert "summing along paths" in stages
    assert pj.link_loads(g, 0, 2, 1, oracle=oracle).load.tolist() == [0, 0, 1, 1]


def test_loads_are_written_as_lines_with_the_ids_of_their_ends(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    g = pj.generators.streets(60)
    loads = pj.link_loads(g, np.ones((g.num_vertices, g.num_vertices)))
    pj.write(loads, tmp_path / "loads.gpkg")
    written = geopandas.read_file(tmp_path / "loads.gpkg")
    assert written["load"].tolist() == loads.load.tolist()
    assert (written["tail"].tolist(), written["head"].tolist()) == (g.tail.tolist(), g.head.tolist())
