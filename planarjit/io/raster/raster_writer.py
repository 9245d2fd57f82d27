"""Writing a mask or a field over a raster as GeoTIFF or as a picture."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.core.arguments import check_choice
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.grids.placed.bands import row_bands
from planarjit.grids.placed.result import CellValues, PlacedResult, has_value, part_of
from planarjit.io.raster.pictures import save_pixels
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import replacing

SUFFIXES = (".tif", ".tiff", ".png")
_NODATA: dict[str, Any] = {"b": np.uint8(255), "f": np.float64(np.nan)}
"""By the kind of the values. Labels have -1."""
_CELLS_A_WRITE = 1 << 16


def write_raster(item: Any, g: Graph, path: Path) -> None:
    """`item` is a result, or one value per cell."""
    raster = internals(g).metadata.raster
    if raster is None:
        raise InputError(f"{path} would be a raster, and the graph was not made from one; write a table, or plot it")

    valid = raster.valid
    values = item._cell_values(g) if isinstance(item, Result) else item
    if not isinstance(values, np.ndarray):
        raise InputError(f"a {type(item).__name__} is no mask or field; give a result, or one value per cell")
    if values.shape != valid.shape:
        values = g.to_raster(values)
    if values.shape != valid.shape or values.dtype.kind not in "biuf":
        raise InputError(f"the values have shape {values.shape} and type {values.dtype}; give one number per cell")

    cells = CellValues(values if values.dtype == bool else values.astype(np.float64, copy=False), valid)
    _write_cells(cells, raster.transform, g.crs, path)


def write_placed(item: PlacedResult, path: Path, layer: str | None) -> None:
    """One of the rasters of a result that has no graph; by default the first."""
    rasters = item._rasters()
    if not rasters:
        raise InputError(f"a {type(item).__name__} is no mask or field; write a table or lines")
    if layer is not None:
        check_choice(layer, "layer", rasters)
    _write_cells(rasters[layer or next(iter(rasters))](), item.transform, item.crs, path)


def _write_cells(cells: CellValues, transform: tuple[float, ...], crs: str | None, path: Path) -> None:
    with replacing(path) as draft:
        if path.suffix.lower() == ".png":
            save_pixels(_grey_levels(cells), draft, path.suffix)
        else:
            _write_geotiff(cells, transform, crs, draft)


def _grey_levels(cells: CellValues) -> Array:
    """A mask is 0 or 255. A field runs from 0 to 65534, and 65535 marks cells that have no finite value."""
    values = cells.values
    known = has_value(cells)
    if values.dtype == bool:
        return np.uint8(255) * (values & known)
    levels = np.full(values.shape, 65535, np.uint16)
    if not known.any():
        return levels

    # The values are halved, so that their spread is finite.
    some = values.flat[known.argmax()]
    low = values.min(where=known, initial=some) / 2
    spread = values.max(where=known, initial=some) / 2 - low
    for rows in row_bands(values.shape):
        levels[rows][known[rows]] = np.rint((values[rows][known[rows]] / 2 - low) / (spread or 1) * 65534)
    return levels


def _write_geotiff(cells: CellValues, transform: tuple[float, ...], crs: str | None, draft: Path) -> None:
    rasterio = require("rasterio", "writing GeoTIFF")
    height, width = cells.values.shape
    nodata = _NODATA.get(cells.values.dtype.kind, np.int32(-1))
    dtype = np.result_type(cells.values, nodata)
    layout = {"height": height, "width": width, "count": 1, "dtype": dtype, "nodata": float(nodata)}
    place = {"crs": crs, "transform": rasterio.Affine(*transform)}

    # The file is made in memory, since Python's write reports a full disk and GDAL's may not.
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with memory.open(driver="GTiff", compress="deflate", bigtiff="if_safer", **layout, **place) as file:
            # GDAL keeps partly written strips in its cache, and passes whole ones on.
            strip = file.block_shapes[0][0]
            for rows in row_bands((height, width), strip * width * max(_CELLS_A_WRITE // (strip * width), 1)):
                band = part_of(cells, rows)
                window = (rows.start, rows.stop), (0, width)
                file.write(np.where(has_value(band), band.values, nodata), 1, window=window)
        draft.write_bytes(memory.getbuffer())
