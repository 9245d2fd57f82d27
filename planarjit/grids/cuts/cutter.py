"""Minimum cuts of one set of links, in a picture or a volume.

Small integers are loaded as they are, and the flow gives the value. Floats are scaled by a power of two and rounded
down. Their value is summed from the given capacities, and if rounding may have hidden too much of it, that value bounds
the answer for a finer scale.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from planarjit.core.arguments import as_array
from planarjit.core.fixed_point import FINEST_SHIFT, Refinement
from planarjit.core.methods import Method, MethodTable
from planarjit.errors import InputError, LimitError
from planarjit.flows.general.incremental_bfs import Forests, new_forests
from planarjit.grids.cuts.capacities import Axes, Links, Survey, as_cell_mask, as_masked_plane, copied, survey, within
from planarjit.grids.cuts.crew import run_with_crew
from planarjit.grids.cuts.grid import Grid, Shape, new_grid, offsets_within
from planarjit.grids.cuts.loading import Problem, Rounding, load_links, load_terminals, read_side
from planarjit.grids.cuts.multigrid import finish_grid, solve_grid
from planarjit.grids.cuts.pages import untouched_zeros
from planarjit.grids.cuts.pricing import cut_value
from planarjit.runtime.arrays import NONE, Array, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.locks import PlainLock
from planarjit.runtime.memory import require_memory

GridCutMethod = Literal["auto", "incremental-bfs"]
METHODS: MethodTable[Callable[[Grid, Job], tuple[Forests, int]]] = MethodTable(
    title="Image cuts",
    questions=["grid_cut", "volume_cut"],
    names=GridCutMethod,
    auto='Always `"incremental-bfs"`.',
    methods=[
        Method(
            name="incremental-bfs",
            solver=solve_grid,
            source="Goldberg, Hed, Kaplan, Kohli, Tarjan and Werneck's incremental search, from coarse grids to fine",
            bound="O(n m) augmentations a level",
            use="The default",
        ),
    ],
)
METHOD = METHODS["incremental-bfs"]

FIRST_BITS, LAST_BITS = 50, 57
"""The bits of the largest capacity that matters, on the first scale and on any finer one."""
WARM_STEPS_PER_CELL = 3
"""About the cost of starting afresh, which is done when the last flow leaves more work than this."""
_SMALL = Rounding(shift=0, ceiling=2**24)
"""Links below this ceiling fit a grid of 32 bits."""
_TOLERANCE = 5e-10
_MOST_CELLS = 2**30


class Cut(NamedTuple):
    value: Any
    source_side: Array
    work: int


class _LastFlow(NamedTuple):
    """What is kept from one cut to the next."""

    grid: Grid
    rounding: Rounding
    given: Array  # the excesses before any flow
    mask: Array | None


class Cutter:
    """Links, and a mask of the cells that take part. One that `lasts` copies both, and keeps its last flow."""

    def __init__(self, shape: Shape, links: list[Links], mask: Any, *, lasts: bool) -> None:
        self.shape = shape
        self._noun = "picture" if len(shape) == 2 else "volume"
        self._axes = Axes(shape)
        self._check_size(links, 4)
        self._mask = as_cell_mask(mask, shape)
        self.links = links
        self._lasts = lasts
        self._surveys: list[Survey] | None = None
        self._last_flow: _LastFlow | None = None
        self._lock = PlainLock()
        if lasts:
            self.links = [copied(each) for each in links]
            self._mask = None if self._mask is None else self._mask.copy()
            self._surveys = self._survey_links(self._mask, Job(math.prod(shape), None))

    def cut(self, source: Any, sink: Any, threads: int | None, progress: Progress) -> Cut:
        """The minimum cut for these terminal capacities."""
        meaning = "the pixels" if len(self.shape) == 2 else "the voxels"
        source = as_masked_plane(source, "source", self.shape, meaning)
        sink = as_masked_plane(sink, "sink", self.shape, meaning)
        masks = [*source.masks, *sink.masks, *([] if self._mask is None else [self._mask])]
        mask = functools.reduce(np.logical_and, masks) if masks else None
        source, sink = (plane._replace(masks=() if mask is None else (mask,)) for plane in (source, sink))

        planes = [source, sink, *(plane for _, *both in self.links for plane in both)]
        problem = Problem(
            axes=self._axes,
            source=source,
            sink=sink,
            links=self._axes.forward_links([within(each, mask) for each in self.links]),
            dtype=np.float64 if any(plane.values.dtype.kind == "f" for plane in planes) else np.int64,
        )
        with Job(source.values.size, threads, progress) as job:
            job.stage("cutting")
            if source.values.size == 0:
                return Cut(problem.dtype(0).item(), frozen(np.zeros(self.shape, np.bool_)), 0)

            def find(crew: Job) -> Cut:
                return self._cut_small_integers(problem, mask, crew) or self._cut_precisely(problem, mask, crew)

            found = run_with_crew(find, source.values.size, len(self._axes.bands()), job)
        return found._replace(source_side=frozen(self._axes.turned_back(found.source_side)))

    def _check_size(self, links: list[Links], itemsize: int) -> None:
        cells = math.prod(self.shape)
        if cells > _MOST_CELLS:
            raise LimitError(
                f"a {self._noun} of {self.shape} passes the limit of {_MOST_CELLS:,} cells; cut it in parts"
            )
        offsets = offsets_within(self._axes.shape, tuple(each.offset for each in self._axes.forward_links(links)))
        bytes_a_cell = (2 * len(offsets) + 1) * itemsize + 20
        require_memory(bytes_a_cell * cells, f"cutting a {self._noun} of {self.shape}", "cut it in parts")

    def _survey_links(self, mask: Array | None, job: Job) -> list[Survey]:
        planes = [plane for each in self.links for plane in within(each, mask)[1:]]
        return survey(planes, self._axes, job, signed=False)

    def _cut_small_integers(self, problem: Problem, mask: Array | None, job: Job) -> Cut | None:
        """Cut with no survey, which reads each array only once. None if the links are not all small integers."""
        if problem.dtype is not np.int64 or any(found.greatest >= _SMALL.ceiling for found in self._surveys or []):
            return None
        found = self._solve(problem, mask, _SMALL, job, may_cut_off=False)
        if found is None or found.value is not None:
            return found
        _negative_total(survey([problem.source, problem.sink], self._axes, job, signed=True), problem.dtype)
        return found._replace(value=cut_value(found.source_side, problem, job)[0])

    def _cut_precisely(self, problem: Problem, mask: Array | None, job: Job) -> Cut:
        """Cut on ever finer scales, until rounding can have hidden little enough of the value."""
        links = self._surveys or self._survey_links(mask, job)
        whole_links = all(found.whole for found in links)
        terminals = survey([problem.source, problem.sink], self._axes, job, signed=True, may_be_whole=whole_links)
        negative = _negative_total(terminals, problem.dtype)
        largest = _largest_that_matters(terminals, links, problem.dtype)
        all_whole = all(found.whole for found in terminals + links)
        is_exact = problem.dtype is np.int64 or (all_whole and largest < 2**FIRST_BITS / 16)
        refusal = "the cut has too many terms to be found within 1e-9; use integer capacities"
        refinement = Refinement(largest, FIRST_BITS, LAST_BITS, refusal)

        work = 0
        while True:
            rounding = _rounding_for(refinement, is_exact)
            found = self._solve(problem, mask, rounding, job, may_cut_off=True)
            assert found is not None
            work += found.work
            value, rounded_terms = cut_value(found.source_side, problem, job)
            if not value < np.inf:
                raise _infinite_cut(links)

            # Each term lost less than one unit of the scale.
            is_precise = math.ldexp(rounded_terms, -rounding.shift) <= _TOLERANCE * max(value, negative)
            if is_exact or rounding.shift == FINEST_SHIFT or is_precise:
                return Cut(value, found.source_side, work)
            refinement.tighten((value + negative) * (1 + 2.0**-30), use_all_bits=True)

    def _solve(
        self, problem: Problem, mask: Array | None, rounding: Rounding, job: Job, *, may_cut_off: bool
    ) -> Cut | None:
        """The smallest minimum cut of the rounded capacities, with its value if the terminals are small integers.

        Returns None if a link is negative or reaches the ceiling, unless it `may_cut_off`.
        """
        with self._lock.held():  # a call that is interrupted, or runs beside another, must not share its flow
            last = self._last_flow
            self._last_flow = None

        # Take the bands from the threads' shares in turn. Threads that first touch the same page wait for each other.
        bands = self._axes.bands()
        share = job.shares(len(bands))[0][1]
        bands = [band for first in range(share) for band in bands[first::share]]

        # If the last flow has the same scale, change its excesses by as much as the terminals changed, and go on.
        work = NONE
        if last and _can_go_on(last, rounding, mask):
            grid, rounding = last.grid, last.rounding
            given = untouched_zeros(last.given.size, last.given.dtype)
            forests = new_forests(grid.flow, untouched_zeros)
            paid = job.map(lambda layers: load_terminals(grid, problem, rounding, layers, given), bands)
            np.subtract(grid.flow.excess, last.given, out=grid.flow.excess)
            np.add(grid.flow.excess, given, out=grid.flow.excess)
            work = finish_grid(grid, forests, WARM_STEPS_PER_CELL * math.prod(self.shape), job)
            if work == NONE:
                del grid, forests, given

        # Otherwise, or if that took too long, start afresh.
        if work == NONE:
            last = None  # let its memory go
            if rounding.ceiling > _SMALL.ceiling:
                self._check_size(self.links, 8)
            dtype = np.int32 if rounding.ceiling <= _SMALL.ceiling else np.int64
            grid = new_grid(self._axes.shape, tuple(each.offset for each in problem.links), dtype)

            def load(layers: slice) -> tuple[bool, int | None]:
                fits = load_links(grid, problem, rounding, layers)
                return fits, load_terminals(grid, problem, rounding, layers, grid.flow.excess)

            loaded = job.map(load, bands)
            if not may_cut_off and not all(fits for fits, _ in loaded):
                return None
            paid = [part for _, part in loaded]
            given = grid.flow.excess.copy() if self._lasts else grid.flow.excess
            forests, work = METHOD.solver(grid, job)

        side = np.empty(grid.shape, np.bool_)
        left = job.map(lambda share: read_side(grid.cells, forests.label, *share, side), job.shares(grid.depth))
        if self._lasts:
            self._last_flow = _LastFlow(grid, rounding, given, mask)
        value = None if None in paid else sum(part or 0 for part in paid) - sum(left)
        return Cut(value, frozen(side), work)


def as_shape(shape: Any, axes: int, remedy: str) -> Shape:
    sizes = as_array(shape, "shape")
    if sizes.shape != (axes,) or sizes.dtype.kind not in "iu" or sizes.min() < 0:
        raise InputError(f"shape is {shape!r}; give {remedy}")
    return tuple(sizes.tolist())


def as_terminals(source: Any, sink: Any, axes: int, remedy: str) -> tuple[Array, Array, Shape]:
    """The terminal capacities as arrays, masked ones as they are, and the shape that they give."""
    source = source if np.ma.isMaskedArray(source) else as_array(source, "source")
    sink = sink if np.ma.isMaskedArray(sink) else as_array(sink, "sink")
    shape = source.shape or sink.shape
    if len(shape) != axes:
        raise InputError(f"source has shape {source.shape} and sink {sink.shape}; give {remedy}")
    return source, sink, shape


def _can_go_on(last: _LastFlow, rounding: Rounding, mask: Array | None) -> bool:
    """Whether the last flow's links are the same as these would be, or cut off higher."""
    if last.rounding.shift != rounding.shift or last.rounding.ceiling < rounding.ceiling:
        return False
    return mask is last.mask or (mask is not None and last.mask is not None and np.array_equal(mask, last.mask))


