"""Boykov and Jolly's segmentation of a picture from marks on its foreground and background."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array, place_in
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.grids.grid_cut import LINK_NAMES, WAYS, grid_cut
from planarjit.grids.pictures import MOST_PIXELS_SHOWN, finite_numbers, outlined, pixel_table, visible_pixels
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Progress


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation(Result):
    """A picture's foreground.

    Its table has one row per pixel: `row`, `column` and `foreground`.

    Attributes
    ----------
    mask
        Of shape (H, W); true on the foreground.
    energy
        What the pixels pay for their colours, plus what neighbours on different sides pay.
    """

    mask: Array
    energy: float
    _colours: Array = field(kw_only=True)  # from 0 to 1

    def overlay(self) -> Array:
        """Draw the picture with its background dimmed and its foreground outlined.

        Returns
        -------
        numpy.ndarray
            RGB bytes, of shape (H, W, 3).

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.segment([[9, 8, 1]], [[1, 0, 0]], [[0, 0, 1]]).overlay().shape
        (1, 3, 3)
        """
        return outlined(self._colours, self.mask)

    def to_arrow(self) -> pa.Table:
        """Give the mask as a table.

        Returns
        -------
        pyarrow.Table
            One row per pixel: `row`, `column` and `foreground`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.segment([[9, 8, 1]], [[1, 0, 0]], [[0, 0, 1]]).to_arrow()["foreground"].to_pylist()
        [True, True, False]
        """
        return pixel_table("foreground", self.mask)

    def _summary(self) -> str:
        return f"{np.count_nonzero(self.mask):,} of {self.mask.size:,} pixels"

    def _draw(self, canvas: Canvas) -> None:
        canvas.draw_picture(self.overlay())

    def _plot_arguments(self) -> tuple[Any, ...]:
        return (self,) if self.mask.size <= MOST_PIXELS_SHOWN else ()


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
    """Extend marks on a picture to a mask of minimum energy, after Boykov and Jolly.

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
    smoothing
        The most that two neighbours pay for being on different sides.
    neighbours
        4, or 8 with the diagonals.
    threads
        How many to use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Segmentation
        The foreground's `mask`, its `energy`, and `overlay()` to look at.

    Raises
    ------
    InputError
        If a mask marks no pixel, or a pixel has both marks.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.segment([[9, 8, 9, 1, 0]], [[1, 0, 0, 0, 0]], [[0, 0, 0, 0, 1]]).mask.astype(int).tolist()
    [[1, 1, 1, 0, 0]]
    """
    pixels, clear = visible_pixels(picture)
    weight = finite_numbers(smoothing, "smoothing")
    if weight.ndim or weight < 0:
        raise InputError(f"smoothing is {smoothing!r}; give one number of zero or more")
    if np.ndim(neighbours) or neighbours not in (4, 8):
        raise InputError(f"neighbours is {neighbours!r}; give 4 or 8")
    foreground = _marks(foreground, "foreground", clear)
    background = _marks(background, "background", clear)
    both = foreground & background
    if both.any():
        raise InputError(f"{place_in('picture', both)} is marked as foreground and as background; unmark one")

    colours = pixels / 2  # halved, for a finite range
    colours = ((colours - colours.min()) / (np.ptp(colours) or 1)).astype(np.float32)
    foreground_cost, background_cost = _colour_costs(colours, [foreground, background])
    source = np.where(foreground, np.inf, background_cost)
    sink = np.where(background, np.inf, foreground_cost)
    source[clear] = 0  # with no links either, such a pixel stays in the background at no cost

    links = _links(colours, clear, float(weight), int(neighbours))
    cut = grid_cut(source, sink, **links, threads=threads, progress=progress)
    return Segmentation(mask=cut.source_side, energy=cut.value, _colours=frozen(colours))


def _links(colours: Array, clear: Array, smoothing: float, neighbours: int) -> dict[str, Any]:
    """What two neighbours pay for being on different sides, by the name that `grid_cut` has for their way."""
    height, width = clear.shape
    ways = {LINK_NAMES[way]: WAYS[way] for way in range(0, neighbours, 2)}  # the forward ones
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
    """The checked mask, without its transparent pixels."""
    marked = as_array(mask, name)
    marked = marked if marked.dtype == bool else finite_numbers(marked, name) != 0
    if marked.shape != clear.shape:
        raise InputError(f"{name} has shape {marked.shape}; give a mask of shape {clear.shape}")
    if not marked.any():
        raise InputError(f"{name} marks no pixel; mark at least one")
    if not (marked & ~clear).any():
        warnings.warn(f"{name} marks only transparent pixels, which have no colour; mark a visible one", stacklevel=1)
    return marked & ~clear


def _colour_costs(colours: Array, marks: list[Array]) -> list[Array]:
    """For each set of marks, the negative logarithm of the frequency among them of every pixel's colour."""
    channels = min(colours.shape[2], 3)
    bins = 64 if channels == 1 else 16
    bin_by_channel = np.minimum(colours[..., :channels] * bins, bins - 1).astype(np.int32)
    bin_of_pixel = bin_by_channel @ bins ** np.arange(channels)

    # Each histogram is blurred and has a floor, so that a few marks say something about every colour.
    bin_gap = np.arange(bins) - np.arange(bins)[:, None]
    blur = np.exp(-0.5 * (bin_gap * 24 / bins) ** 2)
    costs = []
    for marked in marks:
        count = np.bincount(bin_of_pixel[marked], minlength=bins**channels).reshape([bins] * channels)
        for _ in range(channels):
            count = np.tensordot(count, blur, (0, 0))
        frequency = 0.98 * count / (count.sum() or 1) + 0.02 / count.size
        costs.append(-np.log(frequency).take(bin_of_pixel))
    return costs
