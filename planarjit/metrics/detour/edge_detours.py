"""The greatest detour between the points of two edges ab and cd that do not touch, in O(1).

Take the point at a share s of ab and the one at a share t of cd. There are four *ways* between them, by one end of
each edge, and the length of each is linear in s and t. The distance is the least of the four. A linear function over
a norm has no strict maximum inside a cell. So the worst pair lies on a side of the unit square, or on a line where two
ways tie: either where two such lines meet, or where one way's ratio is stationary along a line.
"""

import math

import numpy as np

from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import inline, kernel

_WAYS = 4
_LINES = 10  # the four sides, and the six ties
_S, _T, _CONSTANT = range(3)  # a way's length, or a line's equation, is `[_S] * s + [_T] * t + [_CONSTANT]`
_MARGIN = 1e-6  # a point that rounding may have moved out of the square is moved back


def worst_points(ends: Array, distance: Array) -> Array:
    """Rows of the detour, s and t. A pair of edges has the points a, b, c, d, and the distances ac, ad, bc, bd."""
    from_a = np.ascontiguousarray(ends - ends[:, :1])
    found = np.zeros((len(ends), 3))
    _solve(from_a, np.ascontiguousarray(distance), np.empty((_WAYS, 3)), np.empty((_LINES, 3)), found)
    return found


@inline
def _gap(ends: Array, s: float, t: float) -> complex:
    """The vector between the two points. The end a is the origin."""
    x = ends[2, 0] + t * (ends[3, 0] - ends[2, 0]) - s * ends[1, 0]
    y = ends[2, 1] + t * (ends[3, 1] - ends[2, 1]) - s * ends[1, 1]
    return complex(x, y)


@inline
def _length_of(ways: Array, way: int, s: float, t: float) -> float:
    """The length of one way between the two points."""
    return ways[way, _S] * s + ways[way, _T] * t + ways[way, _CONSTANT]


@inline
def _try(ends: Array, ways: Array, s: float, t: float, found: Array) -> None:
    """Write the detour, s and t to `found` if the detour is greater. Shares out of range, or NaN, are passed over."""
    if not (-_MARGIN < s < 1 + _MARGIN and -_MARGIN < t < 1 + _MARGIN):
        return
    s = min(max(s, 0.0), 1.0)
    t = min(max(t, 0.0), 1.0)

    distance = np.inf
    for way in range(_WAYS):
        distance = min(distance, _length_of(ways, way, s, t))
    apart = abs(_gap(ends, s, t))
    if distance > found[0] * apart:
        found[0] = distance / apart
        found[1] = s
        found[2] = t


@inline
def _list_ways_and_lines(ends: Array, distance: Array, ways: Array, lines: Array) -> None:
    """Fill `ways` and `lines` for one pair of edges."""
    first_length = math.hypot(ends[1, 0], ends[1, 1])
    second_length = math.hypot(ends[3, 0] - ends[2, 0], ends[3, 1] - ends[2, 1])
    count = _WAYS
    for way in range(_WAYS):
        by_b = way >> 1
        by_d = way & 1
        ways[way, _S] = -first_length if by_b else first_length
        ways[way, _T] = -second_length if by_d else second_length
        ways[way, _CONSTANT] = distance[way] + by_b * first_length + by_d * second_length

        # The same two bits number the sides t = 0, t = 1, s = 0 and s = 1.
        lines[way, _S] = by_b
        lines[way, _T] = 1 - by_b
        lines[way, _CONSTANT] = -by_d
        for other in range(way):
            for term in range(3):
                lines[count, term] = (ways[way, term] - ways[other, term]) / (first_length + second_length)
            count += 1


@inline
def _try_along(ends: Array, ways: Array, a: float, b: float, c: float, found: Array) -> None:
    """Try the point of the line `a s + b t + c = 0` at which each way's ratio is stationary."""
    # One unit along the line adds (-b, a) to the shares, and `step` to the gap.
    s = -a * c / (a * a + b * b)
    t = -b * c / (a * a + b * b)
    step_x = a * (ends[3, 0] - ends[2, 0]) + b * ends[1, 0]
    step_y = a * (ends[3, 1] - ends[2, 1]) + b * ends[1, 1]
    step = complex(step_x, step_y)
    step_squared = step_x**2 + step_y**2

    # Move to where the gap is least. From there, the stationary point has a short formula.
    to_nearest = -(_gap(ends, s, t) * step.conjugate()).real / step_squared
    s -= b * to_nearest
    t += a * to_nearest
    for way in range(_WAYS):
        slope = a * ways[way, _T] - b * ways[way, _S]
        along = slope / _length_of(ways, way, s, t) * abs(_gap(ends, s, t)) ** 2 / step_squared
        _try(ends, ways, s - b * along, t + a * along, found)


@kernel
def _solve(pairs: Array, distance: Array, ways: Array, lines: Array, found: Array) -> None:
    """Write each pair's greatest detour, s and t to its row of `found`. `ways` and `lines` are workspace."""
    for pair in range(pairs.shape[0]):
        ends = pairs[pair]
        _list_ways_and_lines(ends, distance[pair], ways, lines)
        for line in range(_LINES):
            a, b, c = lines[line, _S], lines[line, _T], lines[line, _CONSTANT]
            for other in lines[:line]:
                # Where the two lines meet, by Cramer's rule.
                determinant = a * other[_T] - b * other[_S]
                s = (b * other[_CONSTANT] - c * other[_T]) / determinant
                t = (c * other[_S] - a * other[_CONSTANT]) / determinant
                _try(ends, ways, s, t, found[pair])
            _try_along(ends, ways, a, b, c, found[pair])
