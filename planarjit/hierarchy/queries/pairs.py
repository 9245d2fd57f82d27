"""Distances of pairs: the least sum of the two labels over the common ancestors."""

import numpy as np

from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.labels import Labels, search_upwards
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.min_plus import lane_count
from planarjit.hierarchy.topology import DOWN, UP, Topology, common_ancestors
from planarjit.runtime.arrays import NONE, Array, Index, Weight, frozen
from planarjit.runtime.intrinsics import prefetch
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.simd import lanes_of, least_lane, load_some, min_plus, splat
from planarjit.structures.range_min import RangeMin

_BLOCK = 32  # pairs whose cache misses overlap
_PREFETCHED = 6  # vectors at the start of a label


def pair_distances(topology: Topology, metric: Metric, sources: Index, targets: Index, job: Job) -> Array:
    """The distance from each source to the target beside it. Both are the user's vertices."""
    distance = np.empty(sources.size)
    dtype = metric.weights.value.dtype
    sources, targets = frozen(sources), frozen(targets)

    def answer(share: tuple[int, int]) -> None:
        part = slice(*share)
        block = np.empty((_BLOCK, 3), np.int64)
        rows = np.empty((2, topology.height + lane_count(dtype)), dtype)

        _answer(
            topology.hierarchy,
            topology.rank,
            topology.depths,
            metric.weights,
            metric.labels,
            sources[part],
            targets[part],
            distance[part],
            block,
            rows[UP],
            rows[DOWN],
            job.signal,
        )

    job.stage("answering", sources.size)
    job.map(answer, job.shares(sources.size))
    return distance


@inline
def least_sum(a: Array, a_start: int, b: Array, b_start: int, count: int, absent: Weight) -> float:
    """The least sum of two rows of `count` entries, position by position; infinite if there is no path."""
    best = blank = splat(a, absent)
    for step in range(0, count, lanes_of(a)):
        left = count - step
        best = min_plus(best, load_some(a, a_start + step, left, blank), load_some(b, b_start + step, left, blank))
    least = least_lane(best)
    return float(least) if least < absent else np.inf


@kernel
def _answer(
    hierarchy: Hierarchy,
    rank: Index,
    depths: RangeMin,
    weights: Weights,
    labels: Labels,
    sources: Index,
    targets: Index,
    distance: Array,
    block: Array,
    rising: Array,
    falling: Array,
    signal: Signal,
) -> None:
    """Write the `distance` of each pair.

    The time goes on cache misses, so a block of pairs takes three passes, and each prefetches what the next reads.
    `block` holds each pair's source, target and number of common ancestors. `rising` and `falling` are room for labels.
    """
    rows = labels.value
    lanes = lanes_of(labels.value)
    for start in range(0, sources.size, _BLOCK):
        count = min(_BLOCK, sources.size - start)

        # Translate the vertices.
        for pair in range(count):
            source, target = rank[sources[start + pair]], rank[targets[start + pair]]
            block[pair, 0], block[pair, 1] = source, target
            prefetch(labels.start, source)
            prefetch(labels.start, target)
            prefetch(depths.to_end, min(source, target))
            prefetch(depths.from_start, max(source, target) - 1)

        # Count the common ancestors.
        for pair in range(count):
            source, target = block[pair, 0], block[pair, 1]
            common = common_ancestors(depths, source, target)
            block[pair, 2] = common
            for step in range(0, min(common, _PREFETCHED * lanes), lanes):
                prefetch(rows, labels.start[source] + step)
                prefetch(rows, labels.down + labels.start[target] + step)

        # Join the two labels, computing them first unless both are stored.
        for pair in range(count):
            source, target, common = block[pair, 0], block[pair, 1], block[pair, 2]
            out, back = labels.start[source], labels.start[target]
            if out != NONE and back != NONE:
                distance[start + pair] = least_sum(rows, out, rows, labels.down + back, common, weights.absent)
            else:
                search_upwards(hierarchy, weights, labels, source, UP, common, rising)
                search_upwards(hierarchy, weights, labels, target, DOWN, common, falling)
                distance[start + pair] = least_sum(rising, 0, falling, 0, common, weights.absent)

        if start % (8 * _BLOCK) == 0 and stopped(signal, 8 * _BLOCK):
            return
