"""Solving a network as a pseudoflow, in which the sources are excesses and the sinks deficits.

A terminal with a single link, such as stands for a supply, hands its capacity to its neighbour and drops
out, so the solver sees only the graph itself.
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
    """Returns what the solver does. If that is NONE, the network is untouched."""
    darts, full = network.darts, network.residual
    role = np.zeros(darts.first.size - 1, np.int8)
    handed = indices(network.sources.size + network.sinks.size)
    role[network.sources], role[network.sinks] = 1, -1
    flow = on_darts(darts, full.copy(), np.zeros(role.size, np.int64))
    handed = handed[: _seed(flow, role, network.bound + 1, handed)]
    if (work := solver(flow)) == NONE:
        return NONE
    net = np.subtract(full, flow.residual, out=flow.residual)
    _hand_back(darts, full, role, handed, flow.excess, net)
    make_feasible(network, net, faces, job)
    full -= net
    return work


@kernel
def _seed(flow: Pseudoflow, role: Array, most: int, handed: Index) -> int:
    """List the darts of the terminals that drop out; return their number."""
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
        if stop == start + 1 and role[darts.head[start]] == 0 and abs(excess[darts.head[start]]) < 2**CAPACITY_BITS:
            excess[darts.head[start]] += role[vertex] * residual[start if role[vertex] > 0 else darts.rev[start]]
            residual[start] = residual[darts.rev[start]] = 0
            handed[count] = start
            count = count + 1
        else:
            excess[vertex] = role[vertex] * total
    return count


@kernel
def _hand_back(darts: Darts, full: Array, role: Array, handed: Index, excess: Array, net: Array) -> None:
    """Each terminal that dropped out has sent all that it could, less what is still at its neighbour."""
    for dart in handed:
        sign, vertex = role[darts.head[darts.rev[dart]]], darts.head[dart]
        capacity = full[dart if sign > 0 else darts.rev[dart]]
        unused = min(max(sign * excess[vertex], 0), capacity)
        excess[vertex] -= sign * unused
        net[dart], net[darts.rev[dart]] = sign * (capacity - unused), sign * (unused - capacity)
