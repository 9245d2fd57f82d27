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
_BITS = 62  # of the low word
_LOW = (1 << _BITS) - 1
_HALF = 31
_HALF_LOW = (1 << _HALF) - 1
_AFTER, _BEFORE, _DEPTH, _PARENT = range(4)
"""A node's row. The tree is a ring in preorder, through an added root; the depth is 0 outside it."""


class Pricing(NamedTuple):
    """Lengths, and prices under which no arc out of a node that is not `waiting` is negative."""

    length: Array  # per arc, in two words
    price: Array  # per node, in two words
    waiting: Array  # per node: whether an arc out of it may be too short for the prices
    node: Index  # per node and for the root, a row of the search tree
    queue: Index  # a ring of the waiting nodes; afterwards the arcs of a negative cycle


def new_pricing(nodes: int, length: Array) -> Pricing:
    """Takes a copy of `length`, which must be zero or more."""
    return Pricing(
        length=length.copy(),
        price=np.zeros((nodes, 2), np.int64),
        waiting=np.zeros(nodes, np.bool_),
        node=np.empty((nodes + 1, 4), np.int32),
        queue=indices(nodes + 1),
    )


def wide(number: int) -> tuple[int, int]:
    """The high and the low word of an integer of either sign."""
    return number >> _BITS, number & _LOW


def wide_floats(values: Array) -> Array:
    """Whole floats of zero or more as rows of two words, exactly."""
    high = np.floor(np.ldexp(values, -_BITS))
    return np.stack([high, values - np.ldexp(high, _BITS)], axis=1).astype(np.int64)


def wide_products(values: Array, factor: int) -> Array:
    """The products of integers in `0..2**60` as rows of two words, by long multiplication in half words."""
    upper = values >> _HALF
    lower = values & _HALF_LOW
    factor_upper = factor >> _HALF
    factor_lower = factor & _HALF_LOW

    middle = upper * factor_lower + lower * factor_upper
    low = lower * factor_lower + ((middle & _HALF_LOW) << _HALF)
    high = upper * factor_upper + (middle >> _HALF) + (low >> _BITS)
    return np.stack([high, low & _LOW], axis=1)


@inline
def shift_length(arcs: Darts, pricing: Pricing, arc: int, high: int, low: int) -> None:
    """Add a number of two words to an arc's length, and take it from the reverse's. Both ends become `waiting`."""
    for each, sign in (np.int64(arc), 1), (np.int64(arcs.rev[arc]), -1):
        total = pricing.length[each, 1] + sign * low
        pricing.length[each, 0] += sign * high + (total >> _BITS)
        pricing.length[each, 1] = total & _LOW
        pricing.waiting[arcs.head[each]] = True


@kernel
def mend_prices(arcs: Darts, pricing: Pricing, signal: Signal) -> tuple[int, int]:
    """Lower `price` from the waiting nodes on, until no arc is negative under it or a negative cycle turns up.

    Returns the number of arcs on that cycle, which `queue` then lists, or NONE; and the number of arcs scanned.
    """
    length, price, waiting, node, queue = pricing
    root = waiting.size  # also the last place of the queue's ring
    front = 0
    end = 0
    work = 0

    # Every node starts as a child of the root.
    for each in range(root + 1):
        node[each, _AFTER] = each + 1 if each < root else 0
        node[each, _BEFORE] = each - 1 if each else root
        node[each, _DEPTH] = each < root
        if each < root and waiting[each]:
            queue[end] = each
            end += 1

    # Every arc of the tree is tight under the prices.
    while front != end:
        if front & 0xFFFF == 0 and stopped(signal, 0):
            break
        own = queue[front]
        front = front + 1 if front < root else 0
        waiting[own] = False
        if node[own, _DEPTH] == 0:  # an ancestor's price fell, so this one's will too
            continue

        work += arcs.first[own + 1] - arcs.first[own]
        for arc in range(arcs.first[own], arcs.first[own + 1]):
            other = arcs.head[arc]
            low = price[own, 1] + length[arc, 1]
            high = price[own, 0] + length[arc, 0] + (low >> _BITS)
            low &= _LOW
            if high > price[other, 0] or (high == price[other, 0] and low >= price[other, 1]):
                continue

            # The offer is lower. If `other` is an ancestor of `own`, the arc closes a negative cycle.
            if _detach(node, other, own):
                return _list_cycle(arcs, node, arc, queue), work

            # Otherwise `other` becomes the first child of `own`.
            after = node[own, _AFTER]
            node[other, _AFTER] = after
            node[other, _BEFORE] = own
            node[other, _PARENT] = arc
            node[own, _AFTER] = node[after, _BEFORE] = other
            node[other, _DEPTH] = node[own, _DEPTH] + 1
            price[other, 0], price[other, 1] = high, low
            if not waiting[other]:
                waiting[other] = True
                queue[end] = other
                end = end + 1 if end < root else 0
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
        node[below, _DEPTH] = 0
        below = np.int64(node[below, _AFTER])

    # Close the ring over the gap.
    before = node[top, _BEFORE]
    node[before, _AFTER] = below
    node[below, _BEFORE] = before
    return False


@kernel
def _list_cycle(arcs: Darts, node: Index, closing: int, cycle: Index) -> int:
    """Write to `cycle` the arc `closing`, and the tree's arcs back up to its head. Returns their number."""
    cycle[0] = closing
    count = 1
    while tail_of(arcs, cycle[count - 1]) != arcs.head[closing]:
        cycle[count] = node[tail_of(arcs, cycle[count - 1]), _PARENT]
        count += 1
    return count
