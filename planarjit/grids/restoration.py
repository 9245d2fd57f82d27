"""Hochbaum's exact restoration with convex data costs and linear smoothing.

Whether a cell lies above a level is a minimum cut, and these cuts are nested. So all cells bisect their
ranges at once, in one cut a round: cells with different ranges know their order, and their link becomes
a cost at each end. That is log U cuts for U levels, where the paper's parametric flow needs one.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from planarjit.core.arguments import as_array, check_choice, place_in
from planarjit.errors import InputError, LimitError
from planarjit.grids.labelling import Labelling, RestorationSettings
from planarjit.grids.neighbours import Smoothing, as_smoothing, as_spacing, as_stack, cut_cells, link_ends, stack_step
from planarjit.grids.pictures import (
    as_photograph,
    check_energy,
    count_axes,
    finite_numbers,
    numbers_within,
    read_cells,
    rounding_of,
    unmasked,
)
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

_MOST_LEVELS = 2**24
_BYTES_PER_CELL = {2: 85, 3: 115}
"""By the number of axes: about the least that a round needs."""

DataCost = Literal["quadratic", "absolute"] | Callable[[Array, Array], Any]


class _Step(NamedTuple):
    """For each cell, the step from some level to the next."""

    rise: Array  # how much more the next level costs
    gap: Array  # how far away it is
    error: Array | None  # how much of the rise may be rounding; only for a cost that the user computes


def restore(
    picture: Any,
    smoothing: Any,
    *,
    data: DataCost = "quadratic",
    levels: Any = None,
    mask: Any = None,
    spacing: Any = None,
    volume: bool | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Labelling:
    """Denoise a picture or a volume: give the cells the levels of minimum energy, exactly. Of several, the lowest.

    The energy is the data costs, plus each link's weight times the difference of its two levels. Channels
    are restored separately. The method is Hochbaum's, and takes log U cuts for U levels.

    Parameters
    ----------
    picture
        (H, W) grey values or a volume of (D, H, W), with any channels as one more axis.
    smoothing
        One weight for all links, or a pair of arrays of shapes (H, W - 1) and (H - 1, W). For a volume, one array for
        each axis in turn, which is one shorter along that axis.
    data
        "quadratic" or "absolute", in the difference of level and picture; or a function of an array of levels
        and an array of the picture's values, which gives each cell's cost and is convex in the level.
    levels
        Ascending. By default every integer in the range of an integer picture, or 256 across a float one.
    mask
        True for the cells that take part. The others, and those that a masked array hides, get 0.
    spacing
        The distance between neighbours along each axis. A link's weight is divided by its length, in units of the
        smallest spacing.
    volume
        Whether an array of three axes is a volume. By default it is a picture with channels, unless `smoothing`,
        `mask` or `spacing` has three axes.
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
        If integer values reach 2**51, the energy is too large for its type, or the cuts do not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.restore([[10, 10, 60, 10, 90, 90]], 1, data="absolute").labels.tolist()
    [[10, 10, 10, 10, 90, 90]]
    """
    if not callable(data):
        check_choice(data, "data", ("quadratic", "absolute"))
    picture = as_photograph(picture, "picture")
    axes = count_axes(picture.shape, volume, _shows_volume(smoothing, mask, spacing))
    shape = picture.shape[:axes]
    needed = 8 * picture.size + _BYTES_PER_CELL[axes] * math.prod(shape)
    require_memory(needed, f"restoring {shape} cells", "crop or scale them down")
    cells, inside = read_cells(picture, axes, mask)
    allowed = _checked_levels(levels, cells)
    spacing = as_spacing(spacing, axes)
    weights = as_smoothing(smoothing, shape, spacing, inside)
    _check_range(cells, allowed, weights, data)

    channels = cells.shape[-1]
    cuts = channels * (allowed.size - 1).bit_length()
    restored = np.empty(cells.shape, allowed.dtype)
    energy = 0.0
    with Job(cells.size, threads, progress) as job:
        job.stage("restoring", cuts)
        for channel in range(channels):
            seen = cells[..., channel].astype(np.float64, order="C")
            step_from = _steps(data, seen, allowed.astype(np.float64), inside)
            restored[..., channel] = allowed[_bisect(step_from, allowed.size - 1, weights, job)]
            found = restored[..., channel].astype(np.float64)
            energy += _data_energy(data, found, seen, inside)
            energy += _smoothing_energy(found, weights)

    if not ("f" in (cells.dtype.kind, allowed.dtype.kind) or weights.has_floats() or callable(data)):
        check_energy(8 * energy, integer=True)  # the sum was taken in floats, which are exact up to 2**53
        energy = int(energy)
    if inside is not None:
        restored[~inside] = 0
    settings = RestorationSettings(
        smoothing=weights,
        levels=None if levels is None and allowed.dtype.kind == "i" else frozen(allowed.copy()),
        data=None if callable(data) else data,
    )
    return Labelling(
        labels=frozen(restored.reshape(picture.shape)),
        energy=energy,
        cuts=cuts,
        method="hochbaum",
        mask=weights.mask,
        _spacing=spacing,
        _settings=settings,
    )


def _shows_volume(smoothing: Any, mask: Any, spacing: Any) -> dict[str, bool]:
    return {
        "smoothing": isinstance(smoothing, tuple | list) and len(smoothing) == 3,
        "mask": unmasked(mask, "mask")[0].ndim == 3,
        "spacing": as_array(spacing, "spacing").shape == (3,),
    }


def _check_range(cells: Array, levels: Array, weights: Smoothing, data: DataCost) -> None:
    """Refuse values that floats cannot hold exactly, and energies that they cannot hold at all."""
    for array in cells, levels:
        if array.dtype.kind == "i" and max(-int(array.min()), int(array.max())) >= 2**51:
            raise LimitError(
                "the picture or its levels reach 2**51, beyond which they are not exact; subtract an offset"
            )

    span = max(float(cells.max()), float(levels[-1])) - min(float(cells.min()), float(levels[0]))
    with np.errstate(over="ignore"):
        data_per_unit = (span if data == "quadratic" else 1) * cells.size
        smoothing_per_unit = cells.shape[-1] * weights.total()
        check_energy(span * (data_per_unit + smoothing_per_unit), integer=False)


def _data_energy(data: DataCost, found: Array, seen: Array, inside: Array | None) -> float:
    costs = data(found, seen) if callable(data) else abs(found - seen) ** (2 if data == "quadratic" else 1)
    return float(np.sum(costs if inside is None else np.where(inside, costs, 0)))


def _smoothing_energy(found: Array, weights: Smoothing) -> float:
    total = 0.0
    for step in weights.weights:
        first, second = link_ends(step)
        distance = np.abs(found[first] - found[second])
        distance *= weights.write(step, np.empty_like(distance))
        total += float(distance.sum())
    return total


def _checked_levels(levels: Any, cells: Array) -> Array:
    least = cells.min().item()
    greatest = cells.max().item()
    if levels is None and cells.dtype.kind == "f":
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


def _steps(data: DataCost, seen: Array, levels: Array, inside: Array | None) -> Callable[[Index], _Step]:
    """A function from each cell's place among the levels to its step up from there."""
    gaps = np.diff(levels)

    def step_from(level: Index) -> _Step:
        gap = gaps.take(level)
        if not callable(data):  # closed forms, which lose nothing to the difference of two large costs
            twice_offset = 2 * (levels.take(level) - seen) + gap  # of the midpoint, which itself may be no float
            rise = twice_offset * gap if data == "quadratic" else np.clip(twice_offset, -gap, gap)
            return _Step(rise=rise, gap=gap, error=None)

        given = [as_array(data(levels[level + step], seen), "the data cost") for step in (0, 1)]
        if given[0].shape != seen.shape:
            raise InputError(f"the data cost has shape {given[0].shape}; give one cost per cell, as {seen.shape}")
        low, high = (finite_numbers(numbers_within(cost, "the data cost", inside), "the data cost") for cost in given)
        return _Step(rise=high - low, gap=gap, error=rounding_of(given[0]) * (np.abs(low) + np.abs(high)))

    return step_from


