"""The cells that nearly best paths pass through: the sum of the costs from the sources and to the targets."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_numbers
from planarjit.core.result import Shapes
from planarjit.errors import InputError
from planarjit.grids.distances.field import Field, search_surface
from planarjit.grids.distances.problem import SEARCH_BYTES, Problem, checked_limit, pose
from planarjit.grids.distances.results import CellPath, Question
from planarjit.grids.distances.tracing import path_to
from planarjit.grids.landscapes.borders import polygons_of
from planarjit.grids.placed.bands import row_bands
from planarjit.grids.placed.patches import Patches
from planarjit.grids.placed.placement import Placement
from planarjit.grids.placed.rasters import Reading
from planarjit.grids.placed.result import CellValues, MapLayers, PlacedResult
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job, Progress

_ROUNDING = 1 + 1e-10
"""Paths of one cost are summed in different orders. A cell is within a bound if it is within this multiple of it."""


class _Slack(NamedTuple):
    """How much dearer than the best a path may be."""

    cost: float = np.inf
    percent: float = np.inf

    def bound_over(self, least: float) -> float:
        return least + self.cost if self.percent == np.inf else least * (1 + self.percent / 100)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Corridor(PlacedResult):
    """The best paths between two sets of patches through each cell of a raster.

    `write` gives the raster `cost`, or with `layer="mask"` the mask; the layers "polygons" and "path"; or a table of
    the cells.

    Attributes
    ----------
    cost
        In the raster's shape: the cost of the best path from a source through the cell to a target. It is infinite
        where there is none within `bound`.
    least_cost
        That of the best path of all; infinite if there is none within the limit.
    bound
        The greatest cost that was wanted: the least cost plus the slack, or the limit if that is less.
    path
        The best path, as a `CellPath`.
    """

    cost: Array
    least_cost: float
    bound: float
    path: CellPath
    _placement: Placement
    _question: Question
    _has_data: Array
    _work: int

    @functools.cached_property
    def mask(self) -> Array:
        """The cells of the corridor: those whose `cost` is finite."""
        return frozen(self.cost < np.inf)

    @functools.cached_property
    def polygons(self) -> Array:
        """The mask as shapely's polygons, in the raster's coordinates. Cells that share a side are in one polygon."""
        shapes = polygons_of(self.mask)
        on_map = require("shapely", "making polygons").transform
        return on_map(shapes, lambda corners: self._placement.centres(*(corners - 0.5).T))

    def within(self, slack: float | None = None, *, percent: float | None = None) -> "Corridor":
        """Narrow the corridor, with no new search.

        Parameters
        ----------
        slack, percent
            One of the two, as for `corridor`.

        Returns
        -------
        Corridor

        Raises
        ------
        InputError
            If that would widen it.

        Examples
        --------
        >>> import planarjit as pj
        >>> found = pj.corridor([[1, 1, 1], [1, 2, 1]], (0, 0), (0, 2), neighbours=4)
        >>> found.within(percent=10).mask.astype(int).tolist()
        [[1, 1, 1], [0, 0, 0]]
        """
        bound = min(_checked_slack(slack, percent).bound_over(self.least_cost), self._question.limit)
        if bound > self.bound * _ROUNDING:
            raise InputError(
                f"the corridor was searched up to a cost of {self.bound:.6g}, and this needs {bound:.6g}; "
                "give less slack here, or more to corridor"
            )
        cost = np.where(self.cost <= bound * _ROUNDING, self.cost, np.inf)
        return dataclasses.replace(self, cost=frozen(cost), bound=bound)

    def _summary(self) -> str:
        return f"least_cost={self.least_cost:.6g}, {np.count_nonzero(self.mask):,} of {self.cost.size:,} cells"

    def _rasters(self) -> dict[str, Callable[[], CellValues]]:
        return {
            "cost": lambda: CellValues(self.cost, self._has_data),
            "mask": lambda: CellValues(self.mask, self._has_data),
        }

    def _layers(self) -> dict[str, Any]:
        return {"polygons": self._shapes, "path": self.path._shapes}

    def _shapes(self) -> Shapes:
        return Shapes(self.polygons, self.crs, {"bound": np.full(self.polygons.size, self.bound)})

    def _map(self) -> MapLayers:
        targets = self._question.targets
        return MapLayers(
            cells=CellValues(self.cost, self._has_data),
            label="cost of the best path through the cell",
            lines=self._placement.line_through(self.path.cells),
            sources=self._question.sources.cells,
            targets=targets.cells if targets else None,
        )


def corridor(
    cost: Any,
    sources: Any,
    targets: Any,
    neighbours: int = 8,
    limit: float | None = None,
    *,
    slack: float | None = None,
    percent: float | None = None,
    close_gaps: bool = False,
    elevation: Any = None,
    slopes: Any = None,
    nodata: float | None = None,
    cell_size: Any = None,
    transform: Any = None,
    crs: Any = None,
    band: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Corridor:
    """Find for each cell of a raster the cost of the best path through it, from any source to any target.

    With a slack or a limit, both searches end at that bound.

    Parameters
    ----------
    cost, neighbours
        As in `cost_distance`.
    sources, targets
        Cells, a mask, labelled patches, points or shapes, as in `cost_distance`.
    limit
        Keep only the cells on a path that costs at most this.
    slack
        Keep only the cells on a path that costs at most this much more than the best.
    percent
        The slack as a percentage of the least cost.
    close_gaps, elevation, slopes
        As in `cost_distance`. Travel is from the sources to the targets.
    nodata, cell_size, transform, crs, band
        How to read the raster, as in `cost_distance`.
    threads
        By default all cores. The result does not depend on it.
    progress
        True for a bar, or a function(stage, done, total).

    Returns
    -------
    Corridor

    Raises
    ------
    InputError
        If the slack is negative or given twice, or `cost_distance` would raise it.
    LimitError
        If the raster is too large for memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.corridor([[1, 1, 1], [1, 2, 1]], (0, 0), (0, 2), neighbours=4, slack=2)
    >>> found.cost
    array([[ 2.,  2.,  2.],
           [ 4., inf,  4.]])
    >>> found.least_cost, found.path.cells.tolist()
    (2.0, [[0, 0], [0, 1], [0, 2]])
    """
    limit = checked_limit(limit)
    allowed = _checked_slack(slack, percent)
    reading = Reading(nodata=nodata, cell_size=cell_size, transform=transform, crs=crs, band=band)
    terrain = {"close_gaps": close_gaps, "elevation": elevation, "slopes": slopes}
    problem = pose(cost, neighbours, reading, threads=threads, bytes_per_cell=SEARCH_BYTES + 9, **terrain)
    starts = problem.patches(sources, "sources")
    ends = problem.patches(targets, "targets")

    def bound_over(least: float) -> float:
        return min(allowed.bound_over(least), limit)

    with Job(problem.cost.size * int(neighbours), threads, progress) as job:
        search = functools.partial(search_surface, problem.surface)
        goal = ends.cells, indices(ends.cells.size, 0)  # as one group, of which the nearest cell counts
        forward = search(
            problem.rules, starts.cells, job, limit * _ROUNDING, *goal, lambda least: bound_over(least) * _ROUNDING
        )
        path = _best_path(problem, forward, starts, ends.cells, limit)
        bound = bound_over(path.cost)

        # The sum takes the place of the first distances, whose steps are no longer needed.
        through = forward.distance.view()
        work = forward.scans
        through.setflags(write=True)
        del forward
        if path.cost == np.inf:
            through.fill(np.inf)
        else:
            backward = search(problem.rules._replace(reverse=True), ends.cells, job, bound * _ROUNDING)
            work += backward.scans
            _add_within(through, backward.distance, path.cost, bound * _ROUNDING, job)
            through[tuple(path.cells.T)] = path.cost
            del backward

    question = Question(
        neighbours=int(neighbours),
        limit=limit,
        rules=problem.rules,
        reading=reading,
        elevation=problem.elevation,
        sources=starts,
        targets=ends,
    )
    return Corridor(
        cost=frozen(through),
        least_cost=path.cost,
        bound=bound,
        path=path,
        _placement=problem.placement,
        _question=question,
        _has_data=frozen(problem.cost == problem.cost),
        _work=work,
    )


def _checked_slack(slack: Any, percent: Any) -> _Slack:
    if slack is not None and percent is not None:
        raise InputError("slack and percent are both given; drop one")
    name, given = ("slack", slack) if percent is None else ("percent", percent)
    if given is None:
        return _Slack()
    value = as_numbers(given, name)
    if value.ndim or not value >= 0:
        raise InputError(f"{name} is {given!r}; give one number that is not negative")
    return _Slack(cost=float(value)) if percent is None else _Slack(percent=float(value))


def _best_path(problem: Problem, forward: Field, sources: Patches, ends: Index, limit: float) -> CellPath:
    """To the nearest of these cells; empty if that lies beyond the limit."""
    distance = forward.distance.ravel()
    end = int(ends[distance[ends].argmin()])
    cells = path_to(forward, end).astype(np.int64) if distance[end] <= limit else np.empty(0, np.int64)
    source = sources.labels[sources.patch[np.argmax(sources.cells == cells[0])]] if cells.size else NONE
    return CellPath(
        cells=frozen(np.column_stack(np.divmod(cells, forward.frame.width))),
        cost=float(distance[end]) if cells.size else np.inf,
        cost_so_far=frozen(distance[cells]),
        source=int(source),
        _placement=problem.placement,
    )


def _add_within(through: Array, onward: Array, least: float, greatest: float, job: Job) -> None:
    """Add `onward` to `through`. Sums above `greatest` become infinite, and none is left rounded below `least`."""

    def add(rows: slice) -> None:
        band = through[rows]
        band += onward[rows]
        np.maximum(band, least, out=band)
        band[band > greatest] = np.inf

    job.map(add, row_bands(through.shape))
