"""Each pass gains if and only if some single move does."""

import networkx as nx
import numpy as np
from hypothesis import given

from planarjit.steiner.networks.local_search.insertion import insert_vertices
from planarjit.steiner.networks.local_search.key_moves import move_key_paths
from planarjit.steiner.networks.mehlhorn import mehlhorn_tree
from planarjit.steiner.networks.network import tails, tree_on, vertices_of, with_lengths
from tests.awkward import INTEGER_WEIGHTS, cases
from tests.steiner.networks import naive


def poor_tree(case):
    """The case's network, and a tree that was built for other lengths."""
    case.directed = np.zeros_like(case.directed)
    network = naive.network_of_case(case, naive.connected_terminals(case, 12))
    noise = case.random().random(network.head.size) ** 4
    darts = mehlhorn_tree(with_lengths(network, noise + noise[network.rev])).tree.darts
    return network, tree_on(network, vertices_of(network, darts))


def some_key_move_gains(network, tree, distance):
    whole = nx.Graph()
    ends = tails(network, tree.darts).tolist(), network.head[tree.darts].tolist()
    whole.add_weighted_edges_from(zip(*ends, network.length[tree.darts], strict=True))
    passing = {vertex for vertex in whole if whole.degree(vertex) == 2 and not network.is_terminal[vertex]}
    key_vertices = [vertex for vertex in whole if 2 < whole.degree(vertex) <= 8 and not network.is_terminal[vertex]]

    for links in [[link] for link in whole.edges] + [list(whole.edges(vertex)) for vertex in key_vertices]:
        rest = whole.copy()
        rest.remove_edges_from(links)
        while loose := [v for v in rest if rest.degree(v) < (2 if v in passing else not network.is_terminal[v])]:
            rest.remove_nodes_from(loose)
        parts = [list(part) for part in nx.connected_components(rest)]
        between = nx.Graph()
        for one in range(len(parts)):
            for other in range(one):
                between.add_edge(one, other, weight=distance[np.ix_(parts[one], parts[other])].min())
        if rest.size("weight") + nx.minimum_spanning_tree(between).size("weight") < tree.length:
            return True
    return False


@given(cases(weights=INTEGER_WEIGHTS, largest=50))
def test_key_moves(case):
    network, tree = poor_tree(case)
    while (chosen := move_key_paths(network, tree, naive.no_limit().signal)) is not None:
        moved = tree_on(network, chosen)
        assert moved.length < tree.length
        tree = moved
    assert not some_key_move_gains(network, tree, naive.distances(case))


@given(cases(weights=INTEGER_WEIGHTS, largest=16))
def test_insertions(case):
    network, tree = poor_tree(case)
    while (chosen := insert_vertices(network, tree)) is not None:
        moved = tree_on(network, chosen)
        assert moved.length < tree.length
        tree = moved

    in_tree = vertices_of(network, tree.darts)
    whole = nx.MultiGraph()
    whole.add_weighted_edges_from(zip(case.tail.tolist(), case.head.tolist(), case.weight.tolist(), strict=True))
    for vertex in np.flatnonzero(~in_tree & (np.diff(network.first) < 16)):
        larger = whole.subgraph([vertex, *np.flatnonzero(in_tree)])
        if tree.darts.size and nx.is_connected(larger):
            assert nx.minimum_spanning_tree(larger).size("weight") >= tree.length
