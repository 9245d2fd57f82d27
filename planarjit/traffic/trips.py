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
    origins, origin = np.unique(sources[has_volume].astype(np.int64), return_inverse=True)
    destinations, destination = np.unique(targets[has_volume].astype(np.int64), return_inverse=True)
    width = max(destinations.size, 1)
    cells, cell = np.unique(origin * width + destination, return_inverse=True)
    trips = Trips(
        origins=origins,
        destinations=destinations,
        first=np.searchsorted(cells, np.arange(origins.size + 1) * width),
        destination=(cells % width).astype(np.int32),
        volume=np.bincount(cell, volume[has_volume], cells.size).astype(np.float64),
    )
    return all_frozen(trips)
