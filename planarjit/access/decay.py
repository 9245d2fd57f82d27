"""How much a target counts at each distance: for one distance, and for a vector of them."""

import math
from typing import Any, Literal, NamedTuple

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.simd import lanes_of, load, splat, store

Decay = Literal["flat", "linear", "exponential", "gaussian"]
FLAT, LINEAR, EXPONENTIAL, GAUSSIAN = range(4)

_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
_LOG_2_HIGH, _LOG_2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_LEAST_EXPONENT = -708.0  # the exponential of less is not a normal float
_TAYLOR_TERMS = 13


class Weighing(NamedTuple):
    """Column `j * kinds + a` of a sum is amount a within limit j."""

    decay: int
    limit: Array  # all finite
    rate: Array  # per limit: one over the scale of the decay
    amount: Array  # a row for each target
    kinds: int
    stride: int  # limit j has the amounts from column `j * stride` on; 0 if all limits share them


@inline
def weight_at(decay: int, distance: float, limit: float, rate: float) -> float:
    """The weight of a distance that is within the limit."""
    if decay == FLAT:
        return 1.0
    if decay == LINEAR:
        return (limit - distance) * rate
    scaled = distance * rate
    return math.exp(-scaled if decay == EXPONENTIAL else -0.5 * scaled * scaled)


@kernel
def weigh_all(decay: int, distance: Array, count: int, limit: float, rate: float, weight: Array) -> None:
    """Write the weights of the first `count` distances, which are whole vectors. Those beyond the limit get zero."""
    step = lanes_of(distance)
    zero = splat(distance, 0.0)
    limits = splat(distance, limit)
    rates = splat(distance, rate)
    minus_one = splat(distance, -1.0)
    if decay == FLAT:
        for at in range(0, count, step):
            store(weight, at, _where_within(load(distance, at), limits, splat(distance, 1.0)))
    elif decay == LINEAR:
        for at in range(0, count, step):
            far = load(distance, at)
            store(weight, at, _where_within(far, limits, _times(times_plus(far, minus_one, limits), rates)))
    else:
        for at in range(0, count, step):
            far = load(distance, at)
            scaled = _times(far, rates)
            factor = minus_one if decay == EXPONENTIAL else times_plus(scaled, splat(distance, -0.5), zero)
            store(weight, at, _where_within(far, limits, _exponential(_times(scaled, factor))))


def _emit_times_plus(builder: Any, a: Any, b: Any, c: Any) -> Any:
    kind = ir.FunctionType(a.type, [a.type] * 3)
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{a.type.count}f64")
    return builder.call(function, [a, b, c])


@intrinsic
def times_plus(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _emit_times_plus(builder, *args)

    return a(a, a, a), generate


@intrinsic
def plus(typing_context: Any, a: Any, b: Any) -> Any:
    """`a + b` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(*args)

    return a(a, a), generate


@intrinsic
def _times(typing_context: Any, a: Any, b: Any) -> Any:
    """`a * b` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(*args)

    return a(a, a), generate


@intrinsic
def _where_within(typing_context: Any, distance: Any, limit: Any, weight: Any) -> Any:
    """`weight if distance <= limit else 0` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", args[0], args[1]), args[2], args[2].type(None))

    return weight(weight, weight, weight), generate


@intrinsic
def _exponential(typing_context: Any, exponent: Any) -> Any:
    """`exp` of each lane, which is not positive, within 1e-15: a power of two times a Taylor series."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x = args[0]
        words = ir.VectorType(ir.IntType(64), x.type.count)

        def each(value: float, kind: Any = x.type) -> Any:
            return kind([value] * kind.count)

        # x = power * log(2) + rest, with a whole power and a rest of at most log(2) / 2.
        rounded = _emit_times_plus(builder, x, each(1 / math.log(2)), each(_ROUNDER))
        power = builder.fsub(rounded, each(_ROUNDER))
        rest = _emit_times_plus(builder, power, each(-_LOG_2_HIGH), x)
        rest = _emit_times_plus(builder, power, each(-_LOG_2_LOW), rest)

        series = each(1 / math.factorial(_TAYLOR_TERMS - 1))
        for term in reversed(range(_TAYLOR_TERMS - 1)):
            series = _emit_times_plus(builder, series, rest, each(1 / math.factorial(term)))

        biased = builder.add(builder.bitcast(rounded, words), each(1023, words))
        scale = builder.bitcast(builder.shl(biased, each(52, words)), x.type)
        is_normal = builder.fcmp_ordered(">=", x, each(_LEAST_EXPONENT))
        return builder.select(is_normal, builder.fmul(series, scale), each(0.0))

    return exponent(exponent), generate
