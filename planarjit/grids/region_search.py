"""The region whose boundary costs least for the weight inside, by ratio cycles or by minimum cuts.

Both search the ratio `-|weight| / boundary cost`, whose denominator is positive. A region with several parts or with
holes never beats the best of its boundary cycles, so both find the same ratio.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.grids.boundary_costs import RegionEnergy
from planarjit.grids.grid_cut import grid_cut
from planarjit.paths.ratio.cycle_search import least_ratio_cycle
from planarjit.paths.ratio.ratio_tests import RatioWeights
from planarjit.runtime.arrays import Array, all_frozen, frozen
from planarjit.runtime.jobs import Job

_RIGHT, _DOWN, _LEFT, _UP = range(4)


class FoundRegion(NamedTuple):
    mask: Array
    work: int


def by_ratio_cycle(energy: RegionEnergy, job: Job) -> FoundRegion:
    """Walk along the sides of pixels. Green's theorem turns the weight inside a cycle into a sum along it."""
    height, width = energy.weight.shape
    darts, exists = _corner_grid(height + 1, width + 1)

    # Anticlockwise, the rises add up to the weight inside, and clockwise to its negative.
    enclosed = np.zeros(exists.shape)
    enclosed[:-1, :, _DOWN] = energy.rise_across
    enclosed[1:, :, _UP] = -energy.rise_across
    enclosed[:, :-1, _RIGHT] = -energy.rise_down
    enclosed[:, 1:, _LEFT] = energy.rise_down
    side_cost = np.zeros(exists.shape)
    side_cost[:-1, :, _DOWN] = side_cost[1:, :, _UP] = energy.upright
    side_cost[:, :-1, _RIGHT] = side_cost[:, 1:, _LEFT] = energy.level

    weights = RatioWeights(frozen(enclosed[exists]), frozen(side_cost[exists]), are_whole=True)
    found = least_ratio_cycle(darts, weights, "auto", None, job)

    # A pixel is inside if an odd number of the cycle's sides lie to its left.
    assert found.cycle is not None
    on_cycle = np.zeros(exists.shape, np.bool_)
    on_cycle.flat[np.flatnonzero(exists)[found.cycle]] = True
    crossed = on_cycle[:-1, :, _DOWN] ^ on_cycle[1:, :, _UP]
    return FoundRegion(np.logical_xor.accumulate(crossed, axis=1)[:, :-1], found.work)


def _corner_grid(rows: int, columns: int) -> tuple[Darts, Array]:
    """The corners of the pixels, with a one-way edge each way along each side; and which `(row, column, way)` exist."""
    exists = np.ones((rows, columns, 4), np.bool_)
    exists[:, -1, _RIGHT] = exists[-1, :, _DOWN] = exists[:, 0, _LEFT] = exists[0, :, _UP] = False
    dart_at = np.cumsum(exists, dtype=np.int32) - np.int32(1)

    corner, way = np.divmod(np.flatnonzero(exists).astype(np.int32), np.int32(4))
    head = corner + np.array([1, columns, -1, -columns], np.int32)[way]
    darts = Darts(
        first=np.append(np.int32(0), dart_at[3::4] + np.int32(1)),
        head=head,
        rev=dart_at[4 * head + (way ^ 2)],
        edge=np.arange(head.size, dtype=np.int32),
    )
    return all_frozen(darts), exists


def by_minimum_cuts(energy: RegionEnergy, job: Job) -> FoundRegion:
    """Dinkelbach's steps, each one a cut. A cut finds the best region for its guess, so they need no bisection."""
    job.stage("lowering the ratio")
    best = np.zeros(energy.weight.shape, np.bool_)
    best.flat[np.abs(energy.weight).argmax()] = True
    cuts = 0

    for weight in energy.weight, -energy.weight:
        if weight.max() <= 0:
            continue
        window = np.s_[0 : weight.shape[0], 0 : weight.shape[1]]
        if weight.min() >= 0:
            best = min(best, weight > 0, key=lambda mask: _ratio(energy, mask))
        while (better := _better_region(energy, weight, _ratio(energy, best), window, job)).any():
            best = better
            cuts += 1
            job.advance(1)
            if weight.min() >= 0:  # then each region lies within the one before
                rows, columns = np.flatnonzero(best.any(axis=1)), np.flatnonzero(best.any(axis=0))
                window = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return FoundRegion(best, cuts)


def _ratio(energy: RegionEnergy, mask: Array) -> Fraction:
    return Fraction(-abs(int(energy.weight[mask].sum())), energy.boundary_cost(mask))


def _better_region(
    energy: RegionEnergy, weight: Array, ratio: Fraction, window: tuple[slice, slice], job: Job
) -> Array:
    """The least region within the window that gains most from `weight + ratio * boundary cost`; empty if none gains."""
    rows, columns = window
    upright = -ratio.numerator * energy.upright[rows, columns.start : columns.stop + 1]
    level = -ratio.numerator * energy.level[rows.start : rows.stop + 1, columns]

    # A pixel at the window's edge pays for its outer sides itself.
    gain = ratio.denominator * weight[window]
    gain[:, 0] -= upright[:, 0]
    gain[:, -1] -= upright[:, -1]
    gain[0] -= level[0]
    gain[-1] -= level[-1]
    cut = grid_cut(np.maximum(gain, 0), np.maximum(-gain, 0), upright[:, 1:-1], level[1:-1], threads=job.threads)

    mask = np.zeros(weight.shape, np.bool_)
    mask[window] = cut.source_side
    return mask
