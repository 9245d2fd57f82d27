"""The line along each edge: its own geometry where the graph has one, else straight."""

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.vector.geometry_columns import parse_geometry
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require


def edge_shapes(g: Graph, edges: Index, start: Index, end: Index) -> Array:
    """Shapely lines for these edges, each running from its vertex in `start` to that in `end`."""
    shapely = require("shapely", "geometry")
    geometry = internals(g).metadata.geometry
    shapes = np.full(edges.size, None) if geometry is None else parse_geometry(geometry.take(edges))[0]
    straight = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if g.xy is None and g.xyz is None and geometry is not None and not straight.any():
        return shapes
    points = internals(g).points
    shapes[straight] = shapely.linestrings(np.stack([points[start[straight]], points[end[straight]]], axis=1))
    wanted = shapely.points(points[start, :2])
    first, last = (shapely.distance(shapely.get_point(shapes, place), wanted) for place in (0, -1))
    shapes[last < first] = shapely.reverse(shapes[last < first])
    return shapes
