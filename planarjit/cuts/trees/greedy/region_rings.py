"""The regions of Wulff-Nilsen's method, split by side tests alone. O(√n log n) for each face and each cut, amortised.

The *members* of a region are its *white* faces, which no kept cycle has separated, and a *black* one for the far side
of each cycle that bounds it. A black member stands for one face on that far side. By Gusfield's lemma it may simply
follow that face, so tied cycles may cross.

The thesis keeps each tree of candidates contracted to each region. Here that tree is a *ring* of the region's members
in the tree's preorder. A cycle's two sides are then two arcs of the ring, and the shorter one is listed and moved. A
small region has only the first ring, in any order, and all its members are tested.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel

CUTS, STEPS = range(2)
"""The places in `Regions.counts`."""
SMALL_REGION = 1.0
"""A region is small with up to this many members, times the root of the number of faces."""
_NEXT, _PREVIOUS = range(2)


class Regions(NamedTuple):
    """With n faces, those are the white members. Cut i makes region i + 1, and the black members n + 2i, n + 2i + 1."""

    enter: Index  # per tree and face: its place in the preorder
    rings: Index  # per tree and member: the next member and the previous one
    # Per member.
    stands_for: Index
    region: Index
    # Per region.
    num_members: Index
    num_white: Index
    start: Index  # where its white members start in `white`

    white: Index  # the faces, with those of each region side by side
    place: Index  # per face: where it is in `white`
    moved: Index  # workspace: two lists of members
    buckets: Index  # workspace of the sort
    small: int  # the most members of a small region
    counts: Array


def one_region(enter: Index) -> Regions:
    """All faces in one region."""
    num_trees, faces = enter.shape
    root = math.isqrt(faces) + 1

    regions = Regions(
        enter=enter,
        rings=np.empty((num_trees, 3 * faces, 2), np.int32),
        stands_for=np.arange(3 * faces, dtype=np.int32),
        region=indices(3 * faces, 0),
        num_members=indices(faces, faces),
        num_white=indices(faces, faces),
        start=indices(faces, 0),
        white=np.arange(faces, dtype=np.int32),
        place=np.arange(faces, dtype=np.int32),
        moved=np.tile(np.arange(faces + 1, dtype=np.int32), (2, 1)),
        buckets=indices(root + 1),
        small=int(SMALL_REGION * root),
        counts=np.zeros(2, np.int64),
    )

    _make_rings(regions, faces)
    return regions


def tree_edges(regions: Regions) -> Index:
    """Once every region has one white face: for each cut, the faces of the regions that its black members are in."""
    faces = regions.white.size
    black = regions.region[faces : faces + 2 * (faces - 1)]
    return regions.white[regions.start[black]].reshape(-1, 2)


@kernel
def split_region(regions: Regions, tree: int, start: int, stop: int, a: int, b: int) -> None:
    """Split the region of two faces by a cycle between them, around the places `start..stop - 1` of a tree."""
    old = regions.region[a]
    is_large = regions.num_members[old] > regions.small

    # List one side in `moved`. In a large region, try both with a doubling limit, so as to find a short arc.
    if is_large:
        limit = 1
        count = _list_arc(regions, tree, start, stop, a, limit)
        while count == NONE:
            a, b = b, a
            limit *= 2
            count = _list_arc(regions, tree, start, stop, a, limit)
    else:
        count = _list_side(regions, tree, start, stop, a)
    moved = regions.moved[0][:count]

    cut = regions.counts[CUTS]
    regions.counts[CUTS] += 1
    new = cut + 1
    staying = regions.white.size + 2 * cut
    leaving = staying + 1
    regions.stands_for[staying] = a
    regions.stands_for[leaving] = b
    regions.region[staying] = old
    regions.region[leaving] = new
    regions.num_members[old] += 1 - count
    regions.num_members[new] = count + 1

    # In the old rings, one black member takes the place of the face that it stands for.
    for ring in regions.rings[: len(regions.rings) if is_large else 1]:
        _link(ring, staying, ring[a, _NEXT])
        _link(ring, a, staying)
        for member in moved:
            _link(ring, ring[member, _PREVIOUS], ring[member, _NEXT])
        regions.counts[STEPS] += count

    _move_members(regions, moved, old, new)
    regions.moved[0, count] = leaving
    _make_rings(regions, count + 1)


@inline
def _link(ring: Index, member: int, following: int) -> None:
    """Make one member follow another."""
    ring[member, _NEXT] = following
    ring[following, _PREVIOUS] = member


@inline
def _is_inside(regions: Regions, tree: int, start: int, stop: int, member: int) -> bool:
    """The side test."""
    regions.counts[STEPS] += 1
    return start <= regions.enter[tree, regions.stands_for[member]] < stop


@inline
def _list_arc(regions: Regions, tree: int, start: int, stop: int, seed: int, limit: int) -> int:
    """List the seed's side in `moved`, going both ways round the tree's ring. Return its size, or NONE past `limit`."""
    ring = regions.rings[tree]
    side = _is_inside(regions, tree, start, stop, seed)
    regions.moved[0, 0] = seed
    count = 1
    for direction in _NEXT, _PREVIOUS:
        member = ring[seed, direction]
        while _is_inside(regions, tree, start, stop, member) == side:
            if count == limit:
                return NONE
            regions.moved[0, count] = member
            count += 1
            member = ring[member, direction]
    return count


@inline
def _list_side(regions: Regions, tree: int, start: int, stop: int, seed: int) -> int:
    """List the seed's side in `moved`, by testing all members of its region. Return its size."""
    side = _is_inside(regions, tree, start, stop, seed)
    count = 0
    member = seed
    for _ in range(regions.num_members[regions.region[seed]]):
        if _is_inside(regions, tree, start, stop, member) == side:
            regions.moved[0, count] = member
            count += 1
        member = int64(regions.rings[0, member, _NEXT])
    return count


