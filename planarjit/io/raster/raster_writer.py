"""Writing a mask or a field over a raster as GeoTIFF or as a picture."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.raster.pictures import save_pixels
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import replacing

SUFFIXES = (".tif", ".tiff", ".png")
_MASK_NODATA = 255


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

    with replacing(path) as draft:
        if path.suffix.lower() == ".png":
            save_pixels(_grey_levels(values, valid), draft, path.suffix)
        else:
            _write_geotiff(values, g, draft)


def _grey_levels(values: Array, valid: Array) -> Array:
    """A mask is 0 or 255. A field runs from 0 to 65534, and 65535 marks cells that have no finite value."""
    if values.dtype == bool:
        return np.uint8(255) * (values & valid)
    known = valid & np.isfinite(values)
    levels = np.full(values.shape, 65535, np.uint16)
    finite = values[known] / 2  # halved, so the spread is finite
    if finite.size:
        levels[known] = np.rint((finite - finite.min()) / (np.ptp(finite) or 1) * 65534)
    return levels


def _write_geotiff(values: Array, g: Graph, draft: Path) -> None:
    rasterio = require("rasterio", "writing GeoTIFF")
    raster = internals(g).metadata.raster
    assert raster is not None
    if values.dtype == bool:
        band = np.where(raster.valid, values, np.uint8(_MASK_NODATA))
        nodata = float(_MASK_NODATA)
    else:
        band = np.where(raster.valid & np.isfinite(values), values.astype(np.float64), np.nan)
        nodata = np.nan

    layout = {"height": band.shape[0], "width": band.shape[1], "count": 1, "dtype": band.dtype, "nodata": nodata}
    place = {"crs": g.crs, "transform": rasterio.Affine(*raster.transform)}

    # The file is made in memory, since Python's write reports a full disk and GDAL's may not.
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with memory.open(driver="GTiff", compress="deflate", bigtiff="if_safer", **layout, **place) as file:
            file.write(band, 1)
        draft.write_bytes(memory.getbuffer())
