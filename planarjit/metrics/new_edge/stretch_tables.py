"""The stretch after every new edge, from a staircase per source and far end of the edge.

With all distances stored, the table takes O(n^3 log n) expected time (Wulff-Nilsen). Made in square blocks of side b
with none stored, it takes O(n^3 (m + n) log n / b) time and O(b^2 + n) space (Luo and Wulff-Nilsen). Between two
components a step has no cap, and nothing else changes.

An entry starts from the stretch left to the worst pair. A staircase leaves out the entries that its source cannot
raise, and the steps that stay below all the others.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.metrics.new_edge.problem import (
    Choice,
    Problem,
    Scratch,
    ceiling,
    load_row,
    load_separations,
    mark_joined,
    new_scratch,
    stretch_after,
)
from planarjit.metrics.new_edge.staircases import Stairs, climb, new_stairs
from planarjit.metrics.space import separation, stretch_of
from planarjit.metrics.stretch.tangents import Hull, new_hull
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_CHUNK = 16


class _Bench(NamedTuple):
    worst: Array  # the distances from the two vertices of the worst pair
    apart: Array  # the separations from the far end, and from the source
    stairs: Stairs
    hull: Hull
    heap: Heap
    falling: Index
    asked: Index  # the near ends that a staircase is made for


def _new_bench(problem: Problem, scratch: Scratch) -> _Bench:
    size = problem.own.size
    top = int(problem.order[0])
    worst = np.empty((2, size))
    sorting = (new_heap(2 * size, np.float64), np.empty(2 * size, np.int64))
    load_row(problem, scratch, top, worst[0])
    load_row(problem, scratch, int(problem.partner[top]), worst[1])
    return _Bench(worst, np.empty((2, size)), new_stairs(2 * size), new_hull(size), *sorting, indices(size))


def whole_table(problem: Problem, job: Job) -> tuple[Array, int]:
    """And the steps taken."""
    size = problem.own.size
    table = np.empty((size, size))

    def fill(start: int) -> int:
        scratch = new_scratch(size)
        _fill(problem, scratch, _new_bench(problem, scratch), start, 0, table[start : start + _CHUNK], job.signal)
        return int(scratch.steps[0])

    job.stage("staircases", size * size)
    steps = sum(job.map(fill, range(0, size, _CHUNK)))
    job.run(_mirror, table)
    return table, steps


def best_in_table(problem: Problem, table: Array, steps: int, job: Job) -> Choice:
    return Choice(*job.run(_least, problem, np.zeros(len(table), np.bool_), 0, 0, table, table), steps)


def best_by_blocks(problem: Problem, job: Job) -> Choice:
    size = problem.own.size
    side = min(math.isqrt(size + problem.arcs.head.size // 2), size)
    count = -(-size // side)

    def search(block: int) -> Choice:
        scratch = new_scratch(size)
        tables = np.empty((2, side, side))
        found = _search_blocks(problem, scratch, _new_bench(problem, scratch), block * side, tables, job.signal)
        return Choice(*found, int(scratch.steps[0]))

    job.stage("staircases", size * size)
    found = job.map(search, range(count))
    best = min((choice for choice in found if choice.first != NONE), default=found[0])
    return best._replace(steps=sum(choice.steps for choice in found))


@kernel
def _mirror(table: Array) -> None:
    for row in range(len(table)):
        for column in range(row):
            table[row, column] = table[column, row] = max(table[row, column], table[column, row])


@kernel
def _least(problem: Problem, joined: Array, top: int, left: int, one: Array, other: Array) -> tuple[float, int, int]:
    """The best new edge in the block `one`, whose mirror image is `other`."""
    best = (np.inf, NONE, NONE)
    size = joined.size
    for first in range(top, min(top + one.shape[0], size)):
        mark_joined(problem, joined, first, False, True)
        for second in range(max(left, first), min(left + one.shape[1], size)):
            value = max(one[first - top, second - left], other[second - left, first - top])
            if not joined[second] and (best[1] == NONE or value < best[0]):
                best = value, first, second
        mark_joined(problem, joined, first, False, False)
    return best


@kernel
def _search_blocks(
    problem: Problem, scratch: Scratch, bench: _Bench, top: int, tables: Array, signal: Signal
) -> tuple[float, int, int]:
    """The blocks of one row, from the diagonal on."""
    best = np.inf, NONE, NONE
    for left in range(top, problem.own.size, tables.shape[1]):
        _fill(problem, scratch, bench, top, left, tables[0], signal)
        if left > top:
            _fill(problem, scratch, bench, left, top, tables[1], signal)
        if stopped(signal, 0):
            break
        found = _least(problem, scratch.joined, top, left, tables[0], tables[1 if left > top else 0])
        if found[1] != NONE and (best[1] == NONE or found[0] < best[0]):
            best = found
    return best


@kernel
def _fill(problem: Problem, scratch: Scratch, bench: _Bench, top: int, left: int, block: Array, signal: Signal) -> None:
    """An entry covers the sources that are no farther from its column's vertex than from its row's."""
    size = problem.own.size
    leader = problem.leader
    one = problem.order[0]
    other = problem.partner[one]
    width = min(block.shape[1], size - left)
    distance = bench.worst[0, other]
    apart = separation(problem.space, one, other)
    direct, onward = scratch.rows[0], scratch.rows[1]
    for far in range(top, min(top + block.shape[0], size)):
        entries, across = block[far - top], bench.apart[0]
        load_separations(problem.space, far, across)
        load_row(problem, scratch, far, onward)
        for near in range(left, left + width):
            value = stretch_after(bench.worst[0], bench.worst[1], distance, apart, near, far, across[near])
            entries[near - left] = value if problem.parts <= 1 + (leader[near] != leader[far]) else np.inf
        for source in problem.order:
            count = 0
            most = ceiling(problem, source)
            for near in range(left, left + width):
                bench.asked[count] = near
                count += entries[near - left] < most
            if count == 0 or stopped(signal, 0):
                break
            if problem.parts == 1 or leader[source] != leader[far]:
                load_row(problem, scratch, source, direct)
                scratch.steps[0] += _raise(problem, bench, source, far, direct, onward, count, entries, left, signal)
        if stopped(signal, width):
            return


@kernel
def _raise(
    problem: Problem,
    bench: _Bench,
    source: int,
    far: int,
    direct: Array,
    onward: Array,
    count: int,
    entries: Array,
    left: int,
    signal: Signal,
) -> int:
    """Raise the entries of the first `count` near ends to this source's staircase. Returns the events sorted."""
    stairs = bench.stairs
    asked = bench.asked
    across = bench.apart[0]
    apart = bench.apart[1]
    places = 0
    floor = np.inf
    longest = 0.0
    for near in asked[:count]:
        if direct[near] <= direct[far]:
            asked[places] = near
            places = places + 1
            floor = min(floor, entries[near - left])
            longest = max(longest, direct[near] + across[near])
    if places == 0:
        return 0
    load_separations(problem.space, source, apart)
    steps = 0
    for vertex in range(direct.size):
        way = min(direct[vertex], longest + onward[vertex])
        if onward[vertex] < np.inf and way / apart[vertex] > floor:
            stairs.level[steps, 0], stairs.apart[steps] = onward[vertex], apart[vertex]
            stairs.value[steps] = stretch_of(direct[vertex], apart[vertex])
            steps = heap_offer(bench.heap, steps, steps, onward[vertex] - direct[vertex])
    if steps == 0:
        return 0
    for place in range(places):
        stairs.level[steps + place, 0] = -(direct[asked[place]] + across[asked[place]])
        heap_offer(bench.heap, steps + place, steps + place, stairs.level[steps + place, 0])
    for done in range(steps + places):
        bench.falling[done] = bench.heap.item[0]
        heap_pop(bench.heap, steps + places - done)
    climb(stairs, bench.hull, steps, bench.falling[: steps + places], signal)
    for place in range(places):
        entries[asked[place] - left] = max(entries[asked[place] - left], stairs.value[steps + place])
    return steps + places
