"""Exact signs for points whose coordinates are whole floats from 0 to 2**52, so that differences are exact."""

from planarjit.runtime.arrays import Array
from planarjit.runtime.intrinsics import fused_multiply_add
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.error_free import exact_product, exact_sum

CIRCLE_TERMS = 100  # room for the exact sum in `in_circle`
_FILTER = 2.0**-49  # above Shewchuk's bound on the relative error of the circle test


@inline
def product_excess(a: float, b: float, c: float, d: float) -> float:
    """A number with the sign of `a * b - c * d`. Rounding is monotone, so only equal products need their errors."""
    left, right = a * b, c * d
    if left != right:
        return left - right
    return fused_multiply_add(a, b, -left) - fused_multiply_add(c, d, -right)


@inline
def turn(xy: Array, a: int, b: int, c: int) -> float:
    """Positive if c is left of the line from a to b, and zero if it is on it."""
    return product_excess(xy[b, 0] - xy[a, 0], xy[c, 1] - xy[a, 1], xy[b, 1] - xy[a, 1], xy[c, 0] - xy[a, 0])


@inline
def is_acute(xy: Array, a: int, apex: int, b: int) -> bool:
    """Whether the angle at `apex` between a and b is less than a right angle."""
    x, y = xy[apex, 0], xy[apex, 1]
    return product_excess(xy[a, 0] - x, xy[b, 0] - x, y - xy[a, 1], xy[b, 1] - y) > 0


@kernel
def _add_to_expansion(terms: Array, count: int, value: float) -> int:
    """Add exactly to `terms[:count]`, a sum of nonzero floats of increasing size. Returns its new length."""
    kept = 0
    for position in range(count):
        value, terms[kept] = exact_sum(value, terms[position])
        kept += terms[kept] != 0
    terms[kept] = value
    return kept + (value != 0)


@kernel
def _exactly_in_circle(xy: Array, a: int, b: int, c: int, d: int, terms: Array) -> bool:
    """`in_circle` with the determinant summed exactly in `terms`. The largest term has the sign of the sum."""
    count = 0
    x = xy[d, 0]
    y = xy[d, 1]
    for _ in range(3):
        # An exact product is a tuple of two floats, so `+` lists the four terms of a sum of two products.
        lift_terms = exact_product(xy[a, 0] - x, xy[a, 0] - x) + exact_product(xy[a, 1] - y, xy[a, 1] - y)
        area_terms = exact_product(xy[b, 0] - x, xy[c, 1] - y) + exact_product(y - xy[b, 1], xy[c, 0] - x)
        for lift in lift_terms:
            for area in area_terms:
                if lift != 0 and area != 0:
                    high, low = exact_product(lift, area)
                    count = _add_to_expansion(terms, count, low)
                    count = _add_to_expansion(terms, count, high)
        a, b, c = b, c, a
    return count > 0 and terms[count - 1] > 0


@kernel
def in_circle(xy: Array, a: int, b: int, c: int, d: int, terms: Array) -> bool:
    """Whether d is strictly inside the circle through a, b and c, which turn left. `terms` is scratch space."""
    if d == a or d == b or d == c:
        return False

    # The determinant in floats decides, unless it is small beside the size of its terms.
    total = 0.0
    size = 0.0
    x = xy[d, 0]
    y = xy[d, 1]
    for _ in range(3):
        lift = (xy[a, 0] - x) * (xy[a, 0] - x) + (xy[a, 1] - y) * (xy[a, 1] - y)
        left = (xy[b, 0] - x) * (xy[c, 1] - y)
        right = (xy[b, 1] - y) * (xy[c, 0] - x)
        total += lift * (left - right)
        size += lift * (abs(left) + abs(right))
        a, b, c = b, c, a
    if abs(total) > _FILTER * size:
        return total > 0
    return _exactly_in_circle(xy, a, b, c, d, terms)
