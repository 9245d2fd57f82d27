"""Checking the terminals, and putting them on an integer grid where every comparison is exact."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import place_in
from planarjit.core.fixed_point import magnitude
from planarjit.errors import InputError, LimitError
from planarjit.graph.geometry.geodesy import parse_crs
from planarjit.graph.geometry.points import PointArray, as_points
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import Array, Index, frozen

_SUPPLY = "give an array of shape (n, 2), as from read_points, or a Graph with coordinates"
_IN_DEGREES = (
    "the points are in longitude and latitude, which count as plain x and y here: results are in degrees, and are not "
    "the shortest on the ground; project the points first"
)


class Grid(NamedTuple):
    """The distinct terminals, in lexicographic order. They are called sites."""

    site: Array  # int64 coordinates, from zero
    terminal: Index  # per site, the first terminal there
    site_of: Index  # per terminal
    shift: int  # a unit of the user's is 2**shift units here
    exact: bool  # whether the coordinates were whole numbers, and are kept as they are


def as_terminals(points: Any) -> Array:
    """A new read-only array with a row for each terminal, of int64 or of float64."""
    if isinstance(points, Graph):
        points = _terminals_of(points)
    if points is None:
        raise InputError(f"the coordinates are missing; {_SUPPLY}")
    array, crs = as_points(points, "points")
    if parse_crs(crs).geographic:
        warnings.warn(_IN_DEGREES, stacklevel=1)

    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.ndim != 2 or array.shape[1] == 0:
        raise InputError(f"points has shape {array.shape}, so it holds no rows of coordinates; {_SUPPLY}")
    if (infinite := np.isinf(array)).any():
        raise InputError(f"{place_in('points', infinite)} is infinite; give finite coordinates")
    if (huge := np.abs(array) > 1e290).any():
        raise LimitError(f"{place_in('points', huge)} is so large that lengths could overflow; scale the points down")
    return frozen(np.array(array, order="C"))


def _terminals_of(g: Graph) -> Array:
    """The coordinates of the graph's terminals if it has any, and otherwise of all its vertices."""
    inner = internals(g)
    if inner.metadata.crs.geographic:
        raise InputError("the graph is in degrees, which are no lengths; project it, or pass its xy as they are")
    return PointArray.of(inner.points[g.terminals] if g.terminals.size else inner.points, g.crs)


def on_grid(points: Array, bits: int, integer_bits: int) -> Grid:
    """Whole numbers that span less than `2**integer_bits` stay. Floats are scaled to span `2**bits`, and rounded."""
    if not len(points):
        nothing = np.empty(0, np.int64)
        return Grid(site=frozen(points.astype(np.int64)), terminal=nothing, site_of=nothing, shift=0, exact=True)

    # Python's integers cannot overflow in the span.
    low = points.min(axis=0)
    high = points.max(axis=0)
    span = max(top - bottom for top, bottom in zip(high.tolist(), low.tolist(), strict=True))
    is_integer = points.dtype.kind == "i"
    if is_integer and span >= 2**integer_bits:
        raise LimitError(f"the points span {span:,}, too far for exact integers; scale them down or pass floats")

    exact = is_integer or (span < 2**bits and bool((points == np.rint(points)).all()))
    shift = 0 if exact else bits - magnitude(span)
    whole = (points - low if exact else np.rint(np.ldexp(points - low, shift))).astype(np.int64)

    # Sort the points, and merge those that coincide.
    order = np.lexsort(whole.T[::-1])
    whole = whole[order]
    is_new = np.append(True, (whole[1:] != whole[:-1]).any(axis=1))
    site_of = np.empty(len(points), np.int64)
    site_of[order] = np.cumsum(is_new) - 1
    return Grid(site=frozen(whole[is_new]), terminal=order[is_new], site_of=site_of, shift=shift, exact=exact)


def axis_names(dimensions: int) -> list[str]:
    """The names of the coordinates in a table."""
    return list("xyz"[:dimensions]) if dimensions <= 3 else [f"x{axis}" for axis in range(dimensions)]
