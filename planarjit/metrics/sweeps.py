"""The distances from many sources, in batches that a measure's kernel consumes a tile at a time.

With small separators, each batch is one sweep of a hierarchy (`hierarchy/queries/tile_sweeps.py`). Without them, a
search from each source seeds every vertex, and the sweep has nothing to add. So a measure needs one kernel for both.
"""

import copy
from collections.abc import Callable

import numpy as np

from planarjit.core.methods import AUTO
from planarjit.graph.internals import internals
from planarjit.hierarchy.min_plus import lane_count
from planarjit.hierarchy.queries.tile_sweeps import (
    TILE,
    VECTORS,
    Batch,
    SweptHierarchy,
    empty_descent,
    topology_for_sweeps,
)
from planarjit.metrics.all_distances import HIERARCHY, SEARCH, Question
from planarjit.runtime.arrays import NONE, Array, aligned, indices
from planarjit.runtime.jobs import Job

_TASKS_PER_THREAD = 4


class Sweeps:
    """`order` takes a place in the sweep to the user's vertex, and `method` is "hierarchy" or "search"."""

    def __init__(self, question: Question, method: str, tight: bool, job: Job, sources: int | None = None) -> None:
        """`tight` pays for shorter sweeps, and for the radii. `sources` is how many will be wanted; by default all."""
        g = question.graph
        self._question = question
        self._places = range(g.num_vertices)
        self._hierarchy = None

        topology = None
        if method != SEARCH:
            rival_searches = (sources or g.num_vertices) if method == AUTO else None
            topology = topology_for_sweeps(g, rival_searches, job)

        if topology is None:
            self.method = SEARCH
            self.order = internals(g).numbering.order
            self.descent = empty_descent(g.num_vertices)
            self._seed_rows = g.num_vertices + 1
        else:
            self._hierarchy = SweptHierarchy(topology, question.length, question.integer, tight, job)
            self.method = HIERARCHY
            self.order = topology.order
            self.descent = self._hierarchy.descent
            self._seed_rows = min(self.lanes * topology.height, g.num_vertices) + 1

    @property
    def lanes(self) -> int:
        """The sources in a full batch."""
        return VECTORS * lane_count(self.descent.weight.dtype)

    def only(self, places: range) -> "Sweeps":
        """A copy that passes over the sources outside these places of the order."""
        other = copy.copy(self)
        other._places = places
        return other

    def each_batch(self, wanted: Array, consume: Callable[[Batch], None], job: Job) -> None:
        """Call `consume`, on several threads, for each seeded batch. `wanted` is a mask of the user's vertices."""
        lanes = self.lanes
        sources = self._places.start + np.flatnonzero(wanted[self.order[self._places.start : self._places.stop]])
        height = int(self.descent.depth.max()) + 1

        def run(own_starts: range) -> None:
            workspace = self._new_batch(height)
            for start in own_starts:
                batch = workspace._replace(sources=sources[start : start + lanes].astype(np.int32))
                consume(self._seed(batch, job.serial()))
                if job.stopped(batch.sources.size):
                    return

        starts = range(0, sources.size, lanes)
        tasks = _TASKS_PER_THREAD * job.threads
        job.stage("sweeping", sources.size)
        job.map(run, [starts[offset::tasks] for offset in range(min(tasks, len(starts)))])

    def _new_batch(self, height: int) -> Batch:
        dtype = self.descent.weight.dtype
        return Batch(
            sources=indices(0),
            low=0,
            high=0,
            seeded=indices(self._seed_rows, NONE),
            seeds=aligned(self._seed_rows * self.lanes, dtype),
            path=aligned(height * self.lanes, dtype),
            tile=aligned(TILE * self.lanes, dtype),
            cursor=indices(1),
        )

    def _seed(self, batch: Batch, job: Job) -> Batch:
        if self._hierarchy is not None:
            return self._hierarchy.seed(batch)

        # Every vertex gets its true distances as its seed.
        rows = batch.seeds.reshape(-1, self.lanes)[1:]
        batch.seeded[1:] = np.arange(len(rows))
        rows[:, batch.sources.size :] = np.inf
        for lane, source in enumerate(batch.sources.tolist()):
            rows[:, lane] = self._question.search(source, False, job).distance
        return batch._replace(high=len(rows) - 1)


def sweeps_for(question: Question, method: str, wanted: Array, tight: bool, job: Job) -> Sweeps:
    """The sweeps that came with the question, or new ones for the `wanted` sources."""
    return question.sweeps or Sweeps(question, method, tight, job, int(wanted.sum()))
