import dataclasses
import heapq
from fractions import Fraction

import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit import cli
from planarjit.cuts.cycles import shortest_cycle as methods
from planarjit.cuts.cycles.shortest_cycle import DENSE, METHODS, SEARCH, TREES, Lengths, shortest_cycle
from planarjit.generators import whirl
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import dart_lengths
from planarjit.runtime.jobs import Job
from tests.awkward import Case, cases
from tests.negative import bellman_ford, signed_cases


def naive_girth(case):
    """The least, over all edges, of the edge and the shortest way back without it."""
    arcs = [[] for _ in range(case.n)]
    for edge, (u, v, w) in enumerate(zip(case.tail.tolist(), case.head.tolist(), case.weight.tolist(), strict=True)):
        arcs[u].append((v, w, edge))
        if not case.directed[edge]:
            arcs[v].append((u, w, edge))

    best = np.inf
    for start in range(case.n):
        for second, first_length, first_edge in arcs[start]:
            heap = [(first_length, second)]
            settled = set()
            while heap and heap[0][0] < best:
                label, vertex = heapq.heappop(heap)
                if vertex == start:
                    best = label
                elif vertex not in settled:
                    settled.add(vertex)
                    for other, length, edge in arcs[vertex]:
                        if edge != first_edge:
                            heapq.heappush(heap, (label + length, other))
    return best


