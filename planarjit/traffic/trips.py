"""Checked demand, in the form that solvers read: for each origin, its destinations and their trips."""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, all_frozen


class Trips(NamedTuple):
    """Origin i has the pairs `first[i]..first[i + 1] - 1`. Pairs are distinct, sorted, and have positive volume."""

    origins: Index  # int64: the user's vertices, ascending
    destinations: Index  # likewise
    first: Index  # int64
    destination: Index  # per pair, int32: a place in `destinations`. It may be the same vertex as the origin.
    volume: Array  # per pair, float64

    @property
    def origin(self) -> Index:
        """Per pair: a place in `origins`."""
        return np.arange(self.origins.size).repeat(np.diff(self.first))


def trips_between(sources: Index, targets: Index, volume: Array) -> Trips:
    """Gather checked pairs of vertices. The volumes of a repeated pair are added, and pairs with none are dropped."""
    has_volume = volume > 0
    if not has_volume.all():
        sources, targets, volume = sources[has_volume], targets[has_volume], volume[has_volume]
    origins, origin = _distinct(sources)
    destinations, destination = _distinct(targets)

    # Files and matrices usually list their cells in order, which spares the sort.
    width = max(destinations.size, 1)
    cells = origin * width + destination
    if not (cells[1:] > cells[:-1]).all():
        cells, cell = np.unique(cells, return_inverse=True)
        volume = np.bincount(cell, volume, cells.size)
        destination = cells % width

    trips = Trips(
        origins=origins,
        destinations=destinations,
        first=np.searchsorted(cells, np.arange(origins.size + 1) * width),
        destination=destination.astype(np.int32),
        volume=volume.astype(np.float64),
    )
    return all_frozen(trips)


def trips_in_matrix(sources: Index, targets: Index, matrix: Array) -> Trips:
    """As `trips_between`, for a checked matrix with a row for each source and a column for each target."""
    if not ((np.diff(sources) > 0).all() and (np.diff(targets) > 0).all()):
        row, column = np.nonzero(matrix)
        return trips_between(sources[row], targets[column], matrix[row, column])

    has_volume = matrix > 0
    count = np.count_nonzero(has_volume, axis=1)
    is_destination = has_volume.any(axis=0)
    place = (np.cumsum(is_destination) - 1).astype(np.int32)
    trips = Trips(
        origins=sources[count > 0].astype(np.int64),
        destinations=targets[is_destination].astype(np.int64),
        first=np.append(0, np.cumsum(count[count > 0])),
        destination=np.broadcast_to(place, matrix.shape)[has_volume],
        volume=matrix[has_volume].astype(np.float64, copy=False),
    )
    return all_frozen(trips)


def _distinct(vertices: Index) -> tuple[Index, Index]:
    """The distinct vertices in ascending order, and each one's place among them."""
    is_listed = np.zeros(vertices.max(initial=-1) + 1, np.bool_)
    is_listed[vertices] = True
    return np.flatnonzero(is_listed), (np.cumsum(is_listed) - 1)[vertices]
