"""Solving a grid from coarse to fine, and each level in bands on separate threads before it is solved whole."""

import numpy as np

from planarjit.flows.general.incremental_bfs import UNLIMITED, Forests, maximise, new_forests
from planarjit.grids.coarsening import coarsen, level_blocks, spread
from planarjit.grids.grid import DOWN, Grid, new_grid, row_start
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job

COARSEST = 1024
"""A grid of at most this many cells is solved directly."""
BAND_CELLS = 1 << 17
"""A thread needs this many cells to be worth starting."""

_Bands = list[tuple[int, int]]  # for each thread, a range of rows of blocks


def solve_grid(grid: Grid, job: Job) -> tuple[Forests, int]:
    """Make a grid's zero flow maximum. Returns its forests, and the steps of all levels."""
    cells = grid.height * grid.width
    if cells < 2 * BAND_CELLS:
        job = job.serial()
    fewest_rows = max(min(BAND_CELLS // (2 * grid.width), grid.height), 2)
    bands = job.shares(grid.height // 2, fewest_rows)

    # Find a good first flow.
    work = _start_from_coarser(grid, bands, job) if cells > COARSEST else 0
    job.map(lambda band: level_blocks(grid, *band), bands)

    # Make it maximum.
    forests = new_forests(grid.flow)
    if len(bands) > 1:
        work += _solve_bands(grid, forests, bands, job)
    return forests, work + finish_grid(grid, forests, UNLIMITED, job)


def finish_grid(grid: Grid, forests: Forests, budget: int, job: Job) -> int:
    """Make any pseudoflow maximum. Returns the steps, or NONE past `budget`."""
    span = row_start(grid, 0), row_start(grid, grid.height)
    spill = True
    return job.run(maximise, grid.flow, forests, span, spill, budget, job.signal)


def _start_from_coarser(grid: Grid, bands: _Bands, job: Job) -> int:
    """Solve the grid of blocks, and spread its flow over this one. Returns the steps."""
    coarse = new_grid(grid.height // 2, grid.width // 2, len(grid.flow.ways), grid.flow.excess.dtype)
    job.map(lambda band: coarsen(grid, coarse, *band), bands)
    work = solve_grid(coarse, job)[1]

    # A band's last row sends flow into the next band's cells, so it waits until the threads are done.
    job.map(lambda band: spread(grid, coarse, band[0], band[1] - 1), bands)
    for _, stop in bands:
        spread(grid, coarse, stop - 1, stop)
    return work


def _solve_bands(grid: Grid, forests: Forests, bands: _Bands, job: Job) -> int:
    """Solve each band on a thread of its own, with the arcs between bands closed meanwhile. Returns the steps."""
    spans = [(row_start(grid, 2 * start), row_start(grid, 2 * stop)) for start, stop in bands]
    between = np.concatenate([_arcs_above(grid, start) for start, _ in spans[1:]])
    saved = grid.flow.residual[between]
    grid.flow.residual[between] = 0
    spill = True
    work = sum(job.map(lambda span: maximise(grid.flow, forests, span, spill, UNLIMITED, job.signal), spans))
    grid.flow.residual[between] = saved
    return work


def _arcs_above(grid: Grid, cell: int) -> Array:
    """The arcs between the row that starts at `cell` and the one above it."""
    ways = len(grid.flow.ways)
    row = cell + np.arange(grid.stride)[:, None]
    downward_ways = np.arange(DOWN, ways, 2)
    downward = (row - grid.stride) * ways + downward_ways
    upward = row * ways + downward_ways + 1
    return np.r_[downward.ravel(), upward.ravel()]
