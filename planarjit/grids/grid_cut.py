"""Minimum cuts on a pixel grid.

Floats are scaled by a power of two and rounded down. The value is summed from the given capacities, and if
rounding may have hidden too much of it, that value bounds the answer for a finer scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array
from planarjit.core.canvas import Canvas
from planarjit.core.fixed_point import FINEST_SHIFT, Refinement
from planarjit.core.methods import Method, MethodTable
from planarjit.core.result import Result
from planarjit.errors import InputError, LimitError
from planarjit.flows.general.incremental_bfs import Forests, new_forests
from planarjit.grids.capacities import (
    Rounding,
    Survey,
    as_links,
    as_plane,
    bands,
    cut_value,
    load_links,
    load_terminals,
    survey,
)
from planarjit.grids.grid import LINK_NAMES, MARGIN, Grid, new_grid
from planarjit.grids.multigrid import finish_grid, solve_grid
from planarjit.grids.pictures import MOST_PIXELS_SHOWN, pixel_table
from planarjit.runtime.arrays import NONE, Array, frozen
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.locks import PlainLock
from planarjit.runtime.memory import require_memory

GridCutMethod = Literal["auto", "incremental-bfs"]
METHODS: MethodTable[Callable[[Grid, Job], tuple[Forests, int]]] = MethodTable(
    title="Image cuts",
    questions=["grid_cut"],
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
_METHOD = METHODS["incremental-bfs"]

FIRST_BITS, LAST_BITS = 50, 57
"""The bits of the largest capacity that matters, on the first scale and on any finer one."""
WARM_STEPS_PER_CELL = 3
"""About the cost of starting afresh, which is done when the last flow leaves more work than this."""
_TOLERANCE = 5e-10
_MOST_CELLS = 2**30


@dataclass(frozen=True, eq=False, repr=False)
class GridCut(Result):
    """A minimum cut of a pixel grid.

    Its table has one row per pixel: `row`, `column` and `source_side`.

    Attributes
    ----------
    value
        The sink capacities on the source side, the source capacities off it, and the links that leave it. It is an int
        for integer capacities.
    source_side
        A mask in the picture's shape; the smallest of all minimum cuts.
    method
        The method that ran.
    """

    value: int | float
    source_side: Array
    method: str
    _work: int = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the cut as a table.

        Returns
        -------
        pyarrow.Table
            One row per pixel: `row`, `column` and `source_side`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.grid_cut([[9, 0]], [[0, 9]], right=1, down=1).to_arrow()["source_side"].to_pylist()
        [True, False]
        """
        return pixel_table("source_side", self.source_side)

    def _summary(self) -> str:
        return f"value={self.value}, {np.count_nonzero(self.source_side):,} of {self.source_side.size:,} pixels"

    def _draw(self, canvas: Canvas) -> None:
        canvas.draw_picture(self.source_side)

    def _plot_arguments(self) -> tuple[Any, ...]:
        return (self,) if 0 < self.source_side.size <= MOST_PIXELS_SHOWN else ()


class _LastFlow(NamedTuple):
    """What a `GridSolver` keeps from one cut to the next."""

    grid: Grid
    rounding: Rounding
    given: Array  # the excesses before any flow


