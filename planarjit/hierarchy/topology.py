"""The part of a hierarchy that does not depend on lengths.

Throughout this package a vertex is its place in the postorder of the elimination tree, unless it is "the user's".
"""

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
_BOTH_WAYS = (1 << UP) | (1 << DOWN)


class Inputs(NamedTuple):
    """The user's edges, loops aside, listed by their lower end."""

    first: Index  # the items of v are first[v]..first[v + 1] - 1
    edge: Index
    shortcut: Index  # the one that it lies on
    ways: Array  # uint8: bit UP and bit DOWN tell which ways it runs


class Topology(NamedTuple):
    order: Index  # place in the postorder -> user's vertex
    rank: Index  # its inverse
    hierarchy: Hierarchy
    inputs: Inputs
    depths: RangeMin  # range minima of the depths, for `common_ancestors`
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
    room = Inputs(
        first=indices(order.size + 1), edge=indices(edges), shortcut=indices(edges), ways=np.empty(edges, np.uint8)
    )
    count = job.run(_list_inputs, darts, order, inverse(order), hierarchy, room)
    inputs = room._replace(edge=room.edge[:count], shortcut=room.shortcut[:count], ways=room.ways[:count])

    users_order = internals(graph).numbering.order[order]
    return assemble_topology(users_order, inverse(users_order), hierarchy, inputs)


def assemble_topology(order: Index, rank: Index, hierarchy: Hierarchy, inputs: Inputs) -> Topology:
    """Freeze the arrays that a file keeps, and derive the rest."""
    hierarchy = all_frozen(hierarchy)
    return Topology(
        order=frozen(order),
        rank=frozen(rank),
        hierarchy=hierarchy,
        inputs=all_frozen(inputs),
        depths=range_min_table(hierarchy.depth),
        height=int(hierarchy.depth.max(initial=-1)) + 1,
    )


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

    lower = np.arange(topology.order.size).repeat(np.diff(inputs.first))
    upper = upper_ends(topology)[inputs.shortcut]
    runs_up = (inputs.ways >> UP) & 1
    tail[inputs.edge] = np.where(runs_up, lower, upper)
    head[inputs.edge] = np.where(runs_up, upper, lower)
    directed[inputs.edge] = inputs.ways != _BOTH_WAYS
    return tail, head, directed


@kernel
def _upper_ends(hierarchy: Hierarchy, ancestor: Index, upper: Index) -> None:
    """Fill `upper`, top down. `ancestor` holds, by depth, the path from the root to the present vertex."""
    for vertex in range(hierarchy.depth.size - 1, -1, -1):
        ancestor[hierarchy.depth[vertex]] = vertex
        for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
            upper[shortcut] = ancestor[hierarchy.reach[shortcut]]


@inline
def common_ancestors(depths: RangeMin, a: int, b: int) -> int:
    """How many ancestors two vertices share, each counting as its own."""
    if a == b:
        return depths.value[a] + 1
    # In a postorder, the highest vertex in this range is a child of the lowest common ancestor.
    return range_min(depths, min(a, b), max(a, b) - 1)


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
    """Fill `inputs` from the darts, and return how many edges were listed.

    `order` leads from the postorder to the darts' vertices, and `rank` back.
    """
    count = inputs.first[0] = 0
    for vertex in range(order.size):
        for dart in range(darts.first[order[vertex]], darts.first[order[vertex] + 1]):
            upper = rank[darts.head[dart]]
            if upper <= vertex:
                continue

            # A dart and its reverse carry one two-way edge, or up to two one-way edges.
            shortcut = find_shortcut(hierarchy, vertex, hierarchy.depth[upper])
            up, down = darts.edge[dart], darts.edge[darts.rev[dart]]
            for way in range(1 if up == down else 2):
                edge = up if way == UP else down
                if edge != NONE:
                    inputs.edge[count] = edge
                    inputs.shortcut[count] = shortcut
                    inputs.ways[count] = ((edge == up) << UP) | ((edge == down) << DOWN)
                    count += 1
        inputs.first[vertex + 1] = count
    return count
