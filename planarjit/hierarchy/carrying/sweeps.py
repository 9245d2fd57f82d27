"""Totals and loads by sweeps over the arcs, with a source in each lane.

The distances are those of RPHAST (Delling, Goldberg and Werneck): up through the ancestors of the sources, then down
through those of the targets. Beside its distance each lane *carries* one number. For totals, that is the other weight
so far. For loads it is the last arc taken, and two more passes send the demand back along those arcs, as Buchhold,
Sanders and Wagner load shortcuts before edges.

A pass in postorder, or against it, touches only one path from the root, so it keeps one row for each depth.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.carrying.arcs import Arcs, arcs_at, carry_down, carry_up
from planarjit.hierarchy.carrying.rows import (
    LANES,
    plus,
    row_at,
    row_of,
    set_row,
    sum_of,
    unequal_lanes,
    where_equal,
    where_less,
)
from planarjit.hierarchy.carrying.schedule import (
    Pairs,
    Schedule,
    Visits,
    new_visits,
    target_of,
    visit_sources,
    visit_targets,
)
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.topology import DOWN, UP, Topology
from planarjit.runtime.arrays import NONE, Array, Index, aligned, frozen
from planarjit.runtime.intrinsics import choose, lowest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_TILE = 64  # pairs of each row that are read or written at a time, so that their targets' rows stay in the cache
_BLOCKS_A_GROUP = 8  # each group of blocks sums its own loads, whichever thread takes it
_MOST_GROUPS = 64
_MOST_LOADS = 2**26  # in all groups together


class _Rows(NamedTuple):
    distance: Array  # on the way back, the demand that passes
    carried: Array


class _Workspace(NamedTuple):
    rising: Visits
    falling: Visits
    path: _Rows  # by depth
    seeds: _Rows  # by slot of `rising`: what the way up found
    found: _Rows  # by slot of `falling`. For loads, `carried` is the demand that ends there.
    taken: Array  # for loads, by position in `falling`: the arc that came down to the vertex, or NONE at a peak


def _new_workspace(topology: Topology, schedule: Schedule, for_loads: bool) -> _Workspace:
    vertices = topology.order.size
    most_rising = min(vertices, LANES * topology.height)

    def new_rows(count: int) -> _Rows:
        both = aligned(2 * LANES * count, np.float64)
        both[LANES * count :] = 0
        return _Rows(distance=both[: LANES * count], carried=both[LANES * count :])

    return _Workspace(
        rising=new_visits(vertices, most_rising),
        falling=new_visits(vertices, schedule.most_ancestors),
        path=new_rows(topology.height),
        seeds=new_rows(most_rising + 1),
        found=new_rows(schedule.most_targets + 1),
        taken=aligned(LANES * schedule.most_ancestors if for_loads else 0, np.float64),
    )


def sweep_totals(
    topology: Topology, arcs: Arcs, schedule: Schedule, of_edge: Array, distance: Array, total: Array, job: Job
) -> None:
    """Write each pair's `distance`, and the `total` of `of_edge` along its walk. Both are infinite if it has none."""
    of_arc = np.empty(arcs.reach.size + 1)  # never empty, which would stand for loads
    carry_up(arcs, frozen(of_edge), of_arc)

    def sweep(share: tuple[int, int]) -> None:
        space = _new_workspace(topology, schedule, for_loads=False)
        _total_blocks(topology.hierarchy, arcs, schedule, *share, of_arc, space, distance, total, job.signal)

    job.map(sweep, job.shares(schedule.blocks))


