"""Every type of result, with each field damaged, on other graphs, and valid but not the best."""

import dataclasses
import itertools

import networkx as nx
import numpy as np
import pytest

import planarjit as pj
from planarjit.certificates import claims
from planarjit.certificates.plain.arcs import Edges, edges_of
from planarjit.certificates.plain.augmenting import first_short_flow
from planarjit.certificates.plain.edge_pairs import edge_with_greater_detour
from planarjit.certificates.plain.searches import Searches
from planarjit.certificates.plain.tree_cuts import weights_across
from tests.certificates.questions import BY_CAPACITY, QUESTIONS, commodities


def network(size=14, seed=0):
    """Weights without ties, so that an answer is the only right one."""
    g = pj.generators.delaunay(size)
    length, capacity = np.random.default_rng(seed).integers(100, 1000, (2, g.num_edges))
    return pj.from_edges(g.tail, g.head, length=length * 10**4, capacity=capacity, xy=g.xy)


def rebuilt(g, **changes):
    parts = {"tail": g.tail, "head": g.head, "xy": g.xy, "num_vertices": g.num_vertices, **g.weights} | changes
    return pj.from_edges(parts.pop("tail"), parts.pop("head"), **parts)


def rejected(g, result, full=False):
    try:
        pj.verify(g, result, full=full)
    except pj.VerificationError:
        return True
    return False


def example(name):
    if name in QUESTIONS:
        return network(), QUESTIONS[name](network())
    signed = pj.from_edges([0, 1, 2], [1, 2, 0], length=[-3, 1, 2 if name == "prices" else 1], directed=True)
    g, ask = {
        "prices": (signed, pj.feasible_prices),
        "negative cycle": (signed, pj.negative_cycle),
        "matching": (pj.from_edges([0, 1, 2], [1, 2, 3]), pj.bipartite_matching),
        "detour": (network(), pj.maximum_detour),
        "steiner": (pj.from_edges([], [], xy=[[0, 0], [4, 0], [2, 3], [9, 9]], num_vertices=4), pj.steiner_tree),
    }[name]
    return g, ask(g)


