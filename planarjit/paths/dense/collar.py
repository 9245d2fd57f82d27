"""A dense distance graph in which all the vertices of one face are boundary vertices.

The face becomes a hole of the whole graph. A hole must be a simple cycle, so a ring of new vertices goes
inside the face, each tied to its own vertex at length 0, around a hub whose triangles are left out.
"""

import numpy as np

from planarjit.division.r_division import divide
from planarjit.graph.build import from_edges
from planarjit.graph.darts import Darts
from planarjit.paths.dense.dense_graph import DenseDistanceGraph, dense_distance_graph
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job


def collared_dense_graph(
    darts: Darts, length: Array, around: Index, r: int, job: Job
) -> tuple[DenseDistanceGraph, Index]:
    """`around` lists vertices of a face in order. Also returns the ring's vertices that stand for them."""
    hub = darts.first.size - 1
    tied = np.r_[around, np.repeat(around[-1], max(3 - around.size, 0))]  # a ring needs three vertices
    ring = hub + 1 + np.arange(tied.size)

    # Tails, heads and lengths. The ring and its spokes only shape the hole, so no path may use them.
    present = np.flatnonzero(length < np.inf)
    free = np.zeros(ring.size)
    closed = np.full(ring.size, np.inf)
    groups = [
        (darts.head[darts.rev[present]], darts.head[present], length[present]),
        (ring, tied, free),
        (tied, ring, free),
        (ring, np.roll(ring, 1), closed),
        (ring, np.full(ring.size, hub), closed),
    ]
    tails, heads, lengths = (np.concatenate(column) for column in zip(*groups, strict=True))

    collared = from_edges(tails, heads, length=lengths, directed=True)
    division = divide(collared, r, job, without=hub)
    return dense_distance_graph(collared, division, threads=job.threads), ring[: around.size]
