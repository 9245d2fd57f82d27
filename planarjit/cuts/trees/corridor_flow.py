"""A maximum flow from one vertex to many sinks, at the cost of a corridor rather than of a ball.

Every node knows roughly how many hops it is from a sink. The whole flow travels as one wave, a hop at a time:
each excess on the wave's last level goes to any nearer level, by Edmonds and Karp's shortest paths. These are
flows into ever smaller sets, so a search that finds no way has found part of the source's side for good.
The hops only steer, so wrong ones cost time and never accuracy. When a search has to go far, the path that it
found gets levels of its own, and the wave follows that instead of searching again.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import CLOSED, STEPS, Parts, close
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline
from planarjit.runtime.jobs import Signal, stopped

FAR = 2.0**30
_LOGGED, _STEERED = range(2)
_WIDE = 128  # a search of more nodes steers the wave
_START = -2
_NEAR = 3  # a wave within so many hops of the sinks is not given up


class Waves(NamedTuple):
    used: Array  # per dart: whether its link is in `log`
    log: Index
    hops: Array  # per node
    steered: Array  # rows of a node and its true hops
    drains: Array  # it is a sink for the flows whose `floor` is below this; -1 for none
    excess: Array
    via: Index  # the dart by which a search reached it, or NONE
    queue: Index
    front: Index
    counts: Array


def new_waves(size: int) -> Waves:
    """With no room for darts yet."""
    nodes = np.empty(size), np.empty((size, 2)), np.empty(size), np.zeros(size), indices(size, NONE)
    return Waves(np.zeros(0, np.bool_), indices(0), *nodes, indices(size), indices(2 * size), np.zeros(2, np.int64))


@inline
def add_sink(parts: Parts, waves: Waves, sink: int, drains: float) -> None:
    darts = parts.darts
    hops = waves.hops
    queue = waves.queue
    scanned = 0
    size = 1
    waves.drains[sink] = drains
    hops[sink] = 0
    queue[0] = sink
    while scanned < size:
        node = queue[scanned]
        scanned = scanned + 1
        offer = hops[node] + 1
        for dart in range(darts.first[node], darts.first[node + 1]):
            if hops[darts.head[dart]] > offer:
                hops[darts.head[dart]], queue[size], size = offer, darts.head[dart], size + 1
    parts.counts[STEPS] += size


@inline
def _push(parts: Parts, waves: Waves, dart: int, amount: float) -> None:
    back = parts.darts.rev[dart]
    if not waves.used[dart]:
        waves.used[dart] = waves.used[back] = True
        waves.log[waves.counts[_LOGGED]] = dart
        waves.counts[_LOGGED] += 1
    parts.residual[dart] -= amount
    parts.residual[back] += amount


@inline
def _receive(waves: Waves, node: int, amount: float, floor: float, size: int) -> int:
    if waves.drains[node] > floor:
        return size
    waves.front[size] = node
    size += waves.excess[node] == 0
    waves.excess[node] += amount
    return size


@inline
def _steer(parts: Parts, waves: Waves, last: int, level: float) -> bool:
    """Spread levels over the path that ends with this dart, if there is room for them."""
    darts = parts.darts
    length = 0
    up = last + 0
    logged = waves.counts[_STEERED]
    while up != _START:
        length = length + 1
        up = waves.via[darts.head[darts.rev[up]]]
    low = waves.hops[darts.head[last]] if level > 0 else min(waves.hops[darts.head[last]], -1.0)
    step, up = (level - low) / (length + 1), last + 0
    if step < 1e-12 * (abs(level) + 1) or logged + length > waves.steered.shape[0]:
        return False
    for place in range(1, length):
        node = darts.head[darts.rev[up]]
        waves.steered[logged, 0], waves.steered[logged, 1], logged = node, waves.hops[node], logged + 1
        waves.hops[node], up = low + place * step, waves.via[node]
    waves.counts[_STEERED] = logged
    return length > 1


@inline
def _advance(parts: Parts, waves: Waves, start: int, level: float, floor: float, front: int, signal: Signal) -> int:
    """Move a node's excess below `level`, or close what it reaches. Return the new size of the front."""
    darts = parts.darts
    residual = parts.residual
    via = waves.via
    queue = waves.queue
    left = waves.excess[start]
    while left > 0:
        queue[0] = start
        via[start] = _START
        scanned = 0
        size = 1
        whole = True
        while scanned < size and whole:
            node = queue[scanned]
            scanned = scanned + 1
            for dart in range(darts.first[node], darts.first[node + 1]):
                other = darts.head[dart]
                if (residual[dart] <= 0) | (via[other] != NONE) | parts.is_closed[other]:
                    continue
                if (waves.hops[other] >= level) & (waves.drains[other] <= floor):
                    via[other] = dart
                    queue[size] = other
                    size = size + 1
                    continue
                if scanned > _WIDE and _steer(parts, waves, dart, level):
                    whole = False
                    break
                room = left
                up = via[node]
                while up != _START:
                    room = min(room, residual[up])
                    up = via[darts.head[darts.rev[up]]]
                amount = min(room, residual[dart])
                up = dart + 0
                while up != _START:
                    _push(parts, waves, up, amount)
                    up = via[darts.head[darts.rev[up]]]
                front = _receive(waves, other, amount, floor, front)
                left = left - amount
                whole = amount < room
                if not whole:
                    break
        parts.counts[STEPS] += scanned
        for node in queue[:size]:
            via[node] = NONE
            if whole:
                close(parts, node)
        if whole or (size > 1024 and stopped(signal, 0)):
            break
    waves.excess[start] = left
    return front


