"""One round of the low-diameter decomposition, over all clusters. Start reading at `cut_round`.

The argument `level` is the number of the round, and picks a row of the arrays in `Rounds`.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap


class Terrain(NamedTuple):
    """The input, which no round changes."""

    darts: Darts
    length: Array  # per dart, the same both ways; at most delta, or infinite
    cost: Array  # per dart, of cutting its link
    delta: float
    far: float  # roots lie further apart than this
    draw: Array  # [round, cut], uniform in 0..1; empty to cut where it costs least
    phase: Array  # per vertex, likewise: shifts the draws of the cluster that it leads


class Rounds(NamedTuple):
    """Rounds `0..r-3` slice, round `r - 2` shatters, and round `r - 1` looks for a cluster that is still wide."""

    cluster: Array  # [round, vertex]
    depth: Array  # [round, vertex]: the distance from its cluster's root, within the cluster
    parent: Array  # [round, vertex]: the next vertex towards that root
    near: Array  # [round, vertex]: whether that root is at most `far` away in the whole graph
    part: Array  # the output of a round: edges between different parts are cut
    settled: Array  # whether the vertex's cluster is known to be narrow
    distance: Array  # of the last search; infinite between searches
    previous: Index  # of the last search: the next vertex towards its seeds
    reached: Index  # the seeds before a search, and after it all that it reached
    heap: Heap  # for vertices, or for darts


def new_rounds(vertices: int, darts: int, r: int) -> Rounds:
    shape = r, vertices
    return Rounds(
        cluster=np.empty(shape, np.int32),
        depth=np.empty(shape),
        parent=np.empty(shape, np.int32),
        near=np.empty(shape, np.bool_),
        part=np.zeros(vertices, np.int64),
        settled=np.zeros(vertices, np.bool_),
        distance=np.full(vertices, np.inf),
        previous=indices(vertices),
        reached=indices(vertices),
        heap=new_heap(max(vertices, darts), np.float64),
    )


@kernel
def search_within(terrain: Terrain, rounds: Rounds, level: int, seeds: int, limit: float) -> int:
    """Dijkstra from `reached[:seeds]` up to `limit`, among the unsettled vertices of their cluster.

    With `level` NONE it covers the whole graph. Writes `distance` and `previous`, and returns how many vertices
    `reached` lists, nearest first.
    """
    darts = terrain.darts
    distance = rounds.distance
    heap = rounds.heap
    size = count = 0
    for seed in rounds.reached[:seeds]:
        distance[seed] = 0
        rounds.previous[seed] = NONE
        size = heap_offer(heap, size, seed, 0.0)

    while size:
        vertex = heap.item[0]
        size = heap_pop(heap, size)
        rounds.reached[count] = vertex
        count += 1
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            offer = distance[vertex] + terrain.length[dart]
            is_better = offer < distance[other] and offer <= limit
            if is_better and (level == NONE or _together(rounds, level, vertex, other)):
                distance[other] = offer
                rounds.previous[other] = vertex
                size = heap_offer(heap, size, other, offer)
    return count


@inline
def _together(rounds: Rounds, level: int, vertex: int, other: int) -> bool:
    """Whether `other` is an unsettled vertex in the cluster of `vertex`."""
    return rounds.cluster[level, vertex] == rounds.cluster[level, other] and not rounds.settled[other]


@inline
def _forget(rounds: Rounds, count: int) -> None:
    """Reset the distances of the last search, which reached `count` vertices."""
    for vertex in rounds.reached[:count]:
        rounds.distance[vertex] = np.inf


@kernel
def _offset(terrain: Terrain, rounds: Rounds, level: int, cut: int, leader: int, count: int, ceiling: float) -> float:
    """Where, modulo delta, to cut the last search's distances. `cut` numbers the cuts of a cluster within a round.

    A cluster depends only on earlier draws, so a random offset is uniform whichever cluster a link has come to be in.
    """
    if terrain.draw.size == 0:
        return _cheapest_offset(terrain, rounds, level, count, ceiling)
    return terrain.delta * (1 - (terrain.draw[level, cut] + terrain.phase[leader]) % 1)


@kernel
def _cheapest_offset(terrain: Terrain, rounds: Rounds, level: int, count: int, ceiling: float) -> float:
    """The offset, modulo delta, at which cutting the last search's distances costs least. They stop at `ceiling`.

    A random offset cuts a link with probability at most its length over delta, so the best is no worse.
    """
    darts = terrain.darts
    distance = rounds.distance
    heap = rounds.heap

    # A link is cut by an interval of offsets. Its rising dart opens that interval, and its falling dart closes it.
    size = 0
    for vertex in rounds.reached[:count]:
        height = min(distance[vertex], ceiling)
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            is_inside = terrain.length[dart] < np.inf and _together(rounds, level, vertex, other)
            if is_inside and min(distance[other], ceiling) != height:
                size = heap_offer(heap, size, dart, height % terrain.delta)
                if distance[other] == np.inf:  # the search never scanned that end
                    size = heap_offer(heap, size, darts.rev[dart], 0.0)

    # Sweep the offsets. `cost` is that of any offset from `position` to the next event, up to a constant.
    best = terrain.delta / 2
    least_cost = np.inf
    cost = 0.0
    position = 0.0
    least_gap = 1e-6 * terrain.delta / (count + 1)  # rounding may have made a narrower one
    while True:
        upcoming = heap.key[0] if size else terrain.delta
        if cost < least_cost and upcoming - position > least_gap:
            best = (position + upcoming) / 2
            least_cost = cost
        if size == 0:
            return best
        dart = heap.item[0]
        position = upcoming
        is_rising = distance[darts.head[dart]] > distance[darts.head[darts.rev[dart]]]
        cost += terrain.cost[dart] if is_rising else -terrain.cost[dart]
        size = heap_pop(heap, size)


@kernel
def _mark_near(terrain: Terrain, rounds: Rounds, level: int, members: Index, root: int) -> None:
    """Write this round's `near` for the members, by a search of the whole graph. `reached` then starts with `root`."""
    rounds.reached[0] = root
    count = search_within(terrain, rounds, NONE, 1, terrain.far)
    for vertex in members:
        rounds.near[level, vertex] = rounds.distance[vertex] < np.inf
    _forget(rounds, count)


