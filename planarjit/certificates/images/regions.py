"""Ratio regions: the region has its ratio, and no other has a lower one."""

from fractions import Fraction
from typing import Any

import numpy as np

from planarjit.certificates.claims import MASK, TOLERANCE, require, require_array, require_number, require_same
from planarjit.certificates.images.moves import Moves, ends_of
from planarjit.grids.boundary_costs import UNIT, RegionEnergy, region_energy, unit_colours
from planarjit.grids.ratio_region import RatioRegion
from planarjit.runtime.arrays import Array


def check_ratio_region(picture: Any, region: RatioRegion, full: bool) -> None:
    colours, is_clear = unit_colours(picture, region._mask)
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

    moves = Moves(cost, full=True)
    for step, sides in ((0, 1), energy.upright[:, 1:-1]), ((1, 0), energy.level[1:-1]):
        link = ratio.denominator * sides
        moves.add_links(ends_of(step), first_only=link, second_only=link, both=np.zeros_like(link))
    return moves.best_set()[0] > 0
