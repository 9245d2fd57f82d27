"""Reading a graph: telling the format, and handing over to its reader."""

import contextlib
import dataclasses
import warnings
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from planarjit.core.arguments import check_choice
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import weight_choice
from planarjit.io.detection import declared_format, guess_format
from planarjit.io.edges.edge_rows import read_edge_rows
from planarjit.io.graphs.benchmark_sets import read_steinlib, read_tsplib
from planarjit.io.graphs.dimacs import holds_coordinates, read_dimacs
from planarjit.io.graphs.graph6 import graph6_graphs, read_graph6
from planarjit.io.graphs.graph_file import load_graph
from planarjit.io.graphs.graphml import read_graphml
from planarjit.io.graphs.metis import read_metis
from planarjit.io.graphs.networkx_text import read_adjlist, read_edgelist, read_multiline_adjlist
from planarjit.io.mesh.mesh_files import read_obj, read_off
from planarjit.io.mesh.ply import read_ply
from planarjit.io.options import Options, parse_options
from planarjit.io.other_formats import naming_other_formats, warn_of_other_format
from planarjit.io.raster.esri_ascii import read_esri_ascii
from planarjit.io.raster.geotiff import read_geotiff
from planarjit.io.raster.picture_files import read_picture
from planarjit.io.tables.archives import choose_member, is_archive, unpacked
from planarjit.io.tables.containers import open_containers
from planarjit.io.tables.sources import existing_source, is_path
from planarjit.io.text.blocks import format_suffix
from planarjit.io.traffic.tntp_network import read_tntp
from planarjit.io.traffic.tntp_text import holds_flows
from planarjit.io.vector import vector_files
from planarjit.io.vector.line_files import graph_from_table, read_lines
from planarjit.runtime.arrays import frozen
from planarjit.runtime.storage.container import stored_kind
from planarjit.runtime.storage.files import existing_file

_ROLES = ("length", "capacity")
_NODES = ("nodes", "id_column", "x_column", "y_column", "encoding", "delimiter", "decimal", "crs")
_COLUMNS = ("directed", "tail_column", "head_column", "weights")
_LINES = ("snap", "split")
_RASTER = ("values", "neighbours", "nodata", "cell_size", "crs")


def _read_table(source: Any, options: Options) -> Graph:
    return graph_from_table(read_edge_rows(source, options), options)


def _read_osm(path: Path, options: Options) -> Graph:
    from planarjit.io.osm.network import read_osm  # which loads pyarrow.compute, too slow a start for every command

    return read_osm(path, options)


def _read_stored(path: Path, options: Options) -> Graph:
    return load_graph(path, True if options.mmap is None else options.mmap)


class _Format(NamedTuple):
    reader: Callable[[Any, Options], Graph]
    suffixes: Collection[str]
    options: Collection[str]  # with "weights", the reader itself picks the length and capacity columns


