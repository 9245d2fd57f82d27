"""The vertex nearest to a point, from a k-d tree."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import check_degrees, in_space, parse_crs, reproject, separations
from planarjit.graph.geometry.points import as_points
from planarjit.graph.metadata import Metadata
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

_BATCH = 1 << 16
_FAR = 0.1
"""A point is far from a graph beyond this share of the graph's extent, unless an edge is longer than that."""


class VertexFinder:
    """A k-d tree over a graph's vertices, less the raster cells without data."""

    def __init__(self, points: Array, metadata: Metadata) -> None:
        from scipy.spatial import KDTree

        self.points = points
        self._crs = metadata.crs
        self._vertices = np.arange(len(points)) if metadata.raster is None else np.flatnonzero(metadata.raster.valid)
        if self._vertices.size == 0:
            raise InputError("the graph has no vertex to be nearest; check its input")
        spaced = in_space(points[self._vertices], self._crs)
        self._tree = Job(len(points)).run(lambda: KDTree(spaced, balanced_tree=False))

    def in_own_crs(self, given: Any, crs: Any) -> Array:
        """Checked points in the shape given, in the graph's coordinates. `crs` overrides the one that they state."""
        width = self.points.shape[1]
        points, stated_crs = as_points(given, "points")
        points = points.astype(np.float64)
        has_spare_height = points.shape[-1:] == (3,) and (stated_crs is not None or not _is_plain(given))
        if width == 2 and has_spare_height:
            points = points[..., :2]
        if points.size == 0:
            return points.reshape(0, width)
        if points.shape[-1:] != (width,) or np.isinf(points).any():
            raise InputError(f"points has shape {points.shape}; give {width} finite coordinates for each point")

        if crs is None and self._crs.text is not None:
            crs = stated_crs
        source = self._crs if crs is None else parse_crs(crs)
        rows = points.reshape(-1, width)
        check_degrees(rows, source, "points")
        return reproject(rows, source, self._crs).reshape(points.shape)

    def nearest(self, points: Array) -> Index:
        """The vertex nearest to each row of `points`, which are in the graph's coordinates."""
        batches = np.array_split(in_space(points, self._crs), len(points) // _BATCH + 1)
        found = np.concatenate(Job(len(points), None).map(lambda batch: self._tree.query(batch)[1], batches))
        if (found == self._vertices.size).any():
            raise InputError("a point is too far away to measure; scale the coordinates down")
        return self._vertices[found]

    def warn_if_far(self, points: Array, found: Index, edge_ends: Callable[[], tuple[Index, Index]]) -> None:
        """Points far off the graph are most often in another CRS, or have x and y swapped."""
        with np.errstate(over="ignore"):
            extent = np.hypot.reduce(self._tree.maxes - self._tree.mins)
        offset = self._straight(points, self.points[found])
        if extent == 0 or not (offset > _FAR * extent).any():
            return

        tail, head = edge_ends()
        longest_edge = self._straight(self.points[tail], self.points[head]).max() if tail.size else extent
        is_far = offset > max(_FAR * extent, longest_edge)
        if not is_far.any():
            return

        row = int(is_far.argmax())
        distance = separations(points[[row]], self.points[found[[row]]], self._crs)[0]
        unit = " m" if self._crs.geographic else ""
        warnings.warn(
            f"{is_far.sum():,} of {len(points):,} points are far from the graph: point {row} is {distance:.6g}{unit} "
            "from its nearest vertex; check that x or longitude comes first, and give the points' CRS",
            stacklevel=1,
        )

    def _straight(self, start: Array, end: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.hypot.reduce(in_space(end, self._crs) - in_space(start, self._crs), axis=1)


def _is_plain(points: Any) -> bool:
    """Whether these are bare numbers, of which nothing says that a third is a height."""
    return isinstance(points, np.ndarray | list | tuple) and np.asarray(points).dtype != object
