import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.flows import exact_solve, methods
from tests import references
from tests.awkward import Case, case_of, cases

PLANAR_METHODS = ["dual-newton", "borradaile-klein", "eisenstat-klein"]
GENERAL_METHODS = ["incremental-bfs", "hochbaum", "push-relabel"]


def check(case, g, sources, sinks, method, **options):
    if case.weight.dtype.kind == "i":
        value, side = references.integer_flow(case, sources, sinks)
        result = pj.max_flow(g, sources, sinks, method=method, **options)
        assert result.value == value and isinstance(result.value, int)
        np.testing.assert_array_equal(result.source_side, side)
    elif (value := references.exact_flow(case, sources, sinks)) == np.inf:
        with pytest.raises(pj.InputError, match="infinite capacity"):
            pj.max_flow(g, sources, sinks, method=method)
        return None
    else:
        result = pj.max_flow(g, sources, sinks, method=method, **options)
        assert result.value == pytest.approx(value, rel=1e-9, abs=0)
    assert case.weight[result.cut_edges].sum() == pytest.approx(result.value, rel=1e-14, abs=0)
    assert pj.verify(g, result) and method in ("auto", result.method)
    return result


@pytest.mark.parametrize("method", ["auto", *PLANAR_METHODS])
@given(case=cases(planar=True), strong=st.booleans())
def test_one_source_and_sink(method, case, strong):
    source, sink = case.random().choice(case.n, 2, replace=False)
    if strong:  # moves the cut away from the terminals
        near = np.isin(case.tail, [source, sink]) | np.isin(case.head, [source, sink])
        case.weight = np.where(near, 50 * case.weight + case.weight.max(initial=0), case.weight)
    check(case, case.graph(), [source], [sink], method)


@given(cases(planar=True))
def test_hassin(case):
    g, random = case.graph(), case.random()
    for face in random.permutation(g.num_faces)[:2]:
        if (around := np.unique(g.face_vertices(face))).size > 1:
            source, sink = random.choice(around, 2, replace=False)
            check(case, g, [source], [sink], "hassin")


@pytest.mark.parametrize("method", ["auto", *GENERAL_METHODS])
@given(case=cases(), count=st.integers(2, 12))
def test_any_graph_and_terminals(method, case, count):
    terminals = case.random().permutation(case.n)[:count]
    check(case, case.graph(), terminals[::2], terminals[1::2], method)


@given(cases(planar=True), st.integers(1, 20))
def test_patches_of_terminals(case, size):
    """Each is a ball, less what the other holds."""
    g = pj.from_edges(case.tail, case.head, num_vertices=case.n)
    centres = case.random().choice(case.n, 2, replace=False)
    sources, sinks = (np.argsort(pj.shortest_paths(g, v).distance, kind="stable")[:size] for v in centres)
    if (sinks := np.setdiff1d(sinks, sources)).size:
        check(case, case.graph(), sources, sinks, "auto")


def test_excesses_that_would_pass_64_bits():
    g = pj.from_edges(np.r_[1:200, 200], np.r_[[200] * 199, 0], capacity=np.r_[[2**57] * 199, 2**57 - 1])
    for method in ["auto", *GENERAL_METHODS]:
        assert pj.max_flow(g, np.arange(1, 200), 0, method=method).value == 2**57 - 1
    g = pj.from_edges(
        np.r_[g.tail, g.tail[:-1]], np.r_[g.head, g.head[:-1]], capacity=np.r_[g.weights["capacity"], [5] * 199]
    )
    assert pj.verify(g, pj.max_flow(g, np.arange(1, 200), 0, method="hochbaum"))


@pytest.mark.parametrize("method", [*PLANAR_METHODS, "push-relabel"])
@pytest.mark.parametrize("capacities", ["random", "unit", "image"])
def test_cylinders(capacities, method):
    g = pj.generators.cylinder(60, capacities, picture=np.random.default_rng(0).normal(0, 15, (60, 60)))
    check(case_of(g, "capacity"), g, [3600], [3601], method)


@pytest.mark.parametrize(
    ("method", "capacities", "per_vertex"),
    [
        ("borradaile-klein", "random", 1.5),
        ("borradaile-klein", "unit", 1.5),
        ("eisenstat-klein", "unit", 12),
        ("dual-newton", "random", 4),
    ],
)
def test_work_is_linear(method, capacities, per_vertex):
    for k in 30, 300:
        work = pj.max_flow(pj.generators.cylinder(k, capacities), k * k, k * k + 1, method=method)._work
        assert 0.1 * k * k < work < per_vertex * k * k


def test_auto_chooses_and_says_what_ran(monkeypatch):
    g = pj.generators.grid(20)
    chosen = [pj.max_flow(g, 0, sinks).method for sinks in (399, 210, [210, 399], 1)]
    assert chosen == ["hassin", "dual-newton", "incremental-bfs", "incremental-bfs"]
    monkeypatch.setattr(methods, "NEWTON_SCANS_PER_DART", 0)
    monkeypatch.setattr(methods, "INCREMENTAL_STEPS_PER_DART", 0.5)
    monkeypatch.setattr(methods, "MINGLED_STEPS_PER_DART", 0.5)
    g = pj.generators.cylinder(20)
    assert check(case_of(g, "capacity"), g, range(0, 20, 2), range(380, 400), "auto").method == "hochbaum"
    assert check(case_of(g, "capacity"), g, range(40), range(380, 400), "auto").method == "borradaile-klein"
    assert check(case_of(g, "capacity"), g, [400], [401], "auto").method == "borradaile-klein"


