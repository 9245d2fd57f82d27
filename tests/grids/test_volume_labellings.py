"""Segmentations and labellings of volumes and under masks, against brute force and PyMaxflow."""

import itertools
import pickle
import tracemalloc
from pathlib import Path

import maxflow
import nibabel
import numpy as np
import pytest
from PIL import Image
from skimage import data as pictures

import planarjit as pj
from planarjit.grids import image_result, segmentation

SHAPES = [(1, 1, 1), (1, 1, 5), (5, 1, 1), (2, 1, 3), (1, 3, 2), (2, 2, 2), (2, 3), (1, 4)]


def every_labelling(count, shape):
    return np.array(list(itertools.product(range(count), repeat=int(np.prod(shape))))).reshape(-1, *shape)


def energies(labellings, costs, weights, metric, mask):
    """Of a stack of labellings, cell by cell and link by link. `weights` is in the order of the axes."""
    total = np.zeros(len(labellings))
    for cell in map(tuple, np.argwhere(mask)):
        total += costs[cell][labellings[:, *cell]]
        for axis, weight in enumerate(weights):
            other = tuple(np.add(cell, np.arange(mask.ndim) == axis))
            if other[axis] < mask.shape[axis] and mask[other]:
                total += weight[cell] * metric[labellings[:, *cell], labellings[:, *other]]
    return total


def some_problem(shape, seed):
    """A mask, the arguments for smoothing with NaN outside it, and the weights that they mean."""
    random = np.random.default_rng(seed)
    mask = random.random(shape) < (0.75 if seed % 2 else 2)
    given = [random.integers(0, 4, np.diff(mask, axis=axis).shape) for axis in range(len(shape))]
    spacing = random.choice([0.5, 1.5], len(shape)) if seed % 3 == 2 else np.ones(len(shape))
    weights = [weight * spacing.min() / distance for weight, distance in zip(given, spacing, strict=True)]
    if seed % 2:
        given = [np.where(np.diff(mask, axis=axis), np.nan, weight) for axis, weight in enumerate(given)]
    arguments = {"smoothing": given[::-1] if len(shape) == 2 else given, "spacing": spacing}
    return random, mask, arguments, weights


@pytest.mark.parametrize("shape", SHAPES)
def test_no_expansion_improves_the_result(shape):
    gaps = np.arange(3) - np.arange(3)[:, None]
    metric = np.minimum(np.maximum(gaps, -2 * gaps), 3)
    for seed in range(12):
        random, mask, arguments, weights = some_problem(shape, seed)
        costs = random.integers(-5, 5, (*shape, 3)).astype(np.int8)
        given = np.where(mask[..., None], costs, np.nan) if seed % 2 else costs
        if seed % 4 == 1:
            given = np.ma.masked_invalid(given)
        arguments |= {"metric": metric, "mask": mask if seed % 4 == 3 else None}
        found = pj.alpha_expansion(given, **arguments)

        assert np.array_equal(found.labels >= 0, mask) and pj.verify(given, found, full=True)
        assert found.energy == pytest.approx(energies(found.labels[None], costs, weights, metric, mask)[0])
        for alpha in range(3):
            moves = np.where(every_labelling(2, shape), alpha, found.labels)
            assert energies(moves, costs, weights, metric, mask).min() >= found.energy - 1e-9
        assert np.array_equal(pj.alpha_expansion(given, start=found.labels, **arguments).labels, found.labels)


@pytest.mark.parametrize("shape", SHAPES)
def test_restoration_is_the_least_of_all(shape):
    levels = np.array([-1, 1, 4])
    every = every_labelling(3, shape)
    for seed in range(12):
        random, mask, arguments, weights = some_problem(shape, seed)
        seen = random.integers(0, 5, shape).astype(np.uint8)
        given = np.where(mask, seen, np.inf) if seed % 2 else seen
        power = 1 + seed // 4

        def cost(level, seen, power=power):
            return abs(level - seen) ** power - 3 * (power == 3)

        data = {1: "absolute", 2: "quadratic", 3: cost}[power]
        found = pj.restore(given, data=data, levels=levels, mask=mask, volume=len(shape) == 3, **arguments)

        table = energies(every, cost(levels, seen[..., None]), weights, abs(levels - levels[:, None]), mask)
        assert found.energy == pytest.approx(table.min()) and not found.labels[~mask].any()
        if seed % 3 != 2:  # thirds are rounded, which may break a tie
            assert np.array_equal(found.labels[mask], levels[every[table == table.min()].min(axis=0)][mask])
        assert pj.verify((given, cost) if power == 3 else given, pickle.loads(pickle.dumps(found)), full=True)


