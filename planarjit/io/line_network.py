"""A graph from a table of lines, joined where their ends meet."""

import dataclasses
import warnings
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.build import build_graph
from planarjit.graph.geodesy import Crs, check_degrees, in_space, parse_crs, reproject, separations
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.setting import Setting
from planarjit.io import names
from planarjit.io.edge_table import Nodes, edge_directions, edge_weights, end_columns, graph_from_rows, number_ends
from planarjit.io.geometry_columns import shapes_of
from planarjit.io.line_splitting import Lines, number_points, split_lines
from planarjit.io.options import Options
from planarjit.io.rows import Rows
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require
from planarjit.runtime.memory import require_memory
from planarjit.structures.union_find import merge_pairs

MEASURED = "geometric_length"
_LINE_TYPES = (1, 2, 5)  # shapely's LineString, LinearRing and MultiLineString


def graph_from_lines(rows: Rows, column: int, stated_crs: Any, options: Options) -> Graph:
    crs = parse_crs(options.crs or stated_crs)
    rows, features, shapes = _only_lines(rows, shapes_of(rows, column))
    lines, row = _flatten(rows, shapes)
    check_degrees(lines.points, crs, rows.source)
    feature_ends = _feature_ends(lines, row)
    if options.split is not None:
        lines, parent = split_lines(lines, options.split == "crossings")
        row = row[parent]
    ends = np.concatenate([lines.points[lines.firsts(), :2], lines.points[lines.lasts(), :2]])
    if row.size == len(rows) and not options.snap and not options.split:
        named, against = _named_vertices(rows, ends, options), np.zeros(len(rows), np.bool_)
    else:
        named, against = None, _drawn_backwards(rows, feature_ends, crs, options)
    ids, vertex, xy = named or _vertices_at(ends, options.snap, crs)
    tail, head = np.split(vertex, 2)
    directed, backwards = (flags[row] for flags in edge_directions(rows, options))
    backwards ^= against[row]
    weights = _weights(rows, row, _measure(lines, crs), options)
    if not np.array_equal(features[row], np.arange(row.size)):
        weights["feature"] = features[row]
    setting = Setting(crs=crs, geometry=_well_known_binary(lines))
    tail, head = np.where(backwards, head, tail), np.where(backwards, tail, head)
    return build_graph(ids, tail, head, directed, xy, weights, setting)


def graph_from_lines_and_nodes(rows: Rows, column: int, stated_crs: Any, nodes: Nodes, options: Options) -> Graph:
    """The end columns join the edges, and the lines measure them. An edge with no line is straight."""
    shapely, shapes = require("shapely", "geometry"), shapes_of(rows, column)
    straight = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if (wrong := ~straight & ~np.isin(shapely.get_type_id(shapes), _LINE_TYPES)).any():
        raise rows.error(int(wrong.argmax()), "the geometry is no line; correct it or leave it blank")
    crs = parse_crs(options.crs or stated_crs)
    crs = crs if crs.text else nodes.crs
    xy = reproject(nodes.xy, nodes.crs, crs) if nodes.xy is not None and nodes.crs.text else nodes.xy
    lines, row = _flatten(rows, shapes)
    check_degrees(lines.points, crs, rows.source)

    def weigh(tail: Index, head: Index) -> dict[str, Array]:
        measured = np.bincount(row, _measure(lines, crs), len(rows)).astype(np.float64)
        if straight.any():
            if xy is None:
                weights = edge_weights(rows, options, end_columns(rows, options, 0), streets=True)
                if "length" not in weights:
                    raise rows.error(int(straight.argmax()), "no geometry to measure; add it, or node coordinates")
                return weights
            measured[straight] = separations(xy[tail[straight]], xy[head[straight]], crs)
        return _weights(rows, np.arange(len(rows)), measured, options)

    return graph_from_rows(rows, nodes._replace(xy=xy, crs=crs), options, weigh)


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
    if not (finite := np.isfinite(lines.points[:, :2]).all(axis=1)).all():
        raise rows.error(int(row[filled][lines.line[finite.argmin()]]), "a coordinate is not finite; correct it")
    return lines, row[filled]


def _feature_ends(lines: Lines, row: Index) -> Array:
    """Where each row's first part starts, and then where its last part ends."""
    first, count = np.unique(row, return_index=True, return_counts=True)[1:]
    return np.concatenate([lines.points[lines.firsts(), :2][first], lines.points[lines.lasts(), :2][first + count - 1]])


def _end_vertices(rows: Rows, options: Options) -> tuple[VertexIds, Index] | None:
    """The ids in the table's own end columns, if it has any, and the vertex at each tail and then at each head."""
    try:
        if not _ends_asked(options) and names.find_pair(rows.names, names.END_PAIRS) is None:
            return None
        ends = end_columns(rows, options, 0)
        ids, numbered = number_ends(rows.end_ids(ends, [rows.ids(end) for end in ends]))
    except InputError as error:
        if _ends_asked(options):
            raise
        _warn_unused(rows, f"cannot be read ({error})")
        return None
    return ids, np.concatenate(numbered)


def _ends_asked(options: Options) -> bool:
    return (options.tail_column, options.head_column) != (None, None)


def _warn_unused(rows: Rows, cause: str, outcome: str = "vertices and directions come from the lines alone") -> None:
    warnings.warn(
        f"{rows.source}: its end columns {cause}, so {outcome}; "
        "to join by ids, set tail_column and head_column, on single lines without snap or split",
        stacklevel=1,
    )


