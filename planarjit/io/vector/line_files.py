"""Handing a table or a layer to the reader that fits what it holds: lines, lines with nodes, or plain edges."""

from pathlib import Path
from typing import Any

from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.io.edges.edge_table import graph_from_rows, has_ends
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.io.vector import vector_files
from planarjit.io.vector.geometry_columns import find_geometry
from planarjit.io.vector.line_network import graph_from_lines
from planarjit.io.vector.lines_by_ids import graph_from_lines_and_nodes


def read_lines(path: Path, options: Options) -> Graph:
    rows, geometry = vector_files.read_layer(path, options, "LineString")
    if geometry is None and not has_ends(rows.names, options):
        raise InputError(f"{path} has no geometry and no columns for the ends of edges; choose another layer")
    return _graph(rows, geometry, options)


def graph_from_table(rows: Rows, options: Options) -> Graph:
    return _graph(rows, find_geometry(rows), options)


def _graph(rows: Rows, geometry: tuple[int, Any] | None, options: Options) -> Graph:
    if geometry is not None and options.nodes is None:
        return graph_from_lines(rows, *geometry, options)
    for name in "snap", "split":
        if getattr(options, name) is not None:
            what = "a table with no lines, or with a node table"
            raise InputError(f"the option {name} does not apply to {what}; leave it out")
    if geometry is not None:
        return graph_from_lines_and_nodes(rows, *geometry, None, options)
    return graph_from_rows(rows, None, options)
