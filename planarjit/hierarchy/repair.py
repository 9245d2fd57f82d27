"""New lengths on a few edges of the hierarchy, repairing only the shortcuts and labels that change.

This is Dibbelt, Strasser and Wagner's partial customization. A shortcut is computed again when a triangle
below it gave it its length, or now offers less. Old values are logged, so that the change can be undone.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.labels import Labels, compute_label
from planarjit.hierarchy.topology import Inputs, Topology, find_shortcut, upper_ends
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap

REPAIRED, TOO_MUCH, NEGATIVE = range(3)


class Mending(NamedTuple):
    """What repairs need beyond the oracle itself."""

    first: Index  # per vertex: its range of the shortcuts that lead up to it
    lower: Index  # their lower ends, ascending
    shortcut: Index
    item: Index  # per edge: its place among the inputs; NONE for a loop
    stale: Array  # per shortcut; false between repairs
    heap: Heap
    ancestor: Index  # by depth
    before: Array  # one vertex's old lengths, by way
    logged: Index  # rows of vertex and shortcut
    log: Array  # rows of the old lengths


def mending_bytes(topology: Topology, edges: int) -> int:
    return 10 * topology.hierarchy.reach.size + 16 * topology.order.size + 4 * edges + 32 * topology.height + 2**12


def new_mending(topology: Topology, weights: Weights, edges: int) -> Mending:
    hierarchy, inputs, size, dtype = topology.hierarchy, topology.inputs, topology.order.size, weights.value.dtype
    upper = upper_ends(topology)
    ancestor = indices(topology.height)
    room = hierarchy.reach.size // 24 + 128
    first, shortcut = group_by(upper, size)
    lower = np.arange(size, dtype=np.int32).repeat(np.diff(hierarchy.first))[shortcut]
    item = indices(edges, NONE)
    item[inputs.edge] = np.arange(inputs.edge.size)
    spaces = np.empty((2, topology.height), dtype), np.empty((room, 2), np.int32), np.empty((room, 2), dtype)
    return Mending(
        first, lower, shortcut, item, np.zeros(upper.size, np.bool_), new_heap(size, np.int32), ancestor, *spaces
    )


@inline
def _lower_end(inputs: Inputs, item: int) -> int:
    low = 0
    high = inputs.first.size - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if inputs.first[middle] <= item else (low, middle)
    return low


@kernel
def _recompute(
    inputs: Inputs, weights: Weights, length: Array, slack: float, work: Mending, vertex: int, upper: int, shortcut: int
) -> tuple[float, float, int]:
    """A shortcut's lengths up and down, from its edges and the triangles below it; and the steps taken."""
    value, down, absent = weights
    rising = falling = float(absent)
    for item in range(inputs.first[vertex], inputs.first[vertex + 1]):
        if inputs.shortcut[item] == shortcut and length[inputs.edge[item]] < np.inf:
            own = length[inputs.edge[item]] + slack * abs(length[inputs.edge[item]])
            rising = min(rising, own) if inputs.ways[item] & 1 else rising
            falling = min(falling, own) if inputs.ways[item] & 2 else falling
    near, near_stop, far, far_stop = (
        work.first[vertex],
        work.first[vertex + 1],
        work.first[upper],
        work.first[upper + 1],
    )
    high = far_stop
    while far < high and near < near_stop:
        middle = (far + high) >> 1
        far, high = (middle + 1, high) if work.lower[middle] < work.lower[near] else (far, middle)
    steps = near_stop - near + 16
    while near < near_stop and far < far_stop:
        a, b = work.lower[near], work.lower[far]
        if a == b:
            to_near, to_far = work.shortcut[near], work.shortcut[far]
            rising = min(rising, float(value[down + to_near]) + value[to_far])
            falling = min(falling, float(value[down + to_far]) + value[to_near])
        near, far = near + (a <= b), far + (b <= a)
    return rising, falling, steps


