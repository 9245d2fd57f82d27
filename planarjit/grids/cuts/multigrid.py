"""Solving a grid from coarse to fine, and each level in bands on separate threads before it is solved whole."""

import math

import numpy as np

from planarjit.flows.general.incremental_bfs import UNLIMITED, Forests, join, maximise, new_forests
from planarjit.grids.cuts.coarsening import bundles_of, coarsen, spread
from planarjit.grids.cuts.diffusion import diffuse, level_blocks
from planarjit.grids.cuts.grid import Grid, new_grid
from planarjit.grids.cuts.pages import untouched_zeros
from planarjit.runtime.arrays import NONE, Array
from planarjit.runtime.jobs import Job

COARSEST = 1024
"""A grid of at most this many cells is solved directly."""
BAND_CELLS = 1 << 17
"""A thread needs this many cells to be worth starting."""
CHUNK_CELLS = 1 << 17
"""So many cells stay in the cache from one pass to the next."""
TRIAL_STEPS_PER_CELL = 1.0
"""A search that is expected to be short is given up after about the cost of the sure way."""
_FINE_SWEEPS = 2
_MOST_SWEEPS = 256
_SAMPLES = 512
_GOLDEN_SHARES = np.arange(_SAMPLES) * (math.sqrt(5) - 1) / 2 % 1

_Band = tuple[int, int]  # a range of layers that starts at an even one


def solve_grid(grid: Grid, job: Job) -> tuple[Forests, int]:
    """Make any pseudoflow on a grid maximum. Returns its forests, and the steps of all levels."""
    # The bytes of excesses that diffusion may pass over on each coarser level: half a sweep of this grid in 32 bits.
    # Between the few seeds of a picture it would scatter crumbs, each of which needs a long path.
    has_few_seeds = len(grid.offsets) <= 2 and _share_with_excess(grid) < 0.25
    return _solve_level(grid, 0 if has_few_seeds else 2 * math.prod(grid.shape), job)


def finish_grid(grid: Grid, forests: Forests, budget: int, job: Job) -> int:
    """Make any pseudoflow maximum, by one search on one thread. Returns the steps, or NONE past `budget`."""
    spill = True
    return job.run(maximise, grid.flow, forests, _span(grid, (0, grid.depth)), spill, budget, job.signal)


def _solve_level(grid: Grid, sweep_bytes: int, job: Job) -> tuple[Forests, int]:
    """As `solve_grid`, with this allowance for diffusion on each coarser level."""
    cells = math.prod(grid.shape)
    job, bands = _share_out(grid, job)
    work = 0

    # Over weak links, flow seldom travels far enough for coarser grids to pay.
    if cells > COARSEST and _has_weak_links(grid):
        job.map(lambda band: _diffuse_band(grid, band, _FINE_SWEEPS), bands)
        forests, work, is_maximum = _search(grid, bands, int(TRIAL_STEPS_PER_CELL * cells), job)
        if is_maximum:
            return forests, work
        del forests

    if cells > COARSEST:
        work += _start_from_coarser(grid, sweep_bytes, bands, job)
    forests, steps, _ = _search(grid, bands, UNLIMITED, job)
    return forests, work + steps


