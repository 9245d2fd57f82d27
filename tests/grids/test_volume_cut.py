"""Cuts of volumes, and masks and negative costs in all image cuts, against PyMaxflow and exact fractions."""

import contextlib
import itertools
import tracemalloc

import maxflow
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import planarjit as pj
from planarjit.grids.cuts import capacities, multigrid
from planarjit.runtime import jobs
from tests import references
from tests.awkward import WEIGHTS, Case

AXES = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
ALL = [offset for offset in itertools.product((-1, 0, 1), repeat=3) if any(offset)]
OFFSETS = [AXES, [offset for offset in ALL if np.abs(offset).sum() == 1], ALL[:13], ALL, [(1, -1, 1), (0, 0, -1)]]
TAILS = {0: np.s_[:], 1: np.s_[:-1], -1: np.s_[1:]}


@pytest.fixture
def small_parts(monkeypatch):
    force_small_parts(monkeypatch)


def force_small_parts(patch, threads=2):
    for name in "BAND_CELLS", "CHUNK_CELLS", "COARSEST":
        patch.setattr(multigrid, name, 4)
    patch.setattr(capacities, "_BAND_CELLS", 4)
    patch.setattr(jobs, "_BRIEF_WORK", 0 if threads > 1 else 10**9)


def ends(array, offset):
    return array[tuple(TAILS[step] for step in offset)], array[tuple(TAILS[-step] for step in offset)]


def arcs_of(shape, links, mask):
    """Tails, heads and capacities of the links within the mask."""
    cell = np.arange(mask.size).reshape(shape)
    arcs = []
    for offset, values in links.items():
        tail, head = ends(cell, offset)
        values = np.broadcast_to(values, tail.shape)
        arcs.append((tail, head, values))
        if tuple(-step for step in offset) not in links:
            arcs.append((head, tail, values))
    tail, head, weight = (np.concatenate([arc[k].ravel() for arc in arcs]) for k in range(3))
    inside = mask.ravel()[tail] & mask.ravel()[head]
    return tail[inside], head[inside], weight[inside]


def pymaxflow(source, sink, tail, head, weight):
    """The value, and the smallest source side: PyMaxflow gives the smallest sink side, so all is turned round."""
    graph = maxflow.Graph[int]()
    nodes = graph.add_grid_nodes(source.shape)
    graph.add_grid_tedges(nodes, sink, source)
    if tail.size:
        graph.add_edges(head, tail, weight, np.zeros_like(weight))
    return graph.maxflow(), graph.get_grid_segments(nodes)


def check(cut, source, sink, links, mask=None):
    """Compare `cut()` with a reference. Only an infinite cut may be refused."""
    mask = np.ones(source.shape, bool) if mask is None else mask
    tail, head, weight = arcs_of(source.shape, links, mask)
    source, sink = (np.where(mask, end, 0).ravel() for end in (source, sink))
    if np.result_type(source, weight).kind == "i" and np.abs(np.r_[source, sink, weight]).max() < 2**24:
        value, side = pymaxflow(source, sink, tail, head, weight)
        result = cut()
        assert result.value == value and isinstance(result.value, int)
        np.testing.assert_array_equal(result.source_side.ravel(), side)
        return

    cell = np.arange(source.size)
    least = np.minimum(np.minimum(source, sink), 0)
    case = Case(
        cell.size + 2,
        np.r_[tail, np.full_like(cell, cell.size), cell],
        np.r_[head, cell, np.full_like(cell, cell.size + 1)],
        np.ones(tail.size + 2 * cell.size, bool),
        np.r_[weight, source - least, sink - least],
    )
    if (value := references.exact_flow(case, [cell.size], [cell.size + 1])) == np.inf:
        with pytest.raises(pj.InputError, match="infinite"):
            cut()
        return
    result = cut()
    side = result.source_side.ravel()
    paid = np.where(side, sink, source).sum() + weight[side[tail] & ~side[head]].sum()
    assert result.value == pytest.approx(value + least.sum(), rel=1e-9, abs=-2e-9 * least.sum())
    assert result.value == pytest.approx(paid, rel=1e-13, abs=-1e-13 * least.sum())
    assert not side[~mask.ravel()].any()