def damaged(value):
    """Wrong values for a field."""
    if dataclasses.is_dataclass(value):
        yield from (wrong for _, wrong in variants(value))
    elif isinstance(value, tuple):
        yield from [(-1, value[1]), (value[0], 10**6), (value[0], value[0]), (0.5, 1), value[:1]]
    elif isinstance(value, np.ndarray):
        yield np.concatenate([value, value[-1:] if value.size else np.zeros(1, value.dtype)])
        yield value[None]
        if value.size:
            yield from [value[:-1], value[:0], np.full(value.shape, np.nan), np.full(value.shape, np.inf)]
        for place in {0, value.size // 2, value.size - 1} if value.size else ():
            entry = value.flat[place]
            for other in [not entry] if value.dtype.kind == "b" else [-(10**9), 10**12]:
                wrong = value.copy()
                wrong.flat[place] = other
                yield wrong
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield from [np.nan, -7, None]
        yield from [value * 1.000001 + 1e-6, np.inf] if value < np.inf else []


def variants(result):
    for field in dataclasses.fields(result):
        if not field.name.startswith("_"):
            for wrong in damaged(getattr(result, field.name)):
                yield (
                    f"{field.name} = {wrong!r}" if not dataclasses.is_dataclass(wrong) else field.name,
                    dataclasses.replace(result, **{field.name: wrong}),
                )


@pytest.mark.parametrize("name", [*QUESTIONS, "prices", "negative cycle", "matching", "detour", "steiner"])
def test_each_field_damaged(name):
    g, result = example(name)
    assert pj.verify(g, result)
    assert [what for what, wrong in variants(result) if not rejected(g, wrong)] == []


@pytest.mark.parametrize("name", QUESTIONS)
def test_other_graphs(name):
    g, result = example(name)
    role = "capacity" if name in BY_CAPACITY else "length"
    factor = {"feasible flow": 0, "infeasible flow": 100}.get(name, 2)
    others = {
        "weights": g.with_weights(**{role: factor * g.weights[role]}),
        "no weights": pj.from_edges(g.tail, g.head, xy=g.xy),
        "more vertices": network(15),
        "no edges": pj.from_edges([], []),
        "one-way edges": rebuilt(g, tail=np.maximum(g.tail, g.head), head=np.minimum(g.tail, g.head), directed=True),
    }
    assert [what for what, other in others.items() if not rejected(other, result)] == []


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_default_is_the_default_of_the_graph_given(name):
    g = network()
    result = QUESTIONS[name](pj.from_edges(g.tail, g.head, xy=g.xy))
    assert rejected(g.with_weights(capacity=10**5 * (name != "feasible flow")), result)


@pytest.mark.parametrize("ask", [pj.stretch_factor, pj.best_shortcut, pj.worst_shortcut, pj.maximum_detour])
def test_other_coordinates(ask):
    g = network()
    assert rejected(rebuilt(g, xy=g.xy * [3, 1]), ask(g))
    assert rejected(rebuilt(g, xy=None), ask(g))


def test_other_lower_bounds():
    g = pj.from_edges([0, 1], [1, 0], capacity=5, directed=True).with_weights(least=1)
    assert rejected(g.with_weights(least=5), pj.feasible_flow(g, lower="least"))


def test_the_quick_check_weighs_every_cut_and_cycle():
    g = network(400)
    tree, basis = pj.gomory_hu_tree(g), pj.minimum_cycle_basis(g)
    for edge in range(0, g.num_edges, 97):
        more = np.arange(g.num_edges) == edge
        other = g.with_weights(**{role: values + more for role, values in g.weights.items()})
        assert rejected(other, tree) and rejected(other, basis)


def test_a_basis_needs_independent_cycles_that_close():
    g = pj.from_edges([0, 1, 2, 3, 0], [1, 2, 3, 0, 2])
    basis = pj.minimum_cycle_basis(g)
    assert rejected(g, dataclasses.replace(basis, _below=basis._below[[0, 0]]))
    with pytest.raises(pj.VerificationError, match="do not close"):
        pj.verify(pj.from_edges([0, 1, 2, 3, 1], [1, 2, 3, 0, 3]), basis)


def test_the_quick_check_knows_which_detours_exist():
    g = pj.from_edges([0, 1, 0, 2], [1, 2, 2, 3], length=[1, 1, 5, 1])
    found = pj.replacement_paths(g, 0, 3)
    for distance, message in ([6, np.inf, np.inf], "given as infinite"), ([6.0, 6, 9], "no detour"):
        with pytest.raises(pj.VerificationError, match=message):
            pj.verify(g, dataclasses.replace(found, distance=np.array(distance)))
    assert rejected(g, pj.replacement_paths(g.with_weights(length=[1, 1, 5, np.inf]), 0, 3))


@pytest.mark.parametrize("directed", [False, True, [True, False, False]])
def test_a_graph_with_a_cycle_has_a_girth(directed):
    g = pj.from_edges([0, 1, 2], [1, 2, 0], length=1, directed=directed)
    assert rejected(g, pj.girth(g.with_weights(length=[1, 1, np.inf])))


def test_a_negative_cycle_leaves_no_answer():
    g = pj.from_edges([0, 1, 2], [1, 2, 0], length=[-3, 1, 2], directed=True)
    for ask in pj.diameter, pj.wiener_index:
        assert rejected(g.with_weights(length=[-3, 1, 1]), ask(g), full=True)


# Valid, but not the best. The quick check is held to one sample, so that `full` has to find the fault.


@pytest.fixture
def few_samples(monkeypatch):
    monkeypatch.setattr(claims, "SAMPLE", 1)
    monkeypatch.setattr(claims, "SAMPLE_WORK", 0)


def essence(result):
    """What any right answer has in common."""
    if isinstance(result, pj.GomoryHuTree):
        return [result.value(*pair) for pair in itertools.combinations(range(result.parent.size), 2)]
    names = "sparsity", "stretch", "value", "length", "lengths", "eccentricity", "total", "distance"
    return np.ravel(next(getattr(result, name) for name in names if hasattr(result, name))).tolist()


@pytest.mark.usefixtures("few_samples")
@pytest.mark.parametrize(
    "name", ["replacements", "girth", "diameter", "eccentricities", "sums", "wiener", "stretch", "best shortcut"]
)
def test_full_notices_any_one_length_that_changes_the_answer(name):
    g, result = example(name)
    changes = 0
    for edge, factor in itertools.product(range(g.num_edges), (0.01, 9)):
        length = g.weights["length"].copy()
        length[edge] *= factor
        other = g.with_weights(length=length)
        if essence(QUESTIONS[name](other)) != essence(result):
            assert rejected(other, result, full=True)
            changes += 1
    assert changes


def only_full_rejects(g, result):
    return not rejected(g, result) and rejected(g, result, full=True)


def dumbbell(bar, directed=False):
    """Two triangles and the edge between them, and a leaf."""
    tail, head, capacity = [0, 1, 2, 3, 4, 5, 2, 5], [1, 2, 0, 4, 5, 3, 3, 6], [9, 9, 9, 9, 9, 9, bar, 5]
    if directed:  # the bar is narrow in one direction only
        return pj.from_edges(tail + head, head + tail, capacity=capacity + [9] * 7 + [5], directed=True)
    return pj.from_edges(tail, head, capacity=capacity)


@pytest.mark.parametrize(
    "ask",
    [
        pj.min_cut,
        lambda g: pj.min_cut(g, source=0, sink=6),
        lambda g: pj.gomory_hu_tree(g).cut(0, 6),
        lambda g: pj.sparsest_cut(g, [0, 1], [6, 6]),
        lambda g: pj.route_demands(g, [0, 1], [6, 6], 3),
    ],
)
def test_a_cut_that_is_not_the_least(ask):
    assert only_full_rejects(dumbbell(4), ask(dumbbell(6)))
    assert only_full_rejects(dumbbell(4.9999), ask(dumbbell(6.0)))


def test_a_directed_cut_that_is_not_the_least():
    narrow, wide = dumbbell(4, True), dumbbell(6, True)
    assert only_full_rejects(narrow, pj.min_cut(wide))
    back = {"tail": narrow.head, "head": narrow.tail, "directed": True}
    assert only_full_rejects(rebuilt(narrow, **back), pj.min_cut(rebuilt(wide, **back)))


def test_a_routing_that_hides_a_narrow_cut():
    found = pj.route_demands(dumbbell(4), 0, 6, 4)
    assert only_full_rejects(dumbbell(2), dataclasses.replace(found, congestion=2.0))


def test_full_agrees_with_every_cut_on_sparsity():
    g = network(9)
    sources, sinks, demand = commodities(g)
    best = pj.sparsest_cut(g, sources, sinks, demand)
    for bits in itertools.product([False, True], repeat=8):
        side = np.array([True, *bits])
        parted = np.flatnonzero(side[sources] != side[sinks])
        if parted.size:
            side = side == side[sources[parted[0]]]
            edges = np.flatnonzero(side[g.tail] != side[g.head])
            value, across = int(g.weights["capacity"][edges].sum()), int(demand[parted].sum())
            cut = dataclasses.replace(
                best, value=value, source_side=side, cut_edges=edges, demand=across, separated=parted
            )
            assert rejected(g, cut, full=True) == (cut.sparsity > best.sparsity)


def test_trees_and_bases_of_other_weights_that_add_up():
    g = network(12)
    hidden = {"tree": 0, "basis": 0}
    for seed in range(1, 40):
        noise = np.random.default_rng(seed).integers(0, 200, g.num_edges)
        other = g.with_weights(capacity=g.weights["capacity"] + noise, length=g.weights["length"] + 10**4 * noise)

        tree = pj.gomory_hu_tree(other)
        cuts = [tree.cut(vertex, tree.parent[vertex]).cut_edges for vertex in range(1, 12)]
        weight = np.array([0, *(g.weights["capacity"][edges].sum() for edges in cuts)])
        tree = dataclasses.replace(tree, weight=weight, _layout=tree._layout._replace(weight=weight))
        is_wrong = (pj.gomory_hu_tree(g).value(np.arange(1, 12), tree.parent[1:]) != weight[1:]).any()
        assert rejected(g, tree, full=True) == is_wrong
        hidden["tree"] += only_full_rejects(g, tree)

        basis = pj.minimum_cycle_basis(other)
        lengths = np.array([g.weights["length"][basis.cycle(index).edges].sum() for index in range(len(basis))])
        basis = dataclasses.replace(basis, lengths=np.sort(lengths), _below=basis._below[np.argsort(lengths)])
        assert rejected(g, basis, full=True) == (lengths.sum() > pj.minimum_cycle_basis(g).lengths.sum())
        hidden["basis"] += only_full_rejects(g, basis)
    assert all(hidden.values())


@pytest.mark.usefixtures("few_samples")
def test_the_radius_is_no_diameter():
    g = pj.generators.delaunay(200)
    found = pj.eccentricities(g)
    centre = int(found.eccentricity.argmin())
    pair = centre, int(found.farthest[centre])
    assert rejected(g, dataclasses.replace(pj.diameter(g), value=found.eccentricity[centre], pair=pair), full=True)


def test_the_best_and_the_worst_shortcut_are_not_each_other():
    g = pj.from_edges([0, 1, 2], [1, 2, 3], xy=[[0, 0], [0, 4], [3, 4], [3, 0]])
    best, worst = pj.best_shortcut(g), pj.worst_shortcut(g)
    assert only_full_rejects(g, dataclasses.replace(worst, _worst=False))
    assert only_full_rejects(g, dataclasses.replace(best, _worst=True))


def test_a_detour_that_is_not_the_greatest():
    g = pj.from_edges([0, 1, 2, 3], [1, 2, 3, 0], xy=[[0, 0], [2, 0], [2, 2], [0, 2]])
    corners = {"pair": g.xy[[0, 2]], "edges": np.array([0, 2]), "shares": np.zeros(2)}
    with pytest.raises(pj.VerificationError, match="greater detour"):
        pj.verify(g, dataclasses.replace(pj.maximum_detour(g), value=2**0.5, **corners), full=True)


def test_a_spanning_tree_is_no_steiner_tree():
    points = np.array([[0, 0], [4, 0], [2, 3]])
    spanning = {"points": points, "edges": np.array([[0, 1], [0, 2]]), "length": 9}
    tree = dataclasses.replace(pj.steiner_tree(points), **spanning, lower_bound=9)
    assert only_full_rejects(points, tree)
    assert pj.verify(points, dataclasses.replace(tree, lower_bound=7, optimal=False), full=True)
    assert rejected(points, dataclasses.replace(tree, edges=np.array([[0, 2], [1, 2]]), length=10, lower_bound=10))


# The plain algorithms, against networkx and brute force


@pytest.mark.parametrize("seed", range(10))
def test_the_plain_flow_is_exact(seed):
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(12, 50, seed, directed=True)
    tail, head = np.array(graph.edges).T
    capacity = random.integers(0, 20, 50)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, capacity.tolist(), strict=True)), "capacity")
    sinks = np.arange(1, 12)
    needed = np.array([nx.maximum_flow_value(graph, 0, sink) for sink in sinks])
    edges = Edges(12, tail, head, np.ones(50, bool), capacity)
    assert first_short_flow(edges, 0 * sinks, sinks, needed) == -1
    needed[seed] += 1
    assert first_short_flow(edges, 0 * sinks, sinks, needed) == seed


