"""For each asking point, the giving point of the greatest rise in level per unit of L1 separation.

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
_ENTER, _SPLIT, _FIRST, _SECOND = range(4)
_POLL = 512


class Frame(NamedTuple):
    """Points are named by their rank on the first axis, which keeps each half together in memory."""

    name: Index  # per vertex
    key: Array  # per name and axis, a wide coordinate
    rank: Index  # per name and axis
    holder: Index  # per axis and rank, the name
    cone: bool  # whether only pairs count whose ranks differ the same way on both axes
    base: int  # with up to this many pairs a point, all are tried


class Search(NamedTuple):
    level: Array  # per name, wide
    best: Array  # per name, the ratio to beat
    partner: Index  # the name that gave it, or NONE
    distance: Array  # and the rise to that
    items: Array  # a list per axis, and a spare one
    pivot: Index  # per axis, a point on the plane that parts the askers from the givers
    stack: Array


def new_search(frame: Frame, best: Array) -> Search:
    size, axes = frame.rank.shape
    lists = np.empty((axes + 1, size), np.int64), indices(axes), np.empty((66 * axes, 5), np.int64)
    return Search(np.empty((size, 2)), best, indices(size, NONE), np.empty(size), *lists)


@inline
def enlist(frame: Frame, search: Search, count: int, vertex: int, level: Wide, role: int) -> int:
    """An item is a word that sorts along the last axis."""
    name = frame.name[vertex]
    search.level[name, 0], search.level[name, 1] = level
    search.items[0, count] = frame.rank[name, frame.rank.shape[1] - 1] << 32 | name << 2 | role
    return count + 1


@inline
def _name(item: int) -> int:
    return (item & 0xFFFFFFFF) >> 2


@inline
def _rank(rank: Index, name: int, axis: int) -> int:
    return rank[name, axis] if axis else name


@inline
def _apart(key: Array, first: int, second: int, axis: int) -> float:
    return abs(difference((key[first, axis, 0], key[first, axis, 1]), (key[second, axis, 0], key[second, axis, 1])))


@inline
def _offset(key: Array, pivot: Index, name: int, axes: int) -> float:
    total = 0.0
    for axis in range(axes):
        total += _apart(key, name, pivot[axis], axis)
    return total


@inline
def _rise(hull: Hull, level: Array, low: int, high: int) -> float:
    return rise(hull, wide_at(level, low), low, wide_at(level, high), high)


@inline
def _push(stack: Array, depth: int, axis: int, start: int, stop: int, stage: int) -> int:
    stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3] = axis, start, stop, stage
    return depth + 1


@kernel
def improve(frame: Frame, search: Search, hull: Hull, count: int, signal: Signal) -> int:
    """Raise `best` for the askers among the `count` points enlisted. Returns the steps taken.

    Halves come before the pairs between them, since near partners give ratios that rule most far ones out.
    """
    stack = search.stack
    last = frame.rank.shape[1] - 1
    depth = _push(stack, 0, 0, 0, count, _ENTER)
    steps = 0
    side = 0
    while depth:
        depth -= 1
        axis, start, stop, stage = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        items = search.items[axis][start:stop]
        steps += items.size
        if items.size > _POLL and stopped(signal, 0):
            break
        if stage == _ENTER:
            askers = givers = 0
            for item in items:
                askers, givers = askers + (item & ASKS), givers + (item >> 1 & 1)
            if askers * givers <= frame.base * items.size:
                steps += _try_all(frame, search, hull, items)
            elif axis == last:
                for way in range(side if frame.cone else 0, side + 1 if frame.cone else 2):
                    _sweep(frame, search, hull, items, way)
            else:
                depth = _push(stack, depth, axis, start, stop, _SPLIT)
        elif stage == _SPLIT and items.size <= frame.base + 1:
            steps += _try_all(frame, search, hull, items)
            _sort_few(items)
        elif stage == _SPLIT:
            middle, stack[depth, 4] = _halve(frame.rank, axis, items)
            depth = _push(stack, depth, axis, start, stop, _FIRST)
            depth = _push(stack, depth, axis, start + middle, stop, _SPLIT)
            depth = _push(stack, depth, axis, start, start + middle, _SPLIT)
        else:
            side = stage - _FIRST
            search.pivot[axis] = frame.holder[axis, stack[depth, 4]]
            size = _gather(frame, search, hull, items, axis, side)
            _merge(search.items[axis + 1][:size], search.items[last + 1])
            if stage == _FIRST:
                depth = _push(stack, depth, axis, start, stop, _SECOND)
            else:
                _merge(items, search.items[last + 1])
            depth = _push(stack, depth, axis + 1, 0, size, _ENTER)
    return steps


@kernel
def _try_all(frame: Frame, search: Search, hull: Hull, items: Array) -> int:
    rank = frame.rank
    axes = frame.rank.shape[1]
    givers = search.items[axes]
    count = 0
    pairs = 0
    for item in items:
        givers[count] = _name(item)
        count += item >> 1 & 1
    for item in items:
        name = _name(item)
        for place in range(count if item & ASKS else 0):
            other = givers[place]
            pairs = pairs + 1
            if other == name or (frame.cone and (other > name) != (rank[other, 1] > rank[name, 1])):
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
    for end in range(1, items.size):
        item = items[end]
        place = end
        while place and items[place - 1] > item:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item


@kernel
def _halve(rank: Index, axis: int, items: Array) -> tuple[int, int]:
    """Move the items below the middle of their ranks to the front. Returns their number and that middle."""
    low = rank.shape[0]
    high = 0
    for item in items:
        low = min(low, _rank(rank, _name(item), axis))
        high = max(high, _rank(rank, _name(item), axis))
    middle = (low + high + 1) // 2
    count = 0
    for place in range(items.size):
        item = items[place]
        items[place] = items[count]
        items[count] = item
        count += _rank(rank, _name(item), axis) < middle
    return count, middle


@kernel
def _merge(items: Array, spare: Array) -> None:
    """Of two ascending runs."""
    count = 0
    while count < items.size and (count == 0 or items[count - 1] < items[count]):
        spare[count] = items[count]
        count += 1
    low = 0
    high = count
    while low < count:
        other = items[high] if high < items.size else 2**63 - 1
        first = spare[low] < other
        items[low + high - count] = choose(first, spare[low], other)
        low, high = low + first, high + 1 - first


@kernel
def _gather(frame: Frame, search: Search, hull: Hull, items: Array, axis: int, side: int) -> int:
    """List for the next axis the askers on one side of the pivot and the givers on the other, if they may matter."""
    level = search.level
    kept = search.items[axis + 1]
    middle = frame.rank[search.pivot[axis], axis]
    top = bottom = NONE
    for item in items:
        name = _name(item)
        if item & GIVES and (_rank(frame.rank, name, axis) >= middle) != side:
            top = name if top == NONE or _rise(hull, level, top, name) > 0 else top
    if top == NONE:
        return 0
    count = 0
    least = np.inf
    for item in items:
        name = _name(item)
        role = item & (ASKS if (_rank(frame.rank, name, axis) >= middle) == side else GIVES)
        if role == ASKS:
            if not _rise(hull, level, name, top) / _offset(frame.key, search.pivot, name, axis + 1) > search.best[name]:
                continue
            bottom = name if bottom == NONE or _rise(hull, level, name, bottom) > 0 else bottom
            least = min(least, search.best[name])
        kept[count] = item & ~3 | role
        count += role != 0
    size = 0
    for place in range(0 if bottom == NONE else count):
        item = kept[size] = kept[place]
        offset = _offset(frame.key, search.pivot, _name(item), axis + 1)
        size += item & ASKS != 0 or _rise(hull, level, bottom, _name(item)) / offset > least
    return size


@kernel
def _sweep(frame: Frame, search: Search, hull: Hull, items: Array, way: int) -> None:
    """Each asker meets the givers above it on the last axis, or for way 1 those below."""
    last = frame.rank.shape[1] - 1
    clear(hull)
    for place in range(items.size):
        item = items[place if way else items.size - 1 - place]
        name = _name(item)
        along = signed(1.0 - 2 * way, (frame.key[name, last, 0], frame.key[name, last, 1]))
        offset = _offset(frame.key, search.pivot, name, last)
        point = plus(along, (offset if item & GIVES else -offset, 0.0)), wide_at(search.level, name), name
        if item & GIVES:
            add(hull, point)
            continue
        slope, other = steepest(hull, point)
        if slope > search.best[name]:
            search.best[name], search.partner[name] = slope, other
            search.distance[name] = _rise(hull, search.level, name, other)
