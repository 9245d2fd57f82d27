"""The left-right planarity test of de Fraysseix and Rosenstiehl, as Brandes presents it. O(n + m).

A depth-first search orients each link, and an oriented link is named by that dart. The graph is planar
if the back darts can be put left or right of the tree so that no two conflicting ones share a side.
Parallel links need no special care; loops take no part.
"""

from typing import NamedTuple

import numpy as np

from planarjit.graph.darts import Darts, rearranged, tail_of
from planarjit.runtime.arrays import NONE, Array, Index, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.structures.buckets import group_by

# A conflict pair is a row of two intervals of back darts, each given by its lowest and highest dart.
_LEFT, _RIGHT = 0, 2
_LOW, _HIGH = 0, 1


class _Search(NamedTuple):
    height: Index  # per vertex
    parent: Index  # per vertex: the tree dart into it
    cursor: Index  # per vertex: the next dart to visit
    low: Index  # per dart: the least height that it returns to
    nesting: Index  # per dart: its sort key; NONE if it is not oriented


class _Sides(NamedTuple):
    ref: Index  # per dart: the dart that its side is relative to
    flipped: Array  # per dart: whether it lies opposite to that dart (left, if there is none)
    lowest: Index  # per dart: a back dart that returns to its `low`
    bottom: Index  # per dart: the stack's size when it was reached
    pairs: Array


def planar_rotation(darts: Darts) -> Darts | None:
    """The same graph with a planar rotation, or None if it has none."""
    found = _left_right(darts)
    if found is None:
        return None
    search, sides, first, by_nesting = found
    vertices = search.height.size
    outgoing = indices(by_nesting.size)
    _left_to_right(first, by_nesting, sides, indices(darts.head.size), outgoing)
    after, before, source = sides.lowest, sides.bottom, sides.ref  # their old contents are spent
    ends = np.empty((vertices, 2), np.int32)
    _link_rotations(darts, search, first, outgoing, sides.flipped, after, before, ends)
    _list_rotations(darts, after, source)
    return rearranged(darts, source)


def has_planar_rotation(darts: Darts) -> bool:
    return _left_right(darts) is not None


