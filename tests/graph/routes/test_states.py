import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import planarjit as pj
from planarjit.graph.routes.ports import direct_ways
from planarjit.graph.routes.searched import locations_on, searched
from tests import references
from tests.awkward import case_of, cases
from tests.routes import routed_cases


def distances_through_ports(g, sources, targets):
    found = searched(g, "length")
    sources, targets = locations_on(g, sources, "sources"), locations_on(g, targets, "targets")
    starts, ends = found.source_ports(sources), found.target_ports(targets)
    between = references.distances(case_of(found.graph), np.arange(found.graph.num_vertices))

    distance = np.full((sources.size, targets.size), np.inf)
    total = starts.length[:, None] + between[np.ix_(starts.state, ends.state)] + ends.length
    np.minimum.at(distance, np.ix_(starts.owner, ends.owner), total)
    ways = direct_ways(sources, targets, found.edge_length)
    np.minimum.at(distance, (ways.source, ways.target), ways.length)
    return distance


@given(routed_cases())
def test_states_and_ports_give_the_distances_of_an_independent_expansion(routed):
    g = routed.graph()
    vertices, places = list(range(g.num_vertices)), routed.some_places(8)
    choices = (vertices, vertices), (places, routed.as_places(places))
    for sources, given_sources in choices:
        for targets, given_targets in choices:
            found = distances_through_ports(g, given_sources, given_targets)
            np.testing.assert_allclose(found, routed.distances(sources, targets), rtol=1e-12)


def test_a_turn_off_a_two_way_loop_holds_either_way_round():
    g = pj.from_edges([0, 1, 1], [1, 1, 2], length=1).with_turns([0, 1], 1, 2)
    assert distances_through_ports(g, [0], [2]) == np.inf


def test_rules_are_stored_and_pickled(tmp_path):
    g = (
        pj.from_edges([0, 1, 2], [1, 2, 3], length=1, directed=True)
        .with_zones(3)
        .with_turns(0, 1, 2, through=[1], length=2.5)
    )
    pj.write(g, tmp_path / "g.arrow")
    for copy in pj.read(tmp_path / "g.arrow"), pickle.loads(pickle.dumps(g)), g.with_weights(time=2):
        row = {"from_edge": 0, "via": 1, "through": [1], "to_edge": 2, "banned": False, "length": 2.5}
        assert copy.turns.to_pylist() == [row] and copy.zones.tolist() == [3]
        assert distances_through_ports(copy, [0, 1], [3]).tolist() == [[5.5], [2]]


@pytest.mark.parametrize(
    ("turn", "costs", "message"),
    [
        ((0, 2, 1), {}, "edge 0 does not lead into vertex 2"),
        ((1, 1, 0), {}, "edge 1 does not lead into vertex 1"),
        ((0, 1, 0), {}, "edge 0 does not lead out of vertex 1"),
        (([0, 0], [1, 1, 1], 1), {}, "2, 3 and 1 entries"),
        ((0, 1, 1), {"time": 1}, "no weight 'time'"),
        ((0, 1, 1), {"length": -1}, r"length\[0\] is -1"),
    ],
)
def test_bad_turns(turn, costs, message):
    with pytest.raises(pj.InputError, match=message):
        pj.from_edges([0, 1], [1, 2], directed=True).with_turns(*turn, **costs)


@given(cases())
def test_strong_components(case):
    network = nx.DiGraph(zip(*(column.tolist() for column in case.arcs()[:2]), strict=True))
    network.add_nodes_from(range(case.n))
    expected = sorted(map(sorted, nx.strongly_connected_components(network)), key=lambda own: (-len(own), own[0]))
    component = case.graph().strong_component
    assert [np.flatnonzero(component == number).tolist() for number in range(len(expected))] == expected
