"""Evening out the excesses of neighbours, as far as the arcs between them allow.

A search pays for every cell whose excess differs in sign from those around it, and noise or a coarse flow leaves many.
A pass here costs a few vector instructions a cell, and gives most of them the sign of their surroundings.
Results are cast to the grid's own type, as in `coarsening.py`.
"""

import numpy as np

from planarjit.grids.cuts.grid import Cells, Grid, move_excesses, row_start
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel

_STRETCH = 1024
"""So many cells are taken at a time, which keeps them in the nearest cache. It is even."""


def diffuse(grid: Grid, start: int, stop: int, sweeps: int) -> None:
    """Sweep over the forward arcs of the cells `start..stop-1`. It writes up to `grid.margin` cells beyond."""
    flow = grid.flow
    ways = 2 * len(grid.offsets)
    amounts = np.empty(_STRETCH, flow.excess.dtype)
    _diffuse(flow.residual, flow.excess, flow.step[:ways], flow.place, (start, stop), sweeps, amounts)


def level_blocks(grid: Grid, start: int, stop: int) -> None:
    """Give the cells of each block equal excesses, in the layers `start..stop-1`. The first is an even one."""
    along_axes = (1, 0, 0), (0, 1, 0), (0, 0, 1)
    places = tuple(grid.place_of(offset) if offset in grid.offsets else NONE for offset in along_axes)
    _level_blocks(grid.cells, places, start, stop, np.empty(_STRETCH, grid.flow.excess.dtype))


@kernel
def _diffuse(
    residual: Array, excess: Array, step: Index, place: Array, span: tuple[int, int], sweeps: int, amounts: Array
) -> None:
    """Send three eighths of the difference in excess along each arc. A half would only swap a chequered pattern."""
    narrow = excess.dtype.type
    start, stop = span
    for _ in range(sweeps):
        for first in range(start, stop, _STRETCH):
            count = min(stop - first, _STRETCH)
            tail = excess[first:]
            for way in range(0, step.size, 2):
                head = excess[first + step[way] :]
                pairs = residual[2 * first + place[way] :]
                for cell in range(count):
                    quarter = narrow((tail[cell] >> 2) - (head[cell] >> 2))
                    amounts[cell] = _send(pairs, cell, quarter + (quarter >> 1))
                move_excesses(excess, first, step[way], amounts[:count])


@inline
def _send(pairs: Array, pair: int, wanted: int) -> int:
    """Send what a pair of opposite arcs can carry of this amount, which may be negative. Return that."""
    narrow = pairs.dtype.type
    out, back = pairs[2 * pair], pairs[2 * pair + 1]
    amount = max(min(narrow(wanted), out), narrow(-back))
    pairs[2 * pair] = out - amount
    pairs[2 * pair + 1] = back + amount
    return amount


@inline
def _to_level(excess: Array, tail: int, head: int) -> int:
    """The amount that leaves a tail and a head of these excesses level.

    The head's half is rounded towards zero. So where no arc fills up, no cell ends with a sign against its block's.
    """
    narrow = excess.dtype.type
    total = narrow(tail + head)
    half = narrow(narrow(total + (total < 0)) >> 1)
    return narrow(half - head)


@kernel
def _level_rows(cells: Cells, first: int, count: int, step: int, place: int, amounts: Array) -> None:
    """Level each of `count` cells with its neighbour in another row."""
    tail = cells.excess[first:]
    head = cells.excess[first + step :]
    pairs = cells.residual[2 * first + place :]
    for cell in range(count):
        amounts[cell] = _to_level(tail, tail[cell], head[cell])
    for cell in range(count):
        amounts[cell] = _send(pairs, cell, amounts[cell])
    move_excesses(cells.excess, first, step, amounts[:count])


@inline
def _level_columns(cells: Cells, first: int, count: int, place: int, wanted: Array) -> None:
    """Level each even one of `count` cells with the next. Odd ones send zero, since a loop with gaps is slower."""
    excess = cells.excess[first:]
    pairs = cells.residual[2 * first + place :]
    for block in range(count >> 1):
        wanted[2 * block] = _to_level(excess, excess[2 * block], excess[2 * block + 1])
        wanted[2 * block + 1] = 0
    for cell in range(count & ~1):
        wanted[cell] = _send(pairs, cell, wanted[cell])
    move_excesses(cells.excess, first, 1, wanted[: (count & ~1) - (count > 1)])


@kernel
def _level_blocks(cells: Cells, places: tuple[int, ...], start: int, stop: int, amounts: Array) -> None:
    """Level pairs of columns, then of rows, then of layers. `places` has NONE for an axis with no links."""
    for layer in range(start, stop):
        for row in range(cells.height):
            for column in range(0, cells.width, _STRETCH):
                first = row_start(cells, layer, row) + column
                count = min(cells.width - column, _STRETCH)
                if places[2] != NONE:
                    _level_columns(cells, first, count, places[2], amounts)
                if places[1] != NONE and row & 1:
                    _level_rows(cells, first - cells.stride, count, cells.stride, places[1], amounts)

        if places[0] != NONE and layer & 1:
            end = row_start(cells, layer, 0)
            for first in range(end - cells.layer, end, _STRETCH):
                _level_rows(cells, first, min(end - first, _STRETCH), cells.layer, places[0], amounts)
