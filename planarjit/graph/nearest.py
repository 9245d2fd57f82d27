"""The vertex nearest to a point, from a k-d tree."""

from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.columns import as_numbers
from planarjit.graph.geodesy import check_degrees, in_space, parse_crs, reproject
from planarjit.graph.setting import Setting
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

_BATCH = 1 << 16


class VertexFinder:
    def __init__(self, points: Array, setting: Setting) -> None:
        from scipy.spatial import KDTree

        self.points, self._crs = points, setting.crs
        self._vertices = np.arange(len(points)) if setting.raster is None else np.flatnonzero(setting.raster.valid)
        if self._vertices.size == 0:
            raise InputError("the graph has no vertex to be nearest; check its input")
        spaced = in_space(points[self._vertices], self._crs)
        self._tree = Job(len(points)).run(lambda: KDTree(spaced, balanced_tree=False))

    def in_own_crs(self, points: Any, crs: Any) -> Array:
        """Checked points as rows, in the graph's coordinates."""
        width = self.points.shape[1]
        points = as_numbers(points, "points").astype(np.float64)
        if points.size and (points.shape[-1:] != (width,) or np.isinf(points).any()):
            raise InputError(f"points has shape {points.shape}; give {width} finite coordinates for each point")
        given = self._crs if crs is None else parse_crs(crs)
        check_degrees(points.reshape(-1, width), given, "points")
        return reproject(points.reshape(-1, width), given, self._crs)

    def nearest(self, points: Array) -> Index:
        batches = np.array_split(in_space(points, self._crs), len(points) // _BATCH + 1)
        found = np.concatenate(Job(len(points), None).map(lambda batch: self._tree.query(batch)[1], batches))
        if (found == self._vertices.size).any():
            raise InputError("a point is too far away to measure; scale the coordinates down")
        return self._vertices[found]
