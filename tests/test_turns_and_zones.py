"""No public function ignores turns and zones in silence."""

import dataclasses
import inspect
import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planarjit as pj
from planarjit.graph.internals import internals
from tests.paths.test_routes import assert_route
from tests.routes import Routed, routed_cases

FEWER = settings(max_examples=max(settings().max_examples // 3, 1))
"""Each of these examples expands its graph several times."""
XY = [[0, 0], [3, 0], [3, 4], [0, 4]]


def square():
    """The way from 0 to 2 is 7 long through 1, and 11 long through 3."""
    return pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], length=[3, 4, 5, 6], xy=XY)


def banned_both_ways():
    return square().with_turns([0, 1], 1, [1, 0])


RULED = pytest.mark.parametrize("g", [banned_both_ways(), square().with_zones(1)], ids=["turns", "zones"])

HONOURING = {
    "shortest_paths": lambda g: pj.shortest_paths(g, 0).distance[2],
    "replacement_paths": lambda g: pj.replacement_paths(g, 0, 2).path.length,
    "skim": lambda g: pj.skim(g, 0, 2, "length").totals["length"][0, 0],
    "link_loads": lambda g: pj.link_loads(g, 0, 2, 1).load @ g.weights["length"],
    "diameter": lambda g: pj.diameter(g).value,
    "eccentricities": lambda g: pj.eccentricities(g).eccentricity[0],
    "distance_sums": lambda g: pj.distance_sums(g).total[0] - 9,
    "wiener_index": lambda g: pj.wiener_index(g).value * 6 / pj.wiener_index(g).pairs - 27,
    "closure_costs": lambda g: 11 - pj.closure_costs(g, pj.Demand([0], [2]), [0]).cost[0],
    "equilibrium": lambda g: pj.equilibrium(g, pj.Demand([0], [2]), b=0).total_cost,
    "subgraph": lambda g: pj.shortest_paths(pj.subgraph(g).graph, 0).distance[2],
}
"""Each gives the distance from 0 to 2."""
HONOURING_ELSEWHERE = {
    "betweenness",
    *("DistanceOracle", "many_distances", "verify"),
    *("nearest_targets", "distances_within", "accessibility", "isochrones", "access"),
}
"""Their own tests compare them with `tests/routes.py`."""
REFUSING = {
    **dict.fromkeys(["max_flow", "edge_disjoint_paths", "vertex_disjoint_paths"], (0, 2)),
    **dict.fromkeys(["route_demands", "sparsest_cut"], (0, 2)),
    **dict.fromkeys(["feasible_flow", "min_cut", "gomory_hu_tree", "girth", "minimum_cycle_basis"], ()),
    **dict.fromkeys(["feasible_prices", "negative_cycle", "minimum_ratio_cycle"], ()),
    **dict.fromkeys(["stretch_factor", "maximum_detour", "best_shortcut", "worst_shortcut", "shortcut_stretches"], ()),
    **dict.fromkeys(["face_distances", "MultiSourcePaths"], (0,)),
    **dict.fromkeys(["dual", "triangulate", "reduce_degree"], ()),
    **dict.fromkeys(["contract", "cut_open"], ([0],)),
    "steiner_network": ([0, 2],),
    "low_diameter_decomposition": (5,),
    "dense_distance_graph": (pj.r_division(square(), 4),),
    "CycleDistances": ([0, 1, 2, 3],),
}
"""With their further arguments."""
WARNING = {"to_scipy": "scipy", "to_networkx": "networkx", "to_igraph": "igraph"}
STRUCTURAL = {"separator": (), "r_division": (4,), "bipartite_matching": (), "perfect_matching": ()}
TESTED_BELOW = {"write", "measure", "plot"}
NO_GRAPH_OF_OURS = {"from_networkx", "from_igraph"}


def takes_a_graph(function):
    is_result = hasattr(function, "_summary") and dataclasses.is_dataclass(function)
    if is_result or not callable(function) or (inspect.isclass(function) and issubclass(function, Exception)):
        return False
    parameters = inspect.signature(function).parameters.values()
    return any(each.name in ("g", "graph") or "Graph" in str(each.annotation) for each in parameters)


