"""The checked arguments of `betweenness`, on the graph that is searched: under turns and zones, that of the states."""

import sys
from typing import Any, NamedTuple, Protocol

import numpy as np

from planarjit.core.arguments import as_numbers, one_each, place_in
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.routes.searched import Searched, searched
from planarjit.graph.weights.choice import WeightChoice, check_not_negative, edge_weights
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job
from planarjit.traffic.centrality.counts import Ties, tie_bars, ties_of

_CANCELLED = 1e-12
"""A difference below this share of its terms is rounding."""


class Loads(NamedTuple):
    """Sums over ordered pairs, on the searched graph. A path does not pass its own ends."""

    vertex: Array
    edge: Array
    steps: int


class Solver(Protocol):
    """A method, set up for one problem."""

    def loads(self, sources: Index, weight: Array, are_all: bool, job: Job) -> Loads:
        """The paths from these distinct vertices. `are_all` says that they and their weights are the problem's own."""


class Ends(NamedTuple):
    """Per vertex of the user's. A pair counts as its source's weight times its target's."""

    source: Array
    target: Array


class Problem(NamedTuple):
    graph: Graph  # the user's
    choice: WeightChoice
    ends: Ends
    limit: float

    searched: Searched  # the rest is in its vertices and edges
    length: Array  # per edge, float64
    ties: Ties
    ceiling: float  # finite: the greatest distance within the limit
    arrival: Index  # per vertex of the user's: where paths to it end
    target_weight: Array  # per vertex

    @property
    def size(self) -> int:
        """The steps of a search that has no limit."""
        return self.target_weight.size + 2 * self.length.size

    @property
    def pair_share(self) -> float:
        """Without one-way edges, the two orders of a pair count as one."""
        return 1.0 if self.graph.directed.any() else 0.5

    def translated(self, loads: Loads) -> Array:
        """The betweenness of the user's vertices, and then of the edges."""
        states = self.searched.states
        if states is None:
            return self.pair_share * np.r_[loads.vertex, loads.edge]

        # A route's last step may lead from a state of its target to the arrival, which is not passing that target.
        g = self.graph
        edge = states.edge
        arrives = edge == NONE
        entering = np.bincount(states.vertex, loads.vertex, g.num_vertices)
        passing = entering - np.bincount(states.vertex[states.tail[arrives]], loads.edge[arrives], g.num_vertices)
        passing[passing <= _CANCELLED * entering] = 0
        return self.pair_share * np.r_[passing, np.bincount(edge[~arrives], loads.edge[~arrives], g.num_edges)]


def pose(g: Graph, choice: WeightChoice, ends: Ends, limit: float) -> Problem:
    found = searched(g, choice)
    check_not_negative(found.edge_length, "length")
    states = found.graph.num_vertices
    length = found.edge_length if found.states is None else edge_weights(found.graph, found.length, "length")
    ties = ties_of(length, states)

    arrival = np.arange(states) if found.states is None else found.states.arrival
    target_weight = np.zeros(states)
    target_weight[arrival] = ends.target
    return Problem(
        graph=g,
        choice=choice,
        ends=ends,
        limit=limit,
        searched=found,
        length=frozen(length.astype(np.float64)),
        ties=ties,
        ceiling=min(float(tie_bars(np.array(limit), ties)), sys.float_info.max),
        arrival=arrival,
        target_weight=target_weight,
    )


def checked_limit(limit: Any) -> float:
    """None stands for no limit."""
    value = as_numbers(np.inf if limit is None else limit, "limit")
    if value.ndim or value < 0:
        raise InputError(f"limit is {limit!r}; give one number that is not negative")
    return abs(float(value))  # the sweeps read the sign even of a zero


def checked_ends(g: Graph, weights: Any, source_weights: Any, target_weights: Any) -> Ends:
    if weights is not None and (source_weights is not None or target_weights is not None):
        raise InputError("weights is for both ends of a pair; give either it, or source_weights and target_weights")
    both = _checked_weights(g, 1 if weights is None else weights, "weights")
    ends = Ends(
        source=both if source_weights is None else _checked_weights(g, source_weights, "source_weights"),
        target=both if target_weights is None else _checked_weights(g, target_weights, "target_weights"),
    )

    # The errors of a sample come from squares of the values.
    with np.errstate(over="ignore", invalid="ignore"):
        if not ends.source.sum() * ends.target.sum() < 1e140:
            raise LimitError("the weights of all pairs add up to more than 1e140; scale the weights down")
    return ends


def _checked_weights(g: Graph, given: Any, name: str) -> Array:
    values = one_each(as_numbers(given, name), name, g.num_vertices, "vertex").astype(np.float64)
    is_wrong = (values < 0) | (values == np.inf)
    if is_wrong.any():
        raise InputError(f"{place_in(name, is_wrong)} is {values[is_wrong][0]}; give a finite weight of zero or more")
    return frozen(values)
