"""The steepest way up from a point to a growing set of points on its right, in expected O(log n) a step.

Only the rising part of the set's upper hull can hold the answer. That part is kept both in a treap and in a linked
list, from left to right. Every decision compares two slopes that are each accurate to rounding, so a wrong decision
costs the answer no more than rounding.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from planarjit.metrics.double_double import Wide, difference
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel

Point: TypeAlias = tuple[Wide, Wide, int]
"""x, the height, and a name."""

_LEFT, _RIGHT, _BEFORE, _AFTER, _NAME = range(5)  # the columns of `link`: children, neighbours in the list, and name
_X, _X_REST, _Y, _Y_REST, _SLOPE = range(5)  # the columns of `spot`: wide coordinates, and the slope to the next node


class Hull(NamedTuple):
    """Node 0 stands for none. It closes the list, has the root on its right, and counts the nodes in its name.

    The last three fields are for heights that are distances along a path, where even a wide difference may cancel.
    """

    spot: Array  # per node
    link: Index  # per node
    small_rise: float  # a rise below this is summed afresh from the lengths of the path's links
    place: Index  # per name, its place on the path
    sums: Array  # a segment tree of the lengths of the links that lead to each place


def new_hull(points: int) -> Hull:
    """Call `clear` before use."""
    return Hull(
        spot=np.empty((points + 1, 5)),
        link=np.empty((points + 1, 5), np.int32),
        small_rise=0.0,
        place=indices(0),
        sums=np.empty(0),
    )


def along_path(hull: Hull, place: Index, links: Array) -> Hull:
    """The same hull, for heights that are running sums of `links`."""
    sums = np.concatenate([links, links])
    stop = links.size
    while stop > 1:
        start = (stop + 1) // 2
        sums[start:stop] = sums[2 * start : 2 * stop : 2] + sums[2 * start + 1 : 2 * stop : 2]
        stop = start
    return hull._replace(small_rise=float(links.sum()) * 2.0**-36, place=place, sums=sums)


@inline
def clear(hull: Hull) -> None:
    """Remove all points, in O(1)."""
    hull.link[0, _RIGHT] = hull.link[0, _BEFORE] = hull.link[0, _AFTER] = hull.link[0, _NAME] = 0
    hull.spot[0, _SLOPE] = np.inf


@kernel
def _range_sum(sums: Array, start: int, stop: int) -> float:
    """The sum of the segment tree's leaves `start..stop - 1`."""
    total = 0.0
    start += sums.size // 2
    stop += sums.size // 2
    while start < stop:
        left = sums[start] if start & 1 else 0.0
        right = sums[stop - 1] if stop & 1 else 0.0
        total += left + right
        start = (start + 1) >> 1
        stop >>= 1
    return total


@inline
def rise(hull: Hull, low: Wide, low_name: int, high: Wide, high_name: int) -> float:
    """The height `high` less the height `low`. It is accurate if it is positive."""
    found = difference(high, low)
    if abs(found) < hull.small_rise:
        return _range_sum(hull.sums, hull.place[low_name] + 1, hull.place[high_name] + 1)
    return found


@inline
def _slope(hull: Hull, left: Point, right: Point) -> float:
    """The slope between two points; 0 unless it rises."""
    left_x, left_y, left_name = left
    right_x, right_y, right_name = right
    up = rise(hull, left_y, left_name, right_y, right_name)
    return up / abs(difference(right_x, left_x)) if up > 0 else 0.0


@inline
def _point(hull: Hull, node: int) -> Point:
    """Read a node's point."""
    x = hull.spot[node, _X], hull.spot[node, _X_REST]
    y = hull.spot[node, _Y], hull.spot[node, _Y_REST]
    return x, y, int(hull.link[node, _NAME])


@inline
def _side(spot: Array, node: int, x: Wide) -> int:
    """The side of a node on which `x` lies; the right for a tie."""
    is_left = x[0] < spot[node, _X] or (x[0] == spot[node, _X] and x[1] < spot[node, _X_REST])
    return _LEFT if is_left else _RIGHT


@inline
def _priority(node: int) -> int:
    """A hash of the node's number, which is its priority in the treap."""
    mixed = (node * 0x61C88647) & 0xFFFFFFFF
    return ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0xFFFFFFFF


@inline
def steepest(hull: Hull, point: Point) -> tuple[float, int]:
    """Return the greatest slope from `point` to the set, and the name that gives it; 0 and NONE if none is higher."""
    best = 0.0
    name = NONE
    node = hull.link[0, _RIGHT]
    while node:
        other = _point(hull, node)
        slope = _slope(hull, point, other)
        if slope > best:
            best = slope
            name = other[2]

        # The tangent lies further right while the hull climbs faster than the line to this node.
        node = hull.link[node, _RIGHT if hull.spot[node, _SLOPE] > slope else _LEFT]
    return best, name


@inline
def add(hull: Hull, point: Point) -> None:
    """Add a point to the set. Invariant: the slopes along the list are positive and fall from left to right."""
    spot, link = hull.spot, hull.link
    x, y, name = point

    # Find the point's neighbours. If it lies below the hull, it can never be an answer.
    before = 0
    node = link[0, _RIGHT]
    while node:
        side = _side(spot, node, x)
        before = node if side == _RIGHT else before
        node = link[node, side]
    after = link[before, _AFTER]
    inward = _slope(hull, _point(hull, before), point) if before else np.inf
    outward = _slope(hull, point, _point(hull, after)) if after else 0.0
    if before and inward <= outward:
        return

    # Remove the nodes that it hides, on each side.
    while after and outward <= spot[after, _SLOPE]:
        _remove(spot, link, after)
        after = link[after, _AFTER]
        outward = _slope(hull, point, _point(hull, after)) if after else 0.0
    while before and spot[link[before, _BEFORE], _SLOPE] <= inward:
        _remove(spot, link, before)
        before = link[before, _BEFORE]
        inward = _slope(hull, _point(hull, before), point) if before else np.inf

    # Give it a new node, in the list and in the treap.
    node = link[0, _NAME] + 1
    link[0, _NAME] = node
    spot[node, _X], spot[node, _X_REST] = x
    spot[node, _Y], spot[node, _Y_REST] = y
    spot[before, _SLOPE] = inward
    spot[node, _SLOPE] = outward
    link[node, _BEFORE] = before
    link[node, _AFTER] = after
    link[node, _NAME] = name
    link[before, _AFTER] = node
    link[after, _BEFORE] = node
    _insert(spot, link, node)


@inline
def _insert(spot: Array, link: Index, node: int) -> None:
    """Put a node into the treap."""
    # Go down to where its priority belongs.
    x = spot[node, _X], spot[node, _X_REST]
    above = 0
    side = _RIGHT
    while link[above, side] and _priority(link[above, side]) > _priority(node):
        above = link[above, side]
        side = _side(spot, above, x)
    rest = link[above, side]
    link[above, side] = node

    # Split the subtree that hung there by x. Its next parts hang at `link[low, low_side]` or `link[high, high_side]`.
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
    link[low, low_side] = 0
    link[high, high_side] = 0


@inline
def _remove(spot: Array, link: Index, node: int) -> None:
    """Take a node out of the treap, but not out of the list."""
    # No two nodes have the same x, so the search finds this one.
    x = spot[node, _X], spot[node, _X_REST]
    above = 0
    side = _RIGHT
    while link[above, side] != node:
        above = link[above, side]
        side = _side(spot, above, x)

    # Merge its two subtrees in its place.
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
    link[above, side] = low if low else high
