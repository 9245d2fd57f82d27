"""Hochbaum's exact restoration with convex data costs and linear smoothing.

Whether a pixel lies above a level is a minimum cut, and these cuts are nested. So all pixels bisect their
ranges at once, in one cut a round: pixels with different ranges know their order, and their link becomes
a cost at each end. That is log U cuts for U levels, where the paper's parametric flow needs one.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from planarjit.core.arguments import as_array, check_choice, place_in
from planarjit.errors import InputError, LimitError
from planarjit.grids.grid_cut import grid_cut
from planarjit.grids.labelling import Labelling
from planarjit.grids.pictures import as_picture, check_energy, finite_numbers, rounding_of, smoothing_weights
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress

_MOST_LEVELS = 2**24

DataCost = Literal["quadratic", "absolute"] | Callable[[Array, Array], Any]


class _Step(NamedTuple):
    """For each pixel, the step from some level to the next."""

    rise: Array  # how much more the next level costs
    gap: Array  # how far away it is
    error: Array | None  # how much of the rise may be rounding; only for a cost that the user computes


def restore(
    picture: Any,
    smoothing: Any,
    *,
    data: DataCost = "quadratic",
    levels: Any = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Labelling:
    """Denoise a picture: give the pixels the levels of minimum energy, exactly. Of several such, the lowest.

    The energy is the data costs, plus each link's weight times the difference of its two levels. Channels
    are restored separately. The method is Hochbaum's, and takes log U cuts for U levels.

    Parameters
    ----------
    picture
        (H, W) grey values, or (H, W, channels).
    smoothing
        One weight for all links, or a pair of arrays of shapes (H, W - 1) and (H - 1, W).
    data
        "quadratic" or "absolute", in the difference of level and picture; or a function of an array of levels
        and an array of the picture's values, which gives each pixel's cost and is convex in the level.
    levels
        Ascending. By default every integer in the range of an integer picture, or 256 across a float one.
    threads
        How many to use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Labelling
        The levels as `labels` in the picture's shape, their `energy`, and the number of `cuts`.

    Raises
    ------
    InputError
        If the data cost turns out not to be convex.
    LimitError
        If integer values reach 2**51, or the energy is too large for its type.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.restore([[10, 10, 60, 10, 90, 90]], 1, data="absolute").labels.tolist()
    [[10, 10, 10, 10, 90, 90]]
    """
    if not callable(data):
        check_choice(data, "data", ("quadratic", "absolute"))
    pixels = as_picture(picture)
    levels = _checked_levels(levels, pixels)
    weights = smoothing_weights(smoothing, pixels.shape[:2])
    _check_range(pixels, levels, weights, data)

    channels = pixels.shape[2]
    cuts = channels * (levels.size - 1).bit_length()
    restored = np.empty(pixels.shape, levels.dtype)
    energy = 0.0
    with Job(pixels.size, threads, progress) as job:
        job.stage("restoring", cuts)
        for channel in range(channels):
            seen = pixels[..., channel].astype(np.float64)
            step_from = _steps(data, seen, levels.astype(np.float64))
            restored[..., channel] = levels[_bisect(step_from, levels.size - 1, seen.shape, weights, job)]
            found = restored[..., channel].astype(np.float64)
            energy += _data_energy(data, found, seen)
            energy += _smoothing_energy(found, weights)

    if np.result_type(pixels, levels, *weights).kind == "i" and not callable(data):
        check_energy(8 * energy, integer=True)  # the sum was taken in floats, which are exact up to 2**53
        energy = int(energy)
    return Labelling(labels=frozen(restored.reshape(np.shape(picture))), energy=energy, cuts=cuts, method="hochbaum")


def _check_range(pixels: Array, levels: Array, weights: list[Array], data: DataCost) -> None:
    """Refuse values that floats cannot hold exactly, and energies that they cannot hold at all."""
    for array in pixels, levels:
        if array.dtype.kind == "i" and np.abs(array, dtype=np.float64).max() >= 2.0**51:
            raise LimitError(
                "the picture or its levels reach 2**51, beyond which they are not exact; subtract an offset"
            )

    span = max(float(pixels.max()), float(levels[-1])) - min(float(pixels.min()), float(levels[0]))
    with np.errstate(over="ignore"):
        data_per_unit = (span if data == "quadratic" else 1) * pixels.size
        smoothing_per_unit = pixels.shape[2] * sum(weight.sum(dtype=float) for weight in weights)
        check_energy(span * (data_per_unit + smoothing_per_unit), integer=False)


def _data_energy(data: DataCost, found: Array, seen: Array) -> float:
    if callable(data):
        return float(np.sum(data(found, seen)))
    return float(np.sum(abs(found - seen) ** (2 if data == "quadratic" else 1)))


def _smoothing_energy(found: Array, weights: list[Array]) -> float:
    across = weights[0] * np.abs(np.diff(found, axis=1))
    down = weights[1] * np.abs(np.diff(found, axis=0))
    return float(across.sum()) + float(down.sum())


def _checked_levels(levels: Any, pixels: Array) -> Array:
    least = pixels.min().item()
    greatest = pixels.max().item()
    if levels is None and pixels.dtype.kind == "f":
        share = np.linspace(0, 1, 256)
        return np.unique(np.clip(least * (1 - share) + greatest * share, least, greatest))
    if levels is None:
        if greatest - least >= _MOST_LEVELS:
            raise InputError(f"the picture spans more than {_MOST_LEVELS:,} values; give levels")
        return least + np.arange(greatest - least + 1)

    levels = finite_numbers(levels, "levels")
    if levels.ndim != 1 or levels.size == 0 or (levels[1:] <= levels[:-1]).any():
        raise InputError("levels must be a flat list that ascends strictly; sort it and drop repeats")
    return levels


def _steps(data: DataCost, seen: Array, levels: Array) -> Callable[[Index], _Step]:
    """A function from each pixel's place among the levels to its step up from there."""
    gaps = np.diff(levels)
    twice_midpoints = levels[:-1] + levels[1:]

    def step_from(level: Index) -> _Step:
        gap = gaps.take(level)
        if not callable(data):  # closed forms, which lose nothing to the difference of two large costs
            twice_offset = twice_midpoints.take(level) - 2 * seen
            rise = twice_offset * gap if data == "quadratic" else np.clip(twice_offset, -gap, gap)
            return _Step(rise=rise, gap=gap, error=None)

        given = [as_array(data(levels[level + step], seen), "the data cost") for step in (0, 1)]
        low, high = (finite_numbers(cost, "the data cost") for cost in given)
        if low.shape != seen.shape:
            raise InputError(f"the data cost has shape {low.shape}; give one cost per pixel, as {seen.shape}")
        return _Step(rise=high - low, gap=gap, error=rounding_of(given[0]) * (np.abs(low) + np.abs(high)))

    return step_from


