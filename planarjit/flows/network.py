"""What every flow solver works on, and the cuts that can be read off it."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel

CAPACITY_BITS = 58
"""No capacity passes 2**58 + 1, which leaves int64 room for sums of a few."""


class Network(NamedTuple):
    """A solver turns `residual` from the capacities into what a maximum flow leaves of them."""

    darts: Darts
    residual: Array  # int64 per dart
    sources: Index
    sinks: Index
    bound: int  # at least the maximum flow's value, and positive


def dart_capacities(darts: Darts, capacity: Array, ceiling: int) -> Array:
    """Integer capacities by dart, cut off at `ceiling`. Loops carry nothing."""
    residual = np.empty(darts.head.size, np.int64)
    _gather(darts, capacity, ceiling, residual)
    return residual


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
def _gather(darts: Darts, capacity: Array, ceiling: int, residual: Array) -> None:
    for vertex in range(darts.first.size - 1):
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            carries = darts.edge[dart] != NONE and darts.head[dart] != vertex
            residual[dart] = min(capacity[darts.edge[dart]], ceiling) if carries else 0


@kernel
def _reach(darts: Darts, residual: Array, side: Array, queue: Index, size: int) -> None:
    # The newest vertex goes first: that stays within one stretch of memory for longer.
    while size:
        size -= 1
        vertex = queue[size]
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            fresh = (residual[dart] > 0) & (not side[other])
            side[other] |= fresh
            queue[size] = other
            size += fresh


@kernel
def _crossing(darts: Darts, side: Array, found: Index) -> int:
    count = 0
    for vertex in range(side.size):
        if side[vertex]:
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                if not side[darts.head[dart]]:
                    found[count] = dart
                    count += 1
    return count
