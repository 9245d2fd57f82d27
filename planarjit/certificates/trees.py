"""Shortest-path trees and prices. Both prove themselves, so `full` adds nothing."""

import numpy as np

from planarjit.certificates.claims import (
    INTEGERS,
    NUMBERS,
    TOLERANCE,
    require,
    require_array,
    require_number,
    vertex_mask,
    weights_used,
)
from planarjit.certificates.route_trees import check_route_tree
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.paths.negative.prices import Prices
from planarjit.paths.tree import ShortestPaths
from planarjit.runtime.arrays import Array


def check_tree(g: Graph, tree: ShortestPaths, full: bool = False) -> None:
    """No edge may improve a distance, and the parent edges must lead back to a source at that distance."""
    if tree._routes is not None or tree.reverse or not internals(g).metadata.rules.is_empty:
        check_route_tree(g, tree)
        return
    distance = tree.distance
    require_array(distance, "distance", NUMBERS, g.num_vertices)
    require_array(tree.parent_edge, "parent_edge", INTEGERS, g.num_vertices)
    require_number(tree.limit, "limit")
    length = weights_used(g, tree._length, "length")
    is_source = vertex_mask(g, tree.sources, "sources")
    require(is_source.any(), "it has no source")

    has_negative = length.min(initial=0) < 0
    reached = distance < np.inf
    require(not has_negative or tree.limit == np.inf, "it has a limit, which negative lengths do not allow")
    is_high_enough = distance > -np.inf if has_negative else distance >= 0
    require(is_high_enough & (~reached | (distance <= tree.limit)), "the distance of vertex {} is out of range")

    # Float errors are relative to the sum of the magnitudes along a path.
    path_length, path_magnitude = _sum_tree_paths(g, tree, length, is_source)
    slack = 0.0 if length.dtype.kind == "i" else TOLERANCE
    require(~is_source | (distance <= slack * path_magnitude), "source {} is not at distance 0")

    with np.errstate(over="ignore", invalid="ignore"):
        for tail, head, usable in (g.tail, g.head, True), (g.head, g.tail, ~g.directed):
            offer = np.where(usable, distance[tail] + length, np.inf)
            magnitude = path_magnitude[tail] + np.abs(length) + (path_magnitude[head] if has_negative else 0)
            room = slack * magnitude if slack else 0
            require((distance[head] <= offer + room) | (offer > tree.limit), "edge {} gives a shorter path")

    child = np.flatnonzero(tree.parent_edge >= 0)
    error = np.abs(path_length[child] - distance[child])
    require(error <= slack * path_magnitude[child], "the path to vertex {} is not as long as its distance", child)


def _sum_tree_paths(g: Graph, tree: ShortestPaths, length: Array, is_source: Array) -> tuple[Array, Array]:
    """The parents must form a forest on the sources. Returns each path's length, and the sum of its magnitudes."""
    parent_edge = tree.parent_edge
    require((parent_edge >= -1) & (parent_edge < g.num_edges), "the parent of vertex {} is no edge")
    is_root = is_source & (parent_edge < 0)
    require(~is_root | (tree.distance == 0), "source {} is not at distance 0")
    needs_parent = (tree.distance < np.inf) & ~is_root
    require((parent_edge >= 0) == needs_parent, "vertex {} has a parent it should not, or lacks one")

    child = np.flatnonzero(parent_edge >= 0)
    edge = parent_edge[child]
    forward = g.head[edge] == child
    require(forward | ((g.tail[edge] == child) & ~g.directed[edge]), "the parent edge of {} does not enter it", child)

    # Doubling sums each path whole, so that small errors cannot add up along it. The sums run up to `ancestor`.
    ancestor = np.arange(g.num_vertices)
    ancestor[child] = np.where(forward, g.tail[edge], g.head[edge])
    total = np.zeros(g.num_vertices)
    total[child] = length[edge]
    magnitude = np.abs(total)
    for _ in range(g.num_vertices.bit_length()):
        if is_root[ancestor[child]].all():
            break
        total = total + total[ancestor]
        magnitude = magnitude + magnitude[ancestor]
        ancestor = ancestor[ancestor]

    require(is_root[ancestor[child]], "the parents of vertex {} do not lead to a source", child)
    require(length[edge] < np.inf, "the parent edge of {} is absent", child)
    return total, magnitude


def check_prices(g: Graph, prices: Prices, full: bool) -> None:
    """No price may be positive, and no edge negative under them."""
    price = prices.price
    length = weights_used(g, prices._length, "length")
    require_array(price, "price", NUMBERS, g.num_vertices)
    require((price > -np.inf) & (price <= 0), "the price of vertex {} is positive or infinite")

    magnitude = np.abs(length) + np.abs(price[g.tail]) + np.abs(price[g.head])
    room = 0 if length.dtype.kind == "i" else TOLERANCE * magnitude
    rise = price[g.head] - price[g.tail]
    require(np.where(g.directed, rise, np.abs(rise)) <= length + room, "edge {} stays negative")
