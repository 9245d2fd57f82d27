"""Bushes, and their renewal under fixed costs.

The *bush* of an origin is an acyclic set of steps that carries all its trips. It is stored as a list of *entries*, each
a step with its flow. The entries into one state stand together, and before all entries out of it. A *merge* is a state
with several entries. The *core* is the merges with all that leads to them. It comes first, and only its flows shift.

Renewal drops the entries without flow, and adds the steps of shortest paths. As in Dial's Algorithm B, a step may be
added only if the costliest route to its tail costs less than that to its head, which keeps the bush acyclic even where
steps cost nothing. The flows are then scaled to the demand. That removes rounding errors, loads an empty bush, and fits
the bush of an earlier run to new demand.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.carrying.rows import LANES
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.traffic.equilibria.blocks import Blocks, Trees, search_block, take_lane
from planarjit.traffic.equilibria.problem import Pairs, Steps
from planarjit.traffic.equilibria.searches import Exits, Tree, new_tree, search

SKIP, MEASURE, RENEW = range(3)
"""What to do for an origin. Renewing its bush also measures its distances."""
_OUTSIDE = -1.0


class Bushes(NamedTuple):
    """A row or a value for each origin."""

    step: Index  # a row of entries, like `flow`
    flow: Array
    size: Index  # how many entries the row holds
    core: Index  # how many of those are the core
    wanted: Index  # how many the last renewal made. If they did not fit in the row, it left the bush as it was.
    order: Index  # a row of states, for `search`
    reached: Index


class Draft(NamedTuple):
    """One bush while it is renewed. The entries into a state are a linked list."""

    step: Index  # per entry, like the next two
    flow: Array
    previous: Index  # another entry into the same state, or NONE
    last: Index  # per state, like all that follow: the head of its list, or NONE
    shortest: Array  # the cost of the cheapest route that has flow
    longest: Array  # that of the costliest, or _OUTSIDE. A state without flow has the value of its parent.
    inflow: Array
    needed: Array  # the flow that must enter it
    is_left: Array  # whether an entry out of it has been read
    is_placed: Array
    cursor: Index  # the next of its entries for the depth-first search
    stack: Index
    tree: Tree


def new_draft(states: int, steps: int) -> Draft:
    return Draft(
        step=indices(steps + states),
        flow=np.empty(steps + states),
        previous=indices(steps + states),
        last=indices(states),
        shortest=np.empty(states),
        longest=np.empty(states),
        inflow=np.empty(states),
        needed=np.empty(states),
        is_left=np.empty(states, np.bool_),
        is_placed=np.empty(states, np.bool_),
        cursor=indices(states),
        stack=indices(states),
        tree=new_tree(states),
    )


@kernel
def renew(
    steps: Steps,
    cost: Array,
    exits: Exits,
    pairs: Pairs,
    blocks: Blocks,
    chosen: Index,
    task: Array,
    bushes: Bushes,
    draft: Draft,
    trees: Trees,
    distance: Array,
    signal: Signal,
) -> None:
    """Do the `task` of each origin in the chosen blocks. Measuring writes the distance of each of its pairs."""
    for block in chosen:
        origins = blocks.origin[LANES * block : LANES * (block + 1)]
        order = blocks.order[block, : blocks.listed[block]]
        if order.size > 0 and not search_block(exits, pairs.start, origins, order, trees):
            blocks.listed[block] = 0

        for lane, origin in enumerate(origins):
            if task[origin] == SKIP:
                continue
            if blocks.listed[block] > 0 and task[origin] == MEASURE:
                for pair in range(pairs.first[origin], pairs.first[origin + 1]):
                    distance[pair] = trees.distance[LANES * pairs.end[pair] + lane]
                continue

            if blocks.listed[block] > 0:
                take_lane(trees, lane, draft.tree)
            else:
                start = pairs.start[origin]
                bushes.reached[origin] = search(exits, start, bushes.order[origin], bushes.reached[origin], draft.tree)
            for pair in range(pairs.first[origin], pairs.first[origin + 1]):
                distance[pair] = draft.tree.distance[pairs.end[pair]]
            if task[origin] == RENEW:
                _renew_bush(steps, cost, exits, pairs, origin, bushes, draft)
            if stopped(signal, 0):
                return


@inline
def _renew_bush(
    steps: Steps, cost: Array, exits: Exits, pairs: Pairs, origin: int, bushes: Bushes, draft: Draft
) -> None:
    """Renew one origin's bush from its shortest paths, which are in `draft.tree`."""
    step, flow = bushes.step[origin], bushes.flow[origin]
    size = _keep_used(steps, cost, pairs.start[origin], step, flow, bushes.size[origin], draft)
    size = _add_shortcuts(steps, exits, draft, size)

    for pair in range(pairs.first[origin], pairs.first[origin + 1]):
        end = pairs.end[pair]
        if pairs.volume[pair] > 0 and draft.tree.distance[end] < np.inf:
            draft.needed[end] = pairs.volume[pair]
            if draft.longest[end] == _OUTSIDE:
                size = _attach(steps, exits, end, draft, size)

    bushes.wanted[origin] = size
    if size <= step.size:
        bushes.size[origin] = size
        bushes.core[origin] = _place_core(steps, draft, size, step, flow)
        _place_rest(steps, draft, size, step, flow, bushes.core[origin])
        _scale_to_demand(steps, draft, size, step, flow)


