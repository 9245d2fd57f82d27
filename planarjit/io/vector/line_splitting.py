"""Lines as flat arrays of points, and cutting them where they meet."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.graph.geometry.geodesy import Crs, in_space
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

_METRES_IN_A_DEGREE = 110_000  # a little less than in any degree of latitude


class Lines(NamedTuple):
    points: Array  # x, y and z of all lines, one line after another; z is NaN where there is none
    line: Index  # per point, ascending

    def firsts(self) -> Array:
        return np.diff(self.line, prepend=-1) != 0

    def lasts(self) -> Array:
        return np.roll(self.firsts(), -1)

    def ends(self) -> Array:
        """x and y where each line starts, and then where each ends."""
        return np.concatenate([self.points[self.firsts(), :2], self.points[self.lasts(), :2]])


def point_keys(xy: Array, crs: Crs) -> Array:
    """One complex number for each point, which is the same for the same place."""
    keys = (np.ascontiguousarray(xy[:, :2]) + 0.0).view(np.complex128).ravel()  # the sum turns -0.0 into 0.0
    if crs.geographic:
        keys.real[keys.real > 180] -= 360
        keys.real[keys.real == -180] = 180
    return keys


def number_points(xy: Array, crs: Crs) -> tuple[Index, Index]:
    """Number the distinct points as they first appear; return each one's first row, and each row's number."""
    _, first, number = np.unique(point_keys(xy, crs), return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[number]


def unbroken_plane(lines: Lines, crs: Crs) -> Array:
    """x and y for work in the plane. If lines cross the 180th meridian, longitudes run on past it."""
    xy = lines.points[:, :2]
    within_a_line = ~lines.firsts()[1:]
    if not crs.geographic or not (np.abs(np.diff(xy[:, 0]))[within_a_line] > 180).any():
        return xy
    return np.column_stack([xy[:, 0] % 360, xy[:, 1]])


def split_lines(lines: Lines, crs: Crs, at_crossings: bool, snap: float | None) -> tuple[Lines, Index]:
    """Cut at every point that lines share, after adding their crossings; also give each piece's line.

    With crossings and `snap`, a line is also cut where the dead end of another stops just short of it.
    """
    lines = _without_repeats(lines)
    if at_crossings:
        lines = _without_repeats(_with_crossings(lines, crs))
    number = number_points(lines.points, crs)[1]
    pieces, parent = _cut(lines, np.bincount(number)[number] > 1)
    if at_crossings and snap:
        pieces, parent_piece = _cut_beside_dead_ends(pieces, crs, snap)
        parent = parent[parent_piece]
    return pieces, parent


def _cut(lines: Lines, at: Array) -> tuple[Lines, Index]:
    """Each inner point that is marked ends one piece and starts the next."""
    cut = at & ~lines.firsts() & ~lines.lasts()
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


def _segments(lines: Lines, plane: Array) -> tuple[Index, Any]:
    """The point at which each segment starts, and the segments as shapes."""
    start = np.flatnonzero(~lines.lasts())
    return start, require("shapely", "splitting lines").linestrings(np.stack([plane[start], plane[start + 1]], axis=1))


def _with_crossings(lines: Lines, crs: Crs) -> Lines:
    """Put each meeting point of two segments into both. It is computed once, so they get the same one."""
    shapely = require("shapely", "splitting lines")
    plane = unbroken_plane(lines, crs)
    start, segments = _segments(lines, plane)

    a, b = shapely.STRtree(segments).query(segments, "intersects")
    apart = (a < b) & (start[a] + 1 != start[b])
    a, b = a[apart], b[apart]
    meetings, pair = shapely.get_coordinates(shapely.intersection(segments[a], segments[b]), return_index=True)
    after_a, after_b = start[a[pair]], start[b[pair]]

    # A meeting at a point of either line must be that very point, also where longitudes were moved.
    placed = _moved_back(meetings, plane, lines)
    for corner in after_a, after_a + 1, after_b, after_b + 1:
        is_corner = (meetings == plane[corner]).all(axis=1)
        placed[is_corner] = lines.points[corner[is_corner], :2]
    after = np.concatenate([after_a, after_b])
    return _inserted(lines, plane, after, np.tile(meetings, (2, 1)), np.tile(placed, (2, 1)))[0]


def _cut_beside_dead_ends(lines: Lines, crs: Crs, snap: float) -> tuple[Lines, Index]:
    """Cut at the nearest point to each end that has no other end within `snap`, if that point is within it."""
    from scipy.spatial import KDTree

    shapely = require("shapely", "splitting lines")
    plane = unbroken_plane(lines, crs)
    start, segments = _segments(lines, plane)
    end = np.flatnonzero(lines.firsts() | lines.lasts())
    spaced = in_space(lines.points[end, :2], crs)
    dead_end = end[KDTree(spaced).query_ball_point(spaced, snap, return_length=True) == 1]

    reach = np.full(dead_end.size, float(snap))
    if crs.geographic:
        reach /= _METRES_IN_A_DEGREE * np.maximum(np.cos(np.radians(plane[dead_end, 1])), 0.01)
    near, segment = shapely.STRtree(segments).query(shapely.points(plane[dead_end]), "dwithin", reach)
    of_another_line = lines.line[dead_end[near]] != lines.line[start[segment]]
    point, after = dead_end[near[of_another_line]], start[segment[of_another_line]]

    way = plane[after + 1] - plane[after]
    share = ((plane[point] - plane[after]) * way).sum(axis=1) / np.maximum((way**2).sum(axis=1), np.finfo(float).tiny)
    foot = plane[after] + np.clip(share, 0, 1)[:, None] * way
    gap = np.hypot.reduce(in_space(foot, crs) - in_space(plane[point], crs), axis=1)
    by_gap = np.argsort(gap, kind="stable")
    nearest = by_gap[np.unique(point[by_gap], return_index=True)[1]]
    nearest = nearest[gap[nearest] <= snap]

    foot = foot[nearest]
    return _cut(*_inserted(lines, plane, after[nearest], foot, _moved_back(foot, plane, lines)))


def _moved_back(xy: Array, plane: Array, lines: Lines) -> Array:
    """Points of the `unbroken_plane` in the lines' own range of longitudes."""
    if np.array_equal(plane[:, 0], lines.points[:, 0]):
        return xy.copy()
    return np.column_stack([np.where(xy[:, 0] > 180, xy[:, 0] - 360, xy[:, 0]), xy[:, 1]])


def _inserted(lines: Lines, plane: Array, after: Index, in_plane: Array, xy: Array) -> tuple[Lines, Array]:
    """The lines with new points on the segments that start at `after`, and which of their points are new."""
    points = lines.points
    along = np.hypot(*(in_plane - plane[after]).T)
    whole = np.maximum(np.hypot(*(plane[after + 1] - plane[after]).T), np.finfo(float).tiny)
    z = points[after, 2] + (points[after + 1, 2] - points[after, 2]) * along / whole

    owner = np.concatenate([np.arange(len(points)), after])
    order = np.lexsort([np.concatenate([np.full(len(points), -1.0), along]), owner])
    all_points = np.concatenate([points, np.column_stack([xy, z])])
    return Lines(all_points[order], lines.line[owner[order]]), order >= len(points)
