"""Lengths laid out by dart, as the searches read them."""

from typing import NamedTuple

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import WeightChoice, check_length, edge_weights, is_whole
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jit import kernel

EXACT_FLOATS = 2.0**53
"""Below this, float64 holds every integer."""
SLACK = 2.0**-36
"""Beside negative floats, each length grows by this share of its size, so that rounding makes no cycle negative."""


class Lengths(NamedTuple):
    of_dart: Array  # float64; infinite where no edge runs
    integer: bool  # whether the user gave integers, which must give exact answers
    least: float  # over the finite lengths
    greatest: float


def dart_lengths(graph: Graph, choice: WeightChoice) -> Lengths:
    """The lengths for a checked choice. Those of a column or the default stay with the graph."""
    inner = internals(graph)
    key = None if isinstance(choice, np.ndarray) else ("length", choice)
    if key in inner.prepared:
        return inner.prepared[key]

    values = edge_weights(graph, choice, "length")
    check_length(values)
    of_dart = np.empty(inner.darts.edge.size)
    least, greatest = _gather(inner.darts.edge, frozen(values.astype(np.float64, copy=False)), of_dart)

    lengths = Lengths(of_dart=frozen(of_dart), integer=values.dtype.kind == "i", least=least, greatest=greatest)
    if key is not None:
        inner.prepared[key] = lengths
    return lengths


def prepare_default_lengths(graph: Graph) -> None:
    """Lay out the "length" column now. If it is not valid, the call that uses it will say so."""
    if "length" in graph.weights:
        try:
            dart_lengths(graph, "length")
        except (InputError, LimitError):
            return


def is_exact(length: Array) -> bool:
    """Whether every finite length is a whole number that cannot have been rounded, as large floats all are."""
    return is_whole(length) and np.abs(length).max(initial=0, where=length < np.inf) < EXACT_FLOATS


def are_integers(length: Array) -> bool:
    """Whether these lengths count as integers. Infinity is a float, but lengths that only close edges count."""
    return length.dtype.kind == "i" or bool((length == np.inf).all())


def needs_slack(length: Array) -> bool:
    """Whether sums can cancel and round, so that the lengths must be `inflated`."""
    return bool(length.min(initial=0) < 0) and not is_exact(length)


def inflated(length: Array) -> Array:
    """The lengths with `SLACK` added."""
    return length + SLACK * np.abs(length)


def path_bound(length: Array, vertices: int, integer: bool) -> float:
    """An upper bound on the size of any simple path's length. Raises LimitError if `check_total` refuses it."""
    with np.errstate(over="ignore"):
        sizes = np.abs(length[length < np.inf], dtype=np.float64)
        longest = min(float(sizes.sum()), vertices * float(sizes.max(initial=0)))
    check_total(longest, integer, "the length of a path could reach")
    return longest


def check_total(total: float, integer: bool, what: str) -> None:
    """Refuse a sum of lengths that float64 cannot hold, or cannot hold exactly if they are integers."""
    if integer and total >= EXACT_FLOATS:
        raise LimitError(f"{what} 2**53, beyond which it is not exact; scale the lengths down or pass floats")
    if total == np.inf:
        raise LimitError(f"{what} the largest float; scale the lengths down")


@kernel
def _gather(edge: Index, values: Array, of_dart: Array) -> tuple[float, float]:
    """Write each dart's length to `of_dart`. Return the least length and the greatest finite one, or 0."""
    least = np.inf
    greatest = 0.0
    for dart in range(edge.size):
        length = values[edge[dart]] if edge[dart] >= 0 else np.inf
        of_dart[dart] = length
        least = min(least, length)
        greatest = max(greatest, length if length < np.inf else 0.0)
    return least, greatest
