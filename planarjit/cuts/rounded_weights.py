"""Running an integer solver for a least cut or cycle on the user's weights.

Weights are cut off at a ceiling above the answer. Floats are scaled and rounded down, so the solver's value
is a lower bound and its witness an upper one. While the two differ, the witness sets a finer scale.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.weights.dart_lengths import check_total
from planarjit.runtime.arrays import Array, frozen

MOST_BITS = 58
_FIRST_BITS = 46  # leaves room for sums along paths, which keeps distance matrices Monge
_TOLERANCE = 2.5e-10


class Witness(NamedTuple):
    value: float  # in the user's weights
    members: Array  # a cycle's darts, or a mask of a cut's side


Solver = Callable[[Array, int], tuple[int, Witness] | None]
"""From int64 weights and their ceiling to the least value with its witness; None if it is not below the ceiling."""


def finite_total(weight: Array) -> float:
    """The sum of the finite weights, which must leave room for a walk there and back."""
    with np.errstate(over="ignore"):
        total = float(weight.sum(where=weight < np.inf))
    check_total(2 * total, False, "the sum of the weights could reach")
    return total


def solve_rounded(weight: Array, integer: bool, bound: float, solve: Solver, most: int = MOST_BITS) -> Witness | None:
    """None if no answer is finite. A finite one must be at most `bound`. The ceiling is at most `2**most`."""
    bound, bits = min(bound, finite_total(weight)), min(_FIRST_BITS, most)
    while True:
        if integer or bound == 0:
            shift = 0 if integer else 1074
            ceiling = 2 ** min(math.frexp(bound)[1], 53, most)
        else:
            shift = min(bits - 1 - math.frexp(bound)[1], 1074)
            ceiling = 2**bits
        with np.errstate(over="ignore", under="ignore"):
            found = solve(frozen(np.minimum(np.ldexp(weight, shift), ceiling).astype(np.int64)), ceiling)
        if found is None:
            if integer and bound >= ceiling and solve(frozen((weight == np.inf).astype(np.int64)), 1) is not None:
                limit = f"2**{ceiling.bit_length() - 1}, beyond which it is not exact"
                raise LimitError(f"the answer reaches {limit}; scale the weights down or pass floats")
            return None
        least, witness = found
        if integer or witness.value - math.ldexp(least, -shift) <= _TOLERANCE * witness.value:
            return witness
        if witness.value > bound / 2:
            if bits == most:
                raise LimitError("the answer has too many edges to be found within 1e-9; use integer weights")
            bits = most
        bound = min(bound, witness.value)
