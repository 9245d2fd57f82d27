"""Reading rasters, points and shapes for `grids/placed/`, which builds no graph."""

import contextlib
import dataclasses
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.core.arguments import as_count, as_numbers, place_in
from planarjit.errors import InputError, LimitError
from planarjit.graph.geometry.geodesy import Crs, parse_crs
from planarjit.graph.geometry.points import PointArray
from planarjit.grids.placed.bands import row_bands, value_range
from planarjit.grids.placed.patches import Features
from planarjit.grids.placed.placement import Placement, check_same_grid
from planarjit.grids.placed.rasters import Meaning, PlacedRaster, Reading
from planarjit.io.options import Options
from planarjit.io.points import points_in, rows_and_geometry
from planarjit.io.raster.cells import doubt_about_extremes, is_usual_nodata
from planarjit.io.raster.esri_ascii import esri_ascii_cells
from planarjit.io.raster.geotiff import geotiff_cells
from planarjit.io.raster.heights import axis_units, height_factor, metres_in
from planarjit.io.raster.picture_files import picture_cells
from planarjit.io.raster.steps import doubt_about_steps
from planarjit.io.raster.stored import Stored, array_cells, is_scaled, lacks_data, placement_of, scaled, stated_crs
from planarjit.io.read import format_of
from planarjit.io.tables.containers import open_containers
from planarjit.io.tables.sources import existing_source, is_path
from planarjit.io.text.keyed_lines import limited
from planarjit.io.vector.geometry_columns import find_geometry, shapes_of
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.extras import require
from planarjit.runtime.memory import require_memory
from planarjit.runtime.storage.files import existing_file

_READERS = {"geotiff": geotiff_cells, "esri-ascii": esri_ascii_cells, "picture": picture_cells}
_CELL_BYTES = 4
"""The least that a cell takes once it is read."""


def is_raster_file(name: Any) -> bool:
    return format_of(existing_source(name)) in _READERS


def read_placed(
    raster: Any,
    name: str,
    reading: Reading,
    meaning: Meaning,
    like: Placement | None,
    bytes_per_cell: int,
    threads: int | None,
) -> PlacedRaster:
    """As `placed_raster` describes it."""
    band = None if reading.band is None else as_count(reading.band, "band", 1)
    options = Options(nodata=reading.nodata, cell_size=reading.cell_size, crs=reading.crs, band=band)
    if reading.cell_size is not None and reading.transform is not None:
        raise InputError("cell_size and transform are both given; drop one")
    is_file = is_path(raster)
    source = f"{name} ({os.fspath(raster)})" if is_file else name

    def check_shape(shape: tuple[int, ...]) -> None:
        with limited(source):
            _check_size(shape[0], shape[1], bytes_per_cell + _CELL_BYTES)
        if like is not None:
            check_same_grid(like, Placement((shape[0], shape[1]), like.transform), source)

    if is_file:
        stored = _file_cells(existing_file(raster), options, check_shape)
    else:
        needs_place = reading.cell_size is None and reading.transform is None
        stored = array_cells(raster, None, needs_place, name, check_shape, band)
    if stored.cells.shape[2] > 1:
        raise InputError(f"{source} has {stored.cells.shape[2]} bands; give just one, or set band")
    if reading.transform is not None:
        stored = stored._replace(facts=stored.facts._replace(transform=reading.transform))

    own = placement_of(stored, options, source)
    placement = own if like is None else _combined(like, own, source)
    if placement.crs.geographic and placement.is_rotated:
        raise InputError(
            f"{source} is in longitude and latitude, and its rows do not run along the parallels; "
            "transpose it, or warp it as gdalwarp does"
        )
    if meaning == "label":
        return PlacedRaster(frozen(_labels(stored, options)), placement, greatest=np.nan)

    factor = _height_factor(stored, options, own, placement, source) if meaning == "height" else 1.0
    cells = _floats(stored, options, factor, may_overwrite=is_file)
    least, greatest = value_range(cells, threads)
    if meaning == "cost" and least < 0:
        wrong = cells < 0
        where = place_in(name, wrong) + (f" in {os.fspath(raster)}" if is_file else "")
        raise InputError(f"{where} is {cells[wrong][0]:.10g}, which is no cost; correct it, or set nodata to it")

    doubts = []
    if placement.is_placed and not placement.crs.plane and placement != like:
        doubts.append(doubt_about_steps(placement, ~np.isnan(cells)))
    if is_scaled(stored.facts) or factor != 1 or is_usual_nodata(least) or is_usual_nodata(greatest):
        remedy = "set nodata to it" if like is None else "mask those cells, or state it in the file"
        doubts.append(doubt_about_extremes(stored.cells[~np.isnan(cells)], remedy))
    if meaning == "cost" and (metres_in(stored.facts.unit) or axis_units(stated_crs(stored.facts, options))[1]):
        doubts.append("the cells are stated to be heights and are taken as costs; give an elevation model as elevation")
    for doubt in filter(None, doubts):
        warnings.warn(f"{source}: {doubt}", stacklevel=1)
    return PlacedRaster(frozen(cells), placement, greatest)


def _check_size(height: int, width: int, bytes_per_cell: int) -> None:
    what = f"a raster of {height:,} by {width:,} cells"
    remedy = "crop it, or resample it to larger cells"
    require_memory(height * width * bytes_per_cell, what, remedy)
    if height * width >= 2**31:
        raise LimitError(f"{what} has more than the {2**31 - 1:,} that can be numbered; {remedy}")


