"""Solving a grid from coarse to fine, and each level in bands on separate threads before it is solved whole."""

import math

from planarjit.flows.general.incremental_bfs import UNLIMITED, Forests, maximise, new_forests
from planarjit.grids.cuts.coarsening import bundles_of, coarsen, spread
from planarjit.grids.cuts.diffusion import diffuse, level_blocks
from planarjit.grids.cuts.grid import Grid, new_grid
from planarjit.runtime.jobs import Job

COARSEST = 1024
"""A grid of at most this many cells is solved directly."""
BAND_CELLS = 1 << 17
"""A thread needs this many cells to be worth starting."""
SWEEPS = 0
LEVELS = 2

_Bands = list[tuple[int, int]]  # for each thread, a range of layers that starts at an even one


def solve_grid(grid: Grid, job: Job) -> tuple[Forests, int]:
    """Make a grid's zero flow maximum. Returns its forests, and the steps of all levels."""
    cells = math.prod(grid.shape)
    if cells < 2 * BAND_CELLS:
        job = job.serial()
    fewest_blocks = max(min(BAND_CELLS // (2 * grid.layer), grid.depth), 2)
    bands = job.shares(grid.depth, 2 * fewest_blocks)

    # Find a good first flow.
    work = _start_from_coarser(grid, bands, job) if cells > COARSEST else 0
    for _ in range(LEVELS):
        job.map(lambda band: level_blocks(grid, *band), bands)
    _diffuse_bands(grid, bands, SWEEPS, job)

    # Make it maximum.
    forests = new_forests(grid.flow)
    if len(bands) > 1:
        work += _solve_bands(grid, forests, bands, job)
    return forests, work + finish_grid(grid, forests, UNLIMITED, job)


def finish_grid(grid: Grid, forests: Forests, budget: int, job: Job) -> int:
    """Make any pseudoflow maximum. Returns the steps, or NONE past `budget`."""
    span = grid.layer_start(0), grid.layer_start(grid.depth)
    spill = True
    return job.run(maximise, grid.flow, forests, span, spill, budget, job.signal)


def _start_from_coarser(grid: Grid, bands: _Bands, job: Job) -> int:
    """Solve the grid of blocks, and spread its flow over this one. Returns the steps."""
    coarse = new_grid(tuple((size + 1) // 2 for size in grid.shape), grid.offsets, grid.flow.excess.dtype)
    coarse_bands = [(start // 2, (stop + 1) // 2) for start, stop in bands]
    bundles = bundles_of(grid, coarse)
    job.map(lambda band: coarsen(grid, coarse, bundles, *band), coarse_bands)
    work = solve_grid(coarse, job)[1]

    # A band's last layer sends flow into the next band's cells, so it waits until the threads are done.
    job.map(lambda band: spread(grid, coarse, bundles, band[0], band[1] - 1), coarse_bands)
    for _, stop in coarse_bands:
        spread(grid, coarse, bundles, stop - 1, stop)
    return work


def _diffuse_bands(grid: Grid, bands: _Bands, sweeps: int, job: Job) -> None:
    """Sweep each band on a thread of its own, but for the cells whose arcs may lead into the next band."""
    spans = [(grid.layer_start(start), grid.layer_start(stop)) for start, stop in bands]
    for _ in range(sweeps):
        job.map(lambda span: diffuse(grid, span[0], span[1] - grid.margin), spans)
        for start, stop in spans:
            diffuse(grid, max(stop - grid.margin, start), stop)


def _solve_bands(grid: Grid, forests: Forests, bands: _Bands, job: Job) -> int:
    """Solve each band on a thread of its own. Returns the steps.

    The first layer of each later band is a *seam*, whose arcs are closed meanwhile. So no thread meets another's cells.
    """
    flow = grid.flow
    seams = [start for start, _ in bands[1:]]
    closed = [
        flow.residual[place + 2 * (grid.layer_start(seam) - step) : place + 2 * grid.layer_start(seam + 1)]
        for seam in seams
        for step, place in zip(flow.step[::2].tolist(), flow.place[::2].tolist(), strict=True)
    ]
    saved = [arcs.copy() for arcs in closed]
    for arcs in closed:
        arcs[:] = 0

    spans = [(grid.layer_start(start + (start in seams)), grid.layer_start(stop)) for start, stop in bands]
    spill = True
    work = sum(job.map(lambda span: maximise(flow, forests, span, spill, UNLIMITED, job.signal), spans))

    for arcs, capacities in zip(closed, saved, strict=True):
        arcs[:] = capacities
    return work
