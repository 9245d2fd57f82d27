"""Where a shortest walk from the hierarchy may go round a *short* cycle: one so short that rounding hides it.

The oracle cuts such a cycle out of its path, and sweeps cannot. So the pairs in doubt have their paths listed.
"""

import numpy as np

from planarjit.graph.graph import Graph
from planarjit.graph.routes.strong_components import strong_components
from planarjit.hierarchy.carrying.schedule import Pairs
from planarjit.hierarchy.topology import Topology
from planarjit.runtime.arrays import Array, Index


def edges_on_short_cycles(graph: Graph, topology: Topology, is_short: Array, pairs: Pairs) -> Array:
    """A mask of edges, given those that are short. A walk of these pairs that repeats a vertex takes two of them."""
    hierarchy, inputs = topology.hierarchy, topology.inputs
    tail, head = graph.tail, graph.head

    # No walk takes a loop, or turns round in a leaf below its only neighbour.
    is_leaf = (np.diff(hierarchy.first) == 1) & (hierarchy.lowest == np.arange(topology.order.size))
    is_short = is_short & (tail != head)
    is_short[inputs.edge[is_leaf.repeat(np.diff(inputs.first))]] = False

    two_way = is_short & ~graph.directed
    tails = np.r_[tail[is_short], head[two_way]]
    heads = np.r_[head[is_short], tail[two_way]]
    component = strong_components(graph.num_vertices, tails, heads)
    size = np.bincount(component)

    # To go from x to y and back, a walk must start or end at x, or else x needs two more neighbours.
    may_return = _neighbours(graph, size[component] == 2) > 2
    may_return[pairs.source] = may_return[pairs.target] = True
    is_in_doubt = size > 2
    is_in_doubt[component[may_return]] = True
    return is_short & (component[tail] == component[head]) & is_in_doubt[component[tail]]


def _neighbours(graph: Graph, is_counted: Array) -> Index:
    """The number of distinct neighbours of each vertex in the mask, whatever the directions."""
    size = graph.num_vertices
    tail, head = graph.tail.astype(np.int64), graph.head.astype(np.int64)
    links = np.r_[(tail * size + head)[is_counted[tail]], (head * size + tail)[is_counted[head]]]
    return np.bincount(np.unique(links) // size, minlength=size)
