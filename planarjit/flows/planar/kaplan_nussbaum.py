"""Kaplan and Nussbaum's reduction of a planar st-flow with vertex capacities to one without. O(n log n).

A vertex becomes a ring of links with half its capacity. Once the flow has no cycles, all of it enters a
vertex on one side and leaves on the other, so it crosses the ring twice and keeps within the whole
capacity. Everything is doubled to stay whole, and odd flows are rounded along cycles at the end.
"""

from collections.abc import Callable

import numpy as np

from planarjit.flows.general.flow_recovery import cancel_in_plane, lower_flow
from planarjit.flows.network import Network
from planarjit.flows.vertex_split import Split
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, dart_graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.buckets import next_in_group


def kaplan_nussbaum(split: Split, network: Network, solver: Callable[[Graph, Network], None], job: Job) -> None:
    """Solve the split graph's network. The terminals must have no capacities of their own."""
    darts, arc = internals(split.whole).darts, internals(split.graph).numbering.dart
    size = darts.head.size
    tail = darts.head[darts.rev]
    capacity, through = np.split(network.residual[arc], [size])
    ringed = ((through <= network.bound) & (np.diff(darts.first) > 1))[tail]
    rings, place, vertex = _rings(darts, ringed)
    spare = np.repeat(through[tail], 1 + 2 * ringed)
    spare[place] = 0
    full = spare.copy()
    full[place] = 2 * capacity
    sources, sinks = (vertex[darts.first[terminal // 2]] for terminal in (network.sources, network.sinks))
    solved = Network(internals(rings).darts, full.copy(), sources, sinks, 2 * network.bound)
    solver(rings, solved)
    net = full - solved.residual
    cancel_in_plane(internals(rings).darts, internals(rings).faces, net, spare, job)

    doubled = np.r_[np.maximum(net[place], 0), 0 * through]
    flow = np.zeros(network.residual.size, np.int64)
    np.add.at(doubled, size + darts.head, doubled[:size].copy())
    doubled[size + network.sources // 2] = doubled[size + network.sinks // 2]
    flow[arc], flow[network.darts.rev[arc]] = doubled, -doubled
    job.run(_make_even, network.darts, flow, network.darts.first.copy())
    np.subtract(network.residual, flow // 2, out=network.residual)


def _rings(darts: Darts, ringed: Array) -> tuple[Graph, Index, Index]:
    """The graph, and each old dart's place and tail in it. A ringed dart is followed by two of its ring."""
    tail = darts.head[darts.rev]
    width = 1 + 2 * ringed
    place = (np.cumsum(width) - width).astype(np.int32)
    starts = ringed | (np.diff(tail, prepend=-1) != 0)
    vertex = (np.cumsum(starts) - 1).astype(np.int32)
    rev = indices(width.sum())
    onward, back = place[ringed] + 1, place[next_in_group(tail)[ringed]] + 2
    rev[place] = place[darts.rev]
    rev[onward] = back
    rev[back] = onward
    first = np.append(place[starts], rev.size).astype(np.int32)
    return dart_graph(Darts(first, vertex.repeat(width)[rev], rev, rev)), place, vertex


@kernel
def _make_even(darts: Darts, flow: Array, current: Index) -> None:
    """Odd darts meet every vertex an even number of times, so a walk along them ends where it began."""
    for start in range(current.size - 1):
        vertex = start
        while current[vertex] < darts.first[vertex + 1]:
            dart = current[vertex]
            current[vertex] += 1
            if flow[dart] & 1:
                lower_flow(darts, flow, dart, 1)
                vertex = darts.head[dart]
