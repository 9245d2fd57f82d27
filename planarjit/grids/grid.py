"""How a pixel grid lies in memory. Its arcs need no lists, since each neighbour is a fixed step away."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.flows.general.pseudoflow import Pseudoflow, on_grid

WAYS = (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)
"""The rows and columns to each neighbour. The even ways are *forward*, and each is followed by its opposite."""
RIGHT, LEFT, DOWN, UP, DOWN_RIGHT, UP_LEFT, DOWN_LEFT, UP_RIGHT = range(8)
LINK_NAMES = "right", "left", "down", "up", "down_right", "up_left", "down_left", "up_right"
"""The argument of `grid_cut` for each way."""
MARGIN = 2
"""The empty rows above and below the picture, which keep every step to a neighbour within the arrays."""


class Grid(NamedTuple):
    """Row y is the cells from `(y + MARGIN) * stride` on, and a cell's arcs are `cell * ways + way`.

    Cells beyond the picture have no capacities, and nor do arcs that lead there or around the end of a row.
    """

    flow: Pseudoflow
    height: int  # even
    width: int  # even
    stride: int
    most: int  # no capacity passes this, so that no excess overflows


def new_grid(height: int, width: int, ways: int, dtype: Any) -> Grid:
    """A grid with 4 or 8 ways and no capacities, rounded up to whole blocks of two by two."""
    height += height % 2
    width += width % 2
    stride = width + 8 if width % 64 == 0 else width  # or a column would crowd into a few sets of the cache
    step = np.array([rows * stride + columns for rows, columns in WAYS[:ways]], np.int32)
    cells = (height + 2 * MARGIN) * stride
    flow = on_grid(step, residual=np.zeros(cells * ways, dtype), excess=np.zeros(cells, dtype))
    return Grid(flow=flow, height=height, width=width, stride=stride, most=2 ** (np.iinfo(dtype).bits - 6))


def row_start(grid: Grid, row: int) -> int:
    """The first cell of a row of the picture."""
    return (row + MARGIN) * grid.stride
