"""One sweep of a hierarchy, with a source in each vector lane, that passes over the subtrees beyond the limit.

This is PHAST (Delling, Goldberg, Nowatzyk and Werneck), as in `hierarchy/queries/tile_sweeps.py`. Here a source may
have several ports, the rows handed over are those of targets, and the sweep costs about what lies within the limit.

A *row* is one distance for each lane. A route enters a subtree from one of its ancestors, unless it starts there. The
subtree's *gates* are those ancestors, each with the least length of a shortcut from it into the subtree. If no lane
gets through a gate within the limit, the subtree is skipped. Small subtrees are swept whole, which is quicker than
testing.

Distances beyond the limit may come out too long; all others are exact.
"""

from typing import NamedTuple

import numpy as np

from planarjit.access.decay import plus
from planarjit.access.engine import LANES
from planarjit.access.problem import Lists
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.min_plus import fill_row, relax_row
from planarjit.runtime.arrays import NONE, Array, Index, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.simd import least_lane, load, min_plus, splat, store

TILE = 32
"""A tile is handed over once it has this many rows."""
STEP = 8
"""The lanes in a vector. A row is four vectors, called a, b, c and d."""
GATED, LARGE, NO_TARGETS, PLAIN = 1, 2, 4, 8
"""Flags of a state: its subtree is tested; its children's are; its subtree holds no target; its subtree is small, and
each state there is the only port of just one target."""
STEPS, _STATE, _SEED, _HELD = range(4)
"""The entries of a sweep's `position`."""


class Course(NamedTuple):
    """All that the sweeps of one problem read. Shortcuts and gates name their upper ends by depth."""

    hierarchy: Hierarchy
    up: Lists
    down: Lists  # at least two for each state
    gates: Lists
    flags: Array
    ports: Lists  # per source: states
    targets: Lists  # per state
    direct: Lists  # per source: targets
    has_several_ways: Array  # per target: whether it has several ports, or a direct way
    limit: float


class Sweep(NamedTuple):
    """The workspace of one thread."""

    starts: Array  # int64: the batch's ports, each as its state, shifted, and its place in `start_lane`
    start_lane: Index
    start_length: Array
    climb: Array  # a row for each depth; infinite between sweeps
    seeded: Index  # a NONE, and then the ancestors of the ports, ascending
    seeds: Array  # a row for each of those
    path: Array  # a row for each depth
    nearest: Array  # per depth: the least lane of its row, if its state is LARGE
    tile: Array  # the rows handed over
    tile_target: Index
    held: Array  # a row for each target with several ways, until the sweep ends
    held_target: Index
    held_at: Index  # per target: its place in those two, or NONE
    position: Array


@kernel
def find_gates(hierarchy: Hierarchy, flags: Array, length: Array) -> None:
    """Turn each downward shortcut's `length` into that of the gate beside it; infinite unless its state is GATED."""
    for state in range(hierarchy.parent.size):
        parent = hierarchy.parent[state]
        if parent == NONE:
            continue
        # The parent has a shortcut to each upper end of this state's, apart from the last, which is the parent itself.
        beside = hierarchy.first[parent]
        for shortcut in range(hierarchy.first[state], hierarchy.first[state + 1] - 1):
            while hierarchy.reach[beside] < hierarchy.reach[shortcut]:
                beside += 1
            length[beside] = min(length[beside], length[shortcut])
        if not flags[state] & GATED:
            for shortcut in range(hierarchy.first[state], hierarchy.first[state + 1]):
                length[shortcut] = np.inf


@kernel
def begin_sweep(course: Course, batch: Index, sweep: Sweep) -> None:
    """Run the upward pass for at most `LANES` sources. `next_tile` then gives the rows."""
    sweep.position[_HELD] = 0
    count = 0
    for lane in range(batch.size):
        source = batch[lane]
        for way in range(course.direct.first[source], course.direct.first[source + 1]):
            at = _held_row(sweep, course.direct.item[way]) + lane
            sweep.held[at] = min(sweep.held[at], course.direct.length[way])

        # Sort the ports by state. They come nearly sorted.
        for port in range(course.ports.first[source], course.ports.first[source + 1]):
            sweep.start_lane[count] = lane
            sweep.start_length[count] = course.ports.length[port]
            start = (int64(course.ports.item[port]) << 32) | count
            place = count
            while place > 0 and sweep.starts[place - 1] > start:
                sweep.starts[place] = sweep.starts[place - 1]
                place -= 1
            sweep.starts[place] = start
            count += 1

    last = _climb(course, sweep, count)
    sweep.position[_SEED] = last
    sweep.position[_STATE] = sweep.seeded[last]


