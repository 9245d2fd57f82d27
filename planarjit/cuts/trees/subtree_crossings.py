"""The darts that leave a subtree, in time linear in their number, after O(m) of preparation.

With the darts sorted by the preorder of their tails, a subtree's darts are a range. Those that leave the subtree have
their reverse outside that range, so range minima and maxima of the reverses find them one by one.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.path_minima import Tour
from planarjit.runtime.arrays import Index, all_frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.structures.buckets import group_by
from planarjit.structures.range_min import RangeMin, range_min, range_min_table


class Crossings(NamedTuple):
    """The darts of a graph, sorted along a tree on its vertices."""

    first: Index  # per place of the preorder: where its darts start
    dart: Index
    least: RangeMin  # of the places of the reverses
    greatest: RangeMin  # of the same, negated


def index_crossings(tour: Tour, tail: Index, rev: Index) -> Crossings:
    """Sort and index the darts. `tail` gives each dart's vertex of the tree."""
    first, dart = group_by(tour.enter[tail], tour.enter.size)
    reverse_place = inverse(dart)[rev[dart]]
    return all_frozen(Crossings(first, dart, range_min_table(reverse_place), range_min_table(-reverse_place)))


def leaving_darts(crossings: Crossings, tour: Tour, top: int) -> Index:
    """The darts from the subtree of `top` to the other vertices, in no particular order."""
    start = int(crossings.first[tour.enter[top]])
    stop = int(crossings.first[tour.leave[top]])

    # Their number is not known, so try again with more room until they fit.
    room = 64
    while True:
        found = indices(room)
        count = _list_leaving(crossings, start, stop, found, np.empty((room + 1, 2), np.int32))
        if count < room:
            return found[:count]
        room *= 4


@kernel
def _list_leaving(crossings: Crossings, start: int, stop: int, found: Index, stack: Index) -> int:
    """Write the darts of a range whose reverses lie outside it to `found`, until that is full. Return their number."""
    count = 0
    # First the reverses before the range, and then those after it.
    for sign, table in (1, crossings.least), (-1, crossings.greatest):
        stack[0, 0] = start
        stack[0, 1] = stop
        waiting = 1
        while waiting and count < found.size:
            waiting -= 1
            low = stack[waiting, 0]
            high = stack[waiting, 1]
            if low >= high:
                continue

            reverse_place = sign * range_min(table, low, high - 1)
            leaves = reverse_place < start if sign > 0 else reverse_place >= stop
            if leaves:
                place = crossings.least.value[reverse_place]  # the reverse of the reverse
                found[count] = crossings.dart[place]
                count += 1

                # Search on either side of it. The popped entry still holds `low`.
                stack[waiting, 1] = place
                stack[waiting + 1, 0] = place + 1
                stack[waiting + 1, 1] = high
                waiting += 2
    return count
