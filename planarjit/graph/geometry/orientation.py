"""The exact orientation of three points: a floating-point filter, then Shewchuk's expansion sums.

Exact for coordinates from `safely_scaled` whose nonzero magnitudes lie within a factor 2**900 of each other.
"""

import numpy as np

from planarjit.core.fixed_point import magnitude
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.error_free import exact_product, exact_sum

EXPANSION_TERMS = 12
_FILTER = 2.0**-51  # Shewchuk's bound on the determinant's relative error, rounded up


def safely_scaled(xy: Array) -> Array:
    """Scale by a power of two, so that products neither overflow nor lose their low bits to underflow."""
    return frozen(np.ldexp(xy, 500 - magnitude(np.abs(xy).max(initial=0))))


@kernel
def _grow(terms: Array, count: int, value: float) -> None:
    """Add `value` exactly to the expansion `terms[:count]`, making it one term longer."""
    for position in range(count):
        value, terms[position] = exact_sum(value, terms[position])
    terms[count] = value


@kernel
def _exact_orientation(xy: Array, a: int, b: int, c: int, terms: Array) -> float:
    """Return a number with the exact sign of the determinant, summing its six products in `terms`."""
    count = 0
    for _ in range(3):
        for x, y in (xy[a, 0], xy[b, 1]), (-xy[b, 0], xy[a, 1]):
            rounded, lost = exact_product(x, y)
            _grow(terms, count, lost)
            _grow(terms, count + 1, rounded)
            count += 2
        a, b, c = b, c, a

    # The terms grow in size and do not overlap, so the last one that is not zero has the sign of the sum.
    while count > 1 and terms[count - 1] == 0:
        count -= 1
    return terms[count - 1]


@inline
def orientation(xy: Array, a: int, b: int, c: int, terms: Array) -> float:
    """Positive if a, b, c turn left, negative if right, zero if collinear. `terms` is scratch space."""
    left = (xy[b, 0] - xy[a, 0]) * (xy[c, 1] - xy[a, 1])
    right = (xy[b, 1] - xy[a, 1]) * (xy[c, 0] - xy[a, 0])
    if abs(left - right) > _FILTER * (abs(left) + abs(right)):
        return left - right
    return _exact_orientation(xy, a, b, c, terms)
