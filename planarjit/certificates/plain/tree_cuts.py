"""The weight across every edge of a tree, in O(m log n).

An edge of the graph counts at each tree edge on the path between its ends. The path is covered by O(log n) jumps
(Myers' skew-binary pointers), and each jump then hands its total down. Nothing is subtracted, so tiny weights
survive beside huge and infinite ones.
"""

from typing import NamedTuple

import numpy as np

from planarjit.certificates.plain.arcs import Edges
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import kernel


class _Tree(NamedTuple):
    parent: Index
    depth: Index
    jump: Index  # an ancestor: the parent, or where two jumps from the parent end


def weights_across(parent: Index, order: Index, edges: Edges) -> Array:
    """Per vertex, the weight of the edges with one end in its subtree. `order` lists parents before children."""
    size = parent.size
    tree = _Tree(parent.astype(np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64))
    across = np.zeros(size)
    ends = edges.tail.astype(np.int64), edges.head.astype(np.int64)
    _add_paths(tree, order, *ends, edges.weight.astype(np.float64), across, np.zeros(size))
    return across


@kernel
def _add_paths(tree: _Tree, order: Index, tail: Index, head: Index, weight: Array, across: Array, along: Array) -> None:
    """Write `across`. On the way, `along[v]` is owed to every tree edge between v and `jump[v]`. The root is 0."""
    parent, depth, jump = tree.parent, tree.depth, tree.jump
    for vertex in order[1:]:
        above = parent[vertex]
        depth[vertex] = depth[above] + 1
        equal_jumps = depth[above] - depth[jump[above]] == depth[jump[above]] - depth[jump[jump[above]]]
        jump[vertex] = jump[jump[above]] if equal_jumps else above

    # The deeper end climbs until the two meet. It jumps unless that could pass their common ancestor.
    for edge in range(tail.size):
        low, high = tail[edge], head[edge]
        while low != high:
            if depth[low] < depth[high]:
                low, high = high, low
            level = depth[low] == depth[high]
            if level and jump[low] != jump[high]:
                along[low] += weight[edge]
                along[high] += weight[edge]
                low, high = jump[low], jump[high]
            elif not level and depth[jump[low]] >= depth[high]:
                along[low] += weight[edge]
                low = jump[low]
            else:
                across[low] += weight[edge]
                low = parent[low]

    # A jump is the edge to the parent, and then nothing or two jumps from there.
    for place in range(order.size - 1, 0, -1):
        vertex = order[place]
        above = parent[vertex]
        across[vertex] += along[vertex]
        if jump[vertex] != above:
            along[above] += along[vertex]
            along[jump[above]] += along[vertex]
