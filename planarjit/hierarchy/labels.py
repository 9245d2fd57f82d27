"""Labels: a vertex's upward distances to and from all its ancestors, stored by depth.

The vertices with the largest subtrees get them first. A search from any other vertex climbs to the
labelled ones and finishes with their rows, so memory trades smoothly against query time.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy, ancestor_at, subtree_ranges
from planarjit.hierarchy.min_plus import fill_row, lane_count, relax_row
from planarjit.hierarchy.topology import Topology
from planarjit.runtime.arrays import NONE, Array, Index, aligned, all_frozen, frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.simd import lanes_of, load, min_plus, splat, store


class Labels(NamedTuple):
    start: Array  # per vertex, int64: where its row starts, or NONE. Rows are padded to whole vectors.
    value: Array  # the rows of distances to ancestors, then of those from them unless they are the same
    down: int  # where the rows of distances from ancestors start: 0 if symmetric
    smallest: int  # a vertex is labelled if its subtree has at least this many vertices


def label_starts(hierarchy: Hierarchy, lanes: int, smallest: int) -> tuple[Array, int]:
    """Where each vertex's row starts, and the total length."""
    start = np.empty(hierarchy.depth.size, np.int64)
    return frozen(start), _lay_out(hierarchy, lanes, smallest, start)


def build_labels(topology: Topology, weights: Weights, spare_bytes: int, job: Job) -> Labels:
    """Label as many vertices as fit in `spare_bytes`."""
    hierarchy = topology.hierarchy
    dtype = weights.value.dtype
    ways = 2 if weights.down else 1

    smallest = topology.order.size + 1  # no subtree is this large
    if spare_bytes > 0:
        room = spare_bytes // (ways * dtype.itemsize)
        smallest = _smallest_that_fits(hierarchy, lane_count(dtype), room, np.zeros(smallest, np.int64))
    start, size = label_starts(hierarchy, lane_count(dtype), smallest)
    labels = Labels(start=start, value=aligned(ways * size, dtype), down=size if weights.down else 0, smallest=smallest)
    if size == 0:
        return all_frozen(labels)

    def fill(vertices: Index, floor: int, way: int) -> None:
        path = np.empty(topology.height, np.int64)
        _fill(hierarchy, weights, labels, vertices, floor, way, path, job.signal)

    def fill_range(task: tuple[int, int, int]) -> None:
        low, high, way = task
        fill(np.arange(low, high, dtype=np.int32), low, way)

    # A label is made from those of its ancestors, so the vertices above the threads' ranges go first.
    ranges, shared = subtree_ranges(hierarchy, job)
    job.stage("labelling", ways * size)
    job.map(lambda way: fill(shared, 0, way), range(ways))
    job.map(fill_range, [(low, high, way) for way in range(ways) for low, high in ranges])
    return all_frozen(labels)


@inline
def _padded(depth: int, lanes: int) -> int:
    """The length of a label at this depth: `depth + 1` entries, rounded up to whole vectors."""
    return (depth + lanes) & -lanes


@kernel
def _smallest_that_fits(hierarchy: Hierarchy, lanes: int, room: int, by_size: Array) -> int:
    """The least size of subtree from which on all labels fit in `room` entries. `by_size` comes in as zeros."""
    for vertex in range(hierarchy.depth.size):
        by_size[vertex + 1 - hierarchy.lowest[vertex]] += _padded(hierarchy.depth[vertex], lanes)
    for size in range(hierarchy.depth.size, 0, -1):
        room -= by_size[size]
        if room < 0:
            return size + 1
    return 1


@kernel
def _lay_out(hierarchy: Hierarchy, lanes: int, smallest: int, start: Array) -> int:
    """Write where each label starts, top down, and return the total length."""
    total = 0
    for vertex in range(start.size - 1, -1, -1):
        labelled = vertex + 1 - hierarchy.lowest[vertex] >= smallest
        start[vertex] = total if labelled else NONE
        total += labelled * _padded(hierarchy.depth[vertex], lanes)  # with no branch
    return total


