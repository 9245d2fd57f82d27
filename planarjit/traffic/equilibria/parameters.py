"""The cost function of each edge: `fixed + time * (1 + b * (flow / capacity) ** power)`."""

import math
import numbers
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, edge_weights, weight_choice
from planarjit.graph.weights.names import words_of
from planarjit.graph.weights.notes import note_on
from planarjit.runtime.arrays import Array

_USUAL_B, _USUAL_POWER = 0.15, 4
"""The values of the Bureau of Public Roads."""
_OTHER_NAMES = {
    "time": re.compile(r"\b(freeflow|travel|ff)?times?\b|^(fft|fftt|tt|t0|minutes|mins|seconds|duration)$"),
    "b": re.compile(r"^((bpr|vdf) )?alpha$"),
    "power": re.compile(r"^((bpr|vdf) )?beta$"),
}
"""What other programs call the columns, as lower-case words with spaces between."""


class Choices(NamedTuple):
    """The columns or values that a call chose. A result keeps them for `verify`."""

    time: WeightChoice
    capacity: WeightChoice  # None if the graph has none
    b: WeightChoice
    power: WeightChoice
    fixed: tuple[tuple[WeightChoice, float], ...]  # each with its factor, which is positive


class Parameters(NamedTuple):
    """Per edge, in float64. One way of an edge costs `constant + scale * (flow / capacity) ** power`."""

    constant: Array  # infinite for a closed edge
    scale: Array  # 0 unless the edge is congestible
    capacity: Array
    power: Array


def choices_on(g: Graph, time: Any, capacity: Any, b: Any, power: Any, fixed: Any) -> Choices:
    """Check the arguments of `equilibrium`, and fill in their defaults."""
    time = _column_or(g, time, "time", None)
    capacity = _column_or(g, capacity, "capacity", None)
    return Choices(
        time=weight_choice(g, time, "length" if time is None else "time"),
        capacity=None if capacity is None else weight_choice(g, capacity, "capacity"),
        b=weight_choice(g, _column_or(g, b, "b", _USUAL_B), "b"),
        power=weight_choice(g, _column_or(g, power, "power", _USUAL_POWER), "power"),
        fixed=_fixed_terms(g, fixed),
    )


def _column_or(g: Graph, given: Any, name: str, default: Any) -> Any:
    """A column that the reader left out for its gaps is chosen too, so that the user hears of them."""
    if given is not None:
        return given
    has_gaps = note_on(internals(g).metadata.notes, name).gap is not None
    if name in g.weights or has_gaps:
        return name
    if name in _OTHER_NAMES:
        _warn_of_unused_column(g, name, default)
    return default


def _warn_of_unused_column(g: Graph, name: str, default: float | None) -> None:
    """Warn if a parameter takes its default, while a column of another name seems to hold it."""
    notes = internals(g).metadata.notes
    if name == "time" and _is_other_name(note_on(notes, "length").column or "", name):
        return  # the lengths were read from a column of times

    columns = [*g.weights, *(note.name for note in notes if note.gap is not None)]
    unused = [column for column in columns if _is_other_name(column, name)]
    if unused:
        taken = "the lengths serve as times" if default is None else f"it is {default}"
        cause = f"no column is called {name!r}, so {taken} and {unused[0]!r} goes unused"
        warnings.warn(f"{cause}; set {name} to the column that you mean", stacklevel=1)


def _is_other_name(column: str, name: str) -> bool:
    return _OTHER_NAMES[name].search(" ".join(words_of(column))) is not None


def _fixed_terms(g: Graph, fixed: Any) -> tuple[tuple[WeightChoice, float], ...]:
    if fixed is None:
        return ()
    if not isinstance(fixed, Mapping):
        return ((weight_choice(g, fixed, "fixed"), 1.0),)
    terms = []
    for name, factor in fixed.items():
        if not (isinstance(name, str) and isinstance(factor, numbers.Real) and 0 <= float(factor) < math.inf):
            raise InputError(f"fixed gives {name!r} the factor {factor!r}; give each column a number of zero or more")
        terms.append((weight_choice(g, name, "fixed"), float(factor)))
    return tuple(term for term in terms if term[1] > 0)


def parameters_of(g: Graph, choices: Choices) -> Parameters:
    """Read and check the chosen values."""
    time = _values(g, choices.time, "time", "length")
    b = _values(g, choices.b, "b", "capacity", must_be_finite=True)
    power = _values(g, choices.power, "power", "capacity", must_be_finite=True)
    capacity = np.zeros(g.num_edges)
    if choices.capacity is not None:
        capacity = _values(g, choices.capacity, "capacity", "capacity")

    # With a power of 0 the delay does not depend on the flow.
    constant = time * np.where(power == 0, 1 + b, 1)
    for choice, factor in choices.fixed:
        constant += factor * _values(g, choice, "fixed cost", "length")

    is_congestible = (time > 0) & (b > 0) & (power > 0) & (constant < np.inf) & (capacity < np.inf)
    lacks_capacity = is_congestible & (capacity == 0)
    if lacks_capacity.any():
        edge = edge_name(g, int(lacks_capacity.argmax()))
        if choices.capacity is None:
            raise InputError(f"{edge} is congestible, and the graph has no capacities; set capacity to a column")
        remedy = "give it a capacity, or a b of 0 for a constant time, or an infinite time to close it"
        raise InputError(f"{edge} is congestible and has a capacity of 0; {remedy}")
    return Parameters(constant=constant, scale=np.where(is_congestible, time, 0) * b, capacity=capacity, power=power)


def _values(g: Graph, choice: WeightChoice, name: str, role: str, must_be_finite: bool = False) -> Array:
    """The `role` says how the parts of a split line get their values: they share a length, and copy a capacity."""
    values = edge_weights(g, choice, role).astype(np.float64)
    is_valid = (values >= 0) & (values < np.inf) if must_be_finite else values >= 0
    if not is_valid.all():
        edge = int(is_valid.argmin())
        wanted = "a finite number" if must_be_finite else "a number"
        raise InputError(f"the {name} of {edge_name(g, edge)} is {values[edge]}; give {wanted} of zero or more")
    return values


def edge_name(g: Graph, edge: int) -> str:
    tail, head = internals(g).ids.take(np.array([g.tail[edge], g.head[edge]])).to_pylist()
    return f"edge {edge} (from {tail!r} to {head!r})"
