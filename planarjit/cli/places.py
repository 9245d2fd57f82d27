"""The locations that a flag names: ids, `@X,Y`, a table of ids, or a table or layer of points.

A command takes `@place_options`, and then:

    placing = Placing.take_from(options)
    outputs, g = Outputs.begin(graph, options, *sources)
    listed = listed_locations(g, sources, "--sources", placing)
    result = solve(g, listed.locations)
    table = listed.with_columns({"value": result.value})
    facts |= listed.facts("sources")
"""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.cli.placing import (
    OR_NULL,
    POINTS_OPTIONS,
    Found,
    Moves,
    Placing,
    are_elsewhere,
    doubt_ids,
    find_ids,
    find_points,
    known_ids,
    naming_points_flags,
    place_options,
)
from planarjit.cli.vertices import (
    ID_COLUMNS,
    find_words,
    id_table,
    ids_of,
    is_file,
    one_id_a_line,
    parse_point,
    vertex_arguments,
)
from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.graph import Graph
from planarjit.graph.ids import is_text
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.io.points import NoPointsError, PointRows, point_rows
from planarjit.io.tables import names
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.text_types import typed_table
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.storage.files import printable

__all__ = [
    "MORE_PLACES",
    "Listed",
    "Placing",
    "listed_locations",
    "listed_points",
    "listed_vertices",
    "one_location",
    "place_options",
]

MORE_PLACES = "Ids with commas between, @X,Y, or a table or layer of ids or of points. May be repeated."
_VERTEX_COLUMNS = ("vertex", "vertexid", "node", "nodeid")  # these hold ids, whatever else a table has
_NAME_ENDINGS = ("id", "name", "label", "code")


class Listed(NamedTuple):
    """The rows that a flag lists. Solvers get `locations`, from which the missing rows are left out."""

    locations: Index | Places  # vertices or places, of the rows that were found
    is_found: Array  # per row, as are the next three
    names: pa.Array  # by which the user knows the rows
    table: pa.Table  # the user's own columns, less a geometry; for bare ids, the column `vertex`
    offset: Array | None = None  # if all rows are points: how far the graph is; NaN for a blank
    rows: Rows | None = None  # if they are the rows of one file

    @property
    def num_missing(self) -> int:
        return self.is_found.size - len(self.locations)

    @property
    def position(self) -> Index:
        """Per row, its position in `locations`, or NONE."""
        return np.where(self.is_found, np.cumsum(self.is_found) - 1, NONE)

    def names_at(self, positions: Index) -> pa.Array:
        """The names of the locations at these positions; null for NONE."""
        return self.names.filter(self.is_found).take(pa.array(positions, mask=positions == NONE))

    def per_row(self, values: Any) -> Any:
        """An Arrow column from one value per location, with null for the rows that are missing."""
        column = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values)
        return column.take(pa.array(self.position, mask=~self.is_found))

    def with_columns(self, columns: Mapping[str, Any]) -> pa.Table:
        """The user's table, and then these columns of one value per location, which replace any of the same name."""
        kept = [column for column, name in enumerate(self.table.column_names) if name not in columns]
        for name in (name for name in self.table.column_names if name in columns and self.rows is not None):
            warnings.warn(
                f"the result's column {name!r} replaces the table's own; rename that to keep it", stacklevel=1
            )
        headings = [self.table.column_names[column] for column in kept] + list(columns)
        return pa.table([*map(self.table.column, kept), *map(self.per_row, columns.values())], headings)

    def numbers(self, name: str, flag: str) -> Array:
        """Per location, its value in the column that a flag names."""
        if self.rows is None:
            raise InputError(f"{flag} {name!r} names a column, so the places must come from one table; give one")
        column = names.find_column(self.rows.names, (), name)
        if column is None:
            raise self.rows.lacks(f"column {name!r}", f"correct {flag}")
        return self.rows.take(np.flatnonzero(self.is_found)).numbers(column)

    def facts(self, plural: str) -> dict[str, int]:
        """For the report: how many rows there are, and how many of them are missing, if any."""
        return {plural: self.is_found.size} | ({f"missing_{plural}": self.num_missing} if self.num_missing else {})


def listed_locations(
    holder: Graph | DistanceOracle, values: Sequence[str], flag: str, placing: Placing, vertices_first: bool = False
) -> Listed:
    """The rows that the values of a flag list, in the order given. A note tells how far points moved.

    With `vertices_first`, and no flag that asks for points: `@X,Y` is the nearest vertex, and a table that has both
    coordinates and a column of known ids lists those vertices.
    """
    vertices_first = vertices_first and not placing.asks_for_points
    parts = [_listed(holder, value, flag, placing, vertices_first) for value in values]
    if not parts:
        return listed_vertices(holder, np.empty(0, np.int64))
    return parts[0] if len(parts) == 1 else _joined(holder, parts, flag)


