"""To and from networkx and igraph."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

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
from planarjit.io.graphs.lost_rules import warn_of_lost_rules
from planarjit.io.tables.written_ids import warn_of_lookalikes
from planarjit.io.vector.edge_shapes import edge_shapes
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require

if TYPE_CHECKING:
    import igraph
    import networkx


def from_networkx(graph: Any, *, length: str | None = None, capacity: str | None = None) -> Graph:
    """Convert any networkx graph. Vertices and edges keep the order of `graph.nodes` and `graph.edges`.

    Coordinates come from the node attribute "pos", or "x" and "y", and shapes from the edge attribute "geometry".

    Parameters
    ----------
    graph
        A networkx graph of any class. A `PlanarEmbedding` keeps its rotation.
    length, capacity
        The edge attributes to use. By default they have the names that `read` looks for. As in networkx, an edge that
        lacks the attribute has length 1, with a warning when the length is used, or infinite capacity.

    Returns
    -------
    Graph
        With the node labels, of any kind, as its ids.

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
        # An embedding lists each edge as two half-edges, whose attributes "cw" and "ccw" hold the rotation.
        edges = [(u, v, _without_rotation(data)) for u, v, data in edges if position[u] < position[v]]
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


def to_networkx(g: Graph, *, embedding: bool = False, geometry: bool = False) -> "networkx.Graph":
    """Convert a graph to networkx. Its ids become the nodes, with their coordinates as "pos".

    Parameters
    ----------
    g
        The graph.
    embedding
        Give a `PlanarEmbedding`, which has no loops, parallel edges, directions or weights.
    geometry
        Give each edge its shapely line, as in OSMnx. networkx cannot write such a graph to a file.

    Returns
    -------
    networkx.Graph
        A `MultiGraph`, whose keys are edge numbers and whose edge attributes are the weights. With any one-way edge
        it is a `MultiDiGraph`, in which a two-way edge runs both ways.

    Raises
    ------
    NotPlanarError
        If `embedding` is set and the graph has none.

    Examples
    --------
    >>> import planarjit as pj
    >>> list(pj.to_networkx(pj.from_edges([0, 1], [1, 2], length=[5, 7])).edges(data="length"))
    [(0, 1, 5), (1, 2, 7)]
    """
    networkx = require("networkx", "to_networkx")
    check_graph(g)
    warn_of_lost_rules(g, "a networkx graph")
    labels = g.ids.tolist()

    if as_flag(embedding, "embedding"):
        internals(g).planar_faces("a PlanarEmbedding")
        result = networkx.PlanarEmbedding()
        result.add_nodes_from(labels)
        result.set_data({labels[vertex]: [labels[other] for other in around] for vertex, around in _simple_rotation(g)})
    else:
        result = networkx.MultiDiGraph() if g.directed.any() else networkx.MultiGraph()
        result.add_nodes_from(labels)
        _add_edges(result, g, labels, as_flag(geometry, "geometry"))

    if g.xy is not None:
        networkx.set_node_attributes(result, dict(zip(labels, map(tuple, g.xy.tolist()), strict=True)), "pos")
    if g.crs is not None:
        result.graph["crs"] = g.crs
    return result


def _add_edges(multigraph: Any, g: Graph, labels: list[Any], with_shapes: bool) -> None:
    edges, tails, heads = _arcs(g)
    columns = {name: values.tolist() for name, values in g.weights.items()}
    shapes = edge_shapes(g, edges, tails, heads) if with_shapes else None
    for arc, (edge, tail, head) in enumerate(zip(edges.tolist(), tails.tolist(), heads.tolist(), strict=True)):
        multigraph.add_edge(labels[tail], labels[head], edge)
        attributes = multigraph.edges[labels[tail], labels[head], edge]
        attributes.update({name: values[edge] for name, values in columns.items()})
        if shapes is not None:
            attributes["geometry"] = shapes[arc]


def from_igraph(graph: Any, *, length: str | None = None, capacity: str | None = None) -> Graph:
    """Convert an igraph graph, keeping its vertex and edge numbers.

    Parameters
    ----------
    graph
        An igraph graph. Coordinates and shapes come from its attributes as in `from_networkx`.
    length, capacity
        The edge attributes to use. By default they have the names that `read` looks for.

    Returns
    -------
    Graph
        With the vertex attribute "name", if there is one, as its ids.

    Examples
    --------
    >>> import igraph, planarjit as pj
    >>> g = pj.from_igraph(igraph.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [5, 7]}))
    >>> pj.shortest_paths(g, 0).distance.tolist()
    [0.0, 5.0, 12.0]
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


def to_igraph(g: Graph) -> "igraph.Graph":
    """Convert a graph to igraph, keeping its vertex and edge numbers.

    Parameters
    ----------
    g
        The graph.

    Returns
    -------
    igraph.Graph
        With the weights, the coordinates as "x" and "y", and the ids as "name". With any one-way edge it is directed,
        and the two-way edges come again, reversed, after the others.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.to_igraph(pj.from_edges([0, 1], [1, 2], length=[5, 7])).es["length"]
    [5, 7]
    """
    igraph = require("igraph", "to_igraph")
    check_graph(g)
    warn_of_lost_rules(g, "an igraph graph")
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
    darts = internals(g).darts
    order = internals(g).numbering.order

    # Keep the first dart from each vertex to each higher neighbour, and its reverse.
    tail = darts.head[darts.rev].astype(np.int64)
    rising = np.flatnonzero(tail < darts.head)
    ends = (tail[rising] << 32) | darts.head[rising]
    rising = rising[np.unique(ends, return_index=True)[1]]
    kept = np.sort(np.concatenate([rising, darts.rev[rising]]))

    rows = np.split(order[darts.head[kept]], np.searchsorted(kept, darts.first[1:-1]))
    return list(zip(order.tolist(), (row.tolist() for row in rows), strict=False))


def _without_rotation(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    return {name: value for name, value in attributes.items() if name not in ("cw", "ccw")}


def _corners(embedding: Any, edges: list[Any]) -> Corners:
    """The rotation of a `PlanarEmbedding`. Edge e has the end 2e at its tail, and 2e + 1 at its head."""
    end = {}
    for edge, (u, v, _) in enumerate(edges):
        end[u, v] = 2 * edge
        end[v, u] = 2 * edge + 1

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
