"""A maximum flow from one vertex to many sinks, which searches a corridor towards them rather than a ball.

Every node has a *level*: roughly how many hops it is from a sink. The whole flow travels as one *wave* of excesses.
Each excess on the wave's highest level moves to any lower level, by Edmonds and Karp's shortest paths. These are flows
into ever smaller sets, so a search that finds no way down has found part of the source's side for good.

The levels only steer, so wrong ones cost time and never accuracy. When a search has to go far, the path that it found
gets levels of its own, and the wave follows that path instead of searching again.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import SIDE_SIZE, STEPS, Parts, add_to_side
from planarjit.graph.darts import tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline
from planarjit.runtime.jobs import Signal, stopped

FAR = 2.0**30  # the level of a node that no sink has reached
_USED, _STEERED, _UPKEEP, BUDGET = range(4)  # the places in `Waves.counts`; upkeep is all but the searches
_HUB = 16  # a node's scan counts as one more step for each so many darts
_WIDE = 128  # a search of more nodes steers the wave
_START = -2  # in `via`, where a search started
_NEAR = 3  # a wave within so many hops of the sinks is not given up


class Waves(NamedTuple):
    """The sinks, and the workspace of one flow. A flow logs what it changes, and undoes that when it ends."""

    is_used: Array  # per dart: whether its link is in `used`
    used: Index  # one dart of each link that carries flow
    # Per node.
    hops: Array  # the level; a steered one need not be whole
    sink_bound: Array  # the node is a sink for the flows whose `threshold` is below this; -1 for none
    excess: Array
    via: Index  # the dart by which the current search reached it, or NONE

    steered: Array  # rows of a node and its level before it was steered
    queue: Index
    front: Index  # the nodes that hold the wave's excess, with gaps of NONE
    counts: Array


def new_waves(nodes: int) -> Waves:
    """A workspace that `with_darts` must complete."""
    return Waves(
        is_used=np.zeros(0, np.bool_),
        used=indices(0),
        hops=np.empty(nodes),
        sink_bound=np.empty(nodes),
        excess=np.zeros(nodes),
        via=indices(nodes, NONE),
        steered=np.empty((nodes, 2)),
        queue=indices(nodes),
        front=indices(2 * nodes),
        counts=np.zeros(4, np.int64),
    )


def with_darts(waves: Waves, darts: int) -> Waves:
    """The same sinks and levels, with room for this many darts."""
    return waves._replace(is_used=np.zeros(darts, np.bool_), used=indices(darts // 2 + 1))


@inline
def is_spent(parts: Parts, waves: Waves) -> bool:
    """Whether the steps have passed the budget. A wave then ends at once, and its side means nothing."""
    return parts.counts[STEPS] + waves.counts[_UPKEEP] >= waves.counts[BUDGET]


@inline
def add_sink(parts: Parts, waves: Waves, sink: int, bound: float) -> None:
    """Make a node a sink for thresholds below `bound`, and lower the levels around it breadth first."""
    darts = parts.darts
    hops = waves.hops
    queue = waves.queue
    waves.sink_bound[sink] = bound
    hops[sink] = 0

    queue[0] = sink
    scanned = 0
    size = 1
    while scanned < size:
        node = queue[scanned]
        scanned += 1
        offer = hops[node] + 1
        for dart in range(darts.first[node], darts.first[node + 1]):
            other = darts.head[dart]
            if hops[other] > offer:
                hops[other] = offer
                queue[size] = other
                size += 1
    parts.counts[STEPS] += size


@inline
def send_wave(
    parts: Parts,
    waves: Waves,
    source: int,
    amount: float,
    threshold: float,
    slack: float,
    large_side: int,
    signal: Signal,
) -> bool:
    """Send more flow than can arrive, and list the source's side in `parts`. Return whether that is a minimum cut.

    An infinite `amount` fills the source's darts. The sinks are the nodes whose `sink_bound` is above `threshold`.
    The side is only some cut if the wave was given up. That happens when it is still far from the sinks, more than
    `slack` of it is stuck, and the side has fewer than `large_side` nodes.
    """
    darts = parts.darts
    front = waves.front
    steps_before = parts.counts[STEPS]

    size = 0  # of the front
    if amount < np.inf:
        size = _receive(waves, source, amount, threshold, 0)
    else:
        add_to_side(parts, source)
        for dart in range(darts.first[source], darts.first[source + 1]):
            _push(parts, waves, dart, parts.capacity[dart])
            size = _receive(waves, darts.head[dart], parts.capacity[dart], threshold, size)

    # Invariant: all excess is on the front, and no residual dart leaves the side.
    while True:
        # Close the gaps in the front, and find its highest level.
        count = 0
        level = -1.0
        for node in front[:size]:
            front[count] = node
            if node != NONE and waves.excess[node] > 0:
                count += 1
                level = max(level, waves.hops[node])

        waves.counts[_UPKEEP] += size

        # A wave must search half as much again as its side before it gives up, so nested sides grow geometrically.
        side_size = parts.counts[SIDE_SIZE]
        has_searched_enough = 2 * (parts.counts[STEPS] - steps_before) >= 3 * side_size
        gives_up = side_size < large_side and level > _NEAR and slack < 0 and has_searched_enough
        if count == 0 or gives_up or is_spent(parts, waves):
            break

        # Empty the highest level. An excess that cannot move down is stuck within the side.
        size = count
        for place in range(count):
            holder = int64(front[place])
            if waves.hops[holder] >= level:
                if not parts.in_side[holder]:
                    size = _advance(parts, waves, holder, level, threshold, size, signal)
                slack -= waves.excess[holder]
                waves.excess[holder] = 0
                front[place] = NONE

    _undo_flow(parts, waves, count)
    parts.counts[STEPS] += waves.counts[_UPKEEP]  # only now, since `has_searched_enough` counts searches alone
    waves.counts[_UPKEEP] = 0
    return count == 0


@inline
def _undo_flow(parts: Parts, waves: Waves, front_size: int) -> None:
    """Restore the excesses, the residual capacities and the levels."""
    for node in waves.front[:front_size]:
        waves.excess[node] = 0
    for dart in waves.used[: waves.counts[_USED]]:
        back = parts.darts.rev[dart]
        parts.residual[dart] = parts.residual[back] = parts.capacity[dart]
        waves.is_used[dart] = waves.is_used[back] = False
    for row in range(waves.counts[_STEERED] - 1, -1, -1):
        waves.hops[int(waves.steered[row, 0])] = waves.steered[row, 1]
    waves.counts[_USED] = 0
    waves.counts[_STEERED] = 0


@inline
def _push(parts: Parts, waves: Waves, dart: int, amount: float) -> None:
    """Send flow along one dart, and log its link."""
    back = parts.darts.rev[dart]
    if not waves.is_used[dart]:
        waves.is_used[dart] = waves.is_used[back] = True
        waves.used[waves.counts[_USED]] = dart
        waves.counts[_USED] += 1
    parts.residual[dart] -= amount
    parts.residual[back] += amount


@inline
def _receive(waves: Waves, node: int, amount: float, threshold: float, front_size: int) -> int:
    """Let a sink absorb the amount, or add it to the node's excess. Return the new size of the front."""
    if waves.sink_bound[node] > threshold:
        return front_size
    # Without a branch: the entry counts only if the node was not on the front yet.
    waves.front[front_size] = node
    front_size += waves.excess[node] == 0
    waves.excess[node] += amount
    return front_size