def test_levels_that_are_neighbouring_floats():
    picture = 1 + np.finfo(float).eps * np.arange(8)[None]
    assert np.array_equal(pj.restore(picture, 0).labels, picture)


def blobs(size):
    """A volume of blobs, a noisy scan of it, and marks on one slice."""
    truth = pictures.binary_blobs(size, 0.4, n_dim=3, rng=0)[:, 1:, 2:]
    scan = (1000 + 400 * truth + np.random.default_rng(0).normal(0, 150, truth.shape)).astype(np.int16)
    is_marked = np.indices(truth.shape)[0] == size // 2
    return truth, scan, truth & is_marked, ~truth & is_marked


@pytest.mark.parametrize("neighbours", [6, 26])
def test_a_segmentation_is_that_of_pymaxflow(neighbours):
    _, scan, foreground, background = blobs(14)
    mask = np.random.default_rng(1).random(scan.shape) < 0.9
    spacing = np.array([3, 1.5, 2])
    found = pj.segment(
        np.where(mask, scan, np.nan),
        foreground,
        background,
        smoothing=2,
        neighbours=neighbours,
        mask=mask,
        spacing=spacing,
    )

    # The energy as the docstring gives it, on a list of links.
    grey = (scan - scan[mask].min()) / np.ptp(scan[mask])
    cells = np.argwhere(mask)
    offsets = cells[:, None] - cells
    is_near = abs(offsets).max(axis=2) == 1 if neighbours == 26 else abs(offsets).sum(axis=2) == 1
    first, second = np.nonzero(np.triu(is_near))
    squares = (grey[mask][first] - grey[mask][second]) ** 2
    link = 2 * np.exp(-squares / (2 * squares.mean())) / np.linalg.norm(offsets[first, second] * spacing / 1.5, axis=1)
    costs = segmentation._colour_costs(grey.clip(0, 1)[..., None], [foreground & mask, background & mask])

    graph = maxflow.GraphFloat()
    nodes = graph.add_nodes(len(cells))
    graph.add_edges(first, second, link, link)
    graph.add_grid_tedges(nodes, np.where(foreground, 1e6, costs[1])[mask], np.where(background, 1e6, costs[0])[mask])
    assert found.energy == pytest.approx(graph.maxflow(), rel=1e-6)
    assert np.array_equal(found.mask[mask], ~graph.get_grid_segments(nodes)) and not found.mask[~mask].any()


def test_two_labels_are_cut_as_by_pymaxflow():
    costs = np.random.default_rng(0).integers(-50, 50, (9, 12, 7, 2))
    graph = maxflow.GraphInt()
    nodes = graph.add_grid_nodes(costs.shape[:3])
    graph.add_grid_edges(nodes, 9, symmetric=False)
    graph.add_grid_tedges(nodes, costs[..., 0], costs[..., 1])
    assert pj.alpha_expansion(costs, 9).energy == graph.maxflow()


def test_a_picture_is_a_volume_of_one_slice():
    picture = pictures.camera()[::16, ::16]
    marks = picture > 200, picture < 20
    flat = pj.segment(picture, *marks, smoothing=3)
    thick = pj.segment(picture[:, None], *(mark[:, None] for mark in marks), smoothing=3, neighbours=26)
    assert np.array_equal(flat.mask, thick.mask[:, 0]) and flat.energy == pytest.approx(thick.energy)
    assert np.array_equal(pj.restore(picture, 9).labels, pj.restore(picture[None], 9, volume=True).labels[0])


