"""Distance matrices from the labels of both sides, after Knopp, Sanders, Schultes, Schulz and Wagner.

With the targets in postorder, those under any one ancestor of a source are consecutive. So a table of
their labels by depth gives a source's whole row in one vector pass per ancestor. The work is the number
of common ancestors over all pairs, which beats a sweep unless the targets are a large part of the graph.
"""

import numpy as np

from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.labels import Labels, search_upwards
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.min_plus import fill_row, lane_count
from planarjit.hierarchy.topology import DOWN, UP, Topology, common_ancestors
from planarjit.runtime.arrays import NONE, Array, Index, aligned, inverse
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.simd import lanes_of, load, load_some, min_plus, splat, store
from planarjit.structures.range_min import RangeMin

_LARGEST_TABLE = 1 << 26  # entries
_CACHED_BYTES = 1 << 24  # a larger table is about four times as slow to read
_SAMPLES = 64  # pairs from which the work is estimated


def many_to_many_steps(topology: Topology, metric: Metric, sources: Index, targets: Index) -> float:
    """An estimate of the vector steps, apart from the sources' own searches."""
    if topology.height * targets.size > _LARGEST_TABLE:
        return np.inf

    # Take evenly spaced sources and targets. The targets are shuffled, in case the two lists are the same.
    turn = np.arange(_SAMPLES)
    shuffled = turn * 27 % _SAMPLES
    some_sources = sources[turn * sources.size // _SAMPLES]
    some_targets = targets[shuffled * targets.size // _SAMPLES]
    common, climbed = _sample(topology.hierarchy, topology.depths, metric.labels, some_sources, some_targets)

    dtype = metric.weights.value.dtype
    slowdown = 1 if topology.height * targets.size * dtype.itemsize < _CACHED_BYTES else 4
    return targets.size * (slowdown * sources.size * common / lane_count(dtype) + climbed) / _SAMPLES


def many_to_many(topology: Topology, metric: Metric, sources: Index, targets: Index, matrix: Array, job: Job) -> None:
    """Fill `matrix`: tabulate the labels of the targets, then pass over that table once for each source."""
    hierarchy, weights, labels = topology.hierarchy, metric.weights, metric.labels
    dtype = weights.value.dtype
    lanes = lane_count(dtype)

    order = np.argsort(targets)
    targets = targets[order]
    place = inverse(order)
    vectors = -(-targets.size // lanes)
    width = (vectors | 1) * lanes  # an odd number of cache lines spreads a column's sets
    table = aligned(topology.height * width, dtype)

    def tabulate(share: tuple[int, int]) -> None:
        label = aligned(topology.height + lanes, dtype)
        _tabulate(hierarchy, weights, labels, targets, *share, table, width, label, job.signal)

    def answer(share: tuple[int, int]) -> None:
        part = slice(*share)
        label = aligned(topology.height + lanes, dtype)
        row = aligned(width + lanes, dtype)
        _fill_rows(
            hierarchy, weights, labels, sources[part], targets, place, table, label, row, matrix[part], job.signal
        )

    job.map(tabulate, job.shares(targets.size, lanes))
    job.map(answer, job.shares(sources.size))


@kernel
def _sample(hierarchy: Hierarchy, depths: RangeMin, labels: Labels, sources: Index, targets: Index) -> tuple[int, int]:
    """Return two totals over these pairs: their common ancestors, and the steps to tabulate their targets."""
    common = climbed = 0
    for pair in range(sources.size):
        vertex = targets[pair]
        common += common_ancestors(depths, sources[pair], vertex)
        climbed += 2 * hierarchy.depth[vertex]
        while vertex != NONE and labels.start[vertex] == NONE:
            climbed += hierarchy.first[vertex + 1] - hierarchy.first[vertex]
            vertex = hierarchy.parent[vertex]
    return common, climbed


@kernel
def _tabulate(
    hierarchy: Hierarchy,
    weights: Weights,
    labels: Labels,
    targets: Index,
    start: int,
    stop: int,
    table: Array,
    width: int,
    label: Array,
    signal: Signal,
) -> None:
    """Write the downward labels of `targets[start:stop]` to their columns of `table`, which has a row a depth."""
    for column in range(start, stop):
        ancestors = hierarchy.depth[targets[column]] + 1
        search_upwards(hierarchy, weights, labels, targets[column], DOWN, ancestors, label)
        for depth in range(ancestors):
            table[depth * width + column] = label[depth]
        if column % 64 == 0 and stopped(signal, 0):
            return


@kernel
def _fill_rows(
    hierarchy: Hierarchy,
    weights: Weights,
    labels: Labels,
    sources: Index,
    targets: Index,
    place: Index,
    table: Array,
    label: Array,
    row: Array,
    matrix: Array,
    signal: Signal,
) -> None:
    """Write a row of `matrix` for each source.

    `targets` ascends, and `place` leads from a column of the matrix to its place there. `label` and `row` are room.
    """
    lanes = lanes_of(row)
    blank = splat(row, weights.absent)
    width = row.size - lanes
    for position in range(sources.size):
        vertex = sources[position]
        search_upwards(hierarchy, weights, labels, vertex, UP, hierarchy.depth[vertex] + 1, label)
        fill_row(row, 0, row.size, weights.absent)

        # Climb from the source. `targets[low:high]` are those in the subtree of the present ancestor.
        low = 0
        for target in targets:
            low += target < vertex
        high = low
        for depth in range(hierarchy.depth[vertex], -1, -1):
            while low > 0 and targets[low - 1] >= hierarchy.lowest[vertex]:
                low -= 1
            while high < targets.size and targets[high] <= vertex:
                high += 1
            rise = splat(row, label[depth])
            for column in range(low, high, lanes):
                falls = load_some(table, depth * width + column, high - column, blank)
                store(row, column, min_plus(load(row, column), rise, falls))
            vertex = hierarchy.parent[vertex]

        # Put the row in the user's order.
        for column in range(place.size):
            value = row[place[column]]
            matrix[position, column] = choose(value < weights.absent, float(value), np.inf)
        if position % 16 == 0 and stopped(signal, 16):
            return