FORMATS = {
    "graph": _Format(_read_stored, (), ()),
    "table": _Format(_read_table, (), (*_NODES, *_COLUMNS, *_LINES, "count_line")),
    "vector": _Format(read_lines, vector_files.SUFFIXES, (*_NODES, *_COLUMNS, *_LINES, "layer")),
    "graphml": _Format(
        read_graphml,
        (".graphml", ".xml"),
        ("directed", "weights", "x_column", "y_column", "crs", "encoding", "decimal"),
    ),
    "osm": _Format(_read_osm, (".osm", ".pbf"), ("profile",)),
    "dimacs": _Format(read_dimacs, (".gr", ".max", ".dimacs"), (*_NODES, "directed")),
    "tntp": _Format(read_tntp, (), (*_NODES, "directed")),
    "metis": _Format(read_metis, (), (*_NODES, "directed")),
    "edgelist": _Format(read_edgelist, (), (*_NODES, "directed", "weights")),
    "adjlist": _Format(read_adjlist, (), (*_NODES, "directed", "weights")),
    "multiline-adjlist": _Format(read_multiline_adjlist, (), (*_NODES, "directed", "weights")),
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
        picture or a mesh; OpenStreetMap's PBF or XML; or GraphML, DIMACS, PACE, METIS, graph6, TSPLIB, SteinLib,
        TNTP or a list that networkx wrote. Text may be compressed, and any file zipped. A table may be a workbook, or
        a folder of files.
        In memory: a dict of columns, or a pandas, GeoPandas, Polars, DuckDB or Arrow table.
    format
        Overrides what the file's name and first bytes suggest.
    nodes
        A node table with ids and coordinates, a DIMACS .co file or a TNTP node file; or the name of a sheet or member
        of `source`.
    directed
        Makes all edges one-way, or all two-way, whatever the file says.
    length, capacity
        The columns to use for these.
    crs
        The coordinate reference system, where the file's is missing or wrong; "plane" for none.
    layer
        The layer of a GeoPackage, the sheet of a workbook, or the member of a zip file.
    tail_column, head_column
        The columns with the ends of each edge, where their names are not the usual ones. In a file with no header,
        any column is given by its number, counted from 1.
    id_column, x_column, y_column
        The same for the node table's ids and coordinates.
    weights
        The names of the other columns to keep as weights. By default all that hold numbers.
    encoding, delimiter, decimal
        For text: the code page, the character between cells, and the decimal mark. By default they are detected.
    count_line
        Whether the first line of a table with no header holds the counts of vertices and edges, or is an edge.
    snap, split
        For lines: join ends within this distance; join at shared "ends" alone, at shared "vertices", or at
        all "crossings". For a mesh, `snap` joins vertices as in `from_mesh`.
    values, neighbours, nodata, cell_size
        For rasters; see `from_raster`.
    band
        The band of a raster to read, counted from 1.
    index
        Which graph of a graph6 file, counted from 0.
    profile
        For OpenStreetMap: "car", which is the default, "bike" or "foot"; or your own settings, as a dict or a JSON or
        TOML file. See `osm_profile`.
    progress
        For OpenStreetMap: True for a bar, or a function(stage, done, total).
    mmap
        False copies a stored graph into memory, so that its file may change. No other format stays mapped.

    Returns
    -------
    Graph
        With the file's ids, directions, weights and coordinates.

    Raises
    ------
    InputError
        If the file is missing or malformed, or an option does not apply to its format.
    MissingExtraError
        If the format needs an extra that is not installed.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.read({"from": ["a", "b"], "to": ["b", "c"], "cost": [2, 5]})
    >>> g.ids.tolist(), g.weights["length"].tolist()
    (['a', 'b', 'c'], [2, 5])
    """
    chosen = parse_options(options)
    if format is not None:
        check_choice(format, "format", FORMATS)
    if is_path(source):
        source = existing_source(source) if format in (None, "table") else existing_file(source)

    with contextlib.ExitStack() as cleanup:
        source, chosen, nodes_beside = open_containers(source, chosen, cleanup)
        if not (isinstance(source, Path) and source.is_file()):
            if format not in (None, "table"):
                raise InputError(f"format {format!r} needs a file name; leave it out for a table in memory or a sheet")
            return _read_as("table", source, _with_nodes(chosen, nodes_beside))

        if nodes_beside is not None and "nodes" in FORMATS[format or format_of(source)].options:
            chosen = _with_nodes(chosen, nodes_beside)
        with naming_other_formats(source):
            return _read_by_content(source, chosen) if format is None else _read_as(format, source, chosen)


def _with_nodes(options: Options, nodes: Any) -> Options:
    return options if nodes is None else dataclasses.replace(options, nodes=nodes)


def _read_by_content(path: Path, options: Options) -> Graph:
    """Try the format that the first lines suggest, and if that fails, the one that the suffix tells."""
    by_suffix = _format_by_suffix(path)
    if options.directed is None and holds_flows(path):  # a plain table, but of TNTP's one-way links
        options = dataclasses.replace(options, directed=True)
    guess = None if by_suffix == "graph" else guess_format(path, could_be_table=by_suffix == "table")
    if guess is None or guess.format == by_suffix:
        g = _read_as(by_suffix, path, options)
        if by_suffix in ("table", "graphml"):
            warn_of_other_format(path, by_suffix)
        return g

    try:
        g = _read_as(guess.format, path, options)
    except InputError as error:
        asks_for_table = not set(options.given()).isdisjoint(("tail_column", "head_column", "weights"))
        if guess.format == "tntp" and format_suffix(path) == ".tntp" and not asks_for_table:
            raise  # its links might pass for a table
        try:
            g = _read_as(by_suffix, path, options)
        except InputError as other_error:
            raise (error if guess.is_likely else other_error) from None
        if guess.format == "tntp":
            message = (
                f"{path} was read as a table, without TNTP's zones and directions, since as TNTP it fails ({error})"
            )
            warnings.warn(f"{message}; set format to 'table' to be sure", stacklevel=1)
        return g
    if guess.is_also_a_table:
        message = f"{path} was read as {guess.format.upper()}, but could also be a table of edges"
        warnings.warn(f"{message}; set format to {guess.format!r} or 'table'", stacklevel=1)
    return g


def _read_as(format: str, source: Any, chosen: Options) -> Graph:
    reader, _, allowed = FORMATS[format]
    chosen.allow_only((*_ROLES, *allowed), f"the {format} format")
    g = reader(source, chosen)
    if "weights" in allowed:
        return g
    return _with_chosen_columns(g, chosen)


def _with_chosen_columns(g: Graph, chosen: Options) -> Graph:
    """Let the columns that the options `length` and `capacity` name serve as those."""
    columns = {}
    for role in _ROLES:
        name = getattr(chosen, role)
        if name is not None:
            weight_choice(g, str(name), role)  # refuses a column that the graph lacks
            columns[role] = g.weights[str(name)]

    # The costs of turns go by the name of a weight, so they follow the chosen one.
    rules = internals(g).metadata.rules
    if chosen.length is not None and rules.costs:
        cost = rules.costs.get(str(chosen.length), frozen(np.zeros(rules.is_banned.size, np.int64)))
        g = g._with_rules(rules._replace(costs={**rules.costs, "length": cost}))
    return g.with_weights(**columns) if columns else g


def read_graphs(source: Any, *, format: str | None = None, **options: Any) -> Iterator[Graph]:
    """Read each graph of a file in turn. A graph6 file holds one a line; every other format holds one.

    Parameters
    ----------
    source, format, **options
        As in `read`, except that `index` does not apply.

    Returns
    -------
    iterator of Graph
        A graph6 file is read as the iterator advances.

    Examples
    --------
    >>> import pathlib, tempfile, planarjit as pj
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "two.g6")
    ...     _ = file.write_text("Bw\\nC~\\n")
    ...     [(g.num_vertices, g.num_edges) for g in pj.read_graphs(file)]
    [(3, 3), (4, 6)]
    """
    if is_path(source) and (format or format_of(existing_source(source), options.get("layer"))) == "graph6":
        chosen = parse_options(options)
        chosen.allow_only(["encoding", "layer"], "reading every graph of a graph6 file")
        return _each_graph6(existing_file(source), chosen)
    return iter([read(source, format=format, **options)])


def _each_graph6(path: Path, options: Options) -> Iterator[Graph]:
    with contextlib.ExitStack() as cleanup:
        path, options, _ = open_containers(path, options, cleanup)
        options.allow_only(["encoding"], "reading every graph of a graph6 file")
        yield from graph6_graphs(path, options)


def format_of(path: Path, layer: str | None = None) -> str:
    """The format that a file declares, or else that of its suffix. For a zip file, that of the member to read."""
    if path.is_dir():
        return "table"
    if is_archive(path):
        with unpacked(path, choose_member(path, layer)[0]) as member:
            return declared_format(member) or _format_by_suffix(member)
    by_suffix = _format_by_suffix(path)
    return by_suffix if by_suffix == "graph" else declared_format(path) or by_suffix


def _format_by_suffix(path: Path) -> str:
    if stored_kind(path):
        return "graph"
    if holds_coordinates(path):
        raise InputError(f"{path} holds only coordinates; read the .gr file, with this one as nodes")
    return next((name for name, known in FORMATS.items() if format_suffix(path) in known.suffixes), "table")
