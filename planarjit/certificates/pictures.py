"""Results on pictures. The checks share with the solvers only the formulas that turn pixels into costs."""

from fractions import Fraction
from typing import Any

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    MASK,
    TOLERANCE,
    require,
    require_array,
    require_number,
    require_same,
)
from planarjit.certificates.plain.arcs import Edges
from planarjit.certificates.plain.augmenting import first_short_flow
from planarjit.errors import InputError, LimitError
from planarjit.grids.boundary_costs import UNIT, RegionEnergy, region_energy, unit_colours
from planarjit.grids.ratio_region import RatioRegion
from planarjit.grids.stereo import Disparity, StereoEnergy, StereoSettings, stereo_energy
from planarjit.runtime.arrays import NONE, Array, Index


def check_ratio_region(picture: Any, region: RatioRegion, full: bool) -> None:
    colours, is_clear = unit_colours(picture)
    require_array(region.mask, "mask", MASK, *is_clear.shape)
    require_number(region.ratio, "ratio")
    energy = region_energy(colours, is_clear, region._inside, region._blur)
    held = abs(int(energy.weight[region.mask].sum()))
    if held == 0:
        require(region.ratio == np.inf and not energy.weight.any(), "its region has no weight")
        return

    ratio = Fraction(energy.boundary_cost(region.mask), held)
    true_ratio = float(ratio) / UNIT / energy.weight_unit
    require_same(true_ratio, region.ratio, TOLERANCE * true_ratio, "the ratio of its region")
    around_pixel = energy.upright[:, 1:] + energy.upright[:, :-1] + energy.level[1:] + energy.level[:-1]
    is_no_better = around_pixel * float(ratio.denominator) >= np.abs(energy.weight) * float(ratio.numerator)
    require(is_no_better.ravel(), "pixel {}, counted row by row, is a better region")
    if full:
        for weight in energy.weight, -energy.weight:
            require(not _region_gains(energy, weight, ratio), "another region has a lower ratio")


def _region_gains(energy: RegionEnergy, weight: Array, ratio: Fraction) -> bool:
    """Whether `ratio * weight` inside some region is more than the cost of its boundary."""
    cost = -ratio.numerator * weight
    for end in 0, -1:  # the sides along the picture's border
        cost[:, end] += ratio.denominator * energy.upright[:, end]
        cost[end] += ratio.denominator * energy.level[end]
    first, second = _neighbours(weight.shape)
    link = ratio.denominator * np.r_[energy.upright[:, 1:-1].ravel(), energy.level[1:-1].ravel()]
    return _some_set_gains(cost.ravel(), np.r_[first, second], np.r_[second, first], np.r_[link, link])


def check_disparity(pictures: Any, found: Disparity, full: bool) -> None:
    if not isinstance(pictures, tuple | list) or len(pictures) != 2:
        raise InputError("a Disparity is verified against both pictures; give them as (left, right)")
    settings = StereoSettings(*found._settings)
    energy = stereo_energy(pictures[0], pictures[1], settings)
    require_array(found.disparity, "disparity", INTEGERS, *energy.costs.shape[:2])
    require_number(found.energy, "energy")
    label = found.disparity.ravel() - settings.disparities.start
    require((label >= 0) & (label < len(settings.disparities)), "pixel {}, counted row by row, is outside its range")

    first, second = _neighbours(found.disparity.shape)
    weight = np.r_[energy.smoothing[0].ravel(), energy.smoothing[1].ravel()]
    paid = np.take_along_axis(energy.costs, label.reshape(*found.disparity.shape, 1), 2).sum(dtype=np.int64)
    require_same(paid + (weight * energy.metric[label[first], label[second]]).sum(), found.energy, 0, "its energy")
    if full and found._is_finished:
        for alpha, disparity in enumerate(settings.disparities):
            require(not _expansion_gains(energy, label, alpha), f"some pixels gain by the disparity {disparity}")


def _expansion_gains(energy: StereoEnergy, label: Index, alpha: int) -> bool:
    """Whether some set of pixels lowers the energy by changing to `alpha` together."""
    costs = energy.costs.reshape(label.size, -1)
    change = costs[:, alpha].astype(np.int64) - costs[np.arange(label.size), label]

    # A link's cost is a term for each end that changes, plus `only_second` if the second changes without the first.
    first, second = _neighbours(energy.costs.shape[:2])
    weight = np.r_[energy.smoothing[0].ravel(), energy.smoothing[1].ravel()]
    neither = weight * energy.metric[label[first], label[second]]
    first_changed = weight * energy.metric[alpha, label[second]]
    second_changed = weight * energy.metric[label[first], alpha]
    np.add.at(change, first, first_changed - neither)
    np.add.at(change, second, -first_changed)
    only_second = second_changed + first_changed - neither
    return _some_set_gains(change, second, first, only_second)


def _neighbours(shape: tuple[int, ...]) -> tuple[Index, Index]:
    """The two pixels of each link to the right, and then of each link downwards."""
    pixel = np.arange(shape[0] * shape[1]).reshape(shape)
    return np.r_[pixel[:, :-1].ravel(), pixel[:-1].ravel()], np.r_[pixel[:, 1:].ravel(), pixel[1:].ravel()]


def _some_set_gains(cost: Array, tail: Index, head: Index, leaving_cost: Array) -> bool:
    """Whether some set has a negative total of its members' costs and of the arcs that leave it.

    None has exactly if all the negative costs can flow away along the arcs, into the positive ones.
    """
    gain = np.maximum(-cost, 0)
    if gain.sum(dtype=np.float64) >= 2.0**62:
        raise LimitError("the picture is too large for a full check; verify a smaller one")
    member = np.arange(cost.size)
    source, sink = np.array([cost.size]), np.array([cost.size + 1])
    network = Edges(
        vertices=cost.size + 2,
        tail=np.r_[tail, source.repeat(cost.size), member],
        head=np.r_[head, member, sink.repeat(cost.size)],
        directed=np.ones(tail.size + 2 * cost.size, np.bool_),
        weight=np.r_[leaving_cost, gain, np.maximum(cost, 0)],
    )
    return first_short_flow(network, source, sink, gain.sum(keepdims=True)) != NONE
