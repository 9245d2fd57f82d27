import dataclasses
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.paths.negative.methods import METHODS
from planarjit.paths.ratio.dinkelbach import lower_ratio
from tests.awkward import INTEGER_WEIGHTS, WEIGHTS, cases


def arcs_of(case, cost, time):
    """Exact weights for each direction of each edge that is present."""
    arcs = []
    for tail, head, directed, c, t in zip(case.tail, case.head, case.directed, cost, time, strict=True):
        if c < np.inf:
            weights = Fraction(c.item()), Fraction(t.item())
            arcs += [(tail, head, *weights)] + ([] if directed else [(head, tail, *weights)])
    return arcs


def has_negative_cycle(n, arcs):
    """Bellman and Ford's rounds, in exact fractions."""
    label = [0] * n
    for _ in range(n + 1):
        before = list(label)
        for tail, head, length in arcs:
            label[head] = min(label[head], label[tail] + length)
        if label == before:
            return False
    return True


def check_least(case, cost, time, **options):
    g = case.graph()
    found = pj.minimum_ratio_cycle(g, cost, time, **options)
    assert pj.verify(g, found, full=True)

    arcs = arcs_of(case, cost, time)
    if nx.is_directed_acyclic_graph(nx.DiGraph([arc[:2] for arc in arcs])):
        assert found.ratio == np.inf and found.edges.size == 0
        return
    ratio = Fraction(math.fsum(cost[found.edges])) / Fraction(math.fsum(time[found.edges]))
    room = 0 if cost.dtype.kind == time.dtype.kind == "i" else Fraction(1, 10**9)
    lengths = [(u, v, c - ratio * t + room * (abs(c) + abs(ratio * t))) for u, v, c, t in arcs]
    assert found.ratio == float(ratio) and not has_negative_cycle(case.n, lengths)


@given(cases(largest=25), st.sampled_from(["unit", "integers", "huge", "floats", "wide"]), st.booleans())
def test_no_cycle_is_better(case, times, negated):
    random = case.random()
    time = WEIGHTS[times](case.tail.size, random)
    time = time + 1 if times == "huge" else time
    signs = np.where((random.random(time.size) < 0.3 * negated) & (case.weight < np.inf), -1, 1)
    try:
        check_least(case, signs * case.weight, time)
    except pj.LimitError:
        assert 0 < case.weight.min() < 1e-280 and times in ("wide", "huge")  # the ratio is no normal float


@given(cases(planar=True, weights=INTEGER_WEIGHTS, largest=25), st.sampled_from(METHODS.names), st.data())
def test_every_method_with_times_of_either_sign(case, method, data):
    """Potentials change no cycle's time."""
    random = case.random()
    potential = random.integers(0, 50, case.n) * data.draw(st.sampled_from([0, 1]))
    case = dataclasses.replace(case, directed=np.ones_like(case.directed))
    time = random.integers(1, 9, case.tail.size) + potential[case.tail] - potential[case.head]
    options = {"r": 8} if method != "auto" and METHODS[method].takes_r else {}
    check_least(case, case.weight, time, method=method, **options)


def test_ratios_that_floats_cannot_tell_apart():
    big = 2**45
    g = pj.from_edges([0, 1, 2, 3], [1, 0, 3, 2], directed=True)
    for first, second in (big, big + 1), (big + 1, big):
        cost, time = np.array([first, 1, second, 1]), np.array([first - 1, 1, second - 1, 1])
        found = pj.minimum_ratio_cycle(g, cost, time)
        assert (found.cost, found.time) == (big + 2, big + 1) and pj.verify(g, found)


@pytest.mark.parametrize("time", [[0, 0, 0, 1], [2, -1, -1, 1], [2, -1, -2, 1], [0.1, 0.2, -0.3, 1]])
def test_a_cycle_without_time_is_named(time):
    g = pj.from_edges([0, 1, 2, 2], [1, 2, 0, 3], directed=True)
    with pytest.raises(pj.InputError, match=r"cycle along edges [012], [012], [012] takes a time of"):
        pj.minimum_ratio_cycle(g, time=time)
    assert pj.minimum_ratio_cycle(g, [1, np.inf, 1, 1], time).ratio == np.inf


def test_bad_input():
    g = pj.from_edges([0, 1], [1, 2])
    with pytest.raises(pj.InputError, match="undirected edge 1"):
        pj.minimum_ratio_cycle(g, time=[1, 0])
    with pytest.raises(pj.InputError, match=r"time\[1\] is inf"):
        pj.minimum_ratio_cycle(g, time=[1, np.inf])
    with pytest.raises(pj.InputError, match=r"cost\[0\]"):
        pj.minimum_ratio_cycle(g, [-np.inf, 1])
    with pytest.raises(pj.LimitError):
        pj.minimum_ratio_cycle(g, 1e300, 1e-300)
    assert pj.minimum_ratio_cycle(pj.from_edges([], [])).ratio == np.inf


@pytest.mark.parametrize("scale", [1, 0.1])
def test_verify_rejects_a_worse_cycle(scale):
    g = pj.from_edges([0, 1, 2, 3], [1, 0, 3, 2], length=scale * np.array([1, 2, 3, 4]), directed=True)
    found = pj.minimum_ratio_cycle(g)
    with pytest.raises(pj.VerificationError, match="better cycle|lower ratio"):
        pj.verify(g.with_weights(length=scale * np.array([1, 2, 1, 1])), found, full=True)
    with pytest.raises(pj.VerificationError):
        pj.verify(g, dataclasses.replace(found, ratio=found.ratio / 2))


@pytest.mark.parametrize("floor", [Fraction(0), None])
def test_bisection_bounds_the_tests_when_each_finds_the_worst_it_may(floor):
    guesses = []

    def improve(guess):
        guesses.append(guess)
        return Fraction(math.ceil(guess) - 1) if guess > 7 else None

    assert lower_ratio(improve, Fraction(10**9), floor, 1) == 7
    assert len(guesses) < 120 and guesses[-1] == 7


def test_work_stays_near_linear_where_label_correcting_is_quadratic():
    def work(n):
        g = pj.generators.fan(n)
        with_loop = pj.from_edges(np.r_[g.tail, 0], np.r_[g.head, 0], directed=True)
        return pj.minimum_ratio_cycle(with_loop, np.r_[g.weights["length"], 0])._work

    assert work(16_000) < 8 * work(4000)
