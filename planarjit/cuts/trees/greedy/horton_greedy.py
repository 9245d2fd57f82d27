"""Wulff-Nilsen's recursive greedy algorithm for the cut tree of a plane graph. O(n^1.5 log n) time, O(n^1.5) space.

A cut is a cycle of the dual, and the graph's vertices are the dual's faces. The shortest cycle between two faces either
avoids a separator, and then the cut tree of one side has one as short; or it passes a vertex of the separator, and then
it is a Horton cycle: two shortest paths from that vertex, and a link. The Horton cycles of one vertex are the edges of
a tree on the faces too. All these trees' edges are taken by ascending weight, and one is kept when it separates two
faces that are still in one *region*.

The thesis tests that on pruned copies of each tree. Here a tree's faces lie in a row in which every edge joins two
adjacent stretches, and the shorter stretch is counted, which is O(n log n) for a whole tree. No cycle is ever walked:
its length is a sum of two distances and a link, and its sides are read off its tree.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.gomory_hu_contraction import NO_CUTS, CutTree
from planarjit.cuts.trees.greedy.candidate_trees import Trees, add_horton_trees, add_side_tree, new_trees, row_of
from planarjit.cuts.trees.greedy.region_rings import CUTS, STEPS, Regions, one_region, split_region, tree_edges
from planarjit.division.separators.separator import separator
from planarjit.graph.darts import Darts
from planarjit.graph.graph import dart_graph
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, int64
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.runtime.memory import require_memory
from planarjit.structures.heap import Heap, heap_offer, heap_pop, new_heap
from planarjit.structures.union_find import merge_pairs

BASE_VERTICES = 96


class _Choice(NamedTuple):
    """The state of the greedy choice."""

    tally: Index  # per region; zero between tests
    is_marked: Array  # per face; False between tests
    taken: Index  # per tree: how many of its edges are done
    heap: Heap  # the trees, by the weight of their next edge
    value: Array  # per cut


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
    require_memory(num_trees * 64 * faces, "the trees of Horton cycles", 'use method "auto"')

    # Gather the candidates.
    side_trees = [_side_tree(dual, face, length, side == number, r, job) for number in range(2)]
    trees = new_trees(num_trees, faces)
    for number, (merged, tree) in enumerate(side_trees, sources.size):
        add_side_tree(trees, number, merged, tree)
    add_horton_trees(trees, dual, face, length, sources, job)
    work = num_trees * (size + length.size + faces) + sum(tree.work for _, tree in side_trees)

    # Choose among them.
    regions = job.run(one_region, trees.enter)
    choice = _Choice(
        tally=indices(faces, 0),
        is_marked=np.zeros(faces, np.bool_),
        taken=indices(num_trees, 0),
        heap=new_heap(num_trees, np.float64),
        value=np.empty(faces - 1),
    )
    job.advance(sources.size)
    job.run(_take_greedily, trees, regions, choice, job.signal)
    return CutTree(tree_edges(regions), choice.value, work + int(regions.counts[STEPS]))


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


@kernel
def _take_greedily(trees: Trees, regions: Regions, choice: _Choice, signal: Signal) -> None:
    """Make the cuts, lightest candidate first, and write their values.

    Invariant: no candidate that is done separates two faces of one region.
    """
    heap = choice.heap
    size = 0
    for tree in range(choice.taken.size):
        size = heap_offer(heap, size, tree, trees.weight[tree, 0])

    while regions.counts[CUTS] < choice.value.size and not stopped(signal, 0):
        tree = int64(heap.item[0])
        rank = choice.taken[tree]
        _try_candidate(trees, regions, choice, tree, rank)
        choice.taken[tree] += 1
        size = heap_pop(heap, size)
        size = heap_offer(heap, size, tree, trees.weight[tree, rank + 1])


@inline
def _try_candidate(trees: Trees, regions: Regions, choice: _Choice, tree: int, rank: int) -> None:
    """Split each region that has faces on both sides of a candidate. Only ties make that more than one."""
    # The tree's lighter edges separate no region. So such a region lies in the two stretches that this edge joins.
    row = row_of(trees, tree)
    low = row.low[rank]
    middle = row.middle[rank]
    high = row.high[rank]
    stretch = row.vertex[low:middle] if 2 * middle < low + high else row.vertex[middle:high]
    for face in stretch:
        choice.is_marked[face] = True
        choice.tally[regions.region[face]] += 1

    for face in stretch:
        region = regions.region[face]
        marked = choice.tally[region]
        if marked == regions.num_white[region]:
            continue
        place = int64(regions.start[region])
        while choice.is_marked[regions.white[place]]:
            place += 1

        start = int64(trees.inside[tree, rank, 0])
        stop = int64(trees.inside[tree, rank, 1])
        choice.value[regions.counts[CUTS]] = trees.weight[tree, rank]
        split_region(regions, tree, start, stop, int64(face), int64(regions.white[place]))
        choice.tally[region] = 0
        choice.tally[regions.region[face]] = marked

    for face in stretch:
        choice.is_marked[face] = False
        choice.tally[regions.region[face]] = 0
    regions.counts[STEPS] += stretch.size
