"""The part of an oracle that does not depend on lengths."""

from typing import NamedTuple

import numpy as np

from planarjit.division.dissection.adjacency import Adjacency
from planarjit.division.dissection.nested_dissection import dissection_order
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.hierarchy.elimination import Hierarchy, add_shortcuts, elimination_tree
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival, has_large_separators, shortcuts_within
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.range_min import RangeMin, range_min, range_min_table

UP, DOWN = 0, 1
"""The two ways along a shortcut: towards the root, and away from it."""


class Inputs(NamedTuple):
    """The user's edges, loops aside, listed by their lower end."""

    first: Index
    edge: Index
    shortcut: Index  # the one that it lies on
    ways: Array  # uint8: bit UP and bit DOWN tell which ways it runs


class Topology(NamedTuple):
    order: Index  # place in the postorder -> user's vertex
    rank: Index
    hierarchy: Hierarchy
    inputs: Inputs
    depths: RangeMin
    height: int  # the number of vertices on the longest path to a root

    @property
    def nbytes(self) -> int:
        arrays = self.order, self.rank, *self.hierarchy, *self.inputs, *self.depths[1:]
        return sum(array.nbytes for array in arrays)


def build_topology(graph: Graph, most_shortcuts: int, job: Job, rival: Rival | None = None) -> Topology | None:
    """Order the graph and add its shortcuts; None if there would be too many.

    With a `rival`, raise `LargeSeparatorsError` if large separators make the hierarchy too big, or slower than that.
    """
    darts = internals(graph).darts
    adjacency = Adjacency(darts.first, darts.head)
    order, depth = elimination_tree(adjacency, dissection_order(adjacency, job), job)
    height = int(depth.max(initial=-1)) + 1

    if rival is not None and has_large_separators(order.size, height):
        steps = rival.spare_steps(darts.head.size, height)
        most = min(most_shortcuts, shortcuts_within(steps, order.size, darts.head.size))
        hierarchy = add_shortcuts(adjacency, order, depth, most, job, steps)
        if hierarchy is None:
            raise LargeSeparatorsError
    else:
        hierarchy = add_shortcuts(adjacency, order, depth, most_shortcuts, job)
        if hierarchy is None:
            return None

    edges = graph.num_edges
    inputs = Inputs(indices(order.size + 1), indices(edges), indices(edges), np.empty(edges, np.uint8))
    count = job.run(_list_inputs, darts, order, inverse(order), hierarchy, inputs)
    inputs = Inputs(inputs.first, *(array[:count] for array in inputs[1:]))
    order = internals(graph).numbering.order[order]
    return assemble_topology(order, inverse(order), hierarchy, inputs)


def assemble_topology(order: Index, rank: Index, hierarchy: Hierarchy, inputs: Inputs) -> Topology:
    hierarchy = all_frozen(hierarchy)
    depths = range_min_table(hierarchy.depth)
    height = int(hierarchy.depth.max(initial=-1)) + 1
    return Topology(frozen(order), frozen(rank), hierarchy, all_frozen(inputs), depths, height)


def upper_ends(topology: Topology) -> Index:
    """The vertex that each shortcut leads up to."""
    upper = indices(topology.hierarchy.reach.size)
    _upper_ends(topology.hierarchy, indices(topology.height), upper)
    return upper


def edge_ends(topology: Topology, edges: int) -> tuple[Index, Index, Array]:
    """Each edge's tail and head in the postorder, and whether it is one-way. Loops lie at vertex 0."""
    inputs = topology.inputs
    tail = indices(edges, 0)
    head = indices(edges, 0)
    directed = np.ones(edges, np.bool_)
    ends = np.arange(topology.order.size).repeat(np.diff(inputs.first)), upper_ends(topology)[inputs.shortcut]
    tail[inputs.edge], head[inputs.edge] = np.where(inputs.ways >> UP & 1, ends, ends[::-1])
    directed[inputs.edge] = inputs.ways != 3
    return tail, head, directed


@kernel
def _upper_ends(hierarchy: Hierarchy, ancestor: Index, upper: Index) -> None:
    for vertex in range(hierarchy.depth.size - 1, -1, -1):
        ancestor[hierarchy.depth[vertex]] = vertex
        for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
            upper[shortcut] = ancestor[hierarchy.reach[shortcut]]


@inline
def common_ancestors(depths: RangeMin, a: int, b: int) -> int:
    """How many ancestors two vertices share, each counting as its own."""
    return depths.value[a] + 1 if a == b else range_min(depths, min(a, b), max(a, b) - 1)


@kernel
def find_shortcut(hierarchy: Hierarchy, vertex: int, depth: int) -> int:
    """The shortcut from `vertex` to its ancestor at `depth`, or NONE."""
    low, high = hierarchy.first[vertex], hierarchy.first[vertex + 1]
    while low < high:
        middle = (low + high) >> 1
        if hierarchy.reach[middle] == depth:
            return middle
        if hierarchy.reach[middle] < depth:
            low = middle + 1
        else:
            high = middle
    return NONE


@kernel
def _list_inputs(darts: Darts, order: Index, rank: Index, hierarchy: Hierarchy, inputs: Inputs) -> int:
    count = inputs.first[0] = 0
    for vertex in range(order.size):
        for dart in range(darts.first[order[vertex]], darts.first[order[vertex] + 1]):
            upper = rank[darts.head[dart]]
            if upper <= vertex:
                continue
            shortcut = find_shortcut(hierarchy, vertex, hierarchy.depth[upper])
            up, down = darts.edge[dart], darts.edge[darts.rev[dart]]
            for way in range(1 if up == down else 2):
                edge = up if way == UP else down
                if edge != NONE:
                    inputs.edge[count], inputs.shortcut[count] = edge, shortcut
                    inputs.ways[count] = (edge == up) << UP | (edge == down) << DOWN
                    count += 1
        inputs.first[vertex + 1] = count
    return count
