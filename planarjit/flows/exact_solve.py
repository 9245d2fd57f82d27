"""Running an integer flow solver on the user's capacities.

Capacities are cut off just above a bound on the answer, which changes no minimum cut. Floats are scaled
by a power of two and rounded down, so the flow is feasible. What rounding took from the cut bounds the
error, and if that is too much, the cut is a better bound for a finer scale.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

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
_TOLERANCE = 2.5e-10
_SLACK_BOUND = 2**16  # circulations as large as the bound must not drown the flow in rounding


class Solution(NamedTuple):
    value: int | float
    flow: Array
    side: Array  # by inner vertex
    cut: Index  # darts


def solve_exactly(
    graph: Graph, capacity: Array, sources: Index, sinks: Index, solver: Callable[[Network], None], job: Job
) -> Solution:
    darts = internals(graph).darts

    def solve(integers: Array, bound: int) -> Solution:
        full = dart_capacities(darts, frozen(integers), bound + 1, job)
        residual = full.copy()
        if bound:
            solver(Network(darts, residual, sources, sinks, bound))
        side = job.run(reached, darts, residual, sources)
        flow = edge_flows(darts, internals(graph).numbering.dart, full, residual, job)
        cut = crossing_darts(darts, side)
        return Solution(int(integers[edges_of(darts, cut)].sum()), flow, side, cut)

    bound = terminal_bound(darts, capacity, sources, sinks)
    if bound and (capacity.dtype.kind == "f" or bound > 2**_FIRST_BITS):
        bound = min(bound, bottleneck_bound(darts, capacity, sources, sinks, job))
    if capacity.dtype.kind == "i":
        if bound > 2**CAPACITY_BITS:
            raise LimitError(f"the flow could pass 2**{CAPACITY_BITS}; scale the capacities down or pass floats")
        return solve(capacity, int(bound))
    if bound == np.inf:
        raise LimitError("the flow could pass the largest float; scale the capacities down")
    return _solve_scaled(graph, capacity, bound, solve)


def _solve_scaled(graph: Graph, capacity: Array, bound: float, solve: Callable[[Array, int], Solution]) -> Solution:
    darts = internals(graph).darts
    if bound == 0:
        found = solve((capacity > 0).astype(np.int64), 0)
        return found._replace(value=0.0, flow=np.zeros(capacity.size))
    bits = _FIRST_BITS
    whole = bound < 2**_FIRST_BITS and is_whole(capacity)
    while True:
        shift = 0 if whole else min(bits - math.frexp(bound)[1], 1074)  # every float is a multiple of 2**-1074
        ceiling = math.ceil(math.ldexp(bound, shift))
        with np.errstate(over="ignore", under="ignore"):
            found = solve(np.minimum(np.ldexp(capacity, shift), 2.0 * ceiling).astype(np.int64), ceiling)
        edges = edges_of(darts, found.cut)
        value = math.fsum(capacity[edges])
        if whole or (value - math.ldexp(found.value, -shift) <= _TOLERANCE * value and bound <= _SLACK_BOUND * value):
            break
        tighter = min(bound, value * (1 + 2.0**-40))
        if bits == CAPACITY_BITS and tighter > bound / 2:
            raise LimitError("the cut has too many edges to be found within 1e-9; use integer capacities")
        bound = tighter
        bits = CAPACITY_BITS
    flow = np.ldexp(found.flow, -shift)
    # Give the cut's edges back what rounding took, so that they are exactly full.
    forward = internals(graph).numbering.dart[edges] == found.cut[darts.edge[found.cut] >= 0]
    flow[edges] = np.where(forward, capacity[edges], -capacity[edges])
    return found._replace(value=value, flow=flow)
