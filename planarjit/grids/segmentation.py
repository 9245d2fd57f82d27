"""Boykov and Jolly's segmentation of a picture from marks on its foreground and background."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array, place_in
from planarjit.errors import InputError
from planarjit.grids.capacities import LINK_NAMES
from planarjit.grids.grid_cut import grid_cut, pixel_table
from planarjit.grids.labelling import as_picture, finite_numbers
from planarjit.grids.pyramid import WAYS
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Progress

_OUTLINE = 255, 215, 0


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation:
    """A picture's foreground."""

    mask: Array
    energy: float
    _colours: Array = field(kw_only=True)  # from 0 to 1

    def __repr__(self) -> str:
        return f"Segmentation({np.count_nonzero(self.mask):,} of {self.mask.size:,} pixels)"

    def overlay(self) -> Array:
        """The picture as RGB bytes, with its background dimmed and the foreground outlined."""
        colours = self._colours[..., [0, 1, 2] if self._colours.shape[2] > 2 else [0, 0, 0]]
        drawn = np.rint(np.where(self.mask[..., None], 255 * colours, 90 * colours + [0, 10, 60])).astype(np.uint8)
        around = np.pad(self.mask, 1, "edge")
        drawn[self.mask & ~(around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:])] = _OUTLINE
        return drawn

    def to_arrow(self) -> pa.Table:
        """One row per pixel: `row`, `column` and `foreground`."""
        return pixel_table(foreground=self.mask)


def segment(
    picture: Any,
    foreground: Any,
    background: Any,
    *,
    smoothing: float = 50,
    neighbours: int = 8,
    threads: int | None = None,
    progress: Progress = False,
) -> Segmentation:
    """Extend marks on a picture to a mask of least energy.

    A pixel pays the negative logarithm of its colour's frequency among the marks of its side. Neighbours on
    different sides pay `smoothing * exp(-d**2 / (2 * mean(d**2)))` over their distance, where d is the
    difference of their colours. Marked pixels keep their sides.

    Parameters
    ----------
    picture
        (H, W) grey values or (H, W, channels), in any range. Masked pixels are background, and their colours
        count for nothing.
    foreground, background
        Masks of shape (H, W).

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.segment([[9, 8, 9, 1, 0]], [[1, 0, 0, 0, 0]], [[0, 0, 0, 0, 1]]).mask.astype(int).tolist()
    [[1, 1, 1, 0, 0]]
    """
    pixels, clear = _visible_pixels(picture)
    weight = finite_numbers(smoothing, "smoothing")
    if weight.ndim or weight < 0:
        raise InputError(f"smoothing is {smoothing!r}; give one number of zero or more")
    if np.ndim(neighbours) or neighbours not in (4, 8):
        raise InputError(f"neighbours is {neighbours!r}; give 4 or 8")
    marks = [_marks(mask, name, clear) for mask, name in ((foreground, "foreground"), (background, "background"))]
    if (both := marks[0] & marks[1]).any():
        raise InputError(f"{place_in('picture', both)} is marked as foreground and as background; unmark one")

    colours = pixels / 2  # halved, for a finite range
    colours = ((colours - colours.min()) / (np.ptp(colours) or 1)).astype(np.float32)
    fore, back = _surprise(colours, marks)
    source = np.where(marks[0], np.inf, back)
    sink = np.where(marks[1], np.inf, fore)
    source[clear] = 0  # with no links either, such a pixel stays in the background at no cost

    links = _links(colours, clear, float(weight), int(neighbours))
    cut = grid_cut(source, sink, **links, threads=threads, progress=progress)
    return Segmentation(cut.source_side, cut.value, _colours=frozen(colours))


def _visible_pixels(picture: Any) -> tuple[Array, Array]:
    """The pixels as (H, W, channels), and which are masked. Those get the colour of the first visible pixel."""
    if not np.ma.is_masked(picture) or picture.ndim not in (2, 3):
        pixels = as_picture(picture)
        return pixels, np.zeros(pixels.shape[:2], bool)
    clear = np.asarray(np.atleast_3d(np.ma.getmaskarray(picture)).any(axis=2))
    pixels = as_picture(picture.filled(0))
    visible_colour = pixels[np.unravel_index(clear.argmin(), clear.shape)]
    return np.where(clear[:, :, None], visible_colour, pixels), clear


def _links(colours: Array, clear: Array, smoothing: float, neighbours: int) -> dict[str, Any]:
    """What two neighbours pay for being on different sides, by the name that `grid_cut` has for their way."""
    height, width = clear.shape
    ways = dict(list(zip(LINK_NAMES, WAYS, strict=True))[:neighbours:2])
    squared_gap = {}
    is_linked = {}
    for name, (down, right) in ways.items():
        here = np.s_[: height - down, right < 0 : width - (right > 0)]
        there = np.s_[down:, right > 0 : width - (right < 0)]
        gap = colours[here] - colours[there]
        is_linked[name] = ~(clear[here] | clear[there])
        squared_gap[name] = np.einsum("yxc,yxc->yx", gap, gap) * is_linked[name]

    count = sum(np.count_nonzero(linked) for linked in is_linked.values())
    mean = sum(gaps.sum(dtype=float) for gaps in squared_gap.values()) / max(count, 1)
    links = {}
    for name, way in ways.items():
        links[name] = smoothing / np.hypot(*way) * np.exp(squared_gap[name] / np.float64(-2 * mean or -1))
        links[name][~is_linked[name]] = 0
    return links


def _marks(mask: Any, name: str, clear: Array) -> Array:
    marked = as_array(mask, name)
    marked = marked if marked.dtype == bool else finite_numbers(marked, name) != 0
    if marked.shape != clear.shape:
        raise InputError(f"{name} has shape {marked.shape}; give a mask of shape {clear.shape}")
    if not marked.any():
        raise InputError(f"{name} marks no pixel; mark at least one")
    if not (marked & ~clear).any():
        warnings.warn(f"{name} marks only transparent pixels, which have no colour; mark a visible one", stacklevel=1)
    return marked & ~clear


def _surprise(colours: Array, marks: list[Array]) -> list[Array]:
    """Each histogram is blurred and has a floor, so that a few marks say something about every colour."""
    channels = min(colours.shape[2], 3)
    bins = 64 if channels == 1 else 16
    cell = np.minimum(colours[..., :channels] * bins, bins - 1).astype(np.int32) @ bins ** np.arange(channels)
    blur = np.exp(-0.5 * ((np.arange(bins) - np.arange(bins)[:, None]) * 24 / bins) ** 2)
    found = []
    for marked in marks:
        count = np.bincount(cell[marked], minlength=bins**channels).reshape([bins] * channels)
        for _ in range(channels):
            count = np.tensordot(count, blur, (0, 0))
        found.append(-np.log(0.98 * count / (count.sum() or 1) + 0.02 / count.size).take(cell))
    return found
