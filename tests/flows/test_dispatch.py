"""The rule by which "auto" chooses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.flows import dispatch
from planarjit.flows.general import solvers
from planarjit.flows.general.incremental_bfs import maximise
from planarjit.flows.planar import bkmnw
from tests.awkward import case_of, cases
from tests.flows.checks import check


@given(cases(planar=True), st.integers(1, 20))
def test_patches_of_terminals(case, size):
    """The sinks are a ball, and the sources another, less what the first holds."""
    g = pj.from_edges(case.tail, case.head, num_vertices=case.n)
    size = min(size, case.n // 2)
    centres = case.random().choice(case.n, 2, replace=False)
    near_source, near_sink = (np.argsort(pj.shortest_paths(g, centre).distance, kind="stable") for centre in centres)
    sinks = near_sink[:size]
    sources = near_source[~np.isin(near_source, sinks)][:size]
    check(case, case.graph(), sources, sinks, "auto")


def test_auto_chooses_and_says_what_ran(monkeypatch):
    g = pj.generators.grid(20)
    chosen = [pj.max_flow(g, 0, sinks).method for sinks in (399, 210, [210, 399], 1)]
    assert chosen == ["hassin", "dual-newton", "incremental-bfs", "incremental-bfs"]
    monkeypatch.setattr(dispatch, "NEWTON_SCANS_PER_DART", 0)
    monkeypatch.setattr(dispatch, "INCREMENTAL_STEPS_PER_DART", 0.5)
    monkeypatch.setattr(dispatch, "MINGLED_STEPS_PER_DART", 0.5)
    g = pj.generators.cylinder(20)
    assert check(case_of(g, "capacity"), g, range(0, 20, 2), range(380, 400), "auto").method == "hochbaum"
    assert check(case_of(g, "capacity"), g, range(40), range(380, 400), "auto").method == "borradaile-klein"
    assert check(case_of(g, "capacity"), g, [400], [401], "auto").method == "borradaile-klein"


def test_auto_searches_longer_only_among_mingled_terminals(monkeypatch):
    monkeypatch.setattr(dispatch, "INCREMENTAL_STEPS_PER_DART", 0.1)
    monkeypatch.setattr(dispatch, "MINGLED_STEPS_PER_DART", 1000)
    g = pj.generators.grid(60)
    case = case_of(g, "length")
    sources, sinks = np.random.default_rng(0).permutation(3600)[:200].reshape(2, -1)
    g = g.with_weights(capacity=g.weights["length"])
    assert check(case, g, sources, sinks, "auto").method == "incremental-bfs"
    assert check(case, g, range(0, 60, 2), range(3540, 3600, 2), "auto").method == "hochbaum"


def across_a_ladder(rungs, method, bridged=False):
    """Each rung's unit of flow makes Hochbaum's solver walk the rails and the long tail again."""
    rail = np.arange(rungs)
    tail = np.r_[rail, rail[:-1], rungs + rail[:-1], rungs - 1, 2 * rungs + rail[:-1]]
    head = np.r_[rungs + rail, rail[1:], rungs + rail[1:], 2 * rungs, 2 * rungs + rail[1:]]
    if bridged:  # a clique of five at the end of one rail
        one, other = np.triu_indices(5, 1)
        tail, head = np.r_[tail, one], np.r_[head, other]
    g = pj.from_edges(tail, head, capacity=np.where(np.arange(tail.size) < rungs, 1, 2 * rungs))
    found = pj.max_flow(g, [rungs, rungs + rungs // 2], [3 * rungs - 1, 2 * rungs + rungs // 2], method=method)
    assert found.value == rungs
    assert pj.verify(g, found)
    return found


def test_auto_leaves_hochbaum_where_that_is_quadratic(monkeypatch):
    monkeypatch.setattr(dispatch, "HOCHBAUM_STEPS_PER_DART", 1 / 16)
    monkeypatch.setattr(bkmnw, "BASE_VERTICES", 256)
    small, large = (across_a_ladder(rungs, "hochbaum") for rungs in (500, 4000))
    assert large._work > 55 * small._work
    small, large = (across_a_ladder(rungs, "auto") for rungs in (500, 4000))
    assert small.method == large.method == "bkmnw"
    assert large._work < 20 * small._work
    assert across_a_ladder(500, "auto", bridged=True).method == "hochbaum"


def test_a_search_gives_up_within_one_repair(monkeypatch):
    """On the ladder, one debt draws on thousands of rungs in turn. The search must stop before it has filled them."""
    full_rungs = []

    def watched(flow, *arguments):
        work = maximise(flow, *arguments)
        full_rungs.append(np.count_nonzero(flow.residual == 0))
        return work

    monkeypatch.setattr(solvers, "maximise", watched)
    monkeypatch.setattr(dispatch, "HOCHBAUM_STEPS_PER_DART", 0)
    across_a_ladder(16_000, "auto")
    assert len(full_rungs) == 2
    assert 0 < full_rungs[1] < 10_000


@given(cases(planar=True))
def test_auto_carries_on_when_every_budget_ends(case):
    sources, sinks = np.array_split(case.random().permutation(case.n)[:6], 2)
    with pytest.MonkeyPatch.context() as patch:
        for name in "LOCAL", "INCREMENTAL", "MINGLED", "HOCHBAUM":
            patch.setattr(dispatch, f"{name}_STEPS_PER_DART", 0)
        if sinks.size:
            check(case, case.graph(), sources, sinks, "auto")
