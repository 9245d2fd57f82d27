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
    """One thread's workspace."""

    sphere: Sphere
    cycle: CycleSpace
    stack: Array  # the start and stop of each piece that is still to be looked at
    pieces: Array  # the table of those that have been


def _new_space(triangles: int, vertices: int) -> _Space:
    """For pieces of up to `triangles`, in an atlas of `vertices`."""
    return _Space(
        sphere=new_sphere(triangles, vertices),
        cycle=cycle_space(2 * triangles + 2),
        stack=np.empty((triangles, 2), np.int32),
        pieces=np.empty((2 * triangles, 6), np.int32),
    )


def split_recursively(atlas: Atlas, start: int, stop: int, r: int, job: Job) -> Array:
    """Reorder a range of the atlas's triangles; return the table of all pieces of the tree, in preorder."""
    one_task = max((stop - start) // (4 * job.threads), 4096)  # a piece of this size is finished by one thread
    tables = []
    spaces: dict[int, _Space] = {}  # by thread, since fresh pages cost as much as the work on them

    def split(piece: list[int]) -> list[list[int]]:
        """Split a large piece once and return its parts, or finish a small one."""
        count = piece[1] - piece[0]
        space = spaces.get(threading.get_ident())
        if space is None or len(space.stack) < count:
            space = _new_space(count, atlas.order.size // 2 + 2)
            spaces[threading.get_ident()] = space

        space.stack[0] = piece
        waiting, recorded = _split(atlas, r, count > one_task, space, job.signal)
        tables.append(space.pieces[:recorded].copy())
        return space.stack[:waiting].tolist()

    job.stage("dividing", stop - start)
    job.divide(split, [start, stop], one_task)
    table = np.concatenate(tables)
    return table[np.lexsort([-table[:, STOP], table[:, START]])]


@inline
def fits(vertices: Any, boundary: Any, holes: Any, r: int) -> Any:
    """Whether a piece with these counts belongs in an r-division. Also takes columns of counts."""
    return (vertices <= r) & (boundary <= BOUNDARY_FACTOR * np.sqrt(r)) & (holes <= MOST_HOLES)


@kernel
def _weigh(sphere: Sphere, holes: int, by_size: bool, by_holes: bool, weight: Array) -> int:
    """Write to `weight` what the next cycle must balance: the triangles, the holes, or else the sides of holes.

    Only the piece's own triangles get weight. Returns a half-edge out of the centre of the longest hole.
    """
    size = sphere.hole_start[0]
    for triangle in range(sphere.hole_start[holes]):
        weight[triangle] = by_size & (triangle < size)

    start = 0
    longest = 0
    for hole in range(holes):
        first = sphere.hole_start[hole]
        stop = sphere.hole_start[hole + 1]
        if stop - first > longest:
            start = 3 * first + 2
            longest = stop - first
        if not by_size:
            for triangle in range(first, stop):
                own_triangle = sphere.mesh.twin[3 * triangle] // 3
                weight[own_triangle] += 1 / (stop - first) if by_holes else 1
    return start


@inline
def _flood(twin: Index, size: int, side: Index, part: Index, queue: Index, done: int, count: int, across: bool) -> int:
    """Spread `part` from the triangles `queue[done:count]` to the own triangles that have none. Returns the new count.

    The flood stays on its `side` of the cycle, unless `across`.
    """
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
    """Number the connected parts into which the cycle cuts the own triangles. Returns how many there are.

    Reads `cycle.side` and `cycle.weight`, and writes each triangle's part to `cycle.low`.
    """
    part = cycle.low
    queue = cycle.order
    part_weight = cycle.branch
    for triangle in range(size):
        part[triangle] = NONE

    # A cycle that passes through holes may leave more than two parts.
    parts = 0
    count = 0
    total = 0.0
    for seed in range(size):
        if part[seed] == NONE:
            part[seed] = parts
            queue[count] = seed
            part_weight[parts] = 0
            done = count
            count = _flood(twin, size, cycle.side, part, queue, done, count + 1, False)
            for triangle in queue[done:count]:
                part_weight[parts] += cycle.weight[triangle]
            total += part_weight[parts]
            parts += 1

    # Number the parts that are no crumbs.
    new_number = cycle.entry
    large = 0
    for own in range(parts):
        if _CRUMB * part_weight[own] >= total:
            new_number[own] = large
            large += 1
        else:
            new_number[own] = NONE
    if large < 2 or large == parts:
        return parts

    # Let those swallow the crumbs.
    count = 0
    for triangle in range(size):
        part[triangle] = new_number[part[triangle]]
        queue[count] = triangle
        count += part[triangle] != NONE
    _flood(twin, size, cycle.side, part, queue, 0, count, True)
    return large


@kernel
def _split(atlas: Atlas, r: int, once: bool, space: _Space, signal: Signal) -> tuple[int, int]:
    """Split the one piece on the stack until all its parts fit, or only `once`.

    Reorders that range of the atlas. Returns the numbers of rows left in `space.stack` and written to `space.pieces`.
    """
    sphere, cycle, stack, _ = space
    waiting = 1
    recorded = 0
    while waiting:
        waiting -= 1
        start, stop = stack[waiting, 0], stack[waiting, 1]
        size = stop - start

        # Measure the piece and record it.
        vertices, boundary, holes = close_piece(atlas, start, stop, sphere)
        row = space.pieces[recorded]
        row[START], row[STOP] = start, stop
        row[VERTICES], row[BOUNDARY], row[HOLES] = vertices, boundary, holes
        row[SIDES] = sphere.hole_start[holes] - size
        recorded += 1
        if fits(vertices, boundary, holes, r):
            stopped(signal, size)  # only to report progress
            continue

        # Cut it along a cycle that balances whatever is too large.
        by_holes = holes > MOST_HOLES
        by_size = not by_holes and boundary <= BOUNDARY_FACTOR * np.sqrt(max(vertices, r))
        root = _weigh(sphere, holes, by_size, by_holes, cycle.weight)
        find_cycle(sphere.mesh, sphere.hole_start[holes], root, True, cycle)
        parts = _find_parts(sphere.mesh.twin, size, cycle)

        # Make each part a range by a counting sort, and push those ranges.
        part = cycle.low
        cursor = cycle.entry  # first each part's size, and then the next free place in its range
        old_order = cycle.order
        cursor[:parts] = 0
        for triangle in range(size):
            cursor[part[triangle]] += 1
            old_order[triangle] = atlas.order[start + triangle]
        part_start = start
        for own in range(parts):
            part_stop = part_start + cursor[own]
            stack[waiting, 0], stack[waiting, 1] = part_start, part_stop
            waiting += 1
            cursor[own] = part_start
            part_start = part_stop
        for triangle in range(size):
            place = cursor[part[triangle]]
            atlas.order[place] = old_order[triangle]
            atlas.place[old_order[triangle]] = place
            cursor[part[triangle]] += 1

        if once or stopped(signal, 0):
            break
    return waiting, recorded
