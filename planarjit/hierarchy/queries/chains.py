"""The *chain* of a shortest path: its shortcuts, up from the source to a peak and down to the target.

Between labelled vertices the labels give the peak, and lead to it from both ends. Otherwise two upward searches do.
"""

from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy, ancestor_at
from planarjit.hierarchy.labels import Labels
from planarjit.hierarchy.topology import DOWN, UP, Topology, common_ancestors
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.structures.range_min import RangeMin

INCONSISTENT = -1
"""A kernel's answer to a length that nothing explains, as in a damaged file."""


class Climb(NamedTuple):
    """Room for finding one chain after another. The first three are indexed by way, then depth."""

    distance: Array
    vertex: Index
    below: Index  # the depth that the distance came from
    stack: Index  # the chain's vertices, the source on top, with room for splitting its shortcuts


def new_climb(topology: Topology, weights: Weights) -> Climb:
    shape = (2, topology.height)
    return Climb(
        distance=np.empty(shape, weights.value.dtype),
        vertex=np.empty(shape, np.int32),
        below=np.empty(shape, np.int32),
        stack=indices(3 * topology.height + 1),
    )


def inconsistent() -> InputError:
    return InputError("the oracle's shortcuts do not match its edges; build it again")


@kernel
def find_chain(
    hierarchy: Hierarchy, depths: RangeMin, weights: Weights, labels: Labels, source: int, target: int, climb: Climb
) -> int:
    """Put the chain's vertices on `climb.stack`. Return their number, 0 for no path, or INCONSISTENT."""
    common = common_ancestors(depths, source, target)
    if labels.start[source] == NONE or labels.start[target] == NONE:
        return _by_searches(hierarchy, weights, source, target, common, climb)

    # The chain peaks at the common ancestor with the least sum.
    rising = labels.start[source]
    falling = labels.down + labels.start[target]
    best = weights.absent
    peak = NONE
    for depth in range(common - 1, -1, -1):
        total = labels.value[rising + depth] + labels.value[falling + depth]
        if total < best:
            best = total
            peak = depth
    if peak == NONE:
        return 0

    # List the way up from each end. Both lists end with the peak.
    falls = _follow_labels(hierarchy, weights, labels, target, DOWN, peak, climb)
    rises = _follow_labels(hierarchy, weights, labels, source, UP, peak, climb)
    if falls == INCONSISTENT or rises == INCONSISTENT:
        return INCONSISTENT
    for place in range(falls):
        climb.stack[place] = climb.vertex[DOWN, place]
    for place in range(rises - 1):
        climb.stack[falls + place] = climb.vertex[UP, rises - 2 - place]
    return falls + rises - 1


@kernel
def _follow_labels(
    hierarchy: Hierarchy, weights: Weights, labels: Labels, vertex: int, way: int, peak: int, climb: Climb
) -> int:
    """List in `climb.vertex[way]` the chain from `vertex` to its ancestor at depth `peak`, and return its size.

    Each entry of a label was made as a shortcut plus an entry of its upper end's label, so one such sum is no greater.
    Only shortcuts that are the best way to their upper ends were used, which spares reading most of those labels.
    """
    to_peak = way * labels.down + peak
    climb.vertex[way, 0] = vertex
    size = 1
    while hierarchy.depth[vertex] > peak:
        own = way * labels.down + labels.start[vertex]
        upper = vertex
        for shortcut in range(hierarchy.first[vertex + 1] - 1, hierarchy.first[vertex] - 1, -1):
            reach = hierarchy.reach[shortcut]
            weight = weights.value[way * weights.down + shortcut]
            if reach < peak:
                return INCONSISTENT
            if weight <= labels.value[own + reach]:
                upper = ancestor_at(hierarchy, upper, reach)
                if weight + labels.value[to_peak + labels.start[upper]] <= labels.value[own + peak]:
                    break
        else:
            return INCONSISTENT
        vertex = upper
        climb.vertex[way, size] = vertex
        size += 1
    return size


@kernel
def _by_searches(hierarchy: Hierarchy, weights: Weights, source: int, target: int, common: int, climb: Climb) -> int:
    """As `find_chain`, with no labels. The two ends have `common` ancestors."""
    stack = climb.stack
    distance = climb.distance

    # Search upwards from both ends.
    for way in range(2):
        vertex = source if way == UP else target
        for depth in range(hierarchy.depth[vertex]):
            distance[way, depth] = weights.absent
        distance[way, hierarchy.depth[vertex]] = 0
        climb.below[way, hierarchy.depth[vertex]] = NONE
        for depth in range(hierarchy.depth[vertex], -1, -1):
            climb.vertex[way, depth] = vertex
            if distance[way, depth] < weights.absent:
                for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                    upper = hierarchy.reach[shortcut]
                    offer = distance[way, depth] + weights.value[way * weights.down + shortcut]
                    if offer < distance[way, upper]:
                        distance[way, upper] = offer
                        climb.below[way, upper] = depth
            vertex = hierarchy.parent[vertex]

    # The chain peaks at the common ancestor with the least sum.
    best = weights.absent
    peak = NONE
    for depth in range(common - 1, -1, -1):
        rise, fall = distance[UP, depth], distance[DOWN, depth]
        if max(rise, fall) < weights.absent and rise + fall < best:
            best = rise + fall
            peak = depth

    # Stack the way from the peak to the target, and turn it over.
    size = 0
    depth = peak
    while depth != NONE:
        stack[size] = climb.vertex[DOWN, depth]
        depth = climb.below[DOWN, depth]
        size += 1
    for low in range(size // 2):
        stack[low], stack[size - 1 - low] = stack[size - 1 - low], stack[low]

    # Stack the way from below the peak to the source.
    depth = climb.below[UP, peak] if size else NONE
    while depth != NONE:
        stack[size] = climb.vertex[UP, depth]
        depth = climb.below[UP, depth]
        size += 1
    return size
