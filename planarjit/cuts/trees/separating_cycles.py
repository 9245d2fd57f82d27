"""The shortest cycle between two faces of one piece, for the region tree.

Draw a *curve* between the two faces. A cycle separates them if it crosses the curve an odd number of times. The paper
halves the curve as Reif does. Here each link across the curve gets a search, which ends at half of the best cycle so
far. That is near-linear while the cycles are short compared with the pieces, and O(n^2.5 log n) at worst.

A *step* of a search is a half-edge of the piece, or `-2 - v` for a jump from v through the outside.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import STEPS, Parts
from planarjit.cuts.trees.uncrossing import Sides, flip_link
from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_ROOT = -1  # the step into the source of a search

# The bits of a vertex's state.
_SETTLED = 1
_ODD = 2  # its path crosses the curve an odd number of times
_DONE = 4  # all cycles through it have been tried


class Plane(NamedTuple):
    """The triangulated dual. Triangle t has the half-edges 3t, 3t + 1 and 3t + 2."""

    darts: Darts  # `edge` is the half-edge
    primal: Darts
    # Per half-edge.
    corner: Index  # the vertex at which it starts
    twin: Index
    length: Array  # infinite for a filler
    crossed: Index  # the dart of `primal`, or NONE
    part_dart: Index  # the same dart among those of the parts, or NONE
    # Per triangle.
    face: Index  # the face that it stands for, or NONE
    # Per face.
    triangle: Index
    perimeter: Array


class Piece(NamedTuple):
    """The triangles `start..stop - 1`."""

    start: int
    stop: int
    boundary: Index
    outside: Array  # the distances between the boundary's vertices through the rest of the graph


class Workspace(NamedTuple):
    """What the searches write. Each resets what it has touched."""

    # For the curve.
    came_by: Index  # per triangle: the half-edge by which the curve's search entered, or NONE
    on_curve: Array  # per half-edge
    queue: Index
    # Per vertex.
    slot: Index  # its place on the piece's boundary, or NONE
    distance: Array
    step: Index  # the last of its path
    state: Array

    reached: Index  # a count, then the vertices with a finite distance
    heap: Heap
    cycle: Index  # the best so far, as rows of a vertex and the step into it, in no particular order


def new_workspace(plane: Plane) -> Workspace:
    vertices = plane.darts.first.size - 1
    return Workspace(
        came_by=indices(plane.face.size, NONE),
        on_curve=np.zeros(plane.twin.size, np.bool_),
        queue=indices(plane.face.size),
        slot=indices(vertices, NONE),
        distance=np.full(vertices, np.inf),
        step=indices(vertices),
        state=np.zeros(vertices, np.uint8),
        reached=indices(vertices + 1, 0),
        heap=new_heap(vertices, np.float64),
        cycle=np.empty((2 * vertices + 1, 2), np.int32),
    )


@inline
def flip_separating_cycle(
    parts: Parts, sides: Sides, plane: Plane, piece: Piece, space: Workspace, a: int, b: int, signal: Signal
) -> None:
    """Put into the cut of `sides` a shortest cycle between two faces that share a piece and a region."""
    region = int64(parts.part[a])
    curve = space.queue[: _draw_curve(parts, plane, piece, space, plane.triangle[a], plane.triangle[b])]
    for half in curve:
        space.on_curve[half] = space.on_curve[plane.twin[half]] = True

    # The first cycle to beat is the shorter of the two faces' own. It has no rows in `space.cycle`.
    smaller_face = a if plane.perimeter[a] < plane.perimeter[b] else b
    best = plane.perimeter[smaller_face]
    num_steps = 0
    for half in curve:
        if plane.length[half] < best and _in_region(parts, plane.part_dart[half], region) and not stopped(signal, 0):
            best, num_steps = _search(parts, plane, piece, space, plane.corner[half], region, best, num_steps)
            space.state[plane.corner[half]] = _DONE
    for half in curve:
        space.on_curve[half] = space.on_curve[plane.twin[half]] = False
        space.state[plane.corner[half]] = 0

    for place in range(num_steps):
        vertex = space.cycle[place, 0]
        step = space.cycle[place, 1]
        if step >= 0:
            _flip_half_edge(sides, plane, step)
        else:
            _flip_outside_path(parts, sides, plane, piece, space, _start_of(plane, step), vertex)
    if num_steps == 0:
        for dart in range(plane.primal.first[smaller_face], plane.primal.first[smaller_face + 1]):
            flip_link(sides, plane.primal, int64(dart))


@inline
def _holds(piece: Piece, half: int) -> bool:
    """Whether a half-edge belongs to a triangle of the piece."""
    return 3 * piece.start <= half < 3 * piece.stop


@inline
def _start_of(plane: Plane, step: int) -> int:
    """The vertex that a step comes from."""
    return int64(plane.corner[step]) if step >= 0 else -2 - step


@inline
def _in_region(parts: Parts, dart: int, region: int) -> bool:
    """Whether the link of a dart passes through this part. A link that is in no part, NONE, is in every region."""
    darts = parts.darts
    num_vertices = parts.num_terminals.size
    # Contractions have cut the link into one link in each part that it passes. Follow those to the far vertex.
    while dart != NONE and parts.part[darts.head[dart]] != region:
        if darts.head[dart] < num_vertices:
            return parts.part[tail_of(darts, dart)] == region
        dart = int64(darts.edge[darts.rev[dart]])
    return True


@inline
def _draw_curve(parts: Parts, plane: Plane, piece: Piece, space: Workspace, start: int, goal: int) -> int:
    """Find a way between two triangles of the piece that crosses the fewest half-edges.

    Write those half-edges to the start of `space.queue`, and return their number.
    """
    queue = space.queue
    came_by = space.came_by
    queue[0] = start
    came_by[start] = 0  # anything but NONE
    scanned = 0
    size = 1
    while came_by[goal] == NONE:
        for half in range(3 * queue[scanned], 3 * queue[scanned] + 3):
            neighbour = plane.twin[half] // 3
            if _holds(piece, plane.twin[half]) and came_by[neighbour] == NONE:
                came_by[neighbour] = half
                queue[size] = neighbour
                size += 1
        scanned += 1
    parts.counts[STEPS] += size

    # The way waits in `space.cycle` while the queue is still needed to reset the search.
    length = 0
    while goal != start:
        space.cycle[length, 0] = came_by[goal]
        length += 1
        goal = came_by[goal] // 3
    for triangle in queue[:size]:
        came_by[triangle] = NONE
    for place in range(length):
        queue[place] = space.cycle[place, 0]
    return length


@inline
def _offer(space: Workspace, size: int, vertex: int, label: float, step: int, odd: int) -> int:
    """Give a vertex a path if it is shorter than the one it has. Return the new size of the heap."""
    if label >= space.distance[vertex] or space.state[vertex] & _DONE:
        return size
    if space.distance[vertex] == np.inf:
        space.reached[0] += 1
        space.reached[space.reached[0]] = vertex
    space.distance[vertex] = label
    space.step[vertex] = step
    space.state[vertex] = odd
    return heap_offer(space.heap, size, vertex, label)


@inline
def _forget(parts: Parts, space: Workspace) -> None:
    """Reset the vertices that a search reached, and count them as work."""
    for vertex in space.reached[1 : space.reached[0] + 1]:
        space.distance[vertex] = np.inf
        space.state[vertex] = 0
        space.heap.slot[vertex] = 0
    parts.counts[STEPS] += space.reached[0]
    space.reached[0] = 0


@kernel
def _search(
    parts: Parts, plane: Plane, piece: Piece, space: Workspace, source: int, region: int, best: float, num_steps: int
) -> tuple[float, int]:
    """Seek a cycle through `source` that crosses the curve an odd number of times, and is shorter than `best`.

    If there is one, write it to `space.cycle`. Return the length and the number of steps of the best cycle so far.
    """
    darts = plane.darts
    size = _offer(space, 0, source, 0.0, _ROOT, 0)
    closing_vertex = NONE
    closing_step = NONE
    while size and 2 * space.heap.key[0] < best:
        vertex = int64(space.heap.item[0])
        label = space.heap.key[0]
        size = heap_pop(space.heap, size)
        space.state[vertex] |= _SETTLED

        # One loop takes the vertex's darts and then, on the boundary, its jumps through the outside.
        stop = darts.first[vertex + 1]
        slot = space.slot[vertex]
        jumps = piece.boundary.size if slot != NONE else 0
        for dart in range(darts.first[vertex], stop + jumps):
            odd = space.state[vertex] & _ODD
            if dart < stop:
                other = int64(darts.head[dart])
                step = int64(darts.edge[dart])
                offer = label + plane.length[step]
                if space.on_curve[step]:
                    odd ^= _ODD
                in_piece = _holds(piece, step) or _holds(piece, plane.twin[step])
                if offer >= best or not in_piece or not _in_region(parts, plane.part_dart[step], region):
                    continue
            else:
                other = int64(piece.boundary[dart - stop])
                step = -2 - vertex
                offer = label + piece.outside[slot, dart - stop]

            # Paths of opposite parity close a cycle that separates the two faces.
            closes_cycle = space.state[other] == (_SETTLED | (odd ^ _ODD))
            if closes_cycle and offer + space.distance[other] < best:
                best = offer + space.distance[other]
                closing_vertex = other
                closing_step = step
            elif 2 * offer < best:
                size = _offer(space, size, other, offer, step, odd)

    # The cycle is the closing step, and the paths to both of its ends.
    if closing_vertex != NONE:
        space.cycle[0, 0] = closing_vertex
        space.cycle[0, 1] = closing_step
        num_steps = 1
        for vertex in closing_vertex, _start_of(plane, closing_step):
            while vertex != source:
                space.cycle[num_steps, 0] = vertex
                space.cycle[num_steps, 1] = space.step[vertex]
                num_steps += 1
                vertex = _start_of(plane, space.step[vertex])
    _forget(parts, space)
    return best, num_steps


@inline
def _flip_half_edge(sides: Sides, plane: Plane, half: int) -> None:
    """Put the link that a half-edge crosses, if there is one, into the cut."""
    if plane.crossed[half] != NONE:
        flip_link(sides, plane.primal, plane.crossed[half])


@inline
def _flip_outside_path(
    parts: Parts, sides: Sides, plane: Plane, piece: Piece, space: Workspace, source: int, target: int
) -> None:
    """Expand a jump into a shortest path through the outside, by Dijkstra's search, and put that into the cut."""
    darts = plane.darts
    size = _offer(space, 0, source, 0.0, _ROOT, 0)
    while space.heap.item[0] != target:
        vertex = int64(space.heap.item[0])
        label = space.heap.key[0]
        size = heap_pop(space.heap, size)
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            half = darts.edge[dart]
            is_interior = _holds(piece, half) and _holds(piece, plane.twin[half])
            if not is_interior:
                size = _offer(space, size, darts.head[dart], label + plane.length[half], half, 0)

    while target != source:
        _flip_half_edge(sides, plane, space.step[target])
        target = _start_of(plane, space.step[target])
    _forget(parts, space)
