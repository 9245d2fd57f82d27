"""Capacity scaling, for the solvers that add up all capacities.

When the sum would not fit, a round solves for the leading bits, and what it leaves of its cut bounds the
rest. One round is enough for ordinary integers; floats take two or three.
"""

import math
from collections.abc import Callable

import numpy as np

from planarjit.errors import LimitError
from planarjit.flows.network import Network, crossing_darts, reached
from planarjit.runtime.jobs import Job

TOTAL_BITS = 48
"""Dense distance graphs hold their lengths in floats, with room for prices."""


def in_rounds(network: Network, solver: Callable[[Network], int], job: Job) -> int:
    """Returns the sum of what the solver does."""
    darts, residual, sources, _, bound = network
    work = 0
    while bound:
        capped = np.minimum(residual, bound + 1)
        shift = max(math.frexp(capped.sum(dtype=np.float64))[1] - TOTAL_BITS, 0)
        part = capped >> shift
        work += solver(network._replace(residual=part, bound=(bound >> shift) + 1))
        residual -= ((capped >> shift) - part) << shift
        if shift == 0:
            break
        left = int((capped[crossing_darts(darts, job.run(reached, darts, part, sources))] & ((1 << shift) - 1)).sum())
        if 2 * left > bound:
            raise LimitError('the graph is too large for this method at this precision; use "auto"')
        bound = left
    return work
