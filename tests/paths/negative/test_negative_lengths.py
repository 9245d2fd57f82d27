import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.graph import requirements
from planarjit.paths.negative import hole_bellman_ford, negative_lengths, planar_prices, price_phases
from planarjit.paths.negative.methods import METHODS
from tests.awkward import INTEGER_WEIGHTS, case_of
from tests.negative import assert_close, assert_walk, bellman_ford, signed_cases
from tests.paths.helpers import Tally, some_face

PLANAR = METHODS.requiring(requirements.PLANAR)
DIVIDING = [method.name for method in METHODS if method.takes_r]


def assert_negative_cycle(case, edges):
    assert (case.head[edges] == np.roll(case.tail[edges], -1)).all()
    assert case.weight[edges].sum() < 0


@pytest.mark.parametrize("method", METHODS.names)
@given(data=st.data(), count=st.sampled_from([1, 1, 3]), scans=st.sampled_from([0, 32]), bits=st.sampled_from([50, 20]))
def test_trees_prices_and_cycles(method, data, count, scans, bits):
    case = data.draw(signed_cases(cycles=True, planar=method in PLANAR))
    g = case.graph()
    sources = case.random().integers(0, case.n, count)
    options = {"method": method, "r": int(case.random().choice([3, 8, 20])) if method in DIVIDING else None}
    reference = bellman_ford(case, sources)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(negative_lengths, "SCANS_PER_DART", scans)  # with none, cycles are found by bisection
        patch.setattr(negative_lengths, "ROUND_BITS", bits if case.weight.dtype.kind == "i" else 50)
        if case.seed % 2:
            patch.setattr(hole_bellman_ford, "PLAIN_ROUNDS", 0)
            patch.setattr(hole_bellman_ford, "PLAIN_TRIANGLE", 2)
        if case.seed % 3 == 0:  # so that the lengths are priced in several phases
            patch.setattr(price_phases, "PATH_BITS", 26)
            patch.setattr(planar_prices, "LONGEST_ENTRY", 2**28)
        if reference is None:
            with pytest.raises(pj.NegativeCycleError) as caught:
                pj.shortest_paths(g, sources, **options)
            assert_negative_cycle(case, caught.value.edges)
        else:
            tree = pj.shortest_paths(g, sources, **options)
            expected, size = reference
            own_size = [abs(case.weight[tree.path(vertex).edges]).sum() for vertex in range(case.n)]
            assert_close(case, tree.distance, expected, size + own_size)
            assert pj.verify(g, tree)
            assert method in ("auto", tree.method)

        cycle = pj.negative_cycle(g, **options)
        assert (cycle is None) == (bellman_ford(case, range(case.n)) is not None)
        assert pj.verify(g, cycle or pj.feasible_prices(g, **options))


def small_shifted_grid():
    """Lengths small enough for the linear-time pivots."""
    g = pj.generators.grid(25)
    potential = np.random.default_rng(0).integers(0, 5, g.num_vertices)
    return g.with_weights(length=g.weights["length"] % 3 + potential[g.tail] - potential[g.head])


FAMILIES = {
    "shifted": lambda: pj.generators.shifted(25),
    "snake": lambda: pj.generators.snake(25),
    "tube": lambda: pj.generators.snake_tube(7),
    "fan": lambda: pj.generators.fan(200),
    "small": small_shifted_grid,
}


@pytest.mark.parametrize("method", METHODS.names)
@pytest.mark.parametrize("family", FAMILIES)
def test_grids_equal_networkx(method, family):
    g = FAMILIES[family]()
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(zip(g.tail.tolist(), g.head.tolist(), g.weights["length"].tolist(), strict=True))

    distance = pj.shortest_paths(g, 7, method=method, r=16 if method in DIVIDING else None).distance
    found = {vertex: value for vertex, value in enumerate(distance.tolist()) if value < np.inf}
    assert found == nx.single_source_bellman_ford_path_length(graph, 7)


@pytest.mark.parametrize("method", DIVIDING)
def test_work_grows_near_linearly_where_label_correcting_does_not(method):
    def growth(**options):
        small, large = (pj.feasible_prices(pj.generators.snake(k), **options)._work / k**2 for k in (32, 128))
        return large / small

    assert growth(method="label-correcting") > 2.5
    assert growth(method=method, r=64) < (6 if method == "fakcharoenphol-rao" else 2.2)


