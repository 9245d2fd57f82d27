"""Thinning the spanner: the links that bound its *parcels*, which are bands of eta levels of its faces."""

import numpy as np

from planarjit.graph.darts import Darts, find_faces
from planarjit.runtime.arrays import Array, frozen, indices
from planarjit.runtime.jobs import Signal, raise_if_stopped
from planarjit.search.arcs import Arcs, unreached_tree
from planarjit.search.searches import breadth_first
from planarjit.structures.buckets import group_by


def parcel_boundaries(darts: Darts, length: Array, eta: int, signal: Signal) -> Array:
    """A mask of darts, with at most 1 / eta of the length. Contracted, they leave no block over eta faces deep."""
    faces = find_faces(darts)
    first, by_face = group_by(faces.of_dart, faces.dart.size)
    beyond = faces.of_dart[darts.rev]
    levels = unreached_tree(faces.dart.size)
    levels.distance[0] = 0
    breadth_first(
        Arcs(frozen(first), frozen(beyond[by_face]), frozen(np.ones(beyond.size))), levels, indices(1, 0), signal
    )
    raise_if_stopped(signal)

    # The links between two levels fall into eta classes. If there are fewer levels, some class is empty.
    level = levels.distance.astype(np.int64)
    eta = min(eta, int(level.max()) + 1)
    is_between = level[faces.of_dart] != level[beyond]
    band = np.minimum(level[faces.of_dart], level[beyond]) % eta
    return is_between & (band == np.bincount(band[is_between], length[is_between], eta).argmin())
