"""The metric space in which the vertices lie. The distance of two vertices in that space is their *separation*."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_numbers, check_choice
from planarjit.errors import InputError, LimitError
from planarjit.graph.geometry.distortion import doubt_about_measuring
from planarjit.graph.geometry.geodesy import Crs, parse_crs, pyproj_crs
from planarjit.graph.geometry.points import as_points
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, check_not_negative, edge_weights, weight_choice
from planarjit.metrics.geodesic import geodesic
from planarjit.runtime.arrays import Array, Index, all_frozen, frozen
from planarjit.runtime.jit import inline, kernel

EUCLIDEAN, MANHATTAN, POLYGON, GEODESIC, TABLE = range(5)
METRICS = ("euclidean", "l1")
_EXTENT = 1e140
"""The squares of coordinates between this and its inverse neither overflow nor vanish."""


class Space(NamedTuple):
    """One record serves every kind of space, so that a kernel is compiled once for all of them."""

    kind: int
    points: Array  # a row of coordinates per vertex; for TABLE, the vertex's separations from all others
    corners: Array  # for POLYGON, of the unit ball, anticlockwise; for GEODESIC, the equator's radius and flattening
    normals: Array  # for POLYGON, per side from its corner on: a separation is the greatest dot product with one


class Measuring(NamedTuple):
    """Where a call took its lengths and points from, so that `verify` can take them from the graph that it is given."""

    length: WeightChoice = None  # None unless the call gave it
    named_space: bool = False  # whether the call gave a metric or points; if so, a "length" column is not the default
    own_points: bool = True  # whether the points are the graph's


def measuring_of(g: Graph, metric: Any, points: Any, length: Any, table: Any = None) -> Measuring:
    own_points = points is None and table is None
    return Measuring(
        length=None if length is None else weight_choice(g, length, "length"),
        named_space=metric is not None or not own_points,
        own_points=own_points,
    )


def space_of(g: Graph, metric: Any, points: Any, table: Any = None) -> Space:
    """Check the arguments `metric` and `points`, or a table of separations in place of both."""
    if table is not None:
        return _new_space(TABLE, _checked_table(g, table, alone=metric is None and points is None))

    points, crs = _checked_points(g, points)
    name = None  # stays None for a metric that is given by vectors
    if metric is None or isinstance(metric, str):
        name = metric or "euclidean"
        check_choice(name, "metric", METRICS)

    if crs.geographic and name != "euclidean":
        raise InputError("that metric has no meaning in longitude and latitude; give projected points, or leave it out")
    if crs.geographic:
        ellipsoid = pyproj_crs(crs.text).get_geod()
        return _new_space(GEODESIC, points, corners=np.array([[ellipsoid.a, ellipsoid.f]]))
    if name is not None:
        return _new_space(MANHATTAN if name == "l1" else EUCLIDEAN, points)

    if points.shape[1] != 2:
        raise InputError(f'vectors give a metric in the plane, and the points have {points.shape[1]} axes; use "l1"')
    corners = _unit_ball(metric)
    return _new_space(POLYGON, points, corners, _side_normals(corners))


def lengths_in(g: Graph, space: Space, length: Any, named_space: bool) -> Array:
    """The length of each edge. Without `length`, a space that the user named comes before a "length" column."""
    choice = None if named_space and length is None else weight_choice(g, length, "length")
    if choice is not None:
        values = edge_weights(g, choice, "length")
    elif space.kind == GEODESIC:  # its last digit depends on the direction, and opposite edges must be equally long
        values = separations_in(space, np.minimum(g.tail, g.head), np.maximum(g.tail, g.head))
    else:
        values = separations_in(space, g.tail, g.head)
    check_not_negative(values, "length")
    return frozen(values)


def separations_in(space: Space, first: Index, second: Index) -> Array:
    """The separation of each vertex of `first` from the one at the same place in `second`."""
    found = np.empty(first.size)
    _separate(space, frozen(first.astype(np.int64)), frozen(second.astype(np.int64)), found)
    return found


def _new_space(kind: int, points: Array, corners: Array | None = None, normals: Array | None = None) -> Space:
    unused = np.empty((0, 2))
    space = Space(
        kind=kind,
        points=points,
        corners=unused if corners is None else corners,
        normals=unused if normals is None else normals,
    )
    return all_frozen(space)


def _checked_points(g: Graph, given: Any) -> tuple[Array, Crs]:
    if given is None:
        points = internals(g).points
        crs = internals(g).metadata.crs
    else:
        points, stated_crs = as_points(given, "points")
        crs = parse_crs(stated_crs)
    if points.ndim != 2 or len(points) != g.num_vertices or points.shape[1] == 0:
        raise InputError(
            f"points has shape {points.shape}; give a row of coordinates for each of {g.num_vertices} vertices"
        )

    points = np.array(points, np.float64, order="C")
    sizes = np.abs(points)
    if not sizes.max(initial=0) < np.inf:
        raise InputError("a coordinate is infinite; give finite points")
    if sizes.max(initial=0) > _EXTENT or sizes.min(initial=1, where=sizes > 0) < 1 / _EXTENT:
        raise LimitError(f"a coordinate is above {_EXTENT:g} or below its inverse in size; scale or round the points")

    # Measuring the graph's own edges gives the same warning, so it is not given twice.
    lengths_will_warn = given is None and "length" not in g.weights
    if points.shape[1] == 2 and crs.text is not None and not lengths_will_warn:
        doubt = doubt_about_measuring(points, crs)
        if doubt is not None:
            warnings.warn(doubt, stacklevel=1)
    return points, crs


def _checked_table(g: Graph, table: Any, alone: bool) -> Array:
    table = np.array(as_numbers(table, "separations"), np.float64, order="C")
    if not alone:
        raise InputError("separations stands in for metric and points; give one or the other")
    if table.shape != (g.num_vertices,) * 2:
        raise InputError(f"separations has shape {table.shape}; give a row and a column for each vertex")
    if not ((table == table.T) & (table >= 0) & (table < np.inf)).all() or table.diagonal().any():
        raise InputError(
            "separations is no metric; give a symmetric table of finite values from 0 up, with a zero diagonal"
        )
    return table


def _unit_ball(vectors: Any) -> Array:
    """The corners, anticlockwise, of the convex hull of the vectors and their opposites."""
    from scipy.spatial import ConvexHull, QhullError

    vectors = as_numbers(vectors, "metric").astype(np.float64)
    if vectors.ndim != 2 or vectors.shape[1] != 2 or not np.abs(vectors).max(initial=0) < 1e12:
        raise InputError(
            'metric must be "euclidean", "l1", or rows of x and y below 1e12 that each have length 1 in it'
        )

    both = np.vstack([vectors, -vectors])
    try:
        return both[ConvexHull(both).vertices]
    except (QhullError, ValueError):
        raise InputError("the vectors of metric lie on one line; give at least two directions") from None


def _side_normals(corners: Array) -> Array:
    """The outward normal of each side, scaled so that its dot product with the side's points is 1."""
    following = np.roll(corners, -1, axis=0)
    cross = corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]
    turned_right = (following - corners)[:, ::-1] * [1, -1]
    return turned_right / cross[:, None]