def test_noisy_blobs_are_recovered():
    truth, scan, foreground, background = blobs(32)
    noise = ((scan > 1200) != truth).mean()
    costs = (scan[..., None] - np.array([1000, 1400])) ** 2 // 1000
    for found in (
        pj.segment(scan, foreground, background, smoothing=1).mask,
        pj.alpha_expansion(costs, 30).labels == 1,
        pj.restore(scan, 100, volume=True).labels > 1200,
    ):
        assert (found != truth).mean() < noise / 3


def test_a_real_scan():
    head = nibabel.load(Path(nibabel.__file__).parent / "tests/data/anatomical.nii")
    scan = np.asarray(head.dataobj)  # big-endian, in Fortran's order
    marks = scan > np.quantile(scan, 0.9), scan < np.quantile(scan, 0.1)
    found = pj.segment(scan, *marks, smoothing=2, spacing=head.header.get_zooms())
    assert 0.2 < found.mask.mean() < 0.8 and pj.verify((scan, *marks), found, full=True)
    restored = pj.restore(scan, 800, mask=found.mask)
    assert restored.labels[found.mask].std() < scan[found.mask].std() and pj.verify(scan, restored, full=True)


def test_three_axes_are_channels_unless_something_says_otherwise():
    values = np.random.default_rng(0).integers(0, 9, (3, 4, 5))
    by_channel = np.stack([pj.restore(values[..., channel], 3).labels for channel in range(5)], axis=-1)
    with pytest.warns(UserWarning, match="5 channels.*volume=True"):
        assert np.array_equal(pj.restore(values, 3).labels, by_channel)
    assert np.array_equal(pj.restore(values, 3, volume=False).labels, by_channel)

    whole = pj.restore(values, 3, volume=True).labels
    assert not np.array_equal(whole, by_channel)
    for found in (
        pj.restore(values, (3, 3, 3)),
        pj.restore(values, 3, spacing=[2] * 3),
        pj.restore(values[..., None], 3),
    ):
        assert np.array_equal(found.labels.reshape(whole.shape), whole)
    with pytest.warns(UserWarning, match="taken for a volume"):
        pj.segment(values[..., :3], values[..., :3] == 8, values[..., :3] == 0)


def test_a_palette_picture_counts_by_its_colours():
    picture = Image.fromarray(pictures.astronaut()[::16, ::16]).quantize(32)
    colours = np.asarray(picture.convert("RGB"))
    marks = colours[..., 0] > 220, colours[..., 0] < 20
    assert pj.segment(picture, *marks).energy == pj.segment(colours, *marks).energy
    assert np.array_equal(pj.restore(picture, 9).labels, pj.restore(colours, 9).labels)
    grey = picture.convert("L").quantize(8)
    assert np.array_equal(pj.restore(grey, 0).labels, grey.convert("L"))


def test_masks_of_stereo_and_ratio_region():
    scene = np.random.default_rng(0).integers(0, 256, (20, 43))
    mask = np.indices((20, 40))[1] > 9
    pair = np.where(mask, scene[:, :-3], np.nan), scene[:, 3:]
    found = pj.stereo(*pair, 8, min_disparity=1, mask=mask, max_rounds=None)
    assert np.array_equal(found.disparity, 3 * mask) and pj.verify(pair, found, full=True)
    assert found.to_arrow()["disparity"].null_count == 200

    picture = np.where(mask, 0, np.nan)
    picture[5:15, 20:35] = 9
    region = pj.ratio_region(picture, blur=0, mask=mask)
    assert np.array_equal(region.mask, picture == 9) and pj.verify(picture, region, full=True)


