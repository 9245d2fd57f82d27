"""Reading GeoTIFF files, through rasterio."""

import contextlib
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.grids.placed.bands import row_bands
from planarjit.io.options import Options
from planarjit.io.raster.raster_files import chosen_bands, crs_beside, file_graph, graph_size_check
from planarjit.io.raster.side_files import (
    Facts,
    fit_control_points,
    world_file_transform,
)
from planarjit.io.raster.stored import ShapeCheck, Stored
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import is_utf8


def read_geotiff(path: Path, options: Options) -> Graph:
    return file_graph(path, geotiff_cells(path, options, graph_size_check(path, options)), options)


def geotiff_cells(path: Path, options: Options, check_shape: ShapeCheck) -> Stored:
    """GDAL itself reads a world file, an .aux.xml file and a mask file beside a TIFF, and no .prj file."""
    rasterio = require("rasterio", "reading GeoTIFF")
    try:
        # GDAL reports the vertical CRS of an older GeoTIFF only on request.
        with warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True), path.open("rb") as opened:
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            warnings.simplefilter("ignore", rasterio.errors.NodataShadowWarning)
            source = path.resolve() if is_utf8(path.resolve()) else io.BytesIO(opened.read())
            with rasterio.open(source, driver="GTiff") as file:
                check_shape(file.shape)
                bands = chosen_bands(path, [kind.name for kind in file.colorinterp], options)
                cells = np.moveaxis(file.read(bands), 0, 2)
                absent = _masked_cells(file, bands, cells)
                facts = _geotiff_facts(path, file, bands, options)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} is truncated, corrupted or not a TIFF ({error}); write it again") from None

    if cells.dtype.kind == "c":
        raise InputError(f"{path} holds complex numbers; write their magnitudes to a file, and read that")
    return Stored(cells, absent, facts)


def _masked_cells(file: Any, bands: list[int], cells: Array) -> Array:
    """GDAL's mask heeds only one of a mask band, no-data and alpha, and alpha only in 8 or 16 bits."""
    absent = np.zeros(file.shape, bool)
    if not any(flag.name in ("alpha", "all_valid") for flag in file.mask_flag_enums[bands[0] - 1]):
        # To compare cells with the no-data value, GDAL copies all that it is asked for.
        for rows in row_bands(file.shape, max(file.block_shapes[0][0] * file.width, 1 << 20)):
            window = (rows.start, rows.stop), (0, file.width)
            absent[rows] = (file.read_masks(bands, window=window) == 0).all(axis=0)

    for band, kind in enumerate(file.colorinterp, 1):
        if kind.name == "alpha" and band not in bands:
            absent |= ~(file.read(band) > 0)
        elif kind.name == "palette" and bands == [band]:
            with contextlib.suppress(ValueError):  # the palette itself may be missing
                clear = [index for index, colour in file.colormap(band).items() if colour[3] == 0]
                absent |= np.isin(cells[:, :, 0], clear)
    return absent


def _geotiff_facts(path: Path, file: Any, bands: list[int], options: Options) -> Facts:
    """What the file states. Where it lacks a placement or a CRS, control points or side files supply them."""
    chosen = np.array(bands) - 1
    facts = Facts(
        transform=None if file.transform.is_identity else file.transform[:6],
        crs=file.crs.to_wkt() if file.crs else None,
        nodata=file.nodatavals[chosen[0]],
        scale=np.array(file.scales)[chosen],
        offset=np.array(file.offsets)[chosen],
        unit=file.units[chosen[0]] or file.tags(bands[0]).get("units"),
    )
    if options.cell_size is not None or (facts.transform and facts.crs):
        return facts

    control_points, their_crs = file.gcps
    if facts.transform is None and control_points:
        points = np.array([(point.col, point.row, point.x, point.y) for point in control_points])
        crs = their_crs.to_wkt() if their_crs else None
        facts = facts._replace(transform=fit_control_points(path, points), crs=crs)
    elif facts.transform is None:
        facts = facts._replace(transform=world_file_transform(path))
        if facts.transform is None and file.rpcs:
            message = f"{path} is placed only by a camera model, so lengths are in cells; warp it, or set cell_size"
            warnings.warn(message, stacklevel=1)
        if facts.crs:
            return facts
    return facts._replace(crs=crs_beside(path, facts, file.shape, options))
