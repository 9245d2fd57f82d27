"""Boykov and Jolly's segmentation of a picture or a volume from marks on its foreground and background."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import place_in
from planarjit.errors import InputError
from planarjit.grids.image_result import Image, ImageResult, Place, outlined, share_of_cells
from planarjit.grids.neighbours import Links, as_spacing, cut_cells, forward_steps, link_ends, links_within, step_length
from planarjit.grids.pictures import (
    as_cell_mask,
    as_photograph,
    count_axes,
    finite_numbers,
    read_cells,
    unit_range,
    unmasked,
)
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Progress
from planarjit.runtime.memory import require_memory

_NEIGHBOURS = {2: (4, 8), 3: (6, 26)}
"""By the number of axes: without the diagonals, and with them."""


class SegmentSettings(NamedTuple):
    smoothing: float
    neighbours: int
    spacing: tuple[float, ...]
    mask: Array | None  # the cells that take part


class SegmentEnergy(NamedTuple):
    """The arguments of a minimum cut, whose source side is the foreground."""

    source: Array
    sink: Array
    links: Links


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation(ImageResult):
    """The foreground of a picture or a volume.

    Its table has one row per cell: for a volume `slice`, then `row`, `column` and `foreground`.

    Attributes
    ----------
    mask
        Of shape (H, W) or (D, H, W); true on the foreground.
    energy
        What the cells pay for their colours, plus what neighbours on different sides pay.
    """

    mask: Array
    energy: float
    _colours: Array = field(kw_only=True)  # from 0 to 1
    _settings: SegmentSettings | None = field(default=None, kw_only=True)

    def overlay(self) -> Array:
        """Draw the picture, or each slice of the volume, with its background dimmed and its foreground outlined.

        Returns
        -------
        numpy.ndarray
            RGB bytes, of shape (H, W, 3) or (D, H, W, 3).

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.segment([[9, 8, 1]], [[1, 0, 0]], [[0, 0, 1]]).overlay().shape
        (1, 3, 3)
        """
        drawn = np.empty((*self.mask.shape, 3), np.uint8)
        for plane in np.ndindex(self.mask.shape[:-2]):
            drawn[plane] = self._pixels(plane)
        return drawn

    def to_arrow(self) -> pa.Table:
        """Give the mask as a table.

        Returns
        -------
        pyarrow.Table
            One row per cell: its position, and `foreground`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.segment([[9, 8, 1]], [[1, 0, 0]], [[0, 0, 1]]).to_arrow()["foreground"].to_pylist()
        [True, True, False]
        """
        return self._image().table()

    def _summary(self) -> str:
        return share_of_cells(self.mask)

    def _image(self) -> Image:
        spacing = None if self._settings is None else self._settings.spacing
        return Image("foreground", self.mask, self.mask.ndim, spacing=spacing)

    def _pixels(self, place: Place) -> Array:
        return outlined(self._colours[place], self.mask[place])


def segment(
    picture: Any,
    foreground: Any,
    background: Any,
    *,
    smoothing: float = 50,
    neighbours: int | None = None,
    mask: Any = None,
    spacing: Any = None,
    volume: bool | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Segmentation:
    """Extend marks on a picture or a volume to a mask of minimum energy, after Boykov and Jolly.

    A cell pays the negative logarithm of its colour's frequency among the marks of its side. Neighbours on
    different sides pay `smoothing * exp(-d**2 / (2 * mean(d**2)))` over their distance, where d is the
    difference of their colours. Marked cells keep their sides.

    Parameters
    ----------
    picture
        (H, W) grey values or a volume of (D, H, W), in any range, with any channels as one more axis.
    foreground, background
        Masks of shape (H, W), or (D, H, W) for a volume.
    smoothing
        The most that two neighbours pay for being on different sides.
    neighbours
        For a picture 4, or by default 8 with the diagonals. For a volume by default 6, or 26 with the diagonals.
    mask
        True for the cells that take part. The others, and those that a masked array hides, are background, and their
        colours and marks count for nothing.
    spacing
        The distance between neighbours along each axis. Only the ratios matter: the smallest counts as 1.
    volume
        Whether an array of three axes is a volume, rather than a picture with channels. By default the marks tell.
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
        If `foreground` or `background` marks no cell, or a cell has both marks.
    LimitError
        If the cut does not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.segment([[9, 8, 9, 1, 0]], [[1, 0, 0, 0, 0]], [[0, 0, 0, 0, 1]]).mask.astype(int).tolist()
    [[1, 1, 1, 0, 0]]
    """
    picture = as_photograph(picture, "picture")
    foreground = foreground if np.ma.isMaskedArray(foreground) else unmasked(foreground, "foreground")[0]
    axes = count_axes(picture.shape, volume, {"foreground": foreground.ndim == 3})
    neighbours = checked_neighbours(neighbours, axes)
    shape = picture.shape[:axes]
    needed = math.prod(shape) * segment_bytes(neighbours, channels=math.prod(picture.shape[axes:]))
    require_memory(needed, f"segmenting {shape} cells with {neighbours} neighbours", "crop or scale them down")

    cells, inside = read_cells(picture, axes, mask)
    settings = SegmentSettings(
        smoothing=_checked_smoothing(smoothing),
        neighbours=neighbours,
        spacing=as_spacing(spacing, axes),
        mask=inside,
    )

    colours = unit_range(cells)
    energy = segment_energy(colours, foreground, background, settings)
    cut = cut_cells(energy.source, energy.sink, energy.links, None, threads, progress)
    return Segmentation(mask=cut.source_side, energy=cut.value, _colours=frozen(colours), _settings=settings)


def segment_bytes(neighbours: int, channels: int) -> int:
    """About the least memory that `segment` needs for a cell: its colours, its costs, and the solver's arcs."""
    return 4 * channels + 32 + 12 * neighbours


