"""Vertex insertion, for all vertices in one pass of O(m log n).

A vertex that is linked to j vertices of the tree replaces the j - 1 bottlenecks between them. Insertions that replace
different links do not disturb each other, so a pass makes many.
"""

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.steiner.networks.bottlenecks import Bottlenecks, bottleneck, find_bottlenecks
from planarjit.steiner.networks.network import Network, Tree, tails, vertices_of

_MOST_LINKS = 16
"""The gain of an insertion is judged by at most this many of its links."""


def insert_vertices(network: Network, tree: Tree) -> Array | None:
    """The vertices of a shorter tree, as a mask; None if no insertion gains."""
    darts = tree.darts[np.argsort(network.length[tree.darts], kind="stable")]
    bottlenecks = find_bottlenecks(network.is_terminal.size, tails(network, darts), network.head[darts])
    in_tree = vertices_of(network, darts)
    chosen = in_tree.copy()
    scratch = indices(_MOST_LINKS), indices(_MOST_LINKS)
    return chosen if _insert(network, in_tree, bottlenecks, network.length[darts], *scratch, chosen) else None


@kernel
def _insert(
    network: Network,
    in_tree: Array,
    bottlenecks: Bottlenecks,
    saving: Array,
    linked: Index,
    replaced: Index,
    chosen: Array,
) -> int:
    """Add vertices to `chosen`, and return how many. `saving` is each link's length, and zero once it is replaced."""
    inserted = 0
    for vertex in range(in_tree.size):
        if in_tree[vertex]:
            continue

        # The shortest link attaches the vertex, and replaces nothing.
        gain = -np.inf
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            if in_tree[network.head[dart]] and -network.length[dart] > gain:
                gain = -network.length[dart]
                linked[0] = network.head[dart]
        if gain == -np.inf:
            continue

        # Each further link replaces the least bottleneck between its end and the vertices linked so far.
        count = 1
        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            if not in_tree[other] or count == linked.size:
                continue
            link = saving.size
            for place in range(count):
                link = min(link, bottleneck(bottlenecks, linked[place], other))
            if link != NONE and network.length[dart] < saving[link]:
                gain += saving[link] - network.length[dart]
                linked[count] = other
                replaced[count] = link
                count += 1

        if gain > 0:
            chosen[vertex] = True
            inserted += 1
            for place in range(1, count):
                saving[replaced[place]] = 0.0
    return inserted
