"""A graph from a raster: one vertex a cell, joined to its neighbours."""

from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.build import build_graph, check_size
from planarjit.graph.columns import as_array, as_numbers, check_choice, place_in
from planarjit.graph.geodesy import Crs, check_degrees, parse_crs, separations
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.setting import Raster, Setting
from planarjit.runtime.arrays import Array, frozen

MEANINGS = ("cost", "height")
_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1))


def from_raster(
    raster: Any,
    *,
    values: str | None = None,
    neighbours: int = 4,
    nodata: float | None = None,
    cell_size: Any = None,
    transform: Any = None,
    crs: Any = None,
) -> Graph:
    """Build the graph of a raster or a picture. The cell in row r and column c is vertex `r * width + c`.

    Parameters
    ----------
    raster
        Shape `(height, width)`, or `(height, width, channels)` for colours. A cell that is masked, NaN or
        `nodata` gets no edges.
    values
        "cost", the default for one channel: a cell's cost or resistance per unit of distance. An edge's
        length is its step times the mean of its two cells, and its capacity is their conductance.
        "height", the default for colours: elevation or brightness. An edge's length follows the surface,
        and its capacity falls with the difference d of its cells, as `exp(-d**2 / (2 * mean(d**2)))`.
    neighbours
        4, or 8 with diagonals. With 8 the graph is not planar; distances and cuts still work.
    cell_size
        One number, or a width and a height; by default 1. Cell centres are at multiples of it.
    transform
        Instead of `cell_size`: the six coefficients of an affine map from a corner's column and row to x
        and y, in rasterio's order.
    crs
        With longitude and latitude, steps are geodesic metres.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_raster([[1, 1, 3], [1, -9999, 1]], nodata=-9999, cell_size=10)
    >>> pj.shortest_paths(g, 0).to_raster()
    array([[ 0., 10., 30.],
           [10., inf, 50.]])
    """
    if neighbours not in (4, 8):
        raise InputError(f"neighbours is {neighbours!r}; give 4 or 8")
    cells = raster.data if isinstance(raster, np.ma.MaskedArray) else as_array(raster, "raster")
    if cells.ndim not in (2, 3) or cells.size == 0 or cells.dtype.kind not in "biuf":
        raise InputError(f"raster has shape {cells.shape} and type {cells.dtype}; give rows of numbers")
    check_raster_size(cells.shape, neighbours)
    cells = np.atleast_3d(cells)
    valid = ~(np.atleast_3d(np.ma.getmaskarray(raster)) | np.isnan(cells)).any(axis=2)
    if nodata is not None:
        valid &= ~is_nodata(cells, nodata)
    meaning = values or MEANINGS[cells.shape[2] > 1]
    _check_cells(cells, valid, meaning)
    grid = Raster(frozen(valid), _transform(cell_size, transform))
    return _build(cells.reshape(valid.size, -1).astype(np.float64), meaning, int(neighbours), grid, parse_crs(crs))


