"""Telling when straight distances between coordinates are not distances on the ground."""

import numpy as np

from planarjit.errors import PlanarJitError
from planarjit.graph.geometry.geodesy import Crs, pyproj_crs
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require

_SAMPLE = 256
_TOLERATED = 0.02
"""The projections made for a whole continent stay within this share, and Web Mercator only near the equator."""


def doubt_about_measuring(xy: Array, crs: Crs) -> str | None:
    """A sentence on why lengths measured between these points would mislead, with the remedy; None if they are fine."""
    if crs.geographic or crs.plane or len(xy) == 0:
        return None
    sample = np.asarray(xy[:: max(len(xy) // _SAMPLE, 1), :2], np.float64)
    if crs.text is not None:
        return _distortion(sample, crs.text)
    if not looks_like_degrees(sample):
        return None
    return (
        "the coordinates look like longitude and latitude but have no CRS, so lengths are in degrees; "
        "set crs to 'EPSG:4326' for metres, or to 'plane' if they are plain x and y"
    )


def looks_like_degrees(xy: Array) -> bool:
    """Whether the points lie within the range of degrees, away from the origin, and are finely spaced.

    Made-up coordinates tend to start at the origin or to be round numbers. Places on the Earth seldom do either.
    """
    low = xy.min(axis=0)
    high = xy.max(axis=0)
    if low[0] < -180 or high[0] > 360 or low[1] < -90 or high[1] > 90:
        return False

    extent = float((high - low).max())
    from_origin = float(np.maximum(low, -high).max())
    if from_origin < 2 or not 0 < extent <= 2 * from_origin:
        return False

    has_many_decimals = np.abs(xy - np.round(xy, 2)) > 1e-9
    return extent < 0.5 or has_many_decimals.mean() >= 0.5


def _distortion(xy: Array, name: str) -> str | None:
    try:
        scale = _map_scales(xy, name)
    except PlanarJitError:  # without pyproj there is nothing to judge by
        return None
    if scale.size == 0:
        return None
    worst = scale[np.abs(scale - 1).argmax()]
    if abs(worst - 1) <= _TOLERATED:
        return None
    return (
        f"the projection {pyproj_crs(name).name!r} distorts lengths here, to {worst:.2f} times those on the ground; "
        "convert the data to longitude and latitude or to a local projection, or set crs to 'plane' to accept that"
    )


def _map_scales(xy: Array, name: str) -> Array:
    """Map length over ground length, for short steps in several directions from each point."""
    pyproj = require("pyproj", "judging a projection")
    system = pyproj_crs(name)
    if not system.is_projected or system.geodetic_crs is None:
        return np.empty(0)
    try:
        to_angles = pyproj.Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        return np.empty(0)

    degrees_per_unit = np.degrees(system.geodetic_crs.axis_info[0].unit_conversion_factor)
    metres = 10.0
    step = metres / system.axis_info[0].unit_conversion_factor
    start = degrees_per_unit * np.array(to_angles.transform(*xy.T))
    scales = []
    for angle in np.radians([0, 45, 90, 135]):
        moved = xy + step * np.array([np.cos(angle), np.sin(angle)])
        end = degrees_per_unit * np.array(to_angles.transform(*moved.T))
        ground = np.asarray(system.get_geod().inv(*start, *end)[2])
        scales.append(metres / ground[ground > 0])
    return np.concatenate(scales)