@kernel
def _slice(terrain: Terrain, rounds: Rounds, level: int, members: Index, root: int) -> None:
    """Cut a cluster into bands of width delta around `root`. Writes `part`, and keeps the tree for `clique_minor`."""
    _mark_near(terrain, rounds, level, members, root)
    count = search_within(terrain, rounds, level, 1, np.inf)
    offset = _offset(terrain, rounds, level, 0, members[0], count, np.inf)
    for vertex in members:
        rounds.depth[level, vertex] = rounds.distance[vertex]
        rounds.parent[level, vertex] = rounds.previous[vertex]
        rounds.part[vertex] = np.floor((rounds.distance[vertex] - offset) / terrain.delta)
    _forget(rounds, count)


@kernel
def _shatter(terrain: Terrain, rounds: Rounds, level: int, members: Index) -> None:
    """Carve out of a cluster what lies near each earlier root, with a margin of less than delta.

    Each carved set gets its round's number as `part`, and is `settled`. What is left gets NONE.
    """
    for vertex in members:
        rounds.part[vertex] = NONE

    for earlier in range(level):
        seeds = 0
        for vertex in members:
            if rounds.near[earlier, vertex] and not rounds.settled[vertex]:
                rounds.reached[seeds] = vertex
                seeds += 1

        count = search_within(terrain, rounds, level, seeds, terrain.delta)
        margin = _offset(terrain, rounds, level, earlier, members[0], count, terrain.delta)
        for vertex in rounds.reached[:count]:
            if rounds.distance[vertex] < margin:
                rounds.part[vertex] = earlier
                rounds.settled[vertex] = True
        _forget(rounds, count)


@inline
def _far_vertex(rounds: Rounds, level: int, members: Index) -> int:
    """The first member that is near no earlier root, or NONE."""
    for vertex in members:
        is_near = False
        for earlier in range(level):
            is_near |= rounds.near[earlier, vertex]
        if not is_near:
            return vertex
    return NONE


@kernel
def cut_round(
    terrain: Terrain, rounds: Rounds, level: int, first: Index, listed: Index, signal: Signal
) -> tuple[int, int]:
    """Settle, slice or shatter each cluster. Cluster c has the members `listed[first[c]:first[c + 1]]`.

    Writes `part` and `settled`. Returns two NONEs, unless the last round finds two far vertices in one cluster.
    """
    last = rounds.cluster.shape[0] - 1
    for cluster in range(first.size - 1):
        members = listed[first[cluster] : first[cluster + 1]]
        if members.size == 0 or stopped(signal, 0):
            continue

        # A cluster that fits in one ball is narrow enough.
        rounds.reached[0] = members[0]
        count = search_within(terrain, rounds, level, 1, terrain.far + terrain.delta)
        _forget(rounds, count)
        if count == members.size:
            for vertex in members:
                rounds.settled[vertex] = True
            continue

        # The last round cuts nothing. It only looks for a cluster that is wide in the whole graph.
        if level == last:
            _mark_near(terrain, rounds, level, members, members[0])
            for vertex in members:
                if not rounds.near[level, vertex]:
                    return members[0], vertex
            continue

        root = _far_vertex(rounds, level, members) if level < last - 1 else NONE
        if root == NONE:
            _shatter(terrain, rounds, level, members)
        else:
            _slice(terrain, rounds, level, members, root)
    return NONE, NONE