@inline
def _advance(
    parts: Parts, waves: Waves, start: int, level: float, threshold: float, front_size: int, signal: Signal
) -> int:
    """Move a node's excess below `level`. If some is left, add all that it reaches to the side.

    Return the new size of the front.
    """
    darts = parts.darts
    residual = parts.residual
    via = waves.via
    queue = waves.queue
    left = waves.excess[start]
    while left > 0 and not is_spent(parts, waves):
        # Search breadth first, and augment on the way for as long as that leaves the search's tree intact.
        queue[0] = start
        via[start] = _START
        scanned = 0
        size = 1
        is_intact = True
        while scanned < size and is_intact:
            node = queue[scanned]
            scanned += 1
            waves.counts[_UPKEEP] += (darts.first[node + 1] - darts.first[node]) // _HUB
            for dart in range(darts.first[node], darts.first[node + 1]):
                other = darts.head[dart]
                # `|` and `&` make one branch of each of these two tests.
                if (residual[dart] <= 0) | (via[other] != NONE) | parts.in_side[other]:
                    continue
                if (waves.hops[other] >= level) & (waves.sink_bound[other] <= threshold):
                    via[other] = dart
                    queue[size] = other
                    size += 1
                    continue

                # The dart leads to a lower level or to a sink.
                if scanned > _WIDE and _steer(parts, waves, dart, level):
                    is_intact = False
                    break
                room = _room_to(parts, waves, node, left)
                amount = min(room, residual[dart])
                _push_path(parts, waves, dart, amount)
                front_size = _receive(waves, other, amount, threshold, front_size)
                left -= amount
                is_intact = amount < room and not is_spent(parts, waves)
                if not is_intact:
                    break

        # A search that ran to its end has found all that the excess can reach.
        parts.counts[STEPS] += scanned
        for node in queue[:size]:
            via[node] = NONE
            if is_intact:
                add_to_side(parts, node)
        if is_intact or (size > 1024 and stopped(signal, 0)):
            break
    waves.excess[start] = left
    return front_size


@inline
def _room_to(parts: Parts, waves: Waves, node: int, limit: float) -> float:
    """The least residual capacity on the search's path to a node, or `limit` if that is less."""
    room = limit
    dart = waves.via[node]
    while dart != _START:
        room = min(room, parts.residual[dart])
        dart = waves.via[tail_of(parts.darts, dart)]
    return room


@inline
def _push_path(parts: Parts, waves: Waves, last: int, amount: float) -> None:
    """Send flow along the search's path that ends with the dart `last`."""
    dart = int64(last)
    while dart != _START:
        _push(parts, waves, dart, amount)
        waves.counts[_UPKEEP] += 1
        dart = waves.via[tail_of(parts.darts, dart)]


@inline
def _steer(parts: Parts, waves: Waves, last: int, level: float) -> bool:
    """Give descending levels to the search's path that ends with the dart `last`. Return whether any level changed."""
    darts = parts.darts
    length = 0
    dart = int64(last)
    while dart != _START:
        length += 1
        dart = waves.via[tail_of(darts, dart)]

    # The new levels are spread evenly between those of the path's ends, if floats can still tell them apart.
    low = waves.hops[darts.head[last]]
    if level <= 0:
        low = min(low, -1.0)
    step = (level - low) / (length + 1)
    logged = waves.counts[_STEERED]
    if step < 1e-12 * (abs(level) + 1) or logged + length > waves.steered.shape[0]:
        return False

    dart = int64(last)
    for place in range(1, length):
        node = tail_of(darts, dart)
        waves.steered[logged, 0] = node
        waves.steered[logged, 1] = waves.hops[node]
        logged += 1
        waves.hops[node] = low + place * step
        dart = waves.via[node]
    waves.counts[_STEERED] = logged
    return length > 1
