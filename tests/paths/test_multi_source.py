import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.paths.faces import face_halving
from planarjit.runtime import jobs
from tests import references
from tests.awkward import case_of, cases

PIVOTING = ["klein", "eisenstat-klein"]


def some_face(case, g):
    assume(g.num_faces)
    return g.outer_face if case.seed % 2 else int(case.random().integers(g.num_faces))


@pytest.mark.parametrize("method", PIVOTING)
@given(case=cases(planar=True), threads=st.integers(1, 3))
def test_paths_to_all_vertices(method, case, threads):
    g, random = case.graph(), case.random()
    face = some_face(case, g)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jobs, "_BRIEF_WORK", 0 if threads > 1 else 10**9)
        paths = pj.MultiSourcePaths(g, face, method=method, threads=threads)
    assert paths.vertices.tolist() == list(dict.fromkeys(g.face_vertices(face).tolist())) and paths.method == method
    expected = references.distances(case, paths.vertices)
    references.assert_distances(case, paths.distance(paths.vertices[:, None], np.arange(case.n)), expected)
    for row, target in zip(random.integers(0, len(expected), 5), random.integers(0, case.n, 5), strict=True):
        references.assert_path(
            case, paths.path(paths.vertices[row], target), paths.vertices[row], target, expected[row, target]
        )


@pytest.mark.parametrize("method", ["auto", *PIVOTING, "searches", "mozes-nussbaum-weimann"])
@given(case=cases(planar=True), r=st.sampled_from([None, 4, 12, 40]))
def test_face_distances(method, case, r):
    g = case.graph()
    try:
        found = pj.face_distances(g, some_face(case, g), method=method, r=r if method.startswith("mozes") else None)
    except pj.LimitError:
        assert method.startswith("mozes") and case.weight[case.weight > 0].min() < 1e-4 * case.weight.max()
        return
    references.assert_distances(case, found.matrix, references.distances(case, found.vertices)[:, found.vertices])
    assert method in ("auto", found.method) and found.to_arrow().num_rows == found.matrix.size


@given(cases(planar=True, largest=300))
def test_halving_the_longest_face(case):
    g = case.graph()
    face = max([some_face(case, g), *range(g.num_faces)], key=lambda face: g.face_vertices(face).size)
    try:
        found = pj.face_distances(g, face, method="halving")
    except pj.LimitError:
        assert case.weight.dtype.kind == "f" or case.weight.max() > 2**30
        return
    references.assert_distances(case, found.matrix, references.distances(case, found.vertices)[:, found.vertices])


@pytest.mark.parametrize("long", [2**52, 1e308])
def test_auto_searches_a_short_face_that_is_too_long_to_halve(long):
    g = pj.from_edges(np.arange(8), (np.arange(8) + 1) % 8, length=[long] + [1] * 7)
    assert pj.face_distances(g, 0).matrix.max() == 7
    with pytest.raises(pj.LimitError, match="halving"):
        pj.face_distances(g, 0, method="halving")


@pytest.mark.parametrize(("memory", "stretches"), [(2**40, 76), (2**20, 3), (1, 1)])
def test_halving_takes_the_threads_that_memory_allows(memory, stretches, monkeypatch):
    g, calls, reports, halve = pj.generators.grid(20), [], [], face_halving._halve
    expected = pj.face_distances(g, g.outer_face, method="searches").matrix
    monkeypatch.setattr(jobs, "_BRIEF_WORK", 0)
    monkeypatch.setattr(face_halving, "machine_bytes", lambda: memory)
    monkeypatch.setattr(face_halving, "_halve", lambda *args: calls.append(1) or halve(*args))
    found = pj.face_distances(g, g.outer_face, method="halving", threads=99, progress=lambda *now: reports.append(now))
    np.testing.assert_allclose(found.matrix, expected, rtol=1e-9)
    assert len(calls) == stretches and reports[-1] == ("halving", 76, 76)


@pytest.mark.parametrize("length", [1, 0, "length"])
def test_halving_scans_each_vertex_a_few_times_a_level(length):
    for k in 20, 150:
        found = pj.face_distances(g := pj.generators.grid(k), g.outer_face, length=length, method="halving")
        assert k * k < found._work < 5 * k * k * np.log2(4 * k)


@pytest.mark.parametrize("method", PIVOTING)
@pytest.mark.parametrize("length", [1, 0, "length"])
def test_a_constant_number_of_pivots_a_dart(method, length):
    for k in 20, 120:
        g = pj.generators.grid(k)
        assert (
            0
            < pj.MultiSourcePaths(g, g.outer_face, length=length, method=method, threads=1).pivots
            <= g.num_edges + 4 * k
        )


def test_the_finger_takes_linear_time_on_small_lengths():
    for k in 20, 200:
        g = pj.generators.grid(k)
        for length in np.ones(g.num_edges, int), g.weights["length"] % 4:
            found = pj.face_distances(g, g.outer_face, length=length)
            assert found.method == "eisenstat-klein" and k * k < found._work < 3 * (g.num_edges + length.sum())


def test_distances_beyond_64_bits_of_fixed_point():
    case = case_of(pj.generators.grid(60))
    case.weight = np.where(case.random().random(case.weight.size) < 0.2, np.inf, np.pi * case.weight**4.0)
    g = case.graph()
    found = pj.face_distances(g, g.outer_face, method="klein")
    references.assert_distances(case, found.matrix, references.distances(case, found.vertices)[:, found.vertices])


@pytest.mark.parametrize("solver", [pj.MultiSourcePaths, pj.face_distances])
def test_bad_input(solver):
    g = pj.generators.grid(3)
    for options in {"face": 5}, {"face": -1}, {"face": 0, "length": -np.inf}, {"face": 0, "method": "fast"}:
        with pytest.raises(pj.InputError):
            solver(g, **options)
    with pytest.raises(pj.LimitError):
        solver(g, 0, length=2**52, method="klein")
    with pytest.raises(pj.NotPlanarError):
        solver(pj.from_edges(*np.triu_indices(5, 1)), 0)
    with pytest.raises(pj.InputError, match="not on the face"):
        pj.MultiSourcePaths(g, g.outer_face).distance(4, 0)
