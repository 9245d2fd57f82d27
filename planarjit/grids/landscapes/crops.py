"""A rectangle of a raster as a surface of its own, so that a short search costs little on a large raster."""

from typing import NamedTuple

import numpy as np

from planarjit.grids.distances.surface import Band, Frame, Surface
from planarjit.runtime.arrays import Array, Index, frozen

RIM = 2
"""No step leaves a crop from a cell that lies this far within it."""


class Crop(NamedTuple):
    """The rows from `top` and the columns from `left`, up to but without `bottom` and `right`."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def width(self) -> int:
        return self.right - self.left


def whole_of(frame: Frame) -> Crop:
    return Crop(top=0, bottom=frame.height, left=0, right=frame.width)


def widened(crop: Crop, margin: int, frame: Frame) -> Crop:
    """With a margin on all sides. A crop that meets the seam of a globe takes whole rows, and a large one takes all."""
    top = max(crop.top - margin, 0)
    bottom = min(crop.bottom + margin, frame.height)
    left = max(crop.left - margin, 0)
    right = min(crop.right + margin, frame.width)
    if frame.wraps and (left == 0 or right >= frame.period):
        left, right = 0, frame.width

    is_worth_a_copy = 2 * (bottom - top) * (right - left) <= frame.height * frame.width
    return Crop(top=top, bottom=bottom, left=left, right=right) if is_worth_a_copy else whole_of(frame)


def cropped(surface: Surface, crop: Crop) -> Surface:
    """Whole rows share the surface's memory, and any other crop is a copy."""
    frame = surface.frame
    rows, columns = slice(crop.top, crop.bottom), slice(crop.left, crop.right)

    def part_of(band: Band) -> Band:
        return Band(*(frozen(values.reshape(-1, frame.width)[rows, columns].ravel()) for values in band))

    if crop.width < frame.width:
        own_frame = Frame(height=crop.bottom - crop.top, width=crop.width, period=crop.width, wraps=False)
    else:
        own_frame = frame._replace(height=crop.bottom - crop.top)
    step_length = surface.step_length if len(surface.step_length) == 1 else surface.step_length[rows]
    return Surface(own_frame, part_of(surface.cost), step_length, part_of(surface.elevation))


def least_on_rim(distance: Array, crop: Crop, frame: Frame) -> float:
    """The least of a crop's distances from which a step may lead to the rest of the raster."""
    sides = (
        (crop.top > 0, distance[:RIM]),
        (crop.bottom < frame.height, distance[-RIM:]),
        (crop.left > 0, distance[:, :RIM]),
        (crop.right < frame.width, distance[:, -RIM:]),
    )
    return min((float(rim.min()) for is_open, rim in sides if is_open), default=np.inf)


def places_within(cells: Index, crop: Crop, frame: Frame) -> Index:
    """The places, in a sorted list of cells, of those in the crop. The others are not read."""
    row_start = np.arange(crop.top, crop.bottom, dtype=cells.dtype) * frame.width
    start = cells.searchsorted(row_start + crop.left)
    count = cells.searchsorted(row_start + crop.right) - start
    return np.arange(count.sum()) + np.repeat(start - (count.cumsum() - count), count)


def into_crop(cells: Index, crop: Crop, frame: Frame) -> Index:
    """The crop's own numbers for cells of the raster."""
    row, column = np.divmod(cells, frame.width)
    return (row - crop.top) * crop.width + (column - crop.left)


def out_of_crop(cells: Index, crop: Crop, frame: Frame) -> Index:
    """The raster's numbers for cells of the crop."""
    row, column = np.divmod(cells, crop.width)
    return (row + crop.top) * frame.width + (column + crop.left)