@inline
def send_wave(
    parts: Parts, waves: Waves, source: int, amount: float, floor: float, spare: float, many: int, signal: Signal
) -> bool:
    """Send more than can arrive; an infinite `amount` fills the source's darts. Tell whether `closed` is a minimum cut.

    It is only some cut if the wave was given up: far from the sinks, more than `spare` was held up, and
    fewer than `many` nodes were closed.
    """
    darts = parts.darts
    front = waves.front
    size = 0
    begun = parts.counts[STEPS]
    if amount < np.inf:
        size = _receive(waves, source, amount, floor, 0)
    else:
        close(parts, source)
        for dart in range(darts.first[source], darts.first[source + 1]):
            _push(parts, waves, dart, parts.capacity[dart])
            size = _receive(waves, darts.head[dart], parts.capacity[dart], floor, size)
    while True:
        count, level = 0, -1.0
        for node in front[:size]:
            front[count] = node
            if node != NONE and waves.excess[node] > 0:
                count = count + 1
                level = max(level, waves.hops[node])
        paid = 2 * (parts.counts[STEPS] - begun) >= 3 * parts.counts[CLOSED]  # so nested sets grow geometrically
        if count == 0 or (parts.counts[CLOSED] < many and level > _NEAR and spare < 0 and paid):
            break
        size = count
        for place in range(count):
            node = front[place] + 0
            if waves.hops[node] >= level:
                if not parts.is_closed[node]:
                    size = _advance(parts, waves, node, level, floor, size, signal)
                spare = spare - waves.excess[node]
                waves.excess[node] = 0
                front[place] = NONE
    for node in front[:count]:
        waves.excess[node] = 0
    for dart in waves.log[: waves.counts[_LOGGED]]:
        back = darts.rev[dart]
        parts.residual[dart] = parts.residual[back] = parts.capacity[dart]
        waves.used[dart] = waves.used[back] = False
    for row in range(waves.counts[_STEERED] - 1, -1, -1):
        waves.hops[int(waves.steered[row, 0])] = waves.steered[row, 1]
    waves.counts[_LOGGED] = waves.counts[_STEERED] = 0
    return count == 0
