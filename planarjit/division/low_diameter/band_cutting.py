"""One round of the low-diameter decomposition, over all clusters."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap


class Terrain(NamedTuple):
    darts: Darts
    length: Array  # per dart, the same both ways; at most delta, or infinite
    cost: Array
    delta: float
    far: float  # roots lie further apart than this


class Rounds(NamedTuple):
    """Rounds `0..r-3` slice, round `r - 2` shatters, and round `r - 1` looks for a cluster that is still wide."""

    cluster: Array  # [round, vertex]
    depth: Array  # [round, vertex]: the distance from its cluster's root, within the cluster
    parent: Array  # [round, vertex]: the next vertex towards that root
    near: Array  # [round, vertex]: whether that root is at most `far` away in the whole graph
    part: Array  # the output of a round: edges between different parts are cut
    settled: Array  # whether the vertex's cluster is known to be narrow
    distance: Array  # of the last search; infinite between searches
    previous: Index
    reached: Index
    heap: Heap  # for vertices, or for darts


def new_rounds(vertices: int, darts: int, r: int) -> Rounds:
    shape = r, vertices
    return Rounds(
        np.empty(shape, np.int32),
        np.empty(shape),
        np.empty(shape, np.int32),
        np.empty(shape, np.bool_),
        np.zeros(vertices, np.int64),
        np.zeros(vertices, np.bool_),
        np.full(vertices, np.inf),
        indices(vertices),
        indices(vertices),
        new_heap(max(vertices, darts), np.float64),
    )


@kernel
def search_within(terrain: Terrain, rounds: Rounds, level: int, seeds: int, limit: float) -> int:
    """Dijkstra from `reached[:seeds]` up to `limit`, among the unsettled vertices of their cluster.

    With `level` NONE it covers the whole graph. Returns how many vertices `reached` lists, nearest first.
    """
    darts, distance, heap = terrain.darts, rounds.distance, rounds.heap
    size = count = 0
    for seed in rounds.reached[:seeds]:
        distance[seed], rounds.previous[seed] = 0, NONE
        size = heap_offer(heap, size, seed, 0.0)
    while size:
        vertex = rounds.reached[count] = heap.item[0]
        size = heap_pop(heap, size)
        count = count + 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            offer = distance[vertex] + terrain.length[dart]
            if (
                offer < distance[other]
                and offer <= limit
                and (level == NONE or _together(rounds, level, vertex, other))
            ):
                distance[other], rounds.previous[other] = offer, vertex
                size = heap_offer(heap, size, other, offer)
    return count


@inline
def _together(rounds: Rounds, level: int, vertex: int, other: int) -> bool:
    return rounds.cluster[level, vertex] == rounds.cluster[level, other] and not rounds.settled[other]


@inline
def _forget(rounds: Rounds, count: int) -> None:
    for vertex in rounds.reached[:count]:
        rounds.distance[vertex] = np.inf


@kernel
def _cheapest_offset(terrain: Terrain, rounds: Rounds, level: int, count: int, ceiling: float) -> float:
    """Where, modulo delta, cutting the last search's distances costs least; distances stop at `ceiling`.

    A random offset cuts a link with probability at most its length over delta, so the best is no worse.
    A link's rising dart opens its interval and its falling dart closes it.
    """
    darts = terrain.darts
    distance = rounds.distance
    heap = rounds.heap
    size = 0
    for vertex in rounds.reached[:count]:
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            if terrain.length[dart] < np.inf and _together(rounds, level, vertex, other):
                if min(distance[other], ceiling) != min(distance[vertex], ceiling):
                    size = heap_offer(heap, size, dart, min(distance[vertex], ceiling) % terrain.delta)
                    if distance[other] == np.inf:
                        size = heap_offer(heap, size, darts.rev[dart], 0.0)
    best = terrain.delta / 2
    least = np.inf
    cost = 0.0
    position = 0.0
    while True:
        upcoming = heap.key[0] if size else terrain.delta
        if cost < least and upcoming - position > 1e-6 * terrain.delta / (count + 1):  # no gap that rounding made
            best = (position + upcoming) / 2
            least = cost
        if size == 0:
            return best
        dart = heap.item[0]
        position = upcoming
        rising = distance[darts.head[dart]] > distance[darts.head[darts.rev[dart]]]
        cost = cost + (terrain.cost[dart] if rising else -terrain.cost[dart])
        size = heap_pop(heap, size)


@kernel
def _mark_near(terrain: Terrain, rounds: Rounds, level: int, members: Index, root: int) -> None:
    rounds.reached[0] = root
    count = search_within(terrain, rounds, NONE, 1, terrain.far)
    for vertex in members:
        rounds.near[level, vertex] = rounds.distance[vertex] < np.inf
    _forget(rounds, count)


@kernel
def _slice(terrain: Terrain, rounds: Rounds, level: int, members: Index, root: int) -> None:
    _mark_near(terrain, rounds, level, members, root)
    count = search_within(terrain, rounds, level, 1, np.inf)
    offset = _cheapest_offset(terrain, rounds, level, count, np.inf)
    for vertex in members:
        rounds.depth[level, vertex], rounds.parent[level, vertex] = rounds.distance[vertex], rounds.previous[vertex]
        rounds.part[vertex] = np.floor((rounds.distance[vertex] - offset) / terrain.delta)
    _forget(rounds, count)


@kernel
def _shatter(terrain: Terrain, rounds: Rounds, level: int, members: Index) -> None:
    """Carve out what lies near each earlier root, with a margin of less than delta."""
    for vertex in members:
        rounds.part[vertex] = NONE
    for earlier in range(level):
        seeds = 0
        for vertex in members:
            if rounds.near[earlier, vertex] and not rounds.settled[vertex]:
                rounds.reached[seeds] = vertex
                seeds += 1
        count = search_within(terrain, rounds, level, seeds, terrain.delta)
        margin = _cheapest_offset(terrain, rounds, level, count, terrain.delta)
        for vertex in rounds.reached[:count]:
            if rounds.distance[vertex] < margin:
                rounds.part[vertex] = earlier
                rounds.settled[vertex] = True
        _forget(rounds, count)


@kernel
def cut_round(
    terrain: Terrain, rounds: Rounds, level: int, first: Index, listed: Index, signal: Signal
) -> tuple[int, int]:
    """Settle, slice or shatter each cluster. The last round returns two far vertices of one cluster, if any."""
    last = rounds.cluster.shape[0] - 1
    for cluster in range(first.size - 1):
        members = listed[first[cluster] : first[cluster + 1]]
        if members.size == 0 or stopped(signal, 0):
            continue
        rounds.reached[0] = members[0]
        count = search_within(terrain, rounds, level, 1, terrain.far + terrain.delta)
        _forget(rounds, count)
        if count == members.size:
            for vertex in members:
                rounds.settled[vertex] = True
            continue
        if level == last:
            _mark_near(terrain, rounds, level, members, members[0])
            for vertex in members:
                if not rounds.near[level, vertex]:
                    return members[0], vertex
            continue
        root = NONE
        for vertex in members[: members.size if level < last - 1 else 0]:
            close = False
            for earlier in range(level):
                close |= rounds.near[earlier, vertex]
            if not close:
                root = vertex
                break
        if root == NONE:
            _shatter(terrain, rounds, level, members)
        else:
            _slice(terrain, rounds, level, members, root)
    return NONE, NONE
