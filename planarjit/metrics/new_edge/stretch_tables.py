"""The stretch after every new edge, from a staircase for each source and far end.

With all distances stored, the table takes O(n^3 log n) expected time (Wulff-Nilsen). Made in square blocks of side b
with none stored, it takes O(n^3 (m + n) log n / b) time and O(b^2 + n) space (Luo and Wulff-Nilsen). Between two
components a step has no cap, and nothing else changes.

The entry in row `far` and column `near` covers the sources for which those are the far and the near end, so an edge's
value is the greater of its two entries. An entry starts from the stretch that is left to the worst pair. A staircase
leaves out the entries that its source cannot raise, and the steps that stay below all the other entries.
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
from planarjit.metrics.new_edge.staircases import Stairs, answer_queries, new_stairs
from planarjit.metrics.space import separation, stretch_of
from planarjit.metrics.stretch.tangents import Hull, new_hull
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_ROWS_PER_TASK = 16
_TASKS_PER_WAVE = 16  # a budget is checked between waves, so that the outcome does not depend on the threads


class _Workspace(NamedTuple):
    worst_rows: Array  # of the two vertices of the worst pair
    from_far: Array  # the separations from the far end
    from_source: Array  # the separations from the source
    near_ends: Index  # whose entries a staircase may raise
    stairs: Stairs
    hull: Hull
    heap: Heap  # sorts the events
    falling: Index  # the events in that order


def _new_workspace(problem: Problem, scratch: Scratch) -> _Workspace:
    size = problem.stretch.size
    worst_source = int(problem.order[0])
    worst_rows = np.empty((2, size))
    load_row(problem, scratch, worst_source, worst_rows[0])
    load_row(problem, scratch, int(problem.partner[worst_source]), worst_rows[1])
    return _Workspace(
        worst_rows=worst_rows,
        from_far=np.empty(size),
        from_source=np.empty(size),
        near_ends=indices(size),
        stairs=new_stairs(2 * size),
        hull=new_hull(size),
        heap=new_heap(2 * size, np.float64),
        falling=np.empty(2 * size, np.int64),
    )


def whole_table(problem: Problem, job: Job, budget: float = np.inf) -> tuple[Array, int]:
    """The stretch factor after each new edge, and the steps taken. Past the budget, the table is unfinished."""
    size = problem.stretch.size
    table = np.empty((size, size))

    def fill(top: int) -> int:
        scratch = new_scratch(size)
        block = table[top : top + _ROWS_PER_TASK]
        _fill_block(problem, scratch, _new_workspace(problem, scratch), top, 0, block, job.signal)
        return int(scratch.steps[0])

    job.stage("staircases", size * size)
    tops = range(0, size, _ROWS_PER_TASK)
    wave = len(tops) if budget == np.inf else _TASKS_PER_WAVE
    steps = 0
    for first in range(0, len(tops), wave):
        steps += sum(job.map(fill, tops[first : first + wave]))
        if steps > budget:
            return table, steps
    job.run(_make_symmetric, table)
    return table, steps


def best_in_table(problem: Problem, table: Array, steps: int, job: Job) -> Choice:
    """The best new edge, given the whole table and the steps that it took."""
    joined = np.zeros(len(table), np.bool_)
    value, first, second = job.run(_best_in_block, problem, joined, 0, 0, table, table)
    return Choice(value, first, second, steps)


def best_by_blocks(problem: Problem, job: Job) -> Choice:
    """The best new edge, from blocks of the table that are each no larger than the graph."""
    size = problem.stretch.size
    side = min(math.isqrt(size + problem.arcs.head.size // 2), size)

    def search(top: int) -> Choice:
        scratch = new_scratch(size)
        workspace = _new_workspace(problem, scratch)
        value, first, second = _best_in_band(problem, scratch, workspace, top, np.empty((2, side, side)), job.signal)
        return Choice(value, first, second, steps=int(scratch.steps[0]))

    job.stage("staircases", size * size)
    choices = job.map(search, range(0, size, side))
    best = min((choice for choice in choices if choice.first != NONE), default=choices[0])
    return best._replace(steps=sum(choice.steps for choice in choices))


@kernel
def _make_symmetric(table: Array) -> None:
    """Raise each entry to its mirror image."""
    for row in range(len(table)):
        for column in range(row):
            table[row, column] = table[column, row] = max(table[row, column], table[column, row])


@kernel
def _best_in_block(
    problem: Problem, joined: Array, top: int, left: int, block: Array, mirror: Array
) -> tuple[float, int, int]:
    """Return the least value and its new edge in the block at row `top` and column `left`; NONE if none is allowed."""
    best = np.inf, NONE, NONE
    size = joined.size
    for first in range(top, min(top + block.shape[0], size)):
        mark_joined(problem, joined, first, False, True)
        for second in range(max(left, first), min(left + block.shape[1], size)):
            value = max(block[first - top, second - left], mirror[second - left, first - top])
            if not joined[second] and (best[1] == NONE or value < best[0]):
                best = value, first, second
        mark_joined(problem, joined, first, False, False)
    return best


@kernel
def _best_in_band(
    problem: Problem, scratch: Scratch, workspace: _Workspace, top: int, blocks: Array, signal: Signal
) -> tuple[float, int, int]:
    """Return the least value and its new edge in the blocks that start at row `top`, from the diagonal on."""
    best = np.inf, NONE, NONE
    for left in range(top, problem.stretch.size, blocks.shape[1]):
        block = blocks[0]
        mirror = blocks[1] if left > top else block
        _fill_block(problem, scratch, workspace, top, left, block, signal)
        if left > top:
            _fill_block(problem, scratch, workspace, left, top, mirror, signal)
        if stopped(signal, 0):
            break

        found = _best_in_block(problem, scratch.joined, top, left, block, mirror)
        if found[1] != NONE and (best[1] == NONE or found[0] < best[0]):
            best = found
    return best


@kernel
def _fill_block(
    problem: Problem, scratch: Scratch, workspace: _Workspace, top: int, left: int, block: Array, signal: Signal
) -> None:
    """Write the entries of the block at row `top` and column `left`."""
    size = problem.stretch.size
    leader = problem.leader
    width = min(block.shape[1], size - left)
    direct, onward = scratch.rows[0], scratch.rows[1]
    worst_source = problem.order[0]
    worst_target = problem.partner[worst_source]
    one, other = workspace.worst_rows[0], workspace.worst_rows[1]
    distance = one[worst_target]
    apart = separation(problem.space, worst_source, worst_target)

    for far in range(top, min(top + block.shape[0], size)):
        # Start from what each edge leaves to the worst pair.
        entries = block[far - top]
        load_separations(problem.space, far, workspace.from_far)
        load_row(problem, scratch, far, onward)
        for near in range(left, left + width):
            components_left = problem.components - 1 if leader[near] != leader[far] else problem.components
            value = stretch_after(one, other, distance, apart, near, far, workspace.from_far[near])
            entries[near - left] = value if components_left == 1 else np.inf

        # Sources go by falling stretch, until one can raise no entry.
        for source in problem.order:
            count = 0
            most = ceiling(problem, source)
            for near in range(left, left + width):
                workspace.near_ends[count] = near
                count += entries[near - left] < most
            if count == 0 or stopped(signal, 0):
                break
            if problem.components == 1 or leader[source] != leader[far]:
                load_row(problem, scratch, source, direct)
                scratch.steps[0] += _raise_entries(
                    problem, workspace, source, far, direct, onward, count, entries, left, signal
                )
        if stopped(signal, width):
            return


@kernel
def _raise_entries(
    problem: Problem,
    workspace: _Workspace,
    source: int,
    far: int,
    direct: Array,
    onward: Array,
    count: int,
    entries: Array,
    left: int,
    signal: Signal,
) -> int:
    """Raise the entries of the first `count` near ends to this source's staircase. Return the number of events.

    `direct` is the source's row, and `onward` is the far end's. `entries` starts at column `left`.
    """
    stairs = workspace.stairs
    heap = workspace.heap
    near_ends = workspace.near_ends
    edge_length = workspace.from_far
    apart = workspace.from_source

    # The queries are the ends that really are nearer to this source.
    queries = 0
    least_entry = np.inf
    longest_across = 0.0
    for near in near_ends[:count]:
        if direct[near] <= direct[far]:
            near_ends[queries] = near
            queries += 1
            least_entry = min(least_entry, entries[near - left])
            longest_across = max(longest_across, direct[near] + edge_length[near])
    if queries == 0:
        return 0

    # The steps are the targets whose stretch could raise an entry.
    load_separations(problem.space, source, apart)
    steps = 0
    for target in range(direct.size):
        at_most = min(direct[target], longest_across + onward[target])
        if onward[target] < np.inf and at_most / apart[target] > least_entry:
            stairs.level[steps, 0] = onward[target]
            stairs.apart[steps] = apart[target]
            stairs.value[steps] = stretch_of(direct[target], apart[target])
            heap_offer(heap, steps, steps, onward[target] - direct[target])  # minus its tip
            steps += 1
    if steps == 0:
        return 0

    # Sort both kinds of event by falling x.
    events = steps + queries
    for event in range(steps, events):
        near = near_ends[event - steps]
        stairs.level[event, 0] = -(direct[near] + edge_length[near])
        heap_offer(heap, event, event, stairs.level[event, 0])
    for done in range(events):
        workspace.falling[done] = heap.item[0]
        heap_pop(heap, events - done)

    answer_queries(stairs, workspace.hull, steps, workspace.falling[:events], signal)
    for query in range(queries):
        column = near_ends[query] - left
        entries[column] = max(entries[column], stairs.value[steps + query])
    return events
