"""When two lengths tie, and how many paths do.

A grid of 1000 by 1000 has 10^600 shortest paths between two corners, so a *count* is a pair of floats that stands for
`mantissa * 2**exponent`. The exponent is whole, and the mantissa is at least 1 unless there is no path.

The exponent also settles edges of length zero. Such an edge counts as so small a fraction of a path that it outweighs
any number of paths. So of tied paths only those with the fewest such edges get a share, and no cycle does.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.weights.dart_lengths import EXACT_FLOATS, is_exact, path_bound
from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import inline

TOLERANCE = 2e-10
"""Lengths tie if they differ by at most this share. As in igraph, that is 1e-10 of their sum."""
NO_PATH = -1e300
"""The exponent of a count of zero."""

_RESOLUTION = 2.0**-46  # an edge below this share of a sum may be lost in the sum's rounding
_CARRY_BITS = 256.0
_CARRY = 2.0**_CARRY_BITS


class Ties(NamedTuple):
    widest: float  # no two lengths tie that differ by more
    zero_exponent: float  # of the count of an edge of length zero; 0 if there is no such edge

    @property
    def excludes_cycles(self) -> bool:
        """Whether a path with a cycle of positive length never ties with the same path without it."""
        return self.widest < np.inf


def ties_of(length: Array, vertices: int) -> Ties:
    """Whole numbers tie only if they are equal. Other lengths never tie across a quarter of the shortest edge."""
    longest = path_bound(length, vertices, length.dtype.kind == "i")
    shortest = float(length[length > 0].astype(np.float64).min(initial=np.inf))
    if longest < EXACT_FLOATS and is_exact(length):
        widest = 0.0
    else:
        widest = shortest / 4 if shortest > _RESOLUTION * longest else np.inf

    # There are fewer paths than sets of edges, and the margin covers the mantissas.
    zero_exponent = -(length.size + 4096.0) if (length == 0).any() else 0.0
    return Ties(widest=widest, zero_exponent=zero_exponent)


def tie_bars(length: Array, ties: Ties) -> Array:
    """`tie_bar` for an array."""
    with np.errstate(over="ignore"):
        return length + np.minimum(TOLERANCE * length, ties.widest)


@inline
def tie_bar(length: float, ties: Ties) -> float:
    """The greatest length that ties with this one."""
    return length + min(TOLERANCE * length, ties.widest)


@inline
def count_sum(mantissa: float, exponent: float, other_mantissa: float, other_exponent: float) -> tuple[float, float]:
    """The sum of two counts. The first may be zero."""
    if mantissa == 0:
        return other_mantissa, other_exponent
    if exponent == other_exponent:
        return mantissa + other_mantissa, exponent
    if exponent > other_exponent:
        return mantissa + other_mantissa * 2.0 ** (other_exponent - exponent), exponent
    return other_mantissa + mantissa * 2.0 ** (exponent - other_exponent), other_exponent


@inline
def carried(mantissa: float, exponent: float) -> tuple[float, float]:
    """The same count, with a mantissa small enough to be multiplied by another."""
    while mantissa >= _CARRY:
        mantissa /= _CARRY
        exponent += _CARRY_BITS
    return mantissa, exponent


@inline
def count_share(mantissa: float, exponent: float, whole_mantissa: float, whole_exponent: float) -> float:
    """The first count as a share of the second."""
    share = mantissa / whole_mantissa
    return share if exponent == whole_exponent else share * 2.0 ** (exponent - whole_exponent)
