"""Shortest paths from a *block* of neighbouring origins at once, with an origin in each lane of a row.

The states are listed by their distance from one origin of the block. Far from the block, the paths of all its origins
run along that list, so Bellman and Ford's method needs few sweeps over it, and one scan serves all lanes. The sweeps
cover more and more of the list, so that the near states are right before the far ones are scanned. A block whose sweeps
cost more than a search from each origin would is given up for good. So the sweeps take O(m) at worst.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.carrying.rows import LANES, plus, row_at, row_of, set_row, unequal_lanes, where_less
from planarjit.runtime.arrays import Array, Index, aligned, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.traffic.equilibria.searches import Exits, Tree, new_tree, search

_PARTS = 8
"""Each round of sweeps covers one more of so many parts of the list."""
_MOST_ROUNDS = 40
_ORIGINS_PER_SCAN = 2
"""A scan of all lanes costs as much as the scans for this many origins alone."""


class Blocks(NamedTuple):
    origin: Index  # block b has `origin[LANES * b : LANES * (b + 1)]`
    order: Index  # per block, a row: the states that a shortest path may pass through
    listed: Index  # per block: how many states its row holds, or 0 once it is given up


class Trees(NamedTuple):
    """As `Tree`, with a row of lanes for each state."""

    distance: Array
    parent: Array  # as floats, to share the comparison of the distances
    is_due: Array  # per state: whether a distance has fallen since its last scan


def new_trees(states: int) -> Trees:
    trees = Trees(
        distance=aligned(LANES * states, np.float64),
        parent=aligned(LANES * states, np.float64),
        is_due=np.empty(states, np.bool_),
    )
    trees.parent[:] = 0
    return trees


def blocks_of(exits: Exits, starts: Index, job: Job) -> Blocks:
    """Group the origins that start in these states, by one search for each block."""
    states = exits.leads_on.size
    count = -(-starts.size // LANES)
    blocks = Blocks(
        origin=np.arange(starts.size, dtype=np.int32), order=np.empty((count, states), np.int32), listed=indices(count)
    )

    # No route enters a zone's start, so a state next to it tells where it lies.
    has_exit = exits.first[starts + 1] > exits.first[starts]
    anchor = starts.copy()
    anchor[has_exit] = exits.head[exits.first[starts[has_exit]]]
    job.run(_group, exits, starts, anchor, blocks, new_tree(states), np.zeros(starts.size), job.signal)
    return blocks


@kernel
def _group(
    exits: Exits, starts: Index, anchor: Index, blocks: Blocks, tree: Tree, remoteness: Array, signal: Signal
) -> None:
    """Fill in the blocks. Each takes the most remote origin that is left and its nearest, so few are left scattered."""
    origin = blocks.origin
    for block in range(blocks.listed.size):
        first = LANES * block
        for place in range(first + 1, origin.size):
            if remoteness[origin[place]] > remoteness[origin[first]]:
                origin[first], origin[place] = origin[place], origin[first]

        order = blocks.order[block]
        listed = search(exits, starts[origin[first]], order, 0, tree)
        for state in range(order.size):
            if exits.leads_on[state] and tree.distance[state] == np.inf:
                order[listed] = state
                listed += 1
        blocks.listed[block] = listed

        if block == 0:
            for each in range(origin.size):
                remoteness[each] = tree.distance[anchor[each]]
        for lane in range(first + 1, min(first + LANES, origin.size)):
            for place in range(lane + 1, origin.size):
                if tree.distance[anchor[origin[place]]] < tree.distance[anchor[origin[lane]]]:
                    origin[lane], origin[place] = origin[place], origin[lane]
        if stopped(signal, 0):
            return


@kernel
def search_block(exits: Exits, starts: Index, origins: Index, order: Index, trees: Trees) -> bool:
    """Write the shortest paths from these origins into `trees`; or return False once that proves too costly."""
    trees.distance[:] = np.inf
    trees.is_due[:] = False
    for lane in range(origins.size):
        trees.distance[LANES * starts[origins[lane]] + lane] = 0.0
    for origin in origins:
        _scan(exits, starts[origin], trees)

    scans = 0
    for round_ in range(1, _MOST_ROUNDS):
        covered = min(order.size * round_ // _PARTS, order.size)
        scans_before = scans
        for turn in range(2 * covered):
            state = order[covered - 1 - turn if turn < covered else turn - covered]  # inwards, and then outwards
            if trees.is_due[state]:
                trees.is_due[state] = False
                _scan(exits, state, trees)
                scans += 1
        if covered == order.size and scans == scans_before:
            return True
        if scans * _ORIGINS_PER_SCAN > origins.size * order.size:
            return False
    return False


@inline
def _scan(exits: Exits, state: int, trees: Trees) -> None:
    """Relax the steps out of a state in all lanes."""
    here = row_at(trees.distance, state)
    for place in range(exits.first[state], exits.first[state + 1]):
        head = exits.head[place]
        offer = plus(here, row_of(exits.cost[place]))
        known = row_at(trees.distance, head)
        parent = where_less(offer, known, row_of(np.float64(place)), row_at(trees.parent, head))
        best = where_less(offer, known, offer, known)
        # In this order LLVM cannot make a masked store of the parents, which is slow on some processors.
        set_row(trees.distance, head, best)
        set_row(trees.parent, head, parent)
        trees.is_due[head] |= unequal_lanes(best, known) != 0


@inline
def take_lane(trees: Trees, lane: int, tree: Tree) -> None:
    """Copy one origin's shortest paths into `tree`."""
    for state in range(tree.distance.size):
        tree.distance[state] = trees.distance[LANES * state + lane]
        tree.parent[state] = np.int32(trees.parent[LANES * state + lane])
