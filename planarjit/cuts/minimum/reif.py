"""Reif's shortest cycle between two faces of an undirected plane graph, which in the dual is a minimum st-cut.

Some such cycle crosses a shortest path between the faces, the seam, just once. So slit the graph along the
seam, and find the shortest path between the two copies of each seam vertex. The path of the middle vertex
splits the graph for those before and after it. A seam of p vertices takes O(n log n log p).

Each component may have a seam of its own, and all are halved together, a level at a time.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.cycles.level_graph import Level, thinned
from planarjit.graph.darts import Darts, tail_of
from planarjit.paths.negative.negative_lengths import climb_darts
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.integer_trees import wrapping_dijkstra
from planarjit.search.searches import Arcs
from planarjit.structures.heap import Heap, new_heap


class Seams(NamedTuple):
    """Paths between faces, one after another. Around a vertex, 2d is dart d, and 2d - 1 the corner before it."""

    vertex: Index
    enter: Array
    leave: Array


class Trees(NamedTuple):
    """Room for one shortest-path tree in each component."""

    potential: Array
    into: Index
    settled: Array
    heap: Heap


def new_seams(vertices: int) -> Seams:
    return Seams(indices(vertices), np.empty(vertices, np.int64), np.empty(vertices, np.int64))


def new_trees(vertices: int) -> Trees:
    return Trees(
        np.empty(vertices, np.int64),
        indices(vertices, NONE),
        np.zeros(vertices, np.bool_),
        new_heap(vertices, np.int64),
    )


def separating_walk(level: Level, face: Index, ends: Index, ceiling: int, job: Job) -> tuple[int, Index, int]:
    """The length and darts of a shortest closed walk that parts the faces of the two darts `ends`, and the work."""
    darts = level.darts
    count = level.darts.first.size - 1
    trees = new_trees(count)
    seams = new_seams(count)
    job.run(grow_tree, level, int(darts.head[darts.rev[ends[1]]]), trees, job.signal)
    size = job.run(trace_seam, darts, face, trees.into, int(ends[0]), int(face[ends[1]]), seams, 0)
    seams = Seams(*(column[:size] for column in seams))
    slit, leaves = job.run(slit_open, level, seams)
    lengths, work = crossing_lengths(slit, leaves, seams, ceiling, job)
    start, end = leaves[lengths.argmin()]
    trees = new_trees(slit.darts.first.size - 1)
    walk = indices(slit.darts.first.size)
    job.run(grow_tree, slit, int(start), trees, job.signal)
    walk = walk[: climb_darts(slit.darts, trees.into, int(trees.into[end]), walk)]
    return int(lengths.min()), slit.darts.edge[walk[1:-1]], work


def slit_open(level: Level, seams: Seams) -> tuple[Level, Index]:
    """The graph with both banks of each seam, in which `edge` is the old dart; and two leaves for each seam vertex.

    The leaves hang into the slit from the vertex's copies, on links of length zero.
    """
    darts = level.darts
    count = level.darts.first.size - 1
    size = level.length.size
    steps = seams.vertex.size
    tail = darts.head[darts.rev]
    turn = np.arange(size)
    step = indices(count, NONE)
    step[seams.vertex] = np.arange(steps)
    around = 2 * np.diff(darts.first)[seams.vertex].astype(np.int64)
    right = (seams.enter - seams.leave) % around  # darts up to this far clockwise from the way on stay where they are
    near = np.flatnonzero(step[tail] != NONE)
    at = step[tail[near]]
    turn[near] = (2 * near - seams.leave[at]) % around[at]
    tail[near] = np.where(turn[near] > right[at], count + at, tail[near])
    on = np.flatnonzero(seams.leave % 2 == 0)
    banks = np.r_[seams.vertex, count : count + steps]
    stems = 2 * steps
    leaves, copies = count + steps + np.arange(stems), 2 * on.size
    tail = np.r_[tail, count + on, count + on + 1, banks, leaves]
    turn = np.r_[turn, around[on], right[on + 1], np.tile(around + 1, 4)]
    rev = np.r_[
        darts.rev, size + np.roll(np.arange(copies), on.size), size + copies + np.roll(np.arange(2 * stems), stems)
    ]
    old = np.r_[np.arange(size), seams.leave[on] // 2, seams.enter[on + 1] // 2, np.full(2 * stems, NONE)]
    listed = np.argsort(tail * (2 * size + 2) + turn, kind="stable")
    arrays = np.r_[0, np.cumsum(np.bincount(tail))], tail[rev[listed]], inverse(listed)[rev[listed]], old[listed]
    slit = all_frozen(Darts(*(array.astype(np.int32) for array in arrays)))
    return Level(slit, frozen(np.append(level.length, 0)[slit.edge])), leaves.reshape(2, -1).T.astype(np.int32)


def crossing_lengths(level: Level, leaves: Index, seams: Seams, ceiling: int, job: Job) -> tuple[Array, int]:
    """The distance between each pair of leaves, up to the ceiling; and the darts of all levels."""
    low = np.flatnonzero(seams.enter % 2)
    high = np.flatnonzero(seams.leave % 2) + 1
    lengths = np.empty(len(leaves), np.int64)
    waiting = np.ones(len(leaves), bool)
    leaves = leaves.copy()
    work = 0
    while True:
        count, middle, work = level.darts.first.size - 1, (low + high) // 2, work + level.length.size
        keeps = np.zeros((2, level.length.size), np.bool_)
        found = np.empty(middle.size, np.int64)
        space = new_trees(count), np.zeros(count, np.bool_), indices(count)
        job.run(_halve, level, np.ascontiguousarray(leaves[middle]), ceiling, *space, keeps, found, job.signal)
        lengths[middle] = found
        waiting[middle] = False
        if not waiting.any():
            return lengths, work
        low = np.c_[low, middle + 1].ravel()
        high = np.c_[middle, high].ravel()
        low, high = low[low < high], high[low < high]
        pinned = np.zeros(count, np.bool_)
        renamed = indices(count)
        pinned[leaves[waiting]] = True
        level, origin = thinned(level, keeps, pinned, ceiling, job)
        renamed[origin] = np.arange(origin.size)
        leaves[waiting] = renamed[leaves[waiting]]


@kernel
def grow_tree(level: Level, root: int, trees: Trees, signal: Signal) -> None:
    arcs = Arcs(level.darts.first, level.darts.head, level.length)
    wrapping_dijkstra(arcs, root, trees.potential, trees.into, trees.settled, trees.heap, signal)


@inline
def _dart_on(darts: Darts, face: Index, vertex: int, wanted: int) -> int:
    for dart in range(darts.first[vertex], darts.first[vertex + 1]):
        if face[dart] == wanted:
            return dart
    return NONE


@kernel
def trace_seam(darts: Darts, face: Index, into: Index, start: int, goal: int, seams: Seams, size: int) -> int:
    """Append the tree path from the face of the dart `start` to another, `goal`, which touches the root."""
    vertex = tail_of(darts, start)
    while into[vertex] != NONE:
        vertex = tail_of(darts, into[vertex])
        higher = _dart_on(darts, face, vertex, face[start])
        if higher != NONE:
            start = higher
    vertex = tail_of(darts, start)
    enter = 2 * start - 1
    while _dart_on(darts, face, vertex, goal) == NONE:
        seams.vertex[size], seams.enter[size], seams.leave[size] = vertex, enter, 2 * darts.rev[into[vertex]]
        vertex, enter, size = tail_of(darts, into[vertex]), 2 * into[vertex], size + 1
    seams.vertex[size], seams.enter[size], seams.leave[size] = (
        vertex,
        enter,
        2 * _dart_on(darts, face, vertex, goal) - 1,
    )
    return size + 1


@kernel
def _flood(darts: Darts, dart: int, seen: Array, stack: Index, keep: Array) -> None:
    """Keep a link, and all that lies behind it up to the vertices already seen."""
    start = dart
    stop = dart + 1
    waiting = 0
    while True:
        for dart in range(start, stop):
            keep[dart] = keep[darts.rev[dart]] = True
            if not seen[darts.head[dart]]:
                seen[darts.head[dart]], stack[waiting] = True, darts.head[dart]
                waiting += 1
        if waiting == 0:
            return
        waiting -= 1
        start, stop = darts.first[stack[waiting]], darts.first[stack[waiting] + 1]


@kernel
def _halve(
    level: Level,
    pairs: Index,
    ceiling: int,
    trees: Trees,
    seen: Array,
    stack: Index,
    keeps: Array,
    found: Array,
    signal: Signal,
) -> None:
    """Join each pair of leaves by a shortest path, and mark the darts on it and to either side of it."""
    darts, into = level.darts, trees.into
    for pair in range(found.size):
        grow_tree(level, pairs[pair, 0], trees, signal)
        if stopped(signal, 0):
            return
        dart = into[pairs[pair, 1]]
        found[pair] = 0
        while dart != NONE:
            for side in range(2):
                keeps[side, dart] = keeps[side, darts.rev[dart]] = True
            seen[darts.head[dart]], found[pair] = True, min(found[pair] + level.length[dart], ceiling)
            dart = into[tail_of(darts, dart)]
        onward = into[pairs[pair, 1]]
        while into[tail_of(darts, onward)] != NONE:
            vertex = tail_of(darts, onward)
            side = 0
            degree = darts.first[vertex + 1] - darts.first[vertex]
            for turn in range(1, degree):
                dart = onward + turn - degree * (onward + turn >= darts.first[vertex + 1])
                if dart == darts.rev[into[vertex]]:
                    side = 1
                else:
                    _flood(darts, dart, seen, stack, keeps[side])
            onward = into[vertex]
