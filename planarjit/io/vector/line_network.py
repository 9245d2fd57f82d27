"""A graph from a table of lines, joined where their ends meet or by the ids of their ends."""

import dataclasses
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.build import build_graph
from planarjit.graph.geometry.distortion import doubt_about_measuring
from planarjit.graph.geometry.geodesy import Crs, check_degrees, parse_crs, reproject, separations
from planarjit.graph.graph import Graph
from planarjit.graph.metadata import Metadata
from planarjit.io.edges.directions import Layout, lay_out
from planarjit.io.edges.edge_table import all_end_columns, end_columns, join_by_ids
from planarjit.io.edges.node_table import Nodes
from planarjit.io.edges.weight_columns import MEASURED, Weights, close_edges, length_among, read_weights, set_both_forms
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.vector.geometry_columns import geometry_values, shapes_of
from planarjit.io.vector.line_contacts import warn_of_broken_features, warn_of_contacts
from planarjit.io.vector.line_splitting import Lines, split_lines
from planarjit.io.vector.line_vertices import named_ends, vertices_by_name, vertices_by_position
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

_LINE_TYPES = (1, 2, 5)  # shapely's LineString, LinearRing and MultiLineString


def graph_from_lines(rows: Rows, column: int, stated_crs: Any, options: Options) -> Graph:
    """A row is a feature. Its parts, and the pieces that splitting makes of them, are each a line and an edge."""
    crs = parse_crs(options.crs or stated_crs)
    shapes = shapes_of(rows, column)
    if _has_edges_without_lines(rows, shapes, options):
        return graph_from_lines_and_nodes(rows, column, stated_crs, None, options)
    rows, feature, shapes = _only_lines(rows, shapes)
    lines, row = _flatten(rows, shapes)
    check_degrees(lines.points, crs, rows.source)

    named = named_ends(rows, _feature_ends(lines, row), crs, options)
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
    weights = _weights(layout.rows, edge_row, _measure(lines, crs)[line], ends, options)
    if options.length is None:
        _doubt_length(weights, _measure(lines, Crs())[line], vertices.xy, crs)
    close_edges(weights, layout.closed[edge_row])
    weights.add_origin(feature[row[line]])

    metadata = Metadata(crs=crs, geometry=_well_known_binary(lines).take(line), notes=weights.all_notes())
    return build_graph(vertices.ids, tail, head, layout.directed[edge_row], vertices.xy, weights.columns, metadata)


def graph_from_lines_and_nodes(
    rows: Rows, column: int, stated_crs: Any, nodes: Nodes | None, options: Options
) -> Graph:
    """The end columns join the edges, and the lines measure them. An edge with no line is straight."""
    shapely = require("shapely", "geometry")
    shapes = shapes_of(rows, column)
    is_straight = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    wrong = ~is_straight & ~np.isin(shapely.get_type_id(shapes), _LINE_TYPES)
    if wrong.any():
        raise rows.error(int(wrong.argmax()), "the geometry is no line; correct it or leave it blank")

    ends = end_columns(rows, options, 0)
    nodes, tail, head = join_by_ids(rows, ends, nodes, options)
    crs = parse_crs(options.crs or stated_crs)
    crs = crs if crs.text else nodes.crs
    xy = reproject(nodes.xy, nodes.crs, crs) if nodes.xy is not None and nodes.crs.text else nodes.xy
    lines, row = _flatten(rows, shapes)
    check_degrees(lines.points, crs, rows.source)

    if options.nodes is None and nodes.xy is None:
        xy = _points_at_ends(lines, row, tail, head, nodes.ids.count)
    elif xy is not None:
        _warn_if_apart(rows, lines, xy[tail[row]], xy[head[row]])

    def measure(system: Crs) -> Array:
        lengths = np.bincount(row, _measure(lines, system), len(rows)).astype(np.float64)
        if xy is not None and is_straight.any():
            lengths[is_straight] = separations(xy[tail[is_straight]], xy[head[is_straight]], system)
        return lengths[layout.origin]

    layout = lay_out(rows, options, tail, head)
    if xy is None and is_straight.any():
        weights = read_weights(layout.rows, options, all_end_columns(rows, ends), lines=True)
        if weights.lacks("length"):
            raise rows.error(int(is_straight.argmax()), "no geometry to measure; add it, or node coordinates")
    else:
        weights = _weights(
            layout.rows, np.arange(layout.origin.size), measure(crs), all_end_columns(rows, ends), options
        )
        if options.length is None:
            _doubt_length(weights, measure(Crs()), lines.points if xy is None else xy, crs)
    close_edges(weights, layout.closed)
    weights.add_origin(layout.origin)

    metadata = Metadata(crs=crs, geometry=geometry_values(rows, column).take(layout.origin), notes=weights.all_notes())
    return build_graph(nodes.ids, *layout.ends(tail, head), layout.directed, xy, weights.columns, metadata)


