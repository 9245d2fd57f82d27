"""Minimum cuts on a pixel grid.

Floats are scaled by a power of two and rounded down. The value is summed from the given capacities, and if
rounding may have hidden too much of it, that value bounds the answer for a finer scale.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array, check_choice
from planarjit.errors import InputError, LimitError
from planarjit.flows.general.incremental_bfs import new_forests
from planarjit.grids.capacities import (
    LINK_NAMES,
    Scale,
    Survey,
    as_links,
    as_plane,
    bands,
    cut_value,
    load_links,
    load_terminals,
    survey,
)
from planarjit.grids.multigrid import finish_grid, solve_grid
from planarjit.grids.pyramid import Grid, new_grid
from planarjit.runtime.arrays import NONE, Array, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.locks import PlainLock
from planarjit.runtime.memory import require_memory

METHODS = ("auto", "incremental-bfs")
FIRST_BITS, LAST_BITS = 50, 57
WARM_STEPS_PER_CELL = 3
"""About the cost of starting afresh, which is done when the last flow leaves more work than this."""
_TOLERANCE = 5e-10
_MOST_CELLS = 2**30


@dataclass(frozen=True, eq=False, repr=False)
class GridCut:
    """A minimum cut of a pixel grid."""

    value: int | float
    """The sink capacities on the source side, the source capacities off it, and the links that leave it."""
    source_side: Array
    """A mask in the picture's shape; the smallest of all minimum cuts."""
    method: str
    _work: int = field(kw_only=True)

    def __repr__(self) -> str:
        pixels = f"{np.count_nonzero(self.source_side):,} of {self.source_side.size:,} pixels"
        return f"GridCut(value={self.value}, {pixels}, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per pixel: `row`, `column` and `source_side`."""
        return pixel_table(source_side=self.source_side)


def pixel_table(**images: Array) -> pa.Table:
    ((name, image),) = images.items()
    row, column = np.indices(image.shape[:2]).reshape(2, -1)
    layers = {name: image} if image.ndim == 2 else {f"{name}_{k}": image[..., k] for k in range(image.shape[2])}
    return pa.table({"row": row, "column": column} | {key: layer.ravel() for key, layer in layers.items()})


class _Flow(NamedTuple):
    grid: Grid
    scale: Scale
    given: Array  # the excesses before any flow


