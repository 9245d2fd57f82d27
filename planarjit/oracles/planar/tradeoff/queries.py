"""The kernels that answer pairs, rows of a matrix and paths. Labels are in the reduced whole lengths."""

from typing import NamedTuple

import numpy as np

from planarjit.oracles.planar.tradeoff.crossing import UNREACHED, Tiles, cross
from planarjit.oracles.planar.tradeoff.search import (
    STEPS,
    Large,
    Levels,
    Workspace,
    chain_matrix,
    chain_opened,
    clear,
    open_up,
    seed,
    settle,
)
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.structures.monge.heap import EMPTY

_ROOT = 0
_TAIL, _HEAD, _THROUGH = range(3)
"""The columns of a table of steps."""


class Tops(NamedTuple):
    """The top pieces, which are numbered from 0."""

    piece: Index  # per top piece: its number among all pieces
    of_piece: Index  # per piece: the top piece that holds it
    tiles: Tiles


class Rims(NamedTuple):
    """One thread's room for a crossing: three arrays with a place for each slot of the largest top piece."""

    leaving: Array
    entering: Array
    owner: Index


def new_rims(tops: Tops) -> Rims:
    size = int(np.diff(tops.tiles.first_slot).max())
    return Rims(leaving=np.empty(size, np.int64), entering=np.empty(size, np.int64), owner=indices(size))


@kernel
def _enter_top(levels: Levels, tops: Tops, space: Workspace, vertex: int, other: int) -> tuple[int, int]:
    """Prepare a search of the top piece that holds two vertices, and of its outside. Returns the outside's slots."""
    top = tops.of_piece[levels.home[vertex]]
    outside = levels.parent.size + top
    clear(space)
    open_up(levels, space, levels.home[vertex], tops.piece[top])
    open_up(levels, space, levels.home[other], tops.piece[top])
    chain_opened(levels, space)
    chain_matrix(levels, space, outside)
    return levels.first_slot[outside], levels.first_slot[outside + 1]


@kernel
def answer_pairs(
    levels: Levels,
    large: Large,
    tops: Tops,
    space: Workspace,
    rims: Rims,
    sources: Index,
    targets: Index,
    labels: Array,
    signal: Signal,
) -> None:
    """Write the label of each pair; EMPTY where there is no path.

    A path from P to another top piece Q has a last vertex on P's boundary, and after that a first one on Q's. Between
    those two it avoids both pieces, so their tile has its length.
    """
    for pair in range(sources.size):
        source, target = sources[pair], targets[pair]
        from_top = tops.of_piece[levels.home[source]]
        to_top = tops.of_piece[levels.home[target]]
        start, stop = _enter_top(levels, tops, space, source, target if from_top == to_top else source)
        seed(space, source, 0)

        if from_top != to_top:
            # Find the distances to all of P's boundary.
            settle(levels, large, space, NONE, signal)
            boundary = levels.vertex[start:stop]
            leaving = rims.leaving[: boundary.size]
            for slot in range(boundary.size):
                leaving[slot] = min(space.label[boundary[slot]], UNREACHED)

            # Cross the tile, and go on from Q's boundary.
            start, stop = _enter_top(levels, tops, space, target, target)
            boundary = levels.vertex[start:stop]
            entering = rims.entering[: boundary.size]
            space.tally[STEPS] += cross(tops.tiles, from_top, to_top, leaving, entering, rims.owner)
            for slot in range(boundary.size):
                seed(space, boundary[slot], entering[slot])

        labels[pair] = settle(levels, large, space, target, signal)
        if stopped(signal, 1):
            return


@kernel
def _search_from_root(
    levels: Levels, large: Large, space: Workspace, source: int, targets: Index, goal: int, signal: Signal
) -> int:
    """Search without tiles: every top piece takes part, and those of the source and the targets are open."""
    clear(space)
    open_up(levels, space, levels.home[source], _ROOT)
    for target in targets:
        open_up(levels, space, levels.home[target], _ROOT)
    chain_opened(levels, space)
    seed(space, source, 0)
    return settle(levels, large, space, goal, signal)


@kernel
def answer_rows(
    levels: Levels, large: Large, space: Workspace, sources: Index, targets: Index, labels: Array, signal: Signal
) -> None:
    """Write a row of labels for each source. A label beyond `levels.longest` means that there is no path."""
    for row in range(sources.size):
        _search_from_root(levels, large, space, sources[row], targets, NONE, signal)
        for column in range(targets.size):
            labels[row, column] = space.label[targets[column]]
        if stopped(signal, 1):
            return


@kernel
def _push_steps(space: Workspace, target: int, steps: Index, waiting: int) -> int:
    """Push the last search's steps, from the target back, so that the first is on top. Returns the new height."""
    while space.before[target] != NONE:
        steps[waiting, _TAIL] = space.before[target]
        steps[waiting, _HEAD] = target
        steps[waiting, _THROUGH] = space.through[target]
        target = space.before[target]
        waiting += 1
    return waiting


@kernel
def trace_path(
    levels: Levels, large: Large, space: Workspace, ends: Index, steps: Index, half_into: Index, signal: Signal
) -> int:
    """Write a shortest path's half-edges to `steps[:, 0]`, last first. Returns their number, or NONE for no path.

    `ends` has the source and the target. `steps` needs a row for each vertex and level. `half_into` starts as NONE, and
    gets the half-edge by which the path first reaches each vertex, which cuts out cycles of length zero.
    """
    source, target = ends[0], ends[1]
    if _search_from_root(levels, large, space, source, ends, target, signal) == EMPTY:
        return NONE

    # Each step through a matrix is one more search, among that piece's children.
    waiting = _push_steps(space, target, steps, 0)
    while waiting:
        waiting -= 1
        tail, head, through = steps[waiting, _TAIL], steps[waiting, _HEAD], steps[waiting, _THROUGH]
        if through >= 0:
            if half_into[head] == NONE:
                half_into[head] = through
            continue
        piece = -2 - through
        clear(space)
        open_up(levels, space, piece, piece)
        chain_opened(levels, space)
        seed(space, tail, 0)
        if settle(levels, large, space, head, signal) == EMPTY:
            return NONE
        waiting = _push_steps(space, head, steps, waiting)

    count = 0
    while target != source:
        steps[count, 0] = half_into[target]
        target = levels.corner[half_into[target]]
        count += 1
    return count