def _lengthened(case, lengthen):
    """Only a deep spanning forest and a few more edges stay short, and two-way, so that the best cycle is long."""
    if not lengthen or case.tail.size == 0:
        return case

    random = case.random()
    seen = set()
    is_short = np.zeros(case.tail.size, bool)
    waiting = [(vertex, None) for vertex in range(case.n)]
    while waiting:
        vertex, edge = waiting.pop()
        if vertex not in seen:
            seen.add(vertex)
            if edge is not None:
                is_short[edge] = True
            incident = random.permutation(np.flatnonzero((case.tail == vertex) | (case.head == vertex)))
            waiting += [(int(case.tail[e] + case.head[e] - vertex), e) for e in incident]

    case.directed = case.directed & ~is_short
    is_short[random.integers(0, is_short.size, 3)] = True
    case.weight = np.where(is_short, case.weight, case.weight + case.weight[case.weight < np.inf].sum() // 8 + 1)
    return case


def cycle_cases(**options):
    return st.builds(_lengthened, cases(**options), st.booleans())


def assert_girth(case, g, cycle, expected):
    tolerance = 1e-9 if case.weight.dtype.kind == "f" else 0
    assert cycle.length == pytest.approx(expected, rel=tolerance, abs=0)
    assert pj.verify(g, cycle)
    assert len(set(cycle.vertices)) == len(set(cycle.edges)) == cycle.to_arrow().num_rows


def rings(k):
    """k nested rings of k vertices. Each is shorter than the one before, and a face is as long as two rings."""
    v = np.arange(k * k)
    length = np.r_[2 * k - v // k, np.full(v.size - k, 2 * k * k)]
    return pj.from_edges(np.r_[v, v[:-k]], np.r_[v // k * k + (v + 1) % k, v[k:]], length=length)


def funnel(k):
    """A one-way grid whose every cycle takes the one long edge from its last corner back to the first."""
    v = np.arange(k * k).reshape(k, k)
    tail = np.r_[v[:, :-1].ravel(), v[:-1].ravel(), v[-1, -1]]
    head = np.r_[v[:, 1:].ravel(), v[1:].ravel(), 0]
    return pj.from_edges(tail, head, directed=True)


def work_of(g, method, r=64):
    lengths = Lengths(dart_lengths(g, "length" if g.weights else None).of_dart, True, not g.directed.any())
    return shortest_cycle(internals(g).darts, lengths, method, r, Job(0))


@given(cycle_cases())
def test_any_graph(case):
    g = case.graph()
    assert_girth(case, g, pj.girth(g), naive_girth(case))


@pytest.mark.usefixtures("few_scans")
@given(cycle_cases(planar=True), st.sampled_from([3, 3, 8, 30]))
def test_wulff_nilsen(case, r):
    g = case.graph()
    cycle = pj.girth(g, method=DENSE, r=r)
    assert_girth(case, g, cycle, naive_girth(case))
    assert cycle.method == DENSE


@given(cycle_cases(planar=True))
def test_undirected_planar_graphs(case):
    case.directed = np.zeros_like(case.directed)
    g = case.graph()
    expected = naive_girth(case)
    for method in SEARCH, TREES:
        assert_girth(case, g, pj.girth(g, method=method), expected)


@given(cycle_cases(planar=True, largest=30), st.sampled_from([row.name for row in METHODS]))
def test_roads_listed_both_ways(case, method):
    case.directed = np.zeros_like(case.directed)
    first = np.arange(case.tail.size)
    tail, head, weight = case.arcs()
    listed = np.r_[first, first.size + first[case.tail != case.head]]
    g = Case(case.n, tail[listed], head[listed], np.ones(listed.size, bool), weight[listed]).graph()
    assert_girth(case, g, pj.girth(g, as_undirected=True, method=method), naive_girth(case))


@given(signed_cases(cycles=True, largest=14), st.booleans(), st.booleans())
def test_negative_lengths(case, dense, thin):
    if thin:  # without its cycles of two edges
        keep = (case.tail < case.head) ^ ((case.tail + case.head) % 3 == 0)
        case = Case(case.n, case.tail[keep], case.head[keep], case.directed[keep], case.weight[keep])
    g = case.graph()
    options = {"method": DENSE, "r": 4} if dense and g.is_planar else {}
    if bellman_ford(case, range(case.n)) is None:
        with pytest.raises(pj.NegativeCycleError) as raised:
            pj.girth(g, **options)
        assert sum(map(Fraction, case.weight[raised.value.edges].tolist())) < 0
        return

    # No edge and the way back from its head to its tail is shorter than the cycle.
    cycle = pj.girth(g, **options)
    assert pj.verify(g, cycle)
    from_vertex = [bellman_ford(case, [vertex]) for vertex in range(case.n)]
    ends = list(zip(case.tail, case.head, strict=True))
    distance, magnitudes = np.array([[from_vertex[head][column][tail] for tail, head in ends] for column in (0, 1)])
    rounding = 0
    if case.weight.dtype.kind == "f":
        rounding = 1e-9 * (magnitudes + np.abs(case.weight) + np.abs(case.weight[cycle.edges]).sum())
    assert (cycle.length <= distance + case.weight + rounding).all()


def test_large_prices_hide_no_small_cycle():
    tail, head = [0, 1, 2, 1, 3, 1, 4], [1, 2, 1, 3, 1, 4, 1]
    g = pj.from_edges(tail, head, length=[-1e200, 3e-90, -1e-90, 2e-90, -1e-90, 4e-90, -1e-90], directed=True)
    assert sorted(pj.girth(g).edges) == sorted(pj.girth(g, method=DENSE).edges) == [3, 4]


def test_undirected_edges_beside_negative_ones():
    g = pj.from_edges([0, 1, 2, 2], [1, 2, 0, 3], length=[-4, 5, 2, 1], directed=[True, False, False, False])
    assert pj.girth(g).length == pj.girth(g, method=DENSE, r=3).length == 3
    with pytest.raises(pj.NegativeCycleError, match="undirected and negative"):
        pj.girth(g, length=[1, 1, 1, -1])


@pytest.mark.parametrize("name", ["Petersen", "Heawood", "McGee", "Robertson", "Dodecahedron", "Tutte"])
def test_famous_graphs(name):
    peer = igraph.Graph.Famous(name)
    assert pj.girth(pj.from_edges(*np.array(peer.get_edgelist()).T)).length == peer.girth()


@pytest.mark.parametrize("method", METHODS.names)
@pytest.mark.parametrize(
    ("tail", "head", "vertices", "edges"), [([], [], 0, 0), ([0], [1], 3, 0), ([0], [0], 1, 1), ([0, 0], [1, 1], 2, 2)]
)
def test_the_smallest_graphs(method, tail, head, vertices, edges):
    g = pj.from_edges(tail, head, num_vertices=vertices)
    cycle = pj.girth(g, method=method)
    assert cycle.edges.size == edges
    assert cycle.length == (edges or np.inf)
    assert pj.verify(g, cycle)


@pytest.mark.parametrize("method", METHODS.names)
def test_huge_lengths_are_refused_only_on_the_cycle(method):
    assert pj.girth(pj.from_edges([0, 1, 2, 0], [1, 2, 0, 0], length=[1, 1, 1, 2**62]), method=method).length == 3
    for length in 2**52, 1e308:
        with pytest.raises(pj.LimitError):
            pj.girth(pj.from_edges([0, 1, 2], [1, 2, 0], length=length), method=method)


def test_refusals():
    both_ways = pj.from_edges([0, 1], [1, 0], directed=True)
    k5 = pj.from_edges(*np.triu_indices(5, 1))
    assert pj.girth(both_ways).length == 2
    assert pj.girth(both_ways, as_undirected=True).length == np.inf
    for g, options, error, message in [
        (both_ways, {"method": TREES}, pj.InputError, "as_undirected"),
        (both_ways, {"as_undirected": True, "length": [1, 2]}, pj.InputError, "directed=False"),
        (both_ways, {"r": 9}, pj.InputError, "r applies only"),
        (k5, {"method": DENSE}, pj.NotPlanarError, "auto"),
        (k5, {"method": TREES}, pj.NotPlanarError, "auto"),
    ]:
        with pytest.raises(error, match=message):
            pj.girth(g, **options)


def test_verify_refuses_false_witnesses():
    g = pj.from_edges([0, 1, 2], [1, 2, 0])
    cycle = pj.girth(g)
    for change in (
        {"length": 2.0},
        {"vertices": np.array([0, 1]), "edges": np.array([0, 0]), "length": 2.0},
        {"vertices": cycle.vertices[:0], "edges": cycle.edges[:0]},
    ):
        with pytest.raises(pj.VerificationError):
            pj.verify(g, dataclasses.replace(cycle, **change))


def test_ties_fall_alike_on_any_number_of_threads():
    g = whirl(90)
    one, several = (pj.girth(g, method=DENSE, threads=threads) for threads in (1, 3))
    assert one.length == 90**3 + 89 and np.array_equal(one.edges, several.edges)


@pytest.mark.parametrize("make", [pj.generators.grid, lambda k: pj.generators.delaunay(k * k), funnel])
def test_searches_take_linear_work_on_ordinary_graphs(make):
    for g in make(30), make(95):
        found = work_of(g, "auto")
        assert found.method == SEARCH and 0 < found.work < 3 * internals(g).darts.head.size


@pytest.mark.usefixtures("few_scans")
@pytest.mark.parametrize(("method", "make"), [(DENSE, whirl), (TREES, rings)])
def test_recursions_take_near_linear_work(method, make):
    small, large = (work_of(make(k), method).work for k in (32, 128))
    assert 16 * small < large < 16 * (14 / 10) ** 3 * small


def test_a_hub_is_searched_first():
    rim = np.arange(1, 5000)
    length = np.random.default_rng(0).integers(1, 1000, 2 * rim.size)
    xy = np.r_[[[0, 0]], np.c_[np.cos(rim / 800), np.sin(rim / 800)]]
    g = pj.from_edges(np.r_[rim, np.zeros_like(rim)], np.r_[rim % rim.size + 1, rim], length=length, xy=xy)
    assert 0 < work_of(g, "auto").work < 3 * internals(g).darts.head.size


def test_auto_leaves_searches_that_run_long():
    g = whirl(70)
    found = work_of(g, "auto")
    assert found.method == DENSE and 1.5 * found.work < work_of(g, SEARCH).work


@given(cycle_cases(largest=30), st.booleans())
def test_auto_carries_on_when_the_budget_ends(case, undirected):
    case.directed = case.directed & (not undirected)
    g = case.graph()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(methods, "SCANS_PER_DART_AND_LEVEL", 0)
        assert_girth(case, g, pj.girth(g), naive_girth(case))


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "n.csv").write_text("id,x,y\na,0,0\nb,1,0\nc,0,1\n")
    (tmp_path / "roads.csv").write_text("u,v,length\na,b,1\nb,a,1\nb,c,2\nc,b,2\nc,a,4\na,c,4\n")
    (tmp_path / "path.csv").write_text("u,v,length\na,b,1\nb,c,2\n")
    for line, length in ("roads.csv", 2), ("roads.csv --as-undirected", 7), ("path.csv", "inf"):
        options = "--directed --nodes n.csv --verify --plot c.png -o c.parquet --geometry"
        assert cli.run(f"girth {line} {options}".split()) == 0
        assert f"girth: {length}\n" in capsys.readouterr().out