def checked_neighbours(neighbours: Any, axes: int) -> int:
    straight, diagonal = _NEIGHBOURS[axes]
    if neighbours is None:
        return diagonal if axes == 2 else straight
    if np.ndim(neighbours) or neighbours not in (straight, diagonal):
        kind = "picture" if axes == 2 else "volume"
        raise InputError(f"neighbours is {neighbours!r}; give {straight} or {diagonal} for a {kind}")
    return int(neighbours)


def _checked_smoothing(smoothing: Any) -> float:
    weight = finite_numbers(smoothing, "smoothing")
    if weight.ndim or weight < 0:
        raise InputError(f"smoothing is {smoothing!r}; give one number of zero or more")
    return float(weight)


def segment_energy(colours: Array, foreground: Any, background: Any, settings: SegmentSettings) -> SegmentEnergy:
    """Check the marks, and work out what each cell and each link pays. `colours` run from 0 to 1."""
    foreground = _marks(foreground, "foreground", colours.shape[:-1], settings.mask)
    background = _marks(background, "background", colours.shape[:-1], settings.mask)
    both = foreground & background
    if both.any():
        raise InputError(f"{place_in('picture', both)} is marked as foreground and as background; unmark one")

    sink, source = _colour_costs(colours, [foreground, background])
    source[foreground] = np.inf
    sink[background] = np.inf
    if settings.mask is not None:
        source[~settings.mask] = 0  # with no links either, such a cell stays in the background at no cost
    return SegmentEnergy(source=source, sink=sink, links=_links(colours, settings))


def _links(colours: Array, settings: SegmentSettings) -> Links:
    """What two neighbours pay for being on different sides."""
    axes = len(settings.spacing)
    links = {}  # at first the squared differences in colour
    count = 0
    for step in forward_steps(axes, diagonal=settings.neighbours > 2 * axes):
        first, second = link_ends(step)
        gap = colours[first] - colours[second]
        links[step] = np.einsum("...c,...c->...", gap, gap)
        if settings.mask is None:
            count += links[step].size
        else:
            is_linked = links_within(step, settings.mask)
            links[step] *= is_linked
            count += int(np.count_nonzero(is_linked))

    mean = sum(squares.sum(dtype=float) for squares in links.values()) / max(count, 1)
    for step in links:
        cost = links[step] / np.float64(-2 * mean or -1)
        np.exp(cost, out=cost)
        cost *= settings.smoothing / step_length(step, settings.spacing)
        if settings.mask is not None:
            cost *= links_within(step, settings.mask)
        links[step] = cost
    return links


def _marks(values: Any, name: str, shape: tuple[int, ...], inside: Array | None) -> Array:
    """The marked cells among those that take part."""
    marked = as_cell_mask(values, name, shape, inside)
    if not marked.any():
        if inside is None or not unmasked(values, name)[0].any():
            raise InputError(f"{name} marks no pixel; mark at least one")
        message = f"{name} marks only transparent pixels or masked cells, which have no colour; mark a visible one"
        warnings.warn(message, stacklevel=1)
    return marked


def _colour_costs(colours: Array, marks: list[Array]) -> list[Array]:
    """For each set of marks, the negative logarithm of the frequency among them of every cell's colour."""
    channels = min(colours.shape[-1], 3)
    bins = 64 if channels == 1 else 16
    bin_by_channel = np.minimum(colours[..., :channels] * bins, bins - 1).astype(np.int32)
    bin_of_cell = bin_by_channel @ bins ** np.arange(channels)

    # Each histogram is blurred and has a floor, so that a few marks say something about every colour.
    bin_gap = np.arange(bins) - np.arange(bins)[:, None]
    blur = np.exp(-0.5 * (bin_gap * 24 / bins) ** 2)
    costs = []
    for marked in marks:
        count = np.bincount(bin_of_cell[marked], minlength=bins**channels).reshape([bins] * channels)
        for _ in range(channels):
            count = np.tensordot(count, blur, (0, 0))
        frequency = 0.98 * count / (count.sum() or 1) + 0.02 / count.size
        costs.append((-np.log(frequency)).take(bin_of_cell))
    return costs
