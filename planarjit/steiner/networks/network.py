"""The graph with terminals on which all solvers work, and trees in it.

A Steiner tree is settled by its vertices: the best tree on them is a minimum spanning tree, less the branches that lead
to no terminal. So solvers choose vertices, and `tree_on` finds the links.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap


class Network(NamedTuple):
    """An undirected graph as darts, which may have loops and parallel links. All arrays are read-only."""

    first: Index  # the darts leaving v are first[v]..first[v + 1] - 1
    head: Index
    rev: Index  # the other dart of the link
    length: Array  # float64 by dart, equal both ways; infinite for an absent link
    is_terminal: Array
    terminals: Index  # ascending; the first is the root of every tree


class Tree(NamedTuple):
    """A tree that holds all terminals, and has no other leaves."""

    darts: Index  # from each vertex but the root to its parent; a parent's dart comes before its children's
    length: float


def new_network(first: Index, head: Index, rev: Index, length: Array, is_terminal: Array) -> Network:
    terminals = np.flatnonzero(is_terminal).astype(np.int32)
    return all_frozen(
        Network(first=first, head=head, rev=rev, length=length, is_terminal=is_terminal, terminals=terminals)
    )


def with_lengths(network: Network, length: Array) -> Network:
    return network._replace(length=frozen(length))


def with_terminals(network: Network, is_terminal: Array) -> Network:
    return new_network(network.first, network.head, network.rev, network.length, is_terminal)


def tails(network: Network, darts: Index) -> Index:
    return network.head[network.rev[darts]]


def vertices_of(network: Network, darts: Index) -> Array:
    """A new mask of the terminals and the tails of these darts."""
    chosen = network.is_terminal.copy()
    chosen[tails(network, darts)] = True
    return chosen


def tree_on(network: Network, chosen: Array) -> Tree:
    """The best tree within a mask of vertices, in O(m log n). Its length is infinite if it misses a terminal."""
    vertices = chosen.size
    darts = indices(vertices)
    is_needed = network.is_terminal.copy()
    count = _span(network, chosen.copy(), new_heap(vertices, np.float64), indices(vertices), darts)
    count, length = _prune(network, darts, count, is_needed)
    return Tree(darts[:count].copy(), length)


@kernel
def _span(network: Network, is_waiting: Array, heap: Heap, up: Index, darts: Index) -> int:
    """Prim's algorithm from the root over the waiting vertices. Lists the `darts` to parents, and returns how many."""
    root = network.terminals[0]
    up[root] = NONE
    size = heap_offer(heap, 0, root, 0.0)
    count = 0
    while size > 0:
        vertex = heap.item[0]
        size = heap_pop(heap, size)
        is_waiting[vertex] = False
        if up[vertex] != NONE:
            darts[count] = up[vertex]
            count += 1

        for dart in range(network.first[vertex], network.first[vertex + 1]):
            other = network.head[dart]
            length = network.length[dart]
            if is_waiting[other] and length < np.inf:
                if heap.slot[other] == 0 or length < network.length[up[other]]:
                    up[other] = network.rev[dart]
                    size = heap_offer(heap, size, other, length)
    return count


@kernel
def _prune(network: Network, darts: Index, count: int, is_needed: Array) -> tuple[int, float]:
    """Keep the first `count` darts that have a terminal below them. Returns their number and their length."""
    terminals = 1
    for place in range(count - 1, -1, -1):
        child = network.head[network.rev[darts[place]]]
        if is_needed[child]:
            is_needed[network.head[darts[place]]] = True
        if network.is_terminal[child]:
            terminals += 1

    kept = 0
    length = 0.0
    for place in range(count):
        dart = darts[place]
        if is_needed[network.head[network.rev[dart]]]:
            darts[kept] = dart
            kept += 1
            length += network.length[dart]
    return kept, length if terminals == network.terminals.size else np.inf
