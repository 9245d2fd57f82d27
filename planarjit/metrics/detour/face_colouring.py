"""Which pairs of runs have one *colour*, so that one portal lies on a shortest path between any two of their points.

Let a1, a, a2, b1, b, b2 lie in this order around a face. Paths from a to b1 and from a2 to b must meet, so

    d(a, b) <= d(a, b1) + d(a2, b) - d(a2, b1).

The excess of the right side only grows as a and b move apart. So if there is none for a1 and b2, the distances between
the runs a1..a2 and b1..b2 are sums of a height on each. Four distances thus test a pair's colour, with no need for the
thesis's order of portals by leftmost paths, which would take exact ties. The heights bound the distances from above
even if rounding deceives the test.

A pair of single steps has an excess only where the shortest-path tree changes as its root moves along the first step,
and that happens O(n) times around a face (Klein). So halving a face of k steps until each pair has one colour leaves
runs of O(k min(k, √n)) steps in all.
"""

from collections.abc import Callable

import numpy as np

from planarjit.metrics.detour.cone_sweep import RunPairs
from planarjit.metrics.detour.face_walks import Runs
from planarjit.runtime.arrays import Array, Index

Distances = Callable[[Index, Index], Array]

_NOISE = 2.0**-44
"""The share of a distance that rounding may have changed."""


def has_one_colour(runs: Runs, pairs: Index, distances: Distances) -> Array:
    """Test pairs of different runs."""
    a1, b1 = runs.walks.ends[runs.span[pairs, 0], 0]
    a2, b2 = runs.walks.ends[runs.span[pairs, 1] - 1, 1]
    outer, inner, from_first, to_last = distances(np.stack([a1, a2, a1, a2]), np.stack([b2, b1, b1, b2]))
    return (from_first + to_last) * (1 - _NOISE) <= outer + inner


def with_heights(runs: Runs, pairs: Index, xy: Array, distances: Distances) -> RunPairs:
    """The vertices of pairs of one colour, with heights whose sums are no less than the distances."""
    ends = runs.walks.ends
    start, stop = runs.span[pairs.T.ravel()].T
    sizes = stop - start + 1
    first = np.r_[0, np.cumsum(sizes)]
    run = np.arange(sizes.size).repeat(sizes)
    pair = run // 2
    in_second = run % 2 == 1

    # The tail of each step, and the head of the last.
    step = start[run] + np.arange(run.size) - first[run]
    is_last = (step == stop[run]).astype(np.int64)
    vertex = ends[step - is_last, is_last]

    # The first run is measured from b1, and the second from a2.
    a2 = vertex[first[1::2] - 1]
    b1 = vertex[first[1::2]]
    height = distances(np.where(in_second, a2[pair], b1[pair]), vertex)
    noise = _NOISE * np.maximum.reduceat(height, first[:-1:2])
    height += np.where(in_second, (noise - height[first[1::2]])[pair], 0)

    # Where two runs touch, that noise would be divided by no gap. Their common vertex is a portal, so measure from it.
    least = np.minimum.reduceat(height, first[:-1])
    has_portal = least[::2] + least[1::2] <= 4 * noise
    lowest = np.flatnonzero(~in_second & (height == least[run]))
    portal = vertex[lowest[np.searchsorted(lowest, first[:-1:2])]]
    again = np.flatnonzero(has_portal[pair])
    height[again] = distances(portal[pair[again]], vertex[again])
    return RunPairs(first=first, xy=np.ascontiguousarray(xy[vertex], np.float64), height=height, has_portal=has_portal)
