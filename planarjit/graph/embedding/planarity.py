"""The left-right planarity test of de Fraysseix and Rosenstiehl, as Brandes presents it. O(n + m).

A depth-first search orients each link, and an oriented link is named by that dart. The graph is planar
if the back darts can be put left or right of the tree so that no two conflicting ones share a side.
Parallel links need no special care; loops take no part.

There are three searches, as in the paper: orientation (`_orient`), testing (`_test`) and embedding (`_link_rotations`).
Each is a loop with a cursor per vertex, in place of recursion. The paper's lowpt, lowpt2, lowpt_edge, stack_bottom and
side are here `low`, `second`, `lowest`, `bottom` and `flipped`.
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
    pairs: Array  # the stack of conflict pairs


def planar_rotation(darts: Darts) -> Darts | None:
    """The same graph with a planar rotation, or None if it has none."""
    found = _left_right(darts)
    if found is None:
        return None
    search, sides, first, by_nesting = found
    vertices = search.height.size

    # Order each vertex's outgoing darts by their sides.
    outgoing = indices(by_nesting.size)
    _left_to_right(first, by_nesting, sides, indices(darts.head.size), outgoing)

    # Put the incoming darts between them. Three arrays of the test are no longer needed, and are used again.
    after, before, source = sides.lowest, sides.bottom, sides.ref
    ends = np.empty((vertices, 2), np.int32)
    _link_rotations(darts, search, first, outgoing, sides.flipped, after, before, ends)
    _list_rotations(darts, after, source)
    return rearranged(darts, source)


def has_planar_rotation(darts: Darts) -> bool:
    return _left_right(darts) is not None


def _left_right(darts: Darts) -> tuple[_Search, _Sides, Index, Index] | None:
    """Orient and test. Returns None if the test fails, and otherwise its state and what `_sorted_outgoing` gave."""
    vertices = darts.first.size - 1
    size = darts.head.size
    search = _Search(
        height=indices(vertices, NONE),
        parent=indices(vertices, NONE),
        cursor=indices(vertices),
        low=indices(size),
        nesting=indices(size, NONE),
    )
    _orient(darts, search, indices(size))
    first, outgoing = _sorted_outgoing(darts, search.nesting, 2 * vertices + 1)

    sides = _Sides(
        ref=indices(size, NONE),
        flipped=np.zeros(size, np.bool_),
        lowest=indices(size),
        bottom=indices(size),
        pairs=np.empty((size // 2 + 1, 4), np.int32),
    )
    return (search, sides, first, outgoing) if _test(darts, search, first, outgoing, sides) else None


def _sorted_outgoing(darts: Darts, nesting: Index, keys: int) -> tuple[Index, Index]:
    """Return `first, outgoing`: v's oriented darts by nesting depth are `outgoing[first[v]:first[v + 1]]`."""
    by_nesting = group_by(nesting, keys)[1]
    first, members = group_by(darts.head[darts.rev[by_nesting]], darts.first.size - 1)
    return first, by_nesting[members]


@kernel
def _orient(darts: Darts, search: _Search, second: Index) -> None:
    """Write the heights, parents, low points and nesting depths. `second` is each dart's second lowest return."""
    height, parent, cursor, low, nesting = search
    for root in range(height.size):
        if height[root] != NONE:
            continue
        height[root] = 0
        cursor[root] = darts.first[root]
        vertex = root

        while True:
            # Go down a new tree dart, or else finish a dart that leaves `vertex`.
            dart = cursor[vertex]
            if dart < darts.first[vertex + 1]:
                cursor[vertex] += 1
                other = darts.head[dart]
                low[dart] = second[dart] = height[vertex]
                if height[other] == NONE:
                    height[other] = height[vertex] + 1
                    parent[other] = dart
                    cursor[other] = darts.first[other]
                    vertex = other
                    continue
                is_back_dart = height[other] < height[vertex] and darts.rev[dart] != parent[vertex]
                if not is_back_dart:
                    continue
                low[dart] = height[other]
            elif vertex == root:
                break
            else:
                dart = parent[vertex]
                vertex = tail_of(darts, dart)

            # A chordal dart nests outside the others that have the same low point.
            is_chordal = second[dart] < height[vertex]
            nesting[dart] = 2 * low[dart] + np.int64(is_chordal)

            # Pass the dart's two lowest returns on to the tree dart above it.
            above = parent[vertex]
            if above == NONE:
                continue
            if low[dart] < low[above]:
                second[above] = min(low[above], second[dart])
                low[above] = low[dart]
            elif low[dart] > low[above]:
                second[above] = min(second[above], low[dart])
            else:
                second[above] = min(second[above], second[dart])


@inline
def _conflicts(low: Index, high: int, dart: int) -> bool:
    """Return whether the interval whose highest back dart is `high` returns above the low point of `dart`."""
    return high != NONE and low[high] > low[dart]


