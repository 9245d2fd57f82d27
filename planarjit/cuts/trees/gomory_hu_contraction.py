"""The graphs that Gomory and Hu's cuts leave, side by side in one set of arrays.

A node is a vertex or a contracted side, and a part is one of the graphs. A cut within a part is made by closing
the nodes of one side. Only those are touched to contract each side in the other's graph.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.memory import require_memory

NODES, CUTS, CLOSED, STEPS = range(4)


class Parts(NamedTuple):
    darts: Darts  # for a dart out of a contracted side, `edge` is the same link in the graph across the cut
    capacity: Array  # per dart; positive
    residual: Array  # equal to that between flows
    part: Index  # per node
    playing: Array  # whether it is a vertex that is still in its part
    stands_for: Index  # the vertex in it that its cut was made for
    is_closed: Array
    closed: Index
    players: Index  # per part; cut i makes part i + 1
    ends: Index  # per cut: a node on each side; or for the second, `-1 - v` if it is the lone vertex v
    value: Array
    counts: Array


class CutTree(NamedTuple):
    ends: Index
    value: Array
    work: int


def new_parts(darts: Darts, capacity: Array) -> tuple[Parts, Index]:
    """One part, without loops and empty links; and each dart's place in it, or NONE."""
    size = darts.first.size - 1
    cuts = max(darts.first.size - 2, 0)
    is_kept = (capacity > 0) & (darts.head[darts.rev] != darts.head)
    place = np.cumsum(np.r_[False, is_kept], dtype=np.int32)
    first = np.r_[place[darts.first], indices(2 * size, place[-1])]
    each = np.arange(3 * size, dtype=np.int32)
    own = Darts(first, darts.head[is_kept], place[darts.rev[is_kept]], indices(place[-1]))
    capacity = capacity[is_kept]
    nodes = indices(each.size, 0), each < size, each, np.zeros(each.size, np.bool_), indices(each.size)
    lists = indices(size, size), np.empty((cuts, 2), np.int32), np.empty(cuts), np.array([size, 0, 0, 0])
    return Parts(own, capacity, capacity, *nodes, *lists), np.where(is_kept, place[:-1], NONE).astype(np.int32)


def with_room(parts: Parts, step: Callable[[Parts], bool]) -> Parts:
    """Call `step`, each time with more spare darts, until it tells that it had enough."""
    while True:
        darts = parts.darts
        room = parts.capacity.size // 2 + 64
        if parts.residual is parts.capacity or darts.head.size - darts.first[parts.counts[NODES]] < 2 * room:
            require_memory(90 * room + 128 * parts.part.size, "the cut tree's contracted graphs", "use a smaller graph")
            *links, own, residual = (_longer(old, room) for old in (*darts[1:], parts.capacity, parts.capacity))
            parts = parts._replace(darts=Darts(darts.first, *links), capacity=own, residual=residual)
        if step(parts):
            return parts


def _longer(old: Array, room: int) -> Array:
    """The spare pages stay untouched, as most are never needed."""
    new = np.zeros(old.size + room, old.dtype)
    new[: old.size] = old
    return new


def finished_tree(parts: Parts) -> CutTree:
    lone = indices(parts.players.size)
    players = np.flatnonzero(parts.playing)
    ends = parts.ends
    lone[parts.part[players]] = players
    ends = np.where(ends < 0, -1 - ends, lone[parts.part[np.maximum(ends, 0)]])
    return CutTree(ends, parts.value, int(parts.counts[STEPS]))


@inline
def close(parts: Parts, node: int) -> None:
    parts.is_closed[node] = True
    parts.closed[parts.counts[CLOSED]] = node
    parts.counts[CLOSED] += 1


@inline
def reopen(parts: Parts) -> None:
    for node in parts.closed[: parts.counts[CLOSED]]:
        parts.is_closed[node] = False
    parts.counts[CLOSED] = 0


@inline
def measure(parts: Parts) -> tuple[float, int]:
    """The capacity and the number of the darts that leave the closed nodes."""
    darts = parts.darts
    value = 0.0
    leaving = 0
    for node in parts.closed[: parts.counts[CLOSED]]:
        for dart in range(darts.first[node], darts.first[node + 1]):
            if not parts.is_closed[darts.head[dart]]:
                value, leaving = value + parts.capacity[dart], leaving + 1
    return value, leaving


@inline
def make_cut(parts: Parts, vertex: int, other: int, value: float, leaving: int) -> int:
    """The closed nodes are a minimum cut between `vertex` and `other`.

    Return the node that stands for them in their old part; or NONE, with nothing changed, if there is no room.
    """
    cut = parts.counts[CUTS]
    own = parts.part[vertex] + 0
    node = parts.counts[NODES]
    if parts.counts[CLOSED] == 1:  # the vertex stays where it is, as its own side
        parts.playing[vertex] = False
        parts.players[cut + 1] = 1
        node = vertex
        parts.ends[cut, 0] = vertex
        parts.ends[cut, 1] = -1 - vertex
    elif parts.darts.first[node] + 2 * leaving > parts.darts.head.size:
        return NONE
    else:
        _contract(parts, own, cut + 1, leaving)
        parts.stands_for[node], parts.stands_for[node + 1] = vertex, other
        parts.ends[cut, 0] = node
        parts.ends[cut, 1] = node + 1
    parts.players[own] -= parts.players[cut + 1]
    parts.counts[CUTS] = cut + 1
    parts.value[cut] = value
    return node


@kernel
def _contract(parts: Parts, own: int, new: int, leaving: int) -> None:
    darts = parts.darts
    far = parts.counts[NODES]
    near, slot = far + 1, darts.first[far] + 0
    darts.first[near], darts.first[near + 1], parts.counts[NODES] = slot + leaving, slot + 2 * leaving, far + 2
    parts.part[far] = own
    parts.part[near] = new
    parts.players[new] = 0
    for node in parts.closed[: parts.counts[CLOSED]]:
        parts.part[node] = new
        parts.players[new] += parts.playing[node]
        for dart in range(darts.first[node], darts.first[node + 1]):
            if not parts.is_closed[darts.head[dart]]:
                other, back, inner = darts.head[dart] + 0, darts.rev[dart] + 0, slot + leaving
                for fresh, old, owner, head in (slot, back, far, other), (inner, dart + 0, near, node + 0):
                    darts.head[fresh], darts.rev[fresh], darts.head[old], darts.rev[old] = head, old, owner, fresh
                    parts.residual[fresh] = parts.capacity[fresh] = parts.capacity[old]
                darts.edge[slot] = inner
                darts.edge[inner] = slot
                slot = slot + 1
