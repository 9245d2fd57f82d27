"""The engine that answers 32 neighbouring sources with one sweep of `sweep_kernels.py`."""

import contextlib
from collections.abc import Iterator

import numpy as np

from planarjit.access.answers import Pairs, Shortlists, add_pair, offer_target
from planarjit.access.decay import Weighing, times_plus, weigh_all
from planarjit.access.engine import LANES
from planarjit.access.methods.shortcuts import Shortcuts
from planarjit.access.methods.sweep_kernels import (
    GATED,
    LARGE,
    NO_TARGETS,
    PLAIN,
    STEP,
    STEPS,
    TILE,
    Course,
    Sweep,
    begin_sweep,
    find_gates,
    next_tile,
)
from planarjit.access.problem import Lists, Problem
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.runtime.arrays import NONE, Array, Index, aligned, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, raise_if_stopped, stopped
from planarjit.runtime.simd import load, splat, store

_SMALL_SUBTREE = 24  # states; one of up to this many is swept whole


class Sweeps:
    """An `Engine`. A step is an operation on a row."""

    method = "sweeps"
    setup_steps = 0

    def __init__(self, problem: Problem, shortcuts: Shortcuts) -> None:
        hierarchy = shortcuts.topology.hierarchy
        targets = problem.target_ports.renamed(shortcuts.place).transposed(problem.states)
        has_several_ways = np.diff(problem.target_ports.first) > 1
        has_several_ways[problem.direct.item] = True

        flags = _flags(hierarchy, targets, has_several_ways)
        gate_length = shortcuts.down.copy()
        find_gates(hierarchy, flags, gate_length)
        down = shortcuts.within(shortcuts.down, problem.limit, fewest=2)

        self.ports = problem.source_ports.renamed(shortcuts.place)
        self.targets = problem.target_ports.size
        self._course = Course(
            hierarchy=hierarchy,
            up=down if shortcuts.up is shortcuts.down else shortcuts.within(shortcuts.up, problem.limit),
            down=down,
            gates=shortcuts.within(gate_length, problem.limit),
            flags=flags,
            ports=self.ports,
            targets=targets,
            direct=problem.direct,
            has_several_ways=frozen(has_several_ways),
            limit=problem.limit,
        )
        self._height = shortcuts.topology.height
        self._most_ports = LANES * int(np.diff(self.ports.first).max(initial=0))
        self._most_rows = TILE + _SMALL_SUBTREE + int(np.diff(targets.first).max(initial=0))
        self._idle: list[Sweep] = []

    def sums(self, chunk: Index, weighing: Weighing, value: Array, signal: Signal) -> int:
        weight = aligned(LANES * self._most_rows, np.float64)
        totals = aligned(LANES * value.shape[1], np.float64)
        with self._workspace(signal) as sweep:
            _sums(self._course, chunk, sweep, weighing, weight, totals, value, signal)
            return int(sweep.position[STEPS])

    def nearest(self, chunk: Index, lists: Shortlists, signal: Signal) -> int:
        with self._workspace(signal) as sweep:
            _nearest(self._course, chunk, sweep, lists, signal)
            return int(sweep.position[STEPS])

    def pairs(self, chunk: Index, pairs: Pairs, signal: Signal) -> tuple[int, int]:
        with self._workspace(signal) as sweep:
            count = _pairs(self._course, chunk, sweep, pairs, signal)
            return int(sweep.position[STEPS]), count

    @contextlib.contextmanager
    def _workspace(self, signal: Signal) -> Iterator[Sweep]:
        try:
            sweep = self._idle.pop()
        except IndexError:
            sweep = self._new_sweep()
        sweep.position[STEPS] = 0
        yield sweep
        raise_if_stopped(signal)
        self._idle.append(sweep)

    def _new_sweep(self) -> Sweep:
        seeds = min(self._most_ports * self._height, self._course.flags.size) + 1
        held = int(np.count_nonzero(self._course.has_several_ways))
        climb, path = aligned(LANES * self._height, np.float64), aligned(LANES * self._height, np.float64)
        climb[:] = path[:] = np.inf
        return Sweep(
            starts=np.empty(self._most_ports, np.int64),
            start_lane=indices(self._most_ports),
            start_length=np.empty(self._most_ports),
            climb=climb,
            seeded=indices(seeds, NONE),
            seeds=aligned(LANES * seeds, np.float64),
            path=path,
            nearest=np.empty(self._height),
            tile=aligned(LANES * self._most_rows, np.float64),
            tile_target=indices(self._most_rows),
            held=aligned(LANES * held, np.float64),
            held_target=indices(held),
            held_at=indices(self.targets if held else 0, NONE),
            position=np.zeros(4, np.int64),
        )


