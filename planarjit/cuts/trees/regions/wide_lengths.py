"""Lengths as integers of two words, with random low bits that make shortest paths and cycles unique.

A *wide* length is the pair `(high, low)`, which stands for `high * 2**62 + low`. Pairs compare as their values do. An
array of them has two columns.
"""

from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import LEAST_BITS, Scale, magnitude
from planarjit.errors import LimitError
from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import inline

Wide = tuple[int, int]

ENDLESS = (1 << 61, 0)
"""More than any walk, even one that takes every link four times."""
_LOW_BITS = 62
_LOW_MASK = (1 << _LOW_BITS) - 1
_TOTAL_BITS = 120  # of the sum of all lengths
_FEWEST_RANDOM_BITS = 16
MOST_RANDOM_BITS = 48
"""More would not make a tie noticeably rarer."""


class Precision(NamedTuple):
    """How capacities become wide lengths, and back."""

    scale: Scale
    random_bits: int
    least: float  # the least positive capacity
    is_exact: bool  # all capacities are multiples of one half, and so is every sum that comes back


@inline
def plus(a: Wide, b: Wide) -> Wide:
    """The sum of two wide lengths."""
    low = a[1] + b[1]
    return a[0] + b[0] + (low >> _LOW_BITS), low & _LOW_MASK


@inline
def wide_at(lengths: Array, row: int) -> Wide:
    """Read one row of an array of wide lengths."""
    return lengths[row, 0], lengths[row, 1]


@inline
def set_wide(lengths: Array, row: int, length: Wide) -> None:
    """Write one row of an array of wide lengths."""
    lengths[row, 0] = length[0]
    lengths[row, 1] = length[1]


def precision_for(capacity: Array) -> Precision:
    """The finest scale for these capacities, one a link. Raises LimitError if it leaves too few bits for ties."""
    total = capacity.sum()
    scale = Scale(_TOTAL_BITS - magnitude(total))
    least = capacity.min(initial=np.inf, where=capacity > 0) if total else 1.0
    is_exact = bool(total < 2**53 and (2 * capacity == np.floor(2 * capacity)).all())  # the cycle basis uses halves

    if is_exact:  # the random parts of all links sum to less than one half
        room = scale.shift - 1 - capacity.size.bit_length()
    else:  # those of one link and of all links of capacity zero are within the tolerance of the least capacity
        zeros = int(np.count_nonzero(capacity == 0))
        room = scale.bits_of(least) - 2 - LEAST_BITS - zeros.bit_length()
    if room < _FEWEST_RANDOM_BITS:
        raise LimitError(
            f"the weights sum to {total:g} and the least is {least:g}, which is too wide a spread for method "
            '"borradaile-sankowski-wulff-nilsen"; round the least to 0, or use "gomory-hu"'
        )
    return Precision(scale=scale, random_bits=min(room, MOST_RANDOM_BITS), least=least, is_exact=is_exact)


def widened(scaled: Array) -> Array:
    """Floats that are on the scale already, rounded down to wide lengths."""
    high, low = np.divmod(np.floor(scaled), 2.0**_LOW_BITS)
    return np.stack([high, low], axis=1).astype(np.int64)


def perturbed(capacity: Array, precision: Precision, random: np.random.Generator) -> Array:
    """The capacities as wide lengths, each raised by a random positive amount.

    That leaves room for two more units, which a link gains if it is cut in three.
    """
    lengths = widened(precision.scale.scaled(capacity))
    low = lengths[:, 1] + random.integers(1, (1 << precision.random_bits) - 1, capacity.size)
    return np.stack([lengths[:, 0] + (low >> _LOW_BITS), low & _LOW_MASK], axis=1)


def unperturbed(lengths: Array, precision: Precision) -> Array:
    """Sums of perturbed lengths, back in the user's units."""
    high, low = lengths.T
    if precision.is_exact:
        return (high >> (precision.scale.shift - 1 - _LOW_BITS)) / 2
    scaled = high * 2.0**_LOW_BITS + low
    is_zero = scaled < precision.scale.scaled(precision.least) / 2
    return np.where(is_zero, 0, precision.scale.unscaled(scaled))