def sweep_loads(
    topology: Topology, arcs: Arcs, schedule: Schedule, volume: Array, distance: Array, on_edge: Array, job: Job
) -> None:
    """Write each pair's `distance`, and the loads of the pairs' `volume` to `on_edge`, which comes in as zeros."""
    count = arcs.reach.size
    wanted = 4 * max(schedule.blocks // (4 * _BLOCKS_A_GROUP), 1)  # so that two or four threads share them evenly
    groups = max(min(wanted, schedule.blocks, _MOST_GROUPS, _MOST_LOADS // (count + 1)), 1)
    on_arc = np.zeros((groups, count))
    volume = frozen(volume)

    def sweep(share: tuple[int, int]) -> None:
        space = _new_workspace(topology, schedule, for_loads=True)
        _load_groups(topology.hierarchy, arcs, schedule, *share, volume, space, distance, on_arc, job.signal)

    job.map(sweep, job.shares(groups))
    carry_down(arcs, on_arc.sum(axis=0), on_edge)


@inline
def _fill(rows: Array, count: int, value: float) -> None:
    """Set the first `count` rows."""
    for index in range(count):
        set_row(rows, index, row_of(value))


@inline
def _sweep_up(
    hierarchy: Hierarchy, arcs: Arcs, pairs: Pairs, rows: Index, visits: int, of_arc: Array, space: _Workspace
) -> None:
    """Fill `space.seeds` for the sources of these rows. With no `of_arc`, a lane carries its last arc.

    Of equal offers the last stays, which is that of the highest vertex.
    """
    path, seeds = space.path, space.seeds
    _fill(path.distance, path.distance.size // LANES, np.inf)
    _fill(seeds.distance, visits + 1, np.inf)
    for lane in range(rows.size):
        seeds.distance[LANES * space.rising.slot[pairs.source[rows[lane]]] + lane] = 0

    at_source = row_of(0 if of_arc.size else NONE)
    for position in range(visits - 1, -1, -1):
        vertex = space.rising.vertex[position]
        depth = hierarchy.depth[vertex]

        # Take the offers that wait at this depth, and clear them for the next vertex there.
        own = row_at(seeds.distance, position + 1)
        offered = row_at(path.distance, depth)
        distance = where_less(own, offered, own, offered)
        carried = where_less(own, offered, at_source, row_at(path.carried, depth))
        set_row(seeds.distance, position + 1, distance)
        set_row(seeds.carried, position + 1, carried)
        set_row(path.distance, depth, row_of(np.inf))

        start, stop = arcs_at(arcs, vertex, UP)
        for arc in range(start, stop):
            upper = arcs.reach[arc]
            best = row_at(path.distance, upper)
            offer = plus(distance, row_of(arcs.length[arc]))
            onward = plus(carried, row_of(of_arc[arc])) if of_arc.size else row_of(arc)
            kept = where_less(best, offer, row_at(path.carried, upper), onward)
            # In this order LLVM cannot make a masked store of the totals, which is slow on some processors.
            set_row(path.distance, upper, where_less(best, offer, best, offer))
            set_row(path.carried, upper, kept)


@kernel
def _total_down(hierarchy: Hierarchy, arcs: Arcs, visits: int, of_arc: Array, space: _Workspace) -> None:
    """Fill `space.found` from the seeds. Of equal offers the first stays: the seed, and then the lowest vertex's."""
    path, seeds, found = space.path, space.seeds, space.found
    for position in range(visits):
        vertex = space.falling.vertex[position]
        best = row_at(seeds.distance, space.rising.slot[vertex])
        total = row_at(seeds.carried, space.rising.slot[vertex])
        start, stop = arcs_at(arcs, vertex, DOWN)
        for arc in range(start, stop):
            upper = arcs.reach[arc]
            offer = plus(row_at(path.distance, upper), row_of(arcs.length[arc]))
            total = where_less(offer, best, plus(row_at(path.carried, upper), row_of(of_arc[arc])), total)
            best = where_less(offer, best, offer, best)

        set_row(path.distance, hierarchy.depth[vertex], best)
        set_row(path.carried, hierarchy.depth[vertex], total)
        set_row(found.distance, space.falling.slot[vertex], best)
        set_row(found.carried, space.falling.slot[vertex], total)


@kernel
def _choose_down(hierarchy: Hierarchy, arcs: Arcs, visits: int, space: _Workspace) -> None:
    """As `_total_down`, but write the arcs to `space.taken`, and clear the demand at the targets."""
    path, found = space.path, space.found
    for position in range(visits):
        vertex = space.falling.vertex[position]
        best = row_at(space.seeds.distance, space.rising.slot[vertex])
        taken = row_of(NONE)
        start, stop = arcs_at(arcs, vertex, DOWN)
        for arc in range(start, stop):
            offer = plus(row_at(path.distance, arcs.reach[arc]), row_of(arcs.length[arc]))
            taken = where_less(offer, best, row_of(arc), taken)
            best = where_less(offer, best, offer, best)

        set_row(path.distance, hierarchy.depth[vertex], best)
        set_row(space.taken, position, taken)
        set_row(found.distance, space.falling.slot[vertex], best)
        set_row(found.carried, space.falling.slot[vertex], row_of(0))


@kernel
def _send_back(hierarchy: Hierarchy, arcs: Arcs, rising: int, falling: int, space: _Workspace, on_arc: Array) -> None:
    """Send the demand at the targets back to the sources, and add it to `on_arc` on the way."""
    passing = space.path.distance
    at_peak = space.seeds.distance
    _fill(passing, passing.size // LANES, 0)
    _fill(at_peak, rising + 1, 0)

    # From the targets up to the peaks.
    for position in range(falling - 1, -1, -1):
        vertex = space.falling.vertex[position]
        depth = hierarchy.depth[vertex]
        demand = plus(row_at(passing, depth), row_at(space.found.carried, space.falling.slot[vertex]))
        taken = row_at(space.taken, position)
        set_row(passing, depth, row_of(0))
        set_row(at_peak, space.rising.slot[vertex], where_equal(taken, row_of(NONE), demand))

        # The sources are close together, so most lanes took the same arc.
        waiting = unequal_lanes(taken, row_of(NONE))
        while waiting:
            arc = int(space.taken[LANES * position + lowest_bit(waiting)])
            waiting &= unequal_lanes(taken, row_of(arc))
            part = where_equal(taken, row_of(arc), demand)
            set_row(passing, arcs.reach[arc], plus(row_at(passing, arcs.reach[arc]), part))
            on_arc[arc] += sum_of(part)

    # From the peaks down to the sources. A vertex collects from each ancestor that was reached through it.
    for position in range(rising):
        vertex = space.rising.vertex[position]
        demand = row_at(at_peak, position + 1)
        start, stop = arcs_at(arcs, vertex, UP)
        for arc in range(start, stop):
            upper = arcs.reach[arc]
            part = where_equal(row_at(space.path.carried, upper), row_of(arc), row_at(passing, upper))
            demand = plus(demand, part)
            on_arc[arc] += sum_of(part)
        set_row(passing, hierarchy.depth[vertex], demand)
        set_row(space.path.carried, hierarchy.depth[vertex], row_at(space.seeds.carried, position + 1))


@inline
def _longest_row(pairs: Pairs, rows: Index) -> int:
    """The most pairs in one of these rows."""
    longest = 0
    for row in rows:
        longest = max(longest, pairs.first[row + 1] - pairs.first[row])
    return longest


@kernel
def _total_blocks(
    hierarchy: Hierarchy,
    arcs: Arcs,
    schedule: Schedule,
    first_block: int,
    last_block: int,
    of_arc: Array,
    space: _Workspace,
    distance: Array,
    total: Array,
    signal: Signal,
) -> None:
    """Write `distance` and `total` for the pairs of the blocks `first_block..last_block - 1`."""
    pairs = schedule.pairs
    rising = falling = 0
    for block in range(first_block, last_block):
        rows = schedule.rows[LANES * block : LANES * (block + 1)]
        rising = visit_sources(hierarchy, pairs, rows, space.rising, rising)
        falling = visit_targets(hierarchy, schedule, rows, space.falling, falling)
        _sweep_up(hierarchy, arcs, pairs, rows, rising, of_arc, space)
        _total_down(hierarchy, arcs, falling, of_arc, space)

        for offset in range(0, _longest_row(pairs, rows), _TILE):
            for lane in range(rows.size):
                row = rows[lane]
                start = pairs.first[row] + offset
                for pair in range(start, min(start + _TILE, pairs.first[row + 1])):
                    cell = LANES * space.falling.slot[target_of(pairs, row, pair)] + lane
                    found = space.found.distance[cell]
                    distance[pair] = found
                    total[pair] = choose(found < np.inf, space.found.carried[cell], np.inf)
        if stopped(signal, rows.size):
            return


@kernel
def _load_groups(
    hierarchy: Hierarchy,
    arcs: Arcs,
    schedule: Schedule,
    first_group: int,
    last_group: int,
    volume: Array,
    space: _Workspace,
    distance: Array,
    on_arc: Array,
    signal: Signal,
) -> None:
    """Write `distance` for the pairs of the groups `first_group..last_group - 1`, and a row of `on_arc` for each."""
    pairs = schedule.pairs
    groups = on_arc.shape[0]
    blocks = (schedule.rows.size + LANES - 1) // LANES
    rising = falling = 0
    for group in range(first_group, last_group):
        for block in range(group * blocks // groups, (group + 1) * blocks // groups):
            rows = schedule.rows[LANES * block : LANES * (block + 1)]
            rising = visit_sources(hierarchy, pairs, rows, space.rising, rising)
            falling = visit_targets(hierarchy, schedule, rows, space.falling, falling)
            _sweep_up(hierarchy, arcs, pairs, rows, rising, distance[:0], space)
            _choose_down(hierarchy, arcs, falling, space)

            for offset in range(0, _longest_row(pairs, rows), _TILE):
                for lane in range(rows.size):
                    row = rows[lane]
                    start = pairs.first[row] + offset
                    for pair in range(start, min(start + _TILE, pairs.first[row + 1])):
                        cell = LANES * space.falling.slot[target_of(pairs, row, pair)] + lane
                        found = space.found.distance[cell]
                        distance[pair] = found
                        space.found.carried[cell] += choose(found < np.inf, volume[pair], 0.0)

            _send_back(hierarchy, arcs, rising, falling, space, on_arc[group])
            if stopped(signal, rows.size):
                return
