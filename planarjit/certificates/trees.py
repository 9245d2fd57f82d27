"""The certificate of a shortest-path tree: feasible distances that are tight along an acyclic tree."""

import numpy as np

from planarjit.certificates.claims import TOLERANCE, require, vertex_mask, weights_used
from planarjit.graph.graph import Graph
from planarjit.paths.single_source import ShortestPaths


def check_tree(g: Graph, tree: ShortestPaths) -> None:
    distance, parent_edge = tree.distance, tree.parent_edge
    require(distance.shape == parent_edge.shape == (g.num_vertices,), "it has another number of vertices")
    length, is_source = weights_used(g, tree._length, "length"), vertex_mask(g, tree.sources)
    slack = 0.0 if length.dtype.kind == "i" else TOLERANCE
    reached = distance < np.inf
    require((distance >= 0) & (~reached | (distance <= tree.limit)), "the distance of vertex {} is out of range")
    require(~is_source | (distance == 0), "source {} is not at distance 0")
    require((parent_edge >= -1) & (parent_edge < g.num_edges), "the parent of vertex {} is no edge")
    require((parent_edge >= 0) == (reached & ~is_source), "vertex {} has a parent it should not, or lacks one")

    with np.errstate(over="ignore"):
        for tail, head, usable in (g.tail, g.head, True), (g.head, g.tail, ~g.directed):
            offer = np.where(usable, distance[tail] + length, np.inf)
            require((distance[head] <= offer * (1 + slack)) | (offer > tree.limit), "edge {} gives a shorter path")

    child = np.flatnonzero(parent_edge >= 0)
    edge = parent_edge[child]
    forward = g.head[edge] == child
    require(forward | ((g.tail[edge] == child) & ~g.directed[edge]), "the parent edge of {} does not enter it", child)
    above, climbed = np.arange(g.num_vertices), np.zeros(g.num_vertices)
    above[child], climbed[child] = np.where(forward, g.tail[edge], g.head[edge]), length[edge]
    # Doubling sums each tree path whole, so that small errors cannot add up along it.
    for _ in range(g.num_vertices.bit_length()):
        if is_source[above[child]].all():
            break
        above, climbed = above[above], climbed + climbed[above]
    require(is_source[above[child]], "the parents of vertex {} do not lead to a source", child)
    error = np.abs(climbed[child] - distance[child])
    require(error <= slack * distance[child], "the path to vertex {} is not as long as its distance", child)
