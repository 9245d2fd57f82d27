"""Shortcut lengths, by min-plus elimination in postorder (Lipton, Rose and Tarjan).

Afterwards a shortcut is as long as the shortest path between its ends through lower vertices, as in the
customizable contraction hierarchies of Dibbelt, Strasser and Wagner. The work is the sum of the squared
shortcut counts: O(n^1.5) with separators of size O(sqrt n).

Eliminating a vertex touches only pairs of its ancestors, so the offers it makes wait in one triangular
matrix indexed by depth, and need no search. Runs of vertices with nested rows are eliminated together
with vectors. Threads take ranges of the postorder; the few vertices above the ranges come last.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.weights.dart_lengths import check_total
from planarjit.hierarchy.elimination import Hierarchy, subtree_ranges
from planarjit.hierarchy.min_plus import INT_INFINITY, infinity, lane_count
from planarjit.hierarchy.topology import DOWN, UP, Inputs, Topology
from planarjit.runtime.arrays import NONE, Array, Index, Weight, frozen
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory
from planarjit.runtime.simd import lanes_of, load_some, min_plus, splat, store_some

_PANEL = 64  # the most pivots eliminated together; their rows should stay in the cache
_NARROW = 8  # rows shorter than this are quicker without vectors


class Weights(NamedTuple):
    """The length of a shortcut in one way is `value[way * down + shortcut]`."""

    value: Array  # the lengths of all shortcuts upwards, then downwards unless those are the same
    down: int  # where the downward lengths start: 0 if symmetric
    absent: Weight  # stands for no path


def input_weights(topology: Topology, length: Array, integer: bool, job: Job) -> Weights:
    """Put each edge on its shortcut, in int32 if every path is short, and every length whole and not negative."""
    hierarchy, inputs = topology.hierarchy, topology.inputs
    listed = np.empty(inputs.edge.size)
    shares = job.shares(topology.order.size)
    surveys = job.map(lambda share: _survey(inputs, length, *share, listed), shares)
    longest = sum(total for total, _ in surveys)
    check_total(longest, integer, "the length of a path could reach")
    dtype = np.int32 if longest < INT_INFINITY and all(whole for _, whole in surveys) else np.float64

    size = hierarchy.reach.size
    weights = Weights(value=np.empty(2 * size, dtype), down=size, absent=infinity(dtype))
    symmetric = all(job.map(lambda share: _place_inputs(hierarchy, inputs, listed, *share, weights), shares))
    if symmetric:
        return weights._replace(value=job.run(weights.value[:size].copy), down=0)
    return weights


def longest_path(topology: Topology, length: Array) -> float:
    """A bound on the size of any simple path's length."""
    listed = np.empty(topology.inputs.edge.size)
    longest, _ = _survey(topology.inputs, length, 0, topology.order.size, listed)
    return longest


def eliminate(topology: Topology, weights: Weights, job: Job) -> Weights:
    """Lower the weights in place to their final values."""
    hierarchy = topology.hierarchy
    dtype = weights.value.dtype
    ranges, shared = subtree_ranges(hierarchy, job)
    ways = 2 if weights.down else 1
    cells = topology.height * (topology.height - 1) // 2
    require_memory(len(ranges) * ways * cells * dtype.itemsize, "elimination", "use fewer threads")

    def run(vertices: Index, floor: int, offers: Array) -> None:
        row = np.empty(lane_count(dtype), dtype)
        _eliminate(hierarchy, weights, vertices, floor, offers, row, job.signal)

    def run_range(part: tuple[int, int]) -> Array:
        start, stop = part
        offers = np.full((ways, cells), weights.absent)
        run(np.arange(start, stop, dtype=np.int32), start, offers)
        return offers

    job.stage("eliminating", topology.order.size)
    waiting = job.map(run_range, ranges)

    # The offers that still wait are for the vertices above the ranges, which are eliminated last.
    for (_, stop), offers in zip(ranges, waiting, strict=True):
        _collect_ancestors(hierarchy, weights, stop - 1, offers)
    if shared.size:
        job.run(run, shared, 0, waiting[0])
    return weights._replace(value=frozen(weights.value))


@kernel
def _survey(inputs: Inputs, length: Array, start: int, stop: int, listed: Array) -> tuple[float, bool]:
    """Copy the lengths of the edges at vertices `start..stop-1` to `listed`, in the order of the inputs.

    Returns their share of a bound on the length of a simple path, which takes at most two of the edges listed at each
    vertex; and whether all are whole and not negative.
    """
    total = 0.0
    whole = True
    for vertex in range(start, stop):
        longest = second = 0.0
        for item in range(inputs.first[vertex], inputs.first[vertex + 1]):
            value = length[inputs.edge[item]]
            listed[item] = value
            whole &= (value == np.floor(value)) & (value >= 0)
            size = abs(value) if value < np.inf else 0.0
            second = max(second, min(longest, size))
            longest = max(longest, size)
        total += longest + second
    return total, whole


