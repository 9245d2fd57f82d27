"""The shortcuts that a downward sweep needs: those that no other path beats. O(height) for each shortcut.

Going down, keep the true distances among the vertices of the current path to the root, as Ouyang, Qin, Chang, Lin,
Zhang and Zhu's two-hop labels do. They also give each subtree's radius.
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


class Descent(NamedTuple):
    first: Index
    reach: Index  # the depth that a shortcut comes down from
    weight: Array
    depth: Index
    lowest: Index  # the subtree of v is `lowest[v]..v`
    radius: Array  # at least the distance from a vertex to any below it
    absent: Weight


def descent_of(hierarchy: Hierarchy, weights: Weights, height: int, tight: bool, signal: Signal) -> Descent:
    dtype = weights.value.dtype
    radius = np.full(hierarchy.depth.size, np.inf)
    down = weights.value[weights.down :][: hierarchy.reach.size]
    stride = (height // lane_count(dtype) + 1 | 1) * lane_count(dtype)
    needed = down < weights.absent
    cells = (2 if weights.down else 1) * height * stride
    if tight and 8 * cells * dtype.itemsize < machine_bytes():
        spaces = aligned(cells, dtype), indices(height, 0), np.zeros(height, dtype)
        _tighten(hierarchy, weights, stride, *spaces, needed, radius, signal)
        radius[radius >= weights.absent] = np.inf
    first = np.cumsum(np.r_[False, needed], dtype=np.int32)[hierarchy.first]
    lists = first, hierarchy.reach[needed], down[needed], hierarchy.depth, hierarchy.lowest
    return all_frozen(Descent(*lists, radius, weights.absent))


@kernel
def _tighten(
    hierarchy: Hierarchy,
    weights: Weights,
    stride: int,
    matrix: Array,
    ancestor: Index,
    farthest: Array,
    needed: Array,
    radius: Array,
    signal: Signal,
) -> None:
    """`matrix` has the distances from each depth to each, and then its transpose unless that is the same."""
    back = matrix.size // 2 if weights.down else 0
    open_depths = 0
    for vertex in range(radius.size - 1, -2, -1):
        depth = hierarchy.depth[vertex] if vertex >= 0 else 0
        for closed in range(depth, open_depths):
            radius[ancestor[closed]] = farthest[closed]
        if vertex < 0 or (vertex % 1024 == 0 and stopped(signal, 0)):
            return
        ancestor[depth] = vertex
        farthest[depth] = 0
        open_depths = depth + 1
        row = depth * stride
        for way in range(2 if back else 1):
            fill_row(matrix, way * back + row, depth, weights.absent)
            for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
                weight = weights.value[way * weights.down + shortcut]
                other = hierarchy.reach[shortcut] * stride
                relax_row(matrix, way * back + row, depth, weight, matrix, way * back + other)
        matrix[row + depth] = matrix[back + row + depth] = 0
        for shortcut in range(hierarchy.first[vertex], hierarchy.first[vertex + 1]):
            needed[shortcut] &= weights.value[weights.down + shortcut] <= matrix[back + row + hierarchy.reach[shortcut]]
        for other in range(depth):
            farthest[other] = max(farthest[other], matrix[back + row + other])
        for other in range(depth if hierarchy.lowest[vertex] < vertex else 0):
            matrix[other * stride + depth] = matrix[back + row + other]
            matrix[back + other * stride + depth] = matrix[row + other]
