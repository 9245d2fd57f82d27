"""Telling of lines that touch without being joined, which is the commonest fault of a drawn network."""

import warnings

import numpy as np

from planarjit.graph.geometry.geodesy import Crs
from planarjit.io.tables.rows import Rows
from planarjit.io.vector.line_splitting import Lines, point_keys, unbroken_plane
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require
from planarjit.structures.union_find import merge_pairs

_NEAR = 1e-3
"""A dead end touches a line within this share of a typical line's length: 10 cm beside blocks of 100 m."""


def warn_of_contacts(rows: Rows, row: Index, lines: Lines, vertex: Index, crs: Crs, snapped: bool, named: bool) -> None:
    """`row` gives each line's row, and `vertex` the vertex at each line's start and then at each one's end.

    Where the vertices are `named`, lines that merely pass each other are meant to, and only a dead end is suspect.
    """
    if row.size < 2:
        return
    ends = vertex.reshape(2, -1)
    pairs = np.empty((0, 2), np.int64) if named else _sharing_a_point(lines, ends, crs)
    remedy = "set split to 'vertices' to join them there"
    if pairs.size == 0:
        pairs, remedy = _dead_ends_on_lines(lines, ends, crs, snapped, named)
    if pairs.size == 0:
        return

    first, second = (rows.place(int(row[line])) for line in np.sort(pairs[0]))
    others = f", as do {len(pairs) - 1:,} more pairs" if len(pairs) > 1 else ""
    warnings.warn(
        f"{rows.source}: the lines of {first} and {second} touch without being joined{others}; "
        f"{remedy}, or split to 'ends' to join at shared ends only",
        stacklevel=1,
    )


def warn_of_broken_features(rows: Rows, row: Index, vertex: Index) -> None:
    """A feature with node ids should lead from the one to the other, which it cannot if its parts are apart."""
    vertices = int(vertex.max()) + 1
    row_and_vertex = np.unique(np.tile(row, 2).astype(np.int64) * vertices + vertex)
    is_broken = np.bincount(row_and_vertex // vertices) > np.bincount(row) + 1
    if is_broken.any():
        first = rows.place(int(is_broken.argmax()))
        warnings.warn(
            f"{rows.source}: the parts of {is_broken.sum():,} features do not meet, first {first}, "
            "so they do not join their nodes; set snap to a distance that closes the gaps, or give nodes",
            stacklevel=1,
        )


def _sharing_a_point(lines: Lines, ends: Index, crs: Crs) -> Index:
    """Pairs of lines with a common point that is inside at least one of them."""
    is_inner = ~lines.firsts() & ~lines.lasts()
    keys = point_keys(lines.points, crs)
    suspects = _repeated(keys, is_inner)
    suspects = suspects[np.argsort(keys[suspects], kind="stable")]

    # Points at one place are now neighbours.
    one, other = suspects[:-1], suspects[1:]
    at_one_place = (keys[one] == keys[other]) & (is_inner[one] | is_inner[other])
    on_two_levels = np.abs(lines.points[one, 2] - lines.points[other, 2]) > 0
    pairs = np.column_stack([lines.line[one], lines.line[other]])[at_one_place & ~on_two_levels]

    # A street drawn once each way shares all its points with its twin.
    unordered_ends = np.sort(ends, axis=0)
    are_twins = (unordered_ends[:, pairs[:, 0]] == unordered_ends[:, pairs[:, 1]]).all(axis=0)
    return np.unique(pairs[~are_twins], axis=0)


def _repeated(keys: Array, is_inner: Array) -> Index:
    """The points that may coincide with another that is inner. Hashes sort much faster than the keys themselves."""
    x, y = keys.view(np.uint64).reshape(-1, 2).T
    hashes = (x ^ (x >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15) + y
    ordered = np.sort(np.concatenate([hashes[is_inner], np.unique(hashes[~is_inner])]))
    repeats = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeats.size == 0:
        return np.empty(0, np.int64)
    found = np.minimum(np.searchsorted(repeats, hashes), repeats.size - 1)
    return np.flatnonzero(repeats[found] == hashes)


def _dead_ends_on_lines(lines: Lines, ends: Index, crs: Crs, snapped: bool, named: bool) -> tuple[Index, str]:
    """Pairs of a line with a dead end and a line that this end touches, and the remedy."""
    shapely = require("shapely", "geometry")
    plane = unbroken_plane(lines, crs)
    shapes = shapely.linestrings(plane, indices=lines.line)
    with np.errstate(all="ignore"):
        lengths = shapely.length(shapes)
    reach = _NEAR * np.median(lengths)
    if not np.isfinite(reach):
        return np.empty((0, 2), np.int64), ""

    end_point = np.concatenate([np.flatnonzero(lines.firsts()), np.flatnonzero(lines.lasts())])
    vertex = ends.ravel()
    is_dead_end = (np.bincount(vertex)[vertex] == 1) & (np.tile(lengths, 2) > 2 * reach)
    dead_end = end_point[is_dead_end]
    points = shapely.points(plane[dead_end])
    touched, near = shapely.STRtree(points).query(shapes, "dwithin", reach)
    of_another_line = touched != lines.line[dead_end[near]]
    touched, near = touched[of_another_line], near[of_another_line]

    to_an_end = shapely.distance(points[near], shapely.boundary(shapes[touched]))
    if named:
        # Two nodes side by side are meant to be two, and a street may end under a bridge of its own network.
        component = merge_pairs(int(vertex.max()) + 1, *ends)[0][ends[0]]
        is_suspect = (to_an_end > reach) & (component[touched] != component[lines.line[dead_end[near]]])
        touched, near, to_an_end = (values[is_suspect] for values in (touched, near, to_an_end))

    pairs = np.unique(np.sort(np.column_stack([lines.line[dead_end[near]], touched]), axis=1), axis=0)
    gaps = shapely.distance(points[near], shapes[touched])
    if (gaps == 0).all():
        return pairs, "set split to 'crossings' to join them"
    if (to_an_end <= reach).all():
        return pairs, f"{'raise' if snapped else 'set'} snap to a distance that closes the gaps"
    return pairs, "set split to 'crossings' and snap to a distance that closes the gaps"
