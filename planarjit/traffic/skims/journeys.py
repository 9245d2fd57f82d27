"""*Journeys*: the pairs that a user asks about, as pairs of states for a `Router`, and its answers in the user's terms.

Per-pair arrays are flat here; a matrix goes row by row. An *arc* is `2 * edge` from tail to head, and 1 more back.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from planarjit.core.arguments import as_pairs
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.searched import Searched, graph_states, locations_on, searched
from planarjit.graph.routes.states import States
from planarjit.graph.weights.choice import WeightChoice, check_length, edge_weights
from planarjit.hierarchy.carrying.schedule import all_pairs, pairs_in_rows
from planarjit.oracles import search_engine
from planarjit.oracles.port_distances import broadcast_ends, cycles_by_edges
from planarjit.oracles.reuse import reused
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job
from planarjit.traffic.skims.routing import Network, Router, network_of

Sites: TypeAlias = Index | Places
"""Checked sources or targets."""


class Journeys(NamedTuple):
    sources: Sites
    targets: Sites
    paired: bool  # each source goes to the target beside it, and not to all

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.sources),) if self.paired else (len(self.sources), len(self.targets))

    @property
    def size(self) -> int:
        return len(self.sources) * (1 if self.paired else len(self.targets))

    @property
    def has_places(self) -> bool:
        return isinstance(self.sources, Places) or isinstance(self.targets, Places)

    def positions(self, pairs: Index) -> tuple[Index, Index]:
        """Where in `sources` and in `targets` these pairs have their ends."""
        return (pairs, pairs) if self.paired else np.divmod(pairs, max(len(self.targets), 1))

    def staying(self, g: Graph) -> Index:
        """The pairs from a vertex to itself."""
        source = locations_on(g, self.sources, "sources").vertex
        target = locations_on(g, self.targets, "targets").vertex
        source = np.where(source == NONE, NONE - 1, source)  # places inside edges match nothing
        if self.paired:
            return np.flatnonzero(source == target)

        by_vertex = np.argsort(target)
        start, stop = (np.searchsorted(target[by_vertex], source, side) for side in ("left", "right"))
        count = stop - start
        row = np.arange(source.size).repeat(count)
        return row * target.size + by_vertex[np.arange(row.size) + (stop - np.cumsum(count))[row]]


def as_journeys(g: Graph, sources: Any, targets: Any, paired: bool) -> Journeys:
    """Check a user's sources and targets. Paired ones broadcast as NumPy arrays do."""
    if paired and (isinstance(sources, Places) or isinstance(targets, Places)):
        sources, targets, _ = broadcast_ends(sources, targets, g.num_vertices)
    elif paired:
        sources, targets = (ends.ravel() for ends in as_pairs(sources, targets, g.num_vertices))

    def checked(given: Any, name: str) -> Sites:
        locations = locations_on(g, given, name)
        return given if isinstance(given, Places) else frozen(locations.vertex)

    return Journeys(checked(sources, "sources"), checked(targets, "targets"), paired)


class Weight(NamedTuple):
    """Something to sum along routes, as float64."""

    of_edge: Array
    of_turns: Array | None  # per step, if turns add to it

    def of_steps(self, states: States | None) -> Array:
        """Per edge of the graph that is searched."""
        if states is None:
            return self.of_edge
        of_step = np.append(self.of_edge, 0)[states.edge]
        return of_step if self.of_turns is None else of_step + self.of_turns


def weight_of(g: Graph, choice: WeightChoice, name: str) -> Weight:
    """Turns add their costs to the weight that they name, and nothing to given values."""
    of_edge = edge_weights(g, choice, "length")
    check_length(of_edge, name)
    has_costs = not isinstance(choice, np.ndarray) and (choice or "length") in internals(g).metadata.rules.costs
    return Weight(of_edge.astype(np.float64), graph_states(g, choice).cost if has_costs else None)


def router_for(g: Graph, length: Any, oracle: Any, job: Job) -> tuple[WeightChoice, Searched, Router]:
    """Check `length` and `oracle`. The router takes the oracle's paths, or those of a default oracle."""
    choice, topology = reused(g, length, oracle)
    found = searched(g, choice)
    if oracle is not None and oracle.method == search_engine.METHOD:
        network = Network(found.graph, None, frozen(found.graph.tail))
    else:
        network = network_of(found.graph, topology, job)
    step_length = edge_weights(found.graph, found.length, "length")
    with cycles_by_edges(found.states, lambda: step_length):
        return choice, found, Router(network, step_length, job)


class StatePairs:
    """Pairs of states in the order given. The router gets them grouped by source."""

    def __init__(self, starts: Index, ends: Index, paired: bool) -> None:
        self._order = None
        if not paired:
            self._pairs = all_pairs(starts, ends)
            return

        if (starts[1:] < starts[:-1]).any():
            self._order = np.argsort(starts, kind="stable")
            starts, ends = starts[self._order], ends[self._order]
        first = np.flatnonzero(np.diff(starts, prepend=NONE))
        is_end = np.zeros(ends.max(initial=NONE) + 1, np.bool_)
        is_end[ends] = True
        column = (np.cumsum(is_end, dtype=np.int32) - 1)[ends]
        self._pairs = pairs_in_rows(starts[first], np.append(first, starts.size), column, np.flatnonzero(is_end))

    @property
    def size(self) -> int:
        return self._pairs.size

    def totals(self, router: Router, states: States | None, weights: list[Weight]) -> tuple[Array, list[Array]]:
        """Each pair's distance, and its total of each weight."""
        distance, totals = router.totals(self._pairs, [weight.of_steps(states) for weight in weights])
        return self._as_given(distance), [self._as_given(total) for total in totals]

    def loads(self, router: Router, states: States | None, volume: Array) -> tuple[Array, Array]:
        """The load of each of the user's arcs, and each pair's distance."""
        on_edge, distance = router.loads(self._pairs, volume if self._order is None else volume[self._order])
        if states is None:
            return on_edge.T.ravel(), self._as_given(distance)
        arcs = states.first_step.size - 1
        arc_of_step = np.arange(arcs).repeat(np.diff(states.first_step))
        on_arc = np.bincount(arc_of_step, on_edge[0, : arc_of_step.size], arcs).astype(np.float64, copy=False)
        return on_arc, self._as_given(distance)

    def _as_given(self, values: Array) -> Array:
        if self._order is None:
            return values
        restored = np.empty_like(values)
        restored[self._order] = values
        return restored
