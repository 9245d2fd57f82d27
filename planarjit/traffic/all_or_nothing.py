"""All-or-nothing loads of fixed trips under one set of lengths after another, as equilibrium methods need them."""

from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.hierarchy.carrying.rows import LANES
from planarjit.hierarchy.carrying.schedule import pairs_in_rows, schedule_of
from planarjit.hierarchy.topology import Topology
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job, raise_if_stopped
from planarjit.traffic.skims.routing import Router, network_of
from planarjit.traffic.trips import Trips

_WORK_FOR_THREADS = 300_000
"""A loading starts threads seven times. They pay if the edges, times the sweeps over them, are more than this."""


class AllOrNothing(NamedTuple):
    forward: Array  # per edge: the load from its tail to its head
    backward: Array
    distance: Array  # per pair of the trips; infinite if it has no path, and 0 from a vertex to itself


class Loader:
    """Holds all that does not depend on the lengths."""

    def __init__(
        self, graph: Graph, starts: Index, ends: Index, trips: Trips, job: Job, topology: Topology | None = None
    ) -> None:
        """`graph` has no turns or zones. `starts` and `ends` are its vertices for the origins and the destinations."""
        self._network = network_of(graph, topology, job)
        self._pairs = pairs_in_rows(starts, trips.first, trips.destination, ends)
        topology = self._network.topology
        self._schedule = schedule_of(topology, self._pairs) if topology is not None and self._pairs.size else None

        self._staying = np.flatnonzero(trips.origins[trips.origin] == trips.destinations[trips.destination])
        volume = trips.volume.copy()
        volume[self._staying] = 0
        self._volume = frozen(volume)

        sweeps = starts.size if topology is None else starts.size // LANES + 1
        work = graph.num_edges * sweeps
        self._size = work if work > _WORK_FOR_THREADS else 0

    def load(self, length: Array, job: Job) -> AllOrNothing:
        """Put every pair's trips on one shortest path. This uses the job's threads, and reports no progress to it."""
        raise_if_stopped(job.signal)
        router = Router(self._network, length, Job(self._size, job.threads))
        on_edge, distance = router.loads(self._pairs, self._volume, self._schedule)
        distance[self._staying] = 0
        return AllOrNothing(forward=on_edge[0], backward=on_edge[1], distance=distance)
