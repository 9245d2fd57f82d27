"""Shortest paths from one origin, again and again under costs that change little.

The order in which Dijkstra's search last settled the states is kept. Scanning them in that order needs no heap, except
for the few states whose distance falls after their scan. When those become many, Dijkstra's search renews the order.
So a search takes O(m log n) at worst, and usually O(m).
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import Array, Index, indices, int64
from planarjit.runtime.intrinsics import choose
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap

_STATES_PER_RESCAN = 2
"""The order is renewed when more than one state in this many is scanned again."""


class Exits(NamedTuple):
    """The steps grouped by their tails: those out of state v are at first[v]..first[v + 1] - 1."""

    first: Index
    step: Index
    head: Index
    cost: Array
    leads_on: Array  # per state: whether a shortest path may pass through it. No other is scanned, except the start.


def exits_of(states: int, tail: Index, head: Index) -> Exits:
    """With no costs yet."""
    first, step = group_by(tail, states)

    # A dead end has no step out, or only one neighbour. Most zones are one or the other.
    some_head = np.zeros(states, np.int32)
    some_head[tail] = head
    leads_on = np.zeros(states, np.bool_)
    leads_on[tail[head != some_head[tail]]] = True
    leads_on[head[tail != some_head[head]]] = True
    leads_on &= first[1:] > first[:-1]
    return Exits(first=first, step=step, head=head[step], cost=np.empty(0), leads_on=leads_on)


class Tree(NamedTuple):
    """Per state."""

    distance: Array
    parent: Index  # the place in `Exits` of the step into it; unset for the start and where the distance is infinite
    due_below: Array  # an offer below this puts it into the heap. It is either its distance, or 0 for never.
    heap: Heap


def new_tree(states: int) -> Tree:
    return Tree(
        distance=np.empty(states),
        parent=indices(states, 0),
        due_below=np.empty(states),
        heap=new_heap(states, np.float64),
    )


@kernel
def search(exits: Exits, start: int, order: Index, reached: int, tree: Tree) -> int:
    """Write the shortest paths from `start` into `tree`, and return how many states it scanned.

    The first `reached` states of `order` are those of the last search from there. With 0 there was none.
    """
    if reached > 0 and _scan_in_order(exits, order, reached, tree):
        return reached

    _reset(tree, start)
    for state in range(tree.due_below.size):
        tree.due_below[state] = tree.distance[state] if exits.leads_on[state] else 0.0
    size = heap_offer(tree.heap, 0, start, 0.0)
    settled = 0
    while size > 0:
        state = tree.heap.item[0]
        order[settled] = state
        settled += 1
        size = _scan(exits, state, tree, heap_pop(tree.heap, size))
    return settled


@kernel
def _scan_in_order(exits: Exits, order: Index, reached: int, tree: Tree) -> bool:
    """Write the shortest paths from `order[0]` into `tree`; or return False once the order proves too stale."""
    _reset(tree, order[0])
    rescans = 0
    for place in range(reached):
        # No step out of an earlier state can lower a distance.
        state = order[place]
        tree.due_below[state] = tree.distance[state]
        size = _scan(exits, state, tree, 0)
        while size > 0:
            state = tree.heap.item[0]
            size = _scan(exits, state, tree, heap_pop(tree.heap, size))
            rescans += 1
        if rescans * _STATES_PER_RESCAN > reached:
            return False
    return True


@kernel
def _reset(tree: Tree, start: int) -> None:
    """Leave only the start with a distance."""
    tree.distance[:] = np.inf
    tree.due_below[:] = 0.0
    tree.distance[start] = 0.0


@inline
def _scan(exits: Exits, state: int, tree: Tree, size: int) -> int:
    """Relax the steps out of a state, and return the heap's new size. Only the rare case takes a branch."""
    here = tree.distance[state]
    for place in range(exits.first[state], exits.first[state + 1]):
        head = exits.head[place]
        offer = here + exits.cost[place]
        is_shorter = offer < tree.distance[head]
        tree.distance[head] = min(offer, tree.distance[head])
        tree.parent[head] = choose(is_shorter, int64(place), int64(tree.parent[head]))
        if offer < tree.due_below[head]:
            tree.due_below[head] = offer
            size = heap_offer(tree.heap, size, head, offer)
    return size
