"""The subproblems of one level of a recursion, side by side as the components of one plane graph.

Neighbouring subproblems share the paths between them. *Thinning* removes dead ends, and makes each chain of vertices of
degree two one link. A subproblem is then only as large as its number of faces, so every level has size O(n).
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job

_STAYS = -1  # in place of the degree of a vertex that goes on to the next level


class Level(NamedTuple):
    darts: Darts
    length: Array  # int64, the same both ways, and at most the ceiling


class _Workspace(NamedTuple):
    degree: Index  # per old vertex: its kept darts, or _STAYS
    new_vertex: Index
    new_dart: Index


def thinned(level: Level, keeps: Array, pinned: Array, ceiling: int, job: Job) -> tuple[Level, Index]:
    """One thinned subgraph for each row of `keeps`, and each new vertex's old one. O(n + m).

    A row is a mask of darts, and is used up. A `pinned` vertex stays if it keeps a dart. A ring becomes a loop.
    """
    room = int(np.count_nonzero(keeps))
    first = indices(room + 1)
    head = indices(room)
    rev = indices(room)
    length = np.empty(room, np.int64)
    origin = indices(room)
    new = Level(Darts(first, head, rev, edge=rev), length)
    space = _Workspace(
        degree=indices(pinned.size), new_vertex=indices(pinned.size), new_dart=indices(level.length.size)
    )

    vertices = 0
    size = 0
    for keep in keeps:
        vertices, size = job.run(_thin, level, keep, pinned, ceiling, space, new, origin, vertices, size)

    first[vertices] = size
    darts = all_frozen(Darts(first[: vertices + 1], head[:size], rev[:size], edge=rev[:size]))
    return Level(darts, frozen(length[:size])), origin[:vertices]


@inline
def _kept_dart(darts: Darts, keep: Array, vertex: int, other_than: int) -> int:
    """The first kept dart of a vertex, apart from one. There must be such a dart."""
    dart = int64(darts.first[vertex])
    while not keep[dart] or dart == other_than:
        dart += 1
    return dart


@kernel
def _follow_chain(level: Level, keep: Array, degree: Index, dart: int, ceiling: int) -> tuple[int, int]:
    """Return the last dart and the length of the chain that starts with `dart`. Its inner vertices get degree 0."""
    darts = level.darts
    total = level.length[dart]
    while degree[darts.head[dart]] != _STAYS:
        degree[darts.head[dart]] = 0
        dart = _kept_dart(darts, keep, darts.head[dart], darts.rev[dart])
        total = min(total + level.length[dart], ceiling)
    return dart, total


@inline
def _prune_dead_ends(darts: Darts, keep: Array, pinned: Array, degree: Index) -> None:
    """Take dead ends out of `keep`, and write the degrees that are left."""
    for vertex in range(degree.size):
        degree[vertex] = 0
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            degree[vertex] += keep[dart]

    for vertex in range(degree.size):
        end = vertex
        while degree[end] == 1 and not pinned[end]:
            dart = _kept_dart(darts, keep, end, NONE)
            keep[dart] = keep[darts.rev[dart]] = False
            degree[end] = 0
            end = darts.head[dart]
            degree[end] -= 1


@kernel
def _thin(
    level: Level,
    keep: Array,
    pinned: Array,
    ceiling: int,
    space: _Workspace,
    new: Level,
    origin: Index,
    vertices: int,
    size: int,
) -> tuple[int, int]:
    """Append one thinned subgraph to the `vertices` and the `size` darts that `new` has. Return both new numbers."""
    darts = level.darts
    degree = space.degree
    _prune_dead_ends(darts, keep, pinned, degree)

    # Number the junctions and the pinned vertices, and their darts.
    first_vertex = vertices
    for vertex in range(degree.size):
        if degree[vertex] > 2 or (pinned[vertex] and degree[vertex] > 0):
            degree[vertex] = _STAYS
            space.new_vertex[vertex] = vertices
            origin[vertices] = vertex
            new.darts.first[vertices] = size
            vertices += 1
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                space.new_dart[dart] = size
                size += keep[dart]

    # Each chain between two of them is a link.
    for vertex in origin[first_vertex:vertices]:
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            if keep[dart]:
                last, total = _follow_chain(level, keep, degree, dart, ceiling)
                new_dart = space.new_dart[dart]
                new.darts.head[new_dart] = space.new_vertex[darts.head[last]]
                new.darts.rev[new_dart] = space.new_dart[darts.rev[last]]
                new.length[new_dart] = total

    # What still has degree two is on a ring, which becomes one vertex with a loop.
    for vertex in range(degree.size):
        if degree[vertex] == 2:
            degree[vertex] = _STAYS
            origin[vertices] = vertex
            new.darts.first[vertices] = size
            _, total = _follow_chain(level, keep, degree, _kept_dart(darts, keep, vertex, NONE), ceiling)
            for side in range(2):
                new.darts.head[size + side] = vertices
                new.darts.rev[size + side] = size + 1 - side
                new.length[size + side] = total
            vertices += 1
            size += 2
    return vertices, size
