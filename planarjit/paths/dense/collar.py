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
    vertices = darts.first.size - 1
    arcs = np.flatnonzero(length < np.inf)
    tied = np.r_[around, np.repeat(around[-1], max(3 - around.size, 0))]
    ring = vertices + 1 + np.arange(tied.size)
    hub = np.full(tied.size, vertices)
    own = darts.head[darts.rev[arcs]], darts.head[arcs]
    ends = own, (ring, tied), (tied, ring), (ring, np.roll(ring, 1)), (ring, hub)
    tails, heads = (np.concatenate(column) for column in zip(*ends, strict=True))
    lengths = np.r_[length[arcs], np.zeros(2 * ring.size), np.full(2 * ring.size, np.inf)]
    collared = from_edges(tails, heads, length=lengths, directed=True)
    division = divide(collared, r, job, without=vertices)
    return dense_distance_graph(collared, division, threads=job.threads), ring[: around.size]
