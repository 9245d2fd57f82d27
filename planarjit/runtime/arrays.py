"""Array types and conventions that all kernels share."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Index: TypeAlias = NDArray[Any]
"""Positions of vertices, darts, edges or faces: int32 inside, int64 in results."""
Weight: TypeAlias = Any
"""One length or capacity, integer or float."""

NONE = -1

int64 = cast(Callable[[Any], int], np.int64)
"""`np.int64` for widening an index in a kernel, typed so that a type checker takes its result for an `int`."""

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])


def frozen(array: Array) -> Array:
    """A read-only view. Lasting arrays are read-only, as mapped ones are, so kernels see one type."""
    view = array.view()
    view.setflags(write=False)
    return view


def all_frozen(arrays: Arrays) -> Arrays:
    """The same named tuple with every array read-only."""
    return type(arrays)(*(frozen(a) if isinstance(a, np.ndarray) else a for a in arrays))


def indices(size: int, fill: int | None = None) -> Index:
    """A new int32 array, left unset unless `fill` is given."""
    if fill is None:
        return np.empty(size, np.int32)
    return np.zeros(size, np.int32) if fill == 0 else np.full(size, fill, np.int32)


def inverse(permutation: Index) -> Index:
    """The inverse permutation."""
    result = indices(permutation.size)
    result[permutation] = np.arange(permutation.size, dtype=np.int32)
    return result


def aligned(size: int, dtype: Any) -> Array:
    """An unset array that starts on a cache line."""
    itemsize = np.dtype(dtype).itemsize
    raw = np.empty(size * itemsize + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size * itemsize].view(dtype)


def freeze_all(part: object) -> None:
    """Copied arrays are writable, which to Numba is another type than the kernels were compiled for."""
    if isinstance(part, np.ndarray):
        part.flags.writeable = False
    elif isinstance(part, tuple):
        for member in part:
            freeze_all(member)
