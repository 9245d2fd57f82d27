"""Failing a check with a message that names the first place where it fails."""

from typing import Any

import numpy as np

from planarjit.errors import VerificationError
from planarjit.graph.graph import Graph
from planarjit.graph.weights import WeightChoice, edge_weights
from planarjit.runtime.arrays import Array

TOLERANCE = 1e-9


def require(holds: Any, failure: str, names: Array | None = None) -> None:
    """`{}` in `failure` stands for the first index at which `holds` is false, or for its entry in `names`."""
    if not np.all(holds):
        index = int(np.argmin(holds))
        raise VerificationError(f"the result is wrong: {failure.format(index if names is None else names[index])}")


def weights_used(g: Graph, choice: WeightChoice, role: str) -> Array:
    if isinstance(choice, str):
        require(choice in g.weights, f"the graph lacks the {role} column that it used")
    values = edge_weights(g, choice, role)
    require(values.size == g.num_edges, "it belongs to a graph with another number of edges")
    return values


def vertex_mask(g: Graph, vertices: Array) -> Array:
    require((vertices >= 0) & (vertices < g.num_vertices), "its terminal {} is no vertex", vertices)
    mask = np.zeros(g.num_vertices, np.bool_)
    mask[vertices] = True
    return mask


def check_steps(g: Graph, start: Array, edges: Array, end: Array) -> Array:
    """Each edge must lead from its `start` to its `end`. Returns which of them run from tail to head."""
    require((edges >= 0) & (edges < g.num_edges), "its edge {} is no edge", edges)
    tail, head = g.tail[edges], g.head[edges]
    forward = (tail == start) & (head == end)
    require(forward | ((head == start) & (tail == end) & ~g.directed[edges]), "edge {} does not lead onwards", edges)
    return forward
