"""The planar methods for many terminals, which add up all capacities."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.flows import capacity_scaling
from planarjit.runtime import jobs
from tests.awkward import case_of, cases
from tests.flows.checks import check


@given(cases(planar=True), st.integers(2, 60), st.sampled_from([3, 8, 20]))
def test_bkmnw(case, count, r):
    terminals = case.random().permutation(case.n)[:count]
    check(case, case.graph(), terminals[::2], terminals[1::2], "bkmnw", r=r)


@pytest.mark.usefixtures("few_scans")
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


@pytest.mark.parametrize("method", ["bkmnw", "klein-mozes", "close-terminals"])
@pytest.mark.parametrize("bits", [48, 24])
def test_cylinders_in_one_round_and_in_several(method, bits, monkeypatch):
    monkeypatch.setattr(capacity_scaling, "TOTAL_BITS", bits)
    monkeypatch.setattr(jobs, "_BRIEF_WORK", 0)
    g = pj.generators.cylinder(30)
    case = dataclasses.replace(case_of(g, "capacity"), weight=g.weights["capacity"] * 1001)
    check(case, case.graph(), [900], [901], method, **({} if method == "klein-mozes" else {"r": 50}))


@pytest.mark.usefixtures("few_scans")
@pytest.mark.parametrize(("method", "most"), [("bkmnw", 2.6), ("klein-mozes", 1.6), ("incremental-bfs", 1.6)])
def test_work_grows_near_linearly(method, most):
    def per_vertex(k):
        g, random = pj.generators.grid(k), np.random.default_rng(0)
        supply, demand = random.integers(0, 1500, (2, k * k))
        ends = {"sinks": k * k // 2 + k // 2} if method == "klein-mozes" else {"demand": demand}
        size = {"r": 64} if method == "bkmnw" else {}
        return pj.max_flow(g, supply=supply, capacity="length", method=method, **ends, **size)._work / k**2

    # The cube of log n grows 2.6 times between these sizes.
    assert 0 < per_vertex(160) < most * per_vertex(40)