def _left_right(darts: Darts) -> tuple[_Search, _Sides, Index, Index] | None:
    vertices = darts.first.size - 1
    size = darts.head.size
    search = _Search(
        indices(vertices, NONE), indices(vertices, NONE), indices(vertices), indices(size), indices(size, NONE)
    )
    _orient(darts, search, indices(size))
    first, outgoing = _sorted_outgoing(darts, search.nesting, 2 * vertices + 1)
    pairs = np.empty((size // 2 + 1, 4), np.int32)
    sides = _Sides(indices(size, NONE), np.zeros(size, np.bool_), indices(size), indices(size), pairs)
    return (search, sides, first, outgoing) if _test(darts, search, first, outgoing, sides) else None


def _sorted_outgoing(darts: Darts, nesting: Index, keys: int) -> tuple[Index, Index]:
    by_nesting = group_by(nesting, keys)[1]
    first, members = group_by(darts.head[darts.rev[by_nesting]], darts.first.size - 1)
    return first, by_nesting[members]


@kernel
def _orient(darts: Darts, search: _Search, second: Index) -> None:
    """Find heights, low points and nesting depths. `second` is each dart's second lowest return."""
    height, parent, cursor, low, nesting = search
    for root in range(height.size):
        if height[root] != NONE:
            continue
        height[root], cursor[root] = 0, darts.first[root]
        vertex = root
        while True:
            dart = cursor[vertex]
            if dart < darts.first[vertex + 1]:
                cursor[vertex] += 1
                other = darts.head[dart]
                low[dart] = second[dart] = height[vertex]
                if height[other] == NONE:
                    height[other], parent[other], cursor[other] = height[vertex] + 1, dart, darts.first[other]
                    vertex = other
                    continue
                if height[other] >= height[vertex] or darts.rev[dart] == parent[vertex]:
                    continue
                low[dart] = height[other]
            elif vertex == root:
                break
            else:
                dart = parent[vertex]
                vertex = tail_of(darts, dart)
            nesting[dart] = 2 * low[dart] + (second[dart] < height[vertex])
            above = parent[vertex]
            if above == NONE:
                continue
            if low[dart] < low[above]:
                second[above], low[above] = min(low[above], second[dart]), low[dart]
            else:
                second[above] = min(second[above], low[dart] if low[dart] > low[above] else second[dart])


@inline
def _conflicts(low: Index, high: int, dart: int) -> bool:
    return high != NONE and low[high] > low[dart]


@inline
def _append(ref: Index, low: int, high: int, pairs: Array, row: int, side: int) -> tuple[int, int]:
    """Extend the interval `low, high` downwards by one side of a pair."""
    if pairs[row, side + _HIGH] == NONE:
        return low, high
    if high == NONE:
        high = pairs[row, side + _HIGH]
    else:
        ref[low] = pairs[row, side + _HIGH]
    return pairs[row, side + _LOW], high


@kernel
def _add_constraints(low: Index, sides: _Sides, size: int, dart: int, above: int) -> int:
    """Merge the returns of `dart` with its elder siblings'; return the stack size, or NONE on a conflict."""
    pairs, ref = sides.pairs, sides.ref
    left_low = left_high = right_low = right_high = NONE
    while size > sides.bottom[dart]:
        size -= 1
        side = _RIGHT if pairs[size, _LEFT + _HIGH] == NONE else _LEFT
        if pairs[size, _RIGHT - side + _HIGH] != NONE:
            return NONE
        if low[pairs[size, side + _LOW]] > low[above]:
            right_low, right_high = _append(ref, right_low, right_high, pairs, size, side)
        else:
            ref[pairs[size, side + _LOW]] = sides.lowest[above]
    while size > 0:
        on_left = _conflicts(low, pairs[size - 1, _LEFT + _HIGH], dart)
        on_right = _conflicts(low, pairs[size - 1, _RIGHT + _HIGH], dart)
        if on_left == on_right:
            if on_left:
                return NONE
            break
        size -= 1
        side = _LEFT if on_left else _RIGHT
        right_low, right_high = _append(ref, right_low, right_high, pairs, size, _RIGHT - side)
        left_low, left_high = _append(ref, left_low, left_high, pairs, size, side)
    if left_high == NONE and right_high == NONE:
        return size
    pairs[size, _LEFT + _LOW], pairs[size, _LEFT + _HIGH] = left_low, left_high
    pairs[size, _RIGHT + _LOW], pairs[size, _RIGHT + _HIGH] = right_low, right_high
    return size + 1


@kernel
def _retire_returns(low: Index, sides: _Sides, size: int, dart: int, height: int) -> int:
    """Leaving the tree dart `dart`, drop the back darts that end at its tail; return the stack size."""
    pairs, ref = sides.pairs, sides.ref
    while size > 0:
        left, right = pairs[size - 1, _LEFT + _LOW], pairs[size - 1, _RIGHT + _LOW]
        if (left != NONE and low[left] < height) or (right != NONE and low[right] < height):
            break
        if left != NONE:
            sides.flipped[left] = True
        size -= 1
    if size == 0:
        return 0
    top = size - 1
    for side in range(_LEFT, _RIGHT + 1, _RIGHT):
        high = pairs[top, side + _HIGH]
        while high != NONE and low[high] == height:
            high = ref[high]
        pairs[top, side + _HIGH] = high
        last = pairs[top, side + _LOW]
        if high == NONE and last != NONE:
            ref[last] = pairs[top, _RIGHT - side + _LOW]
            sides.flipped[last] = True
            pairs[top, side + _LOW] = NONE
    if low[dart] < height:
        left, right = pairs[top, _LEFT + _HIGH], pairs[top, _RIGHT + _HIGH]
        ref[dart] = left if left != NONE and (right == NONE or low[left] > low[right]) else right
    return size


@kernel
def _test(darts: Darts, search: _Search, first: Index, outgoing: Index, sides: _Sides) -> bool:
    height, parent, cursor, low, _ = search
    for root in range(height.size):
        if height[root] != 0:
            continue
        vertex = root
        size = 0
        cursor[root] = first[root]
        while True:
            if cursor[vertex] < first[vertex + 1]:
                dart = outgoing[cursor[vertex]]
                cursor[vertex] += 1
                sides.bottom[dart] = size
                if parent[darts.head[dart]] == dart:
                    vertex = darts.head[dart]
                    cursor[vertex] = first[vertex]
                    continue
                sides.lowest[dart] = dart
                sides.pairs[size, _LEFT + _LOW] = sides.pairs[size, _LEFT + _HIGH] = NONE
                sides.pairs[size, _RIGHT + _LOW] = sides.pairs[size, _RIGHT + _HIGH] = dart
                size += 1
            elif vertex == root:
                break
            else:
                dart = parent[vertex]
                vertex = tail_of(darts, dart)
                size = _retire_returns(low, sides, size, dart, height[vertex])
            if low[dart] >= height[vertex]:
                continue
            if dart == outgoing[first[vertex]]:
                sides.lowest[parent[vertex]] = sides.lowest[dart]
            else:
                size = _add_constraints(low, sides, size, dart, parent[vertex])
                if size == NONE:
                    return False
    return True


@kernel
def _left_to_right(first: Index, by_nesting: Index, sides: _Sides, chain: Index, outgoing: Index) -> None:
    """Make sides absolute, and list each vertex's left darts from the innermost, then its right ones to it."""
    ref, flipped = sides.ref, sides.flipped
    for vertex in range(first.size - 1):
        low = first[vertex]
        high = first[vertex + 1] - 1
        for position in range(high, low - 1, -1):
            dart = by_nesting[position]
            size = 0
            while ref[dart] != NONE:
                chain[size] = dart
                size += 1
                dart = ref[dart]
            for step in range(size - 1, -1, -1):
                dart = chain[step]
                flipped[dart] ^= flipped[ref[dart]]
                ref[dart] = NONE
            outgoing[low] = outgoing[high] = dart
            low, high = low + flipped[dart], high - 1 + flipped[dart]


@inline
def _insert_after(after: Index, before: Index, known: int, dart: int) -> None:
    after[dart] = after[known]
    before[dart] = known
    before[after[known]] = dart
    after[known] = dart


@kernel
def _link_rotations(
    darts: Darts, search: _Search, first: Index, outgoing: Index, left: Array, after: Index, before: Index, ends: Array
) -> None:
    """Build each rotation as a ring. `ends[v]` brackets the tree dart that the search took from v."""
    height, parent, cursor, _, _ = search
    for vertex in range(height.size):
        cursor[vertex] = first[vertex]
        last = darts.rev[parent[vertex]] if parent[vertex] != NONE else NONE
        if last != NONE:
            after[last] = before[last] = last
        for position in range(first[vertex], first[vertex + 1]):
            dart = outgoing[position]
            if last == NONE:
                after[dart] = before[dart] = dart
            else:
                _insert_after(after, before, last, dart)
            last = dart
    for root in range(height.size):
        vertex = root
        while height[root] == 0:
            if cursor[vertex] == first[vertex + 1]:
                if vertex == root:
                    break
                vertex = tail_of(darts, parent[vertex])
                continue
            dart = outgoing[cursor[vertex]]
            cursor[vertex] += 1
            other = darts.head[dart]
            if parent[other] == dart:
                ends[vertex, 0] = ends[vertex, 1] = dart
                vertex = other
            elif left[dart]:
                _insert_after(after, before, before[ends[other, 0]], darts.rev[dart])
                ends[other, 0] = darts.rev[dart]
            else:
                _insert_after(after, before, ends[other, 1], darts.rev[dart])


@kernel
def _list_rotations(darts: Darts, after: Index, source: Index) -> None:
    for vertex in range(darts.first.size - 1):
        position = darts.first[vertex]
        ring = NONE
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            if darts.head[dart] != vertex:
                ring = dart
            elif dart < darts.rev[dart]:
                source[position], source[position + 1] = dart, darts.rev[dart]
                position += 2
        for place in range(position, darts.first[vertex + 1]):
            source[place] = ring
            ring = after[ring]
