"""Rule out the ends of a diameter, pair by pair.

A *landmark* is a vertex that has been searched from, and a distance is at most the way through any landmark. Where
eccentricities are all alike, as on a sphere, no one landmark bounds a vertex's eccentricity well, but each of its pairs
has a landmark near its path. Targets with neighbouring numbers are tested together, in a tree of maxima, so most are
ruled out in blocks. Distances are rounded up to int32 multiples of a unit.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import magnitude
from planarjit.runtime.arrays import NONE, Array, Index, aligned, indices
from planarjit.runtime.intrinsics import lowest_bit
from planarjit.runtime.jit import kernel
from planarjit.runtime.simd import lanes_above, load, min_plus, splat, store

_LANDMARKS = 32
_FAN = 16  # the children of a node in the tree of maxima: one vector of int32
_BITS = 26  # of the longest known distance, when the unit is chosen
_FAR = 2**28  # rounded distances are cut off here
_UNREACHED = -(2**29)
_NO_WAY = 2**30  # far even with _UNREACHED added
_FIRST_TESTS = 4096
_TESTS_PER_VERTEX = 24


class _Rows(NamedTuple):
    """One row for each landmark."""

    ahead: Array  # the distances from it, and then each level of maxima
    behind: Array  # the distances to it; _UNREACHED where it does not reach back
    level: Index  # where each level starts in a row, and where the last ends


class Landmarks:
    """The distances to and from the latest few searched vertices."""

    def __init__(self, size: int, symmetric: bool) -> None:
        width = _whole_blocks(size)
        starts = [0, width]
        while width > _FAN:
            width = _whole_blocks(width // _FAN)
            starts.append(starts[-1] + width)

        ahead = aligned(_LANDMARKS * starts[-1], np.int32)
        behind = ahead if symmetric else np.empty_like(ahead)
        self._rows = _Rows(ahead=ahead, behind=behind, level=np.array(starts, np.int32))
        self._symmetric = symmetric
        self._count = 0
        self._unit = 0.0

    def add(self, ahead: Array, behind: Array, greatest: float) -> None:
        """`greatest` is the longest distance known. Once it outgrows the unit, the earlier landmarks are dropped."""
        if not greatest < self._unit * _FAR:
            self._count = 0
            self._unit = math.ldexp(1, max(magnitude(greatest) - _BITS, -1000))  # its inverse must be finite

        rows = self._rows
        start = self._count % _LANDMARKS * int(rows.level[-1])
        _round_up(ahead, ahead, 1 / self._unit, rows.ahead[start:])
        _stack_maxima(rows.ahead[start:], ahead.size, rows.level)
        if not self._symmetric:
            _round_up(behind, ahead, 1 / self._unit, rows.behind[start:])
        self._count += 1

    def rule_out(self, upper: Array, greatest: float) -> int:
        """Lower `upper` to `greatest` for vertices with nothing farther away. Return a likely end of a longer path."""
        to_landmark = indices(_LANDMARKS + _FAN)
        blocks = indices(_FAN * self._rows.level.size)
        levels = indices(blocks.size)
        count = min(self._count, _LANDMARKS)
        return _rule_out(self._rows, count, int(greatest / self._unit), greatest, upper, to_landmark, blocks, levels)


def _whole_blocks(count: int) -> int:
    """Round up to a multiple of `_FAN`."""
    return count + -count % _FAN


@kernel
def _round_up(distance: Array, ahead: Array, scale: float, row: Array) -> None:
    """Write the distances to `row` in units; `_UNREACHED` where `distance` or `ahead` is infinite."""
    for vertex in range(distance.size):
        at_least = 1.0 if distance[vertex] > 0 else 0.0  # the product below may underflow
        units = max(np.ceil(min(distance[vertex] * scale, _FAR)), at_least)
        row[vertex] = np.int32(units) if max(distance[vertex], ahead[vertex]) < np.inf else _UNREACHED


@kernel
def _stack_maxima(row: Array, size: int, level: Index) -> None:
    """Fill the levels of `row` above its `size` distances: each entry is the maximum of a block of the level below."""
    for place in range(size, level[-1]):
        row[place] = -_NO_WAY

    for below in range(level.size - 2):
        for block in range((level[below + 1] - level[below]) // _FAN):
            most = np.int32(-_NO_WAY)
            for child in range(_FAN):
                most = max(most, row[level[below] + _FAN * block + child])
            row[level[below + 1] + block] = most


@kernel
def _rule_out(
    rows: _Rows, count: int, bar: int, greatest: float, upper: Array, to_landmark: Index, blocks: Index, levels: Index
) -> int:
    """Set `upper` to `greatest`, which is `bar` in units, for each vertex whose targets all lie within that.

    Return the vertex with the highest bound on one pair, or NONE. `blocks` and `levels` are a stack, and the last
    `_FAN` places of `to_landmark` are spare. A budget of tests keeps the work linear, and may leave vertices in doubt.
    """
    width = rows.level[-1]
    budget = _FIRST_TESTS
    highest = bar
    chosen = NONE
    for vertex in range(upper.size):
        budget += _TESTS_PER_VERTEX
        if upper[vertex] <= greatest:
            continue
        for landmark in range(count):
            known = rows.behind[landmark * width + vertex]
            to_landmark[landmark] = _NO_WAY if known < 0 else known

        # Walk down the tree of maxima, into the blocks that no one landmark brings within the bar.
        blocks[0] = 0
        levels[0] = rows.level.size - 2
        waiting = 1
        has_far_target = False
        while waiting and budget:
            waiting -= 1
            budget -= 1
            first = _FAN * blocks[waiting]
            level = levels[waiting]
            bounds = splat(to_landmark, _NO_WAY)
            for landmark in range(count):
                onward = load(rows.ahead, landmark * width + rows.level[level] + first)
                bounds = min_plus(bounds, splat(to_landmark, to_landmark[landmark]), onward)

            # A vertex that is known to stay in doubt goes on only to beat the highest bound so far.
            far_lanes = lanes_above(bounds, highest if has_far_target else bar)
            if far_lanes and level == 0:
                has_far_target = True
                store(to_landmark, _LANDMARKS, bounds)
                for lane in range(_LANDMARKS, _LANDMARKS + _FAN):
                    if to_landmark[lane] > highest:
                        highest = to_landmark[lane]
                        chosen = vertex
            while far_lanes and level:
                blocks[waiting] = first + lowest_bit(far_lanes)
                levels[waiting] = level - 1
                waiting += 1
                far_lanes &= far_lanes - 1

        if not (waiting or has_far_target):
            upper[vertex] = greatest
    return chosen
