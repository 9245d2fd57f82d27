"""Whether two points on edges of a drawing have more than a given detour.

The distance between a point on one edge and a point on another is the least of four linear functions of their
places. Their gap is convex. So the distance less a multiple of the gap is concave, and ternary search finds its top.
"""

import math
from typing import NamedTuple

from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import kernel

_ROUNDS = 70
_ROUNDING = 2.0**-46
"""A gap counts as longer by this share of the coordinates that it was computed from."""


class _Segment(NamedTuple):
    x: float
    y: float
    along_x: float
    along_y: float
    length: float


class _Pair(NamedTuple):
    one: _Segment
    other: _Segment
    ways: tuple[float, float, float, float]  # tail to tail, tail to head, head to tail, head to head
    detour: float


@kernel
def _segment(xy: Array, tail: int, head: int, origin: int) -> _Segment:
    """An edge, in coordinates that start at the vertex `origin`."""
    along_x, along_y = xy[head, 0] - xy[tail, 0], xy[head, 1] - xy[tail, 1]
    x, y = xy[tail, 0] - xy[origin, 0], xy[tail, 1] - xy[origin, 1]
    return _Segment(x, y, along_x, along_y, math.hypot(along_x, along_y))


@kernel
def _gap(pair: _Pair, share: float, other_share: float) -> float:
    """The straight distance of the points at these shares of the two edges, rounded up."""
    one, other = pair.one, pair.other
    x = other.x + other_share * other.along_x - share * one.along_x
    y = other.y + other_share * other.along_y - share * one.along_y
    return math.hypot(x, y) + _ROUNDING * (one.length + other.length)


@kernel
def _excess(pair: _Pair, share: float, other_share: float) -> float:
    """How much longer the way between the two points is than the detour allows."""
    before, after = other_share * pair.other.length, (1 - other_share) * pair.other.length
    by_tail = share * pair.one.length + min(pair.ways[0] + before, pair.ways[1] + after)
    by_head = (1 - share) * pair.one.length + min(pair.ways[2] + before, pair.ways[3] + after)
    return min(by_tail, by_head) - pair.detour * _gap(pair, share, other_share)


@kernel
def _excess_from(pair: _Pair, share: float) -> float:
    """The greatest excess from one point of the first edge."""
    low, high = 0.0, 1.0
    for _ in range(_ROUNDS):
        third = (high - low) / 3
        if _excess(pair, share, low + third) < _excess(pair, share, high - third):
            low += third
        else:
            high -= third
    return _excess(pair, share, (low + high) / 2)


@kernel
def _off_line(line: _Segment, segment: _Segment) -> float:
    """How far a segment stays from the line through another."""
    x, y = segment.x - line.x, segment.y - line.y
    start = line.along_x * y - line.along_y * x
    end = line.along_x * (y + segment.along_y) - line.along_y * (x + segment.along_x)
    return max(min(start, end), -max(start, end), 0.0) / line.length


@kernel
def _is_ruled_out(pair: _Pair) -> bool:
    """Whether a bound shows that no excess is positive. This spares nearly all pairs the search."""
    one, other = pair.one, pair.other
    if min(pair.ways) == 0:
        # By way of a shared end, the detour is at most 1 / sin(angle / 2).
        sign = 1.0 if min(pair.ways[0], pair.ways[3]) == 0 else -1.0
        x = one.along_x / one.length - sign * other.along_x / other.length
        y = one.along_y / one.length - sign * other.along_y / other.length
        return pair.detour * math.hypot(x, y) >= 2
    longest_way = min(pair.ways) + one.length + other.length
    between_middles = _gap(pair, 0.5, 0.5) - (one.length + other.length) / 2
    least_gap = max(between_middles, _off_line(one, other), _off_line(other, one))
    return longest_way <= pair.detour * least_gap


@kernel
def _passes_detour(pair: _Pair) -> bool:
    """Whether any excess is positive."""
    if _is_ruled_out(pair):
        return False
    low, high = 0.0, 1.0
    for _ in range(_ROUNDS):
        third = (high - low) / 3
        if _excess_from(pair, low + third) < _excess_from(pair, high - third):
            low += third
        else:
            high -= third
    return _excess_from(pair, (low + high) / 2) > 0


@kernel
def edge_with_greater_detour(
    xy: Array, tail: Index, head: Index, edge: int, others: Index, from_tail: Array, from_head: Array, detour: float
) -> int:
    """The first of `others` with a point that passes `detour` with a point of `edge`, or NONE.

    `from_tail` and `from_head` are the distances from the ends of `edge`.
    """
    own = _segment(xy, tail[edge], head[edge], tail[edge])
    for other in others:
        start, end = tail[other], head[other]
        same_ends = min(start, end) == min(tail[edge], head[edge]) and max(start, end) == max(tail[edge], head[edge])
        ways = from_tail[start], from_tail[end], from_head[start], from_head[end]
        if not same_ends and _passes_detour(_Pair(own, _segment(xy, start, end, tail[edge]), ways, detour)):
            return other
    return NONE
