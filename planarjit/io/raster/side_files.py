"""What a raster states about itself beside its cells: world files, .prj and .aux.xml files, and control points."""

import contextlib
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.geometry.geodesy import parse_crs
from planarjit.io.text.blocks import COMPRESSIONS, text_blocks
from planarjit.runtime.arrays import Array

Transform = tuple[float, ...]
"""A corner is at x = a * column + b * row + c, y = d * column + e * row + f."""

_IN_CELLS = "so lengths are in cells; correct it, or set cell_size"


class Facts(NamedTuple):
    transform: Transform | None = None
    crs: Any = None
    nodata: float | None = None  # a stored value
    scale: Any = 1.0  # a value is `stored * scale + offset`; one number, or one for each channel
    offset: Any = 0.0
    unit: str | None = None  # of the values


def is_transform(terms: Any) -> bool:
    """Whether these are six finite coefficients that give a cell some area."""
    return len(terms) == 6 and bool(np.isfinite(terms).all()) and terms[0] * terms[4] != terms[1] * terms[3]


def world_file_transform(path: Path) -> Transform | None:
    """From a.pgw, a.pngw or a.wld for a.png, and likewise for other suffixes."""
    suffix = path.suffix.lower()
    world_file = _beside(path.with_suffix(""), [f"{suffix[:2]}{suffix[-1:]}w", f"{suffix}w", ".wld"])
    if world_file is None:
        return None

    with contextlib.suppress(ValueError, OSError):
        words = _text_of(world_file).replace(",", ".").replace("\x1a", "").split()
        a, d, b, e, x, y = map(float, words[:6])
        # A world file gives the centre of the first cell.
        terms = (a, b, x - a / 2 - b / 2, d, e, y - d / 2 - e / 2)
        if is_transform(terms):
            return terms
    warnings.warn(f"{world_file} does not hold the six numbers of a world file, {_IN_CELLS}", stacklevel=1)
    return None


def prj_crs(path: Path) -> str | None:
    """The CRS in the .prj file beside a raster."""
    uncompressed = path.with_suffix("") if path.suffix.lower() in COMPRESSIONS else path
    prj = _beside(uncompressed.with_suffix(""), [".prj"])
    if prj is None:
        return None
    try:
        text = _text_of(prj)
    except (InputError, OSError):
        text = "unreadable"
    return usable_crs(text, prj)


def usable_crs(text: str | None, source: object) -> str | None:
    """A CRS that cannot be used does not cost the user the raster."""
    if not text or text.isspace():
        return None
    cause = "it is not WKT"
    if text.split()[0].lower() != "projection":  # ArcInfo's keywords, which PROJ does not read
        try:
            parse_crs(text.strip())
            return text.strip()
        except PlanarJitError as error:
            cause = str(error)
    message = f"the CRS of {source} cannot be used ({cause}), so the grid is read as a plane; set crs to give it one"
    warnings.warn(message, stacklevel=1)
    return None


def fit_control_points(source: object, points: Array) -> Transform | None:
    """The affine map that fits best. A row of `points` holds a column, a row, x and y."""
    cells = np.column_stack([points[:, :2], np.ones(len(points))])
    terms: Transform = ()
    if len(points) >= 3 and np.isfinite(points).all() and np.linalg.matrix_rank(cells) == 3:
        fitted = np.linalg.lstsq(cells, points[:, 2:], rcond=None)[0]
        terms = tuple(fitted.T.ravel().tolist())
    if not is_transform(terms):
        warnings.warn(f"{source} has too few ground control points to place it, {_IN_CELLS}", stacklevel=1)
        return None

    cell_side = abs(np.linalg.det(fitted[:2])) ** 0.5
    miss = np.hypot(*(cells @ fitted - points[:, 2:]).T).max()
    if miss > cell_side / 10:
        warnings.warn(
            f"{source} is placed by an even grid that misses its ground control points by up to {miss:.3g} map units, "
            "so lengths are approximate; warp it first, as gdalwarp does, or set cell_size",
            stacklevel=1,
        )
    return terms


def auxiliary_facts(path: Path, band: int, needs_place: bool) -> Facts:
    """From the .aux.xml file in which GDAL and ArcGIS keep what a format has no room for."""
    auxiliary = _beside(path, [".aux.xml"])
    if auxiliary is None:
        return Facts()

    try:
        root = ElementTree.parse(auxiliary).getroot()
        of_band = f"PAMRasterBand[@band='{band}']"
        nodata = root.findtext(f"{of_band}/NoDataValue")

        # GDAL states the CRS as SRS or with the control points, and ArcGIS as a SpatialReference.
        control_points = root.find("GCPList")
        crs_of_points = None if control_points is None else control_points.get("Projection")
        return Facts(
            transform=_auxiliary_transform(auxiliary, root) if needs_place else None,
            crs=root.findtext("SRS") or crs_of_points or root.findtext(".//SpatialReference/WKT"),
            nodata=float(nodata) if nodata else None,
            scale=float(root.findtext(f"{of_band}/Scale") or 1),
            offset=float(root.findtext(f"{of_band}/Offset") or 0),
            unit=root.findtext(f"{of_band}/UnitType"),
        )
    except (ElementTree.ParseError, ValueError, LookupError, OSError) as error:
        warnings.warn(f"{auxiliary} cannot be read ({error}) and is ignored; correct or remove it", stacklevel=1)
        return Facts()


def _auxiliary_transform(auxiliary: Path, root: ElementTree.Element) -> Transform | None:
    if stated := root.findtext("GeoTransform"):
        c, a, b, f, d, e = map(float, stated.split(","))
        if not is_transform((a, b, c, d, e, f)):
            raise ValueError("its GeoTransform gives a cell no area")
        return a, b, c, d, e, f

    points = [[float(point.attrib[key]) for key in ("Pixel", "Line", "X", "Y")] for point in root.iter("GCP")]
    if points:
        return fit_control_points(auxiliary, np.array(points))
    if root.find(".//SourceGCPs") is not None:
        message = f"ArcGIS's ground control points in {auxiliary} are not used; rectify the raster, or set cell_size"
        warnings.warn(message, stacklevel=1)
    return None


def mask_file(path: Path) -> Path | None:
    """The TIFF in which GDAL keeps a picture's mask, with 0 for cells that have no data."""
    return _beside(path, [".msk"])


def _text_of(path: Path) -> str:
    return "".join(block.data.decode() for block in text_blocks(path, None))


def _beside(stem: Path, endings: Iterable[str]) -> Path | None:
    """The first file whose name is `stem` with one of the endings, in either case."""
    for ending in endings:
        for spelled in ending, ending.upper():
            candidate = Path(f"{stem}{spelled}")
            with contextlib.suppress(OSError):  # the name may be too long
                if candidate.is_file():
                    return candidate
    return None
