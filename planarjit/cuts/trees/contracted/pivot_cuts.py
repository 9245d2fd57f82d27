"""Gomory and Hu's cuts, by flows that mostly end a hop or two from where they start. Any graph.

Within a part, every terminal is cut from one *pivot*, in descending order of an upper bound on that cut. A node whose
own cut was at least the bound is as good a sink as the pivot, since no smaller cut separates the two. So the sinks
soon lie everywhere. A terminal's first bound is its weighted degree. A flow that meets a far smaller cut early is given
up, and the nodes within that cut wait until its value has its turn.

A cut costs time in the size of its side away from the pivot. That is slow when the tree has no centre, as when
capacities spread over many powers of ten, so the caller sets a budget.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.contracted.corridor_flow import (
    BUDGET,
    FAR,
    Waves,
    add_sink,
    is_spent,
    new_waves,
    send_wave,
    with_darts,
)
from planarjit.cuts.trees.gomory_hu_contraction import (
    CUTS,
    NODES,
    SIDE_SIZE,
    Parts,
    clear_side,
    make_cut,
    measure_side,
    with_room,
)
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.intrinsics import prefetch
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

# The places in `_Schedule.counts`.
_PARTS_BEGUN = 0  # the last of them is the current part
_PART_SIZE = 1  # the nodes of the current part
_HEAP_SIZE = 2
_PIVOT = 3
_LINE_PLACE = 4  # the next entry of `line`

_PATIENCE = 0.8  # a flow may be given up once it has met a cut below this share of its bound
_ACCURATE = 2.0**-10  # floats round by a share of what is sent, so a cut must be at least this much of that
_SMALLEST_FLOAT = 5e-324


class _Schedule(NamedTuple):
    """The order in which nodes have their turns. Parts are finished one at a time, in the order of their numbers."""

    # Per node.
    next_node: Index  # chains the nodes of a part that has not begun
    degree: Array  # weighted; only vertices have one
    bound: Array  # the smallest cut seen around a set that holds the node, since its part began
    # Per part.
    first_node: Index
    pivot: Index  # NONE to choose by degree
    lopsided: Index  # how many times in a row, up to this part, a new part took most of its parent

    line: Index  # the first part's terminals by descending degree: a heap of them all would outgrow the caches
    heap: Heap  # other terminals by their bound; and nodes already cut, by the value at which they become sinks
    counts: Array
    is_exact: bool  # whether all sums are of integers that floats hold exactly


def cut_from_pivots(parts: Parts, budget: int, job: Job, per_cut: int = 0) -> Parts:
    """Make cuts until all are made or the steps pass `budget`, to which each cut adds `per_cut`."""
    schedule = _new_schedule(parts, job)
    waves = new_waves(parts.part.size)
    waves.counts[BUDGET] = budget

    def step(parts: Parts) -> bool:
        return job.run(_cut_all, parts, with_darts(waves, parts.capacity.size), schedule, per_cut, job.signal)

    return with_room(parts, step)


def _new_schedule(parts: Parts, job: Job) -> _Schedule:
    """A schedule for the parts as they are, which earlier turns may have split already."""
    size = parts.num_terminals.size
    nodes = parts.part.size
    first = parts.darts.first

    # Chain the nodes of each part.
    starts, members = group_by(parts.part[: parts.counts[NODES]], size)
    has_nodes = starts[1:] > starts[:-1]
    first_node = indices(size + 1, 0)
    first_node[:-1][has_nodes] = members[starts[:-1][has_nodes]]
    next_node = indices(nodes)
    next_node[members[:-1]] = members[1:]
    next_node[members[starts[1:][has_nodes] - 1]] = NONE

    degree = np.add.reduceat(np.r_[parts.capacity[: first[size]], 0], first[:size])
    degree[np.diff(first[: size + 1]) == 0] = 0  # `reduceat` gives an empty range the entry that follows it
    is_exact = bool(degree.max() < 2**52 and (parts.capacity == np.floor(parts.capacity)).all())

    # Ties go in a random order, so that the sinks spread evenly.
    terminals = np.flatnonzero(parts.is_terminal & (parts.part == 0))
    shuffled = np.random.default_rng(0).permutation(terminals).astype(np.int32)
    line = shuffled[job.run(np.argsort, -degree[shuffled], -1, "stable")]

    return _Schedule(
        next_node=next_node,
        degree=degree,
        bound=np.empty(nodes),
        first_node=first_node,
        pivot=indices(size + 1, NONE),
        lopsided=indices(size + 1, 0),
        line=line,
        heap=new_heap(nodes, np.float64),
        counts=np.zeros(5, np.int64),
        is_exact=is_exact,
    )


@kernel
def _cut_all(parts: Parts, waves: Waves, schedule: _Schedule, per_cut: int, signal: Signal) -> bool:
    """Make cuts until all are made or the budget is spent. Return False if it ran out of room, or was stopped.

    Another call goes on from there. Invariant: keys only descend within a part, and no cut below the current key
    separates a sink from the pivot.
    """
    counts = schedule.counts
    heap = schedule.heap
    while parts.counts[CUTS] < parts.value.size and not is_spent(parts, waves):
        part = counts[_PARTS_BEGUN] - 1
        if part < 0 or parts.num_terminals[part] == 1:
            # This part is finished. The pivot of the next one is its first sink.
            for waiting in heap.item[: counts[_HEAP_SIZE]]:
                heap.slot[waiting] = 0
            counts[_HEAP_SIZE] = 0
            counts[_PARTS_BEGUN] += 1
            if parts.num_terminals[part + 1] == 1:
                continue
            node = _begin_part(parts, waves, schedule, part + 1)
        else:
            node, key = _next_turn(parts, waves, schedule, part)
            if parts.part[node] != part or node == counts[_PIVOT]:
                continue

            # A terminal whose bound has not fallen since it was queued is due for its flow.
            value = min(schedule.bound[node], key)
            if parts.is_terminal[node] and value == key:
                vertex = node
                cuts_before = parts.counts[CUTS]
                node, value = _cut_from_pivot(parts, waves, schedule, vertex, key, signal)
                clear_side(parts)
                if node == NONE:
                    _wait(schedule, vertex, key)
                    return is_spent(parts, waves)
                waves.counts[BUDGET] += per_cut * (parts.counts[CUTS] - cuts_before)

            # A node becomes a sink only when it has been cut, and the keys have come down to that cut's value.
            if value < key or parts.is_terminal[node]:
                _wait(schedule, node, value)
                continue
        add_sink(parts, waves, node, schedule.bound[node])
    return True


@inline
def _scrambled(number: int) -> int:
    """A hash of 31 bits, in place of a random number."""
    mixed = (number + 1) * 0x2545F4914F6CDD1D
    mixed = (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D
    return (mixed >> 20) & 0x7FFFFFFF


@inline
def _wait(schedule: _Schedule, node: int, key: float) -> None:
    """Queue a node. The heap gives the least first, so it holds the keys negated."""
    schedule.counts[_HEAP_SIZE] = heap_offer(schedule.heap, schedule.counts[_HEAP_SIZE], node, -key)


@inline
def _begin_part(parts: Parts, waves: Waves, schedule: _Schedule, part: int) -> int:
    """Reset the nodes of a part, and queue its terminals. Return the pivot."""
    # Shuffle the terminals on the way, so that ties spread the sinks evenly.
    terminals = waves.front  # free between flows
    size = 0
    count = 0
    node = int64(schedule.first_node[part])
    while node != NONE:
        waves.hops[node] = FAR
        waves.sink_bound[node] = -1
        schedule.bound[node] = np.inf
        size += 1
        if parts.is_terminal[node]:
            place = _scrambled(count) % (count + 1)
            terminals[count] = terminals[place]
            terminals[place] = node
            count += 1
        node = int64(schedule.next_node[node])

    pivot = int64(schedule.pivot[part])
    if schedule.lopsided[part] % 4 == 3:  # pivots of high degree keep landing at one end of the tree
        pivot = int64(terminals[_scrambled(part) % count])
    elif pivot == NONE:
        for terminal in terminals[:count]:
            if pivot == NONE or schedule.degree[terminal] > schedule.degree[pivot]:
                pivot = int64(terminal)

    if part > 0:  # the first part has `line`
        for terminal in terminals[:count]:
            if terminal != pivot:
                _wait(schedule, int64(terminal), schedule.degree[terminal])
    schedule.counts[_PART_SIZE] = size
    schedule.counts[_PIVOT] = pivot
    return pivot


@inline
def _next_turn(parts: Parts, waves: Waves, schedule: _Schedule, part: int) -> tuple[int, float]:
    """Take the node with the highest key from the line or the heap. Return the node and its key."""
    counts = schedule.counts
    heap = schedule.heap
    line = schedule.line
    place = counts[_LINE_PLACE]
    if part == 0 and place < line.size:
        node = int64(line[place])
        if counts[_HEAP_SIZE] == 0 or schedule.degree[node] > -heap.key[0]:
            counts[_LINE_PLACE] += 1
            prefetch(parts.darts.first, line[min(place + 4, line.size - 1)])
            _prefetch_node(parts, waves, schedule, line[min(place + 2, line.size - 1)])
            return node, schedule.degree[node]

    node = int64(heap.item[0])
    key = -heap.key[0]
    counts[_HEAP_SIZE] = heap_pop(heap, counts[_HEAP_SIZE])
    _prefetch_node(parts, waves, schedule, heap.item[0])
    return node, key


@inline
def _prefetch_node(parts: Parts, waves: Waves, schedule: _Schedule, node: int) -> None:
    """Start loading what a flow from this node will read, since the nodes come in no order of memory."""
    darts = parts.darts
    for values in waves.hops, waves.sink_bound, waves.excess, schedule.bound, schedule.degree:
        prefetch(values, node)
    for values in parts.residual, parts.capacity:
        for ahead in -8, 0, 8:
            prefetch(values, darts.first[node] + ahead)
    for numbers in darts.head, darts.rev:
        prefetch(numbers, darts.first[node])
    for flags in parts.is_terminal, parts.in_side:
        prefetch(flags, node)
    prefetch(waves.is_used, darts.first[node])
    prefetch(waves.via, node)
    prefetch(parts.part, node)


@inline
def _cut_from_pivot(
    parts: Parts, waves: Waves, schedule: _Schedule, vertex: int, key: float, signal: Signal
) -> tuple[int, float]:
    """Cut a terminal whose bound is `key` from the pivot, or else lower its bound.

    Return the node that now stands for the terminal, and the value for which it must wait. The node is NONE if there
    was no room or budget, or the job was stopped. The caller must clear the side.
    """
    old_part = int64(parts.part[vertex])
    half = schedule.counts[_PART_SIZE] // 2

    # A bound below the degree is the cut around a set of nodes. Send a little more than can pass that cut, and ignore
    # the sinks within the set. Otherwise fill all the darts of the vertex.
    bound_is_of_set = key < schedule.degree[vertex]
    if bound_is_of_set:
        extra = np.floor(key / 1024) + 1 if schedule.is_exact else key / 1024 + _SMALLEST_FLOAT
        amount = key + extra
        threshold = key
        slack = amount - _PATIENCE * key
    else:
        amount = np.inf
        threshold = -1.0
        slack = key - _PATIENCE * key
    is_minimum = send_wave(parts, waves, vertex, amount, threshold, slack, half, signal)
    side = parts.side[: parts.counts[SIDE_SIZE]]
    value, leaving = measure_side(parts)
    if stopped(signal, 0) or is_spent(parts, waves):
        return NONE, key

    # A cut that is not known to be minimum still bounds the cuts of all nodes within it.
    may_be_rounded = value < _ACCURATE * key and not schedule.is_exact
    if not is_minimum or may_be_rounded:
        for node in side:
            schedule.bound[node] = min(schedule.bound[node], value)
            waves.sink_bound[node] = min(waves.sink_bound[node], value)
        return vertex, value

    side_node = make_cut(parts, vertex, value, leaving)
    if side_node == NONE:
        return NONE, key
    if side.size > 1:
        _schedule_new_part(parts, waves, schedule, old_part, vertex, side_node, side.size > half)
    stopped(signal, 1)  # counts the cut as progress

    # The cut around one vertex is its degree, but the two sums may have rounded differently.
    is_own_degree = side.size == 1 and not bound_is_of_set
    return side_node, key if is_own_degree else value


@inline
def _schedule_new_part(
    parts: Parts, waves: Waves, schedule: _Schedule, old_part: int, vertex: int, side_node: int, took_most: bool
) -> None:
    """Chain the nodes of the part that the cut of `vertex` has just made, and set up their node in the old part."""
    side = parts.side[: parts.counts[SIDE_SIZE]]
    new_part = parts.counts[CUTS]
    schedule.pivot[new_part] = vertex if took_most else NONE
    schedule.lopsided[new_part] = schedule.lopsided[old_part] + 1 if took_most else 0

    rest_node = side_node + 1
    schedule.next_node[rest_node] = NONE
    schedule.first_node[new_part] = rest_node
    hops = FAR
    for node in side:
        schedule.next_node[node] = schedule.first_node[new_part]
        schedule.first_node[new_part] = node
        hops = min(hops, waves.hops[node])

    waves.hops[side_node] = hops
    waves.sink_bound[side_node] = -1
    schedule.bound[side_node] = schedule.bound[vertex]
    schedule.counts[_PART_SIZE] += 1 - side.size
