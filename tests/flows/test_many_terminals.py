"""The methods of Mozes' thesis and of Mozes, Nussbaum and Weimann, and limits at vertices."""

import dataclasses

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph, csr_array

import planarjit as pj
from planarjit.flows import capacity_scaling, methods
from planarjit.flows.planar.hole_search import TableSearch
from planarjit.flows.planar.path_fixing import fix_conservation
from planarjit.graph.internals import internals
from planarjit.runtime import jobs
from tests import references
from tests.awkward import INTEGER_WEIGHTS, Case, case_of, cases
from tests.flows.test_max_flow import check


@given(cases(planar=True), st.integers(2, 60), st.sampled_from([3, 8, 20]))
def test_bkmnw(case, count, r):
    terminals = case.random().permutation(case.n)[:count]
    check(case, case.graph(), terminals[::2], terminals[1::2], "bkmnw", r=r)


@pytest.mark.parametrize("seed", range(30))
def test_bkmnw_with_many_anchors(seed):
    g = pj.generators.grid(24, seed=seed) if seed % 2 else pj.generators.delaunay(600, seed=seed)
    terminals = np.random.default_rng(seed).permutation(g.num_vertices)[: 4 << seed % 7]
    check(case_of(g), g.with_weights(capacity=g.weights["length"]), terminals[::2], terminals[1::2], "bkmnw", r=12)


@given(cases(planar=True), st.integers(2, 60), st.booleans())
def test_klein_mozes(case, count, strong):
    terminals = case.random().permutation(case.n)[:count]
    if strong:
        case.weight = np.where((case.tail == terminals[0]) | (case.head == terminals[0]), 99, 1) * case.weight
    check(case, case.graph(), terminals[1:], terminals[:1], "klein-mozes")


@given(cases(planar=True), st.sampled_from([None, 4, 12, 40]))
def test_close_terminals(case, r):
    source, sink = case.random().choice(case.n, 2, replace=False)
    near = np.isin(case.tail, [source, sink]) | np.isin(case.head, [source, sink])
    case.weight = np.where(near, 50 * case.weight, case.weight)
    check(case, case.graph(), [source], [sink], "close-terminals", r=r)


@pytest.mark.parametrize("method", ["bkmnw", "klein-mozes", "close-terminals"])
@pytest.mark.parametrize("bits", [48, 24])
def test_cylinders_in_one_round_and_in_several(method, bits, monkeypatch):
    monkeypatch.setattr(capacity_scaling, "TOTAL_BITS", bits)
    monkeypatch.setattr(jobs, "_BRIEF_WORK", 0)
    g = pj.generators.cylinder(30)
    case = dataclasses.replace(case_of(g, "capacity"), weight=g.weights["capacity"] * 1001)
    check(case, case.graph(), [900], [901], method, **({} if method == "klein-mozes" else {"r": 50}))


def plain_fix(darts, face, residual, path, excess):
    """FixConservationOnPath with one whole Dijkstra a step, as in section 5.3.2 of Mozes' thesis."""
    boost, order, right = (
        4 * int(residual.sum() + np.abs(excess).sum()),
        np.argsort(face, kind="stable"),
        face[darts.rev],
    )
    first = np.r_[0, np.cumsum(np.bincount(face))]
    residual[np.r_[path, darts.rev[path]]] += boost

    def send(step, way, amount):
        dart = darts.rev[path[step]] if way else path[step]
        residual[[dart, darts.rev[dart]]] += [-amount, amount]
        excess[[step + way, step + 1 - way]] += [-amount, amount]

    for step, both in enumerate(zip(path, darts.rev[path], strict=True)):
        residual[list(both)] -= boost
        for way in 0, 1:
            send(step, way, min(residual[both[way]], 0))
        way = int(excess[step] < 0)
        send(step, way, min(residual[both[way]], abs(excess[step])))
        length = residual.astype(float)
        length[both[1 - way]] = abs(excess[step])
        rise = csgraph.dijkstra(csr_array((length[order], right[order], first)), indices=right[both[way]])
        rise = np.minimum(rise, rise[face[both[way]]]).astype(int)
        residual += rise[face] - rise[right]
        send(step, way, rise[face[both[way]]])


