import dataclasses
import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planarjit as pj
from planarjit.grids.boundary_costs import UNIT, region_energy, unit_colours
from planarjit.grids.ratio_region import METHODS


def least_ratio_of_all_masks(energy):
    height, width = energy.weight.shape
    masks = np.array(list(itertools.product([0, 1], repeat=height * width))).reshape(-1, height, width)
    padded = np.pad(masks, [(0, 0), (1, 1), (1, 1)])
    cost = (np.abs(np.diff(padded[:, 1:-1], axis=2)) * energy.upright).sum(axis=(1, 2))
    cost += (np.abs(np.diff(padded[:, :, 1:-1], axis=1)) * energy.level).sum(axis=(1, 2))
    held = np.abs((masks * energy.weight).sum(axis=(1, 2)))
    return min((Fraction(int(c), int(h)) for c, h in zip(cost, held, strict=True) if h), default=np.inf)


@given(
    st.sampled_from([(1, 1), (1, 6), (7, 1), (3, 3), (2, 5), (3, 4, 3)]),
    st.sampled_from(["area", "contrast", "integers", "floats"]),
    st.sampled_from(METHODS.names),
    st.sampled_from([1, 2, 256]),
    st.integers(0, 2**32),
)
def test_no_mask_is_better(shape, inside, method, greys, seed):
    random = np.random.default_rng(seed)
    picture = np.ma.array(random.integers(0, greys, shape), mask=random.random(shape) < random.choice([0, 0.1]))
    inside = {"integers": random.integers(-2, 3, shape[:2]), "floats": random.normal(size=shape[:2])}.get(
        inside, inside
    )
    blur = random.choice([0, 0.5])

    found = pj.ratio_region(picture, inside=inside, blur=blur, method=method)

    energy = region_energy(*unit_colours(picture), inside, blur)
    assert found.ratio == pytest.approx(least_ratio_of_all_masks(energy) / UNIT / energy.weight_unit, rel=1e-12)
    assert pj.verify(picture, found, full=True)


@pytest.mark.parametrize("inside", ["area", "contrast"])
@pytest.mark.parametrize("grey", [30, 220])
def test_both_methods_find_a_noisy_disc(inside, grey):
    row, column = np.indices((48, 60))
    disc = np.hypot(row - 22, column - 35) < 15
    picture = np.where(disc, grey, 120) + np.random.default_rng(0).normal(0, 6, disc.shape)
    by_cycle, by_cuts = (pj.ratio_region(picture, inside=inside, method=method) for method in METHODS.names[1:])
    assert by_cycle.ratio == by_cuts.ratio
    assert np.count_nonzero(by_cycle.mask != disc) < 0.15 * disc.sum()


def test_verify_rejects_a_worse_region():
    picture = np.pad(np.full((6, 6), 9), 5)
    found = pj.ratio_region(picture, blur=0)
    whole = dataclasses.replace(found, mask=np.ones_like(found.mask), ratio=4 / 16)
    assert pj.verify(picture, whole)
    with pytest.raises(pj.VerificationError, match="lower ratio"):
        pj.verify(picture, whole, full=True)
    with pytest.raises(pj.VerificationError, match="ratio of its region"):
        pj.verify(picture, dataclasses.replace(found, mask=whole.mask))


@pytest.mark.parametrize("options", [{"inside": "size"}, {"inside": [1, 2]}, {"blur": -1}, {"blur": 1e9}])
def test_bad_input(options):
    with pytest.raises(pj.InputError, match=next(iter(options))):
        pj.ratio_region(np.eye(3), **options)
