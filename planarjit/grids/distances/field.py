"""Search a raster from some of its cells. Nothing here checks an argument."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.grids.distances.arrivals import AT_SOURCE, cross_plateaus, find_arrivals
from planarjit.grids.distances.schedule import MOST_THREADS, Schedule, new_schedule, work_of, work_until_done
from planarjit.grids.distances.surface import Frame, Rules, Surface
from planarjit.grids.distances.tiles import new_tiling
from planarjit.grids.distances.window import Labels, new_window
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jobs import Job

TILES_A_THREAD = 16
"""A thread needs this many tiles to be worth starting."""
_NO_CELLS = frozen(indices(0))


class Field(NamedTuple):
    frame: Frame
    distance: Array  # in the raster's shape; infinite beyond the ceiling
    arrival: Array  # in the raster's shape: the step by which each cell is reached, as `arrivals.py` codes it
    ceiling: float  # the limit, or the distance of the farthest group of targets if that is less
    scans: int
    visits: int  # each copies a window, which holds one tile


def search_surface(
    surface: Surface,
    rules: Rules,
    seeds: Index,
    job: Job,
    limit: float = np.inf,
    targets: Index = _NO_CELLS,
    group: Index = _NO_CELLS,
    go_on_to: Callable[[float], float] | None = None,
) -> Field:
    """The least cost from any seed to each cell, as far as the limit, or until each group of targets has one settled.

    Seeds and targets are numbers of cells, within the frame's period. `group` numbers the targets' groups from 0, with
    none left out. `go_on_to` turns the distance of the farthest group into a greater one, at which the search ends.
    """
    frame = surface.frame
    labels = _first_labels(frame, seeds, job)
    schedule = new_schedule(new_tiling(frame), seeds, limit, targets, group)

    job.stage("Searching", labels.distance.size)
    threads = range(min(job.threads, MOST_THREADS, schedule.was_reached.size // TILES_A_THREAD + 1))
    job.map(lambda _: work_until_done(surface, labels, schedule, new_window(surface, rules), job), threads)

    # Every target within the ceiling was seen at its final distance, so this does not depend on the order of visits.
    nearest = schedule.targets.nearest
    ceiling = min(limit, float(nearest.max())) if nearest.size else limit
    if go_on_to is not None:
        ceiling = schedule.ceiling[0] = min(limit, go_on_to(ceiling))
        job.map(lambda _: work_until_done(surface, labels, schedule, new_window(surface, rules), job), threads)
    job.stage("Tracing", labels.distance.size)
    arrival = _arrivals(surface, rules, labels, schedule, seeds, ceiling, job)

    distance = labels.distance.reshape(frame.height, frame.width)
    arrival = arrival.reshape(distance.shape)
    fill_repeated_columns(frame, distance)
    fill_repeated_columns(frame, arrival)
    scans, visits = work_of(schedule)
    return Field(frame, frozen(distance), frozen(arrival), ceiling=ceiling, scans=scans, visits=visits)


def fill_repeated_columns(frame: Frame, values: Array) -> None:
    """Give the columns that repeat others around the globe the values of those."""
    values[:, frame.period :] = values[:, np.arange(frame.width - frame.period) % frame.period]


def _first_labels(frame: Frame, seeds: Index, job: Job) -> Labels:
    """Only the seeds are reached. The threads share the first touch of the memory, which is slow."""
    distance = np.empty(frame.height * frame.width)
    job.map(lambda share: distance[slice(*share)].fill(np.inf), job.shares(distance.size, 1 << 18))
    distance[seeds] = 0

    is_pending = np.zeros(distance.size, np.uint8)
    is_pending[seeds] = 1
    return Labels(distance=distance, is_pending=is_pending)


def _arrivals(
    surface: Surface, rules: Rules, labels: Labels, schedule: Schedule, seeds: Index, ceiling: float, job: Job
) -> Array:
    """Each cell's arrival, in the memory that marked the pending cells. Distances beyond the ceiling are forgotten."""
    distance, arrival = labels
    tiles = np.flatnonzero(schedule.was_reached)
    level_ways = np.zeros(arrival.size, np.uint16)  # it takes memory only where it is written

    def find(share: tuple[int, int]) -> int:
        window = new_window(surface, rules)
        own = tiles[slice(*share)]
        return find_arrivals(
            surface, schedule.tiling, own, distance, float(ceiling), arrival, level_ways, window, job.signal
        )

    on_plateaus = sum(job.map(find, job.shares(tiles.size, TILES_A_THREAD)))
    arrival[seeds] = AT_SOURCE
    if on_plateaus:
        ways = surface.step_length.shape[1]
        job.run(cross_plateaus, surface.frame, ways, level_ways, arrival, indices(on_plateaus), job.signal)
    return arrival
