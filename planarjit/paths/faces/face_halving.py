"""Distances on a face by halving it (Das, Kipouridis, Probst Gutenberg and Wulff-Nilsen). O(n log n log k + k^2).

Take the shortest paths from both ends of a stretch of the face to a vertex where they first meet. They fence in the
stretch, so whatever both trees reach from that vertex, outside the fence, is reached through it from every source
between. Those subtrees are contracted, and each half of the stretch goes on in a smaller graph of its own.

No rotation is kept. An arc stands for a path of the graph, and remembers the darts at which that leaves and arrives.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import Scale
from planarjit.errors import LimitError
from planarjit.graph.darts import Darts
from planarjit.graph.weights.dart_lengths import is_whole, path_bound
from planarjit.paths.faces.face_trees import Face
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import machine_bytes
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import first_width, search_in_rounds
from planarjit.search.workspace import Workspace, new_workspace

DIRECT = 4
"""The sources of a stretch with at most this many gaps are searched one by one."""

_UNREACHED = 2**62
_MOST_DARTS = 2**30  # twice a dart is an int32
_UNKNOWN = -2

_LOW, _HIGH, _SIZE, _HALVES_DONE = range(4)
"""The columns of `_Levels.span`: the first and last source of the level's stretch, and the size of its graph."""
_FIRST, _MIDDLE, _LAST = range(3)
"""A level's three rows of distances, by source."""
_LOW_ONLY, _HIGH_ONLY, _BOTH = range(3)
"""The columns of `_Space.tight`: for which of a stretch's two end sources an arc is tight."""


class Units(NamedTuple):
    """Lengths as positive integers. A distance is `total // hops`, times `unit`, and infinite from `absent` on.

    If some length is zero, `hops` is the number of vertices, and the remainder counts a path's arcs. Otherwise it is 1.
    """

    length: Array
    hops: int
    unit: float
    absent: int


class _Levels(NamedTuple):
    """A row for each level of the recursion. Only the start of a deep row is ever touched.

    Darts are doubled, so that the odd numbers can stand for the corners between them.
    """

    first: Index
    head: Index
    length: Array
    leaves: Index  # per arc: twice the dart by which its path leaves its tail
    arrives: Index  # per arc: twice the reverse of its path's last dart
    distance: Array  # three rows a level: from the first, middle and last source
    holder: Index  # per vertex of the face: the one that it was contracted into
    offset: Array  # how far below its holder that vertex lies
    span: Array


class _Space(NamedTuple):
    """Scratch for one contraction, by vertex of the present level. The last row takes writes that are not wanted."""

    search: Workspace
    tight: Index  # an arc into the vertex that is tight for the low source only, the high source only, and both
    tail: Index  # the tail of the arc that is tight for both
    root: Index  # the vertex into which it is contracted, or itself
    branch: Index  # how the path from its root leaves the root
    after: Index  # the next vertex with the same root
    renamed: Index  # its number in the next level, or NONE
    scratch: Index


def in_units(face: Face, vertices: int) -> Units | None:
    """None if a length is negative, or 62 bits do not hold the distances within 1e-9."""
    length = face.lengths.of_dart
    if face.lengths.least < 0 or length.size >= _MOST_DARTS:
        return None
    finite = length[length < np.inf]
    try:
        longest = path_bound(finite, vertices, face.lengths.integer)
    except LimitError:  # only a bound: plain searches may still find that every distance fits
        return None

    are_whole = longest < 2**53 and is_whole(finite)
    scale = Scale(0) if are_whole else Scale.for_least(finite[finite > 0].min())
    if abs(scale.shift) > 960 or not scale.holds(longest, 60):
        return None

    # A missing arc is longer than any real path after rounding. A path through many of them must still fit.
    absent = int(math.ldexp(longest * (1 + 2.0**-40), scale.shift)) + vertices
    hops = vertices if face.lengths.least == 0 else 1
    most_missing = min(length.size - finite.size, vertices)
    if (absent + 1) * hops * (most_missing + 2) >= _UNREACHED:
        return None

    whole = np.minimum(np.rint(scale.scaled(length)), 2.0**61).astype(np.int64)
    positive = np.minimum(whole, absent) * hops + (1 if hops > 1 else 0)
    return Units(length=positive, hops=hops, unit=math.ldexp(1, -scale.shift), absent=absent)


