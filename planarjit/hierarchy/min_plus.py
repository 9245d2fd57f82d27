"""Min-plus arithmetic on rows of int32 or float64."""

from typing import Any

import numpy as np

from planarjit.runtime.arrays import Array, Weight
from planarjit.runtime.jit import inline
from planarjit.runtime.simd import VECTOR_BYTES, lanes_of, load, min_plus, splat, store

INT_INFINITY = 2**30 - 1
"""Two of these add without overflow, and a minimum with it brings the sum back down."""


def infinity(dtype: Any) -> Weight:
    """The value that stands for no path."""
    return np.int32(INT_INFINITY) if dtype == np.int32 else np.float64(np.inf)


def lane_count(dtype: Any) -> int:
    """How many values one vector holds."""
    return VECTOR_BYTES // np.dtype(dtype).itemsize


@inline
def fill_row(row: Array, start: int, count: int, value: Weight) -> None:
    """Set `count` entries, rounded up to whole vectors."""
    for step in range(0, count, lanes_of(row)):
        store(row, start + step, splat(row, value))


@inline
def relax_row(row: Array, start: int, count: int, weight: Weight, other: Array, other_start: int) -> None:
    """Lower `count` entries, rounded up to whole vectors, to `weight` plus those of another row."""
    added = splat(row, weight)
    for step in range(0, count, lanes_of(row)):
        store(row, start + step, min_plus(load(row, start + step), added, load(other, other_start + step)))