@kernel
def _climb(course: Course, sweep: Sweep, starts: int) -> int:
    """Write `seeded` and `seeds`, and return the last place used.

    The climb from a port stops at the next port. In postorder, an ancestor beyond that is the next port's too.
    """
    hierarchy = course.hierarchy
    up = course.up
    last = steps = 0
    for start in range(starts):
        state = sweep.starts[start] >> 32
        port = sweep.starts[start] & 0xFFFFFFFF
        stop = sweep.starts[start + 1] >> 32 if start + 1 < starts else hierarchy.depth.size
        at = LANES * hierarchy.depth[state] + sweep.start_lane[port]
        sweep.climb[at] = min(sweep.climb[at], sweep.start_length[port])

        while NONE < state < stop:
            # The state's row is final. Move it to the seeds, which frees its depth for the next branch.
            last += 1
            sweep.seeded[last] = state
            own_row = LANES * hierarchy.depth[state]
            least = splat(sweep.climb, np.inf)
            for lane in range(0, LANES, STEP):
                vector = load(sweep.climb, own_row + lane)
                least = min_plus(least, vector, splat(sweep.climb, 0.0))
                store(sweep.seeds, LANES * last + lane, vector)
            fill_row(sweep.climb, own_row, LANES, np.inf)

            nearest = least_lane(least)
            stop_shortcut = up.first[state + 1] if nearest <= course.limit else up.first[state]
            for shortcut in range(up.first[state], stop_shortcut):
                if nearest + up.length[shortcut] <= course.limit:
                    upper_row = LANES * up.item[shortcut]
                    relax_row(sweep.climb, upper_row, LANES, up.length[shortcut], sweep.seeds, LANES * last)
            steps += stop_shortcut - up.first[state]
            state = hierarchy.parent[state]
    sweep.position[STEPS] += steps + last
    return last


@inline
def _held_row(sweep: Sweep, target: int) -> int:
    """Where a target's row starts in `sweep.held`. The first call in a sweep makes it, with infinite distances."""
    if sweep.held_at[target] == NONE:
        place = sweep.position[_HELD]
        sweep.position[_HELD] += 1
        sweep.held_at[target] = place
        sweep.held_target[place] = target
        fill_row(sweep.held, LANES * place, LANES, np.inf)
    return LANES * sweep.held_at[target]


@inline
def _is_open(course: Course, nearest: Array, state: int) -> bool:
    """Whether some lane gets into a state's subtree within the limit."""
    gates = course.gates
    for gate in range(gates.first[state + 1] - 1, gates.first[state] - 1, -1):
        if nearest[gates.item[gate]] + gates.length[gate] <= course.limit:
            return True
    return False


