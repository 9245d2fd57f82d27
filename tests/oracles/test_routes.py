"""Oracles under turns and zones, and between places, against scipy on a graph that the tests expand."""

import copy
import pickle
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.hierarchy.payoff import LargeSeparatorsError
from planarjit.oracles import methods, port_distances
from planarjit.oracles.internals import checked_oracle
from planarjit.runtime import jobs
from planarjit.runtime.storage.container import save_arrays
from tests.awkward import WEIGHTS
from tests.io.test_stored_files import RELEASED, parts
from tests.oracles.checks import PLANAR_METHODS
from tests.routes import routed_cases


def assert_same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=0)


def oracle_of(g, kind):
    def give_up(*_):
        raise LargeSeparatorsError

    with pytest.MonkeyPatch.context() as patch:
        if kind == "searches":
            patch.setattr(methods, "build_hierarchy", give_up)
        return pj.DistanceOracle(g, 0 if kind == "smallest" else None)


def ends_of(routed):
    """Some vertices and some places, each as the reference takes them and as the oracle does."""
    vertices = routed.case.random().permutation(routed.case.n)[:8].tolist()
    places = routed.some_places(8)
    return [(vertices, np.array(vertices, int)), (places, routed.as_places(places))]


def all_pairs(sources, targets):
    row, column = np.indices((len(sources), len(targets))).reshape(2, -1)
    return sources[row], targets[column]


def check(routed, oracle):
    for listed_sources, sources in ends_of(routed):
        for listed_targets, targets in ends_of(routed):
            expected = routed.distances(listed_sources, listed_targets)
            assert_same(oracle.matrix(sources, targets), expected)
            assert_same(oracle.distance(*all_pairs(sources, targets)), expected.ravel())


@given(routed_cases(), st.sampled_from(["labels", "smallest", "searches"]), st.sampled_from(list(WEIGHTS)))
def test_against_scipy(tmp_path_factory, routed, kind, new_weights):
    case, g = routed.case, routed.graph()
    path = tmp_path_factory.getbasetemp() / "routed.arrow"
    built = oracle_of(g, kind)
    built.save(path)
    oracle = [built, pj.DistanceOracle.load(path), pickle.loads(pickle.dumps(built))][case.seed % 3]
    assert (oracle.num_vertices, oracle.num_edges, oracle.nbytes) == (g.num_vertices, g.num_edges, built.nbytes)
    assert (oracle.method == "searches") == (kind == "searches")
    check(routed, oracle)

    random = case.random()
    edges = np.flatnonzero(random.random(g.num_edges) < random.choice([0.2, 1]))
    lengths = np.where(random.random(edges.size) < 0.2, np.inf, WEIGHTS[new_weights](edges.size, random))
    oracle.update(None if edges.size == g.num_edges else edges, lengths)
    case.weight = case.weight.astype(float)
    case.weight[edges] = lengths
    np.testing.assert_array_equal(checked_oracle(oracle, g).edge_length, case.weight)
    check(routed, oracle)


@given(routed_cases(), st.sampled_from(["auto", "searches", "hierarchy"]))
def test_many_distances(routed, method):
    g = routed.graph()
    for listed_sources, sources in ends_of(routed):
        for listed_targets, targets in ends_of(routed):
            found = pj.many_distances(g, *all_pairs(sources, targets), method=method)
            assert_same(found, routed.distances(listed_sources, listed_targets).ravel())


def block():
    """A street 0-1-2 with no way straight on at 1, a one-way way round 1-3-4-1, and a zone 5 between 0 and 2."""
    xy = [[0, 0], [8, 0], [16, 0], [4, 8], [12, 8], [8, -8]]
    directed = [False, False, True, True, True, False, False]
    ends = [0, 1, 1, 3, 4, 0, 5], [1, 2, 3, 4, 1, 5, 2]
    g = pj.from_edges(*ends, length=[8, 8, 4, 4, 4, 1, 1], directed=directed, xy=xy, ids=list("abcdef"))
    return g.with_turns(0, 1, 1).with_turns(4, 1, 1, length=2).with_zones([5])


def test_a_path_goes_round_the_block():
    oracle = pj.DistanceOracle(block())
    path = oracle.path(0, 2)
    assert (path.vertices.tolist(), path.edges.tolist(), path.length) == ([0, 1, 3, 4, 1, 2], [0, 2, 3, 4, 1], 30)
    assert oracle.path(0, 1).vertices.tolist() == [0, 1] and oracle.path(5, 5).vertices.tolist() == [5]
    assert oracle.distance(0, 2) == pj.many_distances(block(), 0, 2) == 30
    assert copy.copy(oracle).matrix(0).tolist() == [[0, 8, 30, 12, 16, 1]]


def test_missing_places_and_shapes():
    g = block()
    oracle = pj.DistanceOracle(g)
    places = g.locate([[6, 8], [10, 8], [99, 99]], max_distance=1, too_far="null")
    assert oracle.matrix(places, places).tolist() == [[0, 2, np.inf], [10, 0, np.inf], [np.inf] * 3]
    assert oracle.distance([[3], [4]], places).tolist() == [[1, 3, np.inf], [9, 11, np.inf]]
    assert oracle.distance(places[0], places).tolist() == [0, 2, np.inf]
    assert oracle.matrix(places[2], places[2]).tolist() == [[np.inf]]
    assert oracle.matrix(places[:0], places).shape == (0, 3) and oracle.distance(places[:0], 0).shape == (0,)
    with pytest.raises(pj.InputError, match="one target per source"):
        oracle.distance(places, [0, 1])
    with pytest.raises(pj.InputError, match="another graph"):
        pj.DistanceOracle(pj.generators.grid(3)).distance(places, 0)


