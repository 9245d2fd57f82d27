import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.paths.dense import dense_graph
from tests import awkward, references
from tests.awkward import INTEGER_WEIGHTS, Case, cases

METHODS = [method.name for method in dense_graph.METHODS]
pytestmark = pytest.mark.usefixtures("few_scans")


def part_of(case, edges):
    return Case(case.n, case.tail[edges], case.head[edges], case.directed[edges], case.weight[edges])


def edges_of(division, pieces):
    return np.unique(np.concatenate([np.empty(0, int), *map(division.edges, pieces)]))


def check_matrices(case, dense, external, pieces):
    division = dense.division
    for piece in pieces:
        edges = edges_of(division, set(range(division.num_pieces)) - {piece} if external else [piece])
        vertices = dense.vertices(piece)
        if vertices.size:
            expected = references.distances(part_of(case, edges), vertices)[:, vertices]
            references.assert_distances(case, dense.matrix(piece), expected)


@pytest.mark.parametrize("external", [False, True])
@given(case=cases(planar=True), r=st.integers(3, 50))
def test_matrices(external, case, r):
    g = case.graph()
    dense = pj.dense_distance_graph(g, pj.r_division(g, r), external=external)
    check_matrices(case, dense, external, case.random().permutation(dense.division.num_pieces)[:6])


def distances_in_union(case, dense, pieces, arcs, source):
    """The reference: every entry of the pieces' matrices becomes a plain arc."""
    groups = [arcs]
    for piece in pieces:
        vertices = dense.vertices(piece)
        groups.append((vertices.repeat(vertices.size), np.tile(vertices, vertices.size), dense.matrix(piece).ravel()))
    tails, heads, lengths = (np.concatenate(column) for column in zip(*groups, strict=True))
    return references.distances(Case(case.n, tails, heads, np.ones(tails.size, bool), lengths), source)


def test_searches_with_some_pieces_and_plain_arcs():
    @given(case=cases(planar=True), r=st.integers(3, 50), external=st.booleans())
    def check(case, r, external):
        g = case.graph()
        division = pj.r_division(g, r)
        assume(division.num_pieces > 1 and g.num_edges)
        dense = pj.dense_distance_graph(g, division, external=external)

        random = case.random()
        pieces = np.flatnonzero(random.random(division.num_pieces) < 0.8)
        source = random.choice(division.boundary())
        tail, head = random.integers(0, case.n, (2, case.seed % 6))
        arcs = tail, head, random.choice(case.weight, tail.size)
        expected = distances_in_union(case, dense, pieces, arcs, source)

        for method in METHODS:
            found = dense.shortest_paths(source, pieces=pieces, arcs=arcs, method=method)
            references.assert_distances(case, found.distance, expected[found.vertices])
            assert found.method == method
            assert np.isin(division.boundary(), found.vertices).all()

    check()


@given(case=cases(planar=True, weights=INTEGER_WEIGHTS), r=st.integers(3, 50))
def test_prices_allow_negative_arcs(case, r):
    g = case.graph()
    random = case.random()
    division = pj.r_division(g, r)
    assume(division.num_pieces > 1)
    dense = pj.dense_distance_graph(g, division)

    # Distances from an added vertex are feasible prices, and arcs that respect them may be negative.
    start = random.integers(0, case.weight.max(initial=0) * 5 + 5, case.n)
    tail, head, length = case.arcs()
    added = Case(case.n + 1, np.r_[tail, np.full(case.n, case.n)], np.r_[head, : case.n], True, np.r_[length, start])
    added.directed = np.ones(added.tail.size, bool)
    price = references.distances(added, case.n)[:-1].astype(int)

    source = random.choice(division.boundary())
    u, v = random.choice(division.boundary(), (2, 5))
    extra = price[v] - price[u] + random.integers(0, 3, 5)
    tail, head = np.r_[tail, u], np.r_[head, v]
    reduced = Case(case.n, tail, head, tail >= 0, np.r_[length, extra] + price[tail] - price[head])
    expected = references.distances(reduced, source) + price - price[source]
    for method in METHODS:
        found = dense.shortest_paths(source, arcs=(u, v, extra), prices=price, method=method)
        np.testing.assert_array_equal(found.distance, expected[found.vertices])


