"""Compiling with stock Numba, which is what happens when the fast paths do not apply."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numba

from planarjit.runtime.compiler.cache import KernelCache


class _Switch:
    """Whether the fast paths are in use. After one of them has failed, none is used again in this process."""

    are_on = True

    def give_up(self, cause: Exception) -> None:
        self.are_on = False
        first_line = str(cause).partition("\n")[0]
        warnings.warn(
            f"planarjit's fast paths do not apply to Numba {numba.__version__} ({type(cause).__name__}: {first_line}), "
            "so its kernels compile and run more slowly; upgrade planarjit, or install an older Numba",
            RuntimeWarning,
            stacklevel=1,
        )


FAST_PATHS = _Switch()


def stock_kernel(function: Callable[..., Any], is_inlined: bool) -> Any:
    """An ordinary `numba.njit` function."""
    options = {"nogil": True, "error_model": "numpy", "forceinline": is_inlined}
    with jit_enabled():
        dispatcher = numba.njit(**options)(function)
    dispatcher.compile = jit_enabled()(dispatcher.compile)
    dispatcher._cache = KernelCache(function, options)  # a Numba that ignores this attribute compiles every time
    return dispatcher


@contextlib.contextmanager
def jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside. Kernels use machine operations that Python lacks, so they are always compiled."""
    disabled = numba.config.DISABLE_JIT
    numba.config.DISABLE_JIT = 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled
