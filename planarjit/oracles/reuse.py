"""What a question takes from the argument `oracle=`: a hierarchy, and by default the lengths."""

from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import graph_states
from planarjit.graph.weights.choice import WeightChoice, edge_weights, weight_choice
from planarjit.hierarchy.topology import Topology
from planarjit.oracles.hierarchy_engine import HierarchyEngine
from planarjit.oracles.internals import checked_oracle
from planarjit.runtime.arrays import Array, frozen


def reused(g: Graph, length: Any, oracle: Any) -> tuple[WeightChoice, Topology | None]:
    """The checked choice of lengths, and the oracle's topology if it has one. Neither changes with a later update."""
    if oracle is None:
        return weight_choice(g, length, "length"), None
    inner = checked_oracle(oracle, g)
    topology = inner.engine.topology if isinstance(inner.engine, HierarchyEngine) else None
    if length is not None:
        return weight_choice(g, length, "length"), topology

    with inner.updating.shared():
        edge_length = frozen(np.array(inner.edge_length))
    return _choice_with(g, edge_length, None if inner.states is None else inner.states.cost), topology


def _choice_with(g: Graph, edge_length: Array, step_cost: Array | None) -> WeightChoice:
    """The weight of `g` that has these lengths and costs of turns; or else the lengths themselves."""
    from_turns = internals(g).metadata.rules.costs
    has_costs = step_cost is not None and bool(step_cost.any())
    for name in (*g.weights, *([] if "length" in g.weights else [None])):
        if np.array_equal(edge_weights(g, name, "length"), edge_length):
            if not (has_costs or (name or "length") in from_turns):
                return name
            if np.array_equal(graph_states(g, name).cost, step_cost):  # type: ignore[arg-type]
                return name
    if has_costs:
        cause = "the oracle has costs of turns, and its lengths are no weight of the graph"
        raise InputError(f"{cause}; put them in with g.with_weights, and name that weight as length")
    return edge_length