@guarded_class
class GridSolver:
    """A grid's links, to be cut again and again with other terminal capacities.

    Each cut starts from the flow of the one before, or afresh if that would be slower. The links are copied, and one
    number may stand for any of their arrays.

    Parameters
    ----------
    shape
        The picture's height H and width W.
    right, down
        Of shapes (H, W - 1) and (H - 1, W): from each pixel to the one on its right, and to the one below.
    left, up
        The same links the other way, in the same shapes; by default equal to `right` and `down`.
    down_right, down_left, up_left, up_right
        For 8 neighbours, of shape (H - 1, W - 1). Entry y, x is a diagonal of the square whose top left pixel is
        y, x. The last two are the first two the other way, and by default equal to them.

    Examples
    --------
    >>> import planarjit as pj
    >>> solver = pj.GridSolver((1, 3), right=[[2, 1]], down=0)
    >>> solver.cut([[9, 0, 0]], [[0, 0, 9]]).value, solver.cut([[9, 0, 0]], [[0, 9, 9]]).value
    (1, 2)
    """

    def __init__(
        self,
        shape: tuple[int, int],
        right: Any,
        down: Any,
        left: Any = None,
        up: Any = None,
        *,
        down_right: Any = None,
        down_left: Any = None,
        up_left: Any = None,
        up_right: Any = None,
    ) -> None:
        sizes = as_array(shape, "shape")
        if sizes.shape != (2,) or sizes.dtype.kind not in "iu" or sizes.min() < 0:
            raise InputError(f"shape is {shape!r}; give the picture's height and width")
        given = right, left, down, up, down_right, up_left, down_left, up_right
        copies = tuple(
            None if link is None else as_array(link, name).copy() for link, name in zip(given, LINK_NAMES, strict=True)
        )
        self._prepare(tuple(sizes.tolist()), copies, keeps_flow=True, threads=None)

    def __repr__(self) -> str:
        return f"GridSolver({self._shape[0]:,} by {self._shape[1]:,} pixels, {len(self._links)} neighbours)"

    def cut(self, source: Any, sink: Any, *, threads: int | None = None, progress: Progress = False) -> GridCut:
        """Find the minimum cut for these terminal capacities.

        Parameters
        ----------
        source, sink
            Of shape (H, W), or one number: the whole capacity from the source to each pixel, and from it to the sink.
            Infinity fixes a pixel on that side.
        threads
            How many to use; by default all cores.
        progress
            True for a bar, or a function of `(stage, done, total)`.

        Returns
        -------
        GridCut
            The cut's `value`, and its smallest `source_side`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.GridSolver((1, 3), right=[[2, 1]], down=0).cut([[9, 0, 0]], [[0, 0, 9]]).source_side.tolist()
        [[True, True, False]]
        """
        source = as_plane(source, "source", self._shape, "the pixels")
        sink = as_plane(sink, "sink", self._shape, "the pixels")
        has_floats = any(plane.dtype.kind == "f" for plane in (source, sink, *self._links))
        with Job(source.size, threads, progress) as job:
            job.stage("cutting")
            return self._cut_precisely(source, sink, np.float64 if has_floats else np.int64, job)

    def _prepare(self, shape: tuple[int, ...], links: tuple[Any, ...], keeps_flow: bool, threads: int | None) -> None:
        """Check and survey the links, without copying them."""
        cells = (shape[0] + 5) * (shape[1] + 9)  # with the most padding that `new_grid` adds
        if cells > _MOST_CELLS:
            raise LimitError(f"a picture of {shape} passes the limit of {_MOST_CELLS:,} pixels; cut it in parts")
        self._shape = shape
        self._links = as_links(links, shape)
        require_memory(40 * cells, f"cutting a picture of {shape}", "cut it in parts")
        self._surveys = survey(dict(zip(LINK_NAMES, self._links, strict=False)), Job(cells, threads))
        self._keeps_flow = keeps_flow
        self._last_flow: _LastFlow | None = None
        self._lock = PlainLock()

    def _cut_precisely(self, source: Array, sink: Array, dtype: Any, job: Job) -> GridCut:
        """Cut on ever finer scales, until rounding can have hidden little enough of the value."""
        terminals = survey({"source": source, "sink": sink}, job)
        largest = _largest_that_matters(terminals, self._surveys, dtype)
        all_whole = all(found.whole for found in terminals + self._surveys)
        is_exact = dtype is np.int64 or (all_whole and largest < 2**FIRST_BITS / 16)
        refusal = "the cut has too many terms to be found within 1e-9; use integer capacities"
        refinement = Refinement(largest, FIRST_BITS, LAST_BITS, refusal)

        work = 0
        while True:
            rounding = _rounding_for(refinement, is_exact)
            side, steps = self._solve(source, sink, rounding, dtype, job)
            work += steps
            value, rounded_terms = cut_value(side, source, sink, self._links, dtype, job)
            if value == np.inf:
                raise _infinite_cut(self._surveys)

            # Each term lost less than one unit of the scale.
            is_precise = math.ldexp(rounded_terms, -rounding.shift) <= _TOLERANCE * value
            if is_exact or rounding.shift == FINEST_SHIFT or is_precise:
                return GridCut(value=value, source_side=side, method=_METHOD.name, _work=work)
            refinement.tighten(value * (1 + 2.0**-30), use_all_bits=True)

    def _solve(self, source: Array, sink: Array, rounding: Rounding, dtype: Any, job: Job) -> tuple[Array, int]:
        """The smallest source side for the rounded capacities, and the steps taken."""
        with self._lock.held():  # a call that is interrupted, or runs beside another, must not share its flow
            last = self._last_flow
            self._last_flow = None
        height, width = self._shape
        if height * width == 0:
            return frozen(np.zeros(self._shape, np.bool_)), 0

        # If the last flow has the same scale, change its excesses by as much as the terminals changed, and go on.
        work = NONE
        if last and last.rounding.shift == rounding.shift and last.rounding.ceiling >= rounding.ceiling:
            grid, rounding, given_before = last
            given = np.zeros_like(given_before)
            forests = new_forests(grid.flow)
            job.map(lambda rows: load_terminals(grid, source, sink, rounding, dtype, rows, given), bands(self._shape))
            excess = grid.flow.excess
            excess -= given_before
            excess += given
            work = finish_grid(grid, forests, WARM_STEPS_PER_CELL * source.size, job)

        # Otherwise, or if that took too long, start afresh.
        if work == NONE:
            last = None  # let its memory go
            grid = new_grid(height, width, len(self._links), np.int32 if rounding.ceiling <= 2**24 else np.int64)

            def load(rows: slice) -> None:
                load_links(grid, self._links, rounding, dtype, rows)
                load_terminals(grid, source, sink, rounding, dtype, rows, grid.flow.excess)

            job.map(load, bands(self._shape))
            given = grid.flow.excess.copy() if self._keeps_flow else grid.flow.excess
            forests, work = job.run(_METHOD.solver, grid, job)

        side = forests.label.reshape(-1, grid.stride)[MARGIN : MARGIN + height, :width] > 0
        if self._keeps_flow:
            self._last_flow = _LastFlow(grid, rounding, given)
        return frozen(side), work


