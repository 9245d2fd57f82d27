"""A float sum or product together with what rounding took from it. After Knuth and Dekker."""

from planarjit.runtime.intrinsics import fused_multiply_add
from planarjit.runtime.jit import inline


@inline
def exact_sum(first: float, second: float) -> tuple[float, float]:
    """Return the rounded sum and its error, which together are the exact sum."""
    total = first + second
    share = total - first
    return total, (first - (total - share)) + (second - share)


@inline
def exact_product(first: float, second: float) -> tuple[float, float]:
    """Return the rounded product and its error, which together are the exact product."""
    return first * second, fused_multiply_add(first, second, -(first * second))