@pytest.mark.parametrize("method", ["hierarchy", *PLANAR_METHODS])
def test_places_in_blocks_by_every_method(method, monkeypatch):
    monkeypatch.setattr(port_distances, "_BLOCK_CELLS", 1)
    monkeypatch.setattr(jobs, "_BRIEF_WORK", 0)
    g = pj.generators.grid(4)
    places = g.locate(np.random.default_rng(0).uniform(0, 3, (150, 2)))
    expected = pj.many_distances(g, *all_pairs(places, places[:9]), method="searches").reshape(150, 9)
    assert_same(pj.DistanceOracle(g, method=method).matrix(places, places[:9], threads=3), expected)


def test_planar_methods_refuse_rules():
    for method in PLANAR_METHODS:
        with pytest.raises(pj.InputError, match=f"{method}.*without_turns"):
            pj.DistanceOracle(block(), method=method)
    with pytest.raises(pj.InputError, match="without_zones"):
        pj.many_distances(block(), 0, 1, method="mozes-sommer")
    with pytest.raises(pj.InputError, match="without_zones"):
        pj.CycleDistances(block(), [1, 3, 4])


def test_a_negative_cycle_is_named_by_its_edges():
    g = block()
    oracle = pj.DistanceOracle(g)
    length = [8, 8, 4, -9, 4, 1, 1]
    for call in (
        lambda: pj.DistanceOracle(g, length=length),
        lambda: pj.many_distances(g, 0, 2, length=length),
        lambda: oracle.update(3, -9),
    ):
        with pytest.raises(pj.NegativeCycleError, match="length -1") as caught:
            call()
        assert sorted(caught.value.edges.tolist()) == [2, 3, 4]
    oracle.update(3, -8)
    assert oracle.distance(0, 2) == 18


def test_max_bytes_counts_the_states():
    g = pj.generators.grid(12).with_zones(np.arange(0, 144, 7))
    least = pj.DistanceOracle(g, 0).nbytes
    assert pj.DistanceOracle(g, least).nbytes == least
    with pytest.raises(pj.LimitError, match=f"needs {least:,} bytes"):
        pj.DistanceOracle(g, least - 1)


def test_places_never_see_half_an_update():
    g = pj.generators.grid(6)
    oracle = pj.DistanceOracle(g, length=1)
    places = g.locate([[0.5, 0], [5, 4.5]])
    seen = set()

    def ask(*_):
        seen.add(oracle.distance(places[0], places[1])[0])

    def keep_updating():
        for step in range(60):
            oracle.update(None, 1 + step % 2, progress=ask if step == 0 else False)

    updater = threading.Thread(target=keep_updating)
    updater.start()
    while updater.is_alive():
        ask()
    ask()
    assert seen == {9, 18}


def test_files(tmp_path):
    """Only rules raise the version. Releases that read up to 2 would ignore them."""
    path = tmp_path / "oracle.arrow"
    pj.DistanceOracle(block().without_turns().without_zones()).save(path)
    assert parts(path)[0]["version"] == 1
    pj.DistanceOracle(block()).save(path)
    header, columns = parts(path)
    assert header["version"] == 3
    assert pj.DistanceOracle.load(RELEASED / "oracle-3.arrow").matrix(0).tolist() == [[0, 8, 30, 12, 16, 1]]

    no_states = {name: column for name, column in columns.items() if not name.startswith("state_")}
    more_states = columns | {"state_vertex": np.append(columns["state_vertex"], np.int32(0))}
    no_steps = columns | {"state_first_step": np.zeros(15, np.int32)}
    for damaged in no_states, more_states, no_steps:
        save_arrays(path, "oracle", 3, header["attributes"], damaged)
        with pytest.raises(pj.InputError, match="turns or zones"):
            pj.DistanceOracle.load(path)


def test_an_oracle_belongs_to_its_graph():
    g = block()
    plain = g.without_turns().without_zones()
    turned = pj.from_edges(g.head, g.tail, directed=g.directed)
    graphs = [g, plain, g.without_zones(), turned, pj.generators.grid(3)]
    for own in graphs:
        oracle = pj.DistanceOracle(own)
        for other in graphs:
            if other is own:
                assert checked_oracle(oracle, other).vertices == own.num_vertices
            else:
                with pytest.raises(pj.InputError, match="graph"):
                    checked_oracle(oracle, other)
    with pytest.raises(pj.InputError, match="give a DistanceOracle"):
        checked_oracle(g, g)


def test_the_plot_has_a_piece_for_each_vertex():
    class Recorder:
        def colour_by_piece(self, piece):
            self.piece = piece

    canvas = Recorder()
    pj.DistanceOracle(block())._draw(canvas)
    assert canvas.piece.size == 6
