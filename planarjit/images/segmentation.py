"""Boykov and Jolly's segmentation of a picture from marks on its foreground and background."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.columns import as_array, place_in
from planarjit.images.capacities import LINK_NAMES
from planarjit.images.grid_cut import grid_cut, pixel_table
from planarjit.images.labelling import as_picture, finite_numbers
from planarjit.images.pyramid import WAYS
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
        (H, W) grey values or (H, W, channels), in any range.
    foreground, background
        Masks of shape (H, W).

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.segment([[9, 8, 9, 1, 0]], [[1, 0, 0, 0, 0]], [[0, 0, 0, 0, 1]]).mask.astype(int).tolist()
    [[1, 1, 1, 0, 0]]
    """
    colours, weight = as_picture(picture) / 2, finite_numbers(smoothing, "smoothing")  # halved, for a finite range
    if weight.ndim or weight < 0:
        raise InputError(f"smoothing is {smoothing!r}; give one number of zero or more")
    if np.ndim(neighbours) or neighbours not in (4, 8):
        raise InputError(f"neighbours is {neighbours!r}; give 4 or 8")
    colours, shape = ((colours - colours.min()) / (np.ptp(colours) or 1)).astype(np.float32), colours.shape[:2]
    marks = [_marks(mask, name, shape) for mask, name in ((foreground, "foreground"), (background, "background"))]
    if (both := marks[0] & marks[1]).any():
        raise InputError(f"{place_in('picture', both)} is marked as foreground and as background; unmark one")
    fore, back = _surprise(colours, marks)
    steps = {}
    for name, (down, right) in list(zip(LINK_NAMES, WAYS, strict=True))[: int(neighbours) : 2]:
        upper, lower = colours[: shape[0] - down], colours[down:]
        gap = upper[:, right < 0 : shape[1] - (right > 0)] - lower[:, right > 0 : shape[1] - (right < 0)]
        steps[name] = np.einsum("yxc,yxc->yx", gap, gap), float(weight) / np.hypot(down, right)
    mean = sum(step.sum(dtype=float) for step, _ in steps.values()) / max(sum(s.size for s, _ in steps.values()), 1)
    links: dict[str, Any] = {
        name: most * np.exp(step / np.float64(-2 * mean or -1)) for name, (step, most) in steps.items()
    }
    source, sink = np.where(marks[0], np.inf, back), np.where(marks[1], np.inf, fore)
    cut = grid_cut(source, sink, **links, threads=threads, progress=progress)
    return Segmentation(cut.source_side, cut.value, _colours=frozen(colours))


def _marks(mask: Any, name: str, shape: tuple[int, ...]) -> Array:
    marked = as_array(mask, name)
    marked = marked if marked.dtype == bool else finite_numbers(marked, name) != 0
    if marked.shape != shape:
        raise InputError(f"{name} has shape {marked.shape}; give a mask of shape {shape}")
    if not marked.any():
        raise InputError(f"{name} marks no pixel; mark at least one")
    return marked


def _surprise(colours: Array, marks: list[Array]) -> list[Array]:
    """Each histogram is blurred and has a floor, so that a few marks say something about every colour."""
    channels = min(colours.shape[2], 3)
    bins = 64 if channels == 1 else 16
    cell = np.minimum(colours[..., :channels] * bins, bins - 1).astype(np.int32) @ bins ** np.arange(channels)
    blur, found = np.exp(-0.5 * ((np.arange(bins) - np.arange(bins)[:, None]) * 24 / bins) ** 2), []
    for marked in marks:
        count = np.bincount(cell[marked], minlength=bins**channels).reshape([bins] * channels)
        for _ in range(channels):
            count = np.tensordot(count, blur, (0, 0))
        found.append(-np.log(0.98 * count / count.sum() + 0.02 / count.size).take(cell))
    return found
