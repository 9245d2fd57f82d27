"""The minimum cut between two sets of patches of a raster, by the grid solver."""

import dataclasses
import functools
import numbers
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from planarjit.core.arguments import check_choice
from planarjit.core.result import Shapes
from planarjit.errors import InputError
from planarjit.grids.distances.problem import Problem, is_one_number, pose
from planarjit.grids.grid_cut import grid_cut
from planarjit.grids.landscapes.borders import borders_between, gaps_between
from planarjit.grids.landscapes.conductance import Crossing, link_planes
from planarjit.grids.landscapes.folding import folded, folded_links, ring_of, unfolded
from planarjit.grids.placed.placement import Placement
from planarjit.grids.placed.rasters import Reading
from planarjit.grids.placed.result import CellValues, MapLayers, PlacedResult
from planarjit.grids.volume_cut import volume_cut
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.extras import require
from planarjit.runtime.jobs import Job, Progress

VALUES = ("resistance", "price")
_BYTES_A_CELL = {4: 90, 8: 150}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Barrier(PlacedResult):
    """A minimum cut between two sets of patches of a raster.

    `write` gives the mask of the source side, the lines, or a table of the cells.

    Attributes
    ----------
    value
        The conductance of the steps that are cut, or the price of blocking them.
    source_side
        A mask in the raster's shape; the smallest of all minimum cuts.
    """

    value: float
    source_side: Array
    _placement: Placement
    _reading: Reading
    _crossing: Crossing
    _sources: Index
    _sinks: Index
    _cells: Array  # the raster's values
    _work: int

    @functools.cached_property
    def segments(self) -> Array:
        """Of shape (k, 2, 2): the x and y at the ends of each straight stretch of the cut.

        They follow the borders between cells. Where the cut closes a diagonal gap, one joins the two walls' centres.
        """
        placement = self._placement
        columns = np.arange(placement.period + placement.wraps) % placement.period  # a globe's first comes again
        is_open = self._crossing.is_open(self._cells).take(columns, axis=1)
        inside = self.source_side.take(columns, axis=1) & is_open
        outside = is_open & ~inside

        borders = borders_between(inside, outside)
        borders[:, :, 1] = np.minimum(borders[:, :, 1], placement.period)
        corners = borders[(borders[:, 0] != borders[:, 1]).any(axis=1)]
        if self._crossing.neighbours == 8 and not self._crossing.closes_gaps:
            corners = np.concatenate([corners, gaps_between(inside, outside)])
        return frozen(placement.centres(corners[:, :, 0] - 0.5, corners[:, :, 1] - 0.5))

    @functools.cached_property
    def lines(self) -> Array:
        """The segments joined end to end, as shapely's LineStrings."""
        shapely = require("shapely", "geometry")
        if len(self.segments) == 0:
            return np.empty(0, object)
        return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.linestrings(self.segments))))

    def _summary(self) -> str:
        inside = np.count_nonzero(self.source_side)
        return f"value={self.value:.6g}, {inside:,} of {self.source_side.size:,} cells on the source side"

    def _rasters(self) -> dict[str, Callable[[], CellValues]]:
        return {"source_side": lambda: CellValues(self.source_side, ~np.isnan(self._cells))}

    def _shapes(self) -> Shapes:
        return Shapes(self.lines, self.crs, {"line": np.arange(self.lines.size)})

    def _map(self) -> MapLayers:
        return MapLayers(
            cells=CellValues(self._cells, ~np.isnan(self._cells)),
            label="price" if self._crossing.is_price else "resistance",
            lines=list(self.segments),
            sources=self._sources,
            targets=self._sinks,
        )


