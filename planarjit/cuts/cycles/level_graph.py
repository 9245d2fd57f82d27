"""The subproblems of one level of a recursion, side by side as the components of one plane graph.

Neighbouring subproblems share the paths between them. Without dead ends, and with each chain of degree two
as one link, a subproblem is only as large as its number of faces, so every level has size O(n).
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job

_STAYS = -1


class Level(NamedTuple):
    darts: Darts
    length: Array  # int64, the same both ways, and at most the ceiling


def thinned(level: Level, keeps: Array, pinned: Array, ceiling: int, job: Job) -> tuple[Level, Index]:
    """One subgraph for each row of `keeps`, a mask of darts that is used up; and each new vertex's old one.

    A `pinned` vertex stays if it keeps a dart. A ring becomes a loop. O(n + m).
    """
    room = int(np.count_nonzero(keeps))
    count = pinned.size
    first = indices(room + 1)
    head = indices(room)
    rev = indices(room)
    length = np.empty(room, np.int64)
    new = Level(Darts(first, head, rev, rev), length)
    origin = indices(room)
    sizes = (0, 0)
    space = indices(count), indices(count), indices(level.length.size)
    for keep in keeps:
        sizes = job.run(_thin, level, keep, pinned, ceiling, *space, new, origin, *sizes)
    vertices, size = sizes
    first[vertices] = size
    darts = all_frozen(Darts(first[: vertices + 1], head[:size], rev[:size], rev[:size]))
    return Level(darts, frozen(length[:size])), origin[:vertices]


@inline
def _kept_dart(darts: Darts, keep: Array, vertex: int, other_than: int) -> int:
    dart = darts.first[vertex] + 0
    while not keep[dart] or dart == other_than:
        dart += 1
    return dart


@kernel
def _follow(level: Level, keep: Array, degree: Index, dart: int, ceiling: int) -> tuple[int, int]:
    """The last dart and the length of the chain that starts with `dart`. Its inner vertices get degree 0."""
    darts = level.darts
    total = level.length[dart]
    while degree[darts.head[dart]] != _STAYS:
        degree[darts.head[dart]] = 0
        dart = _kept_dart(darts, keep, darts.head[dart], darts.rev[dart])
        total = min(total + level.length[dart], ceiling)
    return dart, total


@kernel
def _thin(
    level: Level,
    keep: Array,
    pinned: Array,
    ceiling: int,
    degree: Index,
    renamed: Index,
    place: Index,
    new: Level,
    origin: Index,
    vertices: int,
    size: int,
) -> tuple[int, int]:
    """Append to the `vertices` and `size` darts that `new` has; return both numbers."""
    darts, start = level.darts, vertices
    for vertex in range(degree.size):
        degree[vertex] = 0
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            degree[vertex] += keep[dart]
    for vertex in range(degree.size):
        end = vertex
        while degree[end] == 1 and not pinned[end]:
            dart = _kept_dart(darts, keep, end, -1)
            keep[dart] = keep[darts.rev[dart]] = False
            degree[end], end = 0, darts.head[dart]
            degree[end] -= 1
    for vertex in range(degree.size):
        if degree[vertex] > (0 if pinned[vertex] else 2):
            degree[vertex] = _STAYS
            renamed[vertex] = vertices
            origin[vertices] = vertex
            new.darts.first[vertices] = size
            vertices += 1
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                place[dart] = size
                size += keep[dart]
    for vertex in origin[start:vertices]:
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            if keep[dart]:
                last, new.length[place[dart]] = _follow(level, keep, degree, dart, ceiling)
                new.darts.head[place[dart]] = renamed[darts.head[last]]
                new.darts.rev[place[dart]] = place[darts.rev[last]]
    for vertex in range(degree.size):
        if degree[vertex] == 2:
            degree[vertex] = _STAYS
            origin[vertices] = vertex
            new.darts.first[vertices] = size
            total = _follow(level, keep, degree, _kept_dart(darts, keep, vertex, -1), ceiling)[1]
            for side in range(2):
                new.darts.head[size + side] = vertices
                new.darts.rev[size + side] = size + 1 - side
                new.length[size + side] = total
            vertices, size = vertices + 1, size + 2
    return vertices, size
