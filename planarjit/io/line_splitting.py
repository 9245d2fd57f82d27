"""Lines as flat arrays of points, and cutting them where they meet."""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require


class Lines(NamedTuple):
    points: Array  # x, y and z of all lines, one line after another; z is NaN where there is none
    line: Index  # per point, ascending

    def firsts(self) -> Array:
        return np.diff(self.line, prepend=-1) != 0

    def lasts(self) -> Array:
        return np.roll(self.firsts(), -1)


def number_points(xy: Array) -> tuple[Index, Index]:
    """Number the distinct points as they first appear; return each one's first row, and each row's number."""
    keys = np.ascontiguousarray(xy[:, :2]).view(np.complex128).ravel()
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[number]


def split_lines(lines: Lines, at_crossings: bool) -> tuple[Lines, Index]:
    """Cut at every point that lines share, after adding their crossings; also give each piece's line."""
    lines = _without_repeats(lines)
    if at_crossings:
        lines = _without_repeats(_with_crossings(lines))
    number = number_points(lines.points)[1]
    cut = (np.bincount(number)[number] > 1) & ~lines.firsts() & ~lines.lasts()
    source = np.repeat(np.arange(cut.size), 1 + cut)
    starts = np.diff(lines.line[source], prepend=-1) != 0
    starts[1:] |= source[1:] == source[:-1]
    return Lines(lines.points[source], np.cumsum(starts) - 1), lines.line[source[starts]]


def _without_repeats(lines: Lines) -> Lines:
    """Drop each point that repeats the one before, but leave every line two points."""
    kept = lines.firsts()
    kept[1:] |= (lines.points[1:, :2] != lines.points[:-1, :2]).any(axis=1)
    kept |= lines.lasts() & (np.bincount(lines.line, kept)[lines.line] == 1)
    return Lines(lines.points[kept], lines.line[kept])


def _with_crossings(lines: Lines) -> Lines:
    """Put each meeting point of two segments into both. It is computed once, so they get the same one."""
    shapely = require("shapely", "splitting lines")
    points, start = lines.points, np.flatnonzero(~lines.lasts())
    segments = shapely.linestrings(np.stack([points[start, :2], points[start + 1, :2]], axis=1))
    a, b = shapely.STRtree(segments).query(segments, "intersects")
    apart = (a < b) & (start[a] + 1 != start[b])
    meetings, pair = shapely.get_coordinates(
        shapely.intersection(segments[a[apart]], segments[b[apart]]), return_index=True
    )
    after, meetings = start[np.concatenate([a[apart][pair], b[apart][pair]])], np.tile(meetings, (2, 1))
    along, way = np.hypot(*(meetings - points[after, :2]).T), points[after + 1] - points[after]
    z = points[after, 2] + way[:, 2] * along / np.maximum(np.hypot(way[:, 0], way[:, 1]), np.finfo(float).tiny)
    owner = np.concatenate([np.arange(len(points)), after])
    order = np.lexsort([np.concatenate([np.full(len(points), -1.0), along]), owner])
    return Lines(np.concatenate([points, np.column_stack([meetings, z])])[order], lines.line[owner[order]])
