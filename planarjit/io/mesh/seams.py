"""Seams: places where a mesh repeats its vertices, so that faces touch without being joined.

Exporters repeat a vertex wherever its normal or texture coordinate changes, and a triangle soup repeats all of them.
"""

import warnings

import numpy as np

from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.memory import require_memory
from planarjit.structures.union_find import merge_pairs

_ROUNDING = 1e-5
"""Copies of a vertex are taken to differ by at most this share of a typical edge."""


def first_copies(points: Array, snap: float) -> Index:
    """For each point, the first point of its group. If A is within `snap` of B, and B of C, all three are a group."""
    # Adding zero turns -0.0 into 0.0.
    distinct, first, group = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    group = group.ravel()
    if snap == 0 or len(distinct) < 2:
        return first[group]

    from scipy.spatial import KDTree

    # The tree squares its distances, which must neither overflow nor vanish.
    scale = float(np.abs(distinct).max())
    tree = KDTree(distinct / scale)
    reach = min(float(snap) / scale, 4.0)
    require_memory(24 * int(tree.count_neighbors(tree, reach)), f"snapping within {snap}", "lower snap")
    pairs = tree.query_pairs(reach, output_type="ndarray")
    leader = merge_pairs(len(distinct), pairs[:, 0], pairs[:, 1])[0]

    lowest = np.full(len(distinct), len(points))
    np.minimum.at(lowest, leader, first)
    return lowest[leader[group]]


def warn_of_seams(source: str, points: Array, ends: Index, length: Array, is_open: Array) -> None:
    """Warn if vertices on open edges coincide. An open edge has a face on one side at most."""
    open_lengths = length[is_open & (length > 0)]
    if open_lengths.size == 0:
        return
    tolerance = _ROUNDING * float(np.quantile(open_lengths, 0.5, method="lower"))

    # Vertices that a vanishing edge joins are already one place to a path, so one of them stands for the rest.
    vanishing = ends[length <= tolerance]
    leader = merge_pairs(len(points), vanishing[:, 0], vanishing[:, 1])[0]
    rim = np.unique(leader[ends[is_open]])

    original = rim[first_copies(points[rim], tolerance)]
    is_copy = original != rim
    if not is_copy.any():
        return

    copies = rim[is_copy]
    originals = original[is_copy]
    all_equal = np.array_equal(points[copies], points[originals])
    snap = "0" if all_equal else f"{2 * tolerance:.1g}"
    warnings.warn(
        f"{source} repeats {copies.size:,} of its vertices along seams, which no path crosses: vertex {copies[0]} lies "
        f"on vertex {originals[0]}, counting from 0; set snap to {snap} to join them",
        stacklevel=1,
    )
