"""The worst shortcut (Luo and Wulff-Nilsen): for a source and a far end, the near end of the longest way is the worst.

That takes O(n^3) time with all distances stored, and O(n^2 (m + n) log n) without. Sources go by falling stretch, and
the search ends once an edge leaves the next one's as it is. Most graphs end at the first.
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


def worst_by_sources(problem: Problem, job: Job) -> Choice:
    scratch = new_scratch(problem.own.size)
    job.stage("sources", problem.own.size)
    return Choice(*job.run(_search, problem, scratch, job.signal), int(scratch.steps[0]))


@kernel
def _search(problem: Problem, scratch: Scratch, signal: Signal) -> tuple[float, int, int]:
    worst = (-np.inf, NONE, NONE)
    direct = scratch.rows[0]
    onward = scratch.rows[1]
    for source in problem.order:
        load_row(problem, scratch, source, direct)
        for far in range(direct.size):
            if SLACK * worst[0] >= ceiling(problem, source) or stopped(signal, far == 0):
                return worst
            longest = -np.inf
            chosen = NONE
            mark_joined(problem, scratch.joined, far, True, True)
            for near in range(direct.size):
                if direct[near] <= direct[far] and not scratch.joined[near]:
                    across = direct[near] + separation(problem.space, near, far)
                    if across > longest:
                        longest, chosen = across, near
            mark_joined(problem, scratch.joined, far, True, False)
            if chosen != NONE:
                load_row(problem, scratch, far, onward)
                value = worst_from(problem.space, source, direct, longest, onward)[0]
                if value > worst[0]:
                    worst = value, chosen, far
    return worst
