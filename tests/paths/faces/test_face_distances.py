import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.paths.faces import face_distances, face_halving
from planarjit.paths.faces.face_distances import METHODS
from planarjit.runtime import jobs
from tests import references
from tests.awkward import case_of, cases
from tests.paths.helpers import Tally, some_face, spreads_widely


def assert_matrix(case, found):
    references.assert_distances(case, found.matrix, references.distances(case, found.vertices)[:, found.vertices])


@pytest.mark.parametrize("method", [name for name in METHODS.names if name != "halving"])
def test_against_scipy(method):
    takes_r = method != "auto" and METHODS[method].takes_r
    tally = Tally()

    @given(case=cases(planar=True), r=st.sampled_from([None, 4, 12, 40]))
    def check(case, r):
        g = case.graph()
        try:
            found = pj.face_distances(g, some_face(case, g), method=method, r=r if takes_r else None)
        except pj.LimitError:
            assert method == "mozes-nussbaum-weimann"
            assert spreads_widely(case)
            tally.refuse()
            return
        tally.answer(case)
        assert_matrix(case, found)
        has_one_piece = method == "mozes-nussbaum-weimann" and found.method == "klein"
        assert method in ("auto", found.method) or has_one_piece
        assert found.to_arrow().num_rows == found.matrix.size

    check()
    tally.assert_enough_answered()


def test_one_piece_is_reported_as_kleins_method():
    g = pj.generators.grid(12)
    with_collar = 144 + 44
    for r, ran in (None, "klein"), (with_collar, "klein"), (with_collar - 1, "mozes-nussbaum-weimann"):
        assert pj.face_distances(g, g.outer_face, method="mozes-nussbaum-weimann", r=r).method == ran


def test_halving_the_longest_face():
    tally = Tally()

    @given(cases(planar=True, largest=300))
    def check(case):
        g = case.graph()
        face = max([some_face(case, g), *range(g.num_faces)], key=lambda face: g.face_vertices(face).size)
        try:
            found = pj.face_distances(g, face, method="halving")
        except pj.LimitError:
            assert case.weight.dtype.kind == "f" or case.weight.max() > 2**30
            tally.refuse()
            return
        tally.answer(case)
        assert_matrix(case, found)

    check()
    tally.assert_enough_answered()


@pytest.mark.parametrize("long", [2**52, 1e308])
def test_auto_searches_a_short_face_that_is_too_long_to_halve(long):
    g = pj.from_edges(np.arange(8), (np.arange(8) + 1) % 8, length=[long] + [1] * 7)
    assert pj.face_distances(g, 0).matrix.max() == 7
    with pytest.raises(pj.LimitError, match="halving"):
        pj.face_distances(g, 0, method="halving")


@pytest.mark.parametrize(("memory", "stretches"), [(2**40, 76), (2**20, 3), (1, 1)])
def test_halving_takes_the_threads_that_memory_allows(memory, stretches, monkeypatch):
    g = pj.generators.grid(20)
    expected = pj.face_distances(g, g.outer_face, method="searches").matrix

    calls = []
    reports = []
    halve = face_halving._halve
    monkeypatch.setattr(jobs, "_BRIEF_WORK", 0)
    monkeypatch.setattr(face_halving, "machine_bytes", lambda: memory)
    monkeypatch.setattr(face_halving, "_halve", lambda *args: calls.append(1) or halve(*args))
    found = pj.face_distances(g, g.outer_face, method="halving", threads=99, progress=lambda *now: reports.append(now))

    np.testing.assert_allclose(found.matrix, expected, rtol=1e-9)
    assert len(calls) == stretches
    assert reports[-1] == ("halving", 76, 76)


@pytest.mark.parametrize("length", [1, 0, "length"])
@pytest.mark.parametrize("side", [20, 150])
def test_halving_scans_each_vertex_a_few_times_a_level(length, side):
    g = pj.generators.grid(side)
    found = pj.face_distances(g, g.outer_face, length=length, method="halving")
    assert g.num_vertices < found._work < 5 * g.num_vertices * np.log2(4 * side)


@pytest.mark.parametrize("side", [20, 200])
def test_the_finger_takes_linear_time_on_small_lengths(side):
    g = pj.generators.grid(side)
    for length in np.ones(g.num_edges, int), g.weights["length"] % 4:
        found = pj.face_distances(g, g.outer_face, length=length)
        assert found.method == "eisenstat-klein"
        assert g.num_vertices < found._work - found.matrix.size < 3 * (g.num_edges + length.sum())


@pytest.mark.parametrize("shifted", [False, True])
def test_the_finger_reads_whole_lengths_without_a_log(shifted, monkeypatch):
    g = pj.generators.grid(15)
    potential = shifted * np.random.default_rng(0).integers(0, 9, g.num_vertices)
    length = g.weights["length"] % 4 + potential[g.tail] - potential[g.head]
    expected = pj.face_distances(g, g.outer_face, length=length, method="searches").matrix

    monkeypatch.setattr(face_distances, "replay_changes", None)
    monkeypatch.setattr(jobs, "_BRIEF_WORK", 0)
    found = pj.face_distances(g, g.outer_face, length=length, method="eisenstat-klein", threads=3)
    np.testing.assert_array_equal(found.matrix, expected)


def test_distances_beyond_64_bits_of_fixed_point():
    case = case_of(pj.generators.grid(60))
    is_missing = case.random().random(case.weight.size) < 0.2
    case.weight = np.where(is_missing, np.inf, np.pi * case.weight**4.0)
    g = case.graph()
    assert_matrix(case, pj.face_distances(g, g.outer_face, method="klein"))
