"""Taking vertices of at most two neighbours out of a graph, and putting them back into its cut tree. O(m log n).

Without this, each flow along a long chain goes all the way round. Let v have a link of capacity a to u, and one of
b >= a to w. Contracting v into w keeps all other minimum cuts. If the minimum cut between u and w is then below 2a,
posimodularity makes them neighbours in the tree, and v goes between them. Otherwise v is a leaf of w.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import CutTree
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job

_GONE = -1  # the degree of a vertex that has been taken out


class _Log(NamedTuple):
    """The vertices in the order in which they were taken out, in the letters of this file's header."""

    vertices: Index  # rows of v, u and w; u is w for a leaf
    capacities: Array  # rows of a and b; a is 0 for a leaf


def without_chains(darts: Darts, capacity: Array, solve: Callable[[Darts, Array], CutTree], job: Job) -> CutTree:
    """The cut tree of a graph, from the one that `solve` finds for the reduced graph, which has at least one vertex."""
    size = darts.first.size - 1

    # Reduce a copy in place. A link is deleted by setting its capacity to zero.
    darts = darts._replace(head=darts.head.copy(), rev=darts.rev.copy())
    capacity = capacity.astype(np.float64)
    degree = indices(size, 0)
    log = _Log(vertices=np.empty((size, 3), np.int32), capacities=np.empty((size, 2)))
    removed = job.run(_reduce, darts, capacity, degree, indices(size), log)

    # Renumber what is left, and solve that.
    remaining = np.flatnonzero(degree != _GONE)
    is_kept = capacity > 0
    new_vertex = np.cumsum(degree != _GONE, dtype=np.int32) - 1
    new_dart = np.cumsum(np.r_[False, is_kept], dtype=np.int32)
    rev = new_dart[darts.rev[is_kept]]
    reduced = Darts(new_dart[darts.first[np.r_[remaining, size]]], new_vertex[darts.head[is_kept]], rev, edge=rev)
    core = solve(all_frozen(reduced), capacity[is_kept])

    ends = np.empty((size - 1, 2), np.int32)
    value = np.empty(size - 1)
    ends[: remaining.size - 1] = remaining[core.ends]
    value[: remaining.size - 1] = core.value
    job.run(_put_back, log, removed, ends, value, indices(size, 0), indices(size, 0))
    return core._replace(ends=ends, value=value, work=core.work + removed)


@inline
def _delete_link(darts: Darts, capacity: Array, dart: int) -> None:
    """Set the capacity of a dart and its reverse to zero."""
    capacity[dart] = capacity[darts.rev[dart]] = 0


@kernel
def _merge_parallels(darts: Darts, capacity: Array, degree: Index, dart_to: Index) -> None:
    """Merge parallel links, delete loops, and write each vertex's number of neighbours. `dart_to` is workspace."""
    dart_to[:] = NONE
    for vertex in range(degree.size):
        if degree[vertex] == _GONE:
            continue
        degree[vertex] = 0
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            if capacity[dart] == 0:
                continue
            other = darts.head[dart]
            earlier = dart_to[other]
            if other == vertex:
                _delete_link(darts, capacity, dart)
            elif earlier >= darts.first[vertex]:  # it is a dart of this vertex too
                capacity[earlier] = capacity[darts.rev[earlier]] = capacity[earlier] + capacity[dart]
                _delete_link(darts, capacity, dart)
            else:
                dart_to[other] = dart
                degree[vertex] += 1


@inline
def _light_and_heavy(darts: Darts, capacity: Array, vertex: int) -> tuple[int, int]:
    """The two darts that a vertex has left, the lighter first; or twice its only dart."""
    light = heavy = NONE
    for dart in range(darts.first[vertex], darts.first[vertex + 1]):
        if capacity[dart] > 0:
            light = dart if heavy == NONE else heavy
            heavy = dart
    if capacity[light] > capacity[heavy]:
        light, heavy = heavy, light
    return light, heavy