@inline
def _append(ref: Index, low: int, high: int, pairs: Array, row: int, side: int) -> tuple[int, int]:
    """Extend the interval `low, high` downwards by one side of a pair, linking them in `ref`. Return its new ends."""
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

    # The dart's own returns must all lie on one side. They become the right interval of the new pair.
    while size > sides.bottom[dart]:
        size -= 1
        side = _RIGHT if pairs[size, _LEFT + _HIGH] == NONE else _LEFT
        needs_both_sides = pairs[size, _RIGHT - side + _HIGH] != NONE
        if needs_both_sides:
            return NONE
        if low[pairs[size, side + _LOW]] > low[above]:
            right_low, right_high = _append(ref, right_low, right_high, pairs, size, side)
        else:  # align it with the lowest return of the tree dart above
            ref[pairs[size, side + _LOW]] = sides.lowest[above]

    # The elder siblings' returns that conflict with the dart go to the left.
    while size > 0:
        on_left = _conflicts(low, pairs[size - 1, _LEFT + _HIGH], dart)
        on_right = _conflicts(low, pairs[size - 1, _RIGHT + _HIGH], dart)
        if on_left and on_right:
            return NONE
        if not on_left and not on_right:
            break
        size -= 1
        side = _LEFT if on_left else _RIGHT
        right_low, right_high = _append(ref, right_low, right_high, pairs, size, _RIGHT - side)
        left_low, left_high = _append(ref, left_low, left_high, pairs, size, side)

    # Push the new pair, unless it is empty.
    if left_high == NONE and right_high == NONE:
        return size
    pairs[size, _LEFT + _LOW], pairs[size, _LEFT + _HIGH] = left_low, left_high
    pairs[size, _RIGHT + _LOW], pairs[size, _RIGHT + _HIGH] = right_low, right_high
    return size + 1


@kernel
def _retire_returns(low: Index, sides: _Sides, size: int, dart: int, height: int) -> int:
    """Leaving the tree dart `dart`, drop the back darts that end at its tail; return the stack size."""
    pairs, ref = sides.pairs, sides.ref

    # Pop the pairs that return no lower than the tail, whose height is `height`.
    while size > 0:
        left, right = pairs[size - 1, _LEFT + _LOW], pairs[size - 1, _RIGHT + _LOW]
        returns_lower = (left != NONE and low[left] < height) or (right != NONE and low[right] < height)
        if returns_lower:
            break
        if left != NONE:
            sides.flipped[left] = True
        size -= 1
    if size == 0:
        return 0

    # Trim both intervals of the next pair.
    top = size - 1
    for side in range(_LEFT, _RIGHT + 1, _RIGHT):
        high = pairs[top, side + _HIGH]
        while high != NONE and low[high] == height:
            high = ref[high]
        pairs[top, side + _HIGH] = high
        last = pairs[top, side + _LOW]
        was_just_emptied = high == NONE and last != NONE
        if was_just_emptied:
            ref[last] = pairs[top, _RIGHT - side + _LOW]
            sides.flipped[last] = True
            pairs[top, side + _LOW] = NONE

    # The tree dart takes the side of its highest return.
    if low[dart] < height:
        left, right = pairs[top, _LEFT + _HIGH], pairs[top, _RIGHT + _HIGH]
        left_is_higher = left != NONE and (right == NONE or low[left] > low[right])
        ref[dart] = left if left_is_higher else right
    return size


@kernel
def _test(darts: Darts, search: _Search, first: Index, outgoing: Index, sides: _Sides) -> bool:
    """Write each dart's relative side to `sides`. Return whether the graph is planar.

    The first `size` conflict pairs hold every back dart seen so far that returns below the current vertex.
    """
    height, parent, cursor, low, _ = search
    for root in range(height.size):
        if height[root] != 0:
            continue
        vertex = root
        size = 0
        cursor[root] = first[root]

        while True:
            # Go down a tree dart, or push a back dart as a pair of its own, or come back up.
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

            # Fit in the finished dart's returns. The first dart of a vertex has the lowest, and constrains nothing.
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
    """Make the sides absolute, and write each vertex's darts to `outgoing` from left to right.

    The left darts come by falling nesting depth, and then the right darts by rising depth. `chain` is scratch space.
    """
    ref, flipped = sides.ref, sides.flipped
    for vertex in range(first.size - 1):
        low = first[vertex]
        high = first[vertex + 1] - 1
        for position in range(high, low - 1, -1):
            # Follow the references to a dart whose side is absolute, and resolve them on the way back.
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

            # `low..high` is still free.
            if flipped[dart]:
                outgoing[low] = dart
                low += 1
            else:
                outgoing[high] = dart
                high -= 1


@inline
def _insert_after(after: Index, before: Index, known: int, dart: int) -> None:
    """Put `dart` into a doubly linked ring, just after `known`."""
    after[dart] = after[known]
    before[dart] = known
    before[after[known]] = dart
    after[known] = dart


@kernel
def _link_rotations(
    darts: Darts, search: _Search, first: Index, outgoing: Index, left: Array, after: Index, before: Index, ends: Array
) -> None:
    """Write each vertex's rotation as a ring in `after` and `before`.

    `ends[v]` brackets the tree dart that the search took from v: the paper's leftRef and rightRef.
    """
    height, parent, cursor, _, _ = search

    # Start each ring with the way back to the parent, and the outgoing darts.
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

    # Search again. Each back dart arrives left or right of the tree dart that leads from its head towards it.
    for root in range(height.size):
        if height[root] != 0:
            continue
        vertex = root
        while True:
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
    """Write each vertex's darts to `source` in order: its loops, and then its ring."""
    for vertex in range(darts.first.size - 1):
        position = darts.first[vertex]
        ring = NONE
        for dart in range(darts.first[vertex], darts.first[vertex + 1]):
            if darts.head[dart] != vertex:
                ring = dart
            elif dart < darts.rev[dart]:
                source[position] = dart
                source[position + 1] = darts.rev[dart]
                position += 2
        for place in range(position, darts.first[vertex + 1]):
            source[place] = ring
            ring = after[ring]