@inline
def _append(draft: Draft, size: int, step: int, head: int, flow: float) -> int:
    """Add an entry to the draft, and return the new size."""
    draft.step[size] = step
    draft.flow[size] = flow
    draft.previous[size] = draft.last[head]
    draft.last[head] = size
    return size + 1


@kernel
def _keep_used(steps: Steps, cost: Array, start: int, step: Index, flow: Array, entries: int, draft: Draft) -> int:
    """Begin a draft with the open entries that flow from the start reaches. Label its states, and return its size."""
    draft.last[:] = NONE
    draft.shortest[:] = np.inf
    draft.longest[:] = _OUTSIDE
    draft.inflow[:] = 0.0
    draft.needed[:] = 0.0
    draft.is_left[:] = False
    draft.is_placed[:] = False
    draft.shortest[start] = 0.0
    draft.longest[start] = 0.0
    draft.is_placed[start] = True

    size = 0
    for entry in range(entries):
        tail, head = steps.tail[step[entry]], steps.head[step[entry]]
        price = cost[step[entry]]
        draft.is_left[tail] = True
        is_in_order = not draft.is_left[head]  # a bush that was read from a file may be damaged
        if flow[entry] > 0 and draft.longest[tail] != _OUTSIDE and price < np.inf and is_in_order:
            size = _append(draft, size, step[entry], head, flow[entry])
            draft.shortest[head] = min(draft.shortest[head], draft.shortest[tail] + price)
            draft.longest[head] = max(draft.longest[head], draft.longest[tail] + price)
            draft.inflow[head] += flow[entry]
    return size


@kernel
def _add_shortcuts(steps: Steps, exits: Exits, draft: Draft, used: int) -> int:
    """Add the tree's step into each state that the tree reaches more cheaply than the bush. Return the new size."""
    size = used
    for entry in range(used):
        head = steps.head[draft.step[entry]]
        shortcut = exits.step[draft.tree.parent[head]]
        if shortcut == draft.step[entry] or draft.last[head] != entry:
            continue
        same = draft.previous[entry]
        while same != NONE and draft.step[same] != shortcut:
            same = draft.previous[same]
        if same == NONE and draft.tree.distance[head] < draft.shortest[head]:
            tail = steps.tail[shortcut]
            size = _attach(steps, exits, tail, draft, size)
            # No entry leads to a lower label, so one that leads to a higher label closes no cycle.
            if draft.longest[tail] < draft.longest[head]:
                size = _append(draft, size, shortcut, head, 0.0)
    return size


@kernel
def _attach(steps: Steps, exits: Exits, state: int, draft: Draft, size: int) -> int:
    """Add the tree's path to a state from its nearest ancestor in the draft, and return the new size."""
    depth = 0
    while draft.longest[state] == _OUTSIDE:
        draft.stack[depth] = exits.step[draft.tree.parent[state]]
        state = steps.tail[draft.stack[depth]]
        depth += 1
    for place in range(depth - 1, -1, -1):
        head = steps.head[draft.stack[place]]
        draft.longest[head] = draft.longest[state]
        size = _append(draft, size, draft.stack[place], head, 0.0)
    return size


@kernel
def _place_core(steps: Steps, draft: Draft, size: int, step: Index, flow: Array) -> int:
    """Write the core's entries, by a depth-first search backwards from each merge. Return their number."""
    placed = 0
    for merging in range(size):
        if draft.previous[merging] == NONE or draft.is_placed[steps.head[draft.step[merging]]]:
            continue
        merge = steps.head[draft.step[merging]]
        draft.stack[0] = merge
        draft.cursor[merge] = draft.last[merge]
        depth = 1
        while depth > 0:
            state = draft.stack[depth - 1]
            entry = draft.cursor[state]
            if entry != NONE:
                draft.cursor[state] = draft.previous[entry]
                tail = steps.tail[draft.step[entry]]
                if not draft.is_placed[tail]:
                    draft.cursor[tail] = draft.last[tail]
                    draft.stack[depth] = tail
                    depth += 1
                continue

            # All that leads to this state has been placed.
            depth -= 1
            draft.is_placed[state] = True
            entry = draft.last[state]
            while entry != NONE:
                step[placed] = draft.step[entry]
                flow[placed] = draft.flow[entry]
                placed += 1
                entry = draft.previous[entry]
    return placed


@kernel
def _place_rest(steps: Steps, draft: Draft, size: int, step: Index, flow: Array, placed: int) -> None:
    """Write the other entries after the core. They form trees, in which the draft has parents before children."""
    # Whether an entry is in the core is unpredictable, so each is written, and only the others are kept.
    entry = 0
    while placed < size:
        step[placed] = draft.step[entry]
        flow[placed] = draft.flow[entry]
        placed += not draft.is_placed[steps.head[draft.step[entry]]]
        entry += 1


@kernel
def _scale_to_demand(steps: Steps, draft: Draft, size: int, step: Index, flow: Array) -> None:
    """From the ends backwards, share what each state needs among its entries in the proportions that they had."""
    for entry in range(size - 1, -1, -1):
        head = steps.head[step[entry]]
        share = flow[entry] / draft.inflow[head] if draft.inflow[head] > 0 else 1.0  # a new state has one entry
        flow[entry] = share * draft.needed[head]
        draft.needed[steps.tail[step[entry]]] += flow[entry]


@kernel
def add_flows(bushes: Bushes, total: Array) -> None:
    """Add the flows of all bushes to those of the steps, in the order of the origins."""
    for origin in range(bushes.size.size):
        for entry in range(bushes.size[origin]):
            total[bushes.step[origin, entry]] += bushes.flow[origin, entry]
