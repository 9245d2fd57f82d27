"""Distances on a face by halving it (Das, Kipouridis, Probst Gutenberg and Wulff-Nilsen). O(n log n log k + k^2).

Take the shortest paths from both ends of a stretch of the face to a vertex where they first meet. They fence in the
stretch, so whatever both trees reach from that vertex, outside the fence, is reached through it from every source
between. Those subtrees are contracted, and each half of the stretch goes on in a smaller graph of its own.

No rotation is kept. An arc stands for a path of the graph, and remembers the darts at which that leaves and arrives.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.darts import Darts
from planarjit.graph.weights.dart_lengths import is_whole, path_bound
from planarjit.paths.faces.face_trees import Face
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import machine_bytes
from planarjit.search.searches import Arcs, Rounds, Tree, first_step, new_rounds, search_in_rounds

DIRECT = 4
"""The sources of a stretch with at most this many gaps are searched one by one."""

_UNREACHED = 2**62
_MOST_DARTS = 2**30  # twice a dart is an int32
_OPEN = -2
_LOW, _HIGH, _SIZE, _DONE = range(4)


class Units(NamedTuple):
    """Lengths as positive integers. A distance is `total // hops`, times `unit`, and infinite from `absent` on."""

    length: Array
    hops: int
    unit: float
    absent: int


class _Levels(NamedTuple):
    """A row for each level of the recursion. Only the start of a deep row is ever touched."""

    first: Index
    head: Index
    length: Array
    leaves: Index  # per arc: twice the dart by which its path leaves its tail
    arrives: Index  # twice the reverse of its last dart
    distance: Array  # three rows a level: from the first, middle and last source
    holder: Index  # per vertex of the face: the one that it was contracted into
    offset: Array  # how far below that it lies
    span: Array


class _Space(NamedTuple):
    rounds: Rounds
    tight: Index  # per vertex: an arc into it that is tight for the first source, for the last, and for both
    tail: Index  # of the last of those
    root: Index
    branch: Index  # how the path from its root leaves the root
    after: Index  # the next vertex with the same root
    renamed: Index
    scratch: Index


def in_units(face: Face, vertices: int) -> Units | None:
    """None if a length is negative, or 62 bits do not hold the distances within 1e-9."""
    length = face.lengths.of_dart
    hops = vertices if face.lengths.least == 0 else 1
    shift = 0
    finite = length[length < np.inf]
    if face.lengths.least < 0 or length.size >= _MOST_DARTS:
        return None
    try:
        longest = path_bound(finite, vertices, face.lengths.integer)
    except LimitError:  # only a bound: plain searches may still find that every distance fits
        return None
    if not (longest < 2**53 and is_whole(finite)):
        shift = 32 - math.frexp(finite[finite > 0].min())[1]
    if abs(shift) > 960 or math.frexp(longest)[1] + shift > 60:
        return None
    absent = int(math.ldexp(longest * (1 + 2.0**-40), shift)) + vertices
    if (absent + 1) * hops * (min(length.size - finite.size, vertices) + 2) >= _UNREACHED:
        return None
    whole = np.minimum(np.rint(np.ldexp(length, shift)), 2.0**61).astype(np.int64)
    return Units(np.minimum(whole, absent) * hops + (hops > 1), hops, math.ldexp(1, -shift), absent)


def halve_face(darts: Darts, face: Face, units: Units, job: Job) -> tuple[Array, int]:
    """The matrix, and the number of vertices scanned."""
    count = face.vertices.size
    size = darts.first.size - 1
    arcs = darts.head.size
    matrix = np.empty((count, count))
    step = first_step(units.length)
    corners = (2 * face.walk[face.times].astype(np.int64) - 1).astype(np.int32)

    def halve(share: tuple[int, int]) -> int:
        depth = (share[1] - share[0]).bit_length() + 1

        def rows(width: int, dtype: type = np.int32) -> Array:
            return np.empty((depth, width), dtype)

        graph = rows(size + 1), rows(arcs + 1), rows(arcs + 1, np.int64), rows(arcs + 1), rows(arcs + 1)
        distance = np.empty((3 * depth, size), np.int64)
        levels = _Levels(*graph, distance, rows(count), rows(count, np.int64), rows(4, np.int64))
        levels.first[0], levels.head[0, :-1], levels.length[0, :-1] = darts.first, darts.head, units.length
        levels.leaves[0], levels.arrives[0, :-1] = np.arange(0, 2 * arcs + 1, 2, dtype=np.int32), 2 * darts.rev
        levels.holder[0], levels.offset[0], levels.span[0] = face.vertices, 0, (share[0], share[1] - 1, size, 0)
        lists = np.empty((6, size + 1), np.int32)
        space = _Space(new_rounds(size, np.int64), np.empty((size + 1, 3), np.int32), *lists)
        return _halve(levels, space, corners, units, step, matrix, job.signal)

    job.stage("halving", count)
    return matrix, sum(job.map(halve, _shares(count, size, arcs, job)))


def _shares(count: int, size: int, arcs: int, job: Job) -> list[tuple[int, int]]:
    """A stretch for each thread, or fewer if their graphs would take over half the memory that the matrix leaves."""
    each = 3 * (28 * size + 20 * arcs) + 64 * size  # an estimate: the levels add up to about three whole ones
    most = max((machine_bytes() - 8 * count * count) // (2 * each), 1)
    return job.shares(count, 1 if most >= job.threads else -(-count // most))


@kernel
def _search(levels: _Levels, level: int, row: int, source: int, space: _Space, step: float, signal: Signal) -> int:
    size = levels.span[level, _SIZE]
    distance, seed = levels.distance[3 * level + row, :size], levels.holder[level, source]
    for vertex in range(size):
        distance[vertex] = _UNREACHED
    distance[seed] = 0
    arcs = Arcs(levels.first[level], levels.head[level], levels.length[level])
    return search_in_rounds(arcs, Tree(distance, space.scratch), seed, space.rounds, step, signal)


@kernel
def _read(levels: _Levels, level: int, row: int, units: Units, into: Array) -> None:
    distance, holder, offset = levels.distance[3 * level + row], levels.holder[level], levels.offset[level]
    for target in range(into.size):
        total = distance[holder[target]] + offset[target]
        if units.hops > 1:
            total //= units.hops
        into[target] = choose(total < units.absent, total * units.unit, np.inf)


@kernel
def _find_tight(levels: _Levels, level: int, low: Array, high: Array, space: _Space) -> None:
    first = levels.first[level]
    head = levels.head[level]
    length = levels.length[level]
    tight = space.tight
    for vertex in range(levels.span[level, _SIZE]):
        tight[vertex, 0] = tight[vertex, 1] = tight[vertex, 2] = NONE
    for vertex in range(levels.span[level, _SIZE]):
        from_low, from_high = low[vertex], high[vertex]
        for arc in range(first[vertex], first[vertex + 1]):
            other = head[arc]
            ways = (from_low + length[arc] == low[other]) + 2 * (from_high + length[arc] == high[other])
            # An arc that is not tight writes to the scratch row, which spares a branch.
            tight[choose(ways != 0, other, tight.shape[0] - 1), max(ways - 1, 0)] = arc
            space.tail[choose(ways == 3, other, tight.shape[0] - 1)] = vertex


@inline
def _is_outside(levels: _Levels, level: int, space: _Space, vertex: int, arc: int, low: int, high: int) -> bool:
    """Whether an arc leaves the vertex outside the fence. A path starts at its source's corner of the face."""
    if space.tight[vertex, 0] != NONE:
        low = levels.arrives[level, space.tight[vertex, 0]]
    if space.tight[vertex, 1] != NONE:
        high = levels.arrives[level, space.tight[vertex, 1]]
    way = levels.leaves[level, arc]
    return (low < way) + (way < high) + (high < low) == 1


