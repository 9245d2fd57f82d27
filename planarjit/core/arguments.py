"""Checking and normalising the arrays that users pass in. The originals are never written to."""

import decimal
import numbers
import operator
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError, LimitError
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.memory import require_memory


def as_array(values: Any, name: str) -> Array:
    """Any sequence, NumPy, Arrow or pandas column as a NumPy array, with nothing missing."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        if values.null_count:
            row = int(np.argmax(values.is_null().to_numpy(zero_copy_only=False)))
            raise InputError(f"{name}[{row}] is missing; fill it in or drop that row")
        return values.to_numpy(zero_copy_only=False)
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        row = int(np.argmax(np.ma.getmaskarray(values)))
        raise InputError(f"{name}[{row}] is masked; fill it in or drop that row")
    if isinstance(values, pa.Scalar):
        values = values.as_py()
    elif isinstance(values, set | frozenset) or hasattr(values, "__next__"):
        values = list(values)
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; give a rectangular array") from None


def as_numbers(values: Any, name: str) -> Array:
    """Numbers as int64 or float64, with no NaN. The result may share memory with `values`."""
    array = as_array(values, name)
    if array.dtype == object:
        array = _unboxed(array, name)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {array.dtype.name} values; give numbers")
    if array.dtype.kind != "f":
        if array.dtype.kind == "u" and array.size and int(array.max()) >= 2**63:
            raise _too_large(name)
        return array.astype(np.int64, copy=False)
    array = array.astype(np.float64, copy=False)
    if array.size and np.isnan(array.min()):
        raise InputError(f"{place_in(name, np.isnan(array))} is NaN; fill it in or drop that row")
    return array


def as_positions(values: Any, name: str, count: int, noun: str = "vertex") -> Index:
    """Whole numbers in `0..count-1` as int64, in the shape given."""
    if type(values) in (int, np.int64) and 0 <= values < count:  # spares a loop of single queries the checks below
        return np.array(values, np.int64)
    array = as_array(values, name)
    if array.dtype == bool:
        raise InputError(f"{name} holds booleans; give {noun} positions, as from np.flatnonzero(mask)")
    if array.dtype.kind in "US":
        remedy = "; g.index_of(ids) maps ids to them" if noun == "vertex" else ""
        raise InputError(f"{name} holds text; give {noun} positions{remedy}")
    array = as_numbers(array, name)
    if array.dtype.kind == "f" and (broken := array != np.floor(array)).any():
        raise InputError(f"{place_in(name, broken)} is {array[broken][0]}; give a whole {noun} position")
    if array.size and (array.min() < 0 or array.max() >= count):
        outside = (array < 0) | (array >= count)
        valid = f"positions run from 0 to {count - 1}" if count else "there are none"
        raise InputError(f"{place_in(name, outside)} is {array[outside][0]}, which is no {noun}: {valid}")
    return array.astype(np.int64, copy=False)


def as_position_list(values: Any, name: str, count: int, noun: str = "vertex") -> Index:
    """One position or a flat list of them, as a new one-dimensional array."""
    array = as_positions(values, name, count, noun)
    if array.ndim > 1:
        raise InputError(f"{name} has shape {array.shape}; give one {noun} or a flat list")
    return array.flatten()


def as_position(value: Any, name: str, count: int, noun: str = "vertex") -> int:
    """Exactly one position."""
    array = as_positions(value, name, count, noun)
    if array.ndim:
        raise InputError(f"{name} has shape {array.shape}; give one {noun}")
    return int(array)


def as_mask(chosen: Any, name: str, count: int, noun: str) -> Array:
    """A list of positions or a mask, as a mask; None stands for all."""
    if chosen is None:
        return np.ones(count, bool)
    if (array := as_array(chosen, name)).dtype == bool and array.shape == (count,):
        return array
    return np.bincount(as_position_list(array, name, count, noun), minlength=count) > 0


def as_pairs(sources: Any, targets: Any, count: int) -> tuple[Index, Index]:
    """Vertex positions, broadcast to one shape."""
    sources, targets = as_positions(sources, "sources", count), as_positions(targets, "targets", count)
    if sources.shape != targets.shape:
        try:
            sources, targets = np.broadcast_arrays(sources, targets)
        except ValueError:
            shapes = f"sources has shape {sources.shape} and targets {targets.shape}"
            raise InputError(f"{shapes}; give one target per source, or sources[:, None] for all pairs") from None
        require_memory(24 * sources.size, f"a batch of {sources.size:,} pairs", "ask in smaller batches")
    return sources, targets


def as_count(value: Any, name: str, least: int) -> int:
    if not hasattr(value, "__index__") or np.ndim(value) or operator.index(value) < least:
        raise InputError(f"{name} is {value!r}; give an integer of at least {least}")
    return operator.index(value)


def as_flag(value: Any, name: str) -> bool:
    """Text such as "no" would count as true."""
    if not (value is None or (isinstance(value, int | np.integer | np.bool_) and value in (0, 1))):
        raise InputError(f"{name} is {value!r}; give True or False")
    return bool(value)


def one_each(array: Array, name: str, count: int, noun: str = "edge") -> Array:
    """A new array with one value for each of `count` things; a single value stands for all."""
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} has shape {array.shape}; give one value per {noun}, {count} in all")
    return np.broadcast_to(array, (count,)).copy()


def check_choice(value: Any, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; choose one of {_quoted(choices, ', ')}")


def as_piece_size(r: Any, method: str, takers: Collection[str]) -> int | None:
    """The argument `r`, which only the methods in `takers` accept."""
    if r is not None and method not in takers:
        raise InputError(f"r applies only to method {_quoted(takers, ' or ')}; leave it out")
    return None if r is None else as_count(r, "r", 3)


def place_in(name: str, wrong: Array) -> str:
    """Name the first element at which `wrong` holds, as in `length[3]`."""
    where = np.unravel_index(int(np.argmax(wrong)), wrong.shape)
    return f"{name}[{', '.join(str(int(axis)) for axis in where)}]" if where else name


def _unboxed(array: Array, name: str) -> Array:
    kinds = set(map(type, array.flat))
    if strange := {kind for kind in kinds if not issubclass(kind, numbers.Real | decimal.Decimal | np.bool_)}:
        wrong = np.reshape([type(value) in strange for value in array.flat], array.shape)
        raise InputError(f"{place_in(name, wrong)} is {array[wrong][0]!r}; give a number")
    whole = all(issubclass(kind, numbers.Integral | np.bool_) for kind in kinds)
    try:
        return array.astype(np.int64 if whole else np.float64)
    except OverflowError:
        raise _too_large(name) from None


def _too_large(name: str) -> LimitError:
    return LimitError(f"{name} holds an integer beyond 64 signed bits; scale it down or pass floats")


def _quoted(names: Collection[str], between: str) -> str:
    return between.join(f'"{name}"' for name in names)