@inline
def compute_label(
    hierarchy: Hierarchy, weights: Weights, labels: Labels, vertex: int, way: int, path: Array, rows: Array, own: int
) -> None:
    """Write a vertex's label to `rows` at `own`. `path` says by depth where its ancestors' labels start.

    Lower ancestors go first. Most shortcuts are then no better than a way through one of those, and add nothing.
    """
    fill_row(rows, own, hierarchy.depth[vertex] + 1, weights.absent)
    for shortcut in range(hierarchy.first[vertex + 1] - 1, hierarchy.first[vertex] - 1, -1):
        reach = hierarchy.reach[shortcut]
        weight = weights.value[way * weights.down + shortcut]
        if weight < rows[own + reach]:
            relax_row(rows, own, reach + 1, weight, labels.value, path[reach])
    rows[own + hierarchy.depth[vertex]] = 0


@kernel
def _fill(
    hierarchy: Hierarchy,
    weights: Weights,
    labels: Labels,
    vertices: Index,
    floor: int,
    way: int,
    path: Array,
    signal: Signal,
) -> None:
    """Label, top down, those of `vertices` whose subtrees start at `floor` or later."""
    rows = labels.value
    base = way * labels.down
    done = 0

    # `path` holds, by depth, where the labels of the present vertex's ancestors start.
    above = vertices[-1] if vertices.size else NONE
    while above != NONE:
        path[hierarchy.depth[above]] = base + labels.start[above]
        above = hierarchy.parent[above]

    for position in range(vertices.size - 1, -1, -1):
        vertex = vertices[position]
        depth = hierarchy.depth[vertex]
        own = base + labels.start[vertex]
        path[depth] = own
        if labels.start[vertex] == NONE or hierarchy.lowest[vertex] < floor:
            continue
        compute_label(hierarchy, weights, labels, vertex, way, path, rows, own)
        done += _padded(depth, lanes_of(rows))
        if done >= 1 << 16:
            if stopped(signal, done):
                return
            done = 0


@kernel
def search_upwards(
    hierarchy: Hierarchy, weights: Weights, labels: Labels, vertex: int, way: int, wanted: int, row: Array
) -> None:
    """Write the vertex's label for the depths below `wanted` into `row`, which needs a spare vector."""
    first = hierarchy.first
    reach = hierarchy.reach
    lanes = lanes_of(row)
    along = way * weights.down
    base = way * labels.down
    depth = hierarchy.depth[vertex]

    # A stored label is only copied.
    if labels.start[vertex] != NONE:
        for step in range(0, wanted, lanes):
            store(row, step, load(labels.value, base + labels.start[vertex] + step))
        return

    # Climb through the unlabelled ancestors. `row[depth]` is final by the time that its vertex is reached.
    fill_row(row, 0, depth + 1, weights.absent)
    row[depth] = 0
    last = vertex
    while vertex != NONE and labels.start[vertex] == NONE:
        distance = row[depth]
        shortcut, stop = first[vertex], first[vertex + 1]
        while shortcut < stop and distance < weights.absent:
            upper = reach[shortcut]
            # Shortcuts to consecutive depths are relaxed as one vector.
            if shortcut + lanes <= stop and reach[shortcut + lanes - 1] == upper + lanes - 1:
                offers = load(weights.value, along + shortcut)
                store(row, upper, min_plus(load(row, upper), splat(row, distance), offers))
            else:
                for single in range(shortcut, min(shortcut + lanes, stop)):
                    row[reach[single]] = min(row[reach[single]], distance + weights.value[along + single])
            shortcut += lanes
        last = vertex
        vertex = hierarchy.parent[vertex]
        depth -= 1
    if vertex == NONE:
        return

    # Every way up leaves the unlabelled vertices through a neighbour of the last of them. Finish with those labels.
    for shortcut in range(first[last + 1] - 1, first[last] - 1, -1):
        upper = reach[shortcut]
        vertex = ancestor_at(hierarchy, vertex, upper)
        if row[upper] < weights.absent:
            relax_row(row, 0, min(wanted, upper + 1), row[upper], labels.value, base + labels.start[vertex])
