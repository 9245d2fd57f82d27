"""Wulff-Nilsen's recursive greedy algorithm for the cut tree of a plane graph. O(n^1.5 log n) time, O(n^1.5) space.

A cut is a cycle of the dual, and the graph's vertices are the dual's faces. The shortest cycle between two faces either
avoids a separator, and then the cut tree of one side has one as short; or it passes a vertex of the separator, and then
it is a Horton cycle: two shortest paths from that vertex, and a link. The Horton cycles of one vertex are the edges of
a tree on the faces too. All these trees' edges are taken by ascending weight, and one is kept when it separates two
faces that are still in one *region*, that is, are terminals of one part.

The thesis tests that on pruned copies of each tree. Here a tree's faces lie in a row in which every edge joins two
adjacent stretches, and the shorter stretch is counted. Ties are uncrossed, so paths need not be unique.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import (
    CUTS,
    NO_CUTS,
    STEPS,
    CutTree,
    Parts,
    finished_tree,
    new_parts,
    with_room,
)
from planarjit.cuts.trees.path_minima import Row, line_up, rooted, row_workspace
from planarjit.cuts.trees.uncrossing import Sides, flip_from, flip_link, new_sides, split_by_sides
from planarjit.division.separators.separator import separator
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.graph import dart_graph
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, int64, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory
from planarjit.search.arcs import Arcs, Tree
from planarjit.search.searches import dijkstra_on_heap
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap
from planarjit.structures.union_find import merge_pairs

BASE_VERTICES = 96
_BATCH = 32  # trees made at a time


class _Trees(NamedTuple):
    """The trees of candidate cycles: first one for each vertex of the separator, then those of the two sides."""

    # Per tree.
    rows: Array  # the five arrays of a `Row`; an edge is a dart, or in a side's tree the face below it
    weight: Array  # per edge, ascending; infinite for no cycle
    parent: Index  # per vertex of the dual: the last dart of its shortest path
    # Per side and face: its places in a tour of that side's tree.
    enter: Index
    leave: Index


class _Regions(NamedTuple):
    """The state of the greedy choice."""

    face: Index  # the faces, with those of each region side by side
    place: Index  # per face: where it is in `face`
    start: Index  # per part: where its region starts in `face`
    tally: Index  # per part; zero between tests
    is_marked: Array  # per face; False between tests
    taken: Index  # per tree: how many of its edges are done
    heap: Heap  # the trees, by the weight of their next edge


class _Duals(NamedTuple):
    """A plane graph and its dual."""

    dual: Darts
    primal: Darts
    crossed: Index  # per dart of the dual: its dart of `primal`


def greedy_cut_tree(dual: Darts, face: Index, length: Array, r: int, job: Job) -> CutTree:
    """The cut tree of the faces `0..face.max()` of `dual`. `face` is the one left of each dart.

    Every face must be reachable from every other across links. A graph of at most `r` vertices is all separator.
    """
    size = dual.first.size - 1
    faces = int(face.max()) + 1
    dual = all_frozen(dual)
    length = frozen(length)
    side = separator(dart_graph(dual)).side if size > r else np.full(size, NONE)
    sources = np.flatnonzero(side == NONE).astype(np.int32)
    num_trees = sources.size + 2
    require_memory(num_trees * (28 * faces + 4 * size), "the trees of Horton cycles", 'use method "auto"')

    # Gather the candidates.
    side_trees = [_side_tree(dual, face, length, side == number, r, job) for number in range(2)]
    trees = _Trees(
        rows=np.empty((num_trees, 5, faces), np.int32),
        weight=np.full((num_trees, faces), np.inf),
        parent=np.empty((num_trees, size), np.int32),
        enter=np.zeros((2, faces), np.int32),
        leave=np.zeros((2, faces), np.int32),
    )
    for number, (merged, tree) in enumerate(side_trees):
        _add_side_tree(trees, number, merged, tree)
    _add_horton_trees(trees, dual, face, length, sources, job)

    # Build the graph whose vertices are the faces. Its `edge` is the dual's dart.
    first, dual_dart = group_by(face, faces)
    crossed = inverse(dual_dart)
    back = dual.rev[dual_dart]
    primal = all_frozen(Darts(first, head=face[back], rev=crossed[back], edge=dual_dart))
    duals = _Duals(dual, primal, crossed)

    # Choose among the candidates.
    parts, _ = new_parts(primal, length[dual_dart])
    parts.counts[STEPS] = sources.size * size + sum(tree.work for _, tree in side_trees)
    sides = new_sides(primal)
    regions = _one_region(faces, num_trees)
    job.advance(sources.size)
    parts = with_room(parts, lambda parts: job.run(_take_greedily, parts, sides, trees, regions, duals, job.signal))
    return finished_tree(parts)


def _one_region(faces: int, num_trees: int) -> _Regions:
    return _Regions(
        face=np.arange(faces, dtype=np.int32),
        place=np.arange(faces, dtype=np.int32),
        start=indices(faces, 0),
        tally=indices(faces, 0),
        is_marked=np.zeros(faces, np.bool_),
        taken=indices(num_trees, 0),
        heap=new_heap(num_trees, np.float64),
    )


def _side_tree(dual: Darts, face: Index, length: Array, inside: Array, r: int, job: Job) -> tuple[Index, CutTree]:
    """Recurse on the subgraph of the vertices `inside`. Return its face that each old face lies in, and its tree."""
    # Deleting a link merges the faces on its two sides.
    stays = inside[dual.head] & inside[dual.head[dual.rev]]
    leader = merge_pairs(int(face.max()) + 1, face[~stays], face[dual.rev[~stays]])[0]
    merged = np.unique(leader, return_inverse=True)[1].astype(np.int32)
    if not merged.any():
        return merged, NO_CUTS

    new_dart = np.cumsum(np.r_[False, stays], dtype=np.int32)
    new_vertex = np.cumsum(inside, dtype=np.int32) - 1
    subgraph = Darts(
        first=new_dart[dual.first[np.r_[inside, True]]],
        head=new_vertex[dual.head[stays]],
        rev=new_dart[dual.rev[stays]],
        edge=dual.edge[stays],
    )
    return merged, greedy_cut_tree(subgraph, merged[face[stays]], length[stays], r, job)


def _add_side_tree(trees: _Trees, side: int, merged: Index, tree: CutTree) -> None:
    """Store a side's tree as a tree on all the faces.

    The first of the faces that were merged stands for them in the side's tree. The others hang from it by infinite
    edges.
    """
    tour, merged_weight = rooted(len(tree.ends) + 1, tree.ends, tree.value)
    faces = np.arange(merged.size, dtype=np.int32)
    first_face = np.unique(merged, return_index=True)[1].astype(np.int32)
    is_first = first_face[merged] == faces
    parent = first_face[np.where(is_first, tour.parent[merged], merged)]
    weight = np.where(is_first, merged_weight[merged], np.inf)

    number = len(trees.rows) - 2 + side
    row = Row(trees.rows[number, 0], *trees.rows[number, 1:, :-1])
    ascending = 1 + np.argsort(weight[1:], kind="stable")
    line_up(frozen(faces), frozen(parent), ascending, row, row_workspace(faces.size))
    trees.weight[number, :-1] = weight[row.edge]
    trees.enter[side] = tour.enter[merged]
    trees.leave[side] = tour.leave[merged]


def _add_horton_trees(trees: _Trees, dual: Darts, face: Index, length: Array, sources: Index, job: Job) -> None:
    """Store the tree of the Horton cycles of each source."""
    size = dual.first.size - 1
    faces = trees.weight.shape[1]
    left = frozen(face)
    right = frozen(face[dual.rev])
    links = np.flatnonzero(np.arange(length.size) < dual.rev)

    def add_batch(start: int) -> None:
        batch = sources[start : start + _BATCH]
        weight = np.empty((batch.size, links.size))
        heap = new_heap(size, np.float64)
        _weigh_cycles(dual, length, batch, links, trees.parent[start:], weight, np.empty(size), heap, job.signal)
        order = np.argsort(weight, kind="stable")
        _line_up_all(left, right, links, weight, order, trees, start, row_workspace(faces))

    job.map(add_batch, range(0, sources.size, _BATCH))


@inline
def _row(trees: _Trees, tree: int) -> Row:
    """A view of one tree's row."""
    rows = trees.rows[tree]
    edges = trees.rows.shape[2] - 1
    return Row(rows[0], rows[1][:edges], rows[2][:edges], rows[3][:edges], rows[4][:edges])


