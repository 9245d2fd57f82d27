"""Which weights a call means: a named column, given values, or the default."""

from typing import Any, TypeAlias

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.graph.columns import as_numbers, one_each, place_in
from planarjit.graph.geodesy import separations
from planarjit.graph.graph import Graph
from planarjit.runtime.arrays import Array, frozen

WeightChoice: TypeAlias = str | Array | None
"""A column's name, one value per edge, or None for the default."""


def weight_choice(graph: Graph, weights: Any, role: str) -> WeightChoice:
    """Check a `length=` or `capacity=` argument. Given values are copied, so a result can keep them."""
    if weights is None:
        return role if role in graph.weights else None
    if not isinstance(weights, str):
        return frozen(one_each(as_numbers(weights, role), role, graph.num_edges))
    if weights not in graph.weights:
        known = f"it has {', '.join(map(repr, graph.weights))}" if graph.weights else "it has none"
        raise InputError(f"{role} names the weight column {weights!r}, which the graph lacks; {known}")
    return weights


def edge_weights(graph: Graph, choice: WeightChoice, role: str) -> Array:
    """One int64 or float64 per edge."""
    if choice is not None:
        return graph.weights[choice] if isinstance(choice, str) else choice
    if role != "length" or graph.xy is None:
        return frozen(np.ones(graph.num_edges, np.int64))
    darts, order, dart = graph._darts, graph._numbering.order, graph._numbering.dart
    points = graph.xy[order]
    return frozen(separations(points[darts.head[darts.rev[dart]]], points[darts.head[dart]], graph._setting.crs))


def describe_weights(graph: Graph, choice: WeightChoice, role: str) -> str:
    """Say in words which weights these are."""
    if choice is not None:
        return f"column {choice!r}" if isinstance(choice, str) else "given values"
    if role != "length" or graph.xy is None:
        return "1 for every edge"
    return "geodesic metres" if graph._setting.crs.geographic else "geometric"


def check_not_negative(values: Array, role: str) -> None:
    if values.size and not values.min() >= 0:
        wrong = ~(values >= 0)
        raise InputError(f"{place_in(role, wrong)} is {values[wrong][0]}; a {role} must be zero or more")


def check_length(values: Array, name: str = "length") -> None:
    least = values.min(initial=0)
    if not least > -np.inf:
        wrong = ~(values > -np.inf)
        raise InputError(f"{place_in(name, wrong)} is {values[wrong][0]}; give a number, or infinity for no edge")
    if least < 0 and values.dtype.kind == "i" and max(-int(least), values.max()) >= 2**53:
        raise LimitError(f"{name} reaches 2**53, beyond which it is not exact; scale it down or pass floats")


def is_whole(values: Array) -> bool:
    """Whether every finite value is an integer."""
    return values.dtype.kind == "i" or all(bool((part == np.floor(part)).all()) for part in (values[:64], values[64:]))
