"""The proof of a cost distance: no step lowers a distance, and each cell's path leads to a source at its distance.

It takes a band of rows at a time, and all steps of one direction at once.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from planarjit.certificates.claims import INTEGERS, TOLERANCE, close, require
from planarjit.errors import InputError, VerificationError
from planarjit.grids.distances.arrivals import AT_SOURCE
from planarjit.grids.distances.problem import is_one_number, metres_in_unit
from planarjit.grids.distances.results import CostDistance, Question
from planarjit.grids.placed.bands import row_bands
from planarjit.grids.placed.placement import Placement, check_same_grid
from planarjit.grids.placed.rasters import Reading, placed_raster
from planarjit.runtime.arrays import Array, Index
from planarjit.search.lattice import WAYS

_REACH = 2
"""The most rows or columns that a step moves."""
_ROUNDING = 2 * np.finfo(np.float64).eps


class _Surroundings(NamedTuple):
    """A band of rows, with `_REACH` more cells on each side. Beyond the raster these are infinite."""

    padded: Array

    @classmethod
    def of(cls, cells: Array, rows: slice, placement: Placement) -> "_Surroundings":
        top, bottom = max(rows.start - _REACH, 0), min(rows.stop + _REACH, len(cells))
        values = cells[top:bottom, : placement.period].astype(np.float64)
        missing_rows = top - rows.start + _REACH, rows.stop + _REACH - bottom
        values = np.pad(values, (missing_rows, (0, 0)), constant_values=np.inf)
        beside: Any = {"mode": "wrap"} if placement.wraps else {"constant_values": np.inf}
        return cls(np.pad(values, ((0, 0), (_REACH, _REACH)), **beside))

    def before(self, down: int, right: int) -> Array:
        """For each cell of the band, the value at the start of the step that reaches it this way."""
        height, width = self.padded.shape
        return self.padded[_REACH - down : height - _REACH - down, _REACH - right : width - _REACH - right]


def check_cost_distance(cost: Any, result: CostDistance, full: bool) -> None:
    placement, question, distance = result._placement, result._question, result.distance
    is_field = isinstance(distance, np.ndarray) and distance.dtype == np.float64 and distance.shape == placement.shape
    require(is_field, "its distance is no array of floats in the raster's shape")
    cells = cost_cells(cost, placement, question.reading)
    require((distance.ravel()[question.sources.cells] == 0).all(), "a source is not at distance 0")

    starts = np.flatnonzero(result._field.arrival[:, : placement.period].ravel() == AT_SOURCE)
    starts += starts // placement.period * (placement.shape[1] - placement.period)
    require(np.isin(starts, question.sources.cells).all(), "a path starts at a cell that is no source")

    ceiling = _ceiling(distance, question)
    lengths = placement.step_lengths(WAYS[: question.neighbours])
    if question.elevation is not None and question.rules.slopes is None:
        lengths = lengths * metres_in_unit(placement)
    level = [_check_band(cells, result, rows, lengths, ceiling) for rows in row_bands(placement.shape)]
    _check_no_circle(np.concatenate(level), result)

    _check_repeats(distance, placement, "distance")
    if full or "source" in vars(result):  # it is found only on demand
        _check_nearest(result)


def cost_cells(cost: Any, placement: Placement, reading: Reading) -> Array:
    if is_one_number(cost):
        require(cost >= 0, "the cost allows no answer")
        return np.broadcast_to(np.float64(cost), placement.shape)
    cells, own, _ = placed_raster(cost, "cost", reading)
    try:
        check_same_grid(placement, own, "the cost")
    except InputError:
        raise VerificationError("the result is wrong: it belongs to a raster of another shape or placement") from None
    return cells


def _ceiling(distance: Array, question: Question) -> float:
    """How far the search had to go: to the limit, or to the dearest target."""
    if question.targets is None:
        return question.limit
    nearest = np.full(question.targets.labels.size, np.inf)
    np.fmin.at(nearest, question.targets.patch, distance.ravel()[question.targets.cells])
    return min(question.limit, float(nearest.max()))


def _require_cells(holds: Array, rows: slice, failure: str) -> None:
    if not holds.all():
        row, column = divmod(int(holds.argmin()), holds.shape[1])
        raise VerificationError(f"the result is wrong: {failure.format(f'cell {rows.start + row, column}')}")


def _check_band(cost: Array, result: CostDistance, rows: slice, lengths: Array, ceiling: float) -> Index:
    """Check every step into these rows. Returns the cells whose paths come from a cell that is no nearer."""
    placement = result._placement
    around = _Surroundings.of(result.distance, rows, placement)
    distance = around.before(0, 0)
    arrival = result._field.arrival[rows, : placement.period]
    is_reached = distance != np.inf
    _require_cells((distance >= 0) & ((distance <= ceiling) | ~is_reached), rows, "{} has a distance out of range")
    _require_cells(is_reached | (arrival == 0), rows, "{} has a path and no distance")

    is_explained = ~is_reached | (arrival == AT_SOURCE)
    is_level = np.zeros(distance.shape, bool)
    with np.errstate(all="ignore"):
        for way, step in enumerate(_step_costs(cost, result._question, placement, rows, lengths)):
            start = around.before(*WAYS[way])
            offer = start + step
            room = TOLERANCE * step + _ROUNDING * offer
            _require_cells(~((offer + room < distance) & (offer + room <= ceiling)), rows, "a step lowers {}")

            comes_this_way = arrival == way + 1
            is_explained |= comes_this_way & close(offer, distance, room)
            is_level |= comes_this_way & (start >= distance)
    _require_cells(is_explained, rows, "the path to {} does not cost its distance")
    row, column = np.nonzero(is_level)
    return (row + rows.start) * placement.shape[1] + column


def _step_costs(cost: Array, question: Question, placement: Placement, rows: slice, lengths: Array) -> Iterator[Array]:
    """For each way in turn, the cost of the step that reaches each cell of the band. A barred step is not finite."""
    costs = _Surroundings.of(cost, rows, placement)
    heights = None if question.elevation is None else _Surroundings.of(question.elevation, rows, placement)
    costs.padded[np.isnan(costs.padded)] = np.inf
    if heights is not None:
        costs.padded[~np.isfinite(heights.padded)] = np.inf

    for way, (down, right) in enumerate(WAYS[: question.neighbours].tolist()):
        # Each quarter of a step lies within one cell.
        mean = (
            sum(costs.before(round(down * share), round(right * share)) for share in (1 / 8, 3 / 8, 5 / 8, 7 / 8)) / 4
        )
        length = lengths[(np.arange(rows.start, rows.stop) - down).clip(0, len(lengths) - 1), way, None]
        step = mean * length
        if question.rules.closes_gaps and abs(down) == abs(right):
            step[(costs.before(down, 0) == np.inf) & (costs.before(0, right) == np.inf)] = np.inf
        if heights is not None:
            rise = (heights.before(0, 0) - heights.before(down, right)) * (-1 if question.rules.reverse else 1)
            step *= np.where(length > 0, slope_factors(rise / length, question.rules.slopes), 1)
        yield step


def slope_factors(gradient: Array, table: Array | None) -> Array:
    if table is None:
        metres_an_hour = 6000 * np.exp(-3.5 * np.abs(gradient + 0.05))
        return 3600 / metres_an_hour
    return np.interp(np.degrees(np.arctan(gradient)), table[:, 0], table[:, 1], left=np.inf, right=np.inf)


def _cells_before(cells: Index, result: CostDistance) -> Index:
    """Where the checked paths to these cells, which are no sources, come from."""
    placement = result._placement
    row, column = np.divmod(cells, placement.shape[1])
    down, right = WAYS[result._field.arrival[row, column] - 1].T
    return (row - down) * placement.shape[1] + (column - right) % placement.period


def _check_no_circle(level: Index, result: CostDistance) -> None:
    """Steps of no cost could explain each other in a circle. Doubling the steps back must leave them."""
    before = _cells_before(level, result)
    position = np.searchsorted(level, before)
    outside = level.size
    ancestor = np.append(np.where(np.append(level, -1)[position] == before, position, outside), outside)
    for _ in range(outside.bit_length()):
        ancestor = ancestor[ancestor]
    require((ancestor == outside).all(), "a path runs in a circle")


def _check_repeats(values: Array, placement: Placement, name: str) -> None:
    original = values[:, np.arange(placement.period, placement.shape[1]) % placement.period]
    require(np.array_equal(values[:, placement.period :], original), f"a repeated column has another {name}")


def _check_nearest(result: CostDistance) -> None:
    """Each cell has the source of the cell before it, and each source's cell has the first source that lies there."""
    placement, sources, nearest = result._placement, result._question.sources, result.source
    is_field = isinstance(nearest, np.ndarray) and nearest.dtype.kind in INTEGERS and nearest.shape == placement.shape
    require(is_field, "its source is no array of integers in the raster's shape")
    seeds, first = np.unique(sources.cells, return_index=True)
    require((nearest.ravel()[seeds] == sources.labels[sources.patch[first]]).all(), "a source is not its own nearest")

    for rows in row_bands(placement.shape):
        arrival = result._field.arrival[rows, : placement.period]
        own = nearest[rows, : placement.period]
        expected = np.where(arrival == AT_SOURCE, own, -1)
        row, column = np.nonzero((arrival != 0) & (arrival != AT_SOURCE))
        cells = (row + rows.start) * placement.shape[1] + column
        expected[row, column] = nearest.ravel()[_cells_before(cells, result)]
        _require_cells(own == expected, rows, "the path to {} starts at another source")
    _check_repeats(nearest, placement, "source")
