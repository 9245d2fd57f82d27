"""Equilibrating bushes: at each merge, flow shifts from the costliest route that has any to the cheapest route.

The two routes are followed back only to where they part. Each shift changes the costs at once, so the origins take
their turns on one thread.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.traffic.equilibria.bushes import Bushes
from planarjit.traffic.equilibria.delays import Links, Move, line_search, new_move
from planarjit.traffic.equilibria.problem import Steps, Traffic

_LEFT_OF_SAVING = 0.5
"""A shift may leave this share of the difference in cost. Newton's first step nearly always does better."""
_ROUNDING = 2.0**-48
"""The entries of a route may differ in flow by this share, and still empty together."""


class Routes(NamedTuple):
    """The cheapest and the costliest routes within one core."""

    shortest: Array  # per state, like the next three
    longest: Array  # minus infinity if no flow reaches the state
    cheap_entry: Index  # the last entry of the cheapest route; NONE at the start
    dear_entry: Index
    merges: Index
    cheap_side: Index  # the entries of the cheapest route to one merge, since the routes parted
    dear_side: Index
    uses: Index  # per link: how many more times the cheap side takes it than the dear side. Zero between shifts.
    move: Move


def new_routes(states: int, links: int) -> Routes:
    return Routes(
        shortest=np.empty(states),
        longest=np.empty(states),
        cheap_entry=indices(states),
        dear_entry=indices(states),
        merges=indices(states),
        cheap_side=indices(states),
        dear_side=indices(states),
        uses=indices(links, 0),
        move=new_move(links),
    )


@kernel
def equilibrate(
    steps: Steps,
    links: Links,
    starts: Index,
    bushes: Bushes,
    traffic: Traffic,
    routes: Routes,
    slack: float,
    budget: int,
    active: Index,
    signal: Signal,
) -> int:
    """Shift flow at the merges whose routes differ by more than `slack`, in rounds over the origins in `active`.

    An origin with no such merge drops out. Rounds end when none is left, or about `budget` entries have been read.
    Changes the flows of `bushes`, and the costs and congestion of `traffic`. Returns the number of entries read.
    """
    work = 0
    count = active.size
    while count > 0 and work < budget:
        still_active = 0
        for place in range(count):
            origin = active[place]
            step, flow = bushes.step[origin], bushes.flow[origin]
            merges = _label(steps, traffic.cost, starts[origin], step, flow, bushes.core[origin], routes)

            # The merges take their turns from the ends backwards.
            read = 0
            for index in range(merges - 1, -1, -1):
                merge = routes.merges[index]
                routes_differ = routes.cheap_entry[merge] != routes.dear_entry[merge]
                if routes_differ and routes.longest[merge] - routes.shortest[merge] > slack:
                    read += _shift(steps, links, merge, step, flow, traffic, routes)

            if read > 0:
                active[still_active] = origin
                still_active += 1
            work += bushes.core[origin] + read
            if stopped(signal, 0):
                return work
        count = still_active
    return work


@kernel
def _label(steps: Steps, cost: Array, start: int, step: Index, flow: Array, core: int, routes: Routes) -> int:
    """Write the routes to the states of a core, list its merges in order, and return their number."""
    routes.shortest[start] = 0.0
    routes.longest[start] = 0.0
    routes.cheap_entry[start] = NONE
    merges = 0
    last_head, last_merge = NONE, NONE
    for entry in range(core):
        tail, head = steps.tail[step[entry]], steps.head[step[entry]]
        low = routes.shortest[tail] + cost[step[entry]]
        high = routes.longest[tail] + cost[step[entry]] if flow[entry] > 0 else -np.inf

        # The entries into a state stand together, so a second one in a row shows a merge.
        is_first = head != last_head
        if is_first or low < routes.shortest[head]:
            routes.shortest[head] = low
            routes.cheap_entry[head] = entry
        if is_first or high > routes.longest[head]:
            routes.longest[head] = high
            routes.dear_entry[head] = entry
        if not is_first and head != last_merge:
            routes.merges[merges] = head
            merges += 1
            last_merge = head
        last_head = head
    return merges


@kernel
def _shift(steps: Steps, links: Links, merge: int, step: Index, flow: Array, traffic: Traffic, routes: Routes) -> int:
    """Shift flow between the two routes to a merge until they cost about the same. Return the entries read."""
    # Walk back on the side that is further from the start, until the sides meet.
    cheap_count, dear_count = 0, 0
    cheap_state, dear_state = merge, merge
    saving = 0.0
    most = np.inf
    while cheap_state != dear_state or dear_count == 0:
        if routes.cheap_entry[cheap_state] > routes.cheap_entry[dear_state]:
            entry = routes.cheap_entry[cheap_state]
            routes.cheap_side[cheap_count] = entry
            cheap_count += 1
            saving -= traffic.cost[step[entry]]
            cheap_state = steps.tail[step[entry]]
        else:
            entry = routes.dear_entry[dear_state]
            routes.dear_side[dear_count] = entry
            dear_count += 1
            saving += traffic.cost[step[entry]]
            most = min(most, flow[entry])
            dear_state = steps.tail[step[entry]]
    if saving <= 0 or most <= 0:  # a shift at a later merge has changed these routes
        return cheap_count + dear_count

    # Under turns a link may be on both sides, or twice on one.
    for place in range(cheap_count):
        routes.uses[steps.link[step[routes.cheap_side[place]]]] += 1
    for place in range(dear_count):
        routes.uses[steps.link[step[routes.dear_side[place]]]] -= 1
    size = _list_links(steps, links, step, routes.cheap_side, cheap_count, routes, 0)
    size = _list_links(steps, links, step, routes.dear_side, dear_count, routes, size)

    amount = line_search(links, traffic.congestion, routes.move, size, saving, most, _LEFT_OF_SAVING)
    for place in range(cheap_count):
        flow[routes.cheap_side[place]] += amount
    for place in range(dear_count):
        left = flow[routes.dear_side[place]] - amount
        flow[routes.dear_side[place]] = left if left > _ROUNDING * amount else 0.0
    _make_move(steps, routes.move, size, amount, traffic)
    return cheap_count + dear_count


@inline
def _list_links(steps: Steps, links: Links, step: Index, side: Index, count: int, routes: Routes, size: int) -> int:
    """Add to the move the congestible links of a side whose flows change, clear their uses, and return its size."""
    for place in range(count):
        link = steps.link[step[side[place]]]
        if routes.uses[link] != 0 and links.scale[link] > 0:
            routes.move.link[size] = link
            routes.move.change[size] = routes.uses[link]
            size += 1
        routes.uses[link] = 0
    return size


@inline
def _make_move(steps: Steps, move: Move, size: int, amount: float, traffic: Traffic) -> None:
    """Give the move's links the congestion that the line search found, and their steps the new costs."""
    for place in range(size):
        link = move.link[place]
        traffic.congestion.flow[link] += move.change[place] * amount
        traffic.congestion.delay[link] = move.delay[place]
        traffic.congestion.slope[link] = move.slope[place]
        for step in range(steps.first[link], steps.first[link + 1]):
            traffic.cost[step] = steps.constant[step] + move.delay[place]
