"""The *chain* of a shortest path: its shortcuts, up from the source to a peak and down to the target.

One search defines the chain, and the sweeps of `carrying/` repeat its arithmetic. It goes up through the ancestors of
the source and down through those of the target, adding one shortcut at a time. Of tied ways into a vertex, the one from
the nearest depth wins, except that a vertex is a peak if it can be.

Labels only find that chain sooner. In int32 they lead straight to it. In floats they were summed in another order, so
they narrow the search to the vertices that rounding cannot rule out.
"""

from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy, ancestor_at
from planarjit.hierarchy.labels import Labels
from planarjit.hierarchy.queries.pairs import least_sum
from planarjit.hierarchy.topology import DOWN, UP, Topology, common_ancestors
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.range_min import RangeMin

INCONSISTENT = -1
"""A kernel's answer to a length that nothing explains, as in a damaged file."""
_NEARLY = 2.0**-32
"""Two orders of summing a chain differ by far less than this share of its largest partial sum."""


class Climb(NamedTuple):
    """Room for finding one chain after another. The first three are indexed by way."""

    distance: Array  # by depth: from the source
    before: Index  # by depth: the depth that the distance came from
    vertex: Index  # the ancestors of the source, or of the target, that are searched; ascending
    peaks: Index  # the depths at which the labels let a shortest chain peak, descending
    is_wanted: Array  # by depth
    stack: Index  # the chain's vertices, the source on top, with room for splitting its shortcuts
    length: Array  # one float64: that of the chain


def new_climb(topology: Topology, weights: Weights) -> Climb:
    shape = (2, topology.height)
    return Climb(
        distance=np.empty(shape, weights.value.dtype),
        before=np.empty(shape, np.int32),
        vertex=np.empty(shape, np.int32),
        peaks=indices(topology.height),
        is_wanted=np.empty(topology.height, np.bool_),
        stack=indices(3 * topology.height + 1),
        length=np.empty(1),
    )


def inconsistent() -> InputError:
    return InputError("the oracle's shortcuts do not match its edges; build it again")


@kernel
def find_chain(
    hierarchy: Hierarchy,
    depths: RangeMin,
    weights: Weights,
    labels: Labels,
    slack: float,
    source: int,
    target: int,
    climb: Climb,
) -> int:
    """Write the chain's `stack` and `length`. Return the number of its vertices, 0 for no path, or INCONSISTENT."""
    common = common_ancestors(depths, source, target)
    if labels.start[source] != NONE and labels.start[target] != NONE:
        rising = labels.start[source]
        falling = labels.down + labels.start[target]
        best = least_sum(labels.value, rising, labels.value, falling, common, weights.absent)
        climb.length[0] = best
        if best == np.inf:
            return 0

        is_exact = weights.absent < np.inf
        tolerance = 0.0 if is_exact else _NEARLY * abs(best)
        if slack:  # some lengths are negative, so a part of the chain may be far longer than the whole
            tolerance += _NEARLY * _largest(labels.value, rising, hierarchy.depth[source])
            tolerance += _NEARLY * _largest(labels.value, falling, hierarchy.depth[target])
        peaks = 0
        for depth in range(common - 1, -1, -1):
            if labels.value[rising + depth] + labels.value[falling + depth] <= best + tolerance:
                climb.peaks[peaks] = depth
                peaks += 1
        if peaks == 0:
            return INCONSISTENT
        if is_exact:
            return _follow_labels(hierarchy, weights, labels, source, target, peaks, climb)

        rises = _list_near(hierarchy, weights, labels, source, UP, peaks, tolerance, climb)
        falls = _list_near(hierarchy, weights, labels, target, DOWN, peaks, tolerance, climb)
        size = _search(hierarchy, weights, common, rises, falls, climb)
        if climb.length[0] <= best + tolerance:
            return size

    rises = _list_ancestors(hierarchy, source, climb.vertex[UP])
    falls = _list_ancestors(hierarchy, target, climb.vertex[DOWN])
    return _search(hierarchy, weights, common, rises, falls, climb)


@inline
def _largest(rows: Array, start: int, count: int) -> float:
    """The greatest size among `count` entries that are finite."""
    largest = 0.0
    for entry in range(start, start + count):
        if rows[entry] < np.inf:
            largest = max(largest, abs(rows[entry]))
    return largest


@kernel
def _list_ancestors(hierarchy: Hierarchy, vertex: int, listed: Index) -> int:
    """List a vertex and its ancestors, ascending, and return their number."""
    count = 0
    while vertex != NONE:
        summit = hierarchy.summit[vertex]
        for step in range(summit + 1 - vertex):
            listed[count + step] = vertex + step
        count += summit + 1 - vertex
        vertex = hierarchy.parent[summit]
    return count


