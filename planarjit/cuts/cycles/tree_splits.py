"""The shortest cycle of an undirected plane graph, by Chalermsook, Fakcharoenphol and Nanongkai's recursion.

Two paths of a shortest-path tree, joined across a face, split the faces evenly. Some shortest cycle meets each path in
one stretch. So that cycle lies on one side, or else it separates that face from the tree's root. The second case is one
minimum st-cut in the dual, for which Reif's algorithm serves. O(n log^3 n).
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.cycles.level_graph import Level, thinned
from planarjit.cuts.minimum.reif import (
    Seams,
    Trees,
    crossing_lengths,
    first_steps,
    grow_tree,
    new_seams,
    new_trees,
    slit_open,
    trace_seam,
)
from planarjit.graph.darts import Darts, Faces, find_faces, next_in_face, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped


class _Cotree(NamedTuple):
    """The spanning tree of the faces that the links outside the shortest-path tree form."""

    order: Index  # the faces of one component, breadth first
    # Per face.
    up: Index  # its dart on the link to its parent
    size: Index  # the faces of its subtree
    side: Index  # 0 or 1


def _new_cotree(faces: int) -> _Cotree:
    return _Cotree(order=indices(faces), up=indices(faces), size=indices(faces), side=indices(faces))


def split_by_trees(level: Level, ceiling: int, job: Job) -> tuple[int, int, int]:
    """The girth, or the ceiling if that is less; a vertex on a closed walk of that length around a cycle; the work."""
    least = ceiling
    best_vertex = NONE
    work = 0
    original = np.arange(level.darts.first.size - 1)  # per vertex of this level
    keeps = np.ones((1, level.length.size), np.bool_)  # per side: the darts that go on to the next level

    job.stage("splitting along trees")
    while True:
        # The recursion ends in loops, since thinning turns a lone cycle into one.
        darts, length = level
        is_loop = darts.head == darts.head[darts.rev]
        loops = np.flatnonzero(is_loop & (length < least))
        if loops.size:
            shortest = loops[length[loops].argmin()]
            least = int(length[shortest])
            best_vertex = int(original[darts.head[shortest]])

        # Go down a level.
        keeps &= ~is_loop & (length < least)
        level, origin = thinned(level, keeps, np.zeros(original.size, np.bool_), ceiling, job)
        if origin.size == 0:
            return least, best_vertex, work
        original = original[origin]
        work += level.length.size

        # Split each component in two.
        faces = job.run(find_faces, level.darts)
        seams = new_seams(origin.size)
        keeps = np.ones((2, level.length.size), np.bool_)
        cotree = _new_cotree(faces.dart.size)
        seam_size = job.run(_split, level, faces, new_trees(origin.size), cotree, keeps, seams, job.signal)
        if seam_size == 0:
            continue

        # Find the cycles that lie on neither side.
        seams = first_steps(seams, seam_size)
        slit, leaves = job.run(slit_open, level, seams)
        lengths, steps = crossing_lengths(slit, leaves, seams, ceiling, job)
        work += steps
        if lengths.min() < least:
            least = int(lengths.min())
            best_vertex = int(original[seams.vertex[lengths.argmin()]])


@inline
def _in_tree(darts: Darts, into: Index, dart: int) -> bool:
    """Whether a dart's link is in the tree that `into` gives."""
    return into[darts.head[dart]] == dart or into[tail_of(darts, dart)] == darts.rev[dart]


@kernel
def _root_cotree(darts: Darts, faces: Faces, into: Index, root: int, cotree: _Cotree) -> int:
    """Write `order`, `up` and `size` for the component of the face `root`. Return its number of faces.

    Each face's children are listed in their order around it.
    """
    order = cotree.order
    up = cotree.up
    order[0] = root
    up[root] = NONE
    scanned = 0
    count = 1
    while scanned < count:
        face = order[scanned]
        scanned += 1
        cotree.size[face] = 1
        dart = faces.dart[face]
        while True:
            if dart != up[face] and not _in_tree(darts, into, dart):
                child = faces.of_dart[darts.rev[dart]]
                up[child] = darts.rev[dart]
                order[count] = child
                count += 1
            dart = next_in_face(darts, dart)
            if dart == faces.dart[face]:
                break

    for place in range(count - 1, 0, -1):
        face = order[place]
        parent = faces.of_dart[darts.rev[up[face]]]
        cotree.size[parent] += cotree.size[face]
    return count


@kernel
def _split(
    level: Level, faces: Faces, trees: Trees, cotree: _Cotree, keeps: Array, seams: Seams, signal: Signal
) -> int:
    """Grow a tree in each component, and take each link outside it out of one row of `keeps`.

    Write to `seams` the tree's path from the splitting face to the root. Return the total size of the seams.
    No branch at the cotree's centroid has more than half the faces, so each side gets at least a quarter.
    """
    darts = level.darts
    seam_size = 0
    for root in range(trees.into.size):
        if trees.settled[root]:
            continue
        grow_tree(level, root, trees, signal)
        if stopped(signal, 1):
            return 0

        # The centroid is the deepest face with more than half of the faces below it.
        outer = faces.of_dart[darts.first[root]]
        count = _root_cotree(darts, faces, trees.into, outer, cotree)
        centroid = outer
        for face in cotree.order[:count]:
            if 2 * cotree.size[face] > count:
                centroid = face

        # Going round the centroid, the branches whose middle comes in the first half are side 0.
        _root_cotree(darts, faces, trees.into, centroid, cotree)
        faces_before = 0
        for face in cotree.order[1:count]:
            dart = cotree.up[face]
            parent = faces.of_dart[darts.rev[dart]]
            if parent == centroid:
                cotree.side[face] = 2 * faces_before + cotree.size[face] >= count - 1
                faces_before += cotree.size[face]
            else:
                cotree.side[face] = cotree.side[parent]
            keeps[cotree.side[face], dart] = keeps[cotree.side[face], darts.rev[dart]] = False

        if centroid != outer:
            seam_size = trace_seam(darts, faces.of_dart, trees.into, faces.dart[centroid], outer, seams, seam_size)
    return seam_size
