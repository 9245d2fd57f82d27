"""Running an integer flow solver on the user's capacities.

Capacities are cut off just above a bound on the answer, which changes no minimum cut. Floats are scaled
by a power of two and rounded down, so the flow is feasible. What rounding took from the cut bounds the
error, and if that is too much, the cut is a better bound for a finer scale.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import Refinement, Scale
from planarjit.errors import LimitError
from planarjit.flows.bounds import bottleneck_bound, terminal_bound
from planarjit.flows.network import (
    CAPACITY_BITS,
    Network,
    crossing_darts,
    dart_capacities,
    edge_flows,
    edges_of,
    reached,
)
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import is_whole
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job

_FIRST_BITS = 50  # sums of thousands of capacities fit in int64, and every flow is an exact float
_SLACK_BOUND = 2**16  # circulations as large as the bound must not drown the flow in rounding


class Solution(NamedTuple):
    value: int | float
    flow: Array  # by edge
    side: Array  # by inner vertex
    cut: Index  # darts


def solve_exactly(
    graph: Graph, capacity: Array, sources: Index, sinks: Index, solver: Callable[[Network], None], job: Job
) -> Solution:
    """A maximum flow between inner vertices, in the type of the capacities."""
    darts = internals(graph).darts
    edge_dart = internals(graph).numbering.dart

    def solve_integers(integers: Array, bound: int) -> Solution:
        full = dart_capacities(darts, frozen(integers), bound + 1, job)
        residual = full.copy()
        if bound:
            solver(Network(darts=darts, residual=residual, sources=sources, sinks=sinks, bound=bound))
        side = job.run(reached, darts, residual, sources)
        flow = edge_flows(darts, edge_dart, full, residual, job)
        cut = crossing_darts(darts, side)
        return Solution(value=int(integers[edges_of(darts, cut)].sum()), flow=flow, side=side, cut=cut)

    # The bottleneck bound costs a search, so it is found only where a loose bound would do harm.
    bound = terminal_bound(darts, capacity, sources, sinks)
    if bound and (capacity.dtype.kind == "f" or bound > 2**_FIRST_BITS):
        bound = min(bound, bottleneck_bound(darts, capacity, sources, sinks, job))

    if capacity.dtype.kind == "i":
        if bound > 2**CAPACITY_BITS:
            raise LimitError(f"the flow could pass 2**{CAPACITY_BITS}; scale the capacities down or pass floats")
        return solve_integers(capacity, int(bound))
    if bound == np.inf:
        raise LimitError("the flow could pass the largest float; scale the capacities down")
    return _solve_floats(graph, capacity, bound, solve_integers)


def _solve_floats(
    graph: Graph, capacity: Array, bound: float, solve_integers: Callable[[Array, int], Solution]
) -> Solution:
    """Solve in fixed point, on ever finer scales until the cut's own capacity confirms the answer."""
    darts = internals(graph).darts
    if bound == 0:  # nothing flows, and the source side depends only on which edges have capacity
        found = solve_integers((capacity > 0).astype(np.int64), 0)
        return found._replace(value=0.0, flow=np.zeros(capacity.size))

    is_exact = bound < 2**_FIRST_BITS and is_whole(capacity)
    refusal = "the cut has too many edges to be found within 1e-9; use integer capacities"
    refinement = Refinement(bound, _FIRST_BITS, CAPACITY_BITS, refusal)
    while True:
        scale = Scale(0) if is_exact else refinement.scale
        integer_bound = math.ceil(scale.scaled(refinement.bound))
        found = solve_integers(scale.rounded_down(capacity, 2.0 * integer_bound), integer_bound)
        edges = edges_of(darts, found.cut)
        value = math.fsum(capacity[edges])
        bound_is_close = refinement.bound <= _SLACK_BOUND * value
        if is_exact or (bound_is_close and refinement.is_precise(value, int(found.value))):
            break
        refinement.tighten(value * (1 + 2.0**-40), use_all_bits=True)

    # Give the cut's edges back what rounding took, so that they are exactly full.
    flow = scale.unscaled(found.flow)
    is_tail_to_head = internals(graph).numbering.dart[edges] == found.cut[darts.edge[found.cut] >= 0]
    flow[edges] = np.where(is_tail_to_head, capacity[edges], -capacity[edges])
    return found._replace(value=value, flow=flow)
