"""Sparsest cuts and routings. That no cut is sparser takes `full`."""

import itertools
from collections.abc import Iterator

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    NUMBERS,
    TOLERANCE,
    check_path_list,
    close,
    exact_sum,
    require,
    require_array,
    require_number,
    require_positions,
    tolerance_of,
    undirected_edges,
    weights_used,
)
from planarjit.certificates.cuts import capacity_out, check_cut
from planarjit.certificates.plain.arcs import Edges
from planarjit.certificates.plain.augmenting import first_short_flow
from planarjit.cuts.commodities.routing import Routing
from planarjit.cuts.commodities.sparsest_cut import SparsestCut
from planarjit.errors import LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import NONE, Array, Index

_MOST_SINKS = 12
"""Without a face that orders the sinks, every subset of them is tried."""
_FLOW_ROUNDING = 2.0**-44


def check_sparsest_cut(g: Graph, cut: SparsestCut, full: bool) -> None:
    capacity = weights_used(g, cut._asked.capacity, "capacity")
    edges, _ = undirected_edges(g, capacity)
    check_cut(g, cut, capacity)
    _check_commodities(g, cut)
    require_array(cut.separated, "separated", INTEGERS, None)
    require_number(cut.demand, "demand")
    parted = np.flatnonzero((cut.source_side[cut.sources] != cut.source_side[cut.sinks]) & (cut._demand > 0))
    require(parted.size > 0 and np.array_equal(parted, cut.separated), "it separates other commodities than it lists")
    require(cut.source_side[cut.sources[parted[0]]], "its first separated source is not on its source side")
    total = exact_sum(cut._demand[parted])
    room = tolerance_of(cut._demand) * total
    require(close(total, cut.demand, room), f"a demand of {total} is given as {cut.demand}")
    require(cut.value < np.inf, "it cuts an edge of infinite capacity")
    _check_none_sparser(g, edges, cut, cut.capacity, cut.demand, full)


def check_routing(g: Graph, routing: Routing, full: bool) -> None:
    capacity = weights_used(g, routing._capacity, "capacity")
    edges, _ = undirected_edges(g, capacity)
    _check_commodities(g, routing)
    require_array(routing.load, "load", NUMBERS, g.num_edges)
    require_number(routing.congestion, "congestion")
    sent = _check_paths(g, routing)
    if routing.cut is None:
        _check_loads(g, routing, capacity, sent)
        if routing.congestion > 1 and routing._cuts_are_checked:  # otherwise the paths prove that every cut has room
            _check_none_sparser(g, edges, routing, 1, 1, full)
        return

    cut = routing.cut
    require(isinstance(cut, SparsestCut), "its cut is no SparsestCut")
    asked = routing.sources, routing.sinks, routing._demand, capacity
    answered = cut.sources, cut.sinks, cut._demand, weights_used(g, cut._asked.capacity, "capacity")
    require(all(map(np.array_equal, asked, answered)), "its cut answers another question")
    require(routing.congestion == np.inf and not routing.load.any(), "it has a load or a congestion beside its cut")
    check_sparsest_cut(g, cut, full)
    require(cut.capacity < cut.demand, "its cut has the capacity for its demand")


def _check_commodities(g: Graph, result: SparsestCut | Routing) -> None:
    require_positions(result.sources, "sources", g.num_vertices, "vertex", result._demand.size)
    require_positions(result.sinks, "sinks", g.num_vertices, "vertex", result._demand.size)


def _check_paths(g: Graph, routing: Routing) -> Array:
    """The paths must carry the demands, or with a cut nothing. Returns what they send along each edge."""
    first, vertices, commodity, amount = routing.first, routing.vertices, routing.commodity, routing.amount
    path, edge, _ = check_path_list(g, routing)
    require_positions(commodity, "commodity", routing.sources.size, "commodity", amount.size)
    require(commodity[1:] >= commodity[:-1], "its paths are not in the order of their commodities")
    require(2 * amount % 1 == 0, "path {} carries no whole number of halves")
    require(vertices[first[:-1]] == routing.sources[commodity], "path {} does not start at its source")
    require(vertices[first[1:] - 1] == routing.sinks[commodity], "path {} does not end at its sink")
    carried = np.bincount(commodity, amount, routing.sources.size)
    owed = routing._demand if routing.cut is None else 0
    require(carried == owed, "the paths of commodity {} do not carry its demand")
    return np.bincount(edge, amount[path], g.num_edges)


