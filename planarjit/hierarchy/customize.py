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
    value: Array  # the lengths of all shortcuts upwards, then downwards unless those are the same
    down: int  # where the downward lengths start: 0 if symmetric
    absent: Weight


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
    weights = Weights(np.empty(2 * size, dtype), size, infinity(dtype))
    if all(job.map(lambda share: _place_inputs(hierarchy, inputs, listed, *share, weights), shares)):
        return Weights(job.run(weights.value[:size].copy), 0, weights.absent)
    return weights


def longest_path(topology: Topology, length: Array) -> float:
    """A bound on the size of any simple path's length."""
    return _survey(topology.inputs, length, 0, topology.order.size, np.empty(topology.inputs.edge.size))[0]


def eliminate(topology: Topology, weights: Weights, job: Job) -> Weights:
    """Lower the weights in place to their final values."""
    hierarchy, height, dtype = topology.hierarchy, topology.height, weights.value.dtype
    ranges, shared = subtree_ranges(hierarchy, job)
    shape = 2 if weights.down else 1, height * (height - 1) // 2
    require_memory(len(ranges) * shape[0] * shape[1] * dtype.itemsize, "elimination", "use fewer threads")

    def run(vertices: Index, floor: int, offers: Array) -> Array:
        row = np.empty(lane_count(dtype), dtype)
        _eliminate(hierarchy, weights, vertices, floor, offers, row, job.signal)
        return offers

    job.stage("eliminating", topology.order.size)
    waiting = job.map(
        lambda part: run(np.arange(*part, dtype=np.int32), part[0], np.full(shape, weights.absent)), ranges
    )
    for (_, stop), offers in zip(ranges, waiting, strict=True):
        _collect_ancestors(hierarchy, weights, stop - 1, offers)
    if shared.size:
        job.run(run, shared, 0, waiting[0])
    return weights._replace(value=frozen(weights.value))


@kernel
def _survey(inputs: Inputs, length: Array, start: int, stop: int, listed: Array) -> tuple[float, bool]:
    """Bound the length of a simple path: it takes at most two of the edges listed at each vertex."""
    total, whole = 0.0, True
    for vertex in range(start, stop):
        longest = second = 0.0
        for item in range(inputs.first[vertex], inputs.first[vertex + 1]):
            value = listed[item] = length[inputs.edge[item]]
            whole &= (value == np.floor(value)) & (value >= 0)
            value = abs(value) if value < np.inf else 0.0
            longest, second = max(longest, value), max(second, min(longest, value))
        total += longest + second
    return total, whole


@kernel
def _place_inputs(hierarchy: Hierarchy, inputs: Inputs, listed: Array, start: int, stop: int, weights: Weights) -> bool:
    """Tell whether these vertices' shortcuts are as long one way as the other."""
    value, down, absent = weights
    for shortcut in range(hierarchy.first[start], hierarchy.first[stop]):
        value[shortcut] = value[down + shortcut] = absent
    for item in range(inputs.first[start], inputs.first[stop]):
        for way in range(2):
            own = way * down + inputs.shortcut[item]
            value[own] = min(value[own], choose(inputs.ways[item] >> way & 1 != 0, listed[item], np.inf))
    symmetric = True
    for shortcut in range(hierarchy.first[start], hierarchy.first[stop]):
        symmetric &= value[shortcut] == value[down + shortcut]
    return symmetric


@inline
def _row_start(depth: int) -> int:
    return depth * (depth - 1) >> 1


@inline
def _collect(hierarchy: Hierarchy, weights: Weights, vertex: int, offers: Array) -> None:
    """Take the offers that wait for a vertex's shortcuts, and clear them for the next at this depth."""
    row = _row_start(hierarchy.depth[vertex])
    for way in range(offers.shape[0]):
        for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
            cell, own = row + hierarchy.reach[shortcut], way * weights.down + shortcut
            weights.value[own] = min(weights.value[own], offers[way, cell])
            offers[way, cell] = weights.absent


@kernel
def _collect_ancestors(hierarchy: Hierarchy, weights: Weights, vertex: int, offers: Array) -> None:
    while vertex != NONE:
        _collect(hierarchy, weights, vertex, offers)
        vertex = hierarchy.parent[vertex]


@inline
def _eliminate_one(hierarchy: Hierarchy, weights: Weights, vertex: int, offers: Array) -> None:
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

    So position i means one vertex in all of them: a later pivot, or a vertex above the run.
    """
    value, down, absent = weights
    first = hierarchy.first
    reach = hierarchy.reach
    lanes = lanes_of(value)
    width = first[low + 1] - first[low]
    blank = splat(value, absent)
    for near in range(width - 1, 0, -1):
        pivot = low + width - near
        for way in range(offers.shape[0]):
            along, across = way * down, down - way * down + near
            for far in range(0, near, lanes):
                best = blank
                for lower in range(low, min(pivot, high)):
                    segment = load_some(value, along + first[lower] + far, near - far, blank)
                    best = min_plus(best, splat(value, value[across + first[lower]]), segment)
                if pivot < high:
                    own = along + first[pivot] + far
                    best = min_plus(best, splat(value, 0), load_some(value, own, near - far, blank))
                    store_some(value, own, near - far, best)
                    continue
                store_some(row, 0, lanes, best)
                start = _row_start(reach[first[low] + near])
                for lane in range(min(lanes, near - far)):
                    cell = start + reach[first[low] + far + lane]
                    offers[way, cell] = min(offers[way, cell], row[lane])


@kernel
def _eliminate(
    hierarchy: Hierarchy, weights: Weights, vertices: Index, floor: int, offers: Array, row: Array, signal: Signal
) -> None:
    """Eliminate those of `vertices` whose subtrees start at `floor` or later; the others only collect."""
    first = hierarchy.first
    position = reported = 0
    while position < vertices.size:
        low = vertices[position]
        position += 1
        _collect(hierarchy, weights, low, offers)
        if hierarchy.lowest[low] < floor:
            continue
        width, high = first[low + 1] - first[low], low + 1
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
