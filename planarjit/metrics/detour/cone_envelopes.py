"""The lower envelope of cones along one vertical line, by merging halves.

A point of weight w stands for the cone `|z - point| - w`. The cones of all points of a segment have an envelope that
is made of the two cones at its ends and two flat *facets* between them. On the line, a cone is a hyperbola and a facet
is linear over an interval. Both are called *sites*. The difference of two sites turns at most once, so they cross at
most twice, and s sites take O(s log s) steps but for a factor that grows like the inverse of Ackermann's function.

All coordinates lie between -1 and 1, and so does the part of the line that is kept.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, indices, int64
from planarjit.runtime.jit import inline, kernel

CENTRE, AWAY, BASE, SLOPE, FROM, TO, LEAST = range(7)
"""The columns of a site, which exists from `FROM` to `TO` and is never below `LEAST`.

A cone's value at z is `hypot(z - CENTRE, AWAY) + BASE`. A facet's is `SLOPE * (z - CENTRE) + BASE`, and its `AWAY` is
negative.
"""
_TIE = 2.0**-51  # values this close count as equal
_PIECES_A_SITE = 6


class Envelope(NamedTuple):
    """Sites, and pieces of the line in two rows that take turns. The finished envelope is in row 0."""

    sites: Array
    owner: Index  # per site: the point or segment that it comes from
    start: Array  # per row and piece: where it starts. It ends where the next one starts, or at 1.
    lowest: Index  # per row and piece: its site, or NONE where there is none
    first: Index  # per envelope that is still to be merged: its first piece


def new_envelope(sites: int) -> Envelope:
    pieces = _PIECES_A_SITE * sites + 8
    return Envelope(
        sites=np.empty((sites, LEAST + 1)),
        owner=indices(sites),
        start=np.empty((2, pieces)),
        lowest=np.empty((2, pieces), np.int32),
        first=indices(sites + 2),
    )


@inline
def put_cone(envelope: Envelope, site: int, owner: int, centre: float, away: float, weight: float) -> None:
    """Store the cone of a point that lies `away` from the line, level with `centre`."""
    envelope.owner[site] = owner
    envelope.sites[site, CENTRE] = centre
    envelope.sites[site, AWAY] = away
    envelope.sites[site, BASE] = -weight
    envelope.sites[site, FROM] = -1.0
    envelope.sites[site, TO] = 1.0
    envelope.sites[site, LEAST] = away - weight


@kernel
def _value(sites: Array, site: int, z: float) -> float:
    """The site's value at z."""
    offset = z - sites[site, CENTRE]
    if sites[site, AWAY] < 0:
        return sites[site, SLOPE] * offset + sites[site, BASE]
    return math.sqrt(offset**2 + sites[site, AWAY] ** 2) + sites[site, BASE]


@inline
def _turning_point(sites: Array, one: int, other: int) -> float:
    """Where the two sites have the same slope. Infinite or NaN if their difference is monotone."""
    if sites[one, AWAY] < sites[other, AWAY]:
        one, other = other, one
    away = sites[one, AWAY]
    if away < 0:
        return np.inf
    if sites[other, AWAY] < 0:
        slope = sites[other, SLOPE]
        return sites[one, CENTRE] + away * slope / math.sqrt(max(1 - slope**2, 0.0))
    return sites[one, CENTRE] + (sites[other, CENTRE] - sites[one, CENTRE]) * away / (away - sites[other, AWAY])


@kernel
def _append(envelope: Envelope, row: int, begin: int, size: int, start: float, site: int) -> int:
    """Add a piece to the envelope at `begin:size` of a row, unless it continues the last one. Return the new size."""
    if size > begin and envelope.lowest[row, size - 1] == site:
        return size
    envelope.start[row, size] = start
    envelope.lowest[row, size] = site
    return size + 1


