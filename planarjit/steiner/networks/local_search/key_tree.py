"""A rooted tree as its key paths, and the crossings that could replace them.

A vertex of the tree is *crucial* if it is a terminal or has three or more links; in the latter case alone it is a *key
vertex*. A *key path* joins two crucial vertices through others, and is named by its lower end.

Uchoa and Werneck carry the crossings up the tree in mergeable heaps. Here they are sorted once, and each claims the key
paths that no shorter one has claimed, with disjoint sets to skip the rest. Both ways take O(m log n).
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.steiner.networks.network import Network, Tree, tails
from planarjit.steiner.networks.voronoi import Crossings
from planarjit.structures.union_find import find_set


class KeyTree(NamedTuple):
    vertices: Index  # parents before children

    # For each vertex of the tree.
    parent: Index
    enter: Index  # its subtree is enter..leave - 1 in preorder
    leave: Index
    bottom: Index  # itself if it is crucial, and otherwise the name of its key path
    above: Index  # the next crucial vertex towards the root; the root for the root

    # For each crucial vertex.
    top: Index  # the highest vertex of its key path below `above`
    first_child: Index  # the crucial vertices next below it, listed through `sibling`
    sibling: Index
    depth: Index  # in key paths
    leap: Index  # a crucial ancestor, such that any other is O(log n) leaps and steps away
    path_length: Array  # of its key path
    star_length: Array  # of all key paths that meet at it; zero for a terminal, which cannot go


class Replacements(NamedTuple):
    """For each crucial vertex, positions among the crossings, or NONE."""

    around_path: Index  # the shortest that joins the two sides of its key path
    around_parent: Index  # the shortest from its subtree to beyond the key path of the crucial vertex above
    between_children: Index  # all that join the subtrees of two of its children, listed through `following`
    following: Index  # by crossing


def build_key_tree(network: Network, tree: Tree) -> KeyTree:
    size = network.is_terminal.size
    keys = KeyTree(
        vertices=np.concatenate([network.terminals[:1], tails(network, tree.darts)]),
        parent=indices(size),
        enter=indices(size),
        leave=indices(size),
        bottom=indices(size),
        above=indices(size),
        top=indices(size),
        first_child=indices(size, NONE),
        sibling=indices(size),
        depth=indices(size),
        leap=indices(size),
        path_length=np.zeros(size),
        star_length=np.zeros(size),
    )

    _build(network, tree.darts, keys, indices(size, 0), indices(size, 0))
    return keys


def find_replacements(keys: KeyTree, crossings: Crossings) -> Replacements:
    """The crossings are those between the regions of the tree's vertices."""
    size = keys.parent.size
    found = Replacements(
        around_path=indices(size, NONE),
        around_parent=indices(size, NONE),
        between_children=indices(size, NONE),
        following=indices(crossings.dart.size),
    )
    _assign(keys, crossings, found, np.arange(size, dtype=np.int32), np.arange(size, dtype=np.int32))
    return found


@inline
def is_below(keys: KeyTree, vertex: int, ancestor: int) -> bool:
    """Tell whether a vertex is in the subtree of `ancestor`, which includes `ancestor`."""
    return keys.enter[ancestor] <= keys.enter[vertex] < keys.leave[ancestor]


@inline
def crucial_from(keys: KeyTree, vertex: int) -> int:
    """Return the first crucial vertex on the way from a vertex to the root."""
    return vertex if keys.bottom[vertex] == vertex else keys.above[vertex]


@kernel
def _build(network: Network, darts: Index, keys: KeyTree, children: Index, descendants: Index) -> None:
    """Fill `keys` from its `vertices` and the tree's `darts`. The two counts start as zeros."""
    # Upwards: each vertex starts a key path, or lengthens that of its only child.
    for place in range(darts.size - 1, -1, -1):
        vertex = keys.vertices[place + 1]
        parent = network.head[darts[place]]
        if network.is_terminal[vertex] or children[vertex] > 1:
            keys.bottom[vertex] = vertex
        path = keys.bottom[vertex]
        keys.top[path] = vertex
        keys.path_length[path] += network.length[darts[place]]
        keys.parent[vertex] = parent
        keys.bottom[parent] = path
        children[parent] += 1
        descendants[parent] += descendants[vertex] + 1

    root = keys.vertices[0]
    keys.parent[root] = keys.bottom[root] = keys.above[root] = keys.top[root] = keys.leap[root] = root
    keys.enter[root] = keys.depth[root] = 0
    keys.leave[root] = 1

    # Downwards: `leave` is the next free place in a subtree, and so ends just past it.
    for place in range(1, keys.vertices.size):
        vertex = keys.vertices[place]
        parent = keys.parent[vertex]
        keys.enter[vertex] = keys.leave[parent]
        keys.leave[vertex] = keys.enter[vertex] + 1
        keys.leave[parent] += descendants[vertex] + 1
        keys.above[vertex] = crucial_from(keys, parent)
        if keys.bottom[vertex] == vertex:
            _attach(network, keys, vertex)


@inline
def _attach(network: Network, keys: KeyTree, vertex: int) -> None:
    """Make a crucial vertex a child of the one above it."""
    above = keys.above[vertex]
    keys.sibling[vertex] = keys.first_child[above]
    keys.first_child[above] = vertex
    if not network.is_terminal[vertex]:
        keys.star_length[vertex] += keys.path_length[vertex]
    if not network.is_terminal[above]:
        keys.star_length[above] += keys.path_length[vertex]

    # Myers's skew-binary pointers: two equal leaps in a row merge into one.
    once = keys.leap[above]
    twice = keys.leap[once]
    are_equal = keys.depth[above] - keys.depth[once] == keys.depth[once] - keys.depth[twice]
    keys.leap[vertex] = twice if are_equal else above
    keys.depth[vertex] = keys.depth[above] + 1


@kernel
def _assign(keys: KeyTree, crossings: Crossings, found: Replacements, path_skip: Index, parent_skip: Index) -> None:
    """Fill `found`. The two skips are disjoint sets that lead past the key paths which have their crossing."""
    for crossing in range(crossings.dart.size):
        tail, head = crossings.tail_base[crossing], crossings.head_base[crossing]
        tail_branch = _climb(keys, tail, head, crossing, found, path_skip, parent_skip)
        head_branch = _climb(keys, head, tail, crossing, found, path_skip, parent_skip)
        if tail_branch != NONE and head_branch != NONE:
            fork = keys.above[tail_branch]
            if crossings.length[crossing] < keys.star_length[fork]:
                found.following[crossing] = found.between_children[fork]
                found.between_children[fork] = crossing


@kernel
def _climb(
    keys: KeyTree, start: int, end: int, crossing: int, found: Replacements, path_skip: Index, parent_skip: Index
) -> int:
    """Offer a crossing to the whole key paths that lead up from `start` towards `end`. Return the last, or NONE."""
    lowest = crucial_from(keys, start)
    if is_below(keys, end, keys.top[lowest]):
        return NONE

    path = find_set(path_skip, lowest)
    while not is_below(keys, end, keys.top[path]):
        found.around_path[path] = crossing
        path_skip[path] = keys.above[path]
        path = find_set(path_skip, path)

    path = find_set(parent_skip, lowest)
    while not is_below(keys, end, keys.top[keys.above[path]]):
        found.around_parent[path] = crossing
        parent_skip[path] = keys.above[path]
        path = find_set(parent_skip, path)

    path = lowest
    while not is_below(keys, end, keys.top[keys.above[path]]):
        overshoots = is_below(keys, end, keys.top[keys.leap[path]])
        path = keys.above[path] if overshoots else keys.leap[path]
    return path
