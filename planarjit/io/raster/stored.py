"""A raster as it is stored, and what its facts and the user's options make of it: values, no data, and a placement."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_numbers
from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.geometry.geodesy import Crs, check_degrees, parse_crs
from planarjit.grids.placed.placement import Placement
from planarjit.io.options import Options
from planarjit.io.raster.cells import cells_of, is_nodata
from planarjit.io.raster.data_arrays import data_array_facts, is_data_array
from planarjit.io.raster.side_files import Facts, Transform, is_transform
from planarjit.runtime.arrays import Array

ShapeCheck = Callable[[tuple[int, ...]], None]
"""Sees the height and the width before the cells are read, and raises if they are too many."""


class Stored(NamedTuple):
    cells: Array  # of shape (height, width, channels)
    absent: Array  # of shape (height, width): the cells that a mask hides
    facts: Facts

    def rows(self, rows: slice) -> "Stored":
        return Stored(self.cells[rows], self.absent[rows], self.facts)


def array_cells(
    raster: Any,
    channel_axis: int | None,
    needs_place: bool,
    name: str,
    check_shape: ShapeCheck,
    band: int | None = None,
) -> Stored:
    """An array, a masked array or a DataArray. It is not copied."""
    if hasattr(raster, "data_vars"):
        variables = list(raster.data_vars)
        raise InputError(f"{name} is an xarray Dataset with the variables {variables}; give one, as dataset[variable]")
    if hasattr(raster, "read_masks"):
        remedy = "give its file's name, or its read(1, masked=True) with its transform and crs"
        raise InputError(f"{name} is an open dataset of rasterio's; {remedy}")

    facts = Facts()
    if is_data_array(raster):
        named_axis, facts = data_array_facts(raster, needs_place)
        channel_axis = named_axis if channel_axis is None else channel_axis
        plane = tuple(size for axis, size in enumerate(raster.shape) if axis != named_axis)
        if len(plane) == 2 and channel_axis == named_axis:  # its cells may still be on disk
            check_shape(plane)
    cells, absent = cells_of(raster, channel_axis, name, band)
    check_shape(cells.shape)
    return Stored(cells, absent, facts)


def lacks_data(stored: Stored, options: Options) -> Array:
    lacking = stored.absent | np.isnan(stored.cells).any(axis=2)
    for nodata in stored.facts.nodata, options.nodata:
        if nodata is not None:
            lacking |= is_nodata(stored.cells, nodata)
    return lacking


def is_scaled(facts: Facts) -> bool:
    return bool(np.any(np.not_equal(facts.scale, 1)) or np.any(facts.offset))


def scaled(stored: Stored) -> Array:
    """The values that the cells stand for."""
    if not is_scaled(stored.facts):
        return stored.cells
    with np.errstate(over="ignore", invalid="ignore"):
        return stored.cells.astype(np.float64) * stored.facts.scale + stored.facts.offset


def placement_of(stored: Stored, options: Options, source: str) -> Placement:
    """The options override the facts. A given cell size replaces the whole placement."""
    facts = stored.facts
    is_placed = options.cell_size is None and facts.transform is not None
    placement = Placement(
        shape=(stored.cells.shape[0], stored.cells.shape[1]),
        transform=_checked_transform(facts.transform) if is_placed else _plain_transform(options),
        crs=stated_crs(facts, options) if options.crs is None else parse_crs(options.crs),
        is_placed=is_placed,
        crs_is_given=options.crs is not None,
    )
    check_degrees(placement.corner_centres(), placement.crs, source)
    return placement


def stated_crs(facts: Facts, options: Options) -> Crs:
    """The raster's own CRS."""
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

    # GDAL lists an upright grid as (x, width, 0, y, 0, -height). In the affine order that is sheared, or transposed.
    a, b, c, _, e, f = terms[:6]
    if c == e == 0 and b > 0 > f and (a != 0 or b == -f):
        warnings.warn(
            "transform looks like a geotransform in GDAL's order, and is taken in rasterio's; "
            "convert it with Affine.from_gdal(*transform)",
            stacklevel=1,
        )
    return tuple(terms[:6].tolist())
