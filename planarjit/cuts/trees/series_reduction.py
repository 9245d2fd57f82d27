"""Taking vertices of at most two neighbours out of a graph, and putting them back into its cut tree. O(m log n).

Without this, each flow along a long chain goes all the way round. Let v have a link of capacity a to u, and one of
b >= a to w. Contracting v into w keeps all other minimum cuts. If u and w are then parted by some L < 2a,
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

_GONE = -1


class _Log(NamedTuple):
    """The vertices in the order in which they left."""

    vertices: Index  # rows of v, u and w; u is w for a leaf
    capacities: Array  # rows of a and b


def without_chains(darts: Darts, capacity: Array, solve: Callable[[Darts, Array], CutTree], job: Job) -> CutTree:
    """The cut tree, from that of what is left. `solve` gets at least one vertex."""
    size = darts.first.size - 1
    own = darts._replace(head=darts.head.copy(), rev=darts.rev.copy())
    capacity = capacity.astype(np.float64)
    degree = indices(size, 0)
    log = _Log(np.empty((size, 3), np.int32), np.empty((size, 2)))
    count = job.run(_reduce, own, capacity, degree, indices(size), log)
    left = np.flatnonzero(degree != _GONE)
    kept = capacity > 0
    name = np.cumsum(degree != _GONE, dtype=np.int32) - 1
    place = np.cumsum(np.r_[False, kept], dtype=np.int32)
    rev = place[own.rev[kept]]
    core = solve(all_frozen(Darts(place[own.first[np.r_[left, size]]], name[own.head[kept]], rev, rev)), capacity[kept])
    ends, value = np.empty((size - 1, 2), np.int32), np.empty(size - 1)
    ends[: left.size - 1], value[: left.size - 1] = left[core.ends], core.value
    job.run(_put_back, log, count, ends, value, indices(size, 0), indices(size, 0))
    return CutTree(ends, value, core.work + count)


@inline
def _drop(darts: Darts, capacity: Array, dart: int) -> None:
    capacity[dart] = capacity[darts.rev[dart]] = 0


@kernel
def _merge_parallels(darts: Darts, capacity: Array, degree: Index, dart_to: Index) -> None:
    """Also drop loops, and count the links that are left."""
    dart_to[:] = NONE
    for vertex in range(degree.size):
        if degree[vertex] == _GONE:
            continue
        degree[vertex] = 0
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            if capacity[dart] == 0:
                continue
            twin = dart_to[darts.head[dart]]
            if darts.head[dart] == vertex:
                _drop(darts, capacity, dart)
            elif twin >= darts.first[vertex]:
                capacity[twin] = capacity[darts.rev[twin]] = capacity[twin] + capacity[dart]
                _drop(darts, capacity, dart)
            else:
                dart_to[darts.head[dart]] = dart
                degree[vertex] += 1


@kernel
def _reduce(darts: Darts, capacity: Array, degree: Index, dart_to: Index, log: _Log) -> int:
    """Return how many vertices left. A pass makes parallel links, so passes go on while they take an eighth."""
    count = 0
    before = -degree.size
    while 8 * (count - before) > degree.size - count:
        _merge_parallels(darts, capacity, degree, dart_to)
        before = count
        for start in range(degree.size):
            vertex = start
            while 1 <= degree[vertex] <= 2:
                light = heavy = NONE
                for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                    if capacity[dart] > 0:
                        light = dart if heavy == NONE else heavy
                        heavy = dart
                if capacity[light] > capacity[heavy]:
                    light, heavy = heavy, light
                u = darts.head[light]
                w = darts.head[heavy]
                a = capacity[light] * (light != heavy)
                log.vertices[count, 0], log.vertices[count, 1], log.vertices[count, 2] = vertex, u, w
                log.capacities[count, 0], log.capacities[count, 1] = a, capacity[heavy]
                links = degree[vertex]
                degree[vertex] = _GONE
                count = count + 1
                if u == w:
                    _drop(darts, capacity, light)
                    _drop(darts, capacity, heavy)
                    degree[w] = degree[w] - links
                    vertex = w
                else:
                    there, back = darts.rev[light], darts.rev[heavy]
                    darts.head[there], darts.head[back], darts.rev[there], darts.rev[back] = w, u, back, there
                    capacity[back] = a
                    capacity[light] = 0
                    capacity[heavy] = 0
    return count


@kernel
def _put_back(log: _Log, count: int, ends: Index, value: Array, up: Index, degree: Index) -> None:
    """`up` becomes each vertex's tree edge towards a root, by peeling leaves."""
    edges = value.size - count
    for edge in range(edges):
        for end in ends[edge]:
            up[end], degree[end] = up[end] ^ edge, degree[end] + 1
    for leaf in range(up.size):
        vertex = leaf
        while degree[vertex] == 1:
            edge = up[vertex]
            degree[vertex] = _GONE
            vertex = ends[edge, 0] ^ ends[edge, 1] ^ vertex
            up[vertex], degree[vertex] = up[vertex] ^ edge, degree[vertex] - 1
    for vertex in range(up.size):
        if degree[vertex] != _GONE:
            up[vertex] = NONE
    for step in range(count - 1, -1, -1):
        vertex, u, w = log.vertices[step, 0], log.vertices[step, 1], log.vertices[step, 2]
        a, b = log.capacities[step, 0], log.capacities[step, 1]
        ends[edges, 0] = vertex
        ends[edges, 1] = w
        value[edges] = a + b
        up[vertex] = edges
        for lower in u, w:
            edge = up[lower]
            if edge != NONE and ends[edge, 0] ^ ends[edge, 1] == u ^ w and value[edge] < 2 * a:
                ends[edge, 0], ends[edge, 1], value[edges] = u, vertex, value[edge] - a + b
                if lower == w:
                    up[w], up[vertex] = edges, edge
                break
        edges += 1
