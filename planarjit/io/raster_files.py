"""Reading ESRI ASCII grids, GeoTIFF files and pictures."""

import itertools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.io.keyed_lines import KeyedLines, keyed_lines, limited
from planarjit.io.options import Options
from planarjit.io.rasters import check_raster_size, from_raster
from planarjit.io.text import COMPRESSIONS, first_lines
from planarjit.runtime.extras import require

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
        parts.append(cells.numbers(0, allow_nan=True))
        found += len(cells)
    if found < height * width:
        raise InputError(f"{path} has {found:,} cells and its header states {height} by {width}; fetch it again")
    raster = np.concatenate(parts).reshape(height, width)
    dx, dy = header["dx"], header["dy"]
    left = header.get("xllcorner", header.get("xllcenter", dx / 2) - dx / 2)
    bottom = header.get("yllcorner", header.get("yllcenter", dy / 2) - dy / 2)
    projection = (path.with_suffix("") if path.suffix.lower() in COMPRESSIONS else path).with_suffix(".prj")
    crs = " ".join(first_lines(projection, None, 999)) if options.crs is None and projection.is_file() else None
    masked = np.ma.array(raster, mask=raster == header.get("nodata_value", -9999))
    return _graph(path, masked, (dx, 0, left, 0, -dy, bottom + height * dy), crs or None, options)


def _esri_header(lines: KeyedLines, options: Options) -> dict[str, float]:
    rows = lines.rows(("key", "value"), options.decimal)
    keys = [key.lower() for key in rows.table.column(0).to_pylist()]
    header = dict(zip(keys, rows.numbers(1, allow_nan=True).tolist(), strict=True))
    header = {axis: header["cellsize"] for axis in ("dx", "dy") if "cellsize" in header} | header
    for key in "ncols", "nrows", "dx", "dy":
        if not 0 < header.get(key, 0) < np.inf or (key[0] == "n" and header[key] % 1):
            name = key if key[0] == "n" else "cellsize"
            raise InputError(f"{lines.path} has no valid {name} at its top; check that it is an ESRI ASCII grid")
    return header


def read_geotiff(path: Path, options: Options) -> Graph:
    rasterio = require("rasterio", "reading GeoTIFF")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver="GTiff") as file:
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
    imageio, image = require("imageio.v3", "reading a picture"), require("PIL.Image", "reading a picture")
    try:
        with warnings.catch_warnings(), imageio.imopen(path.resolve(), "r", plugin="pillow") as file:
            warnings.simplefilter("ignore", image.DecompressionBombWarning)
            with limited(path):
                check_raster_size(file.properties(index=0).shape, options.neighbours)
            facts = file.metadata(index=0)
            plain = facts["mode"] in ("1", "L", "LA", "RGB", "RGBA", "F") or facts["mode"].startswith("I")
            pixels = np.atleast_3d(file.read(index=0, rotate=True, mode=None if plain else "RGBA"))
    except (OSError, ValueError, SyntaxError, image.DecompressionBombError) as error:
        if isinstance(error.__cause__ or error, image.DecompressionBombError):
            raise LimitError(f"{path} has too many pixels ({error.__cause__ or error}); scale it down") from None
        raise InputError(f"{path} is truncated, corrupted or not a picture ({error}); write it again") from None
    clear = pixels[:, :, -1:] == 0 if pixels.shape[2] in (2, 4) else False
    kinds = ["red", "green", "blue"] if pixels.shape[2] > 2 else ["grey"]
    pixels = pixels[:, :, np.array(_bands(path, kinds, options)) - 1]
    if (pixels == pixels[:, :, :1]).all():  # grey, however it was stored
        pixels = pixels[:, :, :1]
    return _graph(path, np.ma.array(pixels, mask=np.broadcast_to(clear, pixels.shape)), None, None, options)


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
