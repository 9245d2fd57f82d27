"""Dijkstra's algorithm on a dense distance graph through Monge heaps, with plain arcs and prices.

Labels are true distances, and keys are labels less prices. With b boundary vertices in pieces of size r:

- Fakcharoenphol and Rao's keeps each block's least column in the global heap, so a vertex comes out once
  per block. It takes O(b log r log n).
- Mozes, Nussbaum and Weimann's one-copy form keeps each vertex once in a Fibonacci heap, and switches it off in all
  its blocks by decremental range minima. It takes O(b (log n + log^2 r)) steps, each of which may search a trie.

Both count all their work in `search.heaps.ranges.reads`.
"""

from typing import NamedTuple

import numpy as np

from planarjit.paths.dense.monge_blocks import Blocks
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.structures.fibonacci_heap import FibonacciHeap, fibonacci_lower, fibonacci_pop, new_fibonacci_heap
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.monge.decremental_heap import activate_row, close_column
from planarjit.structures.monge.decremental_minima import DecrementalMinima, new_decremental_minima
from planarjit.structures.monge.heap import EMPTY, MongeHeaps, label_row, take_column
from planarjit.structures.monge.range_minima import BASE, FIRST_COLUMN, count_steps
from planarjit.structures.monge.sheets import Sheets, find_sheets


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
    """Fill `search.distance`, which starts EMPTY. The search ends at the node `goal[0]`, or at the key `goal[1]`."""
    if one_copy:
        one_copy_dijkstra(search, job.run(find_sheets, search.heaps.ranges), source, job, goal)
        return
    nodes = search.distance.size
    heap = new_heap(nodes + search.used.size, np.int64)
    job.run(_search, search, source, goal, heap, job.signal)


def one_copy_dijkstra(
    search: Search, sheets: Sheets, source: int, job: Job, goal: tuple[int, int] = (NONE, EMPTY)
) -> None:
    """The one-copy form of `fr_dijkstra`, given the sheets of the blocks. It reads none of the ranges' bands."""
    minima = job.run(new_decremental_minima, sheets, search.heaps.ranges)
    job.run(_search_one_copy, search, minima, source, goal, new_fibonacci_heap(search.distance.size), job.signal)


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


@inline
def count_heap_operation(search: Search, size: int) -> None:
    """Count one operation on an ordinary heap of this size as the most steps that it can take."""
    count_steps(search.heaps.ranges, 2 + (highest_bit(size) >> 1))


@kernel
def offer_block(search: Search, block: int, heap: Heap, size: int) -> int:
    """Queue a block, whose items follow the nodes, by its least key if it has one. Return the heap's new size."""
    key, _, node = block_top(search, block)
    if node == NONE:
        return size
    count_heap_operation(search, size)
    return heap_lower(heap, size, search.distance.size + block, key)


@kernel
def _search(search: Search, source: int, goal: tuple[int, int], heap: Heap, signal: Signal) -> None:
    """Write `search.distance`. The heap's items are nodes, and after them blocks."""
    rows, arcs, distance = search.blocks.rows, search.arcs, search.distance
    goal_node, goal_key = goal
    size = heap_lower(heap, 0, source, -search.price[source])

    # Invariant: the least column of every block's Monge heap is represented in the global heap.
    while size and heap.key[0] < goal_key:
        node = heap.item[0]
        key = heap.key[0]
        count_heap_operation(search, size)
        size = heap_pop(heap, size)

        # A block gives up its least column, and comes back with the next.
        if node >= distance.size:
            block = node - distance.size
            _, column, node = block_top(search, block)
            take_column(search.heaps, block, column, False)
            size = offer_block(search, block, heap, size)
        if distance[node] != EMPTY:
            continue

        label = key + search.price[node]
        distance[node] = label
        if node == goal_node or stopped(signal, 0):
            return

        # Label its row in every block, and relax its plain arcs.
        for entry in incidences_of(rows.first, node):
            block = rows.block[entry]
            if search.used[block]:
                label_row(search.heaps, block, rows.place[entry], label)
                size = offer_block(search, block, heap, size)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other = arcs.head[arc]
            count_heap_operation(search, size)
            if distance[other] == EMPTY and label + arcs.length[arc] <= search.longest:
                size = heap_lower(heap, size, other, label + arcs.length[arc] - search.price[other])


@kernel
def _offer_node(search: Search, block: int, heap: FibonacciHeap) -> None:
    """Offer the global heap the node of a block's least column.

    If that node is settled, it has a second column in the block, which is about to be closed too.
    """
    key, _, node = block_top(search, block)
    if node != NONE and search.distance[node] == EMPTY:
        fibonacci_lower(heap, node, key)


@kernel
def _search_one_copy(
    search: Search, minima: DecrementalMinima, source: int, goal: tuple[int, int], heap: FibonacciHeap, signal: Signal
) -> None:
    """Write `search.distance`. The heap's items are nodes."""
    rows, columns, arcs = search.blocks.rows, search.blocks.columns, search.arcs
    goal_node, goal_key = goal
    fibonacci_lower(heap, source, -search.price[source])

    # Invariant: no Monge heap has a settled column, and the least column of each is represented in the global heap.
    while heap.least[0] != NONE and heap.key[heap.least[0]] < goal_key:
        node = fibonacci_pop(heap)
        label = heap.key[node] + search.price[node]
        search.distance[node] = label
        if node == goal_node or stopped(signal, 0):
            break

        # Close its column in every block, label its row in every block, and relax its plain arcs.
        for entry in incidences_of(columns.first, node):
            block = columns.block[entry]
            if search.used[block]:
                close_column(search.heaps, minima, block, columns.place[entry])
                _offer_node(search, block, heap)
        for entry in incidences_of(rows.first, node):
            block = rows.block[entry]
            if search.used[block]:
                activate_row(search.heaps, minima, block, rows.place[entry], label)
                _offer_node(search, block, heap)
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            other = arcs.head[arc]
            if search.distance[other] == EMPTY and label + arcs.length[arc] <= search.longest:
                fibonacci_lower(heap, other, label + arcs.length[arc] - search.price[other])
    count_steps(search.heaps.ranges, heap.steps[0])
