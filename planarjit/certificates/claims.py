"""The tests that all checks share. Each fails with a message that names the first place where it fails."""

import math
import numbers
from typing import Any

import numpy as np

from planarjit.certificates.plain.arcs import Edges, edges_of
from planarjit.errors import VerificationError
from planarjit.graph.graph import Graph
from planarjit.graph.weights.choice import WeightChoice, edge_weights, has_weight, weight_choice
from planarjit.runtime.arrays import Array, Index

TOLERANCE = 1e-9
INTEGERS, NUMBERS, MASK = "iu", "iuf", "b"
"""The kinds of dtype that an array may have."""

SAMPLE = 8
SAMPLE_WORK = 2**15
"""Where each item costs a search, the quick check takes `SAMPLE` items, or more while they fit in this many steps."""


def require(holds: Any, failure: str, names: Array | None = None) -> None:
    """`{}` in `failure` stands for the first index at which `holds` is false, or for its entry in `names`."""
    if not np.all(holds):
        index = int(np.argmin(holds))
        raise VerificationError(f"the result is wrong: {failure.format(index if names is None else names[index])}")


def require_array(values: Any, name: str, kinds: str, *shape: int | None) -> None:
    """The field `name` must be an array of this shape, without NaN. None stands for any length."""
    require(isinstance(values, np.ndarray) and values.dtype.kind in kinds, f"its {name} is no array of the right type")
    fits = values.ndim == len(shape) and all(
        wanted in (None, size) for wanted, size in zip(shape, values.shape, strict=True)
    )
    require(fits, f"its {name} has the shape {values.shape}, which does not fit the graph or its other arrays")
    require(values == values, f"entry {{}} of its {name} is not a number")


def require_positions(values: Any, name: str, count: int, noun: str, size: int | None = None) -> None:
    """The field `name` must list vertices or edges, as `noun` says, of which there are `count`."""
    require_array(values, name, INTEGERS, size)
    require((values >= 0) & (values < count), f"{{}} in its {name} is no {noun}", values)


def require_number(value: Any, name: str) -> None:
    require(isinstance(value, numbers.Real) and value == value, f"its {name} is not a number")


def require_pair(g: Graph, pair: Any, name: str) -> None:
    is_pair = np.shape(pair) == (2,) and all(isinstance(end, numbers.Integral) for end in pair)
    require(is_pair and min(pair) >= 0 and max(pair) < g.num_vertices, f"its {name} is not two vertices")


def close(true: Any, given: Any, room: Any) -> Any:
    """Whether values are equal, or finite and within `room`."""
    with np.errstate(invalid="ignore", over="ignore"):
        gap = abs(true - given)
        return (true == given) | ((gap <= room) & (gap < np.inf))


def require_same(true: float, given: float, room: float, what: str) -> None:
    require(close(true, given, room), f"{what} is {true}, and not {given}")


def tolerance_of(weights: Array) -> float:
    """The relative error that a sum of these may have."""
    return 0 if weights.dtype.kind == "i" else TOLERANCE


def exact_sum(values: Array) -> int | float:
    return math.fsum(values) if values.dtype.kind == "f" else sum(values.tolist())


def sample(g: Graph, count: int, full: bool) -> Index:
    """Evenly spread positions below `count`; with `full` all of them."""
    wanted = count if full else max(SAMPLE, SAMPLE_WORK // (g.num_vertices + g.num_edges + 1))
    return np.linspace(0, count - 1, min(wanted, count)).round().astype(np.int64)


def weights_used(g: Graph, choice: WeightChoice, role: str) -> Array:
    """The weights that the same call would use on `g`: its column or its default, or else the values given."""
    if choice is None:
        choice = weight_choice(g, None, role)
    if isinstance(choice, str):
        require(has_weight(g, choice), f"the graph lacks the {role} column that it used")
    values = edge_weights(g, choice, role)
    require(values.size == g.num_edges, "it belongs to a graph with another number of edges")
    require(values > -np.inf if role == "length" else values >= 0, f"the {role} of edge {{}} allows no answer")
    return values


def undirected_edges(g: Graph, weight: Array) -> tuple[Edges, Index]:
    """The edges with each two opposite one-way edges of equal weight as one; and the row in `g` of each."""
    forward = np.flatnonzero(g.directed & (g.tail < g.head))
    backward = np.flatnonzero(g.directed & (g.tail > g.head))
    forward = forward[np.lexsort([weight[forward], g.head[forward], g.tail[forward]])]
    backward = backward[np.lexsort([weight[backward], g.tail[backward], g.head[backward]])]
    paired = (
        np.array_equal(g.tail[forward], g.head[backward])
        and np.array_equal(g.head[forward], g.tail[backward])
        and np.array_equal(weight[forward], weight[backward])
    )
    require(paired, "it is for an undirected graph, and a one-way edge has no opposite edge of the same weight")
    rows = np.flatnonzero(~g.directed | (g.tail <= g.head))
    return edges_of(g, weight).take(rows)._replace(directed=np.zeros(rows.size, np.bool_)), rows


def vertex_mask(g: Graph, vertices: Array, name: str) -> Array:
    """The field `name` must list distinct vertices."""
    require_positions(vertices, name, g.num_vertices, "vertex")
    count = np.bincount(vertices, minlength=g.num_vertices)
    require(count <= 1, f"vertex {{}} is twice in its {name}")
    return count > 0


def check_steps(g: Graph, start: Array, edges: Array, end: Array) -> Array:
    """Each edge must lead from its `start` to its `end`. Returns which of them run from tail to head."""
    require_positions(edges, "edges", g.num_edges, "edge")
    tail, head = g.tail[edges], g.head[edges]
    forward = (tail == start) & (head == end)
    require(forward | ((head == start) & (tail == end) & ~g.directed[edges]), "edge {} does not lead onwards", edges)
    return forward


def check_path_list(g: Graph, paths: Any) -> tuple[Index, Index, Array]:
    """Check simple paths that are listed end to end, each with a positive amount.

    Returns for every step its path, its edge, and whether it runs from tail to head.
    """
    first, vertices, edges = paths.first, paths.vertices, paths.edges
    require_array(paths.amount, "amount", NUMBERS, None)
    require_array(first, "first", INTEGERS, paths.amount.size + 1)
    require_positions(vertices, "vertices", g.num_vertices, "vertex")
    require_array(edges, "edges", INTEGERS, vertices.size)
    require(first[0] == 0 and first[-1] == vertices.size, "its paths do not fill its vertices")
    require(first[1:] > first[:-1], "path {} has no vertex")
    require((paths.amount > 0) & (paths.amount < np.inf), "path {} carries no positive, finite amount")
    require(edges[first[:-1]] == -1, "an edge leads into the start of path {}")

    path = np.arange(paths.amount.size).repeat(np.diff(first))
    step = 1 + np.flatnonzero(path[1:] == path[:-1])
    forward = check_steps(g, vertices[step - 1], edges[step], vertices[step])
    require(np.unique(path * g.num_vertices + vertices).size == vertices.size, "a path repeats a vertex")
    return path[step], edges[step], forward
