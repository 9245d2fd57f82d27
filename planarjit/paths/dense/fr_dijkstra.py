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
from planarjit.search.searches import Arcs
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.monge.heap import EMPTY, MongeHeaps, label_row, take_column
from planarjit.structures.monge.range_minima import BASE, FIRST_COLUMN


class Search(NamedTuple):
    blocks: Blocks
    heaps: MongeHeaps
    used: Array  # per block
    node: Index  # per slot
    arcs: Arcs  # the plain arcs, by node; those past the dense graph's own nodes have no slots
    price: Array  # per node
    longest: int  # a label beyond this has passed through a filler
    distance: Array  # EMPTY until reached


def fr_dijkstra(search: Search, source: int, one_copy: bool, job: Job, goal: tuple[int, int] = (NONE, EMPTY)) -> None:
    """The search ends early at the node `goal[0]`, or at the key `goal[1]`."""
    nodes = search.distance.size
    heap = new_heap(nodes + search.used.size, np.int64)
    job.run(_search, search, source, goal, one_copy, heap, np.zeros(nodes, np.bool_), job.signal)


@inline
def block_top(search: Search, block: int) -> tuple[int, int, int]:
    """The key, column and node of a block's least column; the node is NONE if no real path leads to any."""
    place = search.blocks.table[block]
    key, column = search.heaps.key[place[BASE] + 1], search.heaps.column[place[BASE] + 1]
    if key == EMPTY:
        return key, NONE, NONE
    node = search.node[place[FIRST_COLUMN] - column]
    return key, column, node if key + search.price[node] <= search.longest else NONE


@inline
def incidences_of(first: Index, node: int) -> range:
    return range(first[min(node, first.size - 1)], first[min(node + 1, first.size - 1)])


@kernel
def _offer_top(search: Search, block: int, one_copy: bool, heap: Heap, size: int, settled: Array) -> int:
    key, _, node = block_top(search, block)
    if node == NONE or (one_copy and settled[node]):
        return size
    return heap_lower(heap, size, node if one_copy else settled.size + block, key)


@kernel
def _search(
    search: Search, source: int, goal: tuple[int, int], one_copy: bool, heap: Heap, settled: Array, signal: Signal
) -> None:
    """The heap's items are nodes, and after them blocks."""
    rows, columns, arcs = search.blocks.rows, search.blocks.columns, search.arcs
    size = heap_lower(heap, 0, source, -search.price[source])
    while size and heap.key[0] < goal[1]:
        node, key = heap.item[0], heap.key[0]
        size = heap_pop(heap, size)
        if node >= settled.size:
            block = node - settled.size
            _, column, node = block_top(search, block)
            take_column(search.heaps, block, column, False)
            size = _offer_top(search, block, False, heap, size, settled)
        if settled[node]:
            continue
        settled[node], label = True, key + search.price[node]
        search.distance[node] = label
        if node == goal[0] or stopped(signal, 0):
            return
        for entry in incidences_of(columns.first, node if one_copy else settled.size):
            if search.used[columns.block[entry]]:
                take_column(search.heaps, columns.block[entry], columns.place[entry], True)
                size = _offer_top(search, columns.block[entry], True, heap, size, settled)
        for entry in incidences_of(rows.first, node):
            if search.used[rows.block[entry]]:
                label_row(search.heaps, rows.block[entry], rows.place[entry], label)
                size = _offer_top(search, rows.block[entry], one_copy, heap, size, settled)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            if not settled[arcs.head[arc]]:
                size = heap_lower(heap, size, arcs.head[arc], label + arcs.length[arc] - search.price[arcs.head[arc]])