def check_raster_size(shape: tuple[int, ...], neighbours: int | None) -> None:
    check_size(shape[0] * shape[1], shape[0] * shape[1] * (neighbours or 4) // 2)


def is_nodata(cells: Array, nodata: Any) -> Array:
    """The cells that hold `nodata` in every channel."""
    with np.errstate(over="ignore"):
        return (cells == _nodata(nodata)).all(axis=2)


def _nodata(nodata: Any) -> float:
    """A Python number, which NumPy compares in the raster's own precision."""
    value = as_array(nodata, "nodata")
    if value.ndim or value.dtype.kind not in "biuf":
        raise InputError(f"nodata is {nodata!r}; give one number")
    return value.item()


def _check_cells(cells: Array, valid: Array, meaning: str) -> None:
    check_choice(meaning, "values", MEANINGS)
    if meaning == "cost" and cells.shape[2] > 1:
        raise InputError(f"the raster has {cells.shape[2]} channels, and a cost needs one; pick a band")
    wrong = valid & (cells[:, :, 0] < 0 if meaning == "cost" else np.isinf(cells).any(axis=2))
    if wrong.any():
        remedy = "set nodata to it" + (", or set values to 'height' for elevations" if meaning == "cost" else "")
        raise InputError(f"{place_in('raster', wrong)} is {cells[wrong][0, 0]}, which is no {meaning}; {remedy}")


def _transform(cell_size: Any, transform: Any) -> tuple[float, ...]:
    if transform is None:
        size = as_numbers(1 if cell_size is None else cell_size, "cell_size")
        if size.shape not in ((), (2,)) or not ((size > 0) & (size < np.inf)).all():
            raise InputError(f"cell_size is {cell_size!r}; give one positive number, or a width and a height")
        width, height = np.broadcast_to(size, 2).astype(np.float64).tolist()
        return width, 0.0, -width / 2, 0.0, height, -height / 2
    if cell_size is not None:
        raise InputError("cell_size and transform are both given; drop one")
    terms = as_numbers(transform, "transform").astype(np.float64).ravel()
    if terms.size not in (6, 9) or not np.isfinite(terms).all() or terms[0] * terms[4] == terms[1] * terms[3]:
        raise InputError("transform must be six finite coefficients that give a cell some area")
    return tuple(terms[:6].tolist())


def _centres(grid: Raster, row: Array, column: Array) -> Array:
    a, b, c, d, e, f = grid.transform
    row, column = row + 0.5, column + 0.5
    return np.stack([a * column + b * row + c, d * column + e * row + f], axis=-1)


def _build(cells: Array, meaning: str, neighbours: int, grid: Raster, crs: Crs) -> Graph:
    height, width = grid.valid.shape
    xy = _centres(grid, *np.ogrid[:height, :width]).reshape(-1, 2)
    check_degrees(xy, crs, "the raster")
    padded, parts = np.pad(grid.valid, 1), []
    for down, right in _STEPS[: neighbours // 2]:
        tail = np.flatnonzero(grid.valid & padded[1 + down : 1 + down + height, 1 + right : 1 + right + width])
        parts.append((tail, tail + down * width + right, *_measure(grid, crs, xy, tail, down, right)))
    tail, head, step, side = (np.concatenate(column) for column in zip(*parts, strict=True))
    with np.errstate(divide="ignore", over="ignore"):
        if meaning == "cost":
            length = (cells[tail, 0] / 2 + cells[head, 0] / 2) * step
            capacity = side / length
        else:
            rise = np.hypot.reduce(cells[head] - cells[tail], axis=1, initial=0)
            length = np.hypot(step, rise)
            relative = (rise / (rise.max(initial=0) or 1)) ** 2
            capacity = np.exp(-relative / (2 * relative.mean())) if relative.any() else np.ones(rise.size)
    weights, setting = {"length": length, "capacity": capacity}, Setting(crs=crs, raster=grid)
    return build_graph(VertexIds(len(cells)), tail, head, np.zeros(tail.size, bool), xy, weights, setting)


def _measure(grid: Raster, crs: Crs, xy: Array, tail: Array, down: int, right: int) -> tuple[Array, Array]:
    """The length of each step, and the width that it crosses: for a diagonal, the mean side of a cell."""
    a, b, _, d, e, _ = grid.transform

    def half(down: int, right: int) -> Array:
        return np.array([a * right + b * down, d * right + e * down]) / 2

    # Plane steps are all alike, and measuring one at the origin keeps it free of rounding.
    middle = xy[tail] + half(down, right) if crs.geographic else np.zeros((1, 2))
    limit = np.array([np.inf, 90 if crs.geographic else np.inf])

    def span(down: int, right: int) -> Array:
        start, end = (np.clip(middle + sign * half(down, right), -limit, limit) for sign in (-1, 1))
        return np.broadcast_to(separations(start, end, crs), tail.shape)

    return span(down, right), np.sqrt(span(0, 1) * span(1, 0)) if down and right else span(right, down)