@kernel
def _append_lower(
    envelope: Envelope, row: int, begin: int, size: int, one: int, other: int, low: float, high: float, work: Array
) -> int:
    """Add the lower of two sites from `low` to `high`, where their difference is monotone. Return the new size."""
    sites = envelope.sites
    at_low = _value(sites, one, low) - _value(sites, other, low)
    at_high = _value(sites, one, high) - _value(sites, other, high)
    if max(at_low, at_high) <= _TIE:
        return _append(envelope, row, begin, size, low, one)
    if min(at_low, at_high) >= -_TIE:
        return _append(envelope, row, begin, size, low, other)
    size = _append(envelope, row, begin, size, low, one if at_low < 0 else other)
    second = other if at_low < 0 else one

    # Close in on the crossing. A closed formula would lose half the digits where the sites nearly touch.
    # Secants alternate with halving, which bounds the steps by twice the bits of a float.
    crossing = low
    by_secant = True
    while high - low > _TIE:
        work[0] += 1
        crossing = low + (high - low) * (at_low / (at_low - at_high) if by_secant else 0.5)
        by_secant = not by_secant
        difference = _value(sites, one, crossing) - _value(sites, other, crossing)
        if abs(difference) <= _TIE:
            break
        if (difference < 0) == (at_low < 0):
            low, at_low = crossing, difference
        else:
            high, at_high = crossing, difference
    return _append(envelope, row, begin, size, crossing, second)


@kernel
def _merge(envelope: Envelope, row: int, left: int, middle: int, stop: int, size: int, work: Array) -> int:
    """Merge the envelopes `left:middle` and `middle:stop` of the other row into this row, from `size` on.

    Returns the new size, or NONE if the row is full.
    """
    start, lowest = envelope.start[1 - row], envelope.lowest[1 - row]
    begin = size
    right = middle
    low = -1.0
    while low < 1:
        work[0] += 1
        if size + 4 > start.size:
            return NONE
        left_end = start[left + 1] if left + 1 < middle else 1.0
        right_end = start[right + 1] if right + 1 < stop else 1.0
        high = min(left_end, right_end)
        one = int64(lowest[left])
        other = int64(lowest[right])

        if one == NONE or other == NONE:
            size = _append(envelope, row, begin, size, low, max(one, other))
        elif low < high:
            turn = _turning_point(envelope.sites, one, other)
            if low < turn < high:
                size = _append_lower(envelope, row, begin, size, one, other, low, turn, work)
                low = turn
            size = _append_lower(envelope, row, begin, size, one, other, low, high, work)

        low = high
        if left_end == high:
            left += 1
        if right_end == high:
            right += 1
    return size


@kernel
def build_envelope(envelope: Envelope, count: int, ceiling: float, work: Array) -> int:
    """Write to row 0 the envelope of those of the first `count` sites that reach below `ceiling`.

    Returns the number of pieces, which is 0 if no site does, and NONE if the pieces do not fit.
    """
    sites, first = envelope.sites, envelope.first
    nothing = int64(NONE)
    row = int64(0)
    size = int64(0)
    waiting = 0
    for site in range(count):
        if sites[site, LEAST] < ceiling:
            begin = size
            first[waiting] = begin
            waiting += 1
            if sites[site, FROM] > -1:
                size = _append(envelope, row, begin, size, -1.0, nothing)
            size = _append(envelope, row, begin, size, sites[site, FROM], site)
            if sites[site, TO] < 1:
                size = _append(envelope, row, begin, size, sites[site, TO], nothing)
    work[0] += count

    # Merge neighbours until one envelope is left, in row 0. An odd one out is copied.
    while waiting > 1 or row == 1:
        first[waiting] = size
        row = 1 - row
        size = 0
        for pair in range((waiting + 1) // 2):
            left = int64(first[2 * pair])
            middle = int64(first[2 * pair + 1])
            first[pair] = size
            if 2 * pair + 1 < waiting:
                size = _merge(envelope, row, left, middle, int64(first[2 * pair + 2]), size, work)
            elif size + middle - left > envelope.start.shape[1]:
                size = nothing
            else:
                work[0] += middle - left
                for piece in range(left, middle):
                    envelope.start[row, size] = envelope.start[1 - row, piece]
                    envelope.lowest[row, size] = envelope.lowest[1 - row, piece]
                    size += 1
            if size == NONE:
                return nothing
        waiting = (waiting + 1) // 2
    return size
