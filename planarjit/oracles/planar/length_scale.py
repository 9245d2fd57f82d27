"""Choosing the scale on which a planar oracle's lengths become whole numbers.

A length is rounded up, which adds less than 2**-31 of itself if it keeps 32 bits. So the scale gives the least length
that many, as long as every distance then fits in 51 bits. Only distances must fit: an arc that is longer than all of
them lies on no shortest path. If even those do not fit, the scale is the finest that holds them, and the shortest arcs
are *coarse*. `near_pairs.py` mends the few answers in which coarse arcs could show.
"""

from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import Scale
from planarjit.errors import LimitError
from planarjit.graph.darts import Darts
from planarjit.graph.weights.dart_lengths import SLACK, is_exact, path_bound
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.search.arcs import Arcs
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_PATH_BITS = 51
_EXACT_BITS = 53  # for lengths that must not be coarse; prices are found in floats, which hold this many
_FILLER_BITS = 6  # by which a missing arc is longer than any distance
_DYNAMIC_BITS = 8  # the same where closing an edge may lengthen the distances; more would let sums of fillers saturate
_MOST_FILLER_BITS = 59


class Reach(NamedTuple):
    """Bounds on the size of every finite distance, in the user's units."""

    now: float
    per_closure: float  # the most that closing or opening one edge adds
    any_path: float  # whatever is closed


class Fit(NamedTuple):
    """How lengths are held in whole numbers."""

    scale: Scale
    filler: int  # stands for a missing arc; 64 times `reach.now` or more
    reach: Reach
    is_finest: bool  # whether the distances set the scale, so that arcs may be coarse


def choose_scale(length: Array, darts: Darts, of_dart: Array, integer: bool, dynamic: bool, job: Job) -> Fit:
    """`length` is per edge, and `of_dart` the same per dart. Files do not keep the outcome, so it must never change."""
    finite = length[length < np.inf]
    sizes = np.abs(finite)
    any_path = path_bound(finite, darts.first.size - 1, integer)
    scale = Scale(0) if is_exact(finite) else Scale.for_least(sizes[sizes > 0].min())

    # A bound on all simple paths costs no search, and mostly will do.
    reach = Reach(now=any_path, per_closure=0.0, any_path=any_path)
    if any_path and not scale.holds(any_path, _PATH_BITS):
        reach = _reach_by_searches(darts, np.abs(of_dart), any_path, job)

    # Plain searches cannot stand in where lengths are negative, and whole numbers that fit are not rounded.
    is_finest = False
    stays_exact = scale.shift == 0 and scale.holds(reach.now, _EXACT_BITS)
    if finite.min(initial=0) < 0:
        reach = reach._replace(now=max(reach.now, float(sizes.max())))
        if not scale.holds(reach.now * (1 + SLACK), _EXACT_BITS):
            raise LimitError(
                "some lengths are negative, and distances could pass about 2**21 times the smallest, which a planar "
                "oracle cannot keep within 1e-9; round them to smaller whole numbers, or use the default DistanceOracle"
            )
    elif reach.now and not stays_exact and not scale.holds(reach.now, _PATH_BITS):
        scale = Scale.for_bound(reach.now, _PATH_BITS)
        is_finest = True

    bits = max(scale.bits_of(reach.now), 0) if reach.now else 0
    spare_bits = _DYNAMIC_BITS if dynamic and reach.per_closure else _FILLER_BITS
    return Fit(scale=scale, filler=2 ** min(bits + spare_bits, _MOST_FILLER_BITS), reach=reach, is_finest=is_finest)


def _reach_by_searches(darts: Darts, size: Array, any_path: float, job: Job) -> Reach:
    """Bound the distances by one search in each *cluster*: a component of the links that run both ways.

    From its first to its last vertex in a cluster, a shortest path is no longer than the way through the cluster's
    root. Then it ends, or leaves the cluster for good by one arc. Closing an edge at most splits one cluster in two.
    """
    vertices = darts.first.size - 1
    two_way = Arcs(darts.first, darts.head, frozen(np.maximum(size, size[darts.rev])))
    root = indices(vertices, NONE)
    radius = np.zeros(vertices)
    distance = np.full(vertices, np.inf)
    job.run(_grow_clusters, two_way, root, radius, distance, new_heap(vertices, np.float64), job.signal)

    # Find the longest arc out of each cluster.
    tail_root = root[darts.head[darts.rev]]
    leaves = (size < np.inf) & (tail_root != root[darts.head])
    longest_exit = np.full(vertices, -np.inf)
    np.maximum.at(longest_exit, tail_root[leaves], size[leaves])
    has_exit = longest_exit >= 0

    with np.errstate(over="ignore"):
        width = 2 * radius
        now = (width + longest_exit).sum(where=has_exit) + width.max(initial=0, where=~has_exit)
        per_closure = 2 * (width.max() + size.max(initial=0, where=size < np.inf))
    return Reach(now=min(float(now), any_path), per_closure=min(float(per_closure), any_path), any_path=any_path)


@kernel
def _grow_clusters(arcs: Arcs, root: Index, radius: Array, distance: Array, heap: Heap, signal: Signal) -> None:
    """Search from each vertex that no search has reached. Writes each vertex's `root`, and each root's `radius`."""
    for start in range(root.size):
        if root[start] != NONE:
            continue
        distance[start] = 0
        size = heap_offer(heap, 0, start, 0.0)
        while size:
            vertex = heap.item[0]
            size = heap_pop(heap, size)
            root[vertex] = start
            radius[start] = distance[vertex]
            if vertex % 4096 == 0 and stopped(signal, 0):
                return

            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                other = arcs.head[arc]
                offer = distance[vertex] + arcs.length[arc]
                if offer < distance[other]:
                    distance[other] = offer
                    size = heap_offer(heap, size, other, offer)
