"""Making a graph from a list of edges: renumber, pair opposite arcs, embed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from planarjit.core.arguments import as_count, as_numbers, as_positions, one_each, place_in
from planarjit.errors import InputError, LimitError
from planarjit.graph.darts import Darts, build_darts, edge_darts
from planarjit.graph.embedding.given_rotation import Corners, rotate_by_corners
from planarjit.graph.embedding.planarity import planar_rotation
from planarjit.graph.embedding.rotation_by_angle import outer_dart, rotate_by_angle
from planarjit.graph.geometry.geodesy import check_degrees, parse_crs
from planarjit.graph.geometry.points import as_points
from planarjit.graph.graph import Graph, assemble_graph, weight_columns
from planarjit.graph.ids import VertexIds, id_column
from planarjit.graph.internals import Numbering
from planarjit.graph.locality import order_by_adjacency, order_by_coordinates
from planarjit.graph.metadata import Metadata
from planarjit.graph.weights.dart_lengths import prepare_default_lengths
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, inverse
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import require_memory

MAX_VERTICES = MAX_EDGES = 500_000_000
"""Darts, and the planarity test's keys of up to four times the vertex count, must fit in int32."""


def from_edges(
    tail: Any,
    head: Any,
    *,
    length: Any = None,
    capacity: Any = None,
    directed: Any = False,
    xy: Any = None,
    num_vertices: int | None = None,
    weights: Mapping[str, Any] | None = None,
    ids: Any = None,
    crs: Any = None,
) -> Graph:
    """Build a graph, and find a planar embedding if there is one.

    Parameters
    ----------
    tail, head
        The vertex positions at the ends of each edge. Loops and parallel edges are kept.
    length, capacity
        One number per edge, stored as the weight columns "length" and "capacity".
    directed
        One bool for all edges, or one per edge. A directed edge runs from tail to head only.
    xy
        Coordinates of shape `(n, 2)`, or a frame of points. They suggest the embedding; if they fail, a
        planarity test decides.
    num_vertices
        By default the number of coordinates or ids, or else one more than the highest position.
    weights
        Further weight columns by name.
    ids
        A distinct 64-bit integer or string for each vertex, which tables and files then use.
    crs
        The coordinates' reference system, such as "EPSG:4326" for longitude and latitude. By default the one
        that `xy` states. "plane" says that they are plain x and y.

    Returns
    -------
    Graph
        Its edges are the rows given, in order. No edge is dropped, and no crossing becomes a junction.

    Raises
    ------
    InputError
        If the arguments do not fit together, or hold a missing value or NaN.
    LimitError
        If the graph has more than 500 million vertices or edges, or would not fit in memory.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 0], length=[3, 4, 5])
    >>> g.num_vertices, g.num_edges, g.is_planar, g.num_faces
    (3, 3, True, 2)
    """
    # The vertices.
    if xy is not None:
        xy, stated_crs = as_points(xy, "xy")
        xy = _coordinates(xy)
        crs = stated_crs if crs is None else crs
    named = None if ids is None else VertexIds.of(id_column(ids, "ids"))
    vertices = _stated_vertices(num_vertices, xy, named)

    # The ends of the edges.
    bound = 2**63 if vertices is None else vertices
    tail, head = as_positions(tail, "tail", bound), as_positions(head, "head", bound)
    if tail.ndim != 1 or tail.shape != head.shape:
        raise InputError(f"tail has shape {tail.shape} and head {head.shape}; give two flat lists of one length")
    if vertices is None:
        vertices = int(max(tail.max(initial=-1), head.max(initial=-1))) + 1

    # Their weights and directions.
    columns = dict(weights or {})
    for name, values in ("length", length), ("capacity", capacity):
        if values is not None and columns.setdefault(name, values) is not values:
            raise InputError(f"{name} is given both as an argument and in weights; drop one")
    directed = _directions(directed, tail.size)

    metadata = Metadata(crs=parse_crs(crs))
    return build_graph(named or VertexIds(vertices), tail, head, directed, xy, columns, metadata)