def one_location(
    holder: Graph | DistanceOracle, value: str, flag: str, placing: Placing, remedy: str = "give one"
) -> Any:
    """The one vertex, or the `Places` of one, that a flag names. It cannot be missing."""
    try:
        found = listed_locations(holder, [value], flag, placing._replace(missing=None), vertices_first=True).locations
    except InputError as error:
        raise InputError(str(error).removesuffix(f", {OR_NULL}")) from None
    if len(found) != 1:
        raise InputError(f"{flag} names {len(found)} {'points' if isinstance(found, Places) else 'vertices'}; {remedy}")
    return found if isinstance(found, Places) else int(found[0])


def listed_vertices(holder: Graph | DistanceOracle, vertices: Index) -> Listed:
    ids = ids_of(holder).take(vertices)
    return Listed(vertices, np.ones(vertices.size, np.bool_), ids, pa.table({"vertex": ids}))


def listed_points(g: Graph, path: Path, placing: Placing) -> Listed:
    """The rows of a file that must hold points, whatever ids it has."""
    with naming_points_flags(*POINTS_OPTIONS):
        return _of_points(g, point_rows(path, placing.reading), placing)


def _listed(holder: Graph | DistanceOracle, value: str, flag: str, placing: Placing, vertices_first: bool) -> Listed:
    """Take the first reading that fits: one id, a point `@x,y`, a file, or ids with commas between."""
    is_one_id = find_words(ids_of(holder), [printable(value)])[0] != NONE
    is_point = not is_one_id and value.startswith("@")

    if is_point and not isinstance(holder, Graph):
        raise InputError(f"{flag} {value!r} needs coordinates, which an oracle lacks; add its graph as --graph")
    if is_point and isinstance(holder, Graph) and not vertices_first:
        rows = Rows(pa.table({"point": [value[1:]]}), flag, lambda row: value)
        return _of_points(holder, PointRows(rows, np.array([parse_point(holder, value, flag)]), None), placing, value)

    if not is_one_id and is_file(value):
        with naming_points_flags(*POINTS_OPTIONS):
            return _of_file(holder, Path(value), placing, vertices_first)

    # One word that is no id is more likely a misspelt file than a row to go without.
    if is_one_id or is_point or "," not in value or not placing.allows_missing:
        return listed_vertices(holder, vertex_arguments(holder, [value], flag))
    rows = Rows(pa.table({"vertex": printable(value).split(",")}), flag, from_text=True)
    return _of_ids(holder, rows, 0, placing)


def _of_file(holder: Graph | DistanceOracle, path: Path, placing: Placing, vertices_first: bool) -> Listed:
    vertices = one_id_a_line(holder, path)
    if vertices is not None:
        return listed_vertices(holder, vertices)

    try:
        points = point_rows(path, placing.reading)
    except PlanarJitError as error:
        return _of_ids(holder, *_ids_or_refusal(holder, path, placing, error), placing)
    if placing.asks_for_points:
        return _of_points(holder, points, placing)

    # The table has points. It may have vertex ids too, as a node table does, or the output of `nearest`.
    column = names.find_column(points.rows.names, ID_COLUMNS)
    if column is None:
        return _of_points(holder, points, placing)
    vertices = known_ids(holder, points.rows, column)
    is_called_vertex = names.plain_name(points.rows.names[column]) in _VERTEX_COLUMNS
    if is_called_vertex and (vertices is not None or placing.allows_missing):
        return _of_ids(holder, points.rows, column, placing)
    if vertices is None:
        return _of_points(holder, points, placing)

    if not vertices_first and are_elsewhere(holder, vertices, points.xy, points.crs):
        return _of_points(holder, points, placing)
    if vertices_first or not isinstance(holder, Graph):
        doubt_ids(holder, points.rows, column, vertices, points.xy, points.crs, "or call the column 'vertex'")
    return _of_ids(holder, points.rows, column, placing)


def _ids_or_refusal(
    holder: Graph | DistanceOracle, path: Path, placing: Placing, as_points: PlanarJitError
) -> tuple[Rows, int]:
    """The rows and their column of ids, for a file whose points could not be read for the reason `as_points`."""
    has_no_points = isinstance(as_points, NoPointsError)
    try:
        rows, column = id_table(holder, path, placing.reading)
    except InputError as error:
        if has_no_points:
            remedy = "; for points, set x_column and y_column" * str(error).endswith("only that column")
            raise InputError(f"{error}{remedy}") from None
        raise as_points from None
    if not has_no_points and known_ids(holder, rows, column) is None:
        raise as_points
    return rows, column


def _of_ids(holder: Graph | DistanceOracle, rows: Rows, column: int, placing: Placing) -> Listed:
    """The rows go by their ids, unless `--name-column` names a column that the table has."""
    found = find_ids(holder, rows, column, placing)
    table = typed_table(rows)
    if rows.headerless and len(rows.names) == 1:
        table = table.rename_columns(["vertex"])

    chosen = _chosen_name_column(rows, placing)
    if chosen is None and placing.name_column and len(rows.names) > 1:
        raise _lacks_name_column(rows, placing.name_column)
    if chosen is None and found.is_found.all():
        labels = ids_of(holder).take(np.asarray(found.locations))
    else:
        labels = table.column(column if chosen is None else chosen).combine_chunks()
    return Listed(found.locations, found.is_found, names=labels, table=table, rows=rows)


