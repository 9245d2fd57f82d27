"""Borradaile, Klein and Mathieu's scheme, step by step and whole."""

import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.graph.internals import internals
from planarjit.runtime.jobs import Job
from planarjit.steiner.networks.mehlhorn import mehlhorn_tree
from planarjit.steiner.networks.network import new_network
from planarjit.steiner.networks.scheme import partitions, stack
from planarjit.steiner.networks.scheme.columns import supercolumns
from planarjit.steiner.networks.scheme.cutting import both_ways, cut_open
from planarjit.steiner.networks.scheme.elimination import ThinGraph, best_links
from planarjit.steiner.networks.scheme.parcels import parcel_boundaries
from planarjit.steiner.networks.scheme.strips import north_sides
from planarjit.structures.union_find import merge_pairs
from tests import references
from tests.awkward import Case, cases
from tests.steiner.networks import naive

SCHEME = "borradaile-klein-mathieu"


def scheme(g, terminals, **constants):
    return pj.steiner_network(g, terminals, method=SCHEME, **constants)


@given(
    cases(planar=True, largest=60),
    st.fixed_dictionaries(
        {},
        optional={
            "epsilon": st.sampled_from([0.01, 3]),
            "kappa": st.just(1),
            "theta": st.integers(2, 7),
            "eta": st.integers(1, 3),
            "width": st.integers(2, 4),
        },
    ),
)
def test_with_any_constants_the_tree_is_no_longer_than_the_first(case, constants):
    case = naive.undirected(case)
    terminals = naive.connected_terminals(case, 25)
    g = case.graph()
    tree = scheme(g, terminals, **constants)
    assert pj.verify(g, tree) and tree.method == SCHEME
    assert tree.length <= pj.steiner_network(g, terminals, method="mehlhorn").length * (1 + 1e-12)


@given(cases(planar=True, largest=13))
def test_with_large_constants_the_tree_of_a_small_graph_is_the_shortest(case):
    case = naive.undirected(case)
    terminals = naive.connected_terminals(case, 5)
    tree = scheme(case.graph(), terminals, epsilon=0.001, kappa=1, theta=10, width=9)
    assert tree.length == pytest.approx(naive.by_subsets_of_terminals(case, terminals), rel=1e-9)


def test_the_constants_matter():
    g = pj.generators.delaunay(1500)
    terminals = np.arange(60)
    first = pj.steiner_network(g, terminals, method="mehlhorn").length
    coarse, fine = scheme(g, terminals, theta=2, width=2, eta=2), scheme(g, terminals, theta=8, width=7)
    assert fine.length < coarse.length <= first
    assert coarse._work["bought links"] > 0 == fine._work["bought links"]


@given(st.integers(0, 2**32), st.integers(2, 9))
def test_the_dynamic_programme_is_exact_unless_it_settles_a_part(seed, width):
    random = np.random.default_rng(seed)
    size = 10
    tail = np.r_[np.arange(1, size), random.integers(1, size, 14)].astype(np.int32)
    head = random.integers(0, tail).astype(np.int32)
    length = random.integers(0, 9, tail.size).astype(float)
    is_first = np.arange(tail.size) < size - 1
    terminals = random.permutation(size)[:5]

    found = best_links(ThinGraph(tail, head, length, is_first, np.isin(np.arange(size), terminals)), width, Job(0))

    chosen = found.is_chosen
    assert np.ptp(merge_pairs(size, tail[chosen], head[chosen])[0][terminals]) == 0
    least = naive.by_subsets_of_terminals(Case(size, tail, head, tail < 0, length), terminals)
    assert length[chosen].sum() <= (length[is_first].sum() if found.settled_parts else least)
    assert width < 9 or found.settled_parts == 0


def test_the_stack_against_plain_sums():
    random = np.random.default_rng(0)
    sums, plain = stack.new_stack(3000), []
    for _ in range(3000):
        if not plain or random.random() < 0.6:
            plain.append(int(random.integers(-6, 2)))
            stack.push(sums, plain[-1])
        else:
            index, amount = int(random.integers(len(plain))), int(random.integers(5))
            plain[index] += amount
            stack.raise_entry(sums, index, amount)
        while stack.has_positive_top(sums):
            assert np.cumsum(plain[::-1]).max() > 0 and stack.pop(sums) == plain.pop()
        assert np.cumsum(plain[::-1]).max(initial=0) <= 0


def square_grid(k, longest=1):
    g = pj.generators.spread_grid(k)
    return g.with_weights(length=np.random.default_rng(0).integers(1, longest + 1, g.num_edges))


def network_of(g, terminals):
    inner = internals(g)
    is_terminal = np.isin(inner.numbering.order, terminals)
    length = g.weights["length"][inner.darts.edge].astype(float)
    return new_network(inner.darts.first, inner.darts.head, inner.darts.rev, length, is_terminal)


