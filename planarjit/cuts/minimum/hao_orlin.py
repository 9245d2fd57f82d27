"""Hao and Orlin's minimum cut of any directed graph, in the time of one push-relabel flow: O(n^2 sqrt(m)).

Each vertex in turn is the sink of a preflow from all those before it, and the labels carry over. Vertices that can no
longer reach the sink go dormant, in sets that wake in reverse order. That finds the minimum cut with vertex 0 on the
source side. A second pass, on the reversed graph, finds the minimum with vertex 0 on the other side.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.dissection.adjacency import Adjacency, hop_counts
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_AWAKE, _DORMANT, _SOURCE = range(3)


class _Preflow(NamedTuple):
    residual: Array  # per dart
    # Per vertex.
    excess: Array
    state: Index
    label: Index
    current: Index  # the next dart to try
    # Per label, a doubly linked list of its awake vertices.
    first: Index
    after: Index
    before: Index
    # Per label, a list of its *active* vertices: those that are awake and have excess.
    first_active: Index
    next_active: Index

    dormant: Index  # a stack of sets, each on top of a NONE


class _Pass(NamedTuple):
    least: int
    work: int
    state: Index


def _new_preflow(residual: Array, label: Index) -> _Preflow:
    vertices = label.size
    return _Preflow(
        residual=residual,
        excess=np.zeros(vertices, np.int64),
        state=indices(vertices, _AWAKE),
        label=label,
        current=indices(vertices),
        first=indices(vertices + 2, NONE),
        after=indices(vertices),
        before=indices(vertices),
        first_active=indices(vertices + 2, NONE),
        next_active=indices(vertices),
        dormant=indices(2 * vertices),
    )


def capacity_bits(darts: Darts) -> int:
    """With capacities up to 2 to this power, no vertex's excess passes int64."""
    return 62 - int(np.diff(darts.first).max()).bit_length()


def hao_orlin(darts: Darts, capacity: Array, job: Job) -> tuple[int, Array, int]:
    """The minimum cut of a connected graph with int64 capacities by dart: its value, its source side, and the work."""
    vertices = darts.first.size - 1
    hops = indices(vertices, NONE)
    job.run(hop_counts, Adjacency(darts.first, darts.head), 0, hops, indices(vertices + 1), 0)

    def run_pass(reverse: bool, enough: int) -> _Pass:
        flow = _new_preflow(capacity[darts.rev] if reverse else capacity.copy(), hops.copy())
        least, work = _try_all_sinks(darts, flow, enough, job.signal)
        return _Pass(least, work, flow.state)

    job.stage("pushing flow", 3 * vertices)
    forward, backward = job.map(lambda reverse: run_pass(reverse, 0), [False, True])
    reverse = backward.least < forward.least
    best = backward if reverse else forward

    # Copying the side at each improvement could take O(n^2), so run again as far as the best cut.
    state = job.run(run_pass, reverse, best.least).state if best.least else best.state
    source_side = state == _AWAKE if reverse else state != _AWAKE
    return best.least, source_side, forward.work + backward.work


@kernel
def _try_all_sinks(darts: Darts, flow: _Preflow, enough: int, signal: Signal) -> tuple[int, int]:
    """Return the minimum cut and the work. It stops at a cut of at most `enough`, whose sink side is then awake.

    Invariant: the labels of the awake vertices, and those of each dormant set, have no gaps. So none passes n.
    """
    for vertex in range(flow.state.size):
        _link(darts, flow, vertex)

    sink = 0
    stack_size = 0  # of `flow.dormant`
    least = np.iinfo(np.int64).max
    work = 0
    turns = 0
    for _ in range(flow.state.size - 1):
        # The last sink becomes a source, and fills its darts.
        _unlink(flow, sink)
        flow.state[sink] = _SOURCE
        high = NONE  # the highest label of an active vertex
        for dart in range(darts.first[sink], darts.first[sink + 1]):
            if flow.residual[dart] > 0 and flow.state[darts.head[dart]] != _SOURCE:
                high = max(high, _push(darts, flow, dart, flow.residual[dart]))

        # The next sink is an awake vertex of the lowest label. If none is awake, the last dormant set wakes.
        low = int64(flow.label[sink])
        if flow.first[low] == NONE:
            low += 1
        if flow.first[low] == NONE:
            low = flow.first.size
            stack_size -= 1
            while flow.dormant[stack_size] != NONE:
                vertex = flow.dormant[stack_size]
                stack_size -= 1
                _link(darts, flow, vertex)
                flow.state[vertex] = _AWAKE
                low = min(low, flow.label[vertex])
                if flow.excess[vertex] > 0:
                    high = max(high, _activate(flow, vertex))
        sink = flow.first[low]

        # Discharge the active vertices, highest first.
        while high >= low:
            vertex = flow.first_active[high]
            if vertex == NONE:
                high -= 1
                continue
            flow.first_active[high] = flow.next_active[vertex]
            turns += 1
            if vertex != sink:
                stack_size, steps = _discharge(darts, flow, vertex, stack_size)
                high = flow.label[vertex]
                work += steps
            if turns % 4096 == 0 and stopped(signal, 0):
                return least, work

        # All that enters the awake vertices is now at the sink.
        least = min(least, flow.excess[sink])
        if least <= enough or stopped(signal, 1):
            break
    return least, work


