"""The shortest cycle of an undirected plane graph, by Chalermsook, Fakcharoenphol and Nanongkai's recursion.

Two paths of a shortest-path tree, joined across a face, split the faces evenly. Some shortest cycle meets
each path in one stretch, so it lies on one side, or else it parts that face from the tree's root. That is
one minimum st-cut in the dual, for which Reif's algorithm serves. O(n log^3 n).
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.cycles.level_graph import Level, thinned
from planarjit.cuts.minimum.reif import (
    Seams,
    Trees,
    crossing_lengths,
    grow_tree,
    new_seams,
    new_trees,
    slit_open,
    trace_seam,
)
from planarjit.graph.darts import Darts, Faces, find_faces, next_in_face
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped


class _Cotree(NamedTuple):
    """The links outside the tree span the faces."""

    order: Index
    up: Index  # per face: its dart on the link to its parent
    size: Index  # per face: the faces of its subtree
    side: Index


def split_by_trees(level: Level, ceiling: int, job: Job) -> tuple[int, int, int]:
    """The girth, or the ceiling if that is less; a vertex on a closed walk of that length around a cycle; the work."""
    least = ceiling
    where = NONE
    work = 0
    name = np.arange(level.darts.first.size - 1)
    keeps = np.ones((1, level.length.size), np.bool_)
    job.stage("splitting along trees")
    while True:
        darts, length = level
        is_loop = darts.head == darts.head[darts.rev]
        if (loops := np.flatnonzero(is_loop & (length < least))).size:
            least, where = int(length[loops].min()), int(name[darts.head[loops[length[loops].argmin()]]])
        keeps &= ~is_loop & (length < least)
        level, origin = thinned(level, keeps, np.zeros(name.size, np.bool_), ceiling, job)
        if origin.size == 0:
            return least, where, work
        name = name[origin]
        faces = job.run(find_faces, level.darts)
        seams = new_seams(origin.size)
        cotree = _Cotree(*(indices(faces.dart.size) for _ in _Cotree._fields))
        keeps = np.ones((2, level.length.size), np.bool_)
        work = work + level.length.size
        if size := job.run(_split, level, faces, new_trees(name.size), cotree, keeps, seams, job.signal):
            seams = Seams(*(column[:size] for column in seams))
            lengths, steps = crossing_lengths(*job.run(slit_open, level, seams), seams, ceiling, job)
            work += steps
            if lengths.min() < least:
                least, where = int(lengths.min()), int(name[seams.vertex[lengths.argmin()]])


@inline
def _in_tree(darts: Darts, into: Index, dart: int) -> bool:
    return into[darts.head[dart]] == dart or into[darts.head[darts.rev[dart]]] == darts.rev[dart]


@kernel
def _span(darts: Darts, faces: Faces, into: Index, root: int, cotree: _Cotree) -> int:
    """List a component's faces breadth first, each one's children in order around it; return their number."""
    order, up, size, _ = cotree
    order[0] = root
    up[root] = NONE
    done = 0
    count = 1
    while done < count:
        face = order[done]
        done = done + 1
        dart = faces.dart[face]
        size[face] = 1
        while True:
            if dart != up[face] and not _in_tree(darts, into, dart):
                order[count] = faces.of_dart[darts.rev[dart]]
                up[order[count]] = darts.rev[dart]
                count = count + 1
            dart = next_in_face(darts, dart)
            if dart == faces.dart[face]:
                break
    for place in range(count - 1, 0, -1):
        size[faces.of_dart[darts.rev[up[order[place]]]]] += size[order[place]]
    return count


@kernel
def _split(
    level: Level, faces: Faces, trees: Trees, cotree: _Cotree, keeps: Array, seams: Seams, signal: Signal
) -> int:
    """Give each link outside the trees to one side, and trace the seams; return their total size.

    No branch at the cotree's centroid has more than half the faces, so each side gets at least a quarter.
    """
    darts = level.darts
    size = 0
    for root in range(trees.into.size):
        if trees.settled[root]:
            continue
        grow_tree(level, root, trees, signal)
        if stopped(signal, 1):
            return 0
        centre = outer = faces.of_dart[darts.first[root]]
        count = _span(darts, faces, trees.into, outer, cotree)
        for face in cotree.order[:count]:
            if 2 * cotree.size[face] > count:
                centre = face
        _span(darts, faces, trees.into, centre, cotree)
        before = 0
        for face in cotree.order[1:count]:
            dart = cotree.up[face]
            parent = faces.of_dart[darts.rev[dart]]
            if parent == centre:
                cotree.side[face] = 2 * before + cotree.size[face] >= count - 1
                before += cotree.size[face]
            else:
                cotree.side[face] = cotree.side[parent]
            keeps[cotree.side[face], dart] = keeps[cotree.side[face], darts.rev[dart]] = False
        if centre != outer:
            size = trace_seam(darts, faces.of_dart, trees.into, faces.dart[centre], outer, seams, size)
    return size
