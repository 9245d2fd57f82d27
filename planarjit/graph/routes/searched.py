"""What a distance question searches: the user's graph, or under turns and zones the graph of its states."""

from typing import Any, NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.darts import build_darts, edge_darts
from planarjit.graph.graph import Graph, assemble_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import Numbering, internals
from planarjit.graph.metadata import Metadata
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.ports import Locations, Ports, as_locations, source_ports, target_ports
from planarjit.graph.routes.states import States, states_of
from planarjit.graph.weights.choice import WeightChoice, check_length, edge_weights
from planarjit.runtime.arrays import Array, all_frozen, frozen, inverse
from planarjit.runtime.jobs import Job


class Searched(NamedTuple):
    """`graph` has no turns or zones. Its rotation means nothing unless it is the user's own graph."""

    graph: Graph  # with states, its vertices are those and its edges are the steps
    length: WeightChoice  # of that graph
    states: States | None
    edge_length: Array  # per edge of the user's

    def source_ports(self, sources: Locations) -> Ports:
        return source_ports(sources, self.states, self.edge_length)

    def target_ports(self, targets: Locations) -> Ports:
        return target_ports(targets, self.states, self.edge_length)


def searched(g: Graph, length: WeightChoice) -> Searched:
    """For a checked choice of lengths. What is made for a column or the default stays with the graph."""
    inner = internals(g)
    key = None if isinstance(length, np.ndarray) else ("searched", length)
    if key in inner.prepared:
        edge_length, states, graph = inner.prepared[key]
    else:
        edge_length = edge_weights(g, length, "length")
        check_length(edge_length)
        states = None if inner.metadata.rules.is_empty else graph_states(g, length)
        graph = None if states is None else _graph_of_states(g, states, edge_length)
        if key is not None:
            inner.prepared[key] = edge_length, states, graph
    if graph is None:
        return Searched(g, length, None, edge_length)
    return Searched(graph, "length", states, edge_length)


def graph_states(g: Graph, length: WeightChoice) -> States:
    """Turns add their costs to the weight that they name. Lengths given as values get only the bans."""
    inner = internals(g)
    rules = inner.metadata.rules
    cost = None if isinstance(length, np.ndarray) else rules.costs.get(length or "length")
    return states_of(inner.edge_ends, g.num_vertices, rules, cost)


def _graph_of_states(g: Graph, states: States, edge_length: Array) -> Graph:
    """The states of a vertex are numbered together, so they are as close in memory as the vertices are."""
    job = Job(states.tail.size)
    order = np.argsort(internals(g).numbering.rank[states.vertex], kind="stable").astype(np.int32)
    rank = inverse(order)
    tail = rank[states.tail]
    darts = job.run(build_darts, order.size, tail, rank[states.head], np.ones(tail.size, np.bool_))
    numbering = all_frozen(Numbering(order=order, rank=rank, dart=job.run(edge_darts, darts, tail)))
    weights = {"length": frozen(states.lengths(edge_length))}
    return assemble_graph(darts, numbering, VertexIds(order.size), None, weights, Metadata())


def locations_on(g: Graph, given: Any, name: str) -> Locations:
    """Check a user's sources or targets against the graph."""
    if isinstance(given, Places):
        given._check_on(g)
    return as_locations(given, name, g.num_vertices, g.num_edges)


def refuse_rules(g: Graph, question: str) -> None:
    """For a question, or a named method, that cannot keep turns and zones."""
    rules = internals(g).metadata.rules
    if not rules.is_empty:
        calls = ".without_turns()" * bool(rules.is_banned.size) + ".without_zones()" * bool(rules.zones.size)
        raise InputError(f"{question} cannot keep the graph's {rules}; to drop them, ask it of g{calls}")
