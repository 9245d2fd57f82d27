"""Mozes, Nussbaum and Weimann's search of a dense distance graph.

It follows the schedule of Henzinger, Klein, Rao and Subramanian.
Each region of a recursive division, with sizes r, r^2, r^4 and so on, has a heap of its subregions. A
region that is chosen works for a few turns even if it no longer holds the least key, so the large heaps
are used rarely, and labels may be lowered more than once. A piece's items are its blocks, standing for
their least columns, and the rows whose labels are still to be passed on. The paper bounds the Monge heap
operations by O(b log r), for b boundary vertices of bounded degree. A column that was taken out comes back when its
label is lowered, as in the paper's second reactivating heap, and each operation takes O(log r) amortised.

The regions' heaps are ordinary ones, where the paper's are Fibonacci heaps. Within a piece, lowering a key costs no
more than a Monge heap operation, and far fewer keys are lowered at each level above.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division
from planarjit.paths.dense.fr_dijkstra import Search, block_top, count_heap_operation, incidences_of
from planarjit.runtime.arrays import NONE, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.monge.heap import label_row, take_column

_TURNS = 3
"""How many items a chosen region takes before it stops: 4 log(r_next) / (3 log r), rounded up."""


class _Schedule(NamedTuple):
    """The heaps of all regions. Items are row incidences, then blocks, then the nodes' plain arcs, then regions.

    The last region is the root.
    """

    region: Index  # per item: the region that holds it
    first: Index  # per region: where its heap starts
    size: Index  # per region: how many items wait in its heap
    turns: Index  # per region: how many it has left; NONE unless it is at work
    heap: Heap
    row_node: Index  # per row incidence: its node


def region_parents(division: Division) -> Index:
    """The tree of regions: the pieces, then each coarser level, then the root, which is its own parent."""
    parents = []
    count = division.num_pieces
    while division.num_pieces > 1:
        coarser = division.level(division.r**2)
        parents.append(count + division.within(coarser))
        division = coarser
        count += coarser.num_pieces
    return frozen(np.concatenate([*parents, [count - 1]]).astype(np.int32))


def hkrs(search: Search, source: int, parents: Index, job: Job) -> None:
    """Fill `search.distance`. `parents` comes from `region_parents`."""
    blocks = search.blocks
    root = parents.size - 1
    region_of_rows = blocks.piece[blocks.rows.block]
    region_of_plain_arcs = indices(search.distance.size, root)
    region = np.concatenate([region_of_rows, blocks.piece, region_of_plain_arcs, parents])

    schedule = _Schedule(
        region=region,
        first=np.r_[0, np.cumsum(np.bincount(region))].astype(np.int32),
        size=indices(parents.size, 0),
        turns=indices(parents.size, NONE),
        heap=new_heap(region.size, np.int64),
        row_node=np.arange(blocks.rows.first.size - 1, dtype=np.int32).repeat(np.diff(blocks.rows.first)),
    )
    job.run(_search, search, schedule, source, job.signal)


@inline
def _heap_of(schedule: _Schedule, region: int) -> Heap:
    """A view of one region's heap. Each item is in only one region, so all heaps share `slot`."""
    start = schedule.first[region]
    return Heap(schedule.heap.key[start:], schedule.heap.item[start:], schedule.heap.slot)


@inline
def _first_region_item(schedule: _Schedule) -> int:
    """The item that stands for region 0."""
    return schedule.region.size - schedule.size.size


@kernel
def _update(search: Search, schedule: _Schedule, item: int, key: int) -> None:
    """Lower an item's key, and the keys of the regions above it for as long as it is their least.

    A region that is at work gets its key when it stops.
    """
    while True:
        region = schedule.region[item]
        heap = _heap_of(schedule, region)
        count_heap_operation(search, schedule.size[region])
        schedule.size[region] = heap_lower(heap, schedule.size[region], item, key)
        if schedule.turns[region] != NONE or heap.item[0] != item:
            return
        item = _first_region_item(schedule) + region
        key = heap.key[0]


@kernel
def _reach(search: Search, schedule: _Schedule, node: int, label: int) -> None:
    """If `label` improves on the node's distance, record it, and schedule the node's rows and plain arcs."""
    if label >= search.distance[node] or label > search.longest:
        return
    search.distance[node] = label
    key = label - search.price[node]

    for entry in incidences_of(search.blocks.rows.first, node):
        if search.used[search.blocks.rows.block[entry]]:
            _update(search, schedule, entry, key)
    has_plain_arcs = search.arcs.first[node] < search.arcs.first[node + 1]
    if has_plain_arcs:
        _update(search, schedule, schedule.row_node.size + search.used.size + node, key)


@kernel
def _process(search: Search, schedule: _Schedule, item: int) -> None:
    """Do the work of an item that is no region, and schedule what follows from it."""
    rows, arcs = search.blocks.rows, search.arcs
    first_block_item = schedule.row_node.size
    first_node_item = first_block_item + search.used.size

    # A node relaxes its plain arcs.
    if item >= first_node_item:
        node = item - first_node_item
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            _reach(search, schedule, arcs.head[arc], search.distance[node] + arcs.length[arc])
        return

    # A row passes its label to its block, and a block gives up its least column.
    if item < first_block_item:
        block = rows.block[item]
        label_row(search.heaps, block, rows.place[item], search.distance[schedule.row_node[item]])
    else:
        block = item - first_block_item
        key, column, node = block_top(search, block)
        take_column(search.heaps, block, column, False)
        _reach(search, schedule, node, key + search.price[node])

    # Either way, the block may have a new least column.
    key, _, node = block_top(search, block)
    if node != NONE:
        _update(search, schedule, first_block_item + block, key)


@kernel
def _search(search: Search, schedule: _Schedule, source: int, signal: Signal) -> None:
    """Run the schedule until the root's heap is empty, writing `search.distance`."""
    root = schedule.size.size - 1
    first_region_item = _first_region_item(schedule)
    schedule.turns[root] = 1  # the root never runs out
    _reach(search, schedule, source, 0)

    # Invariant: the regions at work are `region` and its ancestors.
    region = root
    while schedule.size[region] or region != root:
        heap = _heap_of(schedule, region)

        # A region that has no items or no turns left stops, and returns to its parent's heap.
        if schedule.size[region] == 0 or schedule.turns[region] == 0:
            schedule.turns[region] = NONE
            if schedule.size[region]:
                _update(search, schedule, first_region_item + region, heap.key[0])
            region = schedule.region[first_region_item + region]
            continue

        # Otherwise it spends a turn on its least item.
        item = heap.item[0]
        count_heap_operation(search, schedule.size[region])
        schedule.size[region] = heap_pop(heap, schedule.size[region])
        if region != root:
            schedule.turns[region] -= 1
        if item >= first_region_item:
            region = item - first_region_item
            schedule.turns[region] = _TURNS
        else:
            _process(search, schedule, item)
        if region == root and stopped(signal, 0):
            return
