"""The rotation that a straight-line drawing suggests, by exact comparison of directions."""

import numpy as np

from planarjit.graph.darts import Darts, rearranged
from planarjit.graph.geometry.orientation import EXPANSION_TERMS, orientation, safely_scaled
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job

_LOOP, _SAME_POINT, _UPPER, _LOWER = 0, 1, 2, 3


def rotate_by_angle(darts: Darts, xy: Array, job: Job) -> Darts:
    """Sort each vertex's darts clockwise, starting just after due west. Loops come first."""
    source = np.arange(darts.head.size, dtype=np.int32)
    scaled = safely_scaled(xy)

    def sort_share(share: tuple[int, int]) -> None:
        start, stop = share
        _sort_darts(darts, scaled, start, stop, source, np.empty(EXPANSION_TERMS))

    job.map(sort_share, job.shares(len(xy)))
    return job.run(rearranged, darts, source)


def outer_dart(darts: Darts, xy: Array) -> int:
    """A dart with the unbounded face on its left: the first of the westmost vertex that has any."""
    linked = np.flatnonzero(darts.first[1:] > darts.first[:-1])
    if linked.size == 0:
        return NONE
    x = xy[linked, 0]
    westmost = linked[x == x.min()]
    return int(darts.first[westmost[np.argmin(xy[westmost, 1])]])


@inline
def _sector(xy: Array, vertex: int, other: int) -> int:
    """Return the half-plane in which `other` lies from `vertex`. Due east is upper, and due west is lower."""
    if xy[other, 1] != xy[vertex, 1]:
        return _UPPER if xy[other, 1] > xy[vertex, 1] else _LOWER
    if xy[other, 0] != xy[vertex, 0]:
        return _UPPER if xy[other, 0] > xy[vertex, 0] else _LOWER
    return _LOOP if other == vertex else _SAME_POINT


@inline
def _precedes(darts: Darts, xy: Array, vertex: int, a: int, b: int, terms: Array) -> bool:
    """Return whether dart `a` comes before dart `b` around `vertex`. `terms` is scratch space."""
    to_a, to_b = darts.head[a], darts.head[b]
    if to_a == to_b:  # parallel links nest when their order is opposite at the two ends
        return (a < b) == (vertex <= to_a)
    sector_a, sector_b = _sector(xy, vertex, to_a), _sector(xy, vertex, to_b)
    if sector_a != sector_b:
        return sector_a < sector_b
    turn = orientation(xy, vertex, to_a, to_b, terms)
    return turn < 0 if turn != 0 else to_a < to_b


@kernel
def _sort_darts(darts: Darts, xy: Array, start: int, stop: int, source: Index, terms: Array) -> None:
    """Sort `source` within each vertex of `start..stop-1`, by Shell sort, which is insertion at small degrees."""
    for vertex in range(start, stop):
        low, high = darts.first[vertex], darts.first[vertex + 1]
        gap = high - low
        while gap > 1:
            gap = 1 if gap < 10 else (5 * gap - 1) // 11
            for position in range(low + gap, high):
                dart = source[position]
                hole = position
                while hole - gap >= low and _precedes(darts, xy, vertex, dart, source[hole - gap], terms):
                    source[hole] = source[hole - gap]
                    hole -= gap
                source[hole] = dart