@given(st.integers(4, 150), st.integers(0, 2**32), st.sampled_from([2, 5, 1000]))
def test_fixing_a_path_equals_the_plain_version(n, seed, most):
    g, random = pj.generators.delaunay(n, seed=seed), np.random.default_rng(seed)
    darts, stops, path = internals(g).darts, [0], []
    while onward := [d for d in range(*darts.first[stops[-1] :][:2]) if darts.head[d] not in stops]:
        path.append(random.choice(onward))
        stops.append(darts.head[path[-1]])
    path, full = np.array(path, np.int32), random.integers(0, most, darts.head.size)
    given_excess = random.integers(-6 * most, 6 * most, len(stops))
    expected, excess, residual = given_excess.copy(), given_excess.copy(), full.copy()
    plain_fix(darts, internals(g).faces.of_dart, full.copy(), path, expected)
    fix_conservation(
        darts, internals(g).faces, residual, path, excess, np.ones(len(stops), bool), TableSearch, jobs.Job(0)
    )
    assert excess.tolist() == expected.tolist() and residual.min() >= 0
    gain = np.bincount(darts.head, full - residual)
    assert (gain[stops] == excess - given_excess).all() and not np.delete(gain, stops).any()
    arcs = csr_array((residual[residual > 0], (darts.head[darts.rev][residual > 0], darts.head[residual > 0])), (n, n))
    assert np.isinf(csgraph.dijkstra(arcs)[np.ix_(np.array(stops)[excess > 0], np.array(stops)[excess < 0])]).all()


def with_limits(case, supply, demand, through):
    """The same problem without limits, with vertex v split into v and n + v. Its terminals come last."""
    (tail, head, weight), n, each = case.arcs(), case.n, np.arange(case.n)
    plenty = (
        weight.sum() + np.r_[supply, demand].sum(where=np.r_[supply, demand] < np.inf) + 1
        if weight.dtype.kind == "i"
        else np.inf
    )
    limits = np.r_[supply, demand, through]
    weight = np.r_[weight, np.where(limits == np.inf, plenty, limits).astype(weight.dtype)]
    tail, head = np.r_[tail + n, 0 * each + 2 * n, each + n, each], np.r_[head, each, 0 * each + 2 * n + 1, each + n]
    return Case(2 * n + 2, tail, head, np.ones(tail.size, bool), weight), [2 * n], [2 * n + 1]


def check_limited(case, supply, demand, through, method, **options):
    options |= {"supply": supply, "demand": demand, "vertex_capacity": through, "method": method}
    plain = with_limits(case, supply, demand, np.full(case.n, np.inf) if through is None else through)
    g = case.graph()
    if case.weight.dtype.kind == "i":
        (value, side), result = references.integer_flow(*plain), pj.max_flow(g, **options)
        assert result.value == value and result.source_side.tolist() == side[: case.n].tolist()
        assert result.cut_vertices.tolist() == np.flatnonzero(side[: case.n] & ~side[case.n : -2]).tolist()
    elif (value := references.exact_flow(*plain)) == np.inf:
        with pytest.raises(pj.InputError, match="infinite capacity"):
            pj.max_flow(g, **options)
        return
    else:
        result = pj.max_flow(g, **options)
        assert result.value == pytest.approx(value, rel=1e-9, abs=0)
    paths = pj.decompose_flow(result)
    assert pj.verify(g, paths) and paths.amount.sum() == pytest.approx(result.value, rel=1e-9, abs=0)
    assert len(paths) <= g.num_edges + 2 * case.n and method in ("auto", result.method)


def some_weights(case, random, share, rest):
    pool = np.append(case.weight[case.weight < np.inf], 1)
    return np.where(random.random(case.n) < share, random.choice(pool, case.n), rest)


