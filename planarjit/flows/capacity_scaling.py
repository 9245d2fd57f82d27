"""Capacity scaling, for the solvers that add up all capacities.

When the sum would not fit, a round solves for the leading bits. The trailing bits on that round's cut bound the flow
that is still to be sent. One round is enough for ordinary integers; floats take two or three.
"""

from collections.abc import Callable

import numpy as np

from planarjit.core.fixed_point import magnitude
from planarjit.errors import LimitError
from planarjit.flows.network import Network, crossing_darts, reached
from planarjit.runtime.jobs import Job

TOTAL_BITS = 48
"""Dense distance graphs hold their lengths in floats, with room for prices."""


def in_rounds(network: Network, solver: Callable[[Network], int], job: Job) -> int:
    """Make the network's flow maximum, and return the solver's work over all rounds."""
    darts, residual, sources, _, bound = network
    work = 0
    while bound:
        # Solve for the leading bits, and take that flow from the network.
        capped = np.minimum(residual, bound + 1)
        dropped_bits = max(magnitude(capped.sum(dtype=np.float64)) - TOTAL_BITS, 0)
        leading = capped >> dropped_bits
        work += solver(network._replace(residual=leading, bound=(bound >> dropped_bits) + 1))
        residual -= ((capped >> dropped_bits) - leading) << dropped_bits
        if dropped_bits == 0:
            break

        # Only the dropped bits are left of the cut's capacity.
        cut = crossing_darts(darts, job.run(reached, darts, leading, sources))
        left = int((capped[cut] & ((1 << dropped_bits) - 1)).sum())
        if 2 * left > bound:
            raise LimitError('the graph is too large for this method at this precision; use "auto"')
        bound = left
    return work