@given(
    shape=st.permutations([9, 4, 3]).flatmap(lambda most: st.tuples(*(st.integers(1, size) for size in most))),
    weights=st.sampled_from(list(WEIGHTS)),
    offsets=st.sampled_from(OFFSETS),
    smoothing=st.sampled_from([1, 20]),
    seeds=st.sampled_from([0.1, 0.6, 1]),
    inside=st.sampled_from([1, 0.8]),
    negative=st.sampled_from([0, 0.3]),
    threads=st.integers(1, 3),
    is_warm=st.booleans(),
    seed=st.integers(0, 2**32),
)
def test_any_capacities_cold_and_warm(
    shape, weights, offsets, smoothing, seeds, inside, negative, threads, is_warm, seed
):
    random = np.random.default_rng(seed)
    mask = random.random(shape) < inside

    def draw(counts):
        values = WEIGHTS[weights](counts.size, random).reshape(counts.shape)
        return np.where(counts, values, np.nan if values.dtype.kind == "f" else -7)

    def terminals():
        values = np.where(random.random(shape) < seeds, draw(mask), 0)
        return np.where((random.random(shape) < negative) & np.isfinite(values), -values, values)

    links = {offset: smoothing * draw(np.logical_and(*ends(mask, offset))) for offset in offsets}
    source, sink = terminals(), terminals()
    options = {} if mask.all() else {"mask": mask}
    with pytest.MonkeyPatch.context() as patch:
        force_small_parts(patch, threads)
        if not is_warm:
            check(lambda: pj.volume_cut(source, sink, links, **options, threads=threads), source, sink, links, mask)
            return
        solver = pj.VolumeSolver(shape, links, **options)
        with contextlib.suppress(pj.InputError):  # an infinite cut
            solver.cut(np.where(random.random(shape) < 0.1, terminals(), source), sink, threads=threads)
        check(lambda: solver.cut(source, sink, threads=threads), source, sink, links, mask)


def blobs(shape):
    random = np.random.default_rng(0)
    grey = np.where(ndimage.gaussian_filter(random.normal(size=shape), 4) > 0, 200, 40) + random.normal(0, 60, shape)
    return np.abs(grey - 40).astype(int), np.abs(grey - 200).astype(int)


@pytest.mark.parametrize(
    ("shape", "offsets", "smoothing"),
    [
        ((33, 20, 64), AXES, 20),
        ((16, 32, 24), AXES, 200),
        ((21, 17, 19), ALL[:13], 15),
        ((3, 18, 1100), AXES, 60),
        ((1, 1, 3001), ALL[:13], 300),
        ((40, 1, 41), ALL[13:], 50),
    ],
)
def test_noisy_volumes_on_any_number_of_threads(shape, offsets, smoothing, small_parts):
    source, sink = blobs(shape)
    links = dict.fromkeys(offsets, smoothing)
    check(lambda: pj.volume_cut(source, sink, links, threads=3), source, sink, links)
    floats = [pj.volume_cut(source / 7, sink / 7, dict.fromkeys(offsets, smoothing / 7), threads=n) for n in (1, 4)]
    assert floats[0].value == floats[1].value == pytest.approx(pj.volume_cut(source, sink, links).value / 7, rel=1e-9)
    np.testing.assert_array_equal(floats[0].source_side, floats[1].source_side)


@pytest.mark.parametrize("trial_steps", [0, 0.2, 1000])
@pytest.mark.parametrize("smoothing", [15, 150])
def test_bands_are_joined_and_trials_are_given_up(trial_steps, smoothing, small_parts, monkeypatch):
    """The weaker links are tried with no coarser grid. Flow must cross a gap that has no terminals."""
    monkeypatch.setattr(multigrid, "TRIAL_STEPS_PER_CELL", trial_steps)
    source, sink = blobs((40, 17, 18))
    source[17:22] = sink[17:22] = 0
    links = dict.fromkeys(AXES, smoothing)
    for threads in 1, 2, 5:
        check(lambda threads=threads: pj.volume_cut(source, sink, links, threads=threads), source, sink, links)


def test_a_wide_gap_in_weak_data_does_not_collapse():
    source, sink = np.zeros((2, 600, 200), int)
    source[:250] = sink[350:] = 10**6
    down = np.full((599, 200), 1000)
    down[300, 5:] = 0
    assert pj.grid_cut(source, sink, 1000, down)._work < 20 * source.size


def test_links_by_axis_and_back():
    random = np.random.default_rng(0)
    source, sink = blobs((5, 6, 7))
    along, back = ([random.integers(0, 90, ends(source, offset)[0].shape) for offset in AXES] for _ in range(2))
    links = dict(zip(AXES, along, strict=True))
    both = links | {tuple(-step for step in offset): values for offset, values in zip(AXES, back, strict=True)}
    check(lambda: pj.volume_cut(source, sink, along), source, sink, links)
    check(lambda: pj.volume_cut(source, sink, along, back), source, sink, both)
    check(lambda: pj.volume_cut(source, sink, links, dict(zip(AXES, back, strict=True))), source, sink, both)
    assert pj.volume_cut(source, sink, links, 0).value == pj.volume_cut(source, sink, along, (0, 0, 0)).value


