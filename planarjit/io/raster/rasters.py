"""A graph from a raster: one vertex a cell, joined to its neighbours."""

import warnings
from typing import Any

import numpy as np

from planarjit.core.arguments import as_numbers, check_choice, place_in
from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.build import build_graph, check_size
from planarjit.graph.geometry.geodesy import PLANE, Crs, check_degrees, parse_crs
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.metadata import Metadata, Raster
from planarjit.io.options import Options
from planarjit.io.raster.cells import cells_of, doubt_about_extremes, is_nodata
from planarjit.io.raster.data_arrays import data_array_facts, is_data_array
from planarjit.io.raster.heights import axis_units, height_factor, metres_in
from planarjit.io.raster.side_files import Facts, Transform, is_transform
from planarjit.io.raster.steps import Steps, centres, doubt_about_steps, steps_between_cells
from planarjit.runtime.arrays import Array, frozen

MEANINGS = ("cost", "height")


def from_raster(
    raster: Any,
    *,
    values: str | None = None,
    neighbours: int = 4,
    nodata: float | None = None,
    cell_size: Any = None,
    transform: Any = None,
    crs: Any = None,
    channel_axis: int | None = None,
) -> Graph:
    """Build the graph of a raster or a picture. The cell in row r and column c is vertex `r * width + c`.

    Parameters
    ----------
    raster
        Shape `(height, width)`, `(height, width, channels)`, or `(bands, height, width)` as rasterio reads it.
        A cell that is masked, NaN or `nodata` gets no edges. An xarray DataArray brings its own coordinates,
        CRS, fill value, scale and unit.
    values
        "cost", the default for one channel: a cell's cost or resistance per unit of distance. An edge's
        length is its step times the mean of its two cells, and its capacity is their conductance.
        "height", the default for colours: elevation or brightness. An edge's length follows the surface,
        and its capacity falls with the difference d of its cells, as `exp(-d**2 / (2 * mean(d**2)))`.
    neighbours
        4, or 8 with diagonals. With 8 the graph is not planar; distances and cuts still work.
    nodata
        A value that marks cells without data.
    cell_size
        One number, or a width and a height; by default 1. Cell centres are at multiples of it.
    transform
        Instead of `cell_size`: the six coefficients of an affine map from a corner's column and row to x
        and y, in rasterio's order.
    crs
        With longitude and latitude, steps are geodesic metres, and a raster of the whole globe wraps around.
        With a vertical part, heights are converted to the unit of the steps. "plane" stands for plain x and y.
    channel_axis
        0 if the bands come first, -1 if they come last. By default the shape tells.

    Returns
    -------
    Graph
        Undirected, with the weights "length" and "capacity".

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
    if cell_size is not None and transform is not None:
        raise InputError("cell_size and transform are both given; drop one")

    facts = Facts()
    if is_data_array(raster):
        named_axis, facts = data_array_facts(raster, needs_place=cell_size is None and transform is None)
        channel_axis = named_axis if channel_axis is None else channel_axis
    if transform is not None:
        facts = facts._replace(transform=transform)

    cells, absent = cells_of(raster, channel_axis)
    options = Options(values=values, neighbours=neighbours, nodata=nodata, cell_size=cell_size, crs=crs)
    return raster_graph(cells, absent, facts, options, "the raster")


def raster_graph(cells: Array, absent: Array, facts: Facts, options: Options, source: str) -> Graph:
    """`cells` holds the stored values as (height, width, channels). The options override the facts."""
    check_raster_size(cells.shape, options.neighbours)
    valid = ~(absent | np.isnan(cells).any(axis=2))
    for nodata in facts.nodata, options.nodata:
        if nodata is not None:
            valid &= ~is_nodata(cells, nodata)

    stored = cells
    if np.any(np.not_equal(facts.scale, 1)) or np.any(facts.offset):
        with np.errstate(over="ignore", invalid="ignore"):
            cells = stored.astype(np.float64) * facts.scale + facts.offset
    meaning = options.values or ("height" if cells.shape[2] > 1 else "cost")
    _check_cells(cells, valid, meaning)

    # A given cell size replaces the whole placement.
    is_placed = options.cell_size is None and facts.transform is not None
    grid = Raster(frozen(valid), _checked_transform(facts.transform) if is_placed else _plain_transform(options))
    stated_crs = _stated_crs(facts, options)
    crs = stated_crs if options.crs is None else parse_crs(options.crs)
    xy = centres(grid.transform, *np.ogrid[: valid.shape[0], : valid.shape[1]]).reshape(-1, 2)
    check_degrees(xy, crs, "the raster")

    doubts = []
    declared_plane = isinstance(options.crs, str) and options.crs.lower() == PLANE
    if is_placed and not declared_plane:
        doubts.append(doubt_about_steps(grid, crs))
    values = cells.reshape(valid.size, -1).astype(np.float64)
    if cells.shape[2] == 1:
        doubts.append(doubt_about_extremes(stored[valid]))
        if meaning == "height":
            values[valid.ravel()] *= height_factor(facts.unit, crs, stated_crs)
        elif options.values is None and (metres_in(facts.unit) or axis_units(crs)[1]):
            doubts.append("the cells are stated to be heights and are taken as costs; set values to 'height' or 'cost'")
    for doubt in filter(None, doubts):
        warnings.warn(f"{source}: {doubt}", stacklevel=1)

    steps = steps_between_cells(grid, crs, xy, int(options.neighbours or 4))
    weights = _cost_weights(values[:, 0], steps) if meaning == "cost" else _height_weights(values, steps)
    directed = np.zeros(steps.tail.size, bool)
    metadata = Metadata(crs=crs, raster=grid)
    return build_graph(VertexIds(valid.size), steps.tail, steps.head, directed, xy, weights, metadata)


def check_raster_size(shape: tuple[int, ...], neighbours: int | None) -> None:
    check_size(shape[0] * shape[1], shape[0] * shape[1] * (neighbours or 4) // 2)


def _check_cells(cells: Array, valid: Array, meaning: str) -> None:
    check_choice(meaning, "values", MEANINGS)
    if meaning == "cost" and cells.shape[2] > 1:
        raise InputError(f"the raster has {cells.shape[2]} channels, and a cost needs one; pick a band")
    wrong = valid & (cells[:, :, 0] < 0 if meaning == "cost" else np.isinf(cells).any(axis=2))
    if wrong.any():
        remedy = "set nodata to it" + (", or set values to 'height' for elevations" if meaning == "cost" else "")
        raise InputError(f"{place_in('raster', wrong)} is {cells[wrong][0, 0]}, which is no {meaning}; {remedy}")


def _stated_crs(facts: Facts, options: Options) -> Crs:
    if options.cell_size is not None:
        return Crs()
    if options.crs is None:
        return parse_crs(facts.crs)
    try:
        return parse_crs(facts.crs)
    except PlanarJitError:  # the user's own replaces it
        return Crs()


def _plain_transform(options: Options) -> Transform:
    """Cell centres lie at multiples of the cell size."""
    size = as_numbers(1 if options.cell_size is None else options.cell_size, "cell_size")
    if size.shape not in ((), (2,)) or not ((size > 0) & (size < np.inf)).all():
        raise InputError(f"cell_size is {options.cell_size!r}; give one positive number, or a width and a height")
    width, height = np.broadcast_to(size, 2).astype(np.float64).tolist()
    return width, 0.0, -width / 2, 0.0, height, -height / 2


def _checked_transform(transform: Any) -> Transform:
    terms = as_numbers(transform, "transform").astype(np.float64).ravel()
    if terms.size not in (6, 9) or not is_transform(terms[:6]):
        raise InputError("transform must be six finite coefficients that give a cell some area")
    return tuple(terms[:6].tolist())


def _cost_weights(cost: Array, steps: Steps) -> dict[str, Array]:
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        mean_cost = cost[steps.tail] / 2 + cost[steps.head] / 2
        # A step has no length at a pole, or between two copies of a cell. An infinite cost still bars it.
        length = np.where(np.isinf(mean_cost), np.inf, mean_cost * steps.length)
        capacity = np.where(length == 0, np.inf, steps.width / length)
    return {"length": length, "capacity": capacity}


def _height_weights(heights: Array, steps: Steps) -> dict[str, Array]:
    with np.errstate(divide="ignore", over="ignore"):
        rise = np.hypot.reduce(heights[steps.head] - heights[steps.tail], axis=1, initial=0)
        length = np.hypot(steps.length, rise)
        relative = (rise / (rise.max(initial=0) or 1)) ** 2
        capacity = np.exp(-relative / (2 * relative.mean())) if relative.any() else np.ones(rise.size)
    return {"length": length, "capacity": capacity}