def _share_out(grid: Grid, job: Job) -> tuple[Job, list[_Band]]:
    """The job that suits a grid's size, and a band for each of its threads."""
    if math.prod(grid.shape) < 2 * BAND_CELLS:
        job = job.serial()
    fewest_blocks = max(min(BAND_CELLS // (2 * grid.layer), grid.depth), 2)
    return job, job.shares(grid.depth, 2 * fewest_blocks)


def _span(grid: Grid, layers: tuple[int, int]) -> tuple[int, int]:
    return grid.layer_start(layers[0]), grid.layer_start(layers[1])


def _sample(grid: Grid) -> Array:
    """Some cells, spread evenly by the golden ratio, so that they keep step with no row or layer."""
    places = (_GOLDEN_SHARES * math.prod(grid.shape)).astype(np.int64)
    layer, row, column = np.unravel_index(places, grid.shape)
    return grid.margin + layer * grid.layer + row * grid.stride + column


def _share_with_excess(grid: Grid) -> float:
    """About how many cells have an excess or a deficit, as a share of all."""
    return np.count_nonzero(grid.flow.excess[_sample(grid)]) / _SAMPLES


def _has_weak_links(grid: Grid) -> bool:
    """Whether most cells have an excess or a deficit of at least twice their average link."""
    cells = _sample(grid)
    links = grid.flow.residual[2 * cells + grid.flow.place[:, None]].mean(axis=0)
    return bool(np.mean(np.abs(grid.flow.excess[cells]) >= 2 * links) >= 0.75)


def _start_from_coarser(grid: Grid, sweep_bytes: int, bands: list[_Band], job: Job) -> int:
    """Solve the grid of blocks, and spread its flow over this one. Returns the steps."""
    coarse = new_grid(tuple((size + 1) // 2 for size in grid.shape), grid.offsets, grid.flow.excess.dtype)
    bundles = bundles_of(grid, coarse)
    job.map(lambda band: coarsen(grid, coarse, bundles, *_blocks_of(band)), bands)
    work = _solve_level(coarse, sweep_bytes, job)[1]

    # Where the search has drained regions, diffusion fills them again, so that the fine grid has roots close at hand.
    # If it has drained none, diffusing the fine flow pays too, where more than four ways make the search dear.
    fine_sweeps = _FINE_SWEEPS if len(grid.offsets) > 2 and _share_with_excess(coarse) >= 0.9 else 0
    coarse_sweeps = min(sweep_bytes // (math.prod(coarse.shape) * coarse.flow.excess.itemsize), _MOST_SWEEPS)
    if coarse_sweeps:
        coarse_job, coarse_bands = _share_out(coarse, job)
        coarse_job.map(lambda band: _diffuse_band(coarse, band, coarse_sweeps), coarse_bands)

    # The layers of blocks beside the start of a band write to the cells of both bands, so they go first.
    for start, _ in bands[1:]:
        spread(grid, coarse, bundles, start // 2 - 1, start // 2 + 1)

    def refine(band: _Band) -> None:
        first, last = _blocks_of(band)
        first += band != bands[0]
        last -= band != bands[-1]
        for chunk in _chunks(grid, band):
            start, stop = _blocks_of(chunk)
            spread(grid, coarse, bundles, max(start, first), min(stop, last))
            level_blocks(grid, *chunk)
            _diffuse_chunk(grid, band, chunk, fine_sweeps)

    job.map(refine, bands)
    return work


def _blocks_of(band: _Band) -> tuple[int, int]:
    """The layers of the coarser grid that stand for a band."""
    return band[0] // 2, (band[1] + 1) // 2


def _chunks(grid: Grid, band: _Band) -> list[_Band]:
    layers = 2 * max(CHUNK_CELLS // (2 * grid.layer), 1)
    return [(start, min(start + layers, band[1])) for start in range(*band, layers)]


def _diffuse_band(grid: Grid, band: _Band, sweeps: int) -> None:
    for chunk in _chunks(grid, band):
        _diffuse_chunk(grid, band, chunk, sweeps)


def _diffuse_chunk(grid: Grid, band: _Band, chunk: _Band, sweeps: int) -> None:
    """Sweep over the arcs that end in a chunk. Those that may leave the band are never swept."""
    start, stop = _span(grid, chunk)
    start -= grid.margin if chunk[0] > band[0] else 0
    stop -= grid.margin if chunk[1] < grid.depth else 0
    if sweeps:
        diffuse(grid, max(start, grid.layer_start(band[0])), stop, sweeps)


def _search(grid: Grid, bands: list[_Band], budget: int, job: Job) -> tuple[Forests, int, bool]:
    """Make the pseudoflow maximum. Returns its forests, the steps, and False if a search ran past `budget`."""
    forests = new_forests(grid.flow, untouched_zeros)
    work = 0
    if len(bands) > 1:
        seams = [_span(grid, (start, start + 1)) for start, _ in bands[1:]]
        work = _solve_bands(grid, forests, bands, seams, budget // len(bands), job)
        if work == NONE:
            return forests, budget, False

        # Joining the bands' forests is usually quick, but only a search from new forests has a bound.
        trial = int(TRIAL_STEPS_PER_CELL * math.prod(grid.shape))
        whole = _span(grid, (0, grid.depth))
        steps = job.run(join, grid.flow, forests, whole, seams, trial, job.signal)
        if steps != NONE:
            return forests, work + steps, True
        work += trial

    steps = finish_grid(grid, forests, budget, job)
    return (forests, work + budget, False) if steps == NONE else (forests, work + steps, True)


def _solve_bands(
    grid: Grid, forests: Forests, bands: list[_Band], seams: list[tuple[int, int]], budget: int, job: Job
) -> int:
    """Solve each band on a thread of its own. Returns the steps, or NONE if a band took more than `budget`.

    The first layer of each later band is a *seam*, whose arcs are closed meanwhile. So no thread meets another's cells.
    """
    flow = grid.flow
    closed = [
        flow.residual[place + 2 * (start - step) : place + 2 * stop]
        for start, stop in seams
        for step, place in zip(flow.step[::2].tolist(), flow.place[::2].tolist(), strict=True)
    ]
    saved = [arcs.copy() for arcs in closed]
    for arcs in closed:
        arcs[:] = 0

    spans = [_span(grid, (start + (start > 0), stop)) for start, stop in bands]
    spill = True
    steps = job.map(lambda span: maximise(flow, forests, span, spill, budget, job.signal), spans)

    for arcs, capacities in zip(closed, saved, strict=True):
        arcs[:] = capacities
    return NONE if NONE in steps else sum(steps)
