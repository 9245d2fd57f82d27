"""Which patches are neighbours: those whose zones touch, when each cell is given to its nearest patch."""

import numpy as np

from planarjit.grids.distances.field import search_surface
from planarjit.grids.distances.surface import Frame, Rules, Surface
from planarjit.grids.distances.tracing import nearest_sources
from planarjit.runtime.arrays import NONE, Index
from planarjit.runtime.jobs import Job

_FORWARD_WAYS = (0, 1), (1, 0), (1, 1), (1, -1)


def adjacent_pairs(
    surface: Surface, rules: Rules, cell: Index, patch: Index, limit: float, job: Job
) -> tuple[Index, int]:
    """Rows of two neighbouring patches, the lower first, each pair once; and the scans made.

    A zone ends at the limit. Zones touch along a side of a cell, or with more than 4 neighbours also at a corner.
    """
    field = search_surface(surface, rules, cell, job, limit)
    scans = field.scans
    zone = nearest_sources(field, cell, patch, job)
    del field

    ways = _FORWARD_WAYS[: surface.step_length.shape[1] // 2]
    touching = [pairs for way in ways for pairs in _touching(zone, surface.frame, *way)]
    # Where patches overlap, one takes the cell. The others may have no zone at all, and are its neighbours.
    touching.append(_unlike(zone.ravel()[cell], patch))

    pairs = np.sort(np.concatenate(touching), axis=1).astype(np.int64)
    count = int(patch.max()) + 1
    return np.column_stack(np.divmod(np.unique(pairs[:, 0] * count + pairs[:, 1]), count)), scans


def _touching(zone: Index, frame: Frame, down: int, right: int) -> list[Index]:
    """The pairs of zones that a step of this way joins, within the raster and around the globe."""
    start = zone[: frame.height - down, : frame.period]
    end = zone[down:, : frame.period]
    if right == 0:
        return [_unlike(start, end)]

    west, east = (start, end) if right > 0 else (end, start)
    pairs = [_unlike(west[:, :-1], east[:, 1:])]
    if frame.wraps:
        pairs.append(_unlike(west[:, -1], east[:, 0]))
    return pairs


def _unlike(first: Index, second: Index) -> Index:
    """Rows of the two zones, wherever there are two."""
    differs = first != second
    pairs = np.column_stack([first[differs], second[differs]])
    return pairs[(pairs != NONE).all(axis=1)]
