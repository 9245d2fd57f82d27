"""The parts of one origin's shortest-path tree that the closures cut off, numbered in preorder.

A *closure* is one edge that was asked about, with all the darts along it. It is *loaded* if a trip's path in the tree
takes one of them. Its *cuts* are the vertices that the tree enters by one of them: at most one on a plain graph, and
any number under turns. Only the subtrees of the cuts of loaded closures get *positions*, and each is a range of those.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.search.arcs import Arcs, Tree


class Network(NamedTuple):
    """A graph with no turns or zones, and the closures on it."""

    arcs: Arcs  # its darts
    rev: Index
    closure: Index  # per dart; NONE if it is in none
    first_dart: Index  # closure c has the darts `dart[first_dart[c]:first_dart[c + 1]]`
    dart: Index


class Pairs(NamedTuple):
    """The trips on a `Network`. Origin i has the pairs `first[i]..first[i + 1] - 1`."""

    start: Index  # per origin: its vertex
    own_end: Index  # per origin: the vertex at which its trips to itself end, which are left out
    first: Index
    destination: Index  # per pair
    volume: Array
    end: Index  # per destination: its vertex


class Subtrees(NamedTuple):
    """Arrays by position have a spare last entry, for the position `outside` that all other vertices share."""

    position: Index  # per vertex
    vertex: Index  # per position, like the next five
    above: Index  # the position of its parent
    stop: Index  # its subtree is the positions from its own to `stop - 1`
    closure: Index  # that of the dart by which the tree enters it
    volume: Array  # of the trips that end here
    load: Array  # of the trips that end in its subtree
    loaded_by: Index  # per closure: the last origin that loaded it
    loaded: Index  # the closures that this origin loads
    walked: Array  # per vertex: the number of the last walk towards an origin that passed it
    stack: Index


def new_subtrees(vertices: int, closures: int) -> Subtrees:
    return Subtrees(
        position=indices(vertices, vertices),
        vertex=indices(vertices + 1),
        above=indices(vertices + 1),
        stop=indices(vertices + 1, 0),
        closure=indices(vertices + 1),
        volume=np.zeros(vertices + 1),
        load=np.zeros(vertices + 1),
        loaded_by=indices(closures, NONE),
        loaded=indices(closures),
        walked=np.full(vertices, NONE, np.int64),
        stack=indices(vertices),
    )


@inline
def outside(subtrees: Subtrees) -> int:
    """The position of the vertices that no closure cuts off. It is greater than all others."""
    return subtrees.position.size


@kernel
def find_loaded(network: Network, pairs: Pairs, origin: int, tree: Tree, subtrees: Subtrees) -> tuple[int, float, int]:
    """Walk up from each destination, and list the closures met in `subtrees.loaded`.

    Returns their number, the volume that has no path, and the steps.
    """
    walk = 2 * origin
    count = 0
    stranded = 0.0
    steps = 0
    for pair in range(pairs.first[origin], pairs.first[origin + 1]):
        vertex = pairs.end[pairs.destination[pair]]
        steps += 1
        if vertex == pairs.own_end[origin]:
            continue
        if tree.distance[vertex] == np.inf:
            stranded += pairs.volume[pair]

        while tree.parent[vertex] != NONE and subtrees.walked[vertex] != walk:
            subtrees.walked[vertex] = walk
            dart = tree.parent[vertex]
            closure = network.closure[dart]
            if closure != NONE and subtrees.loaded_by[closure] != origin:
                subtrees.loaded_by[closure] = origin
                subtrees.loaded[count] = closure
                count += 1
            vertex = network.arcs.head[network.rev[dart]]
            steps += 1
    return count, stranded, steps


@kernel
def number_subtrees(
    network: Network, pairs: Pairs, origin: int, tree: Tree, subtrees: Subtrees, loaded: int
) -> tuple[int, int]:
    """Fill in the positions beneath the cuts of the `loaded` closures. Returns their number, and the steps."""
    size = 0
    steps = 0
    for closure in subtrees.loaded[:loaded]:
        for dart in network.dart[network.first_dart[closure] : network.first_dart[closure + 1]]:
            cut = network.arcs.head[dart]
            steps += 1
            if tree.parent[cut] == dart and subtrees.position[cut] == outside(subtrees):
                top, climbed = _highest_cut(network, origin, tree, subtrees, cut)
                size, scanned = _number_from(network, tree, subtrees, top, size)
                steps += climbed + scanned

    for pair in range(pairs.first[origin], pairs.first[origin + 1]):
        vertex = pairs.end[pairs.destination[pair]]
        if vertex != pairs.own_end[origin]:
            subtrees.volume[subtrees.position[vertex]] = pairs.volume[pair]

    # Children come after their parent, so each position is complete before it is passed up.
    for position in range(size - 1, -1, -1):
        above = subtrees.above[position]
        subtrees.load[position] += subtrees.volume[position]
        subtrees.load[above] += subtrees.load[position]
        subtrees.stop[above] = max(subtrees.stop[above], subtrees.stop[position])
    return size, steps + size + pairs.first[origin + 1] - pairs.first[origin]


@inline
def _highest_cut(network: Network, origin: int, tree: Tree, subtrees: Subtrees, cut: int) -> tuple[int, int]:
    """The highest cut of a loaded closure at or above `cut`, which has no position yet; and the steps.

    A vertex that an earlier walk passed and left without a position has no cut above it, so the walk ends there.
    """
    walk = 2 * origin + 1
    top = vertex = cut
    steps = 0
    while tree.parent[vertex] != NONE and subtrees.walked[vertex] != walk:
        subtrees.walked[vertex] = walk
        dart = tree.parent[vertex]
        if network.closure[dart] != NONE and subtrees.loaded_by[network.closure[dart]] == origin:
            top = vertex
        vertex = network.arcs.head[network.rev[dart]]
        steps += 1
    return top, steps


@inline
def _number_from(network: Network, tree: Tree, subtrees: Subtrees, top: int, size: int) -> tuple[int, int]:
    """Give the subtree of `top` the positions from `size` on. Returns the next free one, and the steps."""
    arcs, stack = network.arcs, subtrees.stack
    stack[0] = top
    depth = 1
    steps = 0
    while depth > 0:
        depth -= 1
        vertex = stack[depth]
        entered_by = tree.parent[vertex]
        subtrees.position[vertex] = size
        subtrees.vertex[size] = vertex
        subtrees.above[size] = subtrees.position[arcs.head[network.rev[entered_by]]]
        subtrees.stop[size] = size + 1
        subtrees.closure[size] = network.closure[entered_by]
        subtrees.volume[size] = 0.0
        subtrees.load[size] = 0.0
        size += 1

        # Whether a neighbour is a child is unpredictable, so each is written, and only a child is kept.
        for dart in range(arcs.first[vertex], arcs.first[vertex + 1]):
            stack[depth] = arcs.head[dart]
            depth += tree.parent[arcs.head[dart]] == dart
        steps += 1 + arcs.first[vertex + 1] - arcs.first[vertex]
    return size, steps


@kernel
def list_cuts(network: Network, tree: Tree, subtrees: Subtrees, closure: int, cuts: Index) -> int:
    """List the positions of a loaded closure's cuts that lie beneath no other, ascending. Returns their number."""
    count = 0
    for dart in network.dart[network.first_dart[closure] : network.first_dart[closure + 1]]:
        if tree.parent[network.arcs.head[dart]] == dart:
            position = subtrees.position[network.arcs.head[dart]]
            place = count
            while place > 0 and cuts[place - 1] > position:
                cuts[place] = cuts[place - 1]
                place -= 1
            cuts[place] = position
            count += 1

    kept = 1
    for place in range(1, count):
        if cuts[place] >= subtrees.stop[cuts[kept - 1]]:
            cuts[kept] = cuts[place]
            kept += 1
    return kept
