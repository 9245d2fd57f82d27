"""Labellings and segmentations, against trying every labelling and on real pictures."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import data as pictures

import planarjit as pj

SHAPES = st.sampled_from([(1, 1), (1, 5), (2, 3), (3, 2), (6, 1)])


def energies(labellings, costs, weights, metric):
    """Of a stack of labellings."""
    rows, columns = np.indices(costs.shape[:2])
    across, down = metric[labellings[:, :, :-1], labellings[:, :, 1:]], metric[labellings[:, :-1], labellings[:, 1:]]
    return sum(
        term.sum(axis=(1, 2)) for term in (costs[rows, columns, labellings], weights[0] * across, weights[1] * down)
    )


def every_labelling(count, shape):
    return np.array(list(itertools.product(range(count), repeat=shape[0] * shape[1]))).reshape(-1, *shape)


def some_weights(random, shape, scale):
    height, width = shape
    right = random.integers(0, 4, (height, width - 1))
    down = random.integers(0, 4, (height - 1, width))
    return scale * right, scale * down


@given(SHAPES, st.integers(1, 4), st.sampled_from([1, 0.1]), st.booleans(), st.integers(0, 2**32))
def test_no_expansion_improves_the_result(shape, count, scale, potts, seed):
    random = np.random.default_rng(seed)
    costs = scale * random.integers(-3, 9, (*shape, count))
    weights = some_weights(random, shape, scale)
    if scale != 1:
        costs[..., 1:][random.random((*shape, count - 1)) < 0.2] = np.inf
    gaps = np.arange(count) - np.arange(count)[:, None]
    metric = 1 * (gaps != 0) if potts else np.minimum(np.maximum(gaps, -2 * gaps), 3)
    found = pj.alpha_expansion(costs, weights, metric=None if potts else metric)
    assert found.energy == pytest.approx(energies(found.labels[None], costs, weights, metric)[0])
    for alpha in range(count):
        moves = np.where(every_labelling(2, shape), alpha, found.labels)
        assert energies(moves, costs, weights, metric).min() >= found.energy - 1e-9


@given(SHAPES, st.sampled_from(["quadratic", "absolute", "function"]), st.booleans(), st.integers(0, 2**32))
def test_restoration_is_the_least_of_all(shape, data, uneven, seed):
    random = np.random.default_rng(seed)
    picture = random.integers(0, 5, shape)
    weights = some_weights(random, shape, 1)
    levels = np.array([-1, 0.5, 1, 3]) if uneven else np.arange(picture.min(), picture.max() + 1)

    def cost(level, seen):
        return abs(level - seen) ** {"quadratic": 2, "absolute": 1, "function": 3}[data]

    found = pj.restore(picture, weights, data=cost if data == "function" else data, levels=levels if uneven else None)
    every = every_labelling(levels.size, shape)
    table = energies(every, cost(levels, picture[..., None]), weights, abs(levels - levels[:, None]))
    assert found.energy == table.min() and (found.labels == levels[every[table == table.min()].min(axis=0)]).all()


def test_ties_between_wide_levels_and_rounded_costs():
    assert pj.restore([[6, 1, 2]], 1, levels=[0, 6], data="absolute").labels.tolist() == [[0, 0, 0]]
    for data in lambda level, seen: abs(level - seen).astype("f4"), lambda level, seen: abs(level - seen) + 1e5:
        assert pj.restore([[0, 0.1, 0.5, 1]], 0.1, data=data).labels[0, -1] == 1
    steps = np.arange(4, dtype="f4")
    assert pj.alpha_expansion(np.zeros((2, 2, 4)), metric=np.float32(0.1) * abs(steps[:, None] - steps)).energy == 0
    for call in (
        lambda: pj.restore(np.array([[0, 200]]) + 2**60, 0.0),
        lambda: pj.alpha_expansion(np.ones((2, 2, 2)), 1e308),
    ):
        with pytest.raises(pj.LimitError):
            call()


def test_restoring_a_real_picture_in_colour():
    clean = pictures.astronaut()[:128, 128:256] / 255
    noisy = clean + np.random.default_rng(0).normal(0, 0.1, clean.shape)
    found = pj.restore(noisy, 0.15)
    assert found.cuts == 24 and ((found.labels - clean) ** 2).mean() < 0.25 * ((noisy - clean) ** 2).mean()
    assert found.to_arrow().column_names == ["row", "column", "label_0", "label_1", "label_2"]


@pytest.mark.parametrize("neighbours", [4, 8])
@pytest.mark.parametrize("colour", [False, True])
def test_segmenting_a_noisy_shape(neighbours, colour):
    horse = ~pictures.horse()
    noise = np.random.default_rng(0).normal(0, 20, (*horse.shape, 3))
    picture = np.where(horse[..., None], [150, 90, 60], [90, 140, 110]) + noise
    foreground, background = np.zeros((2, *horse.shape), bool)
    foreground[120:140, 100:250] = background[:8] = True
    found = pj.segment(
        picture if colour else picture[..., 0], foreground, background, smoothing=5, neighbours=neighbours
    )
    assert (found.mask != horse).mean() < 0.01 and found.overlay().shape == picture.shape


def test_results_draw_their_own_pixels():
    def drawn(result):
        return np.asarray(pj.plot(result).axes[0].images[0].get_array())

    cut = pj.grid_cut([[9, 9, 0]], [[0, 0, 9]], 1, 1)
    first, second, third = drawn(cut)[0].tolist()
    assert first == second != third
    assert drawn(pj.restore([[3, 7]], 0)).tolist() == [[3, 7]]
    assert drawn(pj.restore([[[2, 2, 4], [4, 2, 2]]], 0)).tolist() == [[[0, 0, 255], [255, 0, 0]]]
    found = pj.segment([[9, 8, 1]], [[1, 0, 0]], [[0, 0, 1]])
    np.testing.assert_array_equal(drawn(found), found.overlay())
    assert "<img" in cut._repr_html_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pj.alpha_expansion([[1, 2]]), "shape"),
        (lambda: pj.alpha_expansion([[[np.inf, np.inf]]]), "allows no label"),
        (lambda: pj.alpha_expansion([[[1, 2, 3]]], metric=[[0, 1, 4], [1, 0, 1], [4, 1, 0]]), "triangle"),
        (lambda: pj.alpha_expansion([[[1, 2]]], metric=[[1, 1], [1, 1]]), "to itself"),
        (lambda: pj.alpha_expansion([[[1, np.inf]]], start=[[1]]), "infinite cost"),
        (lambda: pj.alpha_expansion([[[1, 2]]], -1), "zero or more"),
        (lambda: pj.restore([[1, np.nan]], 1), "NaN"),
        (lambda: pj.restore([[1, 2]], (1, 1, 1)), "pair"),
        (lambda: pj.restore([[1, 2]], 1, levels=[2, 1]), "ascends"),
        (lambda: pj.restore([[0, 2**40]], 1), "give levels"),
        (lambda: pj.restore([[0, 9]], 1, data=lambda level, seen: abs(level - seen) ** 0.5), "not convex"),
        (lambda: pj.segment([[1, 2]], [[1, 1]], [[0, 1]]), r"picture\[0, 1\] is marked"),
        (lambda: pj.segment([[1, 2]], [[0, 0]], [[0, 1]]), "marks no pixel"),
        (lambda: pj.segment([[1, 2]], [1, 0], [[0, 1]]), "shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pj.InputError, match=message):
        call()
