"""A user's polygon as a ring of corners for each piece of its boundary."""

import math
import os
import re
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_numbers
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import Crs, parse_crs, reproject
from planarjit.runtime.arrays import Array, Index, inverse
from planarjit.runtime.extras import require
from planarjit.structures.buckets import next_in_group

WALL, SOURCE, SINK = range(3)
_POLYGON_TYPE = 3
_COLLECTION_TYPE = 7
_TOUCHING = "Ring Self-intersection", "Interior is disconnected"
"""How GEOS words it when rings meet at points, as they do around the pixels of a mask."""
_LONGEST_DEGREES = 0.01
_MOST_STEPS_ACROSS = 1000
BEND_METRES = 0.1
"""A side in longitude and latitude bends when it is projected, so it is split into steps. Each then strays by less than
this, or by less than a millionth of the polygon's size."""
_MOST_SPAN = 1e100
"""Products of differences of coordinates must stay within the range of floats."""


class Outline(NamedTuple):
    """Side i runs from corner i to corner `following[i]`, with the interior on its left."""

    xy: Array
    following: Index
    kind: Array  # per side: WALL, SOURCE or SINK

    @property
    def previous(self) -> Index:
        return inverse(self.following)

    @property
    def side_lengths(self) -> Array:
        return np.hypot(*(self.xy[self.following] - self.xy).T)

    def side_lines(self) -> Array:
        return segment_lines(np.stack([self.xy, self.xy[self.following]], axis=1))


class Frame(NamedTuple):
    """The user's CRS, and the plane in which lengths are measured. They differ for longitude and latitude."""

    given: Crs
    measuring: Crs

    def to_plane(self, shapes: Any) -> Any:
        return load_shapely().transform(shapes, lambda points: reproject(points, self.given, self.measuring))

    def from_plane(self, points: Array) -> Array:
        return reproject(points.reshape(-1, 2), self.measuring, self.given).reshape(points.shape)


class Region(NamedTuple):
    """A valid polygon, in both systems of its frame."""

    given: Any
    planar: Any  # a MultiPolygon
    frame: Frame


def load_shapely() -> Any:
    return require("shapely", "flow through a polygon")


def is_sequence(item: Any) -> bool:
    """Whether this is a list, a tuple or an array with something in it."""
    return (isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.ndim > 0)) and len(item) > 0


def segment_lines(segments: Array) -> Array:
    """Segments of shape (k, 2, 2) as shapely's lines."""
    return load_shapely().linestrings(segments) if len(segments) else np.empty(0, object)


