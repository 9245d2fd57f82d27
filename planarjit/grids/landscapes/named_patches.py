"""Patches under the user's own names. A mask falls into its connected parts, and shapes that share an id are joined."""

import os
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.grids.distances.problem import Problem
from planarjit.grids.placed.patches import Patches
from planarjit.grids.placed.placement import Placement
from planarjit.grids.placed.rasters import readers
from planarjit.runtime.arrays import Array, Index, frozen


def named_patches(problem: Problem, given: Any, ids: Any, neighbours: int) -> Patches:
    """At least two patches, whose `labels` are their ids: integers or strings."""
    patches = problem.patches(given, "patches")
    if ids is not None and patches.form in ("mask", "labels"):
        raise InputError("ids goes with cells, points or shapes, and patches is a raster; leave ids out")

    if patches.form == "mask":
        part = _connected_parts(patches.cells, problem.placement, with_corners=neighbours > 4)
        patches = _regrouped(patches, part, np.arange(1, part.max() + 2))
    elif ids is not None:
        coded = _checked_ids(given, ids, patches.labels.size).dictionary_encode()
        labels = coded.dictionary.to_numpy(zero_copy_only=False)
        patches = _regrouped(patches, coded.indices.to_numpy()[patches.patch], labels)

    if patches.labels.size < 2:
        raise InputError("patches holds just one patch; give each its own label or id, or give a boolean mask")
    return patches


def _regrouped(patches: Patches, patch: Index, labels: Array) -> Patches:
    order = np.lexsort([patches.cells, patch])
    cells, patch = frozen(patches.cells[order]), frozen(patch[order].astype(np.int32))
    return Patches(cells=cells, patch=patch, labels=frozen(labels), form="labels")


def _checked_ids(given: Any, ids: Any, count: int) -> pa.Array:
    """One integer or string for each listed patch. `ids` holds them, or names their column."""
    if isinstance(ids, str):
        is_table = isinstance(given, str | os.PathLike | dict) or hasattr(given, "columns")
        if not is_table:
            raise InputError(f"ids is {ids!r}, and patches has no columns; give one id for each patch")
        ids = readers().read_id_column(given, ids)

    try:
        column = ids if isinstance(ids, pa.Array | pa.ChunkedArray) else pa.array(ids, from_pandas=True)
        column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
        column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
        is_number = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
        column = column.cast(pa.int64() if is_number else pa.string())
    except (pa.ArrowException, TypeError, OverflowError):
        raise InputError("ids holds values that are no ids; give whole numbers, strings or a column's name") from None

    if len(column) != count:
        raise InputError(f"ids has {len(column):,} values; give one for each of the {count:,} patches")
    if column.null_count:
        raise InputError(f"ids[{column.is_null().index(True).as_py()}] is missing; give each patch an id")
    return column


def _connected_parts(cells: Index, placement: Placement, with_corners: bool) -> Index:
    """For each cell its part, numbered from 0 in the order of their first cells."""
    from scipy import ndimage  # slow to import, and rarely needed

    mask = np.zeros(placement.shape, bool)
    mask.ravel()[cells] = True
    part, count = ndimage.label(mask, np.ones((3, 3)) if with_corners else None)

    leader = np.arange(count + 1)
    if placement.wraps:
        west, east = part[:, 0], part[:, placement.period - 1]
        beside = [(west, east), (west[1:], east[:-1]), (west[:-1], east[1:])]
        pairs = np.hstack(beside if with_corners else beside[:1])
        first, second = pairs[:, pairs.all(axis=0)]
        while (leader[first] != leader[second]).any():
            np.minimum.at(leader, first, leader[second])
            np.minimum.at(leader, second, leader[first])
    return np.unique(leader[part.ravel()[cells]], return_inverse=True)[1]
