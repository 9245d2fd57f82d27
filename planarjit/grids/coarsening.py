"""A first flow on a grid, from the same problem on blocks of two by two cells.

Any pseudoflow is a sound start, so nothing here needs to be exact. Under strong smoothing most flow
travels far, and the coarse grids move it at a fraction of the cost.
"""

import numpy as np

from planarjit.grids.grid import DOWN, DOWN_LEFT, DOWN_RIGHT, LEFT, MARGIN, RIGHT, UP, UP_RIGHT, Grid
from planarjit.runtime.jit import inline, kernel

_NO_ARC = 0
"""Arc 0 lies in the margin and has no capacity, so it can fill a list of arcs."""


@inline
def _arcs_out_of_block(grid: Grid, cell: int, way: int) -> tuple[int, int, int, int]:
    """The arcs by which a block leads to the next one in a forward way. `cell` is the block's top left one."""
    ways = len(grid.flow.ways)
    top_left = cell * ways
    bottom_left = (cell + grid.stride) * ways
    top_right = top_left + ways
    bottom_right = bottom_left + ways

    if way == RIGHT:
        if ways == 8:
            return top_right + RIGHT, bottom_right + RIGHT, top_right + DOWN_RIGHT, bottom_right + UP_RIGHT
        return top_right + RIGHT, bottom_right + RIGHT, _NO_ARC, _NO_ARC
    if way == DOWN:
        if ways == 8:
            return bottom_left + DOWN, bottom_right + DOWN, bottom_left + DOWN_RIGHT, bottom_right + DOWN_LEFT
        return bottom_left + DOWN, bottom_right + DOWN, _NO_ARC, _NO_ARC
    corner = bottom_right + DOWN_RIGHT if way == DOWN_RIGHT else bottom_left + DOWN_LEFT
    return corner, _NO_ARC, _NO_ARC, _NO_ARC


@inline
def _opposite(grid: Grid, arc: int) -> int:
    """The arc the other way between the same two cells."""
    ways = len(grid.flow.ways)
    return (arc ^ 1) + ways * grid.flow.step[arc & (ways - 1)] if arc != _NO_ARC else _NO_ARC


@inline
def _room(grid: Grid, arcs: tuple[int, int, int, int], back: bool) -> int:
    """The residual capacity of these arcs together, or with `back` that of their opposites."""
    total = 0
    for arc in arcs:
        total += grid.flow.residual[_opposite(grid, arc) if back else arc]
    return total


@kernel
def coarsen(fine: Grid, coarse: Grid, start: int, stop: int) -> None:
    """Fill the coarse rows `start..stop-1` with the sums of the fine excesses and capacities."""
    ways = len(fine.flow.ways)
    excess = fine.flow.excess
    for row in range(start, stop):
        for column in range(fine.width // 2):
            cell = (2 * row + MARGIN) * fine.stride + 2 * column
            block = (row + MARGIN) * coarse.stride + column
            total = excess[cell] + excess[cell + 1] + excess[cell + fine.stride] + excess[cell + fine.stride + 1]
            coarse.flow.excess[block] = max(min(total, 8 * fine.most), -8 * fine.most)
            for way in range(0, ways, 2):
                arcs = _arcs_out_of_block(fine, cell, way)
                arc = block * ways + way
                coarse.flow.residual[arc] = min(_room(fine, arcs, False), fine.most)
                coarse.flow.residual[_opposite(coarse, arc)] = min(_room(fine, arcs, True), fine.most)


@inline
def _send(grid: Grid, arc: int, amount: int) -> None:
    """Send as much of `amount` along an arc as it can carry. A negative amount goes the other way."""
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
    """Send on the fine grid the flows of the forward arcs of the coarse rows `start..stop-1`."""
    ways = len(fine.flow.ways)
    for row in range(start, stop):
        for column in range(fine.width // 2):
            cell = (2 * row + MARGIN) * fine.stride + 2 * column
            block = (row + MARGIN) * coarse.stride + column
            for way in range(0, ways, 2):
                arcs = _arcs_out_of_block(fine, cell, way)
                unsent = min(_room(fine, arcs, False), fine.most) - coarse.flow.residual[block * ways + way]
                if unsent == 0:
                    continue

                # Share the coarse arc's flow in proportion to capacity. The last arc takes what rounding left.
                back = unsent < 0
                room = _room(fine, arcs, back)
                for arc in arcs:
                    own = fine.flow.residual[_opposite(fine, arc) if back else arc]
                    if own:
                        amount = unsent if own == room else int(unsent * (own / room))
                        _send(fine, arc, amount)
                        unsent -= amount
                        room -= own


@kernel
def level_blocks(grid: Grid, start: int, stop: int) -> None:
    """In the rows of blocks `start..stop-1`, even out each block that has both an excess and a deficit."""
    ways = len(grid.flow.ways)
    excess = grid.flow.excess
    residual = grid.flow.residual
    for row in range(start, stop):
        row_start = (2 * row + MARGIN) * grid.stride
        for a in range(row_start, row_start + grid.width, 2):
            # The block's cells are a, b, c and d, clockwise from the top left.
            b, c, d = a + 1, a + grid.stride + 1, a + grid.stride
            if min(excess[a], excess[b], excess[c], excess[d]) >= 0:
                continue
            if max(excess[a], excess[b], excess[c], excess[d]) <= 0:
                continue

            # These clockwise flows leave each cell an equal share, with none from d to a.
            total = excess[a] + excess[b] + excess[c] + excess[d]
            share = int(total / 4)
            ab = excess[a] - share
            bc = ab + excess[b] - share
            cd = bc + excess[c] - share
            arcs = a * ways + RIGHT, b * ways + DOWN, c * ways + LEFT, d * ways + UP
            amounts = ab, bc, cd, np.int64(0)

            # Add the circulation that makes them smallest, as far as the capacities allow.
            low, high = -(2**62), 2**62
            for side in range(4):
                high = min(high, residual[arcs[side]] - amounts[side])
                low = max(low, -residual[_opposite(grid, arcs[side])] - amounts[side])
            turn = -((ab >> 2) + (bc >> 2) + (cd >> 2))
            turn = max(min(turn, max(low, high)), min(low, high))
            for side in range(4):
                _send(grid, arcs[side], amounts[side] + turn)  # type: ignore[arg-type]
