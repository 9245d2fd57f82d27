"""A graph whose edges are joined by the ids in the end columns alone, and measured by their lines."""

import warnings
from typing import Any

import numpy as np

from planarjit.errors import InputError
from planarjit.graph.build import build_graph
from planarjit.graph.geometry.geodesy import Crs, check_degrees, parse_crs, reproject, separations
from planarjit.graph.graph import Graph
from planarjit.graph.metadata import Metadata
from planarjit.io.edges.directions import lay_out
from planarjit.io.edges.edge_table import all_end_columns, end_columns, join_by_ids
from planarjit.io.edges.node_table import Nodes
from planarjit.io.edges.weight_columns import close_edges, length_among, read_weights
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.vector.features import LINE_TYPES, first_and_last, flatten
from planarjit.io.vector.geometry_columns import geometry_values, shapes_of
from planarjit.io.vector.line_splitting import Lines
from planarjit.io.vector.line_weights import doubt_length, line_weights, measure_lines
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require


def graph_from_lines_and_nodes(
    rows: Rows, column: int, stated_crs: Any, nodes: Nodes | None, options: Options
) -> Graph:
    """The end columns join the edges, and the lines measure them. An edge with no line is straight."""
    shapely = require("shapely", "geometry")
    shapes = shapes_of(rows, column)
    is_straight = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    wrong = ~is_straight & ~np.isin(shapely.get_type_id(shapes), LINE_TYPES)
    if wrong.any():
        raise rows.error(int(wrong.argmax()), "the geometry is no line; correct it or leave it blank")

    ends = end_columns(rows, options, 0)
    nodes, tail, head = join_by_ids(rows, ends, nodes, options)
    crs = parse_crs(options.crs or stated_crs)
    crs = crs if crs.text else nodes.crs
    xy = reproject(nodes.xy, nodes.crs, crs) if nodes.xy is not None and nodes.crs.text else nodes.xy
    lines, row = flatten(rows, shapes)
    check_degrees(lines.points, crs, rows.source)

    if options.nodes is None and nodes.xy is None:
        xy = _points_at_ends(lines, row, tail, head, nodes.ids.count)
    elif xy is not None:
        _warn_if_apart(rows, lines, xy[tail[row]], xy[head[row]])

    def measure(system: Crs) -> Array:
        lengths = np.bincount(row, measure_lines(lines, system), len(rows)).astype(np.float64)
        if xy is not None and is_straight.any():
            lengths[is_straight] = separations(xy[tail[is_straight]], xy[head[is_straight]], system)
        return lengths[layout.origin]

    layout = lay_out(rows, options, tail, head)
    if xy is None and is_straight.any():
        weights = read_weights(layout.rows, options, all_end_columns(rows, ends), lines=True)
        if weights.lacks("length"):
            raise rows.error(int(is_straight.argmax()), "no geometry to measure; add it, or node coordinates")
    else:
        measured = measure(crs)
        weights = line_weights(layout.rows, np.arange(measured.size), measured, all_end_columns(rows, ends), options)
        if options.length is None:
            in_plane = measure(Crs()) if crs.geographic else measured
            doubt_length(weights, in_plane, lines.points if xy is None else xy, crs)
    close_edges(weights, layout.closed)
    weights.add_origin(layout.origin)

    metadata = Metadata(crs=crs, geometry=geometry_values(rows, column).take(layout.origin), notes=weights.all_notes())
    return build_graph(nodes.ids, *layout.ends(tail, head), layout.directed, xy, weights.columns, metadata)


def has_edges_without_lines(rows: Rows, shapes: Array, options: Options) -> bool:
    """Whether rows with no geometry have ends and lengths, as OSMnx's straight streets do, and so are edges."""
    shapely = require("shapely", "geometry")
    is_missing = shapely.is_missing(shapes)
    are_others_lines = np.isin(shapely.get_type_id(shapes[~is_missing]), LINE_TYPES).all()
    if not is_missing.any() or not are_others_lines or options.snap is not None or options.split not in (None, "ends"):
        return False
    try:
        ends = end_columns(rows, options, 0)
        length = rows.find((), options.length, "length") if options.length else length_among(rows.names)
    except InputError:
        return False
    is_vague = names.are_vague_ends(*(rows.names[end] for end in ends))
    is_trusted = not is_vague or options.tail_column is not None or "u" in rows.names
    return is_trusted and length is not None and not any(rows.has_blanks(column) for column in (*ends, length))


def _points_at_ends(lines: Lines, row: Index, tail: Index, head: Index, vertices: int) -> Array | None:
    """Each vertex's point, taking lines to run from tail to head. None if some vertex has no line."""
    first, last = first_and_last(row)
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
