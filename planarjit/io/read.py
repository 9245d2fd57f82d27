"""Reading a graph: telling the format, and handing over to its reader."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from planarjit.errors import InputError
from planarjit.graph.columns import check_choice
from planarjit.graph.graph import Graph
from planarjit.graph.weights import weight_choice
from planarjit.io import names, vector_files
from planarjit.io.benchmark_sets import read_steinlib, read_tsplib
from planarjit.io.dimacs import read_dimacs
from planarjit.io.edge_table import graph_from_rows, has_ends, read_nodes
from planarjit.io.geometry_columns import find_geometry
from planarjit.io.graph6 import graph6_graphs, read_graph6
from planarjit.io.graph_file import load_graph
from planarjit.io.graphml import read_graphml
from planarjit.io.line_network import graph_from_lines, graph_from_lines_and_nodes
from planarjit.io.mesh_files import read_obj, read_off
from planarjit.io.options import Options, parse_options
from planarjit.io.ply import read_ply
from planarjit.io.raster_files import read_esri_ascii, read_geotiff, read_picture
from planarjit.io.tables import is_path, read_table
from planarjit.io.text import format_suffix
from planarjit.runtime.container import stored_kind
from planarjit.runtime.files import existing_file

_ROLES = ("length", "capacity")
_NODES = ("nodes", "id_column", "x_column", "y_column", "encoding", "delimiter", "decimal", "crs")
_COLUMNS = ("directed", "tail_column", "head_column", "weights")
_LINES = ("snap", "split")
_RASTER = ("values", "neighbours", "nodata", "cell_size", "crs")


def _read_table(source: Any, options: Options) -> Graph:
    def is_header(cells: Sequence[str]) -> bool:
        return has_ends(cells, options) or (len(cells) > 1 and names.find_column(cells, names.GEOMETRIES) is not None)

    rows = read_table(source, options, is_header, (options.tail_column, options.head_column))
    geometry = find_geometry(rows)
    if options.nodes is None and geometry is not None:
        return graph_from_lines(rows, *geometry, options)
    options.allow_only((*_ROLES, *_NODES, *_COLUMNS), "a table with no lines, or with a node table")
    if geometry is not None:
        return graph_from_lines_and_nodes(rows, *geometry, read_nodes(options.nodes, options), options)
    return graph_from_rows(rows, None if options.nodes is None else read_nodes(options.nodes, options), options)


def _read_vector(path: Path, options: Options) -> Graph:
    return graph_from_lines(*vector_files.read_layer(path, options, "LineString"), options)


def _read_stored(path: Path, options: Options) -> Graph:
    return load_graph(path, True if options.mmap is None else options.mmap)


class _Format(NamedTuple):
    reader: Callable[[Any, Options], Graph]
    suffixes: Collection[str]
    options: Collection[str]  # with "weights", the reader itself picks the length and capacity columns


FORMATS = {
    "graph": _Format(_read_stored, (), ()),
    "table": _Format(_read_table, (), (*_NODES, *_COLUMNS, *_LINES)),
    "vector": _Format(_read_vector, vector_files.SUFFIXES, (*_COLUMNS, *_LINES, "layer", "crs", "encoding", "decimal")),
    "graphml": _Format(
        read_graphml,
        (".graphml", ".xml"),
        ("directed", "weights", "x_column", "y_column", "crs", "encoding", "decimal"),
    ),
    "dimacs": _Format(read_dimacs, (".gr", ".max", ".dimacs"), (*_NODES, "directed")),
    "graph6": _Format(read_graph6, (".g6", ".graph6"), ("index", "encoding")),
    "tsplib": _Format(read_tsplib, (".tsp",), ("crs", "encoding")),
    "steinlib": _Format(read_steinlib, (".stp",), ("encoding",)),
    "esri-ascii": _Format(read_esri_ascii, (".asc",), (*_RASTER, "encoding", "decimal")),
    "geotiff": _Format(read_geotiff, (".tif", ".tiff"), (*_RASTER, "band")),
    "picture": _Format(
        read_picture, (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp", ".pgm", ".ppm"), (*_RASTER, "band")
    ),
    "obj": _Format(read_obj, (".obj",), ("encoding", "snap")),
    "off": _Format(read_off, (".off",), ("encoding", "snap")),
    "ply": _Format(read_ply, (".ply",), ("encoding", "snap")),
}


def read(source: Any, *, format: str | None = None, **options: Any) -> Graph:
    """Read a graph from a file, or from a table in memory. docs/formats.md describes formats and options.

    Parameters
    ----------
    source
        A stored graph, which is checked and memory-mapped; an edge table; a file of lines, a raster, a
        picture or a mesh; or GraphML, DIMACS, PACE, graph6, TSPLIB or SteinLib. Text may be compressed.
        In memory: a dict of columns, or a pandas, GeoPandas, Polars, DuckDB or Arrow table.
    format
        Overrides what the file's name and first bytes suggest.
    nodes
        A node table with ids and coordinates, or a DIMACS .co file.
    directed
        Makes all edges one-way, or all two-way, whatever the file says.
    length, capacity
        The columns to use for these.
    crs
        The coordinate reference system, where the file's is missing or wrong; "plane" for none.
    snap, split, layer
        For lines: join ends within this distance; also join at shared "vertices" or at all "crossings".
    values, neighbours, nodata, cell_size, band
        For rasters; see `from_raster`.
    index
        Which graph of a graph6 file.
    mmap
        False copies a stored graph into memory, so that its file may change. No other format stays mapped.
    tail_column, head_column, id_column, x_column, y_column, weights, encoding, delimiter, decimal
        For what the reader does not work out by itself.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.read({"from": ["a", "b"], "to": ["b", "c"], "cost": [2, 5]})
    >>> g.ids.tolist(), g.weights["length"].tolist()
    (['a', 'b', 'c'], [2, 5])
    """
    chosen = parse_options(options)
    if is_path(source):
        source = existing_file(source)
        format = format or format_of(source)
    elif format not in (None, "table"):
        raise InputError(f"format {format!r} needs a file name; leave it out for a table in memory")
    format = format or "table"
    check_choice(format, "format", FORMATS)
    reader, _, allowed = FORMATS[format]
    chosen.allow_only((*_ROLES, *allowed), f"the {format} format")
    g = reader(source, chosen)
    if "weights" in allowed:
        return g
    renamed = {role: str(name) for role in _ROLES if (name := getattr(chosen, role)) is not None}
    for role, name in renamed.items():
        weight_choice(g, name, role)
    return g.with_weights(**{role: g.weights[name] for role, name in renamed.items()}) if renamed else g


def read_graphs(source: Any, *, format: str | None = None, **options: Any) -> Iterator[Graph]:
    """Each graph of a file in turn. A graph6 file holds one a line; every other format holds one."""
    if is_path(source) and (format or format_of(existing_file(source))) == "graph6":
        chosen = parse_options(options)
        chosen.allow_only(["encoding"], "reading every graph of a graph6 file")
        return graph6_graphs(existing_file(source), chosen)
    return iter([read(source, format=format, **options)])


def format_of(path: Path) -> str:
    if stored_kind(path):
        return "graph"
    suffix = format_suffix(path)
    if suffix == ".co":
        raise InputError(f"{path} holds only coordinates; read the .gr file, with this one as nodes")
    return next((name for name, known in FORMATS.items() if suffix in known.suffixes), "table")
