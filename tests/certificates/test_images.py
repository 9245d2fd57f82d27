"""The checks of image cuts accept just the results that brute force accepts."""

import dataclasses
import itertools

import numpy as np
import pytest

import planarjit as pj
from planarjit.certificates.plain.blocking_flows import best_set
from planarjit.grids.segmentation import segment_energy


def passes(given, result, full):
    try:
        return pj.verify(given, result, full=full)
    except pj.VerificationError:
        return False


def every(choices, shape):
    return np.array(list(itertools.product(choices, repeat=int(np.prod(shape))))).reshape(-1, *shape)


def test_the_best_set_is_the_largest_of_the_best():
    sets = every([False, True], (8,))
    for seed in range(100):
        random = np.random.default_rng(seed)
        cost, ends, capacity = random.integers(-6, 6, 8), random.integers(0, 8, (14, 2)), random.integers(0, 4, (14, 2))
        first, second = sets[:, ends[:, 0]], sets[:, ends[:, 1]]
        total = sets @ cost + (first > second) @ capacity[:, 0] + (first < second) @ capacity[:, 1]
        gain, members = best_set(cost, ends, capacity)
        assert gain == -total.min() and np.array_equal(members, sets[total == total.min()].any(axis=0))


def some_cut(shape, seed):
    """A call with a mask, negative terminals and diagonals; and with floats, hard seeds. Also its list of arcs."""
    random = np.random.default_rng(seed)
    scale = [1, 0.37, 1e-200][seed % 3]
    mask = np.arange(6).reshape(shape) != seed
    source, sink = scale * random.integers(-4, 6, (2, *shape))
    if scale != 1:
        source.flat[seed % 6] = np.inf
        source[~mask] = np.nan

    steps = [(0, 1), (1, 0), (1, 1), (1, -1)] if len(shape) == 2 else [(1, 0, 0), (0, 0, 1), (-1, 0, 1)]
    links, back = ({step: scale * random.integers(0, 5, shape - np.abs(step)) for step in steps} for _ in range(2))
    arcs = []
    for step in steps:
        for corner in np.ndindex(links[step].shape):
            tail, head = tuple(np.add(corner, np.less(step, 0))), tuple(np.add(corner, np.greater(step, 0)))
            if mask[tail] and mask[head]:
                arcs += [(tail, head, links[step][corner]), (head, tail, back[step][corner])]

    call = {"source": source, "sink": sink, "mask": mask}
    if len(shape) == 3:
        return call | {"links": links, "back": back}, arcs
    names = "right", "down", "down_right", "down_left", "left", "up", "up_left", "up_right"
    return call | dict(zip(names, [*links.values(), *back.values()], strict=True)), arcs


@pytest.mark.parametrize("shape", [(2, 3), (2, 1, 3)])
def test_every_side_with_its_true_value(shape):
    only_full_catches = 0
    for seed in range(9):
        call, arcs = some_cut(shape, seed)
        cut = (pj.grid_cut if len(shape) == 2 else pj.volume_cut)(**call)
        assert pj.verify(call, cut, full=True)
        for side in every([False, True], shape):
            value = np.where(side, call["sink"], call["source"])[call["mask"]].sum()
            value += sum(capacity for tail, head, capacity in arcs if side[tail] and not side[head])
            claim = dataclasses.replace(cut, source_side=side, value=value)
            is_minimum = value <= cut.value + 1e-12 * [1, 1, 1e-200][seed % 3] and not side[~call["mask"]].any()
            is_right = np.array_equal(side, cut.source_side) if seed % 3 == 0 else is_minimum
            is_plausible = passes(call, claim, False)
            assert (is_plausible and passes(call, claim, True)) == is_right
            only_full_catches += is_plausible and not is_right
    assert only_full_catches


def test_cuts_of_huge_integers_masked_arrays_and_solvers():
    most = np.iinfo(np.int64).max
    call = [[most, -3, 0, 0]], [[0, 0, 0, 9]], [[most, 2, most]], 0
    cut = pj.grid_cut(*call)
    assert pj.verify(call, cut, full=True) and not passes(call, dataclasses.replace(cut, value=cut.value + 1), False)

    source = np.ma.masked_invalid([[[9, 0, np.nan, 0]]])
    links = 0, 0, np.ma.masked_less([[[-1, 5, 5]]], 0)
    assert pj.verify((source, 1, links), pj.VolumeSolver((1, 1, 4), links).cut(source, 1), full=True)
    assert pj.verify((2, 1, 1, 1), pj.GridSolver((2, 2), 1, 1).cut(2, 1), full=True)
    assert pj.verify((np.zeros((0, 3)), 1, 1, 1), pj.grid_cut(np.zeros((0, 3)), 1, 1, 1), full=True)