@kernel
def _weigh_cycles(
    dual: Darts,
    length: Array,
    sources: Index,
    links: Index,
    parent: Index,
    weight: Array,
    distance: Array,
    heap: Heap,
    signal: Signal,
) -> None:
    """For each source, write its shortest-path tree to `parent`, and each link's Horton cycle's length to `weight`.

    A link of the shortest paths closes no cycle, and gets -1. `distance` and `heap` are workspace.
    """
    arcs = Arcs(dual.first, dual.head, length)
    for tree in range(sources.size):
        distance[:] = np.inf
        parent[tree] = NONE
        distance[sources[tree]] = 0
        dijkstra_on_heap(arcs, Tree(distance, parent[tree]), sources[tree : tree + 1], heap, signal)

        for place, dart in enumerate(links):
            tail = tail_of(dual, dart)
            head = dual.head[dart]
            in_tree = parent[tree, head] == dart or parent[tree, tail] == dual.rev[dart]
            weight[tree, place] = -1 if in_tree else distance[tail] + distance[head] + length[dart]


@kernel
def _line_up_all(
    left: Index, right: Index, links: Index, weight: Array, order: Index, trees: _Trees, start: int, space: Index
) -> None:
    """Write the rows and weights of the trees from `start` on. `order` sorts each line of `weight`, and is used up."""
    for tree in range(weight.shape[0]):
        ascending = order[tree]
        for place in range(ascending.size):
            ascending[place] = links[ascending[place]]

        row = _row(trees, start + tree)
        line_up(left, right, ascending, row, space)
        for rank in range(row.edge.size):
            trees.weight[start + tree, rank] = weight[tree, np.searchsorted(links, row.edge[rank])]


