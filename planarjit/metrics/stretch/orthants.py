"""For each asking point, the giving point with the greatest rise in level per unit of L1 separation.

An *asker* looks for a partner, and a *giver* may be one; a point may be both. Levels are chosen so that the rise from
an asker to a giver is their distance in the graph.

Within an orthant the separation is a difference of coordinate sums, so the answer is a tangent to a hull
(Wulff-Nilsen). The points are halved along every axis but the last, and swept along that one. This takes
O(k log^d n) expected time for k of n points on d >= 2 axes, and O(dn) space.
"""

from typing import NamedTuple

import numpy as np

from planarjit.metrics.double_double import Wide, difference, plus, signed, wide_at
from planarjit.metrics.stretch.tangents import Hull, add, clear, rise, steepest
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

ASKS, GIVES = 1, 2
_ROLES = ASKS | GIVES

# The stages of a task in `improve`, which stand for the parts of a recursive function.
_ENTER = 0  # a new list for this axis
_SPLIT = 1  # halve a range of that list
_LOW_ASKS = 2  # the askers of the lower half meet the givers of the upper half
_HIGH_ASKS = 3  # and the other way round
_AXIS, _START, _STOP, _STAGE, _MIDDLE = range(5)  # the columns of a task
_POLL = 512


class Frame(NamedTuple):
    """Coordinates. Points are *named* by their rank on the first axis, which keeps each half together in memory."""

    name: Index  # per vertex
    key: Array  # per name and axis, a wide coordinate
    rank: Index  # per name and axis
    holder: Index  # per axis and rank, the name
    cone: bool  # whether only pairs count whose ranks differ the same way on both axes
    base: int  # with up to this many pairs a point, all pairs are tried


class Search(NamedTuple):
    """The answers so far, and the workspace. An *item* is a word: the rank on the last axis, the name, and the role."""

    level: Array  # per name, wide
    best: Array  # per name, the ratio to beat
    partner: Index  # per name, the name that gave that ratio, or NONE
    distance: Array  # per name, the rise to its partner
    items: Array  # a list per axis, and a spare one
    pivot: Index  # per axis, a point on the plane that parts the askers from the givers
    stack: Array  # of tasks


def new_search(frame: Frame, best: Array) -> Search:
    size, axes = frame.rank.shape
    return Search(
        level=np.empty((size, 2)),
        best=best,
        partner=indices(size, NONE),
        distance=np.empty(size),
        items=np.empty((axes + 1, size), np.int64),
        pivot=indices(axes),
        stack=np.empty((66 * axes, 5), np.int64),  # two tasks for each of 32 halvings, and two more
    )


@inline
def enlist(frame: Frame, search: Search, count: int, vertex: int, level: Wide, role: int) -> int:
    """Append a vertex to the `count` points for the next call of `improve`. Return the new count."""
    name = frame.name[vertex]
    last_rank = frame.rank[name, frame.rank.shape[1] - 1]
    search.level[name, 0], search.level[name, 1] = level
    search.items[0, count] = (last_rank << 32) | (name << 2) | role
    return count + 1


@inline
def _name(item: int) -> int:
    """The name in an item."""
    return (item & 0xFFFFFFFF) >> 2


@inline
def _rank(rank: Index, name: int, axis: int) -> int:
    """A point's rank on an axis. On the first axis that needs no read from memory."""
    return rank[name, axis] if axis else name


@inline
def _apart(key: Array, first: int, second: int, axis: int) -> float:
    """The separation of two points along one axis."""
    return abs(difference((key[first, axis, 0], key[first, axis, 1]), (key[second, axis, 0], key[second, axis, 1])))


@inline
def _offset(key: Array, pivot: Index, name: int, axes: int) -> float:
    """A point's L1 separation from the pivots' planes, on the first `axes` axes."""
    total = 0.0
    for axis in range(axes):
        total += _apart(key, name, pivot[axis], axis)
    return total


@inline
def _rise(hull: Hull, level: Array, low: int, high: int) -> float:
    """The level of the point `high` less that of the point `low`."""
    return rise(hull, wide_at(level, low), low, wide_at(level, high), high)


