"""Where the cells of a raster lie, and how far apart they are, on a plane or around the globe."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import Crs, reproject, separations
from planarjit.runtime.arrays import Array, Index

_SHIFT_TOLERATED = 0.01
"""The share of a cell by which two files of one grid may differ, since text formats round their corners."""


class Placement(NamedTuple):
    """The cell in row r and column c has the number `r * width + c`."""

    shape: tuple[int, int]
    transform: tuple[float, ...]  # a corner is at x = a * column + b * row + c, y = d * column + e * row + f
    crs: Crs = Crs()
    is_placed: bool = False  # whether the transform was stated; if not, centres lie at multiples of the cell size
    crs_is_given: bool = False  # whether the user's CRS replaces that of any file

    @property
    def is_rotated(self) -> bool:
        return self.transform[1] != 0 or self.transform[3] != 0

    @property
    def columns_past_the_globe(self) -> int:
        """0 if x spans 360 units, 1 if the last column then repeats the first, and negative if it spans less."""
        width = self.shape[1]
        if self.is_rotated or width < 3:
            return -1
        excess = width - 360 / abs(self.transform[0])
        return -1 if excess < -0.25 else round(excess)

    @property
    def wraps(self) -> bool:
        """Whether column 0 follows column `period - 1` around the globe."""
        return self.crs.geographic and 0 <= self.columns_past_the_globe <= self.shape[1] - 3

    @property
    def period(self) -> int:
        """The number of columns, without those that repeat the first ones."""
        return self.shape[1] - self.columns_past_the_globe if self.wraps else self.shape[1]

    def centres(self, row: Any, column: Any) -> Array:
        """The x and y of these cells, along a new last axis."""
        return centres(self.transform, row, column)

    def corner_centres(self) -> Array:
        """The centres of the four outermost cells, as rows."""
        last_row, last_column = self.shape[0] - 1, self.shape[1] - 1
        return self.centres(np.array([0, 0, last_row, last_row]), np.array([0, last_column, 0, last_column]))

    def in_cells(self, xy: Array) -> Array:
        """Rows of x and y as rows of a fractional row and column. Rounding those down gives the cell."""
        a, b, c, d, e, f = self.transform
        x, y = xy[:, 0] - c, xy[:, 1] - f
        with np.errstate(over="ignore", invalid="ignore"):
            if not self.is_rotated:
                return np.column_stack([y / e, x / a])
            return np.column_stack([a * y - d * x, e * x - b * y]) / (a * e - b * d)

    def measure(self, start: Array, down: int, right: int) -> tuple[Array, Array]:
        """The length of the step that goes this way from each row of `start`, and the width of the border it crosses.

        A diagonal's width is the mean side of a cell. Plane steps are all alike, so they get just one of each.
        """
        a, b, _, d, e, _ = self.transform

        def half(down: int, right: int) -> Array:
            return np.array([a * right + b * down, d * right + e * down]) / 2

        # Measuring a plane step at the origin keeps it free of rounding.
        middle = start + half(down, right) if self.crs.geographic else np.zeros((1, 2))
        limit = np.array([np.inf, 90 if self.crs.geographic else np.inf])

        def span(down: int, right: int) -> Array:
            ends = (np.clip(middle + sign * half(down, right), -limit, limit) for sign in (-1, 1))
            return separations(next(ends), next(ends), self.crs)

        is_diagonal = down != 0 and right != 0
        return span(down, right), np.sqrt(span(0, 1) * span(1, 0)) if is_diagonal else span(right, down)

    def steps_by_row(self, down: int, right: int) -> tuple[Array, Array]:
        """As `measure`, for the steps that leave each row. A grid in longitude and latitude must not be rotated."""
        rows = np.arange(self.shape[0] if self.crs.geographic else 1)
        if down < 0:  # a step and its reverse must be equally long, to the last bit
            rows = rows + down
            down, right = -down, -right
        return self.measure(self.centres(rows, 0 * rows), down, abs(right) if self.crs.geographic else right)

    def step_lengths(self, ways: Array) -> Array:
        """For rows of (down, right): an array of shape (1, ways) on a plane, and (height, ways) on the globe."""
        return np.column_stack([self.steps_by_row(down, right)[0] for down, right in ways.tolist()])

    def line_through(self, cells: Index) -> list[Array]:
        """The x and y along rows of (row, column), in one part; or in several, cut where it passes around the globe."""
        row, column = cells.T
        points = self.centres(row, column)
        step = np.diff(column)
        crossings = np.flatnonzero(2 * np.abs(step) > self.period) if self.wraps else np.empty(0, np.int64)
        parts = np.split(points, crossings + 1)
        for part, before in enumerate(crossings):
            # Both parts run on to the middle of the step, each on its own side of the map.
            half_turn = np.array([np.sign(step[before]) * self.period * self.transform[0] / 2, 0])
            middle = (points[before] + points[before + 1]) / 2
            parts[part] = np.vstack([parts[part], middle - half_turn])
            parts[part + 1] = np.vstack([middle + half_turn, parts[part + 1]])
        return parts


def centres(transform: tuple[float, ...], row: Any, column: Any) -> Array:
    a, b, c, d, e, f = transform
    row, column = row + 0.5, column + 0.5
    return np.stack([a * column + b * row + c, d * column + e * row + f], axis=-1)


def check_same_grid(first: Placement, other: Placement, name: str) -> None:
    """Refuse a second raster whose cells are not those of the first. What either leaves unstated is taken to agree."""
    remedy = "resample it to that grid, as gdalwarp does"
    if other.shape != first.shape:
        raise InputError(f"{name} has shape {other.shape} and the raster {first.shape}; {remedy}")
    if not (first.is_placed and other.is_placed):
        return

    # The corners of the outermost cells, so that even a single cell has a size to compare.
    height, width = first.shape
    corners = np.array([[0, 0], [0, width], [height, 0], [height, width]])
    xy = other.centres(*(corners - 0.5).T)
    shift = np.abs(first.in_cells(xy) - corners).max()
    if not shift <= _SHIFT_TOLERATED:
        raise InputError(f"{name} lies up to {shift:.3g} cells off the raster's grid; {remedy}")

    # One system has many spellings, so two are compared by where they put the cells.
    if first.crs.text and other.crs.text and not first.crs_is_given:
        xy = other.corner_centres()
        try:
            shift = np.abs(first.in_cells(reproject(xy, other.crs, first.crs)) - first.in_cells(xy)).max()
        except InputError:
            shift = np.inf
        if not shift <= 0.5:
            systems = f"the CRS {other.crs.text[:40]} and the raster {first.crs.text[:40]}"
            raise InputError(f"{name} has {systems}; {remedy}, or set crs if one of them is wrong")
