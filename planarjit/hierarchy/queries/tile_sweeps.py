"""The distances from a batch of sources to all vertices, a tile at a time, with a source in each vector lane.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck) on the oracle's hierarchy. One pass goes up the sources'
ancestors and leaves a *seed* at each. One pass goes down in reverse postorder, and keeps only the distances to the
current path from the root. The caller's kernel drives that pass with `sweep_tile`, and uses each tile while it is in
the cache. `metrics/sweeps.py` forms the batches.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.weights.dart_lengths import inflated, needs_slack
from planarjit.hierarchy.customize import Weights, eliminate, input_weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.min_plus import fill_row, relax_row
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival
from planarjit.hierarchy.tightening import Descent, descent_of
from planarjit.hierarchy.topology import Topology, build_topology
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import machine_bytes
from planarjit.runtime.simd import lanes_of, load, min_plus, splat, store

TILE = 64
"""The most vertices in one tile."""
VECTORS = 4
"""A row is this many vectors. `sweep_tile` is written out for four."""


class Batch(NamedTuple):
    """The workspace of one sweep. Vertices are places in the sweep's order. A row is one distance for each lane."""

    sources: Index  # ascending, one for each lane in use
    low: int  # the sources reach nothing outside `low..high`
    high: int
    seeded: Index  # a NONE, and then the vertices that have a seed, ascending
    seeds: Array  # a row for each entry of `seeded`
    path: Array  # a row for each depth
    tile: Array  # a row for each vertex of the current tile
    cursor: Index  # one number: the last entry of `seeded` that the sweep has not passed


class SweptHierarchy:
    """A hierarchy with lengths, ready for both passes. `tight` pays once for shorter sweeps, and for the radii."""

    def __init__(self, topology: Topology, length: Array, integer: bool, tight: bool, job: Job) -> None:
        length = length.astype(np.float64)
        may_cancel = needs_slack(length)
        weights = input_weights(topology, frozen(inflated(length) if may_cancel else length), integer, job)
        self._hierarchy = topology.hierarchy
        self._weights = eliminate(topology, weights, job)
        self._roots = np.flatnonzero(topology.hierarchy.parent == NONE)

        tight = tight and not may_cancel
        self.descent = job.run(descent_of, self._hierarchy, self._weights, topology.height, tight, job.signal)

    def seed(self, batch: Batch) -> Batch:
        """Run the upward pass, and narrow the batch to the trees that hold its sources."""
        first_root, last_root = self._roots[np.searchsorted(self._roots, batch.sources[[0, -1]])].tolist()
        count = _sweep_up(self._hierarchy, self._weights, batch)
        return batch._replace(low=int(self.descent.lowest[first_root]), high=last_root, seeded=batch.seeded[:count])


def topology_for_sweeps(g: Graph, rival_searches: int | None, job: Job) -> Topology | None:
    """The topology, or None if that many plain searches would be quicker. With no rival, a failure is an error."""
    most_shortcuts = machine_bytes() // 64
    if rival_searches is not None:
        with contextlib.suppress(LargeSeparatorsError):
            return build_topology(g, most_shortcuts, job, Rival(searches=rival_searches))
        return None

    topology = build_topology(g, most_shortcuts, job)
    if topology is None:
        raise LimitError('the graph\'s separators are too large for a hierarchy; use method "search"')
    return topology


def empty_descent(size: int) -> Descent:
    """A descent with no shortcuts, on which a sweep only copies the seeds into the tiles."""
    descent = Descent(
        first=indices(size + 1, 0),
        reach=indices(0),
        weight=np.empty(0),
        depth=indices(size, 0),
        lowest=np.arange(size, dtype=np.int32),
        radius=np.full(size, np.inf),
        absent=np.float64(np.inf),
    )
    return all_frozen(descent)


@kernel
def _sweep_up(hierarchy: Hierarchy, weights: Weights, batch: Batch) -> int:
    """Write the sources' ancestors to `batch.seeded`, and the upward distances to `batch.seeds`. Return the rows used.

    The climb from a source stops at the next source. In postorder, an ancestor beyond that is the next source's too,
    so each ancestor is visited once, and in ascending order.
    """
    path = batch.path
    sources = batch.sources
    lanes = VECTORS * lanes_of(path)
    count = 1
    fill_row(path, 0, path.size, weights.absent)

    for lane in range(sources.size):
        vertex = sources[lane]
        stop = sources[lane + 1] if lane + 1 < sources.size else hierarchy.depth.size
        path[lanes * hierarchy.depth[vertex] + lane] = 0
        while NONE < vertex < stop:
            # The vertex's row is final. Move it to the seeds, which frees its depth for the next branch.
            own_row = lanes * hierarchy.depth[vertex]
            seed_row = lanes * count
            batch.seeded[count] = vertex
            for place in range(lanes):
                batch.seeds[seed_row + place] = path[own_row + place]
                path[own_row + place] = weights.absent

            for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                upper_row = lanes * hierarchy.reach[shortcut]
                relax_row(path, upper_row, lanes, weights.value[shortcut], batch.seeds, seed_row)
            vertex = hierarchy.parent[vertex]
            count += 1
    return count


@inline
def sweep_tile(descent: Descent, batch: Batch, top: int, count: int) -> None:
    """Write the distances to vertex `top - i` into row i of the tile, for `count` rows.

    A sweep starts at `batch.high`, goes down, and may skip whole subtrees. Invariant: `batch.path` holds the final
    distances to the ancestors of the next vertex. The four vectors of a row are a, b, c and d, and stay in registers.
    """
    path = batch.path
    step = lanes_of(path)
    lanes = VECTORS * step
    cursor = batch.seeded.size - 1 if top == batch.high else batch.cursor[0]
    while batch.seeded[cursor] > top:
        cursor -= 1

    for row in range(count):
        # Start from the vertex's seed, if it has one.
        vertex = top - row
        a = b = c = d = splat(path, descent.absent)
        if batch.seeded[cursor] == vertex:
            at = lanes * cursor
            cursor -= 1
            a = load(batch.seeds, at)
            b = load(batch.seeds, at + step)
            c = load(batch.seeds, at + 2 * step)
            d = load(batch.seeds, at + 3 * step)

        for shortcut in range(descent.first[vertex], descent.first[vertex + 1]):
            weight = splat(path, descent.weight[shortcut])
            at = lanes * descent.reach[shortcut]
            a = min_plus(a, weight, load(path, at))
            b = min_plus(b, weight, load(path, at + step))
            c = min_plus(c, weight, load(path, at + 2 * step))
            d = min_plus(d, weight, load(path, at + 3 * step))

        # The descendants read the path, and the caller reads the tile.
        for rows, at in (path, lanes * descent.depth[vertex]), (batch.tile, lanes * row):
            store(rows, at, a)
            store(rows, at + step, b)
            store(rows, at + 2 * step, c)
            store(rows, at + 3 * step, d)
    batch.cursor[0] = cursor