@pytest.mark.parametrize("scale", [1, 0.3])
def test_every_restoration_with_its_true_energy(scale):
    picture = np.array([0, 5, 1, 5]).reshape(2, 1, 2)
    levels = np.array([0, 2, 5])
    found = pj.restore(picture, 9 * scale, levels=levels, volume=True)
    only_full_catches = 0
    for labels in every(levels, picture.shape):
        steps = sum(abs(np.diff(labels, axis=axis)).sum() for axis in range(3))
        energy = (((labels - picture) ** 2).sum() + 9 * scale * steps).item()
        claim = dataclasses.replace(found, labels=labels, energy=energy)
        assert passes(picture, claim, True) == (energy <= found.energy + 1e-9)
        only_full_catches += passes(picture, claim, False) and energy > found.energy + 1e-9
    assert only_full_catches or scale != 1


@pytest.mark.parametrize("scale", [1, 0.3])
def test_every_labelling_with_its_true_energy(scale):
    costs = scale * np.random.default_rng(1).integers(-4, 5, (2, 2, 1, 3))
    found = pj.alpha_expansion(costs, 3 * scale)

    def energy_of(labels):
        changes = sum(np.count_nonzero(np.diff(labels, axis=axis)) for axis in range(3))
        return np.take_along_axis(costs, labels[..., None], 3).sum() + 3 * scale * changes

    energies = {labels.tobytes(): energy_of(labels) for labels in every(range(3), (2, 2, 1))}
    sets = every([False, True], (2, 2, 1))
    only_full_catches = 0
    for labels in every(range(3), (2, 2, 1)):
        claim = dataclasses.replace(found, labels=labels, energy=energy_of(labels))
        best = min(energies[moved.tobytes()] for alpha in range(3) for moved in np.where(sets, alpha, labels))
        assert passes(costs, claim, True) == (best >= claim.energy - 1e-9)
        only_full_catches += passes(costs, claim, False) and best < claim.energy - 1e-9
    assert only_full_catches


SCAN = np.random.default_rng(0).integers(0, 9, (3, 4, 5))
MASK = np.arange(60).reshape(SCAN.shape) > 0
COSTS = abs(SCAN[..., None] - [0, 4, 8])
QUESTIONS = {
    "cut": (lambda scan: (scan, 4, 1, None), lambda *given: pj.volume_cut(*given), "source_side", "value"),
    "segment": (
        lambda scan: (scan, SCAN == 8, SCAN == 0),
        lambda *given: pj.segment(*given, mask=MASK),
        "mask",
        "energy",
    ),
    "expansion": (
        lambda scan: abs(scan[..., None] - [0, 4, 8]),
        lambda *given: pj.alpha_expansion(COSTS, mask=MASK),
        "labels",
        "energy",
    ),
    "restore": (lambda scan: scan, lambda *given: pj.restore(SCAN, 2, mask=MASK), "labels", "energy"),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_spoiled_fields_and_other_inputs(name):
    given_for, solve, cells, number = QUESTIONS[name]
    found = solve(*given_for(SCAN))
    assert pj.verify(given_for(SCAN), found, full=True)

    values = getattr(found, cells)
    spoiled = [{number: getattr(found, number) + 1}, {number: np.nan}, {cells: values[1:]}, {cells: values.tolist()}]
    for cell, step in ((0, 0, 0), 1), ((1, 2, 3), 1), ((1, 2, 3), 99):
        changed = values.copy()
        changed[cell] = not values[cell] if values.dtype == bool else values[cell] + step
        spoiled.append({cells: changed})
    if isinstance(found, pj.Labelling):
        spoiled.append({"mask": None})
    for change in spoiled:
        assert not passes(given_for(SCAN), dataclasses.replace(found, **change), False), change
    assert not passes(given_for(SCAN[::-1]), found, False)
    for wrong in None, "scan.npy", pj.from_edges([0], [1]), given_for(SCAN[1:]):
        with pytest.raises((pj.InputError, pj.VerificationError)):
            pj.verify(wrong, found)


def test_a_segmentation_that_only_a_set_improves():
    """The border lies on the weaker of two edges, and moving it by one pixel costs more."""
    picture = np.array([[9, 9, 6, 6, 6, 6, 0, 0]])
    given = picture, np.arange(8)[None] == 0, np.arange(8)[None] == 7
    found = pj.segment(*given, smoothing=500)
    energy = segment_energy(np.float32(picture[..., None] / 9), *given[1:], found._settings)
    mask = picture == 9
    value = np.where(mask, energy.sink, energy.source).sum() + energy.links[0, 1][0, 1]
    claim = dataclasses.replace(found, mask=mask, energy=value)
    assert pj.verify(given, claim)
    with pytest.raises(pj.VerificationError, match=r"a set of 4 cells gains .* with the cell \[0, 2\]"):
        pj.verify(given, claim, full=True)


def test_what_a_result_does_not_claim_or_keep():
    stopped = pj.alpha_expansion(COSTS, 9, max_rounds=0)
    assert stopped.energy > pj.alpha_expansion(COSTS, 9).energy and pj.verify(COSTS, stopped, full=True)
    with pytest.raises(pj.InputError, match=r"\(picture, data\)"):
        pj.verify(SCAN[0], pj.restore(SCAN[0], 1, data=lambda level, seen: (level - seen) ** 4))
    with pytest.raises(pj.InputError, match="solve again"):
        pj.verify(COSTS, dataclasses.replace(stopped, _settings=None))