def test_every_function_of_a_graph_is_listed():
    modules = pj, pj.distributed, pj.generators
    names = {name for module in modules for name in module.__all__ if takes_a_graph(getattr(module, name))}
    listed = {*HONOURING, *HONOURING_ELSEWHERE, *REFUSING, *WARNING, *STRUCTURAL, *TESTED_BELOW, *NO_GRAPH_OF_OURS}
    assert names >= {*HONOURING, *REFUSING}
    assert names - listed == set()


@RULED
@pytest.mark.parametrize("name", HONOURING)
def test_honouring(g, name):
    assert HONOURING[name](g) == 11 != HONOURING[name](square())


@RULED
@pytest.mark.parametrize("name", REFUSING)
def test_refusing(g, name):
    with pytest.raises(pj.InputError, match=r"cannot keep the graph's .* ask it of g\.without_"):
        getattr(pj, name)(g, *REFUSING[name])


@RULED
def test_a_cluster_refuses_before_it_is_called(g, tmp_path):
    pj.write(g, tmp_path / "g.arrow")
    with pytest.raises(pj.InputError, match="cannot keep"):
        pj.distributed.measure(None, "eccentricities", tmp_path / "g.arrow", tmp_path / "out")


@RULED
@pytest.mark.parametrize("name", WARNING)
def test_conversions_warn(g, name):
    pytest.importorskip(WARNING[name])
    with pytest.warns(UserWarning, match="cannot hold the graph's"):
        getattr(pj, name)(g)


@RULED
def test_only_the_stored_graph_holds_the_rules(g, tmp_path):
    pytest.importorskip("shapely")
    for name, nodes in ("edges.csv", tmp_path / "nodes.csv"), ("lines.geoparquet", None):
        with pytest.warns(UserWarning, match="cannot hold the graph's"):
            pj.write(g, tmp_path / name, nodes=nodes)
    pj.write(g, tmp_path / "g.arrow")
    assert pj.shortest_paths(pj.read(tmp_path / "g.arrow"), 0).distance[2] == 11


@pytest.mark.parametrize("name", STRUCTURAL)
def test_structural_calls_are_unchanged(name):
    ruled, plain = (getattr(pj, name)(g, *STRUCTURAL[name]) for g in (banned_both_ways().with_zones(3), square()))
    assert ruled.to_arrow() == plain.to_arrow()


def test_a_route_is_drawn_between_its_places():
    pytest.importorskip("matplotlib")
    g = banned_both_ways()
    places = g.locate([[1, 0], [3, 1]])
    path = pj.shortest_paths(g, places[0]).path(places[1])
    points = [[1, 0], [0, 0], [0, 4], [3, 4], [3, 1]]
    lines = [line.get_xydata().round(9).tolist() for line in pj.plot(g, path).axes[0].lines]
    assert np.repeat(points, [1, 2, 2, 2, 1], axis=0).tolist() in lines


@RULED
def test_results_made_without_the_rules_do_not_pass(g):
    plain = square()
    measures = pj.diameter, pj.eccentricities, pj.distance_sums, pj.wiener_index
    for result in pj.shortest_paths(plain, 0), pj.replacement_paths(plain, 0, 2), *(each(plain) for each in measures):
        with pytest.raises(pj.VerificationError):
            pj.verify(g, result)
    for result in pj.max_flow(plain, 0, 2), pj.girth(plain), pj.feasible_prices(plain):
        with pytest.raises(pj.InputError, match="cannot keep"):
            pj.verify(g, result)


def test_methods_and_lengths_that_cannot_keep_the_rules():
    g = banned_both_ways()
    for call in [
        lambda: pj.diameter(g, method="wulff-nilsen"),
        lambda: pj.distance_sums(g, length=[-1, 1, 1, 1]),
        lambda: pj.replacement_paths(g, 0, 2, method="malik-mittal-gupta"),
    ]:
        with pytest.raises(pj.InputError, match="cannot keep"):
            call()


