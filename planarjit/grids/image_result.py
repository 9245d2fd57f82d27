"""What results on pictures and volumes share: a table with a row for each cell, a plot, and a notebook's display."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas, Section
from planarjit.core.notebook import html_display
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.runtime.arrays import Array

MOST_PIXELS_SHOWN = 2**22
"""Beyond this, a picture in a notebook would make the user wait."""
AXIS_NAMES = "slice", "row", "column"
TABLE_ROWS = 2**20
"""A table is written in parts of this many rows, since it is far larger than the array."""
_OUTLINE = 255, 215, 0
_BACKGROUND_TINT = 0, 10, 60

Place = tuple[int | slice, ...]


class Image(NamedTuple):
    """What a result says of each cell."""

    name: str  # of its column
    values: Array  # any channels are the last axis
    axes: int  # 2 for a picture and 3 for a volume
    mask: Array | None = None  # the cells that have a value; None for all
    spacing: tuple[float, ...] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[: self.axes]

    def rows(self, start: int, stop: int) -> pa.Table:
        """Part of the table: a column for each axis, and `name`; or with channels `name_0`, `name_1` and so on."""
        cells = np.arange(start, min(stop, math.prod(self.shape)))
        place = np.unravel_index(cells, self.shape) if cells.size else (cells,) * self.axes
        values = self.values[place]
        is_null = None if self.mask is None else ~self.mask[place]

        columns = dict(zip(AXIS_NAMES[-self.axes :], place, strict=True))
        if values.ndim == 1:
            return pa.table(columns | {self.name: pa.array(values, mask=is_null)})
        channels = {f"{self.name}_{number}": pa.array(channel, mask=is_null) for number, channel in enumerate(values.T)}
        return pa.table(columns | channels)

    def table(self) -> pa.Table:
        return self.rows(0, math.prod(self.shape))


class ImageResult(Result):
    """A subclass gives `_image`, and may override `_pixels`."""

    def _image(self) -> Image:
        raise NotImplementedError

    def _pixels(self, place: Place) -> Array:
        """What is drawn of these cells: booleans, RGB bytes, or numbers for a colour bar."""
        image = self._image()
        values = image.values[place]
        return values if image.mask is None else np.ma.array(values, mask=~image.mask[place])

    def _tables(self) -> Iterator[pa.Table]:
        image = self._image()
        for start in range(0, max(math.prod(image.shape), 1), TABLE_ROWS):
            yield image.rows(start, start + TABLE_ROWS)

    def _draw(self, canvas: Canvas) -> None:
        image = self._image()
        if image.axes == 2:
            canvas.draw_picture(self._pixels(np.s_[:, :]), image.name)
            return
        if image.values.size == 0:
            raise InputError(f"a volume of {image.shape} has no section to draw; plot one with voxels")
        sections = []
        for axis in range(3):
            position = _fullest_position(image, axis)
            sections.append(Section(axis, position, self._pixels((*[slice(None)] * axis, position))))
        canvas.draw_sections(sections, image.spacing or (1, 1, 1), image.name)

    def _plot_arguments(self) -> tuple[Result, ...]:
        sizes = sorted(self._image().shape)
        return (self,) if sizes[0] > 0 and sizes[-1] * sizes[-2] <= MOST_PIXELS_SHOWN else ()

    def _repr_html_(self) -> str:
        """Only the first part of the table is made. It is repeated to the full length, which takes no memory."""
        cells = math.prod(self._image().shape)
        first_part = next(self._tables())
        table = pa.concat_tables([first_part] * (cells // TABLE_ROWS + 1)).slice(0, cells)
        return html_display(repr(self), lambda: table, *self._plot_arguments())


def _fullest_position(image: Image, axis: int) -> int:
    """Where a section across this axis shows most of the object or the mask. Of several such, the middle one."""
    shown = image.values if image.values.dtype == bool else image.mask
    if shown is None:
        return image.shape[axis] // 2
    count = np.count_nonzero(shown, axis=tuple(other for other in range(3) if other != axis))
    fullest = np.flatnonzero(count == count.max())
    return int(fullest[fullest.size // 2])


def share_of_cells(mask: Array) -> str:
    return f"{np.count_nonzero(mask):,} of {mask.size:,} {'pixels' if mask.ndim == 2 else 'voxels'}"


def outlined(colours: Array, mask: Array) -> Array:
    """RGB bytes of a plane's colours from 0 to 1, dimmed outside the mask, with the mask outlined."""
    colours = colours[..., [0, 1, 2] if colours.shape[2] > 2 else [0, 0, 0]]
    dimmed = 90 * colours + _BACKGROUND_TINT
    drawn = np.rint(np.where(mask[..., None], 255 * colours, dimmed)).astype(np.uint8)

    padded = np.pad(mask, 1, "edge")
    is_surrounded = padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    drawn[mask & ~is_surrounded] = _OUTLINE
    return drawn
