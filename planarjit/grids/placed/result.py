"""The base of the results that lie on a raster and have no graph."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.canvas import Canvas
from planarjit.core.notebook import html_display
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.grids.placed.placement import Placement
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require
from planarjit.runtime.memory import require_memory

_ROWS_A_TABLE = 1 << 20
_ROWS_SHOWN = 8


class CellValues(NamedTuple):
    """Booleans are a mask. Floats are a field, with no value where not finite. Integers are labels, or negative."""

    values: Array  # in the raster's shape
    valid: Array | None = None  # which cells have data; by default all


class MapLayers(NamedTuple):
    """What a result draws. Coordinates are the placement's."""

    cells: CellValues | None = None  # only one result of a plot may have these
    label: str | None = None  # of their colour bar or key
    lines: Sequence[Array] = ()  # each has rows of x and y
    sources: Index | None = None  # numbers of cells
    targets: Index | None = None


class PlacedResult(Result):
    """Subclasses have the field `_placement`. They override `_rasters`, `_map`, and for lines `_shapes`.

    By default the table has a row for each cell, and a column for each of `_rasters`.
    """

    _placement: Placement

    @property
    def transform(self) -> tuple[float, ...]:
        """The six coefficients of the affine map from a corner's column and row to x and y, in rasterio's order."""
        return self._placement.transform

    @property
    def crs(self) -> str | None:
        """The raster's coordinate reference system, if it has one."""
        return self._placement.crs.text

    def to_arrow(self) -> pa.Table:
        """Give the result as a table.

        Returns
        -------
        pyarrow.Table
            One row per cell, with its `row` and `column`, the `x` and `y` of its centre, and its values.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.cost_distance([[1, 3]], (0, 0)).to_arrow()["distance"].to_pylist()
        [0.0, 2.0]
        """
        height, width = self._placement.shape
        require_memory(64 * height * width, f"a table of {height * width:,} cells", "write it to a file instead")
        return self._cell_table(0, height * width)

    def _rasters(self) -> dict[str, Callable[[], CellValues]]:
        """By the name of its layer, a function that makes each raster that can be written. The first is the default."""
        return {}

    def _map(self) -> MapLayers:
        """What is plotted; by default the first raster."""
        name, make = next(iter(self._rasters().items()))
        return MapLayers(cells=make(), label=name)

    def _tables(self) -> Iterator[pa.Table]:
        if not self._has_row_per_cell():
            yield self.to_arrow()
            return
        size = self._placement.shape[0] * self._placement.shape[1]
        for start in range(0, size, _ROWS_A_TABLE):
            yield self._cell_table(start, min(start + _ROWS_A_TABLE, size))

    def _repr_html_(self) -> str:
        size = self._placement.shape[0] * self._placement.shape[1]
        if self._has_row_per_cell():
            return html_display(repr(self), lambda: self._cell_table(0, min(size, _ROWS_SHOWN)), self)
        return html_display(repr(self), self.to_arrow, self)

    def _draw(self, canvas: Canvas) -> None:
        raise InputError(f"a {type(self).__name__} is drawn on its own raster; leave the graph out, and give it first")

    def _plot_arguments(self) -> tuple[Any, ...]:
        return (self,)

    def _has_row_per_cell(self) -> bool:
        return type(self).to_arrow is PlacedResult.to_arrow

    def _cell_table(self, start: int, stop: int) -> pa.Table:
        row, column = np.divmod(np.arange(start, stop), self._placement.shape[1])
        x, y = self._placement.centres(row, column).T
        columns: dict[str, Any] = {"row": row, "column": column, "x": x, "y": y}
        for name, make in self._rasters().items():
            values, valid = make()
            part = CellValues(values[row, column], None if valid is None else valid[row, column])
            columns[name] = pa.array(part.values, mask=~has_value(part))
        return pa.table(columns)


def has_value(cells: CellValues) -> Array:
    values, valid = cells
    known = np.isfinite(values) if values.dtype.kind == "f" else values >= 0
    return known if valid is None else known & valid


def part_of(cells: CellValues, index: Any) -> CellValues:
    return CellValues(cells.values[index], None if cells.valid is None else cells.valid[index])


def line_shape(parts: list[Array]) -> Any:
    """A shapely line through the parts from `Placement.line_through`. A single point gives a line of no length."""
    shapely = require("shapely", "geometry")
    lines = [shapely.LineString(part.repeat(2, axis=0) if len(part) == 1 else part) for part in parts]
    return lines[0] if len(lines) == 1 else shapely.MultiLineString(lines)
