"""Evening out the excesses of neighbours, as far as the arcs between them allow.

A search pays for every cell whose excess differs in sign from those around it, and noise or a coarse flow leaves many.
A sweep here costs a few vector instructions a cell, and gives most of them the sign of their surroundings.
"""

import numpy as np

from planarjit.grids.cuts.grid import Cells, Grid, row_start
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel

_STRETCH = 1024
"""So many cells are taken at a time, which keeps them in the nearest cache."""


def diffuse(grid: Grid, start: int, stop: int) -> None:
    """Make one sweep over the forward arcs of the cells `start..stop-1`. It writes up to `grid.margin` cells beyond."""
    flow = grid.flow
    ways = 2 * len(grid.offsets)
    amounts = np.empty(_STRETCH, flow.excess.dtype)
    _diffuse(flow.residual, flow.excess, flow.step[:ways], flow.place, start, stop, amounts)


@kernel
def _diffuse(residual: Array, excess: Array, step: Index, place: Array, start: int, stop: int, amounts: Array) -> None:
    """Send three eighths of the difference in excess along each arc. A half would only swap a chequered pattern."""
    narrow = excess.dtype.type  # or Numba would compute in 64 bits, with half as many lanes
    for first in range(start, stop, _STRETCH):
        count = min(stop - first, _STRETCH)
        tail = excess[first:]
        for way in range(0, step.size, 2):
            head = excess[first + step[way] :]
            pairs = residual[2 * first + place[way] :]
            for cell in range(count):
                out, back = pairs[2 * cell], pairs[2 * cell + 1]
                quarter = narrow((tail[cell] >> 2) - (head[cell] >> 2))
                amount = max(min(narrow(quarter + (quarter >> 1)), out), narrow(-back))
                pairs[2 * cell] = out - amount
                pairs[2 * cell + 1] = back + amount
                amounts[cell] = amount

            # Tails and heads may overlap, so each have a loop of their own.
            for cell in range(count):
                tail[cell] -= amounts[cell]
            for cell in range(count):
                head[cell] += amounts[cell]


def level_blocks(grid: Grid, start: int, stop: int) -> None:
    """Give the cells of each block equal excesses, in the layers `start..stop-1`. The first is an even one."""
    along_axes = (1, 0, 0), (0, 1, 0), (0, 0, 1)
    places = tuple(grid.place_of(offset) if offset in grid.offsets else NONE for offset in along_axes)
    _level_blocks(grid.cells, places, start, stop)


@inline
def _level_pairs(cells: Cells, first: int, count: int, gap: int, step: int, place: int) -> None:
    """Level `count` cells, `gap` apart, with their neighbours at `step`.

    The head's half is rounded towards zero. So where no arc fills up, no cell ends with a sign against its block's.
    """
    narrow = cells.excess.dtype.type
    tail = cells.excess[first:]
    head = cells.excess[first + step :]
    pairs = cells.residual[2 * first + place :]
    for pair in range(count):
        cell = gap * pair
        own, other = tail[cell], head[cell]
        out, back = pairs[2 * cell], pairs[2 * cell + 1]
        total = narrow(own + other)
        half = narrow(total + (total < 0)) >> 1
        amount = max(min(narrow(half - other), out), narrow(-back))
        pairs[2 * cell] = out - amount
        pairs[2 * cell + 1] = back + amount
        tail[cell] = own - amount
        head[cell] = other + amount


@kernel
def _level_blocks(cells: Cells, places: tuple[int, ...], start: int, stop: int) -> None:
    """Level pairs of columns, then of rows, then of layers. `places` has NONE for an axis with no links."""
    for layer in range(start, stop):
        for row in range(cells.height):
            first = row_start(cells, layer, row)
            if places[2] != NONE:
                _level_pairs(cells, first, cells.width >> 1, 2, 1, places[2])
            if places[1] != NONE and row & 1:
                _level_pairs(cells, first - cells.stride, cells.width, 1, cells.stride, places[1])
        if places[0] != NONE and layer & 1:
            _level_pairs(cells, row_start(cells, layer - 1, 0), cells.layer, 1, cells.layer, places[0])