def test_auto_gives_up_label_correcting():
    assert pj.feasible_prices(pj.generators.shifted(100)).method == "label-correcting"
    fan = pj.generators.fan(3000)
    assert pj.feasible_prices(fan).method == "mozes-wulff-nilsen"

    # A K5 beside the fan makes the graph not planar.
    tail, head = np.triu_indices(5, 1)
    g = pj.from_edges(
        np.r_[fan.tail, 3001 + tail],
        np.r_[fan.head, 3001 + head],
        length=np.r_[fan.weights["length"], tail],
        directed=True,
        xy=np.r_[fan.xy, -np.ones((5, 2))],
    )
    assert pj.feasible_prices(g).method == "lipton-rose-tarjan"


@pytest.mark.parametrize("scale", [1e-300, 1, 1e20, 1e300])
def test_rounding_makes_no_cycle_at_any_scale(scale):
    g = pj.generators.grid(6)
    potential = scale * np.random.default_rng(0).random(36)
    g = g.with_weights(length=potential[g.tail] - potential[g.head])
    for found in pj.shortest_paths(g, 0).distance, pj.DistanceOracle(g).matrix([0])[0]:
        np.testing.assert_allclose(found, potential[0] - potential, rtol=0, atol=1e-9 * scale)
    assert pj.negative_cycle(g) is None and pj.verify(g, pj.replacement_paths(g, 0, 35))


def test_what_counts_as_a_cycle():
    g = pj.from_edges([0, 1, 2, 3, 3], [1, 2, 3, 1, 0], length=[1e12, 1e-12, -3e-12, 1e-12, 0], directed=True)
    with pytest.raises(pj.NegativeCycleError, match="3 edges"):
        pj.shortest_paths(g, 0)
    assert pj.negative_cycle(g, length=[1e12, 0.1 + 0.2, -0.30000000000000010, 0, 0]) is None
    g = pj.from_edges([0, 2], [1, 3], length=[1, -1])
    assert pj.shortest_paths(g, 0).distance.tolist() == [0, 1, np.inf, np.inf]
    with pytest.raises(pj.NegativeCycleError, match="edge 1 is undirected and negative") as caught:
        pj.shortest_paths(g, 3)
    assert caught.value.edges.tolist() == [1, 1] and pj.verify(g, pj.negative_cycle(g))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "dijkstra"}, pj.InputError, "zero or more"),
        ({"limit": 5}, pj.InputError, "limit needs"),
        ({"length": -np.inf}, pj.InputError, "give a number"),
        ({"length": -(2**60)}, pj.LimitError, "2\\*\\*53"),
        ({"r": 9}, pj.InputError, "leave it out"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        pj.shortest_paths(pj.generators.shifted(4), 0, **options)


@pytest.mark.parametrize("method", ["auto", "klein", "eisenstat-klein", "mozes-nussbaum-weimann"])
def test_faces(method):
    tally = Tally()

    @given(case=signed_cases(planar=True, largest=30))
    def check(case):
        g = case.graph()
        face = some_face(case, g)
        try:
            found = pj.face_distances(g, face, method=method, r=8 if method == "mozes-nussbaum-weimann" else None)
        except pj.LimitError:
            assert method != "auto"
            assert case.weight.dtype.kind == "f"
            tally.refuse()
            return
        tally.answer(case)

        for source, row in zip(found.vertices, found.matrix, strict=True):
            expected, size = bellman_ford(case, [source])
            assert_close(case, row, expected[found.vertices], 50 * size.max())
        if method == "klein":
            paths = pj.MultiSourcePaths(g, face)
            target = case.seed % case.n
            assert_close(case, paths.distance(source, np.arange(case.n)), expected, 50 * size.max())
            assert_walk(case, paths.path(source, target), source, target, expected[target], size[target])

    check()
    tally.assert_enough_answered()


@given(signed_cases(planar=True, weights=INTEGER_WEIGHTS), st.sampled_from(["dense", "fakcharoenphol-rao"]))
def test_dense_graphs(case, method):
    g = case.graph()
    dense = pj.dense_distance_graph(g, pj.r_division(g, 8))
    vertices = dense.vertices(0)
    assume(vertices.size)

    found = dense.shortest_paths(vertices[0], method=method)
    assert (found.distance == bellman_ford(case, vertices[:1])[0][found.vertices]).all()
    piece = case_of(pj.subgraph(g, edges=dense.division.edges(0)).graph)
    assert (dense.matrix(0)[0] == bellman_ford(piece, vertices[:1])[0][vertices]).all()
