"""Goldberg, Hed, Kaplan, Kohli, Tarjan and Werneck's incremental breadth-first search, with excesses.

One breadth-first forest grows from the excesses and one from the deficits, a level at a time. Where they
touch, flow is sent, and the vertices that lose their way to a root are hung up again. Everything is
written once for both forests: `sign` is 1 for the first, whose arcs lead away from the roots, and -1 for
the second. Only the space between excesses and deficits is ever searched.

With `spill`, a path carries what the richer of its halves allows, and the other half is left with a debt
that later draws on other roots. That moves flow in bulk, and still lowers the total excess every time. It
ends at depth n, so there are O(n m) augmentations. Lost vertices are relabelled together, by a search.
"""

from typing import NamedTuple

import numpy as np

from planarjit.flows.general.pseudoflow import Pseudoflow, degree_of, follow
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

_QUEUED, _ROOT, _ORPHAN, _LOST, _SEEN = 1, 2, 4, 8, 16
_POLL = 2**18
UNLIMITED = 2**62


class Forests(NamedTuple):
    label: Index  # the depth times the forest's sign; 0 outside both
    parent: Array  # the way to it
    state: Array
    queue: Index  # a ring of the vertices that may have arcs out of their forest
    orphans: Index
    lost: Index  # orphans whose label must grow
    seen: Index  # unless empty: a count, then every vertex that has had a label


def new_forests(flow: Pseudoflow) -> Forests:
    size = flow.excess.size
    parent = np.zeros(size, np.int8 if flow.step.size else np.int32)
    return Forests(indices(size, 0), parent, np.zeros(size, np.uint8), *(indices(0) for _ in range(4)))


def maximise(
    flow: Pseudoflow, forests: Forests, span: tuple[int, int], spill: bool, budget: int, signal: Signal
) -> int:
    """Make the pseudoflow maximum on a range of vertices that no residual arc leaves or enters.

    On a grid, the source side is then where the label is positive. Returns the steps taken, or NONE past
    `budget`, which leaves a pseudoflow that is not yet maximum.
    """
    start, stop = span
    own = forests._replace(**{name: indices(stop - start + 1) for name in ("queue", "orphans", "lost")})
    return _grow(flow, own, _plant(flow, own, start, stop), spill, budget, signal)


@kernel
def _plant(flow: Pseudoflow, forests: Forests, start: int, stop: int) -> int:
    label, state, excess = forests.label[start:stop], forests.state[start:stop], flow.excess[start:stop]
    for place in range(label.size):
        label[place] = np.int32(excess[place] > 0) - np.int32(excess[place] < 0)
        state[place] = _ROOT * (excess[place] != 0)
    if len(flow.ways) > 1:
        for way in range(len(flow.ways)):
            beside = forests.label[start + flow.step[way] :]
            for place in range(label.size):
                state[place] |= (beside[place] != label[place]) & (label[place] != 0)
    else:
        for place in range(label.size):
            state[place] |= label[place] != 0
    count = 0
    for place in range(label.size):
        forests.queue[count] = start + place
        count += state[place] & _QUEUED
    return count


@inline
def _enqueue(forests: Forests, vertex: int, end: int) -> int:
    if forests.state[vertex] & _QUEUED:
        return end
    forests.state[vertex] |= _QUEUED
    if forests.seen.size and not forests.state[vertex] & _SEEN:
        forests.state[vertex] |= _SEEN
        forests.seen[0] += 1
        forests.seen[forests.seen[0]] = vertex
    forests.queue[end] = vertex
    return end + 1 if end + 1 < forests.queue.size else 0


@inline
def _width(flow: Pseudoflow, forests: Forests, sign: int, vertex: int, width: int) -> int:
    """How much of `width` the way from a vertex to its root can carry, the root's own excess included."""
    while not forests.state[vertex] & _ROOT:
        vertex, out, back, _ = follow(flow, vertex, forests.parent[vertex])
        width = min(width, flow.residual[back if sign > 0 else out])
    return min(width, sign * flow.excess[vertex])


