"""Betweenness, against the pairs that start and end at some vertices, and with `full` against a plain count.

Lengths that nearly tie may be judged either way, so the weight of the pairs that they could affect is allowed as room.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.certificates.claims import (
    NUMBERS,
    TOLERANCE,
    close,
    require,
    require_array,
    sample,
    weights_used,
)
from planarjit.certificates.plain.arcs import Edges, edges_of
from planarjit.certificates.plain.routes import Routes
from planarjit.certificates.plain.searches import Searches
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.jit import kernel
from planarjit.traffic.centrality.result import Betweenness

_ROUNDING = 1e-14
_NEAR = 4e-10
"""Floats surely tie within the first of these shares, and surely do not beyond the second."""


class _Network(NamedTuple):
    """One-way arcs between nodes. Routes from vertex v start at node v."""

    arcs: Edges
    edge: Index  # per arc: the user's, or NONE
    vertex: Index  # per node
    end: Index  # per vertex: the node at which routes to it end

    @property
    def near(self) -> float:
        return 0.0 if self.arcs.weight.dtype.kind == "i" else _NEAR


def check_betweenness(g: Graph, found: Betweenness, full: bool) -> None:
    require_array(found.vertex, "vertex", NUMBERS, g.num_vertices)
    require_array(found.edge, "edge", NUMBERS, g.num_edges)
    require((found.vertex >= 0) & (found.vertex < np.inf), "the betweenness of vertex {} is negative or infinite")
    require((found.edge >= 0) & (found.edge < np.inf), "the betweenness of edge {} is negative or infinite")
    length = weights_used(g, found._length, "length")
    require(length >= 0, "the length of edge {} is negative")
    require((length < np.inf) | (found.edge == 0), "paths take edge {}, which is closed")

    network = _network(g, length, found)
    pair_share = 1.0 if g.directed.any() else 0.5
    _check_ends(g, found, network, pair_share)
    if full:
        vertex, edge, doubt = _plain_count(g, found, network)
        for noun, true, given in ("vertex", vertex, found.vertex), ("edge", edge, found.edge):
            is_right = close(pair_share * true, given, TOLERANCE * (true + 1e-3 * edge.max(initial=0)) + doubt)
            require(is_right, f"the betweenness of {noun} {{}} is not what a plain count gives")


def _network(g: Graph, length: Array, found: Betweenness) -> _Network:
    vertices = np.arange(g.num_vertices)
    if not internals(g).metadata.rules.is_empty:
        routes = Routes(g, length, found._length)
        arcs = routes.edges()
        edge = np.r_[routes.moves.arc >> 1, np.full(arcs.tail.size - routes.moves.arc.size, NONE)]
        return _Network(arcs=arcs, edge=edge, vertex=routes.vertex, end=g.num_vertices + vertices)

    listed = edges_of(g, length).arcs()
    tail = vertices.repeat(np.diff(listed.first))
    arcs = Edges(g.num_vertices, tail, listed.head, np.ones(tail.size, np.bool_), length[listed.edge])
    return _Network(arcs=arcs, edge=listed.edge, vertex=vertices, end=vertices)


def _within(distance: Array, weight: Array, own: int, limit: float, near: float) -> tuple[Array, float]:
    """The weights of the other vertices within the limit, and the sum of those that could be judged either way."""
    weight = np.where((distance < np.inf) & (distance <= limit * (1 + near)), weight, 0.0)
    weight[own] = 0
    return weight, float(weight.sum(where=distance > limit * (1 + min(near, _ROUNDING))))


def _check_ends(g: Graph, found: Betweenness, network: _Network, pair_share: float) -> None:
    """The edges at a vertex carry each path that passes it twice, and each that starts or ends there once."""
    source_weight, target_weight = found._ends
    touching = np.bincount(g.tail, found.edge, g.num_vertices) + np.bincount(g.head, found.edge, g.num_vertices)
    ending = (touching - 2 * found.vertex) / pair_share
    room = 2 * TOLERANCE * touching
    most = source_weight * (target_weight.sum() - target_weight) + target_weight * (source_weight.sum() - source_weight)
    most += TOLERANCE * (source_weight * target_weight.sum() + target_weight * source_weight.sum())
    require((ending >= -room) & (ending <= most + room), "the edges at vertex {} do not carry what passes it")

    forward = Searches(network.arcs)
    backward = Searches(network.arcs.reversed())
    for vertex in sample(g, g.num_vertices, False):
        onward = forward.distances(vertex)[network.end]
        hither = backward.distances(network.end[vertex])[: g.num_vertices]
        targets, target_doubt = _within(onward, target_weight, vertex, found.limit, network.near)
        sources, source_doubt = _within(hither, source_weight, vertex, found.limit, network.near)
        true = source_weight[vertex] * targets.sum() + target_weight[vertex] * sources.sum()
        doubt = source_weight[vertex] * target_doubt + target_weight[vertex] * source_doubt
        failure = (
            f"pairs that weigh {true} start or end at vertex {vertex}, and its edges carry {ending[vertex]} of them"
        )
        require(close(true, ending[vertex], room[vertex] + doubt), failure)


def _plain_count(g: Graph, found: Betweenness, network: _Network) -> tuple[Array, Array, float]:
    """The sums over ordered pairs by vertex and by edge, and how far near ties could move any of them."""
    arcs = network.arcs
    searches = Searches(arcs)
    source_weight, target_weight = found._ends
    flow = np.zeros(arcs.tail.size)
    passing = np.zeros(g.num_vertices)
    doubt = 0.0
    for source in np.flatnonzero(source_weight).tolist():
        distance = searches.distances(source)
        targets, limit_doubt = _within(distance[network.end], target_weight, source, found.limit, network.near)
        load = np.zeros(arcs.vertices)
        load[network.end] = targets

        ordered, doubtful = _shortest_arcs(network, source, distance)
        tail, head = (ends[ordered].astype(np.int64) for ends in (arcs.tail, arcs.head))
        carried = np.zeros(ordered.size)
        _share_out(source, tail, head, np.full(arcs.vertices, -np.inf), load, carried)

        flow[ordered] += source_weight[source] * carried
        goes_on = (tail != source) & (network.edge[ordered] != NONE)
        passing += source_weight[source] * np.bincount(network.vertex[tail[goes_on]], carried[goes_on], passing.size)
        doubt += 2 * source_weight[source] * (limit_doubt + load[arcs.head[doubtful]].sum())

    is_edge = network.edge != NONE
    return passing, np.bincount(network.edge[is_edge], flow[is_edge], g.num_edges), doubt


def _shortest_arcs(network: _Network, source: int, distance: Array) -> tuple[Index, Index]:
    """The arcs on shortest paths with the fewest zeros, each after those before it; and the arcs that nearly tie."""
    arcs = network.arcs
    reached = np.flatnonzero((distance[arcs.tail] < np.inf) & (arcs.weight < np.inf))
    there = distance[arcs.head[reached]]
    gap = distance[arcs.tail[reached]] + arcs.weight[reached] - there
    is_tight = gap <= network.near * there
    is_lost = (arcs.weight[reached] > 0) & (arcs.weight[reached] <= network.near * there)
    doubtful = reached[is_tight & (is_lost | (gap > _ROUNDING * there))]

    tight = reached[is_tight]
    kept = arcs.take(tight)
    is_zero = kept.weight == 0
    zeros = np.zeros(arcs.vertices)
    if is_zero.any():
        zeros = Searches(kept._replace(weight=is_zero.astype(np.int64))).distances(source)
    leads_on = (zeros[kept.tail] + is_zero == zeros[kept.head]) & (
        is_zero | (distance[kept.tail] < distance[kept.head])
    )
    tail = kept.tail[leads_on]
    return tight[leads_on][np.lexsort([distance[tail], zeros[tail]])], doubtful


@kernel
def _share_out(source: int, tail: Index, head: Index, log_count: Array, load: Array, carried: Array) -> None:
    """Count the paths along these arcs in logarithms. Then send `load` back, and write what each arc carries."""
    log_count[source] = 0
    for arc in range(tail.size):
        low = min(log_count[tail[arc]], log_count[head[arc]])
        high = max(log_count[tail[arc]], log_count[head[arc]])
        log_count[head[arc]] = high if low == -np.inf else high + math.log1p(math.exp(low - high))

    for arc in range(tail.size - 1, -1, -1):
        if log_count[tail[arc]] > -np.inf:
            carried[arc] = load[head[arc]] * math.exp(log_count[tail[arc]] - log_count[head[arc]])
            load[tail[arc]] += carried[arc]
