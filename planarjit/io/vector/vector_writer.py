"""Writing a graph's edges, a path, a tree or a cut as lines with their geometry."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.result import MarkedEdges, Result
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import LON_LAT, Crs, pyproj_crs, reproject
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.tables.table_writer import write_tables
from planarjit.io.vector import layer_writer
from planarjit.io.vector.edge_shapes import edge_shapes
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require

SUFFIXES = (".geoparquet", *layer_writer.SUFFIXES)


def write_lines(item: Any, g: Graph, path: Path) -> None:
    """One line for each edge that the item holds."""
    ids = internals(g).ids
    edges, start, columns = _chosen_edges(item, g)
    end = g.tail[edges] + g.head[edges] - start
    columns = {"edge": edges, "tail": ids.take(start), "head": ids.take(end), **columns}
    columns |= {name: column.take(edges) for name, column in g.attributes.items() if name not in columns}
    write_shapes(edge_shapes(g, edges, start, end), columns, internals(g).metadata.crs, path)


def write_shapes(shapes: Array, columns: Mapping[str, Any], crs: Crs, path: Path) -> None:
    """One row for each of shapely's shapes, which are all of one type."""
    shapely = require("shapely", "writing geometry")
    suffix = path.suffix.lower()
    if suffix == ".geojson":
        shapes = _in_longitude_and_latitude(shapes, crs, path)

    table = pa.table({**columns, "geometry": pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary())})
    if suffix in layer_writer.SUFFIXES:
        kind = next((shape.geom_type for shape in shapes if shape is not None), "LineString")
        layer_writer.write_layer(table, path, f"{kind} Z" if shapely.has_z(shapes).any() else kind, crs.text)
    else:
        write_tables(path, [_as_geoparquet(table, crs)])


def _in_longitude_and_latitude(shapes: Array, crs: Crs, path: Path) -> Array:
    """GeoJSON's standard allows no other system."""
    if crs.text is None:
        warnings.warn(f"the coordinates have no CRS, so {path} will be misread as longitude and latitude", stacklevel=1)
    if crs.text in (None, LON_LAT, "EPSG:4326"):
        return shapes
    shapely = require("shapely", "writing geometry")
    return shapely.transform(shapes, lambda points: reproject(points, crs, Crs(LON_LAT, True)), include_z=None)


def _as_geoparquet(table: pa.Table, crs: Crs) -> pa.Table:
    system = None if crs.text is None else pyproj_crs(crs.text).to_json_dict()
    column: dict[str, Any] = {"encoding": "WKB", "geometry_types": [], "crs": system}
    described = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}
    return table.replace_schema_metadata({"geo": json.dumps(described)})


def _chosen_edges(item: Any, g: Graph) -> MarkedEdges:
    if isinstance(item, Graph):
        weights = {name: values for name, values in g.weights.items() if name not in ("edge", "geometry")}
        return MarkedEdges(np.arange(g.num_edges), g.tail, {"directed": g.directed} | weights)
    marked = item._marked_edges(g) if isinstance(item, Result) else None
    if marked is None:
        raise InputError(f"a {type(item).__name__} has no lines; give a graph, a tree, a flow, a cut, a cycle or paths")
    return marked