def _bisect(step_from: Callable[[Index], _Step], last: int, weights: Smoothing, job: Job) -> Index:
    """Each cell's place among the levels `0..last`. A round settles one bit of it, from the highest down."""
    level = np.zeros(weights.shape, np.int32)
    links = weights.new_links(np.float64)
    slope_below: Any = -np.inf  # per cell, once there is one to keep
    slope_above: Any = np.inf

    for bit in reversed(range(last.bit_length())):
        # The source side of the cut is the cells that lie above the middle of their range.
        middle = level + ((1 << bit) - 1)
        rise, gap, error = step_from(np.minimum(middle, last - 1))
        gain = np.ascontiguousarray(np.where(middle < last, -rise, -np.inf), np.float64)
        if weights.mask is not None:
            gain[~weights.mask] = 0
        for step, link in links.items():
            weights.write(step, link)
            _order_links(as_stack(level), as_stack(gap), stack_step(step), as_stack(gain), as_stack(link))
        slopes = None if error is None else ((rise - error) / gap, (rise + error) / gap)
        del middle, rise, gap, error  # the cut needs the memory

        loss = np.maximum(-gain, 0)
        goes_up = cut_cells(np.maximum(gain, 0, out=gain), loss, links, None, job.threads).source_side
        level += goes_up * np.int32(1 << bit)
        del gain, loss

        # A convex cost's slope lies between those that were met below and above the cell's range.
        if slopes is not None:
            least_slope, most_slope = slopes
            bent = (most_slope < slope_below) | (least_slope > slope_above)
            if bent.any():
                raise InputError(f"the data cost of {place_in('picture', bent)} is not convex; use alpha_expansion")
            slope_below = np.where(goes_up, least_slope, slope_below)
            slope_above = np.where(goes_up, slope_above, most_slope)
        job.advance(1)
    return level


@kernel
def _order_links(level: Index, gap: Array, step: tuple[int, ...], gain: Array, link: Array) -> None:
    """Turn the weights in `link`, of the links along one axis, into their capacities.

    A link between different ranges gets none. It adds to the `gain` of its lower end, and takes from the other's.
    """
    for plane in range(link.shape[0]):
        for row in range(link.shape[1]):
            for column in range(link.shape[2]):
                here = plane, row, column
                there = plane + step[0], row + step[1], column + step[2]
                weight = link[here]
                pull = np.sign(level[there] - level[here]) * weight
                link[here] = (weight - abs(pull)) * gap[here]
                gain[here] += pull * gap[here]
                gain[there] -= pull * gap[there]
