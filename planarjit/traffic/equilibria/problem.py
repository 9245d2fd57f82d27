"""What the solvers read: a one-way graph of states and steps, the links that the steps share, and the pairs.

Each way of an edge is a link of its own. Under turns, several steps run along one link, and share its delay. Without
turns and zones, the states are the vertices and the steps are the links.
"""

from typing import NamedTuple

import numpy as np

from planarjit.errors import LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import graph_states
from planarjit.runtime.arrays import Array, Index, all_frozen, frozen, inverse
from planarjit.traffic.equilibria.delays import Congestion, Links, set_delays
from planarjit.traffic.equilibria.parameters import Choices, Parameters
from planarjit.traffic.trips import Trips

_LARGEST = 1e100
"""Of a constant cost, and of all trips together. Their products with the largest delay must be finite."""


class Steps(NamedTuple):
    """In the order of `States`, which is that of their links. The last link holds the steps to arrivals."""

    tail: Index  # states are numbered so that neighbours are close in memory
    head: Index
    link: Index
    constant: Array  # the cost without the delay; infinite for a closed step
    first: Index  # per link: it has the steps first[link]..first[link + 1] - 1


class Pairs(NamedTuple):
    """Origin i has the pairs `first[i]..first[i + 1] - 1`."""

    start: Index  # per origin: the state in which its routes start
    first: Index
    end: Index  # per pair: the state in which its routes end
    volume: Array  # per pair; 0 from a vertex to itself


class Problem(NamedTuple):
    states: int
    steps: Steps
    links: Links
    arc: Index  # per link but the last: twice its edge, plus one for the way back
    trips: Trips
    pairs: Pairs
    ends: Index  # per destination of `trips`: its state
    layout: Index  # the tails and then the heads of `States`, by which a later run knows the network


class Traffic(NamedTuple):
    """Flows, and the costs under them."""

    flow: Array  # per step
    cost: Array  # per step
    congestion: Congestion


def problem_of(g: Graph, choices: Choices, parameters: Parameters, trips: Trips) -> Problem:
    states = graph_states(g, choices.time)
    number = inverse(np.argsort(internals(g).numbering.rank[states.vertex], kind="stable"))
    arc = np.flatnonzero(np.diff(states.first_step))
    first = np.r_[states.first_step[arc], states.first_step[-1], states.tail.size]

    # A turn's cost in a weight counts as that weight does.
    constant = states.lengths(parameters.constant).astype(np.float64)
    for choice, factor in choices.fixed:
        if isinstance(choice, str) and choice in internals(g).metadata.rules.costs:
            constant += factor * graph_states(g, choice).cost
    if constant.max(initial=0, where=constant < np.inf) > _LARGEST or trips.volume.sum() > _LARGEST:
        raise LimitError(f"a cost or the sum of the trips passes {_LARGEST:g}; scale it down")

    steps = Steps(
        tail=number[states.tail],
        head=number[states.head],
        link=np.arange(arc.size + 1, dtype=np.int32).repeat(np.diff(first)),
        constant=constant,
        first=first.astype(np.int32),
    )
    links = Links(
        scale=np.append(parameters.scale[arc >> 1], 0),
        capacity=np.append(parameters.capacity[arc >> 1], 1),
        power=np.append(parameters.power[arc >> 1], 0),
    )
    ends = number[states.arrival[trips.destinations]]
    stays = trips.origins.repeat(np.diff(trips.first)) == trips.destinations[trips.destination]
    pairs = Pairs(
        start=number[trips.origins],
        first=trips.first,
        end=ends[trips.destination],
        volume=np.where(stays, 0.0, trips.volume),
    )
    return Problem(
        states=number.size,
        steps=all_frozen(steps),
        links=all_frozen(links),
        arc=frozen(arc),
        trips=trips,
        pairs=all_frozen(pairs),
        ends=frozen(ends),
        layout=frozen(np.r_[states.tail, states.head]),
    )


def on_links(problem: Problem, by_step: Array) -> Array:
    """Sum values over the steps of each link."""
    return np.bincount(problem.steps.link, by_step, problem.links.scale.size).astype(np.float64, copy=False)


def traffic_under(problem: Problem, flow: Array) -> Traffic:
    """The costs under these flows of the steps."""
    count = problem.links.scale.size
    congestion = Congestion(flow=on_links(problem, flow), delay=np.zeros(count), slope=np.zeros(count))
    set_delays(problem.links, congestion)
    return Traffic(flow=flow, cost=problem.steps.constant + congestion.delay[problem.steps.link], congestion=congestion)


def loaded_volume(problem: Problem, distance: Array) -> Array:
    """Per pair: its trips, or 0 if they are stranded or stay where they are."""
    return np.where(distance < np.inf, problem.pairs.volume, 0.0)


def total_of(amount: Array, price: Array) -> float:
    """The sum of the products, without those whose price is infinite."""
    return float(np.multiply(amount, price, out=np.zeros(amount.size), where=price < np.inf).sum())


def objective_of(problem: Problem, traffic: Traffic) -> float:
    """Beckmann's objective: the sum over all links of the integral of the cost, from no flow up to the link's."""
    congestion = traffic.congestion
    of_delays = total_of(congestion.flow, congestion.delay / (problem.links.power + 1))
    return total_of(traffic.flow, problem.steps.constant) + of_delays
