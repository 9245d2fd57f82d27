"""Wulff-Nilsen's recursive greedy algorithm for the cut tree of a plane graph. O(n^1.5 log n) time, O(n^1.5) space.

A cut is a cycle of the dual. The least one between two faces either avoids a separator, and then is matched in the
tree of one side, or passes a vertex of the separator, and then is a Horton cycle: two of its shortest paths and a link.
Those cycles of one vertex are the edges of a tree on the faces too. All the trees' edges are taken by ascending
weight, and one is kept when it parts two faces that are still together.

The thesis tests that on pruned copies of each tree. Here a tree's faces lie in a row in which every edge joins two
adjacent stretches, and the shorter stretch is counted. Ties are uncrossed, so paths need not be unique.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import CUTS, STEPS, CutTree, Parts, finished_tree, new_parts, with_room
from planarjit.cuts.trees.path_minima import Row, line_up, rooted
from planarjit.cuts.trees.uncrossing import Sides, flip_from, flip_link, new_sides, split_by_sides
from planarjit.division.separators.separator import separator
from planarjit.graph.darts import Darts, tail_of
from planarjit.graph.graph import dart_graph
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory
from planarjit.search.searches import Arcs, Tree, dijkstra_on_heap
from planarjit.structures.buckets import group_by
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap
from planarjit.structures.union_find import merge_pairs

BASE_VERTICES = 96
_LINES = 32  # trees made at a time


class _Trees(NamedTuple):
    """A line for each tree: first those of the separator's vertices, then those of the two sides."""

    rows: Array  # the arrays of a `Row`; an edge is a dart, or in a side's tree the face below it
    weight: Array  # per edge, ascending; infinite for no cycle
    parent: Index  # per vertex of the dual: the last dart of its shortest path
    enter: Index  # per side and face: its place in a tour of that side's tree
    leave: Index


class _Regions(NamedTuple):
    """The faces that are still together lie side by side."""

    face: Index
    place: Index
    start: Index  # per part
    tally: Index
    marked: Array  # per face
    taken: Index  # per tree: its edges so far
    heap: Heap


def greedy_cut_tree(dual: Darts, face: Index, length: Array, r: int, job: Job) -> CutTree:
    """The cut tree of the faces `0..face.max()`, which lie left of the darts. They must hang together."""
    size = dual.first.size - 1
    count = int(face.max()) + 1
    dual = all_frozen(dual)
    side = separator(dart_graph(dual)).side if size > r else np.full(size, NONE)
    sources = np.flatnonzero(side == NONE).astype(np.int32)
    length = frozen(length)
    lines = sources.size + 2
    left = frozen(face)
    right = frozen(face[dual.rev])
    require_memory(lines * (28 * count + 4 * size), "the trees of Horton cycles", 'use method "auto"')
    below = [_side_tree(dual, face, length, side == own, r, job) for own in range(2)]
    tours = np.zeros((2, 2, count), np.int32)
    trees = _Trees(
        np.empty((lines, 5, count), np.int32),
        np.full((lines, count), np.inf),
        np.empty((lines, size), np.int32),
        *tours,
    )
    for own, (merged, tree) in enumerate(below):
        _add_side(trees, own, merged, tree)

    def add_horton_trees(start: int) -> None:
        own = sources[start : start + _LINES]
        links = np.flatnonzero(np.arange(length.size) < dual.rev)
        weight = np.empty((own.size, links.size))
        spaces = (np.empty(size), new_heap(size, np.float64))
        _weigh_cycles(dual, length, own, links, trees.parent[start:], weight, *spaces, job.signal)
        order = np.argsort(weight, kind="stable")
        _line_up_all(left, right, links, weight, order, trees, start, np.empty((5, count), np.int32))

    job.map(add_horton_trees, range(0, sources.size, _LINES))
    first, crossed = group_by(face, count)
    dart_of = inverse(crossed)
    each = np.arange(count, dtype=np.int32)
    primal = all_frozen(Darts(first, right[crossed], dart_of[dual.rev[crossed]], crossed))
    parts = new_parts(primal, length[crossed])[0]
    sides = new_sides(primal)
    lists = indices(count, 0), indices(count, 0), np.zeros(count, np.bool_), indices(lines, 0)
    state = sides, trees, _Regions(each, each.copy(), *lists, new_heap(lines, np.float64)), dual, primal, dart_of
    parts.counts[STEPS] = sources.size * size + sum(tree.work for _, tree in below)
    job.advance(sources.size)
    return finished_tree(with_room(parts, lambda parts: job.run(_take_all, parts, *state, job.signal)))


def _side_tree(dual: Darts, face: Index, length: Array, inside: Array, r: int, job: Job) -> tuple[Index, CutTree]:
    """The face of the subgraph on these vertices that each face lies in, and the cut tree of those."""
    stays = inside[dual.head] & inside[dual.head[dual.rev]]
    leader = merge_pairs(int(face.max()) + 1, face[~stays], face[dual.rev[~stays]])[0]
    merged = np.unique(leader, return_inverse=True)[1].astype(np.int32)
    if not merged.any():
        return merged, CutTree(np.empty((0, 2), np.int32), np.empty(0), 0)
    place = np.cumsum(np.r_[False, stays], dtype=np.int32)
    name = np.cumsum(inside, dtype=np.int32) - 1
    first = place[dual.first[np.r_[inside, True]]]
    own = Darts(first, name[dual.head[stays]], place[dual.rev[stays]], dual.edge[stays])
    return merged, greedy_cut_tree(own, merged[face[stays]], length[stays], r, job)


