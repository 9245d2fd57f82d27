"""What every flow solver works on, and the cuts that can be read off it."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

CAPACITY_BITS = 58
"""No capacity passes 2**58 + 1, which leaves int64 room for sums of a few."""


class Network(NamedTuple):
    """A solver turns `residual` from the capacities into what a maximum flow leaves of them."""

    darts: Darts
    residual: Array  # int64 per dart
    sources: Index
    sinks: Index
    bound: int  # at least the maximum flow's value, and positive


def dart_capacities(darts: Darts, capacity: Array, ceiling: int, job: Job) -> Array:
    """Integer capacities by dart, cut off at `ceiling`. Loops carry nothing."""
    residual = np.empty(darts.head.size, np.int64)
    job.map(lambda share: _gather(darts, capacity, ceiling, *share, residual), job.shares(residual.size))
    return residual


def edge_flows(darts: Darts, edge_dart: Index, full: Array, residual: Array, job: Job) -> Array:
    """The flow on each of the user's edges, from the darts' capacities and what is left of them."""
    flow = np.zeros(edge_dart.size, np.int64)
    job.map(lambda share: _scatter(darts, edge_dart, full, residual, *share, flow), job.shares(full.size))
    return flow


def outflows(darts: Darts, edge_dart: Index, flow: Array, vertices: Index) -> Array:
    """What leaves each of these vertices less what enters it, from the flows on the user's edges."""
    total = np.zeros(vertices.size, flow.dtype)
    _outflows(darts, edge_dart, flow, vertices.astype(np.int32), total)
    return total


def reached(darts: Darts, residual: Array, sources: Index) -> Array:
    """Which vertices the sources reach along darts with residual capacity."""
    side = np.zeros(darts.first.size - 1, np.bool_)
    side[sources] = True
    queue = indices(side.size + 1)
    queue[: sources.size] = sources
    _reach(darts, residual, side, queue, sources.size)
    return side


def crossing_darts(darts: Darts, side: Array) -> Index:
    """The darts that leave a set of vertices."""
    found = indices(darts.head.size // 2 + 1)
    return found[: _crossing(darts, side, found)]


def edges_of(darts: Darts, chosen: Index) -> Index:
    """The user's edges that run along these darts."""
    edges = darts.edge[chosen]
    return edges[edges != NONE]


@kernel
def _gather(darts: Darts, capacity: Array, ceiling: int, start: int, stop: int, residual: Array) -> None:
    """Write to `residual` the capacities of the darts `start..stop-1`."""
    for dart in range(start, stop):
        carries = (darts.edge[dart] != NONE) & (darts.head[dart] != darts.head[darts.rev[dart]])
        residual[dart] = choose(carries, min(capacity[max(darts.edge[dart], 0)], ceiling), 0)


@kernel
def _scatter(darts: Darts, edge_dart: Index, full: Array, residual: Array, start: int, stop: int, flow: Array) -> None:
    """Write to `flow` what the darts `start..stop-1` carry.

    Of two opposite one-way edges, only the one along the net flow carries any.
    """
    for dart in range(start, stop):
        edge = darts.edge[dart]
        net = full[dart] - residual[dart]
        if net > 0:
            is_head_to_tail = darts.edge[darts.rev[dart]] == edge and edge_dart[edge] != dart
            flow[edge] = -net if is_head_to_tail else net


@kernel
def _outflows(darts: Darts, edge_dart: Index, flow: Array, vertices: Index, total: Array) -> None:
    """Add to `total` the flow on the edges whose tail is each vertex, less that on the edges whose head it is."""
    for place in range(vertices.size):
        for dart in range(darts.first[vertices[place]], darts.first[vertices[place] + 1]):
            for along, sign in (np.int64(dart), 1), (np.int64(darts.rev[dart]), -1):
                if darts.edge[along] != NONE and edge_dart[darts.edge[along]] == along:
                    total[place] += sign * flow[darts.edge[along]]


@kernel
def _reach(darts: Darts, residual: Array, side: Array, queue: Index, size: int) -> None:
    """Mark in `side` all that the `size` queued vertices reach."""
    scanned = 0
    while scanned < size:
        vertex = queue[scanned]
        scanned += 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            # Without a branch: every neighbour is written to the queue, but only a new one stays there.
            fresh = (residual[dart] > 0) & (not side[other])
            side[other] |= fresh
            queue[size] = other
            size += fresh


@kernel
def _crossing(darts: Darts, side: Array, found: Index) -> int:
    """List in `found` the darts that leave `side`, and return their number."""
    count = 0
    for vertex in range(side.size):
        if side[vertex]:
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                if not side[darts.head[dart]]:
                    found[count] = dart
                    count += 1
    return count
