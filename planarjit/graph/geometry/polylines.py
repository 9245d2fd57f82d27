"""The shapes of all edges as flat arrays, and points at a share of the way along them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.graph.geometry.geodesy import in_space
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import Array, Index, all_frozen, frozen
from planarjit.runtime.extras import require
from planarjit.runtime.jit import kernel

_BATCH = 1 << 17
"""Edges are parsed this many at a time, since a shapely object takes far more memory than its points."""


class Polylines(NamedTuple):
    """Edge e runs from its tail to its head through `points[first[e]:first[e + 1]]`, which are two or more."""

    first: Index
    points: Array  # in the graph's coordinates
    along: Array  # per point: the way to it from its edge's tail, in metres for longitude and latitude


def edge_polylines(g: Graph) -> Polylines:
    """An edge with no shape of its own is straight. The outcome stays with the graph."""
    inner = internals(g)
    if "polylines" not in inner.prepared:
        straight = np.stack([inner.points[g.tail], inner.points[g.head]], axis=1)
        count, points = np.full(g.num_edges, 2), straight.reshape(-1, straight.shape[2])
        geometry = inner.metadata.geometry
        if geometry is not None and g.num_edges and g.xyz is None:
            batches = [slice(start, start + _BATCH) for start in range(0, g.num_edges, _BATCH)]
            parsed = [_parsed(geometry[batch], straight[batch]) for batch in batches]
            count, points = (np.concatenate(column) for column in zip(*parsed, strict=True))

        first = np.append(0, np.cumsum(count))
        along = np.append(0, np.hypot.reduce(np.diff(in_space(points, inner.metadata.crs), axis=0), axis=1))
        _sum_along(frozen(first), along)
        inner.prepared["polylines"] = all_frozen(Polylines(first, points, along))
    return inner.prepared["polylines"]


def _parsed(geometry: pa.Array, straight: Array) -> tuple[Index, Array]:
    """The number of points of each shape, and the points. A shape that was drawn from the head is turned round."""
    shapely = require("shapely", "the shapes of edges")
    parse = shapely.from_wkb if pa.types.is_large_binary(geometry.type) else shapely.from_wkt
    with np.errstate(invalid="ignore"):
        shapes = parse(geometry.to_numpy(zero_copy_only=False), on_invalid="ignore")
    is_straight = shapely.get_num_coordinates(shapes) < 2
    if is_straight.any():
        shapes[is_straight] = shapely.linestrings(straight[is_straight])

    points, line = shapely.get_coordinates(shapes, return_index=True)
    count = np.bincount(line)
    last = np.cumsum(count) - 1
    first = last + 1 - count
    from_first, from_last = (np.hypot.reduce(points[end] - straight[:, 0], axis=1) for end in (first, last))
    place = np.arange(line.size)
    return count, points[np.where((from_last < from_first)[line], (first + last)[line] - place, place)]


def points_along(lines: Polylines, edges: Index, fraction: Array) -> Array:
    """The point at this share of each edge's shape."""
    found = np.empty((edges.size, lines.points.shape[1]))
    _interpolate(lines, frozen(edges.astype(np.int64)), frozen(fraction.astype(np.float64)), found)
    return found


@kernel
def _sum_along(first: Index, along: Array) -> None:
    """Turn the length of the segment before each point into the sum from its edge's tail."""
    for edge in range(first.size - 1):
        along[first[edge]] = 0
        for point in range(first[edge] + 1, first[edge + 1]):
            along[point] += along[point - 1]


@kernel
def _interpolate(lines: Polylines, edges: Index, fraction: Array, found: Array) -> None:
    """Write the point at each edge's fraction to `found`."""
    for row in range(edges.size):
        low = lines.first[edges[row]]
        high = lines.first[edges[row] + 1] - 1
        wanted = fraction[row] * lines.along[high]
        while high - low > 1:
            middle = (low + high) // 2
            if lines.along[middle] <= wanted:
                low = middle
            else:
                high = middle

        length = lines.along[high] - lines.along[low]
        share = (wanted - lines.along[low]) / length if length > 0 else 0.0
        for axis in range(found.shape[1]):
            start, end = lines.points[low, axis], lines.points[high, axis]
            found[row, axis] = end if share == 1 else start + share * (end - start)