def barrier(
    cost: Any,
    sources: Any,
    sinks: Any,
    neighbours: int = 4,
    *,
    values: Literal["resistance", "price"] = "resistance",
    close_gaps: bool = False,
    nodata: float | None = None,
    cell_size: Any = None,
    transform: Any = None,
    crs: Any = None,
    band: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Barrier:
    """Find the line between two sets of patches that lets least through, or is cheapest to block. No graph is built.

    Parameters
    ----------
    cost
        A raster, as in `cost_distance`. Nothing crosses a cell with no data.
    sources, sinks
        Cells, a mask, labelled patches, points or shapes, as in `cost_distance`. They may touch, but not overlap.
    neighbours
        4, as in `from_raster`; or 8, which also counts the diagonal steps.
    values
        "resistance": a step's capacity is its conductance, so the cut is that of `max_flow` on the graph of
        `from_raster`. "price": a cell holds what a unit of barrier costs there, and a border between two cells costs
        its length times their mean. An infinite price cannot be paid.
    close_gaps
        With 8 neighbours, no diagonal step passes between two walls that touch at a corner.
    nodata, cell_size, transform, crs, band
        How to read the raster, as in `cost_distance`.
    threads
        By default all cores. The result does not depend on it.
    progress
        True for a bar, or a function(stage, done, total).

    Returns
    -------
    Barrier

    Raises
    ------
    InputError
        If a cell is a source and a sink, no cut is finite, or `cost_distance` would raise it.
    LimitError
        If the raster is too large for memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.barrier([[1, 1, 7, 3], [1, 7, 3, 1]], [(0, 0), (1, 0)], [(0, 3), (1, 3)])
    >>> found.value, found.source_side.astype(int).tolist()
    (0.45, [[1, 1, 0, 0], [1, 1, 0, 0]])
    """
    check_choice(values, "values", VALUES)
    if not isinstance(neighbours, numbers.Real) or neighbours not in _BYTES_A_CELL:
        raise InputError(f"neighbours is {neighbours!r}; give 4 or 8")
    if is_one_number(cost):
        raise InputError(f"cost is the one number {cost}; give a raster")
    reading = Reading(nodata=nodata, cell_size=cell_size, transform=transform, crs=crs, band=band)
    needed = _BYTES_A_CELL[neighbours]
    problem = pose(cost, neighbours, reading, close_gaps=close_gaps, threads=threads, bytes_per_cell=needed)
    crossing = Crossing(neighbours=int(neighbours), closes_gaps=problem.rules.closes_gaps, is_price=values == "price")
    starts = problem.patches(sources, "sources").cells
    ends = problem.patches(sinks, "sinks").cells
    _check_apart(starts, ends, problem.placement)

    try:
        value, source_side, work = _cut(problem, crossing, starts, ends, threads, progress)
    except InputError as error:
        if "no cut exists" not in str(error):
            raise
        cause = "infinite price" if crossing.is_price else "no resistance"
        remedy = "a finite price" if crossing.is_price else "a resistance above 0"
        message = f"steps of {cause} join the sources to the sinks, so no cut exists; give them {remedy}"
        raise InputError(message) from None

    return Barrier(
        value=value,
        source_side=frozen(source_side),
        _placement=problem.placement,
        _reading=reading,
        _crossing=crossing,
        _sources=starts,
        _sinks=ends,
        _cells=problem.cost,
        _work=work,
    )


def _check_apart(sources: Index, sinks: Index, placement: Placement) -> None:
    is_shared = np.isin(sources, sinks)
    if is_shared.any():
        where = divmod(int(sources[is_shared.argmax()]), placement.shape[1])
        raise InputError(f"the cell {where} is in both sources and sinks, so nothing parts them; take it out of one")


def _cut(
    problem: Problem, crossing: Crossing, sources: Index, sinks: Index, threads: int | None, progress: Progress
) -> tuple[float, Array, int]:
    """The value, the source side, and the solver's steps."""
    placement = problem.placement
    job = Job(problem.cost.size, threads)
    terminals = np.zeros((2, *placement.shape), np.float32)  # infinity fixes a cell on that side
    terminals[0].ravel()[sources] = np.inf
    terminals[1].ravel()[sinks] = np.inf

    if not placement.wraps:
        links: Any = link_planes(problem.cost, placement, crossing, job)
        flat = grid_cut(terminals[0], terminals[1], **links, threads=threads, progress=progress)
        return float(flat.value), flat.source_side, flat._work

    ring = ring_of(placement.period)
    links = folded_links(link_planes(problem.cost[:, np.r_[ring, 0]], placement, crossing, job), placement.period)
    source, sink = (folded(plane[:, ring]) for plane in terminals)
    cut = volume_cut(source, sink, links, threads=threads, progress=progress)
    columns = np.arange(placement.shape[1]) % placement.period
    return float(cut.value), unfolded(cut.source_side).take(columns, axis=1), cut._work
