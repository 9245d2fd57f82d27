"""An equilibrium: its flows are conserved, its costs follow from them, and plain searches find its gap."""

import math

import numpy as np

from planarjit.certificates.claims import (
    NUMBERS,
    TOLERANCE,
    close,
    require,
    require_array,
    require_number,
    require_same,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.graph.routes.searched import graph_states
from planarjit.graph.routes.states import States
from planarjit.runtime.arrays import Array
from planarjit.traffic.equilibria.result import Equilibrium

_ROUNDING = 1e-13
"""What a difference of large sums may be off by, as a share of them."""


def check_equilibrium(g: Graph, result: Equilibrium, full: bool) -> None:
    """Takes one search from each origin. `full` adds nothing."""
    for name in "flow", "cost", "forward", "backward", "forward_cost", "backward_cost", "saturation":
        require_array(getattr(result, name), name, NUMBERS, g.num_edges)
    for name in "gap", "objective", "total_cost", "stranded":
        require_number(getattr(result, name), name)
    states = graph_states(g, result._choices.time)
    has_same_steps = np.array_equal(np.r_[states.tail, states.head], result._start.layout)
    require(has_same_steps, "it belongs to a graph with other edges, turns or zones")
    vertices = np.r_[result._trips.origins, result._trips.destinations]
    require(vertices < g.num_vertices, "its zone {} is no vertex", vertices)

    # Flows by step, and by arc. The last arc stands for the steps to arrivals.
    flow = result._start.flow
    arc = np.arange(2 * g.num_edges + 1).repeat(np.diff(states.first_step, append=flow.size))
    arc_flow = np.bincount(arc, flow, 2 * g.num_edges + 1)[:-1].reshape(-1, 2)
    require(flow >= 0, "a flow is negative")
    _require_close(arc_flow[:, 0], result.forward, "the forward flow of edge {} is not that of its routes")
    _require_close(arc_flow[:, 1], result.backward, "the backward flow of edge {} is not that of its routes")
    _require_close(arc_flow.sum(axis=1), result.flow, "the flow of edge {} is not that of its two ways")

    arc_cost, integral = _checked_costs(g, result, arc_flow)
    turn_cost = states.cost.astype(np.float64)
    for choice, factor in result._choices.fixed:
        turn_cost += factor * graph_states(g, choice).cost
    cost = np.append(arc_cost, 0)[arc] + turn_cost
    used = flow > 0
    require(cost[used] < np.inf, "flow takes a closed edge or turn")
    total = math.fsum(flow[used] * cost[used])
    objective = integral + math.fsum(flow[used] * turn_cost[used])
    require_same(total, result.total_cost, TOLERANCE * total, "the total cost")
    require_same(objective, result.objective, TOLERANCE * objective, "the objective")

    cheapest = _checked_trips(states, result, cost)
    gap = (total - cheapest) / total if total else float(cheapest > 0)
    require_same(gap, result.gap, _ROUNDING + TOLERANCE * gap, "the gap")


def _require_close(true: Array, given: Array, failure: str) -> None:
    require(close(true, given, TOLERANCE * true), failure)


def _checked_costs(g: Graph, result: Equilibrium, arc_flow: Array) -> tuple[Array, float]:
    """The cost of each way of each edge under its flow, and the sum of their integrals."""
    choices = result._choices
    time = weights_used(g, choices.time, "length").astype(np.float64)[:, None]
    b, power = (weights_used(g, choice, "capacity")[:, None] for choice in (choices.b, choices.power))
    capacity = np.zeros(g.num_edges) if choices.capacity is None else weights_used(g, choices.capacity, "capacity")
    fixed = np.zeros((g.num_edges, 1))
    for choice, factor in choices.fixed:
        fixed[:, 0] += factor * weights_used(g, choice, "length")

    with np.errstate(all="ignore"):
        delay = time * b * (arc_flow / capacity[:, None]) ** power
    delay = np.where((time > 0) & (b > 0) & (time + fixed < np.inf), delay, 0)
    cost = fixed + time + delay
    cost[g.directed, 1] = np.inf
    _require_close(cost[:, 0], result.forward_cost, "the forward cost of edge {} is not that under its flow")
    _require_close(cost[:, 1], result.backward_cost, "the backward cost of edge {} is not that under its flow")

    used = arc_flow > 0
    spent = (arc_flow * np.where(used, cost, 0)).sum(axis=1)
    mean = np.divide(spent, result.flow, out=cost[:, 0].copy(), where=used.any(axis=1))
    _require_close(mean, result.cost, "the cost of edge {} is not the mean over its trips")
    saturation = arc_flow.max(axis=1) / np.where(capacity > 0, capacity, np.inf)
    _require_close(saturation, result.saturation, "the saturation of edge {} is not its flow over its capacity")
    return cost.ravel(), math.fsum(arc_flow[used] * (fixed + time + delay / (power + 1))[used])


def _checked_trips(states: States, result: Equilibrium, cost: Array) -> float:
    """Check that the flows carry the trips that have a route, and return what those cost on their cheapest routes."""
    trips, by_origin = result._trips, result._start.by_origin
    size = states.vertex.size
    searches = Searches(Edges(size, states.tail, states.head, np.ones(cost.size, np.bool_), cost))

    def require_conserved(step: Array, flow: Array, kept: Array, whose: str) -> None:
        """`kept` is per state: the trips that end there, less those that start there."""
        entering = np.bincount(states.head[step], flow, size)
        leaving = np.bincount(states.tail[step], flow, size)
        room = TOLERANCE * (entering + leaving) + _ROUNDING * flow.max(initial=0)
        require(close(kept, entering - leaving, room), f"{whose} is not conserved at vertex {{}}", states.vertex)

    cheapest, stranded = [], []
    is_stranded = np.zeros(trips.volume.size, np.bool_)
    all_kept = np.zeros(size)
    all_flow = np.zeros(cost.size)
    for place, origin in enumerate(trips.origins):
        pairs = slice(trips.first[place], trips.first[place + 1])
        destination = trips.destinations[trips.destination[pairs]]
        distance = searches.distances(origin)[states.arrival[destination]]
        is_stranded[pairs] = (destination != origin) & (distance == np.inf)
        travels = (destination != origin) & (distance < np.inf)
        volume = trips.volume[pairs][travels]
        cheapest.append((volume * distance[travels]).sum())
        stranded.append(trips.volume[pairs][is_stranded[pairs]].sum())

        kept = np.zeros(size)
        kept[states.arrival[destination[travels]]] = volume
        kept[origin] = -volume.sum()
        all_kept += kept
        if by_origin is not None:
            step, flow = (row[place, : by_origin.size[place]] for row in (by_origin.step, by_origin.flow))
            require(flow >= 0, f"a flow from vertex {origin} is negative")
            require_conserved(step, flow, kept, f"the flow from vertex {origin}")
            all_flow += np.bincount(step, flow, cost.size)

    require_conserved(np.arange(cost.size), result._start.flow, all_kept, "the flow")
    if by_origin is not None:
        room = TOLERANCE * all_flow.max(initial=0)
        require(close(all_flow, result._start.flow, room), "its flows are not the sums of those from each origin")
    require_same(math.fsum(stranded), result.stranded, TOLERANCE * result.stranded, "the number of stranded trips")
    pairs_left = trips.origins[trips.origin[is_stranded]], trips.destinations[trips.destination[is_stranded]]
    require(np.array_equal(np.column_stack(pairs_left), result.stranded_pairs), "it lists other pairs as stranded")
    return math.fsum(cheapest)
