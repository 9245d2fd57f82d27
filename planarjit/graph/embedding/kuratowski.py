"""A subdivided K5 or K3,3 in a non-planar graph, found with the planarity test as an oracle.

Blocks of neighbouring edges are deleted or contracted while the graph stays non-planar, which leaves K5
or K3,3 as a minor. Undoing the contractions gives a few dozen paths, of which the needless ones are then
dropped. The graph usually shrinks geometrically, for a few dozen linear tests in all; the bound is O(m^2).

A graph is passed around as `ends`: two rows, with the two ends of a link in each column.
"""

import numpy as np

from planarjit.graph.darts import Darts, build_darts
from planarjit.graph.embedding.planarity import has_planar_rotation
from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.structures.buckets import group_by
from planarjit.structures.union_find import merge_pairs


def kuratowski_edges(darts: Darts) -> Index:
    """The user's edges of one Kuratowski subgraph, ascending."""
    tail = darts.head[darts.rev]
    links = np.flatnonzero(tail < darts.head)
    ends = np.stack([tail[links], darts.head[links]])

    # Keep a minimal minor with the trees that were contracted into its vertices, less their dead ends.
    kept = _minimal_minor(ends)
    kept = kept[_in_cycles(_compact(ends[:, kept]))]
    ends = _compact(ends[:, kept])

    # Drop each path without which the rest is still not planar.
    path = _paths(ends)
    needed = np.ones(kept.size, np.bool_)
    for name in np.unique(path):
        if not _is_planar(ends[:, needed & (path != name)]):
            needed &= path != name

    # Against a one-way edge a dart carries NONE, so the larger of the two is an edge.
    chosen = links[kept[needed]]
    return np.sort(np.maximum(darts.edge[chosen], darts.edge[darts.rev[chosen]])).astype(np.int64)


def _compact(ends: Array) -> Array:
    """The same links, with the vertices that they use renumbered from 0."""
    used = np.zeros(ends.max(initial=0) + 1, np.bool_)
    used[ends] = True
    return (np.cumsum(used, dtype=np.int32) - 1)[ends]


def _is_planar(ends: Array) -> bool:
    tail, head = _compact(ends)
    vertices = int(max(tail.max(initial=0), head.max(initial=0))) + 1
    darts = build_darts(vertices, tail, head, directed=np.zeros(tail.size, np.bool_))
    return Job(tail.size).run(has_planar_rotation, darts)


def _minimal_minor(ends: Array) -> Index:
    """The links of a minor-minimal non-planar graph, and of a spanning tree of each of its vertices."""
    links = np.arange(ends.shape[1])
    contracted = []
    blocks = 4
    while True:  # `ends` is never planar
        # Drop parallel links and loops.
        ends = _compact(ends)
        distinct = np.unique(ends.min(0).astype(np.int64) << 32 | ends.max(0), return_index=True)[1]
        distinct = distinct[ends[0, distinct] != ends[1, distinct]]
        ends, links = ends[:, distinct], links[distinct]

        # Delete each block of links, or else contract it, or else keep it.
        before = links.size
        size = -(-links.size // blocks)
        for stop in range(before, 0, -size):
            block = slice(max(stop - size, 0), stop)
            rest = np.delete(ends, block, axis=1)
            if _is_planar(rest):
                leader, joined = merge_pairs(int(ends.max()) + 1, *ends[:, block])
                rest = leader[rest]
                if _is_planar(rest):
                    continue
                contracted.append(links[block][joined])
            ends = rest
            links = np.delete(links, block)

        # Stop once no single link can go. Use smaller blocks if this round removed little.
        if size == 1 and links.size == before:
            return np.concatenate([links, *contracted])
        if links.size > 0.75 * before:
            blocks *= 2


def _in_cycles(ends: Array) -> Array:
    """Which links are left once dangling trees are pruned."""
    first, members = group_by(ends.ravel(), int(ends.max()) + 1)
    alive = np.ones(ends.shape[1], np.bool_)
    _prune_leaves(first, members, ends[::-1].ravel(), np.diff(first), indices(first.size), alive)
    return alive


def _paths(ends: Array) -> Index:
    """Name each link by the maximal path of degree-two vertices that it lies on."""
    first, members = group_by(ends.ravel(), int(ends.max()) + 1)
    through = first[:-1][np.diff(first) == 2]
    links = members % ends.shape[1]
    return merge_pairs(ends.shape[1], links[through], links[through + 1])[0]


@kernel
def _prune_leaves(first: Index, members: Index, other: Index, degree: Index, stack: Index, alive: Array) -> None:
    """Clear `alive` for each link that ends in a leaf, until no leaf is left.

    `members` lists the ends of links by vertex, and `other` gives the vertex opposite each end.
    """
    size = 0
    for vertex in range(degree.size):
        if degree[vertex] == 1:
            stack[size] = vertex
            size += 1

    while size:
        size -= 1
        leaf = stack[size]
        for end in members[first[leaf] : first[leaf + 1]]:
            link = end % alive.size
            if alive[link]:
                alive[link] = False
                neighbour = other[end]
                degree[neighbour] -= 1
                if degree[neighbour] == 1:
                    stack[size] = neighbour
                    size += 1