@inline
def _push(stack: Array, depth: int, axis: int, start: int, stop: int, stage: int) -> int:
    """Write a task, and leave its `_MIDDLE` as it is. Return the new depth."""
    stack[depth, _AXIS] = axis
    stack[depth, _START] = start
    stack[depth, _STOP] = stop
    stack[depth, _STAGE] = stage
    return depth + 1


@kernel
def improve(frame: Frame, search: Search, hull: Hull, count: int, signal: Signal) -> int:
    """Raise `best`, with `partner` and `distance`, for the askers among the `count` points enlisted. Return the steps.

    Halves come before the pairs between them, since near partners give ratios that rule most far ones out.
    Invariant: a range that has been finished is sorted along the last axis, as in merge sort.
    """
    stack = search.stack
    last_axis = frame.rank.shape[1] - 1
    spare = search.items[last_axis + 1]
    depth = _push(stack, 0, 0, 0, count, _ENTER)
    steps = 0
    side = 0  # of the latest pivot, on which the askers lie
    while depth:
        depth -= 1
        axis = stack[depth, _AXIS]
        start = stack[depth, _START]
        stop = stack[depth, _STOP]
        stage = stack[depth, _STAGE]
        items = search.items[axis][start:stop]
        steps += items.size
        if items.size > _POLL and stopped(signal, 0):
            break

        if stage == _ENTER:
            if _count_pairs(items) <= frame.base * items.size:
                steps += _try_all(frame, search, hull, items)
            elif axis == last_axis:
                first_way = side if frame.cone else 0
                last_way = side if frame.cone else 1
                for way in range(first_way, last_way + 1):
                    _sweep(frame, search, hull, items, way)
            else:
                depth = _push(stack, depth, axis, start, stop, _SPLIT)

        elif stage == _SPLIT and items.size <= frame.base + 1:
            steps += _try_all(frame, search, hull, items)
            _sort_few(items)

        elif stage == _SPLIT:
            low_count, middle_rank = _halve(frame.rank, axis, items)
            stack[depth, _MIDDLE] = middle_rank
            depth = _push(stack, depth, axis, start, stop, _LOW_ASKS)
            depth = _push(stack, depth, axis, start + low_count, stop, _SPLIT)
            depth = _push(stack, depth, axis, start, start + low_count, _SPLIT)

        else:
            # Both halves are finished. The pairs across them have one axis fewer to settle.
            side = stage - _LOW_ASKS
            search.pivot[axis] = frame.holder[axis, stack[depth, _MIDDLE]]
            size = _gather(frame, search, hull, items, axis, side)
            _merge(search.items[axis + 1][:size], spare)
            if stage == _LOW_ASKS:
                depth = _push(stack, depth, axis, start, stop, _HIGH_ASKS)
            else:
                _merge(items, spare)
            depth = _push(stack, depth, axis + 1, 0, size, _ENTER)
    return steps


@inline
def _count_pairs(items: Array) -> int:
    """The askers times the givers."""
    askers = 0
    givers = 0
    for item in items:
        askers += item & ASKS
        givers += (item & GIVES) >> 1
    return askers * givers


@kernel
def _try_all(frame: Frame, search: Search, hull: Hull, items: Array) -> int:
    """Try each asker with each giver, and update the answers in `search`. Return the number of pairs."""
    rank = frame.rank
    axes = rank.shape[1]
    givers = search.items[axes]
    count = 0
    for item in items:
        givers[count] = _name(item)
        count += (item & GIVES) >> 1

    pairs = 0
    for item in items:
        if not item & ASKS:
            continue
        name = _name(item)
        pairs += count
        for place in range(count):
            other = givers[place]
            is_outside_cone = frame.cone and (other > name) != (rank[other, 1] > rank[name, 1])
            if other == name or is_outside_cone:
                continue

            up = _rise(hull, search.level, name, other)
            apart = 0.0
            for axis in range(axes):
                apart += _apart(frame.key, name, other, axis)
            if up / apart > search.best[name]:
                search.best[name] = up / apart
                search.partner[name] = other
                search.distance[name] = up
    return pairs


@kernel
def _sort_few(items: Array) -> None:
    """Insertion sort, in place."""
    for end in range(1, items.size):
        item = items[end]
        place = end
        while place and items[place - 1] > item:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item


