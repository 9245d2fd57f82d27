"""Drop the shortcuts that a downward sweep does not need, because another path is shorter. O(height) a shortcut.

One pass down the elimination tree keeps the true distances among the vertices on the current path to the root, as the
two-hop labels of Ouyang, Qin, Chang, Lin, Zhang and Zhu do. Those distances also give each subtree's radius.
"""

from typing import NamedTuple

import numpy as np

from planarjit.hierarchy.customize import Weights
from planarjit.hierarchy.elimination import Hierarchy
from planarjit.hierarchy.min_plus import fill_row, lane_count, relax_row
from planarjit.runtime.arrays import Array, Index, Weight, aligned, all_frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Signal, stopped
from planarjit.runtime.memory import machine_bytes

_POLL = 1024


class Descent(NamedTuple):
    """What a downward sweep reads: the shortcuts that come down into each vertex."""

    first: Index  # the shortcuts into v are `first[v]..first[v + 1] - 1`
    reach: Index  # per shortcut: the depth that it comes down from
    weight: Array  # per shortcut
    depth: Index
    lowest: Index  # the subtree of v is `lowest[v]..v`
    radius: Array  # at least the distance from a vertex to any vertex below it
    absent: Weight  # the weight that stands for no path


class _RootPath(NamedTuple):
    """What is known of the vertices from the root to the current one, by depth."""

    ancestor: Index
    farthest: Array  # the greatest distance from that ancestor to a vertex visited below it
    matrix: Array  # the distances from each depth to each; then the transpose, unless the lengths are symmetric
    stride: int  # of the matrix's rows


def descent_of(hierarchy: Hierarchy, weights: Weights, height: int, tight: bool, signal: Signal) -> Descent:
    """List the downward shortcuts. With `tight`, and if memory allows, drop the beaten ones and find the radii."""
    dtype = weights.value.dtype
    downward = weights.value[weights.down :][: hierarchy.reach.size]
    needed = downward < weights.absent
    radius = np.full(hierarchy.depth.size, np.inf)

    # A row is an odd number of vectors long, so that a column does not fall into one set of the cache.
    stride = ((height // lane_count(dtype) + 1) | 1) * lane_count(dtype)
    cells = (2 if weights.down else 1) * height * stride
    fits_in_memory = 8 * cells * dtype.itemsize < machine_bytes()
    if tight and fits_in_memory:
        path = _RootPath(
            ancestor=indices(height, 0), farthest=np.zeros(height, dtype), matrix=aligned(cells, dtype), stride=stride
        )
        _tighten(hierarchy, weights, path, needed, radius, signal)
        radius[radius >= weights.absent] = np.inf

    needed_before = np.cumsum(np.r_[False, needed], dtype=np.int32)
    descent = Descent(
        first=needed_before[hierarchy.first],
        reach=hierarchy.reach[needed],
        weight=downward[needed],
        depth=hierarchy.depth,
        lowest=hierarchy.lowest,
        radius=radius,
        absent=weights.absent,
    )
    return all_frozen(descent)


@kernel
def _tighten(
    hierarchy: Hierarchy, weights: Weights, path: _RootPath, needed: Array, radius: Array, signal: Signal
) -> None:
    """Clear `needed` for each downward shortcut that is longer than the true distance, and write `radius`.

    Invariant: on reaching a vertex, the matrix holds the true distances among all its ancestors.
    """
    matrix = path.matrix
    stride = path.stride
    transpose = matrix.size // 2 if weights.down else 0
    open_depths = 0
    for vertex in range(radius.size - 1, -2, -1):  # the last turn, at -1, only closes the subtrees still open
        depth = hierarchy.depth[vertex] if vertex >= 0 else 0
        for closed in range(depth, open_depths):
            radius[path.ancestor[closed]] = path.farthest[closed]
        if vertex < 0 or (vertex % _POLL == 0 and stopped(signal, 0)):
            return
        path.ancestor[depth] = vertex
        path.farthest[depth] = 0
        open_depths = depth + 1

        # A path to an ancestor starts with a shortcut of this vertex, and a path from one ends with such a shortcut.
        to_ancestors = depth * stride
        from_ancestors = transpose + to_ancestors
        for direction in range(2 if transpose else 1):
            own_row = direction * transpose + to_ancestors
            fill_row(matrix, own_row, depth, weights.absent)
            for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                weight = weights.value[direction * weights.down + shortcut]
                upper_row = direction * transpose + hierarchy.reach[shortcut] * stride
                relax_row(matrix, own_row, depth, weight, matrix, upper_row)
        matrix[to_ancestors + depth] = 0
        matrix[from_ancestors + depth] = 0

        for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
            true_distance = matrix[from_ancestors + hierarchy.reach[shortcut]]
            needed[shortcut] &= weights.value[weights.down + shortcut] <= true_distance
        for above in range(depth):
            path.farthest[above] = max(path.farthest[above], matrix[from_ancestors + above])

        # Only descendants read this vertex's column.
        if hierarchy.lowest[vertex] < vertex:
            for above in range(depth):
                matrix[above * stride + depth] = matrix[from_ancestors + above]
                matrix[transpose + above * stride + depth] = matrix[to_ancestors + above]
