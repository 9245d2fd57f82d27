"""A *row* for kernels: one float64 for each of `LANES` sources, held in registers.

A vertex has few arcs, so a sweep's time goes on the ends of short loops, and many lanes share that cost. A row is made
of *parts* of one register each. As one long vector, its comparisons would be packed into bytes and spread out again.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 16
_WIDTH = 4  # the lanes of a part
_PARTS = LANES // _WIDTH
_PART = ir.VectorType(ir.DoubleType(), _WIDTH)
_ROW = ir.ArrayType(_PART, _PARTS)
_WORD = ir.IntType(32)
_MASK = ir.IntType(64)


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__("row_of_lanes")


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RowType) -> None:
        super().__init__(manager, kind, _ROW)


_row = _RowType()


def _parts(builder: Any, row: Any) -> list[Any]:
    return [builder.extract_value(row, part) for part in range(_PARTS)]


def _by_parts(builder: Any, operation: Callable[..., Any], rows: Any) -> list[Any]:
    """Apply the operation to the first parts of these rows, then to the second, and so on."""
    return [operation(*parts) for parts in zip(*(_parts(builder, row) for row in rows), strict=True)]


def _addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """Those of the parts of row `args[1]` in the flat array `args[0]`, checked when bounds checking is on."""
    array = context.make_array(signature.args[0])(context, builder, args[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, args[1], builder.sdiv(array.nitems, array.nitems.type(LANES)))
    rows = builder.bitcast(array.data, _ROW.as_pointer())
    return [builder.gep(rows, [args[1], _WORD(part)]) for part in range(_PARTS)]


@intrinsic
def row_at(typing_context: Any, array: Any, index: Any) -> Any:
    """The row that begins at `array[LANES * index]`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args)
        return cgutils.pack_array(builder, [builder.load(address, align=8) for address in addresses])

    return _row(array, types.intp), generate


@intrinsic
def set_row(typing_context: Any, array: Any, index: Any, row: Any) -> Any:
    """Write `row` from `array[LANES * index]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for part, address in zip(_parts(builder, args[2]), _addresses(context, builder, signature, args), strict=True):
            builder.store(part, address, align=8)

    return types.void(array, types.intp, _row), generate


@intrinsic
def row_of(typing_context: Any, value: Any) -> Any:
    """A row with `value` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        part = builder.insert_element(_PART(None), args[0], _WORD(0))
        part = builder.shuffle_vector(part, part, ir.VectorType(_WORD, _WIDTH)(None))
        return cgutils.pack_array(builder, [part] * _PARTS)

    return _row(types.float64), generate


@intrinsic
def plus(typing_context: Any, a: Any, b: Any) -> Any:
    """`a + b` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, _by_parts(builder, builder.fadd, args))

    return _row(_row, _row), generate


@intrinsic
def where_less(typing_context: Any, a: Any, b: Any, chosen: Any, other: Any) -> Any:
    """`chosen if a < b else other` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def select(a: Any, b: Any, chosen: Any, other: Any) -> Any:
            return builder.select(builder.fcmp_ordered("<", a, b), chosen, other)

        return cgutils.pack_array(builder, _by_parts(builder, select, args))

    return _row(_row, _row, _row, _row), generate


@intrinsic
def where_equal(typing_context: Any, a: Any, b: Any, chosen: Any) -> Any:
    """`chosen if a == b else 0` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def select(a: Any, b: Any, chosen: Any) -> Any:
            return builder.select(builder.fcmp_ordered("==", a, b), chosen, _PART(None))

        return cgutils.pack_array(builder, _by_parts(builder, select, args))

    return _row(_row, _row, _row), generate


@intrinsic
def unequal_lanes(typing_context: Any, a: Any, b: Any) -> Any:
    """A word with bit i set if `a != b` in lane i."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = _MASK(0)
        for part, differs in enumerate(_by_parts(builder, functools.partial(builder.fcmp_unordered, "!="), args)):
            bits = builder.zext(builder.bitcast(differs, ir.IntType(_WIDTH)), _MASK)
            mask = builder.or_(mask, builder.shl(bits, _MASK(_WIDTH * part)))
        return mask

    return types.int64(_row, _row), generate


@intrinsic
def sum_of(typing_context: Any, row: Any) -> Any:
    """The sum of the lanes, by halving, so in the same order on any processor."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def by_halves(terms: list[Any]) -> Any:
            return terms[0] if len(terms) == 1 else builder.fadd(by_halves(terms[::2]), by_halves(terms[1::2]))

        part = by_halves(_parts(builder, args[0]))
        return by_halves([builder.extract_element(part, _WORD(lane)) for lane in range(_WIDTH)])

    return types.float64(_row), generate
