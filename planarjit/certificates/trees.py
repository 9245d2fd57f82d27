"""Certificates about lengths. That of a shortest-path tree is feasible distances, tight along an acyclic tree."""

import math

import numpy as np

from planarjit.certificates.claims import TOLERANCE, check_steps, require, vertex_mask, weights_used
from planarjit.graph.graph import Graph
from planarjit.paths.prices import Cycle, Prices
from planarjit.paths.replacement import ReplacementPaths
from planarjit.paths.single_source import ShortestPaths


def check_tree(g: Graph, tree: ShortestPaths) -> None:
    distance, parent_edge = tree.distance, tree.parent_edge
    require(distance.shape == parent_edge.shape == (g.num_vertices,), "it has another number of vertices")
    length, is_source = weights_used(g, tree._length, "length"), vertex_mask(g, tree.sources)
    slack = 0.0 if length.dtype.kind == "i" else TOLERANCE
    reached, signed = distance < np.inf, length.min(initial=0) < 0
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
    above, (climbed, size) = np.arange(g.num_vertices), np.zeros((2, g.num_vertices))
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
    require(~is_source | (distance <= slack * size), "source {} is not at distance 0")
    with np.errstate(over="ignore", invalid="ignore"):
        for tail, head, usable in (g.tail, g.head, True), (g.head, g.tail, ~g.directed):
            offer = np.where(usable, distance[tail] + length, np.inf)
            room = slack * (size[tail] + np.abs(length) + signed * size[head]) if slack else 0
            require((distance[head] <= offer + room) | (offer > tree.limit), "edge {} gives a shorter path")
    error = np.abs(climbed[child] - distance[child])
    require(error <= slack * size[child], "the path to vertex {} is not as long as its distance", child)


def check_prices(g: Graph, prices: Prices) -> None:
    price, length = prices.price, weights_used(g, prices._length, "length")
    require(price.shape == (g.num_vertices,) and np.isfinite(price).all(), "it has no finite price for each vertex")
    room = (
        0 if length.dtype.kind == "i" else TOLERANCE * (np.abs(length) + np.abs(price[g.tail]) + np.abs(price[g.head]))
    )
    rise = price[g.head] - price[g.tail]
    require(np.where(g.directed, rise, np.abs(rise)) <= length + room, "edge {} stays negative")


def check_cycle(g: Graph, cycle: Cycle) -> None:
    require(cycle.edges.shape == cycle.vertices.shape, "it has not as many edges as vertices")
    if cycle.edges.size == 0 and not cycle._negative:
        require(cycle.length == np.inf, "it has a length but no edges")
        return
    require(cycle._negative or np.unique(cycle.edges).size == cycle.edges.size, "it takes an edge twice")
    check_steps(g, cycle.vertices, cycle.edges, np.roll(cycle.vertices, -1))
    lengths = weights_used(g, cycle._length, "length")[cycle.edges]
    total, slack = math.fsum(lengths), 0 if lengths.dtype.kind == "i" or cycle._negative else TOLERANCE
    require(
        math.isclose(total, cycle.length, rel_tol=slack) and (total < 0 or not cycle._negative),
        f"its edges sum to {total}",
    )


def check_replacements(g: Graph, found: ReplacementPaths) -> None:
    """There is no short proof that the detours are the best. This checks the path, and that none is shorter."""
    path, length = found.path, weights_used(g, found._length, "length")
    require(found.distance.shape == path.edges.shape, "it has not one distance for each edge")
    check_steps(g, path.vertices[:-1], path.edges, path.vertices[1:])
    if path.edges.size:
        room = 0 if length.dtype.kind == "i" else TOLERANCE * np.abs(length[path.edges]).sum()
        require(abs(math.fsum(length[path.edges]) - path.length) <= room, "its path has another length")
        room += 0 if length.dtype.kind == "i" else TOLERANCE * np.abs(found.distance)
        require(found.distance >= path.length - room, "the detour around edge {} is shorter than the path", path.edges)