@pytest.mark.parametrize("method", ["auto", "bkmnw", "hochbaum", "push-relabel"])
@given(data=st.data(), share=st.sampled_from([0.1, 0.5, 1]), capped=st.booleans())
def test_supplies_and_demands(method, data, share, capped):
    case = data.draw(cases(planar=method == "bkmnw", largest=70))
    random = case.random()
    supply, demand = (some_weights(case, random, share, 0.0) for _ in range(2))
    supply[0], demand[1] = np.inf if share < 1 else supply[0], np.inf if share == 0.5 else demand[1]
    through = some_weights(case, random, 0.7, np.inf) if capped and method != "bkmnw" else None
    check_limited(case, supply, demand, through, method, **({"r": 6} if method == "bkmnw" else {}))


@pytest.mark.parametrize("method", ["auto", "kaplan-nussbaum", "borradaile-klein", "incremental-bfs"])
@given(case=cases(planar=True), wide=st.booleans())
def test_vertex_capacities(method, case, wide):
    random = case.random()
    through, (supply, demand) = some_weights(case, random, 0.8, np.inf), np.zeros((2, case.n))
    ends = random.choice(case.n, 2, replace=False)
    supply[ends[0]] = demand[ends[1]] = np.inf
    if wide:  # the cut is then among the vertices
        case.weight, through[np.r_[ends, case.tail[np.isin(case.head, ends)]]] = 8 * case.weight, np.inf
    check_limited(case, supply, demand, through, method)


