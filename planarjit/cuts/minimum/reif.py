"""Reif's shortest cycle between two faces of an undirected plane graph, which in the dual is a minimum st-cut.

Some such cycle crosses a shortest path between the faces, the *seam*, just once. So slit the graph along the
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
from planarjit.search.arcs import Arcs
from planarjit.search.integer_trees import wrapping_dijkstra
from planarjit.structures.heap import Heap, new_heap


class Seams(NamedTuple):
    """Paths between faces, one after another, with one entry for each of their vertices.

    Around a vertex, *position* 2d is dart d, and 2d - 1 is the corner before it. A seam starts and ends at a corner.
    """

    vertex: Index
    enter: Array  # the position from which the seam comes
    leave: Array  # the position by which it goes on


class Trees(NamedTuple):
    """Room for one shortest-path tree in each component."""

    potential: Array
    into: Index  # per vertex: the dart from its parent, or NONE
    settled: Array
    heap: Heap


def new_seams(vertices: int) -> Seams:
    return Seams(vertex=indices(vertices), enter=np.empty(vertices, np.int64), leave=np.empty(vertices, np.int64))


def first_steps(seams: Seams, size: int) -> Seams:
    """The entries that have been filled."""
    return Seams(seams.vertex[:size], seams.enter[:size], seams.leave[:size])


def new_trees(vertices: int) -> Trees:
    return Trees(
        potential=np.empty(vertices, np.int64),
        into=indices(vertices, NONE),
        settled=np.zeros(vertices, np.bool_),
        heap=new_heap(vertices, np.int64),
    )


def separating_walk(level: Level, face: Index, ends: Index, ceiling: int, job: Job) -> tuple[int, Index, int]:
    """The length and darts of a shortest closed walk between the faces of the two darts `ends`, and the work."""
    darts = level.darts
    vertices = darts.first.size - 1
    start_dart, goal_dart = ends.tolist()

    # Find the seam.
    trees = new_trees(vertices)
    job.run(grow_tree, level, int(darts.head[darts.rev[goal_dart]]), trees, job.signal)
    seams = new_seams(vertices)
    seam_size = job.run(trace_seam, darts, face, trees.into, start_dart, int(face[goal_dart]), seams, 0)
    seams = first_steps(seams, seam_size)

    slit, leaves = job.run(slit_open, level, seams)
    lengths, work = crossing_lengths(slit, leaves, seams, ceiling, job)

    # Search once more to list the best path. Its first and last darts lead to the leaves.
    start, end = leaves[lengths.argmin()]
    trees = new_trees(slit.darts.first.size - 1)
    job.run(grow_tree, slit, int(start), trees, job.signal)
    walk = indices(slit.darts.first.size)
    walk_size = climb_darts(slit.darts, trees.into, int(trees.into[end]), walk)
    return int(lengths.min()), slit.darts.edge[walk[:walk_size][1:-1]], work


def slit_open(level: Level, seams: Seams) -> tuple[Level, Index]:
    """The graph with both banks of each seam, in which `edge` is the old dart; and two leaves for each seam vertex.

    A seam vertex keeps the darts on one bank, and a new copy of it gets the others. The leaves hang into the slit from
    the vertex and its copy, on links of length zero.
    """
    darts = level.darts
    vertices = darts.first.size - 1
    num_darts = level.length.size
    steps = seams.vertex.size
    step_of = indices(vertices, NONE)
    step_of[seams.vertex] = np.arange(steps)

    # Each dart gets a tail, and a `turn` that orders it around that tail. At a seam vertex, the turn counts positions
    # clockwise from where the seam leaves. The darts after the one by which it enters move to the copy.
    full_turn = 2 * np.diff(darts.first)[seams.vertex].astype(np.int64)
    enter_turn = (seams.enter - seams.leave) % full_turn
    tail = darts.head[darts.rev]
    turn = np.arange(num_darts)
    at_seam = np.flatnonzero(step_of[tail] != NONE)
    step = step_of[tail[at_seam]]
    turn[at_seam] = (2 * at_seam - seams.leave[step]) % full_turn[step]
    tail[at_seam] = np.where(turn[at_seam] > enter_turn[step], vertices + step, tail[at_seam])

    # Each link of a seam is doubled between the copies: first all the forward darts, then their reverses.
    goes_on = np.flatnonzero(seams.leave % 2 == 0)
    doubled = 2 * goes_on.size
    tail = np.r_[tail, vertices + goes_on, vertices + goes_on + 1]
    turn = np.r_[turn, full_turn[goes_on], enter_turn[goes_on + 1]]
    rev = np.r_[darts.rev, num_darts + np.roll(np.arange(doubled), goes_on.size)]
    old_dart = np.r_[np.arange(num_darts), seams.leave[goes_on] // 2, seams.enter[goes_on + 1] // 2]

    # The darts to the leaves come last in each rotation: first all those, then their reverses.
    banks = np.r_[seams.vertex, vertices + np.arange(steps)]
    leaves = vertices + steps + np.arange(banks.size)
    tail = np.r_[tail, banks, leaves]
    turn = np.r_[turn, np.tile(full_turn + 1, 4)]
    rev = np.r_[rev, rev.size + np.roll(np.arange(2 * banks.size), banks.size)]
    old_dart = np.r_[old_dart, np.full(2 * banks.size, NONE)]

    # Sort the darts into rotations.
    order = np.argsort(tail * (2 * num_darts + 2) + turn, kind="stable")
    slit = Darts(
        first=np.r_[0, np.cumsum(np.bincount(tail))].astype(np.int32),
        head=tail[rev[order]].astype(np.int32),
        rev=inverse(order)[rev[order]].astype(np.int32),
        edge=old_dart[order].astype(np.int32),
    )
    length = np.append(level.length, 0)[slit.edge]  # NONE reads the appended zero
    return Level(all_frozen(slit), frozen(length)), leaves.reshape(2, -1).T.astype(np.int32)


def crossing_lengths(level: Level, leaves: Index, seams: Seams, ceiling: int, job: Job) -> tuple[Array, int]:
    """The distance between each pair of leaves, up to the ceiling; and the darts of all levels, as the work."""
    # Invariant: each component of `level` holds the pairs of one stretch `low[i]..high[i] - 1` of a seam.
    low = np.flatnonzero(seams.enter % 2)
    high = np.flatnonzero(seams.leave % 2) + 1
    lengths = np.empty(len(leaves), np.int64)
    is_waiting = np.ones(len(leaves), bool)
    leaves = leaves.copy()
    work = 0
    while True:
        # Join the middle pair of each stretch.
        vertices = level.darts.first.size - 1
        work += level.length.size
        middle = (low + high) // 2
        pairs = np.ascontiguousarray(leaves[middle])
        keeps = np.zeros((2, level.length.size), np.bool_)
        found = np.empty(middle.size, np.int64)
        seen = np.zeros(vertices, np.bool_)
        job.run(_halve, level, pairs, ceiling, new_trees(vertices), seen, indices(vertices), keeps, found, job.signal)
        lengths[middle] = found
        is_waiting[middle] = False
        if not is_waiting.any():
            return lengths, work

        # Halve the stretches.
        low = np.c_[low, middle + 1].ravel()
        high = np.c_[middle, high].ravel()
        has_pairs = low < high
        low = low[has_pairs]
        high = high[has_pairs]

        # Halve the components, keeping the leaves that still wait.
        pinned = np.zeros(vertices, np.bool_)
        pinned[leaves[is_waiting]] = True
        level, origin = thinned(level, keeps, pinned, ceiling, job)
        new_vertex = indices(vertices)
        new_vertex[origin] = np.arange(origin.size)
        leaves[is_waiting] = new_vertex[leaves[is_waiting]]


@kernel
def grow_tree(level: Level, root: int, trees: Trees, signal: Signal) -> None:
    """Write the shortest-path tree of the root's component to `trees`."""
    arcs = Arcs(level.darts.first, level.darts.head, level.length)
    wrapping_dijkstra(arcs, root, trees.potential, trees.into, trees.settled, trees.heap, signal)


