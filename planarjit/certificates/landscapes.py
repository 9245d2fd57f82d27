"""The checks of corridors, of the costs between patches, and of barriers.

The first two keep no fields of distances. Those are searched again, on the whole raster, and each is proved before it
is used.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    MASK,
    NUMBERS,
    SAMPLE,
    TOLERANCE,
    close,
    require,
    require_array,
    require_number,
    require_positions,
    require_same,
)
from planarjit.certificates.cost_distances import check_cost_distance, cost_cells, slope_factors
from planarjit.certificates.plain.arcs import Edges
from planarjit.certificates.plain.augmenting import first_short_flow
from planarjit.grids.distances.field import search_surface
from planarjit.grids.distances.problem import metres_in_unit
from planarjit.grids.distances.results import CellPath, CostDistance, Question
from planarjit.grids.distances.surface import NO_BAND, Frame, Surface, band_of
from planarjit.grids.landscapes.barrier import Barrier
from planarjit.grids.landscapes.corridor import Corridor
from planarjit.grids.landscapes.patch_result import PatchCosts
from planarjit.grids.placed.patches import Patches
from planarjit.grids.placed.placement import Placement
from planarjit.grids.placed.rasters import Reading
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job
from planarjit.search.lattice import WAYS


class _Landscape:
    """The raster that `verify` was given, under the options of the call."""

    def __init__(self, cost: Any, placement: Placement, question: Question) -> None:
        self._cells = cost_cells(cost, placement, question.reading)
        self._placement = placement
        self._question = question
        is_walk = question.elevation is not None and question.rules.slopes is None
        lengths = placement.step_lengths(WAYS[: question.neighbours]) * (metres_in_unit(placement) if is_walk else 1)
        height, width = placement.shape
        self._surface = Surface(
            frame=Frame(height=height, width=width, period=placement.period, wraps=placement.wraps),
            cost=band_of(self._cells),
            step_length=frozen(lengths),
            elevation=NO_BAND if question.elevation is None else band_of(question.elevation),
        )

    def proved_field(self, sources: Patches, limit: float, reverse: bool = False) -> CostDistance:
        rules = self._question.rules._replace(reverse=reverse)
        field = search_surface(self._surface, rules, sources.cells, Job(self._cells.size, None), limit)
        question = self._question._replace(limit=limit, rules=rules, reading=Reading(), sources=sources, targets=None)
        found = CostDistance(
            distance=field.distance,
            method="tiles",
            _field=field,
            _placement=self._placement,
            _question=question,
            _work=0,
        )
        check_cost_distance(self._cells, found, full=False)
        return found

    def check_path(self, path: CellPath, starts: Index, ends: Index, cost: float) -> None:
        """The path must lead by open steps from one of `starts` to one of `ends`, at this cost."""
        require_array(path.cells, "path", INTEGERS, None, 2)
        is_on_raster = len(path.cells) > 0 and ((path.cells >= 0) & (path.cells < self._placement.shape)).all()
        require(is_on_raster, "a path is empty or leaves the raster")
        first, last = path.cells[[0, -1]] @ (self._placement.shape[1], 1)
        require(first in starts and last in ends, "a path does not join its two patches")

        so_far = np.r_[0, self._step_costs(path.cells).cumsum()]
        require_same(so_far[-1], cost, TOLERANCE * cost, "the cost of a path's steps")
        require_same(cost, path.cost, 0, "the cost of a path")
        require_array(path.cost_so_far, "cost_so_far", NUMBERS, so_far.size)
        require(close(so_far, path.cost_so_far, TOLERANCE * cost), "the cost so far is wrong at step {} of a path")

    def _step_costs(self, cells: Index) -> Array:
        """Each quarter of a step lies within one cell. A barred step costs infinity or NaN."""
        period, question = self._placement.period, self._question
        start = cells[:-1]
        move = np.diff(cells, axis=0)
        matches = WAYS[: question.neighbours, 0] == move[:, :1]
        sideways = WAYS[: question.neighbours, 1] - move[:, 1:]
        matches &= (sideways % period if self._placement.wraps else sideways) == 0
        require(matches.any(axis=1), "step {} of a path joins no neighbours")

        def value_at(values: Array, offset: Index) -> Array:
            row, column = (start + offset).T
            return values[row, column % period].astype(np.float64)

        def cost_at(offset: Index) -> Array:
            has_height = question.elevation is None or np.isfinite(value_at(question.elevation, offset))
            return np.where(has_height, value_at(self._cells, offset), np.inf)

        # On a globe of three or four columns, two ways may join the same cells.
        least = np.full(len(start), np.inf)
        for ways in matches.argmax(axis=1), question.neighbours - 1 - matches[:, ::-1].argmax(axis=1):
            move = WAYS[ways]
            length = self._surface.step_length[start[:, 0] % len(self._surface.step_length), ways]
            with np.errstate(all="ignore"):
                step = length * sum(cost_at(np.rint(move * eighth / 8).astype(int)) / 4 for eighth in (1, 3, 5, 7))
                if question.rules.closes_gaps:
                    has_open_side = (cost_at(move * (1, 0)) < np.inf) | (cost_at(move * (0, 1)) < np.inf)
                    step[(np.abs(move) == 1).all(axis=1) & ~has_open_side] = np.inf
                if question.elevation is not None:
                    rise = value_at(question.elevation, move) - value_at(question.elevation, 0 * move)
                    step *= np.where(length > 0, slope_factors(rise / length, question.rules.slopes), 1)
            least = np.fmin(least, step)
        return least


def _agrees(true: Array, given: Array, bound: float) -> Array:
    """Whether costs are right, or rightly left out. One that equals the bound but for rounding may be either."""
    is_right = close(true, given, TOLERANCE * true) & (true <= bound * (1 + TOLERANCE))
    return is_right | ((given == np.inf) & (true >= bound * (1 - TOLERANCE)) & (true > 0))


def check_corridor(cost: Any, result: Corridor, full: bool) -> None:
    question = result._question
    assert question.targets is not None
    require_array(result.cost, "cost", NUMBERS, *result._placement.shape)
    require_number(result.least_cost, "least_cost")
    require_number(result.bound, "bound")
    require(result.bound >= min(result.least_cost, question.limit), "its bound is below its least cost")
    landscape = _Landscape(cost, result._placement, question)

    reach = result.bound * (1 + TOLERANCE)
    through = landscape.proved_field(question.sources, reach).distance
    through = through + landscape.proved_field(question.targets, reach, reverse=True).distance
    least = through.min()
    require(_agrees(least, np.array(result.least_cost), question.limit), f"the least cost is {least}")
    require(_agrees(through, result.cost, result.bound).ravel(), "the cost through cell number {} is wrong")
    if result.least_cost < np.inf:
        landscape.check_path(result.path, question.sources.cells, question.targets.cells, result.least_cost)


def check_patch_costs(cost: Any, result: PatchCosts, full: bool) -> None:
    patches, limit = result._question.sources, result._question.limit
    count = patches.labels.size
    require(np.array_equal(result.ids, patches.labels), "its ids are not those of the patches")
    require_array(result.cost, "cost", NUMBERS, None)
    require_positions(result.source, "source", count, "patch", result.cost.size)
    require_positions(result.target, "target", count, "patch", result.cost.size)
    require(result.symmetric == (result._question.elevation is None), "it is symmetric only without elevation")
    require(np.diff(result.source * count + result.target) > 0, "the pair after pair {} is out of order")
    require(result.source < result.target if result.symmetric else result.source != result.target, "pair {} is amiss")
    require(result.cost < np.inf, "pair {} has no finite cost")
    landscape = _Landscape(cost, result._placement, result._question)

    zone = None
    if result.adjacent:
        by_position = patches._replace(labels=np.arange(count))
        zone = landscape.proved_field(by_position, limit).source

    for origin in np.linspace(0, count - 1, count if full else min(SAMPLE, count)).round().astype(int).tolist():
        cells = patches.cells_of(origin)
        own = patches._replace(cells=cells, patch=np.zeros(cells.size, np.int32), labels=np.zeros(1, np.int32))
        distance = landscape.proved_field(own, limit * (1 + TOLERANCE)).distance
        true = np.full(count, np.inf)
        np.minimum.at(true, patches.patch, distance.ravel()[patches.cells])
        if zone is not None:
            true[~_neighbours_of(origin, zone, result)] = np.inf
        true[origin] = np.inf

        given = np.full(count, np.inf)
        given[result.target[result.source == origin]] = result.cost[result.source == origin]
        if result.symmetric:
            given[result.source[result.target == origin]] = result.cost[result.target == origin]
        require(_agrees(true, given, limit), "the cost between patch {} and another is wrong or missing", result.ids)

        for other in np.flatnonzero(given < np.inf).tolist() if result._paths is not None else ():
            path = result.path(result.ids[origin], result.ids[other])
            landscape.check_path(path, cells, patches.cells_of(other), given[other])


def _neighbours_of(origin: int, zone: Index, result: PatchCosts) -> Array:
    """The patches whose zones touch this one's, and those that lose a cell to it or take one from it."""
    patches, placement = result._question.sources, result._placement
    is_neighbour = np.zeros(patches.labels.size + 1, bool)  # the last stands for no zone
    is_neighbour[zone.ravel()[patches.cells_of(origin)]] = True
    is_neighbour[patches.patch[zone.ravel()[patches.cells] == origin]] = True

    row, column = np.nonzero(zone[:, : placement.period] == origin)
    for down, right in WAYS[: min(result._question.neighbours, 8)].tolist():
        beside = (column + right) % placement.period if placement.wraps else column + right
        is_inside = (row + down >= 0) & (row + down < len(zone)) & (beside >= 0) & (beside < placement.period)
        is_neighbour[zone[row[is_inside] + down, beside[is_inside]]] = True
    return is_neighbour[:-1]


