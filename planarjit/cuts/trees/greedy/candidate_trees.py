"""The candidate cycles of Wulff-Nilsen's method, as the edges of trees on the faces.

The links outside a shortest-path tree form a tree on the faces. Each of them closes a Horton cycle, which has a subtree
of faces inside. So a cycle is kept as a range of the tree's preorder, and its edges are never listed.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import CutTree
from planarjit.cuts.trees.path_minima import Row, line_up, rooted, row_workspace
from planarjit.graph.darts import Darts, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import dijkstra_on_heap
from planarjit.structures.heap import Heap, new_heap

_BATCH = 32  # trees made at a time


class Trees(NamedTuple):
    """Each array has a line for each tree: first the separator's vertices, then the two sides."""

    rows: Index  # the five arrays of a `Row`
    enter: Index  # per face: its place in the preorder
    # Per edge, by ascending weight.
    weight: Array  # infinite for no cycle
    inside: Index  # the start and the stop of the places on one side


def new_trees(count: int, faces: int) -> Trees:
    """Room for trees on this many faces."""
    return Trees(
        rows=np.empty((count, 5, faces), np.int32),
        enter=np.empty((count, faces), np.int32),
        weight=np.full((count, faces), np.inf),
        inside=np.empty((count, faces, 2), np.int32),
    )


@inline
def row_of(trees: Trees, tree: int) -> Row:
    """A view of one tree's row."""
    rows = trees.rows[tree]
    edges = trees.rows.shape[2] - 1
    return Row(vertex=rows[0], edge=rows[1][:edges], low=rows[2][:edges], middle=rows[3][:edges], high=rows[4][:edges])


def add_side_tree(trees: Trees, number: int, merged: Index, tree: CutTree) -> None:
    """Store the cut tree of one side of the separator as a tree on all the faces.

    The first of the faces that were merged stands for them in the side's tree. The others hang from it by infinite
    edges.
    """
    tour, merged_weight = rooted(len(tree.ends) + 1, tree.ends, tree.value)
    faces = np.arange(merged.size, dtype=np.int32)
    first_face = np.unique(merged, return_index=True)[1].astype(np.int32)
    is_first = first_face[merged] == faces
    parent = first_face[np.where(is_first, tour.parent[merged], merged)]
    weight = np.where(is_first, merged_weight[merged], np.inf)

    # An edge is named by the face below it.
    ascending = 1 + np.argsort(weight[1:], kind="stable")
    _add_tree(trees, number, frozen(faces), frozen(parent), ascending, row_workspace(faces.size))
    trees.weight[number, :-1] = weight[trees.rows[number, 1, :-1]]


def add_horton_trees(trees: Trees, dual: Darts, face: Index, length: Array, sources: Index, job: Job) -> None:
    """Store the tree of the Horton cycles of each source."""
    size = dual.first.size - 1
    faces = trees.weight.shape[1]
    links = np.flatnonzero(np.arange(length.size) < dual.rev)
    left = frozen(face[links])
    right = frozen(face[dual.rev[links]])

    def add_batch(start: int) -> None:
        batch = sources[start : start + _BATCH]
        weight = np.empty((batch.size, links.size))
        paths = Tree(np.empty(size), indices(size))
        _weigh_cycles(dual, length, batch, links, weight, paths, new_heap(size, np.float64), job.signal)
        _add_trees(trees, start, left, right, weight, np.argsort(weight, kind="stable"), row_workspace(faces))

    job.map(add_batch, range(0, sources.size, _BATCH))


@kernel
def _weigh_cycles(
    dual: Darts, length: Array, sources: Index, links: Index, weight: Array, paths: Tree, heap: Heap, signal: Signal
) -> None:
    """For each source, write the length of each link's Horton cycle to `weight`.

    A link of the shortest paths closes no cycle, and gets -1. `paths` and `heap` are workspace.
    """
    arcs = Arcs(dual.first, dual.head, length)
    distance, parent = paths
    for tree in range(sources.size):
        distance[:] = np.inf
        parent[:] = NONE
        distance[sources[tree]] = 0
        dijkstra_on_heap(arcs, paths, sources[tree : tree + 1], heap, signal)

        for place, dart in enumerate(links):
            tail = tail_of(dual, dart)
            head = dual.head[dart]
            in_tree = parent[head] == dart or parent[tail] == dual.rev[dart]
            weight[tree, place] = -1 if in_tree else distance[tail] + distance[head] + length[dart]


@kernel
def _add_trees(trees: Trees, start: int, left: Index, right: Index, weight: Array, order: Index, space: Index) -> None:
    """Write the trees from `start` on, one for each line of `weight`. `order` sorts those lines."""
    for line in range(weight.shape[0]):
        _add_tree(trees, start + line, left, right, order[line], space)
        for rank, link in enumerate(row_of(trees, start + line).edge):
            trees.weight[start + line, rank] = weight[line, link]


@kernel
def _add_tree(trees: Trees, tree: int, left: Index, right: Index, ascending: Index, space: Index) -> None:
    """Write the row and the preorder of the heaviest spanning tree among the edges `ascending`."""
    row = row_of(trees, tree)
    line_up(left, right, ascending, row, space)

    # `up` is the XOR of the ranks of a face's remaining edges, so at a leaf it is the only one.
    up = space[0]
    degree = space[1]
    size = space[2]
    peeled = space[3]
    next_place = space[4]
    for face in range(up.size):
        up[face] = degree[face] = 0
        size[face] = next_place[face] = 1
        trees.enter[tree, face] = 0
    for rank, edge in enumerate(row.edge):
        for end in left[edge], right[edge]:
            up[end] ^= rank
            degree[end] += 1

    # Peel the leaves, and sum the sizes of the subtrees.
    count = 0
    for leaf in range(up.size):
        face = leaf
        while degree[face] == 1:
            degree[face] = 0
            peeled[count] = face
            count += 1
            edge = row.edge[up[face]]
            parent = left[edge] ^ right[edge] ^ face
            up[parent] ^= up[face]
            degree[parent] -= 1
            size[parent] += size[face]
            face = parent

    # Hand out the places from the root down.
    for step in range(count - 1, -1, -1):
        face = peeled[step]
        edge = row.edge[up[face]]
        parent = left[edge] ^ right[edge] ^ face
        place = next_place[parent]
        next_place[parent] += size[face]
        next_place[face] = place + 1
        trees.enter[tree, face] = place
        trees.inside[tree, up[face], 0] = place
        trees.inside[tree, up[face], 1] = place + size[face]