@kernel
def _find_roots(levels: _Levels, level: int, space: _Space, low: int, high: int) -> None:
    """`low` and `high` are the corners of the two sources."""
    tight, root, chain = space.tight, space.root, space.scratch
    for vertex in range(levels.span[level, _SIZE]):
        root[vertex] = choose(tight[vertex, 2] == NONE, vertex, _OPEN)
        space.after[vertex] = NONE
    for lowest in range(levels.span[level, _SIZE]):
        vertex = lowest
        depth = 0
        while root[vertex] == _OPEN:
            chain[depth], vertex, depth = vertex, space.tail[vertex], depth + 1
        for place in range(depth - 1, -1, -1):
            above = vertex
            vertex = chain[place]
            if root[above] != above:
                root[vertex], space.branch[vertex] = root[above], space.branch[above]
            elif tight[above, 2] == NONE and _is_outside(levels, level, space, above, tight[vertex, 2], low, high):
                root[vertex], space.branch[vertex] = above, levels.leaves[level, tight[vertex, 2]]
            else:
                root[vertex] = vertex
                continue
            space.after[vertex] = space.after[root[vertex]]
            space.after[root[vertex]] = vertex


@kernel
def _contract(levels: _Levels, level: int, low: Array, high: Array, space: _Space) -> int:
    """Write the next level, without arcs into contracted vertices or longer parallel arcs; return its size."""
    first = levels.first[level]
    head = levels.head[level]
    length = levels.length[level]
    root = space.root
    new = level + 1
    renamed = space.renamed
    place_of = space.scratch
    kept = space.tail
    count = 0
    for vertex in range(levels.span[level, _SIZE]):
        stays = (root[vertex] == vertex) & (low[vertex] < _UNREACHED)
        renamed[vertex] = choose(stays, count, NONE)
        kept[count] = vertex
        place_of[count] = NONE
        count += stays
    heads = levels.head[new]
    lengths = levels.length[new]
    size = 0
    for name in range(count):
        top = vertex = kept[name]
        start = levels.first[new, name] = size
        levels.distance[3 * new, name], levels.distance[3 * new + 2, name] = low[top], high[top]
        while vertex != NONE:
            below = low[vertex] - low[top]
            for arc in range(first[vertex], first[vertex + 1]):
                other = renamed[head[arc]]
                if (other == NONE) | (other == name):
                    continue
                place = place_of[other] if place_of[other] >= start else size
                if place == size or below + length[arc] < lengths[place]:
                    heads[place], lengths[place], place_of[other] = other, below + length[arc], place
                    levels.leaves[new, place] = choose(vertex == top, levels.leaves[level, arc], space.branch[vertex])
                    levels.arrives[new, place] = levels.arrives[level, arc]
                    size += place == size
            vertex = space.after[vertex]
    levels.first[new, count] = size
    for target in range(levels.holder.shape[1]):
        vertex = levels.holder[level, target]
        levels.holder[new, target] = renamed[root[vertex]]
        levels.offset[new, target] = levels.offset[level, target] + low[vertex] - low[root[vertex]]
    return count


