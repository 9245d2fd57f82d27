"""The weights of lines: measuring them, and sharing a feature's attributes among its pieces."""

import dataclasses
from collections.abc import Collection

import numpy as np

from planarjit.graph.geometry.distortion import doubt_about_measuring
from planarjit.graph.geometry.geodesy import Crs, separations
from planarjit.io.edges.weight_columns import MEASURED, Weights, read_weights, set_both_forms
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.io.vector.line_splitting import Lines
from planarjit.runtime.arrays import Array, Index


def measure_lines(lines: Lines, crs: Crs) -> Array:
    start = np.flatnonzero(~lines.lasts())
    steps = separations(lines.points[start, :2], lines.points[start + 1, :2], crs)
    return np.bincount(lines.line[start], steps).astype(np.float64)


def line_weights(rows: Rows, row: Index, measured: Array, ends: Collection[int], options: Options) -> Weights:
    """`row` and `measured` have one value for each edge."""
    wants_measure = options.length == MEASURED
    weights = read_weights(rows, dataclasses.replace(options, length=None) if wants_measure else options, ends, True)
    if wants_measure:
        weights.columns.pop("length", None)
        weights.notes.pop("length", None)
    if row.size != len(rows):
        _share_among_pieces(weights, row, measured, options)

    if weights.lacks("length"):
        weights.columns = {"length": measured} | weights.columns
        weights.note("length", column=MEASURED)
    else:
        weights.columns[MEASURED] = measured
        weights.notes.pop(MEASURED, None)
    return weights


def _share_among_pieces(weights: Weights, row: Index, measured: Array, options: Options) -> None:
    """The pieces of a feature share a length in proportion, and each get the whole of a capacity.

    Any column may be used in either role later, so both forms are kept.
    """
    total = np.bincount(row, measured)[row]
    share = np.divide(measured, total, out=1 / np.bincount(row)[row], where=total > 0)
    listed = [options.weights] if isinstance(options.weights, str) else options.weights or ()

    for name, values in list(weights.columns.items()):
        copied = values[row]
        shared = copied * np.where(np.isinf(copied), 1, share)
        del weights.columns[name]
        set_both_forms(weights, name, shared, copied, shown=name in ("length", "capacity", *listed))


def doubt_length(weights: Weights, in_plane: Array, xy: Array, crs: Crs) -> None:
    """Note a doubt if the length, whoever measured it, is the lines' length in a plane that is not the ground."""
    length = weights.columns.get("length")
    comparable = np.flatnonzero((in_plane > 0) & np.isfinite(in_plane))
    if length is None or comparable.size == 0:
        return
    is_planar_measure = abs(np.median(length[comparable] / in_plane[comparable]) - 1) < 0.01
    if not is_planar_measure:
        return
    if crs.geographic:
        name = weights.notes["length"].column if "length" in weights.notes else "length"
        weights.note("length", doubt=f"the column {name!r} is in degrees; set length to {MEASURED!r} for metres")
    elif (doubt := doubt_about_measuring(xy[:, :2], crs)) is not None:
        # Naming the measure accepts it and, unlike "plane", keeps the CRS.
        weights.note("length", doubt=doubt.replace("crs to 'plane' to accept", f"length to {MEASURED!r} to accept"))
