"""The tiles of a raster: nearly equal rectangles, numbered row after row."""

from typing import NamedTuple

from planarjit.grids.distances.surface import Frame
from planarjit.runtime.arrays import NONE, Index
from planarjit.runtime.jit import inline

TILE_SIDE = 64
"""The most cells along a tile. It must be at least 8, so that only the windows of neighbouring tiles overlap."""

AROUND = 9
"""A tile and its neighbours, numbered `3 * (rows down + 1) + (columns right + 1)`."""


class Tiling(NamedTuple):
    frame: Frame
    rows: int  # of tiles
    columns: int


class Box(NamedTuple):
    """The cells of one tile."""

    top: int
    left: int
    height: int
    width: int


def new_tiling(frame: Frame) -> Tiling:
    return Tiling(frame=frame, rows=-(-frame.height // TILE_SIDE), columns=-(-frame.period // TILE_SIDE))


def tiles_of(tiling: Tiling, cells: Index) -> Index:
    """The tile of each cell."""
    frame = tiling.frame
    row, column = divmod(cells.astype("int64"), frame.width)
    tile_row = ((row + 1) * tiling.rows - 1) // frame.height
    tile_column = ((column + 1) * tiling.columns - 1) // frame.period
    return tile_row * tiling.columns + tile_column


@inline
def box_of(tiling: Tiling, tile: int) -> Box:
    """The cells of a tile."""
    frame = tiling.frame
    row, column = divmod(tile, tiling.columns)
    top = row * frame.height // tiling.rows
    bottom = (row + 1) * frame.height // tiling.rows
    left = column * frame.period // tiling.columns
    right = (column + 1) * frame.period // tiling.columns
    return Box(top=top, left=left, height=bottom - top, width=right - left)


@inline
def tile_beside(tiling: Tiling, tile: int, side: int) -> int:
    """One of the tiles AROUND this one, or NONE beyond the raster."""
    row = tile // tiling.columns + side // 3 - 1
    column = tile % tiling.columns + side % 3 - 1
    if tiling.frame.wraps:
        column %= tiling.columns
    if 0 <= row < tiling.rows and 0 <= column < tiling.columns:
        return row * tiling.columns + column
    return NONE


@inline
def cell_at(frame: Frame, row: int, column: int) -> int:
    """The number of a cell, or NONE beyond the raster. The column may lie up to one period outside."""
    if frame.wraps and column < 0:
        column += frame.period
    elif frame.wraps and column >= frame.period:
        column -= frame.period
    if 0 <= row < frame.height and 0 <= column < frame.period:
        return row * frame.width + column
    return NONE
