"""Within each brick, a shortest tree for every set of its portals.

Dreyfus and Wagner's recurrence finds all the sets at once. For theta portals and a brick of b vertices it takes
O(3^theta b + 2^theta b log b).
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, find_components
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory
from planarjit.steiner.networks.scheme.cutting import CutOpen
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap


class _Bricks(NamedTuple):
    """A brick is a component of the cut-open graph, and is named by its least vertex."""

    leader: Index  # per vertex
    first: Index  # the brick of the leader v has the vertices member[first[v]:first[v + 1]]
    member: Index
    local: Index  # per vertex: its place in its brick


class _Tables(NamedTuple):
    """For a set of portals, as bits, and a vertex: the shortest tree that joins them. Entry `set * size + vertex`."""

    cost: Array
    choice: Index  # the dart into the vertex; or `-2 - subset` where the tree forks; NONE at a portal alone
    portal: Index
    heap: Heap


def portal_trees(opened: CutOpen, theta: int, job: Job) -> tuple[Index, int]:
    """The network's darts on all those trees, and the steps taken."""
    darts = opened.darts
    leader = find_components(darts)
    first, member = group_by(leader, leader.size)
    local = indices(leader.size)
    local[member] = np.arange(leader.size) - first[leader[member]]
    bricks = _Bricks(leader, frozen(first), frozen(member), frozen(local))

    largest = int(np.diff(first)[leader[darts.head[opened.walk]]].max())
    entries = largest << (theta - 1)
    require_memory(12 * entries * job.threads, f"a brick of {largest:,} vertices with {theta} portals", "lower theta")
    is_used = np.zeros(darts.head.size, np.bool_)

    def solve(share: tuple[int, int]) -> int:
        tables = _Tables(np.empty(entries), indices(entries), indices(theta), new_heap(largest, np.float64))
        return _solve_bricks(opened, bricks, share[0], share[1], tables, is_used, job.signal)

    job.stage("solving bricks", opened.first.size - 1)
    work = sum(job.map(solve, job.shares(opened.first.size - 1)))
    return darts.edge[is_used], work


@kernel
def _solve_bricks(
    opened: CutOpen, bricks: _Bricks, start: int, stop: int, tables: _Tables, is_used: Array, signal: Signal
) -> int:
    """Mark the trees of the bricks within the boundaries `start..stop-1`. Returns the steps taken."""
    work = 0
    for boundary in range(start, stop):
        walk = opened.walk[opened.first[boundary] : opened.first[boundary + 1]]
        leader = bricks.leader[opened.darts.head[walk[0]]]
        member = bricks.member[bricks.first[leader] : bricks.first[leader + 1]]
        portals = _place_portals(opened, walk, bricks.local, tables.portal)

        # The last portal is in no set: a tree that holds it is the entry of the others at its vertex.
        for chosen in range(1, 1 << (portals - 1)):
            work += _fill_set(opened.darts, opened.length, member, bricks.local, chosen, tables)
            if stopped(signal, 0):
                return work
        _mark_trees(opened.darts, member.size, bricks.local, portals, tables, is_used)
        stopped(signal, 1)
    return work


@kernel
def _place_portals(opened: CutOpen, walk: Index, local: Index, portal: Index) -> int:
    """Space portals evenly around a boundary, so that all of it is near one. Returns their number."""
    perimeter = 0.0
    for dart in walk:
        perimeter += opened.length[dart]

    count = 0
    walked = 0.0
    next_due = 0.0
    for dart in walk:
        if walked >= next_due and count < portal.size:
            portal[count] = local[opened.darts.head[opened.darts.rev[dart]]]
            count += 1
            next_due = walked + perimeter / portal.size
        walked += opened.length[dart]
    return count


@kernel
def _fill_set(darts: Darts, length: Array, member: Index, local: Index, chosen: int, tables: _Tables) -> int:
    """Fill the entries of one set of portals from those of its subsets. Returns the steps taken."""
    size = member.size
    cost = tables.cost[chosen * size : (chosen + 1) * size]
    choice = tables.choice[chosen * size : (chosen + 1) * size]
    cost[:] = np.inf
    choice[:] = NONE
    if chosen & (chosen - 1) == 0:
        cost[tables.portal[highest_bit(chosen)]] = 0

    # The tree may fork at the vertex. Each way to split the set comes once, by the part without its highest portal.
    work = 0
    lower = chosen ^ (1 << highest_bit(chosen))
    part = lower
    while part:
        for vertex in range(size):
            offer = tables.cost[part * size + vertex] + tables.cost[(chosen ^ part) * size + vertex]
            if offer < cost[vertex]:
                cost[vertex] = offer
                choice[vertex] = -2 - part
        work += size
        part = (part - 1) & lower

    # Or it may run from the vertex to a fork, which Dijkstra's search finds.
    waiting = 0
    for vertex in range(size):
        if cost[vertex] < np.inf:
            waiting = heap_offer(tables.heap, waiting, vertex, cost[vertex])
    while waiting:
        vertex = tables.heap.item[0]
        waiting = heap_pop(tables.heap, waiting)
        for dart in range(darts.first[member[vertex]], darts.first[member[vertex] + 1]):
            other = local[darts.head[dart]]
            offer = cost[vertex] + length[dart]
            work += 1
            if offer < cost[other]:
                cost[other] = offer
                choice[other] = dart
                waiting = heap_offer(tables.heap, waiting, other, offer)
    return work


@kernel
def _mark_trees(darts: Darts, size: int, local: Index, portals: int, tables: _Tables, is_used: Array) -> None:
    """Mark the darts of the tree of every set of two or more portals. Overwrites the tables."""
    wanted = -1.0  # no real cost is negative
    for last in range(1, portals):
        for chosen in range(1, 1 << last):
            tables.cost[chosen * size + tables.portal[last]] = wanted

    # A fork leads to smaller sets, which come later.
    for chosen in range((1 << (portals - 1)) - 1, 0, -1):
        for start in range(size):
            if tables.cost[chosen * size + start] != wanted:
                continue
            vertex = start
            while tables.choice[chosen * size + vertex] != NONE:
                choice = tables.choice[chosen * size + vertex]
                tables.choice[chosen * size + vertex] = NONE
                if choice >= 0:
                    is_used[choice] = True
                    vertex = local[darts.head[darts.rev[choice]]]
                else:
                    part = -2 - choice
                    tables.cost[part * size + vertex] = wanted
                    tables.cost[(chosen ^ part) * size + vertex] = wanted
