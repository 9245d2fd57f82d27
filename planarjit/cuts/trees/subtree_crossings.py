"""The darts that leave a subtree, in time linear in their number, after O(m) of preparation.

With the darts sorted by the preorder of their tails, a subtree's darts are a range. Those that leave it have their
reverse outside that range, so range minima and maxima of the reverses find them one by one.
"""

from typing import NamedTuple

import numpy as np

from planarjit.cuts.trees.path_minima import Tour
from planarjit.runtime.arrays import Index, all_frozen, indices, inverse
from planarjit.runtime.jit import kernel
from planarjit.structures.buckets import group_by
from planarjit.structures.range_min import RangeMin, range_min, range_min_table


class Crossings(NamedTuple):
    first: Index  # per place of the preorder
    dart: Index
    least: RangeMin  # of the reverses
    greatest: RangeMin  # of their negatives


def index_crossings(tour: Tour, tail: Index, rev: Index) -> Crossings:
    """`tail` gives each dart's vertex of the tree."""
    first, dart = group_by(tour.enter[tail], tour.enter.size)
    back = inverse(dart)[rev[dart]]
    return all_frozen(Crossings(first, dart, range_min_table(back), range_min_table(-back)))


def leaving_darts(crossings: Crossings, tour: Tour, top: int) -> Index:
    start, stop = (int(crossings.first[places[top]]) for places in (tour.enter, tour.leave))
    room = 64
    while (count := _list(crossings, start, stop, found := indices(room), np.empty((room + 1, 2), np.int32))) == room:
        room *= 4
    return found[:count]


@kernel
def _list(crossings: Crossings, start: int, stop: int, found: Index, stack: Index) -> int:
    count = 0
    for sign, table in (1, crossings.least), (-1, crossings.greatest):
        stack[0, 0] = start
        stack[0, 1] = stop
        waiting = 1
        while waiting and count < found.size:
            low = stack[waiting - 1, 0]
            high = stack[waiting - 1, 1]
            waiting = waiting - 1
            back = sign * range_min(table, low, high - 1) if low < high else start
            if low < high and (back < start if sign > 0 else back >= stop):
                place = crossings.least.value[back]
                found[count] = crossings.dart[place]
                count = count + 1
                stack[waiting, 1] = place
                stack[waiting + 1, 0] = place + 1
                stack[waiting + 1, 1] = high
                waiting += 2
    return count