@pytest.mark.parametrize("reach", [1, 3, 200])
def test_the_weights_across_a_deep_tree(reach):
    random = np.random.default_rng(reach)
    parent = np.array([-1, *(random.integers(max(vertex - reach, 0), vertex) for vertex in range(1, 200))])
    under = np.eye(200, dtype=bool)
    for vertex in range(199, 0, -1):
        under[parent[vertex]] |= under[vertex]
    tail, head = random.integers(0, 200, (2, 60))
    weight = 10 ** random.uniform(-200, 200, 60)
    found = weights_across(parent, np.arange(200), Edges(200, tail, head, np.zeros(60, bool), weight))
    np.testing.assert_allclose(found, (under[:, tail] != under[:, head]) @ weight, rtol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_over_pairs_of_edges_finds_the_detour(seed):
    g = pj.generators.delaunay(12, seed=seed)
    if seed % 2:  # a polygon, whose worst points are mostly inside edges
        angle = np.arange(7) * 2 * np.pi / 7 + np.random.default_rng(seed).random(7) / 2
        g = pj.from_edges(np.arange(7), np.roll(np.arange(7), 1), xy=np.c_[2 * np.cos(angle), np.sin(angle)])
    searches = Searches(edges_of(g, np.hypot(*(g.xy[g.tail] - g.xy[g.head]).T)))

    def is_passed(detour):
        for edge in range(g.num_edges):
            rows = searches.distances(g.tail[edge]), searches.distances(g.head[edge])
            if edge_with_greater_detour(g.xy.copy(), g.tail, g.head, edge, np.arange(edge), *rows, detour) >= 0:
                return True
        return False

    value = pj.maximum_detour(g).value
    assert is_passed(value * (1 - 1e-8)) and not is_passed(value * (1 + 1e-9))
