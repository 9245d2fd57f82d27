"""Reading ESRI ASCII grids, GeoTIFF files and pictures."""

import contextlib
import dataclasses
import io
import itertools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.geometry.geodesy import parse_crs
from planarjit.graph.graph import Graph
from planarjit.io.options import Options
from planarjit.io.raster.pictures import read_pixels
from planarjit.io.raster.rasters import check_raster_size, raster_graph
from planarjit.io.raster.side_files import (
    Facts,
    auxiliary_facts,
    fit_control_points,
    mask_file,
    prj_crs,
    usable_crs,
    world_file_transform,
)
from planarjit.io.raster.steps import centres
from planarjit.io.tables.rows import Rows
from planarjit.io.text.keyed_lines import KeyedLines, keyed_lines, limited
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import is_utf8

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
    """A .prj or .aux.xml file of the same name gives the CRS."""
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
    parts = []
    found = 0
    for block in itertools.chain([lines.after(count)], blocks):
        words = block.cells(options.decimal)
        if found + len(words) > height * width:
            raise words.error(height * width - found, f"more than the header's {height} by {width} cells; correct it")
        parts.append(_numbers(words, 0))
        found += len(words)
    if found < height * width:
        raise InputError(f"{path} has {found:,} cells and its header states {height} by {width}; fetch it again")
    cells = np.concatenate(parts).reshape(height, width, 1)

    dx, dy = header["dx"], header["dy"]
    left = header.get("xllcorner", header.get("xllcenter", dx / 2) - dx / 2)
    bottom = header.get("yllcorner", header.get("yllcenter", dy / 2) - dy / 2)
    facts = auxiliary_facts(path, 1, needs_place=False)._replace(
        transform=(dx, 0, left, 0, -dy, bottom + height * dy),
        nodata=header.get("nodata_value", -9999),
    )
    facts = facts._replace(crs=_crs_beside(path, facts, (height, width), options))
    return _graph(path, cells, np.zeros((height, width), bool), facts, options)


def _numbers(rows: Rows, column: int) -> Array:
    """An integer too long for 64 bits, such as the least float32 in full, is read as a float."""
    import pyarrow.compute as pc

    text = rows.table.column(column)
    if (pc.max(pc.binary_length(text)).as_py() or 0) >= 19:
        text = pc.replace_substring_regex(text, r"^([+-]?\d{19,})$", r"\1e0")
        rows = dataclasses.replace(rows, table=rows.table.set_column(column, rows.names[column], text))
    return rows.numbers(column, allow_nan=True)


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
    """GDAL itself reads a world file, an .aux.xml file and a mask file beside a TIFF, and no .prj file."""
    rasterio = require("rasterio", "reading GeoTIFF")
    try:
        # GDAL reports the vertical CRS of an older GeoTIFF only on request.
        with warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True), path.open("rb") as opened:
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            warnings.simplefilter("ignore", rasterio.errors.NodataShadowWarning)
            source = path.resolve() if is_utf8(path.resolve()) else io.BytesIO(opened.read())
            with rasterio.open(source, driver="GTiff") as file:
                with limited(path):
                    check_raster_size(file.shape, options.neighbours)
                bands = _bands(path, [kind.name for kind in file.colorinterp], options)
                cells = np.moveaxis(file.read(bands), 0, 2)
                absent = _masked_cells(file, bands, cells)
                facts = _geotiff_facts(path, file, bands, options)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} is truncated, corrupted or not a TIFF ({error}); write it again") from None

    if cells.dtype.kind == "c":
        raise InputError(f"{path} holds complex numbers; write their magnitudes to a file, and read that")
    return _graph(path, cells, absent, facts, options)


