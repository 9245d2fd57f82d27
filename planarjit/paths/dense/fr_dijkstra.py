"""Dijkstra's algorithm on a dense distance graph through Monge heaps, with plain arcs and prices.

Labels are true distances, and keys are labels less prices. With b boundary vertices in pieces of size r:

- Fakcharoenphol and Rao's keeps each block's least column in the global heap, so a vertex comes out once
  per block. It reads O(b log^2 r) entries in O(b log r (log^2 r + log n)) time.
- Mozes, Nussbaum and Weimann's one-copy form keeps each vertex there once, and switches it off in all its
  blocks. That takes O(b log r (log^3 r + log n)) here, on an ordinary heap and one range tree a block.
"""

from typing import NamedTuple

import numpy as np

from planarjit.paths.dense.monge_blocks import Blocks
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.monge.heap import EMPTY, MongeHeaps, label_row, take_column
from planarjit.structures.monge.range_minima import BASE, FIRST_COLUMN


class Search(NamedTuple):
    """One search on Monge heaps, in int64."""

    blocks: Blocks
    heaps: MongeHeaps
    used: Array  # per block
    node: Index  # per slot
    arcs: Arcs  # the plain arcs, by node; those past the dense graph's own nodes have no slots
    price: Array  # per node
    longest: int  # a label beyond this has passed through a filler
    distance: Array  # per node: the answer; EMPTY until reached


def fr_dijkstra(search: Search, source: int, one_copy: bool, job: Job, goal: tuple[int, int] = (NONE, EMPTY)) -> None:
    """Fill `search.distance`. The search ends early at the node `goal[0]`, or at the key `goal[1]`."""
    nodes = search.distance.size
    heap = new_heap(nodes + search.used.size, np.int64)
    job.run(_search, search, source, goal, one_copy, heap, np.zeros(nodes, np.bool_), job.signal)


@inline
def block_top(search: Search, block: int) -> tuple[int, int, int]:
    """The key, column and node of a block's least column; the node is NONE if no real path leads to any."""
    place = search.blocks.table[block]
    top = place[BASE] + 1  # the root of the block's tree
    key, column = search.heaps.key[top], search.heaps.column[top]
    if key == EMPTY:
        return key, NONE, NONE
    node = search.node[place[FIRST_COLUMN] - column]
    is_real = key + search.price[node] <= search.longest
    return key, column, node if is_real else NONE


@inline
def incidences_of(first: Index, node: int) -> range:
    """The range `first[node]..first[node + 1] - 1`; empty for a node past the end of `first`."""
    return range(first[min(node, first.size - 1)], first[min(node + 1, first.size - 1)])


@kernel
def _offer_top(search: Search, block: int, one_copy: bool, heap: Heap, size: int, settled: Array) -> int:
    """Put a block's least column in the global heap, as its node if `one_copy` and else as the block.

    Returns the heap's new size.
    """
    key, _, node = block_top(search, block)
    if node == NONE or (one_copy and settled[node]):
        return size
    return heap_lower(heap, size, node if one_copy else settled.size + block, key)


@kernel
def _search(
    search: Search, source: int, goal: tuple[int, int], one_copy: bool, heap: Heap, settled: Array, signal: Signal
) -> None:
    """Write `search.distance` and `settled`. The heap's items are nodes, and after them blocks."""
    rows, columns, arcs = search.blocks.rows, search.blocks.columns, search.arcs
    goal_node, goal_key = goal
    nodes = settled.size
    size = heap_lower(heap, 0, source, -search.price[source])

    # Invariant: the least column of every block's Monge heap is represented in the global heap.
    while size and heap.key[0] < goal_key:
        node = heap.item[0]
        key = heap.key[0]
        size = heap_pop(heap, size)

        # A block gives up its least column, and comes back with the next.
        if node >= nodes:
            block = node - nodes
            _, column, node = block_top(search, block)
            take_column(search.heaps, block, column, False)
            size = _offer_top(search, block, False, heap, size, settled)
        if settled[node]:
            continue

        # Settle the node. The one-copy form also switches off its column in every block.
        settled[node] = True
        label = key + search.price[node]
        search.distance[node] = label
        if node == goal_node or stopped(signal, 0):
            return
        if one_copy:
            for entry in incidences_of(columns.first, node):
                block = columns.block[entry]
                if search.used[block]:
                    take_column(search.heaps, block, columns.place[entry], True)
                    size = _offer_top(search, block, True, heap, size, settled)

        # Label its row in every block, and relax its plain arcs.
        for entry in incidences_of(rows.first, node):
            block = rows.block[entry]
            if search.used[block]:
                label_row(search.heaps, block, rows.place[entry], label)
                size = _offer_top(search, block, one_copy, heap, size, settled)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other = arcs.head[arc]
            if not settled[other] and label + arcs.length[arc] <= search.longest:
                size = heap_lower(heap, size, other, label + arcs.length[arc] - search.price[other])
