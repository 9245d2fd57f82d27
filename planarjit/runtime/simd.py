"""A 64-byte vector for kernels: 16 int32 or 8 float64 lanes.

Min-plus rows are short and ragged, which defeats the loop vectoriser. These operations keep accumulators
in registers and mask the tail. LLVM splits a vector to fit narrower hardware.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from planarjit.runtime.intrinsics import element_pointer

VECTOR_BYTES = 64
_WORD = ir.IntType(32)


class Vector(types.Type):
    """The Numba type of a vector with lanes of `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"vector_{dtype}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, kind.lanes))


def _broadcast(builder: Any, value: Any, lanes: int) -> Any:
    """Emit a vector with `value` in every lane."""
    vector = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, _WORD(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_WORD, lanes)(None))


def _smaller(builder: Any, kind: Vector, a: Any, b: Any) -> Any:
    """Emit the minimum of two vectors, lane by lane."""
    compare = builder.fcmp_ordered if isinstance(kind.dtype, types.Float) else builder.icmp_signed
    return builder.select(compare("<", a, b), a, b)


def _address(context: Any, builder: Any, signature: Any, args: Any, count: Any = None) -> Any:
    """The vector's address, with its first `count` lanes checked when bounds checking is on."""
    kind = Vector(signature.args[0].dtype)
    if context.enable_boundscheck:
        size = context.make_array(signature.args[0])(context, builder, args[0]).nitems
        whole = size.type(kind.lanes)
        used = whole if count is None else builder.select(builder.icmp_signed("<", count, whole), count, whole)
        with builder.if_then(builder.icmp_signed(">", used, size.type(0))):
            for index in args[1], builder.add(args[1], builder.sub(used, size.type(1))):
                cgutils.do_boundscheck(context, builder, index, size)
    pointer = element_pointer(context, builder, signature, args)
    return builder.bitcast(pointer, context.get_value_type(kind).as_pointer())


def _masked(builder: Any, operation: str, kind: Vector, count: Any, args: list[Any], last: list[Any]) -> Any:
    """Emit a masked load or store of the first `count` lanes. `last` holds a load's values for the others."""
    steps = ir.VectorType(_WORD, kind.lanes)(list(range(kind.lanes)))
    mask = builder.icmp_signed("<", steps, _broadcast(builder, builder.trunc(count, _WORD), kind.lanes))
    args = [*args, _WORD(kind.dtype.bitwidth // 8), mask, *last]
    result = last[0].type if last else ir.VoidType()
    lane = f"{'f' if isinstance(kind.dtype, types.Float) else 'i'}{kind.dtype.bitwidth}"
    name = f"llvm.masked.{operation}.v{kind.lanes}{lane}.p0"
    function_type = ir.FunctionType(result, [argument.type for argument in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), args)


@intrinsic
def lanes_of(typing_context: Any, array: Any) -> Any:
    """How many of the array's elements make one vector; a compile-time constant."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant(types.intp, Vector(array.dtype).lanes)

    return types.intp(array), generate


@intrinsic
def splat(typing_context: Any, array: Any, value: Any) -> Any:
    """A vector of the array's element type with `value` in every lane."""
    kind = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, context.cast(builder, args[1], value, kind.dtype), kind.lanes)

    return kind(array, value), generate


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """The vector that begins at `array[start]`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=array.dtype.bitwidth // 8)

    return Vector(array.dtype)(array, types.intp), generate


@intrinsic
def store(typing_context: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write `vector` from `array[start]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=array.dtype.bitwidth // 8)

    return types.void(array, types.intp, Vector(array.dtype)), generate


@intrinsic
def load_some(typing_context: Any, array: Any, start: Any, count: Any, rest: Any) -> Any:
    """Load at most `count` lanes, touching no others; the remaining lanes come from `rest`."""
    kind = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _address(context, builder, signature, args, args[2])
        return _masked(builder, "load", kind, args[2], [pointer], [args[3]])

    return kind(array, types.intp, types.intp, kind), generate


@intrinsic
def store_some(typing_context: Any, array: Any, start: Any, count: Any, vector: Any) -> Any:
    """Write at most `count` lanes."""
    kind = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _address(context, builder, signature, args, args[2])
        _masked(builder, "store", kind, args[2], [args[3], pointer], [])

    return types.void(array, types.intp, types.intp, kind), generate


@intrinsic
def min_plus(typing_context: Any, best: Any, a: Any, b: Any) -> Any:
    """`min(best, a + b)` in each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        add = builder.fadd if isinstance(best.dtype, types.Float) else builder.add
        return _smaller(builder, best, add(args[1], args[2]), args[0])

    return best(best, best, best), generate


@intrinsic
def least_lane(typing_context: Any, vector: Any) -> Any:
    """The smallest lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        half = vector.lanes // 2
        while half:
            picks = ir.VectorType(_WORD, half)
            low = builder.shuffle_vector(value, value, picks(list(range(half))))
            high = builder.shuffle_vector(value, value, picks(list(range(half, 2 * half))))
            value = _smaller(builder, vector, low, high)
            half //= 2
        return builder.extract_element(value, _WORD(0))

    return vector.dtype(vector), generate


@intrinsic
def lanes_above(typing_context: Any, vector: Any, bar: Any) -> Any:
    """A bit for each lane of an integer vector that is greater than `bar`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bars = _broadcast(builder, context.cast(builder, args[1], bar, vector.dtype), vector.lanes)
        bits = builder.bitcast(builder.icmp_signed(">", args[0], bars), ir.IntType(vector.lanes))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(vector, bar), generate
