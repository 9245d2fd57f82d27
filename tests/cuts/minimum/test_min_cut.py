import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit import cli
from planarjit.cuts.cycles.shortest_cycle import DENSE, SEARCH, TREES
from planarjit.cuts.minimum import min_cut as choices
from planarjit.cuts.minimum.min_cut import METHODS
from planarjit.cuts.minimum.source_sides import (
    Capacities,
    side_by_contractions,
    side_by_dual_cycle,
    side_by_merged_preflows,
    side_by_preflows,
    side_by_reif,
)
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR, UNDIRECTED
from planarjit.runtime.jobs import Job
from tests.awkward import INTEGER_WEIGHTS, Case, cases
from tests.references import exact_flow


def _planted(case, plant):
    """One component with every arc given a way back, and a ball of vertices that is cheap to leave."""
    if not plant:
        return case
    random = case.random()

    # Keep the component of the vertex of highest degree.
    peer = igraph.Graph(case.n, np.c_[case.tail, case.head].tolist())
    hops = np.array(peer.distances(int(np.argmax(peer.degree())))[0], float)
    is_reached = hops < np.inf
    if is_reached.sum() == 1:
        return case
    new_vertex = np.cumsum(is_reached) - 1
    edges = np.flatnonzero(is_reached[case.tail])

    one_way = edges[case.directed[edges]]
    tail = np.r_[case.tail[edges], case.head[one_way]]
    head = np.r_[case.head[edges], case.tail[one_way]]
    directed = case.directed[np.r_[edges, one_way]]

    in_ball = hops + random.random(case.n) < random.uniform(1, hops[is_reached].max() + 1)
    weight = case.weight[np.r_[edges, random.permutation(one_way)]]
    weight = np.where(in_ball[tail] == in_ball[head], 16 * weight + random.integers(2), weight)
    return Case(new_vertex[-1] + 1, new_vertex[tail], new_vertex[head], directed, weight, seed=case.seed)


def cut_cases(**options):
    return st.builds(_planted, cases(**options), st.sampled_from([True, True, False]))


def reference_cut(case):
    """By igraph for integers, and by exact flows between neighbours in a cyclic order for floats."""
    tail, head, weight = case.arcs()
    if weight.dtype.kind == "i":
        peer = igraph.Graph(case.n, np.c_[tail, head].tolist(), directed=True)
        return min(peer.maxflow_value(v, (v + 1) % case.n, weight.tolist()) for v in range(case.n))
    return min(exact_flow(case, [v], [(v + 1) % case.n]) for v in range(case.n))


def assert_cut(case, g, cut, expected):
    tolerance = 1e-9 if case.weight.dtype.kind == "f" else 0
    assert cut.value == pytest.approx(float(expected), rel=tolerance, abs=0)
    assert pj.verify(g, cut)
    assert cut.to_arrow().num_rows == cut.cut_edges.size


def assert_all_methods(case):
    """Check "auto", and each method of the table that applies and takes no terminals."""
    g = case.graph()
    expected = reference_cut(case)
    assert_cut(case, g, pj.min_cut(g), expected)

    holds = {UNDIRECTED: not case.directed.any(), PLANAR: g.is_planar}
    rows = [row for row in METHODS if all(holds.get(requirement) for requirement in row.requires)]
    assert rows
    for row in rows:
        cut = pj.min_cut(g, method=row.name, r=4 if row.takes_r else None)
        assert_cut(case, g, cut, expected)
        assert cut.method == row.name
        if holds[UNDIRECTED]:
            assert 2 * cut.source_side.sum() <= case.n


