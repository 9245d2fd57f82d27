"""The upper envelope of steps x -> min(cap, (x + onward) / apart), at k places and for k steps in O(k log k).

A step rises until its tip and is flat from there. So with x falling, the steps whose tips are passed count as lines,
of which the highest is a tangent from (0, -x) to the points (apart, onward). The others count by their caps.
"""

from typing import NamedTuple

import numpy as np

from planarjit.metrics.double_double import wide_at
from planarjit.metrics.stretch.tangents import Hull, add, clear, steepest
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, stopped

_POLL = 1 << 16


class Stairs(NamedTuple):
    """The steps come first, and then the places."""

    level: Array  # wide: a step's `onward`, or -x
    apart: Array  # of a step
    value: Array  # a step's cap, or the envelope at a place


def new_stairs(events: int) -> Stairs:
    return Stairs(np.zeros((events, 2)), np.empty(events), np.empty(events))


@kernel
def climb(stairs: Stairs, hull: Hull, steps: int, falling: Index, signal: Signal) -> None:
    """Fill in the value of each place. `falling` orders all events by their tip or their x."""
    clear(hull)
    for done in range(falling.size):
        event = falling[done]
        if event < steps:
            add(hull, ((stairs.apart[event], 0.0), wide_at(stairs.level, event), 0))
        else:
            stairs.value[event] = steepest(hull, ((0.0, 0.0), wide_at(stairs.level, event), 0))[0]
        if (done + 1) % _POLL == 0 and stopped(signal, 0):
            return
    cap = 0.0
    for event in falling[::-1]:
        stairs.value[event] = max(cap, stairs.value[event])
        cap = stairs.value[event] if event < steps else cap
