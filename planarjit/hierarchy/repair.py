"""New lengths on a few edges of the hierarchy, repairing only the shortcuts and labels that change.

This is Dibbelt, Strasser and Wagner's partial customization. A shortcut is computed again when a triangle
below it gave it its length, or now offers less. Old values are logged, so that the change can be undone.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy, ancestor_at
from planarjit.hierarchy.labels import Labels, compute_label
from planarjit.hierarchy.topology import DOWN, UP, Inputs, Topology, find_shortcut, upper_ends
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap

REPAIRED, TOO_MUCH, NEGATIVE = range(3)
"""How a repair ends: done; better left to a full update; or at a cycle that may be negative."""


class RepairWorkspace(NamedTuple):
    """What repairs need beyond the oracle itself."""

    first: Index  # per vertex: its range of the shortcuts that lead up to it
    lower: Index  # their lower ends, ascending
    shortcut: Index  # and their numbers
    item: Index  # per edge: its place among the inputs; NONE for a loop
    stale: Array  # per shortcut; false between repairs
    heap: Heap  # the vertices that have stale shortcuts, lowest first
    ancestor: Index  # by depth
    before: Array  # one vertex's old lengths, by way
    logged: Index  # rows of vertex and shortcut
    log: Array  # rows of the old lengths


def repair_bytes(topology: Topology, edges: int) -> int:
    """A bound on the size of a `RepairWorkspace`."""
    return 10 * topology.hierarchy.reach.size + 16 * topology.order.size + 4 * edges + 32 * topology.height + 2**12


def new_repair_workspace(topology: Topology, weights: Weights, edges: int) -> RepairWorkspace:
    hierarchy, inputs = topology.hierarchy, topology.inputs
    size = topology.order.size
    dtype = weights.value.dtype

    first, shortcut = group_by(upper_ends(topology), size)
    lower_end = np.arange(size, dtype=np.int32).repeat(np.diff(hierarchy.first))
    item = indices(edges, NONE)
    item[inputs.edge] = np.arange(inputs.edge.size)

    most_changes = hierarchy.reach.size // 24 + 128
    return RepairWorkspace(
        first=first,
        lower=lower_end[shortcut],
        shortcut=shortcut,
        item=item,
        stale=np.zeros(hierarchy.reach.size, np.bool_),
        heap=new_heap(size, np.int32),
        ancestor=indices(topology.height),
        before=np.empty((2, topology.height), dtype),
        logged=np.empty((most_changes, 2), np.int32),
        log=np.empty((most_changes, 2), dtype),
    )


@inline
def _lower_end(inputs: Inputs, item: int) -> int:
    """The vertex at which an item of the inputs is listed, by binary search."""
    low = 0
    high = inputs.first.size - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if inputs.first[middle] <= item:
            low = middle
        else:
            high = middle
    return low


@kernel
def _recompute(
    inputs: Inputs,
    weights: Weights,
    length: Array,
    slack: float,
    work: RepairWorkspace,
    vertex: int,
    upper: int,
    shortcut: int,
) -> tuple[float, float, int]:
    """Return the lengths up and down of the shortcut from `vertex` to `upper`, and the steps taken. Writes nothing."""
    value, down, absent = weights
    rising = falling = float(absent)

    # The edges that lie on the shortcut.
    for item in range(inputs.first[vertex], inputs.first[vertex + 1]):
        if inputs.shortcut[item] == shortcut and length[inputs.edge[item]] < np.inf:
            own = length[inputs.edge[item]] + slack * abs(length[inputs.edge[item]])
            if inputs.ways[item] & (1 << UP):
                rising = min(rising, own)
            if inputs.ways[item] & (1 << DOWN):
                falling = min(falling, own)

    # A triangle below it is a lower neighbour of both ends. The list of `upper` may be far longer, so skip ahead in it.
    near, near_stop = work.first[vertex], work.first[vertex + 1]
    far, far_stop = work.first[upper], work.first[upper + 1]
    high = far_stop
    while far < high and near < near_stop:
        middle = (far + high) >> 1
        if work.lower[middle] < work.lower[near]:
            far = middle + 1
        else:
            high = middle

    # Merge the two lists, advancing with no branch.
    steps = near_stop - near + 16
    while near < near_stop and far < far_stop:
        a, b = work.lower[near], work.lower[far]
        if a == b:
            to_near, to_far = work.shortcut[near], work.shortcut[far]
            rising = min(rising, float(value[down + to_near]) + value[to_far])
            falling = min(falling, float(value[down + to_far]) + value[to_near])
        near += a <= b
        far += b <= a
    return rising, falling, steps


@kernel
def repair_shortcuts(
    hierarchy: Hierarchy,
    inputs: Inputs,
    weights: Weights,
    length: Array,
    slack: float,
    edges: Index,
    work: RepairWorkspace,
) -> tuple[int, int]:
    """Bring `weights` up to date with the new `length` of these edges.

    Returns the status and the number of changed shortcuts, which are listed in `work.logged` by ascending vertex.
    Unless the status is REPAIRED, nothing has changed. Symmetric weights that would cease to be so are TOO_MUCH.
    """
    value, down, _ = weights
    most_steps = 16 * work.stale.size + 2**12
    size = count = steps = 0
    status = REPAIRED

    # The shortcuts under the edges are stale.
    for edge in edges:
        item = work.item[edge]
        if item != NONE:
            work.stale[inputs.shortcut[item]] = True
            vertex = _lower_end(inputs, item)
            size = heap_lower(work.heap, size, vertex, vertex)

    # All shortcuts of vertices below the top of the heap are right. After a failure, the loop only clears `stale`.
    while size:
        vertex = work.heap.item[0]
        size = heap_pop(work.heap, size)
        first_entry = count
        start, stop = hierarchy.first[vertex], hierarchy.first[vertex + 1]
        above = vertex
        for shortcut in range(stop - 1, start - 1, -1):
            # Note each upper end and each old length, for `_mark_above`.
            depth = hierarchy.reach[shortcut]
            above = ancestor_at(hierarchy, above, depth)
            work.ancestor[depth] = above
            work.before[UP, shortcut - start] = value[shortcut]
            work.before[DOWN, shortcut - start] = value[down + shortcut]
            stale = work.stale[shortcut]
            work.stale[shortcut] = False
            if not stale or status != REPAIRED:
                continue

            rising, falling, cost = _recompute(inputs, weights, length, slack, work, vertex, above, shortcut)
            steps += cost
            breaks_symmetry = down == 0 and rising != falling
            log_is_full = count == work.log.shape[0]
            if rising + falling < 0:
                status = NEGATIVE
            elif breaks_symmetry or log_is_full or steps > most_steps:
                status = TOO_MUCH
            elif rising != value[shortcut] or falling != value[down + shortcut]:
                work.logged[count, 0] = vertex
                work.logged[count, 1] = shortcut
                work.log[count, UP] = value[shortcut]
                work.log[count, DOWN] = value[down + shortcut]
                value[shortcut] = rising
                value[down + shortcut] = falling
                count += 1

        if status == REPAIRED:
            for entry in range(first_entry, count):
                size = _mark_above(hierarchy, weights, work, vertex, work.logged[entry, 1], size)
                steps += 4 * (stop - start)

    # Undo a repair that failed.
    if status != REPAIRED:
        for entry in range(count):
            shortcut = work.logged[entry, 1]
            value[shortcut] = work.log[entry, UP]
            value[down + shortcut] = work.log[entry, DOWN]
    return status, count


@inline
def _mark_above(
    hierarchy: Hierarchy, weights: Weights, work: RepairWorkspace, vertex: int, changed: int, size: int
) -> int:
    """Mark as stale the third side of each triangle over `vertex` that its shortcut `changed` affects.

    Puts their lower ends on the heap, and returns its new size.
    """
    value, down, _ = weights
    start = hierarchy.first[vertex]
    for other in range(start, hierarchy.first[vertex + 1]):
        near = max(other, changed)
        far = min(other, changed)
        lower = work.ancestor[hierarchy.reach[near]]
        across = find_shortcut(hierarchy, lower, hierarchy.reach[far]) if near != far else NONE
        if across == NONE or work.stale[across]:
            continue

        # In each way, the path through `vertex` matters if it is now shorter, or was the shortest and has grown.
        for into, out, own in (near, far, across), (far, near, down + across):
            was = float(work.before[DOWN, into - start]) + work.before[UP, out - start]
            now = float(value[down + into]) + value[out]
            if now < value[own] or (was == value[own] and now > was):
                work.stale[across] = True
                size = heap_lower(work.heap, size, lower, lower)
    return size


@kernel
def repair_labels(
    hierarchy: Hierarchy, weights: Weights, labels: Labels, changed: Index, path: Array, moved: Array, row: Array
) -> None:
    """Bring `labels` up to date, top down. `changed` lists the vertices whose shortcuts changed, ascending.

    A label is computed again if its shortcuts changed, or a label that they lead to did. For the present vertex's
    ancestors, by depth, `path` holds where their labels start and `moved` whether those changed. `row` is room for one.
    """
    for way in range(2 if labels.down else 1):
        base = way * labels.down
        entry = changed.size - 1
        vertex = hierarchy.depth.size - 1
        while vertex >= 0:
            while entry >= 0 and changed[entry] > vertex:
                entry -= 1
            next_changed = changed[entry] if entry >= 0 else NONE
            stale = next_changed == vertex
            for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                stale |= moved[hierarchy.reach[shortcut]]

            depth = hierarchy.depth[vertex]
            is_labelled = labels.start[vertex] != NONE
            path[depth] = base + labels.start[vertex]
            moved[depth] = False
            if stale and is_labelled:
                compute_label(hierarchy, weights, labels, vertex, way, path, row, 0)
                for step in range(depth):
                    moved[depth] |= row[step] != labels.value[path[depth] + step]
                    labels.value[path[depth] + step] = row[step]

            # Skip a subtree with no label, or with no change in it and no way to a label that moved.
            if is_labelled and (stale or next_changed >= hierarchy.lowest[vertex]):
                vertex -= 1
            else:
                vertex = hierarchy.lowest[vertex] - 1
