"""A flow through a polygon: its cut has its value, and parts the sources from the sinks.

The checks share with the solver how the stretches are marked on the boundary. All other geometry is shapely's.
"""

import itertools
import math
from typing import Any

import numpy as np

from planarjit.certificates.claims import NUMBERS, TOLERANCE, require, require_array, require_number, require_same
from planarjit.certificates.plain.arcs import Edges
from planarjit.certificates.plain.augmenting import first_short_flow
from planarjit.errors import LimitError
from planarjit.flows.polygons.outline import SINK, SOURCE, WALL, Outline, checked_polygon, load_shapely, segment_lines
from planarjit.flows.polygons.polygon_flow import PolygonFlow
from planarjit.flows.polygons.stretches import marked_outline
from planarjit.runtime.arrays import NONE

_THICKNESS = 1e-8
"""The cut is drawn with this share of the polygon's size on either side, so that rounding leaves no way round it."""
_MOST_CORNERS_PROVED = 40


def check_polygon_flow(polygon: Any, flow: PolygonFlow, full: bool) -> None:
    shapely = load_shapely()
    require_array(flow.cut, "cut", NUMBERS, None, 2, 2)
    require(np.isfinite(flow.cut).all(axis=(1, 2)), "segment {} of its cut is not finite")
    require_number(flow.value, "value")
    crs, sources, sinks, snap = flow._question
    region = checked_polygon(polygon, crs)
    shape, frame = region.planar, region.frame
    outline = marked_outline(region, sources, sinks, snap)
    thickness = _THICKNESS * np.ptp(outline.xy, axis=0).max()
    cut = frame.to_plane(segment_lines(flow.cut))
    require_same(
        math.fsum(shapely.length(cut)), flow.value, TOLERANCE * flow.value + thickness, "the length of its cut"
    )

    # No part of what the cut leaves may hold a length of both a source and a sink.
    thick_cut = shapely.buffer(shapely.multilinestrings(cut), thickness) if cut.size else shapely.Polygon()
    parts = shapely.STRtree(shapely.get_parts(shapely.difference(shape, thick_cut)))
    parts_with = {}
    for kind in SOURCE, SINK:
        stretches = outline.side_lines()[outline.kind == kind]
        require(flow.value <= (1 + TOLERANCE) * shapely.length(stretches).sum(), "its sources or sinks carry less")
        left = shapely.get_parts(shapely.difference(stretches, thick_cut))
        middles = shapely.centroid(left[shapely.length(left) > 10 * thickness])
        parts_with[kind] = parts.nearest(middles)
    require(
        np.intersect1d(parts_with[SOURCE], parts_with[SINK]).size == 0, "its cut leaves a way from a source to a sink"
    )

    if full:
        require(_can_carry(shape, outline, flow.value - 100 * thickness, thickness), "another cut is shorter")


def _can_carry(shape: Any, outline: Outline, amount: float, thickness: float) -> bool:
    """Send a flow over the cells between all segments from a corner to a corner or to its nearest point on a side."""
    shapely = load_shapely()
    if len(outline.xy) > _MOST_CORNERS_PROVED:
        raise LimitError(f"a full check of a polygon takes n⁴ cells, so it stops at {_MOST_CORNERS_PROVED} corners")
    sides = outline.side_lines()
    corners = shapely.points(outline.xy)
    segments = shapely.shortest_line(corners[:, None], np.r_[corners, sides]).ravel()
    segments = segments[(shapely.length(segments) > 0) & shapely.covers(shape.buffer(thickness), segments)]

    # Each segment is drawn a little too long, so that it surely meets the side at its end.
    ends = shapely.get_coordinates(segments).reshape(-1, 2, 2)
    overshoot = (ends[:, 1] - ends[:, 0]) / shapely.length(segments)[:, None] * thickness / 8
    drawn = segment_lines(np.stack([ends[:, 0] - overshoot, ends[:, 1] + overshoot], axis=1))
    lines = shapely.union_all(shapely.multilinestrings(np.r_[sides, drawn]), grid_size=thickness / 1000)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    cells = faces[shapely.contains(shape, shapely.point_on_surface(faces))]

    # Two cells share the borders that both list. A border of one cell lies on the nearest side.
    owners: dict[Any, list[int]] = {}
    for cell, rings in enumerate(map(shapely.get_rings, cells)):
        for ring in rings:
            for border in itertools.pairwise(ring.coords):
                owners.setdefault(tuple(sorted(border)), []).append(cell)
    borders = np.array(list(owners))
    kind = outline.kind[shapely.STRtree(sides).nearest(shapely.points(borders.mean(axis=1)))]
    beyond = cells.size + kind.astype(np.int64)  # one vertex for all walls, one for the sources and one for the sinks
    tail = np.array([cells_of[0] for cells_of in owners.values()])
    head = np.array([[*cells_of, outside][1] for cells_of, outside in zip(owners.values(), beyond, strict=True)])
    length = np.where(head == cells.size + WALL, 0, shapely.length(segment_lines(borders)))

    network = Edges(cells.size + 3, tail, head, np.zeros(tail.size, np.bool_), length)
    terminals = np.array([cells.size + SOURCE]), np.array([cells.size + SINK])
    return first_short_flow(network, *terminals, np.array([amount])) == NONE