@inline
def _draw(flow: Pseudoflow, forests: Forests, sign: int, vertex: int, amount: int, orphans: int) -> int:
    """Make up for `amount` at a vertex from its root. What cannot get through stays with an orphan."""
    state, residual = forests.state, flow.residual
    while not state[vertex] & (_ROOT | _ORPHAN):
        above, out, back, _ = follow(flow, vertex, forests.parent[vertex])
        along, against = (back, out) if sign > 0 else (out, back)
        room = residual[along]
        if room <= amount:
            flow.excess[vertex] -= sign * (amount - room)
            state[vertex] |= _ORPHAN
            forests.orphans[orphans] = vertex
            orphans = orphans + 1
            amount = room
        residual[along] = room - amount
        residual[against] += amount
        vertex = above
    flow.excess[vertex] -= sign * amount
    if state[vertex] & _ROOT and sign * flow.excess[vertex] <= 0:
        state[vertex] ^= _ROOT | _ORPHAN
        forests.orphans[orphans] = vertex
        orphans = orphans + 1
    return orphans


@inline
def _draw_debt(flow: Pseudoflow, forests: Forests, sign: int, vertex: int, orphans: int) -> int:
    debt = -sign * flow.excess[vertex]
    if debt == 0 or forests.state[vertex] & _ORPHAN:
        return orphans
    flow.excess[vertex] = 0
    return _draw(flow, forests, sign, vertex, debt, orphans)


@inline
def _adopt(flow: Pseudoflow, forests: Forests, sign: int, orphans: int) -> int:
    """Give each orphan a parent one level up, or else list it as lost and orphan its children."""
    label = forests.label
    parent = forests.parent
    state = forests.state
    lost = 0
    while orphans:
        orphans -= 1
        vertex = forests.orphans[orphans]
        ways = degree_of(flow, vertex)
        wanted = label[vertex] - sign
        found = NONE
        if len(flow.ways) > 1:
            for way in range(ways):
                other, out, back, _ = follow(flow, vertex, way)
                found = choose((label[other] == wanted) & (flow.residual[back if sign > 0 else out] > 0), way, found)
        else:
            for way in range(parent[vertex], ways):
                other, out, back, _ = follow(flow, vertex, way)
                if label[other] == wanted and flow.residual[back if sign > 0 else out] > 0:
                    found = way
                    break
        if found != NONE and wanted != 0:
            parent[vertex] = found
            state[vertex] ^= _ORPHAN
            orphans = _draw_debt(flow, forests, sign, vertex, orphans)
            continue
        label[vertex] = 0
        forests.lost[lost] = vertex
        lost = lost + 1
        state[vertex] |= _LOST
        for way in range(ways):
            other, _, _, home = follow(flow, vertex, way)
            if (parent[other] == home) & (sign * label[other] > 0) & (state[other] & (_ROOT | _ORPHAN) == 0):
                state[other] |= _ORPHAN
                forests.orphans[orphans] = other
                orphans = orphans + 1
    return lost


@inline
def _relabel(flow: Pseudoflow, forests: Forests, sign: int, lost: int, depth: int) -> None:
    """Search the lost vertices from their surroundings. One that waits in the ring is marked as an orphan."""
    label, parent, state, ring = forests.label, forests.parent, forests.state, forests.orphans
    end = 0
    for vertex in forests.lost[:lost]:
        best = UNLIMITED
        for way in range(degree_of(flow, vertex)):
            other, out, back, _ = follow(flow, vertex, way)
            usable = (sign * label[other] > 0) & (flow.residual[back if sign > 0 else out] > 0)
            best = min(best, choose(usable, sign * label[other] << 31 | way, best))
        near = best >> 31 <= depth
        label[vertex] = choose(near, sign * ((best >> 31) + 1), 0)
        parent[vertex] = best & 0x7FFFFFFF
        state[vertex] ^= choose(near, 0, _ORPHAN)
        ring[end] = vertex
        end += near
    front = 0
    waiting = end
    while waiting:
        vertex = ring[front]
        waiting = waiting - 1
        front = front + 1 if front + 1 < lost else 0
        state[vertex] ^= _ORPHAN
        offer = sign * label[vertex] + 1
        for way in range(degree_of(flow, vertex) if lost > 1 and offer <= depth + 1 else 0):
            other, out, back, home = follow(flow, vertex, way)
            better = (np.uint64(sign * label[other] - 1) >= np.uint64(offer)) & (state[other] & _LOST != 0)
            if better and flow.residual[out if sign > 0 else back] > 0:
                label[other] = sign * offer
                parent[other] = home
                if not state[other] & _ORPHAN:
                    state[other] |= _ORPHAN
                    ring[front + waiting - (lost if front + waiting >= lost else 0)] = other
                    waiting += 1


