"""The value of a cut, summed from the capacities as they were given."""

from typing import Any

import numpy as np

from planarjit.errors import LimitError
from planarjit.grids.cuts.loading import Problem
from planarjit.runtime.arrays import Array
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job


def cut_value(side: Array, problem: Problem, job: Job) -> tuple[Any, int]:
    """The capacity of the cut, and how many of its terms may have been rounded on loading."""
    axes, dtype = problem.axes, problem.dtype

    def price(layers: slice) -> list[tuple[Any, float, int]]:
        source, sink = (axes.band(plane, layers, dtype).ravel() for plane in (problem.source, problem.sink))
        parts = [_price_terminals(side[layers].ravel(), source, sink)]
        for offset, along, against in problem.links:
            tail = tuple(int(step < 0) for step in offset)
            head = tuple(int(step > 0) for step in offset)
            out = axes.band(along, layers, dtype)
            back = out if against is along else axes.band(against, layers, dtype)
            parts.append(_price_links(side[layers.start :], out, back, tail, head))
        return parts

    parts = [part for band in job.map(price, axes.bands()) for part in band]
    if dtype is np.int64 and sum(rough for _, rough, _ in parts) >= 2.0**62:
        raise LimitError("the cut passes 2**62; scale the capacities down or pass floats")
    value = sum((total for total, _, _ in parts), dtype(0).item())
    return value, sum(count for _, _, count in parts)


@kernel
def _price_terminals(side: Array, source: Array, sink: Array) -> tuple[Any, float, int]:
    """Return what a band's cells pay, the same as a float, and how many pay their larger capacity."""
    total = source.dtype.type(0)
    rough = 0.0
    count = 0
    for cell in range(side.size):
        from_source, to_sink = source[cell], sink[cell]
        paid = to_sink if side[cell] else from_source
        total += paid
        rough += paid
        count += paid > min(from_source, to_sink)
    return total, rough, count


@kernel
def _price_links(
    side: Array, out: Array, back: Array, tail: tuple[int, ...], head: tuple[int, ...]
) -> tuple[Any, float, int]:
    """Return the capacity of a band's links that leave `side`, the same as a float, and their number.

    `tail` and `head` are the ends of the band's first link.
    """
    total = out.dtype.type(0)
    rough = 0.0
    count = 0
    for layer in range(out.shape[0]):
        for row in range(out.shape[1]):
            tails = side[layer + tail[0], row + tail[1]][tail[2] :]
            heads = side[layer + head[0], row + head[1]][head[2] :]

            # Few stretches of a row hold any of the cut, and a vectorised look finds those that do.
            for start in range(0, out.shape[2], 64):
                stop = min(start + 64, out.shape[2])
                crossing = False
                for column in range(start, stop):
                    crossing |= tails[column] != heads[column]
                for column in range(start, stop if crossing else start):
                    if tails[column] != heads[column]:
                        paid = out[layer, row, column] if tails[column] else back[layer, row, column]
                        total += paid
                        rough += paid
                        count += paid > 0
    return total, rough, count
