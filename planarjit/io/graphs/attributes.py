"""Weights, coordinates and shapes from the attributes of a networkx or igraph graph."""

import numbers
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers
from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.geometry.distortion import doubt_about_measuring
from planarjit.graph.geometry.geodesy import Crs, separations
from planarjit.graph.graph import RESERVED_NAMES
from planarjit.io.edges.weight_columns import MEASURED, Weights, doubt_unit_capacity, length_among
from planarjit.io.tables import names
from planarjit.io.vector.geometry_columns import parse_geometry
from planarjit.io.vector.line_splitting import Lines
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

Attributes: TypeAlias = Mapping[Any, Sequence[Any]]
"""By name, one value for each vertex or edge; None where it has none."""

_IF_MISSING = {"length": 1, "capacity": np.inf}  # as in networkx
_FIRST_CHOICES = {"length": ("length", "weight"), "capacity": ("capacity",)}


def weights_in(
    attributes: Attributes, length: str | None, capacity: str | None, absent_capacity_is_meant: bool
) -> Weights:
    """The length, the capacity, and every other attribute that is a number."""
    weights = Weights()
    used = set()
    for role, chosen in ("length", length), ("capacity", capacity):
        if chosen is not None and chosen not in attributes:
            known = ", ".join(map(repr, attributes)) or "none"
            raise InputError(f"{role} names the edge attribute {chosen!r}, which no edge has; they have {known}")
        name = chosen or next((name for name in _FIRST_CHOICES[role] if name in attributes), None)
        if name is not None:
            used.add(name)
        else:
            name = _under_another_name(attributes, role)
        if name is not None:
            tell_absence = role == "length" or not absent_capacity_is_meant
            _add_role(weights, role, name, attributes[name], chosen is not None, tell_absence)

    for name, values in attributes.items():
        is_free = isinstance(name, str) and name not in (*used, *RESERVED_NAMES) and weights.lacks(name)
        if is_free and names.is_weight(name):
            _add_other(weights, name, values)
    doubt_unit_capacity(weights)
    return weights


def _under_another_name(attributes: Attributes, role: str) -> str | None:
    complete = [name for name, values in attributes.items() if isinstance(name, str) and all(map(_is_number, values))]
    try:
        found = length_among(complete) if role == "length" else names.find_column(complete, names.CAPACITIES)
    except InputError:
        return None
    return None if found is None else complete[found]


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def _is_nan(value: Any) -> bool:
    return isinstance(value, numbers.Real) and value != value


def _add_role(weights: Weights, role: str, name: str, values: Sequence[Any], chosen: bool, tell_absence: bool) -> None:
    label = f"the edge attribute {name!r}"
    not_numbers = sum(map(_is_nan, values))
    if not_numbers and not chosen:
        weights.note(role, column=str(name), gap=f"{label} is NaN on {not_numbers:,} edges; fill it in, or set {role}")
        return

    filled = [_IF_MISSING[role] if value is None else _from_text(value) for value in values]
    weights.add_role(role, str(name), as_numbers(filled, label))
    absent = sum(value is None for value in values)
    if absent and tell_absence:
        doubt = f"{absent:,} of {len(values):,} edges lack {label}, so their {role} is {_IF_MISSING[role]}; fill it in"
        weights.note(role, doubt=f"{doubt}, or pass {role}={role!r} to accept that")


def _from_text(value: Any) -> Any:
    """networkx reads the numbers in OSMnx's GraphML as text."""
    if isinstance(value, str):
        for kind in int, float:
            try:
                return kind(value)
            except ValueError:
                continue
    return value


def _add_other(weights: Weights, name: str, values: Sequence[Any]) -> None:
    given = [_from_text(value) for value in values if value is not None and not _is_nan(value)]
    if not all(map(_is_number, given)) or (values and not given):
        return
    if len(given) < len(values):
        absent = len(values) - len(given)
        weights.note(name, gap=f"{absent:,} of {len(values):,} edges lack the attribute {name!r}; fill it in")
        return
    try:
        weights.columns[name] = as_numbers(given, name)
    except PlanarJitError:
        return


def coordinates_in(attributes: Attributes) -> Array | None:
    """None unless every vertex has a point in the plane."""
    x, y = attributes.get("x", ()), attributes.get("y", ())
    return _as_points(attributes.get("pos") or list(zip(x, y, strict=False)))


def _as_points(points: Sequence[Any]) -> Array | None:
    try:
        xy = np.array(points, np.float64)
    except (TypeError, ValueError):
        return None
    return xy if xy.shape[1:] == (2,) and np.isfinite(xy).all() else None


def geometry_in(attributes: Attributes) -> pa.Array | None:
    """Each edge's line as WKB, or null. The attribute "geometry" holds shapely lines or WKT."""
    values = attributes.get("geometry", ())
    if not any(hasattr(value, "geom_type") or (isinstance(value, str) and "LINESTRING" in value) for value in values):
        return None
    try:
        shapely = require("shapely", "geometry")
    except PlanarJitError as error:
        warnings.warn(f"the edges' geometry is left out: {error}", stacklevel=1)
        return None

    shapes = np.full(len(values), None)
    for edge, value in enumerate(values):
        shape = (
            shapely.from_wkt(value, on_invalid="ignore") if isinstance(value, str) and "LINESTRING" in value else value
        )
        if isinstance(shape, shapely.LineString | shapely.MultiLineString):
            shapes[edge] = shape
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary())


def measure_if_needed(
    weights: Weights, geometry: pa.Array | None, xy: Array | None, tail: Index, head: Index, crs: Crs
) -> None:
    """With shapes but no length, an edge is as long as its shape, or as the straight line if it has none."""
    if geometry is None or not weights.lacks("length"):
        return
    shapely = require("shapely", "geometry")
    shapes = parse_geometry(geometry)[0]
    is_straight = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if is_straight.any() and xy is None:
        return

    parts, edge = shapely.get_parts(shapes, return_index=True)
    points, line = shapely.get_coordinates(parts, return_index=True)
    lines = Lines(points=points, line=line)
    step = np.flatnonzero(~lines.lasts())
    steps = separations(lines.points[step], lines.points[step + 1], crs)
    length = np.bincount(edge[lines.line[step]], steps, tail.size).astype(np.float64)
    if xy is not None:
        length[is_straight] = separations(xy[tail[is_straight]], xy[head[is_straight]], crs)
    weights.add_role("length", MEASURED, length)
    weights.note("length", doubt=doubt_about_measuring(lines.points, crs))
