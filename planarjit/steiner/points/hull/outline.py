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

_TAIL, _LEFT, _RIGHT = 0, 1, 2


class _Mesh(NamedTuple):
    dart: Index  # rows of the tail, and the next darts to the left and right around it; `dart ^ 1` is the reverse
    spare: Index  # the first dart of the list of deleted edges, and the first dart never used
    terms: Array


def outline(xy: Array, job: Job) -> tuple[Index, Array]:
    """The point at each corner of the counter-clockwise walk, and which corners are on the convex hull.

    `xy` holds two or more distinct points in lexicographic order. The first corner is on the hull.
    """
    count = len(xy)
    mesh = _Mesh(np.empty((6 * count, 3), np.int32), np.array([NONE, 0], np.int32), np.empty(CIRCLE_TERMS))
    first = job.run(_triangulate, xy, mesh, np.empty((64, 3), np.int64), job.signal)
    walk = indices(2 * count)
    convex = np.empty(2 * count, np.bool_)
    corners = job.run(_walk, xy, mesh.dart, first, walk, convex)
    return frozen(walk[:corners].copy()), convex[:corners].copy()


@inline
def _head(darts: Index, dart: int) -> int:
    return darts[dart ^ 1, _TAIL]


@kernel
def _splice(darts: Index, a: int, b: int) -> None:
    after_a, after_b = darts[a, _LEFT], darts[b, _LEFT]
    darts[a, _LEFT], darts[b, _LEFT] = after_b, after_a
    darts[after_b, _RIGHT], darts[after_a, _RIGHT] = a, b


@kernel
def _new_edge(mesh: _Mesh, tail: int, head: int) -> int:
    dart = mesh.spare[0]
    if dart == NONE:
        dart = mesh.spare[1]
        mesh.spare[1] += 2
    else:
        mesh.spare[0] = mesh.dart[dart, _LEFT]
    mesh.dart[dart, _TAIL], mesh.dart[dart ^ 1, _TAIL] = tail, head
    mesh.dart[dart, _LEFT] = mesh.dart[dart, _RIGHT] = dart
    mesh.dart[dart ^ 1, _LEFT] = mesh.dart[dart ^ 1, _RIGHT] = dart ^ 1
    return dart


@kernel
def _connect(mesh: _Mesh, a: int, b: int) -> int:
    """Add a dart from the head of `a` to the tail of `b`, with the same face on its left."""
    dart = _new_edge(mesh, _head(mesh.dart, a), mesh.dart[b, _TAIL])
    _splice(mesh.dart, dart, mesh.dart[a ^ 1, _RIGHT])
    _splice(mesh.dart, dart ^ 1, b)
    return dart


@kernel
def _candidate(xy: Array, mesh: _Mesh, base: int, start: int, side: int) -> int:
    """The next dart above `base` around one of its ends, or NONE. Edges that are no longer Delaunay go."""
    darts = mesh.dart
    left = _head(darts, base)
    right = darts[base, _TAIL]
    dart = darts[start, side]
    if turn(xy, left, right, _head(darts, dart)) <= 0:
        return NONE
    while in_circle(xy, left, right, _head(darts, dart), _head(darts, darts[dart, side]), mesh.terms):
        following = darts[dart, side]
        _splice(darts, dart, darts[dart, _RIGHT])
        _splice(darts, dart ^ 1, darts[dart ^ 1, _RIGHT])
        darts[dart, _LEFT] = mesh.spare[0]
        mesh.spare[0] = dart
        dart = following
    return dart if turn(xy, left, right, _head(darts, dart)) > 0 else NONE


@kernel
def _merge(xy: Array, mesh: _Mesh, first: int, left: int, right: int, last: int) -> tuple[int, int]:
    """Zip two triangulations, each given by its hull darts out of its first and last point; return the whole's."""
    darts = mesh.dart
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
    while True:
        left, right = _candidate(xy, mesh, base, base ^ 1, _LEFT), _candidate(xy, mesh, base, base, _RIGHT)
        if left == NONE and right == NONE:
            return first, last
        if left == NONE or (
            right != NONE
            and in_circle(
                xy, _head(darts, left), darts[left, _TAIL], darts[right, _TAIL], _head(darts, right), mesh.terms
            )
        ):
            base = _connect(mesh, right, base ^ 1)
        else:
            base = _connect(mesh, base ^ 1, left ^ 1)


@kernel
def _triangulate(xy: Array, mesh: _Mesh, stack: Array, signal: Signal) -> int:
    """Merge pairs of points as a binary counter carries. Returns the hull dart out of the first point."""
    depth = 0
    for point in range(0, len(xy) - 1, 2):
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
        while depth and (stack[depth - 1, 2] == level or point + 3 >= len(xy)):
            depth -= 1
            first, last = _merge(xy, mesh, stack[depth, 0], stack[depth, 1], first, last)
            level += 1
        stack[depth, 0], stack[depth, 1], stack[depth, 2] = first, last, level
        depth += 1
        if level > 6 and stopped(signal, 256):
            break
    return stack[0, 0]


@kernel
def _is_clear(xy: Array, darts: Index, dart: int) -> bool:
    """Whether the half disc on the left of a dart is empty."""
    tail = darts[dart, _TAIL]
    head = _head(darts, dart)
    apex = _head(darts, darts[dart, _LEFT])
    return turn(xy, tail, head, apex) <= 0 or is_acute(xy, tail, apex, head)


@kernel
def _walk(xy: Array, darts: Index, dart: int, walk: Index, convex: Array) -> int:
    count, first, outside = 0, NONE, False
    while dart != first:
        outside |= turn(xy, darts[dart, _TAIL], _head(darts, dart), _head(darts, darts[dart, _RIGHT])) >= 0
        if _is_clear(xy, darts, dart) and _is_clear(xy, darts, dart ^ 1):
            if first == NONE:
                first = dart
            walk[count] = darts[dart, _TAIL]
            convex[count] = outside
            count = count + 1
            outside = False
            dart = dart ^ 1
        dart = darts[dart, _LEFT]
    return count
