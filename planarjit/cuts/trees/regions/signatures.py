"""The regions and their tree, from cycles that are never listed.

Each cycle has a random word, its *mark*. The mark is added, by exclusive or, to the few paths that the cycle is made
of. One sweep hands the marks of all cycles down to the links. A face's *signature* is the sum of the marks on the links
between it and face 0, which are those of the cycles that part the two. So a region is the faces of one signature, and
the two regions beside a cycle differ by its mark.

A cycle is the shortest on the tree's path between the two faces that it was made for. Taken from the longest down, each
therefore joins the two subtrees that hold those faces. Only the smaller one is searched for the region beside it.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.path_minima import Tour, tour_of
from planarjit.cuts.trees.regions.chords import PATHS, Chords
from planarjit.cuts.trees.regions.plane import Plane
from planarjit.cuts.trees.regions.wide_lengths import Wide, set_wide, wide_at
from planarjit.graph.darts import Darts, build_darts
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, indices, int64, inverse
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job

FOUND, _KNOWN = range(2)
"""The places in `Cycles.counts`: all cycles, and those that the regions have been updated for."""


class Cycles(NamedTuple):
    """The cycles of the basis so far."""

    # Per cycle.
    faces: Index  # the two that it was made for
    length: Array
    mark: Array

    by_length: Index  # a hash table of the cycles that are not known yet; any other entry is free
    marks_on: Array  # per path: the sum of the marks that it has not handed down
    counts: Array


class FaceTree(NamedTuple):
    """A spanning tree of the primal."""

    preorder: Index
    parent: Index
    link_above: Index


class Regions(NamedTuple):
    """The region tree. Its nodes are numbered in preorder, so those below a region run up to its `after`."""

    of_face: Index
    after: Index  # per region
    beside: Index  # per cycle: the two regions that it joins
    work: int


def new_cycles(faces: int, paths: int, random: np.random.Generator) -> Cycles:
    return Cycles(
        faces=np.empty((faces - 1, 2), np.int32),
        length=np.empty((faces - 1, 2), np.int64),
        mark=random.integers(-(2**63), 2**63, faces - 1),
        by_length=_new_table(faces),
        marks_on=np.zeros(paths, np.int64),
        counts=np.zeros(2, np.int64),
    )


def _new_table(entries: int) -> Index:
    """An empty hash table that stays at most half full. Its size is a power of two."""
    return indices(2 << entries.bit_length(), NONE)


def face_tree(plane: Plane, primal: Darts) -> FaceTree:
    tour = tour_of(primal)
    links = np.flatnonzero(plane.crossed != NONE)
    link_of_dart = indices(primal.head.size)
    link_of_dart[plane.crossed[links]] = links
    link_of_dart[primal.rev[plane.crossed[links]]] = links
    return all_frozen(FaceTree(preorder=inverse(tour.enter), parent=tour.parent, link_above=link_of_dart[tour.above]))


@inline
def add_cycle(cycles: Cycles, face: int, other_face: int, length: Wide, paths: Index) -> None:
    """Record a cycle, unless one of the same length was recorded since the last update.

    That is nearly always the same cycle, found for another pair. If not, this pair is still together after the update.
    """
    mask = cycles.by_length.size - 1
    entry = length[1] & mask  # the low bits are random
    while cycles.by_length[entry] >= cycles.counts[_KNOWN]:
        if wide_at(cycles.length, cycles.by_length[entry]) == length:
            return
        entry = (entry + 1) & mask

    cycle = cycles.counts[FOUND]
    cycles.counts[FOUND] += 1
    cycles.by_length[entry] = cycle
    cycles.faces[cycle, 0] = face
    cycles.faces[cycle, 1] = other_face
    set_wide(cycles.length, cycle, length)
    for path in paths:
        cycles.marks_on[path] ^= cycles.mark[cycle]


def updated_regions(cycles: Cycles, chords: Chords, faces: FaceTree, links: int, job: Job) -> Regions | None:
    """The regions of all cycles so far, in O(n log n) and one step a path. None if a tie has made cycles cross."""
    count = int(cycles.counts[FOUND])
    paths = int(chords.counts[PATHS])
    size = faces.parent.size
    cycles.counts[_KNOWN] = count

    signature = np.zeros(size, np.int64)
    job.run(_sign_faces, chords.halves, cycles.marks_on[:paths], links, faces, signature)
    table = _Table(entries=_new_table(size), signature=np.empty(size, np.int64), of_face=indices(size))
    if job.run(_number_regions, signature, table) != count + 1:
        return None

    longest_first = np.lexsort(-cycles.length[:count, ::-1].T)
    beside = np.empty((count, 2), np.int32)
    subtrees = _Subtrees(
        leader=np.arange(count + 1, dtype=np.int32),
        following=np.arange(count + 1, dtype=np.int32),
        size=indices(count + 1, 1),
    )
    steps = job.run(_join_regions, cycles, longest_first, table, subtrees, beside)
    if steps == NONE:
        return None

    tour = _tour_of_edges(beside)
    return Regions(
        of_face=tour.enter[table.of_face],
        after=tour.leave[inverse(tour.enter)],
        beside=tour.enter[beside],
        work=steps + paths + 8 * size + count * count.bit_length(),
    )


def _tour_of_edges(ends: Index) -> Tour:
    count = len(ends)
    return tour_of(build_darts(count + 1, ends[:, 0].copy(), ends[:, 1].copy(), np.zeros(count, np.bool_)))


class _Table(NamedTuple):
    """The regions by their signatures, and in the order of their first faces."""

    entries: Index
    signature: Array  # per region
    of_face: Index


class _Subtrees(NamedTuple):
    """Per region: the subtree that the cycles taken so far have put it in."""

    leader: Index
    following: Index  # the next region of a ring through the subtree
    size: Index  # of a leader's subtree


@kernel
def _sign_faces(halves: Index, marks_on: Array, links: int, faces: FaceTree, signature: Array) -> None:
    """Hand all marks down to the links, and fill `signature`."""
    for path in range(marks_on.size - 1, links - 1, -1):
        if marks_on[path]:
            marks_on[halves[path, 0]] ^= marks_on[path]
            marks_on[halves[path, 1]] ^= marks_on[path]
            marks_on[path] = 0
    for face in faces.preorder[1:]:
        signature[face] = signature[faces.parent[face]] ^ marks_on[faces.link_above[face]]


@inline
def _entry_of(table: _Table, signature: int) -> int:
    """The entry of the table that has this signature, or the free one where it would go."""
    mask = table.entries.size - 1
    entry = signature & mask
    while table.entries[entry] != NONE and table.signature[table.entries[entry]] != signature:
        entry = (entry + 1) & mask
    return entry


@kernel
def _number_regions(signature: Array, table: _Table) -> int:
    """Fill the table from the signatures of the faces, and return the number of regions."""
    count = 0
    for face in range(signature.size):
        entry = _entry_of(table, signature[face])
        if table.entries[entry] == NONE:
            table.entries[entry] = count
            table.signature[count] = signature[face]
            count += 1
        table.of_face[face] = table.entries[entry]
    return count


@kernel
def _join_regions(cycles: Cycles, longest_first: Array, table: _Table, subtrees: _Subtrees, beside: Index) -> int:
    """Fill `beside`, and return the steps taken; NONE if the cycles form no tree."""
    leader = subtrees.leader
    following = subtrees.following
    steps = 0
    for cycle in longest_first:
        small = leader[table.of_face[cycles.faces[cycle, 0]]]
        large = leader[table.of_face[cycles.faces[cycle, 1]]]
        if subtrees.size[small] > subtrees.size[large]:
            small, large = large, small

        # Find the region of the smaller subtree that has a neighbour in the larger one across this cycle.
        found = 0
        region = small
        for _ in range(subtrees.size[small]):
            across = table.entries[_entry_of(table, table.signature[region] ^ cycles.mark[cycle])]
            if across != NONE and leader[across] == large:
                beside[cycle, 0] = region
                beside[cycle, 1] = across
                found += 1
            region = following[region]
        if found != 1 or small == large:
            return int64(NONE)

        # Merge the two subtrees, and their rings.
        for _ in range(subtrees.size[small]):
            leader[region] = large
            region = following[region]
        following[small], following[large] = following[large], following[small]
        subtrees.size[large] += subtrees.size[small]
        steps += 2 * subtrees.size[small]
    return steps