@kernel
def _halve(rank: Index, axis: int, items: Array) -> tuple[int, int]:
    """Move the items below the middle of their ranks on this axis to the front. Return their number and that middle."""
    low = rank.shape[0]
    high = 0
    for item in items:
        low = min(low, _rank(rank, _name(item), axis))
        high = max(high, _rank(rank, _name(item), axis))
    middle = (low + high + 1) // 2

    # Lomuto's partition, which swaps every item so as to need no branch.
    count = 0
    for place in range(items.size):
        item = items[place]
        items[place] = items[count]
        items[count] = item
        count += _rank(rank, _name(item), axis) < middle
    return count, middle


@kernel
def _merge(items: Array, spare: Array) -> None:
    """Sort `items`, which are two ascending runs, in place."""
    count = 0
    while count < items.size and (count == 0 or items[count - 1] < items[count]):
        spare[count] = items[count]
        count += 1

    # Which run goes next is unpredictable, so this loop does not branch on it.
    low = 0
    high = count
    while low < count:
        other = items[high] if high < items.size else 2**63 - 1
        takes_low = spare[low] < other
        items[low + high - count] = choose(takes_low, spare[low], other)
        low += takes_low
        high += 1 - takes_low


@kernel
def _gather(frame: Frame, search: Search, hull: Hull, items: Array, axis: int, side: int) -> int:
    """List for the next axis the askers on this side of the pivot and the givers on the other. Return their number.

    A point is left out if no pair with it can beat a ratio that is known. The order of the items is kept.
    """
    level = search.level
    kept = search.items[axis + 1]
    middle = frame.rank[search.pivot[axis], axis]

    highest_giver = NONE
    for item in items:
        name = _name(item)
        is_giver = item & GIVES and (_rank(frame.rank, name, axis) >= middle) != side
        if is_giver and (highest_giver == NONE or _rise(hull, level, highest_giver, name) > 0):
            highest_giver = name
    if highest_giver == NONE:
        return 0

    # Keep an asker only if the highest giver, were it to lie on the pivots, would beat its ratio.
    count = 0
    lowest_asker = NONE
    least_ratio = np.inf
    for item in items:
        name = _name(item)
        is_on_side = (_rank(frame.rank, name, axis) >= middle) == side
        role = item & (ASKS if is_on_side else GIVES)
        if role == ASKS:
            at_most = _rise(hull, level, name, highest_giver) / _offset(frame.key, search.pivot, name, axis + 1)
            if not at_most > search.best[name]:
                continue
            if lowest_asker == NONE or _rise(hull, level, name, lowest_asker) > 0:
                lowest_asker = name
            least_ratio = min(least_ratio, search.best[name])
        kept[count] = (item & ~_ROLES) | role
        count += role != 0
    if lowest_asker == NONE:
        return 0

    # Likewise keep a giver only if it could beat the least ratio for the lowest asker.
    size = 0
    for place in range(count):
        item = kept[place]
        kept[size] = item
        offset = _offset(frame.key, search.pivot, _name(item), axis + 1)
        size += (item & ASKS) != 0 or _rise(hull, level, lowest_asker, _name(item)) / offset > least_ratio
    return size


@kernel
def _sweep(frame: Frame, search: Search, hull: Hull, items: Array, way: int) -> None:
    """Let each asker meet the givers above it on the last axis, or for way 1 those below, and update its answer."""
    last_axis = frame.rank.shape[1] - 1
    clear(hull)
    for place in range(items.size):
        item = items[place if way else items.size - 1 - place]
        name = _name(item)

        # On this x axis, a giver less an asker is their separation.
        along = signed(-1.0 if way else 1.0, (frame.key[name, last_axis, 0], frame.key[name, last_axis, 1]))
        offset = _offset(frame.key, search.pivot, name, last_axis)
        x = plus(along, (offset if item & GIVES else -offset, 0.0))
        point = x, wide_at(search.level, name), name
        if item & GIVES:
            add(hull, point)
            continue

        slope, other = steepest(hull, point)
        if slope > search.best[name]:
            search.best[name] = slope
            search.partner[name] = other
            search.distance[name] = _rise(hull, search.level, name, other)
