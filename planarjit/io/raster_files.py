"""Reading ESRI ASCII grids, GeoTIFF files and pictures."""

import contextlib
import dataclasses
import io
import itertools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.geodesy import pyproj_crs
from planarjit.graph.graph import Graph
from planarjit.io.keyed_lines import KeyedLines, keyed_lines, limited
from planarjit.io.options import Options
from planarjit.io.pictures import read_pixels
from planarjit.io.rasters import check_raster_size, from_raster, is_nodata
from planarjit.io.rows import Rows
from planarjit.io.text import COMPRESSIONS, first_lines
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.files import is_utf8

_ESRI_KEYS = (
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
)


def read_esri_ascii(path: Path, options: Options) -> Graph:
    """A .prj file of the same name gives the CRS."""
    blocks = keyed_lines(path, options.encoding, "#")
    lines = next(blocks, None)
    if lines is None:
        raise InputError(f"{path} is empty; an ESRI grid starts with ncols and nrows")
    keyed = lines.has_key(*_ESRI_KEYS)
    count = len(lines) if keyed.all() else int(keyed.argmin())
    header = _esri_header(lines.head(count), options)
    height, width = int(header["nrows"]), int(header["ncols"])
    with limited(path):
        check_raster_size((height, width), options.neighbours)
    parts, found = [], 0
    for block in itertools.chain([lines.after(count)], blocks):
        cells = block.cells(options.decimal)
        if found + len(cells) > height * width:
            raise cells.error(height * width - found, f"more than the header's {height} by {width} cells; correct it")
        parts.append(_numbers(cells, 0))
        found += len(cells)
    if found < height * width:
        raise InputError(f"{path} has {found:,} cells and its header states {height} by {width}; fetch it again")
    raster = np.concatenate(parts).reshape(height, width)
    dx, dy = header["dx"], header["dy"]
    left = header.get("xllcorner", header.get("xllcenter", dx / 2) - dx / 2)
    bottom = header.get("yllcorner", header.get("yllcenter", dy / 2) - dy / 2)
    projection = (path.with_suffix("") if path.suffix.lower() in COMPRESSIONS else path).with_suffix(".prj")
    crs = _prj_crs(projection) if options.crs is None and projection.is_file() else None
    nodata = header.get("nodata_value", -9999)
    # The extremes of a float type are written to any number of digits, and no real value is near them.
    absent = np.abs(raster / nodata - 1) < 1e-3 if 1e38 < abs(nodata) < np.inf else raster == nodata
    masked = np.ma.array(raster, mask=absent)
    return _graph(path, masked, (dx, 0, left, 0, -dy, bottom + height * dy), crs, options)


def _numbers(rows: Rows, column: int) -> Array:
    """An integer too long for 64 bits, such as the least float32 in full, is read as a float."""
    import pyarrow.compute as pc

    text = rows.table.column(column)
    if (pc.max(pc.binary_length(text)).as_py() or 0) >= 19:
        text = pc.replace_substring_regex(text, r"^([+-]?\d{19,})$", r"\1e0")
        rows = dataclasses.replace(rows, table=rows.table.set_column(column, rows.names[column], text))
    return rows.numbers(column, allow_nan=True)


def _prj_crs(path: Path) -> str | None:
    text = " ".join(first_lines(path, None, 999)).strip()
    if not text:
        return None
    if text.split()[0].lower() != "projection":  # ArcInfo's keywords, which PROJ does not read
        with contextlib.suppress(InputError):
            pyproj_crs(text)
            return text
    warnings.warn(f"{path} is not a CRS in WKT, so the grid is read as a plane; set crs to give it one", stacklevel=4)
    return None


def _esri_header(lines: KeyedLines, options: Options) -> dict[str, float]:
    rows = lines.rows(("key", "value"), options.decimal)
    keys = [key.lower() for key in rows.table.column(0).to_pylist()]
    header = dict(zip(keys, _numbers(rows, 1).tolist(), strict=True))
    header = {axis: header["cellsize"] for axis in ("dx", "dy") if "cellsize" in header} | header
    for key in "ncols", "nrows", "dx", "dy":
        if not 0 < header.get(key, 0) < np.inf or (key[0] == "n" and header[key] % 1):
            name = key if key[0] == "n" else "cellsize"
            raise InputError(f"{lines.path} has no valid {name} at its top; check that it is an ESRI ASCII grid")
    return header


def read_geotiff(path: Path, options: Options) -> Graph:
    rasterio = require("rasterio", "reading GeoTIFF")
    try:
        with warnings.catch_warnings(), path.open("rb") as opened:
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(
                path.resolve() if is_utf8(path.resolve()) else io.BytesIO(opened.read()), driver="GTiff"
            ) as file:
                with limited(path):
                    check_raster_size(file.shape, options.neighbours)
                bands = _bands(path, [kind.name for kind in file.colorinterp], options)
                raster = np.ma.transpose(file.read(bands, masked=True), (1, 2, 0))
                raster = np.ma.array(
                    raster, mask=np.ma.getmaskarray(raster).all(axis=2, keepdims=True).repeat(len(bands), 2)
                )
                scale, offset = file.scales[bands[0] - 1], file.offsets[bands[0] - 1]
                transform, crs = None if file.transform.is_identity else file.transform[:6], file.crs
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} is truncated, corrupted or not a TIFF ({error}); write it again") from None
    if (scale, offset) != (1, 0):
        if options.nodata is not None:  # it names a stored value, as the file's own does
            raster[is_nodata(raster.data, options.nodata)] = np.ma.masked
            options = dataclasses.replace(options, nodata=None)
        raster = raster * float(scale) + offset
    return _graph(path, raster, transform, crs.to_wkt() if crs else None, options)


def _bands(path: Path, kinds: list[str], options: Options) -> list[int]:
    if options.band is not None:
        if options.band not in range(1, len(kinds) + 1):
            raise InputError(f"band is {options.band!r}; {path} has bands 1 to {len(kinds)}")
        return [options.band]
    bands = [band for band, kind in enumerate(kinds, 1) if kind != "alpha"]
    if len(bands) != 1 and kinds[:3] != ["red", "green", "blue"]:
        raise InputError(f"{path} has {len(bands)} bands; set band to one of them")
    return bands[:3]


def read_picture(path: Path, options: Options) -> Graph:
    """Fully transparent pixels have no data."""

    def check(shape: tuple[int, ...]) -> None:
        with limited(path):
            check_raster_size(shape, options.neighbours)

    pixels, clear = read_pixels(path, check)
    kinds = ["red", "green", "blue"] if pixels.shape[2] > 2 else ["grey"]
    pixels = pixels[:, :, np.array(_bands(path, kinds, options)) - 1]
    if (pixels == pixels[:, :, :1]).all():  # grey, however it was stored
        pixels = pixels[:, :, :1]
    return _graph(path, np.ma.array(pixels, mask=np.broadcast_to(clear[:, :, None], pixels.shape)), None, None, options)


def _graph(path: Path, raster: Any, transform: Any, crs: str | None, options: Options) -> Graph:
    """A given cell size replaces the file's placement."""
    placed = options.cell_size is None
    try:
        return from_raster(
            raster,
            values=options.values,
            neighbours=4 if options.neighbours is None else options.neighbours,
            nodata=options.nodata,
            cell_size=options.cell_size,
            transform=transform if placed else None,
            crs=options.crs or (crs if placed else None),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
