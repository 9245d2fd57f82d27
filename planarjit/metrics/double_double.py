"""*Wide* numbers: unevaluated sums of two floats, for differences that would cancel in one. After Dekker."""

from typing import TypeAlias

from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.error_free import exact_sum

Wide: TypeAlias = tuple[float, float]
"""A rounded value, and what rounding took from it. Such pairs are ordered as tuples are."""


@inline
def plus(first: Wide, second: Wide) -> Wide:
    """The sum, to about 106 bits."""
    total, lost = exact_sum(first[0], second[0])
    return exact_sum(total, lost + (first[1] + second[1]))


@inline
def signed(sign: float, value: Wide) -> Wide:
    """The value times 1 or -1."""
    return sign * value[0], sign * value[1]


@inline
def difference(first: Wide, second: Wide) -> float:
    """`first - second`, rounded to one float."""
    return (first[0] - second[0]) + (first[1] - second[1])


@inline
def wide_at(values: Array, row: int) -> Wide:
    """Read a row of an array with two columns."""
    return values[row, 0], values[row, 1]


@kernel
def running_sums(values: Array, sums: Array) -> None:
    """Write the wide sum of `values[: i + 1]` to row i of `sums`."""
    total = 0.0, 0.0
    for row in range(values.size):
        total = plus(total, (values[row], 0.0))
        sums[row, 0], sums[row, 1] = total
