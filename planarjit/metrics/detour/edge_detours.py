"""The greatest detour between the points of two edges that do not touch, in O(1).

With a share s of one edge and t of the other, the distance is the least of four linear functions. A linear function
over a norm has no strict maximum inside a cell, so the worst pair lies on a side of the square or on a line where two
of the functions tie: where two such lines meet, or where one function's ratio is stationary along one.
"""

import math

import numpy as np

from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import inline, kernel


def worst_points(ends: Array, distance: Array) -> Array:
    """Rows of the detour, s and t. A pair has the points a, b, c, d, and the distances ac, ad, bc, bd."""
    found = np.zeros((len(ends), 3))
    _solve(
        np.ascontiguousarray(ends - ends[:, :1]),
        np.ascontiguousarray(distance),
        np.empty((4, 3)),
        np.empty((10, 3)),
        found,
    )
    return found


@inline
def _gap(ends: Array, s: float, t: float) -> complex:
    x = ends[2, 0] + t * (ends[3, 0] - ends[2, 0]) - s * ends[1, 0]
    return complex(x, ends[2, 1] + t * (ends[3, 1] - ends[2, 1]) - s * ends[1, 1])


@inline
def _try(ends: Array, ways: Array, s: float, t: float, found: Array) -> None:
    if -1e-6 < s < 1 + 1e-6 and -1e-6 < t < 1 + 1e-6:
        s = min(max(s, 0.0), 1.0)
        t = min(max(t, 0.0), 1.0)
        least = np.inf
        for way in range(4):
            least = min(least, ways[way, 0] * s + ways[way, 1] * t + ways[way, 2])
        if least > found[0] * abs(_gap(ends, s, t)):
            found[0] = least / abs(_gap(ends, s, t))
            found[1] = s
            found[2] = t


@kernel
def _solve(pairs: Array, distance: Array, ways: Array, lines: Array, found: Array) -> None:
    """A way or a line is `[0] * s + [1] * t + [2]`."""
    for pair in range(pairs.shape[0]):
        ends = pairs[pair]
        count = 4
        first, second = math.hypot(ends[1, 0], ends[1, 1]), math.hypot(ends[3, 0] - ends[2, 0], ends[3, 1] - ends[2, 1])
        for way in range(4):
            high, low = way >> 1, way & 1
            ways[way, 0], ways[way, 1] = (1 - 2 * high) * first, (1 - 2 * low) * second
            ways[way, 2] = distance[pair, way] + high * first + low * second
            lines[way, 0] = high
            lines[way, 1] = 1 - high
            lines[way, 2] = -low
            for other in range(way):
                for term in range(3):
                    lines[count, term] = (ways[way, term] - ways[other, term]) / (first + second)
                count += 1
        for line in range(10):
            a, b, c = lines[line, 0], lines[line, 1], lines[line, 2]
            for other in lines[:line]:
                area = a * other[1] - b * other[0]
                _try(
                    ends, ways, (b * other[2] - c * other[1]) / area, (c * other[0] - a * other[2]) / area, found[pair]
                )
            s, t = -a * c / (a * a + b * b), -b * c / (a * a + b * b)
            step = complex(
                a * (ends[3, 0] - ends[2, 0]) + b * ends[1, 0], a * (ends[3, 1] - ends[2, 1]) + b * ends[1, 1]
            )
            speed = step.real**2 + step.imag**2
            nearest = -(_gap(ends, s, t) * step.conjugate()).real / speed
            s, t = s - b * nearest, t + a * nearest
            for way in range(4):
                value, slope = ways[way, 0] * s + ways[way, 1] * t + ways[way, 2], a * ways[way, 1] - b * ways[way, 0]
                along = slope / value * abs(_gap(ends, s, t)) ** 2 / speed
                _try(ends, ways, s - b * along, t + a * along, found[pair])
