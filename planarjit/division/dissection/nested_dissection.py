"""A nested-dissection order (George; Lipton, Rose and Tarjan) for any graph with small separators.

A piece is cut by vertex flows across a few axes, and the best cut is ordered last. The axes are
differences of hop counts from far-apart vertices, so neither coordinates nor planarity are needed. Each
side holds at most about three quarters of its piece. The size of a cut has no guarantee; it affects speed
and memory, never an answer. The order does not depend on the number of threads.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.dissection.adjacency import Adjacency, hop_counts
from planarjit.division.dissection.low_degree import reduce_low_degrees
from planarjit.division.dissection.minimum_degree import LeafSpace, leaf_space, order_leaf
from planarjit.division.dissection.vertex_cut import CUT, LOW, CutSpace, cut_along_axis, cut_space, list_rim
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

LEAF_VERTICES = 48
"""Pieces up to this size, at most 64, are ordered by minimum degree."""

_AXES = ((1, 0), (0, 1), (1, 1), (1, -1))  # as multiples of the two coordinates that the four landmarks give
_ALL_AXES_FROM = 300  # smaller pieces try only the first two
# The share of a piece at each end of an axis. Meshes have cuts near sqrt(n) everywhere, so a narrow
# window between the ends loses little and saves most of the time. Roads have far thinner cuts at rivers
# and ridges, which are cheap to find and worth a wide window. The first cut tells which kind a piece is.
_NARROW_ENDS = 0.39
_WIDE_ENDS = 0.25
_THIN = 0.55  # a balanced cut is thin if it has at most this many times sqrt(n) vertices
# A flow takes more phases in a larger piece, and cuts stray less in proportion, so past this size the window
# shrinks as n^(-1/3). A road's cuts grow as n^(1/3), so the test for thinness gets stricter too.
_LARGE = 100_000
_NEARLY_SHORTEST = 1.07  # in a mesh, an axis is tried only if its rims are nearly the shortest


class _Order(NamedTuple):
    """A piece is a range of `vertex`. Threads that hold different ranges never write the same entry."""

    vertex: Index
    place: Index  # its inverse


class _Workspace(NamedTuple):
    piece: Adjacency
    hops: Array  # [landmark, vertex]
    key: Index  # per vertex: its position on the present axis
    tally: Index  # per key: where its vertices end, after a sort
    side: Index  # per vertex: its component, or LOW, HIGH or CUT
    rims: Index  # per axis: the vertices on the rims of its ends
    stack: Array  # [piece, 2]: ranges still to be ordered
    cut: CutSpace
    leaf: LeafSpace


def dissection_order(graph: Adjacency, job: Job) -> Index:
    """The vertices in the order of elimination. `graph` may have loops and parallel links."""
    job.stage("ordering", graph.first.size - 1)
    rounds, names, core = reduce_low_degrees(graph, job)
    job.advance(graph.first.size - 1 - names.size)

    order = _Order(np.arange(names.size, dtype=np.int32), np.arange(names.size, dtype=np.int32))
    one_task = max(names.size // (4 * job.threads), 4096)  # a piece up to this size stays with one thread
    degree = np.diff(core.first)

    def dissect(piece: list[int]) -> list[list[int]]:
        """Order a range, or split a large one and return its parts."""
        start, stop = piece
        space = _new_workspace(stop - start, int(degree[order.vertex[start:stop]].sum()))
        space.stack[0] = piece
        left = _dissect(core, order, space, LEAF_VERTICES, stop - start > one_task, job.signal)
        return space.stack[:left].tolist()

    job.divide(dissect, [0, names.size], one_task)
    return np.concatenate([*rounds, names[order.vertex]])


def _new_workspace(vertices: int, arcs: int) -> _Workspace:
    return _Workspace(
        piece=Adjacency(indices(vertices + 1), indices(arcs + 1)),
        hops=np.empty((4, vertices), np.int32),
        key=indices(vertices),
        tally=indices(vertices + 4),
        side=indices(vertices),
        rims=indices(len(_AXES)),
        stack=np.empty((vertices + 1, 2), np.int32),
        cut=cut_space(vertices),
        leaf=leaf_space(),
    )


@kernel
def _extract(graph: Adjacency, order: _Order, start: int, stop: int, piece: Adjacency) -> int:
    """Copy the subgraph on a range of the order into `piece`; return its highest degree."""
    size = highest = piece.first[0] = 0
    for local in range(stop - start):
        vertex = order.vertex[start + local]
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            place = order.place[graph.head[arc]]
            piece.head[size] = place - start
            size += (start <= place) & (place < stop)  # keeps only arcs inside the range, with no branch
        piece.first[local + 1] = size
        highest = max(highest, size - piece.first[local])
    return highest


@kernel
def _sort_by_key(key: Index, size: int, keys: int, count: Index, cut: CutSpace) -> None:
    """A stable counting sort into `cut.along` and `cut.rank`. `count[k]` ends up at the end of key k."""
    for k in range(keys + 1):
        count[k] = 0
    for local in range(size):
        count[key[local] + 1] += 1
    for k in range(keys):
        count[k + 1] += count[k]
    for local in range(size):
        cut.rank[local] = count[key[local]]
        cut.along[count[key[local]]] = local
        count[key[local]] += 1


@kernel
def _label_components(space: _Workspace, size: int) -> int:
    """Number the components into `side`, and return how many there are.

    The last vertex that the search reached stays at the end of `cut.queue`.
    """
    hops = space.hops[0]
    queue = space.cut.queue
    for local in range(size):
        hops[local] = NONE

    count = found = 0
    for root in range(size):
        if hops[root] == NONE:
            start = found
            found = hop_counts(space.piece, root, hops, queue, found)
            for local in queue[start:found]:
                space.side[local] = count
            count += 1
    return count


@kernel
def _sort_along_axis(space: _Workspace, size: int, axis: int, reach: int, ends: int) -> tuple[int, int]:
    """Sort the piece along an axis into `space.cut`, and list the rims of its first and last `ends` vertices.

    `reach` is the greatest hop count. Returns the sizes of the two rims.
    """
    hops = space.hops
    key = space.key
    cut = space.cut
    a, b = _AXES[axis]

    # Positions lie within `span` of zero. Drop low bits until there are no more keys than vertices.
    span = (abs(a) + abs(b)) * reach
    shift = 0
    while (2 * span) >> shift > size:
        shift += 1
    last_key = (2 * span) >> shift
    for local in range(size):
        position = a * (hops[0, local] - hops[1, local]) + b * (hops[2, local] - hops[3, local])
        key[local] = (position + span) >> shift
    _sort_by_key(key, size, last_key + 1, space.tally, cut)

    # The keys of neighbours differ by at most `step`, so only vertices that near the edge of an end can be on its rim.
    step = ((2 * (abs(a) + abs(b))) >> shift) + 1
    low_key = key[cut.along[ends - 1]] - step
    high_key = min(key[cut.along[size - ends]] + step, last_key)
    start = space.tally[low_key - 1] if low_key > 0 else 0
    sources = list_rim(space.piece, cut, 0, ends, start, ends, 0)
    terminals = list_rim(space.piece, cut, size - ends, size, size - ends, space.tally[high_key], sources)
    return sources, terminals - sources


@inline
def _place_landmarks(space: _Workspace, size: int) -> int:
    """Fill `hops` for two pairs of far-apart landmarks, and return the greatest hop count.

    Each landmark is the vertex furthest from the one before, but the third is far from both of the first pair.
    """
    hops, cut = space.hops, space.cut
    root = cut.queue[size - 1]
    reach = 1
    for landmark in range(4):
        if landmark == 2:
            best = 0
            for local in range(size):
                a, b = hops[0, local], hops[1, local]
                remoteness = 2 * min(a, b) + max(a, b)
                if remoteness > best:
                    root = local
                    best = remoteness

        for local in range(size):
            hops[landmark, local] = NONE
        hop_counts(space.piece, root, hops[landmark], cut.queue, 0)
        root = cut.queue[size - 1]
        reach = max(reach, hops[landmark, root])
    return reach


@kernel
def _separate(space: _Workspace, size: int, signal: Signal) -> None:
    """Write to `side` the best cut of a connected piece, which `_label_components` has just searched."""
    reach = _place_landmarks(space, size)
    scale = max(size / _LARGE, 1.0)
    narrow = max(int(size * (0.5 - (0.5 - _NARROW_ENDS) / scale**0.33)), 1)
    axes = len(_AXES) if size >= _ALL_AXES_FROM else 2

    # Cut first across the axis with the shortest rims.
    first = 0
    least = np.inf
    for axis in range(axes):
        sources, sinks = _sort_along_axis(space, size, axis, reach, narrow)
        space.rims[axis] = sources + sinks
        if space.rims[axis] < least:
            first = axis
            least = space.rims[axis]
    rims = _sort_along_axis(space, size, first, reach, narrow)
    cost = cut_along_axis(space.piece, size, space.cut, narrow, rims, np.inf, space.side, signal)

    # After a thin cut, try every axis with a wide window. Otherwise try only the other axes that look as good.
    thin = cost * size**1.5 <= 4 * _THIN / scale**0.17
    ends = max(int(size * _WIDE_ENDS), 1) if thin else narrow
    for axis in range(axes):
        if thin or (axis != first and space.rims[axis] < _NEARLY_SHORTEST * least):
            rims = _sort_along_axis(space, size, axis, reach, ends)
            cost = cut_along_axis(space.piece, size, space.cut, ends, rims, cost, space.side, signal)


@kernel
def _dissect(graph: Adjacency, order: _Order, space: _Workspace, leaf: int, once: bool, signal: Signal) -> int:
    """Order the piece on the stack, or only split it if `once`; return how many pieces are left there.

    Writes only that piece's range of `order`. Pieces of up to `leaf` vertices are ordered by minimum degree.
    """
    stack, side, cut = space.stack, space.side, space.cut
    waiting = 1
    while waiting:
        waiting -= 1
        start, stop = stack[waiting, 0], stack[waiting, 1]
        size = stop - start
        if size <= leaf:
            order_leaf(graph, order.vertex, order.place, start, stop, space.leaf)
            stopped(signal, size)
            continue

        # Give each vertex a side: its component, or its side of a cut if the piece is connected.
        highest = _extract(graph, order, start, stop, space.piece)
        parts = _label_components(space, size)
        if parts == 1:
            parts = 2  # LOW and HIGH
            hub = max(2 * np.sqrt(size), 16.0)
            if highest > hub:  # a hub makes all hop counts alike; a planar piece has O(sqrt n) of them
                for local in range(size):
                    degree = space.piece.first[local + 1] - space.piece.first[local]
                    side[local] = CUT if degree > hub else LOW
            else:
                _separate(space, size, signal)

        # Sort the range by side, which puts the cut last.
        _sort_by_key(side, size, max(parts, CUT + 1), space.tally, cut)
        for local in range(size):
            cut.queue[cut.rank[local]] = order.vertex[start + local]
        for local in range(size):
            order.vertex[start + local] = cut.queue[local]
            order.place[cut.queue[local]] = start + local

        # Stack the large parts, and finish the small ones.
        low = start
        for part in range(parts):
            high = start + space.tally[part]
            if high - low > leaf:
                stack[waiting, 0], stack[waiting, 1] = low, high
                waiting += 1
            else:
                order_leaf(graph, order.vertex, order.place, low, high, space.leaf)
                stopped(signal, high - low)
            low = high
        if stopped(signal, stop - low) or once:
            break
    return waiting
