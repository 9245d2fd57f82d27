"""The compile policy: `kernel` and its inlined form, `inline`.

A kernel is lazy, cached and free of the GIL. The fast paths of `compiler/fast_paths.py` make it differ from plain Numba
in three ways:

- It cannot allocate. With Numba's runtime off, no array is reference-counted and nothing can leak.
- A variable index is unsigned, so no access pays for Python's negative wrap-around, and bounds checking
  (`NUMBA_BOUNDSCHECK=1`) catches `NONE` used as an index. A constant index, as in `a[-1]`, still wraps.
- Integer arguments are widened to int64 between kernels, so a helper is compiled once. It gets no machine code or
  cache file of its own, unless Python calls it too.

The fast paths use Numba's internals. Where those have changed, kernels are compiled by stock Numba instead, so a
kernel's answer must not depend on any of the three.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import planarjit.runtime.forks  # noqa: F401  (a fork must wait for the compiler)
from planarjit.runtime.compiler.stock import FAST_PATHS, stock_kernel

try:
    from planarjit.runtime.compiler.fast_paths import fast_kernel
except MemoryError:
    raise
except Exception as error:
    FAST_PATHS.give_up(error)

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first call."""
    return cast(Function, _dispatcher(function, is_inlined=False))


def inline(function: Function) -> Function:
    """A kernel that is copied into the kernels that call it."""
    return cast(Function, _dispatcher(function, is_inlined=True))


def _dispatcher(function: Callable[..., Any], is_inlined: bool) -> Any:
    if FAST_PATHS.are_on:
        try:
            return fast_kernel(function, is_inlined)
        except MemoryError:
            raise
        except Exception as error:
            FAST_PATHS.give_up(error)
    return stock_kernel(function, is_inlined)
