"""Mozes, Nussbaum and Weimann's search of a dense distance graph.

It follows the schedule of Henzinger, Klein, Rao and Subramanian.
Each region of a recursive division, with sizes r, r^2, r^4 and so on, has a heap of its subregions. A
region that is chosen works for a few turns even if it no longer holds the least key, so the large heaps
are used rarely, and labels may be lowered more than once. A piece's items are its blocks, standing for
their least columns, and the rows whose labels are still to be passed on. The paper bounds the Monge heap
operations by O(b log r), for b boundary vertices of bounded degree; each takes O(log^2 r) here.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.r_division import Division
from planarjit.paths.dense.fr_dijkstra import Search, block_top, incidences_of
from planarjit.runtime.arrays import NONE, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap
from planarjit.structures.monge.heap import label_row, take_column

_TURNS = 3  # 4 log(r_next) / (3 log r), rounded up


class _Schedule(NamedTuple):
    """Items are row incidences, then blocks, then the nodes' plain arcs, then regions; the last is the root."""

    region: Index  # per item: the region that holds it
    first: Index  # per region: where its heap starts
    size: Index
    turns: Index  # per region: how many it has left; NONE unless it is at work
    heap: Heap
    row_node: Index


def region_parents(division: Division) -> Index:
    """The tree of regions: the pieces, then each coarser level, then the root, which is its own parent."""
    parents = []
    count = division.num_pieces
    while division.num_pieces > 1:
        coarser = division.level(division.r**2)
        parents.append(count + division.within(coarser))
        division = coarser
        count = count + coarser.num_pieces
    return frozen(np.concatenate([*parents, [count - 1]]).astype(np.int32))


def hkrs(search: Search, source: int, parents: Index, job: Job) -> None:
    blocks, nodes = search.blocks, search.distance.size
    region = np.concatenate([blocks.piece[blocks.rows.block], blocks.piece, indices(nodes, parents.size - 1), parents])
    first = np.r_[0, np.cumsum(np.bincount(region))].astype(np.int32)
    row_node = np.arange(blocks.rows.first.size - 1, dtype=np.int32).repeat(np.diff(blocks.rows.first))
    heap = new_heap(region.size, np.int64)
    schedule = _Schedule(region, first, indices(parents.size, 0), indices(parents.size, NONE), heap, row_node)
    job.run(_search, search, schedule, source, job.signal)


@inline
def _heap_of(schedule: _Schedule, region: int) -> Heap:
    start = schedule.first[region]
    return Heap(schedule.heap.key[start:], schedule.heap.item[start:], schedule.heap.slot)


@kernel
def _update(schedule: _Schedule, item: int, key: int) -> None:
    """Lower an item's key, and its regions' as far as it is their least. One at work is keyed when it stops."""
    while True:
        region = schedule.region[item]
        heap = _heap_of(schedule, region)
        schedule.size[region] = heap_lower(heap, schedule.size[region], item, key)
        if schedule.turns[region] != NONE or heap.item[0] != item:
            return
        item = schedule.region.size - schedule.size.size + region
        key = heap.key[0]


@kernel
def _reach(search: Search, schedule: _Schedule, node: int, label: int) -> None:
    if label >= search.distance[node]:
        return
    search.distance[node], key = label, label - search.price[node]
    for entry in incidences_of(search.blocks.rows.first, node):
        if search.used[search.blocks.rows.block[entry]]:
            _update(schedule, entry, key)
    if search.arcs.first[node] < search.arcs.first[node + 1]:
        _update(schedule, schedule.row_node.size + search.used.size + node, key)


@kernel
def _process(search: Search, schedule: _Schedule, item: int) -> None:
    rows = search.blocks.rows
    arcs = search.arcs
    block = item - schedule.row_node.size
    if block >= search.used.size:
        node = block - search.used.size
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            _reach(search, schedule, arcs.head[arc], search.distance[node] + arcs.length[arc])
        return
    if block < 0:
        block = rows.block[item]
        label_row(search.heaps, block, rows.place[item], search.distance[schedule.row_node[item]])
    else:
        key, column, node = block_top(search, block)
        take_column(search.heaps, block, column, False)
        _reach(search, schedule, node, key + search.price[node])
    key, _, node = block_top(search, block)
    if node != NONE:
        _update(schedule, schedule.row_node.size + block, key)


@kernel
def _search(search: Search, schedule: _Schedule, source: int, signal: Signal) -> None:
    root = region = schedule.size.size - 1
    regions_from = schedule.region.size - schedule.size.size
    schedule.turns[root] = 1
    _reach(search, schedule, source, 0)
    while schedule.size[region] or region != root:
        heap = _heap_of(schedule, region)
        if schedule.size[region] == 0 or schedule.turns[region] == 0:
            schedule.turns[region] = NONE
            if schedule.size[region]:
                _update(schedule, regions_from + region, heap.key[0])
            region = schedule.region[regions_from + region]
            continue
        item = heap.item[0]
        schedule.size[region] = heap_pop(heap, schedule.size[region])
        schedule.turns[region] -= region != root
        if item >= regions_from:
            region = item - regions_from
            schedule.turns[region] = _TURNS
        else:
            _process(search, schedule, item)
        if region == root and stopped(signal, 0):
            return
