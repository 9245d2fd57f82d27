"""Hao and Orlin's least cut of any directed graph, in the time of one push-relabel flow: O(n^2 sqrt(m)).

Each vertex in turn is the sink of a preflow from all those before it, and the labels carry over. Vertices
that can no longer reach the sink go dormant, in sets that wake in reverse order. That finds the least cut
with vertex 0 on the source side; a second pass, on the reversed graph, finds the least without it.
"""

from typing import NamedTuple

import numpy as np

from planarjit.division.dissection.adjacency import Adjacency, hop_counts
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_AWAKE, _DORMANT, _SOURCE = range(3)


class _Preflow(NamedTuple):
    residual: Array
    excess: Array
    state: Index
    label: Index
    current: Index  # per vertex: the next dart to try
    first: Index  # per label: its awake vertices, chained through `after` and `before`
    after: Index
    before: Index
    first_active: Index  # per label: those with excess, chained through `next_active`
    next_active: Index
    dormant: Index  # a stack of sets, each on top of a NONE


def capacity_bits(darts: Darts) -> int:
    """With capacities up to 2 to this power, no vertex's excess passes int64."""
    return 62 - int(np.diff(darts.first).max()).bit_length()


def hao_orlin(darts: Darts, capacity: Array, job: Job) -> tuple[int, Array, int]:
    """The least cut of a connected graph with int64 capacities by dart: its value, source side, and the work."""
    count = darts.first.size - 1
    hops = indices(count, NONE)
    job.run(hop_counts, Adjacency(darts.first, darts.head), 0, hops, indices(count + 1), 0)

    def run(reverse: bool, enough: int) -> tuple[int, int, Index]:
        flow = _Preflow(
            capacity[darts.rev] if reverse else capacity.copy(),
            np.zeros(count, np.int64),
            indices(count, _AWAKE),
            hops.copy(),
            indices(count),
            first=indices(count + 2, NONE),
            after=indices(count),
            before=indices(count),
            first_active=indices(count + 2, NONE),
            next_active=indices(count),
            dormant=indices(2 * count),
        )
        return *_cuts(darts, flow, enough, job.signal), flow.state

    job.stage("pushing flow", 3 * count)
    passes = job.map(lambda reverse: run(reverse, 0), [False, True])
    reverse = passes[1][0] < passes[0][0]
    least, _, state = passes[reverse]
    if least:  # copying the side at each improvement could take O(n^2), so run again as far as the best
        state = job.run(run, reverse, least)[2]
    return least, (state == _AWAKE) == reverse, passes[0][1] + passes[1][1]


@inline
def _link(darts: Darts, flow: _Preflow, vertex: int) -> None:
    other = flow.first[flow.label[vertex]]
    flow.first[flow.label[vertex]] = vertex
    flow.after[vertex] = other
    flow.before[vertex] = NONE
    flow.current[vertex] = darts.first[vertex]
    if other != NONE:
        flow.before[other] = vertex


@inline
def _unlink(flow: _Preflow, vertex: int) -> None:
    before, after = flow.before[vertex], flow.after[vertex]
    if before == NONE:
        flow.first[flow.label[vertex]] = after
    else:
        flow.after[before] = after
    if after != NONE:
        flow.before[after] = before


@inline
def _activate(flow: _Preflow, vertex: int) -> int:
    label = flow.label[vertex]
    flow.first_active[label], flow.next_active[vertex] = vertex, flow.first_active[label]
    return label


@inline
def _push(darts: Darts, flow: _Preflow, dart: int, amount: int) -> int:
    """Return the head's label if that became active, else NONE."""
    head = darts.head[dart]
    flow.residual[dart] -= amount
    flow.residual[darts.rev[dart]] += amount
    flow.excess[head] += amount
    return _activate(flow, head) if flow.excess[head] == amount and flow.state[head] == _AWAKE else NONE


@kernel
def _discharge(darts: Darts, flow: _Preflow, vertex: int, asleep: int) -> tuple[int, int]:
    """Push and relabel the highest active vertex until it is empty or dormant; return the stack's size and the work."""
    label = flow.label
    start = darts.first[vertex]
    stop = darts.first[vertex + 1]
    work = 0
    while True:
        for dart in range(flow.current[vertex], stop):
            head = darts.head[dart]
            work = work + 1
            if flow.residual[dart] > 0 and label[head] == label[vertex] - 1 and flow.state[head] == _AWAKE:
                amount = min(flow.residual[dart], flow.excess[vertex])
                _push(darts, flow, dart, amount)
                flow.excess[vertex] -= amount
                if flow.excess[vertex] == 0:
                    flow.current[vertex] = dart
                    return asleep, work
        _unlink(flow, vertex)
        lowest = flow.first.size
        gap = flow.first[label[vertex]] == NONE
        for dart in range(start, stop):
            if flow.residual[dart] > 0 and flow.state[darts.head[dart]] == _AWAKE:
                lowest = min(lowest, label[darts.head[dart]])
        if not gap and lowest < flow.first.size:
            label[vertex] = lowest + 1
            _link(darts, flow, vertex)
            continue
        flow.dormant[asleep] = NONE
        flow.dormant[asleep + 1] = vertex
        flow.state[vertex] = _DORMANT
        asleep, level = asleep + 2, label[vertex] + 1
        while gap and flow.first[level] != NONE:
            other = flow.first[level]
            _unlink(flow, other)
            flow.dormant[asleep] = other
            flow.state[other] = _DORMANT
            asleep, level, work = asleep + 1, level + (flow.first[level] == NONE), work + 1
        return asleep, work


@kernel
def _cuts(darts: Darts, flow: _Preflow, enough: int, signal: Signal) -> tuple[int, int]:
    """Return the least cut and the work. It stops at a cut of at most `enough`, whose sink side is then awake.

    The labels of the awake vertices, and of each dormant set, have no gaps. So none passes n.
    """
    for vertex in range(flow.state.size):
        _link(darts, flow, vertex)
    sink = 0
    asleep = 0
    least = np.iinfo(np.int64).max
    work = 0
    turns = 0
    for _ in range(flow.state.size - 1):
        _unlink(flow, sink)
        flow.state[sink], low, high = _SOURCE, flow.label[sink] + 0, NONE
        for dart in range(darts.first[sink], darts.first[sink + 1]):
            if flow.residual[dart] > 0 and flow.state[darts.head[dart]] != _SOURCE:
                high = max(high, _push(darts, flow, dart, flow.residual[dart]))
        low += flow.first[low] == NONE
        if flow.first[low] == NONE:
            low = flow.first.size
            asleep = asleep - 1
            while flow.dormant[asleep] != NONE:
                vertex = flow.dormant[asleep]
                _link(darts, flow, vertex)
                flow.state[vertex], low, asleep = _AWAKE, min(low, flow.label[vertex]), asleep - 1
                if flow.excess[vertex] > 0:
                    high = max(high, _activate(flow, vertex))
        sink = flow.first[low]
        while high >= low:
            vertex = flow.first_active[high]
            if vertex == NONE:
                high -= 1
                continue
            flow.first_active[high] = flow.next_active[vertex]
            turns = turns + 1
            if vertex != sink:
                asleep, steps = _discharge(darts, flow, vertex, asleep)
                high = flow.label[vertex]
                work = work + steps
            if turns % 4096 == 0 and stopped(signal, 0):
                return least, work
        least = min(least, flow.excess[sink])
        if least <= enough or stopped(signal, 1):
            break
    return least, work
