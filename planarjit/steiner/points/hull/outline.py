"""The walk around the outside of the Gabriel graph, in O(n log n).

An edge is in that graph if the closed disc on it holds no other point. It holds the Euclidean spanning tree, so it is
connected, and is read off a Delaunay triangulation, which is built by Guibas and Stolfi's divide and conquer.
"""

from typing import NamedTuple

import numpy as np

from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped
from planarjit.steiner.points.hull.predicates import CIRCLE_TERMS, in_circle, is_acute, turn

_TAIL, _LEFT, _RIGHT = 0, 1, 2  # the columns of `_Mesh.dart`
_FREE, _UNUSED = 0, 1  # the entries of `_Mesh.spare`
_FIRST, _LAST, _LEVEL = 0, 1, 2  # the columns of the stack of triangulations


class _Mesh(NamedTuple):
    """A triangulation under construction. A deleted edge links to the next deleted one through `_LEFT`."""

    dart: Index  # rows of the tail, and the next darts to the left and right around it; `dart ^ 1` is the reverse
    spare: Index  # the first dart of the list of deleted edges, and the first dart never used
    terms: Array  # scratch space for `in_circle`


def outline(xy: Array, job: Job) -> tuple[Index, Array]:
    """The point at each corner of the counter-clockwise walk, and which corners are on the convex hull.

    `xy` holds two or more distinct points in lexicographic order. The first corner is on the hull.
    """
    count = len(xy)
    mesh = _Mesh(
        dart=np.empty((6 * count, 3), np.int32), spare=np.array([NONE, 0], np.int32), terms=np.empty(CIRCLE_TERMS)
    )
    first = job.run(_triangulate, xy, mesh, np.empty((64, 3), np.int64), job.signal)

    walk = indices(2 * count)
    convex = np.empty(2 * count, np.bool_)
    corners = job.run(_walk, xy, mesh.dart, first, walk, convex)
    return frozen(walk[:corners].copy()), convex[:corners].copy()


@inline
def _head(darts: Index, dart: int) -> int:
    """The point to which a dart leads."""
    return darts[dart ^ 1, _TAIL]


@kernel
def _splice(darts: Index, a: int, b: int) -> None:
    """Guibas and Stolfi's splice: join the rings of darts around the tails of a and b, or part them if they are one."""
    after_a, after_b = darts[a, _LEFT], darts[b, _LEFT]
    darts[a, _LEFT], darts[b, _LEFT] = after_b, after_a
    darts[after_b, _RIGHT], darts[after_a, _RIGHT] = a, b


@kernel
def _new_edge(mesh: _Mesh, tail: int, head: int) -> int:
    """Make an edge that is linked to no other. Returns its dart from `tail` to `head`."""
    dart = mesh.spare[_FREE]
    if dart == NONE:
        dart = mesh.spare[_UNUSED]
        mesh.spare[_UNUSED] += 2
    else:
        mesh.spare[_FREE] = mesh.dart[dart, _LEFT]
    mesh.dart[dart, _TAIL], mesh.dart[dart ^ 1, _TAIL] = tail, head
    mesh.dart[dart, _LEFT] = mesh.dart[dart, _RIGHT] = dart
    mesh.dart[dart ^ 1, _LEFT] = mesh.dart[dart ^ 1, _RIGHT] = dart ^ 1
    return dart


@kernel
def _connect(mesh: _Mesh, a: int, b: int) -> int:
    """Add and return a dart from the head of `a` to the tail of `b`, with the same face on its left."""
    dart = _new_edge(mesh, _head(mesh.dart, a), mesh.dart[b, _TAIL])
    _splice(mesh.dart, dart, mesh.dart[a ^ 1, _RIGHT])
    _splice(mesh.dart, dart ^ 1, b)
    return dart


@kernel
def _candidate(xy: Array, mesh: _Mesh, base: int, start: int, side: int) -> int:
    """The next dart above `base` around one of its ends, found by turning from `start` to that `side`; or NONE."""
    darts = mesh.dart
    left = _head(darts, base)
    right = darts[base, _TAIL]
    dart = darts[start, side]
    if turn(xy, left, right, _head(darts, dart)) <= 0:
        return NONE

    # Delete the edges that are no longer Delaunay.
    while in_circle(xy, left, right, _head(darts, dart), _head(darts, darts[dart, side]), mesh.terms):
        following = darts[dart, side]
        _splice(darts, dart, darts[dart, _RIGHT])
        _splice(darts, dart ^ 1, darts[dart ^ 1, _RIGHT])
        darts[dart, _LEFT] = mesh.spare[_FREE]
        mesh.spare[_FREE] = dart
        dart = following
    return dart if turn(xy, left, right, _head(darts, dart)) > 0 else NONE


