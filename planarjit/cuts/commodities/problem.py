"""Checking a list of commodities and the capacities that they share."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import as_numbers, as_position_list, one_each, place_in
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import WeightChoice, check_not_negative, edge_weights, weight_choice
from planarjit.graph.weights.undirected import link_weights
from planarjit.runtime.arrays import Array, Index, frozen

EXACT_TOTAL = 2**52
"""Sums of whole numbers below this are exact as floats too."""


class Problem(NamedTuple):
    """The checked input, in the user's vertices and edges. `sources`, `sinks` and `demand` are per commodity."""

    graph: Graph
    capacity: Array  # per edge
    sources: Index
    sinks: Index
    demand: Array
    choice: WeightChoice  # where the capacities came from

    @property
    def active(self) -> Index:
        """The commodities that need any capacity."""
        return np.flatnonzero((self.demand > 0) & (self.sources != self.sinks))


def checked_problem(g: Graph, sources: Any, sinks: Any, demand: Any, capacity: Any, question: str) -> Problem:
    """Check the arguments that both questions share. `question` is the function's name, for messages."""
    check_graph(g)
    refuse_rules(g, question)
    sources = as_position_list(sources, "sources", g.num_vertices)
    sinks = as_position_list(sinks, "sinks", g.num_vertices)
    if sources.size != sinks.size and 1 not in (sources.size, sinks.size):
        raise InputError(f"there are {sources.size} sources and {sinks.size} sinks; give one sink per source")
    sources, sinks = (frozen(ends.copy()) for ends in np.broadcast_arrays(sources, sinks))

    demand = one_each(as_numbers(demand, "demand"), "demand", sources.size, "commodity")
    check_not_negative(demand, "demand")
    if np.isinf(demand).any():
        raise InputError(f"{place_in('demand', np.isinf(demand))} is infinite; give a finite one")
    most_demand = EXACT_TOTAL if demand.dtype.kind == "i" else 1e290
    with np.errstate(over="ignore"):
        if not demand.sum(dtype=np.float64) < most_demand:
            raise LimitError("the sum of the demands is too large to be exact; scale them down")

    choice = weight_choice(g, capacity, "capacity")
    values = edge_weights(g, choice, "capacity")
    link_weights(g, values, "capacity", question)  # only for its check that the graph is undirected
    internals(g).planar_faces(question)
    return Problem(graph=g, capacity=values, sources=sources, sinks=sinks, demand=frozen(demand), choice=choice)
