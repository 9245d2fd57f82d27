"""The segment nearest to a point, from a tree of bounding boxes. Mostly O(log n) a point."""

from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import Crs, in_space
from planarjit.graph.geometry.polylines import Polylines
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Signal, stopped

_LEAF = 8
_MOST_DEPTH = 64


class SegmentTree(NamedTuple):
    """A complete binary tree: node 1 is the root, node i has the children 2i and 2i + 1, and a leaf has 8 segments."""

    points: Array  # in space
    start: Index  # per segment: its first point; the next is its second
    low: Array  # per node: the least coordinates of its segments
    high: Array


def segment_tree(lines: Polylines, edges: Index, crs: Crs) -> SegmentTree:
    """The segments of these edges, in their order. The tree is good if neighbours in that order are near."""
    count = np.diff(lines.first)[edges] - 1
    start = np.arange(count.sum()) + (lines.first[edges] - (np.cumsum(count) - count)).repeat(count)
    points = np.ascontiguousarray(in_space(lines.points, crs))
    leaf_starts = np.arange(0, start.size, _LEAF)
    leaves = 1 << (leaf_starts.size - 1).bit_length()

    def corners(extreme: np.ufunc, empty: float) -> Array:
        corner = np.full((2 * leaves, points.shape[1]), empty)
        corner[leaves:][: leaf_starts.size] = extreme.reduceat(extreme(points[start], points[start + 1]), leaf_starts)
        for depth in reversed(range(leaves.bit_length() - 1)):
            children = corner[2 << depth : 4 << depth]
            corner[1 << depth : 2 << depth] = extreme(children[::2], children[1::2])
        return corner

    return all_frozen(SegmentTree(points, start, low=corners(np.minimum, np.inf), high=corners(np.maximum, -np.inf)))


def nearest_segments(tree: SegmentTree, points: Array) -> tuple[Index, Array]:
    """For each point in space: the first point of the nearest segment, and the share of that segment before it.

    Of segments that are equally near, the first in the graph wins.
    """
    points = frozen(np.ascontiguousarray(points))
    start = np.empty(len(points), np.int64)
    share = np.empty(len(points))

    def search(rows: tuple[int, int]) -> None:
        _search(tree, points, rows[0], rows[1], np.empty(_MOST_DEPTH, np.int64), start, share, job.signal)

    job = Job(100 * len(points), None)
    job.map(search, job.shares(len(points)))
    if (start == NONE).any():
        raise InputError("a point is too far away to measure; scale the coordinates down")
    return start, share


@kernel
def _search(
    tree: SegmentTree,
    points: Array,
    first_row: int,
    stop_row: int,
    stack: Index,
    start: Index,
    share: Array,
    signal: Signal,
) -> None:
    """Write `start` and `share` for some rows of the points. The nearer child of a node is searched first."""
    leaves = len(tree.low) // 2
    for row in range(first_row, stop_row):
        if stopped(signal, 1):
            return
        point = points[row]
        least = np.inf
        start[row] = NONE
        stack[0] = 1
        size = 1
        while size:
            size -= 1
            node = stack[size]
            if _to_box(tree, node, point) > least:
                continue
            if node < leaves:
                nearer = 2 * node + (_to_box(tree, 2 * node + 1, point) < _to_box(tree, 2 * node, point))
                stack[size] = nearer ^ 1
                stack[size + 1] = nearer
                size += 2
                continue

            for segment in range((node - leaves) * _LEAF, min((node - leaves + 1) * _LEAF, tree.start.size)):
                squared, along = _to_segment(tree.points, tree.start[segment], point)
                if squared < least or (squared == least and tree.start[segment] < start[row]):
                    least = squared
                    start[row] = tree.start[segment]
                    share[row] = along


@inline
def _to_box(tree: SegmentTree, node: int, point: Array) -> float:
    """The squared distance from a point to a node's box."""
    squared = 0.0
    for axis in range(point.size):
        gap = max(tree.low[node, axis] - point[axis], point[axis] - tree.high[node, axis], 0.0)
        squared += gap * gap
    return squared


@inline
def _to_segment(points: Array, start: int, point: Array) -> tuple[float, float]:
    """The squared distance from a point to a segment, and the share of the segment before its nearest point."""
    dot = 0.0
    squared_length = 0.0
    for axis in range(point.size):
        step = points[start + 1, axis] - points[start, axis]
        dot += step * (point[axis] - points[start, axis])
        squared_length += step * step
    share = min(max(dot / squared_length, 0.0), 1.0) if squared_length > 0 else 0.0

    squared = 0.0
    for axis in range(point.size):
        gap = points[start, axis] - point[axis] + share * (points[start + 1, axis] - points[start, axis])
        squared += gap * gap
    return squared, share
