"""Upper bounds on a maximum flow, from which its fixed-point scale is chosen."""

import numpy as np

from planarjit.errors import InputError
from planarjit.flows.network import crossing_darts, edges_of
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap


def terminal_bound(darts: Darts, capacity: Array, sources: Index, sinks: Index) -> float:
    """The smaller of the capacity out of the sources and that into the sinks."""
    out_of_sources = _boundary_capacity(darts, capacity, sources.astype(np.int32), _mask(darts, sources), False)
    into_sinks = _boundary_capacity(darts, capacity, sinks.astype(np.int32), _mask(darts, sinks), True)
    return min(out_of_sources, into_sinks) * (1 + 2.0**-20)  # upwards, past the rounding of the sums


def bottleneck_bound(darts: Darts, capacity: Array, sources: Index, sinks: Index, job: Job) -> float:
    """The capacity of a cut whose every edge is at most twice as wide as some path from source to sink.

    So it is at most 2m times the flow, however widely the capacities range. O(m log n), mostly O(m).
    """
    side = _mask(darts, sources)
    queue = indices(darts.first.size)
    queue[: sources.size] = sources
    widths = frozen(capacity.astype(np.float64, copy=False))
    heap = new_heap(side.size, np.float64)

    inside = job.run(_widest_search, darts, widths, side, _mask(darts, sinks), queue, sources.size, heap)
    if inside == 0:
        raise InputError("edges of infinite capacity lead from a source to a sink, so no cut exists; make one finite")

    cut = crossing_darts(darts, _mask(darts, queue[:inside]))
    return _total(capacity, edges_of(darts, cut))


def _mask(darts: Darts, vertices: Index) -> Array:
    mask = np.zeros(darts.first.size - 1, np.bool_)
    mask[vertices] = True
    return mask


def _total(capacity: Array, edges: Index) -> float:
    """A sum rounded upwards."""
    with np.errstate(over="ignore"):
        return float(capacity[edges].sum(dtype=np.float64) * (1 + 2.0**-40))


@kernel
def _boundary_capacity(darts: Darts, capacity: Array, vertices: Index, inside: Array, inwards: bool) -> float:
    """The capacity of the edges that leave the `vertices`, which `inside` marks; or of those that enter them."""
    total = 0.0
    for vertex in vertices:
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            edge = darts.edge[darts.rev[dart] if inwards else dart]
            if edge != NONE and not inside[darts.head[dart]]:
                total += capacity[edge]
    return total


@kernel
def _widest_search(
    darts: Darts, capacity: Array, side: Array, is_sink: Array, queue: Index, size: int, heap: Heap
) -> int:
    """Search along edges of at least some width, lowering it when stuck, until a sink is reached.

    The first `size` vertices of `queue` are the sources. `side` marks the queued vertices, and the heap holds their
    neighbours, widest edge first. Returns how much of `queue` had been reached when the search was last
    stuck; 0 if it never was.
    """
    width = np.inf
    scanned = 0
    stuck_at = 0
    waiting = 0
    while True:
        # Take all that edges of this width reach.
        while scanned < size:
            vertex = queue[scanned]
            scanned += 1
            if is_sink[vertex]:
                return stuck_at
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                other = darts.head[dart]
                edge = darts.edge[dart]
                if side[other] or edge == NONE or capacity[edge] == 0:
                    continue
                if capacity[edge] >= width:
                    side[other] = True
                    queue[size] = other
                    size += 1
                else:
                    waiting = heap_lower(heap, waiting, other, -capacity[edge])

        # Go on by the widest edge that is left. If it is too narrow, the width falls to half of that edge's.
        while waiting and side[heap.item[0]]:
            waiting = heap_pop(heap, waiting)
        if waiting == 0:
            return size
        if -heap.key[0] < width:
            width = -heap.key[0] / 2
            stuck_at = size
        widest = heap.item[0]
        side[widest] = True
        queue[size] = widest
        size += 1
