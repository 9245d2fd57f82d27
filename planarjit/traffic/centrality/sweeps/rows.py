"""A *row* for kernels: one float64 for each source of a sweep. LLVM splits it to fit the processor's vectors.

Wherever an operation takes a row, a number stands for a row that is filled with it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from planarjit.runtime.arrays import Array, aligned

LANES = 32

_WORD = ir.IntType(32)
_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_FRACTION_BITS = 52
_BIAS = 1023
_WHOLE = 2.0**_FRACTION_BITS  # adding this to a small whole number leaves that number in the lowest bits


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__("row_of_sources")


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RowType) -> None:
        super().__init__(manager, kind, _FLOATS)


_ROW = _RowType()


def new_rows(count: int) -> Array:
    """An unset array for `get` and `put`."""
    return aligned(count * LANES, np.float64).reshape(count, LANES)


def _as_row(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _ROW:
        return value
    single = builder.insert_element(_FLOATS(None), context.cast(builder, value, kind, types.float64), _WORD(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_WORD, LANES)(None))


def _on_rows(emit: Callable[..., Any], result: Any, *kinds: Any) -> Any:
    """What an intrinsic returns, for an `emit` that takes a builder and rows."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *(_as_row(context, builder, *each) for each in zip(signature.args, args, strict=True)))

    return result(*map(types.unliteral, kinds)), generate


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, args[1], builder.extract_value(array.shape, 0))
    start = builder.gep(array.data, [builder.mul(args[1], args[1].type(LANES))])
    return builder.bitcast(start, _FLOATS.as_pointer())


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _folded(builder: Any, combine: Callable[..., Any], row: Any) -> Any:
    """Emit one number from all lanes."""
    return builder.extract_element(_narrowed(builder, combine, row, 1), _WORD(0))


def _narrowed(builder: Any, combine: Callable[..., Any], row: Any, lanes: int) -> Any:
    """Emit a vector of fewer lanes. It is combined by halves, so that sums round alike on every processor."""
    half = LANES // 2
    while half >= lanes:
        picks = ir.VectorType(_WORD, half)
        low = builder.shuffle_vector(row, row, picks(list(range(half))))
        high = builder.shuffle_vector(row, row, picks(list(range(half, 2 * half))))
        row = combine(builder, low, high)
        half //= 2
    return row


def _floats(value: float) -> Any:
    return _FLOATS([float(value)] * LANES)


def _bits(value: int) -> Any:
    return _BITS([value] * LANES)


@intrinsic
def get(typing_context: Any, array: Any, index: Any) -> Any:
    """`array[index]`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _ROW(array, types.intp), generate


@intrinsic
def put(typing_context: Any, array: Any, index: Any, row: Any) -> Any:
    """`array[index] = row`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = _as_row(context, builder, signature.args[2], args[2])
        builder.store(value, _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, types.unliteral(row)), generate


@intrinsic
def filled(typing_context: Any, value: Any) -> Any:
    return _on_rows(lambda builder, row: row, _ROW, value)


@intrinsic
def add(typing_context: Any, a: Any, b: Any) -> Any:
    return _on_rows(ir.IRBuilder.fadd, _ROW, a, b)


@intrinsic
def subtract(typing_context: Any, a: Any, b: Any) -> Any:
    return _on_rows(ir.IRBuilder.fsub, _ROW, a, b)


@intrinsic
def multiply(typing_context: Any, a: Any, b: Any) -> Any:
    return _on_rows(ir.IRBuilder.fmul, _ROW, a, b)


@intrinsic
def divide(typing_context: Any, a: Any, b: Any) -> Any:
    return _on_rows(ir.IRBuilder.fdiv, _ROW, a, b)


@intrinsic
def least(typing_context: Any, a: Any, b: Any) -> Any:
    return _on_rows(_smaller, _ROW, a, b)


@intrinsic
def greatest(typing_context: Any, a: Any, b: Any) -> Any:
    return _on_rows(_larger, _ROW, a, b)


@intrinsic
def if_at_most(typing_context: Any, value: Any, bar: Any, chosen: Any, other: Any) -> Any:
    """`chosen if value <= bar else other` in each lane."""

    def emit(builder: Any, value: Any, bar: Any, chosen: Any, other: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<=", value, bar), chosen, other)

    return _on_rows(emit, _ROW, value, bar, chosen, other)


@intrinsic
def any_at_most(typing_context: Any, value: Any, bar: Any) -> Any:
    """Whether `value <= bar` in some lane, for lengths. Neither is negative, nor the zero with a minus sign.

    Such floats are ordered as their bits are. The signs of integer differences are quicker to gather than the masks
    of a comparison.
    """

    def emit(builder: Any, value: Any, bar: Any) -> Any:
        room = builder.sub(builder.bitcast(bar, _BITS), builder.bitcast(value, _BITS))
        signs = _narrowed(builder, ir.IRBuilder.and_, room, 4)
        fits = builder.bitcast(builder.icmp_signed(">=", signs, signs.type(None)), ir.IntType(4))
        return builder.icmp_unsigned("!=", fits, fits.type(0))

    return _on_rows(emit, types.boolean, value, bar)


@intrinsic
def unless_equal(typing_context: Any, a: Any, b: Any, row: Any) -> Any:
    """`0 if a == b else row` in each lane."""

    def emit(builder: Any, a: Any, b: Any, row: Any) -> Any:
        return builder.select(builder.fcmp_ordered("==", a, b), _floats(0), row)

    return _on_rows(emit, _ROW, a, b, row)


@intrinsic
def lane_sum(typing_context: Any, row: Any) -> Any:
    return _on_rows(lambda builder, row: _folded(builder, ir.IRBuilder.fadd, row), types.float64, row)


@intrinsic
def lane_minimum(typing_context: Any, row: Any) -> Any:
    return _on_rows(lambda builder, row: _folded(builder, _smaller, row), types.float64, row)


@intrinsic
def power_of_two(typing_context: Any, exponent: Any) -> Any:
    """For whole exponents of at most 0. Those below the range of floats give 0."""

    def emit(builder: Any, exponent: Any) -> Any:
        biased = builder.fadd(_larger(builder, exponent, _floats(-_BIAS)), _floats(_WHOLE + _BIAS))
        return builder.bitcast(builder.shl(builder.bitcast(biased, _BITS), _bits(_FRACTION_BITS)), _FLOATS)

    return _on_rows(emit, _ROW, exponent)


@intrinsic
def exponent_of(typing_context: Any, row: Any) -> Any:
    """The binary logarithm of positive lanes, rounded down."""

    def emit(builder: Any, row: Any) -> Any:
        biased = builder.lshr(builder.bitcast(row, _BITS), _bits(_FRACTION_BITS))
        shifted = builder.or_(biased, builder.bitcast(_floats(_WHOLE), _BITS))
        return builder.fsub(builder.bitcast(shifted, _FLOATS), _floats(_WHOLE + _BIAS))

    return _on_rows(emit, _ROW, row)


@intrinsic
def mantissa_of(typing_context: Any, row: Any) -> Any:
    """Positive lanes, each scaled by a power of two to lie from 1 to 2."""

    def emit(builder: Any, row: Any) -> Any:
        fraction = builder.and_(builder.bitcast(row, _BITS), _bits(2**_FRACTION_BITS - 1))
        return builder.bitcast(builder.or_(fraction, _bits(_BIAS << _FRACTION_BITS)), _FLOATS)

    return _on_rows(emit, _ROW, row)
