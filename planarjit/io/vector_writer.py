"""Writing a graph's edges, a path, a tree or a cut as lines with their geometry."""

import json
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.cuts.cut import Cut
from planarjit.demands.routing import Routing
from planarjit.errors import InputError
from planarjit.flows.decomposition import FlowPaths
from planarjit.flows.matching import Matching
from planarjit.flows.result import MaxFlow
from planarjit.graph.geodesy import LON_LAT, Crs, pyproj_crs, reproject
from planarjit.graph.graph import Graph
from planarjit.io.edge_shapes import edge_shapes
from planarjit.io.table_writer import write_tables
from planarjit.paths import path as paths
from planarjit.paths.path import distance_column
from planarjit.paths.prices import Cycle
from planarjit.paths.replacement import ReplacementPaths
from planarjit.paths.single_source import ShortestPaths
from planarjit.runtime.arrays import Index
from planarjit.runtime.extras import require
from planarjit.runtime.files import check_gdal_name, printable, replacing
from planarjit.runtime.jobs import Job

_DRIVERS = {".geojson": "GeoJSON", ".gpkg": "GPKG"}
SUFFIXES = (".geoparquet", *_DRIVERS)
_BATCH_LINES = 2048


def write_lines(item: Any, g: Graph, path: Path) -> None:
    """One line for each edge that the item holds."""
    shapely, suffix, crs = require("shapely", "writing geometry"), path.suffix.lower(), g._setting.crs
    edges, start, columns = _chosen_edges(item, g)
    end = g.tail[edges] + g.head[edges] - start
    shapes = edge_shapes(g, edges, start, end)
    if suffix == ".geojson" and crs.text is None:
        warnings.warn(f"the graph has no CRS, so {path} will be misread as longitude and latitude", stacklevel=3)
    elif suffix == ".geojson" and crs.text not in (LON_LAT, "EPSG:4326"):
        shapes = shapely.transform(shapes, lambda points: reproject(points, crs, Crs(LON_LAT, True)), include_z=None)
    table = pa.table({"edge": edges, "tail": g._ids.take(start), "head": g._ids.take(end)} | columns)
    table = table.append_column("geometry", pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary()))
    if suffix in _DRIVERS:
        kind = "LineString Z" if shapely.has_z(shapes).any() else "LineString"
        _write_layer(table, path, kind, "EPSG:4326" if suffix == ".geojson" else crs.text)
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


def _write_layer(table: pa.Table, path: Path, kind: str, crs: str | None) -> None:
    pyogrio, driver = require("pyogrio", f"writing {path.suffix} files"), _DRIVERS[path.suffix.lower()]
    for position, field in enumerate(table.schema):
        if field.type == pa.uint64():  # GDAL would round these to floats
            table = table.set_column(position, field.name, table[position].cast(pa.string()))
    check_gdal_name(path.resolve().parent)
    exact = {"SIGNIFICANT_FIGURES": "17", "WRITE_NON_FINITE_VALUES": "YES"} if driver == "GeoJSON" else {}

    def write(stream: pa.RecordBatchReader, draft: Path) -> None:
        # GDAL's error handlers belong to a thread, and with none it prints to standard error.
        getattr(pyogrio._err, "_register_error_handler", lambda: None)()
        pyogrio.write_arrow(stream, draft, printable(path.stem), driver, "geometry", kind, crs, layer_options=exact)

    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            _feed(table, lambda stream: write(stream, draft))
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise InputError(f"cannot write {path} ({error}); check the name and the free space") from None


def _feed(table: pa.Table, write: Callable[[pa.RecordBatchReader], None]) -> None:
    """Hand the table to GDAL in small batches, so that Ctrl-C ends the stream."""
    cancelled, writing = threading.Event(), threading.Lock()

    def batches() -> Iterator[pa.RecordBatch]:
        for batch in table.to_batches(_BATCH_LINES):
            if cancelled.is_set():
                return
            yield batch

    def work() -> None:
        with writing:
            if not cancelled.is_set():
                write(pa.RecordBatchReader.from_batches(table.schema, batches()))

    try:
        Job(table.nbytes).run(work)
    finally:
        cancelled.set()
        with writing:  # GDAL closes the draft and removes its journal before the draft is deleted
            pass
