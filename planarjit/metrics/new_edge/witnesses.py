"""The best new edge by elimination: a few badly stretched pairs, the *witnesses*, rule out nearly every candidate.

With the rows of both vertices of a pair, its stretch after any new edge takes O(1). A candidate is evaluated only if it
leaves every witness below the best value so far, and the pair that decides it becomes a witness in turn.
With k witnesses kept and e candidates evaluated, this takes O(k n^2 + e n (m + n) log n) time and O(kn) space.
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

_KEPT_PAIRS = 64


class _Witnesses(NamedTuple):
    """By slot."""

    rows: Array  # of the pair's two vertices
    distance: Array
    apart: Array
    used: Array  # when it last ruled a candidate out, counted in evaluations


def best_by_witnesses(problem: Problem, job: Job, budget: float = np.inf) -> Choice:
    """The best new edge, unless the steps that it reports are more than the budget."""
    size = problem.stretch.size
    scratch = new_scratch(size)
    witnesses = _Witnesses(
        rows=np.empty((_KEPT_PAIRS, 2, size)),
        distance=np.empty(_KEPT_PAIRS),
        apart=np.empty(_KEPT_PAIRS),
        used=np.zeros(_KEPT_PAIRS, np.int64),
    )

    # The first witness is the worst pair.
    if problem.components == 1:
        one = int(problem.order[0])
        other = int(problem.partner[one])
    else:
        one = 0
        other = int(problem.leader.max())
    job.run(_keep, problem, scratch, witnesses, 0, one, other)

    # Good edges start near that pair, and an early good value rules out the most.
    order = np.argsort(witnesses.rows[0].min(axis=0), kind="stable")
    job.stage("candidates", size)
    value, first, second = job.run(_eliminate, problem, scratch, witnesses, order, np.empty(size), budget, job.signal)
    return Choice(value, first, second, steps=int(scratch.steps[0]))


@kernel
def _keep(problem: Problem, scratch: Scratch, witnesses: _Witnesses, slot: int, one: int, other: int) -> None:
    """Write a pair to a slot of `witnesses`."""
    load_row(problem, scratch, one, witnesses.rows[slot, 0])
    load_row(problem, scratch, other, witnesses.rows[slot, 1])
    witnesses.distance[slot] = witnesses.rows[slot, 0, other]
    witnesses.apart[slot] = separation(problem.space, one, other)


@inline
def _stretch_left(witnesses: _Witnesses, slot: int, first: int, second: int, length: float) -> float:
    """The stretch that a new edge leaves to one witness."""
    one, other = witnesses.rows[slot, 0], witnesses.rows[slot, 1]
    return stretch_after(one, other, witnesses.distance[slot], witnesses.apart[slot], first, second, length)


@inline
def _least_recently_used(witnesses: _Witnesses, count: int) -> int:
    """The slot to fill among the first `count`; the last of them if none is older."""
    slot = count - 1
    for other in range(count):
        if witnesses.used[other] < witnesses.used[slot]:
            slot = other
    return slot


@kernel
def _eliminate(
    problem: Problem, scratch: Scratch, witnesses: _Witnesses, order: Index, floor: Array, budget: float, signal: Signal
) -> tuple[float, int, int]:
    """Return the best value and its new edge. Candidates join each vertex of `order` to the later ones.

    Invariant: `floor[later]` is a lower bound on the value of the candidate to `order[later]`, or infinite once that
    candidate is out.
    """
    best = np.inf
    chosen = NONE, NONE
    count = 1  # of the witnesses
    slot = 0  # the witness that is asked first
    evaluations = 0
    for place in range(order.size):
        # Bound each candidate by the witnesses, as far as the first that rules it out.
        first = order[place]
        mark_joined(problem, scratch.joined, first, False, True)
        for later in range(place + 1, order.size):
            second = order[later]
            floor[later] = np.inf
            if scratch.joined[second]:
                continue
            if chosen[0] == NONE:
                chosen = first, second
            if SLACK * _stretch_left(witnesses, slot, first, second, 0.0) >= best:  # no need for the true length
                continue

            length = separation(problem.space, first, second)
            floor[later] = 0.0
            for _ in range(count):
                floor[later] = max(floor[later], _stretch_left(witnesses, slot, first, second, length))
                scratch.steps[0] += 1
                if SLACK * floor[later] >= best:  # this witness goes first for the next candidate
                    witnesses.used[slot] = evaluations
                    break
                slot = slot + 1 if slot + 1 < count else 0
        mark_joined(problem, scratch.joined, first, False, False)
        scratch.steps[0] += order.size - place

        # Evaluate the candidates that are left, by rising bound.
        while place + 1 < order.size and scratch.steps[0] <= budget and not stopped(signal, 0):
            least = place + 1
            for later in range(place + 2, order.size):
                least = later if floor[later] < floor[least] else least
            if SLACK * floor[least] >= best:
                break
            value, one, other = evaluate(problem, scratch, first, order[least], best, signal)
            evaluations += 1
            floor[least] = np.inf
            if value < best:
                best = value
                chosen = first, order[least]

            # The pair that decided it becomes a witness, and raises the other candidates' bounds.
            count = min(count + 1, witnesses.used.size)
            slot = _least_recently_used(witnesses, count)
            _keep(problem, scratch, witnesses, slot, one, other)
            witnesses.used[slot] = evaluations
            for later in range(place + 1, order.size):
                if SLACK * floor[later] < best:
                    length = separation(problem.space, first, order[later])
                    floor[later] = max(floor[later], _stretch_left(witnesses, slot, first, order[later], length))
        if stopped(signal, 1) or scratch.steps[0] > budget:
            break
    return best, chosen[0], chosen[1]