@kernel
def _place_inputs(hierarchy: Hierarchy, inputs: Inputs, listed: Array, start: int, stop: int, weights: Weights) -> bool:
    """Give each shortcut of the vertices `start..stop-1` the length of its shortest edge, in each way.

    Returns whether these shortcuts are as long one way as the other.
    """
    value, down, absent = weights
    for shortcut in range(hierarchy.first[start], hierarchy.first[stop]):
        value[shortcut] = value[down + shortcut] = absent

    for item in range(inputs.first[start], inputs.first[stop]):
        for way in range(2):
            own = way * down + inputs.shortcut[item]
            runs_this_way = (inputs.ways[item] >> way) & 1 != 0
            value[own] = min(value[own], choose(runs_this_way, listed[item], np.inf))

    symmetric = True
    for shortcut in range(hierarchy.first[start], hierarchy.first[stop]):
        symmetric &= value[shortcut] == value[down + shortcut]
    return symmetric


@inline
def _row_start(depth: int) -> int:
    """Where the offers for the shortcuts of the vertex at this depth start, in the triangular matrix."""
    return (depth * (depth - 1)) >> 1


@inline
def _collect(hierarchy: Hierarchy, weights: Weights, vertex: int, offers: Array) -> None:
    """Take the offers that wait for a vertex's shortcuts, and clear them for the next at this depth."""
    row = _row_start(hierarchy.depth[vertex])
    for way in range(offers.shape[0]):
        for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
            cell = row + hierarchy.reach[shortcut]
            own = way * weights.down + shortcut
            weights.value[own] = min(weights.value[own], offers[way, cell])
            offers[way, cell] = weights.absent


@kernel
def _collect_ancestors(hierarchy: Hierarchy, weights: Weights, vertex: int, offers: Array) -> None:
    """`_collect` for a vertex and all its ancestors."""
    while vertex != NONE:
        _collect(hierarchy, weights, vertex, offers)
        vertex = hierarchy.parent[vertex]


@inline
def _eliminate_one(hierarchy: Hierarchy, weights: Weights, vertex: int, offers: Array) -> None:
    """Offer the path through `vertex` to the shortcut between each pair of its upper neighbours.

    Of two shortcuts, `near` leads to the lower neighbour and `far` to the higher.
    """
    value, down, _ = weights
    start = hierarchy.first[vertex]
    for near in range(start + 1, hierarchy.first[vertex + 1]):
        row = _row_start(hierarchy.reach[near])
        rising, falling = value[near], value[down + near]
        for far in range(start, near):
            cell = row + hierarchy.reach[far]
            offers[UP, cell] = min(offers[UP, cell], falling + value[far])
            if down:
                offers[DOWN, cell] = min(offers[DOWN, cell], value[down + far] + rising)


@kernel
def _eliminate_run(hierarchy: Hierarchy, weights: Weights, low: int, high: int, offers: Array, row: Array) -> None:
    """Eliminate `low..high-1`, where each row is the next one plus one shortcut.

    So position i means one vertex in all of them: a later pivot, or a vertex above the run. The rows of later pivots
    are lowered in place, and the vertices above get `offers`. `row` is room for one vector.
    """
    value, down, absent = weights
    first = hierarchy.first
    reach = hierarchy.reach
    lanes = lanes_of(value)
    width = first[low + 1] - first[low]
    blank = splat(value, absent)

    # Go up through the upper neighbours of `low`. The rows of the pivots below position `near` are final.
    for near in range(width - 1, 0, -1):
        pivot = low + width - near  # the vertex at that position, if it is in the run
        for way in range(offers.shape[0]):
            along = way * down
            across = down - way * down + near  # position `near`, in the opposite way
            for far in range(0, near, lanes):
                # The best paths through lower pivots, between `near` and one vector of positions from `far` on.
                best = blank
                for lower in range(low, min(pivot, high)):
                    segment = load_some(value, along + first[lower] + far, near - far, blank)
                    best = min_plus(best, splat(value, value[across + first[lower]]), segment)

                if pivot < high:
                    own = along + first[pivot] + far
                    best = min_plus(best, splat(value, 0), load_some(value, own, near - far, blank))
                    store_some(value, own, near - far, best)
                    continue

                # The vertex is above the run, so scatter the vector into its offers.
                store_some(row, 0, lanes, best)
                start = _row_start(reach[first[low] + near])
                for lane in range(min(lanes, near - far)):
                    cell = start + reach[first[low] + far + lane]
                    offers[way, cell] = min(offers[way, cell], row[lane])


@kernel
def _eliminate(
    hierarchy: Hierarchy, weights: Weights, vertices: Index, floor: int, offers: Array, row: Array, signal: Signal
) -> None:
    """Eliminate those of `vertices` whose subtrees start at `floor` or later; the others only collect.

    `vertices` ascends. Lowers `weights`, and leaves in `offers` what is meant for vertices further up.
    """
    first = hierarchy.first
    position = reported = 0
    while position < vertices.size:
        low = vertices[position]
        position += 1
        _collect(hierarchy, weights, low, offers)
        if hierarchy.lowest[low] < floor:
            continue

        # Extend the run up the tree while each row is the one before less its last shortcut.
        width = first[low + 1] - first[low]
        high = low + 1
        while (
            width >= _NARROW
            and high - low < _PANEL
            and position < vertices.size
            and vertices[position] == high == hierarchy.parent[high - 1]
            and hierarchy.lowest[high] >= floor
            and first[high + 1] - first[high] == width - (high - low)
        ):
            _collect(hierarchy, weights, high, offers)
            position += 1
            high += 1

        if high == low + 1:
            _eliminate_one(hierarchy, weights, low, offers)
        else:
            _eliminate_run(hierarchy, weights, low, high, offers, row)

        if width >= _PANEL or position - reported >= 4096:
            if stopped(signal, position - reported):
                return
            reported = position