@kernel
def _list_near(
    hierarchy: Hierarchy,
    weights: Weights,
    labels: Labels,
    end: int,
    way: int,
    peaks: int,
    tolerance: float,
    climb: Climb,
) -> int:
    """List in `climb.vertex[way]` the vertices of the nearly shortest chains between `end` and the peaks.

    Returns their number. Only a shortcut that is nearly the best way to its upper end needs that end's label read.
    """
    rows = labels.value
    own = way * labels.down + labels.start[end]
    top = climb.peaks[peaks - 1]
    climb.is_wanted[top : hierarchy.depth[end]] = False
    climb.is_wanted[hierarchy.depth[end]] = True

    count = 0
    vertex = end
    for depth in range(hierarchy.depth[end], top - 1, -1):
        if not climb.is_wanted[depth]:
            continue
        vertex = upper = ancestor_at(hierarchy, vertex, depth)
        climb.vertex[way, count] = vertex
        count += 1

        so_far = rows[own + depth] - tolerance
        for shortcut in range(hierarchy.first[vertex + 1] - 1, hierarchy.first[vertex] - 1, -1):
            reach = hierarchy.reach[shortcut]
            if reach < top:
                break
            offer = so_far + weights.value[way * weights.down + shortcut]
            if offer > rows[own + reach] or offer == np.inf or climb.is_wanted[reach]:
                continue
            upper = ancestor_at(hierarchy, upper, reach)
            onward = way * labels.down + labels.start[upper]
            for peak in climb.peaks[:peaks]:
                if peak <= reach and offer + rows[onward + peak] <= rows[own + peak]:
                    climb.is_wanted[reach] = True
                    break
    return count


@kernel
def _search(hierarchy: Hierarchy, weights: Weights, common: int, rises: int, falls: int, climb: Climb) -> int:
    """As `find_chain`, through the first `rises` and `falls` of `climb.vertex`. The ends share `common` ancestors."""
    source, target = climb.vertex[UP, 0], climb.vertex[DOWN, 0]
    rising, falling = climb.distance[UP], climb.distance[DOWN]
    rising[: hierarchy.depth[source]] = weights.absent
    falling[: hierarchy.depth[target]] = weights.absent
    rising[hierarchy.depth[source]] = 0

    # Up from the source. Of equal offers the last stays.
    for vertex in climb.vertex[UP, :rises]:
        depth = hierarchy.depth[vertex]
        distance = rising[depth]
        if distance < weights.absent:
            for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                upper = hierarchy.reach[shortcut]
                offer = distance + weights.value[shortcut]
                if offer <= rising[upper]:
                    rising[upper] = offer
                    climb.before[UP, upper] = depth

    # Down to the target. Of equal offers the first stays.
    for position in range(falls - 1, -1, -1):
        vertex = climb.vertex[DOWN, position]
        depth = hierarchy.depth[vertex]
        best = rising[depth] if depth < common else weights.absent
        before = NONE
        for shortcut in range(hierarchy.first[vertex + 1] - 1, hierarchy.first[vertex] - 1, -1):
            offer = falling[hierarchy.reach[shortcut]] + weights.value[weights.down + shortcut]
            if offer < best:
                best = offer
                before = hierarchy.reach[shortcut]
        falling[depth] = best
        climb.before[DOWN, depth] = before

    depth = hierarchy.depth[target]
    if not falling[depth] < weights.absent:
        climb.length[0] = np.inf
        return 0
    climb.length[0] = falling[depth]

    # Stack the chain from the target back to the peak, and on to the source.
    climb.stack[0] = target
    size = 1
    while climb.before[DOWN, depth] != NONE:
        depth = climb.before[DOWN, depth]
        climb.stack[size] = ancestor_at(hierarchy, target, depth)
        size += 1
    while depth < hierarchy.depth[source]:
        depth = climb.before[UP, depth]
        climb.stack[size] = ancestor_at(hierarchy, source, depth)
        size += 1
    return size


@kernel
def _follow_labels(
    hierarchy: Hierarchy, weights: Weights, labels: Labels, source: int, target: int, peaks: int, climb: Climb
) -> int:
    """As `find_chain`, for labels that are exact and not negative."""
    rows = labels.value
    vertex = target
    climb.stack[0] = vertex
    size = 1

    # Back from the target. Invariant: the `peaks` are those of the shortest chains that end with the stack.
    while hierarchy.depth[vertex] > climb.peaks[0]:
        own = labels.down + labels.start[vertex]
        top = climb.peaks[peaks - 1]
        upper = vertex
        kept = 0
        for shortcut in range(hierarchy.first[vertex + 1] - 1, hierarchy.first[vertex] - 1, -1):
            reach = hierarchy.reach[shortcut]
            weight = weights.value[weights.down + shortcut]
            if kept or reach < top:
                break
            if weight <= rows[own + reach] and weight < weights.absent:
                upper = ancestor_at(hierarchy, upper, reach)
                onward = labels.down + labels.start[upper]
                for peak in climb.peaks[:peaks]:
                    if peak <= reach and weight + rows[onward + peak] <= rows[own + peak]:
                        climb.peaks[kept] = peak
                        kept += 1
        if not kept:
            return INCONSISTENT
        peaks = kept
        vertex = upper
        climb.stack[size] = vertex
        size += 1

    # Back from the peak. The highest vertex on any shortest chain up to it is joined to it by a shortcut.
    own = labels.start[source]
    depth = hierarchy.depth[vertex]
    ancestors = _list_ancestors(hierarchy, source, climb.vertex[UP])
    for lower in range(depth + 1, ancestors):
        rest = rows[own + depth] - rows[own + lower]
        vertex = climb.vertex[UP, ancestors - 1 - lower]
        if rest >= 0 and rows[labels.start[vertex] + depth] <= rest:
            depth = lower
            climb.stack[size] = vertex
            size += 1
    return size
