"""Solving a network as a pseudoflow, in which the sources are excesses and the sinks deficits.

A terminal with a single link, such as the leaf that stands for a supply, hands that link's capacity to its neighbour
and drops out. So the solver sees only the graph itself.
"""

from collections.abc import Callable

import numpy as np

from planarjit.flows.general.flow_recovery import make_feasible
from planarjit.flows.general.pseudoflow import Pseudoflow, on_darts
from planarjit.flows.network import CAPACITY_BITS, Network
from planarjit.graph.darts import Darts, Faces
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job


def solve_by_excess(network: Network, solver: Callable[[Pseudoflow], int], faces: Faces | None, job: Job) -> int:
    """Make the network's flow maximum with a solver of pseudoflows, and return the solver's work.

    If that is NONE, the network is untouched. With `faces`, the flow's cycles are cancelled in the plane.
    """
    darts = network.darts
    full = network.residual
    role = np.zeros(darts.first.size - 1, np.int8)  # 1 at a source, -1 at a sink
    role[network.sources] = 1
    role[network.sinks] = -1
    flow = on_darts(darts, full.copy(), np.zeros(role.size, np.int64))
    handed = indices(network.sources.size + network.sinks.size)
    handed = handed[: _seed(flow, role, network.bound + 1, handed)]

    work = solver(flow)
    if work == NONE:
        return NONE

    net = np.subtract(full, flow.residual, out=flow.residual)
    _hand_back(darts, full, role, handed, flow.excess, net)
    make_feasible(network, net, faces, job)
    full -= net
    return work


@kernel
def _seed(flow: Pseudoflow, role: Array, most: int, handed: Index) -> int:
    """Write the terminals' excesses, at most `most`. List in `handed` the darts of those that drop out; count them."""
    darts = flow.darts
    residual = flow.residual
    excess = flow.excess
    count = 0
    for vertex in range(role.size):
        if role[vertex] == 0:
            continue
        start = darts.first[vertex]
        stop = darts.first[vertex + 1]
        total = 0
        for dart in range(start, stop):
            total = min(total + residual[dart if role[vertex] > 0 else darts.rev[dart]], most)

        is_leaf = stop == start + 1 and role[darts.head[start]] == 0
        if is_leaf and abs(excess[darts.head[start]]) < 2**CAPACITY_BITS:
            excess[darts.head[start]] += role[vertex] * residual[start if role[vertex] > 0 else darts.rev[start]]
            residual[start] = residual[darts.rev[start]] = 0
            handed[count] = start
            count = count + 1
        else:
            excess[vertex] = role[vertex] * total
    return count


@kernel
def _hand_back(darts: Darts, full: Array, role: Array, handed: Index, excess: Array, net: Array) -> None:
    """Write the `net` flow of each terminal that dropped out: its capacity, less what is still at its neighbour."""
    for dart in handed:
        sign = role[darts.head[darts.rev[dart]]]
        vertex = darts.head[dart]
        capacity = full[dart if sign > 0 else darts.rev[dart]]
        unused = min(max(sign * excess[vertex], 0), capacity)
        excess[vertex] -= sign * unused
        sent = sign * (capacity - unused)
        net[dart] = sent
        net[darts.rev[dart]] = -sent
