"""A float sum or product together with what rounding took from it. After Knuth and Dekker."""

from planarjit.runtime.intrinsics import fused_multiply_add
from planarjit.runtime.jit import inline


@inline
def exact_sum(first: float, second: float) -> tuple[float, float]:
    total = first + second
    share = total - first
    return total, (first - (total - share)) + (second - share)


@inline
def exact_product(first: float, second: float) -> tuple[float, float]:
    return first * second, fused_multiply_add(first, second, -(first * second))
