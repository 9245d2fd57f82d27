"""To and from networkx and igraph."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from planarjit.core.arguments import as_flag
from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.build import build_graph
from planarjit.graph.embedding.given_rotation import Corners
from planarjit.graph.geometry.geodesy import Crs, parse_crs
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import VertexIds, ids_of_labels
from planarjit.graph.internals import internals
from planarjit.graph.metadata import Metadata
from planarjit.io.graphs.attributes import Attributes, coordinates_in, geometry_in, measure_if_needed, weights_in
from planarjit.io.tables.written_ids import warn_of_lookalikes
from planarjit.io.vector.edge_shapes import edge_shapes
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require


def from_networkx(graph: Any, *, length: str | None = None, capacity: str | None = None) -> Graph:
    """Convert any networkx graph. Vertices and edges keep the order of `graph.nodes` and `graph.edges`.

    Node labels of any kind become the ids. `length` and `capacity` name edge attributes; by default they have the
    names that `read` looks for. As in networkx, an edge that lacks the attribute has length 1, with a warning when
    the length is used, or infinite capacity. Coordinates come from "pos", or "x" and "y", and shapes from
    "geometry". A `PlanarEmbedding` keeps its rotation.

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
    edges = list(graph.edges(data=True))
    directed = graph.is_directed()
    rotation = None
    if isinstance(graph, networkx.PlanarEmbedding):
        edges = [(u, v, {k: x for k, x in data.items() if k not in ("cw", "ccw")}) for u, v, data in edges]
        edges = [edge for edge in edges if position[edge[0]] < position[edge[1]]]
        directed = False
        rotation = _corners(graph, edges)
    tail, head = (np.array([position[edge[end]] for edge in edges], np.int64) for end in range(2))
    edge_attributes = _by_name([data for _, _, data in edges], graph.graph.get("edge_default"))
    node_attributes = _by_name([data for _, data in graph.nodes(data=True)], graph.graph.get("node_default"))

    ids = _ids_of(list(graph), "the networkx graph")
    xy = coordinates_in(node_attributes)
    crs = parse_crs(graph.graph.get("crs"))
    geometry = geometry_in(edge_attributes)
    weights = weights_in(edge_attributes, length, capacity, absent_capacity_is_meant=True)
    measure_if_needed(weights, geometry, xy, tail, head, crs)
    metadata = Metadata(crs=crs, geometry=geometry, notes=weights.all_notes())
    return build_graph(ids, tail, head, np.full(tail.size, directed), xy, weights.columns, metadata, rotation)


def to_networkx(g: Graph, *, embedding: bool = False, geometry: bool = False) -> Any:
    """A `MultiGraph` on the ids, whose keys are edge numbers and whose attributes are the weights and "pos".

    With any one-way edge it is a `MultiDiGraph`, in which a two-way edge runs both ways. With `embedding`
    it is a `PlanarEmbedding`, which has no loops, parallel edges, directions or weights. With `geometry` each
    edge also has its shapely line, as in OSMnx; networkx cannot write such a graph to a file.
    """
    networkx = require("networkx", "to_networkx")
    check_graph(g)
    labels = g.ids.tolist()
    if as_flag(embedding, "embedding"):
        internals(g).planar_faces("a PlanarEmbedding")
        result = networkx.PlanarEmbedding()
        result.add_nodes_from(labels)
        result.set_data({labels[vertex]: [labels[other] for other in around] for vertex, around in _simple_rotation(g)})
    else:
        result = networkx.MultiDiGraph() if g.directed.any() else networkx.MultiGraph()
        result.add_nodes_from(labels)
        edge, tail, head = _arcs(g)
        columns = {name: values.tolist() for name, values in g.weights.items()}
        shapes = edge_shapes(g, edge, tail, head) if as_flag(geometry, "geometry") else None
        for arc, (e, u, v) in enumerate(zip(edge.tolist(), tail.tolist(), head.tolist(), strict=True)):
            result.add_edge(labels[u], labels[v], e)
            attributes = result.edges[labels[u], labels[v], e]
            attributes.update({name: values[e] for name, values in columns.items()})
            if shapes is not None:
                attributes["geometry"] = shapes[arc]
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
    ids = _ids_of(vertices["name"], "the igraph graph") if "name" in vertices else VertexIds(graph.vcount())
    xy = coordinates_in(vertices)
    crs = _igraph_crs(graph)
    geometry = geometry_in(edges)
    weights = weights_in(edges, length, capacity, absent_capacity_is_meant=False)
    measure_if_needed(weights, geometry, xy, tail, head, crs)
    metadata = Metadata(crs=crs, geometry=geometry, notes=weights.all_notes())
    return build_graph(ids, tail, head, np.full(tail.size, graph.is_directed()), xy, weights.columns, metadata)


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
    if g.crs is not None:
        result["crs"] = g.crs
    return result


def _arcs(g: Graph) -> tuple[Array, Array, Array]:
    """Each arc's edge, tail and head, for a library whose graphs are wholly directed or wholly not."""
    back = np.flatnonzero(~g.directed & (g.tail != g.head) & g.directed.any())
    return np.r_[np.arange(g.num_edges), back], np.r_[g.tail, g.head[back]], np.r_[g.head, g.tail[back]]


def _simple_rotation(g: Graph) -> list[tuple[int, list[int]]]:
    """Each vertex's neighbours clockwise, keeping one of each set of parallel links at both its ends."""
    darts, order = internals(g).darts, internals(g).numbering.order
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


def _by_name(records: list[Mapping[Any, Any]], defaults: Any) -> Attributes:
    """`defaults` is what networkx keeps of the default values in a GraphML or GEXF file."""
    defaults = defaults if isinstance(defaults, Mapping) else {}
    used = dict.fromkeys([*(name for record in records for name in record), *defaults])
    return {name: [record.get(name, defaults.get(name)) for record in records] for name in used}


def _igraph_crs(graph: Any) -> Crs:
    if "crs" not in graph.attributes():
        return Crs()
    try:
        return parse_crs(graph["crs"])
    except PlanarJitError as error:
        warnings.warn(f"the graph's attribute 'crs' is left out: {error}", stacklevel=1)
        return Crs()


def _ids_of(labels: list[Any], source: str) -> VertexIds:
    ids = ids_of_labels(labels)
    if labels and isinstance(labels[0], str):
        warn_of_lookalikes(ids.take(np.arange(ids.count)), source)
    return ids