@inline
def _link(darts: Darts, flow: _Preflow, vertex: int) -> None:
    """Put a vertex on the list of its label, and rewind its current dart."""
    other = flow.first[flow.label[vertex]]
    flow.first[flow.label[vertex]] = vertex
    flow.after[vertex] = other
    flow.before[vertex] = NONE
    flow.current[vertex] = darts.first[vertex]
    if other != NONE:
        flow.before[other] = vertex


@inline
def _unlink(flow: _Preflow, vertex: int) -> None:
    """Take a vertex off the list of its label."""
    before = flow.before[vertex]
    after = flow.after[vertex]
    if before == NONE:
        flow.first[flow.label[vertex]] = after
    else:
        flow.after[before] = after
    if after != NONE:
        flow.before[after] = before


@inline
def _activate(flow: _Preflow, vertex: int) -> int:
    """Put a vertex on the active list of its label, and return that label."""
    label = flow.label[vertex]
    flow.next_active[vertex] = flow.first_active[label]
    flow.first_active[label] = vertex
    return label


@inline
def _push(darts: Darts, flow: _Preflow, dart: int, amount: int) -> int:
    """Send flow to a dart's head. Return the head's label if it became active, and otherwise NONE."""
    head = darts.head[dart]
    flow.residual[dart] -= amount
    flow.residual[darts.rev[dart]] += amount
    flow.excess[head] += amount
    became_active = flow.excess[head] == amount and flow.state[head] == _AWAKE
    return _activate(flow, head) if became_active else NONE


@kernel
def _discharge(darts: Darts, flow: _Preflow, vertex: int, stack_size: int) -> tuple[int, int]:
    """Push and relabel the highest active vertex until it is empty or dormant. Return the stack's size and the work."""
    label = flow.label
    start = darts.first[vertex]
    stop = darts.first[vertex + 1]
    no_label = flow.first.size
    work = 0
    while True:
        # Push.
        for dart in range(flow.current[vertex], stop):
            head = darts.head[dart]
            work += 1
            if flow.residual[dart] > 0 and label[head] == label[vertex] - 1 and flow.state[head] == _AWAKE:
                amount = min(flow.residual[dart], flow.excess[vertex])
                _push(darts, flow, dart, amount)
                flow.excess[vertex] -= amount
                if flow.excess[vertex] == 0:
                    flow.current[vertex] = dart
                    return stack_size, work

        # Relabel, unless that leaves a gap or the vertex has no way to an awake one.
        _unlink(flow, vertex)
        leaves_gap = flow.first[label[vertex]] == NONE
        lowest = no_label
        for dart in range(start, stop):
            if flow.residual[dart] > 0 and flow.state[darts.head[dart]] == _AWAKE:
                lowest = min(lowest, label[darts.head[dart]])
        if leaves_gap or lowest == no_label:
            break
        label[vertex] = lowest + 1
        _link(darts, flow, vertex)

    # The vertex starts a dormant set. All vertices above a gap join it.
    flow.dormant[stack_size] = NONE
    flow.dormant[stack_size + 1] = vertex
    flow.state[vertex] = _DORMANT
    stack_size += 2
    level = label[vertex] + 1
    while leaves_gap and flow.first[level] != NONE:
        other = flow.first[level]
        _unlink(flow, other)
        flow.state[other] = _DORMANT
        flow.dormant[stack_size] = other
        stack_size += 1
        work += 1
        if flow.first[level] == NONE:
            level += 1
    return stack_size, work
