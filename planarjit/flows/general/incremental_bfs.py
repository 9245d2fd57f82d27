"""Goldberg, Hed, Kaplan, Kohli, Tarjan and Werneck's incremental breadth-first search, with excesses.

One breadth-first forest grows from the excesses and one from the deficits, a level at a time. Where they touch, flow is
sent. A vertex whose arc to its parent fills up is an *orphan*. It takes another parent on the same level if it can;
otherwise it is *lost*, and all lost vertices are relabelled together, by one search. Only the space between excesses
and deficits is ever searched.

Everything is written once for both forests. `sign` is 1 for the forest of the excesses, where flow runs away from the
roots, and -1 for the forest of the deficits. So `residual[back if sign > 0 else out]` is the room on the arc by which a
neighbour could be a vertex's parent.

With `spill`, a path carries as much as the wider of its two halves allows. The other half is left with a *debt*, an
excess of the wrong sign, which later draws on other roots. That moves flow in bulk, and still lowers the total excess
every time. Spilling ends at depth n, so there are O(n m) augmentations.

These are the hottest loops of `max_flow` and image cuts. `&` and `choose` stand where a branch would be unpredictable.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from planarjit.flows.general.pseudoflow import Pseudoflow, degree_of, follow
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

# The bits of a vertex's state.
_QUEUED = 1  # it is in the queue
_ROOT = 2
_ORPHAN = 4
_LOST = 8
_SEEN = 16  # it is listed in `seen`

_POLL_STEPS = 2**18
_STRETCH = 2048  # so many vertices fit the nearest cache
_GLANCE = 128  # so many states are looked at together, since few are queued
_DEBT_SHIFT = 5  # a debt's walk to its root counts one step for 32 arcs, so that only deep forests pay for it
UNLIMITED = 2**62


class Forests(NamedTuple):
    label: Index  # the depth times the forest's sign; 0 outside both
    parent: Array  # the way to the parent
    state: Array  # the bits above
    queue: Index  # a ring of the vertices that may have arcs out of their forest
    orphans: Index  # a stack
    lost: Index  # orphans whose label must grow
    seen: Index  # unless empty: a count, then every vertex that has had a label


def new_forests(flow: Pseudoflow, zeros: Callable[[int, Any], Array] = np.zeros) -> Forests:
    """Empty forests. Their lists have no room yet, since each thread needs its own."""
    size = flow.excess.size
    is_grid = flow.step.size > 0
    return Forests(
        label=zeros(size, np.int32),
        parent=zeros(size, np.int8 if is_grid else np.int32),
        state=zeros(size, np.uint8),
        queue=indices(0),
        orphans=indices(0),
        lost=indices(0),
        seen=indices(0),
    )


def maximise(
    flow: Pseudoflow, forests: Forests, span: tuple[int, int], spill: bool, budget: int, signal: Signal
) -> int:
    """Make the pseudoflow maximum on a range of vertices that no residual arc leaves or enters.

    On a grid, the source side is then where the label is positive. Returns the steps taken, or NONE past
    `budget`, which leaves a pseudoflow that is not yet maximum.
    """
    start, stop = span
    own = _with_lists(forests, stop - start)
    queued = _plant(flow, own, start, stop)
    return _grow(flow, own, queued, 1, spill, budget, signal)


def join(
    flow: Pseudoflow, forests: Forests, span: tuple[int, int], seams: list[tuple[int, int]], budget: int, signal: Signal
) -> int:
    """Make a grid's pseudoflow maximum, going on from the forests that `maximise` left between these ranges of cells.

    The labels are no longer depths across the seams, so only `budget` bounds the steps. Returns them, or NONE past it.
    """
    start, stop = span
    own = _with_lists(forests, stop - start)
    reach = int(flow.step.max())
    for first, last in seams:
        _plant(flow, own, first, last)
        beside = slice(first - reach, last + reach)
        own.state[beside] |= own.label[beside] != 0  # sets _QUEUED
    queued, depth = _list_queued(own, start, stop)
    spill = True
    return _grow(flow, own, queued, depth, spill, budget, signal)


def _with_lists(forests: Forests, vertices: int) -> Forests:
    return forests._replace(queue=indices(vertices + 1), orphans=indices(vertices + 1), lost=indices(vertices + 1))


@kernel
def _list_queued(forests: Forests, start: int, stop: int) -> tuple[int, int]:
    """Put the vertices that are marked _QUEUED into the queue. Return their number, and the greatest depth of any."""
    label = forests.label[start:stop]
    highest = lowest = np.int32(1)
    for place in range(label.size):
        highest = max(highest, label[place])
        lowest = min(lowest, label[place])
    return _append_queued(forests, start, stop, 0), int(max(highest, -lowest))


@kernel
def _append_queued(forests: Forests, start: int, stop: int, count: int) -> int:
    """Add the vertices of a range that are marked _QUEUED to the `count` in the queue. Return the new count."""
    for first in range(start, stop, _GLANCE):
        state = forests.state[first : min(first + _GLANCE, stop)]
        marks = np.uint8(0)
        for place in range(state.size):
            marks = np.uint8(marks | state[place])
        for place in range(state.size if marks & _QUEUED else 0):
            forests.queue[count] = first + place
            count += state[place] & _QUEUED
    return count


@kernel
def _plant(flow: Pseudoflow, forests: Forests, start: int, stop: int) -> int:
    """Make each vertex with an excess or a deficit a root, and queue those that can grow. Return how many can."""
    count = 0
    labelled = start
    reach = 0
    for step in flow.step:
        reach = max(reach, step)

    # Go in stretches that fit the cache. Comparisons are used as numbers, so that the loops vectorise.
    for first in range(start, stop, _STRETCH):
        last = min(first + _STRETCH, stop)
        ahead = forests.label[labelled : min(last + reach, stop)]
        excess = flow.excess[labelled:]
        for place in range(ahead.size):
            ahead[place] = np.int32(excess[place] > 0) - np.int32(excess[place] < 0)
        labelled += ahead.size

        label = forests.label[first:last]
        state = forests.state[first:last]
        for place in range(label.size):
            state[place] = _ROOT * (label[place] != 0)

        # Set _QUEUED, the lowest bit: on a grid only for roots with a neighbour outside their forest, else for all.
        if len(flow.ways) > 1:
            for way in range(0, flow.step.size, 2):
                after = forests.label[first + flow.step[way] :]
                before = forests.label[first - flow.step[way] :]
                for place in range(label.size):
                    own = label[place]
                    state[place] |= ((after[place] != own) | (before[place] != own)) & (own != 0)
        else:
            for place in range(label.size):
                state[place] |= label[place] != 0

        count = _append_queued(forests, first, last, count)
    return count


@inline
def _enqueue(forests: Forests, vertex: int, end: int) -> int:
    """Put a vertex at the `end` of the queue, unless it is queued already. Return the new end."""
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
def _bottleneck(flow: Pseudoflow, forests: Forests, sign: int, vertex: int, width: int) -> int:
    """How much of `width` the path from a vertex to its root can carry, the root's own excess included."""
    while not forests.state[vertex] & _ROOT:
        vertex, out, back, _ = follow(flow, vertex, forests.parent[vertex])
        width = min(width, flow.residual[back if sign > 0 else out])
    return min(width, sign * flow.excess[vertex])


