"""Distance matrices by downward sweeps, one source to each vector lane.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck), restricted to the targets' ancestors. A sweep in
reverse postorder needs only the current path from the root, so its working set is one vector a depth.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.labels import Labels, search_upwards
from planarjit.hierarchy.metric import Metric
from planarjit.hierarchy.min_plus import fill_row, lane_count
from planarjit.hierarchy.topology import UP, Topology
from planarjit.runtime.arrays import NONE, Array, Index, Weight, aligned, indices
from planarjit.runtime.intrinsics import choose, prefetch
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.simd import lanes_of, load, min_plus, splat, store

_TILE = 256  # columns transposed at a time


class Plan(NamedTuple):
    vertex: Index  # the targets and their ancestors, descending
    slot: Index  # for each of those, where its distances go; one spare slot takes the non-targets'
    column_slot: Index  # per column of the matrix; repeated targets share a slot
    steps: int  # the cost of one sweep, in vector steps


class _Workspace(NamedTuple):
    row: Array  # one label
    path: Array  # one vector a depth
    seed_of: Index  # per vertex: its vector in `seeds`; vector 0 is blank
    seeds: Array  # the sources' upward distances
    found: Array  # one vector a slot


def sweep(topology: Topology, metric: Metric, sources: Index, plan: Plan, matrix: Array, job: Job) -> None:
    """Fill `matrix`, by one sweep for each vector of sources."""
    hierarchy, dtype, height = topology.hierarchy, metric.weights.value.dtype, topology.height
    lanes = lane_count(dtype)

    def answer(share: tuple[int, int]) -> None:
        space = _Workspace(
            row=aligned(height + lanes, dtype),
            path=aligned(height * lanes, dtype),
            seed_of=indices(topology.order.size, 0),
            seeds=aligned((height * lanes + 1) * lanes, dtype),
            found=aligned((matrix.shape[1] + 1) * lanes, dtype),
        )
        part = slice(*share)
        _fill_rows(hierarchy, metric.weights, metric.labels, plan, sources[part], space, matrix[part], job.signal)

    job.map(answer, job.shares(sources.size, lanes))


def plan_sweep(hierarchy: Hierarchy, targets: Index) -> Plan:
    """List the vertices that a sweep to these targets must visit."""
    slot = indices(hierarchy.depth.size, NONE)
    _mark_ancestors(hierarchy, targets, slot)
    vertex = np.flatnonzero(slot != NONE)[::-1].astype(np.int32)
    steps = int((hierarchy.first[vertex + 1] - hierarchy.first[vertex]).sum()) + 4 * vertex.size
    return Plan(vertex=vertex, slot=slot[vertex], column_slot=slot[targets], steps=steps)


@kernel
def _mark_ancestors(hierarchy: Hierarchy, targets: Index, slot: Index) -> None:
    """Write to `slot`, which comes in as NONE, a column for each target and the spare slot for their ancestors."""
    for column in range(targets.size):
        slot[targets[column]] = column
    for target in targets:
        vertex = hierarchy.parent[target]
        while vertex != NONE and slot[vertex] == NONE:
            slot[vertex] = targets.size
            vertex = hierarchy.parent[vertex]


@kernel
def _sweep(hierarchy: Hierarchy, weights: Weights, plan: Plan, space: _Workspace) -> None:
    """Go down through the plan's vertices from the `seeds`, and write their distances to `found`."""
    path = space.path
    lanes = lanes_of(space.path)
    for position in range(plan.vertex.size):
        prefetch(space.found, lanes * plan.slot[min(position + 16, plan.slot.size - 1)])
        vertex = plan.vertex[position]
        best = load(space.seeds, lanes * space.seed_of[vertex])
        for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
            weight = splat(path, weights.value[weights.down + shortcut])
            best = min_plus(best, weight, load(path, lanes * hierarchy.reach[shortcut]))
        store(path, lanes * hierarchy.depth[vertex], best)
        store(space.found, lanes * plan.slot[position], best)


@kernel
def _transpose(found: Array, column_slot: Index, absent: Weight, rows: Array) -> None:
    """Copy each lane of `found` to its row of the matrix, as floats."""
    lanes = lanes_of(found)
    for start in range(0, column_slot.size, _TILE):
        for lane in range(rows.shape[0]):
            for column in range(start, min(start + _TILE, column_slot.size)):
                value = found[lanes * column_slot[column] + lane]
                rows[lane, column] = choose(value < absent, float(value), np.inf)


@kernel
def _fill_rows(
    hierarchy: Hierarchy,
    weights: Weights,
    labels: Labels,
    plan: Plan,
    sources: Index,
    space: _Workspace,
    matrix: Array,
    signal: Signal,
) -> None:
    """Write a row of `matrix` for each source. `space.seed_of` is all zeros before and after."""
    lanes = lanes_of(space.path)
    fill_row(space.seeds, 0, lanes, weights.absent)
    for start in range(0, sources.size, lanes):
        stop = min(start + lanes, sources.size)

        # Seed each source's lane with its upward distances.
        seeded = 0
        for source in range(start, stop):
            vertex = sources[source]
            search_upwards(hierarchy, weights, labels, vertex, UP, hierarchy.depth[vertex] + 1, space.row)
            for depth in range(hierarchy.depth[vertex], -1, -1):
                if space.seed_of[vertex] == 0:
                    seeded += 1
                    space.seed_of[vertex] = seeded
                    fill_row(space.seeds, lanes * seeded, lanes, weights.absent)
                space.seeds[lanes * space.seed_of[vertex] + source - start] = space.row[depth]
                vertex = hierarchy.parent[vertex]

        _sweep(hierarchy, weights, plan, space)
        _transpose(space.found, plan.column_slot, weights.absent, matrix[start:stop])

        # Clear the seeds, along the same paths.
        for vertex in sources[start:stop]:
            while vertex != NONE and space.seed_of[vertex]:
                space.seed_of[vertex] = 0
                vertex = hierarchy.parent[vertex]
        if stopped(signal, stop - start):
            return
