"""Hand the tiles to the threads, those with the least pending distance first.

A visit may lower a distance that an earlier one set, and then that cell is scanned again. The search ends when no cell
is pending. Rounded sums are monotone, so only one set of distances has that property, whatever the order of the visits
and the number of threads.

A visit writes to its tile and its halo, so neighbouring tiles are never visited at once. All else that the threads
share is guarded by one lock, which is held for a few steps of a heap.
"""

import time
from typing import NamedTuple

import numpy as np

from planarjit.grids.distances.surface import Surface
from planarjit.grids.distances.tiles import AROUND, Tiling, box_of, tile_beside, tiles_of
from planarjit.grids.distances.window import Labels, Window, visit
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import atomic_add
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_lower, heap_pop, new_heap

MOST_THREADS = 16
"""Beyond this, threads would mostly wait for the lock."""
_FEW_GROUPS = 4096
"""The ceiling follows the distances of at most this many targets as they fall."""
_REST_SECONDS = 1e-4

_LOCK, _QUEUED, _VISITING, _UNREACHED, _SCANS, _VISITS = range(6)
_ENDED, _BLOCKED = -1, -2


class Targets(NamedTuple):
    """The cells that end the search once one of each group is settled, in the order of their tiles."""

    first: Index  # per tile
    cell: Index
    group: Index
    nearest: Array  # per group: the least distance seen


class Schedule(NamedTuple):
    tiling: Tiling
    queue: Heap  # the tiles with pending cells, by their least distance
    blockers: Index  # per tile: the visits under way to it and to its neighbours
    was_reached: Array  # per tile: whether it was ever queued
    counts: Array  # the lock, tiles queued, visits under way, groups not reached, scans, and visits made
    ceiling: Array  # one number: no distance beyond it is wanted
    targets: Targets


def new_schedule(tiling: Tiling, seeds: Index, limit: float, targets: Index, group: Index) -> Schedule:
    """Queue the tiles of the seeds. `group` numbers the targets' groups from 0, with none left out."""
    tiles = tiling.rows * tiling.columns
    target_tile = tiles_of(tiling, targets)
    order = np.argsort(target_tile, kind="stable")
    groups = int(group.max(initial=-1)) + 1
    schedule = Schedule(
        tiling=tiling,
        queue=new_heap(tiles, np.float64),
        blockers=indices(tiles, 0),
        was_reached=np.zeros(tiles, bool),
        counts=np.zeros(6, np.int64),
        ceiling=np.array([limit], np.float64),
        targets=Targets(
            first=np.searchsorted(target_tile[order], np.arange(tiles + 1)),
            cell=targets[order].astype(np.int32),
            group=group[order].astype(np.int32),
            nearest=np.full(groups, np.inf),
        ),
    )
    schedule.counts[_UNREACHED] = groups

    for start in range(0, seeds.size, 1 << 20):  # in parts, since a mask may make most cells seeds
        schedule.was_reached[tiles_of(tiling, seeds[start : start + (1 << 20)])] = True
    _queue_reached(schedule)
    return schedule


def work_of(schedule: Schedule) -> tuple[int, int]:
    """The scans and the visits made."""
    return int(schedule.counts[_SCANS]), int(schedule.counts[_VISITS])


def work_until_done(surface: Surface, labels: Labels, schedule: Schedule, window: Window, job: Job) -> None:
    """One thread's part of the search. It rests while every queued tile is blocked."""
    passed_over = indices(AROUND * MOST_THREADS)
    while _visit_tiles(surface, labels, schedule, window, passed_over, job.signal) == _BLOCKED:
        time.sleep(_REST_SECONDS)


@kernel
def _queue_reached(schedule: Schedule) -> None:
    """Queue the tiles that hold seeds."""
    for tile in range(schedule.was_reached.size):
        if schedule.was_reached[tile]:
            schedule.counts[_QUEUED] = heap_lower(schedule.queue, schedule.counts[_QUEUED], tile, 0.0)