@inline
def _draw(flow: Pseudoflow, forests: Forests, sign: int, vertex: int, amount: int, orphans: int) -> int:
    """Draw `amount` to a vertex from its root. Return the new number of orphans.

    Where an arc fills up, the vertex below it becomes an orphan, and keeps what could not get through as a debt.
    """
    state = forests.state
    residual = flow.residual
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

    # The walk ended at an orphan, which takes the debt, or at a root, which is a root no more once it is drained.
    flow.excess[vertex] -= sign * amount
    if state[vertex] & _ROOT and sign * flow.excess[vertex] <= 0:
        state[vertex] ^= _ROOT | _ORPHAN
        forests.orphans[orphans] = vertex
        orphans = orphans + 1
    return orphans


@inline
def _draw_debt(flow: Pseudoflow, forests: Forests, sign: int, vertex: int, orphans: int) -> int:
    """Pay the debt of a vertex that has a parent again. Return the new number of orphans."""
    debt = -sign * flow.excess[vertex]
    if debt == 0 or forests.state[vertex] & _ORPHAN:
        return orphans
    flow.excess[vertex] = 0
    return _draw(flow, forests, sign, vertex, debt, orphans)


@inline
def _debt_steps(flow: Pseudoflow, forests: Forests, vertex: int) -> int:
    """The steps that are counted for paying a vertex's debt."""
    return abs(forests.label[vertex]) >> _DEBT_SHIFT if flow.excess[vertex] != 0 else 0


