"""Totals and loads along the shortest paths of a graph with no turns or zones, by whichever way suits the case.

Every way takes the paths that the default oracle gives. Most pairs go by the sweeps of `hierarchy/carrying/`. The rest
have their paths listed by `listed_paths.py`:

- all pairs, if they are few, if a length is negative, or if the graph has no hierarchy;
- those whose walk may go round a cycle of nearly no length, which the oracle cuts out.
"""

import functools
from typing import NamedTuple

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.hierarchy.carrying.arcs import Arcs, arcs_of
from planarjit.hierarchy.carrying.schedule import Pairs, Schedule, schedule_of
from planarjit.hierarchy.carrying.sweeps import sweep_loads, sweep_totals
from planarjit.hierarchy.customize import eliminate, input_weights
from planarjit.hierarchy.labels import build_labels
from planarjit.hierarchy.metric import DEFAULT_BYTES, Metric, build_metric, byte_limit
from planarjit.hierarchy.payoff import LargeSeparatorsError
from planarjit.hierarchy.topology import Topology, build_topology
from planarjit.oracles.hierarchy_engine import check_cycles
from planarjit.oracles.methods import default_rival
from planarjit.oracles.search_engine import SearchEngine
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job
from planarjit.traffic.skims.listed_paths import Tally, follow_trees, follow_walks
from planarjit.traffic.skims.short_cycles import edges_on_short_cycles

_STEPS_A_SHORTCUT = 4.0
"""Pairs go by chains if those take fewer steps than this for each shortcut. A chain takes about height^2."""


class Network(NamedTuple):
    """A graph with no turns or zones, and all that does not depend on lengths or pairs."""

    graph: Graph
    topology: Topology | None  # None where separators are large
    tail: Index  # per edge, as a place in the postorder


class Loads(NamedTuple):
    on_edge: Array  # a row for the way from tail to head, and one for the way back
    distance: Array  # per pair


def network_of(graph: Graph, topology: Topology | None, job: Job) -> Network:
    """Without a `topology`, build one where the default oracle would."""
    if topology is None:
        try:
            topology = build_topology(graph, byte_limit(None) // 8, job, default_rival(graph))
        except LargeSeparatorsError:
            topology = None
    return Network(graph, topology, frozen(graph.tail if topology is None else topology.rank[graph.tail]))


class Router:
    """A network with lengths. What it makes for one batch of pairs serves the next."""

    def __init__(self, network: Network, length: Array, job: Job) -> None:
        """`length` is checked, and per edge. Raises `NegativeCycleError` for one anywhere."""
        self._network = network
        self._job = job
        self._integer = length.dtype.kind == "i"
        self._length = frozen(np.ascontiguousarray(length, np.float64))
        self._is_signed = bool(self._length.min(initial=0) < 0)
        if network.topology is None:
            self._searches = SearchEngine(network.graph, length, self._integer, job)
        elif self._is_signed:
            check_cycles(network.topology, self._length, job)

    def totals(self, pairs: Pairs, weights: list[Array]) -> tuple[Array, list[Array]]:
        """Each pair's distance, and its total of each of the float64 `weights`. All are infinite with no path."""
        distance = np.empty(pairs.size)
        totals = [np.empty(pairs.size) for _ in weights]
        listed = None
        if self._suits_sweeps(pairs):
            schedule = schedule_of(self._topology, pairs)
            listed = self._may_repeat_vertices(pairs, schedule)
            for weight, total in list(zip(weights, totals, strict=True)) or [(self._length, np.empty(pairs.size))]:
                self._job.stage("summing along paths", pairs.source.size)
                sweep_totals(self._topology, self._arcs, schedule, weight, distance, total, self._job)

        if listed is None or listed.size:
            tally = Tally(distance=distance, weights=weights, totals=totals, volume=None, on_edge=np.empty((2, 0)))
            self._follow(pairs, listed, tally)
        return distance, totals

    def loads(self, pairs: Pairs, volume: Array, schedule: Schedule | None = None) -> Loads:
        """Put each pair's `volume` on its path. Whoever asks for the same pairs again can keep their `schedule`."""
        distance = np.empty(pairs.size)
        on_edge = np.zeros((2, self._length.size))
        listed = None
        if self._suits_sweeps(pairs):
            schedule = schedule or schedule_of(self._topology, pairs)
            listed = self._may_repeat_vertices(pairs, schedule)
            swept = volume
            if listed.size:
                swept = volume.copy()
                swept[listed] = 0
            self._job.stage("loading", pairs.source.size)
            sweep_loads(self._topology, self._arcs, schedule, swept, distance, on_edge, self._job)

        if listed is None or listed.size:
            self._follow(pairs, listed, Tally(distance=distance, weights=[], totals=[], volume=volume, on_edge=on_edge))
        return Loads(on_edge, distance)

    @property
    def _topology(self) -> Topology:
        assert self._network.topology is not None
        return self._network.topology

    @functools.cached_property
    def _arcs(self) -> Arcs:
        topology, job = self._topology, self._job
        weights = eliminate(topology, input_weights(topology, self._length, self._integer, job), job)
        return arcs_of(topology, weights, self._length, self._network.tail, job)

    @functools.cached_property
    def _metric(self) -> Metric:
        return build_metric(self._topology, self._length, self._integer, 0, 0, self._job)

    def _suits_sweeps(self, pairs: Pairs) -> bool:
        topology = self._network.topology
        if topology is None or self._is_signed:
            return False
        return pairs.size * topology.height**2 > _STEPS_A_SHORTCUT * topology.hierarchy.reach.size

    def _may_repeat_vertices(self, pairs: Pairs, schedule: Schedule) -> Index:
        """The pairs whose walks take two edges that are short enough to lie on a cycle."""
        if not self._arcs.has_short_cycle:
            return np.empty(0, np.int64)
        on_cycle = edges_on_short_cycles(self._network.graph, self._topology, self._length <= self._arcs.margin, pairs)
        if not on_cycle.any():
            return np.empty(0, np.int64)

        distance, count = np.empty((2, schedule.pairs.size))
        self._job.stage("looking for cycles", schedule.rows.size)
        sweep_totals(self._topology, self._arcs, schedule, on_cycle.astype(np.float64), distance, count, self._job)
        return np.flatnonzero((count >= 2) & (distance < np.inf))

    def _follow(self, pairs: Pairs, chosen: Index | None, tally: Tally) -> None:
        """List the paths of the chosen pairs, or of all."""
        graph, topology, _ = self._network
        if topology is None:
            follow_trees(graph, self._searches, pairs, tally, self._job)
            return

        chosen = np.arange(pairs.size) if chosen is None else chosen
        if chosen.size > graph.num_vertices and not self._metric.labels.value.size:
            room = min(DEFAULT_BYTES, byte_limit(0) // 2)
            self._metric = self._metric._replace(labels=build_labels(topology, self._metric.weights, room, self._job))
        follow_walks(graph, topology, self._metric, pairs, chosen, tally, self._job)