def _has_edges_without_lines(rows: Rows, shapes: Array, options: Options) -> bool:
    """Whether rows with no geometry have ends and lengths, as OSMnx's straight streets do, and so are edges."""
    shapely = require("shapely", "geometry")
    is_missing = shapely.is_missing(shapes)
    are_others_lines = np.isin(shapely.get_type_id(shapes[~is_missing]), _LINE_TYPES).all()
    if not is_missing.any() or not are_others_lines or options.snap is not None or options.split not in (None, "ends"):
        return False
    try:
        ends = end_columns(rows, options, 0)
        length = rows.find((), options.length, "length") if options.length else length_among(rows.names)
    except InputError:
        return False
    is_vague = tuple(names.plain_name(rows.names[end]) for end in ends) in names.VAGUE_END_PAIRS
    is_trusted = not is_vague or options.tail_column is not None or "u" in rows.names
    return is_trusted and length is not None and not any(rows.has_blanks(column) for column in (*ends, length))


def _points_at_ends(lines: Lines, row: Index, tail: Index, head: Index, vertices: int) -> Array | None:
    """Each vertex's point, taking lines to run from tail to head. None if some vertex has no line."""
    first, last = _first_and_last(row)
    start, end = np.split(lines.ends(), 2)
    xy = np.full((vertices, 2), np.nan)
    xy[tail[row[first]]] = start[first]
    xy[head[row[last]]] = end[last]
    return None if np.isnan(xy).any() else xy


def _warn_if_apart(rows: Rows, lines: Lines, tail_xy: Array, head_xy: Array) -> None:
    """Lines that mostly start far from both their nodes are in another CRS."""
    start, end = np.split(lines.ends(), 2)
    with np.errstate(over="ignore"):
        gap = np.minimum(np.hypot(*(start - tail_xy).T), np.hypot(*(start - head_xy).T))
        span = np.maximum(np.hypot(*(end - start).T), np.hypot(*(head_xy - tail_xy).T))
    if gap.size and (gap > span).mean() > 0.5:
        warnings.warn(
            f"{rows.source}: its lines do not end near their nodes, so lengths and coordinates may be wrong; "
            "save both in one CRS, or in a format that states it",
            stacklevel=1,
        )


def _only_lines(rows: Rows, shapes: Array) -> tuple[Rows, Index, Array]:
    shapely = require("shapely", "geometry")
    is_line = np.isin(shapely.get_type_id(shapes), _LINE_TYPES) & ~shapely.is_empty(shapes)
    kept = np.flatnonzero(is_line)
    if kept.size == len(rows):
        return rows, kept, shapes
    if kept.size == 0:
        raise InputError(f"{rows.source} has no lines; give LineStrings, or call read_points for a point set")
    first = rows.place(int(is_line.argmin()))
    warnings.warn(
        f"{rows.source}: left out {len(rows) - kept.size} features that are no lines, first {first}", stacklevel=1
    )
    return rows.take(kept), kept, shapes[kept]


def _flatten(rows: Rows, shapes: Array) -> tuple[Lines, Index]:
    """Each part of a MultiLineString is a line of its own. Also gives each line's row."""
    shapely = require("shapely", "geometry")
    parts, row = shapely.get_parts(shapes, return_index=True)
    filled = ~shapely.is_empty(parts)
    lines = Lines(*shapely.get_coordinates(parts[filled], include_z=True, return_index=True))
    finite = np.isfinite(lines.points[:, :2]).all(axis=1)
    if not finite.all():
        raise rows.error(int(row[filled][lines.line[finite.argmin()]]), "a coordinate is not finite; correct it")
    return lines, row[filled]


