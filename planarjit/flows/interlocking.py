"""The start of both pivoting flow algorithms: a dual shortest-path tree, and the primal tree it leaves.

The dual tree grows from a face at the sink. Its distances, sent as a circulation, saturate its darts, and
the links that it does not cross form a spanning tree, directed to the sink.
"""

from typing import NamedTuple

import numpy as np

from planarjit.flows.network import Network
from planarjit.flows.potentials import Dual, circulate, dual_network
from planarjit.graph.darts import Darts, Faces
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_SMALL_MEAN = 64  # up to this mean capacity, stepping through every distance beats a heap
_REBASE = 2**61


class Trees(NamedTuple):
    into_face: Index  # per face: the dart whose dual arc enters it
    to_sink: Index  # per vertex: the next dart towards the sink


def interlocking_trees(network: Network, faces: Faces, job: Job) -> Trees:
    """Build both trees and send the circulation. O(n + C) for small capacities, else O(n log n)."""
    darts, residual, face, count = network.darts, network.residual, faces.of_dart, faces.dart.size
    sink = int(network.sinks[0])
    root, dual = int(face[darts.first[sink]]), dual_network(network, face, count, job)
    trees = Trees(indices(count, NONE), indices(darts.first.size - 1, NONE))
    potential, settled = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    if residual.mean() <= _SMALL_MEAN:
        newest = indices(int(residual.max()) + 1, NONE)
        job.run(_dial, dual, root, potential, trees.into_face, settled, newest, indices(residual.size), job.signal)
    else:
        job.run(_dijkstra, dual, root, potential, trees.into_face, settled, new_heap(count, np.int64), job.signal)
    circulate(network, face, potential, job)
    job.run(_span, darts, face, trees, sink, indices(trees.to_sink.size))
    return trees


@kernel
def _dial(
    dual: Dual, root: int, potential: Array, into: Index, settled: Array, newest: Index, older: Index, signal: Signal
) -> None:
    """Dial's search. Arcs wait in a ring of buckets, chained through `older`."""
    face, distance, bucket, waiting = root, 0, 0, 0
    while True:
        if not settled[face]:
            settled[face], potential[face] = True, distance
            for arc in range(dual.arcs.first[face], dual.arcs.first[face + 1]):
                if not settled[dual.arcs.head[arc]]:
                    due = bucket + dual.arcs.length[arc]
                    due -= newest.size * (due >= newest.size)
                    older[arc], newest[due] = newest[due], arc
                    waiting += 1
        if waiting == 0 or (face % 4096 == 0 and stopped(signal, 0)):
            return
        while newest[bucket] == NONE:
            distance += 1
            bucket = bucket + 1 if bucket + 1 < newest.size else 0
        arc = newest[bucket]
        newest[bucket], face = older[arc], dual.arcs.head[arc]
        waiting -= 1
        if not settled[face]:
            into[face] = dual.dart[arc]


@kernel
def _dijkstra(dual: Dual, root: int, potential: Array, into: Index, settled: Array, heap: Heap, signal: Signal) -> None:
    """Distances may pass int64. Keys are kept small by moving their base, and potentials wrap around."""
    size, base = heap_offer(heap, 0, root, 0), np.uint64(0)
    while size:
        if heap.key[0] >= _REBASE:
            base += np.uint64(_REBASE)
            for place in range(size):
                heap.key[place] -= _REBASE
        face, key = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        settled[face], potential[face] = True, base + np.uint64(key)
        if face % 4096 == 0 and stopped(signal, 0):
            return
        for arc in range(dual.arcs.first[face], dual.arcs.first[face + 1]):
            other, offer = dual.arcs.head[arc], key + dual.arcs.length[arc]
            if not settled[other] and (heap.slot[other] == 0 or offer < heap.key[heap.slot[other] - 1]):
                into[other] = dual.dart[arc]
                size = heap_offer(heap, size, other, offer)


@kernel
def _span(darts: Darts, face: Index, trees: Trees, sink: int, stack: Index) -> None:
    stack[0], size = sink, 1
    while size:
        size -= 1
        vertex = stack[size]
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            back = darts.rev[dart]
            crossed = trees.into_face[face[back]] == dart or trees.into_face[face[dart]] == back
            if not crossed and dart != trees.to_sink[vertex]:
                trees.to_sink[darts.head[dart]], stack[size] = back, darts.head[dart]
                size += 1
