"""Coordinate reference systems, and measuring in longitude and latitude."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require

LON_LAT = "OGC:CRS84"
PLANE = "plane"
"""What a user gives as `crs` to have coordinates taken as plain x and y."""

_LON_LAT_NAMES = (LON_LAT.lower(), "epsg:4326", "+init=epsg:4326")
# A GeoPackage has these for data with no CRS, under the srs_id 0, -1 and 99999. A Shapefile made from it inherits them.
_UNDEFINED_NAMES = ("undefined geographic srs", "gcs undefined geographic srs", "undefined cartesian", "undefined srs")
_EQUATOR = 6378137.0  # the radius of WGS 84, in metres
_FLATTENING = 1 / 298.257223563


class Crs(NamedTuple):
    """x is always the easting or the longitude, whatever axis order the system defines."""

    text: str | None = None  # anything that pyproj reads
    geographic: bool = False
    plane: bool = False  # the user said that the coordinates are plain x and y


def parse_crs(crs: Any) -> Crs:
    """Check a `crs` argument: None, "plane", or anything that pyproj reads."""
    if crs is None:
        return Crs()
    if isinstance(crs, str) and crs.lower() == PLANE:
        return Crs(plane=True)
    if isinstance(crs, str) and crs.lower() in _LON_LAT_NAMES:  # known without pyproj
        return Crs(text=LON_LAT if crs.upper() == LON_LAT else "EPSG:4326", geographic=True)

    parsed = pyproj_crs(crs)
    if parsed.name.lower().replace("_", " ").startswith(_UNDEFINED_NAMES):
        return Crs()
    if parsed.is_geographic and not parsed.axis_info[0].unit_name.lower().startswith("degree"):
        raise InputError(f"the CRS {parsed.name!r} does not measure angles in degrees; reproject the data")
    authority = parsed.to_authority(min_confidence=100)
    return Crs(text=":".join(authority) if authority else parsed.to_wkt(), geographic=parsed.is_geographic)


def pyproj_crs(crs: Any) -> Any:
    pyproj = require("pyproj", "a coordinate reference system")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the CRS {str(crs)[:60]!r} is unknown; set crs to one such as 'EPSG:4326'") from None


def check_degrees(xy: Array, crs: Crs, source: str) -> None:
    """Refuse points that cannot be longitude and latitude, if the CRS says that they are."""
    if crs.geographic and (outside := (np.abs(xy[:, 0]) > 360) | (np.abs(xy[:, 1]) > 90)).any():
        x, y = xy[outside.argmax(), :2]
        raise InputError(
            f"{source} has the point ({x}, {y}), which is no longitude and latitude; "
            f"swap the two if they are in the other order, or set crs to the real system or to {PLANE!r}"
        )


def separations(start: Array, end: Array, crs: Crs) -> Array:
    """The distance between rows of points: geodesic metres for longitude and latitude, else straight."""
    if crs.geographic:
        require("pyproj", "measuring lengths in longitude and latitude")
        geod = pyproj_crs(crs.text).get_geod()
        return np.asarray(geod.inv(start[:, 0], start[:, 1], end[:, 0], end[:, 1])[2], np.float64)
    with np.errstate(over="ignore"):
        lengths = np.hypot.reduce(end - start, axis=1)
    return np.minimum(lengths, np.finfo(np.float64).max)  # too long is not the same as absent


def in_space(points: Array, crs: Crs) -> Array:
    """Points between which short straight distances are true: longitude and latitude become metres in 3D."""
    return on_ellipsoid(points, _EQUATOR, _FLATTENING) if crs.geographic else points


def on_ellipsoid(points: Array, equator: float, flattening: float) -> Array:
    """Longitude and latitude as x, y and z, measured from the centre of this ellipsoid."""
    longitude, latitude = np.radians(points[:, :2]).T
    squeeze = (1 - flattening) ** 2
    radius = equator / np.sqrt(1 - (1 - squeeze) * np.sin(latitude) ** 2)
    ring = radius * np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), squeeze * radius * np.sin(latitude)], axis=1)


def reproject(points: Array, source: Crs, target: Crs) -> Array:
    """Convert points from one CRS to another. Columns after x and y pass through."""
    if source.text == target.text:
        return points
    if source.text is None or target.text is None:
        raise InputError("the graph has no CRS to convert coordinates to or from; read it with the option crs")
    pyproj = require("pyproj", "converting coordinates")
    try:
        transformer = pyproj.Transformer.from_crs(source.text, target.text, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"the coordinates cannot be converted ({error}); check the CRS") from None
    moved = np.column_stack([*transformer.transform(points[:, 0], points[:, 1]), points[:, 2:]])
    if not np.isfinite(moved[:, :2]).all():
        raise InputError("a point lies outside the area of its CRS; check the CRS, and that x comes before y")
    return moved
