"""The thesis's routing as it stands, one unit at a time, in O(n log³ n) for small capacities.

Miller and Naor's flow takes the sources to the face, and Wagner and Weihe's searches take each unit on from there. A
link of capacity c counts as c parallel edges, of which each is walked at most once in each phase. So nothing here
costs a pass over the graph for each commodity. `rerouting.py` says why the congestion is low.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.commodities.greedy_routing import Bundle
from planarjit.cuts.commodities.rerouting import parity_forest, totals
from planarjit.cuts.commodities.sink_components import Part
from planarjit.cuts.commodities.wagner_weihe import bracket_room
from planarjit.flows.applications.miller_naor import miller_naor
from planarjit.graph.darts import Darts, next_in_face
from planarjit.graph.graph import dart_graph
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.buckets import next_in_group


class UnitRouting(NamedTuple):
    bundles: list[Bundle]
    work: int


class _Walks(NamedTuple):
    """Walk i is `darts[start[i]:stop[i]]`."""

    darts: Index
    start: Array
    stop: Array


class _Rim(NamedTuple):
    """What the searches along the face may still use."""

    room: Array  # per dart
    waiting: Array  # per dart of the rim: the units that end in the corner before it
    skip: Index  # per dart: a later one of its vertex, clockwise, with only spent ones between them


def route_units(part: Part, capacity: Array, units: int, job: Job) -> UnitRouting | None:
    """Paths of which `units` carry one unit of demand; or None, which mostly means that a cut is too narrow."""
    darts = part.darts
    commodity = np.arange(part.sink.size).repeat(units * part.demand)
    source, sink = part.source[commodity], part.sink[commodity]

    # The first phase takes the units that start off the face to a sink, though not to their own.
    is_off_face = part.corner[source] == NONE
    wanted = np.bincount(sink[is_off_face], minlength=part.vertex.size)
    flow = np.zeros(capacity.size, np.int64)
    work = 0
    if is_off_face.any():
        job.stage("sending sources to the face")
        balance = np.bincount(source[is_off_face], minlength=wanted.size) - wanted
        sent, _, work = miller_naor(dart_graph(darts), capacity, balance // units, job)
        if sent is None:
            return None
        flow = units * np.maximum(sent - sent[darts.rev], 0)
    inwards = _new_walks(int(flow.sum()), source.size)
    landing = source.astype(np.int32)
    place = indices(wanted.size, NONE)
    job.run(_walk_to_face, darts, flow, darts.first.copy(), is_off_face, wanted, landing, inwards, place)

    # The second phase has the capacities, what the first one used, and a forest that makes every degree even.
    used = np.bincount(inwards.darts[: inwards.stop[-1]], minlength=capacity.size)
    is_ample = capacity > part.demand.sum()
    capacity = units * capacity + used + used[darts.rev]
    ends = totals(part, np.r_[landing, sink], np.ones(2 * sink.size, np.int64))
    is_odd = (np.add.reduceat(capacity, darts.first[:-1]) + ends) & 1
    capacity += parity_forest(darts, is_odd, preferred=is_ample, allowed=capacity > 0)
    job.stage("routing along the face", sink.size)
    along = _route_along_face(part, capacity, landing, sink, job)
    if along is None:
        return None

    # Join the two walks of each unit.
    is_backwards = part.corner[landing] > part.corner[sink]
    walked = int(inwards.stop[-1] + (along.stop - along.start).sum())
    steps = indices(walked + source.size)
    first = np.zeros(source.size + 1, np.int64)
    job.run(_join_walks, darts, inwards, along, is_backwards, source.astype(np.int32), place, steps, first)

    bounds = first[np.append(0, np.cumsum(units * part.demand))]
    bundles = [
        Bundle(commodity=own, steps=steps[bounds[own] : bounds[own + 1]], amount=np.ones(units * amount, np.int64))
        for own, amount in enumerate(part.demand.tolist())
    ]
    return UnitRouting(bundles, work + 3 * capacity.size + 2 * walked + int(flow.sum()))


def _new_walks(room: int, count: int) -> _Walks:
    return _Walks(darts=indices(room), start=np.zeros(count, np.int64), stop=np.zeros(count, np.int64))


def _route_along_face(part: Part, capacity: Array, source: Index, sink: Index, job: Job) -> _Walks | None:
    """For each unit, a walk from the end that comes first around the face to the other."""
    low, high = np.sort([part.corner[source], part.corner[sink]], axis=0)
    room = bracket_room(part, capacity, low, high, np.ones(low.size, np.int64), job)
    if room is None:
        return None

    order = np.lexsort([-low, high])
    order = order[low[order] < high[order]]
    waiting = np.bincount(part.rim[high[order]], minlength=room.size)
    rim = _Rim(room, waiting, next_in_group(part.darts.head[part.darts.rev]))
    walks = _new_walks(int(room.sum()), low.size)
    is_routed = job.run(_search_left_first, part.darts, rim, order, part.rim[low], part.rim[high], walks, job.signal)
    return walks if is_routed else None


@inline
def _step(darts: Darts, dart: int, path: Index, start: int, stop: int, place: Index) -> int:
    """Add a dart to the simple path `path[start:stop]`, or cut off the loop that it closes. Returns the new stop.

    `place` holds for each vertex of the path how many darts lead to it, and is NONE elsewhere.
    """
    head = darts.head[dart]
    if place[head] == NONE:
        path[stop] = dart
        place[head] = stop + 1 - start
        return stop + 1
    for looped in path[start + place[head] : stop]:
        place[darts.head[looped]] = NONE
    return start + place[head]


@inline
def _forget_path(darts: Darts, source: int, path: Index, place: Index) -> None:
    """Set `place` back to NONE along a path."""
    place[source] = NONE
    for dart in path:
        place[darts.head[dart]] = NONE


@kernel
def _walk_to_face(
    darts: Darts, flow: Array, current: Index, is_off_face: Array, wanted: Array, at: Index, walks: _Walks, place: Index
) -> None:
    """Move each unit that is off the face along the flow, to a vertex that still wants one. `at` holds where it is."""
    stop = 0
    for unit in range(at.size):
        start = stop
        vertex = at[unit]
        place[vertex] = 0
        while is_off_face[unit] and wanted[vertex] == 0:
            while flow[current[vertex]] == 0:
                current[vertex] += 1
            flow[current[vertex]] -= 1
            stop = _step(darts, current[vertex], walks.darts, start, stop, place)
            vertex = darts.head[current[vertex]]

        if is_off_face[unit]:
            wanted[vertex] -= 1
        _forget_path(darts, at[unit], walks.darts[start:stop], place)
        at[unit] = vertex
        walks.start[unit] = start
        walks.stop[unit] = stop


@kernel
def _search_left_first(
    darts: Darts, rim: _Rim, order: Index, opening: Index, closing: Index, walks: _Walks, signal: Signal
) -> bool:
    """Walk each unit from the corner before its `opening` dart, always as far left as there is room.

    A walk ends at the first corner where some unit is awaited. Returns False if that is not its own `closing` one.
    """
    stop = 0
    for unit in order:
        walks.start[unit] = stop
        dart = _first_unspent(rim, opening[unit])
        while rim.waiting[dart] == 0:
            rim.room[dart] -= 1
            walks.darts[stop] = dart
            stop += 1
            dart = _first_unspent(rim, next_in_face(darts, dart))

        if dart != closing[unit] or stopped(signal, 1):
            return False
        rim.waiting[dart] -= 1
        walks.stop[unit] = stop
    return True


@inline
def _first_unspent(rim: _Rim, dart: int) -> int:
    """The first dart, clockwise from this one on, that has room or awaits a unit. As much leaves a vertex as enters."""
    while rim.room[dart] == 0 and rim.waiting[dart] == 0:
        following = rim.skip[dart]
        if rim.room[following] == 0 and rim.waiting[following] == 0:
            rim.skip[dart] = rim.skip[following]
        dart = rim.skip[dart]
    return dart


@kernel
def _join_walks(
    darts: Darts,
    inwards: _Walks,
    along: _Walks,
    is_backwards: Array,
    source: Index,
    place: Index,
    steps: Index,
    first: Array,
) -> None:
    """Write each unit's two walks as one simple path into `steps`, as in a `Bundle`. It starts at `first[unit]`."""
    for unit in range(source.size):
        steps[first[unit]] = NONE
        start = stop = first[unit] + 1
        place[source[unit]] = 0
        for dart in inwards.darts[inwards.start[unit] : inwards.stop[unit]]:
            stop = _step(darts, dart, steps, start, stop, place)

        walk = along.darts[along.start[unit] : along.stop[unit]]
        for index in range(walk.size):
            dart = darts.rev[walk[walk.size - 1 - index]] if is_backwards[unit] else walk[index]
            stop = _step(darts, dart, steps, start, stop, place)

        _forget_path(darts, source[unit], steps[start:stop], place)
        first[unit + 1] = stop