@given(cases(weights=INTEGER_WEIGHTS), st.sampled_from([0.2, 1, 3]))
def test_auto_may_change_method_halfway(case, steps):
    supply, demand = (some_weights(case, random, 0.3, 0.0) for random in [case.random()] * 2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(methods, "INCREMENTAL_STEPS_PER_DART", steps)
        patch.setattr(methods, "MINGLED_STEPS_PER_DART", steps)
        check_limited(case, supply, demand, None, "auto")


def test_limits_by_terminal_and_hassin_with_a_limit():
    g = pj.generators.grid(6)
    result = pj.max_flow(g, [35, 7], 20, supply=[1, 2.0], demand=np.inf)
    assert (result.value, result.sources.tolist(), result.supplied.tolist()) == (3, [7, 35], [2, 1])
    assert pj.max_flow(g, 7, 14, supply=2.5, demand=9, method="hassin").value == 2.5
    assert pj.max_flow(g, supply=0, demand=1.5).value == 0
    paths = pj.edge_disjoint_paths(g, 7, 20)
    assert paths[1:][-1].edges.tolist() == paths[np.int64(-1)].edges.tolist() == paths[3].edges.tolist()
    with pytest.raises(pj.InputError, match="ascending"):
        pj.max_flow(g, np.arange(36)[::-1], supply=np.arange(36), demand=1)


@pytest.mark.parametrize(("method", "most"), [("bkmnw", 3), ("klein-mozes", 1.6), ("incremental-bfs", 1.6)])
def test_work_grows_near_linearly(method, most):
    def per_vertex(k):
        g, random = pj.generators.grid(k), np.random.default_rng(0)
        supply, demand = random.integers(0, 1500, (2, k * k))
        ends = {"sinks": k * k // 2 + k // 2} if method == "klein-mozes" else {"demand": demand}
        size = {"r": 64} if method == "bkmnw" else {}
        return pj.max_flow(g, supply=supply, capacity="length", method=method, **ends, **size)._work / k**2

    assert 0 < per_vertex(160) < most * per_vertex(40)


def simple_graph(case):
    tail, head, _ = case.arcs()
    graph = nx.DiGraph(zip(tail.tolist(), head.tolist(), strict=True))
    graph.add_nodes_from(range(case.n))
    return graph


@given(cases(), st.integers(2, 12))
def test_edge_disjoint_paths(case, count):
    g, ends = case.graph(), case.random().permutation(case.n)[:count]
    paths, unit = pj.edge_disjoint_paths(g, ends[::2], ends[1::2]), dataclasses.replace(case, weight=0 * case.tail + 1)
    assert len(paths) == references.integer_flow(unit, ends[::2], ends[1::2])[0] and pj.verify(g, paths)
    edges = [edge for path in paths for edge in path.edges]
    assert len(set(edges)) == len(edges) == paths.to_arrow().num_rows - len(paths)
    assert all(path.vertices[0] in ends[::2] and path.vertices[-1] in ends[1::2] for path in paths)


@given(cases(), st.sampled_from([2, 4, 12]))
def test_vertex_disjoint_paths(case, count):
    g, graph, ends = case.graph(), simple_graph(case), case.random().permutation(case.n)[:count].tolist()
    paths, sources, sinks = pj.vertex_disjoint_paths(g, ends[::2], ends[1::2]), ends[::2], ends[1::2]
    source, sink = sources[0] if len(sources) == 1 else "s", sinks[0] if len(sinks) == 1 else "t"
    graph.add_edges_from([("s", v) for v in sources] + [(v, "t") for v in sinks])
    direct = sum((u, v) == (source, sink) for u, v in zip(*case.arcs()[:2], strict=True))
    graph.remove_edges_from([(source, sink), *nx.selfloop_edges(graph)])
    assert len(paths) == direct + nx.algorithms.connectivity.local_node_connectivity(graph, source, sink)
    visited = [v for path in paths for v in path.vertices if v not in (source, sink)]
    assert len(set(visited)) == len(visited) and pj.verify(g, paths)
    assert (paths.flow.cut_edges.size, paths.flow.cut_vertices.size) == (direct, len(paths) - direct)


@pytest.mark.parametrize("method", ["auto", "bkmnw"])
@given(data=st.data(), sides_given=st.booleans())
def test_bipartite_matching(method, data, sides_given):
    case = data.draw(cases(planar=method == "bkmnw"))
    left = case.random().random(case.n) < 0.5
    kept = left[case.tail] != left[case.head]
    tail, head = case.tail[kept], case.head[kept]
    g = pj.from_edges(tail, head, directed=case.directed[kept], num_vertices=case.n)
    found = pj.bipartite_matching(g, left if sides_given else None, method=method)
    ends = np.where(left[tail], [tail, head], [head, tail])
    mates = csgraph.maximum_bipartite_matching(csr_array((np.ones(tail.size), tuple(ends)), (case.n, case.n)))
    assert len(found) == (mates >= 0).sum() == found.to_arrow().num_rows and pj.verify(g, found)


def test_wrong_sides_and_wrong_certificates():
    with pytest.raises(pj.InputError, match="odd cycle"):
        pj.bipartite_matching(pj.from_edges([0, 1, 2], [1, 2, 0]))
    g = pj.from_edges([0, 1, 2], [1, 2, 3])
    with pytest.raises(pj.InputError, match="edge 0 has both ends"):
        pj.bipartite_matching(g, [0, 1])
    matching, paths = pj.bipartite_matching(g), pj.edge_disjoint_paths(g, 0, 3)
    limited = pj.max_flow(g, 0, 3, vertex_capacity=[9, 0.5, 9, 9])
    for result, changes, message in [
        (matching, {"edges": [0, 1]}, "twice"),
        (matching, {"edges": [1], "mate": [-1, 2, 1, -1]}, "larger"),
        (matching, {"cover": [0, 3]}, "misses edge 1"),
        (paths, {"amount": [2]}, "more than the flow"),
        (paths, {"edges": [-1, 0, 2, 2]}, "onwards"),
        (paths, {"first": [0, 3], "vertices": [0, 1, 2], "edges": [-1, 0, 1]}, "do not carry"),
        (limited, {"flow": [1.0] * 3, "supplied": [1.0], "delivered": [1.0], "value": 1.0}, "through vertex 1"),
    ]:
        with pytest.raises(pj.VerificationError, match=message):
            pj.verify(g, dataclasses.replace(result, **{name: np.array(value)[()] for name, value in changes.items()}))