@pytest.mark.parametrize("method", [*PLANAR_METHODS, "push-relabel"])
def test_a_coarse_scale_is_refined(method, monkeypatch):
    monkeypatch.setattr(exact_solve, "_FIRST_BITS", 8)
    case = case_of(pj.generators.cylinder(12), "capacity")
    case.weight = case.weight * np.pi
    check(case, case.graph(), [144], [145], method)


@pytest.mark.parametrize("method", ["auto", *PLANAR_METHODS, *GENERAL_METHODS, "kaplan-nussbaum"])
def test_capacities_near_64_bits(method):
    """Dual distances wrap around, and the source's darts cannot all be filled at once."""
    g = pj.generators.cylinder(150)
    capacity = np.full(g.num_edges, 2**63 - 1)
    waist = np.flatnonzero((g.tail // 150 == 3) & (g.head // 150 == 4))
    capacity[waist] = 2**50 + np.arange(150)
    through = {"vertex_capacity": 2**57 + 2**56} if method == "kaplan-nussbaum" else {}
    result = pj.max_flow(g, 22500, 22501, capacity=capacity, method=method, **through)
    assert result.value == 150 * 2**50 + 149 * 75 and result.cut_edges.tolist() == waist.tolist()
    assert pj.verify(g, result)


@pytest.mark.parametrize("scale", [5e-324, 1e-310, 1e-300, 1e300])
def test_extreme_scales(scale):
    case = case_of(pj.generators.cylinder(6), "capacity")
    case.weight = case.weight * scale
    check(case, case.graph(), [36], [37], "auto")


def test_table_and_default_capacity():
    result = pj.max_flow(pj.from_edges([1, 1, 1], [0, 2, 2], ids=["s", "m", "t"]), 0, 2, method="hassin")
    table = result.to_arrow().to_pydict()
    assert (table["tail"], table["capacity"], table["in_cut"]) == (["m"] * 3, [1, 1, 1], [True, False, False])
    assert table["flow"][0] == -1 and repr(result) == "MaxFlow(value=1, 1 cut edges, method='hassin')"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"sinks": [0, 5]}, pj.InputError, "vertex 0 is both"),
        ({"sinks": []}, pj.InputError, "empty"),
        ({"capacity": -1}, pj.InputError, "zero or more"),
        ({"capacity": np.nan}, pj.InputError, "NaN"),
        ({"capacity": np.inf}, pj.InputError, "no cut exists"),
        ({"capacity": 2**62}, pj.LimitError, "scale"),
        ({"capacity": 1.5e308}, pj.LimitError, "largest float"),
        ({"sinks": None}, pj.InputError, "missing"),
        ({"sinks": None, "demand": np.full(25, np.inf)}, pj.InputError, "vertex 0 is both"),
        ({"supply": [1, 2]}, pj.InputError, "shape"),
        ({"supply": [1, 2], "sources": [0, 0]}, pj.InputError, "repeats"),
        ({"demand": -1}, pj.InputError, "zero or more"),
        ({"vertex_capacity": [1, np.nan]}, pj.InputError, "NaN"),
        ({"vertex_capacity": [1, 2]}, pj.InputError, "per vertex"),
        ({"vertex_capacity": 1, "sinks": [1, 2], "method": "bkmnw"}, pj.InputError, "vertex capacities"),
        ({"method": "klein-mozes", "sinks": [1, 2]}, pj.InputError, "one sink"),
        ({"r": 10}, pj.InputError, "leave it out"),
        ({"method": "hassin"}, pj.InputError, "one face"),
        ({"method": "borradaile-klein", "sinks": [1, 2]}, pj.InputError, "one source and one sink"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        pj.max_flow(**{"g": pj.generators.grid(5), "sources": 0, "sinks": 12} | arguments)


@pytest.mark.parametrize("method", ["hassin", *PLANAR_METHODS])
def test_planar_methods_refuse_other_graphs(method):
    tail, head = np.triu_indices(5, 1)
    case = Case(5, tail, head, np.zeros(10, bool), np.ones(10, int))
    with pytest.raises(pj.NotPlanarError, match="auto"):
        pj.max_flow(case.graph(), 0, 1, method=method)
    assert check(case, case.graph(), [0], [1], "auto").method == "incremental-bfs"


def test_auto_searches_longer_only_among_mingled_terminals(monkeypatch):
    monkeypatch.setattr(methods, "INCREMENTAL_STEPS_PER_DART", 0.1)
    monkeypatch.setattr(methods, "MINGLED_STEPS_PER_DART", 1000)
    g = pj.generators.grid(60)
    case, (sources, sinks) = case_of(g, "length"), np.random.default_rng(0).permutation(3600)[:200].reshape(2, -1)
    g = g.with_weights(capacity=g.weights["length"])
    assert check(case, g, sources, sinks, "auto").method == "incremental-bfs"
    assert check(case, g, range(0, 60, 2), range(3540, 3600, 2), "auto").method == "hochbaum"