@kernel
def _take_greedily(parts: Parts, sides: Sides, trees: _Trees, regions: _Regions, duals: _Duals, signal: Signal) -> bool:
    """Make the cuts, lightest candidate first. Return False if out of room, or stopped; another call goes on.

    Invariant: no candidate that is done separates two faces of one region.
    """
    num_sources = trees.rows.shape[0] - 2
    heap = regions.heap
    heap.slot[:] = 0
    size = 0
    for tree in range(num_sources + 2):
        size = heap_offer(heap, size, tree, trees.weight[tree, regions.taken[tree]])

    while parts.counts[CUTS] < parts.value.size and heap.key[0] < np.inf:
        # Test the lightest candidate on the shorter of the two stretches that it joins.
        tree = int64(heap.item[0])
        row = _row(trees, tree)
        rank = regions.taken[tree]
        low = row.low[rank]
        middle = row.middle[rank]
        high = row.high[rank]
        stretch = row.vertex[low:middle] if 2 * middle < low + high else row.vertex[middle:high]
        a, b = _separated_pair(parts, regions, stretch)
        if a == NONE:
            regions.taken[tree] += 1
            size = heap_pop(heap, size)
            size = heap_offer(heap, size, tree, trees.weight[tree, rank + 1])
            continue

        # Split the region. The candidate stays in the heap, since it may split other regions too.
        old_part = int64(parts.part[a])
        edge = int64(row.edge[rank])
        if tree < num_sources:
            _flip_horton_cycle(sides, duals, trees.parent[tree], edge)
            moved = split_by_sides(parts, sides, sides.tour.enter, a, b)
        else:
            side = tree - num_sources
            flip_from(sides, trees.enter[side, edge])
            flip_from(sides, trees.leave[side, edge])
            moved = split_by_sides(parts, sides, trees.enter[side], a, b)
        if moved == 0 or stopped(signal, 0):
            return False
        _split_region(parts, regions, old_part, moved)
    return True


@inline
def _flip_horton_cycle(sides: Sides, duals: _Duals, parent: Index, closing: int) -> None:
    """Put a dart and the shortest paths to its ends into the cut. What the two paths share cancels."""
    dual = duals.dual
    flip_link(sides, duals.primal, duals.crossed[closing])
    for end in dual.head[closing], tail_of(dual, closing):
        dart = parent[end]
        while dart != NONE:
            flip_link(sides, duals.primal, duals.crossed[dart])
            dart = parent[tail_of(dual, dart)]


@inline
def _separated_pair(parts: Parts, regions: _Regions, faces: Index) -> tuple[int, int]:
    """Return one of these faces and one of the other faces that are in the same region; or NONE twice."""
    for face in faces:
        regions.is_marked[face] = True
        regions.tally[parts.part[face]] += parts.is_terminal[face]

    inside = outside = NONE
    for face in faces:
        part = parts.part[face]
        if parts.is_terminal[face] and regions.tally[part] < parts.num_terminals[part]:
            place = int64(regions.start[part])
            while regions.is_marked[regions.face[place]]:
                place += 1
            inside = int64(face)
            outside = int64(regions.face[place])
            break

    for face in faces:
        regions.is_marked[face] = False
        regions.tally[parts.part[face]] = 0
    parts.counts[STEPS] += faces.size
    return inside, outside


@inline
def _split_region(parts: Parts, regions: _Regions, old_part: int, moved: int) -> None:
    """Swap the faces that the last cut took from a region to its end, where they are a region of their own."""
    new_part = parts.counts[CUTS]
    place = regions.start[old_part] + parts.num_terminals[old_part]
    regions.start[new_part] = place
    for face in parts.side[:moved]:
        if moved == 1 or parts.is_terminal[face]:  # a lone face has just ceased to be a terminal
            displaced = regions.face[place]
            old_place = regions.place[face]
            regions.face[old_place] = displaced
            regions.place[displaced] = old_place
            regions.face[place] = face
            regions.place[face] = place
            place += 1
