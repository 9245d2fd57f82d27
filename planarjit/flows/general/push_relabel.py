"""Goldberg and Tarjan's push-relabel, for any graph and any terminals. O(n^2 sqrt(m)).

Highest label first, with Cherkassky and Goldberg's global relabelling and gaps. One routine first drains
excess to the sinks, then returns what is left to the sources.
"""

from typing import NamedTuple

import numpy as np

from planarjit.flows.general.flow_recovery import without_flow_among_terminals
from planarjit.flows.network import Network
from planarjit.graph.darts import Darts
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_ROOM = 2**62  # the most excess that may be under way at once
_RELABEL_COST = 12  # in darts scanned
_POLL_DISCHARGES = 16384


class _State(NamedTuple):
    excess: Array
    label: Index  # the number of vertices, once a vertex is cut off from the targets
    current: Index  # the dart to try next
    active: Index  # per label: a stack of the vertices with excess
    next_active: Index
    level: Index  # per label: a doubly linked list of all its vertices
    following: Index
    preceding: Index


def push_relabel(network: Network, job: Job) -> int:
    """Make the network's flow maximum. Returns the work of the relabels, in darts scanned."""
    darts, residual, sources, sinks, _ = network
    state = _new_state(darts.first.size - 1)
    work = 0

    # One round is enough, unless the darts out of the sources hold more than `_ROOM` together.
    with without_flow_among_terminals(network, job):
        while job.run(_saturate, darts, residual, state, sources, sinks):
            work += job.run(_drain, darts, residual, state, sinks, sources, job.signal)
            state.excess[sinks] = 0
            if state.excess.any():
                work += job.run(_drain, darts, residual, state, sources, sinks, job.signal)
            state.excess[sources] = 0
    return work


def _new_state(vertices: int) -> _State:
    return _State(
        excess=np.zeros(vertices, np.int64),
        label=indices(vertices + 1),
        current=indices(vertices + 1),
        active=indices(vertices + 1),
        next_active=indices(vertices + 1),
        level=indices(vertices + 1),
        following=indices(vertices + 1),
        preceding=indices(vertices + 1),
    )


@inline
def _enter_level(state: _State, vertex: int, label: int) -> None:
    """Give a vertex a label, and put it first in that label's list."""
    state.label[vertex] = label
    other = state.following[vertex] = state.level[label]
    state.preceding[vertex] = NONE
    state.level[label] = vertex
    if other != NONE:
        state.preceding[other] = vertex


@inline
def _leave_level(state: _State, vertex: int, label: int) -> None:
    """Take a vertex out of its label's list."""
    before, after = state.preceding[vertex], state.following[vertex]
    if before == NONE:
        state.level[label] = after
    else:
        state.following[before] = after
    if after != NONE:
        state.preceding[after] = before


@inline
def _activate(state: _State, vertex: int, label: int) -> None:
    """Push a vertex that has an excess on its label's stack."""
    state.next_active[vertex] = state.active[label]
    state.active[label] = vertex


@kernel
def _relabel_all(darts: Darts, residual: Array, state: _State, targets: Index, barred: Index) -> int:
    """Set each label to the residual distance to the targets, avoiding `barred` vertices; return the highest."""
    label = state.label
    vertices = state.excess.size
    for vertex in range(vertices + 1):
        label[vertex] = vertices
        state.active[vertex] = state.level[vertex] = NONE
    for vertex in barred:
        label[vertex] = vertices + 1
    for vertex in targets:
        _enter_level(state, vertex, 0)

    # Search breadth first. Each level's list is the queue for the next.
    distance = 0
    while state.level[distance] != NONE:
        vertex = state.level[distance]
        distance += 1
        while vertex != NONE:
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                other = darts.head[dart]
                if label[other] == vertices and residual[darts.rev[dart]] > 0:
                    _enter_level(state, other, distance)
                    state.current[other] = darts.first[other]
                    if state.excess[other]:
                        _activate(state, other, distance)
            vertex = state.following[vertex]
    return distance - 1


@kernel
def _saturate(darts: Darts, residual: Array, state: _State, sources: Index, sinks: Index) -> bool:
    """Fill darts from the sources to vertices that reach a sink, as far as there is room; tell if any."""
    _relabel_all(darts, residual, state, sinks, sources)
    total = 0
    for source in sources:
        for dart in range(darts.first[source], darts.first[source + 1]):
            if state.label[darts.head[dart]] < state.excess.size and total < _ROOM:
                total += residual[dart]
                state.excess[darts.head[dart]] += residual[dart]
                residual[darts.rev[dart]] += residual[dart]
                residual[dart] = 0
    return total > 0


@kernel
def _drain(darts: Darts, residual: Array, state: _State, targets: Index, barred: Index, signal: Signal) -> int:
    """Move all the excess that can get there to the targets. Return the work of the relabels.

    Invariant: no active vertex has a label above `height`, and no vertex that may reach a target has one above `top`.
    """
    excess = state.excess
    label = state.label
    vertices = state.excess.size
    height = top = _relabel_all(darts, residual, state, targets, barred)
    work = relabelled_at = discharges = 0
    while height > 0:
        vertex = state.active[height]
        if vertex == NONE:
            height -= 1
            continue
        state.active[height] = state.next_active[vertex]
        discharges += 1
        if discharges % _POLL_DISCHARGES == 0 and stopped(signal, 0):
            break

        # Push along the darts that lead one label down.
        left = excess[vertex]
        dart = state.current[vertex]
        stop = darts.first[vertex + 1]
        while dart < stop:
            other = darts.head[dart]
            if (residual[dart] > 0) & (label[other] == height - 1):
                amount = min(left, residual[dart])
                residual[dart] -= amount
                residual[darts.rev[dart]] += amount
                if excess[other] == 0:
                    _activate(state, other, height - 1)
                excess[other] += amount
                left -= amount
                if left == 0:
                    break
            dart += 1
        excess[vertex] = left
        state.current[vertex] = dart
        if left == 0:
            continue

        # Excess is left, so the vertex leaves its level.
        _leave_level(state, vertex, height)
        label[vertex] = vertices
        if state.level[height] == NONE:  # a gap: nothing above it reaches a target
            for above in range(height + 1, top + 1):
                other = state.level[above]
                state.level[above] = NONE
                while other != NONE:
                    label[other] = vertices
                    other = state.following[other]
            top = height - 1
            continue

        # Relabel it. `best` holds the lowest neighbouring label above bit 32, and the dart to it below.
        best = vertices << 32
        for dart in range(darts.first[vertex], stop):
            best = min(best, (label[darts.head[dart]] if residual[dart] > 0 else vertices) << 32 | dart)
        work += _RELABEL_COST + stop - darts.first[vertex]
        if (best >> 32) + 1 < vertices:
            height = (best >> 32) + 1
            state.current[vertex] = best & 0xFFFFFFFF
            _enter_level(state, vertex, height)
            _activate(state, vertex, height)
            top = max(top, height)

        # Recompute all labels once the relabels have cost about as much as that does.
        if work - relabelled_at > 6 * vertices + residual.size:
            height = top = _relabel_all(darts, residual, state, targets, barred)
            relabelled_at = work
    return work