@inline
def separation(space: Space, first: int, second: int) -> float:
    """The distance in space between two of the user's vertices."""
    points = space.points
    if space.kind == TABLE:
        return points[first, second]
    if space.kind == GEODESIC:
        equator, flattening = space.corners[0, 0], space.corners[0, 1]
        return geodesic(points[first, 0], points[first, 1], points[second, 0], points[second, 1], equator, flattening)

    total = 0.0
    if space.kind == POLYGON:
        x = points[second, 0] - points[first, 0]
        y = points[second, 1] - points[first, 1]
        for side in range(space.normals.shape[0]):
            total = max(total, x * space.normals[side, 0] + y * space.normals[side, 1])
        return total

    for axis in range(points.shape[1]):
        step = abs(points[second, axis] - points[first, axis])
        total += step if space.kind == MANHATTAN else step * step
    return total if space.kind == MANHATTAN else math.sqrt(total)


@inline
def stretch_of(distance: float, apart: float) -> float:
    """A pair's stretch. A pair at distance 0 does not count, and gets 0. Any other pair at one point gets infinity."""
    return 0.0 if distance == 0 else distance / apart


@kernel
def _separate(space: Space, first: Index, second: Index, found: Array) -> None:
    """Write each pair's separation to `found`."""
    for pair in range(found.size):
        found[pair] = separation(space, first[pair], second[pair])
