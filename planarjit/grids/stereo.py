"""Depth from two rectified pictures, as Boykov, Veksler and Zabih's labelling with truncated smoothing costs."""

import operator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count
from planarjit.errors import InputError
from planarjit.grids.alpha_expansion import alpha_expansion
from planarjit.grids.image_result import Image, ImageResult
from planarjit.grids.pictures import visible_pixels
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Progress
from planarjit.runtime.memory import require_memory

_CENSUS_RADIUS = 2
_MOST_COLOUR_COST = 12
_UNSEEN_COST = 12
"""For a match outside the right picture, or with a masked pixel: more than a good match and less than a bad one."""
_EDGE_STEP = 12
"""Neighbours whose colours differ by more, out of 255, may well lie on different objects."""


class StereoSettings(NamedTuple):
    disparities: range
    smoothing: int
    truncation: int


class StereoEnergy(NamedTuple):
    """The arguments of `alpha_expansion`."""

    costs: Array
    smoothing: tuple[Array, Array]
    metric: Array


@dataclass(frozen=True, eq=False, repr=False)
class Disparity(ImageResult):
    """How far each pixel of the left picture has moved in the right one. Near things move further.

    Its table has one row per pixel: `row`, `column` and `disparity`.

    Attributes
    ----------
    disparity
        Of shape (H, W). The left pixel at `[row, column]` matches the right one at `[row, column - disparity]`.
        Outside the mask it is `min_disparity - 1`, and null in the table.
    energy
        The costs of the matches, plus the smoothing costs.
    cuts
        How many minimum cuts it took.
    method
        "alpha-expansion".
    """

    disparity: Array
    energy: int
    cuts: int
    method: str
    _settings: tuple[range, int, int] = field(kw_only=True)
    _is_finished: bool = field(kw_only=True)  # whether it claims that no expansion gains
    _mask: Array | None = field(default=None, kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the disparities as a table.

        Returns
        -------
        pyarrow.Table
            One row per pixel: `row`, `column` and `disparity`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.stereo([[1, 5, 9]], [[1, 5, 9]], 1).to_arrow()["disparity"].to_pylist()
        [0, 0, 0]
        """
        return self._image().table()

    def _summary(self) -> str:
        known = self.disparity if self._mask is None or not self._mask.any() else self.disparity[self._mask]
        return f"{known.min()} to {known.max()} pixels, energy={self.energy}"

    def _image(self) -> Image:
        return Image("disparity", self.disparity, 2, self._mask)


def stereo(
    left: Any,
    right: Any,
    max_disparity: int,
    *,
    min_disparity: int = 0,
    smoothing: int = 2,
    truncation: int = 6,
    mask: Any = None,
    max_rounds: int | None = 2,
    threads: int | None = None,
    progress: Progress = False,
) -> Disparity:
    """Match two rectified pictures, in which each point of the scene has the same row.

    A match costs up to 24 for the difference of Zabih and Woodfill's census in a window of 5 by 5, and up to 12 for the
    difference in colour. Neighbours pay `smoothing` for each step between their disparities, up to `truncation`
    steps, so that an object's outline is not too dear; where their colours are alike they pay three times that.
    `alpha_expansion` finds a strong local minimum.

    Parameters
    ----------
    left, right
        (H, W) grey values or (H, W, channels), of one shape and in one range. Masked pixels match nothing.
    max_disparity, min_disparity
        The greatest and the least shift to try, in pixels. Time and memory grow with their difference.
    smoothing
        The cost of a step of 1 between neighbours, as a whole number.
    truncation
        Larger steps cost no more than one of this size.
    mask
        True for the pixels of `left` that take part. The others get no disparity, and pull no neighbour.
    max_rounds
        Try each disparity at most this many times; with None, until no move gains. Later rounds change few pixels.
    threads
        How many to use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Disparity
        The `disparity` of each pixel of `left`, and the `energy`.

    Raises
    ------
    InputError
        If the pictures differ in shape, or the range of disparities is empty or wider than they are.
    LimitError
        If the costs of all matches do not fit in memory.

    Examples
    --------
    >>> import numpy as np, planarjit as pj
    >>> scene = np.random.default_rng(0).integers(0, 256, (20, 43))
    >>> found = pj.stereo(scene[:, :-3], scene[:, 3:], max_disparity=8)
    >>> np.unique(found.disparity).tolist()
    [3]
    """
    settings = StereoSettings(
        disparities=_checked_range(min_disparity, max_disparity),
        smoothing=as_count(smoothing, "smoothing", 0),
        truncation=as_count(truncation, "truncation", 1),
    )
    if settings.smoothing > 2**30:
        raise InputError(f"smoothing is {smoothing}; a match costs at most 36, so give a far smaller number")
    energy = stereo_energy(left, right, settings, mask)

    found = alpha_expansion(
        energy.costs,
        energy.smoothing,
        metric=energy.metric,
        mask=mask,
        max_rounds=max_rounds,
        threads=threads,
        progress=progress,
    )

    return Disparity(
        disparity=frozen(found.labels + settings.disparities.start),
        energy=int(found.energy),
        cuts=found.cuts,
        method=found.method,
        _settings=(settings.disparities, settings.smoothing, settings.truncation),
        _is_finished=max_rounds is None or found.cuts < max_rounds * len(settings.disparities),
        _mask=found.mask,
    )


def stereo_energy(left: Any, right: Any, settings: StereoSettings, mask: Any = None) -> StereoEnergy:
    """Check the pictures, and work out the cost of every match and of every step between neighbours."""
    has_palette = any(getattr(picture, "mode", None) in ("P", "PA") for picture in (left, right))  # it may be all grey
    left, left_is_masked = visible_pixels(left, "left", mask)
    right, right_is_masked = visible_pixels(right, "right")
    if {left.shape[2], right.shape[2]} == {1, 3} and has_palette:
        left, right = (np.repeat(pixels, 3 // pixels.shape[2], axis=2) for pixels in (left, right))
    if left.shape != right.shape:
        raise InputError(f"left has shape {left.shape} and right {right.shape}; give two pictures of one shape")
    height, width = left_is_masked.shape
    disparities = settings.disparities
    if max(-disparities[0], disparities[-1]) >= width:
        raise InputError(f"the pictures are {width} pixels wide; give disparities that are smaller than that")
    what = f"matching {height:,} by {width:,} pixels at {len(disparities):,} disparities"
    require_memory(26 * height * width * len(disparities), what, "scale the pictures down, or narrow the disparities")

    # Both pictures go to one scale from 0 to 255.
    halved = np.stack([left, right], dtype=np.float64) / 2  # for a finite range
    left, right = ((halved - halved.min()) / (np.ptp(halved) or 1) * 255).astype(np.float32)
    left_census, right_census = _census(left.mean(axis=2)), _census(right.mean(axis=2))

    costs = np.full((len(disparities), height, width), _UNSEEN_COST, np.int8)
    for plane, disparity in zip(costs, disparities, strict=True):
        here = np.s_[:, max(disparity, 0) : width + min(disparity, 0)]
        there = np.s_[:, max(-disparity, 0) : width + min(-disparity, 0)]
        colour_cost = np.minimum(np.abs(left[here] - right[there]).mean(axis=2) / 2, _MOST_COLOUR_COST)
        match_cost = np.bitwise_count(left_census[here] ^ right_census[there]) + np.rint(colour_cost)
        plane[here] = np.where(left_is_masked[here] | right_is_masked[there], _UNSEEN_COST, match_cost)

    right_is_alike, down_is_alike = (np.abs(np.diff(left, axis=axis)).max(axis=2) <= _EDGE_STEP for axis in (1, 0))
    label = np.arange(len(disparities))
    return StereoEnergy(
        costs=np.moveaxis(costs, 0, 2),
        smoothing=(
            settings.smoothing * np.where(right_is_alike, 3, 1),
            settings.smoothing * np.where(down_is_alike, 3, 1),
        ),
        metric=np.minimum(np.abs(label - label[:, None]), min(settings.truncation, label.size)),
    )


def _checked_range(least: Any, greatest: Any) -> range:
    try:
        disparities = range(operator.index(least), operator.index(greatest) + 1)
    except TypeError:
        disparities = range(0)
    if not disparities:
        raise InputError(f"min_disparity is {least!r} and max_disparity {greatest!r}; give two integers, in that order")
    return disparities


def _census(grey: Array) -> Array:
    """For each pixel, a bit for each other pixel of its window: whether that one is darker."""
    height, width = grey.shape
    padded = np.pad(grey, _CENSUS_RADIUS, "edge")
    bits: Array = np.zeros(grey.shape, np.uint32)
    for down, right in np.ndindex(2 * _CENSUS_RADIUS + 1, 2 * _CENSUS_RADIUS + 1):
        bits = (bits << 1) | (padded[down : down + height, right : right + width] < grey)
    return bits
