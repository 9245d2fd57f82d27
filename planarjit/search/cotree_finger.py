"""Cotree pivots on plain arrays, found by Eisenstat and Klein's finger.

The finger climbs from the start while darts have slack, and falls back only as far as a pivot changes
the path. Each trip to the root takes at least 1 from every dart on the path, which bounds the steps by
the sum of the lengths.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.search.cotree import Cotree, enter_tree, turn_hinge

_PLENTY = 2**62


class Finger(NamedTuple):
    """The part of the cotree's path, from the start upwards, that is known to have no tight dart."""

    path: Index  # the nodes passed so far, whose darts up all have slack
    place: Index  # per node: where it is in `path`; valid only where `path` points back
    steps: Array  # one counter: finger moves, reversed darts and darts tightened


def new_finger(nodes: int) -> Finger:
    """A finger for a cotree of this many nodes."""
    return Finger(path=indices(nodes), place=indices(nodes, 0), steps=np.zeros(1, np.int64))


@kernel
def swing(tree: Cotree, finger: Finger, passed: int, entering: int, leaving: int) -> int:
    """Swap two darts in the cotree, reversing the path between them.

    Returns how many of the `passed` nodes stay on the start's path, or NONE if `entering` does not start
    below `leaving`.
    """
    node = tree.lower[entering]
    while True:
        place = finger.place[node]
        if place < passed and finger.path[place] == node:  # the finger has passed this node, and must fall back
            passed = place

        onward = tree.up[node]
        tree.up[node] = entering
        if onward == leaving:
            return passed
        if onward == NONE:
            return NONE
        entering = tree.rev[onward]
        node = tree.lower[entering]
        finger.steps[0] += 1


@kernel
def pivot_finger(tree: Cotree, finger: Finger, start: int, hinge: int, log: Index, count: int, signal: Signal) -> int:
    """Pivot from the node `start` until the hinge or the cotree ends it, as `cotree.py` describes.

    Updates `tree`, and appends the entering darts to `log[:count]`. Returns their new count.
    """
    rev, lower, _, slack, _, up = tree
    path = finger.path
    passed = 0
    path[0] = start
    finger.place[start] = 0

    # Invariant: `path[:passed + 1]` leads up from the start, and every dart along it has slack.
    while passed != NONE and (hinge == NONE or slack[hinge] > 0):
        finger.steps[0] += 1
        dart = up[path[passed]]
        if dart == NONE:
            # The finger is at the root. Take the least slack from the whole path, and fall back to where it was.
            least = _PLENTY
            leafmost = 0
            for position in range(passed):
                if slack[up[path[position]]] < least:
                    least = slack[up[path[position]]]
                    leafmost = position
            amount = turn_hinge(tree, hinge, least)
            for node in path[:passed]:
                slack[up[node]] -= amount
                slack[rev[up[node]]] += amount
            finger.steps[0] += passed
            passed = NONE if stopped(signal, 0) else leafmost
        elif slack[dart] > 0:
            # Climb one step.
            above = lower[rev[dart]]
            passed += 1
            path[passed] = above
            finger.place[above] = passed
        else:
            # This is the leafmost tight dart, so pivot on it.
            displaced = enter_tree(tree, dart, log, count)
            count += 1
            passed = NONE if displaced == NONE else swing(tree, finger, passed, rev[displaced], dart)
            if displaced == hinge:
                break
    return count