@kernel
def _halve(
    levels: _Levels, space: _Space, corners: Index, units: Units, step: float, matrix: Array, signal: Signal
) -> int:
    span = levels.span
    level = 0
    scans = 0
    for end in range(2):
        scans += _search(levels, 0, 2 * end, span[0, end], space, step, signal)
        _read(levels, 0, 2 * end, units, matrix[span[0, end]])
    stopped(signal, min(span[0, _HIGH] - span[0, _LOW] + 1, 2))
    while level >= 0:
        low, high, half = span[level, _LOW], span[level, _HIGH], span[level, _DONE]
        middle = (low + high) >> 1
        direct = high - low <= DIRECT
        if half == 0:
            for source in range(low + 1 if direct else middle, high if direct else middle + 1):
                scans += _search(levels, level, 1, source, space, step, signal)
                _read(levels, level, 1, units, matrix[source])
        if stopped(signal, 0 if half else max(high - low - 1, 0) if direct else 1):
            break
        if direct or half == 2:
            level -= 1
            continue
        low, high = (middle, high) if half else (low, middle)
        ends = levels.distance[3 * level + half], levels.distance[3 * level + half + 1]
        _find_tight(levels, level, ends[0], ends[1], space)
        _find_roots(levels, level, space, corners[low], corners[high])
        size = _contract(levels, level, ends[0], ends[1], space)
        span[level, _DONE], level = half + 1, level + 1
        span[level, _LOW] = low
        span[level, _HIGH] = high
        span[level, _SIZE] = size
        span[level, _DONE] = 0
    return scans
