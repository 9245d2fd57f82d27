"""Ruling out the ends of a diameter, pair by pair.

A distance is at most the way through any landmark. Where eccentricities are all alike, as on a sphere, no one
landmark bounds a vertex's well, but each of its pairs has a landmark near its path. Targets are tested in blocks of
neighbouring numbers, in a tree of maxima, so most are ruled out together. Distances are rounded up to int32.
"""

import math
from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, aligned, indices
from planarjit.runtime.intrinsics import lowest_bit
from planarjit.runtime.jit import kernel
from planarjit.runtime.simd import lanes_above, load, min_plus, splat, store

_LANDMARKS, _FAN = 32, 16
_BITS = 27
_FAR, _UNREACHED = 2**28, -(2**29)
_NO_WAY = 2**30  # far even with _UNREACHED added
_TESTS_PER_VERTEX = 24


class _Rows(NamedTuple):
    """One row for each landmark."""

    ahead: Array  # the distances from it, and then each level of maxima
    behind: Array  # the distances to it; _UNREACHED where it does not reach back
    level: Index  # where each level starts in a row, and where the last ends


class Landmarks:
    """The distances to and from the latest few searched vertices."""

    def __init__(self, size: int, symmetric: bool) -> None:
        starts = [0, size + -size % _FAN]
        while (count := starts[-1] - starts[-2]) > _FAN:
            starts.append(starts[-1] + count // _FAN + -(count // _FAN) % _FAN)
        ahead = aligned(_LANDMARKS * starts[-1], np.int32)
        self._rows = _Rows(ahead, ahead if symmetric else np.empty_like(ahead), np.array(starts, np.int32))
        self._symmetric = symmetric
        self._count = 0
        self._unit = 0.0

    def add(self, ahead: Array, behind: Array, greatest: float) -> None:
        """`greatest` is the longest distance known. Once it outgrows the scale, the earlier landmarks are dropped."""
        if not greatest < self._unit * _FAR:
            self._count = 0
            self._unit = math.ldexp(1, max(math.frexp(greatest)[1] - _BITS + 1, -1000))
        start = self._count % _LANDMARKS * int(self._rows.level[-1])
        _round_up(ahead, ahead, 1 / self._unit, self._rows.ahead[start:])
        _stack_maxima(self._rows.ahead[start:], ahead.size, self._rows.level)
        if not self._symmetric:
            _round_up(behind, ahead, 1 / self._unit, self._rows.behind[start:])
        self._count += 1

    def rule_out(self, upper: Array, greatest: float) -> int:
        """Lower `upper` to `greatest` for vertices with nothing farther away. Return a likely end of a longer path."""
        spaces = indices(_LANDMARKS + _FAN), *np.empty((2, _FAN * self._rows.level.size), np.int32)
        count = min(self._count, _LANDMARKS)
        bar = int(greatest / self._unit)
        return _rule_out(self._rows, count, bar, greatest, upper, *spaces)


@kernel
def _round_up(distance: Array, ahead: Array, scale: float, row: Array) -> None:
    for vertex in range(distance.size):
        units = max(np.ceil(min(distance[vertex] * scale, _FAR)), 1.0 if distance[vertex] > 0 else 0.0)
        row[vertex] = np.int32(units) if max(distance[vertex], ahead[vertex]) < np.inf else _UNREACHED


@kernel
def _stack_maxima(row: Array, size: int, level: Index) -> None:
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
    rows: _Rows, count: int, bar: int, greatest: float, upper: Array, way: Index, blocks: Index, levels: Index
) -> int:
    """A vertex with a target that no landmark brings within `bar` goes on only to beat the highest bound so far.

    Returns the vertex with that bound, or NONE. The work is kept linear by leaving some vertices in doubt.
    """
    width = rows.level[-1]
    credit = 4096
    highest = bar
    chosen = NONE
    for vertex in range(upper.size):
        credit += _TESTS_PER_VERTEX
        if upper[vertex] <= greatest:
            continue
        for landmark in range(count):
            known = rows.behind[landmark * width + vertex]
            way[landmark] = _NO_WAY if known < 0 else known
        blocks[0], levels[0], waiting, found = 0, rows.level.size - 2, 1, False
        while waiting and credit:
            waiting, credit = waiting - 1, credit - 1
            first = _FAN * blocks[waiting]
            level = levels[waiting]
            best = splat(way, _NO_WAY)
            for landmark in range(count):
                onward = load(rows.ahead, landmark * width + rows.level[level] + first)
                best = min_plus(best, splat(way, way[landmark]), onward)
            far = lanes_above(best, highest if found else bar)
            if far and level == 0:
                found = True
                store(way, _LANDMARKS, best)
                for lane in range(_LANDMARKS, _LANDMARKS + _FAN):
                    if way[lane] > highest:
                        highest = way[lane]
                        chosen = vertex
            while far and level:
                blocks[waiting], levels[waiting] = first + lowest_bit(far), level - 1
                waiting, far = waiting + 1, far & (far - 1)
        if not (waiting or found):
            upper[vertex] = greatest
    return chosen
