"""A graph from a table of edges and an optional table of nodes."""

import warnings
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.build import build_graph
from planarjit.graph.geodesy import LON_LAT, Crs, check_degrees, parse_crs
from planarjit.graph.graph import RESERVED_NAMES, Graph
from planarjit.graph.ids import VertexIds, is_text
from planarjit.graph.setting import Setting
from planarjit.io import names
from planarjit.io.geometry_columns import find_geometry, geometry_values, points_of
from planarjit.io.options import Options
from planarjit.io.rows import Rows
from planarjit.io.tables import read_table
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job


class Nodes(NamedTuple):
    ids: VertexIds
    xy: Array | None
    source: str
    crs: Crs


def has_ends(cells: Sequence[str], options: Options) -> bool:
    return names.find_pair(cells, names.END_PAIRS, options.tail_column, options.head_column) is not None


def end_columns(rows: Rows, options: Options, widest: int) -> tuple[int, int]:
    """The columns of the two ends. With no header they come first, if there are at most `widest` columns."""
    chosen = options.tail_column, options.head_column
    if rows.headerless and chosen == (None, None) and 2 <= len(rows.names) <= widest:
        return 0, 1
    if (found := names.find_pair(rows.names, names.END_PAIRS, *chosen)) is not None:
        return found
    for choice, option in zip(chosen, ("tail_column", "head_column"), strict=True):
        rows.find((), choice, option)
    raise rows.lacks(
        "columns for the two ends, such as source and target",
        "set tail_column and head_column to their names, or to their numbers if there is no header",
    )


def graph_from_rows(
    edges: Rows, nodes: Nodes | None, options: Options, weigh: Callable[[Index, Index], dict[str, Array]] | None = None
) -> Graph:
    """`weigh` gives the weights from the positions of the ends, in place of the table's columns."""
    ends = end_columns(edges, options, 3)
    job = Job(len(edges), None)
    columns = job.map(edges.ids, ends)
    if nodes is None:
        ids, (tail, head) = job.run(number_ends, edges.end_ids(ends, columns))
    else:
        ids = nodes.ids
        tail, head = job.map(lambda end: positions_in(ids, edges, *end, nodes.source), zip(ends, columns, strict=True))
    directed, backwards = edge_directions(edges, options)
    if backwards.any():
        tail, head = np.where(backwards, head, tail), np.where(backwards, tail, head)
    geometry = find_geometry(edges)
    if weigh is not None:
        weights = weigh(tail, head)
    elif edges.headerless and len(edges.names) == 3 and options.length is options.capacity is None:
        weights = {"length": edges.numbers(3 - sum(ends))}
    else:
        weights = edge_weights(edges, options, ends, streets=geometry is not None)
    crs = nodes.crs if nodes and nodes.crs.text else parse_crs(options.crs or (geometry and geometry[1]))
    setting = Setting(crs=crs, geometry=geometry and geometry_values(edges, geometry[0]))
    return build_graph(ids, tail, head, directed, nodes and nodes.xy, weights, setting)


def positions_in(ids: VertexIds, rows: Rows, column: int, values: pa.Array, holder: str) -> Index:
    """The positions of a column's ids, all of which `holder` must know."""
    found = ids.find(values)
    if rows.from_text and is_text(ids.type) and not is_text(values.type):  # among strings, `1.0` is not `1`
        written = rows.ids(column, as_written=True)
        if is_text(written.type) and ((exact := ids.find(written)) >= 0).any():
            values, found = written, exact
    if (found < 0).any():
        row = int(np.argmax(found < 0))
        unknown = f"{rows.names[column]} {values[row].as_py()!r} is not a vertex of {holder}"
        raise rows.error(row, f"{unknown} ({ids.example()}); correct it or drop the row")
    return found


def edge_directions(edges: Rows, options: Options) -> tuple[Array, Array]:
    """Which edges are one-way, and which of those run from head to tail."""
    column = edges.find(names.DIRECTIONS, None, "directed") if options.directed is None else None
    ways = np.full(len(edges), bool(options.directed), np.int8) if column is None else edges.directions(column)
    return ways != 0, ways < 0


def edge_weights(
    edges: Rows, options: Options, used: Collection[int], streets: bool = False, others: bool = True
) -> dict[str, Array]:
    """The length and capacity columns, and either those in `weights` or all `others` that are complete numbers.

    Among the attributes of `streets`, a capacity that was not asked for may be partly filled, and is then left out.
    """
    roles = {
        "length": edges.find(names.LENGTHS, options.length, "length"),
        "capacity": edges.find(names.CAPACITIES, options.capacity, "capacity"),
    }
    weights = {}
    for role, column in roles.items():
        if column is None:
            continue
        try:
            weights[role] = edges.numbers(column)
        except InputError as error:
            if role == "length" or options.capacity is not None:
                raise
            if options.weights is None:
                if not (streets and edges.has_blanks(column)):
                    raise InputError(f"{error}, or leave the column out with an empty list of weights") from None
                message = f"{edges.source}: left out {edges.names[column]!r}, which is only partly filled"
                warnings.warn(f"{message}; fill it in to use it as the capacity", stacklevel=1)
    if options.weights is not None:
        for name in [options.weights] if isinstance(options.weights, str) else options.weights:
            if name not in weights and (column := edges.find((), name, "weights")) is not None:
                weights[name] = edges.numbers(column)
        return weights
    sample = edges.head(64)
    for column, name in enumerate(edges.names if others and not edges.headerless else []):
        if not names.is_weight(name) or name in (*weights, *RESERVED_NAMES) or column in (*used, *roles.values()):
            continue
        if pa.types.is_boolean(edges.table.schema.types[column]):
            continue
        try:
            sample.numbers(column)
            weights[name] = edges.head(len(edges)).numbers(column)
        except PlanarJitError:
            continue
    return weights