@FEWER
@given(routed_cases(largest=40), st.booleans(), st.sampled_from(["auto", "hierarchy", "search"]))
def test_measures_agree_with_scipy_on_an_expanded_graph(routed, reachable, method):
    size = routed.case.n
    if size == 0 or not (routed.turns or routed.zones):
        return
    g = routed.graph()
    matrix = routed.distances(range(size), range(size))
    counts = (matrix < np.inf) | (not reachable)
    counted = np.where(counts, matrix, 0)
    keywords = {"reachable": reachable, "method": method}

    found = pj.eccentricities(g, **keywords)
    np.testing.assert_allclose(found.eccentricity, counted.max(axis=1), rtol=1e-9)
    np.testing.assert_allclose(matrix[np.arange(size), found.farthest], found.eccentricity, rtol=1e-9)
    diameter = pj.diameter(g, **keywords)
    assert_route(routed, diameter.path(), *diameter.pair, counted.max())
    assert diameter.value == pytest.approx(counted.max(), rel=1e-9, abs=0)

    orders = 1 if routed.turns or g.directed.any() else 2
    index = pj.wiener_index(g, **keywords)
    assert index.value * orders == pytest.approx(math.fsum(counted.ravel()), rel=1e-9, abs=0)
    assert index.pairs * orders == counts.sum() - size
    sums = pj.distance_sums(g, **keywords)
    np.testing.assert_allclose(sums.total, counted.sum(axis=1), rtol=1e-9)
    np.testing.assert_array_equal(sums.reached, counts.sum(axis=1) - 1)
    assert all(pj.verify(g, result) for result in (found, diameter, index, sums))


def test_measures_on_a_tightened_hierarchy_agree_with_searches():
    g = pj.generators.streets(1600)
    g = g.with_turns(np.flatnonzero(~g.directed)[::3], g.head[~g.directed][::3], np.flatnonzero(~g.directed)[::3])
    g = g.with_zones(np.arange(0, g.num_vertices, 9))
    sums = pj.distance_sums(g, reachable=True, method="hierarchy")
    for vertex in range(0, g.num_vertices, 97):
        distance = pj.shortest_paths(g, vertex).distance
        assert sums.total[vertex] == pytest.approx(distance[distance < np.inf].sum(), rel=1e-9)


@FEWER
@given(routed_cases(largest=14))
def test_detours_agree_with_scipy_on_an_expanded_graph(routed):
    case = routed.case
    if case.n == 0:
        return
    g = routed.graph()
    distance = routed.distances([0], range(case.n))[0]
    target = int(np.where(distance < np.inf, distance, -1).argmax())
    found = pj.replacement_paths(g, 0, target)
    assert_route(routed, found.path, 0, target, distance[target])
    assert pj.verify(g, found, full=True)

    for edge, length in zip(found.edges, found.distance, strict=True):
        weight = np.where(np.arange(case.weight.size) == edge, np.inf, case.weight)
        closed = Routed(dataclasses.replace(case, weight=weight), routed.turns, routed.zones)
        expected = closed.distances([0], [target])[0, 0]
        assert length == pytest.approx(expected, rel=1e-9, abs=0)
        assert_route(closed, found.detour(edge), 0, target, expected)


@FEWER
@given(routed_cases(largest=14))
def test_a_subgraph_has_the_routes_that_stay_within_it(routed):
    case = routed.case
    stays = np.random.default_rng(case.seed + 1).random(case.n) < 0.8
    part = pj.subgraph(routed.graph(), stays)
    weight = np.where(stays[case.tail] & stays[case.head], case.weight, np.inf)
    closed = Routed(dataclasses.replace(case, weight=weight), routed.turns, routed.zones)
    for source, expected in enumerate(closed.distances(part.vertex[:3], part.vertex)):
        np.testing.assert_allclose(pj.shortest_paths(part.graph, source).distance, expected, rtol=1e-9)


def test_surgery_and_the_dual_carry_attributes():
    g = square()
    g = g._with(dict(g.weights), internals(g).metadata._replace(attributes={"road": pa.array(list("abcd"))}))
    assert pj.dual(g).attributes["road"].to_pylist() == list("abcd")
    assert pj.contract(g, [1]).graph.attributes["road"].to_pylist() == list("acd")
    assert pj.triangulate(g).graph.attributes["road"].to_pylist() == [*"abcd", None, None]