def tube(rings, around):
    """Unit capacities. With three vertices around, the minimum cuts are many and all alike."""
    v = np.arange(rings * around)
    return pj.from_edges(np.r_[v, v[:-around]], np.r_[v // around * around + (v + 1) % around, v[around:]])


def unit_capacities(g):
    return Capacities(np.ones(internals(g).darts.head.size), True, True)


@given(cut_cases(weights=INTEGER_WEIGHTS, largest=70))
def test_integer_capacities(case):
    assert_all_methods(case)


@given(cut_cases(largest=13))
def test_any_capacities(case):
    assert_all_methods(case)


@given(cut_cases(planar=True))
def test_reif(case):
    case.directed = np.zeros_like(case.directed)
    g = case.graph()
    source, sink = case.random().permutation(case.n)[:2]
    if case.weight.dtype.kind == "i":  # moves the cut away from the terminals
        case.weight = case.weight * np.where(np.isin(np.c_[case.tail, case.head], [source, sink]).any(axis=1), 9, 1)
    expected = exact_flow(case, [source], [sink])
    for method in "auto", "reif":
        if expected == np.inf:
            with pytest.raises(pj.InputError, match="infinite capacity"):
                pj.min_cut(g, source=source, sink=sink, method=method)
            continue
        cut = pj.min_cut(g, source=source, sink=sink, capacity=case.weight, method=method)
        assert_cut(case, g, cut, expected)
        assert cut.source_side[source] and not cut.source_side[sink]


@pytest.mark.parametrize("seed", range(8))
def test_reif_with_a_long_seam(seed):
    g = tube(150, 3 + 2 * seed)
    sink = g.num_vertices - 1
    capacity = np.random.default_rng(seed).integers(1, 13 if seed % 2 else 3, g.num_edges)
    capacity[(g.tail < 60) | (g.head > sink - 60)] *= 100
    cut = pj.min_cut(g, source=0, sink=sink, capacity=capacity, method="reif")
    assert cut.value == pj.max_flow(g, 0, sink, capacity=capacity).value


def test_reif_shares_no_work_along_common_paths():
    """Every path makes for the one cheap gap between rings, so without merged chains the work would be quadratic."""

    def work(k):
        g = tube(k, 4)
        capacity = np.where((g.head - g.tail == 4) & (g.tail // 4 != k // 2), 10.0 * k, 1.0)[internals(g).darts.edge]
        ends = internals(g).numbering.rank[[0, 4 * k - 1]].tolist()
        return side_by_reif(g, Capacities(capacity, True, True), *ends, 1e6, Job(0)).work

    assert 16 * work(128) < work(2048) < 16 * (12 / 7) * work(128)


def test_growth_of_the_global_methods():
    small, large = tube(32, 32), tube(128, 128)
    work = [side_by_dual_cycle(g, unit_capacities(g), TREES, 3, Job(0)).work for g in (small, large)]
    assert 16 * work[0] < work[1] < 16 * (14 / 10) ** 2 * work[0]
    work = [side_by_preflows(internals(g).darts, unit_capacities(g), Job(0)).work for g in (small, large)]
    assert 0 < work[1] < 16**1.75 * work[0]


@pytest.mark.parametrize("size", [1000, 10000])
def test_contractions_take_linear_work_on_a_mesh(size):
    mesh = pj.generators.delaunay(size)
    darts = internals(mesh).darts
    capacities = Capacities(mesh.weights["capacity"][darts.edge].astype(float), integer=True, symmetric=True)
    assert 0 < side_by_contractions(darts, capacities, np.inf, Job(0)).work < 2 * darts.head.size


@pytest.mark.parametrize("width", [31, 100])
def test_auto_takes_linear_work_on_a_directed_grid(width):
    grid = pj.generators.grid(width)
    darts = internals(grid).darts
    capacities = Capacities(grid.weights["length"][darts.edge].astype(float), integer=True, symmetric=False)
    found = side_by_dual_cycle(grid, capacities, "auto", 64, Job(0))
    assert found.method == SEARCH
    assert 0 < found.work < 3 * darts.head.size
    assert side_by_merged_preflows(darts, capacities, Job(0)).work < 20 * darts.head.size


def test_auto_leaves_slow_contractions_for_the_dual(monkeypatch):
    monkeypatch.setattr(choices, "CONTRACTION_SCANS_PER_DART", 0)
    cut = pj.min_cut(tube(2, 300))
    assert (cut.value, cut.method) == (3, SEARCH)


@pytest.mark.parametrize("seed", range(12))
def test_directed_graphs_with_crossings(seed):
    random = np.random.default_rng(seed)
    tail, head = random.integers(0, 80, (2, 700))
    weight = random.integers(1, 60 if seed % 2 else 4, 700) * np.where(tail // 20 == head // 20, 30, 1) ** (seed % 3)
    case = Case(80, np.r_[tail, head], np.r_[head, tail], np.ones(1400, bool), np.r_[weight, weight // 2])
    assert_all_methods(case)


def test_directions():
    ring = pj.from_edges([0, 1, 2], [1, 2, 0], capacity=[5, 3, 4], directed=True)
    assert pj.min_cut(ring).cut_edges.tolist() == [1]
    assert pj.min_cut(ring, source=2, sink=1).cut_edges.tolist() == [2]
    assert pj.min_cut(pj.from_edges([0], [1], directed=True)).source_side.tolist() == [False, True]
    roads = pj.from_edges([0, 1], [1, 0], capacity=7, directed=True)
    assert pj.min_cut(roads).cut_edges.size == 1
    assert pj.min_cut(roads, method=TREES).value == pj.min_cut(roads, source=1, sink=0, method="reif").value == 7


def test_refusals():
    ring = pj.from_edges([0, 1, 2], [1, 2, 0], directed=True)
    unequal = pj.from_edges([0, 1], [1, 0], capacity=[1, 2], directed=True)
    k5 = pj.from_edges(*np.triu_indices(5, 1))
    for g, options, error, message in [
        (ring, {"method": TREES}, pj.InputError, "directed=False"),
        (ring, {"method": "nagamochi-ibaraki"}, pj.InputError, "directed=False"),
        (ring, {"method": "reif", "source": 0, "sink": 1}, pj.InputError, "directed=False"),
        (ring, {"method": "reif"}, pj.InputError, "give a source and a sink"),
        (ring, {"method": DENSE, "source": 0, "sink": 1}, pj.InputError, "takes no source"),
        (ring, {"source": 0}, pj.InputError, "sink is missing"),
        (ring, {"source": 1, "sink": 1}, pj.InputError, "distinct"),
        (ring, {"source": 1, "sink": 3}, pj.InputError, "sink"),
        (ring, {"capacity": [1, -1, 1]}, pj.InputError, "zero or more"),
        (ring, {"capacity": 2**62}, pj.LimitError, "not exact"),
        (ring, {"capacity": 2**62, "method": "hao-orlin"}, pj.LimitError, "not exact"),
        (ring, {"capacity": 2**62, "method": DENSE}, pj.LimitError, "not exact"),
        (ring, {"r": 9}, pj.InputError, "r applies only"),
        (unequal, {"method": "nagamochi-ibaraki"}, pj.InputError, "directed=False"),
        (pj.from_edges([0], [1]), {"capacity": -1}, pj.InputError, "zero or more"),
        (pj.from_edges([0], [0]), {}, pj.InputError, "fewer than two"),
        (k5, {"method": SEARCH}, pj.NotPlanarError, "auto"),
        (k5, {"method": TREES}, pj.NotPlanarError, "auto"),
        (k5, {"method": "reif", "source": 0, "sink": 1}, pj.NotPlanarError, "auto"),
    ]:
        with pytest.raises(error, match=message):
            pj.min_cut(g, **options)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.csv").write_text("u,v,capacity\na,b,3\nb,c,4\nc,a,5\nc,d,2\n")
    for line, value in ("--undirected", 2), ("--directed", 0), ("--undirected -s a -t b --method reif", 7):
        assert cli.run(f"mincut e.csv {line} --verify -o cut.csv".split()) == 0
        assert f"value: {value}\n" in capsys.readouterr().out
    assert cli.run(["mincut", "e.csv", "--undirected", "-s", "a,b", "-t", "d"]) == 1
    assert "--source names 2 vertices" in capsys.readouterr().err
