"""A square of raster cells, whose arcs are computed as a search needs them.

Cell (row, column) is vertex `row * STRIDE + column`, and its arcs are numbered by their *way*, from 0. A step costs its
length times the mean of the cells that it crosses. A wall costs infinity, so no step enters or crosses one. A search
must not reach a cell within two steps of the square's border, so the caller puts walls there.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import inline, kernel

STRIDE = 72
"""The side of the square. It is fixed, so that each neighbour lies at a constant offset."""

_SIDES = (0, 1), (0, -1), (1, 0), (-1, 0)
_DIAGONALS = (1, 1), (-1, -1), (1, -1), (-1, 1)
_KNIGHTS = (1, 2), (-1, -2), (1, -2), (-1, 2), (2, 1), (-2, -1), (2, -1), (-2, 1)
WAYS = np.array(_SIDES + _DIAGONALS + _KNIGHTS)
"""The rows down and columns to the right of each way. Ways k and k ^ 1 are opposite."""
_FIRST_DIAGONAL, _FIRST_KNIGHT = 4, 8

OFFSET = WAYS @ (STRIDE, 1)
_BESIDE = np.where(np.abs(WAYS).sum(axis=1) == 3, np.trunc(WAYS / 2).astype(np.int64) @ (STRIDE, 1), WAYS[:, 1])
"""From a step's start to a cell that a knight's move crosses, or that a diagonal passes. The other such cell lies as
far before the step's end."""


class Terrain(NamedTuple):
    """What changes the plain cost of a step."""

    closes_gaps: bool  # whether a diagonal is barred between two walls
    elevation: Array  # per cell, in the unit of the steps; empty if slopes cost nothing
    uphill: float  # 1, or -1 if the search runs against the direction of travel
    degrees: Array  # the rising slopes of a table; empty for Tobler's function
    factors: Array  # what the cost is multiplied by at each of them


class Lattice(NamedTuple):
    ways: tuple[int, ...]  # only its length counts, which is fixed at compile time: 4, 8 or 16
    half_cost: Array  # per cell
    step_length: Array  # per row and way
    terrain: Terrain | None


@inline
def step_length_from(lattice: Lattice, cell: int, way: int) -> float:
    """The length on the ground of a step."""
    row = np.uint32(cell) // np.uint32(STRIDE)
    return lattice.step_length[np.int64(row) * len(lattice.ways) + way]


@inline
def step_cost(lattice: Lattice, cell: int, way: int, length: float) -> float:
    """The cost of a step of this length. A barred step costs infinity or NaN, and neither lowers a label."""
    half_cost = lattice.half_cost
    other = cell + OFFSET[way]
    mean = half_cost[cell] + half_cost[other]
    if way >= _FIRST_KNIGHT:
        # A quarter of the move lies in each of four cells.
        between = half_cost[cell + _BESIDE[way]] + half_cost[other - _BESIDE[way]]
        mean = (mean + between) * 0.5
    return _on_terrain(lattice.terrain, half_cost, cell, way, length, mean * length)


@inline
def _on_terrain(terrain: Terrain | None, half_cost: Array, cell: int, way: int, length: float, cost: float) -> float:
    """The cost of a step after gaps and slopes. Numba compiles them away when there is no terrain."""
    if terrain is None:
        return cost

    other = cell + OFFSET[way]
    if terrain.closes_gaps and _FIRST_DIAGONAL <= way < _FIRST_KNIGHT:
        cheaper_side = min(half_cost[cell + _BESIDE[way]], half_cost[other - _BESIDE[way]])
        if cheaper_side == np.inf:
            return np.inf
    if terrain.elevation.size == 0 or length == 0:
        return cost
    rise = (terrain.elevation[other] - terrain.elevation[cell]) * terrain.uphill
    return cost * _slope_factor(terrain.degrees, terrain.factors, rise / length)


@kernel
def _slope_factor(degrees: Array, factors: Array, gradient: float) -> float:
    """What a step's cost is multiplied by. Between a table's rows it is linear in degrees, and beyond them infinite."""
    if degrees.size == 0:
        # Tobler's hiker makes 6 exp(-3.5 |gradient + 0.05|) km/h. This is that pace in seconds a metre.
        return 0.6 * math.exp(3.5 * abs(gradient + 0.05))

    slope = math.degrees(math.atan(gradient))
    if not degrees[0] <= slope <= degrees[degrees.size - 1]:
        return np.inf

    # Invariant: degrees[low] <= slope <= degrees[high].
    low, high = 0, degrees.size - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if degrees[middle] <= slope:
            low = middle
        else:
            high = middle
    if slope == degrees[low]:
        return factors[low]
    if slope == degrees[high]:
        return factors[high]
    share = (slope - degrees[low]) / (degrees[high] - degrees[low])
    return factors[low] * (1 - share) + factors[high] * share
