"""Prices or a negative cycle for lengths of two words, mended after each change. O(n m) a repair.

A capacity times a demand does not fit in one word, so a number here is a row `high, low` that stands for
`high * 2**62 + low`. The search is Bellman and Ford's with Tarjan's subtree disassembly. It starts from the last
prices and from the arcs that changed, and so mostly stays near them.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped

WIDE_BITS = 124
"""No sum may pass 2**124."""
_BITS, _HALF = 62, 31
_LOW, _HALF_LOW = (1 << _BITS) - 1, (1 << _HALF) - 1
_AFTER, _BEFORE, _DEPTH, _PARENT = range(4)
"""A node's row. The tree is a ring in preorder, through an added root; the depth is 0 outside it."""


class Pricing(NamedTuple):
    length: Array  # per arc
    price: Array
    waiting: Array  # per node: whether an arc out of it may be too short for the prices
    node: Index
    queue: Index


def new_pricing(nodes: int, length: Array) -> Pricing:
    """Takes a copy of `length`, which must be zero or more."""
    price, waiting = np.zeros((nodes, 2), np.int64), np.zeros(nodes, np.bool_)
    return Pricing(length.copy(), price, waiting, np.empty((nodes + 1, 4), np.int32), indices(nodes + 1))


def wide(number: int) -> tuple[int, int]:
    return number >> _BITS, number & _LOW


def wide_floats(values: Array) -> Array:
    """Whole floats of zero or more, exactly."""
    high = np.floor(np.ldexp(values, -_BITS))
    return np.stack([high, values - np.ldexp(high, _BITS)], axis=1).astype(np.int64)


def wide_products(values: Array, factor: int) -> Array:
    """For integers in `0..2**60`, exactly."""
    upper, lower = values >> _HALF, values & _HALF_LOW
    middle = upper * (factor & _HALF_LOW) + lower * (factor >> _HALF)
    low = lower * (factor & _HALF_LOW) + ((middle & _HALF_LOW) << _HALF)
    return np.stack([upper * (factor >> _HALF) + (middle >> _HALF) + (low >> _BITS), low & _LOW], axis=1)


@inline
def shift_length(arcs: Darts, pricing: Pricing, arc: int, high: int, low: int) -> None:
    """Add a number to an arc's length, and take it from the reverse's."""
    for each, sign in (np.int64(arc), 1), (np.int64(arcs.rev[arc]), -1):
        total = pricing.length[each, 1] + sign * low
        pricing.length[each, 0] += sign * high + (total >> _BITS)
        pricing.length[each, 1] = total & _LOW
        pricing.waiting[arcs.head[each]] = True


@kernel
def mend_prices(arcs: Darts, pricing: Pricing, signal: Signal) -> tuple[int, int]:
    """Return the size of a negative cycle whose arcs start `queue`, or NONE; and the arcs scanned."""
    length, price, waiting, node, queue = pricing
    size = waiting.size
    front = 0
    end = 0
    work = 0
    for each in range(size + 1):
        node[each, _AFTER], node[each, _BEFORE] = each + 1 if each < size else 0, each - 1 if each else size
        node[each, _DEPTH] = each < size
        if each < size and waiting[each]:
            queue[end] = each
            end = end + 1
    while front != end and not (front & 0xFFFF == 0 and stopped(signal, 0)):
        own = queue[front]
        front = front + 1 if front < size else 0
        waiting[own] = False
        if node[own, _DEPTH] == 0:
            continue
        work += arcs.first[own + 1] - arcs.first[own]
        for arc in range(arcs.first[own], arcs.first[own + 1]):
            other = arcs.head[arc]
            low = price[own, 1] + length[arc, 1]
            high, low = price[own, 0] + length[arc, 0] + (low >> _BITS), low & _LOW
            if high > price[other, 0] or (high == price[other, 0] and low >= price[other, 1]):
                continue
            if _detach(node, other, own):
                return _list_cycle(arcs, node, arc, queue), work
            after = node[own, _AFTER]
            node[other, _AFTER], node[other, _BEFORE], node[other, _PARENT] = after, own, arc
            node[own, _AFTER] = node[after, _BEFORE] = other
            price[other, 0], price[other, 1], node[other, _DEPTH] = high, low, node[own, _DEPTH] + 1
            if not waiting[other]:
                waiting[other] = True
                queue[end] = other
                end = end + 1 if end < size else 0
    return NONE, work


@inline
def _detach(node: Index, top: int, sought: int) -> bool:
    """Take the subtree of `top` out of the tree, unless `sought` turns up in it; tell whether it did."""
    depth = node[top, _DEPTH]
    below = np.int64(top)
    if depth == 0:
        return False
    while below == top or node[below, _DEPTH] > depth:
        if below == sought:
            return True
        node[below, _DEPTH], below = 0, np.int64(node[below, _AFTER])
    node[node[top, _BEFORE], _AFTER], node[below, _BEFORE] = below, node[top, _BEFORE]
    return False


@kernel
def _list_cycle(arcs: Darts, node: Index, closing: int, cycle: Index) -> int:
    cycle[0] = closing
    count = 1
    while tail_of(arcs, cycle[count - 1]) != arcs.head[closing]:
        cycle[count] = node[tail_of(arcs, cycle[count - 1]), _PARENT]
        count += 1
    return count
