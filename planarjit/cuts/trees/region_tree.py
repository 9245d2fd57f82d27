"""Borradaile, Sankowski and Wulff-Nilsen's region tree, which is the cut tree of the faces of a plane graph.

Go up a recursive division, and in each piece part the faces that are still in one region. The shortest cycle
between two of them is sought in the piece's share of their region, with the rest of the graph as a dense distance
graph. It is the shortest that crosses a curve between them an odd number of times. The region is then split at the
cost of its smaller side.

The paper halves the curve as Reif does. Here each link across it gets a search, which ends at half of the best
cycle so far. That is near-linear while the cycles are short beside the pieces, and O(n^2.5 log n) at worst.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import STEPS, CutTree, Parts, finished_tree, new_parts, with_room
from planarjit.cuts.trees.uncrossing import Sides, flip_link, new_sides, split_by_sides
from planarjit.division.pieces import darts_of
from planarjit.division.r_division import divide
from planarjit.division.splitting import START, STOP
from planarjit.errors import LimitError
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.graph import dart_graph
from planarjit.paths.dense.external_distances import outsides
from planarjit.paths.dense.piece_distances import lower_piece_distances, matrix_starts
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

BASE_VERTICES = 512
_ROOT = -1
_SETTLED, _ODD, _DONE = 1, 2, 4


class _Plane(NamedTuple):
    """The triangulated dual. All but `darts` and `twin` are per half-edge."""

    darts: Darts  # `edge` is the half-edge
    corner: Index
    twin: Index
    length: Array  # infinite for a filler
    crossed: Index  # the dart of `primal`, or NONE
    in_parts: Index  # its place among the darts of the parts, or NONE
    terminal: Index  # per triangle: the face that it stands for, or NONE
    triangle: Index  # per face
    degree: Array
    primal: Darts


class _Piece(NamedTuple):
    start: int
    stop: int
    boundary: Index
    outside: Array


class _Space(NamedTuple):
    champion: Index  # per part: the last face met
    came_by: Index  # per triangle: the half-edge by which the curve's search entered
    on_curve: Array  # per half-edge
    queue: Index
    slot: Index  # per vertex: its place on the piece's boundary, or NONE
    distance: Array
    step: Index  # the half-edge into it, or `-2 - v` from v through the outside
    state: Array
    reached: Index  # a count, then vertices
    heap: Heap
    cycle: Index  # rows of a vertex and the step into it


def region_cut_tree(dual: Darts, primal: Darts, capacity: Array, r: int, job: Job) -> CutTree:
    """`primal` is connected, and `dual.edge` is its dart that starts on the left."""
    degree = np.bincount(primal.head, capacity * (primal.head != primal.head[primal.rev]))
    capacity, degree, shift = _whole(capacity, degree)
    simple, crossed = _simple(dual)
    division = divide(dart_graph(simple), r, job)
    mesh = division._layout.triangles
    half = division._layout.edge_half
    ceiling = degree.max() + 1
    (parts, place) = new_parts(primal, capacity)
    halves = mesh.twin.size
    real = np.flatnonzero(crossed != NONE)
    length = np.full(halves, np.inf)
    own = indices(halves, NONE)
    terminal = indices(halves // 3, NONE)
    length[half], own[half], triangle = np.append(capacity, 0)[crossed], crossed, indices(degree.size)
    triangle[primal.head[primal.rev[crossed[real]]]] = half[real] // 3
    terminal[triangle] = np.arange(triangle.size)
    lists = length, own, np.append(place, np.int32(NONE))[own], terminal, triangle, degree
    plane = all_frozen(_Plane(darts_of(mesh)[0], *mesh, *lists, primal))
    inside = np.full(matrix_starts(division)[-1], np.inf)
    lower_piece_distances(division, np.minimum(length, ceiling).astype(np.int64), length, np.inf, inside, job)
    outside = outsides(division, inside, np.inf, job, None, set(division._nodes.tolist()))
    size = plane.darts.first.size - 1
    sides = new_sides(primal)
    waiting = sorted(outside)
    space = _Space(
        *(indices(degree.size, NONE), indices(terminal.size, NONE), np.zeros(halves, np.bool_), indices(terminal.size)),
        *(indices(size, NONE), np.full(size, np.inf), indices(size), np.zeros(size, np.uint8), indices(size + 1, 0)),
        *(new_heap(size, np.float64), np.empty((2 * size + 1, 2), np.int32)),
    )

    def climb(parts: Parts) -> bool:
        while waiting:
            (boundary, matrix), row = outside[waiting[-1]], division._layout.tree[waiting[-1]]
            piece = _Piece(int(row[START]), int(row[STOP]), boundary.astype(np.int32), matrix.copy())
            if not _part_all(parts, sides, plane, piece, space, job.signal):
                return False
            waiting.pop()
        return True

    job.stage("separating faces", parts.value.size)
    tree = finished_tree(with_room(parts, lambda parts: job.run(climb, parts)))
    return tree._replace(value=np.ldexp(tree.value, -shift))


def _whole(capacity: Array, degree: Array) -> tuple[Array, Array, int]:
    """Sums must be exact: a large cut that is off by a rounding could spoil a small one uncrossed with it."""
    least = capacity.min(initial=np.inf, where=capacity > 0)
    shift = 1 if (2 * capacity == np.floor(2 * capacity)).all() else 33 - math.frexp(least)[1]
    if math.frexp(degree.max())[1] + shift > 52:
        raise LimitError(
            'method "borradaile-sankowski-wulff-nilsen" needs the sum at each vertex below 2**51, and for floats '
            'below 2**19 times the least; round them, or use "auto"'
        )
    return np.floor(np.ldexp(capacity, shift)), np.ldexp(degree, shift), shift


def _simple(dual: Darts) -> tuple[Darts, Index]:
    """Put two more vertices on each loop and parallel link. Also give the `edge` of one link of the three."""
    size = dual.first.size - 1
    tail = dual.head[dual.rev]
    _, group, copies = np.unique(tail.astype(np.int64) * size + dual.head, return_inverse=True, return_counts=True)
    split = np.flatnonzero(copies[group] > 1)  # each gets a vertex, with a dart back and a dart onwards
    head = dual.head.copy()
    rev = dual.rev.copy()
    count = np.arange(split.size)
    across = np.searchsorted(split, dual.rev[split])
    head[split], rev[split] = size + count, tail.size + 2 * count
    added = (
        np.c_[tail[split], size + across],
        np.c_[split, tail.size + 2 * across + 1],
        np.c_[0 * split + NONE, dual.edge[split]],
    )
    edge = np.where(copies[group] > 1, NONE, dual.edge)
    arrays = [np.r_[old, new.ravel()].astype(np.int32) for old, new in zip((head, rev, edge), added, strict=True)]
    return Darts(np.r_[dual.first, tail.size + 2 + 2 * count].astype(np.int32), *arrays), arrays[2]


@inline
def _holds(piece: _Piece, half: int) -> bool:
    return 3 * piece.start <= half < 3 * piece.stop


@inline
def _in_region(parts: Parts, dart: int, region: int) -> bool:
    """Follow a link through the parts that it passes."""
    while dart != NONE and parts.part[parts.darts.head[dart]] != region:
        if parts.darts.head[dart] < parts.players.size:
            return parts.part[tail_of(parts.darts, dart)] == region
        dart = parts.darts.edge[parts.darts.rev[dart]] + 0
    return True


@inline
def _offer(space: _Space, size: int, vertex: int, label: float, step: int, odd: int) -> int:
    if label >= space.distance[vertex] or space.state[vertex] & _DONE:
        return size
    if space.distance[vertex] == np.inf:
        space.reached[0] += 1
        space.reached[space.reached[0]] = vertex
    space.distance[vertex], space.step[vertex], space.state[vertex] = label, step, odd
    return heap_offer(space.heap, size, vertex, label)


@inline
def _forget(parts: Parts, space: _Space) -> None:
    for vertex in space.reached[1 : space.reached[0] + 1]:
        space.distance[vertex] = np.inf
        space.state[vertex] = 0
        space.heap.slot[vertex] = 0
    parts.counts[STEPS] += space.reached[0]
    space.reached[0] = 0


@inline
def _before(plane: _Plane, step: int) -> int:
    return plane.corner[step] + 0 if step >= 0 else -2 - step


@kernel
def _search(
    parts: Parts, plane: _Plane, piece: _Piece, space: _Space, source: int, region: int, best: float, steps: int
) -> tuple[float, int]:
    """Improve on the cycle of `steps` steps by an odd one through `source`, if there is one."""
    darts = plane.darts
    size = _offer(space, 0, source, 0.0, _ROOT, 0)
    end = NONE
    closing = NONE
    while size and 2 * space.heap.key[0] < best:
        vertex = space.heap.item[0] + 0
        label = space.heap.key[0]
        size = heap_pop(space.heap, size)
        stop = darts.first[vertex + 1]
        slot = space.slot[vertex]
        space.state[vertex] |= _SETTLED
        for dart in range(darts.first[vertex], stop + piece.boundary.size * (slot != NONE)):
            odd = space.state[vertex] & _ODD
            if dart < stop:
                other, step = darts.head[dart] + 0, darts.edge[dart] + 0
                offer, odd = label + plane.length[step], odd ^ _ODD * space.on_curve[step]
                inside = _holds(piece, step) or _holds(piece, plane.twin[step])
                if offer >= best or not (inside and _in_region(parts, plane.in_parts[step], region)):
                    continue
            else:
                other, step, offer = (
                    piece.boundary[dart - stop] + 0,
                    -2 - vertex,
                    label + piece.outside[slot, dart - stop],
                )
            if space.state[other] == _SETTLED | odd ^ _ODD and offer + space.distance[other] < best:
                best = offer + space.distance[other]
                end = other
                closing = step
            elif 2 * offer < best:
                size = _offer(space, size, other, offer, step, odd)
    if end != NONE:
        space.cycle[0, 0] = end
        space.cycle[0, 1] = closing
        steps = 1
        for vertex in end, _before(plane, closing):
            while vertex != source:
                space.cycle[steps, 0], space.cycle[steps, 1], steps = vertex, space.step[vertex], steps + 1
                vertex = _before(plane, space.step[vertex])
    _forget(parts, space)
    return best, steps


@inline
def _flip(sides: Sides, plane: _Plane, half: int) -> None:
    if plane.crossed[half] != NONE:
        flip_link(sides, plane.primal, plane.crossed[half])


@inline
def _unpack(parts: Parts, sides: Sides, plane: _Plane, piece: _Piece, space: _Space, source: int, target: int) -> None:
    """Add a shortest path through the outside to the cut."""
    darts = plane.darts
    size = _offer(space, 0, source, 0.0, _ROOT, 0)
    while space.heap.item[0] != target:
        vertex = space.heap.item[0] + 0
        label = space.heap.key[0]
        size = heap_pop(space.heap, size)
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            half = darts.edge[dart]
            if not (_holds(piece, half) and _holds(piece, plane.twin[half])):
                size = _offer(space, size, darts.head[dart], label + plane.length[half], half, 0)
    while target != source:
        _flip(sides, plane, space.step[target])
        target = _before(plane, space.step[target])
    _forget(parts, space)


@inline
def _draw_curve(parts: Parts, plane: _Plane, piece: _Piece, space: _Space, start: int, goal: int) -> int:
    """Queue the half-edges that a shortest way between two triangles of the piece crosses, and count them."""
    queue = space.queue
    came_by = space.came_by
    scanned = 0
    size = 1
    length = 0
    queue[0] = start
    came_by[start] = 0
    while came_by[goal] == NONE:
        for half in range(3 * queue[scanned], 3 * queue[scanned] + 3):
            if _holds(piece, plane.twin[half]) and came_by[plane.twin[half] // 3] == NONE:
                came_by[plane.twin[half] // 3], queue[size], size = half, plane.twin[half] // 3, size + 1
        scanned += 1
    while goal != start:
        space.cycle[length, 0], goal, length = came_by[goal], came_by[goal] // 3, length + 1
    for triangle in queue[:size]:
        came_by[triangle] = NONE
    for place in range(length):
        queue[place] = space.cycle[place, 0]
    parts.counts[STEPS] += size
    return length


@inline
def _part(
    parts: Parts, sides: Sides, plane: _Plane, piece: _Piece, space: _Space, a: int, b: int, signal: Signal
) -> bool:
    """The first cycle to beat is the shorter of the two faces' own."""
    curve = space.queue[: _draw_curve(parts, plane, piece, space, plane.triangle[a], plane.triangle[b])]
    lone = a if plane.degree[a] < plane.degree[b] else b
    region = parts.part[a] + 0
    steps = 0
    best = plane.degree[lone]
    for half in curve:
        space.on_curve[half] = space.on_curve[plane.twin[half]] = True
    for half in curve:
        if plane.length[half] < best and _in_region(parts, plane.in_parts[half], region) and not stopped(signal, 0):
            best, steps = _search(parts, plane, piece, space, plane.corner[half], region, best, steps)
            space.state[plane.corner[half]] = _DONE
    for half in curve:
        space.on_curve[half] = space.on_curve[plane.twin[half]] = space.state[plane.corner[half]] = 0
    for place in range(steps):
        if space.cycle[place, 1] >= 0:
            _flip(sides, plane, space.cycle[place, 1])
        else:
            _unpack(parts, sides, plane, piece, space, _before(plane, space.cycle[place, 1]), space.cycle[place, 0])
    for dart in range(plane.primal.first[lone], plane.primal.first[lone + 1] * (steps == 0)):
        flip_link(sides, plane.primal, dart)
    return split_by_sides(parts, sides, sides.tour.enter, a, b) > 0


@kernel
def _part_all(parts: Parts, sides: Sides, plane: _Plane, piece: _Piece, space: _Space, signal: Signal) -> bool:
    """Tell whether there was room."""
    champion = space.champion
    going = True
    for slot, vertex in enumerate(piece.boundary):
        space.slot[vertex] = slot
    for triangle in range(piece.start, piece.stop):
        face = plane.terminal[triangle] + 0
        if going and face != NONE and parts.playing[face]:
            rival = champion[parts.part[face]] + 0
            if rival != NONE and piece.start <= plane.triangle[rival] < triangle and parts.playing[rival]:
                if parts.part[rival] == parts.part[face]:
                    going = _part(parts, sides, plane, piece, space, rival, face, signal) and not stopped(signal, 1)
                    if parts.playing[rival]:
                        champion[parts.part[rival]] = rival
            if parts.playing[face]:
                champion[parts.part[face]] = face
    for vertex in piece.boundary:
        space.slot[vertex] = NONE
    return going
