"""Kaplan and Nussbaum's reduction of a planar st-flow with vertex capacities to one without. O(n log n).

A vertex becomes a ring of links with half its capacity. Once the flow has no cycles, all of it enters a
vertex on one side and leaves on the other, so it crosses the ring twice and keeps within the whole
capacity. Everything is doubled to stay whole, and odd flows are rounded along cycles at the end.
"""

from collections.abc import Callable

import numpy as np

from planarjit.flows.general.flow_recovery import cancel_in_plane, lower_flow
from planarjit.flows.network import Network
from planarjit.flows.vertex_splitting import Split
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, dart_graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.buckets import next_in_group


def kaplan_nussbaum(split: Split, network: Network, solver: Callable[[Graph, Network], None], job: Job) -> None:
    """Solve the split graph's network. The terminals must have no capacities of their own."""
    darts = internals(split.whole).darts
    arc = internals(split.graph).numbering.dart  # those of the darts, then those of the vertices
    tail = darts.head[darts.rev]
    dart_capacity, vertex_capacity = np.split(network.residual[arc], [darts.head.size])

    # Only a vertex whose capacity can matter gets a ring.
    needs_ring = (vertex_capacity <= network.bound) & (np.diff(darts.first) > 1)
    ringed = needs_ring[tail]
    rings, place, new_tail = _rings(darts, ringed)
    ring_capacity = np.repeat(vertex_capacity[tail], 1 + 2 * ringed)
    ring_capacity[place] = 0
    full = ring_capacity.copy()
    full[place] = 2 * dart_capacity

    # Solve there, and cancel the flow's cycles.
    solved = Network(
        darts=internals(rings).darts,
        residual=full.copy(),
        sources=new_tail[darts.first[network.sources // 2]],
        sinks=new_tail[darts.first[network.sinks // 2]],
        bound=2 * network.bound,
    )
    solver(rings, solved)
    net = full - solved.residual
    cancel_in_plane(solved.darts, internals(rings).faces, net, ring_capacity, job)

    # A vertex's arc carries what enters the vertex, and the source's as much as the sink's.
    on_darts = np.maximum(net[place], 0)
    through = np.zeros_like(vertex_capacity)
    np.add.at(through, darts.head, on_darts)
    through[network.sources // 2] = through[network.sinks // 2]
    doubled = np.r_[on_darts, through]
    flow = np.zeros(network.residual.size, np.int64)
    flow[arc] = doubled
    flow[network.darts.rev[arc]] = -doubled

    job.run(_make_even, network.darts, flow, network.darts.first.copy())
    np.subtract(network.residual, flow // 2, out=network.residual)


def _rings(darts: Darts, ringed: Array) -> tuple[Graph, Index, Index]:
    """The graph with rings, and each old dart's place and tail in it.

    A ringed dart gets a vertex of its own, at which two darts of the ring follow it.
    """
    tail = darts.head[darts.rev]
    width = 1 + 2 * ringed
    place = (np.cumsum(width) - width).astype(np.int32)
    starts_vertex = ringed | (np.diff(tail, prepend=-1) != 0)
    new_tail = (np.cumsum(starts_vertex) - 1).astype(np.int32)

    onward = place[ringed] + 1
    back = place[next_in_group(tail)[ringed]] + 2
    rev = indices(width.sum())
    rev[place] = place[darts.rev]
    rev[onward] = back
    rev[back] = onward

    first = np.append(place[starts_vertex], rev.size).astype(np.int32)
    head = new_tail.repeat(width)[rev]
    return dart_graph(Darts(first=first, head=head, rev=rev, edge=rev)), place, new_tail


@kernel
def _make_even(darts: Darts, flow: Array, current: Index) -> None:
    """Make every dart's `flow` even, by taking one unit off cycles. `current` is each vertex's next dart to try.

    Odd darts meet every vertex an even number of times, so a walk along them ends where it began.
    """
    for start in range(current.size - 1):
        vertex = start
        while current[vertex] < darts.first[vertex + 1]:
            dart = current[vertex]
            current[vertex] += 1
            if flow[dart] & 1:
                lower_flow(darts, flow, dart, 1)
                vertex = darts.head[dart]