def _file_cells(path: Path, options: Options, check_shape: Callable[[tuple[int, ...]], None]) -> Stored:
    with contextlib.ExitStack() as cleanup:
        member, options, _ = open_containers(path, options, cleanup)
        format = format_of(member) if isinstance(member, Path) else "table"
        if format not in _READERS:
            raise InputError(f"{path} is no raster; give a GeoTIFF, an ESRI ASCII grid or a picture")
        if format == "esri-ascii" and options.band not in (None, 1):
            raise InputError(f"band is {options.band}; {path} has just one")
        return _READERS[format](member, options, check_shape)


def _combined(first: Placement, own: Placement, source: str) -> Placement:
    """The first raster's placement, with what only the second states."""
    check_same_grid(first, own, source)
    if own.is_placed and not first.is_placed:
        return own
    return first._replace(crs=own.crs) if first.crs == Crs() and own.is_placed else first


def _height_factor(stored: Stored, options: Options, own: Placement, placement: Placement, source: str) -> float:
    crs = own.crs if own.crs.text else placement.crs
    stated = stated_crs(stored.facts, options)
    if crs.text is None and stated.text is None and metres_in(stored.facts.unit) not in (None, 1):
        message = (
            f"{source}: the heights are in {stored.facts.unit!r}, and with no CRS so are the steps; set crs if not"
        )
        warnings.warn(message, stacklevel=1)
    return height_factor(stored.facts.unit, crs, stated)


def _may_lack_data(stored: Stored, options: Options) -> bool:
    """Apart from NaN."""
    values = [value for value in (stored.facts.nodata, options.nodata) if value is not None]
    return bool(stored.absent.any()) or not all(isinstance(value, float) and np.isnan(value) for value in values)


def _floats(stored: Stored, options: Options, factor: float, may_overwrite: bool) -> Array:
    """The values, with NaN for no data, in the narrowest float that holds them."""
    values = stored.cells[:, :, 0]
    is_changed = is_scaled(stored.facts) or factor != 1
    dtype = np.float32 if np.can_cast(values.dtype, np.float32) and not is_changed else np.float64
    is_ready = values.dtype == dtype and values.flags.c_contiguous and values.flags.aligned
    may_lack_data = _may_lack_data(stored, options)
    if is_ready and not is_changed and not may_lack_data:
        return values

    floats = values if is_ready and may_overwrite and not is_changed else np.empty(values.shape, dtype)
    for rows in row_bands(values.shape):
        band = stored.rows(rows)
        with np.errstate(over="ignore"):
            floats[rows] = scaled(band)[:, :, 0]
            if factor != 1:
                floats[rows] *= factor
        if may_lack_data:
            floats[rows][lacks_data(band, options)] = np.nan
    return floats


def _labels(stored: Stored, options: Options) -> Array:
    if stored.cells.dtype.kind != "f" and not _may_lack_data(stored, options):
        return scaled(stored)[:, :, 0]
    labels = np.array(scaled(stored)[:, :, 0], order="C")
    for rows in row_bands(labels.shape):
        labels[rows][lacks_data(stored.rows(rows), options)] = 0
    return labels


def read_features(source: Any, name: str, options: Options | None = None) -> Features:
    """The points or shapes of a file, of a table, or of shapely's objects. `options.crs` replaces their own."""
    options = options or Options()
    if isinstance(source, PointArray):
        return Features(as_numbers(source, name)[..., :2].reshape(-1, 2).astype(np.float64), parse_crs(source.crs))
    if not is_path(source) and not isinstance(source, dict) and not hasattr(source, "columns"):
        return Features(_bare_shapes(source, name), parse_crs(getattr(source, "crs", None)))

    format = format_of(existing_source(source), options.layer) if is_path(source) else "table"
    if format not in ("table", "vector"):
        raise InputError(f"{source} holds no points, shapes or patches; give a layer, a table or a raster as {name}")
    rows, geometry = rows_and_geometry(source, dataclasses.replace(options, crs=None), format, "")
    geometry = geometry or find_geometry(rows, with_areas=True)
    if geometry is not None and options.x_column is None:
        found, crs = shapes_of(rows, geometry[0]), geometry[1]
    else:
        _, points, crs = points_in(rows, None, options)
        found = points[:, :2].astype(np.float64)
    place = (lambda row: f"{rows.source}, {rows.place(row)}") if is_path(source) else None
    return Features(found, parse_crs(options.crs or crs), place)


def read_id_column(source: Any, column: str, options: Options | None = None) -> Any:
    """The ids in a column of the file or the table that `read_features` reads."""
    options = dataclasses.replace(options or Options(), crs=None)
    format = format_of(existing_source(source), options.layer) if is_path(source) else "table"
    rows, _ = rows_and_geometry(source, options, format, "")
    position = rows.find((), column, "ids")
    assert position is not None
    return rows.ids(position)


def _bare_shapes(source: Any, name: str) -> Array:
    shapely = require("shapely", "geometry")
    shapes = np.fromiter([source] if isinstance(source, shapely.Geometry) else source, object)
    if not shapely.is_valid_input(shapes).all():
        raise InputError(f"{name} mixes shapes with other things; give only shapes")
    return shapes
