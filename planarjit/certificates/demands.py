"""Witnesses for many commodities. That no cut is sparser has no short proof, so only its ratio is checked."""

import math

import numpy as np

from planarjit.certificates.claims import TOLERANCE, check_steps, require, vertex_mask
from planarjit.certificates.cuts import check_cut
from planarjit.demands.routing import Routing
from planarjit.demands.sparsest_cut import SparsestCut
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import NONE, Array


def check_sparsest_cut(g: Graph, cut: SparsestCut) -> None:
    check_cut(g, cut)
    vertex_mask(g, np.r_[cut.sources, cut.sinks])
    parted = np.flatnonzero((cut.source_side[cut.sources] != cut.source_side[cut.sinks]) & (cut._demand > 0))
    require(parted.size > 0 and np.array_equal(parted, cut.separated), "it separates other commodities than it lists")
    total, tolerance = math.fsum(cut._demand[parted]), 0 if cut._demand.dtype.kind == "i" else TOLERANCE
    require(math.isclose(total, cut.demand, rel_tol=tolerance), f"a demand of {total} is given as {cut.demand}")


def check_routing(g: Graph, routing: Routing) -> None:
    require(routing.load.size == routing._capacity.size == g.num_edges, "it has another graph's size")
    if routing.cut is None:
        _check_loads(g, routing, _check_paths(g, routing))
        return
    cut = routing.cut
    asked = routing.sources, routing.sinks, routing._demand, routing._capacity
    same = map(np.array_equal, asked, (cut.sources, cut.sinks, cut._demand, cut._capacity))
    require(all(same), "its cut answers another question")
    check_sparsest_cut(g, cut)
    require(cut.capacity < cut.demand, "its cut has the capacity for its demand")


def _check_paths(g: Graph, routing: Routing) -> Array:
    """Returns what the paths send along each edge."""
    first, vertices, commodity, amount = routing.first, routing.vertices, routing.commodity, routing.amount
    require(first.size - 1 == commodity.size == amount.size, "its paths, commodities and amounts differ in number")
    require(first[0] == 0 and first[-1] == vertices.size == routing.edges.size, "its paths do not fill its vertices")
    require(np.diff(first) > 0, "path {} has no vertex")
    require((commodity >= 0) & (commodity < routing.sources.size), "path {} has no commodity")
    require((amount > 0) & (2 * amount % 1 == 0), "path {} carries no positive number of halves")
    vertex_mask(g, vertices)
    require(vertices[first[:-1]] == routing.sources[commodity], "path {} does not start at its source")
    require(vertices[first[1:] - 1] == routing.sinks[commodity], "path {} does not end at its sink")
    sent = np.bincount(commodity, amount, routing.sources.size)
    require(sent == routing._demand, "the paths of commodity {} do not carry its demand")
    path = np.arange(amount.size).repeat(np.diff(first))
    step = 1 + np.flatnonzero(path[1:] == path[:-1])
    check_steps(g, vertices[step - 1], routing.edges[step], vertices[step])
    return np.bincount(routing.edges[step], amount[path[step]], g.num_edges)


def _check_loads(g: Graph, routing: Routing, sent: Array) -> None:
    opposite = g._darts.edge[g._darts.rev[g._numbering.dart]]
    load = sent + np.where(g.directed & (opposite != NONE), sent[opposite], 0)
    require(load == routing.load, "the load of edge {} is not that of its paths")
    bound, capacity = 4 if routing.amount.dtype.kind == "i" else 3, routing._capacity
    require(load <= bound * capacity, f"edge {{}} carries more than {bound} times its capacity")
    congestion = (load[load > 0] / capacity[load > 0]).max(initial=0)
    require(congestion == routing.congestion, f"a congestion of {congestion} is given as {routing.congestion}")
