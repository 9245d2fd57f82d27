"""Lipton, Rose and Tarjan's prices: eliminate along a nested dissection, then sweep up and down once.

O(n^1.5) with separators of O(sqrt n) vertices. The graph need not be planar.
"""

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.darts import Darts
from planarjit.graph.graph import dart_graph
from planarjit.hierarchy.customize import Weights, eliminate, input_weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.payoff import Rival
from planarjit.hierarchy.topology import build_topology
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import machine_bytes


class EliminationPrices:
    def __init__(self, darts: Darts, job: Job, rival: Rival | None = None) -> None:
        """With a `rival`, this may raise `LargeSeparatorsError`."""
        topology = build_topology(dart_graph(darts), machine_bytes() // 40, job, rival)
        if topology is None:
            raise LimitError('the graph\'s separators are too large for elimination; use method "label-correcting"')
        self._topology = topology
        self._job = job
        self.work = 0

    def prices(self, length: Array) -> Array | None:
        """They mean nothing if there is a negative cycle."""
        topology, job = self._topology, self._job
        weights = eliminate(topology, input_weights(topology, frozen(length), False, job), job)
        label = np.zeros(topology.order.size)
        job.run(_sweep, topology.hierarchy, weights, label, np.zeros(topology.height))
        self.work += int((np.diff(topology.hierarchy.first).astype(np.int64) ** 2).sum())
        return label[topology.rank]


@kernel
def _sweep(hierarchy: Hierarchy, weights: Weights, label: Array, by_depth: Array) -> None:
    first, reach, depth = hierarchy.first, hierarchy.reach, hierarchy.depth
    for vertex in range(label.size):
        label[vertex] = by_depth[depth[vertex]]
        by_depth[depth[vertex]] = 0
        for shortcut in range(first[vertex], first[vertex + 1]):
            by_depth[reach[shortcut]] = min(by_depth[reach[shortcut]], label[vertex] + weights.value[shortcut])
    for vertex in range(label.size - 1, -1, -1):
        best = label[vertex]
        for shortcut in range(first[vertex], first[vertex + 1]):
            best = min(best, by_depth[reach[shortcut]] + weights.value[weights.down + shortcut])
        label[vertex] = by_depth[depth[vertex]] = best
