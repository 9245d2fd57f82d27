"""The capacities between the neighbouring cells of a raster, as the planes of links that `grid_cut` takes."""

from typing import NamedTuple

import numpy as np

from planarjit.grids.placed.bands import row_bands
from planarjit.grids.placed.placement import Placement
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job

_WAYS = {"right": (0, 1), "down": (1, 0), "down_right": (1, 1), "down_left": (1, -1)}


class Crossing(NamedTuple):
    """What it takes to block the step between two cells."""

    neighbours: int
    closes_gaps: bool
    is_price: bool  # whether a cell holds the price of a unit of border, and not a resistance

    def is_open(self, cells: Array) -> Array:
        """Which cells are no walls. An infinite price is that of a cell that cannot be blocked."""
        return ~np.isnan(cells) if self.is_price else cells < np.inf


def link_planes(cells: Array, placement: Placement, crossing: Crossing, job: Job) -> dict[str, Array]:
    """By the name of its argument, each forward plane. `cells` has all the placement's rows, and any of its columns."""
    ways = list(_WAYS.items())[: crossing.neighbours // 2]
    return {name: _plane(cells, placement, crossing, down, right, job) for name, (down, right) in ways}


def _ends(cells: Array, down: int, right: int) -> tuple[Array, Array]:
    """The values at the upper or left end of each link of a plane, and at its other end."""
    upper, lower = cells[: len(cells) - down], cells[down:]
    if right == 0:
        return upper, lower
    return (upper[:, :-1], lower[:, 1:]) if right > 0 else (upper[:, 1:], lower[:, :-1])


def _plane(cells: Array, placement: Placement, crossing: Crossing, down: int, right: int, job: Job) -> Array:
    """The formula is that of `from_raster`: the border's width over the step's length and its cells' mean."""
    tail, head = _ends(cells, down, right)
    length, width = (np.broadcast_to(size, len(cells))[:, None] for size in placement.steps_by_row(down, right))
    plane = np.empty(tail.shape)
    beside = _ends(cells, down, -right) if crossing.closes_gaps and down and right else None

    def fill(rows: slice) -> None:
        capacity = plane[rows]
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            np.multiply(tail[rows], 0.5, out=capacity, dtype=np.float64)
            capacity += np.multiply(head[rows], 0.5, dtype=np.float64)
            is_open = crossing.is_open(capacity)
            if crossing.is_price:
                capacity *= width[rows]
            else:
                capacity *= length[rows]
                np.divide(width[rows], capacity, out=capacity)
                np.abs(capacity, out=capacity)  # a cost may be -0.0
        if beside is not None:
            is_open &= crossing.is_open(beside[0][rows]) | crossing.is_open(beside[1][rows])
        capacity[np.isnan(capacity)] = np.inf  # from a step of no length or no width, as at a pole
        capacity[~is_open] = 0

    job.map(fill, row_bands(plane.shape) if plane.size else [])
    return plane
