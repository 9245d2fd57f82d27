"""The least costs and the paths between the patches of a raster."""

from typing import Any

import numpy as np

from planarjit.core.arguments import as_flag
from planarjit.grids.distances.problem import SEARCH_BYTES, checked_limit, pose
from planarjit.grids.distances.results import Question
from planarjit.grids.landscapes.adjacency import adjacent_pairs
from planarjit.grids.landscapes.named_patches import named_patches
from planarjit.grids.landscapes.patch_result import PatchCosts
from planarjit.grids.landscapes.patch_searches import Links, PatchSearches
from planarjit.grids.landscapes.path_lists import joined
from planarjit.grids.placed.rasters import Reading
from planarjit.runtime.arrays import frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import machine_bytes, require_memory

_BYTES_A_CELL = SEARCH_BYTES + 4
"""A search, and beside it a crop of the costs or each cell's nearest patch."""
_BYTES_A_PAIR, _BYTES_A_STEP = 80, 24
"""What is found is held twice while it is gathered."""


def patch_costs(
    cost: Any,
    patches: Any,
    neighbours: int = 8,
    limit: float | None = None,
    *,
    ids: Any = None,
    adjacent: bool = False,
    paths: bool = True,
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
) -> PatchCosts:
    """Find the least costs between the patches of a raster, and their paths.

    A path runs between the two patches' best cells, and may cross other patches. Each search ends when its patches are
    reached or at the limit, and reads only the part of the raster around that.

    Parameters
    ----------
    cost, neighbours
        As in `cost_distance`.
    patches
        Labelled patches, cells, points or shapes, as the sources of `cost_distance`. In a boolean mask each connected
        part is a patch, and they are numbered from 1.
    limit
        Leave out the pairs that cost more than this.
    ids
        For cells, points or shapes: the name of a column of `patches`, or an integer or a string for each. Those with
        one id are one patch. By default they are numbered from 0.
    adjacent
        Join only neighbours: patches whose zones touch, when each cell within the limit goes to its nearest patch.
    paths
        False keeps only the costs. The paths take 12 bytes for each of their cells.
    close_gaps, elevation, slopes
        As in `cost_distance`. With `elevation`, each pair has two directions.
    nodata, cell_size, transform, crs, band
        How to read the raster, as in `cost_distance`.
    threads
        By default all cores. The result does not depend on it.
    progress
        True for a bar, or a function(stage, done, total).

    Returns
    -------
    PatchCosts

    Raises
    ------
    InputError
        If there is only one patch, an id is missing, or `cost_distance` would raise it.
    LimitError
        If the raster or the paths are too large for memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> found = pj.patch_costs([[1, 1, 1, 5, 1]], [[3, 0, 8, 0, 4]])
    >>> found.ids.tolist(), found.matrix.tolist()
    ([3, 4, 8], [[0.0, 8.0, 2.0], [8.0, 0.0, 6.0], [2.0, 6.0, 0.0]])
    """
    limit = checked_limit(limit)
    adjacent, with_paths = as_flag(adjacent, "adjacent"), as_flag(paths, "paths")
    reading = Reading(nodata=nodata, cell_size=cell_size, transform=transform, crs=crs, band=band)
    terrain = {"close_gaps": close_gaps, "elevation": elevation, "slopes": slopes}
    problem = pose(cost, neighbours, reading, threads=threads, bytes_per_cell=_BYTES_A_CELL, **terrain)
    named = named_patches(problem, patches, ids, neighbours)
    steps = problem.cost.size * int(neighbours)

    pairs, work = None, 0
    if adjacent:
        with Job(steps, threads, progress) as job:
            pairs, work = adjacent_pairs(problem.surface, problem.rules, named.cells, named.patch, limit, job)
    searches = PatchSearches(problem.surface, problem.rules, named, pairs, limit)
    origins = searches.origins()
    found = _search_from(origins, searches, with_paths, problem.cost.size, threads, progress)

    # List each pair in order, whichever end it was searched from.
    start = np.repeat(np.array(origins, np.int64), [links.target.size for links in found])
    end = np.concatenate([np.empty(0, np.int64), *(links.target for links in found)])
    is_reversed = (start > end) & searches.is_symmetric
    source, target = np.where(is_reversed, end, start), np.where(is_reversed, start, end)
    order = np.lexsort([target, source])

    question = Question(
        neighbours=int(neighbours),
        limit=limit,
        rules=problem.rules,
        reading=reading,
        elevation=problem.elevation,
        sources=named,
        targets=None,
    )
    return PatchCosts(
        ids=named.labels if named.labels.dtype == object else frozen(named.labels.astype(np.int64)),
        source=frozen(source[order]),
        target=frozen(target[order]),
        cost=frozen(np.concatenate([np.empty(0), *(links.cost for links in found)])[order]),
        symmetric=searches.is_symmetric,
        adjacent=adjacent,
        _paths=joined([links.paths for links in found if links.paths is not None]) if with_paths else None,
        _path_of=order,
        _is_reversed=is_reversed[order],
        _placement=problem.placement,
        _question=question,
        _cells=problem.cost,
        _work=work + sum(links.work for links in found),
    )


def _search_from(
    origins: list[int], searches: PatchSearches, with_paths: bool, cells: int, threads: int | None, progress: Progress
) -> list[Links]:
    """Searches run side by side, as many as half the memory holds. Any threads that are left share each search."""
    cores = Job(0, threads).threads
    side_by_side = max(min(cores, len(origins), machine_bytes() // (2 * _BYTES_A_CELL * cells)), 1)
    threads_each = cores // side_by_side
    within = Job(cells if threads_each > 1 else 0, threads_each)  # apart from `job`, whose progress counts patches
    held = 0

    def search(origin: int) -> Links:
        nonlocal held
        links = searches.search(origin, with_paths, within)
        held += _BYTES_A_PAIR * links.cost.size + _BYTES_A_STEP * (links.paths.cells.size if links.paths else 0)
        require_memory(
            held, "keeping the pairs found so far", "set a limit, join only adjacent patches, or keep no paths"
        )
        job.stopped(1)
        return links

    with Job(cells * len(origins), side_by_side, progress) as job:
        job.stage("Joining patches", len(origins))
        try:
            return job.map(search, origins)
        finally:
            within.signal.fill(1)  # raises its stop flag, so that no search outlives Ctrl-C
