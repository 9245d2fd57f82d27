"""Gomory and Hu's cut tree, by flows between near vertices that are paid for by the smaller side.

Any two vertices that no cut has parted yet will do for the next flow. So vertices play a tournament in the
order of their numbers, in which neighbours are close, and most flows stay tiny. The incremental search ends
as soon as one side is closed, and only that side is touched to contract each side in the other's graph. All
those graphs live side by side in one set of arrays. There are n - 1 flows, on any graph.

Flowing from each vertex to all stronger ones at once does less work on meshes, but on roads the first sinks
are far away and behind small cuts, and each of those flows crosses the whole graph.
"""

from typing import NamedTuple

import numpy as np

from planarjit.flows.incremental import Forests, forget, grow_between, new_forests
from planarjit.flows.pseudoflow import Pseudoflow, on_darts
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory

_NODES, _CUTS, _WORK = range(3)


class _Parts(NamedTuple):
    """A node is a vertex or a contracted side. A part is one of the graphs that cuts have left."""

    capacity: Array  # per dart
    part: Index  # per node
    playing: Array  # per node: whether it is a vertex that is still in its part
    players: Index  # per part
    champion: Index  # per part: the last player met in this round
    ends: Index  # per cut: a node on each side; or for the second, `-1 - v` if it is the lone vertex v
    value: Array
    counts: Array


def cut_tree(darts: Darts, capacity: Array, job: Job) -> tuple[Index, Array, int]:
    """The ends and values of the tree's edges, and the steps. `capacity` is finite, and equal both ways."""
    size, cuts = darts.first.size - 1, max(darts.first.size - 2, 0)
    nodes, each = 3 * size, np.arange(size, dtype=np.int32)
    first, counts = np.r_[darts.first, indices(2 * size, darts.head.size)], np.array([size, 0, 0])
    lists = indices(nodes, 0), np.arange(nodes) < size, indices(size, size), indices(size)
    parts = _Parts(capacity, *lists, np.empty((cuts, 2), np.int32), np.empty(cuts), counts)

    def with_room(flow: Pseudoflow, parts: _Parts) -> tuple[Pseudoflow, _Parts]:
        room = flow.residual.size // 2 + 64
        require_memory(72 * room + 128 * size, "the cut tree's contracted graphs", "use a smaller graph")
        head, rev, capacity = (np.r_[own, np.zeros(room, own.dtype)] for own in (*flow.darts[1:3], parts.capacity))
        return on_darts(Darts(first, head, rev, indices(0)), capacity.copy(), flow.excess), parts._replace(
            capacity=capacity
        )

    flow, parts = with_room(on_darts(darts, capacity, np.zeros(nodes)), parts)
    forests = new_forests(flow)._replace(
        **{name: indices(nodes + 1, 0) for name in ("queue", "orphans", "lost", "seen")}
    )
    level, players = 0, each
    job.stage("cutting", cuts)
    while counts[_CUTS] < cuts:
        level, start, parts.champion[: counts[_CUTS] + 1] = min(level + 1, 31), 0, NONE
        while (start := job.run(_play_round, flow, forests, parts, players, start, level, job.signal)) < players.size:
            flow, parts = with_room(flow, parts)
        players = players[parts.playing[players] & (parts.players[parts.part[players]] > 1)]
    lone, ends = indices(size), parts.ends
    lone[parts.part[each[parts.playing[:size]]]] = each[parts.playing[:size]]
    return np.where(ends < 0, -1 - ends, lone[parts.part[np.maximum(ends, 0)]]), parts.value, int(counts[_WORK])


@inline
def _contract(flow: Pseudoflow, forests: Forests, parts: _Parts, sign: int, leaving: int) -> None:
    """Add the two nodes that stand for each side in the other's graph."""
    darts, far = flow.darts, parts.counts[_NODES]
    near, slot = far + 1, darts.first[far] + 0
    darts.first[near], darts.first[near + 1], parts.counts[_NODES] = slot + leaving, slot + 2 * leaving, far + 2
    for node in forests.seen[1 : forests.seen[0] + 1]:
        for dart in range(darts.first[node], darts.first[node + 1] if sign * forests.label[node] > 0 else 0):
            if sign * forests.label[darts.head[dart]] <= 0 and parts.capacity[dart] > 0:
                other, back = darts.head[dart], darts.rev[dart]
                for new, old, owner, head in (
                    (slot, back + 0, far, other + 0),
                    (slot + leaving, dart + 0, near, node + 0),
                ):
                    darts.head[new], darts.rev[new], darts.head[old], darts.rev[old] = head, old, owner, new
                    flow.residual[new] = flow.residual[old] = parts.capacity[new] = parts.capacity[old]
                slot += 1


@kernel
def _split(flow: Pseudoflow, forests: Forests, parts: _Parts, source: int, sink: int, signal: Signal) -> bool:
    """Tell whether there was room to make the cut."""
    darts, own, new = flow.darts, parts.part[source], parts.counts[_CUTS] + 1
    sign, work = grow_between(flow, forests, source, sink, signal)
    seen, value, leaving, inside, players = forests.seen[1 : forests.seen[0] + 1], 0.0, 0, 0, 0
    for node in seen:
        for dart in range(darts.first[node], darts.first[node + 1]):
            flow.residual[dart] = parts.capacity[dart]
            if sign * forests.label[node] > 0 and sign * forests.label[darts.head[dart]] <= 0:
                value, leaving = value + parts.capacity[dart], leaving + (parts.capacity[dart] > 0)
        if sign * forests.label[node] > 0:
            inside, players = inside + 1, players + parts.playing[node]
    far, lone = parts.counts[_NODES], source if sign > 0 else sink
    fits = sign != 0 and (inside == 1 or darts.first[far] + 2 * leaving <= darts.head.size)
    if fits:
        parts.counts[_CUTS], parts.counts[_WORK], parts.value[new - 1] = new, parts.counts[_WORK] + work, value
        parts.players[own], parts.players[new], parts.champion[new] = parts.players[own] - players, players, NONE
    if fits and inside == 1:  # the vertex stays where it is, as its own side
        parts.playing[lone], parts.ends[new - 1, 0], parts.ends[new - 1, 1] = False, lone, -1 - lone
    elif fits:
        for node in seen:
            parts.part[node] = new if sign * forests.label[node] > 0 else own
        parts.part[far], parts.part[far + 1], parts.ends[new - 1, 0], parts.ends[new - 1, 1] = own, new, far, far + 1
        _contract(flow, forests, parts, sign, leaving)
    forget(flow, forests)
    return fits


@kernel
def _play_round(
    flow: Pseudoflow, forests: Forests, parts: _Parts, players: Index, start: int, level: int, signal: Signal
) -> int:
    """Part the players within each block of `2**level` numbers. Return where it ran out of room, if it did."""
    for turn in range(start, players.size):
        vertex = players[turn] + 0
        rival = parts.champion[parts.part[vertex]] + 0
        if rival != NONE and rival >> level == vertex >> level and parts.part[rival] == parts.part[vertex]:
            if not _split(flow, forests, parts, rival, vertex, signal) or stopped(signal, 1):
                return turn
            if parts.playing[rival]:
                parts.champion[parts.part[rival]] = rival
        if parts.playing[vertex]:
            parts.champion[parts.part[vertex]] = vertex
    return players.size
