"""Writing a mask or a field over a raster as GeoTIFF or as a picture."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.raster.pictures import save_pixels
from planarjit.paths import path as paths
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import replacing

SUFFIXES = (".tif", ".tiff", ".png")
_MASK_NODATA = 255


def write_raster(item: Any, g: Graph, path: Path) -> None:
    """`item` is a result, or one value per cell."""
    if internals(g).metadata.raster is None:
        raise InputError(f"{path} would be a raster, and the graph was not made from one; write a table, or plot it")
    valid = internals(g).metadata.raster.valid
    if isinstance(item, np.ndarray):
        values = item if item.shape == valid.shape else g.to_raster(item)
    elif hasattr(item, "to_raster") and not isinstance(item, Graph):
        values = item.to_raster(g) if isinstance(item, paths.Path) else item.to_raster()
    else:
        raise InputError(f"a {type(item).__name__} is no mask or field; give a result, or one value per cell")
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
    levels, finite = np.full(values.shape, 65535, np.uint16), values[known] / 2  # halved, so the spread is finite
    if finite.size:
        levels[known] = np.rint((finite - finite.min()) / (np.ptp(finite) or 1) * 65534)
    return levels


def _write_geotiff(values: Array, g: Graph, draft: Path) -> None:
    rasterio, raster = require("rasterio", "writing GeoTIFF"), internals(g).metadata.raster
    assert raster is not None
    if values.dtype == bool:
        band, nodata = np.where(raster.valid, values, np.uint8(_MASK_NODATA)), float(_MASK_NODATA)
    else:
        band, nodata = np.where(raster.valid & np.isfinite(values), values.astype(np.float64), np.nan), np.nan
    layout = {"height": band.shape[0], "width": band.shape[1], "count": 1, "dtype": band.dtype, "nodata": nodata}
    place = {"crs": g.crs, "transform": rasterio.Affine(*raster.transform)}
    with (
        warnings.catch_warnings(),
        rasterio.MemoryFile() as memory,
    ):  # Python's write reports a full disk; GDAL's may not
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with memory.open(driver="GTiff", compress="deflate", bigtiff="if_safer", **layout, **place) as file:
            file.write(band, 1)
        draft.write_bytes(memory.getbuffer())
