"""Parts of edges as lines, for routes that start or end at a place."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.result import Shapes
from planarjit.graph.geometry.polylines import edge_polylines, points_along
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require


class EdgeParts(NamedTuple):
    """Each part runs along its edge between two fractions, which are 0 at the tail and 1 at the head."""

    edges: Index
    start: Array
    end: Array

    def points(self, g: Graph) -> tuple[Array, Index]:
        """The points of all parts in the direction of travel, and the part of each."""
        lines = edge_polylines(g)
        parts = np.arange(self.edges.size)
        first, stop = lines.first[self.edges], lines.first[self.edges + 1]
        part = parts.repeat(stop - first)
        bend = np.arange(part.size) + (stop - np.cumsum(stop - first))[part]

        # Keep the bends strictly between each part's ends.
        total = lines.along[stop - 1]
        is_after_start = lines.along[bend] > (np.minimum(self.start, self.end) * total)[part]
        is_before_end = lines.along[bend] < (np.maximum(self.start, self.end) * total)[part]
        part, bend = part[is_after_start & is_before_end], bend[is_after_start & is_before_end]
        bend = bend[np.lexsort([np.where((self.end < self.start)[part], -bend, bend), part])]

        starts, ends = (points_along(lines, self.edges, fraction) for fraction in (self.start, self.end))
        part = np.r_[parts, part, parts]
        order = np.argsort(part, kind="stable")
        return np.concatenate([starts, lines.points[bend], ends])[order], part[order]

    def shapes(self, g: Graph, tail: Index, head: Index, columns: dict[str, Any]) -> Shapes:
        """The layer that `write` makes. `tail` and `head` are the vertices at the parts' ends, or NONE."""
        points, part = self.points(g)
        shapely = require("shapely", "writing geometry")
        lines = shapely.linestrings(points, indices=part) if part.size else np.empty(0, object)
        ids = internals(g).ids
        named = {"edge": self.edges, "tail": ids.take(tail), "head": ids.take(head)}
        return Shapes(lines, internals(g).metadata.crs.text, named | columns)