def _agree(rows: Rows, placed: Index, point: Index) -> bool:
    """Whether each row's ids lie at the ends of its line. Columns called from and to may as well hold street names."""
    wrong = (np.sort(placed.reshape(2, -1), axis=0) != np.sort(point.reshape(2, -1), axis=0)).any(axis=0)
    if wrong.any():
        _warn_unused(rows, f"do not agree with where the lines end, first {rows.place(int(wrong.argmax()))}")
    return not wrong.any()


def _drawn_backwards(rows: Rows, ends: Array, crs: Crs, options: Options) -> Array:
    """Which rows are drawn from head to tail, where the end columns give directions but cannot name the vertices."""
    if _ends_asked(options):
        raise InputError("end columns cannot name the ends of split, snapped or multi-part lines; leave them out")
    if (found := _end_vertices(rows, options)) is not None:
        vertex, point = found[1], _vertices_at(ends, options.snap, crs)[1]
        if _agree(rows, placed := _places(vertex, point)[vertex], point):
            if not options.snap and not options.split:
                _warn_unused(rows, "cannot name the ends of multi-part lines", "vertices are numbered as they appear")
            return (placed != point)[: len(rows)]
    return np.zeros(len(rows), np.bool_)


def _named_vertices(rows: Rows, ends: Array, options: Options) -> tuple[VertexIds, Index, Array] | None:
    """The table's own end columns name the vertices if they agree with the lines, and make them if asked."""
    if (found := _end_vertices(rows, options)) is None:
        return None
    ids, vertex = found
    first, point = number_points(ends)
    place = _places(vertex, point)
    if _ends_asked(options):
        return ids, vertex, ends[first[place]]
    if not _agree(rows, place[vertex], point):
        return None
    kept = np.sort(np.unique(place, return_index=True)[1])  # the lowest id at each point
    if kept.size < ids.count:
        warnings.warn(
            f"{rows.source}: joined {ids.count - kept.size} of its nodes with another at the same point; "
            "set tail_column and head_column to keep them apart",
            stacklevel=1,
        )
    return VertexIds.of(ids.take(kept)), np.argsort(place[kept])[place[vertex]], ends[first[place[kept]]]


def _places(vertex: Index, point: Index) -> Index:
    """Each vertex's point: the end that all its lines share. A line may be drawn against its row's ends."""
    half = vertex.size // 2
    far_point, neighbour = np.roll(point, half), np.roll(vertex, half)
    one = np.unique(vertex, return_index=True)[1]  # one end at each vertex

    def shared(candidate: Index) -> Array:
        return np.bincount(vertex, (point != candidate[vertex]) & (far_point != candidate[vertex])) == 0

    near, far = point[one], far_point[one]
    place = np.where(shared(far) & ~shared(near), far, near)
    # Both ends are shared at a dead end, which takes the one that its neighbour leaves.
    return np.where(shared(far) & (place[neighbour[one]] == place), far, place)


def _vertices_at(ends: Array, snap: float | None, crs: Crs) -> tuple[VertexIds, Index, Array]:
    """Vertices are numbered as they first appear, line by line."""
    by_line = np.arange(len(ends)).reshape(2, -1).T.ravel()
    first, number = number_points(ends[by_line])
    xy, vertex = ends[by_line[first]], number[np.argsort(by_line)]
    if snap and len(xy):
        from scipy.spatial import KDTree

        tree = KDTree(in_space(xy, crs))
        require_memory(24 * int(tree.count_neighbors(tree, snap)), f"snapping within {snap}", "lower snap")
        leader = merge_pairs(len(xy), *tree.query_pairs(snap, output_type="ndarray").T)[0]
        kept, renumbered = np.unique(leader, return_inverse=True)
        xy, vertex = xy[kept], renumbered[vertex]
    return VertexIds(len(xy)), vertex, xy


def _measure(lines: Lines, crs: Crs) -> Array:
    start = np.flatnonzero(~lines.lasts())
    steps = separations(lines.points[start, :2], lines.points[start + 1, :2], crs)
    return np.bincount(lines.line[start], steps).astype(np.float64)


def _weights(rows: Rows, row: Index, measured: Array, options: Options) -> dict[str, Array]:
    """The pieces of a feature share its length in proportion, and each get its capacity."""
    whole = row.size == len(rows)
    if options.length == MEASURED:
        rows = rows.without([names.find_column(rows.names, [name]) for name in names.LENGTHS])
        options = dataclasses.replace(options, length=None)
    ends = names.find_pair(rows.names, names.END_PAIRS, options.tail_column, options.head_column) or ()
    # For the pieces of a feature, whether another column should be shared or copied is unknown.
    columns = edge_weights(rows, options, ends, streets=True, others=whole)
    weights = {name: values[row] for name, values in columns.items()}
    if "length" not in weights:
        return {"length": measured} | weights
    if not whole:
        total = np.bincount(row, measured)[row]
        share = np.divide(measured, total, out=1 / np.bincount(row)[row], where=total > 0)
        weights["length"] = weights["length"] * np.where(np.isinf(weights["length"]), 1, share)
    return weights | {MEASURED: measured}


def _well_known_binary(lines: Lines) -> pa.Array:
    shapely = require("shapely", "geometry")
    shapes = shapely.linestrings(lines.points[:, :2], indices=lines.line)
    if (high := ~np.isnan(lines.points[lines.firsts(), 2])).any():
        shapely.linestrings(lines.points[high[lines.line]], indices=lines.line[high[lines.line]], out=shapes)
    return pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.large_binary())
