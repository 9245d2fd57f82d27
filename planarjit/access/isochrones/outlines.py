"""Pieces of edges as lines along their real shapes, and the polygons around such lines.

A polygon holds all that is within `buffer` of its lines, with small holes filled. GEOS buffers one large set of lines
slowly, so near lines are buffered a few at a time, and the outcomes are united. In longitude and latitude each such
bundle is first stretched to metres at its own latitude.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from planarjit.graph.geometry.geodesy import in_space, parse_crs
from planarjit.graph.geometry.polylines import Polylines, points_along
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.extras import require
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

_BUNDLE = 4
"""This many lines are joined where they meet, and buffered at once. On streets, both more and fewer are slower."""
_TASK = 2048
"""This many lines are buffered and united between two looks for Ctrl-C."""
_STRIP = 0.05
"""A bundle's lines start within this many degrees of latitude."""
_CORNERS = 4
"""A quarter circle has this many sides, so it falls at most 2% short of its radius."""
_MARGIN = 1e-4
"""Each polygon is wider than the last by this share of the buffer, so that rounding cannot undo their nesting."""


class Lines(NamedTuple):
    """Line i runs through `points[first[i]:first[i + 1]]`, which are two or more."""

    first: Index
    points: Array

    @property
    def owner(self) -> Index:
        """Per point, its line."""
        return np.arange(self.first.size - 1).repeat(np.diff(self.first))

    def take(self, rows: Index) -> "Lines":
        return _gathered(self.points, self.first[rows], self.first[rows + 1])

    def with_dots(self, points: Array) -> "Lines":
        """Append a line of no length at each point."""
        first = np.r_[self.first, self.first[-1] + 2 * np.arange(1, len(points) + 1)]
        return Lines(first, np.concatenate([self.points, points.repeat(2, axis=0)]))


class Rule(NamedTuple):
    """How lines become polygons. Sizes are in metres if `geographic`."""

    buffer: float
    fill: float  # the area of the largest hole that is filled
    geographic: bool


def cut_lines(shapes: Polylines, edge: Index, start: Array, end: Array) -> Lines:
    """The part of each edge's shape between two shares of its length."""
    before, after = np.empty((2, edge.size), np.int64)
    _find_segments(shapes, frozen(edge), frozen(start), before)
    _find_segments(shapes, frozen(edge), frozen(end), after)

    # Take the segments in which the part starts and ends, and all between; then move the two outer points inwards.
    lines = _gathered(shapes.points, before, after + 2)
    lines.points[lines.first[:-1]] = points_along(shapes, edge, start)
    lines.points[lines.first[1:] - 1] = points_along(shapes, edge, end)
    return lines


def _gathered(points: Array, start: Index, stop: Index) -> Lines:
    first = np.append(0, np.cumsum(stop - start))
    return Lines(first, points[np.arange(first[-1]) + (start - first[:-1]).repeat(stop - start)])


@kernel
def _find_segments(shapes: Polylines, edges: Index, fraction: Array, found: Index) -> None:
    """Write to `found` the first point of the segment that holds each edge's fraction."""
    for row in range(edges.size):
        low = shapes.first[edges[row]]
        high = shapes.first[edges[row] + 1] - 1
        wanted = fraction[row] * shapes.along[high]
        while high - low > 1:
            middle = (low + high) // 2
            if shapes.along[middle] <= wanted:
                low = middle
            else:
                high = middle
        found[row] = low


def nested_polygons(lines: Lines, cell: Index, nearness: Index, shape: tuple[int, int], rule: Rule, job: Job) -> Array:
    """A table of MultiPolygons of this shape. Each covers the lines of its flat `cell`, and the polygon to its left.

    Lines with close values of `nearness` are close in space.
    """
    strip = np.round(lines.points[lines.first[:-1], 1] / _STRIP) if rule.geographic else np.zeros(cell.size)
    order = np.lexsort([nearness, strip, cell])
    tasks = np.append(np.flatnonzero(_starts_run(cell[order], _TASK)), cell.size)

    def buffer_task(bounds: tuple[int, int]) -> Any:
        rows = order[slice(*bounds)]
        area = _buffered(lines.take(rows), strip[rows], rule)
        job.stopped(rows.size)
        return area

    job.stage("buffering", cell.size)
    areas = job.map(buffer_task, itertools.pairwise(tasks))
    first_area = np.searchsorted(cell[order[tasks[:-1]]], np.arange(shape[0] * shape[1] + 1))

    def nest_row(row: int) -> list[Any]:
        bounds = first_area[row * shape[1] : (row + 1) * shape[1] + 1]
        nested = _nested([areas[start:stop] for start, stop in itertools.pairwise(bounds)], rule)
        job.stopped(1)
        return nested

    job.stage("uniting", shape[0])
    return np.array(job.map(nest_row, range(shape[0])), object).reshape(shape)