def _add_side(trees: _Trees, side: int, merged: Index, tree: CutTree) -> None:
    """Each face hangs by an infinite edge from the first that it was merged with, which stands in the side's tree."""
    tour, weight = rooted(len(tree.ends) + 1, tree.ends, tree.value)
    each = np.arange(merged.size, dtype=np.int32)
    first = np.unique(merged, return_index=True)[1].astype(np.int32)
    is_first = first[merged] == each
    line = len(trees.rows) - 2 + side
    above = first[np.where(is_first, tour.parent[merged], merged)]
    weight = np.where(is_first, weight[merged], np.inf)
    row = Row(trees.rows[line, 0], *trees.rows[line, 1:, :-1])
    line_up(
        frozen(each), frozen(above), 1 + np.argsort(weight[1:], kind="stable"), row, np.empty((5, each.size), np.int32)
    )
    trees.weight[line, :-1], trees.enter[side], trees.leave[side] = (
        weight[row.edge],
        tour.enter[merged],
        tour.leave[merged],
    )


@inline
def _row(trees: _Trees, line: int) -> Row:
    rows = trees.rows[line]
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
    """A link of the shortest paths closes no cycle, and gets -1."""
    for line in range(sources.size):
        distance[:] = np.inf
        parent[line] = NONE
        distance[sources[line]] = 0
        dijkstra_on_heap(
            Arcs(dual.first, dual.head, length), Tree(distance, parent[line]), sources[line : line + 1], heap, signal
        )
        for place, dart in enumerate(links):
            tail = tail_of(dual, dart)
            head = dual.head[dart]
            in_tree = parent[line, head] == dart or parent[line, tail] == dual.rev[dart]
            weight[line, place] = -1 if in_tree else distance[tail] + distance[head] + length[dart]


@kernel
def _line_up_all(
    left: Index, right: Index, links: Index, weight: Array, order: Index, trees: _Trees, start: int, space: Index
) -> None:
    for line in range(weight.shape[0]):
        row = _row(trees, start + line)
        darts = order[line]
        for place in range(darts.size):
            darts[place] = links[darts[place]]
        line_up(left, right, darts, row, space)
        for turn in range(row.edge.size):
            trees.weight[start + line, turn] = weight[line, np.searchsorted(links, row.edge[turn])]


@inline
def _parted_pair(parts: Parts, regions: _Regions, faces: Index) -> tuple[int, int]:
    """One of these faces and one of the rest that are still together, or NONE."""
    found = other = NONE
    for face in faces:
        regions.marked[face] = True
        regions.tally[parts.part[face]] += parts.playing[face]
    for face in faces:
        if found == NONE and parts.playing[face] and regions.tally[parts.part[face]] < parts.players[parts.part[face]]:
            found, place = face + 0, regions.start[parts.part[face]] + 0
            while regions.marked[regions.face[place]]:
                place += 1
            other = regions.face[place] + 0
    for face in faces:
        regions.marked[face], regions.tally[parts.part[face]] = False, 0
    parts.counts[STEPS] += faces.size
    return found, other


@inline
def _move_out(parts: Parts, regions: _Regions, own: int, moved: int) -> None:
    """Put the faces that the last cut took from a region at its end, as a region of their own."""
    place = regions.start[parts.counts[CUTS]] = regions.start[own] + parts.players[own]
    for face in parts.closed[:moved]:
        if moved == 1 or parts.playing[face]:
            other, old = regions.face[place], regions.place[face]
            regions.face[old], regions.place[other] = other, old
            regions.face[place] = face
            regions.place[face] = place
            place = place + 1


@kernel
def _take_all(
    parts: Parts,
    sides: Sides,
    trees: _Trees,
    regions: _Regions,
    dual: Darts,
    primal: Darts,
    dart_of: Index,
    signal: Signal,
) -> bool:
    """Go on from where the last call ran out of room."""
    heap = regions.heap
    size = 0
    sources = trees.rows.shape[0] - 2
    heap.slot[:] = 0
    for line in range(sources + 2):
        size = heap_offer(heap, size, line, trees.weight[line, regions.taken[line]])
    while parts.counts[CUTS] < parts.value.size and heap.key[0] < np.inf:
        line = heap.item[0] + 0
        row = _row(trees, line)
        turn = regions.taken[line]
        low = row.low[turn]
        middle = row.middle[turn]
        high = row.high[turn]
        edge = row.edge[turn] + 0
        a, b = _parted_pair(
            parts, regions, row.vertex[low:middle] if 2 * middle < low + high else row.vertex[middle:high]
        )
        if a == NONE:
            regions.taken[line] += 1
            size = heap_offer(heap, heap_pop(heap, size), line, trees.weight[line, turn + 1])
            continue
        own = parts.part[a] + 0
        if line < sources:
            flip_link(sides, primal, dart_of[edge])
            for end in dual.head[edge], tail_of(dual, edge):
                dart = trees.parent[line, end]
                while dart != NONE:
                    flip_link(sides, primal, dart_of[dart])
                    dart = trees.parent[line, tail_of(dual, dart)]
            moved = split_by_sides(parts, sides, sides.tour.enter, a, b)
        else:
            flip_from(sides, trees.enter[line - sources, edge])
            flip_from(sides, trees.leave[line - sources, edge])
            moved = split_by_sides(parts, sides, trees.enter[line - sources], a, b)
        if moved == 0 or stopped(signal, 0):
            return False
        _move_out(parts, regions, own, moved)
    return True
