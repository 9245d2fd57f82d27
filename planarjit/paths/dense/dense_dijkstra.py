"""Plain Dijkstra on a dense distance graph, relaxing whole rows with vectors. O(b sqrt(r) + b log n)."""

from typing import NamedTuple

import numpy as np

from planarjit.paths.dense.fr_dijkstra import incidences_of
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.simd import lanes_of, least_lane, load_some, min_plus, splat, store_some
from planarjit.search.searches import Arcs
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap


class Matrices(NamedTuple):
    value: Array  # float64
    start: Array  # per piece
    first_slot: Index  # per piece
    piece: Index  # per slot
    node: Index  # per slot
    first: Index  # per node: its range of `slots`
    slots: Index


def dense_dijkstra(
    matrices: Matrices, used: Array, arcs: Arcs, price: Array, source: int, job: Job
) -> tuple[Array, int]:
    """The distance of each node, and the number of entries read."""
    distance = np.full(price.size, np.inf)
    heap = new_heap(price.size + used.size, np.float64)
    label = np.full(matrices.node.size, np.inf)
    penalty = -price[matrices.node]
    return distance, job.run(_search, matrices, used, arcs, price, source, distance, label, penalty, heap, job.signal)


@inline
def _relax(matrices: Matrices, slot: int, distance: float, label: Array, penalty: Array) -> float:
    """Relax a slot's row; return the least key left in its piece."""
    piece = matrices.piece[slot]
    blank = splat(label, np.inf)
    start, stop = matrices.first_slot[piece], matrices.first_slot[piece + 1]
    row = matrices.start[piece] + (slot - start) * (stop - start) - start
    least = blank
    for at in range(start, stop, lanes_of(label)):
        offers = load_some(matrices.value, row + at, stop - at, blank)
        best = min_plus(load_some(label, at, stop - at, blank), splat(label, distance), offers)
        store_some(label, at, stop - at, best)
        least = min_plus(least, best, load_some(penalty, at, stop - at, blank))
    return least_lane(least)


@kernel
def _search(
    matrices: Matrices,
    used: Array,
    arcs: Arcs,
    price: Array,
    source: int,
    distance: Array,
    label: Array,
    penalty: Array,
    heap: Heap,
    signal: Signal,
) -> int:
    """A slot's key is its label plus its penalty: minus its price, or infinite once its node is settled.

    The heap's items are nodes, and after them pieces. A piece's key may be stale, and is then looked up again.
    """
    size = heap_lower(heap, 0, source, -price[source])
    read = 0
    while size and not stopped(signal, 0):
        node, key = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        if node >= distance.size:
            piece = node - distance.size
            best = matrices.first_slot[node - distance.size]
            for slot in range(best, matrices.first_slot[piece + 1]):
                if label[slot] + penalty[slot] < label[best] + penalty[best]:
                    best = slot
                if label[slot] + penalty[slot] == key:
                    break
            if label[best] + penalty[best] > key:
                if label[best] + penalty[best] < np.inf:
                    size = heap_lower(heap, size, node, label[best] + penalty[best])
                continue
            node = matrices.node[best]
        if distance[node] < np.inf:
            continue
        distance[node] = key + price[node]
        for entry in incidences_of(matrices.first, node):
            penalty[matrices.slots[entry]] = np.inf
        for entry in incidences_of(matrices.first, node):
            slot = matrices.slots[entry]
            piece = matrices.piece[slot]
            if used[piece]:
                read += matrices.first_slot[piece + 1] - matrices.first_slot[piece]
                least = _relax(matrices, slot, distance[node], label, penalty)
                if least < np.inf:
                    size = heap_lower(heap, size, distance.size + piece, least)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            if distance[arcs.head[arc]] == np.inf:
                size = heap_lower(heap, size, arcs.head[arc], distance[node] + arcs.length[arc] - price[arcs.head[arc]])
    return read