@kernel
def repair_shortcuts(
    hierarchy: Hierarchy, inputs: Inputs, weights: Weights, length: Array, slack: float, edges: Index, work: Mending
) -> tuple[int, int]:
    """Return the status and the number of shortcuts logged. Unless it is REPAIRED, nothing has changed.

    Symmetric weights that would cease to be so are TOO_MUCH.
    """
    value, down, _ = weights
    size, count, steps, status = 0, 0, 0, REPAIRED
    for edge in edges:
        if work.item[edge] != NONE:
            work.stale[inputs.shortcut[work.item[edge]]], vertex = True, _lower_end(inputs, work.item[edge])
            size = heap_lower(work.heap, size, vertex, vertex)
    while size:
        vertex = work.heap.item[0]
        logged = count
        size = heap_pop(work.heap, size)
        start = hierarchy.first[vertex]
        stop = hierarchy.first[vertex + 1]
        above = vertex + 0
        for shortcut in range(stop - 1, start - 1, -1):
            depth = hierarchy.reach[shortcut]
            while hierarchy.depth[hierarchy.summit[above]] > depth:
                above = hierarchy.parent[hierarchy.summit[above]]
            above = work.ancestor[depth] = above + hierarchy.depth[above] - depth
            work.before[0, shortcut - start], work.before[1, shortcut - start] = value[shortcut], value[down + shortcut]
            stale = work.stale[shortcut]
            work.stale[shortcut] = False
            if not stale or status != REPAIRED:
                continue
            rising, falling, cost = _recompute(inputs, weights, length, slack, work, vertex, above, shortcut)
            steps += cost
            if rising + falling < 0:
                status = NEGATIVE
            elif (
                (down == 0 and rising != falling) or count == work.log.shape[0] or steps > 16 * work.stale.size + 2**12
            ):
                status = TOO_MUCH
            elif rising != value[shortcut] or falling != value[down + shortcut]:
                work.logged[count, 0], work.logged[count, 1] = vertex, shortcut
                work.log[count, 0], work.log[count, 1] = value[shortcut], value[down + shortcut]
                value[shortcut] = rising
                value[down + shortcut] = falling
                count = count + 1
        for entry in range(logged, count if status == REPAIRED else logged):
            size = _mark_above(hierarchy, weights, work, vertex, work.logged[entry, 1], size)
            steps += 4 * (stop - start)
    for entry in range(count if status != REPAIRED else 0):
        value[work.logged[entry, 1]], value[down + work.logged[entry, 1]] = work.log[entry, 0], work.log[entry, 1]
    return status, count


@inline
def _mark_above(hierarchy: Hierarchy, weights: Weights, work: Mending, vertex: int, changed: int, size: int) -> int:
    value, down, _ = weights
    start = hierarchy.first[vertex]
    for other in range(start, hierarchy.first[vertex + 1]):
        near = max(other, changed)
        far = min(other, changed)
        lower = work.ancestor[hierarchy.reach[near]]
        across = find_shortcut(hierarchy, lower, hierarchy.reach[far]) if near != far else NONE
        if across == NONE or work.stale[across]:
            continue
        for into, out, own in (near, far, across), (far, near, down + across):
            was, now = (
                float(work.before[1, into - start]) + work.before[0, out - start],
                float(value[down + into]) + value[out],
            )
            if now < value[own] or (was == value[own] and now > was):
                work.stale[across] = True
                size = heap_lower(work.heap, size, lower, lower)
    return size


@kernel
def repair_labels(
    hierarchy: Hierarchy, weights: Weights, labels: Labels, changed: Index, path: Array, moved: Array, row: Array
) -> None:
    """`changed` ascends. A label is computed again if its shortcuts changed, or a label that they lead to did."""
    for way in range(2 if labels.down else 1):
        entry, base = changed.size - 1, way * labels.down
        vertex = hierarchy.depth.size - 1
        while vertex >= 0:
            while entry >= 0 and changed[entry] > vertex:
                entry -= 1
            depth = hierarchy.depth[vertex]
            stale = entry >= 0 and changed[max(entry, 0)] == vertex
            for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                stale |= moved[hierarchy.reach[shortcut]]
            path[depth] = base + labels.start[vertex]
            moved[depth] = False
            below = vertex - 1
            if stale and labels.start[vertex] != NONE:
                compute_label(hierarchy, weights, labels, vertex, way, path, row, 0)
                for step in range(depth):
                    moved[depth] |= row[step] != labels.value[path[depth] + step]
                    labels.value[path[depth] + step] = row[step]
            pending = changed[entry] if entry >= 0 else NONE
            if labels.start[vertex] == NONE or not (stale or pending >= hierarchy.lowest[vertex]):
                below = hierarchy.lowest[vertex] - 1  # nothing under it has a label, or a way to one that moved
            vertex = below