def checked_polygon(polygon: Any, crs: Any) -> Region:
    """Join the parts of a user's polygon, and project it if it is in longitude and latitude."""
    shapely = load_shapely()
    stated = getattr(polygon, "crs", None)
    given = parse_crs(crs if crs is not None or stated is None else stated.to_wkt())
    parts = shapely.force_2d(_polygon_parts(polygon))
    corners = shapely.get_coordinates(parts)
    if not (np.abs(corners) < _MOST_SPAN).all():
        raise InputError("the polygon has a corner that is not finite, or beyond 1e100; correct it or scale it")
    if not np.ptp(corners, axis=0).max() > 1 / _MOST_SPAN:
        raise InputError("the polygon is a point, or smaller than 1e-100; correct it or scale it")

    for index in np.flatnonzero(~shapely.is_valid(parts)):
        parts[index] = _parted_where_touching(parts[index])
    whole = shapely.union_all(parts) if len(parts) > 1 else parts[0]

    frame, planar = Frame(given, given), whole
    if given.geographic:
        if np.ptp(corners[:, 0]) > 180 or np.abs(corners[:, 1]).max() > 90:
            raise InputError("the polygon is no small area in longitude and latitude; check its CRS, or project it")
        longitude, latitude = (corners.min(axis=0) + corners.max(axis=0)) / 2
        frame = Frame(given, Crs(f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84 +units=m"))
        step = max(_LONGEST_DEGREES, np.ptp(corners, axis=0).max() / _MOST_STEPS_ACROSS)
        planar = frame.to_plane(shapely.segmentize(whole, step))
    planar = shapely.multipolygons(shapely.get_parts(planar))
    return Region(whole, planar if planar.is_valid else _made_valid(planar), frame)


def _made_valid(polygon: Any) -> Any:
    return load_shapely().make_valid(polygon, method="structure", keep_collapsed=False)


def _parted_where_touching(polygon: Any) -> Any:
    """The same area as a valid shape, if its rings only touch. A ring that crosses itself gives another area."""
    reason = load_shapely().is_valid_reason(polygon)
    if reason.startswith(_TOUCHING):
        valid = _made_valid(polygon)
        if valid.area > 0 and math.isclose(valid.area, polygon.area):
            return valid
    raise _invalid(reason)


def _polygon_parts(polygon: Any) -> Array:
    """The polygons in a shape, a frame or a list of shapes; or the one that a ring or a list of rings describes."""
    shapely = load_shapely()
    if isinstance(polygon, str | os.PathLike):
        raise InputError("polygon is text or a path; give shapes, as from geopandas.read_file or shapely.from_wkt")
    shapes = getattr(polygon, "geometry", polygon)
    items = [shapes] if isinstance(shapes, shapely.Geometry) else list(shapes) if np.iterable(shapes) else []
    if items and all(item is None or isinstance(item, shapely.Geometry) for item in items):
        members, item = shapely.get_parts(items, return_index=True)

        # Clipping and `make_valid` leave stray lines and points beside the polygons of a collection.
        is_stray = (shapely.get_type_id(items)[item] == _COLLECTION_TYPE) & (shapely.get_dimensions(members) < 2)
        parts = shapely.get_parts(members[~is_stray])
        parts = parts[~shapely.is_empty(parts)]
        if parts.size and (shapely.get_type_id(parts) == _POLYGON_TYPE).all():
            return parts
        others = parts[shapely.get_type_id(parts) != _POLYGON_TYPE]
        held = f"a {others[0].geom_type}" if others.size else "only empty shapes"
        raise InputError(f"polygon holds {held}; give areas only, and buffer lines or points to make areas of them")
    if items and is_sequence(items[0]):
        rings = [as_numbers(ring, "polygon") for ring in (items if is_sequence(items[0][0]) else [items])]
        if all(ring.ndim == 2 and ring.shape[1] == 2 and len(ring) >= 3 for ring in rings):
            return np.array([shapely.Polygon(rings[0], rings[1:])])
    choices = (
        "shapely polygons, at least three corners as rows of x and y, or such corners for the outline and each hole"
    )
    raise InputError(f"polygon is no polygon; give {choices}")


def _invalid(reason: str) -> InputError:
    """GEOS gives its reason as `Words[x y]`."""
    found = re.fullmatch(r"(.*)\[(\S+) (\S+)\]", reason)
    words, place = (found[1], f" at ({found[2]}, {found[3]})") if found else (reason, "")
    fault = "crosses itself" if "elf-intersection" in words else f"is not valid ({words.lower()})"
    return InputError(f"the polygon {fault}{place}; correct it there, or try shapely.make_valid")


def outline_of(polygon: Any) -> Outline:
    """Each ring's corners stand together and in order. Every side is a wall."""
    shapely = load_shapely()
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))
    xy, ring = shapely.get_coordinates(rings, return_index=True)

    # Drop each ring's closing point, and any point that the next one repeats.
    is_kept = np.append((ring[1:] == ring[:-1]) & (xy[1:] != xy[:-1]).any(axis=1), False)
    return Outline(xy[is_kept], next_in_group(ring[is_kept]), np.full(np.count_nonzero(is_kept), WALL, np.int8))


def with_corners(outline: Outline, side: Index, points: Array) -> tuple[Outline, Index]:
    """Split sides at points on them. Gives the new outline, and the corner of each point.

    The corners keep their order, with the new ones after the start of their side.
    """
    count = len(outline.xy)
    side = np.where((points == outline.xy[outline.following[side]]).all(axis=1), outline.following[side], side)
    all_sides = np.r_[np.arange(count), side]
    all_points = np.concatenate([outline.xy, points])
    order = np.lexsort([np.hypot(*(all_points - outline.xy[all_sides]).T), all_sides])
    all_sides, all_points = all_sides[order], all_points[order]

    starts_side = np.append(True, all_sides[1:] != all_sides[:-1])
    is_new = starts_side | np.append(True, (all_points[1:] != all_points[:-1]).any(axis=1))
    corner = np.cumsum(is_new) - 1
    first_corner = corner[starts_side]
    following = np.arange(1, corner[-1] + 2, dtype=np.int32)
    following[np.append(first_corner[1:] - 1, corner[-1])] = first_corner[outline.following]
    return Outline(all_points[is_new], following, outline.kind[all_sides[is_new]]), corner[inverse(order)[count:]]


def joined_where_touching(outline: Outline) -> Outline:
    """Where rings touch, pass from one to the other, so that every corner is one wedge of the interior."""
    shapely = load_shapely()
    corner, side = shapely.STRtree(outline.side_lines()).query(shapely.points(outline.xy), "intersects")
    is_foreign = (side != corner) & (outline.following[side] != corner)
    if not is_foreign.any():
        return outline
    xy, following, kind = outline = with_corners(outline, side[is_foreign], outline.xy[corner[is_foreign]])[0]
    previous = outline.previous

    # Anticlockwise around a point, the interior runs from a side that leaves to the next side that arrives.
    _, place, sharing = np.unique(xy, axis=0, return_inverse=True, return_counts=True)
    shared = np.flatnonzero(sharing[place] > 1)
    corners = np.r_[shared, shared]
    other_end = np.r_[following[shared], previous[shared]]
    arrives = np.repeat([False, True], shared.size)
    order = np.lexsort([np.arctan2(*(xy[other_end] - xy[corners]).T[::-1]), place[corners]])
    after = order[next_in_group(place[corners[order]])]

    following = following.copy()
    leaves = ~arrives[order]
    following[other_end[after[leaves]]] = corners[order[leaves]]
    return Outline(xy, following, kind)