def halve_face(darts: Darts, face: Face, units: Units, job: Job) -> tuple[Array, int]:
    """The matrix, and the number of vertices scanned."""
    count = face.vertices.size
    size = darts.first.size - 1
    matrix = np.empty((count, count))
    width = first_width(units.length)
    corners = (2 * face.walk[face.times].astype(np.int64) - 1).astype(np.int32)  # each just before its dart

    def halve(share: tuple[int, int]) -> int:
        levels = _new_levels(darts, face, units, *share)
        return _halve(levels, _new_space(size), corners, units, width, matrix, job.signal)

    job.stage("halving", count)
    scans = job.map(halve, _shares(count, size, darts.head.size, job))
    return matrix, sum(scans)


def _new_levels(darts: Darts, face: Face, units: Units, start: int, stop: int) -> _Levels:
    """Levels for the sources `start..stop-1`, with the whole graph as level 0."""
    size = darts.first.size - 1
    arcs = darts.head.size
    depth = (stop - start).bit_length() + 1
    levels = _Levels(
        first=np.empty((depth, size + 1), np.int32),
        head=np.empty((depth, arcs + 1), np.int32),
        length=np.empty((depth, arcs + 1), np.int64),
        leaves=np.empty((depth, arcs + 1), np.int32),
        arrives=np.empty((depth, arcs + 1), np.int32),
        distance=np.empty((3 * depth, size), np.int64),
        holder=np.empty((depth, face.vertices.size), np.int32),
        offset=np.empty((depth, face.vertices.size), np.int64),
        span=np.empty((depth, 4), np.int64),
    )

    levels.first[0] = darts.first
    levels.head[0, :-1] = darts.head
    levels.length[0, :-1] = units.length
    levels.leaves[0] = np.arange(0, 2 * arcs + 1, 2, dtype=np.int32)
    levels.arrives[0, :-1] = 2 * darts.rev
    levels.holder[0] = face.vertices
    levels.offset[0] = 0
    levels.span[0] = start, stop - 1, size, 0
    return levels


def _new_space(size: int) -> _Space:
    return _Space(
        search=new_workspace(size, np.int64),
        tight=np.empty((size + 1, 3), np.int32),
        tail=indices(size + 1),
        root=indices(size + 1),
        branch=indices(size + 1),
        after=indices(size + 1),
        renamed=indices(size + 1),
        scratch=indices(size + 1),
    )


