"""The distances from a batch of sources to all vertices, a tile at a time, with a source in each vector lane.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck) on the oracle's hierarchy: one pass up the sources' ancestors,
and one down in reverse postorder that keeps only the current path. Without small separators, a search from each source
seeds every vertex instead, and the pass down has nothing to add.
"""

import contextlib
import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import inflated, needs_slack
from planarjit.hierarchy.customize import Weights, eliminate, input_weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.min_plus import fill_row, lane_count, relax_row
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival
from planarjit.hierarchy.tightening import Descent, descent_of
from planarjit.hierarchy.topology import Topology, build_topology
from planarjit.metrics.all_distances import Question
from planarjit.runtime.arrays import NONE, Array, Index, aligned, all_frozen, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import machine_bytes
from planarjit.runtime.simd import lanes_of, load, min_plus, splat, store

TILE = 64


class Batch(NamedTuple):
    """Vertices are places in the sweep's order. A row is one distance for each lane."""

    sources: Index  # ascending
    low: int  # they reach nothing outside `low..high`
    high: int
    seeded: Index  # ascending, after a NONE
    seeds: Array  # a row for each of those
    path: Array  # a row a depth
    tile: Array
    cursor: Index  # the last of `seeded` that the sweep has not passed


class Sweeps:
    def __init__(self, question: Question, method: str, tight: bool, job: Job, sources: int | None = None) -> None:
        """`tight` pays for shorter sweeps, and for the radii. `sources` is how many will be wanted; by default all."""
        g = question.graph
        self._question = question
        self._among = range(question.graph.num_vertices)
        topology = _topology_for(g, method, sources or g.num_vertices, job)
        if topology is None:
            self.method = "search"
            self.order = internals(g).numbering.order
            self.rank = internals(g).numbering.rank
            self.descent = _no_descent(g)
            self._rows = g.num_vertices + 1
            return
        length = question.length.astype(np.float64)
        rounds = needs_slack(length)
        weights = input_weights(topology, frozen(inflated(length) if rounds else length), question.integer, job)
        self._up = topology.hierarchy, eliminate(topology, weights, job)
        self.method = "hierarchy"
        self.order = topology.order
        self.rank = topology.rank
        self.descent = job.run(descent_of, *self._up, topology.height, tight and not rounds, job.signal)
        self._roots = np.flatnonzero(topology.hierarchy.parent == NONE)
        self._rows = min(self.lanes * topology.height, g.num_vertices) + 1

    @property
    def lanes(self) -> int:
        return 4 * lane_count(self.descent.weight.dtype)

    def only(self, places: range) -> "Sweeps":
        """The same, passing over the sources outside these places of the order."""
        other = copy.copy(self)
        other._among = places
        return other

    def each_batch(self, wanted: Array, consume: Callable[[Batch], None], job: Job) -> None:
        """Call `consume` on each batch of the sources, which are given as a mask of the user's vertices."""
        lanes, dtype, start, stop = self.lanes, self.descent.weight.dtype, self._among.start, self._among.stop
        sources = start + np.flatnonzero(wanted[self.order[start:stop]])
        height = int(self.descent.depth.max()) + 1
        starts = range(0, sources.size, lanes)

        def run(own: range) -> None:
            seeded = indices(self._rows, NONE)
            seeds, path, tile = (aligned(rows * lanes, dtype) for rows in (self._rows, height, TILE))
            for start in own:
                batch = Batch(
                    sources[start : start + lanes].astype(np.int32), 0, 0, seeded, seeds, path, tile, indices(1)
                )
                consume(self._seeded(batch, job.serial()))
                if job.stopped(batch.sources.size):
                    return

        job.stage("sweeping", sources.size)
        job.map(run, [starts[offset :: 4 * job.threads] for offset in range(min(4 * job.threads, len(starts)))])

    def _seeded(self, batch: Batch, job: Job) -> Batch:
        if self.method == "hierarchy":
            low, high = self._roots[np.searchsorted(self._roots, batch.sources[[0, -1]])].tolist()
            count = _rise(*self._up, batch)
            return batch._replace(low=int(self.descent.lowest[low]), high=high, seeded=batch.seeded[:count])
        rows = batch.seeds.reshape(-1, self.lanes)[1:]
        batch.seeded[1:], rows[:, batch.sources.size :] = np.arange(len(rows)), np.inf
        for lane, source in enumerate(batch.sources.tolist()):
            rows[:, lane] = self._question.search(source, False, job)
        return batch._replace(high=len(rows) - 1)