@inline
def _repair(flow: Pseudoflow, forests: Forests, sign: int, orphans: int, depth: int, end: int) -> tuple[int, int]:
    """Return the new end of the queue, and the arcs of the vertices relabelled."""
    label = forests.label
    state = forests.state
    work = 0
    while orphans:
        lost = _adopt(flow, forests, sign, orphans)
        orphans = 0
        _relabel(flow, forests, sign, lost, depth)
        for vertex in forests.lost[:lost]:
            state[vertex] ^= _LOST
            work += degree_of(flow, vertex)
            if label[vertex] != 0:
                orphans = _draw_debt(flow, forests, sign, vertex, orphans)
            elif flow.excess[vertex] != 0:  # cut off with a debt: it is now a root of the other forest
                label[vertex] = -sign * (depth + 1)
                forests.parent[vertex] = 0
                state[vertex] |= _ROOT
            if abs(label[vertex]) > depth:
                end = _enqueue(forests, vertex, end)
    return end, work


@inline
def _is_closed(forests: Forests, sign: int, front: int, count: int) -> bool:
    for place in range(front, front + count):
        if sign * forests.label[forests.queue[place - forests.queue.size * (place >= forests.queue.size)]] > 0:
            return False
    return True


@kernel
def _grow(flow: Pseudoflow, forests: Forests, count: int, spill: bool, budget: int, signal: Signal) -> int:
    label, state, residual, size = forests.label, forests.state, flow.residual, forests.queue.size
    front = 0
    end = count
    due = count
    depth = 1
    work = 0
    poll = min(_POLL, budget)
    while due:
        vertex = forests.queue[front]
        due = due - 1
        front = front + 1 if front + 1 < size else 0
        state[vertex] ^= _QUEUED
        own = label[vertex]
        way = 0
        ways = degree_of(flow, vertex)
        if abs(own) > depth:
            end = _enqueue(forests, vertex, end)
        while way < ways and label[vertex] == own and 0 < abs(own) <= depth:
            other, out, back, home = follow(flow, vertex, way)
            along, against = (out, back) if own > 0 else (back, out)
            if label[other] * own > 0 or residual[along] == 0:
                way += 1
            elif label[other] == 0:
                label[other] = own + (1 if own > 0 else -1)
                forests.parent[other] = home
                end = _enqueue(forests, other, end)
                way = way + 1
            else:
                (tail, head) = (vertex, other) if own > 0 else (other, vertex)
                room = residual[along]
                supply, demand = _width(flow, forests, 1, tail, room), _width(flow, forests, -1, head, room)
                amount = max(supply, demand) if spill and depth < size else min(supply, demand)
                residual[along] -= amount
                residual[against] += amount
                work += label[tail] - label[head]
                end, ours = _repair(flow, forests, 1, _draw(flow, forests, 1, tail, amount, 0), depth, end)
                end, theirs = _repair(flow, forests, -1, _draw(flow, forests, -1, head, amount, 0), depth, end)
                work += ours + theirs
                if work > poll:
                    poll = min(work + _POLL, budget)
                    if work > budget or stopped(signal, 0):
                        return NONE
        work += 1
        if work > budget:
            return NONE
        if due == 0:
            depth, due = depth + 1, end - front + (size if end < front else 0)
            if _is_closed(forests, 1, front, due) or (len(flow.ways) == 1 and _is_closed(forests, -1, front, due)):
                break
    return work


@inline
def grow_between(flow: Pseudoflow, forests: Forests, source: int, sink: int, signal: Signal) -> tuple[int, int]:
    """One flow on float capacities, from clean forests that keep `seen`, at the cost of what it touches.

    Returns the sign of a forest that is a side of a minimum cut, or 0 if stopped; and the steps.
    """
    for place, (vertex, sign) in enumerate(((source, 1), (sink, -1))):
        flow.excess[vertex] = sign * np.inf
        forests.label[vertex] = sign
        forests.state[vertex] = _ROOT
        _enqueue(forests, vertex, place)
    work = _grow(flow, forests, 2, False, UNLIMITED, signal)
    waiting = 0
    lead = 0
    for vertex in forests.seen[1 : forests.seen[0] + 1]:
        waiting += np.sign(forests.label[vertex]) * (forests.state[vertex] & _QUEUED)
        lead += np.sign(forests.label[vertex])
    return 0 if work == NONE else (-1 if (waiting if waiting else lead) > 0 else 1), work


@inline
def forget(flow: Pseudoflow, forests: Forests) -> None:
    """Clean the forests after `grow_between`."""
    for vertex in forests.seen[1 : forests.seen[0] + 1]:
        flow.excess[vertex] = forests.label[vertex] = forests.state[vertex] = 0
    forests.seen[0] = 0
