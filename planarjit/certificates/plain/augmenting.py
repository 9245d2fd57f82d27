"""Lower bounds on cuts: a flow along shortest augmenting paths (Edmonds and Karp), until enough has been sent.

A search ends at the first sink, and only what a flow touched is reset, so a flow between near vertices is cheap.
"""

from typing import NamedTuple

import numpy as np

from planarjit.certificates.plain.arcs import Edges, group_arcs
from planarjit.runtime.arrays import NONE, Array, Index, Weight
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped


class _Network(NamedTuple):
    first: Index
    head: Index
    back: Index  # the opposite arc
    capacity: Array


class _Workspace(NamedTuple):
    residual: Array  # per arc
    is_sink: Array
    entered_by: Index  # per vertex, the arc by which the running search came, or NONE
    queue: Index
    is_used: Array  # per arc, whether it is in `used`
    used: Index  # the arcs that the running flow has changed


def first_short_flow(edges: Edges, sources: Index, sinks: Index, needed: Array, keep_sinks: bool = False) -> int:
    """The first place at which less than `needed` can flow from the source to the sink, or NONE.

    With `keep_sinks`, the sinks of all earlier places take flow too. `needed` has the type of the capacities.
    """
    network = _network(edges)
    space = _Workspace(
        residual=network.capacity.copy(),
        is_sink=np.zeros(edges.vertices, np.bool_),
        entered_by=np.full(edges.vertices, NONE, np.int64),
        queue=np.empty(edges.vertices, np.int64),
        is_used=np.zeros(network.head.size, np.bool_),
        used=np.empty(network.head.size, np.int64),
    )
    ends = sources.astype(np.int64), sinks.astype(np.int64)
    job = Job(sources.size * network.head.size)
    return job.run(_first_short, network, space, *ends, needed.astype(edges.weight.dtype), keep_sinks, job.signal)


def _network(edges: Edges) -> _Network:
    count = edges.tail.size
    arcs = group_arcs(edges.vertices, np.r_[edges.tail, edges.head], np.r_[edges.head, edges.tail])
    place = np.argsort(arcs.edge)
    opposite = np.where(arcs.edge < count, arcs.edge + count, arcs.edge - count)
    capacity = np.r_[edges.weight, np.where(edges.directed, 0, edges.weight)]
    if capacity.dtype.kind == "i":  # no flow is this large, and a residual cannot wrap around
        capacity = np.minimum(capacity, 2**62 - 1)
    return _Network(arcs.first, arcs.head, place[opposite], capacity[arcs.edge])


@kernel
def _nearest_sink(network: _Network, space: _Workspace, source: int) -> tuple[int, int]:
    """Search the residual graph breadth first. Returns a sink or NONE, and how many vertices are in the queue."""
    space.queue[0] = source
    done, count = 0, 1
    while done < count:
        vertex = space.queue[done]
        done += 1
        for arc in range(network.first[vertex], network.first[vertex + 1]):
            head = network.head[arc]
            if space.residual[arc] > 0 and space.entered_by[head] == NONE and head != source:
                space.entered_by[head] = arc
                space.queue[count] = head
                count += 1
                if space.is_sink[head]:
                    return head, count
    return NONE, count


@kernel
def _can_send(network: _Network, space: _Workspace, source: int, needed: Weight, signal: Signal) -> bool:
    """Whether `needed` can flow from the source to the sinks. Leaves the workspace as it found it."""
    missing = needed
    used = 0
    while missing > 0 and not stopped(signal, 0):
        sink, seen = _nearest_sink(network, space, source)
        if sink == NONE:
            return False  # the caller gives up, so nothing is reset

        # Find the narrowest arc of the path.
        amount = missing
        vertex = sink
        while vertex != source:
            arc = space.entered_by[vertex]
            amount = min(amount, space.residual[arc])
            vertex = network.head[network.back[arc]]

        # Send that much, unless it is the last path.
        vertex = sink
        while vertex != source and amount < missing:
            arc = space.entered_by[vertex]
            space.residual[arc] -= amount
            space.residual[network.back[arc]] += amount
            if not space.is_used[arc]:
                space.is_used[arc] = True
                space.used[used] = arc
                used += 1
            vertex = network.head[network.back[arc]]

        for vertex in space.queue[:seen]:
            space.entered_by[vertex] = NONE
        if amount == missing:
            break
        missing -= amount

    for arc in space.used[:used]:
        space.is_used[arc] = False
        space.residual[arc] = network.capacity[arc]
        space.residual[network.back[arc]] = network.capacity[network.back[arc]]
    return True


@kernel
def _first_short(
    network: _Network, space: _Workspace, sources: Index, sinks: Index, needed: Array, keep_sinks: bool, signal: Signal
) -> int:
    """See `first_short_flow`."""
    for place in range(sources.size):
        space.is_sink[sinks[place]] = True
        if not _can_send(network, space, sources[place], needed[place], signal):
            return place
        space.is_sink[sinks[place]] = keep_sinks
    return NONE
