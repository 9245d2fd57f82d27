"""Weights for a question that knows no directions."""

import numpy as np

from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.weights import check_not_negative
from planarjit.runtime.arrays import NONE, Array, Index


def link_weights(g: Graph, values: Array, role: str, question: str) -> Array:
    """Floats by dart, equal both ways. Two opposite one-way edges of one weight are one undirected edge."""
    check_not_negative(values, role)
    darts = g._darts
    edge, back = darts.edge, darts.edge[darts.rev]
    is_loop = darts.head == darts.head[darts.rev]
    weight = values[np.where(edge == NONE, back, edge)]
    if (wrong := (edge != NONE) & ~is_loop & ((back == NONE) | (weight != weight[darts.rev]))).any():
        cause = f"edge {edge[wrong].min()} is one-way with no opposite edge of the same {role}"
        raise InputError(
            f"{question} needs an undirected graph, and {cause}; build or read it with directed=False"
        )
    with np.errstate(over="ignore"):
        total = weight.sum(dtype=np.float64, where=weight < np.inf)
    if not total < (2.0**52 if values.dtype.kind == "i" else 1e290):
        raise LimitError(f"the sum of each {role} is too large to be exact; scale them down")
    return weight.astype(np.float64)


def paired_weights(g: Graph, values: Array, role: str, question: str) -> tuple[Array, Index]:
    """As `link_weights`; and for each edge, the parallel one whose weight its dart now has."""
    stand_in = np.arange(g.num_edges)
    try:
        return link_weights(g, values, role, question), stand_in
    except InputError as refusal:
        # The graph paired its edges without their weights. Sort each bundle by weight, in both directions.
        edges = np.flatnonzero(g.directed)
        dart, ends = g._numbering.dart[edges], g.tail[edges] * g.num_vertices + g.head[edges]
        places = edges[np.lexsort([np.minimum(dart, g._darts.rev[dart]), ends])]
        stand_in[places] = edges[np.lexsort([values[edges], ends])]
        try:
            return link_weights(g, values[stand_in], role, question), stand_in
        except InputError:
            raise refusal from None


def bounded(capacity: Array) -> tuple[Array, float]:
    """The capacities with a finite stand-in for infinity, and that stand-in, which is more than any finite cut."""
    plenty = float(2 * capacity.sum(where=capacity < np.inf)) or 1.0
    return np.minimum(capacity, plenty), plenty
