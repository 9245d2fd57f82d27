"""Good cycles at little cost: those that the parents of a label-correcting search form.

Under `cost - ratio * time` the better cycles are negative. Labels go round them and keep falling, so after a pass or
two the parents hold many of them at once. Taking the best makes far more progress than taking the first.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.paths.ratio.ratio_tests import RatioWeights
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Signal, stopped

SCANS_PER_DART = 48
"""The budget of all rounds together. What they leave is found by the tests that prove the answer."""
_MARGIN = 2.0**-30
"""A round looks for cycles that are better by this share, so that rounding does not keep it going."""


class _Search(NamedTuple):
    label: Array
    parent: Index  # per vertex, a dart into it, or NONE
    queue: Index  # a ring; between searches, room for a cycle
    is_queued: Array
    walk: Index  # per vertex, the start of the first walk up the parents that met it


def some_cycle(darts: Darts, is_usable: Array, job: Job) -> Index | None:
    """The darts of any cycle of usable darts, in order; or None if they are acyclic. O(m)."""
    vertices = darts.first.size - 1
    stack = indices(vertices + 1)
    start, stop = job.run(_depth_first_cycle, darts, is_usable, indices(vertices, NONE), stack)
    return None if start == NONE else stack[start:stop].copy()


def improved_cycle(darts: Darts, weights: RatioWeights, cycle: Index, job: Job) -> tuple[Index, int]:
    """A cycle whose ratio is at most that of `cycle` and mostly the least; and the number of darts scanned."""
    vertices = darts.first.size - 1
    search = _Search(
        label=np.empty(vertices),
        parent=indices(vertices),
        queue=indices(vertices + 1),
        is_queued=np.empty(vertices, np.bool_),
        walk=indices(vertices),
    )
    ratio = weights.ratio_of(cycle)
    work = 0

    # Each round scans every dart once, and then `extra` more. Long cycles need more to close, so a failure doubles it.
    extra = darts.head.size // 4 + 1
    while work < SCANS_PER_DART * darts.head.size and abs(ratio) < 1e300:
        aim = float(ratio) - _MARGIN * abs(float(ratio))
        budget = darts.head.size + extra
        scans = job.run(_relax, darts, weights.cost, weights.time, aim, search, budget, job.signal)
        work += scans
        if scans < budget:  # the labels are feasible
            break

        size = job.run(_best_parent_cycle, darts, weights.cost, weights.time, search)
        found = search.queue[:size][::-1].copy()
        if size and weights.ratio_of(found) < ratio:
            cycle = found
            ratio = weights.ratio_of(found)
        else:
            extra *= 2
    return cycle, work


@kernel
def _depth_first_cycle(darts: Darts, is_usable: Array, place: Index, stack: Index) -> tuple[int, int]:
    """Return the range of `stack` that lists a cycle's darts, or NONE twice. `place` starts as NONE everywhere."""
    finished = place.size

    # `stack[depth]` is the dart being tried out of the vertex at that depth. `place` is a vertex's depth on the path.
    for root in range(place.size):
        if place[root] != NONE:
            continue
        vertex = root
        depth = 0
        place[root] = 0
        stack[0] = darts.first[root]
        while depth >= 0:
            dart = stack[depth]
            if dart == darts.first[vertex + 1]:
                place[vertex] = finished
                depth -= 1
                if depth >= 0:
                    vertex = tail_of(darts, stack[depth])
            elif not is_usable[dart] or place[darts.head[dart]] == finished:
                stack[depth] += 1
            elif place[darts.head[dart]] != NONE:
                return place[darts.head[dart]], depth + 1
            else:
                vertex = darts.head[dart]
                depth += 1
                place[vertex] = depth
                stack[depth] = darts.first[vertex]
    return NONE, NONE


@kernel
def _relax(darts: Darts, cost: Array, time: Array, ratio: float, search: _Search, budget: int, signal: Signal) -> int:
    """Correct labels from zero, until they are feasible or `budget` darts are scanned. Returns the number scanned."""
    label, parent, queue, is_queued, _ = search
    last = label.size  # the last place of the ring
    for vertex in range(last):
        label[vertex] = 0
        parent[vertex] = NONE
        queue[vertex] = vertex
        is_queued[vertex] = True

    front = 0
    end = last
    scans = 0
    while front != end and scans < budget:
        if front & 0xFFFF == 0 and stopped(signal, 0):
            break
        vertex = queue[front]
        front = front + 1 if front < last else 0
        is_queued[vertex] = False

        scans += darts.first[vertex + 1] - darts.first[vertex]
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            other = darts.head[dart]
            offer = label[vertex] + (cost[dart] - ratio * time[dart])
            if offer < label[other]:
                label[other] = offer
                parent[other] = dart
                if not is_queued[other]:
                    is_queued[other] = True
                    queue[end] = other
                    end = end + 1 if end < last else 0
    return scans


@kernel
def _best_parent_cycle(darts: Darts, cost: Array, time: Array, search: _Search) -> int:
    """List in `queue`, backwards, the darts of the parents' cycle of least ratio. Returns their number, or 0."""
    parent, walk = search.parent, search.walk
    walk[:] = NONE
    best_ratio = np.inf
    best_vertex = NONE

    # A walk up the parents that meets itself has found a new cycle.
    for start in range(parent.size):
        vertex = start
        while walk[vertex] == NONE and parent[vertex] != NONE:
            walk[vertex] = start
            vertex = tail_of(darts, parent[vertex])
        if walk[vertex] != start:
            continue

        total_cost = 0.0
        total_time = 0.0
        for dart in search.queue[: _list_cycle(darts, parent, vertex, search.queue)]:
            total_cost += cost[dart]
            total_time += time[dart]
        if total_time > 0 and total_cost / total_time < best_ratio:
            best_ratio = total_cost / total_time
            best_vertex = vertex
    return 0 if best_vertex == NONE else _list_cycle(darts, parent, best_vertex, search.queue)


@kernel
def _list_cycle(darts: Darts, parent: Index, vertex: int, backwards: Index) -> int:
    """List the parent darts from a vertex on a cycle back to that vertex. Returns their number."""
    backwards[0] = parent[vertex]
    count = 1
    while tail_of(darts, backwards[count - 1]) != vertex:
        backwards[count] = parent[tail_of(darts, backwards[count - 1])]
        count += 1
    return count
