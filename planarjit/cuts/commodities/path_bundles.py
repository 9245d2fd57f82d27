"""Turning the flow to each sink into simple paths.

Flows along the face make long detours, and split into about as many paths as they have edges. So each is first
offered a few short, wide paths through what the others leave. No load rises above both its capacity and what it was.
"""

import numpy as np

from planarjit.cuts.commodities.greedy_routing import Bundle, route_greedily
from planarjit.cuts.commodities.rerouting import Share
from planarjit.cuts.commodities.sink_components import Part
from planarjit.flows.general.flow_recovery import cancel_cycles, cancel_in_plane, lower_flow
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import require_memory

_BATCH = 1 << 20  # about the most steps that one call of the kernel lists


def bundles_of(part: Part, shares: dict[int, list[Share]], capacity: Array, units: int, job: Job) -> list[Bundle]:
    """The paths of all commodities, from the flow to each sink. `capacity` is per dart, in the units of the flows."""
    darts = part.darts
    bundles: list[Bundle] = []

    # `load` counts the paths of the sinks that are done, and the flows of the others.
    load = sum(np.abs(_net_flow(darts, own)) for own in shares.values())
    job.stage("listing paths", len(shares))
    for sink, own in shares.items():
        chosen = np.flatnonzero(part.sink == sink)
        net = _net_flow(darts, own)
        limit = np.maximum(capacity, load)
        load = load - np.abs(net)

        # Try short paths within the capacities, then within the loads so far, and only then the flow's own paths.
        found = route_greedily(part, chosen, units, capacity - load, job)
        if found is None and (limit > capacity).any():
            found = route_greedily(part, chosen, units, limit - load, job)
        if found is None:
            listed = sum(bundle.steps.size for bundle in bundles)
            found = _decompose(part, chosen, units, net, listed, job)

        load = load + link_loads(darts, found)
        bundles += found
        job.advance(1)
    return bundles


def link_loads(darts: Darts, bundles: list[Bundle]) -> Array:
    """Per dart, what the paths send along it and its reverse."""
    load = np.zeros(darts.head.size, np.int64)
    for bundle in bundles:
        _add_loads(bundle.steps, bundle.amount, load)
    return load + load[darts.rev]


def _net_flow(darts: Darts, shares: list[Share]) -> Array:
    flow = np.zeros(darts.head.size, np.int64)
    for share in shares:
        flow[share.darts] += share.amount
    return flow - flow[darts.rev]


def _decompose(part: Part, chosen: Index, units: int, net: Array, listed: int, job: Job) -> list[Bundle]:
    """Split the net flow to one sink into paths, using it up. `listed` steps are in memory already."""
    darts = part.darts
    size = part.vertex.size
    is_dense = 4 * np.count_nonzero(net) > net.size
    if is_dense:  # a search could cancel long cycles one by one
        cancel_in_plane(darts, part.faces, net, 0, job)
    is_source = np.bincount(part.source[chosen], minlength=size) > 0
    cancel_cycles(darts, net, is_source, job)

    bundles = []
    steps = indices(min(_BATCH, net.size) + size)
    amounts = np.empty(steps.size, np.int64)
    current = darts.first.copy()
    for commodity in chosen.tolist():
        source = int(part.source[commodity])
        sink = int(part.sink[commodity])
        left = units * int(part.demand[commodity])
        while left:
            filled, count, left = job.run(_take_paths, darts, net, current, source, sink, left, steps, amounts)
            listed += filled
            require_memory(48 * listed, "the paths", "route fewer commodities, or round the capacities down")
            bundles.append(Bundle(commodity=commodity, steps=steps[:filled].copy(), amount=amounts[:count].copy()))
    return bundles


@kernel
def _take_paths(
    darts: Darts, flow: Array, current: Index, source: int, sink: int, left: int, steps: Index, amounts: Array
) -> tuple[int, int, int]:
    """Take paths off an acyclic flow, and write them to `steps` and `amounts` as in a `Bundle`, while there is room.

    No dart of a vertex before its `current` one has flow left. Returns the numbers of steps and of paths written, and
    what is left to send.
    """
    longest_path = current.size - 1
    size = count = 0
    while left and size + longest_path <= steps.size:
        steps[size] = NONE
        end = size + 1
        vertex = source
        amount = left
        while vertex != sink:
            while flow[current[vertex]] <= 0:
                current[vertex] += 1
            dart = current[vertex]
            steps[end] = dart
            end += 1
            amount = min(amount, flow[dart])
            vertex = darts.head[dart]

        for dart in steps[size + 1 : end]:
            lower_flow(darts, flow, dart, amount)
        amounts[count] = amount
        count += 1
        size = end
        left -= amount
    return size, count, left


@kernel
def _add_loads(steps: Index, amount: Array, load: Array) -> None:
    """Add the amount of each path of a bundle to the `load` of its darts."""
    path = -1
    for dart in steps:
        if dart == NONE:
            path += 1
        else:
            load[dart] += amount[path]