def _shares(count: int, size: int, arcs: int, job: Job) -> list[tuple[int, int]]:
    """A stretch for each thread, or fewer if their graphs would take over half the memory that the matrix leaves."""
    bytes_each = 3 * (28 * size + 20 * arcs) + 64 * size  # an estimate: the levels add up to about three whole ones
    most = max((machine_bytes() - 8 * count * count) // (2 * bytes_each), 1)
    return job.shares(count, 1 if most >= job.threads else -(-count // most))


@kernel
def _search(levels: _Levels, level: int, row: int, source: int, space: _Space, width: float, signal: Signal) -> int:
    """Fill one of a level's rows of distances, from a vertex of the face. Returns the number of scans."""
    size = levels.span[level, _SIZE]
    distance = levels.distance[3 * level + row, :size]
    for vertex in range(size):
        distance[vertex] = _UNREACHED
    seed = levels.holder[level, source]
    distance[seed] = 0
    arcs = Arcs(levels.first[level], levels.head[level], levels.length[level])
    return search_in_rounds(arcs, Tree(distance, space.scratch), seed, space.search, width, signal)


@kernel
def _read_row(levels: _Levels, level: int, row: int, units: Units, into: Array) -> None:
    """Turn one of a level's rows of distances into a row of the matrix, in the user's units."""
    distance = levels.distance[3 * level + row]
    holder, offset = levels.holder[level], levels.offset[level]
    for target in range(into.size):
        total = distance[holder[target]] + offset[target]
        if units.hops > 1:
            total //= units.hops
        into[target] = choose(total < units.absent, total * units.unit, np.inf)


@kernel
def _find_tight(levels: _Levels, level: int, low: Array, high: Array, space: _Space) -> None:
    """Fill `space.tight` and `space.tail`, given the distances from the low and the high source."""
    first, head, length = levels.first[level], levels.head[level], levels.length[level]
    tight = space.tight
    unwanted = tight.shape[0] - 1
    for vertex in range(levels.span[level, _SIZE]):
        tight[vertex, _LOW_ONLY] = tight[vertex, _HIGH_ONLY] = tight[vertex, _BOTH] = NONE

    # Tightness is unpredictable, so this loop has no branch: an arc that is not tight writes to the unwanted row.
    for vertex in range(levels.span[level, _SIZE]):
        from_low, from_high = low[vertex], high[vertex]
        for arc in range(first[vertex], first[vertex + 1]):
            other = head[arc]
            is_tight_for_low = from_low + length[arc] == low[other]
            is_tight_for_high = from_high + length[arc] == high[other]
            ways = is_tight_for_low + 2 * is_tight_for_high  # one more than its column
            tight[choose(ways != 0, other, unwanted), max(ways - 1, 0)] = arc
            space.tail[choose(ways == 3, other, unwanted)] = vertex


@inline
def _is_outside(levels: _Levels, level: int, space: _Space, vertex: int, arc: int, low: int, high: int) -> bool:
    """Whether an arc leaves the vertex outside the fence. A path starts at its source's corner of the face."""
    if space.tight[vertex, _LOW_ONLY] != NONE:
        low = levels.arrives[level, space.tight[vertex, _LOW_ONLY]]
    if space.tight[vertex, _HIGH_ONLY] != NONE:
        high = levels.arrives[level, space.tight[vertex, _HIGH_ONLY]]

    # Going around the vertex, `high`, `way` and `low` come in this order exactly if one of these three holds.
    way = levels.leaves[level, arc]
    return (low < way) + (way < high) + (high < low) == 1


@kernel
def _find_roots(levels: _Levels, level: int, space: _Space, low: int, high: int) -> None:
    """Decide what is contracted: fill `space.root`, `branch` and `after`. `low` and `high` are the sources' corners.

    The arcs that are tight for both sources form a forest. The two paths first meet at each of its tops.
    """
    tight, root, chain = space.tight, space.root, space.scratch
    for vertex in range(levels.span[level, _SIZE]):
        root[vertex] = choose(tight[vertex, _BOTH] == NONE, vertex, _UNKNOWN)
        space.after[vertex] = NONE

    for lowest in range(levels.span[level, _SIZE]):
        # Climb the forest to a vertex whose root is known.
        vertex = lowest
        depth = 0
        while root[vertex] == _UNKNOWN:
            chain[depth] = vertex
            depth += 1
            vertex = space.tail[vertex]

        # On the way back, a vertex is contracted if its parent is, or if it leaves a top outside the fence.
        for place in range(depth - 1, -1, -1):
            above = vertex
            vertex = chain[place]
            arc = tight[vertex, _BOTH]
            if root[above] != above:
                root[vertex] = root[above]
                space.branch[vertex] = space.branch[above]
            elif tight[above, _BOTH] == NONE and _is_outside(levels, level, space, above, arc, low, high):
                root[vertex] = above
                space.branch[vertex] = levels.leaves[level, arc]
            else:
                root[vertex] = vertex
                continue
            space.after[vertex] = space.after[root[vertex]]
            space.after[root[vertex]] = vertex


@kernel
def _contract(levels: _Levels, level: int, low: Array, high: Array, space: _Space) -> int:
    """Write the next level, without arcs into contracted vertices or longer parallel arcs; return its size."""
    first, head, length = levels.first[level], levels.head[level], levels.length[level]
    root, renamed = space.root, space.renamed
    place_of = space.scratch  # per new vertex: the latest new arc into it
    kept = space.tail  # per new vertex: its old number
    new = level + 1

    # Number the vertices that stay, without a branch.
    count = 0
    for vertex in range(levels.span[level, _SIZE]):
        stays = (root[vertex] == vertex) & (low[vertex] < _UNREACHED)
        renamed[vertex] = choose(stays, count, NONE)
        kept[count] = vertex
        place_of[count] = NONE
        count += stays

    # Each new vertex takes over the arcs of all that were contracted into it, and keeps its two distances.
    new_head, new_length = levels.head[new], levels.length[new]
    size = 0
    for name in range(count):
        top = kept[name]
        start = size
        levels.first[new, name] = start
        levels.distance[3 * new + _FIRST, name] = low[top]
        levels.distance[3 * new + _LAST, name] = high[top]
        vertex = top
        while vertex != NONE:
            below = low[vertex] - low[top]
            for arc in range(first[vertex], first[vertex + 1]):
                other = renamed[head[arc]]
                if (other == NONE) | (other == name):
                    continue
                place = place_of[other] if place_of[other] >= start else size
                is_new = place == size
                if is_new or below + length[arc] < new_length[place]:
                    new_head[place] = other
                    new_length[place] = below + length[arc]
                    place_of[other] = place
                    levels.leaves[new, place] = choose(vertex == top, levels.leaves[level, arc], space.branch[vertex])
                    levels.arrives[new, place] = levels.arrives[level, arc]
                    size += is_new
            vertex = space.after[vertex]
    levels.first[new, count] = size

    # Follow the face's vertices into the new graph.
    for target in range(levels.holder.shape[1]):
        vertex = levels.holder[level, target]
        levels.holder[new, target] = renamed[root[vertex]]
        levels.offset[new, target] = levels.offset[level, target] + low[vertex] - low[root[vertex]]
    return count


@kernel
def _halve(
    levels: _Levels, space: _Space, corners: Index, units: Units, width: float, matrix: Array, signal: Signal
) -> int:
    """Fill the matrix's rows for the stretch at level 0. Returns the number of scans."""
    span = levels.span
    scans = 0
    for end in range(2):
        source = span[0, _HIGH if end else _LOW]
        row = _LAST if end else _FIRST
        scans += _search(levels, 0, row, source, space, width, signal)
        _read_row(levels, 0, row, units, matrix[source])
    stopped(signal, min(span[0, _HIGH] - span[0, _LOW] + 1, 2))

    # The levels are the stack of the recursion. Invariant: a level has the distances from its first and last source.
    level = 0
    while level >= 0:
        low, high, half = span[level, _LOW], span[level, _HIGH], span[level, _HALVES_DONE]
        middle = (low + high) >> 1
        is_short = high - low <= DIRECT

        # On entering a level, search from its middle source, or from all inner sources of a short stretch.
        searched = 0
        if half == 0:
            for source in range(low + 1 if is_short else middle, high if is_short else middle + 1):
                scans += _search(levels, level, _MIDDLE, source, space, width, signal)
                _read_row(levels, level, _MIDDLE, units, matrix[source])
                searched += 1
        if stopped(signal, searched):
            break
        if is_short or half == 2:
            level -= 1
            continue

        # Contract the graph for the next half, and descend into it.
        low, high = (middle, high) if half else (low, middle)
        from_low = levels.distance[3 * level + half]
        from_high = levels.distance[3 * level + half + 1]
        _find_tight(levels, level, from_low, from_high, space)
        _find_roots(levels, level, space, corners[low], corners[high])
        size = _contract(levels, level, from_low, from_high, space)
        span[level, _HALVES_DONE] = half + 1

        level += 1
        span[level, _LOW] = low
        span[level, _HIGH] = high
        span[level, _SIZE] = size
        span[level, _HALVES_DONE] = 0
    return scans
