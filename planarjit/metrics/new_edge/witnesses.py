"""The best shortcut by elimination: a few badly stretched pairs rule out nearly every candidate.

With the distances from both vertices of a pair, its stretch after any new edge takes O(1). A candidate is evaluated
only if it leaves every kept pair below the best value so far, and the pair that decides it is kept in turn.
With k pairs kept and e candidates evaluated, this takes O(k n^2 + e n (m + n) log n) time and O(kn) space.
"""

from typing import NamedTuple

import numpy as np

from planarjit.metrics.new_edge.problem import (
    SLACK,
    Choice,
    Problem,
    Scratch,
    evaluate,
    load_row,
    mark_joined,
    new_scratch,
    stretch_after,
)
from planarjit.metrics.space import separation
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped


class _Witnesses(NamedTuple):
    rows: Array  # per pair, the distances from its two vertices
    distance: Array
    apart: Array
    used: Array  # when it last ruled a candidate out


def best_by_witnesses(problem: Problem, kept: int, job: Job) -> Choice:
    size = problem.own.size
    witnesses = _Witnesses(np.empty((kept, 2, size)), np.empty(kept), np.empty(kept), np.zeros(kept, np.int64))
    scratch = new_scratch(size)
    one = int(problem.order[0])
    one, other = (one, int(problem.partner[one])) if problem.parts == 1 else (0, int(problem.leader.max()))
    job.run(_keep, problem, scratch, witnesses, 0, one, other)
    # Good edges start near the worst pair, and an early good value rules out the most.
    order = np.argsort(witnesses.rows[0].min(axis=0), kind="stable")
    job.stage("candidates", size)
    value, first, second = job.run(_eliminate, problem, scratch, witnesses, order, np.empty(size), job.signal)
    return Choice(value, first, second, int(scratch.steps[0]))


@kernel
def _keep(problem: Problem, scratch: Scratch, witnesses: _Witnesses, slot: int, one: int, other: int) -> None:
    load_row(problem, scratch, one, witnesses.rows[slot, 0])
    load_row(problem, scratch, other, witnesses.rows[slot, 1])
    witnesses.distance[slot] = witnesses.rows[slot, 0, other]
    witnesses.apart[slot] = separation(problem.space, one, other)


@inline
def _left(witnesses: _Witnesses, slot: int, first: int, second: int, w: float) -> float:
    one, other = witnesses.rows[slot, 0], witnesses.rows[slot, 1]
    return stretch_after(one, other, witnesses.distance[slot], witnesses.apart[slot], first, second, w)


@kernel
def _eliminate(
    problem: Problem, scratch: Scratch, witnesses: _Witnesses, order: Index, floor: Array, signal: Signal
) -> tuple[float, int, int]:
    """Take the candidates of one first end at a time, by rising `floor`. Those that are out have an infinite one."""
    best = np.inf
    chosen = (NONE, NONE)
    count = 1
    slot = 0
    clock = 0
    for place in range(order.size):
        first = order[place]
        mark_joined(problem, scratch.joined, first, False, True)
        for later in range(place + 1, order.size):
            second = order[later]
            floor[later] = np.inf
            if scratch.joined[second]:
                continue
            if chosen[0] == NONE:
                chosen = first, second
            if SLACK * _left(witnesses, slot, first, second, 0.0) >= best:
                continue
            w = separation(problem.space, first, second)
            floor[later] = 0.0
            for _ in range(count):
                floor[later] = max(floor[later], _left(witnesses, slot, first, second, w))
                scratch.steps[0] += 1
                if SLACK * floor[later] >= best:  # this pair goes first for the next candidate
                    witnesses.used[slot] = clock
                    break
                slot = slot + 1 if slot + 1 < count else 0
        mark_joined(problem, scratch.joined, first, False, False)
        scratch.steps[0] += order.size - place
        while place + 1 < order.size and not stopped(signal, 0):
            least = place + 1
            for later in range(place + 2, order.size):
                least = later if floor[later] < floor[least] else least
            if SLACK * floor[least] >= best:
                break
            value, one, other = evaluate(problem, scratch, first, order[least], best, signal)
            if value < best:
                best = value
                chosen = (first, order[least])
            slot = min(count, witnesses.used.size - 1)
            count = min(count + 1, witnesses.used.size)
            clock = clock + 1
            for older in range(count):
                slot = older if witnesses.used[older] < witnesses.used[slot] else slot
            _keep(problem, scratch, witnesses, slot, one, other)
            witnesses.used[slot], floor[least] = clock, np.inf
            for later in range(place + 1, order.size):
                if SLACK * floor[later] < best:
                    w = separation(problem.space, first, order[later])
                    floor[later] = max(floor[later], _left(witnesses, slot, first, order[later], w))
        if stopped(signal, 1):
            break
    return best, chosen[0], chosen[1]