@inline
def _dart_on(darts: Darts, face: Index, vertex: int, wanted: int) -> int:
    """The first dart of a vertex that lies on the face `wanted`, or NONE."""
    for dart in range(darts.first[vertex], darts.first[vertex + 1]):
        if face[dart] == wanted:
            return dart
    return NONE


@kernel
def trace_seam(darts: Darts, face: Index, into: Index, start: int, goal: int, seams: Seams, size: int) -> int:
    """Append to `seams` the tree path from the face of the dart `start` to another, `goal`, which touches the root.

    `size` is the number of entries so far. Return the new number.
    """
    # Start where the path to the root last touches the first face.
    vertex = tail_of(darts, start)
    while into[vertex] != NONE:
        vertex = tail_of(darts, into[vertex])
        higher = _dart_on(darts, face, vertex, face[start])
        if higher != NONE:
            start = higher

    # Climb until the path first touches the goal.
    vertex = tail_of(darts, start)
    enter = 2 * start - 1
    while True:
        seams.vertex[size] = vertex
        seams.enter[size] = enter
        on_goal = _dart_on(darts, face, vertex, goal)
        if on_goal != NONE:
            seams.leave[size] = 2 * on_goal - 1
            return size + 1

        down = into[vertex]
        seams.leave[size] = 2 * darts.rev[down]
        size += 1
        vertex = tail_of(darts, down)
        enter = 2 * down


@kernel
def _flood(darts: Darts, dart: int, seen: Array, stack: Index, keep: Array) -> None:
    """Mark in `keep` a dart's link, and all that lies behind it up to the vertices already `seen`."""
    start = dart
    stop = dart + 1
    waiting = 0
    while True:
        for dart in range(start, stop):
            keep[dart] = keep[darts.rev[dart]] = True
            other = darts.head[dart]
            if not seen[other]:
                seen[other] = True
                stack[waiting] = other
                waiting += 1
        if waiting == 0:
            return

        waiting -= 1
        vertex = stack[waiting]
        start = darts.first[vertex]
        stop = darts.first[vertex + 1]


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
    """Join each pair of leaves by a shortest path, and write its length to `found`.

    Mark in each of the two rows of `keeps` the darts on the path and to one side of it.
    """
    darts = level.darts
    into = trees.into
    for pair in range(found.size):
        grow_tree(level, pairs[pair, 0], trees, signal)
        if stopped(signal, 0):
            return

        # The path belongs to both sides, and no flood passes it.
        found[pair] = 0
        dart = into[pairs[pair, 1]]
        while dart != NONE:
            for side in range(2):
                keeps[side, dart] = keeps[side, darts.rev[dart]] = True
            seen[darts.head[dart]] = True
            found[pair] = min(found[pair] + level.length[dart], ceiling)
            dart = into[tail_of(darts, dart)]

        # Go round each inner vertex of the path from its onward dart. The side changes at the dart back.
        onward = into[pairs[pair, 1]]
        while into[tail_of(darts, onward)] != NONE:
            vertex = tail_of(darts, onward)
            degree = darts.first[vertex + 1] - darts.first[vertex]
            side = 0
            for turn in range(1, degree):
                dart = onward + turn
                if dart >= darts.first[vertex + 1]:
                    dart -= degree
                if dart == darts.rev[into[vertex]]:
                    side = 1
                else:
                    _flood(darts, dart, seen, stack, keeps[side])
            onward = into[vertex]
