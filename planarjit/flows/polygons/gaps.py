"""The gaps of a polygon: the segments of which a minimum cut may consist. O(n²), and a search for each candidate.

A cut runs along a wall for nothing, so a gap's end must not gain by sliding along one. A gap therefore joins a corner
to a corner, or to the foot of its perpendicular on a wall. A cut pays for running along a source or a sink, so it
passes a corner between two of those as a shortest path does: on a tangent.
"""

from typing import NamedTuple

import numpy as np

from planarjit.flows.polygons.boxes import Boxes, boxes_of, is_blocked
from planarjit.flows.polygons.outline import WALL, Outline
from planarjit.graph.geometry.orientation import EXPANSION_TERMS, orientation
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_LENIENCE = 2.0**-20
"""The sine by which a gap may miss being locally shortest. A needless gap does no harm, and a missing one would."""


class Gaps(NamedTuple):
    corner: Index  # where each starts
    other: Index  # the corner at which it ends, or the side if it ends at a foot
    ends_at_foot: Array
    segments: Array  # (k, 2, 2)

    @property
    def lengths(self) -> Array:
        return np.hypot(*(self.segments[:, 1] - self.segments[:, 0]).T)

    def take(self, chosen: Array) -> "Gaps":
        return Gaps(*(column[chosen] for column in self))


class _Corners(NamedTuple):
    following: Index
    previous: Index
    is_wall: Array  # per side
    changes_kind: Array  # per corner: whether its two sides differ in kind
    heading: Array  # per side, a unit vector
    length: Array  # per side


class _Found(NamedTuple):
    """Room for the gaps of some corners."""

    corner: Index
    other: Index
    ends_at_foot: Array
    end: Array


