"""To and from networkx and igraph."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.build import build_graph
from planarjit.graph.columns import as_flag, as_numbers
from planarjit.graph.geodesy import parse_crs
from planarjit.graph.given_rotation import Corners
from planarjit.graph.graph import RESERVED_NAMES, Graph, check_graph
from planarjit.graph.ids import VertexIds, ids_of_labels
from planarjit.graph.setting import Setting
from planarjit.io import names
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require

Attributes = Mapping[Any, Sequence[Any]]
"""By name, one value for each vertex or edge; None where it has none."""

_IF_MISSING = {"length": 1, "capacity": np.inf}  # as in networkx


def from_networkx(graph: Any, *, length: str | None = None, capacity: str | None = None) -> Graph:
    """Convert any networkx graph. Vertices and edges keep the order of `graph.nodes` and `graph.edges`.

    Node labels of any kind become the ids. `length` and `capacity` name edge attributes; by default
    "length" or "weight", and "capacity". As in networkx, an edge that lacks the attribute has length 1 or
    infinite capacity. Coordinates come from "pos", or "x" and "y". A `PlanarEmbedding` keeps its rotation.

    Examples
    --------
    >>> import networkx as nx, planarjit as pj
    >>> g = pj.from_networkx(nx.grid_2d_graph(2, 3))
    >>> g.ids[pj.shortest_paths(g, g.index_of((0, 0))).path(g.index_of((0, 2))).vertices].tolist()
    [(0, 0), (0, 1), (0, 2)]
    """
    networkx = require("networkx", "from_networkx")
    if not isinstance(graph, networkx.Graph):
        raise InputError(f"a networkx graph is needed here, not a {type(graph).__name__}")
    position = {label: place for place, label in enumerate(graph)}
    edges, directed, rotation = list(graph.edges(data=True)), graph.is_directed(), None
    if isinstance(graph, networkx.PlanarEmbedding):
        edges = [(u, v, {k: x for k, x in data.items() if k not in ("cw", "ccw")}) for u, v, data in edges]
        edges, directed = [edge for edge in edges if position[edge[0]] < position[edge[1]]], False
        rotation = _corners(graph, edges)
    tail, head = (np.array([position[edge[end]] for edge in edges], np.int64) for end in range(2))
    weights = _weights(_by_name([data for _, _, data in edges]), length, capacity)
    xy = _coordinates(_by_name([data for _, data in graph.nodes(data=True)]))
    ids, setting = ids_of_labels(list(graph)), Setting(crs=parse_crs(graph.graph.get("crs")))
    return build_graph(ids, tail, head, np.full(tail.size, directed), xy, weights, setting, rotation)


def to_networkx(g: Graph, *, embedding: bool = False) -> Any:
    """A `MultiGraph` on the ids, whose keys are edge numbers and whose attributes are the weights and "pos".

    With any one-way edge it is a `MultiDiGraph`, in which a two-way edge runs both ways. With `embedding`
    it is a `PlanarEmbedding`, which has no loops, parallel edges, directions or weights.
    """
    networkx = require("networkx", "to_networkx")
    check_graph(g)
    labels = g.ids.tolist()
    if as_flag(embedding, "embedding"):
        g._planar_faces("a PlanarEmbedding")
        result = networkx.PlanarEmbedding()
        result.add_nodes_from(labels)
        result.set_data({labels[vertex]: [labels[other] for other in around] for vertex, around in _simple_rotation(g)})
    else:
        result = networkx.MultiDiGraph() if g.directed.any() else networkx.MultiGraph()
        result.add_nodes_from(labels)
        edge, tail, head = _arcs(g)
        columns = {name: values.tolist() for name, values in g.weights.items()}
        for e, u, v in zip(edge.tolist(), tail.tolist(), head.tolist(), strict=True):
            result.add_edge(labels[u], labels[v], e)
            result.edges[labels[u], labels[v], e].update({name: values[e] for name, values in columns.items()})
    if g.xy is not None:
        networkx.set_node_attributes(result, dict(zip(labels, map(tuple, g.xy.tolist()), strict=True)), "pos")
    if g.crs is not None:
        result.graph["crs"] = g.crs
    return result


def from_igraph(graph: Any, *, length: str | None = None, capacity: str | None = None) -> Graph:
    """Convert an igraph graph, keeping its vertex and edge numbers. The attribute "name" gives the ids.

    The other attributes are used as in `from_networkx`.
    """
    if not isinstance(graph, require("igraph", "from_igraph").Graph):
        raise InputError(f"an igraph graph is needed here, not a {type(graph).__name__}")
    vertices, edges = ({name: items[name] for name in items.attributes()} for items in (graph.vs, graph.es))
    tail, head = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    ids = ids_of_labels(vertices["name"]) if "name" in vertices else VertexIds(graph.vcount())
    weights, directed = _weights(edges, length, capacity), np.full(tail.size, graph.is_directed())
    return build_graph(ids, tail, head, directed, _coordinates(vertices), weights)


def to_igraph(g: Graph) -> Any:
    """An igraph graph with the same vertex and edge numbers, the weights, "x", "y", and the ids as "name".

    With any one-way edge it is directed, and the two-way edges come again, reversed, after the others.
    """
    igraph = require("igraph", "to_igraph")
    check_graph(g)
    edge, tail, head = _arcs(g)
    result = igraph.Graph(g.num_vertices, np.column_stack([tail, head]).tolist(), directed=bool(g.directed.any()))
    for name, values in g.weights.items():
        result.es[name] = values[edge].tolist()
    result.vs["name"] = g.ids.tolist()
    if g.xy is not None:
        result.vs["x"], result.vs["y"] = g.xy.T.tolist()
    return result


def _arcs(g: Graph) -> tuple[Array, Array, Array]:
    """Each arc's edge, tail and head, for a library whose graphs are wholly directed or wholly not."""
    back = np.flatnonzero(~g.directed & (g.tail != g.head) & g.directed.any())
    return np.r_[np.arange(g.num_edges), back], np.r_[g.tail, g.head[back]], np.r_[g.head, g.tail[back]]