@kernel
def next_tile(course: Course, sweep: Sweep) -> int:
    """Write the rows of some more targets to the tile. Returns their number, which is zero once the sweep has ended.

    Each target comes at most once. Invariant: `sweep.path` holds the rows of the ancestors of the next state.
    """
    hierarchy = course.hierarchy
    down = course.down
    targets = course.targets
    path = sweep.path
    state = sweep.position[_STATE]
    seed = sweep.position[_SEED]
    unreached = splat(path, np.inf)
    rows = steps = 0

    while state >= 0 and rows < TILE:
        flags = course.flags[state]
        is_seeded = sweep.seeded[seed] == state
        steps += 1
        if flags & NO_TARGETS or (flags & GATED and not is_seeded and not _is_open(course, sweep.nearest, state)):
            is_root = hierarchy.parent[state] == NONE
            state = hierarchy.lowest[state] - 1
            while sweep.seeded[seed] > state:
                seed -= 1
            if is_root:
                state = sweep.seeded[seed]  # the root of the next tree that holds a source
            continue

        if flags & PLAIN and not is_seeded:
            low = hierarchy.lowest[state]
            _sweep_plain(down, hierarchy.depth, targets, state, low, path, sweep.tile, sweep.tile_target, rows)
            steps += down.first[state + 1] - down.first[low]
            rows += state + 1 - low
            state = low - 1
            continue

        a = b = c = d = unreached
        if is_seeded:
            at = LANES * seed
            seed -= 1
            a = load(sweep.seeds, at)
            b = load(sweep.seeds, at + STEP)
            c = load(sweep.seeds, at + 2 * STEP)
            d = load(sweep.seeds, at + 3 * STEP)
        steps += down.first[state + 1] - down.first[state]
        for shortcut in range(down.first[state], down.first[state + 1]):
            length = splat(path, down.length[shortcut])
            at = LANES * down.item[shortcut]
            a = min_plus(a, length, load(path, at))
            b = min_plus(b, length, load(path, at + STEP))
            c = min_plus(c, length, load(path, at + 2 * STEP))
            d = min_plus(d, length, load(path, at + 3 * STEP))

        own_row = LANES * hierarchy.depth[state]
        store(path, own_row, a)
        store(path, own_row + STEP, b)
        store(path, own_row + 2 * STEP, c)
        store(path, own_row + 3 * STEP, d)
        if flags & LARGE:
            zero = splat(path, 0.0)
            least = min_plus(min_plus(a, b, zero), min_plus(c, d, zero), zero)
            sweep.nearest[hierarchy.depth[state]] = least_lane(least)

        for entry in range(targets.first[state], targets.first[state + 1]):
            target = targets.item[entry]
            if course.has_several_ways[target]:
                relax_row(sweep.held, _held_row(sweep, target), LANES, targets.length[entry], path, own_row)
                continue
            length = splat(path, targets.length[entry])
            for lane in range(0, LANES, STEP):
                store(sweep.tile, LANES * rows + lane, min_plus(unreached, length, load(path, own_row + lane)))
            sweep.tile_target[rows] = target
            rows += 1
        state -= 1

    if rows == 0:
        rows = _release_held(sweep)
    sweep.position[_STATE] = state
    sweep.position[_SEED] = seed
    sweep.position[STEPS] += steps + rows
    return rows


@inline
def _sweep_plain(
    down: Lists,
    depth: Index,
    targets: Lists,
    top: int,
    low: int,
    path: Array,
    tile: Array,
    tile_target: Index,
    row: int,
) -> None:
    """Sweep a PLAIN subtree that holds no source, and write its rows to the tile from `row` on.

    Most of a road network lies in such subtrees, and has two shortcuts a state. So this loop has hardly a branch.
    """
    entry = targets.first[top]
    for passed in range(top + 1 - low):
        state = top - passed
        first = int64(down.first[state])
        one, other = splat(path, down.length[first]), splat(path, down.length[first + 1])
        at, other_at = LANES * down.item[first], LANES * down.item[first + 1]
        a = min_plus(plus(one, load(path, at)), other, load(path, other_at))
        b = min_plus(plus(one, load(path, at + STEP)), other, load(path, other_at + STEP))
        c = min_plus(plus(one, load(path, at + 2 * STEP)), other, load(path, other_at + 2 * STEP))
        d = min_plus(plus(one, load(path, at + 3 * STEP)), other, load(path, other_at + 3 * STEP))
        for shortcut in range(first + 2, down.first[state + 1]):
            length = splat(path, down.length[shortcut])
            at = LANES * down.item[shortcut]
            a = min_plus(a, length, load(path, at))
            b = min_plus(b, length, load(path, at + STEP))
            c = min_plus(c, length, load(path, at + 2 * STEP))
            d = min_plus(d, length, load(path, at + 3 * STEP))

        for rows, at in (path, LANES * depth[state]), (tile, LANES * (row + passed)):
            store(rows, at, a)
            store(rows, at + STEP, b)
            store(rows, at + 2 * STEP, c)
            store(rows, at + 3 * STEP, d)
        tile_target[row + passed] = targets.item[entry - passed]


@kernel
def _release_held(sweep: Sweep) -> int:
    """Move up to a tile of held rows to the tile, and return their number."""
    rows = min(sweep.position[_HELD], TILE)
    for row in range(rows):
        sweep.position[_HELD] -= 1
        place = sweep.position[_HELD]
        target = sweep.held_target[place]
        sweep.held_at[target] = NONE
        sweep.tile_target[row] = target
        for lane in range(0, LANES, STEP):
            store(sweep.tile, LANES * row + lane, load(sweep.held, LANES * place + lane))
    return rows
