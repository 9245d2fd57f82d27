"""Floats as int64 multiples of a power of two: choosing that scale, and refining it.

Pivoting, Monge search and flows break under rounding, so they run on integers. There are two ways to choose a scale:

- From a bound on the answer, with `Scale.for_bound`. Small weights may round to nothing, so the solver's witness is
  weighed in the user's weights afterwards, and `Refinement` tries again on a finer scale until the two values agree.
- From the least weight, with `Scale.for_least`. Every weight keeps enough digits, but the greatest sum may not fit,
  which `Scale.holds` tells.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.runtime.arrays import Array

FINEST_SHIFT = 1074
"""Every float is a whole multiple of 2**-1074."""
TOLERANCE = 2.5e-10
"""The share of an answer that rounding may take: a quarter of the promised 1e-9."""
LEAST_BITS = 32
"""A weight of this many bits is rounded by less than `TOLERANCE` of itself, to the nearest integer."""


def magnitude(value: float) -> int:
    """The least e with `abs(value) < 2**e`; 0 for zero."""
    return math.frexp(value)[1]


def magnitudes(values: Array) -> Array:
    """The `magnitude` of each value."""
    return np.frexp(values)[1]


class Scale(NamedTuple):
    """A float x stands as the integer `x * 2**shift`. `Scale(0)` is for weights that are whole already."""

    shift: int

    @classmethod
    def for_bound(cls, bound: float, bits: int) -> "Scale":
        """The finest scale on which `bound` stays below `2**bits`."""
        return cls(min(bits - magnitude(bound), FINEST_SHIFT))

    @classmethod
    def for_least(cls, least: float, bits: int = LEAST_BITS) -> "Scale":
        """The coarsest scale on which `least`, the least positive weight, has this many bits."""
        return cls(min(bits - magnitude(least), FINEST_SHIFT))

    def bits_of(self, value: float) -> int:
        """The bits that a value takes on this scale."""
        return magnitude(value) + self.shift

    def holds(self, value: float, bits: int) -> bool:
        return self.bits_of(value) <= bits

    def scaled(self, values: Any) -> Any:
        """The values on this scale, still as floats. Those that overflow are infinite."""
        with np.errstate(over="ignore", under="ignore"):
            return np.ldexp(values, self.shift)

    def rounded_down(self, values: Array, ceiling: float) -> Array:
        """Values of zero or more as int64, cut off at `ceiling`."""
        return np.minimum(self.scaled(values), ceiling).astype(np.int64)

    def unscaled(self, integers: Any) -> Any:
        """Back in the user's units."""
        with np.errstate(over="ignore", under="ignore"):
            return np.ldexp(integers, -self.shift)


class Refinement:
    """Ever finer scales for a problem whose answer is a least sum of weights, such as a cut or a cycle.

    Weights are rounded down, so the solver's value is a lower bound, and its witness, weighed exactly, an upper one.
    While the two differ, the witness is a better bound to scale by. If it hardly is, more bits are used.
    """

    def __init__(self, bound: float, first_bits: int, most_bits: int, refusal: str) -> None:
        self.bound = bound
        self.bits = min(first_bits, most_bits)
        self._most_bits = most_bits
        self._refusal = refusal  # the message of the LimitError when no scale is fine enough

    @property
    def scale(self) -> Scale:
        return Scale.for_bound(self.bound, self.bits)

    def is_precise(self, witness_value: float, solver_value: int) -> bool:
        """Whether rounding on the present scale took little enough from the witness."""
        return witness_value - math.ldexp(solver_value, -self.scale.shift) <= TOLERANCE * witness_value

    def tighten(self, witness_value: float, use_all_bits: bool = False) -> None:
        """Go on to a finer scale. Each call halves the bound, raises the bits, or gives up."""
        bound_is_stuck = witness_value > self.bound / 2
        if bound_is_stuck and self.bits == self._most_bits:
            raise LimitError(self._refusal)
        if bound_is_stuck or use_all_bits:
            self.bits = self._most_bits
        self.bound = min(self.bound, witness_value)
