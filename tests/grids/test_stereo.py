import dataclasses
import itertools

import numpy as np
import pytest
from PIL import Image
from skimage import data

import planarjit as pj
from planarjit.grids.stereo import StereoSettings, stereo_energy


@pytest.mark.parametrize("seed", range(10))
def test_no_expansion_gains(seed):
    random = np.random.default_rng(seed)
    left, right = random.integers(0, 40, (2, 2, 4)) * [1, 1, 1, 6]
    found = pj.stereo(left, right, 2, min_disparity=-1, smoothing=1, truncation=2, max_rounds=None)
    costs, (across, down), _ = stereo_energy(left, right, StereoSettings(range(-1, 3), 1, 2))

    def energy(disparity):
        steps = [np.minimum(np.abs(np.diff(disparity, axis=axis)), 2) for axis in (1, 0)]
        matches = np.take_along_axis(costs, disparity[:, :, None] + 1, 2).sum(dtype=int)
        return matches + (across * steps[0]).sum() + (down * steps[1]).sum()

    masks = np.array(list(itertools.product([False, True], repeat=8))).reshape(-1, 2, 4)
    moves = (np.where(mask, alpha, found.disparity) for mask in masks for alpha in range(-1, 3))
    assert found.energy == energy(found.disparity) == min(map(energy, moves))
    assert pj.verify((left, right), found, full=True)


def test_a_real_pair_against_its_measured_depth():
    """Scharstein and others' motorcycle, from the Middlebury set of 2014."""
    left, right, truth = data.stereo_motorcycle()
    left, right = (picture[:, :-1].reshape(125, 4, 185, 4, 3).mean(axis=(1, 3)) for picture in (left, right))
    found = pj.stereo(left, right, 16)
    error = np.abs(found.disparity - truth[2::4, 2::4] / 4)
    assert (error[np.isfinite(error)] <= 1).mean() > 0.8


def test_verify_rejects_a_labelling_that_a_move_improves():
    pair = np.random.default_rng(0).integers(0, 256, (2, 6, 9))
    unfinished = pj.stereo(*pair, 3, max_rounds=0)
    assert pj.verify(tuple(pair), unfinished, full=True)
    with pytest.raises(pj.VerificationError, match="gain"):
        pj.verify(tuple(pair), dataclasses.replace(unfinished, _is_finished=True), full=True)
    with pytest.raises(pj.VerificationError, match="energy"):
        pj.verify(tuple(pair), dataclasses.replace(unfinished, energy=0))


def test_a_palette_picture_counts_by_its_colours():
    pair = [Image.fromarray(picture[::16, ::16]).quantize(64) for picture in data.stereo_motorcycle()[:2]]
    colours = [np.asarray(picture.convert("RGB")) for picture in pair]
    assert pj.stereo(*pair, 4).energy == pj.stereo(*colours, 4).energy
    assert pj.ratio_region(pair[0]).ratio == pj.ratio_region(colours[0]).ratio


def test_bad_input():
    with pytest.raises(pj.InputError, match="right is text or a path"):
        pj.stereo(np.eye(3), "right.png", 1)
    with pytest.raises(pj.InputError, match="one shape"):
        pj.stereo(np.eye(3), np.eye(4), 1)
    with pytest.raises(pj.InputError, match="3 pixels wide"):
        pj.stereo(np.eye(3), np.eye(3), 3)
    with pytest.raises(pj.InputError, match="in that order"):
        pj.stereo(np.eye(3), np.eye(3), 1, min_disparity=2)