def _topology_for(g: Graph, method: str, sources: int, job: Job) -> Topology | None:
    """None stands for a search from each source."""
    most_shortcuts = machine_bytes() // 64
    if method == "hierarchy":
        topology = build_topology(g, most_shortcuts, job)
        if topology is None:
            raise LimitError('the graph\'s separators are too large for a hierarchy; use method "search"')
        return topology
    if method == "auto":
        with contextlib.suppress(LargeSeparatorsError):
            return build_topology(g, most_shortcuts, job, Rival(searches=sources))
    return None


def _no_descent(g: Graph) -> Descent:
    size = g.num_vertices
    lists = indices(size + 1, 0), indices(0), np.empty(0), indices(size, 0), np.arange(size, dtype=np.int32)
    return all_frozen(Descent(*lists, np.full(size, np.inf), np.float64(np.inf)))


@kernel
def _rise(hierarchy: Hierarchy, weights: Weights, batch: Batch) -> int:
    """An ancestor past the next source is that source's too, so the ancestors come up in order."""
    path = batch.path
    sources = batch.sources
    lanes = 4 * lanes_of(batch.path)
    count = 1
    fill_row(path, 0, path.size, weights.absent)
    for lane in range(sources.size):
        vertex = sources[lane]
        stop = sources[lane + 1] if lane + 1 < sources.size else hierarchy.depth.size
        path[lanes * hierarchy.depth[vertex] + lane] = 0
        while NONE < vertex < stop:
            own = lanes * hierarchy.depth[vertex]
            batch.seeded[count] = vertex
            for place in range(lanes):
                batch.seeds[lanes * count + place], path[own + place] = path[own + place], weights.absent
            for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                relax_row(
                    path, lanes * hierarchy.reach[shortcut], lanes, weights.value[shortcut], batch.seeds, lanes * count
                )
            vertex = hierarchy.parent[vertex]
            count = count + 1
    return count


@inline
def sweep_tile(descent: Descent, batch: Batch, top: int, count: int) -> None:
    """Fill row i of the tile for vertex `top - i`. A sweep starts at `batch.high`, and may skip whole subtrees."""
    path = batch.path
    step = lanes_of(batch.path)
    cursor = batch.seeded.size - 1 if top == batch.high else batch.cursor[0]
    while batch.seeded[cursor] > top:
        cursor -= 1
    for row in range(count):
        vertex = top - row
        a = b = c = d = splat(path, descent.absent)
        if batch.seeded[cursor] == vertex:
            at, cursor = 4 * step * cursor, cursor - 1
            a, b = load(batch.seeds, at), load(batch.seeds, at + step)
            c, d = load(batch.seeds, at + 2 * step), load(batch.seeds, at + 3 * step)
        for shortcut in range(descent.first[vertex], descent.first[vertex + 1]):
            weight = splat(path, descent.weight[shortcut])
            at = 4 * step * descent.reach[shortcut]
            a, b = min_plus(a, weight, load(path, at)), min_plus(b, weight, load(path, at + step))
            c, d = min_plus(c, weight, load(path, at + 2 * step)), min_plus(d, weight, load(path, at + 3 * step))
        for rows, at in (path, 4 * step * descent.depth[vertex]), (batch.tile, 4 * step * row):
            store(rows, at, a)
            store(rows, at + step, b)
            store(rows, at + 2 * step, c)
            store(rows, at + 3 * step, d)
    batch.cursor[0] = cursor