def test_masked_arrays_and_pictures():
    source, sink = (end[0] - 100.0 for end in blobs((1, 30, 40)))
    mask = np.random.default_rng(0).random(source.shape) < 0.8
    links = {(0, 0, 1): 40, (0, 1, 0): 30}
    hidden = np.ma.masked_invalid(np.where(mask, source, np.nan))
    right = 40 + 0 * np.ma.diff(hidden, axis=1)
    solver = pj.GridSolver(source.shape, 40, 30)
    solver.cut(source, sink)
    for cut in (
        lambda: pj.grid_cut(hidden.data, sink, right.filled(np.nan), 30, mask=mask),
        lambda: pj.grid_cut(hidden, sink, right, 30),
        lambda: pj.GridSolver(source.shape, right.filled(-1), 30, mask=mask.astype(np.uint8)).cut(hidden.data, sink),
        lambda: solver.cut(hidden, sink),
        lambda: pj.volume_cut(hidden[None], sink[None], links),
    ):
        check(cut, source[None], sink[None], links, mask[None])
    check(lambda: solver.cut(source, sink), source[None], sink[None], links)


def test_strong_smoothing_does_not_collapse_and_small_changes_are_cheap():
    source, sink = blobs((48, 48, 48))
    work = {w: pj.volume_cut(source, sink, w)._work / source.size for w in (200, 2000, 1_000_000)}
    assert 0 < max(work.values()) < 80, work
    solver = pj.VolumeSolver(source.shape, 250)
    cold = solver.cut(source, sink)
    source[~cold.source_side & (np.arange(48) == 5)[:, None, None] & (np.arange(48) < 2)] = 10**6
    warm = solver.cut(source, sink)
    assert warm.value == pj.volume_cut(source, sink, 250).value > cold.value and warm._work < cold._work / 2


@pytest.mark.parametrize("shape", [(65, 65, 65), (1, 500, 501), (2, 400, 401), (301, 301, 3), (3, 3, 30001)])
def test_memory(shape):
    source, sink = blobs(shape)
    pj.volume_cut(source, sink, 20)
    tracemalloc.start()
    pj.volume_cut(source, sink, 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 20 * source.size < peak < 56 * source.size


def test_extremes():
    for shape in (0, 3, 3), (3, 0, 3), (3, 3, 0):
        empty = pj.volume_cut(np.zeros(shape), 0, 1)
        assert (empty.value, empty.source_side.shape, empty.to_arrow().num_rows) == (0, shape, 0)
    assert pj.volume_cut([[[3, -4]]], 1, {}).value == -3
    assert pj.volume_cut([[[2**63 - 1, 0]]], [[[-(2**61), 5]]], 1).value == -(2**61) + 1
    assert pj.volume_cut([[[np.inf, -1.5]]], 0, np.inf).value == 0
    assert pj.volume_cut(np.full((2, 2, 2), np.nan), 0, np.nan, mask=np.zeros((2, 2, 2), bool)).value == 0
    with pytest.raises(pj.LimitError, match="limit"):
        pj.volume_cut(np.broadcast_to(1, (2000, 2000, 2000)), 0, 1)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"source": np.ones((2, 3))}, pj.InputError, "per voxel"),
        ({"sink": np.ones((4, 3, 2))}, pj.InputError, r"sink has shape \(4, 3, 2\)"),
        ({"links": np.ones((2, 3, 4))}, pj.InputError, r"links has shape \(2, 3, 4\)"),
        ({"links": (1, 1)}, pj.InputError, "links has length 2"),
        ({"links": (1, np.ones((2, 3, 4)), 1)}, pj.InputError, r"links\[1\] has shape .* or \(2, 2, 4\)"),
        ({"links": {(2, 0, 0): 1}}, pj.InputError, r"the key \(2, 0, 0\)"),
        ({"back": {(1, 1, 0): 1}}, pj.InputError, "way back of no link"),
        ({"links": {(1, 0, 0): 1, (-1, 0, 0): 1}, "back": 1}, pj.InputError, "twice"),
        ({"back": (1, 1, -1)}, pj.InputError, r"back\[2\]\[0, 0, 0\] is -1"),
        ({"links": None}, pj.InputError, "give a number"),
        ({"mask": np.ones((3, 4), bool)}, pj.InputError, r"mask has shape \(3, 4\)"),
        ({"sink": -np.inf}, pj.InputError, r"sink\[0, 0, 0\] is -inf"),
        ({"sink": np.nan}, pj.InputError, "NaN"),
        ({"sink": -(2**61)}, pj.LimitError, "negative costs"),
        ({"sink": -1e308}, pj.LimitError, "negative costs"),
    ],
)
def test_bad_input(changes, error, message):
    with pytest.raises(error, match=message):
        pj.volume_cut(**{"source": np.ones((2, 3, 4), int), "sink": 2, "links": 1} | changes)