class GridSolver:
    """A grid's links, to be cut again and again with other terminal capacities.

    Each cut starts from the flow of the one before. The arguments are those of `grid_cut`, and are copied.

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
        self._prepare(tuple(sizes.tolist()), copies, True, None)

    def __repr__(self) -> str:
        return f"GridSolver({self._shape[0]:,} by {self._shape[1]:,} pixels, {len(self._links)} neighbours)"

    def cut(self, source: Any, sink: Any, *, threads: int | None = None, progress: Progress = False) -> GridCut:
        """The minimum cut for these terminal capacities."""
        source, sink = (
            as_plane(plane, name, self._shape, "the pixels") for plane, name in ((source, "source"), (sink, "sink"))
        )
        with Job(source.size, threads, progress) as job:
            job.stage("cutting")
            ends = survey({"source": source, "sink": sink}, job)
            dtype = np.float64 if any(plane.dtype.kind == "f" for plane in (source, sink, *self._links)) else np.int64
            return self._cut(source, sink, ends, dtype, job)

    def _prepare(self, shape: tuple[int, ...], links: tuple[Any, ...], lasting: bool, threads: int | None) -> None:
        cells = (shape[0] + 5) * (shape[1] + 9)
        if cells > _MOST_CELLS:
            raise LimitError(f"a picture of {shape} passes the limit of {_MOST_CELLS:,} pixels; cut it in parts")
        self._shape = shape
        self._links = as_links(links, shape)
        self._lasting = lasting
        require_memory(40 * cells, f"cutting a picture of {shape}", "cut it in parts")
        self._surveys = survey(dict(zip(LINK_NAMES, self._links, strict=False)), Job(cells, threads))
        self._flow: _Flow | None = None
        self._lock = PlainLock()

    def _cut(self, source: Array, sink: Array, ends: list[Survey], dtype: Any, job: Job) -> GridCut:
        every = ends + self._surveys
        unlimited = any(found.infinite for found in self._surveys)
        bound = min([sum(found.total for found in every)] + [found.total for found in ends if not found.infinite])
        top = np.inf if unlimited else max(found.greatest for found in self._surveys)
        reach = min(top, bound)
        bits = FIRST_BITS
        work = 0
        if reach == np.inf:
            raise LimitError("the cut could pass the largest float; scale the capacities down")
        if dtype is np.int64 and reach >= 2**LAST_BITS:
            raise LimitError(f"the cut could pass 2**{LAST_BITS}; scale the capacities down or pass floats")
        exact = dtype is np.int64 or (reach < 2**FIRST_BITS / 16 and all(found.whole for found in every))
        while True:
            shift = 0 if exact else min(bits - math.frexp(reach or 5e-324)[1], 1074)
            scale = Scale(shift, 2 ** int(math.ldexp(reach, shift)).bit_length())
            side, steps = self._solve(source, sink, scale, dtype, job)
            (value, terms) = cut_value(side, source, sink, self._links, dtype, job)
            work = work + steps
            if value == np.inf and unlimited:
                raise InputError(
                    "infinite capacities lead from the source to the sink, so no cut exists; make one finite"
                )
            if value == np.inf:
                raise LimitError("the cut passes the largest float; scale the capacities down")
            if exact or shift == 1074 or math.ldexp(terms, -shift) <= _TOLERANCE * value:
                return GridCut(value, side, "incremental-bfs", _work=work)
            if bits == LAST_BITS and value > reach / 2:
                raise LimitError("the cut has too many terms to be found within 1e-9; use integer capacities")
            reach = min(reach, value * (1 + 2.0**-30))
            bits = LAST_BITS

    def _solve(self, source: Array, sink: Array, scale: Scale, dtype: Any, job: Job) -> tuple[Array, int]:
        with self._lock.held():  # a call that is interrupted, or runs beside another, must not share its flow
            flow = self._flow
            self._flow = None
        (height, width) = self._shape
        work = NONE
        if height * width == 0:
            return frozen(np.zeros(self._shape, np.bool_)), 0
        if flow and flow.scale.shift == scale.shift and flow.scale.ceiling >= scale.ceiling:
            grid, scale, before = flow
            given = np.zeros_like(before)
            forests = new_forests(grid.flow)
            job.map(lambda rows: load_terminals(grid, source, sink, scale, dtype, rows, given), bands(self._shape))
            np.add(np.subtract(grid.flow.excess, before, out=grid.flow.excess), given, out=grid.flow.excess)
            work = finish_grid(grid, forests, WARM_STEPS_PER_CELL * source.size, job)
        if work == NONE:
            flow = None
            grid = new_grid(height, width, len(self._links), np.int32 if scale.ceiling <= 2**24 else np.int64)

            def load(rows: slice) -> None:
                load_links(grid, self._links, scale, dtype, rows)
                load_terminals(grid, source, sink, scale, dtype, rows, grid.flow.excess)

            job.map(load, bands(self._shape))
            given = grid.flow.excess.copy() if self._lasting else grid.flow.excess
            forests, work = job.run(solve_grid, grid, job)
        side = forests.label.reshape(-1, grid.stride)[2 : height + 2, :width] > 0
        self._flow = _Flow(grid, scale, given) if self._lasting else None
        return frozen(side), work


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
    method: str = "auto",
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

    Examples
    --------
    >>> import planarjit as pj
    >>> cut = pj.grid_cut([[9, 0, 0], [9, 0, 0]], [[0, 0, 9], [0, 0, 9]], right=[[5, 1], [1, 5]], down=2)
    >>> cut.value, cut.source_side.astype(int).tolist()
    (4, [[1, 1, 0], [1, 0, 0]])
    """
    check_choice(method, "method", METHODS)
    source, sink = as_array(source, "source"), as_array(sink, "sink")
    shape = source.shape or sink.shape
    if len(shape) != 2:
        raise InputError(
            f"source has shape {source.shape} and sink {sink.shape}; give one capacity per pixel, as (H, W)"
        )
    solver = object.__new__(GridSolver)
    solver._prepare(shape, (right, left, down, up, down_right, up_left, down_left, up_right), False, threads)
    return solver.cut(source, sink, threads=threads, progress=progress)
