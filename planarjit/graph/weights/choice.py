"""Which weights a call means: a named column, given values, or the default."""

import warnings
from typing import Any, TypeAlias

import numpy as np

from planarjit.core.arguments import as_numbers, one_each, place_in
from planarjit.errors import InputError, LimitError
from planarjit.graph.geometry.distortion import doubt_about_measuring
from planarjit.graph.geometry.geodesy import separations
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.names import could_be_length
from planarjit.graph.weights.notes import note_on
from planarjit.runtime.arrays import Array, frozen

WeightChoice: TypeAlias = str | Array | None
"""A column's name, one value per edge, or None for the default."""


def weight_choice(graph: Graph, weights: Any, role: str) -> WeightChoice:
    """Check a `length=` or `capacity=` argument. Given values are copied, so a result can keep them."""
    if weights is None:
        return _default_choice(graph, role)
    if not isinstance(weights, str):
        return frozen(one_each(as_numbers(weights, role), role, graph.num_edges))
    if has_weight(graph, weights):
        return weights

    # The name may be the file's own for a weight, or that of a column which the reader had to leave out.
    for note in internals(graph).metadata.notes:
        if weights in (note.name, note.column):
            if note.gap is not None:
                raise InputError(note.gap)
            if has_weight(graph, note.name):
                return note.name
    known = f"it has {', '.join(map(repr, graph.weights))}" if graph.weights else "it has none"
    raise InputError(f"{role} names the weight column {weights!r}, which the graph lacks; {known}")


def has_weight(graph: Graph, name: str) -> bool:
    """Whether `name` can be used as a weight. The attributes of split lines can, though `Graph.weights` lacks them."""
    return name in graph.weights or note_on(internals(graph).metadata.notes, name).as_length is not None


def _default_choice(graph: Graph, role: str) -> str | None:
    """The column named after the role, if there is one. A doubt about the default is told once for each graph."""
    inner = internals(graph)
    gap = note_on(inner.metadata.notes, role).gap
    if gap is not None:
        raise InputError(gap)

    if ("doubted", role) not in inner.prepared:
        doubt = doubt_about_default(graph, role)
        if doubt is not None:
            warnings.warn(doubt, stacklevel=1)
        inner.prepared["doubted", role] = True
    return role if role in graph.weights else None


def doubt_about_default(graph: Graph, role: str) -> str | None:
    """Why the default weights may not be the ones that the user means."""
    notes = internals(graph).metadata.notes
    stated = note_on(notes, role).doubt
    if stated is not None or role != "length" or role in graph.weights:
        return stated
    if graph.xy is not None:
        return doubt_about_measuring(graph.xy, internals(graph).metadata.crs)

    partly_filled = [note.name for note in notes if note.gap is not None]
    unused = [name for name in (*graph.weights, *partly_filled) if could_be_length(name)]
    if not unused:
        return None
    listed = ", ".join(map(repr, unused[:5])) + (", ..." if len(unused) > 5 else "")
    verb = "goes" if len(unused) == 1 else "go"
    cause = f"no column is the length, so each edge counts 1 and {listed} {verb} unused"
    return f"{cause}; set length to a column, or pass length=1"


def edge_weights(graph: Graph, choice: WeightChoice, role: str) -> Array:
    """One int64 or float64 per edge."""
    if isinstance(choice, str):
        note = note_on(internals(graph).metadata.notes, choice)
        in_role = note.as_length if role == "length" else note.as_capacity
        return graph.weights[choice] if in_role is None else in_role
    if choice is not None:
        return choice
    if role != "length" or graph.xy is None:
        return frozen(np.ones(graph.num_edges, np.int64))

    # Measure between the ends. In the inner order, their coordinates are close in memory.
    inner = internals(graph)
    points = graph.xy[inner.numbering.order]
    tail = inner.darts.head[inner.darts.rev[inner.numbering.dart]]
    head = inner.darts.head[inner.numbering.dart]
    return frozen(separations(points[tail], points[head], inner.metadata.crs))


def describe_default(graph: Graph, role: str) -> str:
    """Say which weights a call would take by default, without the warning or error that such a call may give."""
    gap = note_on(internals(graph).metadata.notes, role).gap
    if gap is not None:
        return f"unusable ({gap})"
    return describe_weights(graph, role if role in graph.weights else None, role)


def describe_weights(graph: Graph, choice: WeightChoice, role: str) -> str:
    """Say in words which weights these are."""
    if isinstance(choice, str):
        return f"column {note_on(internals(graph).metadata.notes, choice).column or choice!r}"
    if choice is not None:
        return "given values"
    if role != "length" or graph.xy is None:
        return "1 for every edge"
    return "geodesic metres" if internals(graph).metadata.crs.geographic else "geometric"


def check_not_negative(values: Array, role: str) -> None:
    """Refuse a negative weight, and NaN."""
    if values.size and not values.min() >= 0:
        wrong = ~(values >= 0)
        raise InputError(f"{place_in(role, wrong)} is {values[wrong][0]}; a {role} must be zero or more")


def check_length(values: Array, name: str = "length") -> None:
    """Refuse NaN and minus infinity, and integers of both signs that float64 would round."""
    least = values.min(initial=0)
    if not least > -np.inf:
        wrong = ~(values > -np.inf)
        raise InputError(f"{place_in(name, wrong)} is {values[wrong][0]}; give a number, or infinity for no edge")
    if least < 0 and values.dtype.kind == "i" and max(-int(least), values.max()) >= 2**53:
        raise LimitError(f"{name} reaches 2**53, beyond which it is not exact; scale it down or pass floats")


def is_whole(values: Array) -> bool:
    """Whether every finite value is an integer."""
    if values.dtype.kind == "i":
        return True
    # Most floats show a fraction among the first few, which saves a pass over the rest.
    return all(bool((part == np.floor(part)).all()) for part in (values[:64], values[64:]))
