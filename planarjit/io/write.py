"""Writing graphs, oracles and results."""

import dataclasses
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import check_choice
from planarjit.core.result import Result, Shapes
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.grids.image_result import ImageResult
from planarjit.grids.placed.result import PlacedResult
from planarjit.io.graphs.graph_file import save_graph
from planarjit.io.graphs.lost_rules import warn_of_lost_rules
from planarjit.io.raster import raster_writer
from planarjit.io.tables.sources import PARQUET_SUFFIXES
from planarjit.io.tables.table_writer import table_target, write_tables
from planarjit.io.traffic import omx
from planarjit.io.values import Per, check_per, values_on
from planarjit.io.vector import vector_writer
from planarjit.io.volumes.formats import format_of
from planarjit.io.volumes.writing import write_image
from planarjit.oracles.paths import Paths
from planarjit.paths.path import Path as ShortestPath
from planarjit.runtime.storage.files import PathLike, replacing_together, writable_file


def write(
    item: Any,
    path: PathLike,
    *,
    nodes: PathLike | None = None,
    graph: Graph | None = None,
    geometry: bool = False,
    per: Per | None = None,
    layer: str | None = None,
) -> None:
    """Write a graph, an oracle, a result, a table or an array. The file appears whole or not at all.

    The suffix picks the format:

    - `.arrow`: for a graph, an oracle, a division or a cut tree, the stored form that opens without a copy.
    - `.parquet`, `.csv`, `.tsv`, `.feather`, and otherwise `.arrow`: the table from `to_arrow()`.
    - `.geoparquet`, `.geojson`, `.gpkg`: the lines of a graph, a path, a tree or a cut; any values of
      vertices as points, or of edges as lines; places; isochrones.
    - `.tif`, `.png`: on a raster, a distance field, the mask of a path or a source side, or any array.
    - `.npy`, `.tif`, `.nii`, `.nii.gz`, and for a picture `.png`: the mask or the labels of an image cut.
    - `.omx`: the matrices of a skim, or a `Demand`, with the ids of their zones.

    Parameters
    ----------
    item
        What to write. Values are an array, or a dict or a table of columns. They have a row for each vertex or for
        each edge, unless a column `vertex` holds ids or a column `edge` holds numbers.
    path
        The file's name. A file that exists is replaced.
    nodes
        With a graph's edge table, a second file for its vertices and coordinates.
    graph
        The graph that values, or a path from an oracle, belong to.
    geometry
        Write `.parquet` as GeoParquet.
    per
        "vertex" or "edge": whose values to write with geometry. By default their number tells. With this, a tree gives
        its vertices and a flow all its edges, in place of the edges that they mark.
    layer
        For isochrones: "polygons", "lines" or "places". By default a GeoPackage has all three, and other formats have
        the polygons. For a `CostDistance` as a raster: "distance", the default, or "source".

    Returns
    -------
    None
        The file is whole when the call returns.

    Raises
    ------
    InputError
        If the suffix is unknown or does not suit the item, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile, planarjit as pj
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "edges.csv")
    ...     pj.write(pj.from_edges([0, 1], [1, 2], length=[5, 7]), file)
    ...     pj.read(file).weights["length"].tolist()
    [5, 7]
    """
    is_image = isinstance(item, ImageResult) and _holds_images(writable_file(path))
    if isinstance(item, ImageResult) and not is_image:
        table_target(path, "; or .npy, .tif or .nii.gz for its array")
    path = writable_file(path) if is_image else output_target(path)
    suffix = path.suffix.lower()
    as_lines = geometry or suffix in vector_writer.SUFFIXES
    if geometry and suffix not in (*PARQUET_SUFFIXES, *vector_writer.SUFFIXES):
        raise InputError(f"{path} cannot hold geometry; end the name in .parquet, .geojson or .gpkg")
    if nodes is not None and (as_lines or suffix == ".arrow" or not isinstance(item, Graph)):
        raise InputError("nodes goes with a graph's edge table only; leave it out, or write .parquet or .csv")

    check_per(per)
    is_placed_raster = isinstance(item, PlacedResult) and suffix in raster_writer.SUFFIXES
    if not as_lines and (per is not None or (layer is not None and not is_placed_raster)):
        raise InputError(f"per and layer go with geometry, which {path} lacks; end the name in .gpkg or .geojson")
    if isinstance(item, Graph) and suffix != ".arrow":
        warn_of_lost_rules(item, path)

    # Other libraries' objects have `save` and `to_arrow` too, with other meanings.
    is_ours = isinstance(item, Result) or type(item).__module__.partition(".")[0] == "planarjit"
    if as_lines:
        _write_geometry(item, path, graph, per, layer)
    elif suffix == omx.SUFFIX:
        omx.write_omx(path, omx.matrices_of(item))
    elif is_image:
        write_image(item._image(), path)
    elif is_placed_raster:
        raster_writer.write_placed(item, path, layer)
    elif suffix in raster_writer.SUFFIXES:
        raster_writer.write_raster(item, _graph_of(item, graph), path)
    elif is_ours and hasattr(item, "save") and suffix == ".arrow":
        item.save(path)
    elif isinstance(item, Graph) and suffix == ".arrow":
        save_graph(path, item)
    elif isinstance(item, Graph):
        with replacing_together():
            _write_graph_tables(item, path, None if nodes is None else table_target(nodes))
    elif isinstance(item, Result):
        write_tables(path, item._tables())
    elif isinstance(item, pa.Table) or (is_ours and hasattr(item, "to_arrow")):
        write_tables(path, [item if isinstance(item, pa.Table) else item.to_arrow()])
    else:
        raise InputError(f"cannot write a {type(item).__name__} as {suffix}; see help(write) for what goes where")