def find_gaps(outline: Outline, longest: float, job: Job) -> Gaps:
    """All gaps of at most this length."""
    count = len(outline.xy)
    length = outline.side_lengths
    corners = _Corners(
        following=frozen(outline.following),
        previous=frozen(outline.previous),
        is_wall=frozen(outline.kind == WALL),
        changes_kind=frozen(outline.kind != outline.kind[outline.previous]),
        heading=frozen((outline.xy[outline.following] - outline.xy) / length[:, None]),
        length=frozen(length),
    )
    boxes = boxes_of(outline)

    def gaps_from(share: tuple[int, int]) -> list[_Found]:
        xy = np.concatenate([outline.xy, np.zeros((1, 2))])  # the last row is room for a foot
        terms = np.empty(EXPANSION_TERMS)
        room = 4 * count
        parts = []
        start, stop = share
        while start < stop and not job.stopped(0):
            found = _Found(indices(room), indices(room), np.empty(room, np.bool_), np.empty((room, 2)))
            start, size = _list_gaps(xy, corners, boxes, float(longest), start, stop, found, terms, job.signal)
            parts.append(_Found(*(column[:size].copy() for column in found)))
        return parts

    job.stage("finding gaps", count)
    step = max(count // 16, 1)
    shares = [(start, min(start + step, count)) for start in range(0, count, step)]
    parts = [part for parts in job.map(gaps_from, shares) for part in parts]
    found = _Found(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
    return Gaps(found.corner, found.other, found.ends_at_foot, np.stack([outline.xy[found.corner], found.end], axis=1))


@kernel
def _list_gaps(
    xy: Array,
    corners: _Corners,
    boxes: Boxes,
    longest: float,
    start: int,
    stop: int,
    found: _Found,
    terms: Array,
    signal: Signal,
) -> tuple[int, int]:
    """Write the gaps of the corners from `start` on, while there is room. Returns the next corner, and their number."""
    foot = corners.following.size
    size = 0
    for corner in range(start, stop):
        if size + 2 * foot > found.corner.size or stopped(signal, 1):
            return corner, size
        if not _can_end_a_gap(corners, corner):
            continue

        for other in range(foot):
            dx, dy = xy[other, 0] - xy[corner, 0], xy[other, 1] - xy[corner, 1]

            # To a later corner.
            distance = np.sqrt(dx * dx + dy * dy)
            if (
                other > corner
                and 0 < distance <= longest
                and _is_taut(corners, corner, dx / distance, dy / distance)
                and _is_taut(corners, other, -dx / distance, -dy / distance)
                and _leads_inwards(xy, corners, corner, other, terms)
                and _leads_inwards(xy, corners, other, corner, terms)
                and not is_blocked(boxes, xy, corners.following, corner, other, NONE, terms)
            ):
                size = _append(found, size, corner, other, xy, other)

            # To a wall that faces the corner.
            heading_x, heading_y = corners.heading[other, 0], corners.heading[other, 1]
            along = -(dx * heading_x + dy * heading_y)
            height = dx * heading_y - dy * heading_x
            is_own = other == corner or other == corners.previous[corner]
            if is_own or not (corners.is_wall[other] and 0 < along < corners.length[other] and 0 < height <= longest):
                continue
            xy[foot, 0] = xy[corner, 0] + height * heading_y
            xy[foot, 1] = xy[corner, 1] - height * heading_x
            if (
                _is_taut(corners, corner, heading_y, -heading_x)
                and _leads_inwards(xy, corners, corner, foot, terms)
                and not is_blocked(boxes, xy, corners.following, corner, foot, other, terms)
            ):
                size = _append(found, size, corner, other, xy, foot)
    return stop, size


@inline
def _append(found: _Found, size: int, corner: int, other: int, xy: Array, end: int) -> int:
    """Write a gap to the point `end`. Returns the new number of gaps."""
    found.corner[size] = corner
    found.other[size] = other
    found.ends_at_foot[size] = end != other
    found.end[size, 0] = xy[end, 0]
    found.end[size, 1] = xy[end, 1]
    return size + 1


@inline
def _can_end_a_gap(corners: _Corners, corner: int) -> bool:
    """False for a clearly convex corner between two walls, where every gap would slide."""
    before = corners.previous[corner]
    turn = (
        corners.heading[before, 0] * corners.heading[corner, 1]
        - corners.heading[before, 1] * corners.heading[corner, 0]
    )
    return turn <= 4 * _LENIENCE or not (corners.is_wall[before] and corners.is_wall[corner])


@inline
def _is_taut(corners: _Corners, corner: int, x: float, y: float) -> bool:
    """Whether a gap that leaves the corner along the unit vector (x, y) is locally shortest there."""
    before = corners.previous[corner]
    slides_forwards = corners.heading[corner, 0] * x + corners.heading[corner, 1] * y > _LENIENCE
    slides_backwards = corners.heading[before, 0] * x + corners.heading[before, 1] * y < -_LENIENCE
    if corners.is_wall[corner] or corners.is_wall[before]:
        return not (corners.is_wall[corner] and slides_forwards) and not (corners.is_wall[before] and slides_backwards)
    if corners.changes_kind[corner]:  # a source meets a sink, so a cut must end here
        return True

    # Both sides must lie to one side of the gap's line.
    leaving = corners.heading[corner, 0] * y - corners.heading[corner, 1] * x
    arriving = corners.heading[before, 0] * y - corners.heading[before, 1] * x
    return min(leaving, arriving) <= _LENIENCE and max(leaving, arriving) >= -_LENIENCE


@kernel
def _leads_inwards(xy: Array, corners: _Corners, corner: int, point: int, terms: Array) -> bool:
    """Whether the way from a corner to a point starts strictly inside the polygon."""
    before, after = corners.previous[corner], corners.following[corner]
    is_left_of_leaving = orientation(xy, corner, after, point, terms) > 0
    is_left_of_arriving = orientation(xy, before, corner, point, terms) > 0
    if orientation(xy, before, corner, after, terms) > 0:
        return is_left_of_leaving and is_left_of_arriving
    return is_left_of_leaving or is_left_of_arriving