def _bisect(
    step_from: Callable[[Index], _Step], last: int, shape: tuple[int, ...], weights: list[Array], job: Job
) -> Index:
    """Each pixel's place among the levels `0..last`. A round settles one bit of it, from the highest down."""
    level = np.zeros(shape, np.int32)
    weights = [weight.astype(np.float64) for weight in weights]
    links = [np.empty_like(weight) for weight in weights]
    slope_below = np.full(shape, -np.inf)
    slope_above = np.full(shape, np.inf)

    for bit in reversed(range(last.bit_length())):
        # The source side of the cut is the pixels that lie above the middle of their range.
        middle = level + ((1 << bit) - 1)
        rise, gap, error = step_from(np.minimum(middle, last - 1))
        gain = np.where(middle < last, -rise, -np.inf)
        for way in 0, 1:
            _order_links(level, gap, weights[way], way, gain, links[way])
        goes_up = grid_cut(np.maximum(gain, 0), np.maximum(-gain, 0), *links, threads=job.threads).source_side
        level += goes_up * np.int32(1 << bit)

        # A convex cost's slope lies between those that were met below and above the pixel's range.
        if error is not None:
            least_slope = (rise - error) / gap
            most_slope = (rise + error) / gap
            bent = (most_slope < slope_below) | (least_slope > slope_above)
            if bent.any():
                raise InputError(f"the data cost of {place_in('picture', bent)} is not convex; use alpha_expansion")
            slope_below = np.where(goes_up, least_slope, slope_below)
            slope_above = np.where(goes_up, slope_above, most_slope)
        job.advance(1)
    return level


@kernel
def _order_links(level: Index, gap: Array, weight: Array, down: int, gain: Array, link: Array) -> None:
    """Write to `link` the capacities of the links to the right, or with `down` downwards.

    A link between different ranges gets none. It adds to the `gain` of its lower end, and takes from the other's.
    """
    for row in range(weight.shape[0]):
        for column in range(weight.shape[1]):
            other = row + down, column + 1 - down
            pull = np.sign(level[other] - level[row, column]) * weight[row, column]
            link[row, column] = (weight[row, column] - abs(pull)) * gap[row, column]
            gain[row, column] += pull * gap[row, column]
            gain[other] -= pull * gap[other]