@inline
def _move_members(regions: Regions, moved: Index, old: int, new: int) -> None:
    """Give members their new region. Its white faces are swapped to the end of the old region's."""
    regions.num_white[new] = 0
    for member in moved:
        regions.region[member] = new
        if member < regions.white.size:
            regions.num_white[old] -= 1
            regions.num_white[new] += 1
            last = regions.start[old] + regions.num_white[old]
            displaced = regions.white[last]
            regions.white[regions.place[member]] = displaced
            regions.place[displaced] = regions.place[member]
            regions.white[last] = member
            regions.place[member] = last
    regions.start[new] = regions.start[old] + regions.num_white[old]


@kernel
def _make_rings(regions: Regions, count: int) -> None:
    """Link the first `count` members in `moved` as a region of their own."""
    members = regions.moved[0][:count]
    spare = regions.moved[1][:count]
    is_large = count > regions.small
    for tree in range(len(regions.rings) if is_large else 1):
        if is_large:  # a place has two digits to the base √n, so this sort is linear
            _sort_by_digit(regions, tree, 1, members, spare)
            _sort_by_digit(regions, tree, regions.buckets.size - 1, spare, members)
        for place in range(count):
            _link(regions.rings[tree], members[place - 1 if place else count - 1], members[place])
        regions.counts[STEPS] += count


@inline
def _sort_by_digit(regions: Regions, tree: int, unit: int, members: Index, ordered: Index) -> None:
    """Write the members to `ordered`, in a stable order of one digit of their places in a tree."""
    buckets = regions.buckets
    base = buckets.size - 1
    enter = regions.enter[tree]
    buckets[:] = 0
    for member in members:
        buckets[enter[regions.stands_for[member]] // unit % base + 1] += 1
    for digit in range(base):
        buckets[digit + 1] += buckets[digit]
    for member in members:
        digit = enter[regions.stands_for[member]] // unit % base
        ordered[buckets[digit]] = member
        buckets[digit] += 1
    regions.counts[STEPS] += members.size + base