def build_graph(
    ids: VertexIds,
    tail: Index,
    head: Index,
    directed: Array,
    xy: Any,
    weights: Mapping[str, Any],
    metadata: Metadata | None = None,
    corners: Corners | None = None,
) -> Graph:
    """Build a graph whose ends are known to be positions of `ids`."""
    check_size(ids.count, tail.size)
    xy = None if xy is None else frozen(_coordinates(xy).astype(np.float64, order="C"))
    metadata = metadata or Metadata()
    if xy is not None:
        check_degrees(xy, metadata.crs, "the graph")
    graph = _embed(ids, tail, head, directed, xy, weight_columns(weights, tail.size), metadata, corners)
    prepare_default_lengths(graph)
    return graph


def check_size(vertices: int, edges: int) -> None:
    """Refuse a graph that passes the limits, or would not fit in memory while it is built."""
    what = f"a graph of {vertices:,} vertices and {edges:,} edges"
    remedy = "use a smaller one; if its vertex numbers are sparse ids, read it as a table or pass ids"
    if vertices > MAX_VERTICES or edges > MAX_EDGES:
        raise LimitError(f"{what} passes the limit of {MAX_VERTICES:,} of each; {remedy}")
    require_memory(64 * vertices + 96 * edges, what, remedy)


def _coordinates(xy: Any) -> Array:
    points = as_numbers(xy, "xy")
    if points.shape == (0,):
        points = points.reshape(0, 2)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"xy has shape {points.shape}; give one row of x and y per vertex")
    if np.isinf(points).any():
        raise InputError(f"{place_in('xy', np.isinf(points))} is infinite; give finite coordinates or none")
    return points


def _stated_vertices(num_vertices: Any, xy: Array | None, ids: VertexIds | None) -> int | None:
    """The number of vertices on which these arguments agree; None if none of them gives one."""
    counts = {}
    if num_vertices is not None:
        counts["num_vertices"] = as_count(num_vertices, "num_vertices", 0)
    if xy is not None:
        counts["xy"] = len(xy)
    if ids is not None:
        counts["ids"] = ids.count
    if len(set(counts.values())) > 1:
        stated = " and ".join(f"{name} gives {count}" for name, count in counts.items())
        raise InputError(f"the number of vertices is unclear: {stated}; make them agree")
    return next(iter(counts.values()), None)


def _directions(directed: Any, edges: int) -> Array:
    flags = as_numbers(directed, "directed")
    if (wrong := (flags != 0) & (flags != 1)).any():
        raise InputError(f"{place_in('directed', wrong)} is {flags[wrong][0]}; give True or False")
    return one_each(flags != 0, "directed", edges)


def _embed(
    ids: VertexIds,
    tail: Index,
    head: Index,
    directed: Array,
    xy: Array | None,
    weights: dict[str, Array],
    metadata: Metadata,
    corners: Corners | None,
) -> Graph:
    """Try the given rotation, or else the drawing's; if that is not planar, the planarity test decides."""
    job = Job(ids.count + tail.size, None)

    # Renumber the vertices so that neighbours are close in memory, and make the darts.
    if xy is None:
        order = job.run(order_by_adjacency, ids.count, tail.astype(np.int32), head.astype(np.int32))
    else:
        order = job.run(order_by_coordinates, xy)
    rank = inverse(order)
    tail = rank[tail]
    darts = job.run(build_darts, ids.count, tail, rank[head], directed)

    def assemble(darts: Darts, outer: int = NONE) -> Graph:
        numbering = all_frozen(Numbering(order=order, rank=rank, dart=job.run(edge_darts, darts, tail)))
        return assemble_graph(darts, numbering, ids, xy, weights, metadata, outer)

    # A hint is cheap to check, by Euler's formula.
    hinted = None
    if corners is not None:
        hinted = assemble(job.run(rotate_by_corners, darts, job.run(edge_darts, darts, tail), corners))
    elif xy is not None:
        points = xy[order]
        darts = rotate_by_angle(darts, points, job)
        hinted = assemble(darts, outer_dart(darts, points))
    if hinted is not None and hinted.is_planar:
        return hinted

    # A graph that is not planar keeps the hinted rotation, which is likely to be nearly planar.
    planar = job.run(planar_rotation, darts)
    if planar is not None:
        return assemble(planar)
    return assemble(darts) if hinted is None else hinted