@pytest.mark.parametrize("longest", [1, 9])
@pytest.mark.parametrize("epsilon", [0.125, 1])
def test_the_mortar_graph_is_light_and_its_south_sides_are_short(epsilon, longest):
    g = square_grid(24, longest)
    network = network_of(g, np.random.default_rng(1).permutation(g.num_vertices)[:30])
    tree = mehlhorn_tree(network).tree
    everything = np.ones(network.head.size, bool)
    is_mortar = both_ways(network, tree.darts)
    opened = cut_open(network, everything, is_mortar)
    signal = Job(0).signal

    north, _ = north_sides(opened, epsilon, signal)
    assert 0 < network.length[north].sum() <= 2 * tree.length / epsilon

    is_mortar |= both_ways(network, north)
    strips = cut_open(network, everything, is_mortar)
    is_north = np.isin(np.arange(network.head.size), north)
    columns = supercolumns(strips, is_north, epsilon, 2, signal)
    assert network.length[columns].sum() <= epsilon / 2 * network.length[is_mortar].sum()
    check_south_sides(strips, is_north, epsilon)

    is_bought = parcel_boundaries(opened.darts, opened.length, 3, signal)
    assert 0 < opened.length[is_bought].sum() <= opened.length.sum() / 3


def check_south_sides(strips, is_north, epsilon):
    """Most south sides have no part that is over 1 + epsilon times a shortest path. Those on a north side may."""
    darts = strips.darts
    tail = darts.head[darts.rev]
    distance = references.distances(
        Case(darts.first.size - 1, tail, darts.head, tail >= 0, strips.length), np.arange(tail.max() + 1)
    )
    shares = []
    for walk in np.split(strips.walk, strips.first[1:-1]):
        is_south = ~is_north[darts.edge[darts.rev[walk]]]
        start = np.argmin(is_south)
        walk, is_south = np.roll(walk, -start), np.roll(is_south, -start)
        if is_south.all() or np.count_nonzero(np.diff(is_south)) != 1:  # the last strip, and those pinched by ties
            continue
        south = walk[is_south]
        position = np.cumsum(strips.length[south])
        excess = np.abs(position - position[:, None]) - (1 + epsilon) * distance[np.ix_(*[darts.head[south]] * 2)]
        shares.append(excess.max() / position[-1])
    assert len(shares) > 5 and np.median(shares) == 0


@pytest.mark.parametrize("share", [0.002, 0.3])
def test_for_unit_lengths_the_strips_take_linear_time(share):
    """Few terminals make long sweeps across large faces, and many make a boundary as long as the graph is large."""

    def steps_a_vertex(k):
        g = square_grid(k)
        terminals = np.flatnonzero(np.random.default_rng(0).random(k * k) < share)
        return scheme(g, terminals, theta=2, width=2)._work["strip steps"] / k**2

    assert steps_a_vertex(360) < 1.15 * steps_a_vertex(120)


@pytest.mark.parametrize("options", [{"epsilon": 0}, {"theta": 99}, {"width": 1}, {"eta": 0.5}, {"time_limit": 1}])
def test_bad_constants(options):
    with pytest.raises(pj.InputError, match=next(iter(options))):
        scheme(square_grid(3), [0, 8], **options)


def test_it_needs_a_planar_graph_and_no_other_method_takes_its_constants():
    complete = pj.from_edges(*np.triu_indices(5, 1))
    with pytest.raises(pj.NotPlanarError):
        scheme(complete, [0, 1, 2])
    with pytest.raises(pj.InputError, match="theta applies only"):
        pj.steiner_network(complete, [0, 1, 2], theta=4)


def test_a_small_graph_with_large_constants_can_be_interrupted():
    """Uninterrupted, its bricks take some seconds."""
    reports = []

    def interrupt(stage, done, total):
        if stage == "solving bricks":
            reports.append(done < total)
        if len(reports) == 2:
            raise KeyboardInterrupt

    case = naive.lattice(12, 0)
    with pytest.raises(KeyboardInterrupt):
        scheme(case.graph(), [0, 11, 132, 143], theta=17, epsilon=100, progress=interrupt)
    assert reports == [True, True]
    for thread in threading.enumerate():
        if thread.name == "planarjit-worker":
            thread.join(60)


def test_joining_two_tables_stops_when_told():
    pool = partitions.new_pool(16)
    for _ in range(2):
        partitions.add_entry(pool, partitions.JOINED_PAIR, 1.0, -1, -1)
    job = Job(0)
    job.signal[0] = 1
    assert not partitions.join_tables(pool, 1, 0, 1, np.arange(2, dtype=np.int32), 2, False, job.signal)
    assert pool.counts[partitions.ENTRIES] == 2
