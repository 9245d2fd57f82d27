"""A *staircase*: the upper envelope of steps x -> min(cap, (x + onward) / apart). O(k log k) for k steps and queries.

A step is one target's stretch, as a function of the way x to the far end of a new edge. It rises until its *tip*, and
is flat from there. So with x falling, the steps whose tips are passed count as lines, of which the highest is a tangent
from (0, -x) to the points (apart, onward). The other steps count by their caps.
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
    """By *event*: the steps come first, and then the queries."""

    level: Array  # wide: a step's `onward`, or a query's -x
    apart: Array  # of a step
    value: Array  # a step's cap, or a query's answer


def new_stairs(events: int) -> Stairs:
    return Stairs(level=np.zeros((events, 2)), apart=np.empty(events), value=np.empty(events))


@kernel
def answer_queries(stairs: Stairs, hull: Hull, steps: int, falling: Index, signal: Signal) -> None:
    """Write each query's value, and spoil the caps. `falling` orders all events by their tip or their x."""
    # The steps that still rise at a query.
    clear(hull)
    for done in range(falling.size):
        event = falling[done]
        level = wide_at(stairs.level, event)
        if event < steps:
            add(hull, ((stairs.apart[event], 0.0), level, 0))
        else:
            stairs.value[event] = steepest(hull, ((0.0, 0.0), level, 0))[0]
        if (done + 1) % _POLL == 0 and stopped(signal, 0):
            return

    # The steps that are flat there.
    highest_cap = 0.0
    for event in falling[::-1]:
        stairs.value[event] = max(highest_cap, stairs.value[event])
        if event < steps:
            highest_cap = stairs.value[event]
