"""Zeros that cost nothing until a thread first writes to them.

On a worker thread, `np.zeros` of a few megabytes clears its memory at once, in small pages that the allocator has just
handed back to the system. An easy cut would spend a third of its time on that, on one core.
"""

import contextlib
import mmap
import tracemalloc
from typing import Any

import numpy as np

from planarjit.runtime.arrays import Array

_LEAST_MAPPED_BYTES = 1 << 20
_HUGE_PAGE = 1 << 21


def untouched_zeros(size: int, dtype: Any) -> Array:
    """As `np.zeros`, but in huge pages of their own where the system has those.

    `tracemalloc` cannot see such pages. So that it counts them, they come from NumPy while it is tracing.
    """
    needed = size * np.dtype(dtype).itemsize
    advice = getattr(mmap, "MADV_HUGEPAGE", None)
    if needed < _LEAST_MAPPED_BYTES or advice is None or tracemalloc.is_tracing():
        return np.zeros(size, dtype)

    pages = mmap.mmap(-1, needed + 2 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    with contextlib.suppress(OSError):  # a kernel may be built without huge pages
        pages.madvise(advice)
    raw = np.frombuffer(pages, np.uint8)
    start = -raw.ctypes.data % _HUGE_PAGE
    return raw[start : start + needed].view(dtype)
