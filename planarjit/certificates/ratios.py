"""A cycle of least ratio: no cycle is negative under `cost - ratio * time`."""

from fractions import Fraction

import numpy as np

from planarjit.certificates.claims import (
    TOLERANCE,
    check_steps,
    exact_sum,
    require,
    require_array,
    require_number,
    require_positions,
    require_same,
    vertex_mask,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges, edges_of, is_acyclic
from planarjit.certificates.plain.searches import Searches
from planarjit.errors import NegativeCycleError
from planarjit.graph.graph import Graph
from planarjit.paths.ratio.ratio_cycle import RatioCycle
from planarjit.runtime.arrays import Array


def check_ratio_cycle(g: Graph, cycle: RatioCycle, full: bool) -> None:
    cost = weights_used(g, cycle._cost, "length")
    time = weights_used(g, cycle._time, "length")
    vertex_mask(g, cycle.vertices, "vertices")
    require_positions(cycle.edges, "edges", g.num_edges, "edge", cycle.vertices.size)
    for name in "ratio", "cost", "time":
        require_number(getattr(cycle, name), name)
    if cycle.edges.size == 0:
        require(cycle.ratio == np.inf, "it has a ratio but no edges")
        require(is_acyclic(edges_of(g, cost).arcs()), "the graph has a cycle")
        return

    check_steps(g, cycle.vertices, cycle.edges, np.roll(cycle.vertices, -1))
    require(cost[cycle.edges] < np.inf, "its edge {} is absent", cycle.edges)
    require_same(exact_sum(cost[cycle.edges]), cycle.cost, 0, "its cost")
    require_same(exact_sum(time[cycle.edges]), cycle.time, 0, "its time")
    require(cycle.time > 0, "its time is not positive")
    ratio = Fraction(cycle.cost) / Fraction(cycle.time)
    require_same(float(ratio), cycle.ratio, 0, "its cost over its time")

    rows = np.flatnonzero(cost < np.inf)
    edges = edges_of(g, cost).take(rows)
    are_whole = (edges.weight % 1 == 0).all() and (time[rows] % 1 == 0).all()
    if cycle._price is not None and are_whole:
        require_array(cycle._price, "prices", "iO", g.num_vertices)
        require(are_priced(edges, time[rows], ratio, cycle._price), "edge {} may lie on a better cycle", rows)
        return

    allowance = cycle.ratio * time[rows]
    length = edges.weight - allowance + TOLERANCE * (np.abs(edges.weight) + np.abs(allowance))
    is_cycle_alone = (edges.tail == edges.head) | ~edges.directed
    require(~is_cycle_alone | (length >= 0), "edge {} alone makes a better cycle", rows)
    if full:
        require(not _has_negative_cycle(edges._replace(weight=length)), "another cycle has a lower ratio")


def are_priced(edges: Edges, time: Array, ratio: Fraction, price: Array) -> Array:
    """Per edge, whether its whole cost and time leave it zero or more under the prices, in each of its directions."""

    def unbounded(whole: Array) -> Array:
        return np.array([int(value) for value in whole.tolist()], object)

    length = unbounded(edges.weight) * ratio.denominator - unbounded(time) * ratio.numerator
    price = price.astype(object)
    fall = price[edges.tail] - price[edges.head]
    return (length + fall >= 0) & (edges.directed | (length - fall >= 0))


def _has_negative_cycle(edges: Edges) -> bool:
    """Search from a new vertex that has an arc of length zero to every other."""
    count = edges.vertices
    with_root = Edges(
        vertices=count + 1,
        tail=np.r_[edges.tail, np.full(count, count)],
        head=np.r_[edges.head, np.arange(count)],
        directed=np.r_[edges.directed, np.ones(count, np.bool_)],
        weight=np.r_[edges.weight, np.zeros(count)],
    )
    try:
        Searches(with_root).distances(count)
    except NegativeCycleError:
        return True
    return False
