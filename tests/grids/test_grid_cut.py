"""Cuts of pixel grids, against a reference flow on the same graph."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data as pictures

import planarjit as pj
from planarjit.grids.cuts import capacities, cutter, multigrid
from planarjit.runtime import jobs
from tests import references
from tests.awkward import WEIGHTS, Case

ENDS = {
    "right": (np.s_[:, :-1], np.s_[:, 1:]),
    "down": (np.s_[:-1], np.s_[1:]),
    "down_right": (np.s_[:-1, :-1], np.s_[1:, 1:]),
    "down_left": (np.s_[:-1, 1:], np.s_[1:, :-1]),
}
OPPOSITE = {"right": "left", "down": "up", "down_right": "up_left", "down_left": "up_right"}


def as_case(source, sink, links):
    """The source and the sink are the last two vertices."""
    cell = np.arange(source.size).reshape(source.shape)
    arcs = [(np.full_like(cell, cell.size), cell, source), (cell, np.full_like(cell, cell.size + 1), sink)]
    for name in ENDS.keys() & links.keys():
        a, b = (cell[end] for end in ENDS[name])
        arcs += [(a, b, links[name]), (b, a, links.get(OPPOSITE[name], links[name]))]
    tail, head, weight = (np.concatenate([arc[k].ravel() for arc in arcs]) for k in range(3))
    return Case(cell.size + 2, tail, head, np.ones(tail.size, bool), weight)


def check(cut, source, sink, links):
    """Compare `cut()` with a reference. Only an infinite cut may be refused."""
    case = as_case(source, sink, links)
    ends = [source.size], [source.size + 1]
    if case.weight.dtype.kind == "i":
        value, side = references.integer_flow(case, *ends)
        result = cut()
        assert result.value == value and isinstance(result.value, int)
        np.testing.assert_array_equal(result.source_side.ravel(), side[:-2])
    elif (value := references.exact_flow(case, *ends)) == np.inf:
        with pytest.raises(pj.InputError, match="infinite"):
            cut()
    else:
        result = cut()
        side = np.r_[result.source_side.ravel(), True, False]
        assert result.value == pytest.approx(value, rel=1e-9, abs=0)
        assert result.value == pytest.approx(case.weight[side[case.tail] & ~side[case.head]].sum(), rel=1e-13, abs=0)


@given(
    shape=st.tuples(st.integers(1, 14), st.integers(1, 14)),
    weights=st.sampled_from(list(WEIGHTS)),
    names=st.sampled_from([list(ENDS)[:2], ["right", "down", "left", "up"], list(ENDS), [*ENDS, *OPPOSITE.values()]]),
    smoothing=st.sampled_from([1, 20]),
    seeds=st.sampled_from([0.1, 0.6, 1]),
    threads=st.integers(1, 4),
    seed=st.integers(0, 2**32),
)
def test_any_capacities_cold_and_warm(shape, weights, names, smoothing, seeds, threads, seed):
    random = np.random.default_rng(seed)
    forward = {name: name for name in ENDS} | {b: a for a, b in OPPOSITE.items()}

    def draw(like):
        return WEIGHTS[weights](like.size, random).reshape(like.shape)

    picture = np.empty(shape)
    links = {name: smoothing * draw(picture[ENDS[forward[name]][0]]) for name in names}
    source, sink = (np.where(random.random(shape) < seeds, draw(picture), 0) for _ in range(2))
    with pytest.MonkeyPatch.context() as patch:
        for module, name in (multigrid, "BAND_CELLS"), (capacities, "_BAND_CELLS"), (multigrid, "COARSEST"):
            patch.setattr(module, name, 4)
        patch.setattr(jobs, "_BRIEF_WORK", 0 if threads > 1 else 10**9)
        check(lambda: pj.grid_cut(source, sink, **links, threads=threads), source, sink, links)
        solver = pj.GridSolver(shape, **links)
        for share in 0, 0.05, 0.8:
            source, sink = (np.where(random.random(shape) < share, draw(picture), end) for end in (source, sink))
            check(lambda ends=(source, sink): solver.cut(*ends, threads=threads), source, sink, links)


@pytest.mark.parametrize(("name", "smoothing"), [("camera", 20), ("camera", 2000), ("coins", 300), ("page", 20000)])
def test_pictures(name, smoothing):
    picture = getattr(pictures, name)()[:400, :400].astype(float)
    source, sink, right, down = pj.generators.denoise(picture, smoothing)
    if name == "coins":
        right, down = (np.rint(smoothing * np.exp(-(np.diff(picture, axis=a) ** 2) / 200)).astype(int) for a in (1, 0))
    check(lambda: pj.grid_cut(source, sink, right, down), source, sink, {"right": right, "down": down})


def test_strong_smoothing_does_not_collapse_and_small_changes_are_cheap():
    source, sink, _, _ = pj.generators.denoise(pictures.camera(), 1)
    work = {w: pj.grid_cut(source, sink, w, w)._work / source.size for w in (200, 10_000, 1_000_000)}
    assert 0 < max(work.values()) < 80, work
    solver = pj.GridSolver(source.shape, 2000, 2000)
    cold = solver.cut(source, sink)
    source[300:303, 100:103] = 10**6
    warm = solver.cut(source, sink)
    assert warm.value == pj.grid_cut(source, sink, 2000, 2000).value > cold.value and warm._work < cold._work / 2


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.uint64, np.float32, bool, object])
def test_any_type_and_layout(dtype):
    source, sink, right, down = np.random.default_rng(0).integers(0, 2 if dtype is bool else 200, (4, 9, 7))
    arrays = source, sink, right[:, 1:], down[1:]
    expected = pj.grid_cut(*arrays)
    found = pj.grid_cut(*(np.asfortranarray(array.astype(dtype)) for array in arrays))
    assert found.value == expected.value and (found.source_side == expected.source_side).all()
    assert found.to_arrow()["source_side"].to_pylist() == found.source_side.ravel().tolist()


def test_a_coarse_scale_is_refined(monkeypatch):
    source, sink, right, down = np.random.default_rng(0).random((4, 9, 9))
    links = {"right": right[:, 1:], "down": down[1:]}
    monkeypatch.setattr(cutter, "FIRST_BITS", 1)
    check(lambda: pj.grid_cut(source, sink, **links), source, sink, links)

    monkeypatch.setattr(cutter, "LAST_BITS", 8)
    with pytest.raises(pj.LimitError, match="too many terms"):
        pj.grid_cut(source, sink, **links)


def test_extremes():
    assert pj.grid_cut(np.zeros((0, 3)), 0, 1, 1).source_side.shape == (0, 3)
    assert pj.grid_cut([[2**63 - 1, 0]], [[0, 2**63 - 1]], 2**56 + 1, 0).value == 2**56 + 1
    assert pj.grid_cut([[1e308, 1e308, 0, 0]], [[0, 0, 1e308, 1e308]], [[1e308, 5e-324, 1e308]], 0).value == 5e-324
    assert pj.grid_cut([[2e-300, 0]], [[1e-300, 0]], 0, 0).source_side.tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"source": [1, 2]}, pj.InputError, "per pixel"),
        ({"sink": np.ones((3, 2))}, pj.InputError, r"sink has shape \(3, 2\)"),
        ({"right": np.ones((2, 3))}, pj.InputError, r"right has shape \(2, 3\); give one number, or \(2, 2\)"),
        ({"up": [[1, -1, 1]]}, pj.InputError, r"up\[0, 1\] is -1"),
        ({"down": np.nan}, pj.InputError, "NaN"),
        ({"down": "a"}, pj.InputError, "give numbers"),
        ({"sink": np.inf}, pj.InputError, r"source\[0, 0\] and its sink"),
        ({"right": np.inf}, pj.InputError, "no cut exists"),
        ({"right": 1e308, "down": 1e308, "down_right": 1e308}, pj.LimitError, "largest float"),
        ({"source": np.full((2, 3), 2**62), "sink": 2**62}, pj.LimitError, "scale"),
        ({"method": "hassin"}, pj.InputError, "choose"),
    ],
)
def test_bad_input(changes, error, message):
    ends = {"source": [[np.inf, 0, 0], [0, 0, 0]], "sink": [[0, 0, np.inf], [0, 0, 0]]}
    with pytest.raises(error, match=message):
        pj.grid_cut(**ends | {"right": 1, "down": 1} | changes)