def holed(weights):
    """Long tubes on a sphere make pieces whose holes lie far apart."""
    points = np.random.default_rng(1).random((1500, 2)) - 0.5
    centres = np.array([[-2, 0], [2, 0], [0, 3]])
    rings = 0.8 ** np.arange(60)[:, None, None]
    tubes = [(centre + rings * awkward._circle(12)).reshape(-1, 2) for centre in centres]
    xy = np.vstack([8 * points[np.linalg.norm(8 * points[:, None] - centres, axis=2).min(axis=1) > 1.2], *tubes])
    g = pj.from_mesh(xy, awkward.Delaunay(xy, qhull_options="QJ").simplices)
    tail, head = np.r_[g.tail, g.head], np.r_[g.head, g.tail]
    return Case(len(xy), tail, head, tail >= 0, awkward.WEIGHTS[weights](tail.size, np.random.default_rng(0)))


@pytest.mark.parametrize("weights", ["integers", "unit", "infinite"])
def test_pieces_with_several_holes(weights):
    case = holed(weights)
    g = case.graph()
    division = pj.r_division(g, 150)
    holes = division.sizes["holes"].to_numpy()
    assert holes.max() > 1
    for r in 150, 600, 1500:
        level = division.level(r)
        for external in False, True:
            dense = pj.dense_distance_graph(g, level, external=external, threads=2)
            check_matrices(case, dense, external, np.flatnonzero(level.sizes["holes"].to_numpy() > 1))

        source = level.boundary()[0]
        dense = pj.dense_distance_graph(g, level)
        for method in METHODS:
            found = dense.shortest_paths(source, method=method)
            references.assert_distances(case, found.distance, references.distances(case, source)[found.vertices])
        slots = dense._matrices.node.size
        assert len(dense._monge_searches.form.blocks.table) < 10 * slots


@pytest.mark.parametrize("length", ["length", 1])
def test_monge_heaps_read_few_entries(length):
    g = pj.generators.grid(300)
    shares = []
    division = pj.r_division(g, 500)
    for r in 500, 30_000:
        dense = pj.dense_distance_graph(g, division.level(r), length=length)
        found = {method: dense.shortest_paths(dense.vertices(0)[0], method=method) for method in METHODS}
        assert found["dense"].entries_read == dense.num_entries
        assert all((other.distance == found["dense"].distance).all() for other in found.values())
        slots = dense._matrices.node.size
        for method in "fakcharoenphol-rao", "hkrs":
            assert slots < found[method].entries_read < 1.0 * slots * np.log2(r) ** 2
        shares.append(found["fakcharoenphol-rao"].entries_read / dense.num_entries)
    assert shares[1] < min(shares[0] / 3, 0.25)


def test_bad_input():
    g = pj.generators.grid(8)
    division = pj.r_division(g, 20)
    dense = pj.dense_distance_graph(g, division)
    source = division.boundary()[0]
    for call, message in [
        (lambda: pj.dense_distance_graph(pj.generators.delaunay(64), division), "another graph"),
        (lambda: pj.dense_distance_graph(g, 20), "r_division"),
        (lambda: dense.shortest_paths(np.argmax(division.vertex_piece >= 0)), "no boundary vertex"),
        (lambda: dense.shortest_paths(source, arcs=([0], [1], [-1])), "negative reduced"),
        (lambda: dense.shortest_paths(source, arcs=([0], [1])), "three columns"),
        (lambda: dense.shortest_paths(source, prices=np.arange(64) * 10**4), "negative reduced"),
        (lambda: dense.shortest_paths(source, prices=0.5), "whole"),
        (lambda: dense.matrix(99), "no piece"),
    ]:
        with pytest.raises(pj.InputError, match=message):
            call()
    for method in METHODS[:3]:  # unchecked prices are wrong, not dangerous
        assert dense.shortest_paths(source, prices=np.arange(64) * 10**4, check=False, method=method).distance.size
