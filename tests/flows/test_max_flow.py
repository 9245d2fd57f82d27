"""`max_flow` itself: its checks, its numbers and its result."""

import numpy as np
import pytest

import planarjit as pj
from planarjit.flows import exact_solve
from planarjit.flows.methods import PLANAR_METHODS
from tests.awkward import Case, case_of
from tests.flows.checks import GENERAL_METHODS, PAIR_METHODS, check


@pytest.mark.parametrize("method", [*PAIR_METHODS, "push-relabel"])
def test_a_coarse_scale_is_refined(method, monkeypatch):
    monkeypatch.setattr(exact_solve, "_FIRST_BITS", 8)
    case = case_of(pj.generators.cylinder(12), "capacity")
    case.weight = case.weight * np.pi
    check(case, case.graph(), [144], [145], method)


@pytest.mark.parametrize("method", ["auto", *PAIR_METHODS, *GENERAL_METHODS, "kaplan-nussbaum"])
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


def test_marked_edges_start_on_the_source_side():
    g = pj.from_edges([0, 2], [1, 1], capacity=[5, 3])
    flow = pj.max_flow(g, 0, 2)
    cut = flow._marked_edges(g)
    assert (cut.edges.tolist(), cut.start.tolist(), cut.columns["capacity"].tolist()) == ([1], [1], [3])
    paths = pj.decompose_flow(flow)._marked_edges(g)
    assert (paths.edges.tolist(), paths.start.tolist(), paths.columns["amount"].tolist()) == ([0, 1], [0, 1], [3, 3])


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


@pytest.mark.parametrize("method", PLANAR_METHODS)
def test_planar_methods_refuse_other_graphs(method):
    tail, head = np.triu_indices(5, 1)
    case = Case(5, tail, head, np.zeros(10, bool), np.ones(10, int))
    with pytest.raises(pj.NotPlanarError, match="auto"):
        pj.max_flow(case.graph(), 0, 1, method=method)
    assert check(case, case.graph(), [0], [1], "auto").method == "incremental-bfs"