def test_tables_plots_and_notebooks(monkeypatch, tmp_path):
    monkeypatch.setattr(image_result, "TABLE_ROWS", 16)
    values = np.arange(60).reshape(3, 4, 5)
    found = pj.restore(values, 0, mask=values > 0, spacing=(2, 1, 1))
    table = found.to_arrow()
    assert table.slice(0, 1).to_pylist() == [{"slice": 0, "row": 0, "column": 0, "label": None}]
    assert table.slice(33, 1).to_pylist() == [{"slice": 1, "row": 2, "column": 3, "label": 33}]
    pj.write(found, tmp_path / "labels.csv")
    assert len((tmp_path / "labels.csv").read_text().splitlines()) == 61
    assert all(part in found._repr_html_() for part in ("of 60 rows", "<th>slice</th>", "<img"))

    panels = pj.plot(found).axes[0].child_axes
    assert [panel.get_title() for panel in panels] == ["slice 2", "row 2", "column 3"]
    for panel, section in zip(panels, (values[2], values[:, 2], values[:, :, 3].T), strict=True):
        assert np.array_equal(panel.images[0].get_array(), section) and panel.images[0].get_clim() == (3, 59)
    cut = pj.volume_cut(values == 7, 0, 0)
    assert [panel.get_title() for panel in pj.plot(cut).axes[0].child_axes] == ["slice 0", "row 1", "column 2"]


@pytest.mark.parametrize(("question", "most"), [("segment", 150), ("alpha_expansion", 170), ("restore", 160)])
def test_bytes_a_voxel(question, most):
    _, scan, *marks = blobs(64)
    costs = np.random.default_rng(0).integers(0, 99, (*scan.shape, 4), np.uint8)
    call = {
        "segment": lambda part: pj.segment(scan[part], marks[0][part], marks[1][part], smoothing=1),
        "alpha_expansion": lambda part: pj.alpha_expansion(costs[part], 5, max_rounds=1),
        "restore": lambda part: pj.restore(scan[part], 50, levels=[1000, 1200, 1400], volume=True),
    }[question]
    call(np.s_[30:34])  # compiles
    tracemalloc.start()
    try:
        call(np.s_[:])
        assert tracemalloc.get_traced_memory()[1] / scan.size < most
    finally:
        tracemalloc.stop()


CUBE = np.arange(30).reshape(2, 3, 5)
HIDDEN = np.ma.masked_equal(CUBE, 7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pj.segment(CUBE, CUBE < 3, CUBE > 9, neighbours=8), "6 or 26"),
        (lambda: pj.segment(CUBE[0], CUBE[0] < 3, CUBE[0] > 9, neighbours=6), "4 or 8"),
        (lambda: pj.segment(CUBE, CUBE < 3, CUBE[0] > 9), r"shape \(2, 3, 5\)"),
        (lambda: pj.segment(CUBE, CUBE < 3, CUBE > 9, spacing=(1, 1)), "3 positive"),
        (lambda: pj.restore(CUBE, 1, spacing=(1, 0, 1)), "3 positive"),
        (lambda: pj.restore(CUBE[0], 1, volume=True), "D, H, W"),
        (lambda: pj.restore(CUBE, 1, volume="yes"), "True or False"),
        (lambda: pj.restore(CUBE, (1, 1), volume=True), "one for each axis"),
        (lambda: pj.restore(CUBE, (1, 1, CUBE)), r"\(2, 3, 4\)"),
        (lambda: pj.restore(CUBE, 1, mask=CUBE[:1]), "mask has shape"),
        (lambda: pj.restore(np.where(CUBE == 7, np.nan, CUBE), 1, mask=CUBE > 3), r"picture\[0, 1, 2.*NaN"),
        (lambda: pj.plot(pj.volume_cut(CUBE[:0], 0, 0)), "no section"),
        (lambda: pj.alpha_expansion(HIDDEN), "not its whole cell"),
        (lambda: pj.alpha_expansion(np.zeros((2, 3, 5, 30)), start=HIDDEN), r"start\[0, 1, 2\] is masked"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pj.InputError, match=message):
        call()


def test_a_volume_too_large_for_memory():
    huge = np.broadcast_to(np.uint8(0), (4000, 4000, 4000))
    for call in (
        lambda: pj.alpha_expansion(huge[..., None]),
        lambda: pj.restore(huge, 1, volume=True),
        lambda: pj.segment(huge, huge, huge),
    ):
        with pytest.raises(pj.LimitError, match="needs"):
            call()
