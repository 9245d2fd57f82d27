"""The least `label[i] + distance[i, j]` for each j, by SMAWK, where i and j are places around one face.

For places i < i' < j < j' the paths from i to j and from i' to j' cross. So with the targets in descending order, the
*offers* from earlier places to later ones are Monge. A rectangle of offers takes one call of SMAWK. The triangle of all
i < j among b places takes O(b log log b), as in Aggarwal and Klawe's search of a staircase: groups of about sqrt(b)
places make offers to later groups in O(b), which leaves the triangles within the groups.
"""

import operator
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from planarjit.runtime.arrays import Array, Index, indices
from planarjit.runtime.intrinsics import highest_bit
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.monge.smawk import smawk

NO_OFFER = 2**62


class Offers(NamedTuple):
    """The matrix that `smawk` reads, with a row for each target and a column for each source. It is never stored."""

    label: Array  # per source
    start: Array  # per source: where its row of distances starts in `value`
    value: Array


@overload(operator.getitem)
def _index_offers(offers: Any, place: Any) -> Any:
    """Let kernels write `offers[target, source]`."""
    if getattr(offers, "instance_class", None) is not Offers or len(getattr(place, "types", ())) != 2:
        return None

    def entry(offers: Any, place: Any) -> Any:
        return offers.label[place[1]] + offers.value[offers.start[place[1]] + np.int64(place[0])]

    return entry


class OfferRoom(NamedTuple):
    """The labels that go into a search, the minima that come out, and scratch."""

    label: Array  # per row of the distances
    least: Array  # per column: lowered to its least offer
    offers: Any  # an `Offers`, which kernels index as a matrix
    source: Index  # per column of `offers`: its place
    target: Index  # per row of `offers`: its column of the distances
    best: Index  # per row of `offers`: the column of its minimum
    last_least: Array  # per group: the least offer to its last place
    last_source: Index  # and the earliest place that makes it
    kept: Index
    ends: Index
    plain: int  # a triangle of up to this many places is read whole


class Triangle(NamedTuple):
    """The square matrix of one hole, with its places counted from either end."""

    origin: int  # in `value`
    stride: int
    size: int
    is_reversed: bool


def new_offer_room(value: Array, size: int, plain: int) -> OfferRoom:
    """For matrices within `value` of up to `size` rows and columns. `plain` is at least 2."""
    return OfferRoom(
        label=np.empty(size, np.int64),
        least=np.empty(size, np.int64),
        offers=Offers(label=np.empty(size, np.int64), start=np.empty(size, np.int64), value=value),
        source=indices(size),
        target=indices(size),
        best=indices(size),
        last_least=np.empty(size, np.int64),
        last_source=indices(size),
        kept=indices(3 * size),
        ends=indices(64),
        plain=plain,
    )


@kernel
def lower_by_rectangle(room: OfferRoom, origin: int, stride: int, rows: int, columns: int) -> int:
    """Lower `room.least` by a matrix whose rows all come before its columns around a face. Returns the reads."""
    for row in range(rows):
        room.offers.label[row] = room.label[row]
        room.offers.start[row] = origin + row * stride
    for turn in range(columns):
        room.target[turn] = columns - 1 - turn
    return rows + _lower_targets(room, 0, rows, columns)


@kernel
def lower_by_triangle(room: OfferRoom, triangle: Triangle) -> int:
    """Lower `room.least` by the offers from each place to the later ones. Returns the reads."""
    size = triangle.size
    reads = 0

    # Invariant: only the offers within aligned groups of `2**bits` places are still to be made.
    bits = highest_bit(size) + 1
    while 1 << bits > room.plain:
        width = 1 << bits
        bits = (bits + 1) >> 1
        for low in range(0, size, width):
            reads += _lower_between_groups(room, triangle, low, min(low + width, size), 1 << bits)

    for place in range(size):
        row = _slot(triangle, place)
        group_end = min(((place >> bits) + 1) << bits, size)
        reads += group_end - place
        for later in range(place + 1, group_end):
            column = _slot(triangle, later)
            offer = room.label[row] + room.offers.value[triangle.origin + row * triangle.stride + column]
            room.least[column] = min(room.least[column], offer)
    return reads


@inline
def _slot(triangle: Triangle, place: int) -> int:
    """The row and column of a place."""
    return triangle.size - 1 - place if triangle.is_reversed else place


@kernel
def _push_sources(room: OfferRoom, triangle: Triangle, top: int, low: int, count: int) -> None:
    """Make `count` places, from `low` on, the columns of `room.offers` from `top` on."""
    for turn in range(count):
        row = _slot(triangle, low + turn)
        room.source[top + turn] = low + turn
        room.offers.label[top + turn] = room.label[row]
        room.offers.start[top + turn] = triangle.origin + row * triangle.stride


@kernel
def _lower_targets(room: OfferRoom, start: int, stop: int, targets: int) -> int:
    """Lower `room.least` at the first `targets` by the sources `start..stop-1`. Returns the reads."""
    compared = smawk(room.offers, room.target[:targets], start, stop, room.kept, room.ends, room.best)
    for turn in range(targets):
        column = room.target[turn]
        room.least[column] = min(room.least[column], room.offers[column, room.best[turn]])
    return 2 * compared + targets


@kernel
def _lower_between_groups(room: OfferRoom, triangle: Triangle, low: int, high: int, size: int) -> int:
    """Cut the places `low..high-1` into groups of `size`, and make the offers to later groups. Returns the reads.

    The time is linear if there are at most `size` groups.
    """
    groups = (high - low + size - 1) // size
    reads = 0

    # Find the best source for the last place of each group, one group of sources at a time.
    for turn in range(groups):
        group = groups - 1 - turn
        room.target[turn] = _slot(triangle, min(low + (group + 1) * size, high) - 1)
        room.last_least[group] = NO_OFFER
    for sources in range(groups - 1):
        later_groups = groups - 1 - sources
        _push_sources(room, triangle, 0, low + sources * size, size)
        compared = smawk(room.offers, room.target[:later_groups], 0, size, room.kept, room.ends, room.best)
        reads += size + 2 * compared + later_groups
        for turn in range(later_groups):
            group = groups - 1 - turn
            offer = room.offers[room.target[turn], room.best[turn]]
            if offer < room.last_least[group]:
                room.last_least[group] = offer
                room.last_source[group] = room.source[room.best[turn]]

    # Sources before that one lose throughout the group. Those after it lose in all later groups, and leave the stack.
    top = 0
    for group in range(1, groups):
        start = low + group * size
        stop = min(start + size, high)
        _push_sources(room, triangle, top, start - size, size)
        top += size
        base = top - 1
        while base and room.source[base] > room.last_source[group]:
            base -= 1

        for turn in range(stop - start):
            room.target[turn] = _slot(triangle, stop - 1 - turn)
        reads += size + _lower_targets(room, base, top, stop - start)
        top = base + 1
    return reads
