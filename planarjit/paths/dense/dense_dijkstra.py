"""Plain Dijkstra on a dense distance graph, relaxing whole rows with vectors. O(b sqrt(r) + b log n)."""

from typing import NamedTuple

import numpy as np

from planarjit.paths.dense.fr_dijkstra import incidences_of
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.simd import lanes_of, least_lane, load_some, min_plus, splat, store_some
from planarjit.search.arcs import Arcs
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap


class Matrices(NamedTuple):
    """The pieces' matrices, end to end and row by row."""

    value: Array  # float64
    start: Array  # per piece: where its matrix starts in `value`
    first_slot: Index  # per piece
    piece: Index  # per slot
    node: Index  # per slot
    first: Index  # per node: its range of `slots`
    slots: Index


def dense_dijkstra(
    matrices: Matrices, used: Array, arcs: Arcs, price: Array, source: int, job: Job
) -> tuple[Array, int]:
    """The distance of each node, through the pieces that are `used` and the plain arcs; and the entries read."""
    distance = np.full(price.size, np.inf)
    heap = new_heap(price.size + used.size, np.float64)
    label = np.full(matrices.node.size, np.inf)
    penalty = -price[matrices.node]
    entries_read = job.run(_search, matrices, used, arcs, price, source, distance, label, penalty, heap, job.signal)
    return distance, entries_read


@inline
def _relax_row(matrices: Matrices, slot: int, distance: float, label: Array, penalty: Array) -> float:
    """Lower the labels of a piece's slots by one slot's row; return the least key left in the piece."""
    piece = matrices.piece[slot]
    start, stop = matrices.first_slot[piece], matrices.first_slot[piece + 1]
    row = matrices.start[piece] + (slot - start) * (stop - start) - start  # the entry for slot s is `value[row + s]`

    blank = splat(label, np.inf)
    least = blank
    for at in range(start, stop, lanes_of(label)):
        offers = load_some(matrices.value, row + at, stop - at, blank)
        best = min_plus(load_some(label, at, stop - at, blank), splat(label, distance), offers)
        store_some(label, at, stop - at, best)
        least = min_plus(least, best, load_some(penalty, at, stop - at, blank))
    return least_lane(least)


@inline
def _least_slot(matrices: Matrices, piece: int, bound: float, label: Array, penalty: Array) -> int:
    """The piece's slot of least key, given that no key is below `bound`."""
    best = matrices.first_slot[piece]
    for slot in range(best, matrices.first_slot[piece + 1]):
        key = label[slot] + penalty[slot]
        if key < label[best] + penalty[best]:
            best = slot
        if key == bound:
            break
    return best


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
    """Write each node's `distance`, and return the number of entries read.

    A slot's key is its label plus its penalty: minus its price, or infinite once its node is settled.
    The heap's items are nodes, and after them pieces.
    """
    nodes = distance.size
    size = heap_lower(heap, 0, source, -price[source])
    entries_read = 0

    # Invariant: a piece's key in the heap is at most the least key of its slots.
    while size and not stopped(signal, 0):
        item = heap.item[0]
        key = heap.key[0]
        size = heap_pop(heap, size)

        # A piece stands for its best slot. If its key was out of date, it goes back with the true one.
        node = item
        if item >= nodes:
            best = _least_slot(matrices, item - nodes, key, label, penalty)
            true_key = label[best] + penalty[best]
            if true_key > key:
                if true_key < np.inf:
                    size = heap_lower(heap, size, item, true_key)
                continue
            node = matrices.node[best]
        if distance[node] < np.inf:
            continue

        # Settle the node.
        distance[node] = key + price[node]
        for entry in incidences_of(matrices.first, node):
            penalty[matrices.slots[entry]] = np.inf

        # Relax its row in each piece, and then its plain arcs.
        for entry in incidences_of(matrices.first, node):
            slot = matrices.slots[entry]
            piece = matrices.piece[slot]
            if used[piece]:
                entries_read += matrices.first_slot[piece + 1] - matrices.first_slot[piece]
                least = _relax_row(matrices, slot, distance[node], label, penalty)
                if least < np.inf:
                    size = heap_lower(heap, size, nodes + piece, least)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other = arcs.head[arc]
            if distance[other] == np.inf:
                size = heap_lower(heap, size, other, distance[node] + arcs.length[arc] - price[other])
    return entries_read
