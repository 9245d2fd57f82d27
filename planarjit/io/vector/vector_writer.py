"""Writing a graph's edges, a path, a tree or a cut as lines with their geometry."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.cuts.commodities.routing import Routing
from planarjit.cuts.cut import Cut
from planarjit.errors import InputError
from planarjit.flows.applications.decomposition import FlowPaths
from planarjit.flows.applications.matching import Matching
from planarjit.flows.result import MaxFlow
from planarjit.graph.geometry.geodesy import LON_LAT, Crs, pyproj_crs, reproject
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.tables.table_writer import write_tables
from planarjit.io.vector import layer_writer
from planarjit.io.vector.edge_shapes import edge_shapes
from planarjit.paths import path as paths
from planarjit.paths.negative.prices import Cycle
from planarjit.paths.path import distance_column
from planarjit.paths.replacement.replacement_paths import ReplacementPaths
from planarjit.paths.single_source import ShortestPaths
from planarjit.runtime.arrays import Index
from planarjit.runtime.extras import require

SUFFIXES = (".geoparquet", *layer_writer.SUFFIXES)


def write_lines(item: Any, g: Graph, path: Path) -> None:
    """One line for each edge that the item holds."""
    shapely, suffix, crs = require("shapely", "writing geometry"), path.suffix.lower(), internals(g).metadata.crs
    edges, start, columns = _chosen_edges(item, g)
    end = g.tail[edges] + g.head[edges] - start
    shapes = edge_shapes(g, edges, start, end)
    if suffix == ".geojson" and crs.text is None:
        warnings.warn(f"the graph has no CRS, so {path} will be misread as longitude and latitude", stacklevel=1)
    elif suffix == ".geojson" and crs.text not in (LON_LAT, "EPSG:4326"):
        shapes = shapely.transform(shapes, lambda points: reproject(points, crs, Crs(LON_LAT, True)), include_z=None)
    table = pa.table(
        {"edge": edges, "tail": internals(g).ids.take(start), "head": internals(g).ids.take(end)} | columns
    )
    table = table.append_column("geometry", pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary()))
    if suffix in layer_writer.SUFFIXES:
        kind = "LineString Z" if shapely.has_z(shapes).any() else "LineString"
        layer_writer.write_layer(table, path, kind, crs.text)
        return
    column: dict[str, Any] = {
        "encoding": "WKB",
        "geometry_types": [],
        "crs": crs.text and pyproj_crs(crs.text).to_json_dict(),
    }
    described = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}
    write_tables(path, [table.replace_schema_metadata({"geo": json.dumps(described)})])


def _chosen_edges(item: Any, g: Graph) -> tuple[Index, Index, dict[str, Any]]:
    """The edges, the vertex that each starts from, and their columns."""
    if isinstance(item, Graph):
        weights = {name: values for name, values in g.weights.items() if name not in ("edge", "geometry")}
        return np.arange(g.num_edges), g.tail, {"directed": g.directed} | weights
    if isinstance(item, paths.Path):
        return item.edges, item.vertices[:-1], {"distance": item._distance[1:]}
    if isinstance(item, ShortestPaths):
        child = np.flatnonzero(item.parent_edge >= 0)
        edges = item.parent_edge[child]
        return edges, g.tail[edges] + g.head[edges] - child, {"distance": item.distance[child]}
    if isinstance(item, MaxFlow):
        edges = item.cut_edges
        start = np.where(item.source_side[g.tail[edges]], g.tail[edges], g.head[edges])
        return edges, start, {"capacity": np.abs(item.flow[edges])}
    if isinstance(item, Routing) and item.cut is not None:
        item = item.cut
    if isinstance(item, FlowPaths | Routing):
        step = np.flatnonzero(item.edges >= 0)
        path = np.searchsorted(item.first, step) - 1
        owner = {"commodity": item.commodity[path]} if isinstance(item, Routing) else {}
        return item.edges[step], item.vertices[step - 1], {"path": path, **owner, "amount": item.amount[path]}
    if isinstance(item, Cut):
        return item.cut_edges, g.tail[item.cut_edges], {"capacity": item._capacity[item.cut_edges]}
    if isinstance(item, Cycle):
        return item.edges, item.vertices, {}
    if isinstance(item, ReplacementPaths):
        return item.edges, item.path.vertices[:-1], {"distance": distance_column(item.distance)}
    if isinstance(item, Matching):
        return item.edges, g.tail[item.edges], {}
    raise InputError(f"a {type(item).__name__} has no lines; give a graph, a tree, a flow, a cut, a cycle or paths")
