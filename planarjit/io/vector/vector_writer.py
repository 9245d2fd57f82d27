"""Writing a graph's edges, the edges that a result marks, values of vertices or edges, or shapes, with geometry."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.result import MarkedEdges, Shapes
from planarjit.graph.geometry.geodesy import LON_LAT, Crs, parse_crs, pyproj_crs, reproject
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.io.tables.table_writer import write_tables
from planarjit.io.values import Values
from planarjit.io.vector import layer_writer
from planarjit.io.vector.edge_shapes import edge_shapes
from planarjit.runtime.arrays import Array
from planarjit.runtime.extras import require
from planarjit.runtime.storage.files import printable

SUFFIXES = (".geoparquet", *layer_writer.SUFFIXES)


def graph_lines(g: Graph) -> Shapes:
    """Every edge, with its weights and attributes."""
    columns = {name: values for name, values in g.weights.items() if name not in ("edge", "geometry")}
    return marked_lines(g, MarkedEdges(np.arange(g.num_edges), g.tail, {"directed": g.directed} | columns))


def marked_lines(g: Graph, marked: MarkedEdges) -> Shapes:
    ids = internals(g).ids
    edges, start, columns = marked
    end = g.tail[edges] + g.head[edges] - start
    columns = {"edge": edges, "tail": ids.take(start), "head": ids.take(end), **columns}
    columns |= {name: column.take(edges) for name, column in g.attributes.items() if name not in columns}
    return Shapes(edge_shapes(g, edges, start, end), g.crs, columns)


def value_shapes(g: Graph, values: Values) -> Shapes:
    """A point for each vertex, or a line for each edge. Their geometry replaces any among the values."""
    columns = {name: column for name, column in values.columns.items() if name != "geometry"}
    if values.per == "edge":
        return marked_lines(g, MarkedEdges(values.rows, g.tail[values.rows], columns))
    points = require("shapely", "writing geometry").points(internals(g).points[values.rows])
    return Shapes(points, g.crs, {"vertex": internals(g).ids.take(values.rows), **columns})


def write_shapes(shapes: Array, columns: Mapping[str, Any], crs: Crs, path: Path) -> None:
    """One row for each of shapely's shapes, which are all of one type."""
    write_layer(Shapes(shapes, crs.text, columns), path)


def write_layer(shapes: Shapes, path: Path) -> None:
    """As the only layer, which is named after the file."""
    if path.suffix.lower() in layer_writer.SUFFIXES:
        write_layers({printable(path.stem): shapes}, path)
    else:
        write_tables(path, [_as_geoparquet(_layer(shapes, path).table, parse_crs(shapes.crs))])


def write_layers(layers: Mapping[str, Shapes], path: Path) -> None:
    layer_writer.write_layers({name: _layer(shapes, path) for name, shapes in layers.items()}, path)


def _layer(shapes: Shapes, path: Path) -> layer_writer.Layer:
    shapely = require("shapely", "writing geometry")
    geometry = np.array(shapes.geometry, object)
    crs = parse_crs(shapes.crs)
    if path.suffix.lower() == ".geojson":
        geometry = _in_longitude_and_latitude(geometry, crs, path)

    encoded = pa.array(shapely.to_wkb(geometry, flavor="iso"), pa.large_binary())
    table = pa.table({**shapes.columns, "geometry": encoded})
    kind = next((shape.geom_type for shape in geometry if shape is not None), "LineString")
    return layer_writer.Layer(table, f"{kind} Z" if shapely.has_z(geometry).any() else kind, crs.text)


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
