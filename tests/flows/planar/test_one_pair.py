"""The planar methods for one source and one sink."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import planarjit as pj
from tests.awkward import case_of, cases
from tests.flows.checks import PAIR_METHODS, check


@pytest.mark.parametrize("method", ["auto", *PAIR_METHODS])
@given(case=cases(planar=True), strong=st.booleans())
def test_one_source_and_sink(method, case, strong):
    source, sink = case.random().choice(case.n, 2, replace=False)
    if strong:  # moves the cut away from the terminals
        near = np.isin(case.tail, [source, sink]) | np.isin(case.head, [source, sink])
        case.weight = np.where(near, 50 * case.weight + case.weight.max(initial=0), case.weight)
    check(case, case.graph(), [source], [sink], method)


@given(cases(planar=True))
def test_hassin(case):
    g = case.graph()
    random = case.random()
    faces = [np.unique(g.face_vertices(face)) for face in random.permutation(g.num_faces)]
    faces = [vertices for vertices in faces if vertices.size > 1]
    assume(faces)
    for vertices in faces[:2]:
        source, sink = random.choice(vertices, 2, replace=False)
        check(case, g, [source], [sink], "hassin")


@given(cases(planar=True), st.sampled_from([None, 4, 12, 40]))
def test_close_terminals(case, r):
    source, sink = case.random().choice(case.n, 2, replace=False)
    near = np.isin(case.tail, [source, sink]) | np.isin(case.head, [source, sink])
    case.weight = np.where(near, 50 * case.weight, case.weight)
    check(case, case.graph(), [source], [sink], "close-terminals", r=r)


def test_close_terminals_in_one_piece_are_reported_as_pivoting():
    case = case_of(pj.generators.grid(40))
    g = case.graph()
    assert check(case, g, [820], [822], "close-terminals").method == "close-terminals"
    assert check(case, g, [410], [1190], "close-terminals").method == "borradaile-klein"
    assert check(case, g, [410], [1190], "close-terminals", r=500).method == "close-terminals"


@pytest.mark.parametrize("method", [*PAIR_METHODS, "push-relabel"])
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