def _largest_that_matters(terminals: list[Survey], links: list[Survey], dtype: Any) -> float:
    """The largest link, or a bound on the cut if that is smaller. Links can be cut off just above this."""
    all_finite_values = sum(found.total for found in terminals + links)
    cut_bound = min([all_finite_values] + [found.total for found in terminals if not found.infinite])
    largest_link = max(np.inf if found.infinite else found.greatest for found in links)
    largest = min(largest_link, cut_bound)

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
    return Rounding(shift=shift, ceiling=2 ** int(math.ldexp(refinement.bound, shift)).bit_length())


def _infinite_cut(links: list[Survey]) -> Exception:
    if any(found.infinite for found in links):
        return InputError("infinite capacities lead from the source to the sink, so no cut exists; make one finite")
    return LimitError("the cut passes the largest float; scale the capacities down")


def grid_cut(
    source: Any,
    sink: Any,
    right: Any,
    down: Any,
    left: Any = None,
    up: Any = None,
    *,
    down_right: Any = None,
    down_left: Any = None,
    up_left: Any = None,
    up_right: Any = None,
    method: GridCutMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> GridCut:
    """Find a minimum cut of a pixel grid. One number may stand for any array but one of the first two.

    Parameters
    ----------
    source, sink
        Of shape (H, W): the capacity from the source to each pixel, and from it to the sink. Infinity fixes a
        pixel on that side.
    right, down
        Of shapes (H, W - 1) and (H - 1, W): from each pixel to the one on its right, and to the one below.
    left, up
        The same links the other way, in the same shapes; by default equal to `right` and `down`.
    down_right, down_left, up_left, up_right
        For 8 neighbours, of shape (H - 1, W - 1). Entry y, x is a diagonal of the square whose top left pixel is
        y, x. The last two are the first two the other way, and by default equal to them.
    method
        The algorithm; see "Image cuts" in docs/algorithms.md.
    threads
        How many to use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    GridCut
        The cut's `value`, and its smallest `source_side`.

    Raises
    ------
    InputError
        If a capacity is negative or NaN, or infinite capacities lead from the source to the sink.
    LimitError
        If the picture has about 2**30 pixels or more, or the cut is too large for its type.

    Examples
    --------
    >>> import planarjit as pj
    >>> cut = pj.grid_cut([[9, 0, 0], [9, 0, 0]], [[0, 0, 9], [0, 0, 9]], right=[[5, 1], [1, 5]], down=2)
    >>> cut.value, cut.source_side.astype(int).tolist()
    (4, [[1, 1, 0], [1, 0, 0]])
    """
    METHODS.check(method)
    source, sink = as_array(source, "source"), as_array(sink, "sink")
    shape = source.shape or sink.shape
    if len(shape) != 2:
        raise InputError(
            f"source has shape {source.shape} and sink {sink.shape}; give one capacity per pixel, as (H, W)"
        )

    # A solver for one cut need not copy the links, as its constructor does, nor keep its flow.
    solver = object.__new__(GridSolver)
    links = right, left, down, up, down_right, up_left, down_left, up_right
    solver._prepare(shape, links, keeps_flow=False, threads=threads)
    return solver.cut(source, sink, threads=threads, progress=progress)
