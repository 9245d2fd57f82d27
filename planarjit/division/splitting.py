"""Splitting a triangulation by cycles until every piece is small and has few holes and a short boundary.

As in Klein, Mozes and Sommer's recursive division, each cycle balances whichever of the three is too
large. There is no contraction between levels, so the time is O(n log n).
"""

import threading
from typing import Any, NamedTuple

import numpy as np

from planarjit.division.pieces import Atlas, Sphere, close_piece, new_sphere
from planarjit.division.separators.cycle_search import CycleSpace, cycle_space, find_cycle
from planarjit.division.separators.triangulation import triangle_of
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

MOST_HOLES = 4
BOUNDARY_FACTOR = 6
"""A piece of an r-division has at most `BOUNDARY_FACTOR * sqrt(r)` boundary vertices."""
START, STOP, VERTICES, BOUNDARY, HOLES, SIDES = range(6)
"""The columns of a table of pieces: its triangles, and its numbers of vertices, holes and sides of holes."""
_CRUMB = 32  # a part with less than this fraction of the weight joins a neighbour


class _Space(NamedTuple):
    sphere: Sphere
    cycle: CycleSpace
    stack: Array  # ranges still to be looked at
    pieces: Array


def split_recursively(atlas: Atlas, start: int, stop: int, r: int, job: Job) -> Array:
    """Reorder a range of the atlas's triangles; return the table of all pieces of the tree, in preorder."""
    size = stop - start
    whole = max(size // (4 * job.threads), 4096)
    tables = []
    spaces: dict[int, _Space] = {}  # by thread, since fresh pages cost as much as the work on them

    def split(piece: list[int]) -> list[list[int]]:
        count = piece[1] - piece[0]
        space = spaces.get(threading.get_ident())
        if space is None or len(space.stack) < count:
            sphere = new_sphere(count, atlas.order.size // 2 + 2)
            cycle = cycle_space(2 * count + 2)
            space = _Space(sphere, cycle, np.empty((count, 2), np.int32), np.empty((2 * count, 6), np.int32))
            spaces[threading.get_ident()] = space
        space.stack[0] = piece
        waiting, recorded = _split(atlas, r, count > whole, space, job.signal)
        tables.append(space.pieces[:recorded].copy())
        return space.stack[:waiting].tolist()

    job.stage("dividing", size)
    job.divide(split, [start, stop], whole)
    table = np.concatenate(tables)
    return table[np.lexsort([-table[:, STOP], table[:, START]])]


@inline
def fits(vertices: Any, boundary: Any, holes: Any, r: int) -> Any:
    """For one piece, or for columns of them."""
    return (vertices <= r) & (boundary <= BOUNDARY_FACTOR * np.sqrt(r)) & (holes <= MOST_HOLES)


@kernel
def _weigh(sphere: Sphere, holes: int, by_size: bool, by_holes: bool, weight: Array) -> int:
    """Put the weights on the piece's own triangles; return a half-edge out of its longest hole's centre."""
    size = sphere.hole_start[0]
    start = 0
    longest = 0
    for triangle in range(sphere.hole_start[holes]):
        weight[triangle] = by_size & (triangle < size)
    for hole in range(holes):
        first, stop = sphere.hole_start[hole], sphere.hole_start[hole + 1]
        if stop - first > longest:
            start, longest = 3 * first + 2, stop - first
        for triangle in range(first, first if by_size else stop):
            weight[sphere.mesh.twin[3 * triangle] // 3] += 1 / (stop - first) if by_holes else 1
    return start


@inline
def _flood(twin: Index, size: int, side: Index, part: Index, queue: Index, done: int, count: int, across: bool) -> int:
    """Spread parts from `queue[done:count]` to own triangles without one, `across` the cycle or not."""
    while done < count:
        triangle = queue[done]
        done += 1
        for half in range(3 * triangle, 3 * triangle + 3):
            other = triangle_of(twin[half])
            if other < size and part[other] == NONE and (across or side[other] == side[triangle]):
                part[other] = part[triangle]
                queue[count] = other
                count += 1
    return count


@kernel
def _find_parts(twin: Index, size: int, cycle: CycleSpace) -> int:
    """Number into `low` the connected parts that the cycle leaves, each crumb joined to a larger one."""
    part, queue, held = cycle.low, cycle.order, cycle.branch
    for triangle in range(size):
        part[triangle] = NONE
    parts, count, total = 0, 0, 0.0
    for seed in range(size):
        if part[seed] == NONE:
            part[seed] = parts
            queue[count] = seed
            held[parts] = 0
            done = count
            count = _flood(twin, size, cycle.side, part, queue, done, count + 1, False)
            for triangle in queue[done:count]:
                held[parts] += cycle.weight[triangle]
            parts, total = parts + 1, total + held[parts]
    large = 0
    for own in range(parts):
        cycle.entry[own] = large if _CRUMB * held[own] >= total else NONE
        large += cycle.entry[own] != NONE
    if large < 2 or large == parts:
        return parts
    count = 0
    for triangle in range(size):
        part[triangle] = cycle.entry[part[triangle]]
        queue[count] = triangle
        count += part[triangle] != NONE
    _flood(twin, size, cycle.side, part, queue, 0, count, True)
    return large


@kernel
def _split(atlas: Atlas, r: int, once: bool, space: _Space, signal: Signal) -> tuple[int, int]:
    """Split the piece on the stack to the end, or only `once`; return the pieces waiting and recorded."""
    sphere, cycle, stack, _ = space
    waiting, recorded = 1, 0
    while waiting:
        waiting -= 1
        start, stop = stack[waiting, 0], stack[waiting, 1]
        vertices, boundary, holes = close_piece(atlas, start, stop, sphere)
        size = stop - start
        row = space.pieces[recorded]
        row[START], row[STOP], row[VERTICES], row[BOUNDARY] = start, stop, vertices, boundary
        row[HOLES], row[SIDES] = holes, sphere.hole_start[holes] - size
        recorded += 1
        if fits(vertices, boundary, holes, r):
            stopped(signal, size)
            continue
        by_size = holes <= MOST_HOLES and boundary <= BOUNDARY_FACTOR * np.sqrt(max(vertices, r))
        root = _weigh(sphere, holes, by_size, holes > MOST_HOLES, cycle.weight)
        find_cycle(sphere.mesh, sphere.hole_start[holes], root, True, cycle)
        parts = _find_parts(sphere.mesh.twin, size, cycle)
        part = cycle.low
        ends = cycle.entry
        ends[:parts] = 0
        for triangle in range(size):
            ends[part[triangle]] += 1
            cycle.order[triangle] = atlas.order[start + triangle]
        for own in range(parts):
            stack[waiting, 0], stack[waiting, 1] = start, start + ends[own]
            ends[own], start, waiting = start, start + ends[own], waiting + 1
        for triangle in range(size):
            atlas.order[ends[part[triangle]]] = cycle.order[triangle]
            atlas.place[cycle.order[triangle]] = ends[part[triangle]]
            ends[part[triangle]] += 1
        if once or stopped(signal, 0):
            break
    return waiting, recorded