def _masked_cells(file: Any, bands: list[int], cells: Array) -> Array:
    """GDAL's mask heeds only one of a mask band, no-data and alpha, and alpha only in 8 or 16 bits."""
    is_only_alpha = any(flag.name == "alpha" for flag in file.mask_flag_enums[bands[0] - 1])
    absent = np.zeros(file.shape, bool) if is_only_alpha else (file.read_masks(bands) == 0).all(axis=0)

    for band, kind in enumerate(file.colorinterp, 1):
        if kind.name == "alpha" and band not in bands:
            absent |= ~(file.read(band) > 0)
        elif kind.name == "palette" and bands == [band]:
            with contextlib.suppress(ValueError):  # the palette itself may be missing
                clear = [index for index, colour in file.colormap(band).items() if colour[3] == 0]
                absent |= np.isin(cells[:, :, 0], clear)
    return absent


def _geotiff_facts(path: Path, file: Any, bands: list[int], options: Options) -> Facts:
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
    return facts._replace(crs=_crs_beside(path, facts, file.shape, options))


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
    """Fully transparent pixels have no data. A world file or an .aux.xml file beside the picture places it."""

    def check(shape: tuple[int, ...]) -> None:
        with limited(path):
            check_raster_size(shape, options.neighbours)

    needs_place = options.cell_size is None
    facts = auxiliary_facts(path, options.band or 1, needs_place)
    if needs_place and facts.transform is None:
        facts = facts._replace(transform=world_file_transform(path))

    # A placement refers to the pixels as they are stored, whichever way up the camera was.
    pixels, clear = read_pixels(path, check, upright=facts.transform is None)
    clear |= _masked_by_file(path, clear.shape)
    kinds = ["red", "green", "blue"] if pixels.shape[2] > 2 else ["grey"]
    pixels = pixels[:, :, np.array(_bands(path, kinds, options)) - 1]
    is_grey = (pixels == pixels[:, :, :1]).all(axis=2)
    if (is_grey | clear).all():
        pixels = pixels[:, :, :1]

    may_be_negative = facts.scale < 0 or facts.offset < 0
    if options.values is None and may_be_negative and (pixels[~clear] * facts.scale + facts.offset < 0).any():
        message = f"{path} has negative values once it is scaled, so they are taken as heights; set values to 'height'"
        warnings.warn(message, stacklevel=1)
        options = dataclasses.replace(options, values="height")

    facts = facts._replace(crs=_crs_beside(path, facts, clear.shape, options))
    return _graph(path, pixels, clear, facts, options)


def _masked_by_file(path: Path, shape: tuple[int, ...]) -> Array:
    mask = mask_file(path)
    if mask is not None:
        with contextlib.suppress(PlanarJitError):
            levels = read_pixels(mask)[0]
            if levels.shape == (*shape, 1):
                return levels[:, :, 0] == 0
        warnings.warn(f"{mask} is no mask of the picture's size and is ignored; correct or remove it", stacklevel=1)
    return np.zeros(shape, bool)


def _crs_beside(path: Path, facts: Facts, shape: tuple[int, ...], options: Options) -> str | None:
    """The CRS of a .prj file, or else the one among the facts, if it suits their transform."""
    if facts.transform is None or options.cell_size is not None:
        return None
    with warnings.catch_warnings():
        if options.crs is not None:  # it settles every doubt; the file's own may still tell the unit of heights
            warnings.simplefilter("ignore")
        crs = prj_crs(path) or usable_crs(facts.crs, path)

    corners = centres(facts.transform, *np.meshgrid([0, shape[0] - 1], [0, shape[1] - 1]))
    fits_degrees = (np.abs(corners) <= (360, 90)).all()
    if options.crs is None and parse_crs(crs).geographic and not fits_degrees:
        message = f"{path} lies outside the longitudes and latitudes of its CRS and is read as a plane; set crs"
        warnings.warn(message, stacklevel=1)
        return None
    return crs


def _graph(path: Path, cells: Array, absent: Array, facts: Facts, options: Options) -> Graph:
    try:
        return raster_graph(cells, absent, facts, options, str(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
