"""A first flow on a grid, from the same problem on blocks of two by two cells.

Any pseudoflow is a sound start, so nothing here needs to be exact. Under strong smoothing most flow
travels far, and the coarse grids move it at a fraction of the cost.
"""

from typing import Any, NamedTuple

import numpy as np

from planarjit.flows.general.pseudoflow import Pseudoflow, on_grid
from planarjit.runtime.jit import inline, kernel

WAYS = (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)
"""The rows and columns to each neighbour."""
RIGHT, LEFT, DOWN, UP, DOWN_RIGHT, UP_LEFT, DOWN_LEFT, UP_RIGHT = range(8)


class Grid(NamedTuple):
    """Row y is the cells from `(y + 2) * stride` on. Cells beyond the picture have no capacities."""

    flow: Pseudoflow
    height: int  # even
    width: int  # even
    stride: int
    most: int  # no capacity passes this, so that no excess overflows


def new_grid(height: int, width: int, ways: int, dtype: Any) -> Grid:
    height, width = height + height % 2, width + width % 2
    stride = width + 8 * (width % 64 == 0)  # or a column would crowd into a few sets of the cache
    step = np.array([rows * stride + columns for rows, columns in WAYS[:ways]])
    cells = (height + 4) * stride
    flow = on_grid(step.astype(np.int32), np.zeros(cells * ways, dtype), np.zeros(cells, dtype))
    return Grid(flow, height, width, stride, 2 ** (np.iinfo(dtype).bits - 6))


@inline
def _members(grid: Grid, cell: int, way: int) -> tuple[int, int, int, int]:
    """The arcs that leave a block one of the forward ways; 0, an arc without capacity, fills the list."""
    ways = len(grid.flow.ways)
    a, c = cell * ways, (cell + grid.stride) * ways
    b = a + ways
    d = c + ways
    diagonal = ways == 8
    if way == RIGHT:
        return b + RIGHT, d + RIGHT, (b + DOWN_RIGHT) * diagonal, (d + UP_RIGHT) * diagonal
    if way == DOWN:
        return c + DOWN, d + DOWN, (c + DOWN_RIGHT) * diagonal, (d + DOWN_LEFT) * diagonal
    return d + DOWN_RIGHT if way == DOWN_RIGHT else c + DOWN_LEFT, 0, 0, 0


@inline
def _opposite(grid: Grid, arc: int) -> int:
    ways = len(grid.flow.ways)
    return (arc ^ 1) + ways * grid.flow.step[arc & (ways - 1)] if arc else 0


@inline
def _room(grid: Grid, arcs: tuple[int, int, int, int], back: bool) -> int:
    total = 0
    for arc in arcs:
        total += grid.flow.residual[_opposite(grid, arc) if back else arc]
    return total


@kernel
def coarsen(fine: Grid, coarse: Grid, start: int, stop: int) -> None:
    """Fill the coarse rows `start..stop-1`."""
    ways = len(fine.flow.ways)
    excess = fine.flow.excess
    for row in range(start, stop):
        for column in range(fine.width // 2):
            cell, block = (2 * row + 2) * fine.stride + 2 * column, (row + 2) * coarse.stride + column
            total = excess[cell] + excess[cell + 1] + excess[cell + fine.stride] + excess[cell + fine.stride + 1]
            coarse.flow.excess[block] = max(min(total, 8 * fine.most), -8 * fine.most)
            for way in range(0, ways, 2):
                arcs = _members(fine, cell, way)
                arc = block * ways + way
                coarse.flow.residual[arc] = min(_room(fine, arcs, False), fine.most)
                coarse.flow.residual[_opposite(coarse, arc)] = min(_room(fine, arcs, True), fine.most)


@inline
def _send(grid: Grid, arc: int, amount: int) -> None:
    flow = grid.flow
    ways = len(grid.flow.ways)
    back = _opposite(grid, arc)
    amount = max(min(amount, flow.residual[arc]), -flow.residual[back])
    flow.residual[arc] -= amount
    flow.residual[back] += amount
    flow.excess[arc // ways] -= amount
    flow.excess[back // ways] += amount


@kernel
def spread(fine: Grid, coarse: Grid, start: int, stop: int) -> None:
    """Share out the flows that leave the coarse rows `start..stop-1` forwards, in proportion to capacity."""
    ways = len(fine.flow.ways)
    for row in range(start, stop):
        for column in range(fine.width // 2):
            cell, block = (2 * row + 2) * fine.stride + 2 * column, (row + 2) * coarse.stride + column
            for way in range(0, ways, 2):
                arcs = _members(fine, cell, way)
                left = min(_room(fine, arcs, False), fine.most) - coarse.flow.residual[block * ways + way]
                if left == 0:
                    continue
                back = left < 0
                room = _room(fine, arcs, back)
                for arc in arcs:
                    own = fine.flow.residual[_opposite(fine, arc) if back else arc]
                    if own:
                        amount = left if own == room else int(left * (own / room))
                        _send(fine, arc, amount)
                        left, room = left - amount, room - own


@kernel
def level_blocks(grid: Grid, start: int, stop: int) -> None:
    """Even out the excesses within each block that has both signs, by flow around its four sides."""
    ways = len(grid.flow.ways)
    excess = grid.flow.excess
    residual = grid.flow.residual
    for row in range(start, stop):
        for a in range((2 * row + 2) * grid.stride, (2 * row + 2) * grid.stride + grid.width, 2):
            b, c, d = a + 1, a + grid.stride + 1, a + grid.stride
            if (
                min(excess[a], excess[b], excess[c], excess[d]) >= 0
                or max(excess[a], excess[b], excess[c], excess[d]) <= 0
            ):
                continue
            total = excess[a] + excess[b] + excess[c] + excess[d]
            share = int(total / 4)
            ab = excess[a] - share
            bc = ab + excess[b] - share
            cd = bc + excess[c] - share
            arcs, amounts = (a * ways + RIGHT, b * ways + DOWN, c * ways + LEFT, d * ways + UP), (ab, bc, cd, 0 * ab)
            low, high = -(2**62), 2**62
            for side in range(4):
                high = min(high, residual[arcs[side]] - amounts[side])
                low = max(low, -residual[_opposite(grid, arcs[side])] - amounts[side])
            turn = -((ab >> 2) + (bc >> 2) + (cd >> 2))
            turn = max(min(turn, max(low, high)), min(low, high))
            for side in range(4):
                _send(grid, arcs[side], amounts[side] + turn)