def _check_loads(g: Graph, routing: Routing, capacity: Array, sent: Array) -> None:
    opposite = internals(g).darts.edge[internals(g).darts.rev[internals(g).numbering.dart]]
    load = sent + np.where(g.directed & (opposite != NONE), sent[opposite], 0)
    require(load == routing.load, "the load of edge {} is not that of its paths")
    bound = 4 if routing.amount.dtype.kind == "i" else 3
    require(load / bound <= capacity, f"edge {{}} carries more than {bound} times its capacity")
    congestion = (load[load > 0] / capacity[load > 0]).max(initial=0)
    require(congestion == routing.congestion, f"a congestion of {congestion} is given as {routing.congestion}")


def _check_none_sparser(
    g: Graph, edges: Edges, asked: SparsestCut | Routing, capacity: float, demand: float, full: bool
) -> None:
    """No cut may have a ratio below `capacity / demand`. The quick check tries the cuts around one vertex."""
    active = (asked._demand > 0) & (asked.sources != asked.sinks)
    if capacity == 0 or not active.any():
        return
    commodities = Edges(g.num_vertices, asked.sources, asked.sinks, np.zeros(active.size, np.bool_), asked._demand)
    edges, commodities = _on_one_scale(edges, commodities.take(active), capacity, demand)
    need = np.bincount(np.r_[commodities.tail, commodities.head], np.tile(commodities.weight, 2), g.num_vertices)
    require(
        capacity_out(edges) >= np.minimum(need, 2.0**53 if edges.weight.dtype.kind == "i" else np.inf),
        "the cut around vertex {} is sparser",
    )
    if full:
        for inside in _sink_sides(g, np.unique(commodities.head)):
            require(_has_room(edges, commodities, np.isin(commodities.head, inside)), "another cut is sparser")


def _on_one_scale(edges: Edges, commodities: Edges, capacity: float, demand: float) -> tuple[Edges, Edges]:
    """Scale both so that a cut is sparser than `capacity / demand` if it has less capacity than demand."""
    whole = edges.weight.dtype.kind == commodities.weight.dtype.kind == "i"
    if whole and max(int(capacity) * exact_sum(commodities.weight), int(demand) * exact_sum(edges.weight)) < 2**61:
        room, need = edges.weight * int(demand), commodities.weight * int(capacity)
    else:
        with np.errstate(over="ignore"):
            room = edges.weight / (capacity / demand) * (1 + TOLERANCE)
        need = commodities.weight.astype(np.float64)
    return edges._replace(weight=room), commodities._replace(weight=need)


def _sink_sides(g: Graph, sinks: Index) -> Iterator[Index]:
    """Sets of sinks, one of which is on one side of a sparsest cut.

    Some sparsest cut is a simple cycle of the dual. It passes a face once, so it parts the sinks around that face
    into two intervals.
    """
    for component in np.unique(g.component[sinks]):
        own = sinks[g.component[sinks] == component]
        around = _around_a_face(g, own)
        yield own[:0]
        if around is not None:
            yield from (around[start:stop] for start, stop in itertools.combinations(range(own.size), 2))
        elif own.size <= _MOST_SINKS:
            for count in range(1, own.size):
                yield from map(np.array, itertools.combinations(own[1:], count))
        else:
            raise LimitError(
                f"{own.size:,} sinks share no face of this graph, so proving that no cut is sparser is NP-hard; "
                "the quick check has passed, so verify without full"
            )


def _around_a_face(g: Graph, vertices: Index) -> Index | None:
    """The vertices in order around a face that has them all, if there is one."""
    if not g.is_planar:
        return None
    darts = internals(g).darts
    inner = internals(g).numbering.rank[vertices[0]]
    for face in np.unique(internals(g).faces.of_dart[darts.first[inner] : darts.first[inner + 1]]):
        walk = g.face_vertices(face)
        walk = walk[np.isin(walk, vertices)]
        found, place = np.unique(walk, return_index=True)
        if found.size == vertices.size:
            return walk[np.sort(place)]
    return None


def _has_room(edges: Edges, commodities: Edges, inside: Array) -> bool:
    """Whether every cut has room for its demand, of those with the sinks of the commodities `inside` on one side.

    A new source is tied to those sinks, and a new sink to the others. Each commodity's source is joined by its demand
    to the new vertex opposite its sink. A cut then costs its capacity plus the demand that it does not separate.
    """
    start = edges.vertices
    end = edges.vertices + 1
    total = commodities.weight.sum()
    tail = np.r_[edges.tail, np.where(inside, start, end), np.where(inside, end, start)]
    head = np.r_[edges.head, commodities.head, commodities.tail]
    weight = np.r_[edges.weight, np.full(inside.size, total), commodities.weight]
    network = Edges(end + 1, tail, head, np.zeros(tail.size, np.bool_), weight)
    needed = total if weight.dtype.kind == "i" else total * (1 - _FLOW_ROUNDING)
    return first_short_flow(network, np.array([start]), np.array([end]), np.array([needed])) == NONE
