"""Many paths across a raster, listed end to end."""

from typing import NamedTuple

import numpy as np

from planarjit.grids.distances.arrivals import AT_SOURCE, cell_along
from planarjit.grids.distances.field import Field
from planarjit.grids.distances.surface import Frame
from planarjit.runtime.arrays import Array, Index, indices, int64
from planarjit.runtime.jit import kernel


class PathList(NamedTuple):
    size: Index  # per path: the number of its cells
    length: Array  # per path: on the ground
    cells: Index
    cost_so_far: Array  # per listed cell


def paths_to(field: Field, step_length: Array, ends: Index) -> PathList:
    """The path from the nearest source to each of these cells, which must have been reached."""
    size = indices(ends.size, 0)
    length = np.empty(ends.size)
    tree = field.frame, field.arrival.ravel(), step_length
    ends = ends.astype(np.int32)
    _trace_paths(*tree, ends, size, length, indices(0))
    cells = indices(int(size.sum()))
    _trace_paths(*tree, ends, size, length, cells)
    return PathList(size=size, length=length, cells=cells, cost_so_far=field.distance.ravel()[cells])


def joined(lists: list[PathList]) -> PathList:
    empty = PathList(size=indices(0), length=np.empty(0), cells=indices(0), cost_so_far=np.empty(0))
    return PathList(*(np.concatenate(parts) for parts in zip(empty, *lists, strict=True)))


@kernel
def _trace_paths(
    frame: Frame, arrival: Array, step_length: Array, ends: Index, size: Index, length: Array, cells: Index
) -> None:
    """Set each path's `size` and `length`. Unless `cells` is empty, also list the paths there, by the sizes given."""
    stop = 0
    for path in range(ends.size):
        stop += size[path]

        # Walk back from the end, and fill the path from its last place.
        cell = int64(ends[path])
        count = 1
        total = 0.0
        while True:
            if cells.size:
                cells[stop - count] = cell
            if arrival[cell] == AT_SOURCE:
                break
            way_back = (int64(arrival[cell]) - 1) ^ 1
            row = cell // frame.width if step_length.shape[0] > 1 else 0
            total += step_length[row, way_back]
            cell = cell_along(frame, cell, way_back)
            count += 1

        size[path] = count
        length[path] = total
