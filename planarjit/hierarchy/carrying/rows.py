"""A *row* for kernels: one float64 for each of `LANES` sources, held in registers.

It is twice as wide as the vectors of `runtime/simd.py`. A vertex has few arcs, so a sweep's time goes on the ends of
short loops, and more lanes share that cost.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16
_ROW = ir.VectorType(ir.DoubleType(), LANES)
_WORD = ir.IntType(32)


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__("row_of_lanes")


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RowType) -> None:
        super().__init__(manager, kind, _ROW)


_row = _RowType()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of row `args[1]` in the flat array `args[0]`, checked when bounds checking is on."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, args[1], builder.sdiv(array.nitems, array.nitems.type(LANES)))
    return builder.gep(builder.bitcast(array.data, _ROW.as_pointer()), [args[1]])


@intrinsic
def row_at(typing_context: Any, array: Any, index: Any) -> Any:
    """The row that begins at `array[LANES * index]`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _row(array, types.intp), generate


@intrinsic
def set_row(typing_context: Any, array: Any, index: Any, row: Any) -> Any:
    """Write `row` from `array[LANES * index]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, _row), generate


@intrinsic
def row_of(typing_context: Any, value: Any) -> Any:
    """A row with `value` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        row = builder.insert_element(_ROW(None), args[0], _WORD(0))
        return builder.shuffle_vector(row, row, ir.VectorType(_WORD, LANES)(None))

    return _row(types.float64), generate


@intrinsic
def plus(typing_context: Any, a: Any, b: Any) -> Any:
    """`a + b` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(*args)

    return _row(_row, _row), generate


@intrinsic
def where_less(typing_context: Any, a: Any, b: Any, chosen: Any, other: Any) -> Any:
    """`chosen if a < b else other` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return _row(_row, _row, _row, _row), generate


@intrinsic
def where_equal(typing_context: Any, a: Any, b: Any, chosen: Any) -> Any:
    """`chosen if a == b else 0` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("==", args[0], args[1]), args[2], _ROW(None))

    return _row(_row, _row, _row), generate


@intrinsic
def sum_of(typing_context: Any, row: Any) -> Any:
    """The sum of the lanes, by halving, so in the same order on any processor."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        half = LANES // 2
        while half:
            picks = ir.VectorType(_WORD, half)
            low = builder.shuffle_vector(value, value, picks(list(range(half))))
            high = builder.shuffle_vector(value, value, picks(list(range(half, 2 * half))))
            value = builder.fadd(low, high)
            half //= 2
        return builder.extract_element(value, _WORD(0))

    return types.float64(_row), generate