@kernel
def _merge(xy: Array, mesh: _Mesh, first: int, left: int, right: int, last: int) -> tuple[int, int]:
    """Merge two triangulations that lie side by side.

    Each is given by the hull darts out of its first and its last point: `first` and `left` for the left one, and
    `right` and `last` for the right one. Returns those two darts of the whole.
    """
    darts = mesh.dart

    # Find the lower common tangent, which is the first base.
    while True:
        if turn(xy, darts[left, _TAIL], _head(darts, left), darts[right, _TAIL]) > 0:
            left = darts[left ^ 1, _RIGHT]
        elif turn(xy, darts[right, _TAIL], _head(darts, right), darts[left, _TAIL]) < 0:
            right = darts[right ^ 1, _LEFT]
        else:
            break
    base = _connect(mesh, right ^ 1, left)
    if darts[left, _TAIL] == darts[first, _TAIL]:
        first = base ^ 1
    if darts[right, _TAIL] == darts[last, _TAIL]:
        last = base

    # Zip upwards. The next triangle takes the candidate whose circle does not hold the other.
    while True:
        left = _candidate(xy, mesh, base, base ^ 1, _LEFT)
        right = _candidate(xy, mesh, base, base, _RIGHT)
        if left == NONE and right == NONE:
            return first, last
        takes_right = left == NONE
        if left != NONE and right != NONE:
            left_top, right_top = _head(darts, left), _head(darts, right)
            takes_right = in_circle(xy, left_top, darts[left, _TAIL], darts[right, _TAIL], right_top, mesh.terms)
        if takes_right:
            base = _connect(mesh, right, base ^ 1)
        else:
            base = _connect(mesh, base ^ 1, left ^ 1)


@kernel
def _triangulate(xy: Array, mesh: _Mesh, stack: Array, signal: Signal) -> int:
    """Write the Delaunay triangulation to `mesh`. Returns the hull dart out of the first point.

    In place of recursion, `stack` holds the triangulations so far, which merge as a binary counter carries.
    """
    depth = 0
    for point in range(0, len(xy) - 1, 2):
        # Start with an edge; or, if just three points are left, with a triangle or a chain.
        first = _new_edge(mesh, point, point + 1)
        last = first ^ 1
        level = 0
        if point + 3 == len(xy):
            second = _new_edge(mesh, point + 1, point + 2)
            _splice(mesh.dart, first ^ 1, second)
            last = second ^ 1
            bend = turn(xy, point, point + 1, point + 2)
            if bend != 0:
                third = _connect(mesh, second, first)
                if bend < 0:
                    first = third ^ 1
                    last = third

        # Merge with each triangulation of the same level, and at the end with all.
        is_final = point + 3 >= len(xy)
        while depth and (stack[depth - 1, _LEVEL] == level or is_final):
            depth -= 1
            first, last = _merge(xy, mesh, stack[depth, _FIRST], stack[depth, _LAST], first, last)
            level += 1
        stack[depth, _FIRST], stack[depth, _LAST] = first, last
        stack[depth, _LEVEL] = level
        depth += 1
        if level > 6 and stopped(signal, 256):
            break
    return stack[0, _FIRST]


@kernel
def _has_empty_half_disc(xy: Array, darts: Index, dart: int) -> bool:
    """Whether the half disc on the left of a dart is empty."""
    tail = darts[dart, _TAIL]
    head = _head(darts, dart)
    apex = _head(darts, darts[dart, _LEFT])
    return turn(xy, tail, head, apex) <= 0 or is_acute(xy, tail, apex, head)


@kernel
def _walk(xy: Array, darts: Index, dart: int, walk: Index, convex: Array) -> int:
    """Walk around the Gabriel edges from a hull dart. Writes each corner to `walk` and `convex`, and counts them."""
    count = 0
    first = NONE
    passed_outside = False  # whether the turn around the present point has crossed the triangulation's outer face
    while dart != first:
        passed_outside |= turn(xy, darts[dart, _TAIL], _head(darts, dart), _head(darts, darts[dart, _RIGHT])) >= 0
        is_gabriel = _has_empty_half_disc(xy, darts, dart) and _has_empty_half_disc(xy, darts, dart ^ 1)
        if is_gabriel:
            if first == NONE:
                first = dart
            walk[count] = darts[dart, _TAIL]
            convex[count] = passed_outside
            count += 1
            passed_outside = False
            dart = dart ^ 1
        dart = darts[dart, _LEFT]
    return count
