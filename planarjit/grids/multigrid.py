"""Solving a grid from coarse to fine, and each level in bands on separate threads before it is solved whole."""

import numpy as np

from planarjit.flows.general.incremental_bfs import UNLIMITED, Forests, maximise, new_forests
from planarjit.grids.pyramid import DOWN, Grid, coarsen, level_blocks, new_grid, spread
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job

COARSEST = 1024
"""A grid of at most this many cells is solved directly."""
BAND_CELLS = 1 << 17
"""A thread needs this many cells to be worth starting."""


def solve_grid(grid: Grid, job: Job) -> tuple[Forests, int]:
    """Make a grid's zero flow maximum. Returns its forests, and the steps of all levels."""
    cells = grid.height * grid.width
    work = 0
    job = job if cells >= 2 * BAND_CELLS else job.serial()
    shares = job.shares(grid.height // 2, max(min(BAND_CELLS // (2 * grid.width), grid.height), 2))
    if cells > COARSEST:
        coarse = new_grid(grid.height // 2, grid.width // 2, len(grid.flow.ways), grid.flow.excess.dtype)
        job.map(lambda share: coarsen(grid, coarse, *share), shares)
        work = solve_grid(coarse, job)[1]
        job.map(lambda share: spread(grid, coarse, share[0], share[1] - 1), shares)
        for _, stop in shares:  # these rows touch the next share's cells
            spread(grid, coarse, stop - 1, stop)
        coarse = grid
    job.map(lambda share: level_blocks(grid, *share), shares)
    forests = new_forests(grid.flow)
    if len(shares) > 1:
        spans = [((2 * start + 2) * grid.stride, (2 * stop + 2) * grid.stride) for start, stop in shares]
        seams = np.concatenate([_seam(grid, start) for start, _ in spans[1:]])
        saved = grid.flow.residual[seams]
        grid.flow.residual[seams] = 0
        work += sum(job.map(lambda span: maximise(grid.flow, forests, span, True, UNLIMITED, job.signal), spans))
        grid.flow.residual[seams] = saved
    return forests, work + finish_grid(grid, forests, UNLIMITED, job)


def finish_grid(grid: Grid, forests: Forests, budget: int, job: Job) -> int:
    """Make any pseudoflow maximum. Returns the steps, or NONE past `budget`."""
    span = 2 * grid.stride, (grid.height + 2) * grid.stride
    return job.run(maximise, grid.flow, forests, span, True, budget, job.signal)


def _seam(grid: Grid, cell: int) -> Array:
    """The arcs between the row that starts at `cell` and the one above it."""
    ways = len(grid.flow.ways)
    columns = np.arange(grid.stride)[:, None]
    downwards = np.arange(DOWN, ways, 2)
    return np.r_[
        ((cell - grid.stride + columns) * ways + downwards).ravel(), ((cell + columns) * ways + downwards + 1).ravel()
    ]
