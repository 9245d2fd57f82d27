"""The metric space that a graph's vertices lie in, and the lengths of its edges there."""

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
_EXTENT = 1e140  # squares neither overflow nor vanish


class Space(NamedTuple):
    kind: int
    points: Array  # a row per vertex; for a table, its separations from all others
    corners: Array  # of a polygonal unit ball, anticlockwise; for a geodesic, the equator's radius and the flattening
    normals: Array  # per side of that ball, from its corner on: a separation is the greatest dot product with one


class Measuring(NamedTuple):
    """Where a call took its lengths and points from, so that `verify` can take them from the graph that it is given."""

    length: WeightChoice = None  # None unless the call gave it
    named_space: bool = False  # if so, a "length" column is not the default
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
    none = np.empty((0, 2))
    if table is not None:
        return all_frozen(Space(TABLE, _checked_table(g, table, metric is None and points is None), none, none))
    points, crs = _checked_points(g, points)
    geographic = crs.geographic
    if metric is None or isinstance(metric, str):
        check_choice(metric := metric or "euclidean", "metric", METRICS)
    if geographic and not (isinstance(metric, str) and metric == "euclidean"):
        raise InputError("that metric has no meaning in longitude and latitude; give projected points, or leave it out")
    if geographic:
        ellipsoid = pyproj_crs(crs.text).get_geod()
        return all_frozen(Space(GEODESIC, points, np.array([[ellipsoid.a, ellipsoid.f]]), none))
    if isinstance(metric, str):
        return all_frozen(Space(MANHATTAN if metric == "l1" else EUCLIDEAN, points, none, none))
    if points.shape[1] != 2:
        raise InputError(f'vectors give a metric in the plane, and the points have {points.shape[1]} axes; use "l1"')
    corners = _unit_ball(metric)
    following = np.roll(corners, -1, axis=0)
    area = corners[:, 0] * following[:, 1] - corners[:, 1] * following[:, 0]
    return all_frozen(Space(POLYGON, points, corners, (following - corners)[:, ::-1] * [1, -1] / area[:, None]))


def lengths_in(g: Graph, space: Space, length: Any, measured: bool) -> Array:
    """Per edge.

    Without `length`, a "length" column counts unless the user named a space, and so asked for `measured`.
    """
    choice = None if measured and length is None else weight_choice(g, length, "length")
    values = separations_in(space, g.tail, g.head) if choice is None else edge_weights(g, choice, "length")
    check_not_negative(values, "length")
    return frozen(values)


def separations_in(space: Space, first: Index, second: Index) -> Array:
    found = np.empty(first.size)
    _separate(space, frozen(first.astype(np.int64)), frozen(second.astype(np.int64)), found)
    return found


def _checked_points(g: Graph, given: Any) -> tuple[Array, Crs]:
    if given is None:
        points, crs = internals(g).points, internals(g).metadata.crs
    else:
        points, stated_crs = as_points(given, "points")
        crs = parse_crs(stated_crs)
    if points.ndim != 2 or len(points) != g.num_vertices or points.shape[1] == 0:
        raise InputError(
            f"points has shape {points.shape}; give a row of coordinates for each of {g.num_vertices} vertices"
        )
    sizes = np.abs(points := np.array(points, np.float64, order="C"))
    if not sizes.max(initial=0) < np.inf:
        raise InputError("a coordinate is infinite; give finite points")
    if sizes.max(initial=0) > _EXTENT or sizes.min(initial=1, where=sizes > 0) < 1 / _EXTENT:
        raise LimitError(f"a coordinate is above {_EXTENT:g} or below its inverse in size; scale or round the points")
    is_told_by_lengths = given is None and "length" not in g.weights
    if points.shape[1] == 2 and crs.text is not None and not is_told_by_lengths:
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


@inline
def separation(space: Space, first: int, second: int) -> float:
    points = space.points
    total = 0.0
    if space.kind == TABLE:
        return points[first, second]
    if space.kind == GEODESIC:
        shape = space.corners[0]
        return geodesic(points[first, 0], points[first, 1], points[second, 0], points[second, 1], shape[0], shape[1])
    if space.kind == POLYGON:
        x, y = points[second, 0] - points[first, 0], points[second, 1] - points[first, 1]
        for side in range(space.normals.shape[0]):
            total = max(total, x * space.normals[side, 0] + y * space.normals[side, 1])
        return total
    for axis in range(points.shape[1]):
        step = abs(points[second, axis] - points[first, axis])
        total += step if space.kind == MANHATTAN else step * step
    return total if space.kind == MANHATTAN else math.sqrt(total)


@inline
def stretch_of(distance: float, apart: float) -> float:
    """A pair at distance 0 does not count, which 0 stands for. Any other pair at one point gives infinity."""
    return 0.0 if distance == 0 else distance / apart


@kernel
def _separate(space: Space, first: Index, second: Index, found: Array) -> None:
    for pair in range(found.size):
        found[pair] = separation(space, first[pair], second[pair])
