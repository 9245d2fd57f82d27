"""A graph from a raster: one vertex a cell, joined to its neighbours."""

import warnings
from typing import Any

import numpy as np

from planarjit.core.arguments import check_choice, place_in
from planarjit.errors import InputError
from planarjit.graph.build import build_graph, check_size
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.metadata import Metadata, Raster
from planarjit.io.options import Options
from planarjit.io.raster.cells import doubt_about_extremes
from planarjit.io.raster.heights import axis_units, height_factor, metres_in
from planarjit.io.raster.steps import Steps, doubt_about_steps, steps_between_cells
from planarjit.io.raster.stored import Stored, array_cells, lacks_data, placement_of, scaled, stated_crs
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

    needs_place = cell_size is None and transform is None
    stored = array_cells(
        raster, channel_axis, needs_place, "raster", lambda shape: check_raster_size(shape, neighbours)
    )
    if transform is not None:
        stored = stored._replace(facts=stored.facts._replace(transform=transform))
    options = Options(values=values, neighbours=neighbours, nodata=nodata, cell_size=cell_size, crs=crs)
    return raster_graph(stored, options, "the raster")


def raster_graph(stored: Stored, options: Options, source: str) -> Graph:
    """The options override the stored facts. The caller has checked the size."""
    facts = stored.facts
    valid = ~lacks_data(stored, options)
    cells = scaled(stored)
    meaning = options.values or ("height" if cells.shape[2] > 1 else "cost")
    _check_cells(cells, valid, meaning)

    placement = placement_of(stored, options, "the raster")
    crs = placement.crs
    xy = placement.centres(*np.ogrid[: valid.shape[0], : valid.shape[1]]).reshape(-1, 2)

    doubts = []
    if placement.is_placed and not crs.plane:
        doubts.append(doubt_about_steps(placement, valid))
    values = cells.reshape(valid.size, -1).astype(np.float64)
    if cells.shape[2] == 1:
        doubts.append(doubt_about_extremes(stored.cells[valid]))
        if meaning == "height":
            values[valid.ravel()] *= height_factor(facts.unit, crs, stated_crs(facts, options))
        elif options.values is None and (metres_in(facts.unit) or axis_units(crs)[1]):
            doubts.append("the cells are stated to be heights and are taken as costs; set values to 'height' or 'cost'")
    for doubt in filter(None, doubts):
        warnings.warn(f"{source}: {doubt}", stacklevel=1)

    steps = steps_between_cells(placement, valid, xy, int(options.neighbours or 4))
    weights = _cost_weights(values[:, 0], steps) if meaning == "cost" else _height_weights(values, steps)
    directed = np.zeros(steps.tail.size, bool)
    metadata = Metadata(crs=crs, raster=Raster(frozen(valid), placement.transform))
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
