"""A vertex order in which neighbours lie close in memory."""

import numpy as np

from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.buckets import group_by

_BALL = 512
"""The most vertices in one breadth-first ball."""
_FREE, _MET, _PLACED = 0, 1, 2


def order_by_coordinates(xy: Array) -> Index:
    """Morton order, in O(n log n). Each axis is scaled by its quantiles, so outliers do no harm."""
    # A key has the vertex in its low half, and the interleaved bits of its cell in its high half.
    keys = np.arange(len(xy), dtype=np.int64)
    for axis in range(2 if len(xy) else 0):
        values = xy[:, axis] / 4  # differences must not overflow
        sample = np.sort(values[:: max(len(values) // 4093, 1)])
        knots = sample[np.linspace(0, sample.size - 1, 9).astype(int)]
        cells = np.interp(values, knots, np.linspace(0, 2**15 - 1, 9))
        _interleave(np.nan_to_num(cells).clip(0, 2**15 - 1).astype(np.int32), 32 + axis, keys)

    keys.sort()
    return keys.astype(np.int32)


def order_by_adjacency(vertices: int, tail: Index, head: Index) -> Index:
    """Breadth-first balls, each started on the rim of an earlier one, in O(n + m)."""
    first, members = group_by(np.concatenate([tail, head]), vertices)
    neighbour = np.concatenate([head, tail])[members]
    order = indices(vertices)
    _grow_balls(first, neighbour, order, indices(vertices), np.zeros(vertices, np.uint8))
    return order


@inline
def _spread(bits: int) -> int:
    """Return the 16 low bits with a zero after each."""
    bits = (bits | bits << 8) & 0x00FF00FF
    bits = (bits | bits << 4) & 0x0F0F0F0F
    bits = (bits | bits << 2) & 0x33333333
    return (bits | bits << 1) & 0x55555555


@kernel
def _interleave(cells: Index, shift: int, keys: Array) -> None:
    """Put the bits of each vertex's cell into every other bit of its key, from bit `shift` on."""
    for vertex in range(keys.size):
        keys[vertex] |= _spread(cells[vertex]) << shift


@kernel
def _grow_balls(first: Index, neighbour: Index, order: Index, rim: Index, state: Array) -> None:
    """Fill `order` ball by ball. It is also the queue of the search: `order[scanned:placed]` wait to be scanned.

    `rim` queues the vertices that a full ball met and had no room for. `state` starts as all free.
    """
    placed = scanned = 0
    rim_size = rim_used = 0
    fresh = 0
    while placed < order.size:
        # Start on the rim of an earlier ball, or else in another component.
        if rim_used < rim_size:
            seed = rim[rim_used]
            rim_used += 1
        else:
            seed = fresh
            fresh += 1
        if state[seed] == _PLACED:
            continue

        # Grow the ball.
        full = placed + _BALL
        state[seed] = _PLACED
        order[placed] = seed
        placed += 1
        while scanned < placed:
            vertex = order[scanned]
            scanned += 1
            for arc in range(first[vertex], first[vertex + 1]):
                other = neighbour[arc]
                if state[other] != _PLACED and placed < full:
                    state[other] = _PLACED
                    order[placed] = other
                    placed += 1
                elif state[other] == _FREE:
                    state[other] = _MET
                    rim[rim_size] = other
                    rim_size += 1
