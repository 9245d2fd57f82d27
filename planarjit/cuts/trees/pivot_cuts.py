"""Gomory and Hu's cuts, by flows that mostly end a hop or two from where they start. Any graph.

Within a part, every vertex is cut from one pivot, in descending order of a bound on that cut. A node whose own cut
was at least the bound is as good a sink as the pivot, since no smaller cut parts the two. So the sinks soon lie
everywhere. The first bound is the degree; a flow that meets a far smaller cut early waits for that cut's turn.

A cut is paid for by the side away from the pivot. That is slow when the tree has no centre, as when capacities
spread over many powers of ten, so the caller sets a budget.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.corridor_flow import FAR, Waves, add_sink, new_waves, send_wave
from planarjit.cuts.trees.gomory_hu_contraction import (
    CLOSED,
    CUTS,
    NODES,
    STEPS,
    Parts,
    make_cut,
    measure,
    reopen,
    with_room,
)
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.intrinsics import prefetch
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_BEGUN, _SIZE, _WAITING, _CHOSEN, _CALLED = range(5)
_FIRST, _PIVOT, _SWAPS = range(3)
_PATIENCE = 0.8
_ACCURATE = 2.0**-10  # floats round by a share of what is sent, so a cut must be at least this much of that


class _Order(NamedTuple):
    after: Index  # per node: the next of its part, until that begins
    degree: Array
    bound: Array  # the least cut seen around it and others, since its part began
    table: Index  # per part: its first node, its pivot, and how often in a row a part was most of its parent
    line: Index  # the first part's players by descending degree: a heap of them all would outgrow the caches
    heap: Heap  # other players by their bound, and those already cut by the value, at which they become sinks
    counts: Array
    whole: bool


def cut_from_pivots(parts: Parts, budget: int, job: Job) -> Parts:
    """Make cuts until all are made or the steps pass `budget`."""
    size, nodes, first = parts.players.size, parts.part.size, parts.darts.first
    starts, members = group_by(parts.part[: parts.counts[NODES]], size)
    table = np.zeros((size + 1, 3), np.int32)
    after = indices(nodes)
    is_used = starts[1:] > starts[:-1]
    after[members[:-1]], table[:-1][is_used, _FIRST] = members[1:], members[starts[:-1][is_used]]
    table[:, _PIVOT] = after[members[starts[1:][is_used] - 1]] = NONE
    degree = np.add.reduceat(np.r_[parts.capacity[: first[size]], 0], first[:size]) * (np.diff(first[: size + 1]) > 0)
    whole = bool(degree.max() < 2**52 and (parts.capacity == np.floor(parts.capacity)).all())
    line = np.random.default_rng(0).permutation(np.flatnonzero(parts.playing & (parts.part == 0))).astype(np.int32)
    line = line[job.run(np.argsort, -degree[line], -1, "stable")]
    heap = new_heap(nodes, np.float64)
    order = _Order(after, degree, np.empty(nodes), table, line, heap, np.zeros(5, np.int64), whole)
    waves = new_waves(nodes)

    def step(parts: Parts) -> bool:
        links = {"used": np.zeros(parts.capacity.size, np.bool_), "log": indices(parts.capacity.size // 2 + 1)}
        return job.run(_cut_all, parts, waves._replace(**links), order, budget, job.signal)

    return with_room(parts, step)


@inline
def _scrambled(number: int) -> int:
    mixed = (number + 1) * 0x2545F4914F6CDD1D
    return ((mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D >> 20) & 0x7FFFFFFF


@inline
def _wait(order: _Order, node: int, key: float) -> None:
    order.counts[_WAITING] = heap_offer(order.heap, order.counts[_WAITING], node, -key)


@inline
def _begin(parts: Parts, waves: Waves, order: _Order, part: int) -> int:
    """Return the pivot. Ties go in a scrambled order, in which the sinks spread evenly."""
    node = order.table[part, _FIRST] + 0
    pivot = order.table[part, _PIVOT] + 0
    size = 0
    count = 0
    players = waves.front
    while node != NONE:
        waves.hops[node], waves.drains[node], order.bound[node], size = FAR, -1, np.inf, size + 1
        if parts.playing[node]:
            other = _scrambled(count) % (count + 1)
            players[count] = players[other]
            players[other] = node
            count = count + 1
        node = order.after[node] + 0
    if order.table[part, _SWAPS] % 4 == 3:  # strong pivots keep landing at one end of the tree
        pivot = players[_scrambled(part) % count] + 0
    elif pivot == NONE:
        for node in players[:count]:
            pivot = node + 0 if pivot == NONE or order.degree[node] > order.degree[pivot] else pivot
    for node in players[:count]:
        if node != pivot and part > 0:
            _wait(order, node, order.degree[node])
    order.counts[_SIZE], order.counts[_CHOSEN] = size, pivot
    return pivot


@inline
def _cut(parts: Parts, waves: Waves, order: _Order, vertex: int, key: float, signal: Signal) -> tuple[int, float]:
    """Cut a vertex from the pivot, or lower its bound. Return a node that must wait, and for which value.

    A bound that is no degree comes from a set of nodes. Any sink within that set is no sink for this flow.
    """
    own = parts.part[vertex] + 0
    half = order.counts[_SIZE] // 2
    in_set = key < order.degree[vertex]
    amount = key + (np.floor(key / 1024) + 1 if order.whole else key / 1024 + 5e-324) if in_set else np.inf
    spare = (amount if in_set else key) - _PATIENCE * key
    least = send_wave(parts, waves, vertex, amount, key if in_set else -1.0, spare, half, signal)
    side = parts.closed[: parts.counts[CLOSED]]
    (value, leaving) = measure(parts)
    if stopped(signal, 0):
        return NONE, key
    if not least or (value < _ACCURATE * key and not order.whole):
        for node in side:
            order.bound[node], waves.drains[node] = min(order.bound[node], value), min(waves.drains[node], value)
        return vertex, value
    far = make_cut(parts, vertex, order.counts[_CHOSEN], value, leaving)
    if far == NONE:
        return NONE, key
    if side.size > 1:
        row = order.table[parts.counts[CUTS]]
        most = side.size > half
        hops = FAR
        row[_FIRST], row[_PIVOT], row[_SWAPS] = far + 1, vertex if most else NONE, most * (order.table[own, _SWAPS] + 1)
        for node in side:
            order.after[node], row[_FIRST], hops = row[_FIRST], node, min(hops, waves.hops[node])
        waves.hops[far], waves.drains[far], order.bound[far], order.after[far + 1] = hops, -1, order.bound[vertex], NONE
        order.counts[_SIZE] += 1 - side.size
    stopped(signal, 1)
    return far, key if side.size == 1 and not in_set else value


@inline
def _fetch(parts: Parts, waves: Waves, order: _Order, node: int) -> None:
    """Vertices come in no order of memory."""
    for values in waves.hops, waves.drains, waves.excess, order.bound, order.degree:
        prefetch(values, node)
    for values in parts.residual, parts.capacity:
        for ahead in -8, 0, 8:
            prefetch(values, parts.darts.first[node] + ahead)
    for numbers in parts.darts.head, parts.darts.rev:
        prefetch(numbers, parts.darts.first[node])
    for flags in parts.playing, parts.is_closed:
        prefetch(flags, node)
    prefetch(waves.used, parts.darts.first[node])
    prefetch(waves.via, node)
    prefetch(parts.part, node)


@inline
def _next(parts: Parts, waves: Waves, order: _Order, part: int) -> tuple[int, float]:
    """Take the node with the highest key from the line or the heap."""
    counts = order.counts
    heap = order.heap
    line = order.line
    place = order.counts[_CALLED]
    if part == 0 and place < line.size:
        node = line[place] + 0
        if counts[_WAITING] == 0 or order.degree[node] > -heap.key[0]:
            counts[_CALLED] += 1
            prefetch(parts.darts.first, line[min(place + 4, line.size - 1)])
            _fetch(parts, waves, order, line[min(place + 2, line.size - 1)])
            return node, order.degree[node]
    node = heap.item[0] + 0
    key = -heap.key[0]
    counts[_WAITING] = heap_pop(heap, counts[_WAITING])
    _fetch(parts, waves, order, heap.item[0])
    return node, key


@kernel
def _cut_all(parts: Parts, waves: Waves, order: _Order, budget: int, signal: Signal) -> bool:
    """Go on from where the last call ran out of room."""
    counts, heap = order.counts, order.heap
    while parts.counts[CUTS] < parts.value.size and parts.counts[STEPS] < budget:
        own = counts[_BEGUN] - 1
        if own < 0 or parts.players[own] == 1:
            for node in heap.item[: counts[_WAITING]]:
                heap.slot[node] = 0
            counts[_BEGUN] = own + 2
            counts[_WAITING] = 0
            if parts.players[own + 1] == 1:
                continue
            node = _begin(parts, waves, order, own + 1)
        else:
            node, key = _next(parts, waves, order, own)
            if parts.part[node] != own or node == counts[_CHOSEN]:
                continue
            value = min(order.bound[node], key)
            if parts.playing[node] and value == key:
                vertex = node
                (node, value) = _cut(parts, waves, order, node, key, signal)
                reopen(parts)
                if node == NONE:
                    _wait(order, vertex, key)
                    return False
            if value < key or parts.playing[node]:
                _wait(order, node, value)
                continue
        add_sink(parts, waves, node, order.bound[node])
    return True