def _of_points(holder: Graph | DistanceOracle, points: PointRows, placing: Placing, typed: str | None = None) -> Listed:
    """`typed` is the text of a point that was given as `@X,Y`."""
    rows = points.rows
    found = find_points(holder, rows, points.xy, points.crs, placing)
    _tell_moves(holder, found, rows.source if typed is None else f"{rows.source} {typed}", placing)

    if found.is_found.size > 1 and not found.is_found.any():
        cause = f"every point of {rows.source} is missing or too far"
        warnings.warn(f"{cause}; check their CRS, and that x or longitude comes first", stacklevel=1)

    table = typed_table(rows)
    column = 0 if typed is not None else _name_column(rows, table, placing)
    if column is None:
        table = pa.table([pa.array(np.arange(len(points.xy))), *table.columns], ["point", *table.column_names])
    labels = table.column(column or 0).combine_chunks()
    return Listed(found.locations, found.is_found, names=labels, table=table, offset=found.offset, rows=rows)


def _tell_moves(holder: Graph | DistanceOracle, found: Found, source: str, placing: Placing) -> None:
    moves = Moves()
    moves.add(found)
    moves.tell(holder, source, placing)


def _name_column(rows: Rows, table: pa.Table, placing: Placing) -> int | None:
    """The chosen column; or the first that tells the rows apart, of those called like a name and then of any text."""
    if placing.name_column:
        chosen = _chosen_name_column(rows, placing)
        if chosen is None:
            raise _lacks_name_column(rows, placing.name_column)
        return chosen

    kinds = table.schema.types
    usable = [column for column, kind in enumerate(kinds) if is_text(kind) or pa.types.is_integer(kind)]
    called_so = [column for column in usable if names.plain_name(rows.names[column]).endswith(_NAME_ENDINGS)]
    of_text = [column for column in usable if is_text(kinds[column])]
    for column in (*called_so, *of_text):
        if not rows.empty_cells(column).any() and len(table.column(column).unique()) == len(table):
            return column
    if "point" in rows.names:
        return rows.names.index("point")
    if called_so:
        cause = f"{rows.source}: the column {rows.names[called_so[0]]!r} has blank or repeated names"
        warnings.warn(f"{cause}, so the points go by their row numbers; mend it, or give --name-column", stacklevel=1)
    return None


def _chosen_name_column(rows: Rows, placing: Placing) -> int | None:
    return names.find_column(rows.names, placing.name_column or ())


def _lacks_name_column(rows: Rows, chosen: list[str]) -> InputError:
    remedy = "correct --name-column, which takes a name for each table, with commas between"
    return rows.lacks(f"column {' or '.join(map(repr, chosen))}", remedy)


def _joined(holder: Graph | DistanceOracle, parts: list[Listed], flag: str) -> Listed:
    """The rows of several values of a flag. Names of different types become text."""
    labels = [part.names for part in parts]
    if len({column.type for column in labels}) > 1:
        labels = [column.cast(pa.large_string()) for column in labels]
    joined_labels = pa.concat_arrays(labels)

    are_alike = all(part.table.schema == parts[0].table.schema for part in parts)
    table = pa.concat_tables([part.table for part in parts]) if are_alike else pa.table({"name": joined_labels})
    offsets = [part.offset for part in parts if part.offset is not None]
    return Listed(
        locations=_joined_locations(holder, [part.locations for part in parts], flag),
        is_found=np.concatenate([part.is_found for part in parts]),
        names=joined_labels,
        table=table,
        offset=np.concatenate(offsets) if len(offsets) == len(parts) else None,
    )


def _joined_locations(holder: Graph | DistanceOracle, parts: list[Any], flag: str) -> Index | Places:
    first = next((part for part in parts if isinstance(part, Places)), None)
    if first is None or not isinstance(holder, Graph):
        return np.concatenate(parts)

    places = [part if isinstance(part, Places) else _at_edge_ends(holder, part, first, flag) for part in parts]
    arrays = [name for name, value in vars(first).items() if isinstance(value, np.ndarray)]
    joined = {name: frozen(np.concatenate([getattr(part, name) for part in places])) for name in arrays}
    return dataclasses.replace(first, **joined)  # type: ignore[arg-type]


def _at_edge_ends(g: Graph, vertices: Index, like: Places, flag: str) -> Places:
    """Vertices as places, each at the end of one of its edges."""
    edge_at = np.full(g.num_vertices, NONE)
    edge_at[g.head] = edge_at[g.tail] = np.arange(g.num_edges)
    edge = edge_at[vertices]
    if (edge == NONE).any():
        raise InputError(f"{flag} mixes points with a vertex that has no edge; leave it out, or use --move-to vertex")
    return dataclasses.replace(
        like,
        edge=edge,
        fraction=np.where(g.tail[edge] == vertices, 0.0, 1.0),
        offset=np.zeros(edge.size),
        points=internals(g).points[vertices],
        _tail=g.tail[edge],
        _head=g.head[edge],
        _arc_back=np.full(edge.size, NONE),
    )
