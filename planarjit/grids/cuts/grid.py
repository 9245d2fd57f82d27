"""How a picture or a volume lies in memory. Its arcs need no lists, since each neighbour is a fixed step away.

A grid has *layers* of rows of cells. A picture is a grid with one row in each layer, so threads always share layers.
An *offset* leads from a cell to a neighbour, and is *forward* if its first entry other than 0 is 1.
"""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from planarjit.flows.general.pseudoflow import Pseudoflow, on_grid
from planarjit.grids.cuts.pages import untouched_zeros
from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import inline

Offset = tuple[int, ...]
Shape = tuple[int, ...]

_SHORT = 16
"""An axis with fewer cells is not put first, where the margins would add much to it, nor last, where loops run."""


class Cells(NamedTuple):
    """A `Grid` for the kernels that take one offset at a time, and so are compiled once for any number of ways."""

    residual: Array
    excess: Array
    depth: int
    height: int
    width: int
    stride: int
    layer: int
    margin: int
    most: int


class Grid(NamedTuple):
    """Cells beyond the shape have no capacities, and nor do arcs that lead there or around the end of a row."""

    flow: Pseudoflow
    offsets: tuple[Offset, ...]  # the forward ones: offset k is way 2 * k
    depth: int
    height: int
    width: int
    stride: int  # from a cell to the one in the next row
    layer: int  # from a cell to the one in the next layer
    margin: int  # the longest step; so many empty cells before and after keep every step within the arrays
    most: int  # no capacity passes this, so that no excess overflows

    @property
    def shape(self) -> Shape:
        return self.depth, self.height, self.width

    @property
    def cells(self) -> Cells:
        return Cells(
            residual=self.flow.residual,
            excess=self.flow.excess,
            depth=self.depth,
            height=self.height,
            width=self.width,
            stride=self.stride,
            layer=self.layer,
            margin=self.margin,
            most=self.most,
        )

    def layer_start(self, layer: int) -> int:
        """The first cell of a layer."""
        return self.margin + layer * self.layer

    def step_of(self, offset: Offset) -> int:
        return offset[0] * self.layer + offset[1] * self.stride + offset[2]

    def place_of(self, offset: Offset) -> int:
        """A cell's arc along this offset, forward or not, is `2 * cell` plus this."""
        is_forward = offset in self.offsets
        way = 2 * self.offsets.index(offset) if is_forward else 2 * self.offsets.index(opposite(offset)) + 1
        return int(self.flow.place[way])


@inline
def row_start(cells: Cells, layer: int, row: int) -> int:
    """The first cell of a row."""
    return cells.margin + layer * cells.layer + row * cells.stride


@inline
def move_excesses(excess: Array, first: int, step: int, amounts: Array) -> None:
    """Move these amounts from the cells that start at `first` to their neighbours at `step`.

    Tails and heads may overlap, and one loop for both would not vectorise.
    """
    tail = excess[first:]
    head = excess[first + step :]
    for cell in range(amounts.size):
        tail[cell] -= amounts[cell]
    for cell in range(amounts.size):
        head[cell] += amounts[cell]


def opposite(offset: Offset) -> Offset:
    return tuple(-step for step in offset)


def forward(offset: Offset) -> Offset:
    """Whichever of an offset and its opposite is forward."""
    return max(offset, opposite(offset))


def axis_order(shape: Shape) -> tuple[int, ...]:
    """The axes of a volume that serve as layers, rows and columns. The order is kept unless the volume is thin."""
    if min(shape[0], shape[2]) >= _SHORT:
        return 0, 1, 2
    middle = shape.index(min(shape))
    first, last = (axis for axis in range(3) if axis != middle)
    has_wide_margins = 1 < shape[first] < min(_SHORT, shape[last])
    is_one_column = shape[last] == 1
    return (last, middle, first) if has_wide_margins or is_one_column else (first, middle, last)


@functools.lru_cache(maxsize=256)
def offsets_within(shape: Shape, offsets: tuple[Offset, ...]) -> tuple[Offset, ...]:
    """The forward offsets that a grid needs for these links: with each diagonal its parts, which join coarser cells."""
    choices = (
        [(0, step) if size > 1 else (0,) for step, size in zip(offset, shape, strict=True)] for offset in offsets
    )
    parts = {forward(part) for choice in choices for part in itertools.product(*choice) if any(part)}
    return tuple(sorted(parts, key=lambda offset: (np.count_nonzero(offset), offset)))


def new_grid(shape: Shape, offsets: tuple[Offset, ...], dtype: Any) -> Grid:
    """A grid with no capacities."""
    depth, height, width = shape
    offsets = offsets_within(shape, offsets)

    # Without padding, a line of cells across the rows or layers could crowd into a few sets of the cache.
    stride = width + 8 if width % 64 == 0 else width
    layer = height * stride + 16 if height * stride % 256 == 0 else height * stride

    # A single row gets empty ways, so that it needs no kernels of its own.
    steps = [layers * layer + rows * stride + columns for layers, rows, columns in offsets]
    steps += [1] * (2 - len(steps))
    margin = max(steps)
    size = depth * layer + 2 * margin
    arcs = 2 * len(steps) * size
    memory = untouched_zeros(arcs + size, dtype)
    return Grid(
        flow=on_grid(steps, residual=memory[:arcs], excess=memory[arcs:]),
        depth=depth,
        height=height,
        width=width,
        stride=stride,
        layer=layer,
        margin=margin,
        offsets=offsets,
        most=2 ** (np.iinfo(dtype).bits - (6 if len(steps) <= 4 else 7)),
    )
