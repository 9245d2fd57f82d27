"""Which way of finding cuts runs when. Each has a budget of steps, since each is slow on some graphs."""

import itertools
import math

from planarjit.cuts.trees.contracted.dual_cuts import cut_between_neighbours
from planarjit.cuts.trees.contracted.pivot_cuts import cut_from_pivots
from planarjit.cuts.trees.contracted.tournament import cut_in_rounds
from planarjit.cuts.trees.gomory_hu_contraction import CUTS, STEPS, Parts, new_parts
from planarjit.graph.darts import Darts, find_faces
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job

TRIAL_STEPS = 80
"""On a plane graph the pivots get this many steps for each vertex, and `TRIAL_STEPS_PER_CUT` more for each cut made."""
TRIAL_STEPS_PER_CUT = 1024
FEW_VERTICES = 1000
"""A smaller graph always starts with the pivots, which spares most small jobs the compiling of the dual's kernels."""
STEPS_PER_LEVEL = 128
"""The budget of the dual's searches, and the flows' first one, times n log n."""
_THIN = 16  # a graph is thin if a breadth-first search is this many times √n deep
_TOURNAMENT_SHARE = 8
"""The tournament gets this many budgets a turn, since widely spread capacities slow it less than they do the pivots."""


def first_cuts(darts: Darts, capacity: Array, is_plane: bool, job: Job) -> Parts:
    """Make the cuts that come cheaply, in O(n log n) steps. There must be no loops, and no capacity of zero."""
    size = darts.first.size - 1
    job.stage("cutting", size - 1)
    if not is_plane or not capacity.size:
        return new_parts(darts, capacity)

    spent = 0
    if size < FEW_VERTICES or not job.run(_suits_the_dual, darts, capacity, indices(size, NONE), indices(size)):
        parts = cut_from_pivots(new_parts(darts, capacity), TRIAL_STEPS * size, job, TRIAL_STEPS_PER_CUT)
        if is_finished(parts):
            return parts

        # Contraction has not kept the rotation, so the dual starts afresh.
        spent = parts.counts[STEPS]
        del parts
        job.stage("cutting in the dual", size - 1)

    parts = cut_between_neighbours(darts, find_faces(darts), capacity, _first_budget(size), job)
    parts.counts[STEPS] += spent
    return parts


def take_turns(parts: Parts, most: float, job: Job) -> Parts:
    """Let the pivots and the tournament take turns on doubling budgets, until they finish or the steps pass `most`."""
    budget = _first_budget(parts.num_terminals.size)
    turns = itertools.cycle([(cut_from_pivots, 1), (cut_in_rounds, _TOURNAMENT_SHARE)])
    while not is_finished(parts) and parts.counts[STEPS] < most:
        solver, share = next(turns)
        parts = solver(parts, int(min(parts.counts[STEPS] + share * budget, most)), job)
        budget *= 2
    return parts


def is_finished(parts: Parts) -> bool:
    """Whether all cuts are made."""
    return bool(parts.counts[CUTS] == parts.value.size)


def _first_budget(size: int) -> int:
    return STEPS_PER_LEVEL * size * size.bit_length() + 1


@kernel
def _suits_the_dual(darts: Darts, capacity: Array, depth: Index, queue: Index) -> bool:
    """Whether the pivots' flows would have far to go. `depth` must start as NONE; it and `queue` are workspace.

    They do if a third of the vertices have half of their capacity in one link, since few minimum cuts are then around
    one vertex. They also do if the graph is long and thin.
    """
    size = depth.size
    lopsided = 0
    for vertex in range(size):
        total = most = 0.0
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            total += capacity[dart]
            most = max(most, capacity[dart])
        lopsided += 2 * most > total
    if 3 * lopsided > size:
        return True

    # Search breadth first from vertex 0.
    depth[0] = queue[0] = 0
    scanned = 0
    reached = 1
    while scanned < reached:
        vertex = queue[scanned]
        scanned += 1
        for other in darts.head[darts.first[vertex] : darts.first[vertex + 1]]:
            if depth[other] == NONE:
                depth[other] = depth[vertex] + 1
                queue[reached] = other
                reached += 1
    return depth[queue[reached - 1]] > _THIN * math.sqrt(size)
