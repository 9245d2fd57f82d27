"""From rays to *pieces*: parts of edges along which the distance is linear, with one source and between two limits.

All rays on an edge have the same slope. So between two points where rays start, only the best ray towards the head and
the best towards the tail matter, and they meet at most once. After sorting, the work is linear in rays and pieces.
"""

from typing import NamedTuple

import numpy as np

from planarjit.access.isochrones.rays import Rays
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel

_SLIVER = 2.0**-40
"""A ray that wins less than this share of a stretch owes that to rounding, and gets no piece."""


class Pieces(NamedTuple):
    """Sorted by search, edge and start."""

    source: Index
    band: Index  # the first limit that it is within
    edge: Index
    start: Array  # a share of the edge from its tail, below `end`
    end: Array
    start_distance: Array
    end_distance: Array


class _Run(NamedTuple):
    """The part of an edge that one ray wins."""

    source: int
    edge: int
    start: float
    end: float
    start_distance: float
    end_distance: float


def new_pieces(count: int) -> Pieces:
    return Pieces(*(np.empty(count, np.int64) for _ in range(3)), *(np.empty(count) for _ in range(4)))


def pieces_of(rays: Rays, edge_length: Array, limits: Array) -> Pieces:
    """`limits` ascend."""
    key = rays.search * edge_length.size + (rays.way >> 1)
    order = np.lexsort([rays.position, key])
    rays = Rays(*(column[order] for column in rays))
    length = edge_length[rays.way >> 1].astype(np.float64)
    arguments = rays, key[order], length, limits, np.empty(order.size, np.int64)

    count = _cut_edges(*arguments, new_pieces(0))
    pieces = new_pieces(count)
    _cut_edges(*arguments, pieces)
    return pieces


@inline
def _distance_at(rays: Rays, ray: int, position: float, length: float) -> float:
    """The ray's distance at a position that it passes; infinite for NONE."""
    if ray == NONE:
        return np.inf
    return rays.distance[ray] + abs(position - rays.position[ray]) * length


@kernel
def _cut_edges(rays: Rays, key: Index, length: Array, limits: Array, best_back: Index, pieces: Pieces) -> int:
    """Count the pieces, and write those that fit. Rays with one `key` share an edge, and are sorted by position."""
    count = 0
    first = 0
    while first < key.size:
        stop = first + 1
        while stop < key.size and key[stop] == key[first]:
            stop += 1
        slope = length[first]

        # For each ray, find the best towards the tail among it and those after it.
        back = NONE
        for ray in range(stop - 1, first - 1, -1):
            if rays.way[ray] & 1 and rays.distance[ray] <= _distance_at(rays, back, rays.position[ray], slope):
                back = ray
            best_back[ray] = back

        # Invariant: `ahead` is the best ray towards the head among those that start at `low` or before.
        ahead = NONE
        low = 0.0
        for ray in range(first, stop):
            high = rays.position[ray]
            if low < high:
                count = _share_stretch(rays, ahead, best_back[ray], low, high, slope, limits, pieces, count)
            if not rays.way[ray] & 1 and rays.distance[ray] < _distance_at(rays, ahead, high, slope):
                ahead = ray
            low = high
        if low < 1:
            count = _share_stretch(rays, ahead, NONE, low, 1.0, slope, limits, pieces, count)
        first = stop
    return count


@kernel
def _share_stretch(
    rays: Rays, ahead: int, back: int, low: float, high: float, slope: float, limits: Array, pieces: Pieces, count: int
) -> int:
    """Add the pieces from `low` to `high`, where these two rays compete. Either may be NONE. Returns the new count."""
    at_low = _distance_at(rays, ahead, low, slope)
    at_high = _distance_at(rays, back, high, slope)
    span = (high - low) * slope
    if back == NONE or at_low + span <= at_high + _SLIVER * span:
        meeting = high
    elif ahead == NONE or at_high + span <= at_low + _SLIVER * span:
        meeting = low
    else:
        meeting = min(max((low + high + (at_high - at_low) / slope) / 2, low), high)

    if ahead != NONE and low < meeting:
        at_meeting = _distance_at(rays, ahead, meeting, slope)
        run = _Run(rays.source[ahead], rays.way[ahead] >> 1, low, meeting, at_low, at_meeting)
        count = _cut_at_limits(run, slope, limits, pieces, count)
    if back != NONE and meeting < high:
        at_meeting = _distance_at(rays, back, meeting, slope)
        run = _Run(rays.source[back], rays.way[back] >> 1, meeting, high, at_meeting, at_high)
        count = _cut_at_limits(run, slope, limits, pieces, count)
    return count


@kernel
def _cut_at_limits(run: _Run, slope: float, limits: Array, pieces: Pieces, count: int) -> int:
    """Add the run's part in each band, in order from the tail. Returns the new count."""
    rises = run.start_distance <= run.end_distance
    least = min(run.start_distance, run.end_distance)
    greatest = max(run.start_distance, run.end_distance)
    lowest = _first_at_least(limits, least)
    highest = min(_first_at_least(limits, greatest), limits.size - 1)

    for step in range(highest - lowest + 1):
        band = lowest + step if rises else highest - step
        near = least if band == lowest else limits[band - 1]
        far = min(limits[band], greatest)
        near_position = _position_of(run, near, slope) if band > lowest else (run.start if rises else run.end)
        far_position = _position_of(run, far, slope) if far < greatest else (run.end if rises else run.start)
        if near_position == far_position:
            continue

        if count < pieces.edge.size:
            pieces.source[count] = run.source
            pieces.band[count] = band
            pieces.edge[count] = run.edge
            pieces.start[count] = near_position if rises else far_position
            pieces.end[count] = far_position if rises else near_position
            pieces.start_distance[count] = near if rises else far
            pieces.end_distance[count] = far if rises else near
        count += 1
    return count


@inline
def _position_of(run: _Run, distance: float, slope: float) -> float:
    """Where a run that is not level has this distance. It is measured from the near end, where it is exact."""
    if run.start_distance < run.end_distance:
        return min(run.start + (distance - run.start_distance) / slope, run.end)
    return max(run.end - (distance - run.end_distance) / slope, run.start)


@inline
def _first_at_least(limits: Array, distance: float) -> int:
    """The first limit that the distance is within, or the number of limits."""
    low, high = 0, limits.size
    while low < high:
        middle = (low + high) // 2
        if limits[middle] < distance:
            low = middle + 1
        else:
            high = middle
    return low