def _simple_rotation(g: Graph) -> list[tuple[int, list[int]]]:
    """Each vertex's neighbours clockwise, keeping one of each set of parallel links at both its ends."""
    darts, order = g._darts, g._numbering.order
    tail = darts.head[darts.rev].astype(np.int64)
    rising = np.flatnonzero(tail < darts.head)
    rising = rising[np.unique(tail[rising] << 32 | darts.head[rising], return_index=True)[1]]
    kept = np.sort(np.concatenate([rising, darts.rev[rising]]))
    rows = np.split(order[darts.head[kept]], np.searchsorted(kept, darts.first[1:-1]))
    return list(zip(order.tolist(), (row.tolist() for row in rows), strict=False))


def _corners(embedding: Any, edges: list[Any]) -> Corners:
    end = {pair: 2 * edge + side for edge, (u, v, _) in enumerate(edges) for side, pair in enumerate([(u, v), (v, u)])}
    try:
        after = [end[u, embedding[u][v]["cw"]] for u, v in end]
    except KeyError:
        after = []
    if len(after) != embedding.number_of_edges():
        raise InputError("the PlanarEmbedding lacks half-edges or their order; see its check_structure()")
    return Corners(np.arange(len(after)), np.array(after, np.int64))


def _by_name(records: list[Mapping[Any, Any]]) -> Attributes:
    return {name: [r.get(name) for r in records] for name in dict.fromkeys(name for r in records for name in r)}


def _weights(attributes: Attributes, length: str | None, capacity: str | None) -> dict[str, Array]:
    weights, used = {}, set()
    for role, name, usual in ("length", length, ("length", "weight")), ("capacity", capacity, ("capacity",)):
        if name is not None and name not in attributes:
            known = ", ".join(map(repr, attributes)) or "none"
            raise InputError(f"{role} names the edge attribute {name!r}, which no edge has; they have {known}")
        if (name := name or next((name for name in usual if name in attributes), None)) is not None:
            filled = [_IF_MISSING[role] if value is None else value for value in attributes[name]]
            weights[role] = as_numbers(filled, f"the edge attribute {name!r}")
            used.add(name)
    for name, values in attributes.items():
        plain = isinstance(name, str) and name not in (*used, *weights, *RESERVED_NAMES) and names.is_weight(name)
        if plain and all(isinstance(value, numbers.Real) and not isinstance(value, bool) for value in values):
            try:
                weights[name] = as_numbers(values, name)
            except PlanarJitError:
                continue
    return weights


def _coordinates(attributes: Attributes) -> Any:
    """None unless every vertex has a point in the plane."""
    points = attributes.get("pos") or list(zip(attributes.get("x", ()), attributes.get("y", ()), strict=False))
    try:
        xy = np.array(points, np.float64)
    except (TypeError, ValueError):
        return None
    return xy if xy.shape[1:] == (2,) and np.isfinite(xy).all() else None
