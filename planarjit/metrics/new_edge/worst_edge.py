"""The worst new edge (Luo and Wulff-Nilsen): for a source and a far end, the near end of the longest way is the worst.

That takes O(n^3) time with all distances stored, and O(n^2 (m + n) log n) without. Sources go by falling stretch, and
the search ends once some edge leaves as much as the next source has. On most graphs that happens at the first source.
"""

import numpy as np

from planarjit.metrics.new_edge.problem import (
    SLACK,
    Choice,
    Problem,
    Scratch,
    ceiling,
    load_row,
    mark_joined,
    new_scratch,
    worst_from,
)
from planarjit.metrics.space import separation
from planarjit.runtime.arrays import NONE
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped


def worst_by_sources(problem: Problem, job: Job, budget: float = np.inf) -> Choice:
    """The worst new edge, unless the steps that it reports are more than the budget."""
    size = problem.stretch.size
    scratch = new_scratch(size)
    job.stage("sources", size)
    value, first, second = job.run(_find_worst, problem, scratch, budget, job.signal)
    return Choice(value, first, second, steps=int(scratch.steps[0]))


@kernel
def _find_worst(problem: Problem, scratch: Scratch, budget: float, signal: Signal) -> tuple[float, int, int]:
    """Return the greatest stretch that a new edge leaves, and that edge's ends."""
    worst = -np.inf, NONE, NONE
    direct, onward = scratch.rows[0], scratch.rows[1]
    for source in problem.order:
        load_row(problem, scratch, source, direct)
        for far in range(direct.size):
            if SLACK * worst[0] >= ceiling(problem, source) or scratch.steps[0] > budget or stopped(signal, far == 0):
                return worst

            # Among the new edges with this far end, find the one that is the longest way to it.
            longest = -np.inf
            chosen = NONE
            mark_joined(problem, scratch.joined, far, True, True)
            for near in range(direct.size):
                if direct[near] <= direct[far] and not scratch.joined[near]:
                    across = direct[near] + separation(problem.space, near, far)
                    if across > longest:
                        longest = across
                        chosen = near
            mark_joined(problem, scratch.joined, far, True, False)

            if chosen != NONE:
                load_row(problem, scratch, far, onward)
                value, _ = worst_from(problem.space, source, direct, longest, onward)
                if value > worst[0]:
                    worst = value, chosen, far
    return worst
