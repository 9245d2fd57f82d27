"""Follow the arrivals back to the sources: one cell's path, or every cell's source."""

from planarjit.grids.distances.arrivals import AT_SOURCE, NO_ARRIVAL, cell_along
from planarjit.grids.distances.field import Field, fill_repeated_columns
from planarjit.grids.distances.surface import Frame
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped


def path_to(field: Field, cell: int) -> Index:
    """The cells from the nearest source to this one; none if it was not reached."""
    arrival = field.arrival.ravel()
    if arrival[cell] == NO_ARRIVAL:
        return indices(0)
    path = indices(_trace(field.frame, arrival, cell, indices(0)))
    _trace(field.frame, arrival, cell, path)
    return path[::-1]


def nearest_sources(field: Field, seeds: Index, source: Index, job: Job) -> Index:
    """In the raster's shape: the `source`, zero or more, of the seed at which each cell's path starts, or NONE."""
    nearest = indices(field.arrival.size, NONE)
    nearest[seeds[::-1]] = source[::-1]  # of two seeds in one cell, the first counts
    job.run(_spread_sources, field.frame, field.arrival.ravel(), nearest, job.signal)

    nearest = nearest.reshape(field.arrival.shape)
    fill_repeated_columns(field.frame, nearest)
    return nearest


@inline
def _cell_before(frame: Frame, arrival: Array, cell: int) -> int:
    """The start of the step by which a cell is reached."""
    return cell_along(frame, cell, (int64(arrival[cell]) - 1) ^ 1)


@kernel
def _trace(frame: Frame, arrival: Array, cell: int, path: Index) -> int:
    """Count the cells from a reached one back to its source, and list them in `path` unless that is empty."""
    count = 0
    while True:
        if path.size:
            path[count] = cell
        count += 1
        if arrival[cell] == AT_SOURCE:
            return count
        cell = _cell_before(frame, arrival, cell)


@kernel
def _spread_sources(frame: Frame, arrival: Array, nearest: Index, signal: Signal) -> None:
    """Give each reached cell its path's source. A walk ends at the first cell that has one, so all take linear time."""
    for row in range(frame.height):
        if stopped(signal, frame.width):
            return
        for start in range(row * frame.width, row * frame.width + frame.period):
            if arrival[start] == NO_ARRIVAL:
                continue
            known = start
            while nearest[known] == NONE:
                known = _cell_before(frame, arrival, known)
            cell = start
            while cell != known:
                nearest[cell] = nearest[known]
                cell = _cell_before(frame, arrival, cell)
