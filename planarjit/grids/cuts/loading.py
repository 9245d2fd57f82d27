"""Loading planes into a grid as integers, and reading the cut off it."""

import math
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import place_in
from planarjit.errors import InputError
from planarjit.grids.cuts.capacities import Axes, Links, Plane, counted
from planarjit.grids.cuts.grid import Cells, Grid, row_start
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import inline, kernel


class Rounding(NamedTuple):
    """A capacity is multiplied by `2**shift`, rounded down, and cut off at `ceiling`."""

    shift: int
    ceiling: int


class Problem(NamedTuple):
    """All that one cut reads."""

    axes: Axes
    source: Plane
    sink: Plane
    links: list[Links]  # with forward offsets in the grid's axes
    dtype: Any  # np.int64 or np.float64


def load_links(grid: Grid, problem: Problem, rounding: Rounding, layers: slice) -> bool:
    """Set the capacities of the links listed in these layers. Tell whether all integers were from 0 to the ceiling."""
    bits = 0
    for offset, along, against in problem.links:
        out = problem.axes.band(along, layers, problem.dtype)
        back = out if against is along else problem.axes.band(against, layers, problem.dtype)
        corner_to_tail = grid.step_of(tuple(int(step < 0) for step in offset))
        place = grid.place_of(offset) + 2 * corner_to_tail
        if problem.dtype is np.int64:
            bits |= _load_integer_links(grid.cells, layers.start, place, out, back, rounding.ceiling)
        else:
            _load_float_links(grid.cells, layers.start, place, out, back, rounding.ceiling, _factors(rounding))
    return 0 <= bits < rounding.ceiling


def load_terminals(grid: Grid, problem: Problem, rounding: Rounding, layers: slice, excess: Array) -> int | None:
    """Write to `excess` each cell's source capacity less its sink capacity, for these layers.

    An excess is cut off just above what all the cell's arcs can carry, which changes no minimum cut.
    For integers of 32 bits, returns what these cells pay if all are on the sink side, as loaded.
    """
    most = grid.flow.step.size * rounding.ceiling + 1
    cells = grid.cells._replace(excess=excess)
    source = problem.axes.band(problem.source, layers, problem.dtype)
    sink = problem.axes.band(problem.sink, layers, problem.dtype)
    if problem.dtype is np.int64:
        paid, are_small = _load_integer_excess(cells, layers.start, source, sink, most)
        return paid if are_small else None

    if _load_float_excess(cells, layers.start, source, sink, most, _factors(rounding)):
        place = place_in("source", np.isinf(counted(problem.source)) & np.isinf(counted(problem.sink)))
        cell = "pixel" if len(problem.axes.given) == 2 else "voxel"
        raise InputError(
            f"{place} and its sink are both infinite, so the {cell} is a source and a sink; make one finite"
        )
    return None


def _factors(rounding: Rounding) -> tuple[float, float]:
    """Two numbers whose product is `2**shift`, since one float cannot hold every such power."""
    half = rounding.shift // 2
    return math.ldexp(1, half), math.ldexp(1, rounding.shift - half)


@inline
def _scaled(value: float, factors: tuple[float, float], most: int) -> int:
    """A capacity in fixed point, rounded down and cut off at `most`."""
    return min(int(min(value * factors[0] * factors[1], 2.0**62)), most)


@kernel
def _load_integer_links(cells: Cells, start: int, place: int, out: Array, back: Array, ceiling: int) -> int:
    """Write a band of links, from layer `start` on. Return the bits that any of them has."""
    bits = 0
    for layer in range(out.shape[0]):
        for row in range(out.shape[1]):
            pairs = cells.residual[2 * row_start(cells, start + layer, row) + place :]
            along, against = out[layer, row], back[layer, row]
            for column in range(along.size):
                bits |= along[column] | against[column]
                pairs[2 * column] = min(along[column], ceiling)
                pairs[2 * column + 1] = min(against[column], ceiling)
    return bits


@kernel
def _load_float_links(
    cells: Cells, start: int, place: int, out: Array, back: Array, ceiling: int, factors: tuple[float, float]
) -> None:
    """Write a band of links, from layer `start` on."""
    for layer in range(out.shape[0]):
        for row in range(out.shape[1]):
            pairs = cells.residual[2 * row_start(cells, start + layer, row) + place :]
            along, against = out[layer, row], back[layer, row]
            for column in range(along.size):
                pairs[2 * column] = _scaled(along[column], factors, ceiling)
                pairs[2 * column + 1] = _scaled(against[column], factors, ceiling)


@kernel
def _load_integer_excess(cells: Cells, start: int, source: Array, sink: Array, most: int) -> tuple[int, bool]:
    """Write a band's excesses. Return what the sink side pays, and whether all values have 32 bits, as that needs."""
    paid = bits = 0
    for layer in range(source.shape[0]):
        for row in range(source.shape[1]):
            excess = cells.excess[row_start(cells, start + layer, row) :]
            sources, sinks = source[layer, row], sink[layer, row]
            for column in range(sources.size):
                from_source, to_sink = sources[column], sinks[column]
                least = min(from_source, to_sink)
                gap = max(from_source, to_sink) - least  # negative if it overflows
                size = most if gap < 0 else min(gap, most)
                excess[column] = size if from_source > to_sink else -size
                paid += least + (size if from_source > to_sink else 0)
                bits |= (from_source + 2**31) | (to_sink + 2**31)
    return paid, bits >> 32 == 0


@kernel
def _load_float_excess(
    cells: Cells, start: int, source: Array, sink: Array, most: int, factors: tuple[float, float]
) -> int:
    """Write a band's excesses. Return the number of cells at which both capacities are infinite."""
    unclear = 0
    for layer in range(source.shape[0]):
        for row in range(source.shape[1]):
            excess = cells.excess[row_start(cells, start + layer, row) :]
            sources, sinks = source[layer, row], sink[layer, row]
            for column in range(sources.size):
                gap = sources[column] - sinks[column]  # NaN, and so unequal to itself, if both are infinite
                size = _scaled(abs(gap) if gap == gap else 0.0, factors, most)
                excess[column] = size if gap > 0 else -size
                unclear += gap != gap
    return unclear


@kernel
def read_side(cells: Cells, label: Index, start: int, stop: int, side: Array) -> int:
    """Mark the source side in the layers `start..stop-1`. Return their excess that reached no deficit."""
    left = 0
    for layer in range(start, stop):
        for row in range(cells.height):
            first = row_start(cells, layer, row)
            labels, excess, marks = label[first:], cells.excess[first:], side[layer, row]
            for column in range(cells.width):
                marks[column] = labels[column] > 0
            for column in range(cells.width):
                left += max(excess[column], 0)
    return left
