"""Hochbaum's exact restoration with convex data costs and linear smoothing.

Whether a pixel lies above a level is a minimum cut, and these cuts are nested. So all pixels bisect their
ranges at once, in one cut a round: pixels with different ranges know their order, and their link becomes
a cost at each end. That is log U cuts for U levels, where the paper's parametric flow needs one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from planarjit.core.arguments import as_array, check_choice, place_in
from planarjit.errors import InputError, LimitError
from planarjit.grids.grid_cut import grid_cut
from planarjit.grids.labelling import (
    Labelling,
    as_picture,
    check_energy,
    finite_numbers,
    rounding_of,
    smoothing_weights,
)
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress

_MOST_LEVELS = 2**24


def restore(
    picture: Any,
    smoothing: Any,
    *,
    data: Any = "quadratic",
    levels: Any = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Labelling:
    """Denoise a picture: give the pixels the levels of least energy, exactly. Of several, the lowest.

    The energy is the data costs, plus each link's weight times the difference of its two levels. Channels
    are restored separately.

    Parameters
    ----------
    smoothing
        One weight for all links, or a pair of arrays of shapes (H, W - 1) and (H - 1, W).
    data
        "quadratic" or "absolute", in the difference of level and picture; or a function of an array of levels
        and an array of the picture's values, which gives each pixel's cost and is convex in the level.
    levels
        Ascending. By default every integer in the range of an integer picture, or 256 across a float one.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.restore([[10, 10, 60, 10, 90, 90]], 1, data="absolute").labels.tolist()
    [[10, 10, 10, 10, 90, 90]]
    """
    if not callable(data):
        check_choice(data, "data", ("quadratic", "absolute"))
    cost = data if callable(data) else (lambda level, seen: abs(level - seen) ** (1 + (data == "quadratic")))
    pixels = as_picture(picture)
    levels = _checked_levels(levels, pixels)
    weights = smoothing_weights(smoothing, pixels.shape[:2])
    span = max(float(pixels.max()), float(levels[-1])) - min(float(pixels.min()), float(levels[0]))
    integer = np.result_type(pixels, levels, *weights).kind == "i"
    if any(array.dtype.kind == "i" and np.abs(array, dtype=np.float64).max() >= 2.0**51 for array in (pixels, levels)):
        raise LimitError("the picture or its levels reach 2**51, beyond which they are not exact; subtract an offset")
    with np.errstate(over="ignore"):
        each = (span if data == "quadratic" else 1) * pixels.size
        check_energy(span * (each + pixels.shape[2] * sum(w.sum(dtype=float) for w in weights)), False)
    rounds = (levels.size - 1).bit_length()
    restored = np.empty(pixels.shape, levels.dtype)
    energy = 0.0
    with Job(pixels.size, threads, progress) as job:
        job.stage("restoring", rounds * pixels.shape[2])
        for channel in range(pixels.shape[2]):
            seen = pixels[..., channel].astype(np.float64)
            rise_at = _rises(data if isinstance(data, str) else cost, seen, levels.astype(np.float64))
            found = levels[_bisect(rise_at, levels.size - 1, seen.shape, weights, job)]
            restored[..., channel], found = found, found.astype(np.float64)
            energy += float(np.sum(cost(found, seen)))
            energy += sum(
                float((w * np.abs(np.diff(found, axis=axis))).sum()) for axis, w in zip((1, 0), weights, strict=True)
            )
    if integer and not callable(data):
        check_energy(8 * energy, True)
    total = int(energy) if integer and not callable(data) else energy
    return Labelling(frozen(restored.reshape(np.shape(picture))), total, rounds * pixels.shape[2], "hochbaum")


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


def _rises(data: Any, seen: Array, levels: Array) -> Callable[[Index], tuple[Array, Array, Any]]:
    """From each pixel's level to what the next one costs more, how far that is, and the rounding of a given cost."""
    gaps = np.diff(levels)
    ends = levels[:-1] + levels[1:]

    def rise_at(level: Index) -> tuple[Array, Array, Any]:
        gap = gaps.take(level)
        if isinstance(data, str):
            twice = ends.take(level) - 2 * seen
            return twice * gap if data == "quadratic" else np.clip(twice, -gap, gap), gap, None
        given = [as_array(data(levels[level + step], seen), "the data cost") for step in (0, 1)]
        low, high = (finite_numbers(cost, "the data cost") for cost in given)
        if low.shape != seen.shape:
            raise InputError(f"the data cost has shape {low.shape}; give one cost per pixel, as {seen.shape}")
        return high - low, gap, rounding_of(given[0]) * (np.abs(low) + np.abs(high))

    return rise_at


def _bisect(
    rise_at: Callable[[Index], tuple[Array, Array, Any]],
    last: int,
    shape: tuple[int, ...],
    weights: list[Array],
    job: Job,
) -> Index:
    """Each round settles one bit of every pixel's level, from the highest down."""
    level = np.zeros(shape, np.int32)
    weights = [w.astype(np.float64) for w in weights]
    links = [np.empty_like(w) for w in weights]
    (below, above) = np.full((2, *shape), [[[-np.inf]], [[np.inf]]])
    for bit in reversed(range(last.bit_length())):
        middle = level + ((1 << bit) - 1)
        rise, gap, error = rise_at(np.minimum(middle, last - 1))
        gain = np.where(middle < last, -rise, -np.inf)
        for way in 0, 1:
            _order_links(level, gap, weights[way], way, gain, links[way])
        rises = grid_cut(np.maximum(gain, 0), np.maximum(-gain, 0), *links, threads=job.threads).source_side
        level += rises * np.int32(1 << bit)
        if error is not None:  # the slopes met so far must rise with the level
            least, most = (rise - error) / gap, (rise + error) / gap
            if (bent := (most < below) | (least > above)).any():
                raise InputError(f"the data cost of {place_in('picture', bent)} is not convex; use alpha_expansion")
            below, above = np.where(rises, least, below), np.where(rises, above, most)
        job.advance(1)
    return level


@kernel
def _order_links(level: Index, gap: Array, weight: Array, down: int, gain: Array, link: Array) -> None:
    for row in range(weight.shape[0]):
        for column in range(weight.shape[1]):
            other = row + down, column + 1 - down
            pull = np.sign(level[other] - level[row, column]) * weight[row, column]
            link[row, column] = (weight[row, column] - abs(pull)) * gap[row, column]
            gain[row, column] += pull * gap[row, column]
            gain[other] -= pull * gap[other]