@inline
def _adopt(flow: Pseudoflow, forests: Forests, sign: int, orphans: int, allowed: int) -> tuple[int, int]:
    """Give each orphan a parent one level up, or else list it as lost and orphan its children.

    Returns the lost and the steps. It gives up once those are more than `allowed`.
    """
    label = forests.label
    parent = forests.parent
    state = forests.state
    lost = 0
    work = 0
    while orphans:
        orphans -= 1
        vertex = forests.orphans[orphans]
        ways = degree_of(flow, vertex)

        # Look for a parent. A grid tries all its ways; on darts, those before the last parent have already failed.
        wanted = label[vertex] - sign
        found = NONE
        if len(flow.ways) > 1:
            for way in range(ways):
                other, out, back, _ = follow(flow, vertex, way)
                can_adopt = (label[other] == wanted) & (flow.residual[back if sign > 0 else out] > 0)
                found = choose(can_adopt, way, found)
        else:
            for way in range(parent[vertex], ways):
                other, out, back, _ = follow(flow, vertex, way)
                if label[other] == wanted and flow.residual[back if sign > 0 else out] > 0:
                    found = way
                    break
        if found != NONE and wanted != 0:  # a label of 0 is outside the forest
            parent[vertex] = found
            state[vertex] ^= _ORPHAN
            work += _debt_steps(flow, forests, vertex)
            if work > allowed:
                break
            orphans = _draw_debt(flow, forests, sign, vertex, orphans)
            continue

        # There is none.
        label[vertex] = 0
        forests.lost[lost] = vertex
        lost = lost + 1
        state[vertex] |= _LOST
        for way in range(ways):
            other, _, _, way_back = follow(flow, vertex, way)
            is_child = (parent[other] == way_back) & (sign * label[other] > 0)
            if is_child & (state[other] & (_ROOT | _ORPHAN) == 0):
                state[other] |= _ORPHAN
                forests.orphans[orphans] = other
                orphans = orphans + 1
    return lost, work


@inline
def _relabel(flow: Pseudoflow, forests: Forests, sign: int, lost: int, depth: int) -> None:
    """Give the lost vertices new labels and parents. Those that would lie deeper than `depth + 1` leave the forest.

    The stack of orphans is empty, and serves as this search's ring. _ORPHAN marks the vertices that wait in it.
    """
    label = forests.label
    parent = forests.parent
    state = forests.state
    ring = forests.orphans

    # Hang each lost vertex from its shallowest neighbour. `best` holds a depth above bit 31, and a way below.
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

    # Pass the new labels on among the lost vertices, until none improves.
    front = 0
    waiting = end
    while waiting:
        vertex = ring[front]
        waiting = waiting - 1
        front = front + 1 if front + 1 < lost else 0
        state[vertex] ^= _ORPHAN
        offer = sign * label[vertex] + 1
        for way in range(degree_of(flow, vertex) if lost > 1 and offer <= depth + 1 else 0):
            other, out, back, way_back = follow(flow, vertex, way)
            # As an unsigned number, the label 0 of a vertex outside the forest is the deepest of all.
            better = (np.uint64(sign * label[other] - 1) >= np.uint64(offer)) & (state[other] & _LOST != 0)
            if better and flow.residual[out if sign > 0 else back] > 0:
                label[other] = sign * offer
                parent[other] = way_back
                if not state[other] & _ORPHAN:
                    state[other] |= _ORPHAN
                    ring[front + waiting - (lost if front + waiting >= lost else 0)] = other
                    waiting += 1


@inline
def _repair(
    flow: Pseudoflow, forests: Forests, sign: int, orphans: int, depth: int, end: int, allowed: int
) -> tuple[int, int]:
    """Mend one forest until it has no orphan. Return the queue's new end, and the steps.

    One repair can take quadratic time. So it gives up once the steps are more than `allowed`, which leaves a valid
    pseudoflow and a broken forest.
    """
    label = forests.label
    state = forests.state
    work = 0
    while orphans:
        lost, steps = _adopt(flow, forests, sign, orphans, allowed - work)
        work += steps
        if work > allowed:
            break
        orphans = 0
        _relabel(flow, forests, sign, lost, depth)

        # Settle the debts of the lost vertices, which may make new orphans.
        for vertex in forests.lost[:lost]:
            state[vertex] ^= _LOST
            work += degree_of(flow, vertex)
            if label[vertex] != 0:
                work += _debt_steps(flow, forests, vertex)
                if work <= allowed:
                    orphans = _draw_debt(flow, forests, sign, vertex, orphans)
            elif flow.excess[vertex] != 0:  # cut off with a debt: it is now a root of the other forest
                label[vertex] = -sign * (depth + 1)
                forests.parent[vertex] = 0
                state[vertex] |= _ROOT
            if abs(label[vertex]) > depth:
                end = _enqueue(forests, vertex, end)
    return end, work


@inline
def _has_stopped_growing(forests: Forests, sign: int, front: int, count: int) -> bool:
    """Whether none of the `count` queued vertices belongs to this forest."""
    size = forests.queue.size
    for place in range(front, front + count):
        vertex = forests.queue[place - size if place >= size else place]
        if sign * forests.label[vertex] > 0:
            return False
    return True