@kernel
def _visit_tiles(
    surface: Surface, labels: Labels, schedule: Schedule, window: Window, passed_over: Index, signal: Signal
) -> int:
    """Visit tiles while there are any to take. Returns _ENDED, or _BLOCKED if other threads may yet free some."""
    counts = schedule.counts
    scans = 0
    while not stopped(signal, scans):
        _lock(counts)
        tile = _take_tile(schedule, passed_over, window.tree.distance)
        _unlock(counts)
        if tile < 0:
            return tile

        scans = visit(surface, labels, box_of(schedule.tiling, tile), window, signal)

        _lock(counts)
        _note_targets(schedule, tile, labels.distance)
        _release_tile(schedule, tile, window.least_pending)
        counts[_SCANS] += scans
        counts[_VISITS] += 1
        _unlock(counts)
    return _ENDED


@inline
def _lock(counts: Array) -> None:
    """Wait for the lock. A thread that raises its count from zero holds it, and any other takes its own try back."""
    while True:
        if atomic_add(counts, _LOCK, 0) == 0:
            if atomic_add(counts, _LOCK, 1) == 0:
                return
            atomic_add(counts, _LOCK, -1)


@inline
def _unlock(counts: Array) -> None:
    """Give the lock up."""
    atomic_add(counts, _LOCK, -1)


@kernel
def _take_tile(schedule: Schedule, passed_over: Index, keys: Array) -> int:
    """Take the first queued tile that is not blocked, and block those around it. Returns it, _BLOCKED or _ENDED.

    `passed_over` and `keys` are room for the blocked tiles that come before it.
    """
    queue, counts = schedule.queue, schedule.counts
    size = counts[_QUEUED]
    taken = NONE
    passed = 0
    while taken == NONE and size and queue.key[0] <= schedule.ceiling[0]:
        tile = queue.item[0]
        if schedule.blockers[tile]:
            passed_over[passed] = tile
            keys[passed] = queue.key[0]
            passed += 1
        else:
            taken = tile
        size = heap_pop(queue, size)

    for position in range(passed):
        size = heap_lower(queue, size, passed_over[position], keys[position])
    counts[_QUEUED] = size
    if taken == NONE:
        return _BLOCKED if counts[_VISITING] else _ENDED

    counts[_VISITING] += 1
    for side in range(AROUND):
        other = tile_beside(schedule.tiling, taken, side)
        if other != NONE:
            schedule.blockers[other] += 1
    return taken


@kernel
def _release_tile(schedule: Schedule, tile: int, least_pending: Array) -> None:
    """Unblock the tiles around a visited one, and queue those in which it left cells pending."""
    counts = schedule.counts
    counts[_VISITING] -= 1
    for side in range(AROUND):
        other = tile_beside(schedule.tiling, tile, side)
        if other == NONE:
            continue
        schedule.blockers[other] -= 1
        if least_pending[side] < np.inf:
            schedule.was_reached[other] = True
            counts[_QUEUED] = heap_lower(schedule.queue, counts[_QUEUED], other, least_pending[side])


@kernel
def _note_targets(schedule: Schedule, tile: int, distance: Array) -> None:
    """Look at a visited tile's targets. Once every group is reached, lower the ceiling to the farthest of them."""
    targets, counts = schedule.targets, schedule.counts
    unreached_before = counts[_UNREACHED]
    has_fallen = False
    for position in range(targets.first[tile], targets.first[tile + 1]):
        group = targets.group[position]
        label = distance[targets.cell[position]]
        if label < targets.nearest[group]:
            if targets.nearest[group] == np.inf:
                counts[_UNREACHED] -= 1
            targets.nearest[group] = label
            has_fallen = True

    is_worth_a_pass = unreached_before > 0 or targets.nearest.size <= _FEW_GROUPS
    if has_fallen and counts[_UNREACHED] == 0 and is_worth_a_pass:
        farthest = 0.0
        for label in targets.nearest:
            farthest = max(farthest, label)
        schedule.ceiling[0] = min(schedule.ceiling[0], farthest)