def output_target(path: PathLike) -> Path:
    """Check that something can be written under this name."""
    path = writable_file(path)
    if path.suffix.lower() in (*vector_writer.SUFFIXES, *raster_writer.SUFFIXES, omx.SUFFIX):
        return path
    return table_target(path, "; or .geoparquet, .geojson or .gpkg for lines, .tif or .png for a raster")


def _holds_images(path: Path) -> bool:
    return format_of(path) is not None or path.suffix.lower() == ".png"


def _write_geometry(item: Any, path: Path, graph: Graph | None, per: Per | None, layer: str | None) -> None:
    layers = item._layers() if isinstance(item, Result) and per is None else {}
    if layer is not None:
        if not layers:
            raise InputError(f"there is no layer to choose from a {type(item).__name__} here; leave layer out")
        check_choice(layer, "layer", layers)
        vector_writer.write_layer(layers[layer](), path)
    elif layers and path.suffix.lower() == ".gpkg":
        vector_writer.write_layers({name: make() for name, make in layers.items()}, path)
    else:
        vector_writer.write_layer(_shapes_of(item, graph, per), path)


def _shapes_of(item: Any, graph: Graph | None, per: Per | None) -> Shapes:
    """A result's own shapes; or else the edges that it marks; or else its values."""
    if isinstance(item, ShortestPath | Paths):  # an oracle's path needs the graph to be cut at its places
        item = dataclasses.replace(item, _graph=_graph_of(item, graph))
    is_whole_result = isinstance(item, Result) and per is None
    if is_whole_result and (shapes := item._shapes()) is not None:
        return shapes
    if isinstance(item, PlacedResult):
        raise InputError(f"a {type(item).__name__} has no such geometry; leave per out, or write a .tif or a table")
    g = _graph_of(item, graph)
    if is_whole_result and (marked := item._marked_edges(g)) is not None:
        return vector_writer.marked_lines(g, marked)
    if item is g and per != "vertex":
        return vector_writer.graph_lines(g)
    values = {"vertex": internals(g).ids.take(np.arange(g.num_vertices))} if item is g else item
    return vector_writer.value_shapes(g, values_on(g, values, per))


def _graph_of(item: Any, graph: Graph | None) -> Graph:
    """The item's own graph, or else the one given."""
    own = item if isinstance(item, Graph) else getattr(item, "_graph", None)
    graph = own or graph
    if graph is None:
        raise InputError(f"a {type(item).__name__} does not know its graph; pass that as graph=")
    check_graph(graph)
    if isinstance(item, Result):
        item._check_on(graph)
    return graph


def _write_graph_tables(g: Graph, edges: Path, nodes: Path | None) -> None:
    if nodes is not None and nodes.resolve() == edges.resolve():
        raise InputError(f"the edges and the nodes would both go to {edges}; give two names")
    write_tables(edges, [g.to_arrow()])

    has_coordinates = g.xy is not None or g.xyz is not None
    if nodes is not None:
        write_tables(nodes, [_node_table(g)])
    elif has_coordinates or (np.diff(internals(g).darts.first) == 0).any():
        message = f"{edges} holds no coordinates or isolated vertices; write a node table too, or use .arrow"
        warnings.warn(message, stacklevel=1)


def _node_table(g: Graph) -> pa.Table:
    columns = {"id": internals(g).ids.take(np.arange(g.num_vertices))}
    points = g.xy if g.xyz is None else g.xyz
    if points is not None:
        axes = ("lon", "lat") if internals(g).metadata.crs.geographic else ("x", "y", "z")
        columns |= dict(zip(axes, points.T, strict=False))
    return pa.table(columns)
