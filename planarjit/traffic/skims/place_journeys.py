"""Journeys from or to places. Each takes a *leg* along an edge, a path between states, and another leg.

The ports are chosen as `oracles/port_paths.py` chooses them: the first of the shortest, but a way within one edge
before any. A leg counts for its share of the edge, in totals and in loads.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.routes.ports import DirectWays, Locations, Ports, direct_ways, source_ports, target_ports
from planarjit.graph.routes.searched import Searched, locations_on
from planarjit.graph.routes.states import States
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.memory import require_memory
from planarjit.traffic.skims.journeys import Journeys, StatePairs, Weight
from planarjit.traffic.skims.routing import Router

_BYTES_A_PAIR = 100  # for choosing its ports


class Legs(NamedTuple):
    """Parts of arcs. An array per leg ends with a 0, which is what the leg NONE adds."""

    arc: Index  # NONE for the port of a vertex
    share: Array
    step: Index  # the step whose turns the leg pays for, or NONE

    def totals(self, weight: Weight) -> Array:
        total = np.zeros(self.arc.size + 1)
        moving = np.flatnonzero(self.share > 0)
        total[moving] = self.share[moving] * weight.of_edge[self.arc[moving] >> 1]
        if weight.of_turns is not None:
            turning = np.flatnonzero(self.step != NONE)
            total[turning] += weight.of_turns[self.step[turning]]
        return total

    def add_loads(self, taken: Index, volume: Array, on_arc: Array) -> None:
        """Each volume goes along the leg beside it."""
        on_leg = np.bincount(taken + 1, volume, self.arc.size + 1)[1:]
        moving = self.share > 0
        on_arc += np.bincount(self.arc[moving], (self.share * on_leg)[moving], on_arc.size)


class Ways(NamedTuple):
    """All that joins some sources and targets to the states, or to each other; with a leg for each port or way."""

    leaving: Ports
    entering: Ports
    direct: DirectWays
    first_legs: Legs
    last_legs: Legs
    direct_legs: Legs


def ways_of(found: Searched, sources: Locations, targets: Locations, paired: bool) -> Ways:
    leaving = found.source_ports(sources)
    entering = found.target_ports(targets)
    direct = direct_ways(sources, targets, found.edge_length, paired)

    # The shares are the lengths that the same ports would have if each open edge counted 1, and turns nothing.
    unit = np.where(found.edge_length < np.inf, 1, np.inf)
    states = found.states
    free = None if states is None else states._replace(cost=np.where(states.cost < np.inf, 0, np.inf))
    first_shares = source_ports(sources, free, unit).length
    last_shares = target_ports(targets, free, unit).length
    direct_shares = direct_ways(sources, targets, unit, paired).length
    return Ways(
        leaving=leaving,
        entering=entering,
        direct=direct,
        first_legs=Legs(leaving.arc, first_shares, np.full(leaving.arc.size, NONE)),
        last_legs=Legs(entering.arc, last_shares, _last_steps(entering, states)),
        direct_legs=Legs(direct.arc, direct_shares, np.full(direct.arc.size, NONE)),
    )


def _last_steps(entering: Ports, states: States | None) -> Index:
    """Per port, the step from its state along its arc."""
    last = np.full(entering.arc.size, NONE)
    if states is not None:
        inside = np.flatnonzero(entering.arc != NONE)
        step, row = states.steps_along(entering.arc[inside])
        is_own = states.tail[step] == entering.state[inside[row]]
        last[inside[row[is_own]]] = step[is_own]
    return last


class _Chosen(NamedTuple):
    """Per pair. Whatever its route does not use is NONE."""

    distance: Array
    first_leg: Index
    middle: Index  # a pair of states
    last_leg: Index
    direct_leg: Index


class PlaceJourneys:
    """Answers as `StatePairs` does."""

    def __init__(self, g: Graph, found: Searched, journeys: Journeys) -> None:
        sources = locations_on(g, journeys.sources, "sources")
        targets = locations_on(g, journeys.targets, "targets")
        self._journeys = journeys
        self._ways = ways_of(found, sources, targets, journeys.paired)
        leaving, entering = self._ways.leaving, self._ways.entering

        # The pair of states for two ports is `row[source's port] + column[target's port]`.
        if journeys.paired:
            owner = leaving.owner
            width = np.diff(entering.first)[owner]
            row = np.cumsum(width) - width
            column = np.arange(entering.state.size) - entering.first[entering.owner]
            starts = leaving.state.repeat(width)
            ends = entering.state[np.arange(starts.size) + (entering.first[owner] - row).repeat(width)]
        else:
            starts, row = np.unique(leaving.state, return_inverse=True)
            ends, column = np.unique(entering.state, return_inverse=True)
            row = row * ends.size
        self._row, self._column = np.append(row, 0), np.append(column, 0)
        self._middles = StatePairs(starts, ends, journeys.paired)

    def totals(self, router: Router, states: States | None, weights: list[Weight]) -> tuple[Array, list[Array]]:
        """Each pair's distance, and its total of each weight."""
        self._require_memory(len(weights))
        between, inner_totals = self._middles.totals(router, states, weights)
        chosen = self._choose(between)

        totals = []
        for weight, inner in zip(weights, inner_totals, strict=True):
            total = self._ways.first_legs.totals(weight)[chosen.first_leg]
            total += np.append(inner, 0)[chosen.middle]
            total += self._ways.last_legs.totals(weight)[chosen.last_leg]
            total += self._ways.direct_legs.totals(weight)[chosen.direct_leg]
            totals.append(np.where(chosen.distance < np.inf, total, np.inf))
        return chosen.distance, totals

    def loads(self, router: Router, states: States | None, volume: Array) -> tuple[Array, Array]:
        """The load of each of the user's arcs, and each pair's distance."""
        self._require_memory(1)
        chosen = self._choose(self._middles.totals(router, states, [])[0])

        inner_volume = np.bincount(chosen.middle + 1, volume, self._middles.size + 1)[1:]
        on_arc, _ = self._middles.loads(router, states, inner_volume.astype(np.float64, copy=False))
        self._ways.first_legs.add_loads(chosen.first_leg, volume, on_arc)
        self._ways.last_legs.add_loads(chosen.last_leg, volume, on_arc)
        self._ways.direct_legs.add_loads(chosen.direct_leg, volume, on_arc)
        return on_arc, chosen.distance

    def _require_memory(self, weights: int) -> None:
        pairs = self._journeys.size
        needed = _BYTES_A_PAIR * pairs + 8 * (weights + 3) * self._middles.size
        require_memory(needed, f"routing {pairs:,} pairs of places", "ask for fewer sources at a time")

    def _choose(self, between: Array) -> _Chosen:
        """Given the distance of each pair of states."""
        journeys, ways = self._journeys, self._ways
        distance = np.full(journeys.shape, np.inf)
        first_leg, middle, last_leg, direct_leg = np.full((4, *journeys.shape), NONE)

        # Try the i-th port of every source with the j-th of every target.
        between = np.append(between, np.inf)
        for leaving, first_length in _ports_by_rank(ways.leaving):
            if not journeys.paired:
                leaving, first_length = leaving[:, None], first_length[:, None]
            for entering, last_length in _ports_by_rank(ways.entering):
                pair = np.minimum(self._row[leaving] + self._column[entering], between.size - 1)
                offer = first_length + between[pair] + last_length
                is_shorter = offer < distance
                for best, new in (distance, offer), (first_leg, leaving), (middle, pair), (last_leg, entering):
                    np.copyto(best, new, where=is_shorter)
        chosen = _Chosen(
            distance=distance.ravel(),
            first_leg=first_leg.ravel(),
            middle=middle.ravel(),
            last_leg=last_leg.ravel(),
            direct_leg=direct_leg.ravel(),
        )

        # Each pair's first shortest way within an edge replaces a route that is no shorter.
        direct = ways.direct
        pair = direct.source if journeys.paired else direct.source * len(journeys.targets) + direct.target
        way = np.lexsort([direct.length, pair])
        way = way[np.diff(pair[way], prepend=NONE) != 0]
        way = way[direct.length[way] <= chosen.distance[pair[way]]]
        chosen.distance[pair[way]] = direct.length[way]
        chosen.direct_leg[pair[way]] = way
        for unused in chosen.first_leg, chosen.middle, chosen.last_leg:
            unused[pair[way]] = NONE
        return chosen


def _ports_by_rank(ports: Ports) -> list[tuple[Index, Array]]:
    """Each location's first port with its length, then its second, and so on. One that it lacks is infinitely long."""
    count = np.diff(ports.first)
    length = np.append(ports.length, np.inf)
    ranks = [np.where(rank < count, ports.first[:-1] + rank, NONE) for rank in range(count.max(initial=0))]
    return [(port, length[port]) for port in ranks]


def route_plan(g: Graph, found: Searched, journeys: Journeys) -> StatePairs | PlaceJourneys:
    """What answers these journeys."""
    if journeys.has_places:
        return PlaceJourneys(g, found, journeys)
    sources, targets = np.asarray(journeys.sources), np.asarray(journeys.targets)
    return StatePairs(sources, targets if found.states is None else found.states.arrival[targets], journeys.paired)