def _negative_total(terminals: list[Survey], dtype: Any) -> float:
    """The magnitudes of the negative terminal costs together. The value is no further below zero."""
    negative = sum(found.negative for found in terminals)
    if negative >= (2.0**62 if dtype is np.int64 else np.inf):
        limit = "2**62; scale them down or pass floats" if dtype is np.int64 else "the largest float; scale them down"
        raise LimitError(f"the negative costs together pass {limit}")
    return negative


def _largest_that_matters(terminals: list[Survey], links: list[Survey], dtype: Any) -> float:
    """The largest link, or a bound on the flow if that is smaller. Links can be cut off just above this."""
    source, sink = terminals
    bounds = [sum(found.total + found.negative for found in terminals + links)]
    bounds += [one.total + other.negative for one, other in ((source, sink), (sink, source)) if not one.infinite]
    largest_link = max((np.inf if found.infinite else found.greatest for found in links), default=0.0)
    largest = min(largest_link, *bounds)

    if largest == np.inf:
        raise LimitError("the cut could pass the largest float; scale the capacities down")
    if dtype is np.int64 and largest >= 2**LAST_BITS:
        raise LimitError(f"the cut could pass 2**{LAST_BITS}; scale the capacities down or pass floats")
    return largest


def _rounding_for(refinement: Refinement, is_exact: bool) -> Rounding:
    """The ceiling is a power of two, so that similar cuts get the same one and can share a flow."""
    if is_exact:
        shift = 0
    elif refinement.bound == 0:  # only the sign of each excess matters, and the smallest float must keep it
        shift = FINEST_SHIFT
    else:
        shift = refinement.scale.shift
    ceiling = 2 ** int(math.ldexp(refinement.bound, shift)).bit_length()
    return Rounding(shift=shift, ceiling=max(ceiling, _SMALL.ceiling))


def _infinite_cut(links: list[Survey]) -> Exception:
    if any(found.infinite for found in links):
        return InputError("infinite capacities lead from the source to the sink, so no cut exists; make one finite")
    return LimitError("the cut passes the largest float; scale the capacities down")
