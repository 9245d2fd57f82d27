"""A run of steps lifted to a height at each point, and the greatest detour between one point and one of its segments.

The heights of two points, one on each of two runs, add up to at least their distance along the graph. The height along
an edge rises and then falls, so an edge is cut at its peak, and the height is linear on each *segment*.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.metrics.detour.cone_envelopes import AWAY, BASE, CENTRE, FROM, LEAST, SLOPE, TO, Envelope, put_cone
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import inline, kernel

X, Y, HEIGHT, _UNIT_X, _UNIT_Y, _LENGTH, _RISE = range(7)
"""The columns of a point. The last four describe the segment to the next point: its height gains `_RISE` a unit."""
BLUR = 2.0**-46
"""What rounding may add to a gap, here or in an envelope, when all coordinates lie between -1 and 1."""
_FLAT = 2.0**-47  # a peak that is only this share above an end is rounding
_OVERSHOOT = 1 + 2.0**-38  # each new bound is raised by this, so that Newton's method ends


class Lifted(NamedTuple):
    points: Array
    step: Index  # per point: the step of the run on which its segment lies, or the last step


class Bound(NamedTuple):
    """The greatest ratio so far, and where it was found."""

    value: Array  # one number, above 1
    steps: Index  # a step of the run that gave the point, and one of the run that gave the segment
    work: Array  # one number


def new_lifted(vertices: int) -> Lifted:
    return Lifted(points=np.empty((2 * vertices, _RISE + 1)), step=indices(2 * vertices))


@kernel
def lift(xy: Array, height: Array, x: float, y: float, scale: float, lifted: Lifted) -> int:
    """Fill `lifted` from a run's vertices, moved by (-x, -y) and divided by `scale`. Return the number of points."""
    points = lifted.points
    count = 0
    for vertex in range(height.size):
        points[count, X] = (xy[vertex, 0] - x) / scale
        points[count, Y] = (xy[vertex, 1] - y) / scale
        points[count, HEIGHT] = height[vertex] / scale
        lifted.step[count] = min(vertex, height.size - 2)
        count += 1
        if vertex + 1 == height.size:
            break

        along_x = (xy[vertex + 1, 0] - xy[vertex, 0]) / scale
        along_y = (xy[vertex + 1, 1] - xy[vertex, 1]) / scale
        length = math.hypot(along_x, along_y)
        gain = (height[vertex + 1] - height[vertex]) / scale
        to_peak = (length + gain) / 2
        if length - abs(gain) > _FLAT * (length + abs(points[count - 1, HEIGHT])):
            points[count, X] = points[count - 1, X] + along_x * (to_peak / length)
            points[count, Y] = points[count - 1, Y] + along_y * (to_peak / length)
            points[count, HEIGHT] = points[count - 1, HEIGHT] + to_peak
            lifted.step[count] = vertex
            count += 1

    for point in range(count - 1):
        along_x = points[point + 1, X] - points[point, X]
        along_y = points[point + 1, Y] - points[point, Y]
        length = math.hypot(along_x, along_y)
        gain = points[point + 1, HEIGHT] - points[point, HEIGHT]
        points[point, _LENGTH] = length
        points[point, _UNIT_X] = along_x / length if length > 0 else 1.0
        points[point, _UNIT_Y] = along_y / length if length > 0 else 0.0
        points[point, _RISE] = min(max(gain / length, -1.0), 1.0) if length > 0 else 0.0
    return count


@kernel
def try_pair(red: Lifted, point: int, blue: Lifted, segment: int, bound: Bound) -> None:
    """Raise the bound until it holds for a red point and every point of a blue segment, by Newton's method."""
    row = blue.points[segment]
    to_x = red.points[point, X] - row[X]
    to_y = red.points[point, Y] - row[Y]
    along = to_x * row[_UNIT_X] + to_y * row[_UNIT_Y]
    across = abs(to_y * row[_UNIT_X] - to_x * row[_UNIT_Y])
    while bound.value[0] < np.inf:
        bound.work[0] += 1

        # The place on the segment whose cone is lowest at the red point.
        tilt = row[_RISE] / bound.value[0]
        place = min(max(along + across * tilt / math.sqrt(1 - tilt**2), 0.0), row[_LENGTH])
        way = red.points[point, HEIGHT] + row[HEIGHT] + row[_RISE] * place
        gap = math.sqrt((along - place) ** 2 + across**2) - BLUR
        if gap > 0 and not way > bound.value[0] * gap:
            return
        bound.value[0] = way / gap * _OVERSHOOT if gap > 0 else np.inf
        bound.steps[0] = red.step[point]
        bound.steps[1] = blue.step[segment]


@inline
def level_at(points: Array, segment: int, x: float) -> float:
    """The y at this x of a segment that is not vertical."""
    share = (x - points[segment, X]) / (points[segment + 1, X] - points[segment, X])
    return points[segment, Y] + share * (points[segment + 1, Y] - points[segment, Y])


@kernel
def _where_positive(low: float, high: float, constant: float, slope: float) -> tuple[float, float]:
    """The part of an interval in which `constant + slope * z` is at least 0."""
    if slope > 0:
        return max(low, -constant / slope), high
    if slope < 0:
        return low, min(high, -constant / slope)
    return low, high if constant >= 0 else low


@kernel
def put_segment(envelope: Envelope, count: int, points: Array, segment: int, line: float, detour: float) -> int:
    """Store the sites of a segment on the line x = `line`, with the weights `height / detour`. Return the new count."""
    for end in range(segment, segment + 2):
        put_cone(envelope, count, segment, points[end, Y], abs(points[end, X] - line), points[end, HEIGHT] / detour)
        count += 1

    row = points[segment]
    tilt = row[_RISE] / detour
    upright = math.sqrt(1 - tilt**2)
    for side in (-1.0, 1.0):
        # The line's point at `row[Y] + z` lies `along + along_slope * z` along the segment, and likewise across it.
        along = (line - row[X]) * row[_UNIT_X]
        along_slope = row[_UNIT_Y]
        across = -side * (line - row[X]) * row[_UNIT_Y]
        across_slope = side * row[_UNIT_X]

        # The facet exists on this side of the segment, where the lowest cone is not at an end.
        place = along + across * tilt / upright
        place_slope = along_slope + across_slope * tilt / upright
        low, high = _where_positive(-1 - row[Y], 1 - row[Y], across, across_slope)
        low, high = _where_positive(low, high, place, place_slope)
        low, high = _where_positive(low, high, row[_LENGTH] - place, -place_slope)
        if low < high:
            site = envelope.sites[count]
            site[CENTRE] = row[Y]
            site[AWAY] = -1.0
            site[BASE] = across * upright - along * tilt - row[HEIGHT] / detour
            site[SLOPE] = across_slope * upright - along_slope * tilt
            site[FROM] = min(max(row[Y] + low, -1.0), 1.0)
            site[TO] = min(max(row[Y] + high, -1.0), 1.0)
            site[LEAST] = site[BASE] + min(site[SLOPE] * low, site[SLOPE] * high)
            envelope.owner[count] = segment
            count += 1
    return count
