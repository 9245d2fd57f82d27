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
from planarjit.graph.graph import Graph
from planarjit.paths.negative.prices import Prices
from planarjit.paths.single_source import ShortestPaths


def check_tree(g: Graph, tree: ShortestPaths, full: bool = False) -> None:
    """No edge may improve a distance, and the parent edges must lead back to a source at that distance."""
    distance, parent_edge = tree.distance, tree.parent_edge
    require_array(distance, "distance", NUMBERS, g.num_vertices)
    require_array(parent_edge, "parent_edge", INTEGERS, g.num_vertices)
    require_number(tree.limit, "limit")
    length = weights_used(g, tree._length, "length")
    is_source = vertex_mask(g, tree.sources, "sources")
    require(is_source.any(), "it has no source")
    slack = 0.0 if length.dtype.kind == "i" else TOLERANCE
    reached, signed = distance < np.inf, length.min(initial=0) < 0
    require(not signed or tree.limit == np.inf, "it has a limit, which negative lengths do not allow")
    in_range = (distance > -np.inf if signed else distance >= 0) & (~reached | (distance <= tree.limit))
    require(in_range, "the distance of vertex {} is out of range")
    require((parent_edge >= -1) & (parent_edge < g.num_edges), "the parent of vertex {} is no edge")
    is_root = is_source & (parent_edge < 0)
    require(~is_root | (distance == 0), "source {} is not at distance 0")
    require((parent_edge >= 0) == (reached & ~is_root), "vertex {} has a parent it should not, or lacks one")

    child = np.flatnonzero(parent_edge >= 0)
    edge = parent_edge[child]
    forward = g.head[edge] == child
    require(forward | ((g.tail[edge] == child) & ~g.directed[edge]), "the parent edge of {} does not enter it", child)
    above = np.arange(g.num_vertices)
    (climbed, size) = np.zeros((2, g.num_vertices))
    above[child], climbed[child], size[child] = (
        np.where(forward, g.tail[edge], g.head[edge]),
        length[edge],
        abs(length[edge]),
    )
    # Doubling sums each tree path whole, so that small errors cannot add up along it.
    for _ in range(g.num_vertices.bit_length()):
        if is_root[above[child]].all():
            break
        above, climbed, size = above[above], climbed + climbed[above], size + size[above]
    require(is_root[above[child]], "the parents of vertex {} do not lead to a source", child)
    require(length[edge] < np.inf, "the parent edge of {} is absent", child)
    require(~is_source | (distance <= slack * size), "source {} is not at distance 0")
    with np.errstate(over="ignore", invalid="ignore"):
        for tail, head, usable in (g.tail, g.head, True), (g.head, g.tail, ~g.directed):
            offer = np.where(usable, distance[tail] + length, np.inf)
            room = slack * (size[tail] + np.abs(length) + signed * size[head]) if slack else 0
            require((distance[head] <= offer + room) | (offer > tree.limit), "edge {} gives a shorter path")
    error = np.abs(climbed[child] - distance[child])
    require(error <= slack * size[child], "the path to vertex {} is not as long as its distance", child)


def check_prices(g: Graph, prices: Prices, full: bool) -> None:
    """No price may be positive, and no edge negative under them."""
    price = prices.price
    length = weights_used(g, prices._length, "length")
    require_array(price, "price", NUMBERS, g.num_vertices)
    require((price > -np.inf) & (price <= 0), "the price of vertex {} is positive or infinite")
    room = (
        0 if length.dtype.kind == "i" else TOLERANCE * (np.abs(length) + np.abs(price[g.tail]) + np.abs(price[g.head]))
    )
    rise = price[g.head] - price[g.tail]
    require(np.where(g.directed, rise, np.abs(rise)) <= length + room, "edge {} stays negative")