def _flags(hierarchy: Hierarchy, targets: Lists, has_several_ways: Array) -> Array:
    flags = np.empty(hierarchy.depth.size, np.uint8)
    _set_flags(hierarchy, targets, has_several_ways, _SMALL_SUBTREE, flags)
    return frozen(flags)


@kernel
def _set_flags(hierarchy: Hierarchy, targets: Lists, has_several_ways: Array, small: int, flags: Array) -> None:
    """Write each state's flags. A root is GATED, and has no gate, so only a source within opens its tree."""
    last_awkward = NONE  # the last state that no PLAIN subtree may hold
    for state in range(flags.size):
        entry = targets.first[state]
        if targets.first[state + 1] != entry + 1 or targets.length[entry] > 0 or has_several_ways[targets.item[entry]]:
            last_awkward = state

        low = hierarchy.lowest[state]
        parent = hierarchy.parent[state]
        is_large = state - low >= small
        is_gated = parent == NONE or parent - hierarchy.lowest[parent] >= small
        has_no_targets = targets.first[low] == targets.first[state + 1]
        is_plain = not is_large and last_awkward < low
        flags[state] = GATED * is_gated + LARGE * is_large + NO_TARGETS * has_no_targets + PLAIN * is_plain


@kernel
def _sums(
    course: Course,
    chunk: Index,
    sweep: Sweep,
    weighing: Weighing,
    weight: Array,
    totals: Array,
    value: Array,
    signal: Signal,
) -> None:
    """As `Engine.sums`. `weight` has room for a tile, and `totals` for a row for each column of `value`."""
    for start in range(0, chunk.size, LANES):
        batch = chunk[start : start + LANES]
        for entry in range(totals.size):
            totals[entry] = 0.0

        begin_sweep(course, batch, sweep)
        rows = next_tile(course, sweep)
        while rows > 0:
            for band in range(weighing.limit.size):
                weigh_all(weighing.decay, sweep.tile, LANES * rows, weighing.limit[band], weighing.rate[band], weight)
                for kind in range(weighing.kinds):
                    column = band * weighing.stride + kind
                    total = LANES * (band * weighing.kinds + kind)
                    _add_tile(weight, sweep.tile_target[:rows], weighing.amount, column, totals, total)
            rows = next_tile(course, sweep)

        for lane in range(batch.size):
            for column in range(value.shape[1]):
                value[batch[lane], column] += totals[LANES * column + lane]
        if stopped(signal, 0):
            return


@kernel
def _add_tile(weight: Array, targets: Index, amounts: Array, column: int, totals: Array, total: int) -> None:
    """Add each target's row of weights, times its amount in `column`, to the row that starts at `totals[total]`."""
    a = load(totals, total)
    b = load(totals, total + STEP)
    c = load(totals, total + 2 * STEP)
    d = load(totals, total + 3 * STEP)
    for row in range(targets.size):
        amount = splat(weight, amounts[targets[row], column])
        a = times_plus(amount, load(weight, LANES * row), a)
        b = times_plus(amount, load(weight, LANES * row + STEP), b)
        c = times_plus(amount, load(weight, LANES * row + 2 * STEP), c)
        d = times_plus(amount, load(weight, LANES * row + 3 * STEP), d)
    store(totals, total, a)
    store(totals, total + STEP, b)
    store(totals, total + 2 * STEP, c)
    store(totals, total + 3 * STEP, d)


@kernel
def _nearest(course: Course, chunk: Index, sweep: Sweep, lists: Shortlists, signal: Signal) -> None:
    """As `Engine.nearest`."""
    for start in range(0, chunk.size, LANES):
        batch = chunk[start : start + LANES]
        begin_sweep(course, batch, sweep)
        rows = next_tile(course, sweep)
        while rows > 0:
            for row in range(rows):
                for lane in range(batch.size):
                    if sweep.tile[LANES * row + lane] <= course.limit:
                        offer_target(lists, start + lane, sweep.tile_target[row], sweep.tile[LANES * row + lane])
            rows = next_tile(course, sweep)
        if stopped(signal, 0):
            return


@kernel
def _pairs(course: Course, chunk: Index, sweep: Sweep, pairs: Pairs, signal: Signal) -> int:
    """List the pairs within the limit, and return their number."""
    count = 0
    for start in range(0, chunk.size, LANES):
        batch = chunk[start : start + LANES]
        begin_sweep(course, batch, sweep)
        rows = next_tile(course, sweep)
        while rows > 0:
            for row in range(rows):
                for lane in range(batch.size):
                    distance = sweep.tile[LANES * row + lane]
                    if distance <= course.limit:
                        count = add_pair(pairs, count, start + lane, sweep.tile_target[row], distance)
            rows = next_tile(course, sweep)
        if stopped(signal, 0):
            break
    return count
