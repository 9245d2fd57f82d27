"""Running an integer solver for a minimum cut or a shortest cycle on the user's weights.

Weights are cut off at a ceiling above the answer, which keeps the solver's sums within int64. Floats are scaled and
rounded down, on ever finer scales, as `Refinement` describes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import FINEST_SHIFT, Refinement, Scale, magnitude
from planarjit.errors import LimitError
from planarjit.graph.weights.dart_lengths import check_total
from planarjit.runtime.arrays import Array, frozen

MOST_BITS = 58
_FIRST_BITS = 46  # leaves room for sums along paths, which keeps distance matrices Monge
_EXACT_BITS = 53  # a float holds every integer of this many bits
_TOO_MANY_EDGES = "the answer has too many edges to be found within 1e-9; use integer weights"


class Witness(NamedTuple):
    """A cut or a cycle."""

    value: float  # in the user's weights
    members: Array  # a cycle's darts, or a mask of a cut's side


Solver = Callable[[Array, int], tuple[int, Witness] | None]
"""From int64 weights and their ceiling to the minimum with its witness; None if that is not below the ceiling."""


def finite_total(weight: Array) -> float:
    """The sum of the finite weights. Raises LimitError unless it leaves room for a walk there and back."""
    with np.errstate(over="ignore"):
        total = float(weight.sum(where=weight < np.inf))
    check_total(2 * total, False, "the sum of the weights could reach")
    return total


def solve_rounded(weight: Array, integer: bool, bound: float, solve: Solver, most: int = MOST_BITS) -> Witness | None:
    """The best witness, or None if no answer is finite.

    A finite answer must be at most `bound`. The solver's ceiling is at most `2**most`.
    """
    bound = min(bound, finite_total(weight))
    if integer:
        return _solve_integers(weight, bound, solve, most)
    if bound == 0:  # it only matters which weights are zero
        found = solve(frozen(Scale(FINEST_SHIFT).rounded_down(weight, 1)), 1)
        return None if found is None else found[1]

    # The bound is scaled to one bit fewer than the ceiling, so that the answer stays well below the ceiling.
    refinement = Refinement(bound, _FIRST_BITS - 1, most - 1, _TOO_MANY_EDGES)
    while True:
        ceiling = 2 ** (refinement.bits + 1)
        found = solve(frozen(refinement.scale.rounded_down(weight, ceiling)), ceiling)
        if found is None:
            return None
        solver_value, witness = found
        if refinement.is_precise(witness.value, solver_value):
            return witness
        refinement.tighten(witness.value)


def _solve_integers(weight: Array, bound: float, solve: Solver, most: int) -> Witness | None:
    """One exact run. Raises LimitError if the answer is finite, but too large to be exact."""
    bits = min(magnitude(bound), _EXACT_BITS, most)
    ceiling = 2**bits
    found = solve(frozen(Scale(0).rounded_down(weight, ceiling)), ceiling)
    if found is not None:
        return found[1]

    # The answer is finite if it is zero when all finite weights are.
    if bound >= ceiling and solve(frozen((weight == np.inf).astype(np.int64)), 1) is not None:
        raise LimitError(
            f"the answer reaches 2**{bits}, beyond which it is not exact; scale the weights down or pass floats"
        )
    return None
