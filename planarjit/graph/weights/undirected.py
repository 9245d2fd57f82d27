"""Weights for a question that knows no directions."""

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import check_not_negative
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jit import kernel


def link_weights(g: Graph, values: Array, role: str, question: str) -> Array:
    """Floats by dart, equal both ways. Two opposite one-way edges of one weight are one undirected edge."""
    weight, wrong = _by_dart(g, values, role)
    if wrong != NONE:
        cause = f"edge {internals(g).darts.edge[wrong]} is one-way with no opposite edge of the same {role}"
        raise InputError(f"{question} needs an undirected graph, and {cause}; build or read it with directed=False")
    return weight


def paired_weights(g: Graph, values: Array, role: str, question: str) -> tuple[Array, Index]:
    """As `link_weights`, but parallel one-way edges are paired by weight, in whatever order they were listed.

    Also returns, for each edge, the parallel edge whose weight its dart now has.
    """
    darts = internals(g).darts
    stand_in = np.arange(g.num_edges)
    weight, wrong = _by_dart(g, values, role)
    if wrong == NONE:
        return weight, stand_in

    tail = darts.head[darts.rev[wrong]]
    neighbours = darts.head[darts.first[tail] : darts.first[tail + 1]]
    has_parallels = np.count_nonzero(neighbours == darts.head[wrong]) > 1
    if has_parallels:
        # The graph paired its edges without their weights. Sort each bundle by weight, in both directions.
        edges = np.flatnonzero(g.directed)
        dart = internals(g).numbering.dart[edges]
        ends = g.tail[edges] * g.num_vertices + g.head[edges]
        places = edges[np.lexsort([np.minimum(dart, darts.rev[dart]), ends])]
        stand_in[places] = edges[np.lexsort([values[edges], ends])]
        weight, wrong = _by_dart(g, values[stand_in], role)

    if wrong != NONE:
        weight = link_weights(g, values, role, question)  # raises, and names an edge as the user listed it
    return weight, stand_in


def _by_dart(g: Graph, values: Array, role: str) -> tuple[Array, int]:
    """The weight of each dart; and a dart whose edge has no equal opposite, or NONE."""
    check_not_negative(values, role)
    darts = internals(g).darts
    weight = np.empty(darts.head.size)
    total, wrong = _gather(darts, frozen(values.astype(np.float64, copy=False)), weight)

    greatest_total = 2.0**52 if values.dtype.kind == "i" else 1e290
    if wrong == NONE and not total < greatest_total:
        raise LimitError(f"the sum of each {role} is too large to be exact; scale them down")
    return weight, wrong


@kernel
def _gather(darts: Darts, values: Array, weight: Array) -> tuple[float, int]:
    """Write each dart's `weight`. Return the finite total, and the first dart with no equal opposite, or NONE."""
    total = 0.0
    for dart in range(weight.size):
        edge = darts.edge[dart]
        back = darts.edge[darts.rev[dart]]
        own = values[back if edge == NONE else edge]
        weight[dart] = own
        total += own if own < np.inf else 0.0

        is_one_way = edge != back and edge != NONE
        if is_one_way and darts.head[dart] != darts.head[darts.rev[dart]]:  # a loop needs no opposite
            if back == NONE or values[back] != own:
                return total, dart
    return total, NONE


def bounded(capacity: Array) -> tuple[Array, float]:
    """The capacities with a finite stand-in for infinity, and that stand-in, which is more than any finite cut."""
    plenty = float(2 * capacity.sum(where=capacity < np.inf)) or 1.0
    return np.minimum(capacity, plenty), plenty