def check_barrier(cost: Any, result: Barrier, full: bool) -> None:
    cells = cost_cells(cost, result._placement, result._reading)
    side = result.source_side
    require_array(side, "source_side", MASK, *cells.shape)
    require_number(result.value, "value")
    require(side.ravel()[result._sources].all(), "a source is not on the source side")
    require(not side.ravel()[result._sinks].any(), "a sink is on the source side")
    value = sum(float(capacity.sum()) for _, _, capacity in _steps(cells, result, only_cut=True))
    require_same(value, result.value, TOLERANCE * value, "the cut's value")
    if not full:
        return

    # All sources become one vertex, and so do all sinks.
    vertex = np.arange(cells.size)
    vertex[result._sources], vertex[result._sinks] = result._sources[0], result._sinks[0]
    tail, head, capacity = map(np.concatenate, zip(*_steps(cells, result, only_cut=False), strict=True))
    edges = Edges(
        vertices=cells.size, tail=vertex[tail], head=vertex[head], directed=np.zeros(tail.size, bool), weight=capacity
    )
    needed = np.array([value * (1 - TOLERANCE)])
    require(first_short_flow(edges, result._sources[:1], result._sinks[:1], needed) == NONE, "a smaller cut exists")


def _steps(cells: Array, result: Barrier, only_cut: bool) -> Iterator[tuple[Index, Index, Array]]:
    """For each forward way: the two cells and the capacity of every step, or of those between the two sides."""
    placement, crossing = result._placement, result._crossing
    height, width = placement.shape
    side = result.source_side[:, : placement.period]

    def is_wall(values: Array) -> Array:
        return np.isnan(values) if crossing.is_price else ~np.isfinite(values)

    for down, right in WAYS[: crossing.neighbours : 2].tolist():
        is_listed = side != np.roll(side, (-down, -right), (0, 1)) if only_cut else np.ones(side.shape, bool)
        is_listed[height - down :] = False
        if right and not placement.wraps:
            is_listed[:, -1 if right > 0 else 0] = False
        row, column = np.nonzero(is_listed)
        beside = (column + right) % placement.period

        mean = cells[row, column].astype(np.float64) / 2 + cells[row + down, beside].astype(np.float64) / 2
        length, border = placement.measure(placement.centres(row, column), down, right)
        with np.errstate(all="ignore"):
            capacity = mean * border if crossing.is_price else np.abs(border / (mean * length))
        capacity[np.isnan(capacity)] = np.inf
        capacity[is_wall(mean)] = 0
        if crossing.closes_gaps and down and right:
            capacity[is_wall(cells[row, beside]) & is_wall(cells[row + down, column])] = 0
        yield row * width + column, (row + down) * width + beside, capacity