@kernel
def _reduce(darts: Darts, capacity: Array, degree: Index, dart_to: Index, log: _Log) -> int:
    """Take out vertices of one or two links, changing `darts` and `capacity`. Log them, and return their number.

    A pass makes new parallel links, so passes go on while they take more than an eighth of what they leave.
    """
    removed = 0
    removed_before = -degree.size
    while 8 * (removed - removed_before) > degree.size - removed:
        _merge_parallels(darts, capacity, degree, dart_to)
        removed_before = removed
        for start in range(degree.size):
            vertex = start
            while 1 <= degree[vertex] <= 2:
                light, heavy = _light_and_heavy(darts, capacity, vertex)
                u = darts.head[light]
                w = darts.head[heavy]
                a = capacity[light] if light != heavy else 0.0

                log.vertices[removed, 0] = vertex
                log.vertices[removed, 1] = u
                log.vertices[removed, 2] = w
                log.capacities[removed, 0] = a
                log.capacities[removed, 1] = capacity[heavy]
                removed += 1
                links = degree[vertex]
                degree[vertex] = _GONE

                if u == w:  # a dead end; its neighbour may be the next to go
                    _delete_link(darts, capacity, light)
                    _delete_link(darts, capacity, heavy)
                    degree[w] -= links
                    vertex = w
                else:  # the darts into the vertex become one link of capacity a
                    from_u = darts.rev[light]
                    from_w = darts.rev[heavy]
                    darts.head[from_u] = w
                    darts.head[from_w] = u
                    darts.rev[from_u] = from_w
                    darts.rev[from_w] = from_u
                    capacity[from_w] = a
                    capacity[light] = 0
                    capacity[heavy] = 0
    return removed


@inline
def _root_tree(ends: Index, edges: int, up: Index, degree: Index) -> None:
    """Write each vertex's edge towards some root, or NONE, to `up`. `up` and `degree` must start as zeros.

    While leaves are peeled, `up` is the XOR of a vertex's remaining edges, so at a leaf it is the only one.
    """
    for edge in range(edges):
        for end in ends[edge]:
            up[end] ^= edge
            degree[end] += 1

    for leaf in range(up.size):
        vertex = leaf
        while degree[vertex] == 1:
            edge = up[vertex]
            degree[vertex] = _GONE
            vertex = ends[edge, 0] ^ ends[edge, 1] ^ vertex  # the other end
            up[vertex] ^= edge
            degree[vertex] -= 1

    for vertex in range(up.size):
        if degree[vertex] != _GONE:
            up[vertex] = NONE


@kernel
def _put_back(log: _Log, removed: int, ends: Index, value: Array, up: Index, degree: Index) -> None:
    """Complete the tree in `ends` and `value` with the logged vertices, last first. `up` and `degree` are workspace."""
    new_edge = value.size - removed
    _root_tree(ends, new_edge, up, degree)

    for step in range(removed - 1, -1, -1):
        vertex = log.vertices[step, 0]
        u = log.vertices[step, 1]
        w = log.vertices[step, 2]
        a = log.capacities[step, 0]
        b = log.capacities[step, 1]

        # Hang the vertex from w as a leaf.
        ends[new_edge, 0] = vertex
        ends[new_edge, 1] = w
        value[new_edge] = a + b
        up[vertex] = new_edge

        # If a light edge joins u and w, let it end at the vertex instead of w.
        for lower in u, w:
            edge = up[lower]
            joins_u_and_w = edge != NONE and (ends[edge, 0] ^ ends[edge, 1]) == (u ^ w)
            if joins_u_and_w and value[edge] < 2 * a:
                ends[edge, 0] = u
                ends[edge, 1] = vertex
                value[new_edge] = value[edge] - a + b
                if lower == w:
                    up[w] = new_edge
                    up[vertex] = edge
                break
        new_edge += 1
