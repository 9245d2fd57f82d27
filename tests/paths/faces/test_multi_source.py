import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.paths.faces.multi_source import METHODS
from planarjit.runtime import jobs
from tests import references
from tests.awkward import cases
from tests.paths.helpers import some_face

PIVOTING = [method.name for method in METHODS]


@pytest.mark.parametrize("method", PIVOTING)
@given(case=cases(planar=True), threads=st.integers(1, 3))
def test_paths_to_all_vertices(method, case, threads):
    g = case.graph()
    face = some_face(case, g)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jobs, "_BRIEF_WORK", 0 if threads > 1 else 10**9)
        paths = pj.MultiSourcePaths(g, face, method=method, threads=threads)
    assert paths.vertices.tolist() == list(dict.fromkeys(g.face_vertices(face).tolist()))
    assert paths.method == method

    expected = references.distances(case, paths.vertices)
    references.assert_distances(case, paths.distance(paths.vertices[:, None], np.arange(case.n)), expected)
    random = case.random()
    for row, target in zip(random.integers(0, len(expected), 5), random.integers(0, case.n, 5), strict=True):
        source = paths.vertices[row]
        references.assert_path(case, paths.path(source, target), source, target, expected[row, target])


@pytest.mark.parametrize("method", PIVOTING)
@pytest.mark.parametrize("length", [1, 0, "length"])
@pytest.mark.parametrize("side", [20, 120])
def test_a_constant_number_of_pivots_a_dart(method, length, side):
    g = pj.generators.grid(side)
    paths = pj.MultiSourcePaths(g, g.outer_face, length=length, method=method, threads=1)
    assert 0 < paths.pivots <= g.num_edges + 4 * side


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


def test_a_source_must_be_on_the_face():
    g = pj.generators.grid(3)
    with pytest.raises(pj.InputError, match="not on the face"):
        pj.MultiSourcePaths(g, g.outer_face).distance(4, 0)
