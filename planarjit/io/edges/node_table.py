"""A table of nodes: their ids and coordinates."""

import dataclasses
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.geometry.geodesy import LON_LAT, Crs, check_degrees, parse_crs
from planarjit.graph.ids import VertexIds
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import is_path, read_table
from planarjit.io.text.blocks import format_suffix
from planarjit.io.vector import vector_files
from planarjit.io.vector.geometry_columns import find_geometry, points_of
from planarjit.runtime.arrays import Array
from planarjit.runtime.storage.files import existing_file

_SAMPLE = 10_000


class Nodes(NamedTuple):
    ids: VertexIds
    xy: Array | None
    source: str
    crs: Crs


def read_nodes(source: Any, options: Options, wanted: Sequence[pa.Array] = ()) -> Nodes:
    """`wanted` holds columns of ids that the edges use. They tell which column has the ids, if its name does not."""
    rows, geometry = _node_rows(source, options)
    has_columns = coordinate_columns(rows.names, options) is not None
    if geometry is None or (has_columns and not _is_replaced(rows, geometry[0], options)):
        nodes = nodes_from_rows(rows, options, wanted)
        if geometry is not None and options.crs is None and not in_degrees(rows, options):
            return nodes._replace(crs=_crs_of_columns(rows, nodes, geometry))
        return nodes

    column, stated_crs = geometry
    xy = points_of(rows, column)
    crs = parse_crs(options.crs or stated_crs)
    check_degrees(xy, crs, rows.source)
    return Nodes(_node_ids(rows, options, wanted, other_columns=len(rows.names) - 1), xy, rows.source, crs)


def nodes_from_rows(rows: Rows, options: Options, wanted: Sequence[pa.Array] = ()) -> Nodes:
    xy = coordinates_of(rows, options)
    crs = parse_crs(options.crs or (LON_LAT if in_degrees(rows, options) else None))
    if xy is not None:
        check_degrees(xy, crs, rows.source)
    other_columns = len(rows.names) - (0 if xy is None else 2)
    return Nodes(_node_ids(rows, options, wanted, other_columns), xy, rows.source, crs)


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


def _node_rows(source: Any, options: Options) -> tuple[Rows, tuple[int, Any] | None]:
    """The rows, and their geometry column with its CRS if they have one."""
    if is_path(source) and format_suffix(Path(source)) in vector_files.SUFFIXES:
        for_nodes = dataclasses.replace(options, layer=None)  # the option names the layer of the edges
        return vector_files.read_layer(existing_file(source), for_nodes, "Point", with_keys=True)

    def is_header(cells: Sequence[str]) -> bool:
        if options.id_column is not None:
            return names.find_column(cells, (), options.id_column) is not None
        named = names.find_column(cells, names.NODE_IDS + names.GEOMETRIES) is not None
        return coordinate_columns(cells, options) is not None or named

    rows = read_table(source, options, is_header, (options.id_column, options.x_column, options.y_column))
    if not is_path(source) and rows.source == "the table":
        rows = dataclasses.replace(rows, source="the node table")
    return rows, find_geometry(rows)


def _is_replaced(rows: Rows, geometry: int, options: Options) -> bool:
    """Whether x and y are left over from before the geometry was converted to another CRS."""
    if options.crs is not None or options.x_column is not None or in_degrees(rows, options):
        return False
    sample = rows.head(64)
    try:
        return not np.allclose(points_of(sample, geometry), coordinates_of(sample, options), rtol=1e-4)  # type: ignore[arg-type]
    except PlanarJitError:
        return False


def _crs_of_columns(rows: Rows, nodes: Nodes, geometry: tuple[int, Any]) -> Crs:
    """OSMnx gives x and y beside the geometry, which alone states their CRS."""
    try:
        crs = parse_crs(geometry[1])
        if nodes.xy is not None:
            check_degrees(nodes.xy, crs, rows.source)
    except PlanarJitError:
        return nodes.crs
    return crs


def _node_ids(rows: Rows, options: Options, wanted: Sequence[pa.Array], other_columns: int) -> VertexIds:
    """If the table holds nothing but coordinates, a node's id is its row, counted from 0."""
    column = rows.find(names.NODE_IDS, options.id_column, "id_column")
    if column is None and rows.headerless and len(rows.names) != 2:
        column = 0
    if column is None and other_columns == 0:
        return VertexIds(len(rows))

    may_choose = options.id_column is None and not rows.headerless
    samples = [ids[:: max(len(ids) // _SAMPLE, 1)] for ids in wanted]
    try:
        if column is None:
            raise rows.lacks("column of node ids", "set id_column")
        ids = _distinct_ids(rows, column)
    except InputError:
        is_main_id = column is not None and names.plain_name(rows.names[column]) not in ("name", "label")
        fitting = _fitting_ids(rows, column, samples) if may_choose and not is_main_id else None
        if fitting is None:
            raise
        return fitting

    # A column that has some of the wanted ids is the right one, and the ids that it lacks are mistakes to report.
    if may_choose and _share_known(ids, samples) == 0:
        return _fitting_ids(rows, column, samples) or ids
    return ids


def _fitting_ids(rows: Rows, usual: int | None, wanted: Sequence[pa.Array]) -> VertexIds | None:
    """The first that has all the wanted ids: a column that labels the rows, a frame's row numbers, any other column."""
    plain = [names.plain_name(name) for name in rows.names]
    pandas_index = (rows.table.schema.pandas_metadata or {}).get("index_columns", [])
    index_names = [level.get("name") if isinstance(level, dict) else level for level in pandas_index]
    labels = [rows.names.index(name) for name in index_names if name in rows.names]
    labels += [plain.index(name) for name in (*names.NODE_IDS, *names.ROW_LABELS) if name in plain]
    for column in labels:
        ids = _ids_in(rows, column)
        if ids is not None and _share_known(ids, wanted) == 1:
            return ids

    row_numbers = VertexIds(len(rows))
    if pandas_index and _share_known(row_numbers, wanted) == 1:
        if labels and labels[0] != usual:
            message = f"{rows.source}: its index lacks ids that the edges use, so nodes are numbered by row, from 0"
            warnings.warn(f"{message}; reset the index if that is meant", stacklevel=1)
        return row_numbers
    if usual is not None or not wanted:
        return None

    coordinates = names.find_pair(rows.names, names.PLANE_PAIRS + names.DEGREE_PAIRS) or ()
    for column, name in enumerate(rows.names):
        if column not in coordinates and _share_known(ids := _ids_in(rows, column), wanted) == 1:
            message = f"{rows.source}: took {name!r} for the node ids, since it has those of the edges"
            warnings.warn(f"{message}; set id_column to be sure", stacklevel=1)
            return ids
    return None


def _ids_in(rows: Rows, column: int) -> VertexIds | None:
    """None unless the column holds distinct ids."""
    try:
        return VertexIds.of(rows.head(len(rows)).ids(column))
    except PlanarJitError:
        return None


def _share_known(ids: VertexIds | None, wanted: Sequence[pa.Array]) -> float:
    if ids is None:
        return 0.0
    known = np.concatenate([np.empty(0, np.bool_), *(ids.find(column) >= 0 for column in wanted)])
    return float(known.mean()) if known.size else 1.0


def _distinct_ids(rows: Rows, column: int) -> VertexIds:
    values = rows.ids(column)
    try:
        return VertexIds.of(values)
    except InputError:
        codes = values.dictionary_encode().indices.to_numpy()
        row = int(np.argmax(codes != np.arange(codes.size)))
        raise rows.error(row, f"the node id {values[row].as_py()!r} comes twice; keep one row for it") from None
