"""The steepest way up from a point to a growing set of points on its right, in expected O(log n) a step.

Only the rising part of the upper hull can be the answer. It is kept in a treap, and in a list. Every decision
compares two slopes that are each accurate to rounding, so a wrong one costs the answer no more than rounding.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from planarjit.metrics.double_double import Wide, difference
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel

Point: TypeAlias = tuple[Wide, Wide, int]
"""How far right, how high, and a name."""

_LEFT, _RIGHT, _BEFORE, _AFTER, _NAME = range(5)
_SLOPE = 4


class Hull(NamedTuple):
    """Node 0 stands for none. It closes the list, has the root on its right, and counts the nodes in its name."""

    spot: Array  # per node: its two wide coordinates, and the slope to the next node
    link: Index
    fine: float  # where heights are distances along a path: a rise below this is summed afresh from its links
    place: Index  # per name, its place on that path
    sums: Array  # a segment tree of the links that lead to each place


def new_hull(points: int) -> Hull:
    """Call `clear` before use."""
    return Hull(np.empty((points + 1, 5)), np.empty((points + 1, 5), np.int32), 0.0, indices(0), np.empty(0))


def along_path(hull: Hull, place: Index, links: Array) -> Hull:
    sums = np.concatenate([links, links])
    stop = links.size
    while stop > 1:
        start = (stop + 1) // 2
        sums[start:stop] = sums[2 * start : 2 * stop : 2] + sums[2 * start + 1 : 2 * stop : 2]
        stop = start
    return hull._replace(fine=float(links.sum()) * 2.0**-36, place=place, sums=sums)


@inline
def clear(hull: Hull) -> None:
    hull.link[0, _RIGHT] = hull.link[0, _BEFORE] = hull.link[0, _AFTER] = hull.link[0, _NAME] = 0
    hull.spot[0, _SLOPE] = np.inf


@kernel
def _range_sum(sums: Array, start: int, stop: int) -> float:
    total = 0.0
    start = start + sums.size // 2
    stop = stop + sums.size // 2
    while start < stop:
        total += (sums[start] if start & 1 else 0.0) + (sums[stop - 1] if stop & 1 else 0.0)
        start, stop = (start + 1) >> 1, stop >> 1
    return total


@inline
def rise(hull: Hull, low: Wide, low_name: int, high: Wide, high_name: int) -> float:
    """Accurate if it is positive."""
    found = difference(high, low)
    if abs(found) < hull.fine:
        return _range_sum(hull.sums, hull.place[low_name] + 1, hull.place[high_name] + 1)
    return found


@inline
def _slope(hull: Hull, left: Point, right: Point) -> float:
    up = rise(hull, left[1], left[2], right[1], right[2])
    return up / abs(difference(right[0], left[0])) if up > 0 else 0.0


@inline
def _point(hull: Hull, node: int) -> Point:
    spot = hull.spot
    return (spot[node, 0], spot[node, 1]), (spot[node, 2], spot[node, 3]), int(hull.link[node, _NAME])


@inline
def _side(spot: Array, node: int, x: Wide) -> int:
    return _LEFT if x[0] < spot[node, 0] or (x[0] == spot[node, 0] and x[1] < spot[node, 1]) else _RIGHT


@inline
def _priority(node: int) -> int:
    mixed = node * 0x61C88647 & 0xFFFFFFFF
    return (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF


@inline
def steepest(hull: Hull, point: Point) -> tuple[float, int]:
    """The slope and the name; 0 and NONE if no point is higher."""
    best = 0.0
    name = NONE
    node = hull.link[0, _RIGHT]
    while node:
        other = _point(hull, node)
        slope = _slope(hull, point, other)
        if slope > best:
            best = slope
            name = other[2]
        node = hull.link[node, _RIGHT if hull.spot[node, _SLOPE] > slope else _LEFT]
    return best, name


@inline
def add(hull: Hull, point: Point) -> None:
    spot, link = hull.spot, hull.link
    before = 0
    node = link[0, _RIGHT]
    while node:
        side = _side(spot, node, point[0])
        before = node if side == _RIGHT else before
        node = link[node, side]
    after = link[before, _AFTER]
    inward = _slope(hull, _point(hull, before), point) if before else np.inf
    outward = _slope(hull, point, _point(hull, after)) if after else 0.0
    if before and inward <= outward:
        return
    while after and outward <= spot[after, _SLOPE]:
        _remove(spot, link, after)
        after = link[after, _AFTER]
        outward = _slope(hull, point, _point(hull, after)) if after else 0.0
    while before and spot[link[before, _BEFORE], _SLOPE] <= inward:
        _remove(spot, link, before)
        before = link[before, _BEFORE]
        inward = _slope(hull, _point(hull, before), point) if before else np.inf
    node = link[0, _NAME] = link[0, _NAME] + 1
    spot[node, 0], spot[node, 1] = point[0]
    spot[node, 2], spot[node, 3] = point[1]
    spot[before, _SLOPE], spot[node, _SLOPE] = inward, outward
    link[node, _BEFORE], link[node, _AFTER], link[node, _NAME] = before, after, point[2]
    link[before, _AFTER] = link[after, _BEFORE] = node
    _insert(spot, link, node)


@inline
def _insert(spot: Array, link: Index, node: int) -> None:
    x = (spot[node, 0], spot[node, 1])
    above = 0
    side = _RIGHT
    while link[above, side] and _priority(link[above, side]) > _priority(node):
        above = link[above, side]
        side = _side(spot, above, x)
    rest = link[above, side]
    link[above, side] = node
    low = node
    low_side = _LEFT
    high = node
    high_side = _RIGHT
    while rest:
        if _side(spot, rest, x) == _RIGHT:
            link[low, low_side] = rest
            low = rest
            low_side = _RIGHT
            rest = link[rest, _RIGHT]
        else:
            link[high, high_side] = rest
            high = rest
            high_side = _LEFT
            rest = link[rest, _LEFT]
    link[low, low_side] = link[high, high_side] = 0


@inline
def _remove(spot: Array, link: Index, node: int) -> None:
    """From the treap only. No two nodes are equally far right, so the search finds it."""
    x = (spot[node, 0], spot[node, 1])
    above = 0
    side = _RIGHT
    while link[above, side] != node:
        above = link[above, side]
        side = _side(spot, above, x)
    low, high = link[node, _LEFT], link[node, _RIGHT]
    while low and high:
        if _priority(low) > _priority(high):
            link[above, side] = low
            above = low
            side = _RIGHT
            low = link[low, _RIGHT]
        else:
            link[above, side] = high
            above = high
            side = _LEFT
            high = link[high, _LEFT]
    link[above, side] = low + high