@kernel
def _grow(flow: Pseudoflow, forests: Forests, count: int, depth: int, spill: bool, budget: int, signal: Signal) -> int:
    """Grow both forests from the `count` queued vertices. Return the steps, or NONE if stopped or past `budget`.

    No label may be deeper than `depth`.

    Invariant: every residual arc that leaves a forest, in the direction of its growth, starts at a queued vertex or at
    the one being scanned. So a forest with no queued vertex is one side of a minimum cut.
    """
    label = forests.label
    state = forests.state
    residual = flow.residual
    size = forests.queue.size
    front = 0
    end = count
    due = count  # the vertices still to be scanned at this depth
    work = 0
    poll = min(_POLL_STEPS, budget)
    while due:
        # Take the next vertex.
        vertex = forests.queue[front]
        due = due - 1
        front = front + 1 if front + 1 < size else 0
        state[vertex] ^= _QUEUED
        own = label[vertex]
        way = 0
        ways = degree_of(flow, vertex)

        # Scan its arcs for as long as it keeps its label.
        while way < ways and label[vertex] == own and 0 < abs(own) <= depth:
            other, out, back, way_back = follow(flow, vertex, way)
            along, against = (out, back) if own > 0 else (back, out)
            if label[other] * own > 0 or residual[along] == 0:  # the same forest, or a full arc
                way += 1
            elif label[other] == 0:  # a free vertex joins the forest
                label[other] = own + (1 if own > 0 else -1)
                forests.parent[other] = way_back
                end = _enqueue(forests, other, end)
                way = way + 1
            else:
                # The forests touch, so augment. The same arc is then tried again.
                tail, head = (vertex, other) if own > 0 else (other, vertex)
                room = residual[along]
                supply = _bottleneck(flow, forests, 1, tail, room)
                demand = _bottleneck(flow, forests, -1, head, room)
                amount = max(supply, demand) if spill and depth < size else min(supply, demand)
                residual[along] -= amount
                residual[against] += amount
                work += label[tail] - label[head]

                orphans = _draw(flow, forests, 1, tail, amount, 0)
                end, tail_work = _repair(flow, forests, 1, orphans, depth, end, budget - work)
                orphans = _draw(flow, forests, -1, head, amount, 0)
                end, head_work = _repair(flow, forests, -1, orphans, depth, end, budget - work)
                work += tail_work + head_work
                if work > poll:
                    poll = min(work + _POLL_STEPS, budget)
                    if work > budget or stopped(signal, 0):
                        return NONE

        # If it has been relabelled, before or during the scan, it waits for the next level.
        if way < ways and label[vertex] != 0:
            end = _enqueue(forests, vertex, end)
        work += 1
        if work > budget:
            return NONE

        # Start the next level. A grid reads its cut off the forest of the excesses, so only that one ends the search.
        if due == 0:
            depth += 1
            due = end - front + (size if end < front else 0)
            if _has_stopped_growing(forests, 1, front, due):
                break
            if len(flow.ways) == 1 and _has_stopped_growing(forests, -1, front, due):
                break
    return work


@inline
def grow_between(
    flow: Pseudoflow, forests: Forests, source: int, sink: int, budget: int, signal: Signal
) -> tuple[int, int]:
    """Send a maximum flow between two vertices on float capacities, in time proportional to what it touches.

    The forests must be clean, and have room in `seen`.
    Returns the sign of a forest that is a side of a minimum cut, or 0 if stopped or past `budget`; and the steps.
    """
    for place, (vertex, sign) in enumerate(((source, 1), (sink, -1))):
        flow.excess[vertex] = sign * np.inf
        forests.label[vertex] = sign
        forests.state[vertex] = _ROOT
        _enqueue(forests, vertex, place)
    work = _grow(flow, forests, 2, 1, False, budget, signal)

    # Take the forest with no queued vertex. If neither has one, take the smaller.
    waiting = 0  # queued vertices, and
    lead = 0  # all vertices, each counted with the sign of its forest
    for vertex in forests.seen[1 : forests.seen[0] + 1]:
        waiting += np.sign(forests.label[vertex]) * (forests.state[vertex] & _QUEUED)
        lead += np.sign(forests.label[vertex])
    if work == NONE:
        return 0, work
    balance = waiting if waiting else lead
    return (-1 if balance > 0 else 1), work


@inline
def forget(flow: Pseudoflow, forests: Forests) -> None:
    """Clean the forests after `grow_between`."""
    for vertex in forests.seen[1 : forests.seen[0] + 1]:
        flow.excess[vertex] = forests.label[vertex] = forests.state[vertex] = 0
    forests.seen[0] = 0