def read_nodes(source: Any, options: Options) -> Nodes:
    def is_header(cells: Sequence[str]) -> bool:
        if options.id_column is not None:
            return names.find_column(cells, (), options.id_column) is not None
        named = names.find_column(cells, names.NODE_IDS + names.GEOMETRIES) is not None
        return coordinate_columns(cells, options) is not None or named

    choices = options.id_column, options.x_column, options.y_column
    rows = read_table(source, options, is_header, choices)
    if coordinate_columns(rows.names, options) is not None or (geometry := find_geometry(rows)) is None:
        return nodes_from_rows(rows, options)
    xy, crs = points_of(rows, geometry[0]), parse_crs(options.crs or geometry[1])
    check_degrees(xy, crs, rows.source)
    if len(rows.names) == 1 and options.id_column is None:
        return Nodes(VertexIds(len(rows)), xy, rows.source, crs)
    return nodes_from_rows(rows, options)._replace(xy=xy, crs=crs)


def coordinate_columns(cells: Sequence[str], options: Options) -> tuple[int, int] | None:
    return names.find_pair(cells, names.PLANE_PAIRS + names.DEGREE_PAIRS, options.x_column, options.y_column)


def in_degrees(rows: Rows, options: Options) -> bool:
    """Whether the coordinate columns are named as longitude and latitude."""
    columns = coordinate_columns(rows.names, options) or ()
    return tuple(names.plain_name(rows.names[column]) for column in columns) in names.DEGREE_PAIRS


def coordinates_of(rows: Rows, options: Options) -> Array | None:
    """With no header, x and y are the last of two or three columns."""
    rows.find((), options.x_column, "x_column")
    rows.find((), options.y_column, "y_column")
    columns = coordinate_columns(rows.names, options)
    if columns is None and rows.headerless and len(rows.names) in (2, 3):
        columns = len(rows.names) - 2, len(rows.names) - 1
    if columns is None:
        if (rows.headerless and len(rows.names) > 3) or (options.x_column, options.y_column) != (None, None):
            raise rows.lacks("clear pair of coordinates", "set x_column and y_column")
        return None
    xy = np.stack([rows.numbers(column) for column in columns], axis=1).astype(np.float64, copy=False)
    if np.isinf(xy).any():
        raise rows.error(int(np.isinf(xy).any(axis=1).argmax()), "a coordinate is infinite; correct it")
    return xy


def nodes_from_rows(rows: Rows, options: Options) -> Nodes:
    """Without an id column, a node's id is its row, counted from 0."""
    column = rows.find(names.NODE_IDS, options.id_column, "id_column")
    if column is None and rows.headerless and len(rows.names) != 2:
        column = 0
    xy, crs = coordinates_of(rows, options), parse_crs(options.crs or (LON_LAT if in_degrees(rows, options) else None))
    if xy is not None:
        check_degrees(xy, crs, rows.source)
    if column is None:
        if xy is None or len(rows.names) > 2:
            raise rows.lacks("column of node ids", "set id_column")
        return Nodes(VertexIds(len(rows)), xy, rows.source, crs)
    values = rows.ids(column)
    try:
        return Nodes(VertexIds.of(values), xy, rows.source, crs)
    except InputError:
        codes = values.dictionary_encode().indices.to_numpy()
        row = int(np.argmax(codes != np.arange(codes.size)))
        raise rows.error(row, f"the node id {values[row].as_py()!r} comes twice; keep one row for it") from None


def number_ends(columns: list[pa.Array]) -> tuple[VertexIds, list[Index]]:
    """Number the ids that occur, in ascending order."""
    import pyarrow.compute as pc

    kinds = {column.type for column in columns}
    if len(kinds) > 1:
        unsigned = pa.large_string() not in kinds and all(pc.min(column).as_py() >= 0 for column in columns)
        columns = [column.cast(pa.uint64() if unsigned else pa.large_string()) for column in columns]
    if kinds == {pa.int64()} and len(columns[0]):
        ends = [column.to_numpy() for column in columns]
        least, greatest = min(int(end.min()) for end in ends), max(int(end.max()) for end in ends)
        if greatest - least < 8 * ends[0].size:  # dense enough for a table to beat hashing
            ends = [end - least for end in ends]
            occurs = np.zeros(greatest - least + 1, np.bool_)
            occurs[ends[0]] = occurs[ends[1]] = True
            position = np.cumsum(occurs, dtype=np.int32) - 1
            return VertexIds.of(pa.array(np.flatnonzero(occurs) + least)), [position[end] for end in ends]
    coded = pa.concat_arrays(columns).dictionary_encode()
    order = pc.sort_indices(coded.dictionary)
    position = np.argsort(order.to_numpy())[coded.indices.to_numpy()]
    return VertexIds.of(coded.dictionary.take(order)), np.split(position, 2)