def _starts_run(key: Array, longest: int) -> Array:
    """For a sorted key: where a run of equal values starts, if none may be longer than `longest`."""
    return (np.arange(key.size) - np.searchsorted(key, key)) % longest == 0


def _buffered(lines: Lines, strip: Array, rule: Rule) -> Any:
    """The union of the lines' buffers."""
    shapely = require("shapely", "polygons")
    is_first = _starts_run(strip, _BUNDLE)
    bundle = np.cumsum(is_first) - 1
    scale = _unit_sizes(strip[is_first] * _STRIP, rule)

    owner = lines.owner
    stretched = shapely.linestrings(lines.points[:, :2] * scale[bundle[owner]], indices=owner)
    joined = shapely.line_merge(shapely.multilinestrings(stretched, indices=bundle))
    is_dot = shapely.length(stretched) == 0  # joining drops these
    scale = np.concatenate([scale, scale[bundle[is_dot]]])

    areas = shapely.buffer(np.r_[joined, stretched[is_dot]], rule.buffer, quad_segs=_CORNERS)
    corners, area = shapely.get_coordinates(areas, return_index=True)
    return shapely.union_all(_valid(shapely.set_coordinates(areas, corners / scale[area])))


def _nested(bands: list[list[Any]], rule: Rule) -> list[Any]:
    """For each band, the union of its areas and all earlier ones, with small holes filled."""
    shapely = require("shapely", "polygons")
    margin = _MARGIN * rule.buffer / _unit_sizes(np.zeros(1), rule).max()
    nested: list[Any] = []
    for areas in bands:
        inner = shapely.buffer(np.array(nested[-1:], object), margin, join_style="bevel")
        nested.append(_filled(shapely.union_all([*_valid(inner), *areas]), rule))
    return nested


def _filled(area: Any, rule: Rule) -> Any:
    """The area as a MultiPolygon without its small holes."""
    shapely = require("shapely", "polygons")
    if area.is_empty:
        return shapely.MultiPolygon()
    rings, part = shapely.get_rings(shapely.get_parts(area), return_index=True)
    is_shell = np.diff(part, prepend=-1) > 0
    latitude = shapely.get_y(shapely.get_point(rings, 0))
    size = shapely.area(shapely.polygons(rings)) * _unit_sizes(latitude, rule).prod(axis=1)
    is_kept = is_shell | (size > rule.fill)

    # An island within a filled hole now overlaps the part around it.
    parts = shapely.polygons(rings[is_kept], indices=part[is_kept])
    return shapely.multipolygons(shapely.get_parts(shapely.union_all(parts)))


def _valid(areas: Array) -> Array:
    """Rounding may have pushed a corner across a side."""
    shapely = require("shapely", "polygons")
    is_broken = ~shapely.is_valid(areas)
    areas[is_broken] = shapely.make_valid(areas[is_broken], method="structure", keep_collapsed=False)
    return areas


def _unit_sizes(y: Array, rule: Rule) -> Array:
    """For each y, the size of a unit of x and of y there: in metres for degrees, and otherwise 1."""
    if not rule.geographic:
        return np.ones((y.size, 2))
    step = 1e-3
    crs = parse_crs("EPSG:4326")
    here = np.column_stack([np.zeros(y.size), y.clip(-89.9, 89.9)])
    moves = [in_space(here + move, crs) - in_space(here, crs) for move in step * np.eye(2)]
    return np.linalg.norm(moves, axis=2).T / step
