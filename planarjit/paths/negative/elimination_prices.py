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
    """The hierarchy of a graph, which then prices any whole lengths on it."""

    def __init__(self, darts: Darts, job: Job, rival: Rival | None = None) -> None:
        """With a `rival`, this may raise `LargeSeparatorsError`."""
        topology = build_topology(dart_graph(darts), machine_bytes() // 40, job, rival)
        if topology is None:
            raise LimitError('the graph\'s separators are too large for elimination; use method "label-correcting"')
        self._topology = topology
        self._job = job
        self.work = 0

    def prices(self, length: Array) -> Array | None:
        """Each vertex's shortest path from anywhere. The values mean nothing if there is a negative cycle."""
        topology, job = self._topology, self._job
        weights = eliminate(topology, input_weights(topology, frozen(length), False, job), job)

        label = np.zeros(topology.order.size)
        job.run(_sweep, topology.hierarchy, weights, label, np.zeros(topology.height))

        # Eliminating a vertex joins each pair of its shortcuts.
        shortcuts = np.diff(topology.hierarchy.first).astype(np.int64)
        self.work += int((shortcuts**2).sum())
        return label[topology.rank]


@kernel
def _sweep(hierarchy: Hierarchy, weights: Weights, label: Array, by_depth: Array) -> None:
    """Write to `label` the shortest path into each vertex, which climbs the hierarchy and then descends it.

    A shortcut leads to an ancestor, and `reach` names that ancestor by its depth. `by_depth`, which starts at zero,
    holds the labels of the present vertex's ancestors.
    """
    first, reach, depth = hierarchy.first, hierarchy.reach, hierarchy.depth

    # Upwards: each vertex collects what its descendants offered, and makes offers to its ancestors.
    for vertex in range(label.size):
        label[vertex] = by_depth[depth[vertex]]
        by_depth[depth[vertex]] = 0
        for shortcut in range(first[vertex], first[vertex + 1]):
            offer = label[vertex] + weights.value[shortcut]
            by_depth[reach[shortcut]] = min(by_depth[reach[shortcut]], offer)

    # Downwards: the ancestors' labels are final.
    for vertex in range(label.size - 1, -1, -1):
        best = label[vertex]
        for shortcut in range(first[vertex], first[vertex + 1]):
            best = min(best, by_depth[reach[shortcut]] + weights.value[weights.down + shortcut])
        label[vertex] = best
        by_depth[depth[vertex]] = best