def _first_and_last(row: Index) -> tuple[Index, Index]:
    """The first and the last line of each row."""
    is_first = np.diff(row, prepend=-1) != 0
    return np.flatnonzero(is_first), np.flatnonzero(np.roll(is_first, -1))


def _feature_ends(lines: Lines, row: Index) -> Array:
    """Where each row's first part starts, and then where its last part ends."""
    first, last = _first_and_last(row)
    return lines.ends()[np.concatenate([first, row.size + last])]


def _feature_vertices(start: Index, end: Index, row: Index, backwards: Array) -> tuple[Index, Index]:
    """Each row's tail and head, from those of its lines."""
    first, last = _first_and_last(row)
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


def _measure(lines: Lines, crs: Crs) -> Array:
    start = np.flatnonzero(~lines.lasts())
    steps = separations(lines.points[start, :2], lines.points[start + 1, :2], crs)
    return np.bincount(lines.line[start], steps).astype(np.float64)


def _weights(rows: Rows, row: Index, measured: Array, ends: Collection[int], options: Options) -> Weights:
    """`row` and `measured` have one value for each edge."""
    wants_measure = options.length == MEASURED
    weights = read_weights(rows, dataclasses.replace(options, length=None) if wants_measure else options, ends, True)
    if wants_measure:
        weights.columns.pop("length", None)
        weights.notes.pop("length", None)
    if row.size != len(rows):
        _share_among_pieces(weights, row, measured, options)

    if weights.lacks("length"):
        weights.columns = {"length": measured} | weights.columns
        weights.note("length", column=MEASURED)
    else:
        weights.columns[MEASURED] = measured
        weights.notes.pop(MEASURED, None)
    return weights


def _share_among_pieces(weights: Weights, row: Index, measured: Array, options: Options) -> None:
    """The pieces of a feature share a length in proportion, and each get the whole of a capacity.

    Any column may be used in either role later, so both forms are kept.
    """
    total = np.bincount(row, measured)[row]
    share = np.divide(measured, total, out=1 / np.bincount(row)[row], where=total > 0)
    listed = [options.weights] if isinstance(options.weights, str) else options.weights or ()

    for name, values in list(weights.columns.items()):
        copied = values[row]
        shared = copied * np.where(np.isinf(copied), 1, share)
        del weights.columns[name]
        set_both_forms(weights, name, shared, copied, shown=name in ("length", "capacity", *listed))


def _doubt_length(weights: Weights, in_plane: Array, xy: Array, crs: Crs) -> None:
    """Note a doubt if the length, whoever measured it, is the lines' length in a plane that is not the ground."""
    length = weights.columns.get("length")
    comparable = np.flatnonzero((in_plane > 0) & np.isfinite(in_plane))
    if length is None or comparable.size == 0:
        return
    is_planar_measure = abs(np.median(length[comparable] / in_plane[comparable]) - 1) < 0.01
    if not is_planar_measure:
        return
    if crs.geographic:
        name = weights.notes["length"].column if "length" in weights.notes else "length"
        weights.note("length", doubt=f"the column {name!r} is in degrees; set length to {MEASURED!r} for metres")
    elif (doubt := doubt_about_measuring(xy[:, :2], crs)) is not None:
        # Naming the measure accepts it and, unlike "plane", keeps the CRS.
        weights.note("length", doubt=doubt.replace("crs to 'plane' to accept", f"length to {MEASURED!r} to accept"))


def _well_known_binary(lines: Lines) -> pa.Array:
    shapely = require("shapely", "geometry")
    shapes = shapely.linestrings(lines.points[:, :2], indices=lines.line)
    has_height = ~np.isnan(lines.points[lines.firsts(), 2])
    if has_height.any():
        high = has_height[lines.line]
        shapely.linestrings(lines.points[high], indices=lines.line[high], out=shapes)
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary())
