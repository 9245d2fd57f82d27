"""A graph from a table of lines, joined where their ends meet or by the ids of their ends."""

from collections.abc import Collection
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.build import build_graph
from planarjit.graph.geometry.geodesy import Crs, check_degrees, parse_crs
from planarjit.graph.graph import Graph
from planarjit.graph.metadata import Metadata
from planarjit.io.edges.directions import Layout, lay_out
from planarjit.io.edges.edge_table import all_end_columns
from planarjit.io.edges.weight_columns import close_edges
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.vector.features import feature_ends, first_and_last, flatten, only_lines, well_known_binary
from planarjit.io.vector.geometry_columns import shapes_of
from planarjit.io.vector.line_contacts import warn_of_broken_features, warn_of_contacts
from planarjit.io.vector.line_splitting import split_lines
from planarjit.io.vector.line_vertices import named_ends, vertices_by_name, vertices_by_position
from planarjit.io.vector.line_weights import doubt_length, line_weights, measure_lines
from planarjit.io.vector.lines_by_ids import graph_from_lines_and_nodes, has_edges_without_lines
from planarjit.runtime.arrays import Array, Index


def graph_from_lines(rows: Rows, column: int, stated_crs: Any, options: Options) -> Graph:
    """A row is a feature. Its parts, and the pieces that splitting makes of them, are each a line and an edge."""
    crs = parse_crs(options.crs or stated_crs)
    shapes = shapes_of(rows, column)
    if has_edges_without_lines(rows, shapes, options):
        return graph_from_lines_and_nodes(rows, column, stated_crs, None, options)
    rows, feature, shapes = only_lines(rows, shapes)
    lines, row = flatten(rows, shapes)
    check_degrees(lines.points, crs, rows.source)

    named = named_ends(rows, feature_ends(lines, row), crs, options)
    is_split = options.split in ("vertices", "crossings")
    if is_split:
        lines, parent = split_lines(lines, crs, options.split == "crossings", options.snap)
        row = row[parent]
    if named is None:
        vertices = vertices_by_position(lines.ends(), options.snap, crs)
    else:
        vertices = vertices_by_name(rows, named, lines.ends(), row, crs, options)
    if options.split is None and (options.tail_column, options.head_column) == (None, None):
        warn_of_contacts(rows, row, lines, vertices.at_end, crs, bool(options.snap), named is not None)
    if named is not None and row.size > len(rows):
        warn_of_broken_features(rows, row, vertices.at_end)

    # From here on a line runs from its row's tail towards its head.
    start, end = np.split(vertices.at_end, 2)
    backwards = np.zeros(len(rows), np.bool_) if named is None else named.drawn_backwards
    start, end = np.where(backwards[row], end, start), np.where(backwards[row], start, end)
    layout = lay_out(rows, options, *_feature_vertices(start, end, row, backwards))
    line, edge_row = _edges_of(layout, row)
    flipped = layout.flipped[edge_row]
    tail = np.where(flipped, end[line], start[line])
    head = np.where(flipped, start[line], end[line])

    ends = all_end_columns(rows, named.columns) if named else _unused_end_columns(rows)
    measured = measure_lines(lines, crs)[line]
    weights = line_weights(layout.rows, edge_row, measured, ends, options)
    if options.length is None:
        in_plane = measure_lines(lines, Crs())[line] if crs.geographic else measured
        doubt_length(weights, in_plane, vertices.xy, crs)
    close_edges(weights, layout.closed[edge_row])
    weights.add_origin(feature[row[line]])

    metadata = Metadata(crs=crs, geometry=well_known_binary(lines).take(line), notes=weights.all_notes())
    return build_graph(vertices.ids, tail, head, layout.directed[edge_row], vertices.xy, weights.columns, metadata)


def _feature_vertices(start: Index, end: Index, row: Index, backwards: Array) -> tuple[Index, Index]:
    """Each row's tail and head, from those of its lines."""
    first, last = first_and_last(row)
    return start[np.where(backwards, last, first)], end[np.where(backwards, first, last)]


def _edges_of(layout: Layout, row: Index) -> tuple[Index, Index]:
    """Each edge's line, and its row in the layout. The lines of a row that stands twice there come twice."""
    given_rows = int(row.max(initial=-1)) + 1
    second_row = np.full(given_rows, -1)
    second_row[layout.origin[given_rows:]] = np.arange(given_rows, layout.origin.size)
    twice = np.flatnonzero(second_row[row] >= 0)
    return np.concatenate([np.arange(row.size), twice]), np.concatenate([row, second_row[row[twice]]])


def _unused_end_columns(rows: Rows) -> Collection[int]:
    try:
        return names.find_pair(rows.names, names.END_PAIRS) or ()
    except InputError:
        return ()
